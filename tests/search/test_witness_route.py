from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest

import rigorous
from rigorous.problem.problem import as_problem
from tests.systems import make_strategy

HENON = {
    "variables": ["x", "y"],
    "map": ["1 + y - a*x^2", "0.3*x"],
    "parameters": {"a": "1.4"},
    "domain": [[-1.5, 1.5], [-0.4, 0.4]],
}
LOGISTIC = {"variables": ["x"], "map": ["3.9*x*(1 - x)"], "domain": [[0, 1]]}
SADDLE_GOAL = {"kind": "periodic-orbit", "period": 1, "near": [0.63, 0.19]}
FIXED_POINT_GOAL = {"kind": "periodic-orbit", "period": 1}
SADDLE_POINT = (0.631354477, 0.189406343)


def make_problem(system, goal, **method):
    return {"system": system, "goal": goal, "method": {"enclosure": "witness"} | method}


def prove_by_witness_map(system, goal, **method):
    return rigorous.prove(make_problem(system, goal, **method), workers=1)


def contains_point(proof, point):
    boxes = proof.claims[-1]["boxes"]
    return any(all(F(a) < v < F(b) for v, (a, b) in zip(point, box, strict=True)) for box in boxes)


def test_the_paper_s_parameters_meet_every_hypothesis():
    proof = rigorous.prove(Path(__file__).parents[2] / "proofs/henon-fixed-point.toml", workers=1)
    (evidence,) = proof.certificate["proofs"]
    assert (proof.assurance, proof.claims[0]["betti"]) == ("proved", [0, 1, 0])
    assert contains_point(proof, SADDLE_POINT)
    assert evidence["enclosure"]["alpha_bound"] is True
    assert evidence["enclosure"]["epsilon"] == "0.005"
    assert F(evidence["geometry"]["alpha_squared"]) == F("0.05") ** 2 / 2
    assert evidence["pair"]["rule"] == "intersection"
    assert len(bytes(proof)) < 1_000_000


@pytest.mark.parametrize("landmarks", ["lattice", "maxmin"])
def test_one_variable_with_no_spacing(landmarks):
    proof = prove_by_witness_map(LOGISTIC, FIXED_POINT_GOAL | {"period": 2}, landmarks=landmarks)
    assert proof.claims[0]["betti"] == [0, 2]
    assert contains_point(proof, [14 / 39])


def test_two_variables_on_maxmin_landmarks_give_the_same_bytes_twice():
    first, second = (prove_by_witness_map(HENON, SADDLE_GOAL, landmarks="maxmin") for _ in range(2))
    assert first.certificate["proofs"][0]["geometry"]["kind"] == "landmarks"
    assert contains_point(first, SADDLE_POINT)
    assert bytes(first) == bytes(second)


def test_three_variables_with_no_spacing():
    system = {
        "variables": list("xyz"),
        "map": ["y/4", "z/4", "0.2 + x^2/8"],
        "domain": [[-1, 1]] * 3,
    }
    proof = prove_by_witness_map(system, FIXED_POINT_GOAL)
    assert proof.claims[0]["betti"] == [1, 0, 0, 0]
    assert contains_point(proof, (0.0125, 0.05, 0.20002))


def test_a_square_grid_of_landmarks_is_supported():
    grid = np.array([[i / 20, j / 20] for i in range(25) for j in range(-3, 12)])
    assert contains_point(prove_by_witness_map(HENON, SADDLE_GOAL, landmarks=grid), SADDLE_POINT)


def test_boxes_contain_the_fixed_point_at_both_parameter_endpoints():
    proof = prove_by_witness_map(HENON | {"parameters": {"a": [1.39, 1.41]}}, SADDLE_GOAL)
    for a in (1.39, 1.41):
        x = (-0.7 + (0.49 + 4 * a) ** 0.5) / (2 * a)
        assert contains_point(proof, (x, 0.3 * x))


def test_a_fixed_point_on_the_periodic_boundary_is_proved():
    circle = {"variables": ["x"], "map": ["2*x"], "domain": [[0, 1]], "periodic": ["x"]}
    proof = prove_by_witness_map(circle, FIXED_POINT_GOAL)
    assert proof.claims[0]["betti"] == [0, 1]
    assert contains_point(proof, [0]) or contains_point(proof, [1])


def test_explicit_method_options_appear_in_the_certificate():
    settings = {"spacing": 0.02, "epsilon": 0.004, "delta": 0.0007, "alpha": 0.0141, "offset": [0]}
    (evidence,) = prove_by_witness_map(
        LOGISTIC, FIXED_POINT_GOAL | {"near": [0.7]}, **settings
    ).certificate["proofs"]
    geometry, enclosure = evidence["geometry"], evidence["enclosure"]
    assert (geometry["basis"], geometry["origin"]) == ([["0.02"]], ["0"])
    assert F(geometry["alpha_squared"]) == F("0.0141") ** 2
    assert (enclosure["epsilon"], enclosure["delta"]) == ("0.004", "0.0007")


def test_region_and_connection_goals_are_proved():
    region = prove_by_witness_map(LOGISTIC, {"kind": "conley-index", "region": [[0.6, 0.85]]})
    assert region.claims[0]["betti"] == [0, 1]
    goal = {"kind": "connecting-orbit", "from": {"period": 1, "near": [0.74]}, "to": {"period": 2}}
    assert prove_by_witness_map(LOGISTIC, goal).claims[0]["to"]["period"] == 2


def test_cell_images_contain_the_images_of_random_points():
    strategy = make_strategy(
        as_problem(make_problem(HENON, SADDLE_GOAL, spacing=0.05, epsilon=0.01))
    )
    orbit = np.array([SADDLE_POINT])
    enclosure = next(strategy.generate_local_enclosures(orbit))
    points = orbit + np.random.default_rng(0).uniform(-0.04, 0.04, (2000, 2))
    images = enclosure.compute_images(enclosure.space.locate_points(points))
    targets = enclosure.space.locate_points(strategy.float_map(points))
    assert all(target in images[t] for t, target in enumerate(targets))
    assert images.sizes.max() < 15


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ({"spacing": 0.02, "epsilon": 0.002, "delta": 0.001}, "tolerance fails.*need ε ≥"),
        ({"spacing": 0.02, "epsilon": 1e-9}, "samples for each cell.*larger epsilon"),
        ({"landmarks": np.arange(30, 45)[:, None] / 50, "alpha": 0.0101}, "interior fails.*alpha"),
    ],
)
def test_a_failure_names_the_hypothesis(method, message):
    with pytest.raises(rigorous.NotProved, match=message):
        prove_by_witness_map(LOGISTIC, FIXED_POINT_GOAL | {"near": [0.7]}, **method)


def test_a_pole_in_the_neighbourhood_is_named():
    system = {"variables": ["x"], "map": ["-2*x + 0/(x - 0.08)"], "domain": [[-1, 1]]}
    with pytest.raises(rigorous.NotProved, match="singularity"):
        prove_by_witness_map(system, FIXED_POINT_GOAL | {"near": [0]}, spacing=0.1, offset=[0])


def test_a_cover_that_needs_too_many_samples_is_refused():
    with pytest.raises(rigorous.NotProved, match=r"too many.*direct enclosure"):
        prove_by_witness_map(HENON, {"kind": "entropy"}, spacing=0.01, epsilon=0.001)
