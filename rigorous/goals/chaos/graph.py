"""The nodes of a shadowing graph in floating point: their centers, frames and sizes."""

from dataclasses import dataclass, replace

import numpy as np

from rigorous.core.ragged import Floats, Mask
from rigorous.goals.chaos.dynamics import ScaledDynamics
from rigorous.goals.chaos.frames import compute_path_frames
from rigorous.goals.chaos.saddles import Saddle
from rigorous.goals.chaos.shooting import Cycle

_RELATIVE_MARGIN = 1 / 128
_MAX_SWEEPS = 5000
_MAX_RADIUS_RATIO = 1e8
_MARKER_CANDIDATE_COUNT = 32


@dataclass(frozen=True)
class ShadowingGraph:
    """The `period` nodes of a saddle, and then those of one loop, in scaled coordinates.

    Node i is `centers[i]` + `frames[i]`·z for |z| ≤ 1, and the first `unstable_count` coordinates
    of z are unstable. Node `marker` is far from all others.
    """

    centers: Floats
    frames: Floats
    error_gains: Floats
    """If the image of node i has the errors e, its edges need `error_gains[i]`·e < 1."""
    unstable_count: int
    period: int
    marker: int

    def scale_nodes(self, factor: float) -> ShadowingGraph:
        """Return the graph with the same centers, and nodes that are `factor` times as large."""
        return replace(self, frames=self.frames * factor, error_gains=self.error_gains / factor)

    @property
    def hull_radii(self) -> Floats:
        """The radii of the smallest box with sides along the axes around each node."""
        return np.asarray(abs(self.frames).sum(axis=2))


def build_graph(
    dynamics: ScaledDynamics, saddle: Saddle, loop: Cycle, radius: float
) -> ShadowingGraph | None:
    """Return nodes that satisfy the linearized inequalities with a margin of `radius`, if any do.

    `loop` starts within `radius` of the first point of `saddle`. Its whole laps that are as near
    to the saddle are dropped.
    """
    cycle, period, length = saddle.cycle, saddle.period, len(loop.points)
    is_near = dynamics.measure_distances(loop.points, cycle.points[0]) <= radius
    start = 1 + period * (_count_leading(is_near[::period]) - 1)
    stop = length - period * _count_leading(is_near[length - period :: -period])
    if start >= stop:
        return None
    first, last = saddle.frames.forward[1 % period], saddle.frames.backward[0]
    pairs = saddle.frames, compute_path_frames(loop.jacobians[start:stop], first, last)
    frames = np.concatenate([pair.combine_columns(saddle.unstable_count) for pair in pairs])
    centers = np.vstack([cycle.points, loop.points[start:stop]])
    jacobians = np.concatenate([cycle.jacobians, loop.jacobians[start:stop]])
    # Only the two edges that join the loop to the saddle miss the centers of their targets.
    offsets = np.zeros((len(centers) + 1, centers.shape[1]))
    offsets[-2] = dynamics.subtract_points(loop.points[stop % length], cycle.points[0])
    offsets[-1] = dynamics.subtract_points(cycle.points[1 % period], loop.points[start])
    try:
        edges = _LinearEdges(frames, jacobians, period, saddle.unstable_count)
    except np.linalg.LinAlgError:
        return None
    ratios = edges.solve_radii(offsets / radius)
    if ratios is None:
        return None
    return ShadowingGraph(
        centers=centers,
        frames=frames * radius * ratios[:, None],
        error_gains=edges.compute_error_gains(ratios) / radius,
        unstable_count=saddle.unstable_count,
        period=period,
        marker=_select_marker(dynamics, saddle, centers),
    )


def _count_leading(flags: Mask) -> int:
    return int(np.logical_and.accumulate(flags).sum())


def _select_marker(dynamics: ScaledDynamics, saddle: Saddle, centers: Floats) -> int:
    """Return the index of a point of the loop that is far from all the other `centers`."""
    clearances = saddle.measure_clearances(dynamics, centers[saddle.period :])
    candidates = saddle.period + np.argsort(-clearances, kind="stable")[:_MARKER_CANDIDATE_COUNT]
    distances = dynamics.measure_distances(centers[candidates, None], centers)
    return int(candidates[np.sort(distances, axis=1)[:, 1].argmax()])


class _LinearEdges:
    """The derivatives along the edges of a graph, in `frames` whose columns have length 1.

    Edge i leaves node i, and one more edge leads from node 0 into the loop.
    """

    def __init__(self, frames: Floats, jacobians: Floats, period: int, unstable_count: int) -> None:
        count, k = len(frames), unstable_count
        self.unstable_count = k
        self.sources = np.array([*range(count), 0])
        self.targets = np.array([*range(1, period), 0, *range(period + 1, count), 0, period])
        # Its rows take a displacement at the target to its effect on the inequalities.
        self.projections = np.linalg.inv(frames)[self.targets]
        matrices = self.projections @ jacobians[self.sources] @ frames[self.sources]
        preconditioners = np.linalg.inv(matrices[:, :k, :k])
        self.projections[:, :k] = preconditioners @ self.projections[:, :k]
        self.pullbacks = abs(preconditioners)
        self.couplings = abs(preconditioners @ matrices[:, :k, k:])
        self.stable_rows = abs(matrices[:, k:])

    def solve_radii(self, offsets: Floats) -> Floats | None:
        """Return the least lengths of the frames' columns that leave a margin of 1 on every edge.

        `offsets` has the image of each source's center, less the target's. An unstable radius grows
        with the target's, and a stable one with the source's, so the iteration is monotone.
        """
        k, sources, targets = self.unstable_count, self.sources, self.targets
        shifts = abs(np.matvec(self.projections, offsets))
        radii = np.ones((len(sources) - 1, offsets.shape[1]))
        for _ in range(_MAX_SWEEPS):
            unstable = np.matvec(self.pullbacks, radii[targets, :k]) + shifts[:, :k]
            unstable += np.matvec(self.couplings, radii[sources, k:])
            stable = np.matvec(self.stable_rows, radii[sources]) + shifts[:, k:]
            required = np.zeros(radii.shape)
            np.maximum.at(required[:, :k], sources, unstable)
            np.maximum.at(required[:, k:], targets, stable)
            if (required * (1 + _RELATIVE_MARGIN / 2) + 1 <= radii).all():
                return radii
            radii = required * (1 + _RELATIVE_MARGIN) + 1
            if not radii.max() < _MAX_RADIUS_RATIO:
                break
        return None

    def compute_error_gains(self, radii: Floats) -> Floats:
        """Return for each node the matrix from errors of its image to fractions of the margins."""
        k = self.unstable_count
        own_radii = np.hstack([radii[self.sources, :k], radii[self.targets, k:]])
        margins = 1 + own_radii * _RELATIVE_MARGIN / 4
        gains = abs(self.projections) / margins[..., None]
        gains[0] = np.maximum(gains[0], gains[-1])
        return np.asarray(gains[:-1])
