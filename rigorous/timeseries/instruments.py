"""Rewrite the lines of LabVIEW, oscilloscope, Octave and transposed files as a plain table.

Settings are blanked in place, so that lines and columns keep their numbers.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from rigorous.core.errors import InputError
from rigorous.timeseries.dialect import WHITESPACE, Dialect
from rigorous.timeseries.layout import split_comment
from rigorous.timeseries.table import ReadOptions, is_transposed

HEAD_LINES = 100
_END_OF_HEADER = "***End_of_Header***"
_LABVIEW_SETTING = re.compile(r"^(Separator|Decimal_Separator)[\t,](Tab|Comma|[.,])", re.M)
_RECORD_LENGTH = re.compile(r'\s*"?Record Length"?\s*')
_SETTING_WIDTH = 3
"""A setting beside the table has a name, a value and a unit."""
_NUMBER = re.compile(r"\s*[-+−]?[.,]?[0-9][-+0-9.,eEdD]{0,500}\s*")


def remove_settings(
    lines: Iterator[str], name: str, options: ReadOptions
) -> tuple[Iterator[str], ReadOptions]:
    """Return `lines` without an instrument's settings, and `options` with those it declares."""
    head = list(islice(lines, HEAD_LINES)) or [""]
    if _RECORD_LENGTH.match(head[0]):
        head = _blank_side_settings(head)
    lines = chain(head, lines)
    if head[0].startswith("LabVIEW Measurement"):
        declared = dict(_LABVIEW_SETTING.findall("\n".join(head)))
        delimiter = options.delimiter or ("," if declared.get("Separator") == "Comma" else "\t")
        decimal = options.decimal or declared.get("Decimal_Separator")
        options = replace(options, delimiter=delimiter, decimal=decimal)
        return _blank_labview_headers(lines, name, delimiter), options
    if {"# name:", "# type:"} <= {line[:7] for line in head}:
        return _require_one_octave_variable(lines, name), options
    return lines, options


def transpose_lines(lines: Sequence[str], name: str, delimiter: str | None) -> list[str] | None:
    """Return the columns of `lines` as tab-separated rows, or None if each line is a point."""
    split_lines = [_split_long_line(split_comment(line)[0], delimiter) for line in lines]
    rows = [
        r for r in split_lines if 2 * len(list(filter(_NUMBER.fullmatch, r[:100]))) > len(r[:100])
    ]
    if not rows or not is_transposed(len(rows), min(map(len, rows))):
        return None
    if len(set(map(len, rows))) > 1:
        lengths = ", ".join(str(len(row)) for row in rows)
        raise InputError(f"{name} has a series along each line, but of unequal lengths: {lengths}")
    return [
        "\t".join(field.strip() or "NA" for field in point) for point in zip(*rows, strict=True)
    ]


def _split_long_line(line: str, delimiter: str | None) -> list[str]:
    line = line.strip(" ").removeprefix("[").removesuffix("]")
    # In "0,5 0,25" the commas are decimal marks.
    is_spaced = len(re.findall(r"[0-9] +[-+−]?[0-9]", line[:10_000])) > 1
    marks = ";|\t" if is_spaced else ";|\t,"
    delimiter = delimiter or next((mark for mark in marks if mark in line), WHITESPACE)
    return Dialect(delimiter).split_line(line.rstrip(delimiter + " "))


def _blank_labview_headers(lines: Iterator[str], name: str, delimiter: str) -> Iterator[str]:
    """Replace the file header, and the header of each segment, by comments."""
    terminator: str | None = _END_OF_HEADER
    has_titles = has_times = False
    for line in lines:
        key = line.partition(delimiter)[0].strip()
        if terminator is None and key == "***Start_Special***":
            terminator = "***End_Special***"
        elif terminator is None and re.fullmatch(r"Channels|Notes|Test_.*|UUT_.*", key):
            terminator = _END_OF_HEADER
        if terminator or not line.strip(delimiter + " ") or (key == "X_Value" and has_titles):
            # Without times, nothing shows that a segment continues the previous one.
            line = "#" if has_times else "# segment"
        elif key == "X_Value":
            has_titles = True
        else:
            has_times = bool(key)
        if key == terminator:
            terminator = None
        yield line
    if terminator:
        raise InputError(f"{name} is a LabVIEW file that ends within a header")


def _blank_side_settings(head: list[str]) -> list[str]:
    """Blank the settings that Tektronix and Siglent put to the left of each channel."""
    rows = [line.split(",") for line in head]
    if any(len(row) < _SETTING_WIDTH + 2 for row in rows[:4]):
        return head
    starts = [k for k, field in enumerate(rows[0]) if _RECORD_LENGTH.fullmatch(field)]
    blanked = {start + offset for start in starts for offset in range(_SETTING_WIDTH)}
    return [",".join("" if k in blanked else field for k, field in enumerate(row)) for row in rows]


def _require_one_octave_variable(lines: Iterator[str], name: str) -> Iterator[str]:
    variables = []
    for line in lines:
        if line.startswith("# name:"):
            variables.append(line.removeprefix("# name:").strip()[:40])
        if len(variables) > 1:
            raise InputError(
                f"{name} holds several variables ({', '.join(variables)}, ...) in Octave's text "
                "format, which is not read; in Octave, save it again with the option '-v7'"
            )
        yield line
