"""Build the Krawczyk proof and the claim of one orbit, on one parameter box."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rigorous.certificate.encoding import Json
from rigorous.certificate.parts import ProofFamily, ProofPart
from rigorous.certificate.systems import convert_to_radians
from rigorous.checker.arithmetic.eigenvalues import Disc
from rigorous.core.boxes import inflate_box, wrap_displacements
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box, Interval
from rigorous.core.ragged import Floats
from rigorous.goals.orbits.claims import PeriodicOrbitClaim, UniqueOrbitClaim
from rigorous.goals.orbits.encoding import encode_krawczyk_proof
from rigorous.goals.orbits.multipliers import enclose_spectrum
from rigorous.numerics.systems.base import KnownMap
from rigorous.runtime.budget import Budget, OutOfBudget, capture_failure
from rigorous.search.eigenvalues import encode_disc, is_sharp
from rigorous.search.orbits.exclusion import ExclusionSearch
from rigorous.search.orbits.krawczyk import (
    EnclosedOrbit,
    MultipleShooting,
    get_side_lengths,
    use_working_bits,
)
from rigorous.search.orbits.tree import KNOWN

_MAX_EXTRA_DIGITS = 1280
_MAX_EXTRA_DIGITS_WITH_EIGENBASIS = 160
_MAX_EXTRA_DIGITS_WITH_SHARP_DISCS = 10
_RADIUS_IN_UNITS = 4


@dataclass(frozen=True, eq=False)
class _OrbitAnalysis:
    orbit: EnclosedOrbit
    boxes: list[Box]
    discs: list[Disc]
    stability: str
    eigenbasis: Json | None = None

    @property
    def is_accurate(self) -> bool:
        return self.stability != "undecided" and all(map(is_sharp, self.discs))

    @property
    def max_extra_digits(self) -> int:
        """An eigenbasis is costly, so it is recomputed only to decide the stability."""
        if self.eigenbasis is None:
            return _MAX_EXTRA_DIGITS
        if self.stability != "undecided":
            return 0
        if all(is_sharp(disc) or disc.compare_with_unit_circle() for disc in self.discs):
            return _MAX_EXTRA_DIGITS_WITH_SHARP_DISCS
        return _MAX_EXTRA_DIGITS_WITH_EIGENBASIS


def prove_existence(maps: KnownMap, guess: Floats) -> ProofPart:
    """Return the proof of a `periodic-orbit` claim for `maps` near `guess`. Raises NotProved."""
    orbit, boxes = _enclose_with_claim_boxes(
        MultipleShooting(maps, guess), _select_decimal_places(maps, None)
    )
    claim = PeriodicOrbitClaim(len(boxes), boxes)
    return _build_proof_part(maps, orbit, claim, {})


def prove_uniqueness(maps: KnownMap, guess: Floats, digits: int | None) -> ProofPart:
    """Return the proof of a `unique-orbit` claim for `maps` near `guess`, to `digits` decimals.

    `add_uniqueness_trees` must complete its support.

    Raises:
        NotProved: If the Krawczyk test fails.
    """
    shooting = MultipleShooting(maps, guess)
    decimals = _select_decimal_places(maps, digits)
    best = _analyze_orbit(shooting, decimals)
    # Interval matrix products overestimate along a long orbit; extra digits compensate for that.
    extra_digits = 10
    while (
        not maps.ranges
        and best.discs
        and not best.is_accurate
        and extra_digits <= min(best.max_extra_digits, _bound_extra_digits(shooting))
    ):
        refined = capture_failure(
            _analyze_orbit, shooting, [count + extra_digits for count in decimals]
        )
        if isinstance(refined, _OrbitAnalysis) and (
            refined.is_accurate or refined.stability != best.stability
        ):
            best = refined
        extra_digits *= 2
    multipliers = [
        dict(zip(("real", "imaginary"), disc.get_bounding_rectangle(), strict=True))
        for disc in best.discs
        for _ in range(disc.root_count)
    ]
    claim = UniqueOrbitClaim(len(guess), best.boxes, best.stability, multipliers or None)
    support: Json = {"tree": [KNOWN, 0, 0], "discs": list(map(encode_disc, best.discs))}
    if best.eigenbasis:
        support["eigenbasis"] = best.eigenbasis
    return _build_proof_part(maps, best.orbit, claim, support)


def _build_proof_part(
    maps: KnownMap, orbit: EnclosedOrbit, claim: PeriodicOrbitClaim, support: dict[str, object]
) -> ProofPart:
    bits = orbit.precision.bits, orbit.precision.matrix_bits
    part = encode_krawczyk_proof(maps.ranges, bits, (orbit.points, orbit.radii), claim, support)
    part.atlas = maps.get_used_models()
    return part


def _bound_extra_digits(shooting: MultipleShooting) -> int:
    """Bound the digits that the monodromy enclosure can lose, even for a tiny multiplier."""
    sides = shooting.sides
    jacobians = shooting.jacobians * sides / sides[:, None]
    growth = np.log10(1 + abs(jacobians).sum(axis=2).max(axis=1)).sum()
    return int(10 + 2 * len(sides) * growth)


def _select_decimal_places(maps: KnownMap, digits: int | None) -> list[int]:
    """Return the decimal places of a claimed box, per coordinate. The box is a few units wide."""
    defaults = [maps.default_digits - math.floor(math.log10(size)) for size in maps.sizes]
    return defaults if digits is None else [max(digits + 1, decimals) for decimals in defaults]


def _analyze_orbit(shooting: MultipleShooting, decimals: list[int]) -> _OrbitAnalysis:
    orbit, boxes = _enclose_with_claim_boxes(shooting, decimals)
    maps = shooting.maps
    with use_working_bits(orbit.precision.bits + 64):
        is_smooth = maps.is_smooth_on(orbit.build_boxes(orbit.radii))
    if not is_smooth:
        return _OrbitAnalysis(orbit, boxes, [], "undecided")
    orbit_spectrum = enclose_spectrum(orbit)
    stability = orbit_spectrum.classify_stability(False)
    if stability == "undecided":
        determinant = maps.find_constant_determinant()
        stability = orbit_spectrum.classify_stability(
            determinant is not None and determinant ** len(boxes) == 1
        )
    return _OrbitAnalysis(orbit, boxes, orbit_spectrum.discs, stability, orbit_spectrum.eigenbasis)


def _enclose_with_claim_boxes(
    shooting: MultipleShooting, decimals: list[int]
) -> tuple[EnclosedOrbit, list[Box]]:
    """Return the orbit enclosure and the boxes to claim, which usually lie inside the proof's."""
    units = [Fraction(10) ** -count for count in decimals]
    orbit = capture_failure(_enclose_orbit, shooting, units)
    if not shooting.maps.ranges and (isinstance(orbit, NotProved) or not _is_tight(orbit, units)):
        units = [unit / 10**10 for unit in units]
        orbit = _enclose_orbit(shooting, units)
    if isinstance(orbit, NotProved):
        raise orbit
    return orbit, [
        tuple(map(_round_claimed_interval, box, units))
        for box in orbit.build_boxes(orbit.error_bounds)
    ]


