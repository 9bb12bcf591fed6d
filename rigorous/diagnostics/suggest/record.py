"""The user's series, as read, and the [data] keys that read it again."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Floats
from rigorous.problem.data import READING_KEYS, read_tables
from rigorous.problem.problem import Problem
from rigorous.timeseries.roles import Roles
from rigorous.timeseries.series import Series, read_series
from rigorous.timeseries.table import ColumnKey, DataTable

MAX_ANALYZED_COLUMNS = 6


@dataclass(frozen=True)
class Record:
    """`keys[k]` names column k of `readings` in a problem file, and `labels[k]` in words.

    `files` is empty if the series came as an array.
    """

    name: str
    files: tuple[Path, ...]
    settings: dict[str, Any]
    readings: Series
    keys: tuple[ColumnKey, ...]
    labels: tuple[str, ...]
    notes: tuple[str, ...]

    def to_array(self) -> Floats:
        """Return the readings, with a row of NaN at each break."""
        breaks = 1 + np.flatnonzero(np.diff(self.readings.stretch))
        return np.insert(self.readings.points.to_floats(), breaks, np.nan, axis=0)

    def build_table(self, columns: tuple[int, ...]) -> dict[str, Any]:
        """Return the [data] keys that read `columns` of the files, or else of `to_array()`."""
        if not self.files:
            return {"columns": [column + 1 for column in columns], "time": False}
        return self.settings | {"columns": [self.keys[column] for column in columns]}


def read_record(data: object, settings: Mapping[str, Any]) -> Record:
    """Read `data`, which is paths or an array, with the [data] keys in `settings`.

    Raises:
        InputError: If the data or a setting is invalid.
    """
    stated = values.Table(settings, "suggest", READING_KEYS).content
    files = _parse_paths(data)
    _refuse_problem(data, files)
    source = {"file": list(files)} if files else {"series": data}
    tables = read_tables(source | stated, Path())
    sheet, roles = tables[0]
    notes: list[str] = []
    if any(len(other.state) != len(roles.state) for _, other in tables):
        raise InputError("the series have different numbers of columns; state columns")
    chosen = _select_usable_columns(sheet, roles, notes)
    skip = values.make_integer_parser(0)(stated.get("skip", 0), "skip")
    parts = [
        read_series(each, replace(role, state=[role.state[k] for k in chosen]), skip, notes)
        for each, role in tables
    ]
    columns = [roles.state[k] for k in chosen]
    if len(tables) == len(roles.clocks) == 1 == len(roles.clocks[0]) and not roles.coarse:
        stated.setdefault("time", _get_column_key(sheet, roles.clocks[0][0]))
    return Record(
        name=sheet.name + (f" and {len(tables) - 1} more" if len(tables) > 1 else ""),
        files=tuple(Path(os.path.abspath(file)) for file in files),
        settings=stated,
        readings=_concatenate_series(parts),
        keys=tuple(_get_column_key(sheet, column) for column in columns),
        labels=tuple(_get_label(sheet, column) for column in columns),
        notes=tuple(dict.fromkeys(notes)),
    )


def _refuse_problem(data: object, files: list[Path]) -> None:
    has_equations = isinstance(data, Mapping) and isinstance(data.get("system"), Mapping)
    is_problem_file = any(file.suffix.lower() == ".toml" for file in files)
    if isinstance(data, Problem) or has_equations or is_problem_file:
        raise InputError(
            "suggest studies a series of readings, not a problem. To have a section or a domain "
            "chosen for a differential equation, leave it out of the problem and run prove"
        )


def _parse_paths(data: object) -> list[Path]:
    items = data if isinstance(data, list | tuple) else [data]
    if all(isinstance(item, str | os.PathLike) for item in items):
        return [values.parse_path(item, "the name of a data file") for item in items]
    return []


def _select_usable_columns(sheet: DataTable, roles: Roles, notes: list[str]) -> list[int]:
    """Return the state indices of columns with few missing values, which would add breaks."""
    filled = [int(np.sum(~sheet.read_numbers(column).missing)) for column in roles.state]
    usable = [k for k, count in enumerate(filled) if count >= 0.9 * max(filled)]
    chosen = usable[:MAX_ANALYZED_COLUMNS]
    if left := [sheet.get_label(column) for k, column in enumerate(roles.state) if k not in chosen]:
        notes.append(
            f"only the first {MAX_ANALYZED_COLUMNS} well-filled columns are studied, and not "
            f"{', '.join(left[:8])}{', ...' * (len(left) > 8)}; state columns to choose others"
        )
    return chosen


def _get_label(sheet: DataTable, column: int) -> str:
    label = sheet.get_label(column)
    return f"column {label}" if label.isdigit() else label


def _get_column_key(sheet: DataTable, column: int) -> ColumnKey:
    """Return the title of `column` if that identifies it, and otherwise its number."""
    title = sheet.get_title(column)
    try:
        return title if title and sheet.find_column(title) == column else column + 1
    except InputError:
        return column + 1


def _concatenate_series(parts: list[Series]) -> Series:
    """Return one series of doubles, with a break after each of `parts`."""
    stretches, start = [], 0
    for part in parts:
        stretches.append(start + part.stretch)
        start += int(part.stretch.max(initial=0)) + 1
    points = ExactPoints(np.vstack([part.points.to_floats() for part in parts]))
    return Series(points, np.concatenate([part.rows for part in parts]), np.concatenate(stretches))
