"""Parse lines of text, one batch at a time, into compact columns of exact decimals."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import batched, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.timeseries import decimals
from rigorous.timeseries.layout import Layout, split_comment
from rigorous.timeseries.table import Column, DataTable, ReadOptions, is_overload_code

_HEAD_LINES = 5_000
_BATCH_FIELDS = 2**15
_BYTES_PER_STRING = 250
_BYTES_PER_BIG_INTEGER = 100
_GROUPED_NUMBER = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[.,][0-9]{3})+")
# Field codes. A positive code is an index into the table's distinct strings.
_EMPTY, _NUMBER, _MISSING = -2, -1, 0
# Line kinds.
_IGNORED, _BLANK, _SEPARATOR, _TEXT_ROW, _NUMERIC_ROW = range(5)


class TextTable(DataTable):
    """The table in `lines`. Messages call the file `name`, and each of its lines a `unit`."""

    def __init__(self, lines: Iterator[str], name: str, options: ReadOptions, unit: str) -> None:
        self.name, self.unit, self._options = name, unit, options
        head = _read_head(lines, name, options)
        self._layout = layout = Layout(head, name, options)
        self.width, self.headers = layout.width, layout.headers
        self._string_codes = {"": _EMPTY}
        batch_size = _BATCH_FIELDS // self.width
        batches = batched(chain(head[layout.first_row :], lines), batch_size, strict=False)
        parsed = [
            self._parse_batch(batch, layout.first_row + 1 + index * batch_size)
            for index, batch in enumerate(batches)
        ]
        arrays = map(np.concatenate, zip(*parsed, strict=True))
        kinds, self._mantissas, self._exponents, self._codes = arrays
        self._strings = list(self._string_codes)

        # Text below the last number is a footer.
        kinds = kinds[: len(kinds) - np.argmax(kinds[::-1] == _NUMERIC_ROW)]
        self._is_row = kinds >= _TEXT_ROW
        indices = np.flatnonzero(self._is_row)
        if len(indices) > 2 and not (self._is_row[1:] & self._is_row[:-1]).any():
            _ignore_double_spacing(kinds, indices)
        separator_counts = np.cumsum((kinds == _BLANK) | (kinds == _SEPARATOR), dtype=np.int32)
        self.run_starts = np.diff(separator_counts[indices], prepend=-1) > 0
        self.row_numbers = indices + (layout.first_row + 1)
        sample = self._codes[indices[:: 1 + len(indices) // 10_000]]
        # Numbers with ambiguous grouping must raise an error, and not be ignored as text.
        codes = np.unique(sample[sample > _MISSING]).tolist()
        grouped = [code for code in codes if _GROUPED_NUMBER.fullmatch(self._strings[code])]
        sample[np.isin(sample, grouped)] = _NUMBER
        text_counts = np.sum(sample > _MISSING, axis=0)
        self._is_numeric = np.sum(sample == _NUMBER, axis=0) >= np.maximum(1, text_counts)

    def is_numeric(self, column: int) -> bool:
        return bool(self._is_numeric[column])

    def read_numbers(self, column: int, limit: int | None = None) -> Column:
        mantissas, exponents, codes = self._get_fields(column, limit)
        if limit is None and (codes > _MISSING).any():
            row = int(np.argmax(codes > _MISSING))
            raise self._make_number_error(row, column, self._strings[codes[row]])
        missing = codes != _NUMBER
        for marker in self._options.missing_numbers:
            missing |= _match_decimals(mantissas, exponents, marker)
        large = np.flatnonzero((exponents > 0) & (exponents < decimals.MAX_MAGNITUDE))
        missing[large] |= is_overload_code(
            mantissas[large].astype(float) * 10.0 ** exponents[large].astype(float)
        )
        mantissas[missing], exponents[missing] = 0, 0
        if not decimals.fits_int64(mantissas, exponents):
            self._options.limits.reserve_bytes(_BYTES_PER_BIG_INTEGER * len(codes), self.name)
        return Column(decimals.to_exact(mantissas, exponents), missing)

    def read_strings(self, column: int, limit: int | None = None) -> list[str]:
        fields = (array.tolist() for array in self._get_fields(column, limit))
        return [
            _format_decimal(mantissa, exponent) if code == _NUMBER else self._strings[max(code, 0)]
            for mantissa, exponent, code in zip(*fields, strict=True)
        ]

    def _get_fields(self, column: int, limit: int | None) -> list[NDArray[Any]]:
        self._options.limits.budget.check_time()
        stop = self.row_numbers[:limit][-1] - self._layout.first_row
        arrays = (self._mantissas, self._exponents, self._codes)
        return [array[:stop, column][self._is_row[:stop]] for array in arrays]

    def _parse_batch(self, batch: Sequence[str], first_number: int) -> tuple[NDArray[Any], ...]:
        """Return the kind of each line, and the mantissa, exponent and code of each field."""
        self._options.limits.reserve_rows(len(batch), self.width, self.name)
        layout = self._layout
        comments: Sequence[str | None] = ()
        text = "".join(batch)
        if any(sign in text for sign in ("#", "%", "//", "!")):
            batch, comments = zip(*map(split_comment, batch), strict=True)
        rows = list(map(layout.dialect.split_line, batch))
        lengths = np.fromiter(map(len, rows), dtype=np.int32, count=len(rows))
        for index in np.flatnonzero(lengths != self.width).tolist():
            row = rows[index]
            if any(map(layout.dialect.parse_number, row[self.width :])) and not layout.is_heading(
                batch[index]
            ):
                raise InputError(
                    f"{self.name}, {self.unit} {first_number + index} has {len(row)} fields, but "
                    f"most {self.unit}s have {self.width}"
                )
            rows[index] = (row + [""] * self.width)[: self.width]
        mantissas, exponents, codes = self._parse_fields(list(chain.from_iterable(rows)))

        is_short = lengths <= layout.numeric_columns[-1]
        kinds = np.where(lengths > 1, _SEPARATOR, _BLANK).astype(np.int8)
        kinds[(codes != _EMPTY).any(axis=1)] = _TEXT_ROW
        kinds[(codes == _NUMBER).any(axis=1)] = _NUMERIC_ROW
        is_invalid = is_short | (codes[:, layout.numeric_columns] > _MISSING).any(axis=1)
        for index in np.flatnonzero(is_invalid & (kinds >= _TEXT_ROW)).tolist():
            if (codes[index] > _MISSING).any() and layout.is_heading(batch[index]):
                kinds[index] = _SEPARATOR
        for index, comment in enumerate(comments):
            if comment is not None:
                kinds[index] = _SEPARATOR if layout.is_separator_comment(comment) else _IGNORED
        # The fields of a short row could belong to other columns.
        codes[is_short[:, None] & (codes == _NUMBER)] = _MISSING
        return kinds, mantissas, exponents, codes

    def _parse_fields(self, fields: list[str]) -> list[NDArray[Any]]:
        dialect, string_codes = self._layout.dialect, self._string_codes
        mantissas, exponents, valid = decimals.parse_plain_decimals(fields, dialect.decimal)
        codes = np.full(len(fields), _NUMBER, dtype=np.int32)
        string_count = len(string_codes)
        for index in np.flatnonzero(~valid).tolist():
            field = fields[index].strip()
            if field in string_codes:
                codes[index] = string_codes[field]
            elif self._layout.is_missing(field):
                codes[index] = _MISSING
            elif number := dialect.parse_number(field):
                if abs(number[0]) >= 2**63:
                    mantissas = mantissas.astype(object, copy=False)
                mantissas[index], exponents[index] = number
            else:
                codes[index] = string_codes[field] = len(string_codes)
        size = _BYTES_PER_STRING * (len(string_codes) - string_count)
        if mantissas.dtype == object:
            size += _BYTES_PER_BIG_INTEGER // 2 * len(fields)
        self._options.limits.reserve_bytes(size, self.name)
        return [array.reshape(-1, self.width) for array in (mantissas, exponents, codes)]

    def _make_number_error(self, row: int, column: int, field: str) -> InputError:
        advice = "if it marks a missing value, list it under the key missing"
        if re.fullmatch(r"[+-]?[0-9.,]{1,40}", field):
            mark = self._layout.dialect.decimal
            advice = f'the decimal mark is taken to be "{mark}" (key decimal)'
            if _GROUPED_NUMBER.fullmatch(field):
                advice += f'; if the other mark separates thousands, state decimal = "{mark}"'
        elif re.fullmatch(r"[+-]?[0-9.]+(?:[eEdD][+-]?[0-9]+)?", field[:1000]):
            advice = (
                f"numbers must be below 1e{decimals.MAX_MAGNITUDE}, with at most "
                f"{decimals.MAX_FRACTION_DIGITS} decimal places"
            )
        return InputError(
            f"{self.name}, {self.unit} {self.row_numbers[row]}, column {self.get_label(column)}: "
            f"cannot read {values.format_value(field)} as a number; {advice}"
        )


def _read_head(lines: Iterator[str], name: str, options: ReadOptions) -> list[str]:
    """Return the first `lines`, up to the first batch in which one line in ten has a digit."""
    head: list[str] = []
    for batch in batched(lines, _HEAD_LINES, strict=False):
        options.limits.reserve_rows(len(batch), 1, name)
        head += batch
        if 10 * sum(bool(re.search("[0-9]", line)) for line in batch) >= len(batch):
            break
    return head or [""]


def _ignore_double_spacing(kinds: NDArray[np.int8], row_indices: NDArray[np.int64]) -> None:
    """Ignore the blank line after each row, if some rows are separated by only that line."""
    if np.diff(row_indices).min() == 2:
        following = row_indices[:-1] + 1
        kinds[following[kinds[following] == _BLANK]] = _IGNORED


def _format_decimal(mantissa: int, exponent: int) -> str:
    return str(mantissa * 10**exponent) if exponent >= 0 else f"{mantissa}e{exponent}"


def _match_decimals(
    mantissas: NDArray[Any], exponents: NDArray[np.int16], value: Fraction
) -> NDArray[np.bool_]:
    matches = np.zeros(len(mantissas), dtype=bool)
    for exponent in np.unique(exponents).tolist():
        expected = value / Fraction(10) ** exponent
        if expected.denominator == 1:
            matches |= (exponents == exponent) & (mantissas == expected.numerator)
    return matches
