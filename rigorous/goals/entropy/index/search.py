"""Entropy bounds from the Conley index, on successively finer covers of the invariant set."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import islice

from rigorous.certificate.parts import ProofPart
from rigorous.conley.enclosure.base import Enclosure
from rigorous.conley.geometry.space import BOX_MARGIN_CELLS
from rigorous.conley.index.automaton import EntropyBound, compute_entropy_bound
from rigorous.conley.index.conley_index import ConleyIndexMap
from rigorous.conley.index.cover import Cover
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box, format_number
from rigorous.core.ragged import Ints
from rigorous.goals.entropy.claims import EntropyClaim
from rigorous.goals.entropy.index.candidates import (
    MAX_EXPLORATION_CELLS,
    Construction,
    generate_candidates,
)
from rigorous.runtime.budget import OutOfBudget
from rigorous.runtime.executor import Executor
from rigorous.runtime.progress import logger
from rigorous.search.isolation import compute_isolated_index
from rigorous.search.strategies.base import Strategy
from rigorous.search.strategies.known_map import KnownMapStrategy

_MAX_LEVELS = 30


class IndexSearch:
    """Calls `on_result` with each improved proof, and with None when `failure` changes.

    Attributes:
        cell_count: The size of the invariant part of the last cover.
        stalled_count: The number of covers since the bound last increased.
    """

    def __init__(
        self, strategy: KnownMapStrategy, on_result: Callable[[ProofPart | None], None]
    ) -> None:
        self.strategy, self.on_result = strategy, on_result
        self.entropy = Fraction(0)
        self.failure = "no set with two distinct cycles was isolated"
        self.cell_count = self.stalled_count = 0
        self._construction: Construction | None = None

    def iterate_levels(self, executor: Executor) -> Iterator[None]:
        """Search successively finer covers on `executor`, yielding after each."""
        for cover in islice(self.strategy.generate_covers(None, executor), _MAX_LEVELS):
            cells, _, unknown = cover.invariant
            cell_count, previous_entropy = len(cells), self.entropy
            logger.info("spacing %.3g: %d cells", cover.enclosure.space.spacing, cell_count)
            if cell_count == 0:
                reason = (
                    cover.enclosure.explain_missing_image(int(unknown[0])) if len(unknown) else None
                )
                self.failure = reason or "every orbit leaves the domain"
                continue
            if cover.preliminary and cell_count > MAX_EXPLORATION_CELLS:
                continue
            self._try_level(cover, executor)
            del cover, cells, _
            self.stalled_count = (
                self.stalled_count + 1 if 0 < self.entropy == previous_entropy else 0
            )
            self.cell_count = cell_count
            yield

    def _try_level(self, cover: Cover, executor: Executor) -> None:
        enclosure = cover.enclosure
        for construction, seed in generate_candidates(self.strategy, cover, self._construction):
            enclosure.enlargements.clear()
            try:
                logger.info("  computing the index on %d cells", len(seed))
                index = compute_isolated_index(
                    enclosure, seed, self.strategy, executor, len(seed) // 10 + 100
                )
                bound = compute_entropy_bound(index)
                if bound.entropy > self.entropy:
                    # The claim states no location, so readers will assume that the set is in the
                    # domain.
                    _require_in_domain(enclosure, index.pair.interior, self.strategy.system.domain)
                    part = build_index_proof(self.strategy, enclosure, index, bound)
                    self.entropy, self._construction = bound.entropy, construction
                    self.on_result(part)
            except OutOfBudget:
                raise
            except NotProved as failure:
                self.failure = str(failure)
                self.on_result(None)
            else:
                logger.info(
                    "  %d pieces, entropy %s", len(index.pieces), format_number(bound.entropy)
                )


def _require_in_domain(enclosure: Enclosure, cells: Ints, domain: Box) -> None:
    """Raise NotProved if the invariant part of `cells` exceeds `domain` by more than the margin."""
    if enclosure.space.is_inside_box(cells, domain, BOX_MARGIN_CELLS):
        return
    invariant = Cover(enclosure, cells).invariant.cells
    if len(invariant) and not enclosure.space.is_inside_box(invariant, domain, BOX_MARGIN_CELLS):
        raise NotProved("the set that was isolated leaves the domain")


def build_index_proof(
    strategy: Strategy, enclosure: Enclosure, index: ConleyIndexMap, bound: EntropyBound
) -> ProofPart:
    """Return the proof of `bound`, with `index` restricted to the pieces that the bound uses.

    `strategy` encodes the proof, and `enclosure` is the map on which `index` was computed.
    """
    kept = sorted({piece for piece, _ in bound.weights})
    new_indices = {piece: k for k, piece in enumerate(kept)}
    states = [[new_indices[p], vector, weight] for (p, vector), weight in bound.weights.items()]
    claim, support = EntropyClaim(bound.entropy), {"states": sorted(states)}
    return strategy.build_proof_part(enclosure, index.restrict_to_pieces(kept), [(claim, support)])
