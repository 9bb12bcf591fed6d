"""Deterministic serialization and compression of a certificate."""

import json
import zlib
from typing import Any

_GZIP_WBITS = 31
_BASE_MEMORY_BYTES = 150_000_000
_MEMORY_PER_FILE_BYTE = 250
_MEMORY_PER_MARK = {b",": 10, b"-": 32, b'"': 50, b"[": 100, b"{": 300}
_MAX_RATIO = 200


def serialize_certificate(certificate: dict[str, Any]) -> bytes:
    """Return `certificate` as JSON, with one line per claim and compact support and proofs."""
    entries = []
    for key, value in certificate.items():
        separators = (",", ":") if key in ("support", "proofs") else (", ", ": ")
        if isinstance(value, list):
            items = ",\n  ".join(json.dumps(item, separators=separators) for item in value)
            entries.append(f' "{key}": [\n  {items}\n ]')
        else:
            entries.append(f' "{key}": {json.dumps(value)}')
    return ("{\n" + ",\n".join(entries) + "\n}\n").encode()


def compress_certificate(text: bytes) -> bytes:
    """Gzip `text` without a timestamp, within the checker's limits on the compression ratio."""
    for strategy in (zlib.Z_DEFAULT_STRATEGY, zlib.Z_HUFFMAN_ONLY):
        compressor = zlib.compressobj(9, zlib.DEFLATED, _GZIP_WBITS, 9, strategy)
        compressed = compressor.compress(text) + compressor.flush()
        max_memory = _BASE_MEMORY_BYTES + _MEMORY_PER_FILE_BYTE * len(compressed)
        if len(text) <= _MAX_RATIO * len(compressed) and _estimate_memory(text) <= max_memory:
            break
    return compressed


def _estimate_memory(text: bytes) -> int:
    """Return the memory estimate of `text` that section 10 of the certificate format defines."""
    digit_groups = text.translate(bytes.maketrans(b"123456789", b"0" * 9)).count(b"000")
    marks = sum(size * text.count(mark) for mark, size in _MEMORY_PER_MARK.items())
    return len(text) * (6 if text.isascii() else 12) + marks + 32 * digit_groups
