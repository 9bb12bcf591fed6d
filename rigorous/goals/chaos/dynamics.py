"""A map in floating point, in coordinates that are divided by a length scale each."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce

import numpy as np

from rigorous.core.boxes import format_point, wrap_displacements, wrap_points
from rigorous.core.exact import Periods
from rigorous.core.ragged import Floats
from rigorous.numerics.systems.base import FloatEvaluator, KnownMap
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.runtime.budget import Budget

_LOW_ACCURACY_TOLERANCE = 1e-4
_FLOW_TOLERANCE = 3e-7
_MAP_TOLERANCE = 1e-9
_MAX_SCALED_DISTANCE = 1e6
_MAX_SCALED_FLOW_DISTANCE = 30.0
"""A flow is not integrated from farther away, where a return may take very long."""


@dataclass(frozen=True)
class ScaledDynamics:
    """The map `system` at its midpoint parameters. A scaled point is a point over `scales`."""

    system: KnownMap
    scales: Floats
    budget: Budget

    @property
    def is_flow(self) -> bool:
        return isinstance(self.system, FlowSystem)

    @cached_property
    def periods(self) -> Periods:
        """The scaled period of each coordinate, or None where it is not periodic."""
        pairs = zip(self.system.periods, self.scales.tolist(), strict=True)
        return tuple(period and period / Fraction(scale) for period, scale in pairs)

    @cached_property
    def _evaluators(self) -> tuple[FloatEvaluator, FloatEvaluator]:
        """The accurate evaluator, and the cheapest one."""
        system = self.system
        cheapest = replace(system, estimates="rough") if isinstance(system, FlowSystem) else system
        return system.make_float_evaluator(), cheapest.make_float_evaluator()

    def get_tolerance(self, low_accuracy: bool) -> float:
        """Return the size of Newton's last correction, with or without `low_accuracy`.

        That correction is applied too, so the remaining error is far smaller.
        """
        if not self.is_flow:
            return _MAP_TOLERANCE
        return _LOW_ACCURACY_TOLERANCE if low_accuracy else _FLOW_TOLERANCE

    def linearize_at(self, points: Floats, low_accuracy: bool = False) -> tuple[Floats, Floats]:
        """Return the scaled images and Jacobians of the rows of `points`, or NaN where undefined.

        With `low_accuracy`, a flow is integrated to only about 6 digits.
        """
        self.budget.check_time()
        system, scales = self.system, self.scales
        center = np.array(system.domain, dtype=np.float64).mean(axis=1) / scales
        limit = _MAX_SCALED_FLOW_DISTANCE if self.is_flow else _MAX_SCALED_DISTANCE
        limits = limit * np.maximum(np.array(system.sizes) / scales, 1)
        is_near = (abs(self.subtract_points(points, center)) < limits).all(axis=1)
        images = np.full(points.shape, np.nan)
        jacobians = np.full((*points.shape, len(scales)), np.nan)
        if is_near.any():
            values, derivatives = self._evaluators[low_accuracy].linearize_at(
                points[is_near] * scales
            )
            images[is_near] = wrap_points(values, system.domain, system.periods) / scales
            jacobians[is_near] = derivatives * scales / scales[:, None]
        is_undefined = ~np.isfinite(images.sum(axis=1) + jacobians.sum(axis=(1, 2)))
        images[is_undefined] = np.nan
        return images, jacobians

    def move_points(self, points: Floats, displacements: Floats) -> Floats:
        """Return the sums of `points` and `displacements`."""
        return points + displacements

    def subtract_points(self, first: Floats, second: Floats) -> Floats:
        """Return the scaled displacements from `second` to `first`, modulo the periods."""
        return wrap_displacements(first - second, self.periods)

    def measure_distances(self, first: Floats, second: Floats) -> Floats:
        """Return the maximum norms of the displacements between `first` and `second`."""
        # A reduction along a short last axis is several times slower.
        components = np.moveaxis(abs(self.subtract_points(first, second)), -1, 0)
        return np.asarray(reduce(np.maximum, components))

    def format_point(self, point: Floats) -> str:
        """Format the scaled `point` in the coordinates of the system."""
        return format_point(point * self.scales)
