"""A map in coordinates scaled so that the region of interest has sides of about 1."""

import numpy as np
import scipy

from rigorous.core.intervals import Intervals
from rigorous.core.ragged import Floats, Ints, Mask
from rigorous.numerics.systems.base import KnownMap

RELATIVE_ERROR_BOUND = 2.0**-47
"""An upper bound on the relative error of a few double-precision operations."""


class ScaledMap:
    """Coordinate m has the unit 2^`scale_exponents[m]`, so the scaling is exact."""

    def __init__(self, system: KnownMap, scale_exponents: Ints) -> None:
        self.system, self.scale_exponents = system, scale_exponents
        self.dimension = system.dimension
        self.units = 2.0**scale_exponents
        self._floats = system.make_float_evaluator()
        self._jacobian_units = self.units / self.units[:, None]
        self.low, self.high = np.array(system.domain, dtype=np.float64).T / self.units
        self.is_periodic = np.array([period is not None for period in system.periods])
        self.periods = np.where(self.is_periodic, self.high - self.low, 0)
        self._inner_low = np.where(
            self.is_periodic, -np.inf, self.low + abs(self.low) * RELATIVE_ERROR_BOUND
        )
        self._inner_high = np.where(
            self.is_periodic, np.inf, self.high - abs(self.high) * RELATIVE_ERROR_BOUND
        )

    @staticmethod
    def from_domain(system: KnownMap) -> ScaledMap:
        """Return `system` scaled so that its whole domain has sides of about 1."""
        sides = np.array(system.sizes)
        return ScaledMap(system, np.round(np.log2(sides)).astype(np.int64))

    def linearise(self, points: Floats) -> tuple[Floats, Floats]:
        """Return floating-point images and Jacobians at `points`."""
        images, jacobians = self._floats.linearize_at(points * self.units)
        return images / self.units, jacobians * self._jacobian_units

    def map_points(self, points: Floats) -> tuple[Floats, Floats]:
        """Return wrapped images of `points`, NaN outside the domain, and the Jacobians."""
        images, jacobians = self.linearise(points)
        images[~self.contains_boxes(images, images)] = np.nan
        return self.wrap_points(images), jacobians

    def enclose_images(self, midpoints: Floats, radii: Floats) -> tuple[Floats, Floats]:
        """Enclose the images of boxes, all as `midpoints` and `radii`; NaN where undefined."""
        midpoint, radius = _to_midpoint_radius(
            self.system.enclose_boxes(self._build_boxes(midpoints, radii))
        )
        return midpoint / self.units, radius / self.units

    def enclose_jacobians(self, midpoints: Floats, radii: Floats) -> tuple[Floats, Floats]:
        """Enclose the Jacobians on boxes, all as `midpoints` and `radii`; NaN where undefined."""
        intervals = self.system.enclose_jacobians(self._build_boxes(midpoints, radii))
        midpoint, radius = _to_midpoint_radius(intervals)
        return midpoint * self._jacobian_units, radius * self._jacobian_units

    def _build_boxes(self, midpoints: Floats, radii: Floats) -> Intervals:
        low, high = (midpoints - radii) * self.units, (midpoints + radii) * self.units
        return Intervals.from_rounded(np.ascontiguousarray(low.T), np.ascontiguousarray(high.T))

    def contains_boxes(self, low: Floats, high: Floats) -> Mask:
        """Return whether each box from `low` to `high` lies in the interior of the domain."""
        return np.asarray(((low > self._inner_low) & (high < self._inner_high)).all(axis=-1))

    def round_to_periods(self, differences: Floats) -> Floats:
        """Return the multiples of the periods nearest to `differences`; 0 where not periodic."""
        if not self.is_periodic.any():
            return np.zeros_like(differences)
        result: Floats = np.round(differences / np.where(self.is_periodic, self.periods, np.inf))
        result *= self.periods
        return result

    def wrap_displacements(self, differences: Floats) -> Floats:
        """Reduce `differences` modulo the periods to their shortest representatives."""
        return (
            differences - self.round_to_periods(differences)
            if self.is_periodic.any()
            else differences
        )

    def wrap_points(self, points: Floats) -> Floats:
        """Reduce the periodic coordinates of `points` into the domain."""
        if not self.is_periodic.any():
            return points
        return points - self.round_to_periods(points - (self.low + self.high) / 2)

    def build_kd_tree(self, rows: Floats) -> scipy.spatial.cKDTree:
        """Return a k-d tree of `rows`, whose leading columns are a point in the periodic metric."""
        periods = np.pad(self.periods, (0, rows.shape[1] - self.dimension))
        if not periods.any():
            return scipy.spatial.cKDTree(rows, balanced_tree=False)
        lengths = np.where(periods > 0, periods, 1)
        # The first remainder of a tiny negative number rounds to the full period.
        reduced = np.where(periods > 0, rows % lengths % lengths, rows)
        return scipy.spatial.cKDTree(reduced, boxsize=periods, balanced_tree=False)


def _to_midpoint_radius(intervals: Intervals) -> tuple[Floats, Floats]:
    low, high = np.moveaxis(intervals.low, -1, 0), np.moveaxis(intervals.high, -1, 0)
    return (low + high) / 2, (high - low) / 2
