"""The α-complex, the witness complex, and homology over Z2."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rigorous.conley.topology import complex as cliques
from rigorous.conley.topology.homology import (
    RelativeHomology,
    compute_betti_numbers,
    compute_clique_betti,
)
from rigorous.conley.witness_complex import build_witness_graph
from rigorous.core import values
from rigorous.core.ragged import Ints, Mask, RaggedArray, exclude_values, find_indices
from rigorous.diagnostics.text import format_tuple
from rigorous.report.plotting import Figure
from rigorous.runtime.files import PathLike
from rigorous.steps.arguments import (
    Number,
    format_result,
    make_read_only,
    read_cells,
    read_points,
    require_result,
)
from rigorous.steps.cells import Landmarks, compute_step_relation, read_magnitude


def _sort_simplices(simplices: Ints) -> Ints:
    rows = np.sort(simplices, axis=1)
    result: Ints = rows[np.lexsort(rows.T[::-1])]
    return result


class Complex:
    """A simplicial complex on landmarks, as returned by `alpha_complex` or `witness_complex`.

    Attributes:
        landmarks: The landmarks.
        kind: `"alpha"` or `"witness"`.
        vertices: The indices of the landmarks that are vertices.
    """

    landmarks: Landmarks
    kind: str
    vertices: Ints

    def __init__(self, landmarks: Landmarks, kind: str, vertices: Ints, graph: RaggedArray) -> None:
        self.landmarks, self.kind, self.vertices = landmarks, kind, make_read_only(vertices)
        self._graph = graph

    def simplices(self, degree: int) -> Ints:
        """List the simplices of one dimension.

        Args:
            degree: The dimension of the simplices: 0 for vertices, 1 for edges, and so on.

        Returns:
            One simplex per row, as increasing landmark indices, in lexicographic order.

        Raises:
            InputError: `degree` is not an integer from 0 to 64.
        """
        max_degree = values.make_integer_parser(0, 64)(degree, "degree")
        rows = cliques.SimplicialComplex(self._graph, max_degree, self._are_simplices).simplices[
            max_degree
        ]
        return _sort_simplices(self.vertices[rows])

    def _are_simplices(self, rows: Ints) -> Mask:
        if self.kind == "witness":
            return np.ones(len(rows), dtype=bool)
        return self.landmarks._space.are_simplices(self.landmarks._keys[self.vertices[rows]])

    @cached_property
    def betti(self) -> list[int]:
        """The Betti numbers over Z2, in degrees 0 to the dimension of the landmarks."""
        if self.kind == "witness":
            return compute_clique_betti(self._graph, self.landmarks.dimension)
        return compute_betti_numbers(self.landmarks._space, self.landmarks._keys)

    def plot(self, path: PathLike | None = None) -> Figure:
        """Plot the vertices, edges and triangles.

        The plot is a projection on the first two coordinates.

        Args:
            path: The file to save the figure to. With None, nothing is saved.

        Returns:
            The figure.
        """

        title = f"{self.kind.capitalize()} complex, Betti numbers {format_tuple(self.betti)}"
        chains = {"complex": [self.simplices(2), self.simplices(1), self.simplices(0)]}
        return self.landmarks._draw_plot(title, path, chains=chains)

    def __repr__(self) -> str:
        return format_result(
            self,
            f"{self.kind}, {len(self.vertices):,} vertices, {len(self._graph.values) // 2:,} edges",
        )


def alpha_complex(landmarks: Landmarks) -> Complex:
    """Compute the α-complex, the nerve of the cells, in exact arithmetic.

    Args:
        landmarks: The result of `landmarks`.

    Returns:
        The complex whose simplices are the sets of cells with a common point.

    Raises:
        InputError: `landmarks` has the wrong type.
    """
    require_result(landmarks, Landmarks, "landmarks")
    graph = landmarks._space.build_adjacency(landmarks._keys)
    return Complex(landmarks, "alpha", np.arange(len(landmarks)), graph)


def witness_complex(landmarks: Landmarks, points: ArrayLike, *, epsilon: Number) -> Complex:
    """Compute the clique complex in which two landmarks are adjacent if they share a witness.

    A point x witnesses the landmark l when d(x, l) ≤ d(x, L) + ε, where L is the set of landmarks.
    This is decided exactly.

    Args:
        landmarks: The result of `landmarks`.
        points: The witnesses, one per row.
        epsilon: The witness tolerance ε ≥ 0.

    Returns:
        The witness complex. A landmark without a witness is not a vertex.

    Raises:
        InputError: An argument is invalid.
    """
    require_result(landmarks, Landmarks, "landmarks")
    exact = read_points(points, "points", landmarks.dimension)
    relation = compute_step_relation(
        landmarks._space, exact, read_magnitude(epsilon, "epsilon", allow_zero=True)
    )
    vertices, graph = build_witness_graph(relation.restrict_to(landmarks._keys))
    return Complex(landmarks, "witness", vertices.astype(np.int64), graph)


class Homology:
    """The homology over Z2 of a set or a pair of sets of cells, as returned by `homology`.

    Attributes:
        landmarks: The landmarks.
        betti: The Betti number in each degree.
        generators: For each degree, a basis of cycles. Each cycle has one simplex per row.
    """

    landmarks: Landmarks
    betti: list[int]
    generators: list[list[Ints]]

    def __init__(self, landmarks: Landmarks, interior: Ints, subspace: Ints) -> None:
        keys = landmarks._keys
        pair_homology = RelativeHomology(landmarks._space, keys[interior], keys[subspace])
        self.landmarks, self.betti = landmarks, pair_homology.betti
        self.generators = [
            [
                _sort_simplices(find_indices(keys, cycle))
                for cycle in pair_homology.get_generators(k)
            ]
            for k in pair_homology.degrees
        ]
        self._cells = {"cells": interior, "relative to": subspace}

    def plot(self, path: PathLike | None = None) -> Figure:
        """Plot the cells and the generators.

        The plot is a projection on the first two coordinates.

        Args:
            path: The file to save the figure to. With None, nothing is saved.

        Returns:
            The figure.
        """

        chains = {f"generators in degree {k}": basis for k, basis in enumerate(self.generators)}
        title = f"Homology, Betti numbers {format_tuple(self.betti)}"
        return self.landmarks._draw_plot(title, path, self._cells, chains)

    def __repr__(self) -> str:
        return format_result(self, f"Betti numbers {format_tuple(self.betti)} over Z2")


def homology(
    landmarks: Landmarks, cells: ArrayLike | None = None, relative_to: ArrayLike = ()
) -> Homology:
    """Compute the homology over Z2 of a union of cells.

    Args:
        landmarks: The result of `landmarks`.
        cells: Cell indices or a mask, by default all cells.
        relative_to: If not empty, the homology is that of the pair (`cells` ∪ `relative_to`,
            `relative_to`).

    Returns:
        The Betti numbers and the generators.

    Raises:
        InputError: An argument is invalid.
    """
    count = len(require_result(landmarks, Landmarks, "landmarks"))
    subspace = read_cells(() if relative_to is None else relative_to, "relative_to", count)
    return Homology(
        landmarks, exclude_values(read_cells(cells, "cells", count), subspace), subspace
    )
