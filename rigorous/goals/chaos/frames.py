"""Frames along orbits whose first columns span the unstable space, and the rest the stable one."""

from typing import NamedTuple

import numpy as np

from rigorous.core.ragged import Floats

_CONVERGENCE_ITERATE_COUNT = 300


class FramePair(NamedTuple):
    """Orthogonal frames from QR iteration of the Jacobians, and backwards of their transposes."""

    forward: Floats
    backward: Floats

    def combine_columns(self, unstable_count: int) -> Floats:
        """Return frames in which the Jacobians are block diagonal, with triangular blocks.

        The stable space is orthogonal to the first `unstable_count` backward columns, so no
        Jacobian is inverted, and it may be singular.
        """
        unstable, stable = self.forward[..., :unstable_count], self.backward[..., unstable_count:]
        return np.concatenate([unstable, stable], axis=-1)


def create_generic_frame(dimension: int) -> Floats:
    """Return an orthogonal matrix of size `dimension` that is aligned with no coordinate axis."""
    return np.linalg.qr(np.random.default_rng(0).normal(size=(dimension, dimension))).Q


def propagate_frames(matrices: Floats, first: Floats) -> Floats:
    """Return the frame `first`, and its orthonormalized image after each of `matrices` in turn."""
    frames = [first]
    for matrix in matrices:
        frames.append(np.linalg.qr(matrix @ frames[-1]).Q)
    return np.array(frames)


def compute_path_frames(jacobians: Floats, first: Floats, last: Floats) -> FramePair:
    """Return the frames at the points with `jacobians`.

    `first` is the forward frame at the first point, and `last` the backward one after the last.
    """
    forward = propagate_frames(jacobians, first)[:-1]
    return FramePair(forward, propagate_frames(jacobians[::-1].mT, last)[:0:-1])


def compute_cycle_frames(jacobians: Floats) -> FramePair:
    """Return the frames at the points of the cycle with `jacobians`."""
    period, dimension, _ = jacobians.shape
    laps = np.tile(jacobians, (2 + _CONVERGENCE_ITERATE_COUNT // period, 1, 1))
    generic = create_generic_frame(dimension)
    forward, backward = compute_path_frames(laps, generic, generic)
    return FramePair(forward[-period:], backward[:period])
