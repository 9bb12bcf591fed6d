"""The claims `periodic-orbit`, `unique-orbit` and `orbit-count`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from rigorous.certificate.claims import Claim, ReturnTimes, merge_orbit_boxes, require_equal
from rigorous.core.exact import Box, Interval, Periods

type Rectangle = dict[str, Interval]
"""The `real` and the `imaginary` part of a complex number."""


@dataclass(frozen=True)
class PeriodicOrbitClaim(Claim):
    """An orbit of least period `period` visits the `boxes` in order; for a flow, in `time`."""

    kind = "periodic-orbit"
    period: int
    boxes: list[Box]
    time: Interval | None = field(default=None, kw_only=True)

    @classmethod
    def merge(cls, claims: Sequence[Self], periods: Periods) -> Self:
        require_equal([claim.period for claim in claims])
        boxes = merge_orbit_boxes([claim.boxes for claim in claims], periods)
        return replace(claims[0], boxes=boxes)

    def with_return_times(self, times: ReturnTimes) -> Self:
        return replace(self, time=times.enclose_period(self.boxes))


@dataclass(frozen=True)
class UniqueOrbitClaim(PeriodicOrbitClaim):
    """The same orbit is the only one in its boxes, and has this stability and these multipliers."""

    kind = "unique-orbit"
    stability: str
    multipliers: list[Rectangle] | None

    @classmethod
    def merge(cls, claims: Sequence[Self], periods: Periods) -> Self:
        stabilities = {claim.stability for claim in claims}
        stability = stabilities.pop() if len(stabilities) == 1 else "undecided"
        spectra = [claim.multipliers for claim in claims if claim.multipliers]
        multipliers = None
        if len(spectra) == len(claims):
            multipliers = list(map(_compute_hull, zip(*spectra, strict=True)))
        return replace(super().merge(claims, periods), stability=stability, multipliers=multipliers)


@dataclass(frozen=True)
class OrbitCountClaim(Claim):
    """Exactly `count` orbits of least period `period` lie in `box`."""

    kind = "orbit-count"
    period: int
    box: Box
    count: int


def _compute_hull(rectangles: Sequence[Rectangle]) -> Rectangle:
    return {
        part: (min(each[part][0] for each in rectangles), max(each[part][1] for each in rectangles))
        for part in rectangles[0]
    }
