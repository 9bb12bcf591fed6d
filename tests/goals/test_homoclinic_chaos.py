import math
from fractions import Fraction

import numpy as np
import pytest

from rigorous import InputError, NotProved, Problem, prove
from rigorous.goals.chaos import validation
from rigorous.goals.chaos.encoding import compute_graph_entropy
from rigorous.goals.chaos.shooting import solve_cyclic_system
from tests.systems import box_contains, make_henon, make_interval_map, prove_goal

LORENZ = {
    "variables": ["x", "y", "z"],
    "flow": ["10*(y - x)", "x*(28 - z) - y", "x*y - 8/3*z"],
    "start": [1, 1, 1],
}
TORUS = {"variables": ["x", "y"], "domain": [[0, 1], [0, 1]], "periodic": ["x", "y"]}


def compute_henon_fixed_point(a):
    x = (-0.7 + math.sqrt(0.49 + 4 * a)) / (2 * a)
    return x, 0.3 * x


def test_henon_has_a_homoclinic_orbit_of_its_fixed_point():
    entropy, homoclinic = prove_goal(make_henon(), "chaos").claims
    assert (homoclinic["period"], homoclinic["unstable_dimension"]) == (1, 1)
    assert box_contains(homoclinic["boxes"][0], compute_henon_fixed_point(1.4))
    expected = compute_graph_entropy(1, homoclinic["loops"][0]["length"])
    assert 0.999 * expected < Fraction(entropy["lower_bound"]) < expected < 0.465


def test_narrow_parameter_range_has_one_proof():
    _, homoclinic = prove_goal(make_henon(["1.39999", "1.40001"]), "chaos").claims
    for a in (1.39999, 1.40001):
        assert box_contains(homoclinic["boxes"][0], compute_henon_fixed_point(a))


@pytest.mark.parametrize(
    ("system", "exact_entropy", "unstable_dimension"),
    [
        (make_interval_map("3.83*x*(1 - x)", 0, 1), math.log((1 + math.sqrt(5)) / 2), 1),
        (make_henon(6, [(-1, 1), (-0.4, 0.4)]), math.log(2), 1),
        (TORUS | {"map": ["2*x + y", "x + y"]}, math.log((3 + math.sqrt(5)) / 2), 1),
        (TORUS | {"map": ["2*x - y", "x + 2*y"]}, math.log(5), 2),
    ],
    ids=["periodic window", "horseshoe", "cat map", "complex multipliers"],
)
def test_bound_is_below_known_entropy(system, exact_entropy, unstable_dimension):
    entropy, homoclinic = prove_goal(system, "chaos").claims
    assert 0 < Fraction(entropy["lower_bound"]) <= exact_entropy
    assert homoclinic["unstable_dimension"] == unstable_dimension


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (make_interval_map("2.5*x*(1 - x)", 0, 1), r"stable fixed point at \(0.6\)"),
        (make_interval_map("3.5*x*(1 - x)", 0, 1), "stable cycle of period 4"),
        (make_interval_map("x^2 + 1"), "escape"),
        (TORUS | {"map": ["x + sqrt(2)", "y + sqrt(3)"]}, "quasi-periodic"),
        (TORUS | {"map": ["x + y", "y"]}, "quasi-periodic"),
        (
            LORENZ | {"flow": ["10*(y - x)", "x*(10 - z) - y", "x*y - 8/3*z"]},
            "converge to an equilibrium",
        ),
        (
            {"variables": ["x", "y"], "flow": ["y", "(1 - x^2)*y - x"], "start": [1, 1]},
            "stable cycle of period 1",
        ),
    ],
    ids=["sink", "cycle", "escape", "rotation", "twist", "equilibrium", "limit cycle"],
)
def test_regular_system_is_described_and_not_proved(system, message):
    with pytest.raises(NotProved, match=message):
        prove_goal(system, "chaos")


def test_lorenz_is_proved_from_its_equations_with_any_worker_count():
    problem = Problem(system=LORENZ, goal={"kind": "chaos"})
    proof = prove(problem, workers=1)
    entropy, homoclinic = proof.claims
    # The shortest closed orbit of the Lorenz equations has the period 1.558652211.
    low, high = map(Fraction, homoclinic["time"])
    assert low - Fraction("1e-9") < Fraction("1.558652211") < high + Fraction("1e-9")
    assert high - low < 1e-4
    assert 0 < Fraction(entropy["per_time"]["lower_bound"]) < 0.9
    assert prove(problem, workers=2).claims == proof.claims


def test_boxes_may_be_smaller_than_floating_point_resolves(monkeypatch, unsupervised):
    monkeypatch.setattr(validation, "_FLOW_RADIUS_BITS", 58)
    system = {
        "variables": ["x", "y", "z"],
        "flow": ["15.6*(y - x + 5/7*x + 3/14*(abs(x + 1) - abs(x - 1)))", "x - y + z", "-28*y"],
        "start": [0.7, 0, 0],
    }
    _, homoclinic = prove_goal(system, "chaos").claims
    widths = [Fraction(high) - Fraction(low) for low, high in homoclinic["boxes"][0]]
    assert max(widths) < 1e-15


def test_parameter_range_of_a_flow_is_refused():
    flow = ["10*(y - x)", "x*(r - z) - y", "x*y - 8/3*z"]
    with pytest.raises(InputError, match="single value for each parameter of a flow, but r is"):
        prove_goal(LORENZ | {"flow": flow, "parameters": {"r": [27.9, 28.1]}}, "chaos")


def test_graph_entropy_of_the_golden_mean_shift():
    assert compute_graph_entropy(1, 2) == pytest.approx(math.log((1 + math.sqrt(5)) / 2))


@pytest.mark.parametrize("length", [1, 5])
def test_cyclic_system_is_solved(length):
    rng = np.random.default_rng(0)
    jacobians, expected = rng.normal(size=(length, 3, 3)), rng.normal(size=(length, 3))
    residuals = np.roll(expected, -1, axis=0) - np.matvec(jacobians, expected)
    assert solve_cyclic_system(jacobians, residuals) == pytest.approx(expected)


def test_singular_cyclic_system_has_no_solution():
    assert np.isnan(solve_cyclic_system(np.ones((3, 1, 1)), np.ones((3, 1)))).all()
