"""Cubical grids, in which each cell is the union of 2^n cells of the next level."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from rigorous.conley.geometry.lattice import Lattice
from rigorous.core.exact import Box, Periods, Point
from rigorous.core.intervals import Intervals
from rigorous.core.ragged import Floats, Ints, Mask, concatenate_ranges

CellCoordinates = Ints
"""Integer grid coordinates: entry [m, k] is coordinate m of cell k."""


class Grid(Lattice):
    """A cubical grid: cell i is the box from corner + i·sides to corner + (i + 1)·sides.

    `frame` is the box on which the map is enclosed, and `level` counts the subdivisions. For
    homology, the cells have the adjacency of a lattice; the section "Grids" of mathematics.md
    justifies this.
    """

    def __init__(
        self, corner: Point, sides: Point, periods: Periods, frame: Box, level: int = 0
    ) -> None:
        axes = range(len(sides))
        origin = tuple(low + side / 2 for low, side in zip(corner, sides, strict=True))
        basis = tuple(tuple(sides[m] * (k == m) for k in axes) for m in axes)
        super().__init__(origin, basis, periods)
        self.corner, self.sides, self.frame, self.level = corner, sides, frame, level
        self.periodic_counts = {
            m: int(period / sides[m]) for m, period in enumerate(periods) if period
        }
        """The number of cells along each periodic axis."""
        self._corner = _to_interval_column([(low, low) for low in corner])
        self._sides = _to_interval_column([(side, side) for side in sides])
        self._frame = _to_interval_column(list(frame))
        self._frame.low[list(self.periodic_counts)] = -np.inf
        self._frame.high[list(self.periodic_counts)] = np.inf

    @cached_property
    def half_widths(self) -> Point:
        return tuple(side / 2 for side in self.sides)

    @cached_property
    def finer(self) -> Grid:
        """The grid of the next level."""
        return Grid(self.corner, self.half_widths, self.periods, self.frame, self.level + 1)

    @cached_property
    def index_bounds(self) -> tuple[CellCoordinates, CellCoordinates]:
        """The coordinates of the first and the last cell that intersect the frame."""
        return self._get_index_bounds(self.frame)

    def locate_points(self, points: Floats) -> Ints:
        return self.pack_coordinates(
            np.round((points - self.float_origin) @ self.float_inverse).astype(int)
        )

    def list_cells(self) -> CellCoordinates:
        """Return the cells that intersect the frame, in lexicographic order."""
        first, last = self.index_bounds
        return np.indices((last - first + 1).ravel().tolist()).reshape(self.dimension, -1) + first

    def can_subdivide(self, level_count: int = 1) -> bool:
        """Return whether cell keys still fit in int64 after `level_count` more subdivisions."""
        return (int(np.abs(self.index_bounds).max()) << level_count) + 100 < self.coordinate_limit

    def subdivide_cells(self, cells: CellCoordinates) -> tuple[CellCoordinates, Mask]:
        """Subdivide each of `cells` into 2^n children.

        Returns:
            The children that intersect the frame, ordered by parent, and the mask that selects them
            from all children.
        """
        n = self.dimension
        corners = np.indices((2,) * n).reshape(n, 1, -1)
        children = (2 * cells[:, :, None] + corners).reshape(n, -1)
        first, last = self.finer.index_bounds
        kept = np.asarray(((children >= first) & (children <= last)).all(axis=0))
        return children.compress(kept, axis=1), kept

    def intersects_box(self, cells: CellCoordinates, box: Box) -> Mask:
        """Return the mask of the `cells` that intersect `box`."""
        first, last = self._get_index_bounds(box)
        return np.asarray(((cells >= first) & (cells <= last)).all(axis=0))

    def touches_boundary(self, cells: CellCoordinates) -> Mask:
        """Return the mask of the `cells` that touch the frame's boundary or lie outside it."""
        touches = np.zeros(cells.shape[1], dtype=bool)
        for m, ends in enumerate(self.frame):
            if m not in self.periodic_counts:
                low, high = ((end - self.corner[m]) / self.sides[m] for end in ends)
                touches |= (cells[m] <= math.floor(low)) | (cells[m] + 1 >= math.ceil(high))
        return touches

    def _get_index_bounds(self, box: Box) -> tuple[CellCoordinates, CellCoordinates]:
        ends = []
        for m, (low, high) in enumerate(box):
            if m in self.periodic_counts:
                ends.append((0, self.periodic_counts[m] - 1))
            else:
                first = math.ceil((low - self.corner[m]) / self.sides[m]) - 1
                ends.append((first, math.floor((high - self.corner[m]) / self.sides[m])))
        return np.array(ends)[:, :1], np.array(ends)[:, 1:]

    def to_space(self, low: Floats | Ints, high: Floats | Ints) -> Intervals:
        """Convert the boxes [`low`, `high`], one per column, from grid to system coordinates."""
        result: Intervals = Intervals(low, high) * self._sides + self._corner
        return result

    def to_grid(self, boxes: Intervals) -> Intervals:
        """Convert `boxes`, one per column, from system to grid coordinates."""
        result: Intervals = (boxes - self._corner) / self._sides
        return result

    def clip_to_frame(self, boxes: Intervals) -> Intervals:
        """Return `boxes` clipped to the frame."""
        low, high = self._frame.low, self._frame.high
        return Intervals(np.clip(boxes.low, low, high), np.clip(boxes.high, low, high))


def enumerate_box_cells(
    first: CellCoordinates, extents: CellCoordinates
) -> tuple[Ints, CellCoordinates]:
    """Enumerate the cells of boxes, given the `first` cell and the `extents` of each.

    Returns:
        The box index of each cell, and the cells, in lexicographic order within each box.
    """
    sizes = extents.prod(axis=0)
    boxes = np.repeat(np.arange(len(sizes)), sizes)
    remainders = concatenate_ranges(np.zeros_like(sizes), sizes)
    cells = first.take(boxes, axis=1)
    for axis in range(len(first) - 1, 0, -1):
        remainders, digits = np.divmod(remainders, extents[axis].take(boxes))
        cells[axis] += digits
    cells[:1] += remainders
    return boxes, cells


def _to_interval_column(sides: list[tuple[Fraction, Fraction]]) -> Intervals:
    intervals = [Intervals.from_exact(low, high) for low, high in sides]
    low = np.array([[interval.low] for interval in intervals])
    high = np.array([[interval.high] for interval in intervals])
    return Intervals(low, high)
