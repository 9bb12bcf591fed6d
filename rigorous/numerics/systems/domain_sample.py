"""Orbits from random points of a flow's domain, which show its scales and where its map fails."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from rigorous.core.boxes import format_point
from rigorous.core.ragged import Floats
from rigorous.numerics.integration.floating.orbits import FloatOrbits
from rigorous.numerics.integration.taylor_solver import OrbitBatch

if TYPE_CHECKING:
    from rigorous.numerics.systems.flow import FlowSystem

SAMPLE_SIZE = 100
_REDUCED_SAMPLE_SIZE = 16
_PROBE_SIZE = 3
_MAX_CHEAP_EVALUATIONS = 3000
_MAX_CHEAP_DIMENSION = 12


class DomainSample:
    """Low-accuracy orbits of `system` at its midpoint parameters, integrated when first used."""

    def __init__(self, system: FlowSystem) -> None:
        self.system = system

    @cached_property
    def is_expensive(self) -> bool:
        """Whether an orbit takes so many steps or variables that samples must be few."""
        if self.system.dimension > _MAX_CHEAP_DIMENSION:
            return True
        probes = self.system.integrate_orbits(self._all_points[:_PROBE_SIZE], low_accuracy=True)
        return probes.evaluation_count > _MAX_CHEAP_EVALUATIONS

    @property
    def points(self) -> Floats:
        """The initial points of `orbits`."""
        return self._all_points[: _REDUCED_SAMPLE_SIZE if self.is_expensive else SAMPLE_SIZE]

    @cached_property
    def orbits(self) -> FloatOrbits:
        return self.system.integrate_orbits(self.points, low_accuracy=True)

    @cached_property
    def taylor_orbits(self) -> OrbitBatch:
        """The orbits as an atlas integrates them, which stops at any switching surface."""
        return self.system.integrate_by_taylor(self._all_points)

    def describe_failure(self) -> str | None:
        """Describe the most common failure among `orbits`, if there is any."""
        return _describe_most_common(self.points, self.orbits.reasons)

    def describe_atlas_failure(self) -> str | None:
        """Describe the most common failure among `taylor_orbits`, if there is any."""
        return _describe_most_common(self._all_points, self.taylor_orbits.reasons)

    @property
    def _all_points(self) -> Floats:
        return self.system.sample_uniform_points(SAMPLE_SIZE, seed=0)


def _describe_most_common(points: Floats, reasons: Mapping[int, str]) -> str | None:
    if not reasons:
        return None
    [(reason, _)] = Counter(reasons.values()).most_common(1)
    location = format_point(points[min(row for row in reasons if reasons[row] == reason)])
    count = f"{len(reasons)} of {len(points)} points tried in the domain"
    return f"the map cannot be evaluated at {count}, such as {location}, where {reason}"
