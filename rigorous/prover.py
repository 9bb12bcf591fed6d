"""Search for a certificate of a problem's goal, and verify it with the independent checker."""

import time
from functools import partial
from importlib import import_module
from typing import NamedTuple

from rigorous.certificate.assembly import assemble_certificate
from rigorous.certificate.parts import ProofFamily
from rigorous.certificate.text import serialize_certificate
from rigorous.checker import verify_bytes
from rigorous.core.errors import InputError, NotProved
from rigorous.goals.base import Goal
from rigorous.numerics.systems import System
from rigorous.numerics.systems.samples import DataSystem
from rigorous.problem.draft import format_keys
from rigorous.problem.problem import Problem, ProblemLike, as_problem
from rigorous.results import Proof
from rigorous.runtime.backup import CertificateBackup
from rigorous.runtime.budget import Budget, OutOfBudget, capture_failure
from rigorous.runtime.cluster import run_supervised_client
from rigorous.runtime.executor import Executor, validate_worker_count
from rigorous.runtime.progress import (
    Event,
    PartialResultEvent,
    emit_event,
    get_listener,
    logger,
    report_checker_progress,
    use_listener,
)
from rigorous.runtime.scheduler import SchedulerLike, resolve_scheduler
from rigorous.runtime.supervisor import run_supervised
from rigorous.runtime.workers import open_executor
from rigorous.search.completion.conservation import ConservedQuantityError, detect_conservation
from rigorous.search.flows.forcing import require_smooth_start
from rigorous.search.partial_results import PartialResultCollector, PartlyUndecided, publish_system
from rigorous.search.sample_review import log_samples, review_samples
from rigorous.search.strategies.choice import get_strategy_class

_MIN_BACKUP_SECONDS = 30.0
"""The partial result of an interrupted search is saved only if it ran for at least this long."""


class CertificateRejectedError(NotProved):
    """The checker rejected the certificate that the search produced: a bug in the prover."""


class _UnverifiedCertificate(NamedTuple):
    """A serialized, unverified certificate, and the unproved remark to print with its theorem."""

    text: bytes
    remark: str | None


def prove(
    problem: ProblemLike,
    *,
    workers: int | None = None,
    scheduler: SchedulerLike | None = None,
) -> Proof:
    """Prove a problem's goal, and verify the certificate with the independent checker.

    The certificate does not depend on `workers` or `scheduler`.

    Args:
        problem: A `Problem`, the path of a problem file, its text, or a dict of its tables.
        workers: The number of local worker processes; by default one per core.
        scheduler: A Dask cluster to use instead: an address, a `Client` or a cluster object.

    Returns:
        The verified proof. If a resource limit stops the search, this is the best partial result,
        and its `incomplete` attribute says what is missing.

    Raises:
        NotProved: If no proof is found, or the partial result does not meet the goal.
        InputError: If the problem is invalid or the cluster is unusable.
    """
    return prove_with_backup(as_problem(problem), workers, scheduler, CertificateBackup())


def prove_with_backup(
    problem: Problem,
    workers: int | None,
    scheduler: SchedulerLike | None,
    backup: CertificateBackup,
) -> Proof:
    """As `prove`, but save to `backup` any certificate that is found and not verified."""
    validate_worker_count(workers)
    best, start_time = PartialResultCollector(problem.declared_system), time.monotonic()
    try:
        unverified = _search_within_limits(problem, workers, scheduler, best)
    except OutOfBudget as limit_error:
        reason = _join_sentences(str(limit_error), best.missing)
    except PartlyUndecided as undecided:
        if not best.families:
            raise
        reason = str(undecided)
    except NotProved:
        raise
    except (Exception, KeyboardInterrupt) as error:
        is_short_run = time.monotonic() - start_time < _MIN_BACKUP_SECONDS
        if best.families and not (is_short_run and isinstance(error, KeyboardInterrupt)):
            backup.save_unchecked(_serialize_certificate(problem, best.system, best.families))
        raise
    else:
        return _verify_certificate(problem, unverified, workers, backup)
    if not best.families:
        raise OutOfBudget(reason)
    logger.info("the search stopped early; keeping %s", best.summary)
    proof = _verify_partial_result(problem, best, reason, workers, backup)
    if not best.meets_goal:
        failure = OutOfBudget(reason)
        failure.partial = proof
        raise failure
    logger.warning("the search is incomplete: %s", reason)
    return proof


def search_certificate(problem: Problem, executor: Executor) -> bytes:
    """Search for `problem` without supervision, and return the unverified certificate's text."""
    return _serialize_certificate(problem, *_find_proofs(problem, executor))


def _get_goal(problem: Problem) -> Goal:
    if problem.goal is None:
        raise InputError("the problem has no [goal] table, so there is nothing to prove")
    return problem.goal


