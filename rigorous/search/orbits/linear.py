"""The linearized multiple-shooting equations of cycles, vectorized in floating point.

The operator L maps a sequence of vectors z_t to the sequence z_{t+1} - A_t·z_t. Arrays are indexed
by cycle, time and coordinate. G bounds |L^-1| entrywise, and R the radii of the Jacobians.
"""

import numpy as np

from rigorous.core.ragged import Floats, Mask

_MAX_POWER = 12
"""The checker tries many more powers, which covers the differences between its bounds and these."""
SAFETY_FACTOR = 1.01


def build_cyclic_matrices(jacobians: Floats) -> Floats:
    """Return the block-cyclic matrix L of each cycle, from its `jacobians` A_t."""
    count, period, n, _ = jacobians.shape
    times = np.arange(period)
    blocks = np.zeros((count, period, n, period, n))
    blocks[:, times, :, times, :] = -np.moveaxis(jacobians, 1, 0)
    blocks[:, times, :, (times + 1) % period, :] += np.eye(n)
    return blocks.reshape(count, period * n, period * n)


def solve_batch(matrices: Floats, right_sides: Floats) -> Floats:
    """Solve `matrices` · X = `right_sides` for each matrix, with NaN where it is singular."""
    with np.errstate(all="ignore"):
        try:
            return np.asarray(np.linalg.solve(matrices, right_sides), dtype=np.float64)
        except np.linalg.LinAlgError:
            singular = np.linalg.slogdet(matrices).sign == 0
            regularized = np.where(singular[:, None, None], np.eye(matrices.shape[1]), matrices)
            return np.where(
                singular[:, None, None], np.nan, np.linalg.solve(regularized, right_sides)
            )


def invert_cyclic_matrices(jacobians: Floats) -> Floats:
    """Return L^-1 for each cycle, from its `jacobians`; NaN where L is singular."""
    matrices = build_cyclic_matrices(jacobians)
    return solve_batch(matrices, np.broadcast_to(np.eye(matrices.shape[1]), matrices.shape))


def bound_krawczyk_radii(
    abs_inverses: Floats, jacobian_radii: Floats, defects: Floats | float, radii: Floats
) -> Floats:
    """Return G·(defects + R·radii), where G is `abs_inverses` and R is `jacobian_radii`."""
    totals = defects + (jacobian_radii @ radii[..., None])[..., 0]
    result: Floats = (abs_inverses @ totals.reshape(len(abs_inverses), -1, 1)).reshape(totals.shape)
    return result


def is_contraction(abs_inverses: Floats, jacobian_radii: Floats, sides: Floats) -> Mask:
    """Return whether a power of G·R strictly reduces the vector `sides`, so a cycle is unique.

    G is `abs_inverses` and R is `jacobian_radii`.
    """
    start = np.broadcast_to(sides, jacobian_radii.shape[:3])
    vector = start
    contracted = np.zeros(len(abs_inverses), dtype=bool)
    with np.errstate(all="ignore"):
        for _ in range(_MAX_POWER):
            vector = SAFETY_FACTOR * bound_krawczyk_radii(abs_inverses, jacobian_radii, 0.0, vector)
            contracted |= (vector < start).all(axis=(1, 2))
            if contracted.all():
                break
    return contracted


def has_unique_winding(abs_jacobians: Floats, widths: Floats, periods: Floats) -> Mask:
    """Return whether each box and the image of its predecessor together span less than a period.

    `abs_jacobians` bounds the derivatives on boxes of these `widths`. A nonperiodic coordinate has
    an infinite entry in `periods`.
    """
    lengths = (abs_jacobians @ widths[..., None])[..., 0] + np.roll(widths, -1, axis=1)
    return np.asarray((SAFETY_FACTOR * lengths < periods).all(axis=(1, 2)))
