"""The independent checker: the only code a sceptic has to trust. checker.md is a guide.

Section numbers, and conditions in bold, are those of docs/specification/certificate-format.md.
"""

from typing import Any

from .kernel.command import main
from .kernel.reading import decompress_certificate, parse_json
from .kernel.verify import Verdict, verify_bytes, verify_file
from .registry import load_registry

__all__ = ["Verdict", "load", "main", "verify_bytes", "verify_file"]

load_registry()


def load(data: bytes) -> Any:
    """The JSON in `data`, plain or gzipped. Raises `Rejected` if it breaks a rule or a limit."""
    return parse_json(decompress_certificate(data))
