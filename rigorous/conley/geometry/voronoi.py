"""Lattices whose cells are the Euclidean Voronoi cells of their landmarks."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations, permutations

import numpy as np

from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.conley.geometry.lattice import Lattice, Matrix, build_regular_basis, invert_matrix
from rigorous.core.errors import InputError
from rigorous.core.exact import Box, Periods, Point
from rigorous.core.ragged import Floats, Ints, RaggedArray, split_range

MAX_CANDIDATES = 2_000_000


def compute_dot_product(first: Point, second: Sequence[Fraction | int]) -> Fraction:
    """Return the exact inner product of `first` and `second`."""
    return sum((a * b for a, b in zip(first, second, strict=True)), Fraction(0))


class VoronoiLattice(Lattice, AlphaCells):
    """A lattice with an obtuse superbase, and an α that is at least its covering radius.

    `alpha_squared` defaults to β²/2, or to the squared covering radius if that is larger.

    Raises:
        InputError: If the superbase of `basis` is not obtuse, or α is below the covering radius.
    """

    covers_space = True
    nominal_spacing: Fraction | None = None
    """The `spacing` argument of `build_regular`."""

    def __init__(
        self, origin: Point, basis: Matrix, periods: Periods, alpha_squared: Fraction | None = None
    ) -> None:
        superbase = [tuple(-sum(column, Fraction(0)) for column in zip(*basis, strict=True))]
        superbase += basis
        if any(compute_dot_product(a, b) >= 0 for a, b in combinations(superbase, 2)):
            raise InputError(
                "the lattice's superbase is not obtuse; where a variable is periodic, use a "
                "spacing that is smaller relative to its period"
            )
        super().__init__(origin, basis, periods)
        self._neighbor_displacements = [
            self._to_displacement(offset) for offset in self.neighbor_offsets.tolist()
        ]
        self._candidates: dict[int, Ints] = {}
        self.cell_vertices = _compute_cell_vertices(superbase)
        """The vertices of a cell, relative to its landmark."""
        self.beta_squared = min(
            compute_dot_product(step, step) for step in self._neighbor_displacements
        )
        self.covering_radius_squared = max(
            compute_dot_product(vertex, vertex) for vertex in self.cell_vertices
        )
        if alpha_squared is None:
            alpha_squared = max(self.beta_squared / 2, self.covering_radius_squared)
        if alpha_squared < self.covering_radius_squared:
            raise InputError(
                f"α = {math.sqrt(alpha_squared):.6g} is below the lattice's covering radius, "
                f"{math.sqrt(self.covering_radius_squared):.6g}; raise method.alpha or leave it out"
            )
        self.alpha_squared = alpha_squared

    @classmethod
    def build_regular(
        cls,
        spacing: Fraction,
        periods: Periods,
        origin: Point,
        alpha_squared: Fraction | None = None,
    ) -> VoronoiLattice:
        """Return the A_n* lattice with `spacing` through `origin`, perturbed to fit `periods`.

        It is hexagonal in the plane, and body-centered cubic in three dimensions.
        """
        basis = build_regular_basis((spacing,) * len(periods), periods)
        lattice = cls(origin, basis, periods, alpha_squared)
        lattice.nominal_spacing = spacing
        return lattice

    @cached_property
    def gram(self) -> Floats:
        result: Floats = self.float_basis @ self.float_basis.T
        return result

    @cached_property
    def half_widths(self) -> Point:
        return tuple(max(column) for column in zip(*self.cell_vertices, strict=True))

    def _to_displacement(self, coordinates: list[int]) -> Point:
        return tuple(
            compute_dot_product(column, coordinates) for column in zip(*self.basis, strict=True)
        )

    def get_landmark(self, cell: int) -> Point:
        step = self._to_displacement(self.get_coordinates(np.array([cell]))[0].tolist())
        return tuple(o + s for o, s in zip(self.origin, step, strict=True))

    def get_neighbor_landmarks(self, cell: int) -> list[Point]:
        center = self.get_landmark(cell)
        return [
            tuple(c + s for c, s in zip(center, step, strict=True))
            for step in self._neighbor_displacements
        ]

    def get_cell_box(self, cell: int) -> Box:
        return tuple(
            (c - r, c + r) for c, r in zip(self.get_landmark(cell), self.half_widths, strict=True)
        )

    def bound_magnitude(self, max_coordinate: float, tolerance: float) -> float:
        condition = (np.abs(self.float_basis.T) @ np.abs(self.float_inverse)).sum(axis=1).max()
        cell_size = np.abs(self.float_basis).sum()
        return float(
            (1 + condition)
            * (max_coordinate + np.abs(self.float_origin).max() + tolerance + 4 * cell_size)
        )

    def find_near_cells(self, points: Floats, tolerance: float) -> tuple[RaggedArray, Floats]:
        offsets = self._get_candidate_offsets(
            tolerance + self.bound_distance_error(points, tolerance)
        )
        parts = split_range(len(points), max(1, (1 << 16) // len(offsets)))
        cells, distances = zip(
            *(self._query_chunk(points[p], offsets, tolerance) for p in parts), strict=True
        )
        return RaggedArray.concatenate_rows(cells), np.concatenate(distances)

    def _query_chunk(
        self, points: Floats, offsets: Ints, tolerance: float
    ) -> tuple[RaggedArray, Floats]:
        relative = points.T - self.float_origin[:, None]
        floors = np.floor(self.float_inverse @ relative)
        self._check_range(np.abs(floors) + np.abs(offsets).max())
        relative -= self.float_basis.T @ floors
        squares = np.zeros((len(offsets), len(points)))
        for coordinates, shifts in zip(relative, (offsets @ self.float_basis).T, strict=True):
            squares += np.square(coordinates - shifts[:, None])
        distances = np.sqrt(squares, out=squares)
        selected = distances <= distances.min(axis=0) + tolerance
        rows, columns = np.divmod(np.flatnonzero(selected.T), len(offsets))
        matched = distances[columns, rows]
        if self.period_vectors:
            cells = self.pack_coordinates(floors.T.astype(np.int64)[rows] + offsets[columns])
            order = np.lexsort((matched, cells, rows))
            order = order[(np.diff(cells[order], prepend=-1) | np.diff(rows, prepend=-1)) != 0]
            rows, cells, matched = rows[order], cells[order], matched[order]
        else:
            bases = self.strides @ floors.astype(np.int64) + self.bias
            cells = bases[rows] + (offsets @ self.strides)[columns]
        return RaggedArray.from_sizes(np.bincount(rows, minlength=len(points)), cells), matched

    def _get_candidate_offsets(self, tolerance: float) -> Ints:
        """Return the sorted candidate landmarks for points with lattice coordinates in [0, 1]."""
        radius = math.sqrt(self.covering_radius_squared) + tolerance
        if all(self.periods):
            radius = min(radius, math.hypot(*(float(period or 0) for period in self.periods)) / 2)
        level = math.ceil(32 * radius / self.spacing) + 1
        if level not in self._candidates:
            radius = level * self.spacing / 32
            widths = np.floor(radius * np.linalg.norm(self.float_inverse, axis=1))
            if math.prod(2 * widths + 2) > MAX_CANDIDATES:
                raise InputError(
                    f"a tolerance of {tolerance:.3g} spans too many cells of spacing "
                    f"{self.spacing:.3g}; use a smaller ε or a larger spacing"
                )
            shape = (2 * widths + 2).astype(np.int64)
            offsets = np.indices(shape.tolist()).reshape(len(shape), -1).T - widths.astype(np.int64)
            displacements = (offsets - 0.5) @ self.float_basis
            lengths = np.linalg.norm(displacements, axis=1)
            supports = np.abs(displacements @ self.float_basis.T).sum(axis=1) / (2 * lengths)
            self._candidates[level] = offsets[lengths - supports <= radius]
        return self._candidates[level]


def _compute_cell_vertices(superbase: list[Point]) -> list[Point]:
    """Return the circumcenters of the Freudenthal simplices at the origin."""
    circumcenters = []
    for path in permutations(superbase, len(superbase) - 1):
        vertices = [
            tuple(sum(column, Fraction(0)) for column in zip(*path[: k + 1], strict=True))
            for k in range(len(path))
        ]
        half_squares = tuple(compute_dot_product(vertex, vertex) / 2 for vertex in vertices)
        circumcenters.append(
            tuple(compute_dot_product(row, half_squares) for row in invert_matrix(vertices))
        )
    return circumcenters
