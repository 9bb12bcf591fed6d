"""Section 5: index pairs and the index map, with the conditions from **pieces** to **acyclic**.

S is the union of the pieces, E the exit set, N = S ∪ E, and F the enclosure. What the
conditions imply is in mathematics.md, from "Index pairs" on.
"""

import marshal
import zlib
from collections.abc import Callable, Iterable
from itertools import chain, combinations
from typing import Any, NamedTuple

from ..kernel.limits import Rejected, charge_steps, locate_errors, map_tasks, require
from .geometry import Geometry
from .homology import Homology, is_acyclic
from .lists import Simplex
from .matrices import Matrix, solve_for_basis
from .nerve import compute_boundary, enumerate_cliques

EXIT = -1  # A sentinel piece index for the exit set. It is less than every real index.
Images = dict[int, set[int]]
Selector = dict[Simplex, set[Simplex]]


class PieceNeighbors(NamedTuple):
    """The cells outside a piece that are adjacent to it."""

    in_exit: list[int]
    outside: list[int]  # Not in N.


class ImageComponent(NamedTuple):
    """The component in the piece `target` of φ(z), for a generator z of the piece `source`."""

    source: int
    generator: int
    degree: int
    target: int
    compressed_chain: bytes


class IndexColumn(NamedTuple):
    """The class of an `ImageComponent`, as a vector in the generators of its target piece."""

    source: int
    generator: int
    vector: int


