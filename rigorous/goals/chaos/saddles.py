"""Hyperbolic unstable cycles, found from the close returns of sampled orbits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.goals.chaos.dynamics import ScaledDynamics
from rigorous.goals.chaos.frames import (
    FramePair,
    compute_cycle_frames,
    create_generic_frame,
    propagate_frames,
)
from rigorous.goals.chaos.shooting import Cycle, refine_cycles

_MAX_SHORT_PERIOD = 12
"""A longer period has one guess, from a part of the orbits."""
_LONG_PERIOD_ORBIT_COUNT = 32
_GUESSES_PER_PERIOD = 4
_GUESS_SEPARATION = 0.1
_MAX_RETURN_GAP = 0.5
_SAME_POINT_DISTANCE = 1e-3
_MIN_RATE = 0.01
"""A cycle with an exponent nearer to 0 per iterate counts as not hyperbolic."""
_MAX_RATE = 40.0
_FRAME_ITERATE_COUNT = 50


@dataclass(frozen=True)
class Saddle:
    """A `cycle` with the Lyapunov `exponents` per iterate, descending, of which one is positive."""

    cycle: Cycle
    exponents: Floats

    @property
    def period(self) -> int:
        return len(self.cycle.points)

    @property
    def unstable_count(self) -> int:
        return int((self.exponents > 0).sum())

    @cached_property
    def frames(self) -> FramePair:
        return compute_cycle_frames(self.cycle.jacobians)

    def measure_clearances(self, dynamics: ScaledDynamics, points: Floats) -> Floats:
        """Return the distance in `dynamics` from each of `points` to the cycle."""
        clearances = np.full(points.shape[:-1], np.inf)
        for point in self.cycle.points:
            clearances = np.minimum(clearances, dynamics.measure_distances(points, point))
        return clearances

    def count_tail_iterates(self, ratio: float) -> int:
        """Return the iterates in which an orbit comes `ratio` times nearer and leaves again."""
        rates = abs(self.exponents[max(self.unstable_count - 1, 0) : self.unstable_count + 1])
        return math.ceil(max(math.log(ratio), 0) * (1 / rates).sum())


def find_saddles(dynamics: ScaledDynamics, orbits: Floats, periods: range) -> list[Saddle]:
    """Return distinct saddles of `dynamics` with `periods`, with the shortest tails first.

    The guesses come from `orbits`, in which entry [t, j] is iterate t of orbit j.
    """
    guesses = [guess for period in periods for guess in _find_returns(dynamics, orbits, period)]
    saddles: list[Saddle] = []
    for cycle in refine_cycles(dynamics, guesses, low_accuracy=True):
        if _is_new_cycle(dynamics, cycle, saddles) and (saddle := classify_cycle(cycle)):
            saddles.append(saddle)
    return sorted(saddles, key=lambda saddle: saddle.count_tail_iterates(1e8) + saddle.period)


def classify_cycle(cycle: Cycle) -> Saddle | None:
    """Return `cycle` as a saddle, or None if it is stable or nearly neutral in some direction."""
    period, dimension = cycle.points.shape
    lap_count = 2 + _FRAME_ITERATE_COUNT // period
    jacobians = np.tile(cycle.jacobians, (2 * lap_count, 1, 1))
    frames = propagate_frames(jacobians, create_generic_frame(dimension))
    stretches = abs(np.vecdot(frames[1:], jacobians @ frames[:-1], axis=1))
    exponents = np.log(stretches[lap_count * period :].clip(math.exp(-_MAX_RATE))).mean(axis=0)
    if exponents.max() < 0 or abs(exponents).min() < _MIN_RATE:
        return None
    return Saddle(cycle, -np.sort(-exponents))


def _find_returns(dynamics: ScaledDynamics, orbits: Floats, period: int) -> list[Floats]:
    """Return segments of `orbits` of length `period` that nearly close, and are far apart."""
    if period >= len(orbits):
        return []
    is_short = period <= _MAX_SHORT_PERIOD
    orbits = orbits if is_short else orbits[:, :_LONG_PERIOD_ORBIT_COUNT]
    starts = orbits[:-period]
    gaps = np.nan_to_num(dynamics.measure_distances(orbits[period:], starts), nan=np.inf)
    segments = []
    for _ in range(_GUESSES_PER_PERIOD if is_short else 1):
        time, orbit = np.unravel_index(gaps.argmin(), gaps.shape)
        if gaps[time, orbit] > _MAX_RETURN_GAP:
            break
        segments.append(orbits[time : time + period, orbit])
        if is_short:
            for point in segments[-1]:
                gaps[dynamics.measure_distances(starts, point) < _GUESS_SEPARATION] = np.inf
    return segments


def _is_new_cycle(dynamics: ScaledDynamics, cycle: Cycle, known: Sequence[Saddle]) -> bool:
    """Return whether `cycle` has its length as its least period, and is not among `known`."""
    same_period = [each.cycle.points for each in known if each.period == len(cycle.points)]
    others = np.vstack([cycle.points[1:], *same_period])
    return bool((dynamics.measure_distances(others, cycle.points[0]) > _SAME_POINT_DISTANCE).all())
