"""Decompress files and decode their text, one chunk at a time."""

import codecs
import io
from collections import deque
from collections.abc import Generator, Iterator
from itertools import chain
from pathlib import Path

from rigorous.core.errors import InputError

_CHUNK_SIZE = 2**18
_MAX_EXPANSION = 200
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def read_chunks(path: Path, max_size: int) -> Generator[bytes]:
    """Yield the decompressed content of `path`; raise InputError beyond `max_size` bytes."""
    if path.is_file():
        # Decompressing is far cheaper than parsing, so an oversized file is refused beforehand.
        deque(_decompress_chunks(path, max_size), maxlen=0)
    yield from _decompress_chunks(path, max_size)


def _decompress_chunks(path: Path, max_size: int) -> Iterator[bytes]:
    from xopen import xopen

    try:
        stored_size = path.stat().st_size if path.is_file() else None
        limit = min(max_size, 2**20 + _MAX_EXPANSION * (stored_size or max_size))
        if (stored_size or 0) > max_size:
            raise InputError(f"{path.name} is larger than the limit of {max_size >> 20} MiB")
        size = 0
        # Given a descriptor and no file name, xopen chooses the format by content alone.
        with (
            path.open("rb") as named,
            open(named.fileno(), "rb", closefd=False) as unnamed,
            xopen(unnamed, "rb", threads=0) as stream,
        ):
            while chunk := stream.read(_CHUNK_SIZE):
                size += len(chunk)
                if size > limit:
                    raise InputError(f"{path.name} expands beyond the limit of {limit >> 20} MiB")
                yield chunk
    except InputError:
        raise
    except Exception as error:  # Each decompressor has its own exception types.
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {str(path)[:200]}: {reason}") from None


def decode_chunks(chunks: Iterator[bytes], name: str, encoding: str | None = None) -> Iterator[str]:
    """Yield the text of `chunks` with universal newlines; detect `encoding` if it is None."""
    head = next(chunks, b"")
    # A detected encoding rests on the first chunk, so a later invalid byte is escaped.
    errors = "strict" if encoding else "backslashreplace"
    encoding = encoding or _detect_encoding(head, name)
    pending = ""
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)  # Rejects codecs that are not text encodings.
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        for chunk in chain([head], chunks, [b""]):
            decoded = pending + decoder.decode(chunk, final=not chunk)
            # A line end can span two chunks. Python's csv module writes CR CR LF on Windows.
            text = decoded.rstrip("\r")
            pending = decoded[len(text) :][:100]
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            if "\0" in text:
                raise InputError(f"{name} is not a text file: it holds a NUL byte")
            # Concatenated files have inner byte-order marks, and DOS files end in Ctrl-Z.
            yield text.replace("\ufeff", "").replace("\x1a", "")
    except LookupError:
        raise InputError(f"{encoding[:40]!r} is not a known text encoding") from None
    except UnicodeError:
        raise InputError(f"{name} is not {encoding[:40]} text; correct the encoding") from None


def read_text(path: Path, max_size: int) -> str:
    """Return the text of `path`, which may have at most `max_size` bytes."""
    return "".join(decode_chunks(read_chunks(path, max_size), path.name))


def _detect_encoding(head: bytes, name: str) -> str:
    import chardet

    encoding = chardet.detect(head, include_encodings=_ENCODINGS)["encoding"]
    if encoding is None:
        raise InputError(f"{name} is not a text file: it holds NUL bytes or control characters")
    return encoding
