"""Prove the exact number of periodic orbits of each period in the domain, and each orbit."""

from dataclasses import dataclass
from functools import partial

from rigorous.certificate.parts import ProofFamily, ProofPart
from rigorous.core.errors import NotProved
from rigorous.core.ragged import Floats, split_range
from rigorous.goals.orbits.claims import OrbitCountClaim
from rigorous.goals.orbits.deduplication import DistinctOrbitSet
from rigorous.goals.orbits.encoding import encode_census_proof
from rigorous.goals.orbits.krawczyk_job import prove_orbit_batch
from rigorous.goals.orbits.policies import Precision
from rigorous.runtime.budget import capture_failure
from rigorous.runtime.executor import Executor
from rigorous.runtime.progress import logger, report_progress
from rigorous.search.jobs import Job, cover_parameter_box
from rigorous.search.orbits.enumeration import OrbitEnumeration
from rigorous.search.partial_results import publish_partial_result
from rigorous.search.strategies.known_map import KnownMapStrategy

_ORBITS_PER_TASK = 16


@dataclass(frozen=True, eq=False)
class EnumerationJob(Job):
    """Enumerate the orbits of least period `period`, and claim their number."""

    strategy: KnownMapStrategy
    period: int

    def build_proof(self, executor: Executor) -> ProofPart:
        return self.encode_enumeration(
            OrbitEnumeration(self.strategy.maps, self.period, self.strategy.budget)
        )

    def encode_enumeration(self, enumeration: OrbitEnumeration) -> ProofPart:
        """Return the proof and the `orbit-count` claim of a finished `enumeration`."""
        claim = OrbitCountClaim(
            self.period, self.strategy.system.domain, len(enumeration.counted_orbits)
        )
        bits = enumeration.precision.bits, enumeration.precision.matrix_bits
        part = encode_census_proof(
            self.strategy.ranges, bits, enumeration.orbits, enumeration.tree, claim
        )
        part.atlas = enumeration.maps.get_used_models()
        return part


def prove_orbit_counts(
    strategy: KnownMapStrategy, max_period: int, precision: Precision, executor: Executor
) -> list[ProofFamily]:
    """Prove every orbit and the orbit count of each period up to `max_period`.

    Each finished period is published as a partial result, in case a resource limit stops the
    search.

    Raises:
        NotProved: If the count of any period is undecided. Nothing is then claimed.
    """
    families: list[ProofFamily] = []
    publish_partial_result([], "", "no period was counted", meets_goal=False)
    for first_period in range(1, max_period + 1, executor.worker_count):
        periods = range(first_period, min(first_period + executor.worker_count, max_period + 1))
        outcomes = list(executor.map(partial(_attempt_count, strategy), periods))
        for period, outcome in zip(periods, outcomes, strict=True):
            if isinstance(outcome, NotProved):
                raise outcome.with_context(f"the orbits of period {period} cannot be counted")
            count_family, guesses = outcome
            orbit_families = _prove_distinct_orbits(strategy, guesses, precision, executor)
            logger.info("period %d: exactly %s", period, _format_orbit_count(len(orbit_families)))
            families += [*orbit_families, count_family]
            summary = f"all {_format_orbit_count(len(families) - period)} to period {period}"
            missing = f"only the periods up to {period} were counted"
            publish_partial_result(
                [*orbit_families, count_family],
                summary,
                missing,
                meets_goal=period == max_period,
                append=True,
            )
    return families


def _format_orbit_count(count: int) -> str:
    return f"{count:,} orbit{'s' * (count != 1)}"


def _attempt_count(
    strategy: KnownMapStrategy, period: int
) -> tuple[ProofFamily, list[Floats]] | NotProved:
    return capture_failure(prove_orbit_count, strategy, period)


def prove_orbit_count(strategy: KnownMapStrategy, period: int) -> tuple[ProofFamily, list[Floats]]:
    """Return the proof of the count for `period`, and the orbits at the parameter midpoint."""
    job = EnumerationJob(strategy, period)
    enumeration = OrbitEnumeration(strategy.maps.fix_midpoint_parameters(), period, strategy.budget)
    family = cover_parameter_box(job) if strategy.ranges else [job.encode_enumeration(enumeration)]
    if {part.get_claim(OrbitCountClaim).count for part in family} != {
        len(enumeration.counted_orbits)
    }:
        raise NotProved("their number changes within the parameter range")
    return family, strategy.finder.sort_orbits(enumeration.counted_orbits)


def _prove_distinct_orbits(
    strategy: KnownMapStrategy, guesses: list[Floats], precision: Precision, executor: Executor
) -> list[ProofFamily]:
    families: list[ProofFamily] = []
    if not guesses:
        return families
    registry = DistinctOrbitSet(strategy.periods)
    tasks = (guesses[chunk] for chunk in split_range(len(guesses), _ORBITS_PER_TASK))
    for outcomes in executor.map(partial(prove_orbit_batch, strategy, precision), tasks):
        for outcome in outcomes:
            if isinstance(outcome, NotProved):
                raise outcome
            if not registry.add_if_distinct(outcome):
                raise NotProved(
                    f"the boxes of two orbits of period {len(guesses[0])} overlap too much to tell "
                    "them apart" + "; use a narrower range" * bool(strategy.ranges)
                )
            families.append(outcome)
        report_progress(f"the orbits of period {len(guesses[0])}", len(families), len(guesses))
    return families
