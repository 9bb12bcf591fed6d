"""The Conley index: the index map of an index pair in block form, with its certificate chains."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple, TypedDict

import numpy as np

from rigorous.conley.enclosure.base import Enclosure
from rigorous.conley.geometry.space import CellSpace
from rigorous.conley.index.graphs import find_strong_components, group_by_label
from rigorous.conley.index.index_pair import IndexPair
from rigorous.conley.topology import matrices
from rigorous.conley.topology.acyclicity import find_non_acyclic, list_simplices
from rigorous.conley.topology.chain_selector import (
    ChainSelector,
    as_array,
    as_simplices,
    compute_closure,
)
from rigorous.conley.topology.homology import RelativeHomology
from rigorous.core.errors import ResolutionError
from rigorous.core.ragged import (
    Ints,
    RaggedArray,
    find_indices,
    merge_unique,
    split_by_size,
    to_int_array,
)
from rigorous.runtime.budget import Budget
from rigorous.runtime.executor import SERIAL, Executor

_BATCH_SIZE = 4_000_000
"""The number of cells in a batch of pieces is at most this divided by 6^dimension."""


class AcyclicityError(ResolutionError):
    """The images of `simplices` are not acyclic under `rule`."""

    def __init__(self, space: CellSpace, simplices: list[list[int]], rule: str) -> None:
        super().__init__(
            f"acyclicity fails by the {rule} rule for {len(simplices)} simplices, one of them at "
            f"{space.describe_cell(simplices[0][0])}",
            "try another spacing or a larger epsilon",
        )
        self.simplices, self.rule = simplices, rule


class IndexSummary(TypedDict):
    """A shift equivalence class, by the rank and the invariant factors in each degree."""

    betti: list[int]
    invariant_factors: list[list[str]]


class Chains(NamedTuple):
    """A piece's generators and the chain selector on them. A chain has one simplex per row."""

    generators: list[list[Ints]]
    """For each degree, the generators."""
    selector: list[tuple[Ints, RaggedArray]]
    """For each degree, the simplices of the generators and their faces, and φ of each."""


@dataclass(eq=False)
class Piece:
    """A connected component of S. `blocks[q]` is the index map to piece q, if it is nonzero."""

    cells: Ints
    degrees: list[int]
    """The degree of each generator."""
    chains: Chains
    blocks: dict[int, matrices.Matrix] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class ConleyIndexMap:
    """The index map of `pair` on relative homology, in blocks between its `pieces`."""

    space: CellSpace
    pair: IndexPair
    rule: str
    pieces: list[Piece]

    def find_pieces(self, cells: Ints) -> list[int]:
        """Return the index of the piece that contains each of `cells`, which must be in S."""
        labels = np.repeat(np.arange(len(self.pieces)), [len(p.cells) for p in self.pieces])
        order = np.argsort(np.concatenate([piece.cells for piece in self.pieces]))
        result: list[int] = labels[order[find_indices(self.pair.interior, cells)]].tolist()
        return result

    def compose_blocks(self, word: Sequence[int]) -> matrices.Matrix:
        """Return the product of the blocks along `word`, a sequence of piece indices."""
        product = matrices.build_identity(len(self.pieces[word[0]].degrees))
        for source, target in pairwise(word):
            piece = self.pieces[source]
            product = matrices.multiply_matrices(
                piece.blocks.get(target, [0] * len(piece.degrees)), product
            )
        return product

    def compute_summary(self) -> IndexSummary:
        """Return the shift equivalence class of the index map."""
        parts = [
            matrices.compute_invertible_part(self.build_matrix(k))
            for k in range(self.space.dimension + 1)
        ]
        return {
            "betti": [len(part) for part in parts],
            "invariant_factors": [matrices.compute_invariant_factors(part) for part in parts],
        }

    def build_matrix(self, degree: int) -> matrices.Matrix:
        """Return the matrix of the index map on all pieces in `degree`."""
        starts = [0, *accumulate(piece.degrees.count(degree) for piece in self.pieces)]
        offsets = [sum(k < degree for k in piece.degrees) for piece in self.pieces]
        return [
            sum(block[t] >> offsets[q] << starts[q] for q, block in piece.blocks.items())
            for piece in self.pieces
            for t, k in enumerate(piece.degrees)
            if k == degree
        ]

    def restrict_to_pieces(self, piece_indices: Sequence[int]) -> ConleyIndexMap:
        """Return the index map on the pieces `piece_indices`, renumbered in that order."""
        new_indices = {old: new for new, old in enumerate(piece_indices)}
        pieces = [
            replace(
                piece,
                blocks={new_indices[q]: b for q, b in piece.blocks.items() if q in new_indices},
            )
            for piece in (self.pieces[p] for p in piece_indices)
        ]
        interior = merge_unique(*(piece.cells for piece in pieces))
        pair = IndexPair(interior, _restrict_exit_set(self.space, interior, self.pair.exit))
        return ConleyIndexMap(self.space, pair, self.rule, pieces)


