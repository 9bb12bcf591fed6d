"""A map whose scaled points are arrays of `Fraction`s, for nodes too small for floating point."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.goals.chaos.dynamics import ScaledDynamics

_convert_to_fractions = np.frompyfunc(Fraction, 1, 1)


@dataclass(frozen=True)
class ExactDynamics(ScaledDynamics):
    """`evaluate_points` gives the images of unscaled rational points to `tolerance`, or None.

    The Jacobians are still floats, so each step of Newton's method gains a fixed number of digits.
    """

    evaluate_points: Callable[[list[list[Fraction]]], list[list[Fraction]] | None]
    tolerance: float

    def get_tolerance(self, low_accuracy: bool) -> float:
        return self.tolerance

    def linearize_at(self, points: Any, low_accuracy: bool = False) -> tuple[Any, Floats]:
        estimates, jacobians = super().linearize_at(points.astype(np.float64))
        scales = _convert_to_fractions(self.scales)
        images = None
        if np.isfinite(estimates).all():
            images = self.evaluate_points((_convert_to_fractions(points) * scales).tolist())
        if images is None:
            return points, np.full(jacobians.shape, np.nan)
        return np.array(images, dtype=object) / scales, jacobians

    def move_points(self, points: Any, displacements: Floats) -> Any:
        return _convert_to_fractions(points) + _convert_to_fractions(displacements)

    def subtract_points(self, first: Any, second: Any) -> Floats:
        if first.dtype != object and second.dtype != object:
            return super().subtract_points(first, second)
        differences = _convert_to_fractions(first) - _convert_to_fractions(second)
        for axis, period in enumerate(self.periods):
            if period is not None:
                differences[..., axis] = (differences[..., axis] + period / 2) % period - period / 2
        return np.asarray(differences, dtype=np.float64)
