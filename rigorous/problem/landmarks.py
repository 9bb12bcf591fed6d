"""Read the landmarks that a user supplies, from a file or an array."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.points import ExactPoints
from rigorous.timeseries.array_table import ArrayTable
from rigorous.timeseries.series import read_points
from rigorous.timeseries.sources import read_file_tables
from rigorous.timeseries.table import DataTable, ReadOptions

_WHERE = "[method] landmarks"


def read_landmarks(value: Any, dimension: int, directory: Path) -> ExactPoints:
    """Return the distinct points of `dimension` coordinates in `value`, an array or a path.

    A path is relative to `directory`. Floats in a list mean their decimals, as in a problem file.
    """
    table = _open_table(value, directory)
    columns = [column for column in range(table.width) if table.is_numeric(column)]
    if len(columns) != dimension:
        raise InputError(
            f"{table.name} has {len(columns)} numbers in a {table.unit}, but a landmark has "
            f"{dimension} coordinates"
        )
    points, missing = read_points(table, columns)
    if missing.any():
        row = table.row_numbers[np.argmax(missing)]
        raise InputError(f"{table.name}, {table.unit} {row}: a coordinate is missing or unreadable")
    seen: dict[tuple[Any, ...], int] = {}
    for row, point in zip(table.row_numbers.tolist(), points.values.tolist(), strict=True):
        if (earlier := seen.setdefault(tuple(point), row)) != row:
            raise InputError(f"{table.name}: {table.unit}s {earlier} and {row} are the same point")
    return points


def list_landmark_paths(method: Mapping[str, Any], directory: Path) -> list[Path]:
    """Return the landmarks file, if any, that the table `method` names in `directory`."""
    value = method.get("landmarks")
    if not isinstance(value, str | os.PathLike) or value in ("lattice", "maxmin"):
        return []
    return [directory / values.parse_path(value, _WHERE)]


def _open_table(value: Any, directory: Path) -> DataTable:
    if isinstance(value, list | tuple):
        rows = values.make_list_parser(values.make_list_parser(values.parse_number))(value, _WHERE)
        return ArrayTable(rows, _WHERE, ReadOptions())
    if not isinstance(value, str | os.PathLike):
        return ArrayTable(value, _WHERE, ReadOptions())
    path = directory / values.parse_path(value, _WHERE)
    if not path.suffix and not os.path.exists(path):
        hint = values.suggest_alternative(path.name, ["lattice", "maxmin"])
        raise InputError(f"{_WHERE}: there is no file {values.format_value(path.name)}; {hint}")
    tables = read_file_tables(path, ReadOptions())
    if len(tables) > 1:
        raise InputError(f"{path.name} must hold one landmark in each row")
    return tables[0]