class IndexPair:
    """The constructor checks **pieces**, and `check_conditions` checks the other conditions.

    `piece_by_cell` maps each cell of N to the index of its piece, or to EXIT. `degrees[p]` lists
    the degree of each generator of piece p. After `check_conditions`, `blocks[p][r]` is the block
    of the index map from piece p to piece r, omitted if it is zero.
    """

    def __init__(self, value: Any, geometry: Geometry) -> None:
        self.geometry = geometry
        self.rule = value["rule"]
        self.degrees = [
            [k for k, chains in enumerate(piece["generators"]) for _ in chains]
            for piece in value["pieces"]
        ]
        # The pieces are compressed in place in the parsed certificate, to free their memory.
        self.compressed_pieces = value["pieces"]
        self.compressed_pieces[:] = map(_compress_value, self.compressed_pieces)
        self.pieces = [
            geometry.read_cell_set(_decompress_value(p)["cells"], "a piece")
            for p in self.compressed_pieces
        ]
        require(self.pieces and all(self.pieces), "pieces", "there is no piece, or an empty one")

        self.piece_by_cell = dict.fromkeys(
            geometry.read_cell_set(value["exit"], "the exit set"), EXIT
        )
        for p, cells in enumerate(self.pieces):
            shared = self.piece_by_cell.keys() & cells
            if shared:
                label = geometry.format_cell(min(shared))
                raise Rejected("pieces", f"cell {label} of piece {p} is also in another, or in E")
            self.piece_by_cell.update(dict.fromkeys(cells, p))

        # The estimated cost of one pass over N, for `map_tasks`. A nerve that is cached on demand
        # must stay in one process, or the step count would depend on scheduling: hence 0.
        self.steps = (len(self.piece_by_cell) << geometry.n) if geometry.is_clique_complex else 0
        self.piece_neighbors = self._map_pieces(self._check_separation, self.steps)
        # The cells of o(S) that are not in N.
        self.collar = {cell for around in self.piece_neighbors for cell in around.outside}
        self.blocks: list[dict[int, Matrix]] = [{} for _ in self.pieces]

    def check_conditions(
        self, image: Callable[[int], list[int]], combinatorial: bool = False
    ) -> None:
        """Check the rest of section 5 for the enclosure F(i) = image(i), and fill `blocks`."""
        self.image = image
        map_tasks(self._check_exit_and_isolation, list(self.piece_by_cell), 10 * self.steps)
        if combinatorial:
            self._check_acyclic_everywhere()

        components: list[list[ImageComponent]] = [[] for _ in self.pieces]
        for component in chain(*self._map_pieces(self._map_generators, 3 * self.steps)):
            components[component.target].append(component)
        solved = self._map_pieces(lambda p: self._check_basis(p, components[p]), 5 * self.steps)
        for target, columns in enumerate(solved):
            for source, generator, vector in columns:
                if target not in self.blocks[source]:
                    charge_steps(len(self.degrees[source]))
                    self.blocks[source][target] = [0] * len(self.degrees[source])
                self.blocks[source][target][generator] = vector

    def _map_pieces[ForPiece](
        self, function: Callable[[int], ForPiece], steps: int
    ) -> list[ForPiece]:
        """Apply `function` to each piece index, possibly in worker processes."""

        def run_on_piece(p: int) -> ForPiece:
            with locate_errors(f"piece {p}"):
                return function(p)

        return map_tasks(run_on_piece, range(len(self.pieces)), steps)

    def _check_separation(self, p: int) -> PieceNeighbors:
        """Check the part of **pieces** that requires piece p to be adjacent to no other piece."""
        cells = self.pieces[p]
        charge_steps((len(cells) << self.geometry.n) // 2)
        near = set(chain.from_iterable(map(self.geometry.get_neighbors, cells)))
        near.difference_update(cells)
        in_n = sorted(self.piece_by_cell.keys() & near)
        for cell in in_n:
            other = self.piece_by_cell[cell]
            if other != EXIT:
                label = self.geometry.format_cell(cell)
                raise Rejected("pieces", f"it touches cell {label} of piece {other}")
        return PieceNeighbors(in_n, list(near.difference(in_n)))

    def _check_exit_and_isolation(self, i: int) -> None:
        """Check at one cell of N **exit**, F(E) ∩ S = ∅, and **isolation**, F(N) ∩ o(S) ⊆ N."""
        label = self.geometry.format_cell
        targets = self.image(i)
        if self.piece_by_cell[i] == EXIT:
            in_s = [j for j in targets if self.piece_by_cell.get(j, EXIT) != EXIT]
            if in_s:
                raise Rejected("exit", f"cell {label(i)} of E maps to {label(in_s[0])} in S")
        in_collar = self.collar.intersection(targets)
        if in_collar:
            step = f"cell {label(i)} maps to {label(min(in_collar))}"
            raise Rejected("isolation", f"{step}, next to S but not in N")

    def _read_generators(self, p: int) -> list[tuple[int, set[Simplex]]]:
        """Return (degree, chain) for each generator of piece p, in order."""
        return [
            (k, self.geometry.read_chain(z, "a generator", k))
            for k, chains in enumerate(_decompress_value(self.compressed_pieces[p])["generators"])
            for z in chains
        ]

    def _map_generators(self, p: int) -> list[ImageComponent]:
        """Check **cycle**, **selector**, **carrier** and **acyclic** for piece p.

        Return φ(z) for each generator z, split into components by target piece.
        """
        generators = self._read_generators(p)
        gamma: set[Simplex] = set()
        for k, z in generators:
            charge_steps(len(z) * (5 << k))
            self._check_cycle(p, z)
            for size in range(1, k + 2):
                gamma.update(face for simplex in z for face in combinations(simplex, size))
        phi: Selector = {}
        for k, table in enumerate(_decompress_value(self.compressed_pieces[p])["selector"]):
            phi |= self.geometry.read_table(table, "the selector", k + 1)
        self._check_selector(phi, gamma)
        images = self._cache_images(simplex[0] for simplex in phi if len(simplex) == 1)
        self._check_carrier(phi, images)
        self._check_acyclic(list(phi), images)

        components = []
        for t, (k, z) in enumerate(generators):
            parts: dict[int, list[Simplex]] = {}
            for simplex in _apply_selector(phi, z):
                # Pieces are not adjacent, so a simplex meets at most one, and `max` finds it. Its
                # other vertices are then in o(S), in F(N) by **carrier**, and so in N by
                # **isolation**.
                target = max(self.piece_by_cell.get(cell, EXIT) for cell in simplex)
                if target != EXIT:
                    parts.setdefault(target, []).append(simplex)
            for target, part in parts.items():
                components.append(ImageComponent(p, t, k, target, _compress_value(part)))
        return components

    def _cache_images(self, cells: Iterable[int]) -> Images:
        """Return F on `cells`, a subset of N, and charge for its memory."""
        images = {}
        for cell in cells:
            images[cell] = set(self.image(cell))
            charge_steps(4 * len(images[cell]))
        return images

    def _check_cycle(self, p: int, z: set[Simplex]) -> None:
        """Check **cycle**: z is a relative chain of piece p, whose boundary misses the piece."""
        format_cells = self.geometry.format_cells
        for simplex in z:
            owners = set(map(self.piece_by_cell.get, simplex))  # None stands for a cell outside N.
            if p not in owners or None in owners or not self.geometry.is_simplex(simplex):
                raise Rejected(
                    "cycle", f"{format_cells(simplex)} is not a relative simplex of the piece"
                )
        for face in compute_boundary(z):
            if p in map(self.piece_by_cell.get, face):
                raise Rejected("cycle", f"a generator has {format_cells(face)} in its boundary")

    def _check_selector(self, phi: Selector, gamma: set[Simplex]) -> None:
        """Check **selector**: φ is a chain map from Γ to K that takes a vertex to a vertex."""
        format_cells = self.geometry.format_cells
        unmatched = gamma ^ phi.keys()
        if unmatched:
            detail = f"its keys and the generators differ in {format_cells(min(unmatched))}"
            raise Rejected("selector", detail)
        for simplex, value in phi.items():
            if len(simplex) == 1 and len(value) != 1:
                raise Rejected(
                    "selector", f"the vertex {format_cells(simplex)} must go to one vertex"
                )
            for term in value:
                if not self.geometry.is_simplex(term):
                    raise Rejected("selector", f"{format_cells(term)} is not a simplex")
            if compute_boundary(value) != _apply_selector(phi, compute_boundary([simplex])):
                raise Rejected("selector", f"it is not a chain map at {format_cells(simplex)}")

    def _check_carrier(self, phi: Selector, images: Images) -> None:
        """Check **carrier**: each term of φ(σ) lies in the images of the vertices of σ."""
        format_cells = self.geometry.format_cells
        for simplex, value in phi.items():
            for term in value:
                # Each part must lie in one image: a vertex by the union rule, else the whole term.
                parts = [(j,) for j in term] if self.rule == "union" else [term]
                for part in parts:
                    if not any(images[i].issuperset(part) for i in simplex):
                        raise Rejected(
                            "carrier",
                            f"{format_cells(term)} is not carried by {format_cells(simplex)}",
                        )

    def _check_acyclic(self, simplices: list[Simplex], images: Images) -> None:
        """Check **acyclic** for the union, or intersection, of the images of each simplex."""
        combine = set.union if self.rule == "union" else set.intersection

        def check_simplex(simplex: Simplex) -> None:
            vertex_images = [images[i] for i in simplex]
            charge_steps(sum(map(len, vertex_images)) // 8)
            if not is_acyclic(self.geometry, combine(*vertex_images)):
                carrier = f"the {self.rule} of the images of {self.geometry.format_cells(simplex)}"
                raise Rejected("acyclic", f"{carrier} is empty or not acyclic")

        steps = sum(len(images[simplex[0]]) for simplex in simplices) << self.geometry.n
        map_tasks(check_simplex, simplices, steps if self.geometry.is_clique_complex else 0)

    def _check_acyclic_everywhere(self) -> None:
        """Check **acyclic** on every simplex of K[N], as `combinatorial` assurance requires."""
        require(self.rule == "intersection", "acyclic", "samples alone need the intersection rule")
        cells = sorted(self.piece_by_cell)
        images = self._cache_images(self.piece_by_cell)
        for layer in enumerate_cliques(self.geometry, cells, len(cells)):
            self._check_acyclic([tuple(cells[v] for v in simplex) for simplex in layer], images)

    def _check_basis(self, p: int, components: list[ImageComponent]) -> list[IndexColumn]:
        """Check **basis** for piece p, and return the nonzero classes of `components`."""
        # A relative simplex has a vertex in the piece, so its other cells are adjacent to the
        # piece.
        homology = Homology(self.geometry, self.pieces[p], self.piece_neighbors[p].in_exit)
        generators = self._read_generators(p)
        columns = []
        for k, betti in enumerate(homology.betti):
            basis = [z for degree, z in generators if degree == k]
            incoming = [component for component in components if component.degree == k]
            # Independent classes form a basis if their count is the Betti number.
            require(len(basis) == betti, "basis", f"degree {k} needs {betti} generator(s)")
            # A component is a relative cycle, and so in their span: ∂φ(z) = φ(∂z), where ∂z lies in
            # E, and by **carrier** and **exit** φ(∂z) has no vertex in S.
            chains = basis + [
                _decompress_value(component.compressed_chain) for component in incoming
            ]
            solved = solve_for_basis(homology.compute_normal_forms(k, chains), betti)
            require(len(solved) == betti, "basis", f"the generators of degree {k} are dependent")

            charge_steps(betti * len(incoming) // 8)
            lower = sum(homology.betti[:k])  # Generators of lower degree are indexed first.
            for index, component in enumerate(incoming):
                vector = sum(((row >> index) & 1) << t for t, row in enumerate(solved))
                if vector:
                    columns.append(
                        IndexColumn(component.source, component.generator, vector << lower)
                    )
        return columns


def _apply_selector(phi: Selector, simplices: Iterable[Simplex]) -> set[Simplex]:
    """Return φ of the sum of `simplices`, which belong to Γ."""
    total: set[Simplex] = set()
    for simplex in simplices:
        charge_steps(len(phi[simplex]))
        total ^= phi[simplex]
    return total


def _compress_value(value: Any) -> bytes:
    """Serialize and compress `value`. Uncompressed chains would dominate memory use."""
    return zlib.compress(marshal.dumps(value), 1)


def _decompress_value(compressed: bytes) -> Any:
    """Invert `_compress_value`. `compressed` never comes from a certificate."""
    return marshal.loads(zlib.decompress(compressed))
