"""Find a period of a field in one of its variables, or in the time."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from rigorous.core.errors import InputError
from rigorous.core.exact import format_number
from rigorous.numerics.formula.periodicity import PERIODS, compute_increments
from rigorous.numerics.formula.pi_sums import (
    PiSum,
    apply_operator,
    format_pi_multiple,
    make_rational_sum,
)
from rigorous.problem.field import VectorField

_FUNCTION_PERIODS: dict[str, PiSum] = PERIODS | {"floor": make_rational_sum(1)}


def find_common_period(field: VectorField, axis: int) -> PiSum | None:
    """Return the least common period on `axis` of the periodic functions in `field`.

    The result is None unless the field provably has that period.
    """
    calls = [step for step in field.program.instructions if step.op in _FUNCTION_PERIODS]
    arguments = replace(field.program, outputs=tuple(step.args[0] for step in calls))
    rates = compute_increments(arguments, axis, make_rational_sum(1))
    terms: list[tuple[int, Fraction]] = []
    for call, rate in zip(calls, rates, strict=True):
        terms += (apply_operator("/", _FUNCTION_PERIODS[call.op], rate) or {}).items()
    if len({power for power, _ in terms}) != 1:
        return None
    numerator = math.lcm(*(factor.numerator for _, factor in terms))
    denominator = math.gcd(*(factor.denominator for _, factor in terms))
    period = {terms[0][0]: Fraction(numerator, denominator)}
    return period if field.find_changed_component(axis, period) is None else None


def find_periodic_side(field: VectorField, axis: int, is_declared: bool) -> list[Any] | None:
    """Return one period of `field` on `axis` as a side of [system] domain.

    If no period is found, the result is [-pi, pi] if the variable `is_declared` periodic, or None.
    """
    for power, length in (find_common_period(field, axis) or {}).items():
        if power == 0:
            return [0, length]
        if power == 1:
            return [format_pi_multiple(-length / 2), format_pi_multiple(length / 2)]
    return ["-pi", "pi"] if is_declared else None


def find_forcing_period(field: VectorField) -> str:
    """Return the period in time of `field` as a formula, or raise InputError if none is exact."""
    period = find_common_period(field, len(field.variables))
    if period is None:
        raise InputError(
            f"[system] flow depends on {field.time}, so it needs its period in time as the step, "
            "and no exact period was found. Each frequency must be a single number, and a "
            "rational multiple of the others; if one is irrational or a range, rescale the time to "
            "make it 1"
        )
    ((power, factor),) = period.items()
    if power == 1:
        return format_pi_multiple(factor)
    return format_number(factor) + (f"*pi^({power})" if power else "")
