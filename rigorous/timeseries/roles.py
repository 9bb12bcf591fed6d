"""Decide which columns of a table are the state, the time and the run."""

import re
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Literal

import numpy as np

from rigorous.core.errors import InputError
from rigorous.timeseries import time_columns, timestamps
from rigorous.timeseries.table import ColumnKey, DataTable, normalize_title

_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_OPTIONAL_TITLES = re.compile(r"comments?|notes?|remarks?|x_value|start|increment|.*=.*")
"""The titles of columns that instruments write and do not fill."""
_RUN_NAME = re.compile(
    r"(?:run|set|orbit|trajectory|traj|trial|experiment|replicate|segment|series|group|id)"
    r"(?:[ _]?(?:id|no|number))?"
)


@dataclass(frozen=True)
class Selection:
    """The columns that the user has named. False says that there is no such column."""

    state: tuple[ColumnKey, ...] | None = None
    images: tuple[ColumnKey, ...] = ()
    time: ColumnKey | Literal[False] | None = None
    run: ColumnKey | Literal[False] | None = None
    state_width: int | None = None
    """How many columns the state has, where other keys imply it."""


@dataclass(frozen=True)
class Roles:
    """Indices of columns.

    A clock is one column, or the parts of a date from the largest down. A coarse time, such as the
    year of a daily series, stays the same over many rows.
    """

    state: list[int]
    images: list[int]
    clocks: list[list[int]]
    coarse: list[int]
    runs: list[int]
    notes: tuple[str, ...] = ()
    """Warnings about the choice."""
    index: Roles | None = None
    """The roles of the levels of the table's index."""


def assign_roles(table: DataTable, named: Selection) -> Roles:
    """Return the role of each column of `table`, inferring those that `named` leaves open."""
    roles = _assign_column_roles(table, named)
    if table.index is None:
        return roles
    return replace(roles, index=_assign_index_roles(table.index, named))


def _assign_index_roles(index: DataTable, named: Selection) -> Roles:
    """A level that changes in most rows can be a clock, and any other level labels runs."""
    levels = range(index.width)
    changing = [level for level in levels if _changes_often(index, level)]
    clocks = [[k] for k in changing if named.time is None and time_columns.is_time(index, k)]
    runs = [level for level in levels if named.run is None and level not in changing]
    return Roles([], [], clocks, [], runs)


def _assign_column_roles(table: DataTable, named: Selection) -> Roles:
    state = [table.find_column(key) for key in named.state or ()]
    images = [table.find_column(key) for key in named.images]
    clock = [table.find_column(named.time)] if named.time else []
    runs = [table.find_column(named.run)] if named.run else []
    assigned = [*state, *images, *clock, *runs]
    if repeated := [column for column in assigned if assigned.count(column) > 1]:
        raise InputError(f"[data] uses the column {table.get_label(repeated[0])} twice")
    unassigned = [column for column in range(table.width) if column not in assigned]
    numeric = [column for column in unassigned if table.is_numeric(column)]
    needed = len(numeric) in (1, named.state_width) and not state
    candidates = [column for column in unassigned if not needed or column not in numeric]

    date = _find_date_parts(table, candidates)
    candidates = [column for column in candidates if column not in date]
    timelike = [k for k in candidates if named.time is not False and time_columns.is_time(table, k)]
    titled = [
        k for k in timelike if time_columns.has_time_name(table, k) and _changes_often(table, k)
    ]
    primary = clock or [k for k in titled if table.get_title(k)]
    if primary:
        timelike = [k for k in timelike if not _is_wrapped_angle(table, k, primary[0])]
    if named.run is None:
        runs = [
            column for column in candidates if column not in timelike and _is_run(table, column)
        ]
    found, coarse = ([clock], []) if clock else _group_clocks(table, timelike)
    if date and named.time is None:
        found.append(date)
    if state:
        if empty := [column for column in state if _is_empty(table, column)]:
            raise InputError(f"{table.name}: column {table.get_label(empty[0])} is empty")
        return Roles(state, images, found, coarse, runs)

    state = [column for column in numeric if column not in (*date, *timelike, *runs)]
    notes: list[str] = []
    if named.time is not False and not images:
        if not needed and not primary:
            uneven = [column for column in state if time_columns.is_uneven_time(table, column)]
            state = [column for column in state if column not in uneven]
            found += [[column] for column in uneven]
        if len(state) == 1 and not found and _is_only_time(table, state[0]):
            found, state = [state], []
        notes = [
            _format_monotonic_note(table, k) for k in state if time_columns.is_monotonic(table, k)
        ]
    notes += [
        f"{table.name}: column {table.get_label(column)} is empty, and is left out"
        for column in unassigned
        if _is_channel_name(table.get_title(column)) and _is_empty(table, column)
    ]
    if not state:
        raise _make_no_state_error(table, [column for each in found for column in each] + coarse)
    return Roles(state, images, found, coarse, runs, tuple(notes))


