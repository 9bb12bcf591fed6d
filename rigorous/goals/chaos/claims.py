"""The claim `homoclinic-orbit`."""

from dataclasses import dataclass, field, replace
from typing import Self, TypedDict

from rigorous.certificate.claims import Claim, ReturnTimes
from rigorous.core.exact import Box, Interval


class HomoclinicLoop(TypedDict):
    """A cycle of the graph with `length` edges, whose homoclinic orbit passes through `box`."""

    length: int
    box: Box


@dataclass(frozen=True)
class HomoclinicOrbitClaim(Claim):
    """A saddle visits `boxes`, and has a transversal homoclinic orbit for each of `loops`.

    All lie in a uniformly hyperbolic set in `region`. For a section, the saddle takes `time`.
    """

    kind = "homoclinic-orbit"
    period: int
    boxes: list[Box]
    unstable_dimension: int
    loops: list[HomoclinicLoop]
    region: Box
    time: Interval | None = field(default=None, kw_only=True)

    def with_return_times(self, times: ReturnTimes) -> Self:
        return replace(self, time=times.enclose_period(self.boxes))
