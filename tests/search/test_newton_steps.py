"""The linear equations of Newton's method on whole orbits."""

import numpy as np
import pytest

from rigorous.search.orbits.newton_steps import solve_newton_steps


def compute_residuals(jacobians, defects):
    steps = solve_newton_steps(jacobians, defects)
    images = (jacobians @ steps[..., None])[..., 0] + defects
    return abs(np.roll(steps, -1, axis=1) - images).max(axis=(1, 2)) / abs(steps).max(axis=(1, 2))


@pytest.mark.parametrize("count", [1, 50])
@pytest.mark.parametrize("period", [1, 2, 9])
@pytest.mark.parametrize("n", [1, 2, 4])
def test_the_steps_solve_their_equations(count, period, n):
    rng = np.random.default_rng(0)
    jacobians = rng.normal(size=(count, period, n, n))
    assert compute_residuals(jacobians, rng.normal(size=(count, period, n))).max() < 1e-8


def test_strongly_and_weakly_unstable_orbits_are_solved_in_one_batch():
    expansion_rates = np.geomspace(1.01, 1000, 40)
    jacobians = np.array([[[[rate, 1], [0, 0.5]]] * 30 for rate in expansion_rates])
    defects = np.random.default_rng(0).normal(size=(40, 30, 2))
    assert compute_residuals(jacobians, defects).max() < 1e-7


def test_a_singular_system_does_not_affect_the_rest_of_the_batch():
    jacobians = np.full((40, 3, 1, 1), 2.0)
    jacobians[7] = 1
    defects = np.random.default_rng(0).normal(size=(40, 3, 1))
    assert np.isfinite(solve_newton_steps(jacobians, defects)).all()
    assert np.delete(compute_residuals(jacobians, defects), 7).max() < 1e-12
