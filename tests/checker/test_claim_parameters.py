"""Claims that carry their own parameter box."""

from pathlib import Path

import pytest

from rigorous.checker import load
from tests.checker import examples
from tests.checker.expect import DELETE, apply_edits, assert_accepted, assert_rejected, get_margins

FROZEN = Path(__file__).parents[1] / "certificate/released/1/proved-claim-parameters.json"
LOWER, UPPER, WHOLE = ["3", "3.1"], ["3.1", "3.2"], ["3", "3.2"]


def build_certificate(*claims):
    """A fixed point of a·x for each (interval, proof indices). The proofs: LOWER, UPPER."""
    certificate = examples.make_family()
    [claim] = certificate["claims"]
    stated = [claim | ({"parameters": {"a": side}} if side else {}) for side, _ in claims]
    support = [[{"proof": index, "word": [0]} for index in indices] for _, indices in claims]
    return certificate | {"claims": stated, "support": support}


def test_each_conclusion_names_its_parameter_box():
    lines = assert_accepted(build_certificate((LOWER, [0]), (UPPER, [1]))).theorem.splitlines()
    assert [line.split(" (")[0] for line in lines[3:]] == [
        "  - For a in [3, 3.1]",
        "    f has a fixed point in [-2, 2].",
        "  - For a in [3.1, 3.2]",
        "    f has a fixed point in [-2, 2].",
    ]


def test_the_whole_box_is_the_same_as_no_box():
    explicit = assert_accepted(build_certificate((WHOLE, [0, 1])))
    assert explicit.theorem == assert_accepted(examples.make_family()).theorem


def test_one_orbit_in_nested_boxes_is_not_counted_twice():
    certificate = build_certificate((None, [0, 1]), (LOWER, [0]))
    assert "distinct" not in assert_accepted(certificate).theorem
    assert "distinct" not in get_margins(certificate)


@pytest.mark.parametrize(
    "claims",
    [
        [(LOWER, [0]), (UPPER, [1]), (["3.0", "31/10"], [0])],
        [(None, [0, 1]), (WHOLE, [0, 1])],
    ],
)
def test_claims_with_equal_boxes_must_be_distinct(claims):
    assert_rejected(build_certificate(*claims), "distinct")


@pytest.mark.parametrize(
    ("side", "indices", "fragment"),
    [
        (UPPER, [0], "reaches outside"),
        (["3.05", "3.15"], [0], "reaches outside"),
        (LOWER, [0, 1], "reaches outside"),
        (["3", "3.15"], [0], "do not cover"),
        (WHOLE, [0], "do not cover"),
        (None, [0], "do not cover"),
        (LOWER, [0, 0], "overlap"),
        (["2.9", "3.1"], [0], "not a subinterval"),
        (["3.1", "3.3"], [1], "not a subinterval"),
        (["3", "3"], [0], "not a subinterval"),
    ],
)
def test_a_box_that_the_proofs_do_not_tile(side, indices, fragment):
    """The valid claims come first, so that a tiling by the same proofs has been accepted."""
    certificate = build_certificate((LOWER, [0]), (UPPER, [1]), (side, indices))
    assert_rejected(certificate, "parameters", fragment)


def test_a_proof_must_lie_in_the_box_in_every_parameter():
    certificate = build_certificate((LOWER, [0]), (UPPER, [1]))
    certificate["system"]["parameters"]["c"] = ["0", "2"]
    for part in (*certificate["claims"], *certificate["proofs"]):
        part["parameters"] = part["parameters"] | {"c": ["0", "1"]}
    assert_accepted(certificate)
    certificate["claims"][0]["parameters"]["c"] = ["1", "2"]
    assert_rejected(certificate, "parameters", "reaches outside")


@pytest.mark.parametrize(
    ("parameters", "condition"),
    [
        ({}, "parameters"),
        ({"a": LOWER, "b": LOWER}, "parameters"),
        (None, "syntax"),
        ({"a": "3"}, "syntax"),
        ({"a": [3, 4]}, "syntax"),
        ({"a": LOWER[::-1]}, "syntax"),
    ],
)
def test_a_malformed_box(parameters, condition):
    certificate = build_certificate((LOWER, [0]), (UPPER, [1]))
    assert_rejected(apply_edits(certificate, {"claims.0.parameters": parameters}), condition)


@pytest.mark.parametrize("parameters", [{}, {"a": LOWER}])
def test_a_box_needs_a_system_with_a_range(parameters):
    assert_rejected(
        apply_edits(examples.make_repeller(), {"claims.0.parameters": parameters}), "parameters"
    )


def test_the_frozen_claims_hold_only_in_their_boxes():
    """The fixed point of x/2 + a is 2a."""
    certificate = load(FROZEN.read_bytes())
    assert [claim["parameters"] for claim in assert_accepted(certificate).claims] == [
        {"a": ["0", "0.1"]},
        {"a": ["0.9", "1"]},
    ]
    assert_rejected(apply_edits(certificate, {"claims.0.parameters": DELETE}), "parameters")
    certificate = load(FROZEN.read_bytes())
    assert_rejected(
        apply_edits(certificate, {"claims.1.boxes": certificate["claims"][0]["boxes"]}), "box"
    )
