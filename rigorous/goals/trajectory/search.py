"""Find the precision at which the validated integrator encloses a solution to the stated digits.

The first integration allows for a small loss of accuracy. If its enclosure diverges, the rate at
which it widened gives the precision of the next.
"""

import math
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np

from rigorous.certificate.encoding import Json
from rigorous.certificate.parts import ProofPart, encode_proof_header
from rigorous.certificate.systems import encode_ode
from rigorous.checker.evidence.initial_value import parse_initial_value_problem
from rigorous.checker.integrator.errors import EnclosureError, SlidingError
from rigorous.checker.integrator.initial_value import InitialValueProblem, InitialValueSolver
from rigorous.checker.integrator.model import MAX_INTEGRATOR_BITS, MAX_SCALE
from rigorous.checker.kernel.limits import Rejected, Undefined
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box
from rigorous.goals.trajectory.attempt import (
    GAP_BITS,
    AdaptiveSolver,
    DivergenceError,
    Precision,
    RoundingNoiseError,
    count_compilation_work,
)
from rigorous.goals.trajectory.claims import TrajectoryClaim, round_side_outward
from rigorous.goals.trajectory.diagnosis import SolutionHistory
from rigorous.goals.trajectory.scaling import FieldLinearization
from rigorous.numerics.systems.ode import OdeSystem
from rigorous.numerics.systems.start import Start
from rigorous.runtime.budget import Budget, OutOfBudget
from rigorous.runtime.progress import logger
from rigorous.search.integration.accuracy import Accuracy
from rigorous.search.integration.step_planner import StepLimitError, plan_steps

_MAX_ATTEMPTS = 12
_MIN_TARGET_BITS = 32
_INITIAL_LOSS_BITS = 28
_JACOBIAN_BITS = 32
_WORD_JACOBIAN_BITS = 20
"""With so few bits the Jacobian fits in machine words, which matters with many variables."""
_MAX_SMALL_DIMENSION = 8
_PROBE_GUARD_BITS = 1024
_INITIAL_DROP_BITS = 20
_FREE_NOISE_BITS = 8
_RETRY_BITS = 32
_RATE_INCREASE = 2.0**12
_MAX_RATE = 2.0**40
"""In units of the reciprocal of the duration."""
_MARGIN_BITS = 6
_LOSS_SAFETY_FACTOR = 1.2
_MAX_PRECISION_RATIO = 3
"""One divergence at most triples the precision, since a loss of accuracy may be transient."""


class Duration(NamedTuple):
    """An exact number or a constant `formula` in the certificate's grammar, and its value."""

    formula: str
    estimate: float


def prove_trajectory(
    system: OdeSystem, duration: Duration, digits: int, budget: Budget
) -> ProofPart:
    """Enclose the solution from the start of `system` after `duration`.

    Args:
        system: An equation with a start, and with no parameter range.
        duration: The final time, which may be negative.
        digits: Each side of the claimed box is at most 10^-digits wide.
        budget: The time limit.

    Returns:
        The proof, with its claim `trajectory`.

    Raises:
        NotProved: If the solution cannot be followed that far, or the time limit is reached.
    """
    start = cast(Start, system.start)
    direction = 1 if duration.estimate > 0 else -1
    proof = encode_proof_header("initial-value", {})
    proof |= {"start": list(start.formulas), "duration": duration.formula, "direction": direction}
    try:
        problem = parse_initial_value_problem(encode_ode(system), proof, [])
        search = _PrecisionSearch(problem, system, abs(duration.estimate), digits, budget)
        evidence, box = search.integrate_to_digits()
    except Rejected as error:
        raise NotProved(f"the integrator cannot take this problem: {error}") from None
    rounded = tuple(round_side_outward(side, digits) for side in box)
    claim = TrajectoryClaim(start.formulas, duration.formula, rounded)
    return ProofPart(proof | evidence, [(claim, {})])


