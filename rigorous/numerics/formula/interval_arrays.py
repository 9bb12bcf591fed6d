"""Evaluate a formula in floating-point interval arithmetic on arrays of boxes.

This is faster than ball arithmetic, and tighter on wide boxes. It guides the search only: the
checker confirms every bound that reaches a certificate.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from rigorous.core.exact import Interval
from rigorous.core.intervals import ABSOLUTE_ERROR, RELATIVE_ERROR, Intervals
from rigorous.numerics.formula.evaluation import Evaluator
from rigorous.numerics.formula.program import Program

_MAX_MAGNITUDE = 2.0**999


def _enclose_increasing(function: Callable[[Any], Any], a: Intervals) -> Intervals:
    return Intervals.from_rounded(function(a.low), function(a.high))


def _enclose_exp(a: Intervals) -> Intervals:
    result = _enclose_increasing(np.exp, a)
    return Intervals(np.maximum(result.low - ABSOLUTE_ERROR, 0), result.high + ABSOLUTE_ERROR)


def _enclose_log(a: Intervals) -> Intervals:
    return _enclose_increasing(
        np.log, Intervals(a.low - ABSOLUTE_ERROR, a.high + ABSOLUTE_ERROR)
    ).mask_undefined(a.low > ABSOLUTE_ERROR)


def _may_contain_angle(a: Intervals, angle: float, period: float) -> Any:
    """Return whether `a` may contain `angle` plus an integer multiple of `period`."""
    margin = (abs(a.low) + abs(a.high) + period) * RELATIVE_ERROR
    return np.ceil((a.low - margin - angle) / period) <= (a.high + margin - angle) / period


def _enclose_sinusoid(function: Callable[[Any], Any], peak: float, a: Intervals) -> Intervals:
    """Enclose the range on `a` of sin or cos, which is 1 at the angle `peak`."""
    left, right = function(a.low), function(a.high)
    ends = Intervals.from_rounded(np.minimum(left, right), np.maximum(left, right))
    clipped_low = np.maximum(ends.low, -1)
    low = np.where(_may_contain_angle(a, peak + np.pi, 2 * np.pi), -1, clipped_low)
    clipped_high = np.minimum(ends.high, 1)
    high = np.where(_may_contain_angle(a, peak, 2 * np.pi), 1, clipped_high)
    return Intervals(low, high)


def _enclose_floor(a: Intervals) -> Intervals:
    integer = np.floor(a.low)
    return Intervals(integer, integer).mask_undefined(
        (a.low - integer > ABSOLUTE_ERROR) & (a.high < integer + 1)
    )


FUNCTIONS: dict[str, Callable[..., Intervals]] = {
    "sqrt": lambda a: _enclose_increasing(np.sqrt, a),
    "cbrt": lambda a: _enclose_increasing(np.cbrt, a),
    "exp": _enclose_exp,
    "log": _enclose_log,
    "sin": lambda a: _enclose_sinusoid(np.sin, np.pi / 2, a),
    "cos": lambda a: _enclose_sinusoid(np.cos, 0, a),
    "tan": lambda a: _enclose_increasing(np.tan, a).mask_undefined(
        ~_may_contain_angle(a, np.pi / 2, np.pi)
    ),
    "atan": lambda a: _enclose_increasing(np.arctan, a),
    "tanh": lambda a: _enclose_increasing(np.tanh, a),
    "abs": abs,
    "floor": _enclose_floor,
    "min": lambda a, b: Intervals(np.minimum(a.low, b.low), np.minimum(a.high, b.high)),
    "max": lambda a, b: Intervals(np.maximum(a.low, b.low), np.maximum(a.high, b.high)),
}


class IntervalArrayMap(Evaluator):
    """Evaluates on arrays of `count` intervals. `defined` is false at each index that failed."""

    def __init__(self, program: Program, parameters: Mapping[str, Interval], count: int) -> None:
        super().__init__(program, parameters)
        self.defined = np.ones(count, dtype=bool)

    def convert_interval(self, low: Fraction, high: Fraction) -> Any:
        return Intervals.from_exact(low, high)

    def get_pi(self) -> Any:
        return Intervals.from_rounded(np.float64(np.pi), np.float64(np.pi))

    def apply_function(self, function: str, *arguments: Any) -> Any:
        return FUNCTIONS[function](*arguments)

    def compute_power(self, base: Any, exponent: int) -> Any:
        if exponent < 2:
            return base if exponent else Intervals.from_value(1)
        monotone_base = base if exponent % 2 else abs(base)
        return _enclose_increasing(lambda end: end**exponent, monotone_base)

    def select_by_order(self, a: Any, b: Any, if_less: Any, if_greater: Any) -> Any:
        b, first, second = (
            Intervals.from_value(b),
            Intervals.from_value(if_less),
            Intervals.from_value(if_greater),
        )
        cases = [a.high < b.low, a.low > b.high]
        low = np.select(cases, [first.low, second.low], np.minimum(first.low, second.low))
        high = np.select(cases, [first.high, second.high], np.maximum(first.high, second.high))
        return Intervals(low, high)

    def get_signs(self, value: Any) -> tuple[Any, Any]:
        return value.high < -ABSOLUTE_ERROR, value.low > ABSOLUTE_ERROR

    def select_by_sign(self, value: Any, if_negative: Any, if_positive: Any) -> Any:
        first, second = Intervals.from_value(if_negative), Intervals.from_value(if_positive)
        cases = list(self.get_signs(value))
        low = np.select(cases, [first.low, second.low], np.nan)
        high = np.select(cases, [first.high, second.high], np.nan)
        return Intervals(low, high)

    def check_result(self, value: Any, index: int, derivative: bool, needed: Any) -> None:
        if isinstance(value, Intervals):
            # False for NaN too, as every comparison with it is.
            bounded = (value.low > -_MAX_MAGNITUDE) & (value.high < _MAX_MAGNITUDE)
            self.defined &= bounded if needed is True else bounded | np.logical_not(needed)

    def stack_results(self, results: list[Any]) -> Intervals:
        """Stack `results` as the rows of one array, with NaN in each column that failed."""
        low, high = np.empty((2, len(results), len(self.defined)))
        for row, result in enumerate(map(Intervals.from_value, results)):
            low[row], high[row] = result.low, result.high
        low[:, ~self.defined] = high[:, ~self.defined] = np.nan
        return Intervals(low, high)
