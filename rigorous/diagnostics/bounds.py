"""Rigorous bounds rounded to a few significant digits, for tables and JSON."""

import math
from fractions import Fraction
from typing import NamedTuple

from rigorous.core.exact import round_down, round_up

SIGNIFICANT_DIGITS = 5


class Bounds(NamedTuple):
    """The interval from `low` to `high`, in which None stands for positive infinity."""

    low: Fraction | None
    high: Fraction | None

    @staticmethod
    def round_outward(low: float | Fraction, high: float | Fraction) -> Bounds:
        """Return [`low`, `high`] rounded outward to `SIGNIFICANT_DIGITS` digits."""
        return Bounds(
            None if low == math.inf else round_down(low, SIGNIFICANT_DIGITS),
            None if high == math.inf else round_up(high, SIGNIFICANT_DIGITS),
        )

    def as_json(self) -> list[float | None]:
        """Return both endpoints as floats, with None for infinity."""
        return [None if end is None else float(end) for end in self]

    def __str__(self) -> str:
        if self.low is None:
            return "infinite"
        if self.high is None:
            return f"at least {float(self.low):g}"
        if self.low == self.high:
            return f"{float(self.low):g}"
        return f"{float(self.low):g} to {float(self.high):g}"


def enclose_square_root(square: Fraction) -> tuple[Fraction, Fraction]:
    """Return decimal lower and upper bounds on √`square`, which are equal if they are exact."""
    if square == 0:
        return square, square
    unit = Fraction(10) ** (math.floor(math.log10(square) / 2) + 1 - SIGNIFICANT_DIGITS)
    low = math.isqrt(math.floor(square / unit**2)) * unit
    return low, low if low**2 == square else low + unit


def trim_betti_numbers(numbers: list[int]) -> list[int]:
    """Return `numbers` without degree n if that is zero, as it is for every subset of R^n."""
    return numbers if numbers[-1] else numbers[:-1]
