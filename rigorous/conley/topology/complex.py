"""Simplicial complexes as arrays, one for each degree."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from rigorous.core.ragged import (
    Ints,
    Mask,
    RaggedArray,
    exclude_values,
    find_indices,
    merge_unique,
    split_range,
)

SimplexFilter = Callable[[Ints], Mask]


class Nerve(ABC):
    """Cells, each identified by an int64 key. A set of cells is a sorted, duplicate-free array."""

    is_clique_complex: bool = True
    """Whether every clique is known to be a simplex. If not, `are_simplices` decides."""

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The dimension of the ambient space."""

    @abstractmethod
    def describe_cell(self, cell: int) -> str:
        """Return a phrase that identifies `cell` in a message."""

    @abstractmethod
    def get_neighbors(self, cells: Ints) -> RaggedArray:
        """Return, for each of `cells`, the other cells that intersect it."""

    def are_simplices(self, cliques: Ints) -> Mask:
        """Return whether each row of `cliques` (pairwise intersecting cells) has a common point."""
        return np.ones(len(cliques), dtype=bool)

    def get_collar(self, cells: Ints) -> Ints:
        """Return the cells outside the set `cells` that intersect it."""
        parts = (
            self.get_neighbors(cells[part]).values for part in split_range(len(cells), 1 << 18)
        )
        return merge_unique(*(exclude_values(merge_unique(part), cells) for part in parts))

    def build_adjacency(self, cells: Ints) -> RaggedArray:
        """Return the adjacency list of the set `cells`, as indices into it."""
        parts = split_range(len(cells), 1 << 18)
        return RaggedArray.concatenate_rows(
            [self.get_neighbors(cells[part]).restrict_to(cells) for part in parts]
        )


class SimplicialComplex:
    """The cliques of `graph`, up to `max_degree`, that satisfy the predicate `keep`.

    The vertices are 0, 1, ..., and `graph` is their adjacency list. A simplex is a row of vertices
    in decreasing order, and the rows of each degree are sorted lexicographically. `faces[k][s, j]`
    is the index of the face of k-simplex s that omits its vertex j.
    """

    def __init__(
        self, graph: RaggedArray, max_degree: int, keep: SimplexFilter | None = None
    ) -> None:
        self.vertex_count = count = len(graph)
        sources = graph.row_indices
        is_lower = graph.values < sources
        edge_keys = sources[is_lower] * count + graph.values[is_lower]
        keys = np.sort(edge_keys)
        lower = RaggedArray.from_sizes(
            np.bincount(sources[is_lower], minlength=count), keys % max(count, 1)
        )
        self.simplices: list[Ints] = [np.arange(count)[:, None]]
        self.faces: list[Ints] = [np.zeros((count, 1), dtype=np.int64)]
        self._keys: list[Ints] = [np.arange(count)]
        for _ in range(max_degree):
            self._add_degree(lower, keep)

    def _add_degree(self, lower: RaggedArray, keep: SimplexFilter | None) -> None:
        simplices, faces, keys = self.simplices[-1], self.faces[-1], self._keys[-1]
        extensions = lower.take_rows(simplices[:, -1])
        parents, last = extensions.row_indices, extensions.values
        face_columns: list[Ints] = []
        for j in range(simplices.shape[1]):
            face = find_indices(keys, faces[parents, j] * self.vertex_count + last)
            exists = face >= 0
            face_columns = [column[exists] for column in (*face_columns, face)]
            parents, last = parents[exists], last[exists]
        rows = np.column_stack([simplices[parents], last])
        selected = slice(None) if keep is None else keep(rows)
        self.simplices.append(rows[selected])
        self.faces.append(np.column_stack([*face_columns, parents])[selected])
        self._keys.append((parents * self.vertex_count + last)[selected])

    def find_simplices(self, simplices: Ints) -> Ints:
        """Return the indices of `simplices`, which have one degree and any vertex order."""
        rows = -np.sort(-simplices, axis=1)
        result = rows[:, 0]
        for degree in range(1, rows.shape[1]):
            result = find_indices(self._keys[degree], result * self.vertex_count + rows[:, degree])
        return result


def build_nerve(
    space: Nerve, graph: RaggedArray, cells: Ints, keep: SimplexFilter | None = None
) -> SimplicialComplex:
    """Return the nerve of some cells of `space`, in every degree that homology requires.

    Args:
        space: Decides which cliques are simplices.
        graph: The 1-skeleton.
        cells: The cell of each vertex of `graph`.
        keep: An optional predicate that selects a subcomplex.
    """
    if space.is_clique_complex:
        return SimplicialComplex(graph, space.dimension, keep)

    def is_in_nerve(rows: Ints) -> Mask:
        found = space.are_simplices(cells[rows])
        return found if keep is None else found & keep(rows)

    return SimplicialComplex(graph, space.dimension + 1, is_in_nerve)