def _enclose_orbit(shooting: MultipleShooting, units: list[Fraction]) -> EnclosedOrbit:
    radii = [_RADIUS_IN_UNITS * unit for unit in units]
    return shooting.enclose_orbit(radii, shooting.select_precision(radii))


def _is_tight(orbit: EnclosedOrbit, units: list[Fraction]) -> bool:
    """Return whether every error bound of `orbit` is below half of its coordinate's unit."""
    max_errors = map(max, zip(*orbit.error_bounds, strict=True))
    scale = 1 << orbit.precision.bits
    return all(2 * error < unit * scale for error, unit in zip(max_errors, units, strict=True))


def _round_claimed_interval(side: Interval, min_unit: Fraction) -> Interval:
    """Round `side` outward to short decimal multiples of `min_unit`, with a one-unit margin."""
    low, high = side
    unit = min_unit
    while high - low > 1000 * unit:
        unit *= 10
    return (low // unit - 1) * unit, (1 - -high // unit) * unit


class _SingleKnownOrbit:
    """The `KnownOrbits` of a `unique-orbit` claim: only the orbit of the proof `part`."""

    def __init__(self, maps: KnownMap, part: ProofPart) -> None:
        scale = 1 << part.proof["bits"]
        orbit = part.proof["orbit"]
        self.points, self.radii = (
            np.array([[x / scale for x in row] for row in orbit[key]])
            for key in ("points", "radii")
        )
        self.maps = maps

    def identify_cycle(self, cycle: Floats) -> tuple[int, int, Floats] | NotProved:
        """Match `cycle` against each cyclic shift of the orbit; see `KnownOrbits`."""
        for start in range(len(cycle)):
            distances = abs(
                wrap_displacements(np.roll(self.points, -start, axis=0) - cycle, self.maps.periods)
            )
            radii = np.roll(self.radii, -start, axis=0)
            # The proof's boxes contain no other cycle. For a flow, the error of their centers is
            # that of the Taylor models.
            if (distances < np.maximum(radii, 1e-8 * get_side_lengths(self.maps))).all():
                return 0, start, radii + distances
        return NotProved("another orbit lies in them")


def _contains_boxes(part: ProofPart, boxes: list[Box]) -> bool:
    """Return whether `boxes` lie inside the boxes of `part`, in which its orbit is unique."""
    scale = 1 << part.proof["bits"]
    orbit = part.proof["orbit"]
    for box, point, radii in zip(boxes, orbit["points"], orbit["radii"], strict=True):
        for (low, high), x, radius in zip(box, point, radii, strict=True):
            if low * scale < x - radius or x + radius < high * scale:
                return False
    return True


def add_uniqueness_trees(
    maps: KnownMap, family: ProofFamily, boxes: list[Box], budget: Budget
) -> None:
    """Add to each support in `family` an exclusion tree that proves uniqueness in `boxes`.

    `boxes` are the merged boxes of the claim, for the whole parameter range of `maps`.

    Raises:
        NotProved: If other orbits cannot be excluded, or `budget` is exhausted.
    """
    # Converting a claim's angles to radians rounds them outward again.
    inflated = [inflate_box(box, Fraction(1, 1000)) for box in boxes]
    # Split positions are relative to a side, so the root must be exactly the claimed boxes.
    root = [convert_to_radians(box, maps.angles) for box in boxes]
    for part in family:
        if _contains_boxes(part, inflated):
            continue
        ranges = {k: (Fraction(a), Fraction(b)) for k, (a, b) in part.proof["parameters"].items()}
        restricted_maps = maps.restrict_parameters(ranges).with_models(part.atlas)
        known = _SingleKnownOrbit(restricted_maps, part)
        search = ExclusionSearch(
            restricted_maps, root, known, part.proof["matrix_bits"], False, budget
        )
        try:
            part.claims[0][1]["tree"] = search.build_tree()
        except NotProved as failure:
            if not maps.ranges or isinstance(failure, OutOfBudget):
                raise
            raise NotProved(
                "the orbit exists throughout the parameter range, but its uniqueness is not proved "
                f"in boxes that contain it for all those values: {failure}. Use a narrower range"
            ) from None
