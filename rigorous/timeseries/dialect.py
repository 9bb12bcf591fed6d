"""Choose the delimiter and the decimal mark together, and refuse text that has two readings.

A comma or a space can separate fields or be part of a number, so neither choice stands alone.
"""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from rigorous.core.errors import InputError
from rigorous.timeseries.decimals import parse_decimal

WHITESPACE = " "
NumberedLines = dict[int, str]
"""Lines by their numbers from 1."""

_DECIMAL_COMMA = re.compile(r"[+−-]?[0-9]+(?:\.[0-9]{3})*(?:,[0-9]+)?(?:[eEdD][+-]?[0-9]+)?")
_CERTAIN_DECIMAL_COMMA = re.compile(r"^[−-]0,|,0[0-9]|[eEdD]")
_THOUSANDS = re.compile(r"[+−-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPACED_THOUSANDS = re.compile(r"[+−-]?[0-9]{1,3}(?:[^\S\t][0-9]{3})*(?:[.,][0-9]+)?")
_TWO_NUMBERS = re.compile(r"(?:^|\t) *[-+]?[0-9.,]+(?:[eEdD][-+]?[0-9]+)? +[-+]?[0-9.]")


@dataclass(frozen=True)
class Dialect:
    """With `has_grouping`, the mark that is not `decimal` is known to separate thousands."""

    delimiter: str
    decimal: str = "."
    has_grouping: bool = False

    def split_line(self, line: str) -> list[str]:
        """Return the fields of `line`, without their quotes."""
        if '"' not in line:
            return line.split(None if self.delimiter == WHITESPACE else self.delimiter)
        if self.delimiter == WHITESPACE:
            line = line.strip().expandtabs(1)
        try:
            return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"cannot split the line {line[:40]!r}: {error}") from None

    def parse_number(self, field: str) -> tuple[int, int] | None:
        """Return the mantissa and the exponent of `field`, or None if it is not a number."""
        return parse_decimal(field, self.decimal, self.has_grouping)


def detect_dialect(
    lines: NumberedLines, name: str, delimiter: str | None, decimal: str | None
) -> Dialect:
    """Return the dialect of `lines`, keeping `delimiter` and `decimal` where they are given.

    Raises:
        InputError: The lines of the file `name` are ambiguous.
    """
    first = next((k for k, line in lines.items() if re.match(r'[\s"+−.-]*[0-9]', line)), 0)
    header = next((line for k, line in reversed(lines.items()) if k < first), "")
    has_number = re.compile(r"(?<![\w.])[.]?[0-9]").search
    body = {k: line for k, line in lines.items() if k >= first and has_number(line)}
    delimiter = delimiter or _choose_delimiter(body, header, name, decimal)
    if decimal:
        return Dialect(delimiter, decimal, has_grouping=True)
    return Dialect(delimiter, _choose_decimal_mark(body, Dialect(delimiter), name))


def _choose_delimiter(body: NumberedLines, header: str, name: str, decimal: str | None) -> str:
    body = {k: re.sub(r'"[^"]*"', "0", line) for k, line in body.items()}
    lines = list(body.values())
    for mark in ";|":
        if 2 * sum(mark in line for line in lines) > len(lines):
            return mark
    if 2 * sum("\t" in line for line in lines) > len(lines) and ",\t" not in "\n".join(lines):
        return WHITESPACE if _is_tab_padded(lines) else "\t"
    if _has_spaced_thousands(body, header, name):
        return "\t"
    with_commas = {k: line.strip() for k, line in body.items() if "," in line}
    ambiguous = {k: line for k, line in with_commas.items() if _allows_decimal_comma(line)}
    if not ambiguous or 10 * len(ambiguous) < 9 * len(with_commas):
        return "," if with_commas and 2 * len(with_commas) >= len(lines) else WHITESPACE
    if decimal:
        return "," if decimal == "." else WHITESPACE
    if any(len(line.split()) > 1 for line in ambiguous.values()):
        return WHITESPACE
    if header.count(",") == 1 and ", " not in header:
        return ","
    if any(_CERTAIN_DECIMAL_COMMA.search(line) and "." not in line for line in ambiguous.values()):
        return WHITESPACE
    if re.fullmatch(r"\s*\w+(, \w+)?\s*", header):
        return "," if "," in header else WHITESPACE
    number, line = next(iter(ambiguous.items()))
    raise InputError(
        f"{name}, line {number}: {line[:40]!r} could be two columns or one number with a decimal "
        'comma; state delimiter = "," or decimal = ","'
    )