def compute_index(
    enclosure: Enclosure, pair: IndexPair, rule: str, budget: Budget, executor: Executor = SERIAL
) -> ConleyIndexMap:
    """Compute the index map of an index pair.

    Args:
        enclosure: The multivalued map F.
        pair: An index pair for F.
        rule: "union" or "intersection": how F extends to simplices.
        budget: The time limit.
        executor: Runs the batches of pieces.

    Raises:
        AcyclicityError: If the image of a required simplex is not acyclic under `rule`.
    """
    space = enclosure.space
    if enclosure.assumed:
        cells = pair.cells
        simplices = list_simplices(space, cells)
        if failures := find_non_acyclic(
            space, cells, enclosure.compute_images(cells), simplices, rule
        ):
            raise AcyclicityError(space, failures, rule)
    labels = find_strong_components(space.build_adjacency(pair.interior))
    members = group_by_label(labels)
    ranges = list(split_by_size(members.sizes, _BATCH_SIZE // 6**space.dimension))

    def build_batch(rows: slice) -> _Batch:
        pieces = [pair.interior[members[p]] for p in range(rows.start, rows.stop)]
        return _Batch(space, pieces, _restrict_exit_set(space, merge_unique(*pieces), pair.exit))

    # Rebuilding a batch is cheaper than storing it, unless there is only one.
    single_batch = build_batch(ranges[0]) if len(ranges) == 1 else None
    generators = list(
        executor.map(
            _Batch.compute_generators, (single_batch or build_batch(rows) for rows in ranges)
        )
    )

    def build_selector_task(chains: list[list[Ints]]) -> _SelectorTask:
        support = merge_unique(
            to_int_array(()), *(chain.ravel() for piece in chains for chain in piece)
        )
        return _SelectorTask(space, chains, support, enclosure.compute_images(support), rule)

    pieces: list[Piece] = []
    incoming_chains: defaultdict[int, list[tuple[int, int, Ints]]] = defaultdict(list)
    failures = []
    for non_acyclic, results in executor.map(
        _SelectorTask.compute_chains, map(build_selector_task, generators)
    ):
        budget.check_time()
        failures += non_acyclic
        for chains, images in results:
            for t, image in enumerate(images):
                indices = find_indices(pair.interior, image).max(axis=1)
                targets = np.where(indices < 0, -1, labels[indices])
                for q in set(targets.tolist()) - {-1}:
                    incoming_chains[q].append((len(pieces), t, image[targets == q]))
            degrees = [image.shape[1] - 1 for image in images]
            pieces.append(Piece(pair.interior[members[len(pieces)]], degrees, chains))
    if failures:
        raise AcyclicityError(space, failures, rule)

    def build_class_task(rows: slice) -> tuple[_Batch, list[Ints]]:
        return single_batch or build_batch(rows), [
            c for q in range(rows.start, rows.stop) for *_, c in incoming_chains[q]
        ]

    classes = (
        c for part in executor.map(_compute_classes, map(build_class_task, ranges)) for c in part
    )
    entries = ((p, t, q) for q in range(len(pieces)) for p, t, _ in incoming_chains[q])
    for (p, t, q), vector in zip(entries, classes, strict=True):
        if vector:
            pieces[p].blocks.setdefault(q, [0] * len(pieces[p].degrees))[t] = vector
    return ConleyIndexMap(space, pair, rule, pieces)


def compute_index_by_rules(
    enclosure: Enclosure,
    pair: IndexPair,
    rules: Sequence[str],
    budget: Budget,
    executor: Executor = SERIAL,
) -> ConleyIndexMap | AcyclicityError:
    """Return `compute_index` for the first of `rules` by which the images are acyclic.

    If there is none, return the error with the fewest simplices.
    """
    failures = []
    for rule in rules:
        try:
            return compute_index(enclosure, pair, rule, budget, executor)
        except AcyclicityError as failure:
            failures.append(failure)
    return min(failures, key=lambda failure: len(failure.simplices))


def _restrict_exit_set(space: CellSpace, interior: Ints, exit_set: Ints) -> Ints:
    collar = space.get_collar(interior)
    result: Ints = collar[find_indices(exit_set, collar) >= 0]
    return result


class _Batch:
    """Pieces whose relative homology is computed in one complex."""

    def __init__(self, space: CellSpace, pieces: list[Ints], exit_set: Ints) -> None:
        self.space, self.pieces, self.exit = space, pieces, exit_set

    @cached_property
    def homology(self) -> tuple[RelativeHomology, list[list[Ints]], list[list[int]]]:
        """The homology, each piece's generators, and each generator's index in its piece."""
        cells = np.concatenate(self.pieces)
        order = np.argsort(cells)
        interior = cells[order]
        labels = np.repeat(np.arange(len(self.pieces)), list(map(len, self.pieces)))[order]
        homology = RelativeHomology(self.space, interior, self.exit)
        chains: list[list[Ints]] = [[] for _ in self.pieces]
        local_indices: list[list[int]] = [[] for _ in homology.degrees]
        for degree in homology.degrees:
            for chain in homology.get_generators(degree):
                piece_chains = chains[labels[np.searchsorted(interior, chain[0, 0])]]
                local_indices[degree].append(len(piece_chains))
                piece_chains.append(chain)
        return homology, chains, local_indices

    def compute_generators(self) -> list[list[Ints]]:
        return self.homology[1]


def _compute_classes(task: tuple[_Batch, list[Ints]]) -> list[int]:
    """Express each relative cycle, which lies in one piece, in the generators of that piece."""
    batch, cycles = task
    homology, _, indices = batch.homology
    return [
        sum(1 << indices[c.shape[1] - 1][k] for k in homology.get_homology_class(c)) for c in cycles
    ]


@dataclass(frozen=True, eq=False)
class _SelectorTask:
    """The generators of a batch of pieces, with F on their support."""

    space: CellSpace
    generators: list[list[Ints]]
    support: Ints
    images: RaggedArray
    rule: str

    def compute_chains(self) -> tuple[list[list[int]], list[tuple[Chains, list[Ints]]]]:
        """Return the non-acyclic simplices, or else each piece's chains and φ of its generators."""
        space, degrees = self.space, range(self.space.dimension + 1)
        chains = [[as_simplices(chain) for chain in piece] for piece in self.generators]
        closures = [compute_closure((s for c in piece for s in c), degrees[-1]) for piece in chains]
        simplices = [as_array((s for layers in closures for s in layers[k]), k) for k in degrees]
        if failures := find_non_acyclic(space, self.support, self.images, simplices, self.rule):
            return failures, []
        phi = ChainSelector(space, self.support, self.images, self.rule)
        results = []
        for piece, layers in zip(chains, closures, strict=True):
            tables = []
            for k, layer in enumerate(layers):
                values = [phi(simplex) for simplex in layer]
                flat = as_array((s for value in values for s in value), k)
                rows = RaggedArray.from_sizes(to_int_array(map(len, values)), flat)
                tables.append((as_array(layer, k), rows))
            generators = [
                [as_array(sorted(c), k) for c in piece if len(c[0]) == k + 1] for k in degrees
            ]
            images = [as_array(phi.map_chain(c), len(c[0]) - 1) for c in piece]
            results.append((Chains(generators, tables), images))
        return [], results
