"""How the components of a map change when a period is added to one of its variables."""

from collections.abc import Sequence
from fractions import Fraction

from rigorous.numerics.formula.pi_sums import (
    PiSum,
    apply_operator,
    evaluate_constants,
    is_multiple,
    make_rational_sum,
)
from rigorous.numerics.formula.program import Instruction, Program

PERIODS = {"sin": {1: Fraction(2)}, "cos": {1: Fraction(2)}, "tan": {1: Fraction(1)}}


def compute_increments(program: Program, axis: int, shift: PiSum) -> list[PiSum | None]:
    """Return the increment of each output of `program` when `shift` is added to variable `axis`.

    An increment is None if it cannot be derived symbolically.
    """
    constants = evaluate_constants(program)
    changes: list[PiSum | None] = []
    for step in program.instructions:
        is_shifted = step.op == "variable" and step.value == axis
        changes.append(shift if is_shifted else _compute_increment(step, changes, constants))
    return [changes[output] for output in program.outputs]


def find_periodicity_violation(
    program: Program, periods: Sequence[PiSum | None]
) -> tuple[int, int] | None:
    """Return the first (variable, component) for which `program` does not respect `periods`.

    That is, adding the variable's period does not provably change the component by an integer
    multiple of its own period. The result is None if there is no such pair.
    """
    for axis, period in enumerate(periods):
        if period is not None:
            for component, change in enumerate(compute_increments(program, axis, period)):
                if not is_multiple(change, periods[component]):
                    return axis, component
    return None


def _compute_increment(
    step: Instruction, changes: list[PiSum | None], constants: list[PiSum | None]
) -> PiSum | None:
    """Return the increment of `step`, given the `changes` and `constants` of earlier ones."""
    increments = [changes[k] for k in step.args]
    if all(change == {} for change in increments):
        return {}
    if step.op in PERIODS:
        return {} if is_multiple(increments[0], PERIODS[step.op]) else None
    if step.op == "floor":
        return increments[0] if is_multiple(increments[0], make_rational_sum(1)) else None
    if step.op == "where":
        return increments[1] if increments[0] == {} and increments[1] == increments[2] else None
    if step.op == "*" and constants[step.args[0]] is not None:
        return apply_operator("*", constants[step.args[0]], increments[1])
    if step.op in ("*", "/"):
        return apply_operator(step.op, increments[0], constants[step.args[1]])
    return apply_operator(step.op, *increments)
