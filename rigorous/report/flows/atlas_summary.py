"""Statistics of a certificate's atlases. Bounds are computed exactly and rounded outward."""

from fractions import Fraction

from rigorous.report.aliases import Json, Rows
from rigorous.report.rounding import round_to_digits
from rigorous.report.wording import format_range

_ANGLE_UNIT_FACTOR = 1 + Fraction(1, 10**15)
"""An upper bound for the ratio of a radian to a proof's angle unit, and for its inverse."""


def summarize_atlases(atlases: list[Json], has_section: bool) -> Rows:
    """Return table rows on the models of `atlases`, with return times if `has_section`."""
    models = [model for atlas in atlases for model in atlas["models"]]
    steps = sum(len(model["steps"]) for model in models)
    orders = [atlas["order"] for atlas in atlases]
    degrees = [atlas["order"] // min(atlas["weights"]) for atlas in atlases]
    _, error = round_to_digits(
        [Fraction(0), _ANGLE_UNIT_FACTOR * max(map(_get_max_error, atlases))], 2
    )
    rows = [
        ("Polynomial models of the map", f"{len(models):,}"),
        ("Steps of integration", f"{steps:,} in all, and a last one to land each model"),
        (
            "Order",
            f"{format_range(orders)} in time, and at most {max(degrees)} in the starting point",
        ),
        ("Error of the models", f"at most {error} in each coordinate"),
    ]
    if has_section:
        low, high = round_to_digits(bound_return_times(atlases), 4)
        rows.append(("Times of return", f"within [{low}, {high}] on the models' boxes"))
    return rows


def bound_return_times(atlases: list[Json]) -> list[Fraction]:
    """Return an enclosure of the flow time of one iterate, over all models of `atlases`."""
    ends = []
    for atlas in atlases:
        for model in atlas["models"]:
            middle, *others = model["terms"][-1]
            radius = sum(map(abs, others)) + model["errors"][-1]
            ends += [Fraction(middle + sign * radius, 1 << atlas["unit"]) for sign in (-1, 1)]
    return [max(min(ends), Fraction(0)), max(ends)]


def _get_max_error(atlas: Json) -> Fraction:
    """Return the largest model error in `atlas`, excluding the last output, which is time."""
    greatest = max(error for model in atlas["models"] for error in model["errors"][:-1])
    return Fraction(greatest, 1 << atlas["unit"])