def _allows_decimal_comma(line: str) -> bool:
    if re.search(r"\.[0-9]+(?![0-9,.])", line):
        return False
    return all(_DECIMAL_COMMA.fullmatch(word) for word in line.split() if "," in word)


def _is_tab_padded(lines: Sequence[str]) -> bool:
    """Return whether tabs align columns as spaces do, as opposed to each ending a field."""
    if 2 * sum(bool(_TWO_NUMBERS.search(line)) for line in lines) > len(lines):
        return True
    tab_counts = Counter(line.count("\t") for line in lines)
    word_counts = Counter(len(line.split()) for line in lines)
    return max(tab_counts.values()) < max(word_counts.values())


def _has_spaced_thousands(body: NumberedLines, header: str, name: str) -> bool:
    """Return whether each line is one number such as 24 570; raise InputError if ambiguous."""
    numbers = {k: line.strip() for k, line in body.items() if not re.search(r"[^\W\d]", line)}
    grouped = {k: line.split() for k, line in numbers.items() if len(line.split()) > 1}
    if not grouped or not all(map(_SPACED_THOUSANDS.fullmatch, numbers.values())):
        return False
    if any(" " not in numbers[k] for k in grouped):  # No-break spaces never separate fields.
        return True
    leading = [int(groups[0].replace("−", "-")) for groups in grouped.values()]
    if 0 in leading or leading == list(range(1, len(numbers) + 1)):
        return False
    is_zero_padded = any(groups[-1].startswith("0") for groups in grouped.values())
    title_count = len(re.sub(r"[(\[].*?[)\]]", "", header).split())
    if title_count == 1 and is_zero_padded:
        return True
    number, groups = next(iter(grouped.items()))
    if title_count == len(groups) and len(grouped) == len(numbers) and not is_zero_padded:
        return False
    raise InputError(
        f"{name}, line {number}: {numbers[number][:40]!r} could be several columns or one number "
        'with spaces between its thousands; state delimiter = " " or, for one number, ";"'
    )


def _choose_decimal_mark(body: NumberedLines, dialect: Dialect, name: str) -> str:
    columns: dict[int, NumberedLines] = {}
    for number, line in body.items():
        for index, field in enumerate(dialect.split_line(line)[:100]):
            columns.setdefault(index, {})[number] = field.strip()
    fields = [field for column in columns.values() for field in column.values()]
    votes = {
        mark: [field for field in fields if mark in field and parse_decimal(field, mark)]
        for mark in ".,"
    }
    certain = {mark: sum(not _THOUSANDS.fullmatch(field) for field in votes[mark]) for mark in ".,"}
    if any(certain.values()):
        return max(certain, key=certain.__getitem__)
    mark = max(votes, key=lambda mark: len(votes[mark]))
    if mark == "." and dialect.delimiter != ";":
        return mark
    for column in columns.values():
        line_number = next((k for k, field in column.items() if _THOUSANDS.fullmatch(field)), None)
        has_integers = any(re.fullmatch(r"[+−-]?[0-9]{1,3}", field) for field in column.values())
        if line_number and (has_integers or (dialect.delimiter, mark) != (";", ",")):
            raise InputError(
                f"{name}, line {line_number}: the mark in {column[line_number]!r} could separate "
                "decimals "
                'or thousands; state decimal = "." or decimal = ","'
            )
    return mark
