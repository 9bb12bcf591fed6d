"""Open a data file of any supported format, or an array, as tables."""

import io
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rigorous.core.errors import InputError
from rigorous.timeseries.array_table import ArrayTable, split_orbits
from rigorous.timeseries.decoding import decode_chunks, read_chunks
from rigorous.timeseries.instruments import HEAD_LINES, remove_settings, transpose_lines
from rigorous.timeseries.matlab import read_matlab
from rigorous.timeseries.table import DataTable, ReadLimits, ReadOptions
from rigorous.timeseries.text_table import TextTable
from rigorous.timeseries.workbooks import read_workbook_lines

MAX_FILE_SIZE = 2**30
_BYTES_PER_LONG_LINE_CHARACTER = 20
_MIN_PLACEHOLDER_SIZE = 0x7FFF0000
"""A recorder that cannot seek writes about 2^31 or 2^32 in place of the size of a .wav file."""
_SIGNATURES = {
    "xlsx": (b"PK\x03\x04",),
    "wav": (b"RIFF", b"RIFX", b"RF64"),
    "mat": (b"MATLAB ",),
}
_UNSUPPORTED_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls or encrypted workbook; save it as .xlsx or CSV",
    b"\x89HDF": "an HDF5 file; save the series as CSV or .npy",
    b"TDSm": "a TDMS file; export it as .lvm or CSV",
}


def read_file_tables(path: Path, options: ReadOptions) -> list[DataTable]:
    """Return the table in `path`, or one for each orbit of a three-dimensional array.

    Raises:
        InputError: The file is unreadable or ambiguous, or `options` do not apply to its format.
        OutOfBudget: Reading exceeds `options.limits`.
    """
    name = path.name
    with closing(read_chunks(path, MAX_FILE_SIZE)) as remaining:
        head = next(remaining, b"")
        chunks = chain([head], remaining)
        file_format = _detect_format(head, name)
        if options.sheet is not None and file_format != "xlsx":
            raise InputError(f"[data] sheet applies only to .xlsx workbooks, and {name} is not one")
        if options.variables and file_format != "mat":
            raise InputError(f"[data] variable applies only to MATLAB files, and {name} is not one")
        if file_format == "text":
            lines = _split_lines(
                decode_chunks(chunks, name, options.encoding), name, options.limits
            )
            lines, options = remove_settings(lines, name, options)
            return [_read_text_table(lines, name, options, "line")]
        content = io.BytesIO()
        for chunk in chunks:
            options.limits.reserve_bytes(len(chunk), name)
            content.write(chunk)
    content.seek(0)
    if file_format == "xlsx":
        lines = iter(read_workbook_lines(content, name, options))
        return [_read_text_table(lines, name, replace(options, delimiter="\t"), "row")]
    if file_format == "mat":
        return [ArrayTable(read_matlab(content.getvalue(), name, options), name, options)]
    try:
        array = np.load(content, allow_pickle=False) if file_format == "npy" else _read_wav(content)
    except Exception as error:  # A corrupt header can raise nearly any exception.
        raise InputError(
            f"{name} is not a usable .{file_format} file: {str(error)[:200]}"
        ) from None
    return read_array_tables(array, name, options)


def read_array_tables(source: object, name: str, options: ReadOptions) -> list[DataTable]:
    """Return one table for each orbit in `source`, an array or a list of arrays."""
    orbits = split_orbits(source, name)
    if len(orbits) == 1:
        return [ArrayTable(orbits[0], name, options)]
    return [ArrayTable(orbit, f"{name}[{k}]", options) for k, orbit in enumerate(orbits)]


def _detect_format(head: bytes, name: str) -> str:
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if b"\0" not in head[:4096]:
        return "text"
    for file_format, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return file_format
    for signature, description in _UNSUPPORTED_FORMATS.items():
        if head.startswith(signature):
            raise InputError(f"{name} is {description}")
    # MATLAB 4 has no signature.
    return "mat" if name.lower().endswith(".mat") else "text"


def _split_lines(texts: Iterator[str], name: str, limits: ReadLimits) -> Iterator[str]:
    pending: list[str] = []
    for text in texts:
        *lines, remainder = text.split("\n")
        if lines:
            lines[0] = "".join([*pending, lines[0]])
            pending.clear()
        else:
            limits.reserve_bytes(_BYTES_PER_LONG_LINE_CHARACTER * len(text), name)
        pending.append(remainder)
        yield from lines
    yield "".join(pending)


def _read_text_table(lines: Iterator[str], name: str, options: ReadOptions, unit: str) -> DataTable:
    head = list(islice(lines, HEAD_LINES))
    transposed = transpose_lines(head, name, options.delimiter) if len(head) < HEAD_LINES else None
    if transposed is None:
        return TextTable(chain(head, lines), name, options, unit)
    table = TextTable(iter(transposed), name, replace(options, delimiter="\t"), "field")
    if table.width > 1:
        table.notes = (f"{name}: each of its {table.width} long {unit}s is read as a column",)
    return table


def _read_wav(content: io.BytesIO) -> object:
    from scipy.io import wavfile

    header = content.read(8)
    content.seek(0)
    is_streamed = (
        header[:4] == b"RIFF" and int.from_bytes(header[4:], "little") >= _MIN_PLACEHOLDER_SIZE
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        samples = wavfile.read(content)[1]
    if not is_streamed and any("EOF" in str(warning.message) for warning in caught):
        raise ValueError("it is shorter than its header says")
    return samples
