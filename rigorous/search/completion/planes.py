"""Rank the coordinate planes at short decimal offsets as Poincaré sections of some limit sets."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.search.completion.choice import Plane
from rigorous.search.completion.crossings import find_crossings
from rigorous.search.completion.domains import choose_rounding_unit
from rigorous.search.completion.survey import LimitSet, SurveyInput, find_equilibria
from rigorous.search.completion.trajectories import FloatField, Trajectory, evaluate_instructions

_LEVEL_COUNT = 12
_MAX_AXES = 6
_MIN_APERIODIC_CROSSINGS = 3
_FOCUS_BONUS = 2.0
"""A plane through a focus intersects every loop around it, not only those of this trajectory."""
_ANGLE_BONUS = 10.0
"""A rotating angle passes each value once per revolution, on nearby solutions too."""
_PERIOD_BONUS = 50.0
"""For a plane on which a cycle has a period that the goal asks for."""
_CRITICAL_OPERANDS = {"/": 1, "where": 0, "abs": 0, "cbrt": 0}
"""For each operation, the operand at whose zeros it switches or is singular."""


def rank_planes(source: SurveyInput, limit_sets: Sequence[LimitSet], periods: range) -> list[Plane]:
    """Return the best plane for each axis and direction, best first.

    Args:
        source: The flow and its region.
        limit_sets: Every plane crosses the first. Those that cross the most of the others lead.
        periods: The preferred numbers of crossings by a cycle.
    """
    scorers = [_PlaneScorer(source, limit_set, periods) for limit_set in limit_sets]
    ranked = []
    for plane, bonus in _iterate_planes(source, limit_sets[0]):
        if first_score := scorers[0].compute_score(plane):
            scores = [
                first_score,
                *filter(None, (each.compute_score(plane) for each in scorers[1:])),
            ]
            ranked.append((-len(scores), -bonus * min(scores), plane))
    best_planes: dict[tuple[int, int], Plane] = {}
    for *_, plane in sorted(ranked):
        best_planes.setdefault((plane.axis, plane.direction), plane)
    return list(best_planes.values())


class _PlaneScorer:
    """Scores planes for one limit set, with each variable scaled by its amplitude there."""

    def __init__(self, source: SurveyInput, limit_set: LimitSet, periods: range) -> None:
        self.source, self.is_cycle, self.periods = source, limit_set.is_cycle, periods
        self.trajectory = trajectory = limit_set.trajectory
        self.scales = trajectory.compute_scales(source.field.periods)
        self.switching_times = _find_switching_times(source.field, trajectory)
        self.uniform_points = trajectory.resample_uniformly()
        distances = np.linalg.norm(np.diff(self.uniform_points, axis=0) / self.scales, axis=1)
        self.median_speed = np.median(distances) * len(distances) / np.ptp(trajectory.times)
        velocities = trajectory.velocities
        self.is_turning = velocities * np.roll(velocities, 1, axis=0) < 0
        self.is_turning[0] &= self.is_cycle
        self.oscillation_count = self.is_turning.sum(axis=0).max() / 2
        signs = np.sign(trajectory.points)
        self.keeps_sign = (signs == signs[0]).all(axis=0) & trajectory.is_varying

    def compute_score(self, plane: Plane) -> float:
        """Return a number that grows with the quality of `plane`, or 0 if it is useless."""
        trajectory, scales = self.trajectory, self.scales
        crossings = find_crossings(
            trajectory, self.source.field.periods, plane.as_hyperplane(len(scales))
        )
        count = len(crossings.times)
        if count < (1 if self.is_cycle else _MIN_APERIODIC_CROSSINGS):
            return 0
        velocities = crossings.velocities / scales
        speeds = np.linalg.norm(velocities, axis=1)
        sines = np.abs(velocities[:, plane.axis]) / speeds
        intervals = np.diff(crossings.times, append=crossings.times[0] + np.ptp(trajectory.times))
        # A variable that is many orders of magnitude below its amplitude needs more precision.
        smallness = np.abs(crossings.points / scales)[:, self.keeps_sign].min(initial=0.01)
        factors = [
            sines.min(),
            math.sqrt(self._measure_clearance(plane)),
            intervals.mean() / intervals.max(),
            1 / (1 + 10 * self._measure_dwell_time(plane)),
            smallness**0.1,
            self._measure_switching_distance(crossings.times),
            self.source.is_in_region(crossings.points).mean() ** 4,
        ]
        if self.is_cycle:
            # In a fast jump, the error of the crossing time needs far more precision.
            factors.append(min(self.median_speed / speeds.max(), 1) ** 0.3)
            factors.append(_PERIOD_BONUS / count if count in self.periods else 1)
        else:
            # Errors grow exponentially during a return, so a plane should cut every oscillation.
            factors.append((count / max(self.oscillation_count, count)) ** 2)
        return float(np.nan_to_num(math.prod(factors)))

    def _measure_clearance(self, plane: Plane) -> float:
        """Return the scaled distance from `plane` to a turning point, up to a limit."""
        offsets = self.trajectory.points[self.is_turning[:, plane.axis]] - float(plane.level)
        distances = np.abs(self.source.field.wrap_displacements(offsets)[:, plane.axis])
        limit = 0.3 if self.is_cycle else 0.1
        return float((distances / self.scales[plane.axis]).min(initial=limit))

    def _measure_dwell_time(self, plane: Plane) -> float:
        """Return the fraction of the time spent beside `plane`, as on a parallel slow manifold."""
        heights = self.uniform_points[:, plane.axis] - float(plane.level)
        return float(np.mean(np.abs(heights) < self.scales[plane.axis] / 100))

    def _measure_switching_distance(self, times: Floats) -> float:
        """Return 0 for crossings at `times` on a switching surface, rising to 1 away from one."""
        if len(self.switching_times) == 0:
            return 1
        first, second = (
            self.trajectory.interpolate_points(each) for each in (times, self.switching_times)
        )
        offsets = self.source.field.wrap_displacements(first[:, None] - second) / self.scales
        return float(np.clip(np.linalg.norm(offsets, axis=2).min() / 0.1 - 0.1, 0, 1))


def _find_switching_times(field: FloatField, trajectory: Trajectory) -> Floats:
    """Return the times at which `trajectory` crosses a kink, a jump or a zero of a denominator."""
    times = [np.empty(0)]
    for index, (operation, operands, _) in enumerate(field.program.instructions):
        if operation in _CRITICAL_OPERANDS:
            indices = [operands[_CRITICAL_OPERANDS[operation]]]
            [values] = evaluate_instructions(field, indices, trajectory.points)
        elif operation in ("min", "max"):
            values = np.subtract(*evaluate_instructions(field, operands, trajectory.points))
        elif operation == "floor":
            values = evaluate_instructions(field, [index], trajectory.points)[0] % 2 - 0.5
        else:
            continue
        before = np.flatnonzero((values[:-1] < 0) != (values[1:] < 0))
        fractions = values[before] / (values[before] - values[before + 1])
        times.append(trajectory.times[before] + fractions * np.diff(trajectory.times)[before])
    return np.concatenate(times)


def _iterate_planes(source: SurveyInput, limit_set: LimitSet) -> Iterator[tuple[Plane, float]]:
    """Yield candidate planes at rounded levels, each with a multiplier for its score."""
    field, trajectory = source.field, limit_set.trajectory
    scales = trajectory.compute_scales(field.periods)
    foci = [] if limit_set.is_cycle else _find_foci(field, trajectory)
    # With many variables, those whose oscillation is least concentrated in spikes are tried.
    smoothness = np.round(trajectory.deviation / scales, 2)
    axes = np.argsort(-smoothness, kind="stable")
    axes = axes[np.isin(axes, source.section_axes)][:_MAX_AXES]
    for axis in axes[trajectory.is_varying[axes]].tolist():
        rotates = axis in trajectory.list_rotating_axes(field.periods)
        low = 0.0 if rotates else trajectory.points[:, axis].min()
        unit = choose_rounding_unit(scales[axis] / _LEVEL_COUNT)
        first, last = math.ceil(low / unit), math.floor((low + scales[axis]) / unit)
        levels = {k * unit: _ANGLE_BONUS if rotates else 1.0 for k in range(first, last + 1)}
        # Among planes of nearly equal quality, one with a shorter offset is preferred.
        for level in levels:
            is_short = level % choose_rounding_unit(float(10 * unit)) == 0
            levels[level] *= 1 + 0.1 * is_short + 0.2 * (level == 0)
        for focus in foci:
            levels[find_shortest_decimal(focus[axis], scales[axis] / 200)] = _FOCUS_BONUS
        for level, bonus in levels.items():
            yield Plane(axis, level, 1), 1.01 * bonus
            yield Plane(axis, level, -1), bonus


def _find_foci(field: FloatField, trajectory: Trajectory) -> list[Floats]:
    """Return the equilibria with complex eigenvalues in or near the hull of `trajectory`."""
    points, extent = trajectory.points, trajectory.extent
    low, high = points.min(axis=0) - extent / 10, points.max(axis=0) + extent / 10
    foci = []
    for point in find_equilibria(field, [points.mean(axis=0), *points[:: len(points) // 12 + 1]]):
        jacobian = np.nan_to_num(field.evaluate_jacobians(point[None])[0])
        if ((low <= point) & (point <= high)).all() and np.linalg.eigvals(jacobian).imag.any():
            foci.append(point)
    return foci


def find_shortest_decimal(value: float, tolerance: float) -> Fraction:
    """Return the decimal with the fewest digits within `tolerance` of `value`."""
    unit = Fraction(10) ** math.ceil(math.log10(abs(value) + tolerance))
    while abs(round(value / unit) * unit - value) > tolerance:
        unit /= 10
    return round(value / unit) * unit
