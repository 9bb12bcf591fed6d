"""The interface between the goals and the enclosure methods."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from rigorous.certificate.cells import build_index_part
from rigorous.certificate.claims import Claim
from rigorous.certificate.encoding import Json
from rigorous.certificate.parts import ProofPart
from rigorous.conley.enclosure.base import Enclosure
from rigorous.conley.index.conley_index import ConleyIndexMap
from rigorous.conley.index.cover import Cover
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box, Interval, Periods, Point
from rigorous.core.ragged import Floats
from rigorous.numerics.systems.base import KnownMap
from rigorous.numerics.systems.samples import DataSystem
from rigorous.runtime.budget import Budget
from rigorous.runtime.executor import Executor
from rigorous.search.method import Method

MAX_ORBITS = 2000
"""The search for one period stops at this number of orbits."""


@dataclass(eq=False)
class Strategy(ABC):
    """Provides approximate orbits and enclosures for one parameter box. It is picklable."""

    system: KnownMap | DataSystem
    method: Method
    budget: Budget
    ranges: dict[str, Interval] = field(default_factory=dict)
    """This strategy's subinterval of each parameter range."""

    @property
    def periods(self) -> Periods:
        return self.system.periods

    @property
    @abstractmethod
    def size(self) -> float:
        """The width of the domain or of the data."""

    @abstractmethod
    def find_orbits(
        self, period: int, near: Point | None, required_count: int = MAX_ORBITS
    ) -> list[Floats]:
        """Return a nonempty list of approximate orbits, best first, each with one point per row.

        Args:
            period: The least period.
            near: If given, the orbits are sorted by distance from it and start at their nearest
                point.
            required_count: Without `near`, the search may stop at this number of orbits.

        Raises:
            NotProved: If none is found, with the likely reason.
        """

    @abstractmethod
    def generate_local_enclosures(self, orbit: Floats) -> Iterator[Enclosure]:
        """Yield at least one enclosure that may isolate `orbit`, in order of preference."""

    @abstractmethod
    def generate_covers(self, region: Box | None, executor: Executor) -> Iterator[Cover]:
        """Yield at least one cover of `region`, or of the whole domain, from coarse to fine.

        Raises:
            NotProved: If no cover can be built.
        """

    @abstractmethod
    def linearize_at(self, points: Floats) -> tuple[Floats, Floats]:
        """Estimate the image and the Jacobian at each row of `points`."""

    def estimate_multiplier_moduli(self, orbit: Floats) -> Floats:
        """Estimate the moduli of the Floquet multipliers of `orbit`."""
        with np.errstate(all="ignore"):
            monodromy = reduce(np.matmul, self.linearize_at(orbit)[1][::-1])
        result: Floats = np.abs(np.linalg.eigvals(np.nan_to_num(monodromy)))
        return result

    def require_images(self) -> None:
        """Raise NotProved if the map seems to be undefined throughout its domain."""
        return

    def build_proof_part(
        self, enclosure: Enclosure, index: ConleyIndexMap, claims: list[tuple[Claim, Json]]
    ) -> ProofPart:
        """Encode the proof of `claims` by `index`. Raises NotProved if a hypothesis fails."""
        return build_index_part(self.ranges, enclosure, index, claims)

    def with_advice(self, failure: NotProved) -> NotProved:
        """Return `failure`, the final error of the search, with advice for the user."""
        return failure

    def bisect_parameters(self) -> tuple[Strategy, ...]:
        """Return the strategies for the halves of the parameter box; none if it is too small."""
        return ()

    def continue_orbit(self, orbit: Floats) -> Floats:
        """Continue `orbit`, found at nearby parameter values, to those of this strategy."""
        return orbit
