"""Solutions of a differential equation in floating point, by a solver that handles stiffness."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from rigorous.core.boxes import wrap_displacements
from rigorous.core.exact import Interval
from rigorous.core.ragged import Floats, Mask
from rigorous.numerics.formula.floats import FloatMap
from rigorous.numerics.formula.program import Program

MAX_MAGNITUDE = 1e30
_RELATIVE_TOLERANCE = 1e-6
_POINTS_PER_STEP = 3
_MAX_NEWTON_STEPS = 30


@dataclass(frozen=True)
class FloatField:
    """A vector field at the midpoints of its parameter ranges.

    The inputs of `program` are the variables and then the time. Its first outputs are the field.
    """

    program: Program
    parameters: Mapping[str, Interval]
    periods: Floats
    """The period of each variable, or 0 if it is not periodic."""
    time_direction: int = 1

    @cached_property
    def _map(self) -> FloatMap:
        outputs = self.program.outputs[: len(self.periods)]
        return FloatMap(replace(self.program, outputs=outputs), self.parameters)

    def __call__(self, time: float, point: Floats) -> Floats:
        components = self._map.evaluate_map([*point, np.float64(time)])
        return self.time_direction * np.array(components, dtype=float)

    def evaluate_batch(self, times: Floats | float, points: Floats) -> Floats:
        """Evaluate the field at `times` and the corresponding rows of `points`."""
        return (
            self.time_direction * self._map(np.insert(points, len(self.periods), times, 1))[:, :-1]
        )

    def evaluate_jacobians(self, points: Floats) -> Floats:
        """Return the Jacobian at time 0 and each row of `points`."""
        jacobians = self._map.linearize_at(np.insert(points, len(self.periods), 0, 1))[1]
        return self.time_direction * jacobians[..., :-1]

    def wrap_displacements(self, displacements: Floats) -> Floats:
        """Reduce `displacements` to least magnitude modulo the periods."""
        return wrap_displacements(displacements, tuple(self.periods))

    def find_equilibrium(self, guess: Floats) -> Floats | None:
        """Return the zero of the field to which Newton's method converges from `guess`, if any."""
        point = guess
        for _ in range(_MAX_NEWTON_STEPS):
            try:
                step = np.linalg.solve(self.evaluate_jacobians(point[None])[0], self(0.0, point))
            except np.linalg.LinAlgError:
                return None
            point = point - step
            if not np.abs(point).max() < MAX_MAGNITUDE:
                return None
            if (np.abs(step) <= 1e-9 * (np.abs(point) + np.abs(guess)) + 1e-30).all():
                return np.where(np.abs(point) <= 1e-12 * np.abs(guess), 0.0, point)
        return None


@dataclass(frozen=True)
class Trajectory:
    """A solution segment, sampled densely enough for linear interpolation."""

    times: Floats
    points: Floats
    velocities: Floats
    noise: Floats
    """The amplitude in each variable that integration error alone may sustain near 0."""

    def __getitem__(self, rows: slice) -> Self:
        return replace(
            self, times=self.times[rows], points=self.points[rows], velocities=self.velocities[rows]
        )

    def reverse_time(self) -> Self:
        """Return the same curve as a solution of the opposite field."""
        return replace(self[::-1], times=-self.times[::-1], velocities=-self.velocities[::-1])

    def select_tail(self, fraction: float) -> Self:
        """Return the last `fraction` of the duration, with at least two points."""
        first = np.searchsorted(self.times, self.times[-1] - fraction * np.ptp(self.times))
        return self[max(int(first) - 1, 0) :]

    @cached_property
    def extent(self) -> Floats:
        return np.asarray(np.ptp(self.points, axis=0))

    @cached_property
    def is_varying(self) -> Mask:
        """Whether each variable varies by more than the integration error."""
        return np.asarray(self.extent > 1e-5 * np.abs(self.points).max(axis=0) + self.noise)

    @cached_property
    def deviation(self) -> Floats:
        """Each variable's standard deviation over time, which is insensitive to short spikes."""
        return np.asarray(self.resample_uniformly().std(axis=0))

    def resample_uniformly(self) -> Floats:
        """Return points of the trajectory at equal intervals of time."""
        return self.interpolate_points(np.linspace(self.times[0], self.times[-1], 1999))

    def compute_scales(self, periods: Floats) -> Floats:
        """Return the amplitude of each variable, at most its period; infinite if it is constant."""
        amplitudes = np.where(periods > 0, np.minimum(self.extent, periods), self.extent)
        return np.where(self.is_varying, amplitudes, np.inf)

    def list_rotating_axes(self, periods: Floats) -> tuple[int, ...]:
        """Return the axes on which the trajectory covers a whole nonzero entry of `periods`."""
        return tuple(np.flatnonzero((periods > 0) & (self.extent > 0.999 * periods)).tolist())

    def interpolate_points(self, times: Floats) -> Floats:
        """Return the interpolated points at `times`, one per row."""
        return np.column_stack([np.interp(times, self.times, column) for column in self.points.T])


