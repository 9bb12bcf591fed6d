"""Construct an isolated invariant set by adding homoclinic loops to a saddle.

Where the chaotic set has positive area, as in a conservative map, it has no gaps at which a hole
could stop growing. The set is instead grown from a saddle, by adding homoclinic excursions in order
of length and retaining each one that can be isolated.
"""

import numpy as np
import scipy

from rigorous.conley.geometry.space import CellSpace
from rigorous.conley.index.graphs import reverse_graph, to_sparse_matrix
from rigorous.core.ragged import Ints, Mask, RaggedArray, merge_unique
from rigorous.runtime.budget import Budget

_MAX_ATTEMPTS = 400
_MAX_CONSECUTIVE_FAILURES = 150


class _IsolatedSet:
    """An isolated set of cell indices, whose extensions are rolled back on failure."""

    def __init__(
        self, space: CellSpace, cells: Ints, forward: RaggedArray, backward: RaggedArray
    ) -> None:
        self.space, self.cells, self.graphs = space, cells, (forward, backward)
        self.inside, self.neighborhood, self.tried = (
            np.zeros(len(cells), dtype=bool) for _ in range(3)
        )
        # For each time direction: the cells reachable from the set through its collar, and those
        # whose successors have been expanded.
        self.reached = [np.zeros(len(cells), dtype=bool) for _ in self.graphs]
        self.expanded = [np.zeros(len(cells), dtype=bool) for _ in self.graphs]

    def try_extend(self, new_indices: Ints, limit: int) -> bool:
        """Add `new_indices` and every collar cell then on a path from the set to itself.

        Returns:
            Whether at most `limit` cells were needed. If not, the set is unchanged.
        """
        undo_log: list[tuple[Mask, Ints]] = []

        def mark_indices(mask: Mask, indices: Ints) -> Ints:
            unmarked = merge_unique(indices[~mask[indices]])
            mask[unmarked] = True
            undo_log.append((mask, unmarked))
            return unmarked

        while len(new_indices := mark_indices(self.inside, new_indices)):
            self.tried[new_indices] = True
            limit -= len(new_indices)
            if limit < 0:
                for mask, indices in undo_log:
                    mask[indices] = False
                return False
            neighbors = (
                self.space.get_neighbors(self.cells[new_indices]).restrict_to(self.cells).values
            )
            changed = [mark_indices(self.neighborhood, np.concatenate([new_indices, neighbors]))]
            for graph, reached, expanded in zip(
                self.graphs, self.reached, self.expanded, strict=True
            ):
                changed_cells = changed[0]
                hit_cells = changed_cells[reached[changed_cells]]
                frontier = np.concatenate([new_indices, hit_cells])
                while len(frontier := mark_indices(expanded, frontier)):
                    frontier = mark_indices(reached, graph.take_rows(frontier).values)
                    frontier = frontier[self.neighborhood[frontier]]
                    changed.append(frontier)
            new_indices = np.concatenate(changed)
            new_indices = new_indices[self.reached[0][new_indices] & self.reached[1][new_indices]]
        return True


def grow_from_loops(
    space: CellSpace,
    cells: Ints,
    graph: RaggedArray,
    saddle: Ints,
    growth_limit: int,
    budget: Budget,
) -> Ints:
    """Return an isolated subset of an invariant set, grown from a saddle.

    Args:
        space: The cell space.
        cells: The cells of the invariant set.
        graph: The transition graph on the indices of `cells`.
        saddle: The indices of the cells of a periodic saddle.
        growth_limit: The maximum number of cells added to isolate an excursion, per cell of it.
        budget: The time limit.
    """
    backward = reverse_graph(graph)
    isolated_set = _IsolatedSet(space, cells, graph, backward)
    (outbound, previous, _), (inbound, following, _) = (
        scipy.sparse.csgraph.dijkstra(
            to_sparse_matrix(g), indices=saddle, min_only=True, return_predecessors=True
        )
        for g in (graph, backward)
    )
    lengths = outbound + inbound
    queue = np.argsort(lengths, kind="stable")[: np.isfinite(lengths).sum()]
    attempts, failures = _MAX_ATTEMPTS, 0
    while attempts and failures < _MAX_CONSECUTIVE_FAILURES and len(queue):
        unmarked = np.flatnonzero(~isolated_set.tried[queue[:4096]])
        if len(unmarked) == 0:
            queue = queue[4096:]
            continue
        budget.check_time()
        loop = [queue[unmarked[0]]]
        queue = queue[unmarked[0] + 1 :]
        for predecessors in (previous, following):
            cell = loop[0]
            while (cell := predecessors[cell]) >= 0:
                loop.append(cell)
        capacity = len(cells) // 2 - int(isolated_set.inside.sum())
        added = isolated_set.try_extend(np.array(loop), min(growth_limit * len(loop), capacity))
        attempts, failures = attempts - 1, 0 if added else failures + 1
    result: Ints = cells[isolated_set.inside]
    return result
