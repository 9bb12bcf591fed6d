"""The [method] table of a problem, once it has been read and validated."""

from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Literal

from rigorous.core.exact import Point
from rigorous.core.points import ExactPoints
from rigorous.core.values import Table

_KEYS_WITHOUT_CELLS = ("time_limit", "memory_limit", "evidence")


@dataclass(frozen=True)
class Method:
    """How to search. None means that the prover chooses."""

    enclosure: Literal["direct", "witness"] = "direct"
    landmarks: Literal["lattice", "maxmin"] | ExactPoints = "lattice"
    spacing: Fraction | None = None
    aspect: Point | None = None
    offset: Point | None = None
    epsilon: Fraction | None = None
    delta: Fraction | None = None
    alpha: Fraction | None = None
    rule: Literal["union", "intersection"] | None = None
    max_cells: int | None = None
    time_limit: float | None = None
    memory_limit: float | None = None
    evidence: Literal["index", "coverings"] | None = None

    @property
    def has_cell_options(self) -> bool:
        """Whether any option for cells or witnesses is set. Only the Conley index uses these."""
        return replace(self, time_limit=None, memory_limit=None, evidence=None) != Method()


def reject_cell_keys(method: Method, table: Table, reason: str) -> None:
    """Raise InputError with `reason` if `table`, the source of `method`, has a key about cells."""
    allowed = _KEYS_WITHOUT_CELLS + (("enclosure",) if method.enclosure == "direct" else ())
    table.reject_keys((entry.name for entry in fields(method) if entry.name not in allowed), reason)
