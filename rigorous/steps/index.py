"""Index pairs and index maps."""

from typing import Literal

import numpy as np
from flint import nmod_mat
from numpy.typing import ArrayLike

from rigorous.conley.index import index_pair as pairs
from rigorous.conley.index.conley_index import (
    AcyclicityError,
    ConleyIndexMap,
    compute_index_by_rules,
)
from rigorous.core import values
from rigorous.core.errors import InputError, NotProved
from rigorous.core.ragged import Ints, find_indices
from rigorous.diagnostics.text import format_index
from rigorous.report.plotting import Figure
from rigorous.runtime.budget import Budget
from rigorous.runtime.files import PathLike
from rigorous.steps.arguments import format_result, make_read_only, read_cells, require_result
from rigorous.steps.maps import MultivaluedMap


class IndexPair:
    """Disjoint sets of cells S and E, as returned by `index_pair`.

    F(E) is disjoint from S, and every cell of F(S ∪ E) that is adjacent to S is in S ∪ E.

    Attributes:
        mapping: The multivalued map F.
        neighbourhood: S, whose union is an isolating neighborhood for every map that F encloses.
        exit: The exit set E.
        cells: S ∪ E.
    """

    mapping: MultivaluedMap
    neighbourhood: Ints
    exit: Ints
    cells: Ints

    def __init__(self, mapping: MultivaluedMap, pair: pairs.IndexPair) -> None:
        self.mapping, self._pair = mapping, pair
        self.neighbourhood, self.exit, self.cells = (
            make_read_only(find_indices(mapping.landmarks._keys, part))
            for part in (pair.interior, pair.exit, pair.cells)
        )

    def plot(self, path: PathLike | None = None) -> Figure:
        """Plot S and E.

        The plot is a projection on the first two coordinates.

        Args:
            path: The file to save the figure to. With None, nothing is saved.

        Returns:
            The figure.
        """

        cells = {"isolating neighbourhood": self.neighbourhood, "exit set": self.exit}
        return self.mapping.landmarks._draw_plot("Index pair", path, cells)

    def __repr__(self) -> str:
        return format_result(
            self,
            f"{len(self.neighbourhood):,} cells in the neighbourhood, {len(self.exit):,} in the "
            "exit set",
        )


def index_pair(mapping: MultivaluedMap, seed: ArrayLike) -> IndexPair:
    """Grow a set of cells into an isolating neighborhood, and compute its exit set.

    Args:
        mapping: The result of `witness_map` or `multivalued_map`.
        seed: The initial cells, as indices or a mask.

    Returns:
        The index pair.

    Raises:
        InputError: An argument is invalid, or `seed` is empty.
        NotProved: The neighborhood needs a cell that has no image, or its growth does not
            terminate.
    """
    landmarks = require_result(mapping, MultivaluedMap, "witness_map").landmarks
    cells = read_cells(seed, "seed", len(landmarks))
    if len(cells) == 0:
        raise InputError("seed has no cells")
    return IndexPair(
        mapping,
        pairs.grow_index_pair(mapping._enclosure, landmarks._keys[cells], Budget.from_limits()),
    )


class IndexMap:
    """The map induced on the homology over Z2 of an index pair, as returned by `index_map`.

    Attributes:
        rule: The acyclicity rule that was used: `"intersection"` or `"union"`.
        matrices: For each degree, the matrix whose columns are the images of a basis. The matrices
            depend on the pair.
        betti: For each degree, the dimension of the invertible part of the matrix.
        invariant_factors: For each degree, the invariant factors of the invertible part. They
            represent the Conley index.
    """

    rule: str
    matrices: list[Ints]
    betti: list[int]
    invariant_factors: list[list[str]]

    def __init__(self, index: ConleyIndexMap) -> None:
        self.rule, self._summary = index.rule, index.compute_summary()
        self.betti = list(self._summary["betti"])
        self.invariant_factors = [list(factors) for factors in self._summary["invariant_factors"]]
        self.matrices = [
            np.array(
                [[column >> row & 1 for column in columns] for row in range(len(columns))],
                dtype=np.int64,
            ).reshape(len(columns), len(columns))
            for columns in map(index.build_matrix, range(len(self.betti)))
        ]

    @property
    def nontrivial(self) -> bool:
        """Whether the Conley index is nonzero in some degree."""
        return any(self.betti)

    def lefschetz(self, power: int = 1) -> int:
        """Compute the Lefschetz number of a power of the index map.

        Args:
            power: The exponent, at least 1.

        Returns:
            The Lefschetz number modulo 2.

        Raises:
            InputError: `power` is not a positive integer.
        """
        exponent = values.make_integer_parser(1)(power, "power")
        powers = (
            nmod_mat(matrix.tolist(), 2) ** exponent for matrix in self.matrices if len(matrix)
        )
        return sum(int(matrix[k, k]) for matrix in powers for k in range(matrix.nrows())) % 2

    def __repr__(self) -> str:
        return format_result(self, f"{format_index(self._summary)}, by the {self.rule} rule")


def index_map(pair: IndexPair, rule: Literal["intersection", "union"] | None = None) -> IndexMap:
    """Compute the index map of an index pair. Unlike `prove`, this enlarges no image.

    Args:
        pair: The result of `index_pair`.
        rule: The acyclicity rule. With None, `"intersection"` is tried and then `"union"`.

    Returns:
        The index map and the Conley index.

    Raises:
        InputError: An argument is invalid.
        NotProved: A required image is not acyclic.
    """
    enclosure = require_result(pair, IndexPair, "index_pair").mapping._enclosure
    rules = (
        enclosure.rules
        if rule is None
        else [values.make_choice_parser(*enclosure.rules)(rule, "rule")]
    )
    outcome = compute_index_by_rules(enclosure, pair._pair, rules, Budget.from_limits())
    if isinstance(outcome, AcyclicityError):
        raise NotProved(str(outcome))
    return IndexMap(outcome)