class Integration:
    """The solution of `field` from `start` at time 0, which `take_steps` extends toward `end_time`.

    `forcing_period` is the period of `field` in time, or None if it is autonomous.
    """

    def __init__(
        self, field: FloatField, start: Floats, end_time: float, forcing_period: float | None
    ) -> None:
        self.field, self.end_time = field, end_time
        self.max_step = forcing_period / 8 if forcing_period else end_time / 100
        self.times, self.points = [0.0], [start]
        self.has_failed = False
        self.is_undefined = False
        self._recent_sizes = np.where(start == 0, 1e-3, np.abs(start))
        self._max_sizes = self._recent_sizes

    @property
    def is_running(self) -> bool:
        return not self.has_failed and self.times[-1] < self.end_time

    def take_steps(self, step_count: int) -> None:
        """Take at most `step_count` steps, with tolerances scaled to the variables."""
        first, time, point = len(self.times) - 1, self.times[-1], self.points[-1]
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            solver = scipy.integrate.LSODA(
                self.field,
                time,
                point,
                self.end_time,
                rtol=_RELATIVE_TOLERANCE,
                atol=self._choose_absolute_tolerances(point),
                max_step=min(self.max_step, self._estimate_half_revolution(time, point)),
            )
            while self.is_running and len(self.times) <= first + step_count:
                solver.step()
                size = np.abs(solver.y).max()
                self.is_undefined = bool(np.isnan(size))
                self.has_failed = not size < MAX_MAGNITUDE or solver.t <= self.times[-1]
                if not self.has_failed:
                    self.times.append(solver.t)
                    self.points.append(solver.y.copy())
        self._recent_sizes = np.abs(self.points[first:]).max(axis=0)
        self._max_sizes = np.maximum(self._max_sizes, self._recent_sizes)

    def build_trajectory(self) -> Trajectory:
        """Return the solution so far, which must have a step, refined by a cubic spline."""
        indices = np.arange(len(self.times))
        positions = np.arange(_POINTS_PER_STEP * indices[-1] + 1) / _POINTS_PER_STEP
        times = np.interp(positions, indices, self.times)
        # In a stiff field the velocities at the points are too inaccurate for Hermite's method.
        spline = scipy.interpolate.CubicSpline(self.times, self.points)
        return Trajectory(times, spline(times), spline(times, 1), 1e-11 * self._max_sizes)

    def _estimate_half_revolution(self, time: float, point: Floats) -> float:
        """Estimate the time for half a revolution of the fastest angle, so no step skips one."""
        durations = self.field.periods / np.abs(self.field(time, point)) / 2
        return float(durations[durations > 0].min(initial=np.inf))

    def _choose_absolute_tolerances(self, point: Floats) -> Floats:
        """Return tolerances that are nearly 0 on an invariant subspace, to preserve signs."""
        on_planes = point * (1 - np.eye(len(point)))
        rates = np.diagonal(self.field.evaluate_batch(1.0, on_planes))
        tolerances = 1e-9 * self._recent_sizes + 1e-14 * self._max_sizes
        keeps_sign = (rates == 0) & (point != 0)
        # Coupled compartments, such as the exposed and the infectious, can decay to 0 together.
        is_vanishing = self._find_invariant_subspace(point)
        if not is_vanishing.all() and ((point > 0) & (rates >= 0))[is_vanishing].all():
            keeps_sign |= is_vanishing
        return np.where(keeps_sign, 1e-100, tolerances)

    def _find_invariant_subspace(self, point: Floats) -> Mask:
        """Return the largest set of variables that stay 0 together, with the others at `point`."""
        is_vanishing = np.ones(len(point), dtype=bool)
        while True:
            is_stationary = self.field(1.0, np.where(is_vanishing, 0.0, point)) == 0
            if is_stationary[is_vanishing].all():
                return is_vanishing
            is_vanishing &= is_stationary


def integrate_solution(
    field: FloatField, start: Floats, end: float, forcing_period: float | None, max_steps: int
) -> Trajectory | None:
    """Integrate `field` from `start` at time 0 to the time `end`, in at most `max_steps` steps.

    The trajectory ends early if the solver fails, and is None if not even one step succeeds.
    """
    integration = Integration(field, start, end, forcing_period)
    integration.take_steps(max_steps)
    return integration.build_trajectory() if len(integration.times) > 1 else None


def evaluate_instructions(field: FloatField, indices: Sequence[int], points: Floats) -> Floats:
    """Return the results of the instructions `indices` of `field` at `points`, one row for each."""
    evaluator = FloatMap(replace(field.program, outputs=tuple(indices)), field.parameters)
    results = evaluator.evaluate_map([*points.T, np.zeros(len(points))])
    return np.array([np.broadcast_to(result, len(points)) for result in results])
