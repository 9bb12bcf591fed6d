"""Interpret the floats in a SymPy expression or a traced function."""

import math
from decimal import Decimal
from fractions import Fraction

from rigorous.core.errors import InputError
from rigorous.runtime.progress import logger

_PRINTED_DIGITS = 15
_MAX_DENOMINATOR = 360
_MAX_NUMERATOR = 1000


def find_pi_multiple(value: float) -> Fraction | None:
    """Return the simple fraction q for which `value` is q·π to within an ulp, or None."""
    return _find_simple_ratio(value, math.pi)


def _find_simple_ratio(value: float, unit: float) -> Fraction | None:
    if not math.isfinite(value) or not _has_full_precision(value):
        return None
    q = Fraction(value / unit).limit_denominator(_MAX_DENOMINATOR)
    close = abs(float(q) * unit - value) <= math.ulp(value)
    return q if close and abs(q.numerator) <= _MAX_NUMERATOR else None


def _has_full_precision(value: float) -> bool:
    return len(Decimal(repr(value)).normalize().as_tuple().digits) > _PRINTED_DIGITS - 1


def format_float(value: float, where: str) -> str:
    """Return `value` as a formula, in which e and simple multiples of π and 1/π are symbolic.

    Raises:
        InputError: `value` is not finite. The message starts with `where`.
    """
    if not math.isfinite(value):
        raise InputError(f"{where} contains the non-finite value {value}")
    if value == math.e:
        return "exp(1)"
    if (q := find_pi_multiple(value)) is not None:
        factor = {1: "", -1: "-"}.get(q.numerator, f"{q.numerator}*")
        return f"{factor}pi" + (f"/{q.denominator}" if q.denominator > 1 else "")
    if (q := _find_simple_ratio(value, 1 / math.pi)) is not None:
        return f"{q.numerator}/" + (f"({q.denominator}*pi)" if q.denominator > 1 else "pi")
    return repr(value).removesuffix(".0")


def warn_if_rounded(value: float, where: str) -> None:
    """Log a warning about `where` if `value`, like 0.1*3, differs from its first 15 digits."""
    if math.isfinite(value) and float(f"{value:.{_PRINTED_DIGITS}g}") != value:
        logger.warning(
            "warning: %s has the float %r, which may print as %s. The result is about the first, "
            "exactly. To mean another number, give it as a fraction or write the formula as text",
            where,
            value,
            f"{value:.{_PRINTED_DIGITS}g}",
        )
