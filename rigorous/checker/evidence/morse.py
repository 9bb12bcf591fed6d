"""Section 6: the proof by successive refinement, with **morse-sets** and **morse-index**."""

from array import array
from collections.abc import Sequence
from itertools import chain, product
from math import ceil, floor
from typing import Any

from ..arithmetic.exact import dot
from ..cells.direct import DirectEnclosure
from ..cells.lattice import Lattice, compute_support_function, pack_vector
from ..cells.pairs import IndexPair
from ..kernel.kinds import Box, Proof, System
from ..kernel.limits import Rejected, charge_steps, locate_errors, map_tasks, require
from . import direct_enclosure  # noqa: F401 (it gives the shapes of the lattice and of a level)
from .graphs import Graph, compute_ancestors, compute_invariant_part, sort_topologically
from .pair_syntax import PAIR_CONDITIONS

STEPS_PER_CELL = 15
DENSE_EDGE_THRESHOLD = 2000  # Edges beyond this cost more, so a dense graph is rejected early.


class MorseProof(Proof):
    """`sets` has the cells of each Morse set in the last lattice, `geometry`, and `pairs` has the
    index pairs of some. Bit a of `ancestors[b]` says that set a is set b or has a path to it."""

    def __init__(self, value: Any, system: System, parameters: Box) -> None:
        self.system = system
        f = system.build_map(parameters)
        require(value["levels"], "syntax", "a morse proof needs a level")
        lattice = Lattice(value["geometry"], system.periods)
        cells = cover_domain(lattice, system.domain)
        # At each level, `cells` cover every full orbit that stays in the domain. Such an orbit
        # follows a bi-infinite path, and so stays in the invariant part.
        for depth, level in enumerate(value["levels"]):
            with locate_errors(f"level {depth}"):
                enclosure = DirectEnclosure(level, lattice, f)
                graph = build_level_graph(enclosure, cells)
                if depth + 1 < len(value["levels"]):
                    enclosure.check_extra(set(cells))
                    kept = [cells[i] for i in compute_invariant_part(graph)]
                    lattice = Lattice(value["geometry"], system.periods, depth + 1)
                    cells = refine_cells(lattice, kept)

        self.geometry = lattice
        self.sets: list[list[int]] = []
        self.pairs: dict[int, IndexPair] = {}
        for a, given in enumerate(value["sets"]):
            with locate_errors(f"set {a}"):
                self._read_set(given, enclosure, system.domain)
        cells_of_pairs = (pair.piece_by_cell for pair in self.pairs.values())
        enclosure.check_extra(set(cells).union(*cells_of_pairs))
        self.ancestors = check_morse_sets(lattice, cells, graph, self.sets)
        self.margins = {"block": None, "morse-sets": None}
        if self.pairs:
            self.margins |= dict.fromkeys((*PAIR_CONDITIONS, "morse-index"))

    def _read_set(self, given: Any, enclosure: DirectEnclosure, domain: Box) -> None:
        require(len(given) == 1, "syntax", "it must have either cells or a pair")
        if "cells" in given:
            self.sets.append(self.geometry.read_cell_set(given["cells"], "it"))
            return
        pair = IndexPair(given["pair"], self.geometry)
        members = list(chain(*pair.pieces))
        # Otherwise the index could be that of orbits which leave the domain.
        self.geometry.check_within(members, domain, "morse-index")
        pair.check_conditions(enclosure.compute_image)
        self.pairs[len(self.sets)] = pair
        self.sets.append(members)


def cover_domain(lattice: Lattice, domain: Box) -> list[int]:
    """Return the cells whose box intersects `domain`: those with a landmark within `extent`."""
    positions = []
    for (low, high), extent in zip(domain, lattice.extent, strict=True):
        # Positions are integers, so rounding inward loses none.
        first = ceil((low - extent) * lattice.denominator)
        last = floor((high + extent) * lattice.denominator)
        positions.append((first, last))
    return sorted(
        set(map(lattice.canonicalize_cell, lattice.list_vectors_in_box(positions, STEPS_PER_CELL)))
    )


