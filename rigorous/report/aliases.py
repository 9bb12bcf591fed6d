"""Type aliases for certificate data."""

from typing import Any

Json = dict[str, Any]
StringBox = list[list[str]]
"""The lower and upper endpoint of each side, as the exact strings of a certificate."""
Rows = list[tuple[str, str]]
"""The (name, value) rows of a two-column table."""
