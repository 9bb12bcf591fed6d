"""The base class of the enclosures that are witness maps."""

from abc import abstractmethod
from fractions import Fraction

import numpy as np

from rigorous.conley.enclosure.base import Enclosure, WitnessRecord
from rigorous.conley.enclosure.hypotheses import (
    Hypothesis,
    check_alpha_bound,
    check_clique_property,
)
from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.conley.witness_complex import build_witness_map
from rigorous.core.errors import NotProved
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Ints, RaggedArray, to_int_array

NO_CELLS = to_int_array(())


class WitnessEnclosure(Enclosure):
    """A witness map, cached by cell. If `epsilon` is None, each cell uses minimal tolerances."""

    space: AlphaCells
    rules: tuple[str, ...] = ("intersection", "union")

    def __init__(self, space: AlphaCells, epsilon: Fraction | None) -> None:
        super().__init__(space)
        self.epsilon = epsilon
        self.visited: set[int] = set()
        """The cells whose images have been requested."""
        self._image_cache: dict[int, Ints] = {}

    @abstractmethod
    def evaluate_cells(self, cells: Ints) -> dict[int, Ints]:
        """Return the image of each of the nonempty set `cells` on which the hypotheses hold."""

    def extend_batch(self, cells: Ints) -> Ints:
        """Return the set `cells`, with any others that are cheaper to evaluate in the same call."""
        return cells

    def compute_base_images(self, cells: Ints) -> RaggedArray:
        keys = cells.tolist()
        self.visited.update(keys)
        if new := sorted({cell for cell in keys if cell not in self._image_cache}):
            new = [
                cell
                for cell in self.extend_batch(to_int_array(new)).tolist()
                if cell not in self._image_cache
            ]
            self._image_cache |= dict.fromkeys(new, NO_CELLS) | self.evaluate_cells(
                to_int_array(new)
            )
        rows = [self._image_cache[cell] for cell in keys]
        return RaggedArray.from_sizes(
            to_int_array(map(len, rows)), np.concatenate([NO_CELLS, *rows])
        )

    def get_tolerances(
        self, delta: Fraction, lipschitz: Fraction, noise: Fraction
    ) -> tuple[Fraction, Fraction]:
        """Return the witness tolerances for x_t and y_t, given `delta`, `lipschitz`, `noise`."""
        if self.epsilon is None:
            return 2 * delta, 2 * (lipschitz * delta + noise)
        return self.epsilon, self.epsilon

    def build_common_record(
        self, cells: Ints, deltas: list[Fraction], points: ExactPoints
    ) -> WitnessRecord:
        """Return the record of `cells` and their `deltas`. `points` contains all x_t and y_t."""
        bounded = (
            self.epsilon is not None
            and not self.assumed
            and check_clique_property(self.space, cells).holds
            and check_alpha_bound(self.space, points, self.epsilon).holds
        )
        return WitnessRecord(cells, self.compute_images(cells), self.epsilon, deltas, bounded)


def require_hypothesis(hypothesis: Hypothesis, advice: str) -> None:
    """Raise NotProved with `advice` unless `hypothesis` holds."""
    if not hypothesis.holds:
        raise NotProved(f"{hypothesis}; {advice}")


def collect_transitions(before: RaggedArray, after: RaggedArray) -> dict[int, Ints]:
    """Map each cell in a row of `before` to the union of the corresponding rows of `after`."""
    first = np.arange(len(before))
    sources, rows = build_witness_map(
        RaggedArray.concatenate_rows([before, after]), first, first + len(before)
    )
    return {cell: rows[k] for k, cell in enumerate(sources.tolist())}
