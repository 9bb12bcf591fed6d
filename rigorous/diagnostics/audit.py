"""Test each hypothesis of the witness construction, on the whole α-shape and near the goal."""

import time
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from rigorous.certificate.encoding import Json
from rigorous.conley.enclosure.from_data import ObservedEnclosure
from rigorous.conley.enclosure.hypotheses import Hypothesis
from rigorous.core.errors import NotProved
from rigorous.diagnostics.bounds import Bounds
from rigorous.diagnostics.cell_selection import select_global_cells, select_region_cells
from rigorous.diagnostics.hypothesis_tests import HypothesisTests, check_hypotheses
from rigorous.diagnostics.index_search import (
    AnyWitnessStrategy,
    LocalGoal,
    create_witness_strategy,
    describe_target,
    find_target,
    import_scipy_modules,
    is_local_goal,
    search_index,
)
from rigorous.diagnostics.sample_tests import SampleTests, compute_sample_statistics
from rigorous.diagnostics.sampled_cells import SampledCells
from rigorous.diagnostics.text import format_table, format_tuple, get_assurance, wrap_paragraph
from rigorous.numerics.systems.samples import DataSystem
from rigorous.problem.problem import Problem, ProblemLike, as_problem
from rigorous.report.plotting import Figure
from rigorous.runtime.budget import Budget
from rigorous.runtime.files import PathLike
from rigorous.runtime.progress import logger
from rigorous.runtime.supervisor import run_supervised
from rigorous.search.screening.rule import ScreeningError
from rigorous.search.strategies.series import SeriesStrategy

_DEFAULT_SEARCH_TIMEOUT_SECONDS = 30.0
"""The timeout of the index pair search if the problem sets no `time_limit`."""
_SCOPE_TITLES = {"whole": "The whole α-shape", "region": "The goal's region"}
_SYMBOLS = {"delta": "δ", "lipschitz": "c", "beta": "β", "alpha": "α", "epsilon": "ε", "M": "M"}
_BOUND_DESCRIPTIONS = {
    "delta": "the least for which the samples are dense",
    "lipschitz": "the least Lipschitz constant",
    "M": "the greatest distance from a sample to the landmarks",
    "beta": "the least distance between landmarks",
    "alpha": "the radius of the balls",
}


def audit(problem: ProblemLike) -> Audit:
    """Report whether each hypothesis holds, fails or is undecided. This proves no theorem.

    Args:
        problem: A problem in any form that `prove` accepts. The goal is optional.

    Returns:
        The verdicts and the measured quantities.

    Raises:
        InputError: The problem is invalid.
        NotProved: The problem's `time_limit` or `memory_limit` was reached.
    """
    problem = as_problem(problem)
    budget = Budget.from_limits(problem.method.time_limit, problem.method.memory_limit)
    return Audit(
        problem, *run_supervised(partial(_run_audit, problem), budget, import_scipy_modules)
    )


def _run_audit(
    problem: Problem,
) -> tuple[HypothesisTests, HypothesisTests | None, list[str], SampleTests | None]:
    """Return the fields of the `Audit` that follow `problem`."""
    strategy = create_witness_strategy(problem)
    sampled = select_global_cells(strategy)
    sampled.check_relation_memory(strategy.budget, sampled.epsilon)
    region, notes = None, []
    if problem.goal and is_local_goal(problem.goal):
        region, outcome = _sample_goal_region(strategy, sampled, problem.goal)
        notes.append(outcome)
    elif problem.goal:
        notes.append(f"The goal {problem.goal.kind} has no region smaller than the whole α-shape.")
    if problem.method.enclosure == "direct":
        notes.append("This problem is proved by the direct enclosure, which needs none of these.")
    if isinstance(problem.system, DataSystem):
        notes += [f"Reading the data: {note}." for note in problem.system.notes]
    logger.info("testing the hypotheses on %s cells", f"{len(sampled.cells):,}")
    if region:
        region.check_relation_memory(strategy.budget, region.epsilon)
    region_tests = check_hypotheses("region", region) if region else None
    samples = (
        compute_sample_statistics(strategy.screen) if isinstance(strategy, SeriesStrategy) else None
    )
    return check_hypotheses("whole", sampled), region_tests, notes, samples