def refine_cells(finer: Lattice, cells: list[int]) -> list[int]:
    """Return the cells of the lattice `finer` that cover `cells` of the previous level.

    There, cell i is 2i + 2P. The interior of cell 2i + d meets it only if d is interior to 3P, and
    such cells cover it, being closed. No entry of a point of P reaches 1, so |d_l| <= 2.
    """
    facets = [(w, 3 * compute_support_function(w)) for w in finer.normals]
    offsets = []
    for d in product(range(-2, 3), repeat=finer.n):
        if all(finer.q * abs(dot(w, d)) < height for w, height in facets):
            offsets.append(pack_vector(d))
    charge_steps(20 * 5**finer.n + len(cells) * (len(offsets) + (STEPS_PER_CELL << finer.n)))
    children = {2 * cell + offset for cell in cells for offset in offsets}
    return sorted(set(map(finer.canonicalize_cell, children)))


def build_level_graph(enclosure: DirectEnclosure, cells: list[int]) -> Graph:
    """Return the graph of F on `cells`, whose indices are the vertices."""
    lattice = enclosure.lattice
    # An image may be clipped to the range of the cells in each entry that no period changes.
    window = []
    for m, entries in enumerate(zip(*map(lattice.unpack_vector, cells), strict=True)):
        if not any(period[m] for _, period in lattice.periodic_axes):
            window.append((m, min(entries), max(entries)))
    number = {cell: i for i, cell in enumerate(cells)}

    def list_successors(cell: int) -> Sequence[int]:
        targets = [number[j] for j in enclosure.compute_image(cell, window) if j in number]
        charge_steps(
            len(targets) // 4
        )  # The image was charged the same; an edge is read four times.
        charge_steps(10 * max(len(targets) - DENSE_EDGE_THRESHOLD, 0))
        return array("i", targets)

    return map_tasks(list_successors, cells, 25 * len(cells))


def check_morse_sets(lattice: Lattice, cells: list[int], graph: Graph, sets: Graph) -> list[int]:
    """Check **morse-sets**, and return the ancestor bitset of each of `sets` in `graph`."""
    # In the quotient graph the sets are the first vertices, and the cells in no set follow.
    count = len(sets)
    vertex_of = {cell: count + i for i, cell in enumerate(cells)}
    for a, members in enumerate(sets):
        require(members, "morse-sets", f"set {a} is empty")
        for cell in members:
            if cell not in vertex_of:
                raise _make_membership_error(lattice, cell, a, "not in the level")
            if vertex_of[cell] < count:
                raise _make_membership_error(lattice, cell, a, f"also in set {vertex_of[cell]}")
            vertex_of[cell] = a
    vertices = [vertex_of[cell] for cell in cells]
    quotient: list[list[int]] = [[] for _ in range(count + len(cells))]
    for source, targets in zip(vertices, graph, strict=True):
        reached = {vertices[j] for j in targets}
        if source < count:
            reached.discard(source)  # A loop at a cell in no set stays, and is a cycle.
        quotient[source] += reached
    order = sort_topologically(quotient)
    if len(order) < len(quotient):
        a = compute_invariant_part(quotient)[-1]
        location = f"set {a}" if a < count else f"cell {lattice.format_cell(cells[a - count])}"
        raise Rejected("morse-sets", f"a cycle is not within one set, on a path through {location}")
    return compute_ancestors(quotient, order, count)


def _make_membership_error(lattice: Lattice, cell: int, a: int, detail: str) -> Rejected:
    return Rejected("morse-sets", f"cell {lattice.format_cell(cell)} of set {a} is {detail}")


REGISTRY_ENTRIES = {
    "proof": {"morse": MorseProof},
    "shape": {
        "set": "cells?:integer* pair?:pair",
        "morse": "kind:string parameters:ranges geometry:affine-lattice levels:direct* sets:set*",
    },
    "meaning": {
        "morse-sets": "Every cycle of cells at the last level lies within one Morse set.",
        "morse-index": "Each Morse set that has an index lies in the domain.",
    },
}
