"""Read one sheet of an .xlsx workbook, through openpyxl, as tab-separated lines."""

import io
import warnings
import zipfile
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.runtime.budget import OutOfBudget
from rigorous.timeseries.table import ReadOptions

MAX_UNPACKED_SIZE = 2**29
MAX_CELLS = 20_000_000
_SAMPLE_ROWS = 1_000


def read_workbook_lines(content: io.BytesIO, name: str, options: ReadOptions) -> list[str]:
    """Return one line for each row of the sheet `options.sheet` of the workbook `content`."""
    import openpyxl

    try:
        _check_archive(content, name)
        # openpyxl warns about styles and extensions that it discards.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(content, read_only=True, data_only=True, keep_links=False)
            return _format_rows(_select_sheet(book.worksheets, name, options.sheet), name, options)
    except InputError, OutOfBudget:
        raise
    except Exception as error:  # A corrupt archive or XML part can raise nearly any exception.
        reason = str(error)[:200]
        raise InputError(f"{name} is a damaged workbook or zip archive: {reason}") from None


def _check_archive(content: io.BytesIO, name: str) -> None:
    with zipfile.ZipFile(content) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    if "xl/workbook.xml" not in sizes:
        raise InputError(f"{name} is a zip archive, but not an .xlsx workbook; save it as CSV")
    if sum(sizes.values()) > MAX_UNPACKED_SIZE:
        raise InputError(f"{name} expands beyond the limit of {MAX_UNPACKED_SIZE >> 20} MiB")


def _select_sheet(sheets: list[Any], name: str, key: str | int | None) -> Any:
    titles = [sheet.title for sheet in sheets]
    for sheet in sheets:
        sheet.reset_dimensions()  # The stored dimensions are often wrong.
    if isinstance(key, int):
        if key > len(sheets):
            raise InputError(f"{name} has no sheet {key}: it has only {len(sheets)}")
        return sheets[key - 1]
    if key is not None:
        if key not in titles:
            raise InputError(
                f"{name} has no sheet {key!r}; {values.suggest_alternative(key, titles)}"
            )
        return sheets[titles.index(key)]
    numeric = [sheet for sheet in sheets if _has_numbers(sheet)]
    if len(numeric) > 1:
        choices = ", ".join(repr(sheet.title) for sheet in numeric[:30])
        raise InputError(f"{name} has numbers in the sheets {choices}; state sheet")
    return (numeric or sheets)[0]


def _has_numbers(sheet: Any) -> bool:
    return any(
        type(cell) in (int, float) for row in islice(sheet.values, _SAMPLE_ROWS) for cell in row
    )


def _format_rows(sheet: Any, name: str, options: ReadOptions) -> list[str]:
    lines, max_length = [], 1
    for row in sheet.values:
        lines.append("\t".join(map(_format_cell, row)).rstrip("\t"))
        options.limits.reserve_bytes(100 + 2 * len(lines[-1]), name)
        max_length = max(max_length, len(row))
        if len(lines) * max_length > MAX_CELLS:
            raise InputError(f"{name} has more than the limit of {MAX_CELLS:,} cells in a sheet")
    tab_count = max((line.count("\t") for line in lines), default=0)
    return [line and line + "\t" * (tab_count - line.count("\t")) for line in lines]


def _format_cell(cell: object) -> str:
    """Format a number as its shortest decimal, and a duration as hours:minutes:seconds."""
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
