"""The proof `make_count_certificate`, its tree, and the claim `make_orbit-count`."""

import random
from fractions import Fraction
from math import floor

import pytest

from rigorous.checker.kernel.limits import Rejected, Undefined
from rigorous.checker.orbits.constraints import ShootingConstraints
from rigorous.checker.orbits.exclusion import require_excluded
from rigorous.checker.orbits.nonsmooth import enclose_branch_images
from rigorous.checker.systems.formula_map import FormulaSystem
from tests.checker.expect import apply_edits, assert_accepted, assert_rejected
from tests.checker.orbit_builders import (
    KNOWN,
    MISS,
    ORDER,
    SPLIT,
    WEIGHTS,
    make_count_certificate,
    make_orbit,
    make_system,
    merge_certificates,
)

F = Fraction
TENT = "1 - abs(1 - 2*x)"


def make_unit_interval_map(formula, **options):
    return make_system([formula], [[0, 1]], **options)


def make_tent_fixed_points():
    tree = [SPLIT, 32, KNOWN, 0, 0, KNOWN, 1, 0]
    return make_count_certificate(
        make_unit_interval_map(TENT), 1, 2, [make_orbit([[0]], 0), make_orbit([["2/3"]])], tree
    )


def make_tent_two_cycles():
    """Each quarter of the square is one word. The word that starts on the right is excluded."""
    orbits = [make_orbit([[0]]), make_orbit([["2/3"]]), make_orbit([["2/5"], ["4/5"]])]
    left = [SPLIT + 1, 32, KNOWN, 0, 0, KNOWN, 2, 0]
    right = [SPLIT + 1, 32, SPLIT + 1, 60, ORDER, 1, WEIGHTS, 0, 1, 1, -2, KNOWN, 1, 0]
    return make_count_certificate(
        make_unit_interval_map(TENT), 2, 1, orbits, [SPLIT, 32, *left, *right]
    )


def test_orbit_count_theorem_text():
    verdict = assert_accepted(merge_certificates(make_tent_fixed_points(), make_tent_two_cycles()))
    assert "The domain is [0, 1]." in verdict.theorem
    assert verdict.theorem.endswith(
        "The exact numbers of periodic orbits that lie wholly in [0, 1] are:\n"
        "      least period 1: 2\n      least period 2: 1\n"
        "    An orbit of f that leaves that box is not counted."
    )
    names = {hypothesis["name"] for hypothesis in verdict.hypotheses}
    assert names == {"existence", "contraction", "apart", "exclusion", "count"}


def test_the_example_of_the_format_page():
    listed = [make_orbit([["85/256"]], "1/64")]
    assert_accepted(
        make_count_certificate(
            make_unit_interval_map("4*x - 1"), 1, 1, listed, [4, 48, 2, 0, 0, 0, 0]
        )
    )


def test_no_orbit():
    verdict = assert_accepted(
        make_count_certificate(make_unit_interval_map("x + 2"), 3, 0, [], [MISS, 2])
    )
    assert {hypothesis["name"] for hypothesis in verdict.hypotheses} == {"exclusion", "count"}


@pytest.mark.parametrize(
    "leaf", [[KNOWN, 0, 0], [KNOWN, 1, 0], [MISS, 0], [ORDER, 0], [WEIGHTS, 0, 0, 1], []]
)
def test_an_omitted_orbit_is_rejected(leaf):
    forged = make_count_certificate(
        make_unit_interval_map(TENT), 1, 1, [make_orbit([[0]], 0)], [SPLIT, 32, KNOWN, 0, 0, *leaf]
    )
    conditions = {(KNOWN, 0): "contraction", (KNOWN, 1): "syntax"}
    assert_rejected(forged, conditions.get(tuple(leaf[:2]), "exclusion"))


def test_an_orbit_counted_twice():
    forged = apply_edits(make_tent_fixed_points(), {"claims.0.count": 3})
    forged["proofs"][0]["orbits"].append(make_orbit([["0.6666"]]))
    assert_rejected(forged, "apart")
    forged = apply_edits(make_tent_two_cycles(), {"claims.0.count": 2})
    forged["proofs"][0]["orbits"].append(make_orbit([["4/5"], ["2/5"]]))
    assert_rejected(forged, "apart")


def test_a_gap_in_the_exclusion():
    tree = make_tent_two_cycles()["proofs"][0]["tree"]
    for length in range(len(tree)):
        assert_rejected(
            apply_edits(make_tent_two_cycles(), {"proofs.0.tree": tree[:length]}),
            "exclusion",
            "ends",
        )
    assert_rejected(
        apply_edits(make_tent_two_cycles(), {"proofs.0.tree": [*tree, MISS, 0]}), "unused"
    )


