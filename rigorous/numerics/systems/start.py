"""The initial point that a problem may give for a map or a differential equation."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Start:
    """A point with a coordinate for every variable, including one that a section drops."""

    formulas: tuple[str, ...]
    """Exact numbers, or formulas in single-valued parameters, in the certificate's grammar."""
    estimate: tuple[float, ...]
    """The values of `formulas` in floating point. Angles are in radians."""
