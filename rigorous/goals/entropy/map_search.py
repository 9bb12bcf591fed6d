"""Entropy bounds for a map: the greater of those from covering relations and the Conley index.

No stopping criterion depends on elapsed time, so an uninterrupted search is deterministic.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from rigorous.certificate.parts import ProofPart
from rigorous.core.ragged import Floats
from rigorous.goals.entropy.best_bound import BestBound
from rigorous.goals.entropy.coverings.search import CoveringSearch
from rigorous.goals.entropy.index.search import IndexSearch
from rigorous.runtime.executor import Executor
from rigorous.search.growth_estimate import estimate_growth
from rigorous.search.jobs import Job
from rigorous.search.lyapunov import MIN_POSITIVE_EXPONENT, estimate_lyapunov_exponents
from rigorous.search.partial_results import publish_partial_result
from rigorous.search.strategies.known_map import KnownMapStrategy

_TARGET_CELL_COUNT = 20_000
"""With no higher target, refinement stops at the first cover this large that gives a bound."""
_INITIAL_PHASE_CELL_COUNT = 5_000
_MAX_CELLS_WITHOUT_PROGRESS = 200_000
"""Above this cell count, the index search stops if its bound is 0 or no longer increases."""
_INITIAL_PHASE_WORK = 30_000
"""The work spent on covering relations before the index search starts."""
_MAX_WORK_WITHOUT_BOUND = 100_000
_DEFAULT_MAX_WORK = 130_000
_DEFAULT_MAX_SUBDIVISIONS = 400_000
"""Checking this many subdivisions of slices takes about one minute."""
_CHECKER_STEPS_PER_SECOND = 500_000
"""The checker steps per second of `time_limit` above which the proof is not enlarged."""
_RELATIVE_GAIN_TOLERANCE = 0.01
"""Relative to the current bound."""
_ABSOLUTE_GAIN_TOLERANCE = 2e-6


@dataclass(frozen=True, eq=False)
class EntropyJob(Job):
    strategy: KnownMapStrategy
    at_least: Fraction | None

    def build_proof(self, executor: Executor) -> ProofPart:
        """Return the proof of a bound, or raise NotProved. Covers are computed on `executor`."""
        return _MapEntropySearch(self.strategy, self.at_least).find_proof(executor)


class _MapEntropySearch:
    def __init__(self, strategy: KnownMapStrategy, at_least: Fraction | None) -> None:
        self.strategy, self.method, self.at_least = strategy, strategy.method, at_least
        self.best = BestBound(at_least)
        self.index = (
            None
            if self.method.evidence == "coverings"
            else IndexSearch(strategy, self._record_result)
        )
        self.coverings: CoveringSearch | None = None
        requires_index = self.method.evidence == "index" or self.method.has_cell_options
        if not requires_index:
            estimate = estimate_growth(strategy.maps)
            self.coverings = CoveringSearch(strategy, estimate, self.exponents, self._record_result)
            self._record_result(None)

    @cached_property
    def exponents(self) -> Floats | None:
        return estimate_lyapunov_exponents(self.strategy.maps)

    def find_proof(self, executor: Executor) -> ProofPart:
        """Run a short initial phase of each method, then continue those that may improve."""
        index, coverings = self.index, self.coverings
        covers = index.iterate_levels(executor) if index else iter(())
        if index and coverings:
            coverings.run_until(
                lambda: coverings.work > _INITIAL_PHASE_WORK or self._has_converged(coverings)
            )
            self._refine_index(index, covers, initial_phase=True)
        if coverings:
            coverings.run_until(lambda: self._should_stop_coverings(coverings))
        if index and not (
            coverings and self.best.meets_goal and self._coverings_dominate(coverings, index)
        ):
            self._refine_index(index, covers, initial_phase=False)
        return self.best.require_proof(self._describe_failure)

    def _coverings_dominate(self, coverings: CoveringSearch, index: IndexSearch) -> bool:
        """Return whether finer cells are unlikely to make the bound of `index` the greater."""
        if coverings.entropy <= index.entropy:
            return False
        is_near_estimate = coverings.entropy > 0.95 * coverings.estimate.growth_rate
        return is_near_estimate or coverings.entropy > 1.5 * index.entropy

    def _has_converged(self, coverings: CoveringSearch) -> bool:
        """Return whether the last gain, or the gap to the estimated growth rate, is small."""
        if coverings.entropy > (1 - _RELATIVE_GAIN_TOLERANCE) * coverings.estimate.growth_rate > 0:
            return True
        gain = coverings.gain
        return gain is not None and gain < _RELATIVE_GAIN_TOLERANCE * coverings.entropy

    def _should_stop_coverings(self, coverings: CoveringSearch) -> bool:
        is_dominated = coverings.entropy < self.best.entropy / 2
        if self.best.meets_goal and is_dominated and coverings.work > _INITIAL_PHASE_WORK:
            return True
        limit = self.method.time_limit
        if (
            self.best.meets_goal
            and limit
            and coverings.checker_steps > _CHECKER_STEPS_PER_SECOND * limit
        ):
            return True
        if coverings.entropy == 0 and not limit:
            return coverings.work > _MAX_WORK_WITHOUT_BOUND
        # More work cannot reach a target above the estimated growth rate.
        is_unreachable = (
            self.at_least and self.at_least > 1.02 * coverings.estimate.growth_rate + 0.01
        )
        if is_unreachable or (self.best.meets_goal and (self.at_least or not limit)):
            return self._has_converged(coverings) or _exceeds_work_limit(coverings)
        return (
            coverings.entropy > 0
            and coverings.gain is not None
            and coverings.gain < _ABSOLUTE_GAIN_TOLERANCE
        )

    def _refine_index(
        self, index: IndexSearch, covers: Iterable[None], initial_phase: bool
    ) -> None:
        if self._index_is_finished(index):
            return
        for _ in covers:
            if self._index_is_finished(index):
                return
            if initial_phase and (
                index.cell_count > _INITIAL_PHASE_CELL_COUNT or index.stalled_count > 2
            ):
                return

    def _index_is_finished(self, index: IndexSearch) -> bool:
        if self.method.spacing or index.cell_count == 0:
            return False
        if self.method.max_cells:
            return bool(index.cell_count * 2 ** len(self.strategy.periods) > self.method.max_cells)
        if self.best.meets_goal:
            return index.cell_count > _TARGET_CELL_COUNT or index.stalled_count > 2
        return index.cell_count > _MAX_CELLS_WITHOUT_PROGRESS and (
            index.entropy == 0 or index.stalled_count > 2
        )

    def _record_result(self, part: ProofPart | None) -> None:
        """Store `part` if it is the best proof. While there is none, post the failure message."""
        if part is not None:
            self.best.update_if_better(part)
        elif self.best.part is None:
            publish_partial_result([], "", self._describe_failure())

    def _describe_failure(self) -> str:
        if self.best.part is not None:
            message = self.best.below_target_message
            if self.coverings is None:
                return f"{message}; try a smaller spacing or a larger max_cells"
            rate = self.coverings.estimate.growth_rate
            return f"{message}; curves are estimated to grow at a rate of {rate:.3g} (unproved)"
        failures = [self.index.failure] if self.index else []
        if self.coverings:
            failures.append(f"for coverings, {self.coverings.failure}")
        return f"no positive entropy was found: {'; '.join(failures)}{self._describe_estimates()}"

    def _describe_estimates(self) -> str:
        """Return a message suffix on the Lyapunov estimates, for a map with no proved bound."""
        if self.exponents is None or self.exponents[0] <= 0:
            growing = self.coverings is not None and self.coverings.has_exponential_growth
            return "" if growing else "; the entropy may be zero"
        first, *others = self.exponents
        text = f". The greatest Lyapunov exponent is estimated at {first:.2g} (unproved)"
        if first < MIN_POSITIVE_EXPONENT:
            return f"{text}, which is too small to tell from 0"
        text += ", so the map may well be chaotic"
        if self.coverings and others and others[0] > -MIN_POSITIVE_EXPONENT:
            text += f". The next is {others[0]:.2g}, and coverings need it to be clearly negative"
        return text


def _exceeds_work_limit(coverings: CoveringSearch) -> bool:
    return (
        coverings.work > _DEFAULT_MAX_WORK
        or coverings.subdivision_count > _DEFAULT_MAX_SUBDIVISIONS
    )
