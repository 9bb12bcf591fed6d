"""The proof `shadowing` and its claims: valid certificates, forgeries and malformed input."""

import copy
import json
from fractions import Fraction
from functools import cache
from itertools import product
from pathlib import Path
from random import Random

import pytest
from jsonschema import Draft202012Validator

from rigorous.checker.arithmetic.exact import invert_matrix
from rigorous.checker.integrator import box_map
from rigorous.checker.integrator.poincare_map import MapEnclosure
from rigorous.checker.kernel.limits import Undefined
from rigorous.checker.orbits.constraints import ShootingConstraints
from rigorous.checker.orbits.shadowing_edges import RowEnclosure, ShadowingNode
from tests.checker.expect import (
    DELETE,
    apply_edits,
    assert_accepted,
    assert_rejected,
    get_margins,
)
from tests.checker.integrator_builders import create_model, create_system
from tests.checker.oracles import check_system
from tests.checker.orbit_builders import make_system
from tests.checker.shadowing_builders import (
    BITS,
    create_baker_certificate,
    create_certificate,
    create_circle_certificate,
    create_interval_nodes,
    create_node,
    create_sine_certificate,
    create_sine_flow_certificate,
    create_two_loop_certificate,
)

SCHEMA_PATH = Path(__file__).parents[2] / "rigorous/certificate/schema.json"
LOOP = "proofs.0.loops.0"
build_flow_certificate = cache(create_sine_flow_certificate)


def copy_flow_certificate():
    return copy.deepcopy(build_flow_certificate())


@pytest.mark.parametrize(
    "create",
    [
        create_circle_certificate,
        create_two_loop_certificate,
        create_baker_certificate,
        create_sine_certificate,
        copy_flow_certificate,
    ],
)
def test_a_valid_shadowing_graph_is_accepted_and_matches_the_schema(create):
    assert "transversal homoclinic orbit" in assert_accepted(create()).theorem
    Draft202012Validator(json.loads(SCHEMA_PATH.read_text("utf-8"))).validate(create())


def test_the_theorem_states_the_saddle_the_set_and_the_symbolic_dynamics():
    theorem = assert_accepted(create_two_loop_certificate()).theorem
    assert "a hyperbolic orbit of least period 2" in theorem
    assert "compact invariant set in [-2, 2]" in theorem
    assert "3 cycles that share one vertex, of lengths 2, 4 and 6." in theorem


def test_the_region_of_a_flow_is_stated_only_for_orbits_of_its_map():
    """The closed orbit of the flow, which the theorem mentions first, is not in the section."""
    assert "These orbits of f lie in" in assert_accepted(copy_flow_certificate()).theorem


def test_the_margin_is_that_of_the_inequalities():
    """On the edge from 0 to 0.05, C = 1/10 and g(0) = -5, so the row sums to 6/10."""
    assert 0.3999 <= Fraction(get_margins(create_circle_certificate())["hyperbolic"]) <= 0.4001


@pytest.mark.parametrize(("expanding_count", "contracting_count"), [(2, 1), (3, 4), (30, 34)])
def test_any_number_of_expanding_directions(expanding_count, contracting_count):
    theorem = assert_accepted(create_baker_certificate(expanding_count, contracting_count)).theorem
    assert f"unstable dimension {expanding_count}" in theorem


@pytest.mark.parametrize("unstable_dimension", [1, 3])
def test_a_wrong_number_of_expanding_directions_is_rejected(unstable_dimension):
    edits = {f"{part}.0.unstable_dimension": unstable_dimension for part in ("proofs", "claims")}
    assert_rejected(apply_edits(create_baker_certificate(2, 1), edits), "hyperbolic")


@pytest.mark.parametrize(("shift", "is_valid"), [("0.039", True), ("0.041", False)])
def test_a_parameter_range_must_fit_the_margin(shift, is_valid):
    certificate = create_circle_certificate("10*x + a", a=[f"-{shift}", "0"])
    if is_valid:
        assert_accepted(certificate)
    else:
        assert_rejected(certificate, "hyperbolic", "unstable inequality")


@pytest.mark.parametrize(("shift", "is_valid"), [("0.003", True), ("0.011", False)])
def test_an_image_must_stay_inside_the_stable_sides(shift, is_valid):
    edits = {"system.map.1": lambda formula: f"{formula} + {shift}"}
    certificate = apply_edits(create_baker_certificate(), edits)
    if is_valid:
        assert_accepted(certificate)
    else:
        assert_rejected(certificate, "hyperbolic", "the stable inequality")


def test_an_entropy_above_that_of_the_graph_is_rejected():
    assert_accepted(create_circle_certificate(lower_bound="0.38224"))
    assert_rejected(create_circle_certificate(lower_bound="0.38225"), "growth")


def test_a_loop_that_never_leaves_the_saddle_is_rejected():
    """The map 10x of the line has no entropy, although every edge is hyperbolic."""
    system = make_system(["10*x"], [[-1, 1]])
    loop = create_interval_nodes(["0.001", "0.002"])
    certificate = create_certificate(system, create_interval_nodes([0]), [(loop, 1)], "0.38")
    assert_rejected(certificate, "marker", "node 2 may meet node 0")


