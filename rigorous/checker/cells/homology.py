"""Section 5: relative homology over Z2, for the conditions **basis** and **acyclic**.

Simplices are indexed as in nerve.py, and ordered lexicographically. The *pivot* of a chain is its
least simplex.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import combinations, islice

from ..kernel.limits import charge_steps
from .geometry import Geometry
from .lists import Simplex
from .nerve import enumerate_cliques


class Homology:
    """The homology of K[core ∪ rest] relative to K[rest]. `betti` is for degrees 0 to n.

    It is computed on the cells that remain after the collapses in `retraction`.

    The boundaries in degree k have a basis with distinct pivots, and `boundaries[k]` maps each
    pivot to its basis element. That is stored as a simplex if it is the boundary of that simplex,
    and otherwise as a list of its terms with the pivot first.
    """

    def __init__(self, geometry: Geometry, core: Collection[int], rest: Collection[int]) -> None:
        n = geometry.n
        self.retraction = _collapse_dominated_vertices(geometry, core, rest)
        remaining = sorted(cell for cell in core if cell not in self.retraction)
        self.cells = remaining + sorted(rest)
        self.core = len(remaining)
        # Homology in degree n needs the simplices of degree n + 1, and none higher.
        layers = list(islice(enumerate_cliques(geometry, self.cells, self.core), n + 2))
        while len(layers) < n + 2:
            layers.append([])
        self.boundaries: list[dict[Simplex, Simplex | list[Simplex]]] = [{} for _ in layers]
        for k in reversed(range(n + 1)):
            self._find_boundaries(k, layers[k + 1])
        # ranks[k] is the rank of ∂ on k-chains. The cycles in degree k have dimension
        # len(layers[k]) - ranks[k], and the boundaries among them have dimension ranks[k + 1].
        ranks = [0, *map(len, self.boundaries)]
        self.betti = [len(layers[k]) - ranks[k] - ranks[k + 1] for k in range(n + 1)]

    def _find_boundaries(self, k: int, simplices: list[Simplex]) -> None:
        """Fill `boundaries[k]`, given the simplices of degree k + 1 and `boundaries[k + 1]`."""
        basis = self.boundaries[k]
        higher_pivots = self.boundaries[k + 1]
        postponed = []
        for simplex in reversed(simplices):
            if simplex in higher_pivots:
                # Clearing: it is the pivot of a cycle, so its boundary is a sum of those of greater
                # simplices.
                continue
            pivot = simplex[:-1]  # The least facet. It keeps the first vertex, so it is relative.
            if pivot in basis:
                postponed.append(simplex)
            else:
                basis[pivot] = simplex
        for simplex in postponed:
            chain = dict.fromkeys(self._list_facets(simplex), 1)
            # Reduce only until the pivot is new. A zero result means the boundary was in the span.
            first = next(self._reduce_chains(k, chain), None)
            if first is not None:
                pivot, _ = first
                basis[pivot] = [pivot, *(term for term, odd in chain.items() if odd)]

    def _list_facets(self, simplex: Simplex) -> list[Simplex]:
        """The relative boundary of a relative simplex, least facet first."""
        facets = list(combinations(simplex, len(simplex) - 1))
        # Only the last facet lacks the first vertex. It is relative if the second is in the core.
        return facets if simplex[1] < self.core else facets[:-1]

    def _reduce_chains(self, k: int, chains: dict[Simplex, int]) -> Iterator[tuple[Simplex, int]]:
        """Reduce `chains` modulo boundaries in parallel, and yield the remaining terms in order.

        Bit t of chains[s] is the coefficient of s in chain t. Yielded terms are removed from
        `chains`. None is a pivot, so a chain is a boundary exactly when no term of it remains.
        """
        basis = self.boundaries[k]
        heap = sorted(chains)
        while heap:
            pivot = heappop(heap)
            bits = chains.pop(pivot)
            if not bits:
                continue
            member = basis.get(pivot)
            if member is None:
                yield pivot, bits
                continue
            terms = self._list_facets(member) if isinstance(member, tuple) else member
            charge_steps(len(terms) * (1 + bits.bit_length() // 4096))
            # The first term cancels the pivot. The others are greater, so they are popped later.
            for simplex in terms[1:]:
                if simplex in chains:
                    chains[simplex] ^= bits
                else:
                    chains[simplex] = bits
                    heappush(heap, simplex)

    def compute_normal_forms(self, k: int, chains: Sequence[Iterable[Simplex]]) -> list[int]:
        """Return the rows of a matrix whose column t (bit t) is chain t modulo boundaries.

        `chains` are relative k-chains, given by cells and not by their indices. The columns satisfy
        exactly the linear relations that the homology classes do.
        """
        index_by_cell = {cell: i for i, cell in enumerate(self.cells)}
        index_by_cell |= {cell: index_by_cell[target] for cell, target in self.retraction.items()}
        packed_chains: dict[Simplex, int] = {}
        for t, chain in enumerate(chains):
            for cells in chain:
                charge_steps(2 + t // 256)
                simplex = tuple(sorted(set(map(index_by_cell.__getitem__, cells))))
                # A simplex that the retraction makes degenerate or moves off the core is zero.
                if len(simplex) == k + 1 and simplex[0] < self.core:
                    packed_chains[simplex] = packed_chains.get(simplex, 0) ^ (1 << t)
        return [bits for _, bits in self._reduce_chains(k, packed_chains)]


def _collapse_dominated_vertices(
    geometry: Geometry, core: Collection[int], rest: Collection[int]
) -> dict[int, int]:
    """Return a retraction that maps each removable cell of `core` to a remaining cell.

    If a vertex's link is a cone, moving the vertex to the apex is a simplicial map, and a homotopy
    equivalence onto the complex without it. It fixes K[rest], so it preserves relative homology.
    """
    present = {*core, *rest}
    pending = sorted(core)
    collapses = []
    while pending:
        charge_steps((len(pending) << geometry.n) // 2)
        undominated = []
        for cell in pending:
            apex = geometry.find_apex(cell, present)
            if apex is None:
                undominated.append(cell)
            else:
                present.remove(cell)
                collapses.append((cell, apex))
        # A pass in reverse order removes many of the rest. Stop once a pass removes at most 1/8.
        pending = undominated[::-1] if 8 * len(undominated) < 7 * len(pending) else []
    retraction: dict[int, int] = {}
    for cell, apex in reversed(collapses):
        retraction[cell] = retraction.get(apex, apex)  # The apex may itself have been collapsed.
    return retraction


def is_acyclic(geometry: Geometry, cells: Iterable[int]) -> bool:
    """Return whether K[cells] has the homology of a point. The empty complex does not.

    K[cells] has the homology of a union of cells in n dimensions, so it has none above degree n.
    """
    return Homology(geometry, set(cells), ()).betti == [1] + [0] * geometry.n
