"""One validated integration at a fixed precision, which rescales itself and records its steps."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from rigorous.checker.integrator.errors import GrazingError
from rigorous.checker.integrator.initial_value import InitialValueProblem, InitialValueSolver
from rigorous.checker.integrator.model import IntegratorSettings
from rigorous.checker.integrator.solver import ProposedStep
from rigorous.checker.kernel.limits import BUDGET, Budget, Undefined
from rigorous.checker.kernel.verify import FREE_STEPS, STEPS_PER_BYTE
from rigorous.goals.trajectory.diagnosis import SolutionHistory, StepRecord
from rigorous.goals.trajectory.scaling import FieldLinearization
from rigorous.runtime.progress import report_progress
from rigorous.search.integration.accuracy import Accuracy, select_settings

DIVERGENCE_BITS = 24
"""An enclosure has diverged once its radius is above 2^-24 of the scales."""
GAP_BITS = 20
"""Before a switching surface, the gap is so many bits longer than the uncertainty in time."""
_DURATION_BITS = 64
"""The whole duration is about 2^64 units of step length."""
_PROBE_INTERVAL = 8
_DOWNSCALE_NOISE_BITS = 10
_MAX_NOISE_BITS = 14
"""The bits of rounding noise that the integrator's own guard bits absorb."""
_DOWNSCALE_LOSS_BITS = 14
_MAX_DROP_BITS = 12
_BYTES_PER_STEP = 10
_MAX_WORK_FRACTION = 0.8


class Precision(NamedTuple):
    """The `accuracy` of each step, and the `guard_bits` that the field loses to rounding."""

    accuracy: Accuracy
    guard_bits: int

    def create_settings(self, scales: list[int], duration: float) -> IntegratorSettings:
        """Return the settings for variables of size 2^`scales`, over the positive `duration`."""
        # The guard bits are measured, so they replace the allowance for a long duration.
        settings = select_settings(self.accuracy, scales, 1)
        exponent = round(math.log2(duration))
        # A short duration has leading zeros in fixed point.
        bits = max(settings.bits, _DURATION_BITS) + self.guard_bits + max(0, -exponent)
        # At a high order, only an error far below the tolerance lets the next step be longer.
        bits += settings.order // 4
        jacobian_bits = settings.jacobian_bits + self.guard_bits
        step_bits = _DURATION_BITS - exponent
        return settings._replace(bits=bits, jacobian_bits=jacobian_bits, step_bits=step_bits)


@dataclass
class DivergenceError(Exception):
    """The enclosure is too wide to be continued.

    With `is_jacobian_lost`, the cause is the error of the Jacobian rather than its size.
    """

    is_jacobian_lost: bool


@dataclass
class RoundingNoiseError(Exception):
    """The evaluation of the field loses `noise_bits`, which is more than the guard bits."""

    noise_bits: float


@contextmanager
def count_compilation_work() -> Iterator[Budget]:
    """Yield a budget that counts the checker's work in the context, except its transient work."""
    work = Budget(sys.maxsize, discount=Fraction(0))
    token = BUDGET.set(work)
    try:
        yield work
    finally:
        BUDGET.reset(token)


