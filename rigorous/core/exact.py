"""Exact numbers, intervals and boxes."""

import math
from fractions import Fraction
from itertools import count

Interval = tuple[Fraction, Fraction]
Box = tuple[Interval, ...]
Point = tuple[Fraction, ...]
Periods = tuple[Fraction | None, ...]
"""The period of each coordinate, or None for a non-periodic coordinate."""


def format_number(value: Fraction) -> str:
    """Format `value` as a decimal if its expansion terminates, and otherwise as a fraction."""
    if 10 ** value.denominator.bit_length() % value.denominator:
        return str(value)
    decimal_digits = next(k for k in count() if 10**k % value.denominator == 0)
    digits = str(abs(value.numerator) * 10**decimal_digits // value.denominator).rjust(
        decimal_digits + 1, "0"
    )
    text = f"{digits[:-decimal_digits]}.{digits[-decimal_digits:]}" if decimal_digits else digits
    return "-" + text if value < 0 else text


def round_up(value: float | Fraction, digits: int = 2) -> Fraction:
    """Round `value` ≥ 0 up to `digits` significant decimal digits."""
    unit = _get_decimal_ulp(value, digits)
    return math.ceil(Fraction(value) / unit) * unit


def round_down(value: float | Fraction, digits: int = 2) -> Fraction:
    """Round `value` ≥ 0 down to `digits` significant decimal digits."""
    unit = _get_decimal_ulp(value, digits)
    return math.floor(Fraction(value) / unit) * unit


def _get_decimal_ulp(value: float | Fraction, digits: int) -> Fraction:
    return Fraction(10) ** (math.floor(math.log10(float(value) or 1)) + 1 - digits)
