"""Vertex numberings that are non-decreasing along edges, and the Morse order that they certify.

The vertices with the same number form a *group*. The checker only verifies that no edge leads to a
lower group, which is much cheaper than computing the strong components.
"""

import numpy as np
from numpy.typing import NDArray

from rigorous.conley.index.graphs import reverse_graph
from rigorous.core.ragged import Ints, Mask, RaggedArray, merge_unique, split_range


def compute_topological_levels(graph: RaggedArray, in_degrees: Ints, present: Mask) -> Ints:
    """Return the round of Kahn's algorithm that removes each vertex, or -1 if none does.

    Args:
        graph: The adjacency list.
        in_degrees: The number of edges into each vertex from present vertices. It is overwritten.
        present: The mask of the vertices to process.
    """
    levels = np.full(len(graph), -1)
    frontier = np.flatnonzero(present & (in_degrees == 0))
    level = 0
    while len(frontier):
        levels[frontier] = level
        new_sources = []
        for part in split_range(len(frontier), 1 << 16):
            targets = graph.take_rows(frontier[part]).values
            np.subtract.at(in_degrees, targets, 1)
            is_source = in_degrees[targets] == 0
            new_sources.append(targets[is_source])
        frontier = merge_unique(*new_sources)
        frontier = frontier[present[frontier]]
        level += 1
    return levels


def group_by_invariant_part(graph: RaggedArray) -> Ints:
    """Return groups for `graph`: 0 is the invariant part, and no other has an internal edge."""
    backward = reverse_graph(graph)
    upstream = compute_topological_levels(graph, backward.sizes, np.ones(len(graph), dtype=bool))
    # No remaining vertex has an edge to an upstream vertex, so their out-degrees are unchanged.
    downstream = compute_topological_levels(backward, graph.sizes, upstream < 0)
    groups = np.zeros(len(graph), dtype=np.int64)
    groups[upstream >= 0] = upstream[upstream >= 0] - upstream.max() - 1
    groups[downstream >= 0] = downstream.max() + 1 - downstream[downstream >= 0]
    return groups


def group_by_components(
    graph: RaggedArray, labels: Ints, tracked: Ints
) -> tuple[Ints, list[list[int]]]:
    """Return groups in which each labeled set is one group, and no other has an internal edge.

    Args:
        graph: The adjacency list. Each cycle must lie in one labeled set.
        labels: The set of each vertex, or -1.
        tracked: The sets between which the groups must have exactly the paths that `graph` has.

    Returns:
        The group of each vertex and, for each tracked set, the indices in `tracked` of the other
        sets that it reaches.
    """
    count = int(labels.max(initial=-1)) + 1
    contracted_ids = np.where(labels < 0, count + np.cumsum(labels < 0) - 1, labels).astype(
        np.int32
    )
    backward = reverse_graph(_contract_graph(graph, contracted_ids))
    # In reverse topological order, compute the bitmask of the tracked sets that each vertex
    # reaches.
    reach_bits = np.zeros((len(tracked) // 64 + 1, len(backward)), dtype=np.uint64)
    bits = np.arange(len(tracked))
    reach_bits[bits // 64, tracked] = np.uint64(1) << (bits % 64).astype(np.uint64)
    out_degrees = np.bincount(backward.values, minlength=len(backward))
    heights = np.zeros(len(backward), dtype=np.int64)
    ready = np.flatnonzero(out_degrees == 0)
    height = 0
    while len(ready):
        heights[ready] = height
        predecessors = backward.take_rows(ready)
        for word in reach_bits:
            np.bitwise_or.at(word, predecessors.values, np.repeat(word[ready], predecessors.sizes))
        np.subtract.at(out_degrees, predecessors.values, 1)
        is_ready = out_degrees[predecessors.values] == 0
        ready = merge_unique(predecessors.values[is_ready])
        height += 1
    # Unlabeled vertices share a group if they have the same height and the same bitmask.
    sort_keys = [np.minimum(np.arange(len(backward)), count), *reach_bits, -heights]
    order = np.lexsort(sort_keys)
    changes = np.any([key[order][1:] != key[order][:-1] for key in sort_keys], axis=0)
    groups = np.zeros(len(backward), dtype=np.int64)
    groups[order[1:]] = np.cumsum(changes)
    words = np.ascontiguousarray(reach_bits[:, tracked].T, dtype="<u8")
    reached = np.unpackbits(words.view(np.uint8), axis=1, bitorder="little")
    descendants = [
        [b for b in np.flatnonzero(row).tolist() if b != a] for a, row in enumerate(reached)
    ]
    return groups[contracted_ids], descendants


def _contract_graph(graph: RaggedArray, labels: NDArray[np.int32]) -> RaggedArray:
    """Return the quotient of `graph` by `labels`, without self-loops."""
    targets = labels[graph.values]
    outward = RaggedArray(graph.starts, targets).filter_values(
        targets != np.repeat(labels, graph.sizes)
    )
    rows = outward.take_rows(np.argsort(labels, kind="stable"))
    return RaggedArray.from_sizes(np.bincount(labels, outward.sizes).astype(np.int64), rows.values)


def compute_transitive_reduction(descendants: list[set[int]]) -> list[list[int]]:
    """Return the edges [a, b] of the Hasse diagram of the order with b in `descendants[a]`."""
    edges = []
    for a, reached in enumerate(descendants):
        implied = set().union(*(descendants[b] for b in reached))
        edges += [[a, b] for b in sorted(reached - implied)]
    return edges
