"""On a line, find an isolated set by trimming the ends off the attractor.

The ends of an attractor are the images of its folds and jumps, so the orbits that keep away from
the ends keep away from those too. This needs no estimate of a derivative, which noise would spoil.
"""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cache

import numpy as np
import scipy

from rigorous.conley.index.cover import Cover
from rigorous.conley.index.graphs import (
    extract_subgraph,
    find_recurrent_components,
    find_strong_components,
    to_sparse_matrix,
)
from rigorous.conley.index.index_pair import grow_index_pair
from rigorous.core.errors import NotProved
from rigorous.core.ragged import Floats, Ints, Mask, find_indices, merge_unique, to_int_array
from rigorous.runtime.budget import Budget, capture_failure
from rigorous.search.screening.rule import MAX_COVERED_FRACTION


def generate_trimmed_sets(cover: Cover, unusable: Ints, budget: Budget) -> Iterator[Ints]:
    """Yield minimally trimmed isolated sets of `cover` that contain no `unusable` cell."""
    space, cells = cover.enclosure.space, cover.invariant.cells
    touching = space.build_adjacency(cells)
    positions = space.get_centers(cells)[:, 0]
    extremes = to_int_array([int(positions.argmin()), int(positions.argmax())])
    ends = np.flatnonzero(touching.sizes < 2)
    at_unusable = np.flatnonzero(find_indices(unusable, cells) >= 0)
    tried = set()
    for starts in (extremes, extremes[:1], extremes[1:], merge_unique(ends, at_unusable)):
        if len(starts) == 0:
            continue
        depths = scipy.sparse.csgraph.dijkstra(
            to_sparse_matrix(touching), indices=starts, min_only=True
        )
        depths[find_indices(merge_unique(unusable, space.get_collar(unusable)), cells) >= 0] = -1
        found = _find_min_trimmed_set(cover, depths, unusable, budget)
        if len(found) and found.tobytes() not in tried:
            tried.add(found.tobytes())
            yield found


def _find_min_trimmed_set(cover: Cover, depths: Floats, unusable: Ints, budget: Budget) -> Ints:
    """Bisect on the trimming depth: a smaller set has a smaller isolating neighbourhood."""

    @cache
    def isolate_at_depth(depth: int) -> Ints | None:
        return _grow_isolated_set(
            cover, _find_largest_recurrent_set(cover, depths >= depth), unusable, budget
        )

    trims = range(len(depths) // 3 + 1)
    min_depth = bisect_left(trims, True, key=lambda depth: isolate_at_depth(depth) is not None)
    found = isolate_at_depth(min_depth)
    return to_int_array(()) if found is None else found


def _find_largest_recurrent_set(cover: Cover, kept: Mask) -> Ints:
    """Return the largest recurrent strongly connected component of the `kept` cells."""
    cells, graph, _ = cover.invariant
    if not kept.any():
        return to_int_array(())
    labels = find_recurrent_components(extract_subgraph(graph, kept))
    if labels.max() < 0:
        return to_int_array(())
    result: Ints = cells[kept][labels == np.bincount(labels[labels >= 0]).argmax()]
    return result


def _grow_isolated_set(cover: Cover, seed: Ints, unusable: Ints, budget: Budget) -> Ints | None:
    """Return the least isolated set that contains `seed`, or None if it meets a fold or a jump."""
    if len(seed) == 0:
        return seed
    pair = capture_failure(grow_index_pair, cover.enclosure, seed, budget)
    if isinstance(pair, NotProved) or (find_indices(unusable, pair.cells) >= 0).any():
        return None
    sizes = np.bincount(
        find_strong_components(cover.enclosure.space.build_adjacency(pair.interior))
    )
    if sizes.max() > MAX_COVERED_FRACTION * len(cover.invariant.cells):
        return None
    return pair.interior
