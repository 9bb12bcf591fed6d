"""Choose the steps of the checker's validated integrator, by running it."""

import math

from rigorous.checker.integrator.errors import EnclosureError
from rigorous.checker.integrator.series import GROWTH_BITS
from rigorous.checker.integrator.solver import OdeSolver, ProposedStep
from rigorous.checker.kernel.limits import Undefined
from rigorous.core.boxes import round_significant
from rigorous.runtime.budget import Budget
from rigorous.search.integration.accuracy import Accuracy

MAX_STEP_COUNT = 200_000
_STIFFNESS_PER_STEP = 4.0
"""The length of a step that stiffness limits, in units of the fastest decay time."""
_SAFETY_FACTOR = 0.95
_MAX_INCREASE = 2.0
_MAX_EXCESS_BITS = 4.0
"""A step is repeated if an error exceeds its tolerance by more than so many bits."""
_MAX_GROWTH_BITS = 12.0
_MAX_ATTEMPTS = 14
_MAX_DEVIATION_BITS = 8
"""A box has diverged once its radius is above 2^-8 of the variables' scales."""


class StepLimitError(Undefined):
    """The integration needs more than MAX_STEP_COUNT steps."""


def describe_excess_stiffness(stiffness: float) -> str | None:
    """Return why an orbit with the `FloatOrbits.stiffness` given cannot be enclosed, if so."""
    step_count = stiffness / _STIFFNESS_PER_STEP
    if not step_count > MAX_STEP_COUNT:
        return None
    rounded_count = int(round_significant(step_count))
    return (
        f"the equation is too stiff there: one iterate would need about {rounded_count:,} "
        f"validated steps, and the limit is {MAX_STEP_COUNT:,}"
    )


def plan_steps(
    solver: OdeSolver, accuracy: Accuracy, first_length: int, budget: Budget
) -> list[int]:
    """Run `solver` to its end, with steps about as long as `accuracy` allows.

    Args:
        solver: A solver at its start, whose settings are those of `accuracy`.
        accuracy: The local errors to aim at.
        first_length: A guess at the length of the first step.
        budget: The time limit.

    Returns:
        The lengths of the steps. From them the checker gets the same enclosure as `solver` has.

    Raises:
        Undefined: If no steps are found that enclose the solutions.
    """
    lengths: list[int] = []
    length = first_length
    max_deviation = 1 << solver.model.settings.bits - _MAX_DEVIATION_BITS
    while solver.time is None:
        budget.check_time()
        if len(lengths) == MAX_STEP_COUNT:
            raise StepLimitError(f"the integration needs over {MAX_STEP_COUNT:,} steps")
        if max(solver.chain.deviations) > max_deviation:
            raise EnclosureError("the enclosure of the solutions diverges")
        step, factor = _find_step(solver, length, accuracy)
        solver.accept_step(step)
        lengths.append(step.taylor.length)
        length = _scale_length(step.taylor.length, factor)
    return lengths


def _find_step(solver: OdeSolver, length: int, accuracy: Accuracy) -> tuple[ProposedStep, float]:
    """Return a valid step of at most `length`, and the factor by which to scale the next."""
    attempts = 0
    while True:
        attempts += 1
        is_last_attempt = attempts == _MAX_ATTEMPTS or length == 1
        try:
            step = solver.propose_step(length)
        except Undefined:
            if is_last_attempt:
                raise
            length = _scale_length(length, 0.4)
            continue
        excess, factor = _measure_step(step, accuracy)
        if excess <= _MAX_EXCESS_BITS:
            return step, factor
        if is_last_attempt:
            raise EnclosureError("rounding errors exceed the tolerance of a step")
        length = _scale_length(length, factor)


def _measure_step(step: ProposedStep, accuracy: Accuracy) -> tuple[float, float]:
    """Return by how many bits the errors exceed `accuracy`, and the step factor that meets it."""
    taylor, settings = step.taylor, step.taylor.settings
    growth = math.log2(taylor.growth) - GROWTH_BITS
    solution = math.log2(taylor.defect) + growth - settings.bits + accuracy.solution_bits
    # Only truncation is counted for the Jacobian: shorter steps reduce neither the rounding errors
    # nor its variation over the box. Both polynomials are cut at the Jacobian's order.
    shift = settings.bits - settings.jacobian_bits
    dropped = [abs(p[settings.jacobian_order + 1]) >> shift for p in taylor.polynomials]
    truncation = max(taylor.truncation_error, *dropped, 1)
    jacobian = math.log2(truncation) + growth - settings.jacobian_bits + accuracy.jacobian_bits
    # The growth bound is exponential in the step, which raises the effective order.
    stiffness = 1 + growth * math.log(2)
    solution_exponent = solution / (settings.order + stiffness)
    jacobian_exponent = jacobian / (settings.jacobian_order + stiffness)
    factor = _SAFETY_FACTOR * 2 ** -max(solution_exponent, jacobian_exponent)
    if truncation <= 4:
        # The estimate is at the rounding level, and so says nothing of how long the step may be.
        factor = max(factor, min(1.1, _SAFETY_FACTOR * 2**-solution_exponent))
    factor = min(factor, _MAX_INCREASE, _MAX_GROWTH_BITS / max(growth, 1))
    return max(solution, jacobian), max(factor, 0.1)


def _scale_length(length: int, factor: float) -> int:
    """An odd length is unlikely to end exactly on a surface."""
    scaled = length * round(factor * 1024) >> 10
    # Rounding down must not keep a very short step from growing.
    return (max(scaled, length + 1) if factor > 1 else scaled) | 1