def test_a_listed_orbit_must_exist():
    forged = apply_edits(make_tent_fixed_points(), {"claims.0.count": 3})
    forged["proofs"][0]["orbits"].append(make_orbit([["1/4"]]))
    assert_rejected(forged, "existence", "orbit 2")


@pytest.mark.parametrize(
    "changes",
    [
        {"claims.0.count": 0},
        {"claims.0.count": 2},
        {"claims.0.count": 3},
        {"claims.0.period": 1},
        {"claims.0.period": 4},
        {"claims.0.box.0.1": "2"},
        {"claims.0.box.0.0": "1/2"},
    ],
)
def test_a_wrong_count(changes):
    assert_rejected(apply_edits(make_tent_two_cycles(), changes), "count")


def test_count_box_must_span_the_period():
    tree = [SPLIT, 16, KNOWN, 0, 0, SPLIT, 43, SPLIT, 32, *[WEIGHTS, 0, 0, 1] * 2, KNOWN, 0, 0]
    doubling = make_count_certificate(
        make_unit_interval_map("2*x", periodic=["x"]), 1, 1, [make_orbit([[0]])], tree
    )
    assert_accepted(doubling)
    assert_accepted(apply_edits(doubling, {"claims.0.box.0": ["5", "7"]}))
    assert_rejected(apply_edits(doubling, {"claims.0.box.0": ["0", "0.99"]}), "count")
    assert_rejected(apply_edits(doubling, {"claims.0.box.0": ["1", "1.5"]}), "count")


@pytest.mark.parametrize(("end", "outward"), [(0, -1), (1, 1)])
def test_an_orbit_at_the_edge(end, outward):
    def make_census(offset, count, point=None):
        fixed = end + outward * F(offset)
        listed = [make_orbit([[fixed if point is None else point]])]
        return make_count_certificate(
            make_unit_interval_map("2*x - c", c=fixed), 1, count, listed, [KNOWN, 0, 0]
        )

    assert_accepted(make_census(0, 1))
    assert_accepted(make_census("1/1000000", 0))
    assert_accepted(make_census("-1/1000000", 1))
    for count in (0, 1):
        assert_rejected(make_census(F(1, 2**60), count), "count", "may cross the boundary")
        assert_rejected(
            make_census(0, count, end + outward * F(1, 2**20)), "count", "may cross the boundary"
        )


def test_an_orbit_that_leaves_at_one_point_is_not_counted():
    flip = make_system(["1 - 2*abs(x)"], [["-1/2", "1/2"]])
    listed = [make_orbit([["1/3"]]), make_orbit([[-1]]), make_orbit([["-1/5"], ["3/5"]])]
    left = [SPLIT + 1, 32, KNOWN, 1, 0, KNOWN, 2, 0]
    right = [SPLIT + 1, 32, KNOWN, 2, 1, KNOWN, 0, 0]
    assert_accepted(make_count_certificate(flip, 2, 0, listed, [SPLIT, 32, *left, *right]))
    assert_rejected(make_count_certificate(flip, 2, 1, listed, [SPLIT, 32, *left, *right]), "count")


def test_a_fixed_point_does_not_exclude_nearby_2_cycles():
    # It is the only fixed point in its box, every other point of which has period 2.
    reflection = make_system(["-x"], [["-1/2048", "1/2048"]])
    assert_accepted(make_count_certificate(reflection, 1, 1, [make_orbit([[0]])], [KNOWN, 0, 0]))
    assert_rejected(
        make_count_certificate(reflection, 2, 0, [make_orbit([[0]])], [KNOWN, 0, 0]), "contraction"
    )


def test_a_known_orbit_must_have_a_period_that_divides():
    forged = apply_edits(
        make_tent_two_cycles(), {"proofs.0.period": 3, "proofs.0.tree": [KNOWN, 2, 0]}
    )
    assert_rejected(forged, "syntax", "divisor")


@pytest.mark.parametrize(
    "tree",
    [
        [-1],
        [SPLIT + 2, 1],
        [SPLIT, 128],
        [SPLIT, -1],
        [MISS, 2],
        [ORDER, -1],
        [KNOWN, 0, 1],
        [WEIGHTS, 0, 2],
    ],
)
def test_entries_out_of_range(tree):
    assert_rejected(apply_edits(make_tent_two_cycles(), {"proofs.0.tree": tree}), "syntax")


