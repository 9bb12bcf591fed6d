"""Homology over Z2, by boundary matrix reduction.

In lexicographic order, nearly every column of a boundary matrix is already reduced or is known to
reduce to zero (clearing). Array operations identify both kinds, and only the remaining columns are
reduced.
"""

from collections.abc import Iterable
from heapq import heapify, heappop, heappush

import numpy as np

from rigorous.conley.topology.complex import Nerve, SimplicialComplex, build_nerve
from rigorous.core.ragged import Ints, RaggedArray, find_indices, merge_unique, to_int_array


class Homology:
    """The homology of `complex_` relative to a full subcomplex.

    The subcomplex is that on the first `subcomplex_size` vertices. A chain is a set of simplex
    indices. `cycles[k]` is a basis in degree k; the key of each cycle is a simplex that occurs in
    no other basis cycle.
    """

    def __init__(self, complex_: SimplicialComplex, subcomplex_size: int = 0) -> None:
        self.complex = complex_
        self.first_indices = [
            int(np.searchsorted(rows[:, 0], subcomplex_size)) for rows in complex_.simplices
        ]
        # _pivots[k][s] is the (k+1)-simplex whose reduced boundary has s as its last simplex.
        self._pivots = [np.full(len(rows), -1) for rows in complex_.simplices]
        self._reduced: list[dict[int, tuple[list[int], set[int]]]] = [
            {} for _ in self.first_indices
        ]
        self.cycles: list[dict[int, set[int]]] = [{} for _ in self.first_indices]
        for degree in reversed(range(len(self.first_indices))):
            self._reduce_degree(degree)

    def _reduce_degree(self, degree: int) -> None:
        first = self.first_indices[degree]
        columns = first + np.flatnonzero(self._pivots[degree][first:] < 0)
        if degree == 0:
            self.cycles[0] = {vertex: {vertex} for vertex in columns.tolist()}
            return
        faces = self.complex.faces[degree]
        last_faces = faces[columns, -1]
        is_reduced = (np.diff(last_faces, prepend=-1) != 0) & (
            last_faces >= self.first_indices[degree - 1]
        )
        self._pivots[degree - 1][last_faces[is_reduced]] = columns[is_reduced]
        for column in columns[~is_reduced].tolist():
            remainder, preimage = self._reduce_chain(
                degree - 1, faces[column].tolist(), fully=False
            )
            preimage.add(column)
            if remainder:
                self._pivots[degree - 1][remainder[0]] = column
                self._reduced[degree - 1][column] = remainder, preimage
            else:
                self.cycles[degree][column] = preimage

    def _reduce_chain(
        self, degree: int, chain: Iterable[int], fully: bool
    ) -> tuple[list[int], set[int]]:
        """Return (remainder, preimage) with `chain` = remainder + ∂preimage.

        The remainder starts with its highest simplex. Unless `fully` is true, the reduction stops
        at the first simplex that has no pivot.
        """
        first, pivots, reduced = (
            self.first_indices[degree],
            self._pivots[degree],
            self._reduced[degree],
        )
        support = {s for s in chain if s >= first}
        heap = [-s for s in support]
        heapify(heap)
        remainder: list[int] = []
        preimage: set[int] = set()
        while support:
            last = -heappop(heap)
            if last not in support:
                continue
            column = pivots.item(last)
            if column < 0:
                support.remove(last)
                remainder.append(last)
                if fully:
                    continue
                return [last, *support], preimage
            if column in reduced:
                faces, sources = reduced[column]
                preimage ^= sources
            else:
                faces = self.complex.faces[degree + 1][column].tolist()
                preimage ^= {column}
            for face in faces:
                if face in support:
                    support.remove(face)
                elif face >= first:
                    support.add(face)
                    heappush(heap, -face)
        return remainder, preimage

    def get_homology_class(self, degree: int, cycle: Iterable[int]) -> list[int]:
        """Return the keys in `cycles[degree]` of the cycles whose sum is homologous to `cycle`."""
        return [
            s for s in self._reduce_chain(degree, cycle, fully=True)[0] if s in self.cycles[degree]
        ]

    def find_bounding_chain(self, degree: int, cycle: Iterable[int]) -> set[int] | None:
        """Return a chain whose boundary is `cycle`, of the given `degree`, or None."""
        remainder, preimage = self._reduce_chain(degree, cycle, fully=False)
        return None if remainder else preimage


