"""Search for proofs of one periodic orbit, or of all orbits found up to a period."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice, tee

from rigorous.certificate.cells import get_piece_boxes
from rigorous.certificate.claims import Claim
from rigorous.certificate.encoding import Json
from rigorous.certificate.parts import ProofFamily
from rigorous.conley.index.conley_index import ConleyIndexMap
from rigorous.conley.topology import matrices
from rigorous.core.boxes import format_point
from rigorous.core.errors import NotProved, ResolutionError
from rigorous.core.exact import Point
from rigorous.core.ragged import Floats
from rigorous.core.values import MAX_DIMENSION
from rigorous.goals.conley_index.search import IsolationJob
from rigorous.goals.orbits.claims import PeriodicOrbitClaim
from rigorous.goals.orbits.deduplication import DistinctOrbitSet
from rigorous.goals.orbits.krawczyk_job import KrawczykJob, is_elliptic, prove_orbit_batch
from rigorous.goals.orbits.policies import POLICIES, Precision, can_use_krawczyk
from rigorous.runtime.budget import capture_failure
from rigorous.runtime.executor import SERIAL, Executor
from rigorous.runtime.progress import logger, report_progress
from rigorous.search.jobs import cover_parameter_box
from rigorous.search.partial_results import publish_partial_result
from rigorous.search.strategies.base import MAX_ORBITS, Strategy
from rigorous.search.strategies.known_map import KnownMapStrategy

_MAX_CANDIDATES = 8
_MAX_ORBITS_PER_TASK = 8


def find_itinerary(index: ConleyIndexMap, orbit: Floats) -> list[int]:
    """Return the itinerary of `orbit` through the pieces of `index`.

    Raises:
        ResolutionError: If the itinerary is not primitive or its Lefschetz number is even, so that
            it does not prove an orbit of this least period.
    """
    word = index.find_pieces(index.space.locate_points(orbit))
    if any(word == word[k:] + word[:k] for k in range(1, len(word))):
        raise ResolutionError(
            f"the least period is undetermined: the neighbourhoods of the orbit through "
            f"{format_point(orbit[0])} overlap",
            "try a smaller spacing",
        )
    if not matrices.compute_trace(index.compose_blocks([*word, word[0]])):
        raise ResolutionError(
            f"the Lefschetz number near {format_point(orbit[0])} is even (Betti numbers of the "
            "index: "
            f"{tuple(index.compute_summary()['betti'])}), so no orbit follows. There may be none, "
            "or two close together",
            "try a smaller spacing",
        )
    return word


@dataclass(frozen=True, eq=False)
class OrbitJob(IsolationJob):
    """Isolate a guessed orbit and claim that it exists; with `claim_index`, also its index."""

    claim_index: bool = True

    def build_claims(self, index: ConleyIndexMap) -> list[tuple[Claim, Json]]:
        word = find_itinerary(index, self.orbit)
        claims = super().build_claims(index) if self.claim_index else []
        return [
            *claims,
            (PeriodicOrbitClaim(len(word), get_piece_boxes(index, word)), {"word": word}),
        ]

    def prove_family(self, executor: Executor = SERIAL) -> ProofFamily:
        """Return proofs that cover the parameter box, found on `executor`. Raises NotProved."""
        return cover_parameter_box(self, executor)


def prove_periodic_orbit(
    strategy: Strategy, period: int, near: Point | None, precision: Precision, executor: Executor
) -> ProofFamily:
    """Prove the orbit of least period `period` nearest to `near`, or else the first provable one.

    The Conley index is usually tried before the Krawczyk test, since it adds a claim of its own. It
    is skipped for an elliptic orbit, which is not isolated.

    Raises:
        NotProved: The first failure, if no candidate is proved.
    """
    failures = []
    for job in _generate_jobs(strategy, period, near, precision):
        logger.info(
            "isolating an orbit of period %d through %s", period, format_point(job.orbit[0])
        )
        outcome = capture_failure(job.prove_family, executor)
        if not isinstance(outcome, NotProved):
            return outcome
        failures.append(outcome)
    raise failures[0]


def _generate_jobs(
    strategy: Strategy, period: int, near: Point | None, precision: Precision
) -> Iterator[OrbitJob | KrawczykJob]:
    """Yield the jobs in the order of preference. An orbit is guessed only when it is needed."""
    policy = POLICIES[strategy.system.kind]
    if near is None:
        guesses = islice(policy.iterate_guesses(strategy, period, _MAX_CANDIDATES), _MAX_CANDIDATES)
    else:
        guesses = islice(strategy.find_orbits(period, near), 1)
    if not can_use_krawczyk(strategy):
        return (OrbitJob(strategy, orbit) for orbit in guesses)
    first, second = tee(guesses)
    krawczyk_jobs = (KrawczykJob(strategy, orbit, precision) for orbit in first)
    if precision.unique:
        return krawczyk_jobs
    index_jobs = (OrbitJob(strategy, orbit) for orbit in second if not is_elliptic(strategy, orbit))
    if policy.prefers_index:
        return chain(index_jobs, krawczyk_jobs)
    return chain(krawczyk_jobs, index_jobs)


def prove_periodic_orbits(
    strategy: Strategy, max_period: int, precision: Precision, executor: Executor
) -> list[ProofFamily]:
    """Prove each distinguishable orbit found up to `max_period`, and log the other candidates.

    Candidates are generated only just ahead of their proofs, so that a resource limit leaves a
    partial result.

    Raises:
        NotProved: If no orbit is proved.
    """
    collector = _OrbitCollector(strategy, max_period, precision)
    prepared_strategy = (
        strategy.prepare_orbit_search() if isinstance(strategy, KnownMapStrategy) else strategy
    )
    periods = range(1, max_period + 1)
    guesses_by_period = executor.map_unbuffered(partial(_guess_orbits, prepared_strategy), periods)
    for period, guesses in zip(periods, guesses_by_period, strict=True):
        collector.prove_period(period, guesses, executor)
    if not collector.families:
        raise collector.failures[0]
    if isinstance(strategy, KnownMapStrategy):
        logger.warning("note: %s", collector.describe_extent())
    return collector.families


def _guess_orbits(strategy: Strategy, period: int) -> list[Floats] | NotProved:
    return capture_failure(strategy.find_orbits, period, None)


def _prove_guesses(
    strategy: Strategy, precision: Precision, orbits: list[Floats]
) -> list[ProofFamily | NotProved]:
    """Prove `orbits` by the faster Krawczyk test, and the degenerate ones by the Conley index."""
    if not can_use_krawczyk(strategy):
        return [_prove_by_index(strategy, orbit) for orbit in orbits]
    outcomes = prove_orbit_batch(strategy, precision, orbits)
    for k, orbit in enumerate(() if precision.unique else orbits):
        if isinstance(outcomes[k], NotProved) and not is_elliptic(strategy, orbit):
            outcomes[k] = _prove_by_index(strategy, orbit)
    return outcomes


def _prove_by_index(strategy: Strategy, orbit: Floats) -> ProofFamily | NotProved:
    return capture_failure(OrbitJob(strategy, orbit, claim_index=False).prove_family)


class _OrbitCollector:
    """The orbits proved so far, and the failures, with the most informative first."""

    def __init__(self, strategy: Strategy, max_period: int, precision: Precision) -> None:
        self.strategy, self.max_period, self.precision = strategy, max_period, precision
        self.families: list[ProofFamily] = []
        self.failures: list[NotProved] = []
        self.candidate_count = 0

    def prove_period(
        self, period: int, guesses: list[Floats] | NotProved, executor: Executor
    ) -> None:
        """Prove the `guesses` of one `period`, and publish a partial result after each."""
        if isinstance(guesses, NotProved):
            self.failures.append(guesses)
            guesses = []
        logger.info("period %d: %d to try", period, len(guesses))
        self.candidate_count += len(guesses)
        self._publish_progress([], period, len(guesses))
        outcomes = zip(guesses, self._iterate_outcomes(guesses, executor), strict=True)
        registry = DistinctOrbitSet(self.strategy.periods)
        for tried_count, (orbit, outcome) in enumerate(outcomes, 1):
            if not isinstance(outcome, NotProved) and not registry.add_if_distinct(outcome):
                outcome = NotProved("it is indistinguishable from an orbit already proved")
            if isinstance(outcome, NotProved):
                self.failures.insert(0, outcome)
                logger.warning(
                    "left out period %d at %s: %s", period, format_point(orbit[0]), outcome
                )
                self._publish_progress([], period, len(guesses) - tried_count)
            else:
                self.families.append(outcome)
                self._publish_progress([outcome], period, len(guesses) - tried_count)
            report_progress(f"period {period} of {self.max_period}", tried_count, len(guesses))

    def _iterate_outcomes(
        self, guesses: list[Floats], executor: Executor
    ) -> Iterator[ProofFamily | NotProved]:
        policy = POLICIES[self.strategy.system.kind]
        batch_size = min(
            policy.get_batch_size(self.strategy, guesses, executor.worker_count),
            _MAX_ORBITS_PER_TASK,
        )
        batches = (
            guesses[start : start + batch_size] for start in range(0, len(guesses), batch_size)
        )
        prove = partial(_prove_guesses, self.strategy, self.precision)
        return chain.from_iterable(executor.map(prove, batches))

    def describe_extent(self) -> str:
        """Describe the extent of the search, which is not exhaustive."""
        periods = "period 1" if self.max_period == 1 else f"each period to {self.max_period}"
        proved_count = len(self.families)
        advice = ": `complete = true` in [goal] proves that there are none"
        if self.strategy.system.dimension > MAX_DIMENSION:
            advice = ""
        return (
            f"{periods} was searched by Newton's method until it found no new orbit, or "
            f"had found {MAX_ORBITS:,}. Of {self.candidate_count:,} found, {proved_count:,} were "
            f"proved. There may be others{advice}"
        )

    def _publish_progress(
        self, new_families: list[ProofFamily], period: int, untried_count: int
    ) -> None:
        omissions = []
        if untried_count:
            omissions.append(
                f"{untried_count} of the candidates of period {period} remained to be tried"
            )
        if period < self.max_period:
            omissions.append(f"no orbit of a period above {period} was tried")
        count = len(self.families)
        summary = f"{count} orbit{'s' * (count != 1)}" if count else ""
        publish_partial_result(new_families, summary, ", and ".join(omissions), append=True)