def test_limits():
    assert_accepted(make_count_certificate(make_unit_interval_map("x + 2"), 1000, 0, [], [MISS, 0]))
    assert_rejected(
        make_count_certificate(make_unit_interval_map("x + 2"), 1001, 0, [], [MISS, 0]), "limit"
    )
    assert_rejected(
        make_count_certificate(make_unit_interval_map("x + 2"), 1000, 0, [], [SPLIT, 1] * 2100),
        "limit",
        "deep",
    )
    assert_accepted(
        make_count_certificate(
            make_unit_interval_map("x + 2"), 1, 0, [], [WEIGHTS, 0, 0, 2**64 - 1]
        )
    )
    assert_rejected(
        make_count_certificate(
            make_unit_interval_map("x + 2"), 1, 0, [], [WEIGHTS, 0, 0, -(2**64)]
        ),
        "limit",
    )


def test_a_pole_cannot_be_excluded():
    assert_rejected(
        make_count_certificate(make_unit_interval_map("1/x + 5"), 1, 0, [], [MISS, 0]),
        "exclusion",
        "divisor",
    )


def make_constraints(map_system) -> ShootingConstraints:
    return ShootingConstraints(FormulaSystem(map_system), [], 8, 8)


def is_excluded(map_system, boxes, tree):
    """Return whether `tree` shows that `boxes` contain no cycle."""
    constraints = make_constraints(map_system)
    root = [constraints.round_box_outward([(F(a), F(b)) for a, b in box]) for box in boxes]
    try:
        require_excluded(tree, root, [], constraints, ordered=True)
    except Rejected:
        return False
    return True


def test_touching_boxes_are_not_disjoint():
    shift = make_unit_interval_map("x + 1")
    assert not is_excluded(shift, [[(0, 1)]], [MISS, 0])
    assert is_excluded(shift, [[(0, "0.99")]], [MISS, 0])
    assert not is_excluded(shift, [[(1, 2)], [(0, 1)]], [ORDER, 1])
    assert is_excluded(shift, [[(1, 2)], [(0, "0.99")]], [ORDER, 1])
    for end in (0, 1):
        assert not is_excluded(
            make_unit_interval_map(f"2*x - {end}"), [[(0, 1)]], [WEIGHTS, 0, 0, 1]
        )


def test_a_weighted_sum_that_attains_zero_excludes_nothing():
    for shift, expected in [("0.75", False), ("0.76", True)]:
        parabola = make_unit_interval_map(f"x^2 + {shift}")
        assert is_excluded(parabola, [[(-1, 0)]], [WEIGHTS, 0, 0, 1]) == expected
        assert is_excluded(parabola, [[(-1, 0)], [(0, 0)]], [WEIGHTS, 0, 0, 1]) == expected


def test_the_order_is_that_of_the_first_coordinate():
    plane = make_system(["x", "y"], [[0, 1]] * 2)
    assert is_excluded(plane, [[(2, 3), (0, 1)], [(0, 1), (2, 3)]], [ORDER, 1])
    assert not is_excluded(plane, [[(0, 1), (2, 3)], [(2, 3), (0, 1)]], [ORDER, 1])


def test_split_position_matches_the_tree_entry():
    # The image of the first box is [20, 40]. The split decides whether a part is disjoint from it.
    identity = make_unit_interval_map("x")
    for split_index, expected in [(19, True), (20, False)]:
        tree = [SPLIT + 1, split_index, MISS, 0, ORDER, 2]
        assert is_excluded(identity, [[(21, 41)], [(1, 65)], [(0, 0)]], tree) == expected
    for split_index, expected in [(41, True), (40, False)]:
        tree = [SPLIT + 1, 64 + split_index, MISS, 0, ORDER, 2]
        assert is_excluded(identity, [[(21, 41)], [(1, 65)], [(0, 0)]], tree) == expected


def test_weighted_sum_excludes_what_no_single_constraint_does():
    rotation = make_system(["x - y", "x + y"], [[0, 1]] * 2)
    boxes = [[(-1, 1), (-1, 1)], [("3/2", 2), ("3/2", 2)], [(-9, 9), (-9, 9)]]
    assert not is_excluded(rotation, boxes, [MISS, 0])
    assert is_excluded(rotation, boxes, [WEIGHTS, 0, 0, 1, 1])
    assert is_excluded(rotation, boxes, [WEIGHTS, 2, 1, 0, 0, -1, -1])
    assert not is_excluded(rotation, boxes, [WEIGHTS, 0, 0, 1, 0])
    assert not is_excluded(rotation, boxes, [WEIGHTS, 0, 0, 0, 0])


def test_weighted_sum_holds_if_no_period_multiple_is_possible():
    assert is_excluded(
        make_unit_interval_map("x + 1/2", periodic=["x"]), [[(0, "1/4")]], [WEIGHTS, 0, 0, 1]
    )


