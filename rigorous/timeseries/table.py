"""A table of columns, from a file or an array, before any column has a role."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.points import ExactPoints
from rigorous.runtime.budget import Budget, OutOfBudget

MAX_COLUMNS = 1_000
MAX_TRANSPOSED_ROWS = values.MAX_DIMENSION + 1
"""The coordinates of a state, and the time."""
_MIN_TRANSPOSED_COLUMNS = 20

ColumnKey = int | str
"""A column's name, or its number from 1."""
# Estimates of peak memory, from parsing to the finished samples.
_BYTES_PER_ROW = 90
_BYTES_PER_FIELD = 32


@dataclass
class ReadLimits:
    """A budget, and the memory that the inputs read so far are estimated to need."""

    budget: Budget = field(default_factory=Budget.from_limits)
    reserved_bytes: float = 0

    def reserve_bytes(self, size: float, name: str) -> None:
        """Add `size` bytes for the input `name`; raise OutOfBudget if a limit is exceeded."""
        self.budget.check_time()
        self.reserved_bytes += size
        if self.reserved_bytes > self.budget.memory_limit_bytes:
            raise OutOfBudget(
                f"reading {name} needs more than the memory limit of "
                f"{self.budget.memory_limit_bytes / 1e9:.2g} GB; use fewer rows, or raise "
                "method.memory_limit"
            )

    def reserve_rows(self, row_count: int, width: int, name: str) -> None:
        """Call `reserve_bytes` for `row_count` rows of `width` fields each."""
        self.reserve_bytes(row_count * (_BYTES_PER_ROW + _BYTES_PER_FIELD * width), name)


@dataclass(frozen=True)
class ReadOptions:
    """The keys of [data] that describe the format of the input, and the limits on reading it."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing_numbers: tuple[Fraction, ...] = ()
    missing_words: tuple[str, ...] = ()
    sheet: str | int | None = None
    variables: tuple[str, ...] = ()
    limits: ReadLimits = field(default_factory=ReadLimits)


class Column(NamedTuple):
    """One number for each row, and a mask of the rows where it is only a placeholder."""

    numbers: ExactPoints
    missing: NDArray[np.bool_]

    def to_floats(self) -> NDArray[np.float64]:
        """Return the numbers as doubles, with NaN where they are missing."""
        return np.where(self.missing, np.nan, self.numbers.to_floats())


class DataTable(ABC):
    """Rows of fields.

    Attributes:
        unit: What messages call a row, such as "line".
        headers: Each line that could name the columns, the most likely first.
        row_numbers: The number of each row in its source, from 1.
        run_starts: A mask of the rows that start a run.
        index: The row labels of a pandas object, which are not among its columns.
        notes: Warnings about how the table was read.
    """

    name: str
    unit: str
    width: int
    headers: list[list[str]]
    row_numbers: NDArray[np.int64]
    run_starts: NDArray[np.bool_]
    index: DataTable | None = None
    notes: tuple[str, ...] = ()

    @abstractmethod
    def is_numeric(self, column: int) -> bool:
        """Return whether `column` holds mostly numbers."""

    @abstractmethod
    def read_numbers(self, column: int, limit: int | None = None) -> Column:
        """Return the first `limit` rows of `column`, with every non-number as missing.

        Raises:
            InputError: `limit` is None, and a field is neither a number nor a missing value.
        """

    @abstractmethod
    def read_strings(self, column: int, limit: int | None = None) -> list[str]:
        """Return the first `limit` rows of `column` as text, empty where a value is missing."""

    def join_strings(self, columns: Sequence[int], limit: int | None = None) -> list[str]:
        """Return `read_strings` of `columns` joined by spaces, empty where any is missing."""
        rows = zip(*(self.read_strings(column, limit) for column in columns), strict=True)
        return [" ".join(row) if all(row) else "" for row in rows]

    def get_title(self, column: int) -> str:
        """Return the title of `column`, or an empty string."""
        return self.headers[0][column] if self.headers else ""

    def get_label(self, column: int) -> str:
        """Return the title of `column` if it is unique, and otherwise its number from 1."""
        title = self.get_title(column)
        return title[:40] if title and self.headers[0].count(title) == 1 else str(column + 1)

    def find_column(self, key: ColumnKey) -> int:
        """Return the index of the column `key`; raise InputError unless exactly one matches."""
        if isinstance(key, int):
            if key > self.width:
                raise InputError(f"{self.name} has no column {key}: it has only {self.width}")
            return key - 1
        for normalize in (str.strip, normalize_title):
            for header in self.headers:
                found = [k for k, title in enumerate(header) if normalize(title) == normalize(key)]
                if len(found) > 1:
                    raise InputError(f"{self.name} has several columns {key!r}; give a number")
                if found:
                    return found[0]
        hint = "it has no header, so give a number from 1"
        if self.headers:
            hint = values.suggest_alternative(key, filter(None, self.headers[0]))
        raise InputError(f"{self.name} has no column {values.format_value(key)}; {hint}")


def normalize_title(title: str) -> str:
    """Return `title` in lower case and without its unit."""
    bare = re.split(r"[(\[]", unicodedata.normalize("NFKC", title))[0]
    return " ".join((bare.strip() or title).casefold().split())


def is_transposed(row_count: int, column_count: int) -> bool:
    """Return whether a table of this shape must have a point in each column."""
    if row_count == 1:
        return column_count > MAX_TRANSPOSED_ROWS
    return row_count <= MAX_TRANSPOSED_ROWS and column_count >= _MIN_TRANSPOSED_COLUMNS


def is_overload_code(numbers: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return a mask of the SCPI codes ±9.9E37 (overload) and 9.91E37 (NaN) in `numbers`.

    The tolerance covers rounding to single precision.
    """
    magnitudes = np.abs(numbers)
    return (magnitudes > 9.89999e37) & (magnitudes < 9.91001e37)


def to_common_denominator(parts: Sequence[ExactPoints]) -> tuple[list[NDArray[Any]], int]:
    """Return the values of `parts`, as all doubles or all integers, and their denominator."""
    if all(part.values.dtype.kind == "f" for part in parts):
        return [part.values for part in parts], 1
    parts = [_to_rational(part) for part in parts]
    denominator = lcm(*(part.denominator for part in parts))
    scaled = []
    for part in parts:
        array, factor = part.values, denominator // part.denominator
        if factor > 1 and array.dtype != object:
            size = max(int(array.max(initial=1)), -int(array.min(initial=0)))
            array = array.astype(object) if size * factor > 2**62 else array
        scaled.append(array * factor if factor > 1 else array)
    return scaled, denominator


def _to_rational(points: ExactPoints) -> ExactPoints:
    if points.values.dtype.kind != "f":
        return points
    numerators, denominator = ExactPoints(points.values.reshape(-1, 1)).to_integers()
    return ExactPoints(np.array(numerators, dtype=object).reshape(points.values.shape), denominator)
