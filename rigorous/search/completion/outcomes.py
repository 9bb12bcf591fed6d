"""Integrate one solution until its long-term behavior is known."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rigorous.core.boxes import format_point
from rigorous.core.ragged import Floats
from rigorous.runtime.progress import ActivityEvent, emit_event
from rigorous.search.completion.recurrence import find_cycle, is_phase_locked
from rigorous.search.completion.trajectories import FloatField, Integration, Trajectory

_CHUNK_STEPS = 500
_MAX_STEPS = 10_000
"""A solution that still has a trend gets as many steps again, since that may be a transient."""
_MAX_BACKWARD_STEPS = 2_500
"""Backward solutions serve only to find cycles, and most of them spiral outward."""
_STALL_STEPS = 1_500
"""More than the fast jump of a relaxation oscillation takes."""
_MAX_TIME = 1e15
_MAX_FORCING_PERIODS = 300

type Status = Literal["persists", "converges", "diverges", "undefined", "stalls"]


@dataclass(frozen=True)
class Outcome:
    """The behavior of the solution from `start`, whose last point is `end`.

    `solution` is in the order of integration, and is None if no step succeeded. `cycle` is one
    period of it, if it became periodic.
    """

    status: Status
    start: Floats
    end: Floats
    step_count: int
    solution: Trajectory | None = None
    cycle: Trajectory | None = None


def classify_solution(field: FloatField, start: Floats, forcing_period: float | None) -> Outcome:
    """Integrate `field`, of `forcing_period` or else autonomous, from `start` at time 0."""
    end_time = _MAX_FORCING_PERIODS * forcing_period if forcing_period else _MAX_TIME
    integration = Integration(field, _avoid_singularity(field, start), end_time, forcing_period)
    activity = ActivityEvent(f"following the solution from {format_point(start)}")
    max_steps = _MAX_STEPS if field.time_direction > 0 else _MAX_BACKWARD_STEPS
    while True:
        emit_event(activity)
        integration.take_steps(max(_CHUNK_STEPS, len(integration.times) // 3))
        end, step_count = integration.points[-1], len(integration.times)
        solution = integration.build_trajectory() if step_count > 1 else None
        if solution is None or integration.has_failed:
            return Outcome(_classify_failure(integration), start, end, step_count, solution)
        if not solution.select_tail(1 / 4).is_varying.any():
            return Outcome("converges", start, end, step_count, solution)
        if forcing_period is None:
            if (sink := _find_sink(field, solution)) is not None:
                return Outcome("converges", start, sink, step_count, solution)
            if step_count > 2 * _CHUNK_STEPS and (cycle := find_cycle(field, solution)):
                return Outcome("persists", start, end, step_count, solution, cycle)
        elif is_phase_locked(field, solution.select_tail(3 / 4), forcing_period):
            return Outcome("persists", start, end, step_count, solution)
        if np.ptp(integration.times[-_STALL_STEPS:]) < 1e-3 * integration.times[-1]:
            return Outcome(_classify_failure(integration), start, end, step_count, solution)
        if step_count > max_steps or not integration.is_running:
            status = _classify_trend(solution, field.periods)
            if status == "persists" or step_count > 2 * max_steps or not integration.is_running:
                return Outcome(status, start, end, step_count, solution)


def _avoid_singularity(field: FloatField, start: Floats) -> Floats:
    """Return `start`, or a nearby point if the field is 0/0 there."""
    if np.isfinite(field(0.0, start)).all():
        return start
    return start + 1e-7 * np.where(start == 0, 1, start)


def _classify_failure(integration: Integration) -> Status:
    first_size, last_size = np.abs([integration.points[0], integration.points[-1]]).max(axis=1)
    if last_size > 100 * (1 + first_size):
        return "diverges"
    return "undefined" if integration.is_undefined else "stalls"


def _find_sink(field: FloatField, solution: Trajectory) -> Floats | None:
    """Return a stable equilibrium whose linearization governs the last half of `solution`."""
    points = solution.select_tail(1 / 2).points
    jacobian = field.evaluate_jacobians(points[-1:])[0]
    if not np.isfinite(jacobian).all() or np.linalg.eigvals(jacobian).real.max() >= 0:
        return None
    sink = field.find_equilibrium(points[-1])
    if sink is None or not np.isfinite(jacobian := field.evaluate_jacobians(sink[None])[0]).all():
        return None
    eigenvalues, eigenvectors = np.linalg.eig(jacobian)
    inverse = np.linalg.pinv(eigenvectors)
    offsets = points - sink
    nonlinear_terms = field.evaluate_batch(0.0, points) - offsets @ jacobian.T
    errors = np.linalg.norm(nonlinear_terms @ inverse.T, axis=1)
    decay = -eigenvalues.real.max() * np.linalg.norm(offsets @ inverse.T, axis=1)
    return sink if (errors < decay / 4).all() else None


def _classify_trend(solution: Trajectory, periods: Floats) -> Status:
    """Classify `solution` by the ranges of its variables in the last three quarters of its time."""
    bounds = np.searchsorted(solution.times, solution.times[-1] * np.arange(1, 5) / 4)
    second, third, fourth = (solution[bounds[k] - 1 : bounds[k + 1] + 1] for k in range(3))
    early, middle, late = second.extent, third.extent, fourth.extent
    if ((middle <= 0.8 * early) & (late <= 0.8 * middle))[fourth.is_varying].all():
        return "converges"
    is_expanding = (middle > 1.25 * early) & (late > 1.25 * middle)
    displacement = np.abs(fourth.points.mean(axis=0) - second.points.mean(axis=0))
    is_drifting = (displacement > late) & (late > 0.5 * early)
    is_unbounded = (is_expanding | is_drifting) & fourth.is_varying & (periods == 0)
    return "diverges" if is_unbounded.any() else "persists"