def test_a_marker_a_whole_period_from_the_saddle_is_rejected():
    edits = {f"{LOOP}.nodes": create_interval_nodes([1, 2])}
    assert_rejected(apply_edits(create_circle_certificate(), edits), "marker")


def test_a_marker_that_overlaps_another_loop_is_rejected():
    """A repeated loop would count each of its orbits twice."""
    edits = {"proofs.0.loops": lambda loops: loops * 2}
    assert_rejected(apply_edits(create_circle_certificate(), edits), "marker", "meet node 4")


def test_a_repeated_cycle_has_no_longer_period():
    edits = {"proofs.0.cycle": lambda cycle: cycle * 2}
    assert_rejected(apply_edits(create_circle_certificate(), edits), "apart", "shorter period")


def test_a_cycle_repeated_a_whole_period_away_has_no_longer_period():
    """The centres 0 and 1 are one fixed point of 10x mod 1, although their hulls are disjoint."""
    edits = {"proofs.0.cycle": create_interval_nodes([0, 1])}
    assert_rejected(apply_edits(create_circle_certificate(), edits), "apart", "shorter period")


def test_a_region_with_long_endpoints_is_charged_for_each_node():
    """Each test of a node against this region takes hundreds of microseconds."""
    system = make_system(["10*x"], [[0, 1]], "x")
    loop = create_interval_nodes([0] * 300 + ["0.05", "0.5"])
    certificate = create_certificate(system, create_interval_nodes([0]), [(loop, 301)], "0.001")
    claim = certificate["claims"][0]
    claim["region"] = [[f"-{3**4001}/{2**6341}", f"{7**2250}/{5**2720}"]]
    certificate |= {"claims": [claim], "support": certificate["support"][:1]}
    assert_accepted(certificate)
    certificate |= {key: certificate[key] * 30 for key in ("claims", "support")}
    assert_rejected(certificate, "limit", "steps")


@pytest.mark.parametrize("frame", [[[0, 0], [0, 0]], [[3, 6], [1, 2]], [[2**50, 2**50]] * 2])
def test_a_singular_frame_is_rejected(frame):
    edits = {f"{LOOP}.nodes.2.frame": frame}
    assert_rejected(apply_edits(create_baker_certificate(), edits), "frame", "node 3")


@pytest.mark.parametrize("expanding_count", [1, 2])
@pytest.mark.parametrize("formula", ["x1", "x1 + x1^3", "x1 - x1^3"])
def test_a_neutral_direction_is_rejected(formula, expanding_count):
    certificate = create_baker_certificate(expanding_count, 3 - expanding_count)
    assert_rejected(apply_edits(certificate, {"system.map.1": formula}), "hyperbolic")


@pytest.mark.parametrize(
    ("factor", "is_valid"), [("(1 + 1/10^12)", True), ("1", False), ("(1 - 1/10^12)", False)]
)
def test_a_nearly_neutral_direction_must_expand(factor, is_valid):
    certificate = create_baker_certificate(2, 1)
    [proof] = certificate["proofs"]
    for node in *proof["cycle"], *proof["loops"][0]["nodes"]:
        node["frame"][0][1] = node["frame"][1][2] = 0
    apply_edits(certificate, {"system.map.1": f"{factor}*x1"})
    if is_valid:
        assert_accepted(certificate)
    else:
        assert_rejected(certificate, "hyperbolic", "unstable inequality")


@pytest.mark.parametrize("radii", [[9, 9, 9, 9], [8, 4, 2, 1], [1, 2, 4, 8]])
def test_a_rotation_is_rejected(radii):
    """Shrinking nodes imitate expansion on every edge except the one that closes the cycle."""
    system = make_system(["x + 1/2"], [[0, 1]], "x")
    centers = [0, "1/2", "0.501", "0.001"]
    nodes = [create_node([x], [[radius / 10**5]]) for x, radius in zip(centers, radii, strict=True)]
    certificate = create_certificate(system, nodes[:2], [(nodes[2:], 0)], "0.1")
    assert_rejected(certificate, "hyperbolic", "unstable inequality")


def test_a_node_whose_image_wraps_onto_its_target_twice_is_rejected():
    """Each inequality holds, but a node contains several fixed points of 1000x mod 1."""
    system = make_system(["1000*x"], [[0, 1]], "x")
    loop = create_interval_nodes(["0.5"])
    certificate = create_certificate(system, create_interval_nodes([0]), [(loop, 0)], "0.1")
    assert_rejected(certificate, "hyperbolic", "span a period")


@pytest.mark.parametrize(
    ("term", "fragment"), [("abs(x0)/100", "kink"), ("where(x0 < 0, 0, 1/10^9)", "jump")]
)
def test_a_kink_or_a_jump_in_a_node_is_rejected(term, fragment):
    edits = {"system.map.0": lambda formula: f"{formula} + {term}"}
    assert_rejected(apply_edits(create_baker_certificate(), edits), "hyperbolic", fragment)


