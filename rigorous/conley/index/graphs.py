"""Directed graphs on the vertices 0, 1, ..., stored as adjacency lists."""

import copy
from typing import Any

import numpy as np
import scipy

from rigorous.core.ragged import Ints, Mask, RaggedArray, merge_unique, split_range


def to_sparse_matrix(graph: RaggedArray, weighted: bool = True) -> Any:
    """Return the adjacency matrix of `graph`. Unless `weighted`, its data are a zero-copy view."""
    dtype = np.int32 if len(graph.values) < 2**31 else np.int64
    ones = np.broadcast_to(np.float64(1), len(graph.values))
    arrays = graph.values.astype(dtype, copy=False), graph.starts.astype(dtype)
    return scipy.sparse.csr_array(
        (ones.copy() if weighted else ones, *arrays), shape=(len(graph), len(graph))
    )


def reverse_graph(graph: RaggedArray) -> RaggedArray:
    """Return `graph` with every edge reversed."""
    matrix = to_sparse_matrix(graph, weighted=False)
    matrix.data = np.ones(len(graph.values), dtype=bool)
    transposed = matrix.tocsc()
    return RaggedArray(transposed.indptr.astype(np.int64), transposed.indices)


def find_reachable(graph: RaggedArray, sources: Ints) -> Mask:
    """Return the mask of the vertices of `graph` reachable from `sources`, these included."""
    visited = np.zeros(len(graph), dtype=bool)
    while len(sources):
        visited[sources] = True
        successors = graph.take_rows(sources).values
        is_unvisited = ~visited[successors]
        sources = merge_unique(successors[is_unvisited])
    return visited


def find_strong_components(graph: RaggedArray) -> Ints:
    """Label the vertices of `graph` by strong component, in order of each one's first vertex."""
    _, labels = scipy.sparse.csgraph.connected_components(
        to_sparse_matrix(graph, weighted=False), connection="strong"
    )
    first_vertices = np.unique(labels, return_index=True)[1]
    result: Ints = np.argsort(np.argsort(first_vertices))[labels]
    return result


def find_recurrent_components(graph: RaggedArray) -> Ints:
    """Label the vertices of `graph` by strong component with a cycle, and all others with -1."""
    labels = find_strong_components(graph)
    cyclic = np.bincount(labels) > 1
    cyclic[labels[to_sparse_matrix(graph, weighted=False).diagonal() != 0]] = True
    result: Ints = np.where(cyclic, np.cumsum(cyclic) - 1, -1)[labels]
    return result


def group_by_label(labels: Ints) -> RaggedArray:
    """Return rows in which row k lists the indices at which `labels` equals k."""
    indices = np.flatnonzero(labels >= 0)
    order = np.argsort(labels[indices], kind="stable")
    return RaggedArray.from_sizes(np.bincount(labels[indices]), indices[order])


class InvariantPart:
    """The vertices of `graph` on bi-infinite paths, maintained under vertex removal."""

    def __init__(self, graph: RaggedArray) -> None:
        self.forward, self.backward = graph, reverse_graph(graph)
        self.mask = np.ones(len(graph), dtype=bool)
        self._successors, self._predecessors = self.forward.sizes, self.backward.sizes
        self.remove_vertices(np.flatnonzero((self._successors == 0) | (self._predecessors == 0)))

    def copy(self) -> InvariantPart:
        """Return a copy that shares the graph and can be modified independently."""
        other = copy.copy(self)
        other.mask = self.mask.copy()
        other._successors, other._predecessors = self._successors.copy(), self._predecessors.copy()
        return other

    def remove_vertices(self, vertices: Ints) -> None:
        """Remove `vertices`, then every vertex that is left without a successor or predecessor."""
        vertices = merge_unique(vertices[self.mask[vertices]])
        while len(vertices):
            self.mask[vertices] = False
            dead_ends = []
            for part in split_range(len(vertices), 1 << 18):
                for edges, counts in (
                    (self.forward, self._predecessors),
                    (self.backward, self._successors),
                ):
                    others = edges.take_rows(vertices[part]).values
                    is_included = self.mask[others]
                    others = others[is_included]
                    np.subtract.at(counts, others, 1)
                    dead_ends.append(others[counts[others] == 0])
            vertices = merge_unique(*dead_ends)


def find_invariant_part(graph: RaggedArray) -> Mask:
    """Return the mask of the vertices of `graph` that lie on bi-infinite paths."""
    return InvariantPart(graph).mask


def extract_subgraph(graph: RaggedArray, keep: Mask) -> RaggedArray:
    """Return the subgraph of `graph` induced by the mask `keep`, with its vertices renumbered."""
    new_indices = np.where(keep, np.cumsum(keep) - 1, -1).astype(np.int32)
    rows = graph.take_rows(np.flatnonzero(keep))
    targets = new_indices[rows.values]
    return RaggedArray(rows.starts, targets).filter_values(targets >= 0)


def find_shortest_path(
    graph: RaggedArray, sources: Ints, targets: Ints, allowed: Mask
) -> Ints | None:
    """Return a shortest path in `graph` from `sources` to `targets` within `allowed`, or None."""
    previous = np.full(len(graph), -1)
    previous[sources] = sources
    while len(sources) and (previous[targets] < 0).all():
        successors = graph.take_rows(sources)
        unvisited = allowed[successors.values] & (previous[successors.values] < 0)
        reached, first_edges = np.unique(successors.values[unvisited], return_index=True)
        edge_sources = successors.row_indices[unvisited]
        first_sources = edge_sources[first_edges]
        previous[reached] = sources[first_sources]
        sources = reached
    if (previous[targets] < 0).all():
        return None
    path = [targets[previous[targets] >= 0][0]]
    while previous[path[-1]] != path[-1]:
        path.append(previous[path[-1]])
    return np.array(path[::-1], dtype=np.int64)
