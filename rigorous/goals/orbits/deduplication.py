"""Deduplicate proved orbits: keep those that the checker can distinguish by their boxes."""

from fractions import Fraction

import numpy as np

from rigorous.certificate.claims import merge_orbit_boxes
from rigorous.certificate.parts import ProofFamily
from rigorous.core.boxes import boxes_intersect, inflate_box, wrap_displacements
from rigorous.core.exact import Box, Periods
from rigorous.goals.orbits.claims import PeriodicOrbitClaim


class DistinctOrbitSet:
    """A set of pairwise distinguishable orbits of one period.

    A floating-point filter on the first coordinate selects the orbits to compare exactly.
    """

    def __init__(self, periods: Periods) -> None:
        self.periods = periods
        self.orbits: list[list[Box]] = []
        self.first_intervals = np.empty((0, 2))

    def add_if_distinct(self, family: ProofFamily) -> bool:
        """Add the orbit of `family` if it is distinct from all others; return whether it was."""
        claims = [part.get_claim(PeriodicOrbitClaim) for part in family]
        boxes = merge_orbit_boxes([claim.boxes for claim in claims], self.periods)
        intervals = np.array([box[0] for box in boxes], dtype=np.float64)
        are_distinct = (
            _differ_at_every_shift if claims[0].kind == "unique-orbit" else _have_disjoint_box
        )
        distances = self.first_intervals.mean(axis=1)[:, None] - intervals.mean(axis=1)
        distances = abs(wrap_displacements(distances[..., None], self.periods[:1])[..., 0])
        width_sums = np.ptp(self.first_intervals, axis=1)[:, None] + np.ptp(intervals, axis=1)
        near = (distances <= width_sums + 1e-14 * abs(intervals).max()).any(axis=1)
        for k in np.flatnonzero(near):
            if not are_distinct(
                _inflate_boxes(boxes), _inflate_boxes(self.orbits[k]), self.periods
            ):
                return False
        self.orbits.append(boxes)
        self.first_intervals = np.concatenate([self.first_intervals, intervals[:1]])
        return True


def _inflate_boxes(boxes: list[Box]) -> list[Box]:
    """Inflate `boxes` by more than the rounding error of converting angles to radians."""
    return [inflate_box(box, Fraction(1, 1024)) for box in boxes]


def _have_disjoint_box(first: list[Box], second: list[Box], periods: Periods) -> bool:
    return any(
        not any(boxes_intersect(box, other, periods) for other in others)
        for boxes, others in ((first, second), (second, first))
        for box in boxes
    )


def _differ_at_every_shift(first: list[Box], second: list[Box], periods: Periods) -> bool:
    """Return whether each cyclic shift of `second` has a box disjoint from its match in `first`."""
    for start in range(len(first)):
        pairs = zip(first, second[start:] + second[:start], strict=True)
        if all(boxes_intersect(a, b, periods) for a, b in pairs):
            return False
    return True