def _is_wrapped_angle(table: DataTable, column: int, clock: int) -> bool:
    """Return whether `column` has no time name, and decreases where `clock` increases."""
    if not table.is_numeric(column) or time_columns.has_time_name(table, column):
        return False
    steps = np.diff(time_columns.read_sample(table, column))
    if (steps[steps > 0] == 1).all():  # A counter, such as the day of the year.
        return False
    restarts = np.diff(time_columns.read_sample(table, clock)) < 0
    return bool(((steps < 0) & ~restarts).any())


def _is_only_time(table: DataTable, column: int) -> bool:
    """Return whether the one column of numbers is the times of a channel that holds none."""
    if len(table.row_numbers) < 5:
        return False
    if time_columns.has_time_name(table, column):
        return timestamps.measure_monotonicity(time_columns.read_sample(table, column)) >= 0.9
    return table.width > 1 and time_columns.is_uneven_time(table, column)


def _format_monotonic_note(table: DataTable, column: int) -> str:
    return (
        f"{table.name}: column {table.get_label(column)} is read as a coordinate, but it is "
        "monotonic; if it holds times, list the state under columns"
    )


def _is_channel_name(title: str) -> bool:
    return title[:1].isalpha() and not _OPTIONAL_TITLES.fullmatch(normalize_title(title))


def _is_empty(table: DataTable, column: int) -> bool:
    return not table.is_numeric(column) and not any(table.read_strings(column))


def _make_no_state_error(table: DataTable, clock_columns: list[int]) -> InputError:
    facts = [f"column {table.get_label(column)} holds times" for column in clock_columns[:4]]
    for column in range(min(table.width, 8)):
        if column in clock_columns or table.is_numeric(column):
            continue
        string = next(filter(None, table.read_strings(column)), None)
        content = "is empty" if string is None else f"holds text such as {string[:30]!r}"
        facts.append(f"column {table.get_label(column)} {content}")
    because = f" ({', '.join(facts)})" if facts else ""
    return InputError(
        f"{table.name} has no column that looks like the state{because}; if there is one, state "
        "columns"
    )


def _group_clocks(table: DataTable, columns: list[int]) -> tuple[list[list[int]], list[int]]:
    """Return the clocks and the coarse times in `columns`. A date and a time of day are one."""
    found = []
    textual = [column for column in columns if not table.is_numeric(column)]
    if (
        len(textual) == 2
        and timestamps.parse_timestamps(table.join_strings(textual, 20)) is not None
    ):
        found, columns = [textual], [column for column in columns if column not in textual]
    changing = [column for column in columns if _changes_often(table, column)]
    coarse = [column for column in columns if column not in changing]
    return found + [[column] for column in changing], coarse


def _changes_often(table: DataTable, column: int) -> bool:
    """Return whether a time column changes in most rows, unlike the year of a monthly series."""
    strings = np.array(table.read_strings(column, time_columns.SAMPLE_ROWS), dtype=object)
    return len(strings) > 1 and bool(np.mean(strings[1:] != strings[:-1]) > 0.6)


def _is_run(table: DataTable, column: int) -> bool:
    if not _RUN_NAME.fullmatch(normalize_title(table.get_title(column))):
        return False
    return (
        not table.is_numeric(column)
        or not _changes_often(table, column)
        or _is_label(table, column)
    )


def _is_label(table: DataTable, column: int) -> bool:
    strings = table.read_strings(column, time_columns.SAMPLE_ROWS)
    return 4 * len(set(strings)) <= len(strings) and all(string.isdigit() for string in strings)


def _find_date_parts(table: DataTable, columns: list[int]) -> list[int]:
    """Return the columns of year, month and so on, by name or else by their values and order."""
    numeric = [column for column in columns if table.is_numeric(column)]
    by_name = {normalize_title(table.get_title(column)): column for column in numeric}
    parts = [by_name[name] for name in takewhile(by_name.__contains__, _CALENDAR)]
    if len(parts) > 1 or len(numeric) < 2:
        return parts if len(parts) > 1 else []
    parts = []
    for column, (low, high) in zip(numeric, ((1_000, 3_000), (1, 12), (1, 31)), strict=False):
        sample = time_columns.read_sample(table, column)
        if not ((sample >= low) & (sample <= high) & (sample % 1 == 0)).all():
            break
        parts.append(column)
        if len(parts) > 1:
            days = timestamps.combine_date_parts(
                [time_columns.read_sample(table, part) for part in parts]
            )
            if timestamps.measure_regularity(days) >= 0.7:
                return parts
    return []
