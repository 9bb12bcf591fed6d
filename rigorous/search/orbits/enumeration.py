"""Enumerate all orbits in the domain whose period divides a given one, with proof."""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np

from rigorous.core.boxes import format_point, wrap_displacements, wrap_points
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box, Periods
from rigorous.core.ragged import Floats, Mask
from rigorous.numerics.systems.base import KnownMap
from rigorous.runtime.budget import Budget, capture_failure
from rigorous.search.orbits.exclusion import ExclusionSearch
from rigorous.search.orbits.krawczyk import (
    EnclosedOrbit,
    FixedPointPrecision,
    MultipleShooting,
    get_side_lengths,
)

_DUPLICATE_TOLERANCE = 1e-8
"""Cycles this close at every time, relative to the domain's side lengths, are identified."""
_RELATIVE_RADIUS = Fraction(1, 2**40)
_HASH_WEIGHTS = np.array([1, 0.6180339887, 0.4142135624, 0.7320508076])


class OrbitEnumeration:
    """The enumeration for `maps` and `period`. The constructor runs it, and may raise NotProved.

    Attributes:
        orbits: The orbits to which the exclusion tree refers.
        counted_orbits: Those that have least period `period` and lie in the domain, as floats.
        tree: The serialized exclusion tree, of at most about `max_entries` entries.
    """

    def __init__(
        self, maps: KnownMap, period: int, budget: Budget, max_entries: float = math.inf
    ) -> None:
        self.maps, self.period = maps, period
        self.sides = get_side_lengths(maps)
        matrix_bits = 32 + math.ceil(math.log2(self.sides.max() / self.sides.min()))
        bits = max(matrix_bits, 72 - math.floor(math.log2(self.sides.min())))
        self.precision = FixedPointPrecision(bits, matrix_bits)
        self.orbits: list[tuple[list[list[int]], list[list[int]]]] = []
        """The centers and the radii of the boxes of each orbit."""
        self.counted_orbits: list[Floats] = []
        self._float_orbits: list[tuple[Floats, Floats]] = []
        self._points_by_key: dict[int, list[tuple[int, int]]] = defaultdict(list)
        root = [maps.domain] * period
        self.tree = ExclusionSearch(maps, root, self, matrix_bits, True, budget).build_tree(
            max_entries
        )

    def identify_cycle(self, cycle: Floats) -> tuple[int, int, Floats] | NotProved:
        """Look up `cycle`, enclosing and adding its orbit if it is new; see `KnownOrbits`."""
        match = self._find_orbit(cycle)
        if match is None:
            failure = capture_failure(self._add_orbit, cycle)
            if failure:
                return failure
            match = self._find_orbit(cycle)
        return match or NotProved(f"Newton's method is unreliable near {format_point(cycle[0])}")

    def _hash_points(self, points: Floats) -> list[int]:
        """Return a locality-sensitive hash per point: identified points differ by at most 1."""
        normalized = points / self.sides
        is_periodic = [bool(period) for period in self.maps.periods]
        phases = 2 * np.pi * normalized + 1
        periodic_values = np.sin(phases) / 7
        features = np.where(is_periodic, periodic_values, normalized)
        keys: list[int] = (
            (features @ _HASH_WEIGHTS[: len(is_periodic)] // (4 * _DUPLICATE_TOLERANCE))
            .astype(np.int64)
            .tolist()
        )
        return keys

    def _compute_distances(self, first: Floats, second: Floats) -> Floats:
        return abs(wrap_displacements(first - second, self.maps.periods))

    def _find_orbit(self, cycle: Floats) -> tuple[int, int, Floats] | None:
        [key] = self._hash_points(cycle[:1])
        for nearby in (key, key - 1, key + 1):
            for orbit_index, start in self._points_by_key.get(nearby, ()):
                points, errors = self._float_orbits[orbit_index]
                times = (start + np.arange(self.period)) % len(points)
                distances = self._compute_distances(points[times], cycle)
                if (distances < _DUPLICATE_TOLERANCE * self.sides).all():
                    return orbit_index, start, errors[times] + distances
        return None

    def _add_orbit(self, cycle: Floats) -> None:
        least_period = next(
            d
            for d in range(1, self.period + 1)
            if (
                self._compute_distances(cycle, np.roll(cycle, d, axis=0))
                < _DUPLICATE_TOLERANCE * self.sides
            ).all()
        )
        guess = wrap_points(cycle[:least_period], self.maps.domain, self.maps.periods)
        orbit = self._enclose_orbit(guess, None)
        if least_period == self.period:
            counted = self._lies_inside(orbit)
            if counted is None:
                orbit, counted = self._enclose_on_boundary(guess)
            if counted:
                self.counted_orbits.append(guess)
        for start, key in enumerate(self._hash_points(guess)):
            self._points_by_key[key].append((len(self.orbits), start))
        # For a flow, the proof's points can differ from the guess by more than rounding error.
        errors = orbit.to_floats(orbit.error_bounds) + self._compute_distances(
            orbit.to_floats(orbit.points), guess
        )
        self._float_orbits.append((guess, errors))
        self.orbits.append((orbit.points, orbit.radii))

    def _enclose_orbit(self, guess: Floats, pinned: Mask | None) -> EnclosedOrbit:
        radii = [_RELATIVE_RADIUS * (high - low) for low, high in self.maps.domain]
        return MultipleShooting(self.maps, guess).enclose_orbit(radii, self.precision, pinned)

    def _lies_inside(self, orbit: EnclosedOrbit) -> bool | None:
        """Return whether `orbit` is in the domain, or None if it is too near the boundary."""
        limits = _scale_domain(self.maps.domain, self.maps.periods, self.precision.bits)
        inside = True
        for point, errors in zip(orbit.points, orbit.error_bounds, strict=True):
            for axis, (low, high) in limits.items():
                if point[axis] + errors[axis] < low - 1 or point[axis] - errors[axis] > high + 1:
                    return False
                inside &= low <= point[axis] - errors[axis] and point[axis] + errors[axis] <= high
        return inside or None

    def _enclose_on_boundary(self, guess: Floats) -> tuple[EnclosedOrbit, bool]:
        """Enclose an orbit that lies exactly in an invariant face of the domain, and locate it."""
        snapped, pinned = guess.copy(), np.zeros(guess.shape, dtype=bool)
        for axis, side in enumerate(self.maps.domain):
            for end in () if self.maps.periods[axis] else side:
                nearby = abs(guess[:, axis] - float(end)) < 1e-11 * self.sides[axis]
                snapped[nearby, axis] = float(end)
                pinned[nearby, axis] = True
        orbit = capture_failure(self._enclose_orbit, snapped, pinned)
        if isinstance(orbit, EnclosedOrbit) and (counted := self._lies_inside(orbit)) is not None:
            return orbit, counted
        raise NotProved(
            f"the orbit of period {len(guess)} through {format_point(snapped[0])} is on or too "
            "near the edge of the domain to tell whether it lies inside; move that edge a little"
        )


def _scale_domain(domain: Box, periods: Periods, bits: int) -> dict[int, tuple[int, int]]:
    """Return the nonperiodic sides of `domain` in units of 2^-bits, rounded inward."""
    return {
        axis: (math.ceil(low * 2**bits), math.floor(high * 2**bits))
        for axis, (low, high) in enumerate(domain)
        if not periods[axis]
    }
