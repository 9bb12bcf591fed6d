"""Refinement of covers with cells on which the map has no enclosure, as at a jump or a pole."""

import numpy as np

from rigorous.conley.index.cover import Cover
from rigorous.conley.index.graphs import find_invariant_part
from rigorous.core.ragged import Ints, RaggedArray, find_indices, merge_unique


def find_refinable_cells(cover: Cover) -> Ints:
    """Return the cells of `cover` that may contain invariant points after refinement.

    A coarse cell at a discontinuity has no image, but some of its children do. Each such cell is
    therefore retained, with a self-loop and with edges to the neighborhood of its neighbors'
    images.
    """
    enclosure, cells, unknown = cover.enclosure, cover.cells, cover.invariant.unknown
    graph, _ = enclosure.build_graph(cells)
    undefined_indices = find_indices(cells, unknown)
    images = merge_unique(enclosure.compute_images(enclosure.space.get_collar(unknown)).values)
    targets = find_indices(cells, merge_unique(images, enclosure.space.get_collar(images)))
    targets = targets[targets >= 0]
    sources = np.concatenate(
        [graph.row_indices, undefined_indices, np.full(len(targets), undefined_indices[0])]
    )
    values = np.concatenate([graph.values, undefined_indices, targets])
    result: Ints = cells[find_invariant_part(RaggedArray.from_pairs(len(cells), sources, values))]
    return result
