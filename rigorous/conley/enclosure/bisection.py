"""Bisection of the bounding boxes of cells, in the same order as in the checker."""

import math
from operator import sub

import numpy as np

from rigorous.conley.enclosure.nearest_neighbors import DISTANCE_ERROR_FACTOR, get_max_magnitude
from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.core.ragged import Floats, Ints, Mask


class BisectionBoxes:
    """Congruent boxes that cover `cells` of `space`, initially one box per cell.

    Box p belongs to the cell at index `cell_indices[p]`. Its midpoint is that cell's landmark plus
    `offsets[p]`, and all boxes have the same `get_half_widths`. Every test allows for the rounding
    error `error`.
    """

    def __init__(self, space: AlphaCells, cells: Ints) -> None:
        keys = cells.tolist()
        self.landmarks = np.array([space.get_landmark(cell) for cell in keys], dtype=np.float64)
        self.half_widths = get_half_widths(space, keys[0])
        self.cell_indices = np.arange(len(cells))
        self.offsets: Floats = np.zeros(self.landmarks.shape)
        self.error = DISTANCE_ERROR_FACTOR * get_max_magnitude(
            space.periods, np.abs(self.landmarks) + self.half_widths
        )
        self._alpha = math.inf if space.covers_space else math.sqrt(space.alpha_squared)
        self._normals, self._heights = _compute_facets(
            space, keys[:1] if space.covers_space else keys
        )

    def __len__(self) -> int:
        return len(self.cell_indices)

    @property
    def midpoints(self) -> Floats:
        """The midpoint of each box."""
        result: Floats = self.landmarks[self.cell_indices] + self.offsets
        return result

    @property
    def radius(self) -> float:
        """Half the diagonal of a box."""
        return math.hypot(*self.half_widths)

    def filter_boxes(self, mask: Mask) -> None:
        """Discard the boxes for which `mask` is false."""
        self.cell_indices, self.offsets = self.cell_indices[mask], self.offsets[mask]

    def bisect_boxes(self) -> None:
        """Bisect every box along its longest side, and discard halves disjoint from their cell."""
        axis = int(self.half_widths.argmax())
        self.half_widths[axis] /= 2
        self.cell_indices, self.offsets = (
            self.cell_indices.repeat(2),
            self.offsets.repeat(2, axis=0),
        )
        self.offsets[0::2, axis] -= self.half_widths[axis]
        self.offsets[1::2, axis] += self.half_widths[axis]
        self.filter_boxes(self._compute_depths(self.half_widths) >= -self.error)

    def has_interior_midpoint(self) -> Mask:
        """Return the mask of the boxes whose midpoint is certainly in their cell."""
        return self._compute_depths(np.zeros_like(self.half_widths)) > self.error

    def _compute_depths(self, radii: Floats) -> Floats:
        """Return each box's minimum signed penetration depth over its cell's facets and α-ball."""
        depths = np.full(len(self), self._alpha)
        if self._alpha < math.inf:
            depths -= np.linalg.norm(np.maximum(np.abs(self.offsets) - radii, 0), axis=1)
        shared = self._normals.shape[1] == 1
        for normals, heights in zip(self._normals, self._heights, strict=True):
            limits = heights + np.abs(normals) @ radii
            if shared:
                depth = limits[0] - np.einsum("pk,k->p", self.offsets, normals[0])
            else:
                projections = np.einsum("pk,pk->p", self.offsets, normals[self.cell_indices])
                depth = limits[self.cell_indices] - projections
            np.minimum(depths, depth, out=depths)
        return depths


def get_half_widths(space: AlphaCells, cell: int) -> Floats:
    """Return the half-widths of the box of `cell`, which are equal for all cells of `space`."""
    return np.array([(high - low) / 2 for low, high in space.get_cell_box(cell)], dtype=np.float64)


def _compute_facets(space: AlphaCells, cells: list[int]) -> tuple[Floats, Floats]:
    """Return unit normals and distances from the landmark, by facet and cell, padded with inf."""
    displacements = [
        [list(map(sub, neighbor, center)) for neighbor in space.get_neighbor_landmarks(cell)]
        for cell, center in zip(cells, map(space.get_landmark, cells), strict=True)
    ]
    normals = np.zeros((max(map(len, displacements)), len(cells), space.dimension))
    heights = np.full(normals.shape[:2], np.inf)
    for index, rows in enumerate(displacements):
        vectors = np.array(rows, dtype=np.float64).reshape(len(rows), space.dimension)
        norms = np.linalg.norm(vectors, axis=1)
        normals[: len(rows), index] = vectors / norms[:, None]
        heights[: len(rows), index] = norms / 2
    return normals, heights
