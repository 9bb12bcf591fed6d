"""Proof attempts, and adaptive bisection of the parameter box to cover it with proofs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

from rigorous.certificate.parts import ProofFamily, ProofPart
from rigorous.core.errors import NotProved
from rigorous.runtime.budget import capture_failure
from rigorous.runtime.executor import SERIAL, Executor
from rigorous.runtime.progress import logger, report_progress, use_listener
from rigorous.search.strategies.base import Strategy

_JOBS_PER_ROUND = 8
"""Independent of the worker count, so that the reported failure is too."""


@dataclass(frozen=True, eq=False)
class Job(ABC):
    """An attempt at a goal on one strategy. Jobs are sent to workers by pickle."""

    strategy: Strategy

    @abstractmethod
    def build_proof(self, executor: Executor) -> ProofPart:
        """Return a proof for the strategy's parameter box, or raise NotProved.

        Partial results that it publishes count only if that is the whole parameter box.
        """

    def restrict_to(self, strategy: Strategy) -> Self:
        """Return this job for `strategy`, which has a sub-box of the parameters."""
        return replace(self, strategy=strategy)


def cover_parameter_box(job: Job, executor: Executor = SERIAL) -> ProofFamily:
    """Run `job`, bisecting its parameter box depth-first wherever it fails.

    Returns:
        Proofs that cover the box, sorted by their parameter ranges.

    Raises:
        NotProved: If the job fails on a sub-box that cannot be bisected.
    """
    proved: list[tuple[Job, ProofPart]] = []
    pending: list[Job] = []
    outcomes = [(job, capture_failure(job.build_proof, executor))]
    while outcomes:
        for attempt, outcome in outcomes:
            if isinstance(outcome, ProofPart):
                proved.append((attempt, outcome))
            elif halves := attempt.strategy.bisect_parameters():
                pending += [attempt.restrict_to(half) for half in halves]
            else:
                raise _add_parameter_context(outcome, attempt)
        if pending:
            logger.info("parameter ranges: %d proved, %d waiting", len(proved), len(pending))
            covered = sum(_compute_volume_fraction(proved_job, job) for proved_job, _ in proved)
            report_progress("covering the parameter range", covered, 1)
        pending, batch = pending[:-_JOBS_PER_ROUND], pending[-_JOBS_PER_ROUND:]
        outcomes = list(zip(batch, executor.map(_run_on_subbox, batch), strict=True))
    proved.sort(key=lambda entry: list(entry[0].strategy.ranges.values()))
    return [part for _, part in proved]


def _run_on_subbox(job: Job) -> ProofPart | NotProved:
    # A partial result on a sub-box does not prove the goal, so the job's events are discarded.
    with use_listener(lambda event: None):
        return capture_failure(job.build_proof, SERIAL)


def _compute_volume_fraction(part: Job, whole: Job) -> float:
    fraction = 1.0
    for name, (low, high) in whole.strategy.ranges.items():
        part_low, part_high = part.strategy.ranges[name]
        if low < high:
            fraction *= float((part_high - part_low) / (high - low))
    return fraction


def _add_parameter_context(failure: NotProved, job: Job) -> NotProved:
    location = ", ".join(
        f"{name} in [{float(low):.8g}, {float(high):.8g}]"
        for name, (low, high) in job.strategy.ranges.items()
    )
    return failure.with_context(f"for {location}") if location else failure
