"""Entropy bounds from samples.

The sample density limits the resolution, so the search tries several covers at each spacing. It
excludes the cells on which the samples are inconsistent with a continuous map.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby
from operator import attrgetter

from rigorous.certificate.parts import ProofPart
from rigorous.conley.index.automaton import compute_entropy_bound
from rigorous.conley.index.cover import Cover
from rigorous.core.errors import Cause, NotProved, ResolutionError, select_primary_error
from rigorous.core.exact import format_number
from rigorous.core.ragged import Ints
from rigorous.goals.entropy.best_bound import BestBound
from rigorous.goals.entropy.index.candidates import Construction, generate_candidates
from rigorous.goals.entropy.index.search import build_index_proof
from rigorous.goals.entropy.series.covers import SampledCover, generate_entropy_covers
from rigorous.goals.entropy.series.trimming import generate_trimmed_sets
from rigorous.runtime.budget import capture_failure
from rigorous.runtime.executor import Executor
from rigorous.runtime.progress import logger
from rigorous.search.isolation import compute_isolated_index
from rigorous.search.jobs import Job
from rigorous.search.strategies.series import SeriesStrategy

_TARGET_CELL_COUNT = 20_000
_MAX_CELLS_FOR_TRIMMING_ONLY = 300
"""Above this cell count in one dimension, excising folds may retain more entropy than trimming."""
_MAX_STALLED_SPACINGS = 3
"""Once the goal is met, the search stops after this many consecutive spacings with no gain."""


@dataclass(frozen=True, eq=False)
class SeriesEntropyJob(Job):
    strategy: SeriesStrategy
    at_least: Fraction | None

    def build_proof(self, executor: Executor) -> ProofPart:
        """Return the proof of a bound, or raise NotProved. Indices are computed on `executor`."""
        return prove_series_entropy(self.strategy, self.at_least, executor)


def prove_series_entropy(
    strategy: SeriesStrategy,
    at_least: Fraction | None,
    executor: Executor,
    *,
    stop_at_first_bound: bool = False,
) -> ProofPart:
    """Return the proof of the best entropy bound over the covers of the samples.

    Args:
        strategy: The samples and the method options.
        at_least: The required bound, or None for any positive bound.
        executor: Runs the index computations.
        stop_at_first_bound: Whether to stop at the first cover that meets the goal.

    Raises:
        NotProved: If no bound meets the goal.
    """
    best = BestBound(at_least)
    search = _SeriesEntropySearch(strategy, best, executor)
    stalled_count = 0
    for spacing, covers in groupby(
        generate_entropy_covers(strategy), key=attrgetter("enclosure.space.spacing")
    ):
        previous_entropy, cell_count = best.entropy, 0
        for cover in covers:
            cell_count = len(cover.invariant.cells)
            logger.info("spacing %.3g: %d cells", spacing, cell_count)
            search.try_cover(cover)
            if stop_at_first_bound and best.part and best.meets_goal:
                return best.part
        stalled_count = stalled_count + 1 if 0 < best.entropy == previous_entropy else 0
        if max_cells := strategy.method.max_cells:
            if cell_count * 2 ** len(strategy.periods) > max_cells:
                break
        elif best.meets_goal and (
            cell_count > _TARGET_CELL_COUNT or stalled_count >= _MAX_STALLED_SPACINGS
        ):
            break
    if best.part is None or not best.meets_goal:
        raise search.error
    return best.part


@dataclass(eq=False)
class _SeriesEntropySearch:
    """The state of the search: the best bound, its construction, and the failures."""

    strategy: SeriesStrategy
    best: BestBound
    executor: Executor
    construction: Construction | None = None
    failures: list[NotProved] = field(default_factory=list)

    @property
    def error(self) -> NotProved:
        if self.best.part is not None:
            return ResolutionError(self.best.below_target_message)
        failure = NotProved("no set with two distinct cycles was isolated; the entropy may be zero")
        if self.failures:
            failure = select_primary_error(self.failures)
        return failure.with_context("no positive entropy was found", Cause.RESOLUTION)

    def try_cover(self, cover: SampledCover) -> None:
        """Compute the index of each candidate set in `cover`, and record bounds and failures."""
        cells, _, unknown = cover.invariant
        if len(cells) == 0:
            if len(unknown):
                self.failures.append(
                    ResolutionError(cover.enclosure.explain_missing_image(int(unknown[0])))
                )
            return
        for construction, seed in list(self._generate_seeds(cover)):
            cover.enclosure.enlargements.clear()
            previous_entropy = self.best.entropy
            if failure := capture_failure(self._try_seed, cover, seed):
                self.failures.append(failure)
            if construction and self.best.entropy > previous_entropy:
                self.construction = construction

    def _generate_seeds(self, cover: SampledCover) -> Iterator[tuple[Construction | None, Ints]]:
        is_interval_map = self.strategy.periods == (None,)
        if (
            self.strategy.conditional
            or not is_interval_map
            or len(cover.cells) > _MAX_CELLS_FOR_TRIMMING_ONLY
        ):
            yield from generate_candidates(self.strategy, cover, self.construction)
        if is_interval_map:
            for seed in generate_trimmed_sets(cover, cover.unusable, self.strategy.budget):
                yield None, seed

    def _try_seed(self, cover: Cover, seed: Ints) -> None:
        logger.info("  computing the index on %d cells", len(seed))
        index = compute_isolated_index(
            cover.enclosure, seed, self.strategy, self.executor, len(seed) // 10 + 100
        )
        if compute_entropy_bound(index).entropy <= self.best.entropy:
            return
        index, screening_error = self.strategy.select_supported_pieces(cover.enclosure, index)
        bound = compute_entropy_bound(index)
        logger.info("  %d pieces, entropy %s", len(index.pieces), format_number(bound.entropy))
        if bound.entropy > self.best.entropy:
            self.best.update_if_better(
                build_index_proof(self.strategy, cover.enclosure, index, bound)
            )
        elif screening_error:
            raise screening_error
