"""A finite set of landmarks and its exact α-complex."""

import math
from fractions import Fraction

import numpy as np

from rigorous.conley.geometry.alpha_cells import DISTANCE_RELATIVE_ERROR, MAX_LENGTH, AlphaCells
from rigorous.conley.geometry.polytope import VoronoiCell
from rigorous.conley.geometry.space import CellSpace
from rigorous.conley.topology.complex import SimplicialComplex
from rigorous.core.boxes import format_point, round_significant
from rigorous.core.errors import InputError
from rigorous.core.exact import Box, Point
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Floats, Ints, Mask, RaggedArray, concatenate_ranges


class FiniteLandmarks(AlphaCells):
    """The α-cells of finitely many landmarks. A cell's key is the row index of its landmark.

    The star of each landmark is computed lazily. β is undefined for a single landmark; it is then
    set to 2α, which satisfies every condition on β.

    Args:
        points: The landmarks: distinct points in 1 to 3 dimensions.
        alpha_squared: α².

    Raises:
        InputError: If `points` is empty, has duplicates or an unsupported dimension, or if a
            coordinate or α is out of range.
    """

    covers_space = False
    is_clique_complex = False

    def __init__(self, points: ExactPoints, alpha_squared: Fraction) -> None:
        self.points, self.alpha_squared = points, alpha_squared
        self.periods = (None,) * points.values.shape[1]
        self._floats = points.to_floats()
        self._max_coordinate = float(np.abs(self._floats).max(initial=0))
        self._check_input()
        self.numerators, self.denominator = points.to_integers()
        self._check_duplicates()
        self.radius = round_significant(math.sqrt(alpha_squared) * (1 + 2e-9), 10)
        """A decimal that exceeds α by more than one part in 2^32."""
        from scipy.spatial import KDTree  # Slow to import, and most proofs do without it.

        self._tree = KDTree(self._floats)
        self._stars: dict[int, dict[int, int]] = {}
        self.spacing, self.beta_squared = self._compute_separation()

    def __len__(self) -> int:
        return len(self.points)

    def _check_input(self) -> None:
        if len(self) == 0:
            raise InputError("there are no landmarks")
        if not 1 <= self.dimension <= 3:
            raise InputError(
                f"finite landmarks need 1 to 3 dimensions, not {self.dimension}; use a lattice"
            )
        if not self._max_coordinate < MAX_LENGTH:
            raise InputError(f"the landmarks' coordinates must be finite and below {MAX_LENGTH:g}")
        if not MAX_LENGTH**-2 < self.alpha_squared < MAX_LENGTH**2:
            raise InputError(f"α must be positive, from {1 / MAX_LENGTH:g} to {MAX_LENGTH:g}")

    def _check_duplicates(self) -> None:
        seen: dict[tuple[int, ...], int] = {}
        for row, point in enumerate(self.numerators):
            if (first := seen.setdefault(tuple(point), row)) != row:
                raise InputError(
                    f"landmarks {first + 1} and {row + 1} are the same point, "
                    f"{format_point(self._floats[row])}; remove one of them"
                )

    def _compute_separation(self) -> tuple[float, Fraction]:
        """Return the median nearest-neighbor distance, and β²."""
        if len(self) == 1:
            return 2 * float(self.radius), 4 * self.alpha_squared
        distances = self._tree.query(self._floats, k=2)[0][:, 1]
        pairs = self._tree.query_pairs(
            distances.min()
            + 3 * DISTANCE_RELATIVE_ERROR * self.bound_magnitude(self._max_coordinate, 0)
        )
        min_square = min(sum(v * v for v in self._get_displacement(i, j)) for i, j in pairs)
        return float(np.median(distances)), Fraction(min_square, self.denominator**2)

    def _get_displacement(self, start: int, end: int) -> list[int]:
        return [b - a for a, b in zip(self.numerators[start], self.numerators[end], strict=True)]

    def _get_star(self, cell: int) -> dict[int, int]:
        """Map each neighbor to the bitmask of the maximal simplices at `cell` that contain it."""
        if cell not in self._stars:
            star: dict[int, int] = {}
            for k, simplex in enumerate(self._build_voronoi_cell(cell).find_maximal_simplices()):
                for other in simplex:
                    star[other] = star.get(other, 0) | 1 << k
            self._stars[cell] = star
        return self._stars[cell]

    def _build_voronoi_cell(self, cell: int) -> VoronoiCell:
        """Clip by the nearest bisectors first, and skip those that a float filter shows to miss."""
        polytope = VoronoiCell(self.dimension, self.alpha_squared * self.denominator**2)
        center, radius = self._floats[cell], float(self.radius)
        error = (
            3 * DISTANCE_RELATIVE_ERROR * self.bound_magnitude(self._max_coordinate + 2 * radius, 0)
        )
        batch_size = 4 * self.dimension
        pending = self._tree.query(center, k=range(1, min(batch_size, len(self)) + 1))[1].tolist()
        used = {cell}
        while pending:
            for neighbor in pending[:batch_size]:
                if neighbor not in used:
                    used.add(neighbor)
                    polytope.clip_by_bisector(neighbor, self._get_displacement(cell, neighbor))
            vertices = np.array(
                [[v / (p[-1] * self.denominator) for v in p[:-1]] for p, _ in polytope.vertices]
            )
            lengths = np.linalg.norm(vertices, axis=1)
            candidates = self._tree.query_ball_point(center, 2 * min(radius, lengths.max()) + error)
            others = np.array([other for other in candidates if other not in used], dtype=np.int64)
            displacements = self._floats[others] - center
            margins = np.linalg.norm(displacements[:, None] - vertices, axis=2) - lengths
            may_cut = margins.min(axis=1) <= error
            pending = others[may_cut][
                np.argsort(np.linalg.norm(displacements[may_cut], axis=1))
            ].tolist()
        return polytope

    def get_neighbors(self, cells: Ints) -> RaggedArray:
        return RaggedArray.from_rows([self._get_star(cell) for cell in cells.tolist()])

    def are_simplices(self, cliques: Ints) -> Mask:
        def is_simplex(first: int, *others: int) -> bool:
            star, shared = self._get_star(first), -1
            for other in others:
                shared &= star.get(other, 0)
            return shared != 0

        return np.array([is_simplex(*row) for row in cliques.tolist()], dtype=bool)

    def get_max_simplex_size(self, cells: Ints) -> int:
        """Return the largest vertex count of a simplex that has a vertex in `cells`."""
        stars = (self._get_star(cell).values() for cell in cells.tolist())
        sizes = (
            sum(mask >> k & 1 for mask in masks)
            for masks in stars
            for k in range(max(masks, default=0).bit_length())
        )
        return 1 + max(sizes, default=0)

    def locate_points(self, points: Floats) -> Ints:
        return np.asarray(self._tree.query(points)[1], dtype=np.int64)

    def get_centers(self, cells: Ints) -> Floats:
        return self._floats[cells]

    def get_coordinates(self, cells: Ints) -> Ints:
        return cells[..., None]

    def get_landmark(self, cell: int) -> Point:
        return tuple(Fraction(v, self.denominator) for v in self.numerators[cell])

    def get_neighbor_landmarks(self, cell: int) -> list[Point]:
        return [self.get_landmark(other) for other in sorted(self._get_star(cell))]

    def get_cell_box(self, cell: int) -> Box:
        return self.get_bounding_box(np.array([cell]))

    def get_bounding_box(self, cells: Ints) -> Box:
        columns = zip(*(self.get_landmark(cell) for cell in cells.tolist()), strict=True)
        return tuple((min(c) - self.radius, max(c) + self.radius) for c in columns)

    def bound_magnitude(self, max_coordinate: float, tolerance: float) -> float:
        """Return the bound, with a factor of 4 for the running sums of the k-d tree's descent."""
        return 4 * (max_coordinate + self._max_coordinate)

    def find_near_cells(self, points: Floats, tolerance: float) -> tuple[RaggedArray, Floats]:
        sizes = np.zeros(len(points), dtype=np.int64)
        rounds = []
        pending, count = np.arange(len(points)), 1
        while len(pending):
            count = min(2 * count + (count > 1), len(self))
            distances, cells = self._tree.query(points[pending], k=range(1, count + 1))
            selected = distances <= distances[:, :1] + tolerance
            unfinished = selected[:, -1] & (count < len(self))
            selected[unfinished] = False
            if count > 2 or count == len(self):
                order = np.argsort(cells, axis=1)
                cells, distances, selected = (
                    np.take_along_axis(table, order, axis=1)
                    for table in (cells, distances, selected)
                )
            sizes[pending] = match_counts = selected.sum(axis=1)
            rounds.append((pending, match_counts, cells[selected], distances[selected]))
            pending = pending[unfinished]
        result = RaggedArray.from_sizes(sizes, np.empty(sizes.sum(), dtype=np.int64))
        lengths = np.empty(len(result.values))
        for rows, match_counts, cells, distances in rounds:
            indices = concatenate_ranges(result.starts[rows], match_counts)
            result.values[indices], lengths[indices] = cells, distances
        return result, lengths


