"""Vectorized enclosures of a map on boxes, with the coordinates along the last axis.

The search stores boxes in floating point and the checker in fixed point, so they differ by
rounding. Every box is inflated by a margin larger than that difference before it is used.
"""

import numpy as np

from rigorous.core.exact import Box
from rigorous.core.intervals import Intervals
from rigorous.core.ragged import Floats, Mask
from rigorous.numerics.systems.base import KnownMap
from rigorous.search.orbits.krawczyk import get_period_lengths, get_side_lengths

_RELATIVE_MARGIN = 2.0**-42


class MapEnclosures:
    """Enclosures of `maps` on boxes inside `region`, outside which the map may be undefined."""

    def __init__(self, maps: KnownMap, region: Box) -> None:
        self.maps = maps
        self.sides = get_side_lengths(maps)
        self.periods = get_period_lengths(maps)
        self.is_periodic = np.isfinite(self.periods)
        intervals = [Intervals.from_exact(*side) for side in region]
        low, high = np.array([[side.low, side.high] for side in intervals]).T
        self.margin: Floats = _RELATIVE_MARGIN * np.maximum(abs(low), abs(high))
        self.region_low = np.where(self.is_periodic, -np.inf, low)
        self.region_high = np.where(self.is_periodic, np.inf, high)

    def enclose_images(self, low: Floats, high: Floats) -> Intervals:
        """Enclose the images of the boxes [low, high]; NaN if maybe undefined or discontinuous."""
        enclosure = self.maps.enclose_boxes(self._inflate_within_region(low, high))
        return Intervals(enclosure.low.T.reshape(low.shape), enclosure.high.T.reshape(low.shape))

    def enclose_jacobians(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Return the Jacobians' midpoints and radii on [low, high], which may leave the region."""
        n = low.shape[-1]
        inflated = Intervals(
            (low - self.margin).reshape(-1, n).T, (high + self.margin).reshape(-1, n).T
        )
        enclosure = self.maps.enclose_jacobians(inflated)
        minimum, maximum = (
            np.moveaxis(e, -1, 0).reshape(*low.shape, n) for e in (enclosure.low, enclosure.high)
        )
        return (minimum + maximum) / 2, (maximum - minimum) / 2

    def bound_windings(
        self, image: Intervals, low: Floats, high: Floats
    ) -> tuple[Floats, Floats, Mask]:
        """Bound the multiples of the periods by which `image` can exceed the box [low, high].

        Returns:
            The minimum and the maximum multiple, as lengths, and a mask of the coordinates in which
            no translate of the box intersects `image`.
        """
        minimum = image.low - high - 2 * self.margin
        maximum = image.high - low + 2 * self.margin
        if not self.is_periodic.any():
            return np.zeros(low.shape), np.zeros(low.shape), (minimum > 0) | (maximum < 0)
        lengths = np.where(self.is_periodic, self.periods, 1)
        rounding_margin = _RELATIVE_MARGIN * (abs(minimum) + abs(maximum))
        first = np.where(
            self.is_periodic, np.ceil((minimum - rounding_margin) / lengths) * lengths, 0
        )
        last = np.where(
            self.is_periodic, np.floor((maximum + rounding_margin) / lengths) * lengths, 0
        )
        return first, last, np.where(self.is_periodic, first > last, (minimum > 0) | (maximum < 0))

    def is_image_disjoint(
        self, low: Floats, high: Floats, next_low: Floats, next_high: Floats
    ) -> Mask:
        """Return, per row, whether each branch's image of a box is disjoint from the next box."""
        image = self.enclose_images(low, high)
        disjoint = np.asarray(self.bound_windings(image, next_low, next_high)[2].any(axis=1))
        unknown = np.flatnonzero(np.isnan(image.low[:, 0]))
        if not len(unknown):
            return disjoint
        branch_images = self.maps.enclose_across_jumps(
            self._inflate_within_region(low[unknown], high[unknown])
        )
        if branch_images:
            next_boxes = next_low[unknown], next_high[unknown]
            branch_masks = [
                self.bound_windings(Intervals(p.low.T, p.high.T), *next_boxes)[2]
                for p in branch_images
            ]
            disjoint[unknown] = np.array(branch_masks).any(axis=2).all(axis=0)
        return disjoint

    def _inflate_within_region(self, low: Floats, high: Floats) -> Intervals:
        n = low.shape[-1]
        inflated_low = np.maximum(low - self.margin, self.region_low)
        inflated_high = np.minimum(high + self.margin, self.region_high)
        return Intervals(
            inflated_low.reshape(-1, n).T.copy(), inflated_high.reshape(-1, n).T.copy()
        )
