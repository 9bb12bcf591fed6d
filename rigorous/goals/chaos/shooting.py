"""Newton's method with multiple shooting, on several cycles of different lengths at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from rigorous.core.ragged import Floats
from rigorous.goals.chaos.dynamics import ScaledDynamics

_MAX_CORRECTION = 0.2
_MAX_ITERATIONS = 12
_MAX_STALLED_ITERATIONS = 3


class Cycle(NamedTuple):
    """The scaled `points` of a periodic orbit in order, and the `jacobians` at them."""

    points: Floats
    jacobians: Floats


def refine_cycles(
    dynamics: ScaledDynamics, guesses: Sequence[Floats], low_accuracy: bool = False
) -> list[Cycle]:
    """Return the cycles of `dynamics` to which `guesses` converge, in order, omitting failures.

    With `low_accuracy`, the cycles of a flow have only about 5 digits.
    """
    tolerance = dynamics.get_tolerance(low_accuracy)
    pending, cycles = dict(enumerate(guesses)), dict[int, Cycle]()
    least_sizes, stall_counts = np.full(len(guesses), np.inf), np.zeros(len(guesses))
    for _ in range(_MAX_ITERATIONS):
        if not pending:
            break
        images, jacobians = dynamics.linearize_at(np.vstack(list(pending.values())), low_accuracy)
        ends = np.cumsum([len(points) for points in pending.values()]).tolist()
        for (index, points), end in zip(list(pending.items()), ends, strict=True):
            del pending[index]
            rows = slice(end - len(points), end)
            residuals = dynamics.subtract_points(images[rows], np.roll(points, -1, axis=0))
            corrections = solve_cyclic_system(jacobians[rows], residuals)
            size = abs(corrections).max()
            stall_counts[index] += size > least_sizes[index]
            least_sizes[index] = min(size, least_sizes[index])
            if size < tolerance:
                cycles[index] = Cycle(dynamics.move_points(points, corrections), jacobians[rows])
            elif np.isfinite(size) and stall_counts[index] < _MAX_STALLED_ITERATIONS:
                damping = min(1, _MAX_CORRECTION / size)
                pending[index] = dynamics.move_points(points, damping * corrections)
    return [cycles[index] for index in sorted(cycles)]


def solve_cyclic_system(jacobians: Floats, residuals: Floats) -> Floats:
    """Return d with d[t + 1] − `jacobians`[t]·d[t] = `residuals`[t] cyclically, or else NaN."""
    length, dimension = residuals.shape
    if not (np.isfinite(residuals).all() and np.isfinite(jacobians).all()):
        return np.full(residuals.shape, np.nan)
    offsets = np.arange(length + 1)
    shape = residuals.size, residuals.size
    identities = np.tile(np.eye(dimension), (length, 1, 1))
    shift = scipy.sparse.bsr_array((identities, offsets[1:] % length, offsets), shape=shape)
    diagonal = scipy.sparse.bsr_array((jacobians, offsets[:-1], offsets), shape=shape)
    try:
        factors = scipy.sparse.linalg.splu((shift - diagonal).tocsc())
    except RuntimeError:  # The matrix is singular.
        return np.full(residuals.shape, np.nan)
    return np.asarray(factors.solve(residuals.ravel()).reshape(residuals.shape))
