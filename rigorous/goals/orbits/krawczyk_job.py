"""Prove an approximate periodic orbit by the Krawczyk test, on the whole parameter box."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

import numpy as np

from rigorous.certificate.parts import ProofFamily, ProofPart
from rigorous.core.boxes import format_point
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box
from rigorous.core.ragged import Floats
from rigorous.goals.orbits.claims import UniqueOrbitClaim
from rigorous.goals.orbits.krawczyk_proof import (
    add_uniqueness_trees,
    prove_existence,
    prove_uniqueness,
)
from rigorous.goals.orbits.policies import POLICIES, MapBounds, Precision
from rigorous.numerics.systems.base import KnownMap
from rigorous.runtime.budget import capture_failure
from rigorous.runtime.executor import SERIAL, Executor
from rigorous.search.jobs import Job, cover_parameter_box
from rigorous.search.strategies.base import Strategy
from rigorous.search.strategies.known_map import KnownMapStrategy

_HYPERBOLICITY_TOLERANCE = 1e-6
"""A multiplier counts as hyperbolic if its modulus differs from 1 by more than this."""


@dataclass(frozen=True, eq=False)
class KrawczykJob(Job):
    """Prove the approximate `orbit` by the Krawczyk test, with the claims of `precision`."""

    strategy: KnownMapStrategy
    orbit: Floats
    precision: Precision
    prepared: MapBounds | None = None
    """The first bounds to try, if they were computed in a batch with those of other orbits."""

    def restrict_to(self, strategy: Strategy) -> Self:
        return replace(super().restrict_to(strategy), orbit=strategy.continue_orbit(self.orbit))

    def build_proof(self, executor: Executor) -> ProofPart:
        outcomes: list[ProofPart | NotProved] = []
        policy = POLICIES[self.strategy.system.kind]
        for maps in policy.iterate_bounds(self.strategy, self.orbit, self.precision, self.prepared):
            outcome = (
                maps
                if isinstance(maps, NotProved)
                else capture_failure(self._prove_with_bounds, maps)
            )
            if isinstance(outcome, ProofPart) and _has_accurate_multipliers(outcome):
                return outcome
            outcomes.append(outcome)
            if len(outcomes) > 1 and any(isinstance(result, ProofPart) for result in outcomes):
                break
        parts = [result for result in outcomes if isinstance(result, ProofPart)]
        if not parts:
            raise next(result for result in outcomes if isinstance(result, NotProved))
        return parts[-1]

    def _prove_with_bounds(self, maps: KnownMap) -> ProofPart:
        if not self.precision.unique:
            return prove_existence(maps, self.orbit)
        part = prove_uniqueness(maps, self.orbit, self.precision.digits)
        claim = part.get_claim(UniqueOrbitClaim)
        if not self.strategy.ranges:
            self._require_digits(claim.boxes)
        undecided = claim.multipliers and claim.stability == "undecided"
        if (
            undecided
            and self.strategy.bisect_parameters()
            and _has_decidable_stability(self.strategy, self.orbit)
        ):
            raise NotProved("a narrower range would show the stability")
        return part

    def _require_digits(self, boxes: list[Box]) -> None:
        digits = self.precision.digits
        width = max(high - low for box in boxes for low, high in box)
        if digits and width * Fraction(1001, 1000) > Fraction(1, 10**digits):
            raise NotProved(
                f"the orbit through {format_point(self.orbit[0])} needs boxes {float(width):.2g} "
                "wide"
                + " to hold it for all the parameters" * bool(self.strategy.ranges)
                + f", which do not give {digits} digits"
            )

    def prove_family(self, executor: Executor = SERIAL) -> ProofFamily:
        """Return proofs that cover the parameter box, found on `executor`. Raises NotProved."""
        family = cover_parameter_box(self, executor)
        if self.precision.unique:
            claims = [part.get_claim(UniqueOrbitClaim) for part in family]
            merged = UniqueOrbitClaim.merge(claims, self.strategy.periods)
            for part in family if merged.multipliers is None else ():
                part.claims[0][1]["discs"] = []
                part.claims[0][1].pop("eigenbasis", None)
            boxes = merged.boxes
            self._require_digits(boxes)
            system = self.strategy.restricted_system
            add_uniqueness_trees(system, family, boxes, self.strategy.budget)
        return family


def prove_orbit_batch(
    strategy: KnownMapStrategy, precision: Precision, orbits: list[Floats]
) -> list[ProofFamily | NotProved]:
    """Return, for each of `orbits`, its proofs by the Krawczyk test or the failure."""
    prepared = POLICIES[strategy.system.kind].prepare_bounds(strategy, orbits, precision)
    return [
        capture_failure(KrawczykJob(strategy, orbit, precision, bounds).prove_family)
        for orbit, bounds in zip(orbits, prepared, strict=True)
    ]


def _has_accurate_multipliers(part: ProofPart) -> bool:
    """Return whether `part` claims no uniqueness, or has multipliers with a few correct digits.

    The widths are measured relative to the largest multiplier.
    """
    claim, _ = part.claims[0]
    if not isinstance(claim, UniqueOrbitClaim):
        return True
    intervals = [interval for value in claim.multipliers or () for interval in value.values()]
    largest = max((abs(endpoint) for interval in intervals for endpoint in interval), default=0)
    return bool(intervals) and all(high - low < largest / 1000 for low, high in intervals)


def is_elliptic(strategy: KnownMapStrategy, orbit: Floats) -> bool:
    """Return whether the map preserves area and `orbit` is numerically elliptic: |trace| < 2."""
    determinant = strategy.restricted_system.find_constant_determinant()
    if determinant is None or determinant ** len(orbit) != 1:
        return False
    monodromy = np.eye(2)
    with np.errstate(all="ignore"):
        for jacobian in strategy.linearize_at(orbit)[1]:
            monodromy = jacobian @ monodromy
        return bool(abs(np.trace(monodromy)) < 2 - _HYPERBOLICITY_TOLERANCE)


def _has_decidable_stability(strategy: KnownMapStrategy, orbit: Floats) -> bool:
    """Return whether `orbit` is numerically hyperbolic or elliptic at the parameter midpoint."""
    hyperbolic = (
        abs(strategy.estimate_multiplier_moduli(orbit) - 1) > _HYPERBOLICITY_TOLERANCE
    ).all()
    return bool(hyperbolic) or is_elliptic(strategy, orbit)