class _PrecisionSearch:
    """Integrates `problem` repeatedly, and raises `precision` by what each attempt lacked."""

    def __init__(
        self,
        problem: InitialValueProblem,
        system: OdeSystem,
        duration: float,
        digits: int,
        budget: Budget,
    ) -> None:
        self.problem, self.duration, self.budget = problem, duration, budget
        self.variables = system.variables
        self.digits = digits
        self.history = self._create_history()
        self.previous_time = -math.inf
        """The time at which the previous attempt failed."""
        self.start = cast(Start, system.start)
        self._probe_start(1 / duration)

    def integrate_to_digits(self) -> tuple[Json, Box]:
        """Return the keys of the proof that describe the integration, and its final enclosure."""
        # Rounding outward to one more decimal place adds at most a fifth of 10^-digits.
        max_width = Fraction(4, 5) / 10**self.digits
        for _ in range(_MAX_ATTEMPTS):
            self.history = self._create_history()
            try:
                evidence, box = self._integrate_once()
            except (DivergenceError, RoundingNoiseError, Undefined) as error:
                self._handle_failure(error)
                self.previous_time = self.history.time_reached
                continue
            except OutOfBudget as error:
                raise error.with_context(f"at {self.history.format_time()}") from None
            excess = max(high - low for low, high in box) / max_width
            if excess <= 1:
                return evidence, box
            self._add_bits(math.ceil(excess).bit_length() + _MARGIN_BITS)
        raise NotProved(
            f"the enclosure is still too wide at {self.history.format_time()} after "
            f"{_MAX_ATTEMPTS} integrations of increasing precision",
            "choose a shorter duration",
        )

    def _create_history(self) -> SolutionHistory:
        return SolutionHistory(self.variables, self.duration, self.problem.direction)

    def _probe_start(self, min_rate: float) -> None:
        """Set the initial `scales`, `precision` and `rate`, which is at least `min_rate`."""
        largest = max(map(abs, self.start.estimate)) or 1
        sizes = [abs(value) or largest for value in self.start.estimate]
        sizes += [1 / min_rate] * self.problem.field.has_time
        exponents = np.log2(sizes).round().clip(-MAX_SCALE, MAX_SCALE)
        self.scales = [int(exponent) for exponent in exponents]
        try:
            _, linearization = self._linearize_start(min_rate)
            self.scales = linearization.select_scales(np.full(len(sizes), _INITIAL_DROP_BITS))
            solver, linearization = self._linearize_start(min_rate)
        except Undefined as error:
            raise self.history.diagnose_error(error) from None
        self.rate = linearization.rate
        max_scale = max(self.scales[: len(self.variables)])
        target_bits = math.ceil(self.digits * math.log2(10)) + max_scale
        loss_bits = _INITIAL_LOSS_BITS + GAP_BITS * bool(solver.model.surfaces)
        self.target_bits = max(target_bits, _MIN_TARGET_BITS)
        is_small = len(self.variables) <= _MAX_SMALL_DIMENSION
        jacobian_bits = _JACOBIAN_BITS if is_small else _WORD_JACOBIAN_BITS
        accuracy = Accuracy(self.target_bits + loss_bits, jacobian_bits)
        guard_bits = max(0, math.ceil(linearization.noise_bits) - _FREE_NOISE_BITS)
        self.precision = Precision(accuracy, guard_bits)

    def _linearize_start(self, min_rate: float) -> tuple[InitialValueSolver, FieldLinearization]:
        precision = Precision(Accuracy(_MIN_TARGET_BITS, _JACOBIAN_BITS), _PROBE_GUARD_BITS)
        settings = precision.create_settings(self.scales, self.duration)
        solver = InitialValueSolver(self.problem, settings)
        return solver, FieldLinearization(solver, min_rate)

    def _integrate_once(self) -> tuple[Json, Box]:
        settings = self.precision.create_settings(self.scales, self.duration)
        if settings.bits > MAX_INTEGRATOR_BITS:
            raise self._create_precision_error(settings.bits)
        logger.info("integrating with %d bits, at order %d", settings.bits, settings.order)
        first_length = int(math.ldexp(1 / (4 * self.rate), settings.step_bits)) | 1
        with count_compilation_work() as work:
            solver = AdaptiveSolver(self.problem, self.precision, self.scales, self.history, work)
            plan_steps(solver, self.precision.accuracy, first_length, self.budget)
        evidence = {"settings": settings._asdict(), "segments": solver.segments, "gap": solver.gap}
        return evidence, tuple(solver.enclose_final_state())

    def _handle_failure(self, error: DivergenceError | RoundingNoiseError | Undefined) -> None:
        """Raise `precision` for another attempt, or raise NotProved if none can avoid `error`."""
        history = self.history
        match error:
            case RoundingNoiseError(noise_bits):
                # Noise that has grown once usually keeps growing.
                self.precision = self.precision._replace(guard_bits=math.ceil(2 * noise_bits))
            case DivergenceError(is_jacobian_lost=True):
                self._add_bits(_RETRY_BITS, _RETRY_BITS // 2)
            case DivergenceError():
                self._allow_for_divergence()
            case StepLimitError():
                raise NotProved(f"at {history.format_time()}, {error}", "choose a shorter duration")
            case EnclosureError() if not history.records and self.rate * self.duration < _MAX_RATE:
                # The Jacobian at the start may vanish, and so hide the field's time scale.
                self._probe_start(self.rate * _RATE_INCREASE)
            case Undefined():
                is_repeated = math.isclose(history.time_reached, self.previous_time, rel_tol=0.02)
                if is_repeated or isinstance(error, SlidingError):
                    raise history.diagnose_error(error) from None
                self._add_bits(_RETRY_BITS, _RETRY_BITS)

    def _allow_for_divergence(self) -> None:
        solution_bits = self.precision.accuracy.solution_bits
        lost_bits = solution_bits + self.history.records[-1].deviation_bits
        remaining_bits = self.history.estimate_remaining_loss()
        required_bits = self.target_bits + lost_bits + remaining_bits
        # More bits took the enclosure proportionally further, so the loss is no transient.
        is_steady = self.history.time_reached > 2 * self.previous_time > 0
        if is_steady and MAX_INTEGRATOR_BITS < required_bits < math.inf:
            raise self._create_precision_error(required_bits)
        required_bits += (_LOSS_SAFETY_FACTOR - 1) * remaining_bits + 2 * _MARGIN_BITS
        next_bits = min(required_bits, _MAX_PRECISION_RATIO * solution_bits)
        self._add_bits(math.ceil(next_bits) - solution_bits, _MARGIN_BITS)

    def _add_bits(self, solution_bits: int, jacobian_bits: int = 0) -> None:
        accuracy = self.precision.accuracy.add_bits(solution_bits, jacobian_bits)
        self.precision = self.precision._replace(accuracy=accuracy)

    def _create_precision_error(self, bits: float) -> NotProved:
        return NotProved(
            f"nearby solutions diverge too quickly: the enclosure reached "
            f"{self.history.format_time()}, and the whole duration needs about {bits:,.0f} bits, "
            f"over the limit of {MAX_INTEGRATOR_BITS:,}",
            "choose a shorter duration",
        )
