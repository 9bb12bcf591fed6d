"""A chain selector over Z2, built by induction on degree as in the acyclic carrier theorem."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from rigorous.conley.topology.complex import Nerve, build_nerve
from rigorous.conley.topology.homology import Homology
from rigorous.core.errors import NotProved, ResolutionError
from rigorous.core.ragged import Ints, Mask, RaggedArray, find_indices, merge_unique, to_int_array

Simplex = tuple[int, ...]
"""Cell keys in increasing order."""


def as_array(simplices: Iterable[Simplex], degree: int) -> Ints:
    """Return `simplices` of the given `degree` as an array with one simplex per row."""
    return np.array(list(simplices), dtype=np.int64).reshape(-1, degree + 1)


def as_simplices(chain: Ints) -> list[Simplex]:
    """Return the rows of `chain` as sorted tuples."""
    return list(map(tuple, np.sort(chain, axis=1).tolist()))


def compute_closure(simplices: Iterable[Simplex], max_degree: int) -> list[list[Simplex]]:
    """Return `simplices` and all their faces, as a sorted list for each degree to `max_degree`."""
    layers: list[set[Simplex]] = [set() for _ in range(max_degree + 1)]
    for simplex in simplices:
        layers[len(simplex) - 1].add(simplex)
    for degree in range(max_degree, 0, -1):
        for simplex in layers[degree]:
            layers[degree - 1].update(combinations(simplex, degree))
    return [sorted(layer) for layer in layers]


class ChainSelector:
    """A chain map φ carried by F, on the simplices whose vertices are in the set `cells`.

    `images` is F on `cells`. φ is defined on a simplex only if all its faces have acyclic images
    under `rule`; otherwise a call may raise `ResolutionError`.
    """

    def __init__(self, space: Nerve, cells: Ints, images: RaggedArray, rule: str) -> None:
        self.space, self.rule = space, rule
        self._images = dict(zip(cells.tolist(), images.to_lists(), strict=True))
        targets = merge_unique(images.values)
        self._neighbors = dict(
            zip(targets.tolist(), space.get_neighbors(targets).to_lists(), strict=True)
        )
        self._values: dict[Simplex, list[Simplex]] = {}

    def __call__(self, simplex: Simplex) -> list[Simplex]:
        if simplex not in self._values:
            self._values[simplex] = self._select_image(simplex)
        return self._values[simplex]

    def map_chain(self, chain: Iterable[Simplex]) -> set[Simplex]:
        """Return φ(`chain`)."""
        total: set[Simplex] = set()
        for simplex in chain:
            total.symmetric_difference_update(self(simplex))
        return total

    def _select_image(self, simplex: Simplex) -> list[Simplex]:
        images = [self._images[cell] for cell in simplex]
        if len(simplex) == 1:
            return [(images[0][len(images[0]) // 2],)]
        boundary = self.map_chain(combinations(simplex, len(simplex) - 1))
        if not boundary:
            return []
        carriers = [set(image) for image in images]
        if self.rule == "union":
            carriers = [set().union(*carriers)]
        if len(simplex) == 2:
            (start,), (end,) = sorted(boundary)
            return self._find_path(start, end, carriers)
        return self._find_bounding_chain(as_array(boundary, len(simplex) - 2), carriers)

    def _find_path(self, start: int, end: int, carriers: list[set[int]]) -> list[Simplex]:
        """Return a shortest path from `start` to `end` with each edge in one of `carriers`."""
        previous, queue = {start: start}, [start]
        for cell in queue:
            for carrier in carriers:
                if cell in carrier:
                    for other in self._neighbors[cell]:
                        if other in carrier and other not in previous:
                            previous[other] = cell
                            queue.append(other)
            if end in previous:
                break
        else:
            raise self._make_acyclicity_error(start)
        edges: list[Simplex] = []
        while end != start:
            end, cell = previous[end], end
            edges.append((min(end, cell), max(end, cell)))
        return edges[::-1]

    def _find_bounding_chain(self, cycle: Ints, carriers: list[set[int]]) -> list[Simplex]:
        """Return a chain with boundary `cycle`, searching growing neighborhoods of its support."""
        degree = cycle.shape[1] - 1
        carrier_union = set().union(*carriers)
        allowed = set(cycle.ravel().tolist())
        while True:
            cells = to_int_array(sorted(allowed))
            inside = np.array(
                [[cell in carrier for carrier in carriers] for cell in cells.tolist()]
            )

            def is_carried(rows: Ints, inside: Mask = inside) -> Mask:
                return np.asarray(np.any(inside[rows].all(axis=1), axis=1))

            complex_ = build_nerve(self.space, self.space.build_adjacency(cells), cells, is_carried)
            chain = Homology(complex_).find_bounding_chain(
                degree, complex_.find_simplices(find_indices(cells, cycle)).tolist()
            )
            if chain is not None:
                return as_simplices(cells[complex_.simplices[degree + 1][sorted(chain)]])
            expanded = {
                other for cell in allowed for other in self._neighbors[cell]
            } & carrier_union
            if expanded <= allowed:
                raise self._make_acyclicity_error(int(cells[0]))
            allowed |= expanded

    def _make_acyclicity_error(self, cell: int) -> NotProved:
        return ResolutionError(
            f"acyclicity fails: an image at {self.space.describe_cell(cell)} has a non-bounding "
            "cycle"
        )
