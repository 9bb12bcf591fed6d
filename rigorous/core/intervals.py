"""Vectorized interval arithmetic with floating-point endpoints.

Each operation returns its exact range, inflated by more than the rounding error, so the result
contains the interval that the checker computes. A NaN endpoint marks an operation that may be
undefined.
"""

from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

RELATIVE_ERROR = 2.0**-48
"""An upper bound on the relative error of one operation or NumPy elementary function."""
ABSOLUTE_ERROR = 2.0**-90
"""An upper bound on the absolute error of the checker's fixed-point arithmetic."""


class Intervals:
    """Intervals [`low`, `high`], as scalars or arrays of one shape. Operands may be integers."""

    __slots__ = ("high", "low")

    def __init__(self, low: Any, high: Any) -> None:
        self.low, self.high = low, high

    @staticmethod
    def from_rounded(low: Any, high: Any) -> Intervals:
        """Inflate the rounded endpoints `low` and `high`. As in the checker, 0 stays exact."""
        return Intervals(low - abs(low) * RELATIVE_ERROR, high + abs(high) * RELATIVE_ERROR)

    @staticmethod
    def from_exact(low: Fraction, high: Fraction) -> Intervals:
        """Return an enclosure of the exact interval [`low`, `high`]."""
        return Intervals(_round_directed(low, -1), _round_directed(high, 1))

    @staticmethod
    def from_value(value: Intervals | int) -> Intervals:
        """Convert an integer `value` to a point interval; return intervals unchanged."""
        if isinstance(value, Intervals):
            return value
        return Intervals(np.float64(value), np.float64(value))

    def __getitem__(self, index: Any) -> Intervals:
        return Intervals(self.low[index], self.high[index])

    def mask_undefined(self, defined: Any) -> Intervals:
        """Return a copy with NaN endpoints where `defined` is false."""
        return Intervals(np.where(defined, self.low, np.nan), np.where(defined, self.high, np.nan))

    def __neg__(self) -> Intervals:
        return Intervals(-self.high, -self.low)

    def __abs__(self) -> Intervals:
        signed_distance = np.maximum(self.low, -self.high)
        mignitude = np.maximum(signed_distance, 0)
        return Intervals(mignitude, np.maximum(self.high, -self.low))

    def __add__(self, other: Intervals | int) -> Intervals:
        if isinstance(other, int) and other == 0:
            return self
        other = Intervals.from_value(other)
        return Intervals.from_rounded(self.low + other.low, self.high + other.high)

    __radd__ = __add__

    def __sub__(self, other: Intervals | int) -> Intervals:
        return self + -other

    def __rsub__(self, other: int) -> Intervals:
        return -self + other

    def __mul__(self, other: Intervals | int) -> Any:
        # Most factors in a derivative are the integers 0 and 1, which need no arithmetic.
        if isinstance(other, int) and other in (0, 1):
            return self if other else 0
        other = Intervals.from_value(other)
        a, b = self.low * other.low, self.low * other.high
        c, d = self.high * other.low, self.high * other.high
        first_minimum = np.minimum(a, b)
        second_minimum = np.minimum(c, d)
        minimum = np.minimum(first_minimum, second_minimum)
        first_maximum = np.maximum(a, b)
        second_maximum = np.maximum(c, d)
        maximum = np.maximum(first_maximum, second_maximum)
        return Intervals.from_rounded(minimum, maximum)

    __rmul__ = __mul__

    def __truediv__(self, other: Intervals | int) -> Any:
        return Intervals.from_value(other).compute_reciprocal() * self

    def __rtruediv__(self, other: int) -> Any:
        return self.compute_reciprocal() * other

    def compute_reciprocal(self) -> Intervals:
        """Return an enclosure of 1/x, with NaN endpoints where the interval may contain 0."""
        inflated = Intervals(self.low - ABSOLUTE_ERROR, self.high + ABSOLUTE_ERROR)
        result = Intervals.from_rounded(1 / inflated.high, 1 / inflated.low)
        return result.mask_undefined((inflated.low > 0) | (inflated.high < 0))


@lru_cache(maxsize=1024)
def _round_directed(value: Fraction, direction: int) -> np.float64:
    """Round `value` to a double, down if `direction` is -1 and up if it is 1.

    A value that is exact both as a double and in the checker's fixed point is unchanged.
    """
    if abs(value) > 2**1000:
        return np.float64(np.nan)
    nearest = float(value)
    if nearest == value and value.denominator <= 2**64:
        return np.float64(nearest)
    return np.float64(nearest + direction * (abs(nearest) * RELATIVE_ERROR + ABSOLUTE_ERROR))
