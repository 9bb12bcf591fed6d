"""The claims `equilibrium` and `equilibrium-count`."""

from dataclasses import dataclass
from typing import override

from rigorous.certificate.claims import Claim
from rigorous.certificate.encoding import Json
from rigorous.core.exact import Box, Interval


@dataclass(frozen=True)
class EquilibriumClaim(Claim):
    """Exactly one equilibrium lies in `box`, whose angles are already in radians."""

    kind = "equilibrium"
    box: Box
    unstable_dimension: int | None
    eigenvalues: list[dict[str, Interval]] | None

    @override
    def encode(self, angles: tuple[int, ...]) -> Json:
        return super().encode(())


@dataclass(frozen=True)
class EquilibriumCountClaim(Claim):
    """Exactly `count` equilibria lie in the closed domain."""

    kind = "equilibrium-count"
    count: int
