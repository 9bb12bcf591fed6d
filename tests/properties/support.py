"""Run a property on many examples, and fail if too few of them are nontrivial."""

from hypothesis import given, settings
from hypothesis import strategies as st


def scale_example_count(count):
    """Return the example `count` of the default profile, scaled to the active profile."""
    return max(1, count * settings().max_examples // 100)


def check_property(check, *strategies, examples, min_nontrivial_fraction=0.5):
    """Run `check` on `examples` draws from `strategies`, and return its results.

    A truthy result marks a nontrivial example. At least `min_nontrivial_fraction` of the examples
    must be nontrivial.
    """
    results = []

    @settings(max_examples=scale_example_count(examples))
    @given(st.tuples(*strategies))
    def run_example(arguments):
        results.append(check(*arguments))

    run_example()
    count = sum(map(bool, results))
    assert len(results) >= 0.9 * scale_example_count(examples), (
        f"only {len(results)} examples were generated"
    )
    assert count >= min_nontrivial_fraction * len(results), (
        f"only {count} of {len(results)} examples are nontrivial"
    )
    return results