class AdaptiveSolver(InitialValueSolver):
    """A solver whose `segments` let the checker repeat its steps and its changes of scale.

    `accept_step` raises DivergenceError or RoundingNoiseError if `precision` is too low, and
    NotProved if `history` shows that no precision would reach the final time. `work` is the
    active budget of `count_compilation_work`.
    """

    def __init__(
        self,
        problem: InitialValueProblem,
        precision: Precision,
        scales: list[int],
        history: SolutionHistory,
        work: Budget,
    ) -> None:
        settings = precision.create_settings(scales, history.duration)
        super().__init__(problem, settings)
        self.history = history
        self.segments: list[dict[str, Any]] = [{"steps": []}]
        self._precision = precision
        self._work = work
        self._tolerance = 1 << settings.bits - precision.accuracy.solution_bits
        self._decay_rate = 0.0

    def propose_step(self, length: int) -> ProposedStep:
        """Enclose a step of `length`, after setting the gap that a final step would need."""
        if self.model.surfaces:
            settings = self.model.settings
            deviation = max(self._tolerance, *self.chain.deviations)
            self.set_gap(deviation * length << GAP_BITS >> settings.step_bits)
        try:
            return super().propose_step(length)
        except GrazingError:
            self.history.last_grazing_index = len(self.history.records)
            raise

    def accept_step(self, step: ProposedStep) -> None:
        """Advance by `step`, record it, and rescale the variables if they need it."""
        try:
            super().accept_step(step)
        finally:
            # If a crossing fails, this records its time and its point.
            record = self._create_record(step)
            self.history.records.append(record)
        self.segments[-1]["steps"].append(step.taylor.length)
        if self.time is not None:
            return
        if record.deviation_bits > -DIVERGENCE_BITS:
            flow_map = self.chain.compose_all()
            raise DivergenceError(max(flow_map.radii) > max(map(sum, flow_map.sizes)))
        self.history.require_progress()
        step_count = len(self.history.records)
        if step_count < _PROBE_INTERVAL or step_count % _PROBE_INTERVAL == 0:
            text = f"integrating with {self.model.settings.bits} bits"
            report_progress(text, record.time, self.history.duration)
            self._adapt_scales(record.length, may_rescale=step.crossing is None)

    def _create_record(self, step: ProposedStep) -> StepRecord:
        settings = self.model.settings
        one = 1 << settings.bits
        pairs = zip(self.center[: len(self.problem.start)], settings.scales, strict=False)
        length = math.ldexp(step.taylor.length, -settings.step_bits)
        return StepRecord(
            time=self.elapsed / (one << settings.step_bits),
            length=length,
            state=[math.ldexp(value / one, scale) for value, scale in pairs],
            deviation_bits=math.log2(max(self.chain.deviations)) - settings.bits,
            displacement=max(abs(polynomial[1]) for polynomial in step.taylor.polynomials) / one,
            decay=self._decay_rate * length,
        )

    def _adapt_scales(self, length: float, may_rescale: bool) -> None:
        # The step length keeps the rate up where the Jacobian passes through zero.
        linearization = FieldLinearization(self, max(1 / self.history.duration, 1 / (16 * length)))
        self._decay_rate = linearization.compute_decay_rate()
        noise_bits = linearization.noise_bits - self._precision.guard_bits
        # Each bit by which a scale drops may add one to the noise, and adds one to the deviation.
        deviations = self.chain.deviations
        max_deviation = max(self._tolerance << _DOWNSCALE_LOSS_BITS, *deviations)
        max_drops = np.array([math.log2(max_deviation) - math.log2(own) for own in deviations])
        max_drop = min(_MAX_DROP_BITS, _DOWNSCALE_NOISE_BITS - noise_bits)
        scales = linearization.select_scales(max_drops.clip(0, max(0, max_drop)))
        if linearization.needs_scales(scales) and self._can_afford_rescaling():
            if may_rescale:
                self._try_rescaling(scales)
        elif noise_bits > _MAX_NOISE_BITS:
            raise RoundingNoiseError(linearization.noise_bits)

    def _can_afford_rescaling(self) -> bool:
        """Whether the checker, within its work limit, could compile the field once more."""
        allowed_steps = FREE_STEPS + STEPS_PER_BYTE * _BYTES_PER_STEP * len(self.history.records)
        used_steps = self._work.used_steps
        return used_steps + used_steps / len(self.segments) < _MAX_WORK_FRACTION * allowed_steps

    def _try_rescaling(self, scales: list[int]) -> None:
        try:
            self.require_inside_cell()
        except Undefined:
            return
        self.rescale_state(scales)
        self.segments.append({"scales": scales, "steps": []})