class RelativeHomology:
    """H(K[S ∪ E], K[E]) for the disjoint sets of cells S = `interior` and E = `exit_set`.

    A chain is an array with one simplex per row.
    """

    def __init__(self, space: Nerve, interior: Ints, exit_set: Ints) -> None:
        self.degrees = range(space.dimension + 1)
        self._cells = np.concatenate([exit_set, interior])
        self._sorted = merge_unique(self._cells)
        self._vertex = np.argsort(self._cells)
        graph = space.build_adjacency(self._sorted).take_rows(
            find_indices(self._sorted, self._cells)
        )
        graph = RaggedArray(graph.starts, self._vertex[graph.values])
        self._homology = Homology(build_nerve(space, graph, self._cells), len(exit_set))
        self._generator_indices = [
            {s: k for k, s in enumerate(basis)} for basis in self._homology.cycles
        ]

    @property
    def betti(self) -> list[int]:
        """The Betti numbers in degrees 0 to n."""
        return [len(self._generator_indices[degree]) for degree in self.degrees]

    def get_generators(self, degree: int) -> list[Ints]:
        """Return a basis of relative cycles in `degree`.

        The first cell of each simplex is in S, and each cycle lies in one component of S.
        """
        simplices = self._homology.complex.simplices[degree]
        basis = self._homology.cycles[degree].values()
        return [self._cells[simplices[to_int_array(sorted(cycle))]] for cycle in basis]

    def get_homology_class(self, cycle: Ints) -> list[int]:
        """Return the indices of the generators whose sum is homologous to the relative `cycle`."""
        degree = cycle.shape[1] - 1
        chain = self._homology.complex.find_simplices(
            self._vertex[find_indices(self._sorted, cycle)]
        )
        return [
            self._generator_indices[degree][s]
            for s in self._homology.get_homology_class(degree, chain.tolist())
        ]


def compute_betti_numbers(space: Nerve, cells: Ints) -> list[int]:
    """Return the Betti numbers of the union of `cells` in `space`, in degrees 0 to n."""
    return RelativeHomology(space, cells, to_int_array(())).betti


def collapse_graph(graph: RaggedArray) -> RaggedArray:
    """Return a subgraph of `graph`, renumbered, whose clique complex has the same homotopy type.

    A vertex or an edge whose link is a cone is removed (strong collapse and edge collapse).
    """
    neighborhoods = {vertex: {vertex, *row} for vertex, row in enumerate(graph.to_lists())}
    _collapse_vertices(neighborhoods)
    while _collapse_edges(neighborhoods):
        _collapse_vertices(neighborhoods)
    indices = {vertex: k for k, vertex in enumerate(neighborhoods)}
    return RaggedArray.from_rows(
        [[indices[v] for v in row if v != u] for u, row in neighborhoods.items()]
    )


def _collapse_vertices(neighborhoods: dict[int, set[int]]) -> None:
    """Remove dominated vertices from the closed `neighborhoods`, in place."""
    pending = set(neighborhoods)
    while pending:
        row = neighborhoods[vertex := pending.pop()]
        if any(row <= neighborhoods[apex] for apex in row if apex != vertex):
            neighborhoods.pop(vertex).remove(vertex)
            for other in row:
                neighborhoods[other].remove(vertex)
            pending |= row


def _collapse_edges(neighborhoods: dict[int, set[int]]) -> bool:
    """Remove dominated edges, those in the fewest triangles first. Return whether any was."""
    edges = [
        (len(row & neighborhoods[v]), u, v)
        for u, row in neighborhoods.items()
        for v in row
        if u < v
    ]
    removed = False
    for _, u, v in sorted(edges):
        common = neighborhoods[u] & neighborhoods[v]
        if any(common <= neighborhoods[apex] for apex in common if apex != u and apex != v):
            neighborhoods[u].remove(v)
            neighborhoods[v].remove(u)
            removed = True
    return removed


def compute_clique_betti(graph: RaggedArray, max_degree: int) -> list[int]:
    """Return the Z2 Betti numbers of the clique complex of `graph` in degrees 0 to `max_degree`."""
    return [
        len(basis)
        for basis in Homology(SimplicialComplex(collapse_graph(graph), max_degree + 1)).cycles[
            : max_degree + 1
        ]
    ]
