"""Evaluate a map in Arb's ball arithmetic.

Every result contains the true value, or the evaluation raises an ArithmeticError.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq

from rigorous.core.exact import Interval
from rigorous.numerics.formula.evaluation import Evaluator

PRECISION = 64
_LOCK = threading.RLock()
_NAN = arb("nan")
_MAX_MAGNITUDE = arb(2) ** 1000
# The checker works in fixed point; this margin covers its rounding of tiny values.
_ROUNDING_MARGIN = arb(0, 2.0**-90)


class UndefinedError(ArithmeticError):
    """The map or its derivative may be undefined, or may overflow, on the input box."""


@contextmanager
def use_working_precision() -> Iterator[None]:
    """Set Arb's working precision within the context, under a lock since all threads share it."""
    with _LOCK:
        previous, ctx.prec = ctx.prec, PRECISION
        try:
            yield
        finally:
            ctx.prec = previous


def make_ball(low: Fraction, high: Fraction | None = None) -> Any:
    """Return a ball that contains the interval from `low` to `high`, or the rational `low`."""
    first = arb(fmpq(low.numerator, low.denominator))
    return first if high is None or high == low else first.union(make_ball(high))


def convert_side_to_ball(low: Fraction, high: Fraction) -> Any:
    """Return a ball that contains [`low`, `high`], at a precision that keeps all their digits."""
    integers = (*low.as_integer_ratio(), *high.as_integer_ratio())
    with use_working_precision():
        ctx.prec += max(integer.bit_length() for integer in integers)
        return make_ball(low, high)


def get_endpoints(value: Any) -> Interval:
    """Return the exact endpoints of the finite ball `value`."""
    midpoint, radius = (
        int(mantissa) * Fraction(2) ** int(exponent)
        for mantissa, exponent in (part.man_exp() for part in _bound_exponents(value))
    )
    return midpoint - radius, midpoint + radius


def _bound_exponents(value: Any) -> tuple[Any, Any]:
    """Return the midpoint and radius of an enclosure of `value` with no extreme exponents."""
    if value.is_zero() or value.abs_lower() > _ROUNDING_MARGIN.rad():
        return value.mid(), value.rad()
    inflated = value + _ROUNDING_MARGIN
    return inflated.mid() if abs(inflated.mid()) > _ROUNDING_MARGIN.rad() else arb(0), (
        inflated + _ROUNDING_MARGIN
    ).rad()


class BallMap(Evaluator):
    """Evaluates at the working precision, which the caller must set. It cannot be pickled."""

    def convert_interval(self, low: Fraction, high: Fraction) -> Any:
        return make_ball(low, high)

    def get_pi(self) -> Any:
        return arb.pi()

    def apply_function(self, function: str, *arguments: Any) -> Any:
        first = arguments[0]
        if function == "abs":
            return first.abs_lower().union(first.abs_upper())
        if function in ("min", "max"):
            low = getattr(first.lower(), function)(arguments[1].lower())
            return low.union(getattr(first.upper(), function)(arguments[1].upper()))
        if function == "cbrt":
            return _compute_cube_root(first.lower()).union(_compute_cube_root(first.upper()))
        if function == "floor":
            integer = first.mid().floor()
            return integer if integer < first < integer + 1 else _NAN
        return getattr(first, function)()

    def compute_power(self, base: Any, exponent: int) -> Any:
        # Arb's own power of a ball that contains 0 is NaN.
        if exponent < 2:
            return base if exponent else arb(1)
        if exponent % 2:
            return (base.lower() ** exponent).union(base.upper() ** exponent)
        return (base.abs_lower() ** exponent).union(base.abs_upper() ** exponent)

    def select_by_order(self, a: Any, b: Any, if_less: Any, if_greater: Any) -> Any:
        if a < b:
            return arb(if_less)
        return arb(if_greater) if a > b else arb(if_less).union(arb(if_greater))

    def get_signs(self, value: Any) -> tuple[Any, Any]:
        return value < 0, value > 0

    def select_by_sign(self, value: Any, if_negative: Any, if_positive: Any) -> Any:
        if value < 0:
            return arb(if_negative)
        return arb(if_positive) if value > 0 else _NAN

    def check_result(self, value: Any, index: int, derivative: bool, needed: Any) -> None:
        # False for NaN too, as every comparison with it is.
        if not needed or abs(value) < _MAX_MAGNITUDE:
            return
        subject = ("the derivative of " if derivative else "") + self.program.texts[index]
        if value.is_finite():
            raise UndefinedError(f"{subject} is too large")
        if self.program.instructions[index].op in ("where", "floor"):
            raise UndefinedError(f"{subject} may have a jump")
        reason = _SINGULARITIES.get(self.program.instructions[index].op, "an overflow")
        raise UndefinedError(f"{subject} may have a singularity ({reason})")


def _compute_cube_root(point: Any) -> Any:
    if point.is_zero():
        return point
    return -(-point).root(3) if point < 0 else point.root(3)


_SINGULARITIES = {
    "cbrt": "the cube root of zero",
    "/": "division by zero",
    "log": "the logarithm of a number that is not positive",
    "sqrt": "the square root of a number that is not positive",
    "tan": "a pole",
}


def bound_log_below(value: Fraction) -> Fraction:
    """Return a lower bound on the logarithm of the positive rational `value`."""
    with use_working_precision():
        return get_endpoints(make_ball(value).log())[0]
