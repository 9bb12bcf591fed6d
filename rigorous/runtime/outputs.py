"""Keep an output from replacing an input, or a file of another kind.

A kind is identified by a signature in the file's content, which every release has written.
"""

import mmap
import os
import re
import zlib
from collections.abc import Iterable
from contextlib import suppress
from enum import Enum
from pathlib import Path

from rigorous.core.errors import InputError
from rigorous.runtime.files import PathLike, check_writable, translate_os_errors, write_atomically

_GZIP_WINDOW_BITS = 31
_HEADER_SIZE = 4096


class OutputKind(Enum):
    """A kind of output file: its description, and a pattern that matches from its first byte."""

    CERTIFICATE = "a certificate", rb'\s*\{\s*"format"\s*:\s*"rigorous-certificate"'
    CHECKER = "a checker written by rigorous", rb'#![^\n]*\n"""[^\n]*checker of rigorous \d'
    HTML = "an HTML report written by rigorous", rb"(?i:<!DOCTYPE html>).*Written by rigorous \d"
    LATEX = "a LaTeX report written by rigorous", rb"% Needs \\usepackage.*\{rigorous verify\}"
    # The plots are Matplotlib's, at 130 dpi (0x13fe pixels per metre) and with no creation date.
    PNG = "a plot written by rigorous", rb"\x89PNG.{,200}Matplotlib.{,200}pHYs\0\0\x13\xfe"
    SVG = "a plot written by rigorous", rb"<\?xml(?!.{,1000}<dc:date>).{,1000}<dc:title>Matplotlib"
    PDF = "a plot written by rigorous", rb"%PDF(?!.*/CreationDate).*/Creator \(Matplotlib"
    PROBLEM = "a problem file", rb"(?m)(?=.*\[(system|data)\]).*^[ \t]*(variables|file)\s*="
    ARRAY = "a NumPy array", rb"\x93NUMPY"

    def __init__(self, description: str, signature: bytes) -> None:
        self.description = description
        self.signature = re.compile(signature, re.DOTALL)


_PLOT_KINDS = {".png": OutputKind.PNG, ".svg": OutputKind.SVG, ".pdf": OutputKind.PDF}
_REPORT_KINDS = {".html": OutputKind.HTML, ".tex": OutputKind.LATEX, **_PLOT_KINDS}


def get_plot_kind(path: PathLike) -> OutputKind:
    """Return the kind of plot that the suffix of `path` selects, or raise InputError."""
    return _get_kind_by_suffix(path, _PLOT_KINDS)


def get_report_kind(path: PathLike) -> OutputKind:
    """Return the kind of report that the suffix of `path` selects, or raise InputError."""
    return _get_kind_by_suffix(path, _REPORT_KINDS)


def _get_kind_by_suffix(path: PathLike, kinds: dict[str, OutputKind]) -> OutputKind:
    kind = kinds.get(Path(path).suffix.lower())
    if kind is None:
        *others, last = kinds
        raise InputError(
            f"cannot write {os.fspath(path)}: its name must end in {', '.join(others)} or {last}"
        )
    return kind


def is_same_file(first: PathLike, second: PathLike) -> bool:
    """Return whether `first` and `second` resolve to one path, or are hard links to one file."""
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def has_content(path: PathLike) -> bool:
    """Return whether `path` is a regular file that is not empty."""
    return os.path.isfile(path) and os.path.getsize(path) > 0


def check_output(path: PathLike, kind: OutputKind, input_paths: Iterable[PathLike] = ()) -> None:
    """Check that an output can be written without the loss of another file.

    Args:
        path: The output file.
        kind: What will be written to it.
        input_paths: The files that the command reads.

    Raises:
        InputError: `path` is not writable, is an input, or has content of another kind.
    """
    check_writable(path)
    for input_path in input_paths:
        if is_same_file(path, input_path):
            raise InputError(f"the output would overwrite the input, {os.fspath(input_path)}")
    with translate_os_errors(path):
        if has_content(path) and not _matches_signature(path, kind):
            raise InputError(
                f"cannot write {os.fspath(path)}: it exists and is not {kind.description}; "
                "remove it or choose another name"
            )


def write_output(path: PathLike, kind: OutputKind, content: bytes) -> None:
    """Write `content` to `path` atomically, unless `check_output` rejects `path` for `kind`."""
    check_output(path, kind)
    write_atomically(path, content)


def _matches_signature(path: PathLike, kind: OutputKind) -> bool:
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if kind is OutputKind.CERTIFICATE:
            with suppress(zlib.error):
                decompressor = zlib.decompressobj(_GZIP_WINDOW_BITS)
                header = decompressor.decompress(content[:_HEADER_SIZE], _HEADER_SIZE)
                return bool(kind.signature.match(header))
        return bool(kind.signature.match(content))
