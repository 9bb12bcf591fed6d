"""Orbits with their breaks: from a table, through a delay embedding, to pairs."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rigorous.core.errors import InputError
from rigorous.core.points import ExactPoints
from rigorous.timeseries import timestamps
from rigorous.timeseries.roles import Roles
from rigorous.timeseries.table import DataTable, to_common_denominator

_COMMON_SENTINELS = (-1, -9, -99, -99.9, -99.99, -999, -999.9, -9999, -99999, 999, 9999, 99999)


@dataclass(frozen=True, eq=False)
class Series:
    """Points in order of time. No break separates two points whose `stretch` is equal."""

    points: ExactPoints
    rows: NDArray[np.int64]
    stretch: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.rows)

    def select_rows(self, indices: NDArray[np.int64], points: ExactPoints | None = None) -> Series:
        """Return the entries at `indices`, with `points` replacing their values if present."""
        chosen = self.points[indices] if points is None else points
        return Series(chosen, self.rows[indices], self.stretch[indices])

    def find_unbroken_starts(self, length: int) -> NDArray[np.int64]:
        """Return the indices that have `length` more points after them before a break."""
        later = self.stretch[length:]
        return np.flatnonzero(self.stretch[: len(later)] == later)

    def embed_delays(self, dimension: int, delay: int) -> Series:
        """Return the delay vectors (x_t, x_(t+delay), ...), oldest first."""
        first = self.find_unbroken_starts((dimension - 1) * delay)
        blocks = [self.points.values[first + k * delay] for k in range(dimension)]
        return self.select_rows(first, ExactPoints(np.hstack(blocks), self.points.denominator))

    def take_logarithms(self) -> Series:
        """Return natural logarithms, as doubles. A coordinate of 0 or less is a break."""
        points = self.points.to_floats()
        positive = (points > 0).all(axis=1)
        stretch = self.stretch + np.cumsum(~positive)
        return Series(ExactPoints(np.log(points[positive])), self.rows[positive], stretch[positive])


def read_points(table: DataTable, columns: Sequence[int]) -> tuple[ExactPoints, NDArray[np.bool_]]:
    """Return `columns` of `table` as points, and a mask of the rows that lack a coordinate."""
    read = [table.read_numbers(column) for column in columns]
    arrays, denominator = to_common_denominator([column.numbers for column in read])
    missing = np.logical_or.reduce([column.missing for column in read])
    return ExactPoints(np.column_stack(arrays), denominator), missing


def read_series(table: DataTable, roles: Roles, skip: int, notes: list[str]) -> Series:
    """Return the orbits without the first `skip` rows of each run. Append warnings to `notes`."""
    notes += [*table.notes, *roles.notes]
    points, dropped = read_points(table, roles.state)
    sources = [(table, roles)]
    if table.index and roles.index:
        sources.append((table.index, roles.index))
    starts = table.run_starts.copy()
    for source, source_roles in sources:
        for column in source_roles.runs:
            starts |= _find_label_changes(source, column)
    gaps = np.zeros(len(starts), dtype=bool)
    for source, source_roles in sources:
        for clock in source_roles.clocks:
            breaks = _find_time_breaks(source, clock, starts, notes)
            starts, gaps = breaks.starts, gaps | breaks.gaps
    for column in roles.coarse:
        if (times := _read_times(table, [column])) is not None:
            gaps |= timestamps.find_jumps(times)
    if skip:
        index = np.arange(len(starts))
        dropped |= index - np.maximum.accumulate(index * starts) < skip
    series = Series(points, table.row_numbers, np.cumsum(starts | gaps | dropped))
    if dropped.any():
        series = series.select_rows(np.flatnonzero(~dropped))
    notes += _warn_about_sentinels(series.points, table.name)
    return series


def _find_label_changes(table: DataTable, column: int) -> NDArray[np.bool_]:
    """Return a mask of the rows where a label changes. An empty cell continues the label above."""
    if table.is_numeric(column):
        numbers, missing = table.read_numbers(column)
        labels = numbers.values
    else:
        labels = np.array(table.read_strings(column), dtype=object)
        missing = labels == ""
    present = np.flatnonzero(~missing)
    changes = np.zeros(len(labels), dtype=bool)
    changes[present[:1]] = True
    changes[present[1:]] = labels[present[1:]] != labels[present[:-1]]
    return changes


def _find_time_breaks(
    table: DataTable, clock: list[int], starts: NDArray[np.bool_], notes: list[str]
) -> timestamps.Breaks:
    where = f"{table.name}, time column {table.get_label(clock[0])}"
    advice = "to ignore the column, state columns and time = false"
    times = _read_times(table, clock)
    if times is None:
        strings = table.join_strings(clock)
        row = bisect_left(
            range(len(strings)),
            True,
            key=lambda k: timestamps.parse_timestamps(strings[: k + 1]) is None,
        )
        raise InputError(
            f"{where}, {table.unit} {table.row_numbers[row]}: cannot read "
            f"{strings[row][:40]!r} as a number, or as a date like those above it; {advice}"
        )
    backward = ~starts & (np.diff(times, prepend=np.nan) < 0)
    if backward.sum() > max(2, 1.5 * np.sum(times[1:] > times[:-1])):
        location = f"{table.unit} {table.row_numbers[np.argmax(backward)]}"
        raise InputError(f"{where}: time runs backwards from {location}; put the oldest row first")
    breaks = timestamps.find_breaks(times, starts)
    if breaks.gaps.sum() > max(10, len(times) / 3):
        location = f"{table.unit} {table.row_numbers[np.argmax(breaks.gaps)]}"
        raise InputError(
            f"{where}: the steps are uneven, first at {location}, and each uneven step would break "
            f"the orbit; {advice}"
        )
    if len(breaks.steps) and breaks.steps.max() > timestamps.MAX_STEP_RATIO * breaks.steps.min():
        notes.append(
            f"{where}: the runs have steps from {breaks.steps.min():g} to {breaks.steps.max():g}, "
            "so their pairs may not sample one map"
        )
    return breaks


def _read_times(table: DataTable, clock: list[int]) -> timestamps.Times | None:
    if not table.is_numeric(clock[0]):
        return timestamps.parse_timestamps(table.join_strings(clock))
    parts = [table.read_numbers(column).to_floats() for column in clock]
    if len(parts) > 1:
        return timestamps.combine_date_parts(parts)
    times = parts[0]
    # Dates written as one integer, YYYYMM or YYYYMMDD, jump at the end of a year or a month.
    for scale in (1, 100):
        if not 1e5 * scale < times[0] < 3e5 * scale or (times % 1 > 0).any():
            continue
        year, month, day = times // (100 * scale), times // scale % 100, times % scale
        if not ((month < 1) | (month > 12) | (day > 31) | (day < min(1, scale - 1))).any():
            return timestamps.combine_date_parts([year, month, day])
    return times


def _warn_about_sentinels(points: ExactPoints, name: str) -> list[str]:
    """Return a warning for each column whose extreme value is a common sentinel."""
    notes = []
    for column in points[: 10**5].to_floats().T if len(points) else ():
        for marker in {column.min(), column.max()} & set(_COMMON_SENTINELS):
            rest = column[column != marker]
            if len(rest) and (rest.min() >= 0 > marker or abs(marker) > 5 * np.abs(rest).max()):
                notes.append(f"{name}: if {marker:g} marks a missing value, state missing")
    return notes