def test_no_weights_exclude_boxes_that_contain_a_cycle():
    rng = random.Random(5)
    cases = [
        (make_system(["x^2 - 1 + y", "x*y"], [[0, 1]] * 2), [(0, 0), (-1, 0)]),
        (
            make_system(["2*x + y", "x + y"], [[0, 1]] * 2, ["x", "y"]),
            [("1/5", "2/5"), ("4/5", "3/5")],
        ),
    ]
    for map_system, cycle in cases * 150:
        radii = [0, F(1, 50), F(1, 3)]
        boxes = [
            [(F(x) - rng.choice(radii), F(x) + rng.choice(radii)) for x in point] for point in cycle
        ]
        weights = [rng.randint(-3, 3) for _ in range(4)]
        assert not is_excluded(map_system, boxes, [WEIGHTS, rng.randint(0, 1), 1, *weights])


JUMPS = {
    "where(x < 0.5, x + 4, -x)": lambda x: x + 4 if x < F(1, 2) else -x,
    "where(x <= 0.5, x + 4, -x)": lambda x: x + 4 if x <= F(1, 2) else -x,
    "where(x > 0.5, x + 4, -x)": lambda x: x + 4 if x > F(1, 2) else -x,
    "mod(2*x, 1)": lambda x: 2 * x % 1,
    "8*floor(x + 0.5) + where(x < 0.375, 2, 0)": lambda x: (
        8 * floor(x + F(1, 2)) + 2 * (x < F(3, 8))
    ),
    "where(x > -1, floor(2*x), 1 + 1/(x - 0.5))": lambda x: floor(2 * x),
}


@pytest.mark.parametrize("formula", JUMPS)
@pytest.mark.parametrize("side", [("1/4", "3/4"), ("1/4", "1/2"), ("1/2", "3/4")])
def test_branch_images_contain_every_value(formula, side):
    constraints = make_constraints(make_unit_interval_map(formula))
    low, high = map(F, side)
    images = enclose_branch_images(constraints, constraints.round_box_outward([(low, high)]))
    assert all(b - a <= constraints.iv.one for [(a, b)] in images)
    for k in range(9):
        value = JUMPS[formula](low + (high - low) * k / 8) * constraints.iv.one
        assert any(a <= value <= b for [(a, b)] in images)


@pytest.mark.parametrize(
    "formula",
    [
        "floor(2*x)",
        "where(x < 0.5, 1/x, 0)",
        " + ".join(f"where(x < {k}/8, 0, 1)" for k in range(1, 8)),
    ],
)
def test_branch_images_that_cannot_be_enclosed(formula):
    constraints = make_constraints(make_unit_interval_map(formula))
    with pytest.raises(Undefined):
        enclose_branch_images(constraints, constraints.round_box_outward([(F(0), F(1))]))


def test_every_branch_image_must_be_disjoint():
    assert is_excluded(
        make_unit_interval_map("where(x < 0.5, x + 2, x - 2)"), [[(0, 1)]], [MISS, 0]
    )
    assert not is_excluded(
        make_unit_interval_map("where(x < 0.5, x + 2, x)"), [[(0, 1)]], [MISS, 0]
    )
    assert not is_excluded(
        make_unit_interval_map("where(x < 0.5, x, x - 2)"), [[(0, 1)]], [MISS, 0]
    )
    assert is_excluded(
        make_unit_interval_map("where(x < 0.5, 5, where(x < 3, 6, exp(1000*x)))"),
        [[(0, 1)]],
        [MISS, 0],
    )
    six = " + ".join(f"where(x < {k}/8, 1, 2)" for k in range(1, 7))
    assert is_excluded(make_unit_interval_map(six), [[(0, 1)]], [MISS, 0])


def test_a_fixed_point_repeated_is_no_2_cycle():
    forged = apply_edits(make_tent_two_cycles(), {"claims.0.count": 2})
    forged["proofs"][0]["orbits"].append(make_orbit([["2/3"], ["2/3"]]))
    assert_rejected(forged, "apart", "shorter period")


def test_a_weight_may_be_zero_but_must_be_below_the_limit():
    shift = make_system(["x", "y + 2"], [[0, 1]] * 2)
    assert is_excluded(shift, [[(0, 1), (0, 1)]], [WEIGHTS, 0, 0, 0, 1])
    assert not is_excluded(shift, [[(0, 1), (0, 1)]], [WEIGHTS, 0, 0, 1, 2**64])


def test_every_component_must_be_defined_across_a_jump():
    map_system = make_system(["where(x < 0.5, 5, 6)", "1/y"], [[0, 1]] * 2)
    assert not is_excluded(map_system, [[(0, 1), (0, 1)]], [MISS, 0])