@pytest.mark.parametrize(
    ("edits", "condition"),
    [
        ({"claims.0.period": 2}, "graph"),
        ({"claims.0.boxes": lambda boxes: boxes * 2}, "graph"),
        ({"claims.0.unstable_dimension": 2}, "graph"),
        ({"claims.0.loops.0.length": 5}, "graph"),
        ({"claims.0.loops": []}, "graph"),
        ({"claims.0.boxes.0.0.1": "0.01"}, "box"),
        ({"claims.0.loops.0.box.0.0": "0.495"}, "box"),
        ({"claims.0.region.1.1": "0.5"}, "box"),
        ({"claims.0.time": ["0", "1"]}, "syntax"),
        ({"claims.1.per_time": {"longest_return": "1", "lower_bound": "0.1"}}, "syntax"),
        ({"support.1.0.weights": lambda weights: weights[1:]}, "syntax"),
        ({"proofs.0.unstable_dimension": 3}, "syntax"),
        ({"proofs.0.unstable_dimension": 0}, "syntax"),
        ({"proofs.0.cycle": []}, "syntax"),
        ({"proofs.0.loops": []}, "syntax"),
        ({f"{LOOP}.nodes": []}, "syntax"),
        ({f"{LOOP}.marker": 5}, "syntax"),
        ({f"{LOOP}.nodes.0.frame.0": [1]}, "syntax"),
        ({f"{LOOP}.nodes.0.center.0": 2**2000}, "limit"),
    ],
)
def test_an_edit_of_a_shadowing_certificate_is_rejected(edits, condition):
    assert_rejected(apply_edits(create_baker_certificate(), edits), condition)


@pytest.mark.parametrize(
    ("edits", "condition"),
    [
        ({"claims.0.time": ["0.9", "0.9999"]}, "time"),
        ({"claims.0.time": DELETE}, "syntax"),
        ({"claims.1.per_time.longest_return": "0.9999"}, "time"),
        ({"claims.1.per_time.lower_bound": "0.15"}, "time"),
        ({"proofs.0.boxes.6": DELETE}, "hyperbolic"),
    ],
)
def test_an_edit_of_a_flow_with_a_shadowing_graph_is_rejected(edits, condition):
    assert_rejected(apply_edits(copy_flow_certificate(), edits), condition)


def test_a_lookup_tests_only_the_nearby_integrated_boxes(monkeypatch):
    candidate_counts = []
    locate_box = box_map.locate_box

    def record_lookup(boxes, *arguments):
        candidate_counts.append(len(boxes))
        return locate_box(boxes, *arguments)

    monkeypatch.setattr(box_map, "locate_box", record_lookup)
    assert_accepted(copy_flow_certificate())
    assert candidate_counts.count(1) > len(candidate_counts) / 2


@pytest.mark.parametrize("period", [None, Fraction(1, 3), Fraction(7, 3)])
def test_a_lookup_agrees_with_a_linear_search(period):
    """The queries have 3 fractional bits, so many share an endpoint with an integrated box."""
    random = Random(0)
    periods = [period, None]
    model = create_model(create_system("1", "1", step="1"))
    enclosure = MapEnclosure([], None, (0, 0))
    unit = 2 ** (model.settings.bits - 3)
    boxes = []
    for _ in range(20):
        center = [random.randrange(-9, 9) * unit for _ in periods]
        radii = [random.randrange(4) * unit for _ in periods]
        boxes.append(box_map.IntegratedBox(model, center, radii, enclosure))
    integrated_map = box_map.IntegratedMap(boxes, periods, model.settings.bits)
    for x, y, width in product(range(-12, 12), range(-12, 12, 2), range(2)):
        query = [(low * unit, (low + width) * unit) for low in (x, y)]
        sides = [(Fraction(low, 8), Fraction(low + width, 8)) for low in (x, y)]
        try:
            expected = box_map.locate_box(boxes, sides, periods)
        except Undefined:
            with pytest.raises(Undefined):
                integrated_map._locate_box(query)
        else:
            assert integrated_map._locate_box(query) == expected


@pytest.mark.parametrize("seed", range(10))
def test_the_inverse_of_a_frame_is_enclosed(seed):
    random = Random(seed)
    system = check_system(make_system("xyz", [[0, 1]] * 3))
    constraints = ShootingConstraints(system, [], BITS, BITS)
    # The columns are nearly parallel.
    offsets = [random.randrange(2**40) for _ in range(3)]
    frame = [[offset + random.randrange(100) for _ in range(3)] for offset in offsets]
    node = ShadowingNode({"center": [0] * 3, "frame": frame}, constraints)
    midpoints = [[random.randrange(-(2**200), 2**200) for _ in range(4)] for _ in range(3)]
    errors = [random.randrange(2 ** (20 * seed)) for _ in range(3)]
    enclosure = node.apply_inverse(RowEnclosure(midpoints, errors))
    for row, actual, error in zip(invert_matrix(frame), *enclosure, strict=True):
        expected = [sum(row[i] * midpoints[i][j] for i in range(3)) for j in range(4)]
        distance = sum(abs(a - b) for a, b in zip(expected, actual, strict=True))
        assert distance + sum(abs(a) * b for a, b in zip(row, errors, strict=True)) <= error
