"""The base class of claims. Each goal's package defines the claims that it proves."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any, ClassVar, Protocol, Self

from rigorous.certificate.encoding import Json, encode_value
from rigorous.certificate.systems import convert_to_radians
from rigorous.core.boxes import compute_hull
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box, Interval, Periods


class ReturnTimes(Protocol):
    """Bounds on the return time of a flow's map, valid on every part of one proof family."""

    def bound_longest(self) -> Fraction:
        """Return an upper bound on every return time."""

    def enclose_period(self, boxes: Sequence[Box]) -> Interval | None:
        """Return the total time of one return from each box, or None if the step is fixed."""


@dataclass(frozen=True)
class Claim:
    """A claim with exact numbers. Its fields are the keys of the claim in a certificate.

    A field whose default is None is left out when it is None. Fields named `box`, `boxes` or
    `region`, at any depth, are in the coordinates of the proof.
    """

    kind: ClassVar[str]
    parameters: dict[str, Interval] | None = field(default=None, kw_only=True)
    """The part of the system's parameter box on which the claim holds; None for all of it."""

    @classmethod
    def merge(cls, claims: Sequence[Self], periods: Periods) -> Self:
        """Return the strongest claim implied by each of `claims`, one per parameter subbox.

        Args:
            claims: The claims proved on the parts of the parameter box.
            periods: The period of each coordinate, or None where it is not periodic.

        Raises:
            NotProved: If no claim holds throughout. By default the claims must be equal.
        """
        return require_equal(claims)

    def with_return_times(self, times: ReturnTimes) -> Self:
        """Return the claim with its time bounds, given a flow's return `times`."""
        return self

    def encode(self, angles: tuple[int, ...]) -> Json:
        """Return the claim as JSON, with the coordinates numbered in `angles` in radians."""
        values = {
            # A trailing underscore escapes a Python keyword, as in `from_`.
            entry.name.removesuffix("_"): getattr(self, entry.name)
            for entry in sorted(fields(self), key=lambda entry: entry.default is None)
            if entry.default is not None or getattr(self, entry.name) is not None
        }
        encoded: Json = encode_value(_convert_angles({"kind": self.kind} | values, angles))
        return encoded


def require_equal[Value](values: Sequence[Value]) -> Value:
    """Return the common value of a field across parameter subboxes, or raise NotProved."""
    if any(value != values[0] for value in values):
        raise NotProved(
            "the index is not the same throughout the parameter range, so a bifurcation lies in it",
            "use a narrower range",
        )
    return values[0]


def merge_orbit_boxes(orbits: Sequence[Sequence[Box]], periods: Periods) -> list[Box]:
    """Return, for each point of a cycle, the hull of its boxes in all of `orbits`."""
    return [compute_hull(boxes, periods) for boxes in zip(*orbits, strict=True)]


def _convert_angles(value: Any, angles: tuple[int, ...], key: str = "") -> Any:
    if key in ("box", "region"):
        return convert_to_radians(value, angles)
    if key == "boxes":
        return [convert_to_radians(box, angles) for box in value]
    if isinstance(value, dict):
        return {name: _convert_angles(item, angles, name) for name, item in value.items()}
    return [_convert_angles(item, angles) for item in value] if isinstance(value, list) else value