def _sample_goal_region(
    strategy: AnyWitnessStrategy, whole: SampledCells, goal: LocalGoal
) -> tuple[SampledCells | None, str]:
    """Return the sampled cells around `goal`, if any, and a note on the index pair search."""
    try:
        target = find_target(strategy, goal)
    except NotProved as failure:
        return None, f"The goal has no region: {failure}."
    logger.info("searching for an index pair round %s", describe_target(target))
    budget = strategy.budget
    # The other half of the remaining time is for the tests of the hypotheses.
    timeout = (budget.deadline - time.time()) / 2
    if strategy.method.time_limit is None:
        timeout = min(timeout, _DEFAULT_SEARCH_TIMEOUT_SECONDS)
    strategy.budget = replace(
        budget, time_limit_seconds=round(timeout, 1), deadline=time.time() + timeout
    )
    search_result = search_index(strategy, target)
    strategy.budget = budget
    outcome = f"no index pair: {search_result.failure}"
    if search_result.index and search_result.enclosure:
        betti = format_tuple(search_result.index.compute_summary()["betti"])
        outcome = f"an index pair, whose index has Betti numbers {betti} (unverified)"
        if enlarged_count := len(search_result.enclosure.get_enlargements(search_result.cells)[0]):
            outcome += f", after enlarging {enlarged_count} of the images to make them acyclic"
    note = f"Round {describe_target(target)}, the search found {outcome}."
    enclosure, index = search_result.enclosure, search_result.index
    if isinstance(strategy, SeriesStrategy) and isinstance(enclosure, ObservedEnclosure) and index:
        try:
            strategy.screen.require_support(enclosure, index)
        except ScreeningError as screening_error:
            note += f" No result may rest on it: {screening_error}."
    return select_region_cells(strategy, whole, target, search_result), note


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """The result of `audit`. `str()` formats it as a table.

    Attributes:
        problem: The audited problem.
        whole: The results on the whole α-shape.
        region: The results on the goal's region; None if the goal has no region.
        notes: Remarks on the search and on the data.
        samples: Statistics on whether the data are consistent with a map; None for a formula.
    """

    problem: Problem
    whole: HypothesisTests
    region: HypothesisTests | None
    notes: list[str]
    samples: SampleTests | None = None

    @property
    def scopes(self) -> list[HypothesisTests]:
        """The results on the whole α-shape, followed by those on the region if there is one."""
        return [self.whole, self.region] if self.region else [self.whole]

    @property
    def landmarks(self) -> int:
        """The number of landmarks of the whole α-shape."""
        return len(self.whole.landmarks)

    @property
    def betti(self) -> list[int]:
        """The Betti numbers of the witness complex on the whole α-shape."""
        return self.whole.betti

    def hypothesis(self, name: str, scope: str = "whole") -> Hypothesis:
        """Return the verdict on one hypothesis.

        Args:
            name: The name of the hypothesis, such as `"density"`.
            scope: `"whole"` for the whole α-shape, or `"region"` for the goal's region.

        Returns:
            The verdict, with its `status`, `detail`, `margin` and `counterexample`.

        Raises:
            KeyError: The hypothesis was not tested on `scope`.
        """
        return {(h.name, s.name): h for s in self.scopes for h in s.hypotheses}[name, scope]

    def as_json(self) -> dict[str, Any]:
        """Return the JSON object that `rigorous audit --json` prints."""
        level, assumptions = get_assurance(self.problem.system)
        return {
            "landmarks": self.landmarks,
            "betti": list(self.betti),
            "hypotheses": [
                _encode_hypothesis(h, s.name) for s in self.scopes for h in s.hypotheses
            ],
            "assurance": level,
            "assumptions": assumptions,
            "whole": _encode_scope(self.whole),
            "region": self.region and _encode_scope(self.region),
            "samples": self.samples and asdict(self.samples),
            "notes": list(self.notes),
        }

    def plot(self, path: PathLike | None = None) -> Figure:
        """Plot the cells on which density and acyclicity fail.

        Args:
            path: The file to save the figure to. With None, nothing is saved.

        Returns:
            The figure.
        """
        from rigorous.diagnostics.plots import draw_audit
        from rigorous.report.plotting.figure import save_figure

        return save_figure(draw_audit(self.problem.system, self.scopes), path)

    def __str__(self) -> str:
        blocks = [self.samples.format_lines()] if self.samples else []
        blocks += [_format_scope(tests) for tests in self.scopes]
        blocks += [wrap_paragraph(note) for note in self.notes]
        closing = (
            f"An audit proves nothing. {get_assurance(self.problem.system)} It would not need "
            "alpha-bound, clique or equivalence, nor any hypothesis outside the cells it uses, and "
            "it may enlarge images to make them acyclic."
        )
        return "\n\n".join("\n".join(lines) for lines in [*blocks, wrap_paragraph(closing)])

    def __repr__(self) -> str:
        failing = ", ".join(h.name for h in self.whole.hypotheses if h.status == "fails")
        appearance = f"samples: {self.samples.appearance}; " if self.samples else ""
        return (
            f"<Audit: {appearance}{self.landmarks:,} landmarks, "
            f"Betti numbers {format_tuple(self.betti)}; "
            f"failing on the whole α-shape: {failing or 'nothing'}>"
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _encode_hypothesis(hypothesis: Hypothesis, scope: str) -> Json:
    return {
        "name": hypothesis.name,
        "status": hypothesis.status,
        "scope": scope,
        "detail": hypothesis.detail,
        "margin": hypothesis.margin,
        "counterexample": [list(map(float, point)) for point in hypothesis.counterexample] or None,
    }


def _encode_scope(tests: HypothesisTests) -> Json:
    return {
        "landmarks": len(tests.landmarks),
        "samples": tests.samples,
        "spacing": tests.spacing,
        "epsilon": float(tests.epsilon),
        "betti": list(tests.betti),
        "alpha_betti": list(tests.alpha_betti),
        "bounds": {name: bounds.as_json() for name, bounds in tests.bounds.items()},
        "admissible": {
            name: {"least": float(low), "greatest": float(high), "empty": low > high}
            for name, (low, high) in tests.admissible.items()
        },
        "least_lipschitz": [
            {
                "noise": float(least.noise),
                "bounds": least.lipschitz.as_json(),
                "rows": least.rows and list(least.rows),
            }
            for least in tests.least_lipschitz
        ],
        "not_acyclic": {
            rule: [simplex.tolist() for simplex in simplices]
            for rule, simplices in tests.not_acyclic.items()
        },
    }


def _format_scope(tests: HypothesisTests) -> list[str]:
    heading = (
        f"{_SCOPE_TITLES[tests.name]}: {len(tests.landmarks):,} landmarks, {tests.samples:,} "
        f"samples, spacing {tests.spacing:.3g}, ε = {float(tests.epsilon):g}"
    )
    quantities = [
        ["Betti numbers", format_tuple(tests.betti), "of the witness complex"],
        ["", format_tuple(tests.alpha_betti), "of the α-complex"],
        *([_SYMBOLS[name], str(b), _BOUND_DESCRIPTIONS[name]] for name, b in tests.bounds.items()),
    ]
    for name, (low, high) in tests.admissible.items():
        constraints = f"at least {float(low):g} and at most {float(high):g}"
        columns = (
            [str(Bounds(low, high)), ""] if low <= high else ["none", f"it must be {constraints}"]
        )
        quantities.append([f"admissible {_SYMBOLS[name]}", *columns])
    for least in tests.least_lipschitz:
        rows = "forced by rows {} and {}".format(*least.rows) if least.rows else ""
        quantities.append([f"least c, η = {float(least.noise):g}", str(least.lipschitz), rows])
    verdicts = [[h.name, h.status, h.detail] for h in tests.hypotheses]
    return [heading, "", *format_table(verdicts), "", *format_table(quantities)]