def find_clique_counterexample(space: CellSpace, cells: Ints) -> list[int] | None:
    """Return some of `cells` that intersect pairwise in `space` but have no common point, or None.

    By Helly's theorem it suffices to test subsets of at most n + 1 cells.
    """
    if space.is_clique_complex:
        return None
    for rows in SimplicialComplex(space.build_adjacency(cells), space.dimension).simplices[2:]:
        non_simplices = rows[~space.are_simplices(cells[rows])]
        if len(non_simplices):
            return sorted(cells[non_simplices[0]].tolist())
    return None


def select_maxmin_landmarks(points: ExactPoints, spacing: Fraction | float) -> ExactPoints:
    """Select landmarks from `points` by farthest-point sampling, starting from the first.

    The selection stops when every point is within `spacing` of a landmark.
    """
    floats = points.to_floats()
    order = np.argsort(floats[:, np.ptp(floats, axis=0).argmax()], kind="stable")
    columns = np.ascontiguousarray(floats[order].T)
    sort_keys = columns[np.ptp(columns, axis=1).argmax()]
    squares = np.full(len(points), np.inf)
    selected, farthest = [], int(order.argmin())
    while (radius := math.sqrt(squares[farthest])) > spacing:
        selected.append(order[farthest])
        low = np.searchsorted(sort_keys, sort_keys[farthest] - radius)
        high = np.searchsorted(sort_keys, sort_keys[farthest] + radius, side="right")
        new_squares = sum(np.square(column[low:high] - column[farthest]) for column in columns)
        block = squares[low:high]
        np.minimum(block, new_squares, out=block)
        farthest = int(squares.argmax())
    return points[np.array(selected)]
