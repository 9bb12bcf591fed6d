"""Excise the folds of an invariant set, and enlarge the holes until the remainder is isolated."""

import numpy as np

from rigorous.conley.geometry.space import CellSpace
from rigorous.conley.index.graphs import (
    InvariantPart,
    find_reachable,
    find_strong_components,
    group_by_label,
    reverse_graph,
)
from rigorous.core.ragged import Floats, Ints, Mask, RaggedArray, find_indices, merge_unique
from rigorous.runtime.budget import Budget

_DELAYS = (4, 3, 2, 5, 1, 6, 7, 0)
_COMMON_DELAY_COUNT = 5
_MAX_FOLD_CLUSTERS = 12


class IsolatingNeighborhoodFinder:
    """Finds isolated subsets of the invariant set `cells` that avoid the indices `excluded`."""

    def __init__(
        self, space: CellSpace, cells: Ints, graph: RaggedArray, excluded: Ints, budget: Budget
    ) -> None:
        self.space, self.cells, self.excluded, self.budget = space, cells, excluded, budget
        self.invariant_part = InvariantPart(graph)

    def excise_folds(self, critical: Ints, weight: Floats, max_trials: int) -> Ints:
        """Return the isolated subset of greatest total weight found with every fold excised.

        A fold can be excised where it starts or some iterates later. The best delay is the one at
        which its tip is farthest from the other branches of the set, and it differs between folds.
        The search tries common delays first, then varies the delay of one fold at a time.

        Args:
            critical: The indices of the cells where folding starts.
            weight: The weight of each cell.
            max_trials: The maximum number of delay combinations to try.
        """
        fold_images = [[fold] for fold in self._cluster_folds(critical)]
        for images in fold_images:
            for _ in range(max(_DELAYS)):
                images.append(
                    merge_unique(self.invariant_part.forward.take_rows(images[-1]).values)
                )
        scores: dict[tuple[int, ...], float] = {}
        best: tuple[int, ...] = ()
        kept = self.invariant_part.mask

        def try_delays(delays: tuple[int, ...]) -> None:
            nonlocal best, kept
            if delays not in scores and len(scores) < max_trials:
                mask = self.isolate_complement(
                    merge_unique(*(t[k] for t, k in zip(fold_images, delays, strict=True)))
                )
                scores[delays] = float(weight[mask].sum())
                if not best or scores[delays] > scores[best]:
                    best, kept = delays, mask

        for delay in _DELAYS[:_COMMON_DELAY_COUNT]:
            try_delays((delay,) * len(fold_images))
        for delay in _DELAYS * 2:
            for fold in range(len(fold_images)):
                try_delays((*best[:fold], delay, *best[fold + 1 :]))
        result: Ints = self.cells[kept]
        return result

    def _cluster_folds(self, critical: Ints) -> list[Ints]:
        """Return the clusters of `critical`, largest first, with the smallest merged into one."""
        cells = self.cells[critical]
        neighborhood = merge_unique(cells, self.space.get_collar(cells))
        labels = find_strong_components(self.space.build_adjacency(neighborhood))[
            find_indices(neighborhood, cells)
        ]
        ranks = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))
        groups = group_by_label(np.minimum(ranks, _MAX_FOLD_CLUSTERS - 1)[labels])
        return [critical[groups[k]] for k in range(len(groups))]

    def isolate_complement(self, hole: Ints) -> Mask:
        """Enlarge `hole` until the invariant part of its complement is isolated; return its mask.

        Every path that leaves the invariant part and returns passes through the hole. It therefore
        suffices to find the hole cells on such paths within the collar, and add their neighbors to
        the hole.
        """
        part = self.invariant_part.copy()
        boundary = merge_unique(hole, self.excluded).astype(np.int64)
        part.remove_vertices(boundary)
        while True:
            self.budget.check_time()
            boundary = boundary[self._is_in_collar(boundary, part.mask)]
            returning = boundary[self._has_path_inside(boundary, part.forward, part.mask)]
            returning = returning[self._has_path_inside(returning, part.backward, part.mask)]
            if len(returning) == 0:
                return part.mask
            adjacent = self._get_neighbors(returning).values
            adjacent = merge_unique(adjacent[part.mask[adjacent]])
            part.remove_vertices(adjacent)
            boundary = merge_unique(boundary, adjacent)

    def _get_neighbors(self, indices: Ints) -> RaggedArray:
        return self.space.get_neighbors(self.cells[indices]).restrict_to(self.cells)

    def _is_in_collar(self, indices: Ints, inside: Mask) -> Mask:
        neighbors = self._get_neighbors(indices)
        return neighbors.filter_values(inside[neighbors.values]).sizes > 0

    def _has_path_inside(self, indices: Ints, graph: RaggedArray, inside: Mask) -> Mask:
        """Return which of `indices` have a path in `graph` through the collar to `inside`."""
        visited = frontier = indices
        while len(frontier):
            successors = graph.take_rows(frontier).values
            is_outside = ~inside[successors]
            successors = merge_unique(successors[is_outside]).astype(np.int64)
            successors = successors[find_indices(visited, successors) < 0]
            frontier = successors[self._is_in_collar(successors, inside)]
            visited = merge_unique(visited, frontier)
        edges = graph.take_rows(visited)
        entry_indices = np.flatnonzero(edges.filter_values(inside[edges.values]).sizes)
        return find_reachable(reverse_graph(edges.restrict_to(visited)), entry_indices)[
            find_indices(visited, indices)
        ]
