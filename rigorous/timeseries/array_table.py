"""A table made from a NumPy array, or from anything that converts to one."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.points import ExactPoints
from rigorous.timeseries.decimals import MAX_FRACTION_DIGITS, MAX_MAGNITUDE
from rigorous.timeseries.table import (
    MAX_COLUMNS,
    Column,
    DataTable,
    ReadOptions,
    is_overload_code,
    is_transposed,
)

_FLOATS = (float, np.floating)


class ArrayTable(DataTable):
    """Floats are taken at their binary value. NaN, None and masked entries are missing."""

    unit = "row"

    def __init__(self, source: Any, name: str, options: ReadOptions) -> None:
        self.name = name
        self._options = options
        titles, self._columns = _split_columns(source, name)
        self.headers = [titles] if titles else []
        self.width = len(self._columns)
        self.row_numbers = np.arange(1, len(self._columns[0]) + 1)
        self.run_starts = self.row_numbers == 1
        # Only the columns of the state and of the time are copied.
        copied_width = min(self.width, values.MAX_DIMENSION + 1)
        options.limits.reserve_rows(len(self.row_numbers), copied_width, name)
        index = getattr(source, "index", None)
        # The default index of pandas, a range, has no gaps.
        if index is not None and hasattr(index, "to_frame") and not hasattr(index, "step"):
            names = [str(level or "index") for level in index.names]
            levels = index.to_frame(index=False, name=range(len(names)) if len(names) > 1 else 0)
            self.index = ArrayTable(levels, name, ReadOptions(limits=options.limits))
            self.index.headers = [names]

    def is_numeric(self, column: int) -> bool:
        array = self._columns[column]
        if array.dtype.kind in "OU":
            return not self.read_numbers(column, 100).missing.all()
        return array.dtype.kind in "iufm"

    def read_numbers(self, column: int, limit: int | None = None) -> Column:
        array = self._columns[column][:limit]
        if array.dtype.kind == "m":
            array = array / np.timedelta64(1, "s")
        missing, array = np.ma.getmaskarray(array).copy(), np.ma.getdata(array)
        if array.dtype.kind in "OU":
            return self._convert_objects(array, missing, column, strict=limit is None)
        if array.dtype.kind not in "iuf":
            raise InputError(f"{self.name} must hold real numbers, not {array.dtype}")
        with np.errstate(over="ignore"):
            for marker in self._options.missing_numbers:
                missing |= array == (int(marker) if marker.denominator == 1 else float(marker))
            if array.dtype.kind == "f":
                array = array.astype(np.float64, copy=False)
        if array.dtype.kind != "f":
            small = int(array.min(initial=0)) >= -(2**62) and int(array.max(initial=0)) <= 2**62
            return Column(ExactPoints(array.astype(np.int64 if small else object)), missing)
        missing |= np.isnan(array) | is_overload_code(array)
        too_large = ~missing & (np.abs(array) >= 10.0**MAX_MAGNITUDE)
        if limit is None and too_large.any():
            row = int(np.argmax(too_large))
            raise InputError(
                f"{self.name}, row {row + 1}: {array[row]} is beyond the limit of "
                f"1e{MAX_MAGNITUDE}; write NaN for a missing value"
            )
        missing |= too_large
        return Column(
            ExactPoints(np.where(missing, 0.0, array) if missing.any() else array), missing
        )

    def read_strings(self, column: int, limit: int | None = None) -> list[str]:
        return ["" if _is_missing(item) else str(item) for item in self._columns[column][:limit]]

    def _convert_objects(
        self, array: NDArray[Any], missing: NDArray[np.bool_], column: int, strict: bool
    ) -> Column:
        numbers = [Fraction(0)] * len(array)
        denominator = 1
        for row, item in enumerate(array.tolist()):
            word = item if isinstance(item, str) else None
            if missing[row] or _is_missing(item) or word in self._options.missing_words:
                missing[row] = True
                continue
            where = f"{self.name}, row {row + 1}, column {self.get_label(column)}"
            try:
                as_decimal = values.parse_number(item, where)
                value = Fraction(float(item)) if isinstance(item, _FLOATS) else as_decimal
                common = lcm(denominator, value.denominator)
                if common > 10**MAX_FRACTION_DIGITS or abs(value) >= 10**MAX_MAGNITUDE:
                    raise InputError(f"{where} is too large, or needs too large a denominator")
                numbers[row], denominator = value, common
                is_overload = is_overload_code(np.array(float(value)))
                missing[row] = is_overload or as_decimal in self._options.missing_numbers
            except InputError:
                if strict:
                    raise
                missing[row] = True
        numerators = [int(value * denominator) for value in numbers]
        small = all(abs(numerator) <= 2**62 for numerator in numerators)
        exact = np.array(numerators, dtype=np.int64 if small else object)
        return Column(ExactPoints(exact, denominator), missing)


def split_orbits(source: Any, name: str) -> Sequence[Any]:
    """Return the orbits in `source`: `source` itself, or its entries if each is an orbit."""
    if isinstance(source, np.ndarray):
        return list(source) if source.ndim == 3 and len(source) else [source]
    if not isinstance(source, list | tuple) or not source or not _is_sequence(source[0]):
        return [source]
    if not all(map(_is_sequence, source)):
        raise InputError(f"{name} mixes lists and single values")
    lengths = {len(item) for item in source}
    if max(lengths) > values.MAX_DIMENSION + 1 or as_array(source[0], name).ndim > 1:
        return source
    if len(lengths) == 1 and isinstance(source[0], list | tuple):
        return [source]
    raise InputError(
        f"{name} could be a list of points or a list of short orbits; pass one array with a "
        "point in each row, or a list of such arrays"
    )


def as_array(source: Any, name: str) -> NDArray[Any]:
    """Return `source` as an array; raise InputError, naming it `name`, if it is ragged."""
    try:
        return source if isinstance(source, np.ma.MaskedArray) else np.asarray(source)
    except ValueError, TypeError:
        raise InputError(f"{name} must be an array whose rows have equal lengths") from None


def _split_columns(source: Any, name: str) -> tuple[list[str], list[NDArray[Any]]]:
    """Return the titles, if any, and the columns of an array, a record array or a data frame."""
    titles = getattr(source, "columns", getattr(getattr(source, "dtype", None), "names", None))
    if titles is not None:
        columns = [as_array(source[title], name) for title in titles]
        if not columns or any(column.ndim != 1 for column in columns):
            raise InputError(f"{name} must have distinct columns of single values")
        if len(columns[0]) == 0:
            raise InputError(f"{name} has no rows")
        return [str(title) for title in titles], columns
    array = as_array(source, name)
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(f"{name} must be an array with a point in each row, not {array.shape}")
    if array.ndim == 2 and len(array) == 1 and is_transposed(*array.shape):
        array = array[0]
    if array.ndim == 2 and array.shape[1] > MAX_COLUMNS:
        raise InputError(f"{name} has the shape {array.shape}; transpose it to have a point a row")
    return [], [array] if array.ndim == 1 else list(array.T)


def _is_sequence(item: Any) -> bool:
    return values.is_list(item) or len(getattr(item, "shape", ())) > 0


def _is_missing(item: Any) -> bool:
    return item is None or item is np.ma.masked or str(item) in ("nan", "NaT", "<NA>")
