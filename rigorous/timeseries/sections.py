"""Turn a sampled flow into a map: successive maxima or minima, or crossings of a hyperplane."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rigorous.core.errors import InputError
from rigorous.core.exact import Point
from rigorous.core.points import ExactPoints
from rigorous.timeseries.decimals import MAX_MAGNITUDE
from rigorous.timeseries.series import Series


@dataclass(frozen=True)
class Extrema:
    """The maxima or minima of one column.

    A flat top counts once; the ends of a segment never count.
    """

    prominence: Fraction | None = None
    parabola: bool = False
    minima: bool = False

    @property
    def name(self) -> str:
        return "minima" if self.minima else "maxima"

    def apply_to(self, series: Series) -> Series:
        if self.minima:
            return _negate_series(self._find_maxima(_negate_series(series)))
        return self._find_maxima(series)

    def _find_maxima(self, series: Series) -> Series:
        if len(series) == 0:
            return series
        heights, stretch = series.points.values[:, 0], series.stretch
        changed = (heights[1:] != heights[:-1]) | (stretch[1:] != stretch[:-1])
        levels = np.flatnonzero(np.concatenate([[True], changed]))
        height, part = heights[levels], stretch[levels]
        inside = part[:-2] == part[2:]
        rises = height[1:] > height[:-1]
        tops = 1 + np.flatnonzero(inside & rises[:-1] & ~rises[1:])
        if self.prominence is not None:
            turning = np.ones(len(levels), dtype=bool)
            turning[1:-1] = ~inside | (rises[:-1] != rises[1:])
            turns = np.flatnonzero(turning)
            tops = turns[_find_prominent_maxima(series.select_rows(levels[turns]), self.prominence)]
        first, after = levels[tops], levels[tops + 1]
        return series.select_rows(
            first, _interpolate_vertices(series, first, after) if self.parabola else None
        )


def _negate_series(series: Series) -> Series:
    points = ExactPoints(0 - series.points.values, series.points.denominator)
    return Series(points, series.rows, series.stretch)


def _find_prominent_maxima(turns: Series, prominence: Fraction) -> NDArray[np.int64]:
    """Return the maxima with a rise and a fall of at least `prominence`."""
    threshold = prominence * turns.points.denominator
    exact = turns.points.values.dtype.kind != "f"
    drop = -(-threshold // 1) if exact else float(threshold)
    heights = turns.points.values[:, 0].tolist()
    ends = [0, *(1 + np.flatnonzero(np.diff(turns.stretch))).tolist(), len(turns)]
    found = []
    for start, stop in pairwise(ends):
        low, top = heights[start], None
        for k in range(start, stop):
            if top is None:
                low = min(low, heights[k])
                top = k if heights[k] - low >= drop else None
            elif heights[k] > heights[top]:
                top = k
            elif heights[top] - heights[k] >= drop:
                found.append(top)
                low, top = heights[k], None
    return np.array(found, dtype=np.int64)


def _interpolate_vertices(
    series: Series, first: NDArray[np.int64], after: NDArray[np.int64]
) -> ExactPoints:
    """Return the vertices of parabolas through the peaks. A wide plateau keeps its value."""
    left, top, right = (series.points[rows].to_floats() for rows in (first - 1, first, after))
    curvature = (top - left) + (top - right)
    single = np.divide(
        (right - left) ** 2, 8 * curvature, out=np.zeros_like(top), where=curvature > 0
    )
    width = (after - first)[:, None]
    return ExactPoints(top + np.select([width == 1, width == 2], [single, curvature / 16]))


@dataclass(frozen=True)
class Hyperplane:
    """Crossings of normal·x = offset in the direction of the normal (1) or against it (−1)."""

    normal: Point
    offset: Fraction
    direction: int
    keep: tuple[int, ...] | None = None
    """The coordinates, from 0, that make the state."""

    @property
    def kept(self) -> list[int]:
        """By default, all but the first coordinate in which the normal is largest."""
        if self.keep is not None:
            return list(self.keep)
        sizes = [abs(entry) for entry in self.normal]
        return [axis for axis in range(len(sizes)) if axis != sizes.index(max(sizes))]

    def apply_to(self, series: Series) -> Series:
        """Interpolate linearly."""
        sizes = [abs(entry) for entry in self.normal]
        scale = self.direction / max(sizes)
        points = series.points.to_floats()
        level = self.offset * scale
        if abs(level) > 10 ** (MAX_MAGNITUDE + 1):
            raise InputError("[data] section offset puts the hyperplane beyond all data")
        side = np.full(len(series), -float(level))
        for axis, entry in enumerate(self.normal):
            side += float(entry * scale) * points[:, axis]
        off = np.flatnonzero(side)
        before, beyond = off[:-1], off[1:]
        unbroken = series.stretch[before] == series.stretch[beyond]
        last = before[unbroken & (side[before] < 0) & (side[beyond] > 0)]
        fraction = (side[last] / (side[last] - side[last + 1]))[:, None]
        crossings = (1 - fraction) * points[last] + fraction * points[last + 1]
        return series.select_rows(last, ExactPoints(crossings[:, self.kept]))
