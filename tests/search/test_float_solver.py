"""The floating-point map of a flow and its Jacobian, against closed forms."""

import numpy as np
import pytest

from rigorous import Problem
from tests.flows import FORCED, HOPF, UPWARD, make_flow

BATCH_SIZES = pytest.mark.parametrize("count", [1, 20], ids=["lsoda", "dop853"])


def integrate_points(system, points, **options):
    return Problem(system=system).system.integrate_orbits(np.array(points, dtype=float), **options)


def spread_points(low, high, count):
    return np.linspace(low, high, count).reshape(count, -1)


@BATCH_SIZES
def test_return_map_of_the_hopf_normal_form(count):
    radii = spread_points(0.5, 1.5, count)
    decay = np.exp(-4 * np.pi)
    images = (1 + (radii**-2 - 1) * decay) ** -0.5
    orbits = integrate_points(HOPF, radii)
    assert orbits.images == pytest.approx(images, abs=1e-11)
    assert orbits.times == pytest.approx(2 * np.pi, abs=1e-11)
    assert orbits.jacobians[..., 0] == pytest.approx(decay * (images / radii) ** 3, abs=1e-8)


@BATCH_SIZES
def test_reverse_integration_inverts_a_forced_map(count):
    points = spread_points([-1, 0.5], [1, 0.2], count)
    forward = integrate_points(FORCED, points)
    backward = integrate_points(FORCED, forward.images, reverse=True)
    assert backward.images == pytest.approx(points, abs=1e-9)
    assert abs(backward.jacobians @ forward.jacobians - np.eye(2)).max() < 1e-6


@BATCH_SIZES
def test_jacobian_includes_the_saltation_matrix(count):
    """From -x the solution reaches 0 at the time x, and then has the speed 3."""
    system = make_flow("x y", ["2 + sign(x)", "-y"], [[-1, 1], [-1, 1]], step=1)
    points = spread_points([-0.9, 1], [-0.1, 1], count)
    orbits = integrate_points(system, points)
    assert orbits.images[:, 0] == pytest.approx(3 * (1 + points[:, 0]), abs=1e-11)
    assert orbits.jacobians[:, 0, 0] == pytest.approx(3, abs=1e-9)


@BATCH_SIZES
def test_removable_singularity_at_the_initial_point(count):
    """With x' = x/(exp(x) - 1), the speed at 0 is 1, and x = t - t²/4 + O(t³)."""
    system = make_flow("x y", ["x/(exp(x) - 1)", "-y"], [[-1, 1], [-1, 1]], step=1e-4)
    orbits = integrate_points(system, np.zeros((count, 2)))
    assert orbits.images[:, 0] == pytest.approx(1e-4 - 1e-8 / 4, abs=1e-12)


@BATCH_SIZES
def test_a_population_recovers_from_twenty_orders_of_magnitude(count):
    system = make_flow("p s", ["100*(s - 1)*p", "1"], [[0, 2], [0, 2]], step=2)
    points = spread_points([0.5, 0], [1.5, 0], count)
    orbits = integrate_points(system, points, low_accuracy=True)
    assert orbits.images[:, 0] == pytest.approx(points[:, 0], rel=1e-4)


@BATCH_SIZES
def test_a_stiff_equation_takes_few_evaluations(count):
    system = make_flow("x y", ["1e6*(y - x)", "-y"], [[0, 2], [0, 2]], step=1)
    orbits = integrate_points(system, np.ones((count, 2)), low_accuracy=True)
    assert orbits.images[:, 0] == pytest.approx(np.exp(-1), abs=1e-5)
    assert orbits.stiffness == pytest.approx(1e6)
    assert orbits.evaluation_count < 5000


def test_sixty_four_variables():
    names = [f"x{i}" for i in range(64)]
    field = [f"-{i}*x{i}/32" for i in range(64)]
    orbits = integrate_points(
        make_flow(" ".join(names), field, [[0, 2]] * 64, step=1), np.ones((1, 64))
    )
    assert abs(orbits.jacobians[0] - np.diag(np.exp(-np.arange(64) / 32))).max() < 1e-8


@BATCH_SIZES
@pytest.mark.parametrize(
    ("field", "ending", "reason"),
    [
        (["-sign(x)", "-y"], {"step": 2}, "slides along the switching surface of sign(x)"),
        (["-1/x", "-y"], {"step": 2}, "1/x is undefined"),
        (["-1", "sqrt(x) - y"], {"step": 2}, "sqrt(x) is undefined"),
        (["1 + x^2", "-y"], {"step": 2}, "blows up"),
        (["-x", "1 - y"], {"section": UPWARD}, "converges to an equilibrium"),
    ],
)
def test_a_failure_is_named(field, ending, reason, count):
    dimension = 1 if "section" in ending else 2
    system = make_flow("x y", field, [[0, 1]] * dimension, **ending)
    orbits = integrate_points(system, np.full((count, dimension), 0.5), low_accuracy=True)
    assert np.isnan(orbits.images).all()
    assert [reason in text for text in orbits.reasons.values()] == [True] * count, orbits.reasons
