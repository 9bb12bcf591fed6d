"""Close returns of a trajectory to one of its own points."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rigorous.core.ragged import Floats, Ints
from rigorous.search.completion.trajectories import FloatField, Trajectory

CLOSE_RETURN = 0.02
"""The gap of a return that indicates a nearby periodic orbit, stable or not."""
LOOSE_RETURN = 0.25
_PERIODIC_RETURN = 0.002
_MAX_SUBHARMONIC = 8
_MIN_REPEAT_COUNT = 5
_ANCHOR_COUNT = 24
_MAX_LOOP_POINTS = 8_000


class Loop(NamedTuple):
    """A trajectory that was closed across `gap`, a distance relative to its diameter."""

    trajectory: Trajectory
    gap: float


def find_cycle(field: FloatField, solution: Trajectory) -> Trajectory | None:
    """Return one period of `solution` of `field`, if its last two fifths are periodic."""
    backward = solution.select_tail(0.4).reverse_time()
    # A variable that decays to 0 is measured by its former amplitude, or it would never recur.
    min_scales = np.where(field.periods > 0, 0, solution.extent / 100)
    scales = np.maximum(backward.compute_scales(field.periods), min_scales)
    indices, gaps = _find_returns(field, backward, scales)
    indices = indices[gaps < _PERIODIC_RETURN]
    if len(indices) < 2:
        return None
    intervals = np.diff([backward.times[0], *backward.times[indices], backward.times[-1]])
    if intervals.max() > 1.2 * intervals[0]:
        return None
    return _close_loop(field, backward[: indices[0] + 1]).reverse_time()


def is_phase_locked(field: FloatField, solution: Trajectory, forcing_period: float) -> bool:
    """Return whether all of `solution` of `field` repeats after a few times `forcing_period`."""
    # The samples include the last point, since a solution may blow up within one period.
    times = np.arange(solution.times[-1], solution.times[0], -forcing_period)
    samples = solution.interpolate_points(times)
    scales = solution.compute_scales(field.periods)
    for period in range(1, min(_MAX_SUBHARMONIC, len(times) // _MIN_REPEAT_COUNT) + 1):
        gaps = field.wrap_displacements(samples - samples[np.arange(len(times)) % period])
        if np.abs(gaps / scales).max() < _PERIODIC_RETURN:
            return True
    return False


def find_loop(
    field: FloatField, solution: Trajectory, max_gap: float, max_returns: int
) -> Loop | None:
    """Return the start of `solution` of `field`, up to its first return within `max_gap`.

    Only the first `max_returns` returns count, and one within `CLOSE_RETURN` is preferred.
    """
    segment = solution[:_MAX_LOOP_POINTS]
    indices, gaps = _find_returns(field, segment, segment.compute_scales(field.periods))
    for limit in (CLOSE_RETURN, max_gap):
        if len(matches := np.flatnonzero(gaps[:max_returns] < limit)):
            arc = segment[: indices[matches[0]] + 1]
            return Loop(_close_loop(field, arc), float(gaps[matches[0]]))
    return None


def find_transient_loop(
    field: FloatField, solution: Trajectory, max_gap: float, max_returns: int
) -> Loop | None:
    """Return the first loop along `solution` whose gap is a local minimum; see `find_loop`."""
    best = None
    for anchor in np.linspace(0, len(solution.times) - 3, _ANCHOR_COUNT, dtype=int):
        loop = find_loop(field, solution[anchor:], max_gap, max_returns)
        if best is not None and (loop is None or loop.gap > best.gap):
            break
        best = loop
    return best


def passes_near(field: FloatField, trajectory: Trajectory, point: Floats) -> bool:
    """Return whether `trajectory` of `field` comes within a small part of its size of `point`."""
    distances = _measure_segments(
        field, trajectory, point, trajectory.compute_scales(field.periods)
    )
    return bool(distances.min() < 2 * CLOSE_RETURN)


def _close_loop(field: FloatField, arc: Trajectory) -> Trajectory:
    """Return `arc` with its last point moved onto its first, so that no crossing counts twice."""
    points = arc.points.copy()
    displacement = points[-1] - points[0]
    gap = field.wrap_displacements(displacement)
    points[-1] = points[0] + (displacement - gap)
    # A variable that only drifts is still converging to a constant.
    return replace(arc, points=points, noise=np.where(abs(gap) > arc.extent / 2, np.inf, arc.noise))


def _find_returns(field: FloatField, trajectory: Trajectory, scales: Floats) -> tuple[Ints, Floats]:
    """Return the index and the gap of each local minimum of the distance from the first point."""
    distances = _measure_segments(field, trajectory, trajectory.points[0], scales)
    gaps = (distances / np.maximum.accumulate(distances))[1:-1]
    is_minimum = (distances[1:-1] <= distances[:-2]) & (distances[1:-1] < distances[2:])
    indices = np.flatnonzero(is_minimum & (gaps < 0.5))
    return indices + 2, gaps[indices]


def _measure_segments(
    field: FloatField, trajectory: Trajectory, point: Floats, scales: Floats
) -> Floats:
    """Return the distance from `point` to each segment of `trajectory`, in units of `scales`."""
    offsets = field.wrap_displacements(trajectory.points[:-1] - point) / scales
    segments = np.diff(trajectory.points, axis=0) / scales
    fractions = -np.vecdot(offsets, segments) / (np.vecdot(segments, segments) + 1e-300)
    nearest = offsets + fractions.clip(0, 1)[:, None] * segments
    return np.asarray(np.linalg.norm(nearest, axis=1))
