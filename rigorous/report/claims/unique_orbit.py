"""Locally unique periodic orbits, with their multipliers and stability.

Enlarging a box strengthens the uniqueness claim, so the report declares any rounding of a box.
"""

from collections import Counter
from fractions import Fraction
from functools import partial
from typing import override

import numpy as np

from rigorous.core.values import MAX_DIMENSION
from rigorous.report import typeset
from rigorous.report.arrays import to_floats
from rigorous.report.base import Illustration
from rigorous.report.claims import periodic_orbit
from rigorous.report.plotting.layout import Panel
from rigorous.report.plotting.orbits import (
    draw_multipliers,
    draw_orbit_counts,
    draw_orbit_points,
    draw_orbit_profile,
    draw_orbit_stability,
)
from rigorous.report.plotting.view import Coordinates
from rigorous.report.rounding import round_interval_outward
from rigorous.report.wording import format_count

_MAX_LATEX_LENGTH = 24
_STABILITY_DEFINITIONS = {
    "sink": "A sink has all its multipliers inside the unit circle.",
    "source": "A source has all its multipliers outside the unit circle.",
    "saddle": "A saddle has multipliers inside and outside the unit circle, and none on it.",
    "elliptic": "An elliptic orbit has its multipliers on the unit circle and not real; "
    "it is not claimed to be stable.",
    "undecided": "Nothing is claimed of the stability of an undecided orbit.",
}


class UniqueOrbitReport(periodic_orbit.PeriodicOrbitReport):
    priority = 22

    def _count_by_stability(self) -> dict[str, int]:
        counts = Counter(claim["stability"] for claim in self.claims)
        return {kind: counts[kind] for kind in _STABILITY_DEFINITIONS if counts[kind]}

    def define_stability_types(self) -> str:
        """Return the definitions of the stability types that occur in the claims."""
        return " ".join(_STABILITY_DEFINITIONS[kind] for kind in self._count_by_stability())

    @override
    def format_headline(self) -> str:
        if len(self.claims) > 1:
            return f"{super().format_headline()}, each unique in its boxes"
        boxes = "its box" if self.claims[0]["period"] == 1 else "its boxes"
        kind = self.claims[0]["stability"]
        ending = "" if kind == "undecided" else f" ({kind})"
        return f"{super().format_headline()}, unique in {boxes}{ending}"

    @override
    def format_latex(self) -> list[str]:
        if len(self.claims) > 1:
            [existence] = super().format_latex()
            types = ", ".join(
                f"{kind}~{count:,}" for kind, count in self._count_by_stability().items()
            )
            uniqueness = "No other orbit of the same period visits an orbit's boxes in turn."
            return [
                f"{existence} {uniqueness} "
                f"Their types are: {types}. {self.define_stability_types()}"
            ]
        (orbit,) = self.claims
        f = self.result.system.symbol
        displayed = [[_widen_long_side(*side) for side in box] for box in orbit["boxes"]]
        exact = displayed == orbit["boxes"]
        number = "exactly one" if exact else "a" if orbit["period"] == 1 else "an"
        subject = f"orbit of least period {orbit['period']} that visits in turn"
        if orbit["period"] == 1:
            subject = "fixed point in"
        uniqueness = "" if exact else "It is the only one in the smaller boxes of the certificate. "
        kind = f"Its type is: {orbit['stability']}. {self.define_stability_types()}"
        return [
            f"${f}$ has {number} {subject}{typeset.format_boxes(displayed)}\n{uniqueness}{kind}"
        ]

    @override
    def create_illustrations(self, coordinates: Coordinates) -> list[Illustration]:
        illustrations = self._illustrate_projection(coordinates)
        if len(self.claims) == 1 and len(coordinates.names) > MAX_DIMENSION:
            illustrations.append(self._illustrate_all_coordinates(coordinates))
        return illustrations

    def _illustrate_all_coordinates(self, coordinates: Coordinates) -> Illustration:
        [claim] = self.claims
        orbit = to_floats(claim["boxes"]).mean(axis=2)
        panels: list[Panel] = [partial(draw_orbit_profile, orbit=orbit, names=coordinates.names)]
        caption = "Each curve joins the coordinates of one point of the orbit."
        if claim["multipliers"]:
            rectangles = [[each["real"], each["imaginary"]] for each in claim["multipliers"]]
            centres = to_floats(rectangles).mean(axis=2)
            panels.append(partial(draw_multipliers, multipliers=centres))
            caption += " Each multiplier is drawn at the centre of its enclosure."
        return Illustration("The orbit in all its coordinates", caption, panels, len(panels))

    def _illustrate_projection(self, coordinates: Coordinates) -> list[Illustration]:

        if len(self.claims) == 1 and self.result.certificate["system"]["kind"] == "flow":
            return []  # The phase portrait already marks its points.
        orbits = [to_floats(orbit["boxes"]).mean(axis=2) for orbit in self.claims]
        points = np.vstack(orbits)
        # A constant coordinate needs a non-zero axis range.
        scale = np.maximum(np.abs(points).max(axis=0), 1) / 2
        view = coordinates.fit_view(
            points, np.where(np.ptp(points, axis=0) < 1e-9 * scale, scale, 0)
        )
        title = f"The points of {format_count(len(orbits), 'orbit')}"
        types = [claim["stability"] for claim in self.claims]
        first = view.select_plane(coordinates.planes[0])
        panels: list[Panel] = []
        if len(orbits) > 1:
            panels.append(partial(draw_orbit_points, orbits=orbits, view=first, title=title))
        if len(orbits) == 1 or len(set(types)) > 1:
            panels.append(partial(draw_orbit_stability, orbits=orbits, types=types, view=first))
        is_counted = any(claim["kind"] == "orbit-count" for claim in self.result.verdict.claims)
        if len(orbits) > 1 and not is_counted:
            label = "orbits confirmed (there may be more)"
            panels.append(partial(draw_orbit_counts, counts=self.count_by_period(), label=label))
        caption = "A mark stands at the middle of each box."
        if len(orbits) > 1:
            caption += " In the first panel, longer periods have lighter colours."
        return [
            Illustration("The orbits", caption + coordinates.projection_note, panels, len(panels))
        ]


def _widen_long_side(low: str, high: str) -> list[str]:
    """Return [`low`, `high`], rounded outward if an endpoint exceeds `_MAX_LATEX_LENGTH`."""
    if max(len(low), len(high)) <= _MAX_LATEX_LENGTH:
        return [low, high]
    below, above = Fraction(low), Fraction(high)
    margin = max(abs(below), abs(above), Fraction(1, 10**6)) / 10**12
    return round_interval_outward(below - margin, above + margin, 2)
