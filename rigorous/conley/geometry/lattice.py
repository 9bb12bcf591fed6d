"""Lattices whose cells are permutohedra and whose nerve is the Freudenthal triangulation."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import combinations, product
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import NDArray

from rigorous.conley.geometry.space import CellSpace
from rigorous.core.boxes import wrap_displacements
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box, Periods, Point
from rigorous.core.ragged import Floats, Ints, RaggedArray, merge_unique, split_range

Matrix = tuple[Point, ...]


def invert_matrix(matrix: Sequence[Sequence[Fraction]]) -> Matrix:
    """Return the exact inverse of the nonsingular `matrix`, by Gauss–Jordan elimination."""
    inverse = fmpq_mat([[fmpq(*v.as_integer_ratio()) for v in row] for row in matrix]).inv()
    return tuple(tuple(Fraction(int(v.p), int(v.q)) for v in row) for row in inverse.tolist())


@cache
def get_positive_offsets(n: int) -> Ints:
    """Return the nonzero vectors in {0, 1}^`n`. These and their negatives lead to the neighbors."""
    return np.array(list(product((0, 1), repeat=n))[1:], dtype=np.int64)


def get_coordinate_limit(n: int) -> int:
    """Return the largest lattice coordinate for which a cell in dimension `n` fits one int64."""
    return (1 << min(62 // n, 40) - 1) - 8


def get_facet_normals(n: int) -> Ints:
    """Return one normal for each pair of opposite facets of the standard cell in dimension `n`."""
    result: Ints = (n + 1) * get_positive_offsets(n) - get_positive_offsets(n).sum(
        axis=1, keepdims=True
    )
    return result


def evaluate_support(covectors: NDArray[Any]) -> Any:
    """Return H(w), 2(n+1) times the standard cell's support function, for each w in `covectors`.

    The components of w are on the last axis.
    """
    entries = [-covectors.sum(axis=-1), *np.moveaxis(covectors, -1, 0)]
    return sum(abs(a - b) for a, b in combinations(entries, 2))


def build_regular_basis(spacings: Point, periods: Periods) -> Matrix:
    """Return a rational approximation to a basis of A_n* (hexagonal in the plane).

    Args:
        spacings: The spacing along each axis.
        periods: The basis is perturbed so that each period is a lattice vector.
    """
    n = len(spacings)
    ideal = np.linalg.cholesky(((n + 1) * np.eye(n) - 1) / n) * 10_000
    basis: list[Point] = []
    for m, row in enumerate(ideal):
        rounded = [math.ceil(v - 1e-6) if k == m else round(v) for k, v in enumerate(row)]
        vector = tuple(
            Fraction(v, 10_000) * size for v, size in zip(rounded, spacings, strict=True)
        )
        if period := periods[m]:
            count = max(4, round(period / vector[m]))
            residual = [period * (k == m) - count * vector[k] for k in range(n)]
            residual[m] = Fraction(0)
            for k in reversed(range(m)):
                coefficient = round(residual[k] / basis[k][k])
                residual = [r - coefficient * v for r, v in zip(residual, basis[k], strict=True)]
            vector = tuple(
                period / count if k == m else vector[k] + residual[k] / count for k in range(n)
            )
        basis.append(vector)
    return tuple(basis)


class Lattice(CellSpace):
    """An affine image of the standard permutohedral tiling, given by `origin` and `basis`.

    A cell's key packs its coordinates into one int64, with the last in the lowest bits.
    """

    def __init__(self, origin: Point, basis: Matrix, periods: Periods) -> None:
        self.origin, self.basis, self.periods = origin, basis, periods
        n = self.dimension
        self.inverse = invert_matrix(list(zip(*basis, strict=True)))
        """The matrix that converts a displacement to lattice coordinates."""
        self.float_origin = np.array(origin, dtype=np.float64)
        self.float_basis = np.array(basis, dtype=np.float64)
        self.float_inverse = np.array(self.inverse, dtype=np.float64)
        self.spacing = float(np.linalg.norm(self.float_basis, axis=1).min())
        self.coordinate_limit = get_coordinate_limit(n)
        self.bits = self.coordinate_limit.bit_length() + 1
        self.strides = np.array([1 << self.bits * k for k in reversed(range(n))], dtype=np.int64)
        self.bias = int(self.strides.sum()) << self.bits - 1
        self.neighbor_offsets = np.concatenate(
            [-get_positive_offsets(n)[::-1], get_positive_offsets(n)]
        )
        self.period_vectors = [
            (m, np.array([int(row[m] * period) for row in self.inverse], dtype=np.int64))
            for m, period in reversed(list(enumerate(periods)))
            if period
        ]
        """Each periodic axis, with its period as a vector in lattice coordinates."""

    @cached_property
    def gram(self) -> Floats:
        """The metric, in lattice coordinates, in which the cells are Voronoi cells."""
        return (self.dimension + 1) * np.eye(self.dimension) - 1

    @cached_property
    def half_widths(self) -> Point:
        """The half-width of a cell along each axis."""
        widths = evaluate_support(np.array(self.basis, dtype=object).T)
        return tuple(width / (2 * self.dimension + 2) for width in widths)

    def pack_coordinates(self, coordinates: Ints) -> Ints:
        """Return the keys of the cells with `coordinates` (on the last axis), modulo periods.

        Raises:
            NotProved: If a coordinate exceeds `coordinate_limit`.
        """
        for m, vector in self.period_vectors:
            coordinates = coordinates - (coordinates[..., m] // vector[m])[..., None] * vector
        self._check_range(coordinates)
        result: Ints = coordinates @ self.strides + self.bias
        return result

    def _check_range(self, coordinates: NDArray[Any]) -> None:
        if coordinates.size and not np.abs(coordinates).max() <= self.coordinate_limit:
            raise NotProved(
                f"in dimension {self.dimension} a lattice reaches only {self.coordinate_limit} "
                "cells from its origin; use a larger spacing"
            )

    def get_coordinates(self, cells: Ints) -> Ints:
        shifts = self.bits * np.arange(self.dimension)[::-1]
        result: Ints = (cells[..., None] >> shifts & (1 << self.bits) - 1) - (1 << self.bits - 1)
        return result

    def translate_cells(self, cells: Ints, offsets: Ints) -> Ints:
        """Return a row for each of `cells`: its translates by the short vectors `offsets`."""
        if self.period_vectors:
            return self.pack_coordinates(self.get_coordinates(cells)[:, None, :] + offsets)
        result: Ints = cells[:, None] + offsets @ self.strides
        return result

    def get_neighbors(self, cells: Ints) -> RaggedArray:
        starts = np.arange(len(cells) + 1) * len(self.neighbor_offsets)
        return RaggedArray(starts, self.translate_cells(cells, self.neighbor_offsets).ravel())

    def locate_points(self, points: Floats) -> Ints:
        coordinates = (points - self.float_origin) @ self.float_inverse.T
        self._check_range(coordinates)
        nearest = np.round(coordinates).astype(np.int64)
        covectors = self.gram @ self.neighbor_offsets.T
        squared_lengths = np.einsum("ij,ji->i", self.neighbor_offsets, covectors)
        active = np.arange(len(points))
        while len(active):
            projections = 2 * (coordinates[active] - nearest[active]) @ covectors / squared_lengths
            improves = projections.max(axis=1) > 1 + 1e-9
            active = active[improves]
            nearest[active] += self.neighbor_offsets[projections[improves].argmax(axis=1)]
        return self.pack_coordinates(nearest)

    def get_centers(self, cells: Ints) -> Floats:
        result: Floats = self.get_coordinates(cells) @ self.float_basis + self.float_origin
        return result

    def get_bounding_box(self, cells: Ints) -> Box:
        coordinates, centers = self.get_coordinates(cells), self.get_centers(cells)
        unwrapped = centers[0] + wrap_displacements(centers - centers[0], self.periods)
        sides = []
        for axis, period in enumerate(self.periods):
            period_counts = np.round((unwrapped[:, axis] - centers[:, axis]) / float(period or 1))
            factors = [*(vector[axis] for vector in self.basis), period or Fraction(0)]
            low, high = _compute_range(
                np.column_stack([coordinates, period_counts.astype(np.int64)]), factors
            )
            half_width = self.half_widths[axis]
            sides.append(
                (self.origin[axis] + low - half_width, self.origin[axis] + high + half_width)
            )
        return tuple(sides)

    def estimate_cover_size(self, box: Box) -> float:
        """Estimate the number of cells that cover `box`."""
        sides = (high - low + 2 * r for (low, high), r in zip(box, self.half_widths, strict=True))
        return float(math.prod(sides)) / abs(float(np.linalg.det(self.float_basis)))

    def cover_box(self, box: Box) -> Ints:
        """Return exactly the cells whose bounding box intersects `box`."""
        inflated = [
            (low - r - o, high + r - o)
            for (low, high), r, o in zip(box, self.half_widths, self.origin, strict=True)
        ]
        corners = np.array(list(product(*inflated)), dtype=np.float64) @ self.float_inverse.T
        self._check_range(corners)
        lows, highs = np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))
        shape = (highs - lows + 1).astype(np.int64)
        candidates = np.indices(shape.tolist()).reshape(len(shape), -1).T + lows.astype(np.int64)
        for axis, (low, high) in enumerate(inflated):
            values, denominator = _multiply_exactly(
                candidates, [vector[axis] for vector in self.basis]
            )
            first, last = math.ceil(low * denominator), math.floor(high * denominator)
            candidates = candidates[(values >= first) & (values <= last)]
        return merge_unique(self.pack_coordinates(candidates))

    def scale_basis(self, factor: Fraction) -> Lattice:
        """Return the lattice with the same origin and the basis multiplied by `factor`."""
        basis = tuple(tuple(v * factor for v in vector) for vector in self.basis)
        return Lattice(self.origin, basis, self.periods)

    def refine_cover(self, cells: Ints) -> tuple[Lattice, Ints]:
        """Return the lattice of half the spacing, and its cells that cover `cells`."""
        n, finer = self.dimension, self.scale_basis(Fraction(1, 2))
        offsets = np.array(list(product(range(-2, 3), repeat=n)))
        normals = get_facet_normals(n)
        offsets = offsets[
            (2 * (n + 1) * abs(offsets @ normals.T) < 3 * evaluate_support(normals)).all(axis=1)
        ]
        parts = (2 * self.get_coordinates(cells[part]) for part in split_range(len(cells), 1 << 16))
        children = (
            merge_unique(finer.translate_cells(finer.pack_coordinates(part), offsets).ravel())
            for part in parts
        )
        return finer, merge_unique(*children)


def _multiply_exactly(rows: Ints, factors: list[Fraction]) -> tuple[NDArray[Any], int]:
    """Return `rows @ factors` as numerators and their common denominator."""
    denominator = math.lcm(*(factor.denominator for factor in factors))
    weights = [int(factor * denominator) for factor in factors]
    fits = (int(np.abs(rows).max(initial=0)) + 1) * sum(map(abs, weights)) < 2**62
    dtype = np.int64 if fits else object
    return rows.astype(dtype) @ np.array(weights, dtype=dtype), denominator


def _compute_range(rows: Ints, factors: list[Fraction]) -> tuple[Fraction, Fraction]:
    values, denominator = _multiply_exactly(rows, factors)
    return Fraction(int(values.min()), denominator), Fraction(int(values.max()), denominator)
