"""A resumable search for entropy bounds by covering relations."""

from collections.abc import Callable, Iterator
from fractions import Fraction

from rigorous.certificate.parts import ProofPart
from rigorous.core.ragged import Floats
from rigorous.goals.entropy.coverings.encoding import build_covering_proof, estimate_checker_steps
from rigorous.goals.entropy.coverings.levels import RefinementSchedule, StageResult
from rigorous.goals.entropy.coverings.validation import ValidatedGraph
from rigorous.search.growth_estimate import GrowthEstimate
from rigorous.search.lyapunov import MIN_POSITIVE_EXPONENT
from rigorous.search.strategies.known_map import KnownMapStrategy

MIN_GROWTH_RATE = 0.015
"""Estimated growth rates below this are indistinguishable from subexponential growth."""
_MAX_SCALE_EXPONENT = 40
"""The maximum |log2| of a coordinate scale that the checker's fixed-point arithmetic supports."""


class CoveringSearch:
    """Runs the refinement schedule and calls `on_proof` with each improved proof.

    Attributes:
        subdivision_count: The number of subdivisions that the checker tests in the best proof.
        gain: The increase of the bound at the last completed h-set width.
    """

    def __init__(
        self,
        strategy: KnownMapStrategy,
        estimate: GrowthEstimate,
        exponents: Floats | None,
        on_proof: Callable[[ProofPart], None],
    ) -> None:
        self.strategy, self.exponents, self.on_proof = strategy, exponents, on_proof
        self.estimate = estimate
        self.entropy = Fraction(0)
        self.graph: ValidatedGraph | None = None
        self.subdivision_count = 0
        self.checker_steps = 0
        self.gain: float | None = None
        self._precondition_failure = self._check_preconditions()
        self._schedule = RefinementSchedule(self.estimate, strategy.budget)
        self._stages: Iterator[StageResult] = iter(
            () if self._precondition_failure else self._schedule
        )

    def _check_preconditions(self) -> str | None:
        if len(self.estimate.points) == 0:
            return "every curve that was followed left the domain, or shrank to a point"
        if not self.has_exponential_growth:
            return "no curve that was followed was seen to grow exponentially"
        if self.exponents is not None and (self.exponents > 4 * MIN_POSITIVE_EXPONENT).sum() > 1:
            return "orbits seem to expand in more than one direction"
        if abs(self.estimate.f.scale_exponents).max() > _MAX_SCALE_EXPONENT:
            return "the h-sets would be too large or too small; rescale the variables"
        return None

    @property
    def has_exponential_growth(self) -> bool:
        return self.estimate.growth_rate >= MIN_GROWTH_RATE

    @property
    def work(self) -> int:
        return self._schedule.work

    @property
    def failure(self) -> str:
        return self._precondition_failure or (
            f"curves grow at a rate of about {self.estimate.growth_rate:.2g} (unproved), but the "
            f"covering graph of {self._schedule.max_set_count:,} h-sets has no component "
            "with two distinct cycles"
        )

    def run_until(self, should_stop: Callable[[], bool]) -> None:
        """Run stages until `should_stop` returns true or the schedule is exhausted."""
        while not should_stop() and (stage := next(self._stages, None)):
            if stage.gain is not None:
                self.gain = stage.gain
            if stage.graph is not None:
                self.entropy, self.subdivision_count = (
                    stage.graph.entropy,
                    int(stage.graph.subdivision_counts.sum()),
                )
                self.graph = stage.graph
                self.checker_steps = estimate_checker_steps(stage.graph)
                self.on_proof(build_covering_proof(self.strategy.ranges, stage.graph))
