"""A number is rounded in the safe direction or written in full, and never truncated."""

import re
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigorous.report import plot_summary, rounding, wording
from tests.checker.examples import EXAMPLES
from tests.report.cases import load_case, render_case, stub_result, verify_case

LONG_FRACTIONS = st.builds(Fraction, st.integers(-(10**60), 10**60), st.integers(1, 10**60))


@given(LONG_FRACTIONS)
def test_a_lower_bound_is_rounded_down_within_tolerance(number):
    displayed = Fraction(rounding.round_lower_bound(str(number)))
    assert number - abs(number) / 10**5 <= displayed <= number


@given(LONG_FRACTIONS, LONG_FRACTIONS.map(abs))
def test_a_box_is_rounded_outward_by_a_small_part_of_its_width(low, width):
    ((shown_low, shown_high),) = rounding.round_box_outward([[str(low), str(low + width)]])
    assert Fraction(shown_low) <= low
    assert Fraction(shown_high) >= low + width
    if width:
        assert Fraction(shown_high) - Fraction(shown_low) <= width * Fraction("1.001")


def test_a_long_fraction_in_a_headline_keeps_its_magnitude():
    bound = f"{2 * 10**45}/{3 * 10**45}"
    headline = stub_result([{"kind": "entropy", "lower_bound": bound}]).headline
    assert headline == "Topological entropy at least 0.666666"


@pytest.mark.parametrize("suffix", ["html", "tex"])
def test_an_assumed_constant_is_written_in_full(suffix, tmp_path):
    certificate = EXAMPLES["conditional"]()
    constant = Fraction(certificate["system"]["lipschitz"])
    long = f"{constant.numerator * 10**300}/{constant.denominator * 10**300}"
    certificate["system"]["lipschitz"] = long
    text = render_case(tmp_path / f"r.{suffix}", certificate)
    assert set(re.findall(r"[0-9/]{100,}", re.sub("base64,[^>]*", "", text))) == {long}


def test_a_picture_states_all_of_the_system_or_none_of_it():
    certificate = EXAMPLES["saddle"]()
    certificate["system"]["map"][0] += " + 0*1234567" * 200
    words = " ".join(text.get_text() for text in plot_summary(*verify_case(certificate)).texts)
    assert "too long to print" in words
    assert "1234" not in words


def test_a_note_does_not_end_in_part_of_a_number():
    note = "a" * 290 + " is 1/" + "3" * 20
    assert wording.sanitize_notes({"notes": {"title": note}})["title"].endswith(" is ...")


def test_long_names_with_a_common_prefix_get_distinct_labels():
    assert len(set(wording.make_axis_labels(["a" * 30 + "1", "a" * 30 + "2"], "variable"))) == 2


def test_each_cell_cluster_gets_a_box_that_contains_its_exit_set():
    result = load_case("series-logistic-2-cycle.json")
    positions = result.system.describe_assumed_region().split(" or ")
    boxes = [
        [tuple(map(Fraction, side)) for side in re.findall(r"\[(\S+), (\S+)\]", position)]
        for position in positions
    ]
    assert len(boxes) == 2
    proof = result.proofs[0]
    cells = proof.build_cells(result.system.coordinates)
    assert len(cells.get_part(-1)) > 0
    for cell in proof.tiling.compute_bounding_boxes(proof.all_cells):
        assert any(
            all(
                low <= a + 1e-12 and b - 1e-12 <= high
                for (low, high), (a, b) in zip(box, cell, strict=True)
            )
            for box in boxes
        )
