"""The public function `suggest`, and what it returns or raises."""

import io
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from rigorous.core import values
from rigorous.core.errors import InputError, NotProved
from rigorous.core.exact import round_up
from rigorous.diagnostics.suggest.acceptance import Accepted, explain_missing_map, generate_accepted
from rigorous.diagnostics.suggest.candidates import Candidate, CandidateSearch, select_columns
from rigorous.diagnostics.suggest.forecast import MIN_PAIRS
from rigorous.diagnostics.suggest.problem_text import (
    describe_candidate,
    encode_plan,
    format_problem,
)
from rigorous.diagnostics.suggest.record import Record, read_record
from rigorous.diagnostics.suggest.traits import Traits, compute_traits
from rigorous.diagnostics.suggest.trials import (
    Bounds,
    Trial,
    TrialRunner,
    compute_consistent_bounds,
    make_orbit_goal,
)
from rigorous.diagnostics.text import wrap_paragraph
from rigorous.numerics.systems.samples import DataSystem
from rigorous.problem.problem import Problem
from rigorous.report.plotting import Figure
from rigorous.runtime.files import PathLike, write_atomically
from rigorous.runtime.outputs import OutputKind, check_output, has_content
from rigorous.runtime.progress import logger
from rigorous.search.screening.duplicates import describe_duplicates, remove_duplicates
from rigorous.timeseries.series import Series

_MAX_TRIED_MAPS = 5
"""The maximum number of maps on which the prover is run."""
_MAX_RELATIVE_NOISE = 0.15
"""No trial is run with an η above this fraction of the data's width."""


