"""The positions and shapes of a proof's cells in floating point, for plotting only."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from itertools import combinations, permutations
from typing import override

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import HalfspaceIntersection, KDTree

from rigorous.checker.cells.geometry import Geometry
from rigorous.checker.cells.landmarks import Landmarks
from rigorous.checker.cells.lattice import Lattice
from rigorous.checker.cells.lists import Simplex
from rigorous.checker.cells.voronoi import VoronoiLattice
from rigorous.core.exact import Box
from rigorous.core.ragged import Floats, Ints
from rigorous.report.aliases import Json
from rigorous.report.arrays import to_floats
from rigorous.report.plotting.cells import project_outline
from rigorous.report.plotting.view import Plane

_MAX_CLUSTERS = 4
_MIN_CLUSTER_GAP = 3
"""The minimum distance between the landmarks of two clusters, in cell widths."""


def _find_widest_gap(points: Floats) -> tuple[float, NDArray[np.bool_]]:
    """Return the widest gap in any coordinate of `points`, and the mask of points below it."""
    ordered = np.sort(points, axis=0)
    gaps = np.diff(ordered, axis=0, append=ordered[-1:])
    row, m = np.unravel_index(gaps.argmax(), gaps.shape)
    return float(gaps[row, m]), points[:, m] <= ordered[row, m]


class Tiling:
    """Cells are integer rows, as in a certificate. `exact` is the checker's geometry."""

    exact: Geometry
    corners: Floats
    """The vertices of a typical cell, relative to its landmark."""
    max_shapes: int
    """The maximum number of cells that are drawn as individual polygons."""

    def get_centres(self, cells: Ints) -> Floats:
        """Return the landmark of each of `cells`."""
        raise NotImplementedError

    def compute_outlines(self, cells: Ints, plane: Plane) -> list[Floats]:
        """Return the polygon in `plane` of each of `cells`, relative to its landmark."""
        return [project_outline(self.corners, plane)] * len(cells)

    def compute_bounding_boxes(self, cells: Ints) -> Floats:
        """Return the interval of each of `cells` in each coordinate."""
        sides = np.column_stack([self.corners.min(axis=0), self.corners.max(axis=0)])
        return np.array(self.get_centres(cells)[:, :, None] + sides)

    def cluster_cells(self, cells: Ints) -> list[Ints]:
        """Split `cells` at their widest coordinate gaps into at most `_MAX_CLUSTERS` groups."""
        widths = 2 * to_floats([str(extent) for extent in self.exact.extent])
        groups = [cells]
        while len(groups) < _MAX_CLUSTERS:
            cuts = [_find_widest_gap(self.get_centres(group) / widths) for group in groups]
            group_index = max(range(len(groups)), key=lambda k: cuts[k][0])
            gap, before = cuts[group_index]
            if gap < _MIN_CLUSTER_GAP:
                break
            group = groups[group_index]
            groups[group_index : group_index + 1] = group[before], group[~before]
        return groups

    def compute_exact_hull(self, cells: Ints) -> Box:
        """Return an exact box that contains `cells`, using the checker's bound on cell size."""
        exact = self.exact
        positions = map(exact.get_position, exact.pack_columns(cells.T.tolist()))
        sides = []
        for column, extent in zip(zip(*positions, strict=True), exact.extent, strict=True):
            low = Fraction(min(column), exact.denominator) - extent
            high = Fraction(max(column), exact.denominator) + extent
            sides.append((low, high))
        return tuple(sides)

    def decode_cells(self, cell_list: list[int]) -> Ints:
        """Decode the delta-encoded `cell_list` into one row per cell."""
        return np.array(cell_list, np.int64).reshape(-1, self.exact.width).cumsum(axis=0)

    def get_vertices(self, simplices: Iterable[Simplex]) -> Floats:
        """Return the landmarks of `simplices`, of equal dimension, in checker cell names."""
        positions = [list(map(self.exact.get_position, simplex)) for simplex in sorted(simplices)]
        return to_floats(positions, self.exact.denominator)

    def build_nerve(self, cells: Ints) -> tuple[Floats, Floats]:
        """Return the edges and triangles of the nerve of `cells`."""
        names = set(self.exact.pack_columns(cells.T.tolist()))
        successors = {
            i: sorted(j for j in self.exact.get_neighbors(i) if j > i and j in names) for i in names
        }
        edges = [(i, j) for i in successors for j in successors[i]]
        corners = [
            (i, j, k)
            for i in successors
            for j, k in combinations(successors[i], 2)
            if k in successors[j]
        ]
        return self.get_vertices(edges), self.get_vertices(filter(self.exact.is_simplex, corners))


