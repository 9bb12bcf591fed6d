"""Estimates of the stable foliation, whose leaves are transverse to the unstable curves.

An exit face along a stable leaf maps along a stable leaf, so almost no length is lost at it. A leaf
is represented by its normal covector. A curve folds where it is nearly tangent to a leaf.
"""

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.search.scaled_map import ScaledMap
from rigorous.search.tables import apply_matrices, dot, norm, normalize_vectors

LOOKAHEAD_STEPS = 8
"""The number of steps from which a leaf is estimated."""


def iterate_tangent_map(
    f: ScaledMap, points: Floats, tangents: Floats, steps: int
) -> tuple[Floats, ...]:
    """Iterate `points` and `tangents` under `f` for `steps` iterates.

    Returns:
        The points, Jacobians and unit tangents, with time as the first axis. After an orbit leaves
        the domain, its Jacobians are the identity.
    """
    orbit, jacobian_history, directions = [points], [], [normalize_vectors(tangents)]
    for _ in range(steps):
        points, jacobians = f.map_points(points)
        pushed = apply_matrices(jacobians, directions[-1])
        is_invalid = ~(norm(pushed) > 0)
        jacobians[is_invalid], pushed[is_invalid] = np.eye(f.dimension), directions[-1][is_invalid]
        is_invalid = np.isnan(orbit[-1][..., 0])
        jacobians[is_invalid], pushed[is_invalid] = np.eye(f.dimension), directions[-1][is_invalid]
        orbit.append(points)
        jacobian_history.append(jacobians)
        directions.append(normalize_vectors(pushed))
    return np.array(orbit), np.array(jacobian_history), np.array(directions)


def pull_back_normals(jacobians: Floats, final_normals: Floats) -> Floats:
    """Return the unit leaf normals at all times, pulling `final_normals` back by `jacobians`."""
    normals = [final_normals]
    for jacobian in jacobians[::-1]:
        normals.append(normalize_vectors(apply_matrices(jacobian.mT, normals[-1])))
    return np.array(normals[::-1])


def estimate_leaf_normals(f: ScaledMap, points: Floats, tangents: Floats) -> Floats:
    """Return the unit normals of the stable leaves of `f` at `points` with unstable `tangents`."""
    if f.dimension == 1:
        return np.ones_like(points)
    _, jacobians, directions = iterate_tangent_map(f, points, tangents, LOOKAHEAD_STEPS)
    result: Floats = pull_back_normals(jacobians, directions[-1])[0]
    return result


def compute_width_factors(
    f: ScaledMap, points: Floats, tangents: Floats, min_factor: float, step_count: int
) -> Floats:
    """Return the factor, at least `min_factor`, on the default h-set width at each of `points`.

    An h-set of width w resolves a fold only down to an angle of about √w between `tangents` and the
    stable leaf. The width is therefore reduced at a fold and in the `step_count` iterates before
    it, to the extent that the contraction of `f` does not reduce it.
    """
    _, jacobians, directions = iterate_tangent_map(
        f, points, tangents, step_count + LOOKAHEAD_STEPS - 3
    )
    sines = dot(pull_back_normals(jacobians, directions[-1]), directions)
    stable_frame = np.eye(f.dimension) / np.sqrt(f.dimension - 1)
    factors = np.ones(points.shape[:-1])
    for time in range(step_count + 1):
        tangent = directions[time]
        stable_frame = stable_frame - tangent[..., :, None] * (tangent[..., None, :] @ stable_frame)
        width = np.sqrt((stable_frame**2).sum(axis=(-1, -2)))
        factors = np.fmin(factors, np.maximum(sines[time] ** 2, min_factor) / width)
        stable_frame = jacobians[time] @ stable_frame
    result: Floats = np.maximum(factors, min_factor)
    return result
