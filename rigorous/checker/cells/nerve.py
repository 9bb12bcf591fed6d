"""Sections 3 and 5: the simplices of the nerve on a set of cells.

Here a vertex is the index of a cell in a list, and a simplex is an increasing tuple of indices. The
first `core` cells are a piece. So a simplex is *relative*, which means that it has a vertex in the
piece, exactly when its first vertex is below `core`.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations, compress

from ..kernel.limits import charge_steps
from .geometry import Geometry
from .lists import Simplex


def compute_boundary(chain: Iterable[Simplex]) -> set[Simplex]:
    """Return the absolute boundary of `chain` over Z2. That of a vertex is zero."""
    total: set[Simplex] = set()
    for simplex in chain:
        total.symmetric_difference_update(combinations(simplex, len(simplex) - 1))
    return total - {()}


def enumerate_cliques(
    geometry: Geometry, cells: list[int], core: int, nerve: bool = True
) -> Iterator[list[Simplex]]:
    """Yield the relative simplices of K[cells], as a sorted list for each degree that has any.

    If `nerve` is false, yield all relative cliques of the adjacency graph, simplices or not.
    """
    charge_steps(len(cells) << geometry.n)
    number = {cell: i for i, cell in enumerate(cells)}
    # successors[i] is the set of neighbors of vertex i that have a greater index.
    successors = []
    for i, cell in enumerate(cells):
        numbers = [number[other] for other in geometry.get_neighbors(cell) if other in number]
        successors.append({j for j in numbers if j > i})

    layer: list[Simplex] = [(i,) for i in range(core)]
    # For each simplex of the layer, the later vertices adjacent to all of its vertices. Every
    # simplex of the next layer is found once, from the face without its last vertex.
    extensions = successors[:core]
    while layer:
        yield layer
        cost = 2 + len(layer[0]) // 2 if geometry.is_clique_complex else 100
        charge_steps(cost * sum(map(len, extensions)))
        layer, extensions = _extend_cliques(layer, extensions, successors)
        if nerve and not geometry.is_clique_complex:
            # A non-simplex is not a face of any simplex, so it need not be extended.
            in_nerve = [geometry.is_simplex(tuple(sorted(cells[v] for v in s))) for s in layer]
            layer = list(compress(layer, in_nerve))
            extensions = list(compress(extensions, in_nerve))


def _extend_cliques(
    layer: list[Simplex], extensions: list[set[int]], successors: list[set[int]]
) -> tuple[list[Simplex], list[set[int]]]:
    """Return the cliques with one more vertex, in order, and their extensions."""
    larger = []
    larger_extensions = []
    empty_set: set[int] = set()  # Shared by all maximal cliques, to save memory.
    for clique, candidates in zip(layer, extensions, strict=True):
        for j in sorted(candidates):
            larger.append((*clique, j))
            larger_extensions.append((candidates & successors[j]) or empty_set)
    return larger, larger_extensions