class LatticeTiling(Tiling):
    """Permutohedral cells on a lattice."""

    max_shapes = 12_000

    def __init__(self, geometry: Json, periods: list[Fraction | None], halvings: int) -> None:
        affine = geometry["kind"] == "affine-lattice"
        lattice = (
            Lattice(geometry, periods, halvings) if affine else VoronoiLattice(geometry, periods)
        )
        self.exact = lattice
        n = lattice.n
        self.origin = to_floats(lattice.origin, lattice.denominator)
        self.basis = to_floats(lattice.basis, lattice.denominator)
        # A cell is a permutohedron, with a vertex for each permutation of n + 1 elements.
        ranks = np.array(list(permutations(range(n + 1))))
        if affine:
            self.corners = (ranks[:, 1:] - ranks[:, :1]) / (n + 1) @ self.basis
        else:
            superbase = np.vstack([-self.basis.sum(axis=0), self.basis])
            differences = ranks[:, 1:, None] - ranks[:, None, :]
            signs = np.sign(differences)
            heights = (signs * (self.basis @ superbase.T)).sum(axis=2) / 2
            self.corners = heights @ np.linalg.pinv(self.basis).T

    @override
    def get_centres(self, cells: Ints) -> Floats:
        centres: Floats = self.origin + cells @ self.basis
        return centres


class LandmarkTiling(Tiling):
    """Voronoi cells of finitely many landmarks, each intersected with its α-ball."""

    max_shapes = 3_000

    def __init__(self, geometry: Json, periods: list[Fraction | None]) -> None:
        self.exact = Landmarks(geometry, periods)
        self.points = to_floats(geometry["points"], geometry["denominator"])
        self.alpha = float(np.sqrt(to_floats(geometry["alpha_squared"])))
        self.tree = KDTree(self.points)
        gap = np.median(self.tree.query(self.points, [2])[0])
        self.corners = min(self.alpha, 0.8 * gap) * self._directions

    @cached_property
    def _directions(self) -> Floats:
        """Unit vectors distributed uniformly over the sphere."""
        if self.exact.n == 1:
            return np.array([[-1.0], [1.0]])
        if self.exact.n == 2:
            angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
            return np.column_stack([np.cos(angles), np.sin(angles)])
        heights, angles = np.linspace(-1, 1, 100), np.arange(100) * np.pi * (3 - np.sqrt(5))
        radii = np.sqrt(1 - heights**2)
        return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])

    @override
    def get_centres(self, cells: Ints) -> Floats:
        return np.array(self.points[cells[:, 0]])

    @override
    def compute_outlines(self, cells: Ints, plane: Plane) -> list[Floats]:
        return [
            project_outline(self._compute_cell_vertices(point), plane)
            for point in self.get_centres(cells)
        ]

    @override
    def compute_bounding_boxes(self, cells: Ints) -> Floats:
        if self.exact.n > 1 and len(cells) > self.max_shapes:
            return super().compute_bounding_boxes(cells)
        shapes = [point + self._compute_cell_vertices(point) for point in self.get_centres(cells)]
        sides = [np.column_stack([shape.min(axis=0), shape.max(axis=0)]) for shape in shapes]
        return np.array(sides).reshape(-1, self.exact.n, 2)

    def _compute_cell_vertices(self, point: Floats) -> Floats:
        """Intersect half-spaces tangent to the α-ball with the bisectors to nearby landmarks."""
        gaps, near = self.tree.query(point, 64, distance_upper_bound=2 * self.alpha)
        competitors = np.isfinite(gaps) & (gaps > 1e-9 * self.alpha)
        towards = (self.points[near[competitors]] - point) / gaps[competitors, None]
        normals = np.vstack([self._directions, towards])
        heights = np.append(np.full(len(self._directions), self.alpha), gaps[competitors] / 2)
        if len(point) == 1:
            return np.array([[side * heights[normals[:, 0] * side > 0].min()] for side in (-1, 1)])
        faces = np.column_stack([normals, -heights / self.alpha])
        cell = HalfspaceIntersection(faces, np.zeros(len(point)), qhull_options="QJ")
        return np.array(self.alpha * cell.intersections)
