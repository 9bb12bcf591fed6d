"""Exact arithmetic on sums of terms q·π^k, with q rational and k an integer."""

from fractions import Fraction

from rigorous.core.exact import format_number
from rigorous.numerics.formula.program import MAX_BITS, Instruction, Program

PiSum = dict[int, Fraction]
"""The sum as {k: q}, with no q equal to zero."""

MAX_TERMS = 32


def make_rational_sum(value: Fraction | int) -> PiSum:
    """Return the rational `value` as a sum."""
    return {0: Fraction(value)} if value else {}


def format_pi_multiple(q: Fraction) -> str:
    """Format `q`·π as a certificate writes an endpoint of an angle's range."""
    if abs(q) == 1:
        return "pi" if q > 0 else "-pi"
    return f"{format_number(q)}*pi" if q else "0"


def is_multiple(value: PiSum | None, unit: PiSum | None) -> bool:
    """Return whether `value` is an integer multiple of the monomial `unit` (of 0, if None)."""
    if not value or unit is None:
        return value == {}
    return value.keys() == unit.keys() and all(value[k] % unit[k] == 0 for k in unit)


def evaluate_constants(program: Program) -> list[PiSum | None]:
    """Return the exact value of each instruction of `program`, or None if it is not such a sum."""
    constants: list[PiSum | None] = []
    for step in program.instructions:
        constants.append(_evaluate_constant(step, constants))
    return constants


def _evaluate_constant(step: Instruction, constants: list[PiSum | None]) -> PiSum | None:
    if isinstance(step.value, Fraction):
        return make_rational_sum(step.value)
    if step.op == "pi":
        return {1: Fraction(1)}
    operands = [constants[k] for k in step.args]
    if step.op == "power" and isinstance(step.value, int) and operands[0] is not None:
        result: PiSum | None = make_rational_sum(1)
        for bit in bin(step.value)[2:]:
            result = apply_operator("*", result, result)
            result = apply_operator("*", result, operands[0]) if bit == "1" else result
        return result
    return apply_operator(step.op, *operands) if len(operands) in (1, 2) else None


def apply_operator(op: str, a: PiSum | None, b: PiSum | None = None) -> PiSum | None:
    """Return `op` applied to `a` and `b`, or None if the result is not provably such a sum."""
    if op == "neg":
        return apply_operator("-", {}, a)
    if a is None or b is None:
        return None
    if op in ("+", "-"):
        sign = 1 if op == "+" else -1
        return _normalise_sum(
            {k: a.get(k, Fraction(0)) + sign * b.get(k, 0) for k in a.keys() | b.keys()}
        )
    if op == "/" and len(b) == 1:
        return apply_operator("*", a, {-k: 1 / q for k, q in b.items()})
    if op != "*":
        return None
    product: PiSum = {}
    for j, p in a.items():
        for k, q in b.items():
            product[j + k] = product.get(j + k, 0) + p * q
    return _normalise_sum(product)


def _normalise_sum(terms: PiSum) -> PiSum | None:
    nonzero_terms = {k: q for k, q in terms.items() if q}
    bits = sum(
        q.numerator.bit_length() + q.denominator.bit_length() for q in nonzero_terms.values()
    )
    return nonzero_terms if len(nonzero_terms) <= MAX_TERMS and bits <= MAX_BITS else None
