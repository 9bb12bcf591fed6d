"""The claim `entropy`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

from rigorous.certificate.claims import Claim, ReturnTimes
from rigorous.core.exact import Periods, round_down, round_up

_RATE_DIGITS = 5


@dataclass(frozen=True)
class EntropyClaim(Claim):
    """The topological entropy is at least `lower_bound` per iterate.

    For a flow, `per_time` holds the maximum return time and the bound per unit time.
    """

    kind = "entropy"
    lower_bound: Fraction
    per_time: dict[str, Fraction] | None = None

    @classmethod
    def merge(cls, claims: Sequence[Self], periods: Periods) -> Self:
        """Return the one of `claims` with the least bound, which holds on all their ranges."""
        return min(claims, key=lambda claim: claim.lower_bound)

    def with_return_times(self, times: ReturnTimes) -> Self:
        """Return a copy with the bound per unit time, from the maximum of the return `times`."""
        longest = round_up(times.bound_longest(), _RATE_DIGITS)
        rate = round_down(self.lower_bound / longest, _RATE_DIGITS)
        return replace(self, per_time={"longest_return": longest, "lower_bound": rate})
