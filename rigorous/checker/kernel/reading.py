"""Section 1, **syntax**: unambiguous parsing of bytes as JSON, within the limits."""

import gzip
import io
import json
import re
import zlib
from itertools import accumulate
from typing import Any, NoReturn

from .limits import Rejected, Unusable

MAX_TEXT = 1 << 30
FREE_TEXT = 1 << 20
MAX_EXPANSION = 200
FREE_MEMORY = 150_000_000
MEMORY_PER_FILE_BYTE = 250
TEXT_COPIES = 6
MEMORY_PER_TOKEN = {b",": 10, b"-": 32, b'"': 50, b"[": 100, b"{": 300}  # In bytes, once parsed.
DIGITS_TO_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
MAX_NESTING = 16
MAX_DIGITS = 4000  # Python reads integers of up to 4,300 digits.
JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


def decompress_certificate(data: bytes) -> bytes:
    """Return the JSON text in `data`. Raises `Unusable` if parsing it could exhaust memory."""
    max_memory = FREE_MEMORY + MEMORY_PER_FILE_BYTE * len(data)
    max_length = min(MAX_TEXT, FREE_TEXT + MAX_EXPANSION * len(data), max_memory // TEXT_COPIES)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(max_length + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise Unusable("syntax", f"the gzip stream is damaged ({error})") from None
    if len(data) > max_length:
        raise Unusable("limit", f"the JSON text is longer than {max_length:,} bytes")
    # A wide character widens every character of its string. Only small integers are shared.
    memory = len(data) * TEXT_COPIES * (1 if data.isascii() else 2)
    memory += sum(size * data.count(token) for token, size in MEMORY_PER_TOKEN.items())
    memory += MEMORY_PER_TOKEN[b"-"] * data.translate(DIGITS_TO_ZEROS).count(b"000")
    if memory > max_memory:
        raise Unusable("limit", f"parsing the JSON could take over {max_memory:,} bytes of memory")
    return data


def parse_json(text: bytes) -> Any:
    """Parse `text`. Raises `Rejected` for duplicate keys, floats and exceeded limits."""
    if b"0" * (MAX_DIGITS + 1) in text.translate(DIGITS_TO_ZEROS):
        raise Unusable("limit", f"a number has more than {MAX_DIGITS:,} digits")
    other_bytes = bytes(set(range(256)) - set(b"[{]}"))
    brackets = JSON_STRING.sub(b"", text).translate(None, other_bytes)
    depths = accumulate(1 if bracket in b"[{" else -1 for bracket in brackets)
    if max(depths, default=0) > MAX_NESTING:
        raise Unusable("limit", f"the JSON is nested more than {MAX_NESTING} deep")
    decoder = json.JSONDecoder(
        object_pairs_hook=_build_unique_object,
        parse_float=_reject_number,
        parse_constant=_reject_number,
    )
    try:
        return decoder.decode(text.decode("utf-8"))
    except ValueError as error:
        raise Unusable("syntax", f"this is not JSON in UTF-8 ({error})") from None


def _build_unique_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = {}
    for key, value in pairs:
        if key in result:
            raise Rejected("syntax", f"the key {quote_value(key)} is repeated")
        result[key] = value
    return result


def _reject_number(number: str) -> NoReturn:
    raise Rejected("syntax", f"the JSON number {number[:40]} is not an integer")


def quote_value(value: Any) -> str:
    """Return `value` as JSON, truncated to 60 characters for an error message."""
    text = json.dumps(value)
    return text if len(text) <= 60 else text[:57] + "..."