class NoMapFound(NotProved):
    """No way of reading the series gives a map. The message says why."""

    def __init__(self, reason: str, record: Record | None = None) -> None:
        super().__init__(reason)
        self._record = record

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the series, and save the picture if a path is given."""
        if self._record is None or len(self._record.readings) == 0:
            raise InputError("there are no readings to draw")
        return _plot_record(self._record, None, f"No map found in {self._record.name}", path)


@dataclass(frozen=True, eq=False, repr=False)
class Suggestion:
    """A map found in a series, and a problem about it.

    Attributes:
        title: A description of the map.
        reasons: Sentences that explain the choice.
        bounds: Pairs (c, η) that no two samples contradict. The problem does not assume them.
        goal: The [goal] table of the problem file.
        goal_reached: Whether a trial of the prover reached `goal`.
    """

    title: str
    reasons: tuple[str, ...]
    bounds: tuple[tuple[Fraction, Fraction], ...]
    goal: dict[str, Any]
    goal_reached: bool
    _record: Record
    _candidate: Candidate

    @property
    def data(self) -> dict[str, Any]:
        """The [data] table, as `Problem` takes it."""
        return _build_data_table(self._record, self._candidate)

    @property
    def text(self) -> str:
        """The problem file, as `save` would write it to problem.toml in the current directory."""
        return self._format_text(Path("problem.toml"))

    def problem(
        self,
        goal: Mapping[str, Any] | None = None,
        method: Mapping[str, Any] | None = None,
        **data: Any,
    ) -> Problem:
        """Return the problem, with an optional `goal`, `method` and further `data` keys."""
        goal = self.goal if goal is None else goal
        return Problem(data=self.data | data, goal=goal, method=method, title=self.title)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the problem file. An array series is written beside it, as NAME-series.npy.

        Args:
            path: The problem file.
            overwrite: Whether to replace a different problem file or array.

        Raises:
            InputError: A file is not writable, or may not be replaced.
        """
        target = values.parse_path(path, "the name of a problem file")
        check_output(target, OutputKind.PROBLEM, self._record.files)
        contents = {}
        if not self._record.files:
            check_output(_get_array_path(target), OutputKind.ARRAY)
            stream = io.BytesIO()
            np.save(stream, self._record.to_array())
            contents[_get_array_path(target)] = stream.getvalue()
        try:
            contents[target] = self._format_text(target).encode()
        except UnicodeEncodeError:
            raise InputError("the data's path is not valid Unicode; rename the file") from None
        for file, content in contents.items():
            if not overwrite and has_content(file) and not _has_content(file, content):
                raise InputError(
                    f"{file} exists already; choose another name, or replace it with --force "
                    "(in Python, overwrite=True)"
                )
        for file, content in contents.items():
            write_atomically(file, content)

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the series and the return map, and save the picture if a path is given."""
        return _plot_record(self._record, self._candidate, self.title, path)

    def __str__(self) -> str:
        return "\n".join(line for reason in self.reasons for line in wrap_paragraph(reason))

    def __repr__(self) -> str:
        return f"<Suggestion: {self.title}>"

    def _format_text(self, target: Path) -> str:
        files = [_make_relative_path(file, target) for file in self._record.files]
        files = files or [_get_array_path(target).name]
        data = {"file": files[0] if len(files) == 1 else files}
        data |= self._record.build_table(self._candidate.columns) | encode_plan(
            self._candidate.plan
        )
        spacing = round_up(self._candidate.forecast.resolution)
        return format_problem(self.title, self.reasons, data, self.bounds, spacing, self.goal)


def suggest(data: object, **settings: Any) -> Suggestion:
    """Study a series, and choose how to make a map of it.

    Args:
        data: A path, a list of paths, or any value of the [data] key `series`.
        **settings: [data] keys that say how to read it, such as `columns` or `missing`.

    Returns:
        The best map, with a problem about it.

    Raises:
        NoMapFound: No candidate map passes the tests.
        InputError: `data` or a setting is invalid.
    """
    record = read_record(data, settings)
    readings = remove_duplicates(record.readings)
    if duplicate_count := len(record.readings) - len(readings):
        notes = (*record.notes, describe_duplicates(duplicate_count, "row"))
        record = replace(record, notes=notes)
    survey = CandidateSearch(readings, _compute_column_traits(record, readings))
    logger.info("comparing return maps of %s rows", f"{len(record.readings):,}")
    ranked = survey.rank_candidates()
    prover = TrialRunner()
    tried = _try_maps(record, generate_accepted(survey, ranked), prover)
    if not tried:
        reason = explain_missing_map(survey, ranked)
        if len(record.labels) > 1:
            reason += f". The columns studied are {', '.join(record.labels)}"
        raise NoMapFound(". Note: ".join([reason, *record.notes]), record)
    chosen, problem, trials = max(tried, key=lambda each: _count_reached(each[2]))
    system, candidate = problem.system, chosen.candidate
    assert isinstance(system, DataSystem)
    goal = next((trial.goal for trial in trials if trial.proved), None)
    bounds, remark = _select_bounds(problem, system, goal, prover)
    reasons = [
        _describe_series(candidate, survey.traits[candidate.columns[0]]),
        _describe_choice(chosen, record, len(ranked), len(system.samples)),
        _describe_trials(trials),
        remark,
        *(f"Warning: {note}." for note in record.notes),
    ]
    return Suggestion(
        title=f"The map of {describe_candidate(candidate, record.labels)}, from {record.name}",
        reasons=tuple(reasons),
        bounds=tuple(bounds),
        goal=goal or make_orbit_goal(1),
        goal_reached=goal is not None,
        _record=record,
        _candidate=candidate,
    )


def _try_maps(
    record: Record, maps: Iterator[Accepted], prover: TrialRunner
) -> list[tuple[Accepted, Problem, list[Trial]]]:
    """Run trials on `maps` until one reaches three goals or the cost limit is exceeded."""
    tried: list[tuple[Accepted, Problem, list[Trial]]] = []
    max_reached = 0
    for each in maps:
        if max_reached and each.candidate.dimension > 1:
            continue
        logger.info("trying the prover on %s", describe_candidate(each.candidate, record.labels))
        problem = Problem(data=_build_data_table(record, each.candidate))
        trials = prover.try_goals(problem)
        tried.append((each, problem, trials))
        max_reached = max(max_reached, _count_reached(trials))
        if (
            max_reached == 3
            or len(tried) == _MAX_TRIED_MAPS
            or not prover.has_budget(has_result=max_reached > 1)
        ):
            break
    return tried


def _count_reached(trials: list[Trial]) -> int:
    return sum(trial.proved for trial in trials)


def _compute_column_traits(record: Record, readings: Series) -> dict[int, Traits]:
    """Return the statistics of each non-constant column of the deduplicated `readings`."""
    if len(readings) <= MIN_PAIRS:
        reason = (
            f"the series is too short: it has {len(readings)} rows, and it takes "
            f"{MIN_PAIRS} pairs to tell a map from chance"
        )
        raise NoMapFound(". Note: ".join([reason, *record.notes]), record)
    varying = np.flatnonzero(np.ptp(readings.points.to_floats(), axis=0)).tolist()
    if not varying:
        raise NoMapFound("the series is constant", record)
    return {column: compute_traits(select_columns(readings, (column,))) for column in varying}


def _build_data_table(record: Record, candidate: Candidate) -> dict[str, Any]:
    source = {"file": list(record.files)} if record.files else {"series": record.to_array()}
    return source | record.build_table(candidate.columns) | encode_plan(candidate.plan)


def _select_bounds(
    problem: Problem, system: DataSystem, goal: dict[str, Any] | None, prover: TrialRunner
) -> tuple[Bounds, str]:
    """Return the pairs (c, η) to list, and a sentence on the outcome of their trials."""
    bounds = compute_consistent_bounds(system)
    if goal is None:
        return bounds, "No trial was made with c and η."
    if system.dimension > 1:
        return bounds, (
            "No trial was made with c and η. A conditional result needs samples that fill a whole "
            "neighbourhood, which an orbit seldom does in more than one dimension."
        )
    width = float(np.ptp(system.samples.points.to_floats()))
    feasible = [pair for pair in bounds if pair[1] < _MAX_RELATIVE_NOISE * width]
    if successful := prover.try_bounds(problem, goal, feasible):
        return successful, "It also reached the file's goal with each pair of c and η listed there."
    return bounds, (
        "No short trial reached the file's goal with c and η. A jump, a cusp, an outlier or much "
        "scatter makes them large. They need hold only where a proof lies, so smaller ones than "
        "those listed may still be true there."
    )


def _describe_series(candidate: Candidate, traits: Traits) -> str:
    if not candidate.has_section:
        return "The series is read as the orbit of a map: each row is one step."
    return (
        f"The series is read as a sampled flow, with about {traits.cycle:.0f} rows from one peak "
        "to the next, so a section makes the map."
    )


def _describe_choice(chosen: Accepted, record: Record, compared: int, pairs: int) -> str:
    candidate = chosen.candidate
    nulls = f"a linear formula {candidate.forecast.linear_error:.2f}"
    if chosen.surrogate_error is not None:
        nulls += f", and noise with the same spectrum {chosen.surrogate_error:.2f}"
    return (
        f"Of {compared} maps compared, the choice is that of "
        f"{describe_candidate(candidate, record.labels)}: {pairs:,} pairs in dimension "
        f"{candidate.dimension}. Forecasting each image from the other pairs has an error of "
        f"{candidate.forecast.error:.2g}, where guessing has 1, {nulls}."
    )


def _describe_trials(trials: list[Trial]) -> str:
    proved = ", ".join(trial.name for trial in trials if trial.proved)
    failed = ", ".join(trial.name for trial in trials if not trial.proved)
    if not proved:
        return (
            f"In short trials the prover reached none of these goals: {failed}. The map may be too "
            "noisy, or the series too short: try a longer or less noisy series."
        )
    return (
        f"In short trials the prover reached: {proved}."
        + f" It did not reach: {failed}." * bool(failed)
    )


def _has_content(file: Path, content: bytes) -> bool:
    try:
        return file.stat().st_size == len(content) and file.read_bytes() == content
    except OSError:
        return False


def _get_array_path(target: Path) -> Path:
    return target.with_name(f"{target.stem}-series.npy")


def _make_relative_path(file: Path, target: Path) -> str:
    """The data's path from the problem file's directory; absolute if they share only the root."""
    directory, file = target.parent.resolve(), file.parent.resolve() / file.name
    if directory.parts[:2] != file.parts[:2]:
        return file.as_posix()
    return Path(os.path.relpath(file, directory)).as_posix()


def _plot_record(
    record: Record, candidate: Candidate | None, title: str, path: PathLike | None
) -> Figure:
    """Plot `record` and the return map of `candidate` under `title`; save to `path` if given."""
    from rigorous.report.plotting.series import Trace, draw_series

    column = candidate.columns[0] if candidate else 0
    values, name = record.to_array()[:, column], record.labels[column]
    if candidate is None:
        return draw_series(Trace(values, name), title=title, path=path)
    # Row numbers are replaced by indices into `values`, at which the states are marked.
    readings = select_columns(record.readings, candidate.columns)
    indexed = Series(readings.points, np.flatnonzero(~np.isnan(values)), readings.stretch)
    states = candidate.plan.extract_states(candidate.plan.apply_filters(indexed))
    points, first = states.points.to_floats(), states.find_unbroken_starts(1)
    trace = Trace(values, name, marks=states.rows if candidate.has_section else None)
    return draw_series(trace, points[first], points[first + 1], title, path)
