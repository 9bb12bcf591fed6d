"""Evaluate a map in floating point on arrays of points. The results are not rigorous."""

from fractions import Fraction
from typing import Any

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.numerics.formula.evaluation import Evaluator

_NUMPY_NAMES = {"atan": "arctan", "min": "minimum", "max": "maximum"}


class FloatMap(Evaluator):
    """Parameter ranges take their midpoints. Where the map is undefined it is NaN or infinite."""

    def convert_interval(self, low: Fraction, high: Fraction) -> Any:
        return np.float64((low + high) / 2)

    def get_pi(self) -> Any:
        return np.float64(np.pi)

    def apply_function(self, function: str, *arguments: Any) -> Any:
        return getattr(np, _NUMPY_NAMES.get(function, function))(*arguments)

    def compute_power(self, base: Any, exponent: int) -> Any:
        return base**exponent

    def select_by_order(self, a: Any, b: Any, if_less: Any, if_greater: Any) -> Any:
        return np.where(a < b, if_less, if_greater)

    def get_signs(self, value: Any) -> tuple[Any, Any]:
        return value < 0, value >= 0

    def select_by_sign(self, value: Any, if_negative: Any, if_positive: Any) -> Any:
        return np.where(value < 0, if_negative, np.where(value >= 0, if_positive, np.nan))

    def check_result(self, value: Any, index: int, derivative: bool, needed: Any) -> None:
        """Do nothing, since NaN propagates."""

    def __call__(self, points: Floats) -> Floats:
        """Return the images of `points`, whose last axis holds the coordinates."""
        with np.errstate(all="ignore"):
            return _stack_components(self.evaluate_map(list(np.moveaxis(points, -1, 0))), points)

    def linearize_at(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the images of `points`, and the Jacobians, which have one more axis."""
        seeds = [list(row) for row in np.eye(points.shape[-1])]
        with np.errstate(all="ignore"):
            values, rows = self.evaluate_derivatives(list(np.moveaxis(points, -1, 0)), seeds)
        return _stack_components(values, points), np.stack(
            [_stack_components(row, points) for row in rows], axis=-2
        )


def _stack_components(components: list[Any], like: Floats) -> Floats:
    result = np.empty(like.shape)
    for axis, component in enumerate(components):
        result[..., axis] = component
    return result
