"""Long cycles that follow a saddle for many laps and make one excursion away from it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.goals.chaos.dynamics import ScaledDynamics
from rigorous.goals.chaos.saddles import Saddle
from rigorous.goals.chaos.sampling import iterate_orbits
from rigorous.goals.chaos.shooting import Cycle, refine_cycles

MAX_FLOW_LOOP_LENGTH = 500
MAX_MAP_LOOP_LENGTH = 4000
_ENDPOINT_COUNT = 1500
_GUESS_COUNT = 4
_FIRST_APPROACH = 1e-3
_MIN_CLEARANCE = 0.01
_CLEARANCE_PER_GAP = 3.0
_LENGTH_PENALTY = 0.1
"""An excursion that is longer by one iterate must have a gap smaller by this fraction."""
_FLOW_LAUNCH_SHAPE = 24, 128
_MAP_LAUNCH_SHAPE = 300, 512
_MAX_EXTENSIONS = 4
_MIN_LOW_ACCURACY_GAP = 1e-5


class Excursion(NamedTuple):
    """An orbit segment whose first point, and last image, are within `gap` of a saddle's first."""

    points: Floats
    gap: float


def launch_orbits(dynamics: ScaledDynamics, saddle: Saddle) -> Floats:
    """Return orbits of `dynamics` along the unstable manifold of `saddle`, by time and orbit."""
    length, count = _FLOW_LAUNCH_SHAPE if dynamics.is_flow else _MAP_LAUNCH_SHAPE
    rng = np.random.default_rng(0)
    basis = saddle.frames.forward[0, :, : saddle.unstable_count]
    distances = 10 ** rng.uniform(-3.5, -1.5, (count, 1))
    offsets = distances * rng.normal(size=(count, saddle.unstable_count)) @ basis.T
    return iterate_orbits(dynamics, saddle.cycle.points[0] + offsets, length).points


def iterate_loops(dynamics: ScaledDynamics, saddle: Saddle, orbits: Floats) -> Iterator[Cycle]:
    """Yield loops of `saddle` along excursions of `orbits`, from their points nearest to it."""
    guesses = []
    for excursion in _find_excursions(dynamics, saddle, orbits):
        laps = _repeat_saddle(saddle, excursion.gap / _FIRST_APPROACH)
        if len(laps) + len(excursion.points) <= _get_max_length(dynamics):
            guesses.append(np.vstack([laps, excursion.points]))
    cycles = refine_cycles(dynamics, guesses, low_accuracy=True)
    for cycle in sorted(cycles, key=lambda cycle: len(cycle.points)):
        clearances = saddle.measure_clearances(dynamics, cycle.points)
        if clearances.max() > max(_MIN_CLEARANCE, 10 * clearances.min()):
            yield _rotate_loop(dynamics, saddle, cycle)


def extend_loop(
    dynamics: ScaledDynamics, saddle: Saddle, loop: Cycle, distance: float
) -> Cycle | None:
    """Return `loop` at full accuracy, with laps added until it is within `distance` of `saddle`.

    The result is None if Newton's method fails, or the loop becomes too long.
    """
    for _ in range(_MAX_EXTENSIONS):
        gap = float(dynamics.measure_distances(loop.points[0], saddle.cycle.points[0]))
        guess = loop.points
        if gap > distance:
            guess = np.vstack([_repeat_saddle(saddle, 4 * gap / distance), guess])
        if len(guess) > _get_max_length(dynamics):
            return None
        guesses = [guess]
        if gap > _MIN_LOW_ACCURACY_GAP and dynamics.is_flow:
            # The joints of the new laps are corrected at a fraction of the cost.
            guesses = [each.points for each in refine_cycles(dynamics, guesses, low_accuracy=True)]
        cycles = refine_cycles(dynamics, guesses)
        if not cycles:
            return None
        loop = _rotate_loop(dynamics, saddle, cycles[0])
        if dynamics.measure_distances(loop.points[0], saddle.cycle.points[0]) <= distance:
            return loop
    return None


def _get_max_length(dynamics: ScaledDynamics) -> int:
    return MAX_FLOW_LOOP_LENGTH if dynamics.is_flow else MAX_MAP_LOOP_LENGTH


def _repeat_saddle(saddle: Saddle, ratio: float) -> Floats:
    """Return the laps of `saddle`, at least one, that bring a loop `ratio` times nearer to it."""
    lap_count = 1 + saddle.count_tail_iterates(max(ratio, 1)) // saddle.period
    return np.tile(saddle.cycle.points, (lap_count, 1))


def _rotate_loop(dynamics: ScaledDynamics, saddle: Saddle, loop: Cycle) -> Cycle:
    first = int(dynamics.measure_distances(loop.points, saddle.cycle.points[0]).argmin())
    return Cycle(np.roll(loop.points, -first, axis=0), np.roll(loop.jacobians, -first, axis=0))


def _find_excursions(dynamics: ScaledDynamics, saddle: Saddle, orbits: Floats) -> list[Excursion]:
    """Return the segments of `orbits` that best leave `saddle` and return, one per orbit."""
    distances = dynamics.measure_distances(orbits, saddle.cycle.points[0])
    distances = np.nan_to_num(distances, nan=np.inf)
    clearances = saddle.measure_clearances(dynamics, orbits)
    threshold = np.sort(distances, axis=None)[:_ENDPOINT_COUNT].max()
    # The penalty is per iterate of a strongly unstable saddle, and less for a weaker one.
    penalty = _LENGTH_PENALTY * min(1, saddle.exponents[0])
    candidates = []
    for orbit in range(orbits.shape[1]):
        own = distances[:, orbit]
        times = np.flatnonzero((own <= threshold) & np.isfinite(own))
        if len(times) < 2:
            continue
        peaks = np.maximum.reduceat(clearances[: times[-1], orbit], times[:-1])
        # Entry [i, j] is about the segment from times[i] up to times[j + 1].
        heights = np.maximum.accumulate(np.triu(np.tile(peaks, (len(peaks), 1))), axis=1)
        gaps = np.maximum.outer(own[times[:-1]], own[times[1:]])
        lengths = times[1:] - times[:-1, None]
        scores = np.log(gaps.clip(_FIRST_APPROACH)) + penalty * lengths
        scores[heights <= np.maximum(_CLEARANCE_PER_GAP * gaps, _MIN_CLEARANCE)] = np.inf
        first, last = np.unravel_index(scores.argmin(), scores.shape)
        if np.isfinite(scores[first, last]):
            points = orbits[times[first] : times[last + 1], orbit]
            candidates.append((scores[first, last], Excursion(points, gaps[first, last])))
    candidates.sort(key=lambda candidate: candidate[0])
    return [excursion for _, excursion in candidates[:_GUESS_COUNT]]
