"""The claim `trajectory`."""

import math
from dataclasses import dataclass
from fractions import Fraction

from rigorous.certificate.claims import Claim
from rigorous.certificate.encoding import Json
from rigorous.core.exact import Box, Interval


@dataclass(frozen=True)
class TrajectoryClaim(Claim):
    """The solution from `start` at the time 0 lies in `box` after `duration`."""

    kind = "trajectory"
    start: tuple[str, ...]
    duration: str
    box: Box

    def encode(self, angles: tuple[int, ...]) -> Json:
        """Return the claim as JSON. `angles` is ignored, since `box` is already in radians."""
        return super().encode(())


def round_side_outward(side: Interval, digits: int) -> Interval:
    """Round `side` outward to one decimal place more than `digits`.

    A small value keeps further places, up to `digits` significant ones, if `side` determines them.
    """
    low, high = side
    magnitude = max(low, -high)
    decimals = digits
    if magnitude > 0:
        leading_zeros = -_floor_log10(magnitude) - 1
        known_decimals = -_floor_log10(high - low) - 2
        decimals = max(digits, min(digits + leading_zeros, known_decimals))
    unit = Fraction(1, 10 ** (decimals + 1))
    return math.floor(low / unit) * unit, math.ceil(high / unit) * unit


def _floor_log10(value: Fraction) -> int:
    return math.floor(math.log10(value.numerator) - math.log10(value.denominator))
