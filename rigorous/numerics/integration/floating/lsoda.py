"""Advance one orbit by SciPy's LSODA, which switches to an implicit method where it is stiff."""

import math
import warnings
from typing import Any

import numpy as np
import scipy

from rigorous.core.ragged import Floats
from rigorous.numerics.integration.floating.progress import BatchProgress, Status

_EVALUATIONS_PER_STEP = 2
_MIN_TEST_INTERVAL = 200
_BISECTIONS = 24
_TOLERANCE_FACTOR = 0.1
"""At equal tolerances, LSODA is less accurate than DOP853."""
_MIN_TOLERANCE = 2.3e-14


def advance_orbit(progress: BatchProgress, orbit: int) -> None:
    """Advance the orbit numbered `orbit` until it ends, fails or reaches a surface."""
    stepper = _Stepper(progress, orbit)
    with warnings.catch_warnings():
        # A failure is reported by the solver's status too.
        warnings.filterwarnings("ignore", "lsoda:", UserWarning)
        while progress.status[orbit] == Status.RUNNING:
            stepper.take_steps(max(_MIN_TEST_INTERVAL, int(progress.evaluations[orbit]) // 20))


class _Stepper:
    """Integrates the flattened extended state of one orbit, in its present modes."""

    def __init__(self, progress: BatchProgress, orbit: int) -> None:
        self._progress = progress
        self._orbit = orbit
        field = self._field = progress.field
        self._modes: list[float] = progress.modes[:, orbit].tolist()
        self._is_floor: list[bool] = field.is_floor.tolist()
        self._jacobian = np.zeros((field.size, field.size))
        self._flat_jacobian = self._jacobian.reshape(-1)
        relative_tolerances = _TOLERANCE_FACTOR * progress.relative_tolerances.ravel()
        self._solver = scipy.integrate.LSODA(
            self._compute_slopes,
            progress.times[orbit],
            progress.extended[..., orbit].flatten(),
            field.duration,
            rtol=relative_tolerances.clip(_MIN_TOLERANCE),
            atol=_TOLERANCE_FACTOR * progress.absolute_tolerances.ravel(),
            jac=self._compute_banded_jacobian,
            lband=field.size - 1,
            uband=field.size - 1,
        )

    def take_steps(self, count: int) -> None:
        """Take up to `count` steps, and record the result and any new status."""
        progress, orbit, solver = self._progress, self._orbit, self._solver
        size = self._field.size
        time, extended = solver.t, solver.y
        times, states = [time], [extended[:size].tolist()]
        status = Status.RUNNING
        while status == Status.RUNNING and len(times) <= count:
            solver.step()
            state = solver.y[:size].tolist()
            if solver.status == "failed" or not math.isfinite(sum(state)):
                status = Status.SINGULARITY
                break
            time, extended = solver.t, solver.y
            if self._find_crossing(state):
                time, extended = self._locate_crossing()
                state = extended[:size].tolist()
                status = Status.CROSSING
            elif solver.status == "finished":
                status = Status.FINISHED
            times.append(time)
            states.append(state)
        progress.extended[..., orbit] = extended.reshape(-1, size)
        self._record_path(np.array(times), np.array(states).T)
        if status in (Status.RUNNING, Status.SINGULARITY):
            progress.detect_failures(np.array([orbit]))
        if progress.status[orbit] == Status.RUNNING:
            progress.status[orbit] = status

    def _record_path(self, times: Floats, states: Floats) -> None:
        progress, orbit = self._progress, self._orbit
        progress.times[orbit] = times[-1]
        progress.step_lengths[orbit] = self._solver.step_size or 0
        progress.evaluations[orbit] += _EVALUATIONS_PER_STEP * len(times)
        progress.minima[:, orbit] = np.minimum(progress.minima[:, orbit], states.min(axis=1))
        progress.maxima[:, orbit] = np.maximum(progress.maxima[:, orbit], states.max(axis=1))
        modes = progress.modes[:, [orbit] * len(times)]
        entry_sizes = self._field.compute_entry_sizes(states, modes)
        progress.entry_integrals[:, orbit] += np.trapezoid(entry_sizes, times)

    def _find_crossing(self, state: list[float]) -> tuple[int, float] | None:
        """Return a surface whose mode is different at `state`, and its next mode."""
        values = self._field.surface_values.evaluate_point(state, self._modes)
        for surface, mode in enumerate(self._modes):
            value = values[surface]
            if not self._is_floor[surface]:
                if value * mode < 0:
                    return surface, -mode
            elif value < mode or value > mode + 1:
                return surface, mode + math.copysign(1, value - mode)
        return None

    def _locate_crossing(self) -> tuple[float, Floats]:
        """Bisect the last step, and return a time and state just after its first crossing."""
        progress, orbit, size = self._progress, self._orbit, self._field.size
        interpolant: Any = self._solver.dense_output()
        low, high, extended = self._solver.t_old, self._solver.t, self._solver.y
        crossing = self._find_crossing(extended[:size].tolist())
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            candidate = interpolant(middle)
            if earlier := self._find_crossing(candidate[:size].tolist()):
                high, extended, crossing = middle, candidate, earlier
            else:
                low = middle
        if crossing is not None:
            progress.surfaces[orbit], progress.next_modes[orbit] = crossing
        return high, extended

    def _compute_slopes(self, time: float, extended: Floats) -> Floats:
        field = self._field
        rows = extended.reshape(-1, field.size)
        outputs = field.linearization.evaluate_point(rows[0].tolist(), self._modes)
        self._flat_jacobian[field.nonzero_entries] = outputs[field.size :]
        slopes = np.dot(rows, self._jacobian.T)
        slopes[0] = outputs[: field.size]
        return slopes.ravel()

    def _compute_banded_jacobian(self, time: float, extended: Floats) -> Floats:
        """Return the diagonal blocks in packed form. The corrector converges without the others."""
        size = self._field.size
        self._compute_slopes(time, extended)
        rows, columns = np.indices((size, size))
        packed = np.zeros((2 * size - 1, size))
        packed[size - 1 + rows - columns, columns] = self._jacobian
        return np.tile(packed, len(extended) // size)
