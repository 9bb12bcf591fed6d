"""Merge clusters of adjacent recurrent components that are artifacts of slow dynamics.

Where the map moves points by less than a cell width, every cell has a self-loop and may be a
separate component. Such a cluster represents at most one Morse set.
"""

import numpy as np

from rigorous.conley.geometry.grid import CellCoordinates, Grid
from rigorous.conley.index.graphs import (
    find_recurrent_components,
    find_strong_components,
    to_sparse_matrix,
)
from rigorous.core.ragged import Ints, Mask, RaggedArray, find_indices

_MAX_UNMERGED_COMPONENTS = 8
"""A cluster of at most this many components is not merged."""
_MAX_SIZE_RATIO = 50
"""Adjacent components are not clustered if their sizes differ by more than this factor."""


def merge_clusters(
    grid: Grid, cells: CellCoordinates, graph: RaggedArray, labels: Ints
) -> tuple[Ints, Mask]:
    """Merge each large cluster of recurrent components into one component.

    A merged cluster includes every path between its members, so every cycle stays in a component.

    Args:
        grid: The grid of the cells.
        cells: The vertices of `graph`.
        graph: The multivalued map.
        labels: The recurrent component of each cell, or -1.

    Returns:
        The new labels, and the mask of the components that are merged clusters.
    """
    sizes = np.bincount(labels[labels >= 0])
    if len(sizes) <= _MAX_UNMERGED_COMPONENTS:
        return labels, np.zeros(len(sizes), dtype=bool)
    left, right = _find_adjacent_pairs(grid, cells, labels, sizes)
    sources, targets = np.r_[left, right], np.r_[right, left]
    clusters = find_strong_components(
        RaggedArray.from_pairs(len(sizes), labels[sources], labels[targets])
    )
    source_labels = labels[sources]
    source_clusters = clusters[source_labels]
    in_large_cluster = (np.bincount(clusters) > _MAX_UNMERGED_COMPONENTS)[source_clusters]
    sources, targets = sources[in_large_cluster], targets[in_large_cluster]
    if len(sources):
        # Edges in both directions between adjacent cells put them in one strong component. A matrix
        # sum has no duplicate edges, which can make SciPy loop forever.
        augmented = to_sparse_matrix(graph) + to_sparse_matrix(
            RaggedArray.from_pairs(len(graph), sources, targets)
        )
        labels = find_recurrent_components(
            RaggedArray(augmented.indptr.astype(np.int64), augmented.indices)
        )
    return labels, np.bincount(labels[sources], minlength=labels.max() + 1) > 0


def _find_adjacent_pairs(
    grid: Grid, cells: CellCoordinates, labels: Ints, sizes: Ints
) -> tuple[Ints, Ints]:
    """Return one pair of adjacent cells for each two adjacent components of comparable size."""
    recurrent = np.flatnonzero(labels >= 0)
    keys = grid.pack_coordinates(cells.take(recurrent, axis=1).T)
    order = np.argsort(keys)
    recurrent, keys = recurrent[order], keys[order]
    # Adjacency is symmetric, so the largest component can be skipped.
    queried = np.flatnonzero(labels[recurrent] != sizes.argmax())
    neighbors = grid.get_neighbors(keys[queried])
    indices = find_indices(keys, neighbors.values)
    left, right = (
        recurrent[queried[neighbors.row_indices[indices >= 0]]],
        recurrent[indices[indices >= 0]],
    )
    a, b = labels[left], labels[right]
    comparable = (
        (a != b)
        & (sizes[a] <= _MAX_SIZE_RATIO * sizes[b])
        & (sizes[b] <= _MAX_SIZE_RATIO * sizes[a])
    )
    unique = np.unique(a[comparable] * len(sizes) + b[comparable], return_index=True)[1]
    return left[comparable][unique], right[comparable][unique]
