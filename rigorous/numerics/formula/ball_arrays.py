"""Evaluate a formula in ball arithmetic on arrays of boxes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from flint import arb

from rigorous.core.exact import Interval
from rigorous.core.ragged import Floats
from rigorous.numerics.formula.balls import BallMap, UndefinedError
from rigorous.numerics.formula.program import Program

_get_radii = np.frompyfunc(arb.rad, 1, 1)
make_balls = np.frompyfunc(lambda low, high: arb(low).union(arb(high)), 2, 1)


class BallArrayMap(BallMap):
    """Evaluates on arrays of `count` balls, and records each failure in `reasons` by its index."""

    def __init__(self, program: Program, parameters: Mapping[str, Interval], count: int) -> None:
        super().__init__(program, parameters)
        self.count = count
        self.reasons: dict[int, str] = {}

    def apply_function(self, function: str, *arguments: Any) -> Any:
        return np.frompyfunc(super().apply_function, len(arguments) + 1, 1)(function, *arguments)

    def compute_power(self, base: Any, exponent: int) -> Any:
        return base if exponent == 1 else np.frompyfunc(super().compute_power, 2, 1)(base, exponent)

    def select_by_order(self, a: Any, b: Any, if_less: Any, if_greater: Any) -> Any:
        return np.frompyfunc(super().select_by_order, 4, 1)(a, b, if_less, if_greater)

    def get_signs(self, value: Any) -> tuple[Any, Any]:
        negative, positive = np.frompyfunc(super().get_signs, 1, 2)(value)
        return np.asarray(negative, dtype=bool), np.asarray(positive, dtype=bool)

    def select_by_sign(self, value: Any, if_negative: Any, if_positive: Any) -> Any:
        return np.frompyfunc(super().select_by_sign, 3, 1)(value, if_negative, if_positive)

    def check_result(self, value: Any, index: int, derivative: bool, needed: Any) -> None:
        if self.program.instructions[index].op in ("+", "-", "*", "neg"):
            return  # These operations neither create nor mask a NaN.
        values = np.broadcast_to(value, self.count)
        midpoints, radii = convert_to_midpoint_radius(values, self.count)
        for k in np.flatnonzero(needed & ~(abs(midpoints) + radii < 2.0**999)).tolist():
            try:
                super().check_result(values[k], index, derivative, True)
            except UndefinedError as error:
                self.reasons.setdefault(k, str(error))


def convert_to_midpoint_radius(values: Any, count: int) -> tuple[Floats, Floats]:
    """Return the midpoints and radii of `count` balls as doubles, inflated for rounding."""
    balls = np.broadcast_to(values, count)
    midpoints = balls.astype(np.float64)
    return midpoints, _get_radii(balls).astype(np.float64) + abs(midpoints) * 2.0**-51
