"""Solve the linear systems of a Newton step, for many orbits of one period at once."""

import numpy as np

from rigorous.core.ragged import Floats, Mask
from rigorous.search.orbits.linear import build_cyclic_matrices

_MAX_GROWTH = 1e7
"""Condensing amplifies rounding error by the norm of the products of Jacobians along the orbit."""
_MIN_ORBITS_FOR_CONDENSING = 16
"""Condensing costs a few NumPy calls per time step, however few orbits there are."""


def solve_newton_steps(jacobians: Floats, defects: Floats) -> Floats:
    """Solve s[t + 1] = J[t] s[t] + d[t], with t modulo the period, for `jacobians` J.

    `defects` and the result have the shape (count, period, n). The Jacobians must be finite.
    """
    if len(defects) < _MIN_ORBITS_FOR_CONDENSING:
        return _solve_by_elimination(jacobians, defects)
    steps, reliable = _solve_by_condensing(jacobians, defects)
    if not reliable.all():
        steps[~reliable] = _solve_by_elimination(jacobians[~reliable], defects[~reliable])
    return steps


def _solve_by_condensing(jacobians: Floats, defects: Floats) -> tuple[Floats, Mask]:
    """Reduce to a system for s[0], in time linear in the period. Also return a reliability mask."""
    count, period, n = defects.shape
    # Orbits are on the last axis, since NumPy is slow on large stacks of small matrices.
    transposed_jacobians, transposed_defects = (
        np.moveaxis(array, 0, -1).copy() for array in (jacobians, defects)
    )
    # s[t] is affine[t] applied to the vector (s[0], 1).
    affine = np.zeros((period + 1, n, n + 1, count))
    affine[0] = np.eye(n, n + 1)[..., None]
    for t in range(period):
        step_jacobians = transposed_jacobians[t]
        previous = affine[t]
        affine[t + 1] = np.einsum("ijc,jkc->ikc", step_jacobians, previous)
        affine[t + 1, :, n] += transposed_defects[t]
    linear, offsets = affine[:, :, :n], affine[:, :, n]
    reliable = np.abs(linear).max(axis=(0, 1, 2)) < _MAX_GROWTH
    condensed = np.eye(n) - np.moveaxis(linear[period], -1, 0)
    reliable &= np.linalg.det(condensed) != 0
    condensed[~reliable] = np.eye(n)
    right_sides = offsets[period].T[..., None]
    initial_steps = np.linalg.solve(condensed, right_sides)[..., 0]
    steps = np.einsum("tijc,jc->tic", linear[:period], initial_steps.T.copy()) + offsets[:period]
    return np.moveaxis(steps, -1, 0), reliable


def _solve_by_elimination(jacobians: Floats, defects: Floats) -> Floats:
    """Solve for all of s at once, which is accurate however unstable the orbit is."""
    matrix = build_cyclic_matrices(jacobians)
    right_sides = defects.reshape(len(defects), -1, 1)
    try:
        steps = np.linalg.solve(matrix, right_sides)
    except np.linalg.LinAlgError:
        steps = np.linalg.pinv(matrix) @ right_sides
    return np.asarray(steps, dtype=np.float64).reshape(defects.shape)
