"""Compute the witness complex and the Conley index for a range of ε, on fixed landmarks."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from rigorous.certificate.encoding import Json
from rigorous.conley.index.conley_index import IndexSummary
from rigorous.conley.topology.homology import compute_clique_betti
from rigorous.conley.witness_complex import build_witness_graph, compute_witness_relation
from rigorous.core import values
from rigorous.core.boxes import round_significant
from rigorous.core.errors import InputError, NotProved
from rigorous.core.exact import Box
from rigorous.core.ragged import Floats
from rigorous.diagnostics.bounds import trim_betti_numbers
from rigorous.diagnostics.cell_selection import pin_landmarks, select_global_cells
from rigorous.diagnostics.index_search import (
    create_witness_strategy,
    describe_target,
    find_target,
    import_scipy_modules,
    is_local_goal,
    search_index,
)
from rigorous.diagnostics.sampled_cells import SampledCells
from rigorous.diagnostics.text import (
    format_index,
    format_table,
    format_tuple,
    get_assurance,
    wrap_paragraph,
)
from rigorous.goals.orbits.goal import PeriodicOrbitGoal
from rigorous.problem.problem import Problem, ProblemLike, as_problem
from rigorous.report.plotting import Figure
from rigorous.runtime.budget import Budget, OutOfBudget
from rigorous.runtime.files import PathLike
from rigorous.runtime.progress import (
    Event,
    PartialResultEvent,
    emit_event,
    get_listener,
    logger,
    use_listener,
)
from rigorous.runtime.supervisor import run_supervised

_EPSILON_MANTISSAS = (Fraction(1), Fraction(2), Fraction(3), Fraction(5), Fraction(7))
_MAX_GROWTH_CELLS = 1000


@dataclass(frozen=True)
class SweepStep:
    """The results for one value of ε.

    Attributes:
        epsilon: The witness tolerance.
        edges: The number of edges of the witness complex.
        betti: The Betti numbers of the witness complex.
        index: The `betti` and `invariant_factors` of the unverified index; None if none was found.
        failure: The reason why `index` is None.
    """

    epsilon: Fraction
    edges: int
    betti: list[int]
    index: IndexSummary | None
    failure: str | None


def sweep(problem: ProblemLike, epsilons: Iterable[float | str | Fraction] | None = None) -> Sweep:
    """Compute the Betti numbers of the witness complex and the goal's index for each ε.

    If the goal is not about one orbit or region, the index is that of a fixed point. No index is
    verified; use `prove` for that.

    Args:
        problem: A problem in any form that `prove` accepts.
        epsilons: The values of ε, by default from a hundredth of the spacing to about the spacing.

    Returns:
        The results. If `time_limit` or `memory_limit` ends the sweep early, `notes` says so.

    Raises:
        InputError: The problem or a value of ε is invalid.
        NotProved: A limit was reached before the first step started.
    """
    problem = as_problem(problem)
    requested = None if epsilons is None else _parse_epsilons(epsilons)
    budget = Budget.from_limits(problem.method.time_limit, problem.method.memory_limit)
    checkpoints: list[_Checkpoint] = []
    forward_event = get_listener()

    def handle_event(event: Event) -> None:
        if isinstance(event, _Checkpoint):
            checkpoints.append(event)
        forward_event(event)

    notes = []
    try:
        with use_listener(handle_event):
            run_supervised(partial(_run_sweep, problem, requested), budget, import_scipy_modules)
    except OutOfBudget as error:
        if not checkpoints:
            raise
        if pending := checkpoints[-1].pending:
            notes.append(f"The sweep stopped before ε = {float(pending[0]):g}: {error}.")
    last = checkpoints[-1]
    return Sweep(problem, last.landmark_count, last.spacing, last.subject, list(last.steps), notes)


@dataclass(frozen=True)
class _Checkpoint(PartialResultEvent):
    """The steps completed so far, and the values of ε that are still `pending`."""

    landmark_count: int
    spacing: float
    subject: str | None
    steps: tuple[SweepStep, ...]
    pending: list[Fraction]


def _run_sweep(problem: Problem, requested: list[Fraction] | None) -> None:
    """Emit a `_Checkpoint` before the first step and after each one."""
    strategy = create_witness_strategy(problem)
    sampled = select_global_cells(strategy)
    goal = problem.goal if is_local_goal(problem.goal) else None
    target: Floats | Box | None = None
    try:
        target = find_target(strategy, goal or PeriodicOrbitGoal())
        subject, failure = describe_target(target), None
    except NotProved as error:
        subject, failure = None, str(error)
    strategy.method = replace(pin_landmarks(strategy.method, sampled.space), delta=None)
    epsilons = requested or _list_default_epsilons(sampled)
    checkpoint = _Checkpoint("", len(sampled.cells), sampled.space.spacing, subject, (), epsilons)
    emit_event(checkpoint)
    for epsilon in epsilons:
        logger.info("ε = %g", epsilon)
        sampled.check_relation_memory(strategy.budget, epsilon)
        index = None
        if target is not None:
            strategy.method = replace(strategy.method, epsilon=epsilon)
            search_result = search_index(strategy, target, _MAX_GROWTH_CELLS)
            index, failure = (
                search_result.index.compute_summary() if search_result.index else None,
                search_result.failure,
            )
        step = SweepStep(epsilon, *_summarize_complex(sampled, epsilon), index, failure)
        steps = (*checkpoint.steps, step)
        checkpoint = replace(checkpoint, steps=steps, pending=checkpoint.pending[1:])
        emit_event(checkpoint)


def _parse_epsilons(epsilons: Iterable[object]) -> list[Fraction]:
    if isinstance(epsilons, str) or not isinstance(epsilons, Iterable):
        raise InputError("epsilons must be a list of positive numbers")
    if parsed := sorted(
        {values.parse_positive(epsilon, "each of epsilons") for epsilon in epsilons}
    ):
        return parsed
    raise InputError("epsilons is an empty list")


def _list_default_epsilons(sampled: SampledCells) -> list[Fraction]:
    """Return five values of ε per decade, and the ε that the audit uses."""
    spacing = round_significant(sampled.space.spacing)
    low = min(spacing / 100, sampled.epsilon)
    high = max(spacing if sampled.space.dimension < 3 else spacing / 2, 2 * sampled.epsilon)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    candidates = (step * Fraction(10) ** power for power in powers for step in _EPSILON_MANTISSAS)
    return sorted(
        {sampled.epsilon, *(candidate for candidate in candidates if low <= candidate <= high)}
    )


def _summarize_complex(sampled: SampledCells, epsilon: Fraction) -> tuple[int, list[int]]:
    """Return the edge count and the Betti numbers of the witness complex at `epsilon`."""
    relation = compute_witness_relation(sampled.space, sampled.samples.points, epsilon)
    graph = build_witness_graph(relation.restrict_to(sampled.cells))[1]
    betti = trim_betti_numbers(compute_clique_betti(graph, sampled.space.dimension))
    return len(graph.values) // 2, betti


class EpsilonRange(NamedTuple):
    """Consecutive values of ε, from `first` to `last`, that all give `value`."""

    first: Fraction
    last: Fraction
    value: Any


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The result of `sweep`. `str()` formats it as a table.

    Attributes:
        problem: The problem.
        landmarks: The number of landmarks.
        spacing: The landmark spacing.
        subject: A description of the orbit or region whose index is computed, if one was found.
        steps: The results for each ε, in increasing order.
        notes: Remarks, such as why the sweep ended early.
    """

    problem: Problem
    landmarks: int
    spacing: float
    subject: str | None
    steps: list[SweepStep]
    notes: list[str]

    def _group_steps(self, key: Callable[[SweepStep], Any]) -> list[EpsilonRange]:
        ranges = []
        for value, steps in groupby(self.steps, key):
            epsilons = [step.epsilon for step in steps]
            if value is not None:
                ranges.append(EpsilonRange(epsilons[0], epsilons[-1], value))
        return ranges

    @property
    def betti_ranges(self) -> list[EpsilonRange]:
        """The maximal ranges of ε on which the Betti numbers are constant."""
        return self._group_steps(lambda step: step.betti)

    @property
    def index_ranges(self) -> list[EpsilonRange]:
        """The maximal ranges of ε on which the index was found and is constant."""
        return self._group_steps(lambda step: step.index)

    def as_json(self) -> dict[str, Any]:
        """Return the JSON object that `rigorous sweep --json` prints."""
        level, assumptions = get_assurance(self.problem.system)
        return {
            "landmarks": self.landmarks,
            "spacing": self.spacing,
            "subject": self.subject,
            "steps": [asdict(step) | {"epsilon": float(step.epsilon)} for step in self.steps],
            "betti_ranges": [
                _encode_range(run) | {"betti": run.value} for run in self.betti_ranges
            ],
            "index_ranges": [
                _encode_range(run) | {"index": run.value} for run in self.index_ranges
            ],
            "verified": False,
            "assurance": level,
            "assumptions": assumptions,
            "notes": list(self.notes),
        }

    def plot(self, path: PathLike | None = None) -> Figure:
        """Plot the Betti numbers and the index against ε.

        Args:
            path: The file to save the figure to. With None, nothing is saved.

        Returns:
            The figure.
        """
        from rigorous.report.plotting.figure import save_figure
        from rigorous.report.plotting.sweep import SweepCurves, draw_sweep_curves

        epsilons = [step.epsilon for step in self.steps]
        index_runs = [
            (
                format_index(value),
                [float(epsilon) for epsilon in epsilons if first <= epsilon <= last],
            )
            for first, last, value in self.index_ranges
        ]
        level = get_assurance(self.problem.system).level
        caveat = "" if level == "proved" else f", and at best {level}"
        curves = SweepCurves(
            title=f"Witness complex on {self.landmarks:,} landmarks, spacing ≈ {self.spacing:.3g}",
            epsilons=[float(step.epsilon) for step in self.steps],
            betti=[step.betti for step in self.steps],
            index_title=f"Conley index (unverified{caveat})",
            index_runs=index_runs,
            without_index=[float(step.epsilon) for step in self.steps if step.index is None],
        )
        return save_figure(draw_sweep_curves(curves), path)

    def __str__(self) -> str:
        rows = [["ε", "edges", "Betti numbers", "Conley index (unverified)"]]
        causes: dict[str, tuple[str, str]] = {}
        for step in self.steps:
            if step.index:
                index = format_index(step.index)
            else:
                kind = _classify_failure(step.failure or "")
                if kind not in causes:
                    footnote = f"At ε = {float(step.epsilon):g}, {step.failure}."
                    causes[kind] = f"[{len(causes) + 1}]", footnote
                marker, _ = causes[kind]
                index = f"none {marker}"
            rows.append(
                [f"{float(step.epsilon):g}", f"{step.edges:,}", format_tuple(step.betti), index]
            )
        runs = [(run, f"Betti numbers {format_tuple(run.value)}") for run in self.betti_ranges]
        runs += [(run, f"index {format_index(run.value)}") for run in self.index_ranges]
        persistent_rows = [
            [f"ε from {float(run.first):g} to {float(run.last):g}", label]
            for run, label in runs
            if run.first < run.last
        ]
        landmarks = f"{self.landmarks:,} landmarks of spacing {self.spacing:.3g}"
        subject = f", and the index of {self.subject}" if self.subject else ""
        closing = (
            "Only the values of ε shown were tried, and the checker has confirmed no index. "
            f"{get_assurance(self.problem.system)}"
        )
        blocks = [
            wrap_paragraph(f"The witness complex on {landmarks}{subject}"),
            format_table(rows),
            format_table(list(causes.values())),
            ["What persists:", *format_table(persistent_rows)]
            if persistent_rows
            else ["Nothing persists."],
            *map(wrap_paragraph, [*self.notes, closing]),
        ]
        return "\n\n".join("\n".join(lines) for lines in blocks if lines)

    def __repr__(self) -> str:
        index_count = sum(step.index is not None for step in self.steps)
        return f"<Sweep: {len(self.steps)} values of ε, {index_count} with an unverified index>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _encode_range(run: EpsilonRange) -> Json:
    return {"from": float(run.first), "to": float(run.last)}


def _classify_failure(failure: str) -> str:
    """Return the first three words of `failure`, which messages with the same cause share."""
    return " ".join(re.findall(r"[a-z]{3,}", failure)[:3])