def _find_proofs(problem: Problem, executor: Executor) -> tuple[System, list[ProofFamily]]:
    """Return the first completed system of `problem` that has proofs, and those proofs."""
    require_smooth_start(problem.declared_system)
    budget, failures = _create_budget(problem), list[NotProved]()
    for completed, chosen in problem.iterate_completions():
        if problem.draft is not None:
            publish_system(completed.system)
        if chosen:
            logger.info("%s %s", "trying instead" if failures else "choosing", format_keys(chosen))
        outcome = capture_failure(_search_goal, completed, budget, executor)
        if not isinstance(outcome, NotProved):
            return completed.system, outcome
        if not chosen or isinstance(outcome, ConservedQuantityError):
            raise outcome
        logger.info("not proved with that choice: %s", outcome)
        failures.append(outcome.with_context(f"with the chosen {format_keys(chosen)}"))
    raise failures[0]


def _search_goal(problem: Problem, budget: Budget, executor: Executor) -> list[ProofFamily]:
    goal = _get_goal(problem)
    if isinstance(problem.system, DataSystem):
        log_samples(problem.system)
    with detect_conservation(problem.system, goal.get_map_requirements()):
        return goal.find_proofs(problem.system, problem.method, budget, executor)


def _search_within_limits(
    problem: Problem,
    workers: int | None,
    scheduler: SchedulerLike | None,
    best: PartialResultCollector,
) -> _UnverifiedCertificate:
    outer_listener = get_listener()

    def handle_event(event: Event) -> None:
        best.handle_event(event)
        outer_listener(event)

    scheduler = None if scheduler is None else resolve_scheduler(scheduler)
    run_search = partial(_search_with_workers, problem, workers, scheduler)
    with use_listener(handle_event):
        if scheduler is None:
            return run_supervised(
                run_search, _create_budget(problem), partial(_preload_modules, problem)
            )
        return run_supervised_client(run_search, scheduler, _create_budget(problem))


def _preload_modules(problem: Problem) -> None:
    """Import the modules that the search needs before forking, so that the children inherit them.

    SciPy imports its submodules lazily, which takes longer than proving one orbit.
    """
    modules = _get_goal(problem).get_scipy_modules()
    if problem.draft is not None:
        modules += ("scipy.integrate", "scipy.interpolate")
    if problem.method.enclosure == "witness":
        modules += ("scipy.spatial",)
    for module in modules:
        import_module(module)
    if problem.declared_system.kind != "ode":
        get_strategy_class(problem.declared_system, problem.method)


def _search_with_workers(
    problem: Problem, workers: int | None, scheduler: SchedulerLike | None
) -> _UnverifiedCertificate:
    _preload_modules(problem)
    with open_executor(workers, scheduler, _create_budget(problem)) as executor:
        return _build_unverified(problem, *_find_proofs(problem, executor))


def _create_budget(problem: Problem) -> Budget:
    return Budget.from_limits(problem.method.time_limit, problem.method.memory_limit)


def _serialize_certificate(problem: Problem, system: System, families: list[ProofFamily]) -> bytes:
    return serialize_certificate(assemble_certificate(system, families, problem.title))


def _build_unverified(
    problem: Problem, system: System, families: list[ProofFamily]
) -> _UnverifiedCertificate:
    text = _serialize_certificate(problem, system, families)
    if isinstance(system, DataSystem):
        return _UnverifiedCertificate(text, review_samples(system, families))
    return _UnverifiedCertificate(text, _get_goal(problem).build_remark(system))


def _verify_certificate(
    problem: Problem,
    unverified: _UnverifiedCertificate,
    workers: int | None,
    backup: CertificateBackup,
) -> Proof:
    text = unverified.text
    emit_event(PartialResultEvent(""))
    with backup.back_up_on_failure(text):
        logger.info("running the independent checker on %.3g MB", len(text) / 1e6)
        verdict = verify_bytes(text, workers, report_checker_progress)
    if verdict.unusable:
        backup.save_unchecked(text)
        raise NotProved(f"the independent checker could not finish: {verdict.error}")
    if not verdict.valid:
        raise CertificateRejectedError(
            _join_sentences(
                f"the independent checker rejected the proof found: {verdict.error}",
                backup.save_rejected(text),
            )
        )
    proof = Proof(verdict, text, problem if problem.declared_system.kind == "samples" else None)
    proof.remark = unverified.remark
    return proof


def _verify_partial_result(
    problem: Problem,
    best: PartialResultCollector,
    reason: str,
    workers: int | None,
    backup: CertificateBackup,
) -> Proof:
    unverified = _build_unverified(problem, best.system, best.families)
    proof = _verify_certificate(problem, unverified, workers, backup)
    proof.incomplete = reason
    return proof


def _join_sentences(first: str, second: str) -> str:
    return f"{first}. {second[0].upper()}{second[1:]}" if second else first
