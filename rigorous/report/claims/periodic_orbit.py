"""Periodic orbits, each with a box for each of its points."""

from collections import Counter
from functools import partial
from typing import override

import numpy as np

from rigorous.report import typeset
from rigorous.report.aliases import Json, StringBox
from rigorous.report.arrays import to_floats
from rigorous.report.base import ClaimReport, Illustration
from rigorous.report.plotting.layout import Panel
from rigorous.report.plotting.orbits import draw_orbit_counts, draw_orbit_points
from rigorous.report.plotting.view import Coordinates
from rigorous.report.rounding import round_box_outward
from rigorous.report.wording import format_count


class PeriodicOrbitReport(ClaimReport):
    priority = 20
    template = "claims/periodic_orbit.html"

    def count_by_period(self) -> dict[int, int]:
        """Return the number of claimed orbits of each period, in ascending order of period."""
        return dict(sorted(Counter(claim["period"] for claim in self.claims).items()))

    @override
    def format_headline(self) -> str:
        if len(self.claims) > 1:
            return f"At least {len(self.claims):,} distinct periodic orbits"
        period = self.claims[0]["period"]
        return "A fixed point" if period == 1 else f"An orbit of least period {period}"

    @override
    def format_latex(self) -> list[str]:
        f = self.result.system.symbol
        if len(self.claims) > 1:
            counts = self.count_by_period().items()
            count_list = ", ".join(f"{count:,} of period~{period}" for period, count in counts)
            return [
                f"${f}$ has at least {len(self.claims):,} distinct periodic orbits: {count_list}. "
                "These are least periods. The certificate gives a box for each point."
            ]
        (orbit,) = self.claims
        boxes = typeset.format_boxes(round_orbit_boxes(orbit))
        if orbit["period"] == 1:
            return [f"${f}$ has a fixed point in{boxes}"]
        return [f"${f}$ has an orbit of least period {orbit['period']} that visits in turn{boxes}"]

    @override
    def get_box_transitions(self, claim: Json) -> list[tuple[StringBox, StringBox]]:
        return pair_successive_boxes(claim)

    @override
    def create_illustrations(self, coordinates: Coordinates) -> list[Illustration]:

        if len(self.claims) == 1:
            return []
        orbits = [to_floats(orbit["boxes"]).mean(axis=2) for orbit in self.claims]
        view = coordinates.fit_view(np.vstack(orbits))
        title = f"The points of {format_count(len(orbits), 'orbit')}"
        panels: list[Panel] = [
            partial(draw_orbit_points, orbits=orbits, view=view.select_plane(plane), title=title)
            for plane in coordinates.planes[:2]
        ]
        label = "orbits confirmed (there may be more)"
        panels.append(partial(draw_orbit_counts, counts=self.count_by_period(), label=label))
        caption = "A dot marks the middle of each box, in the colour of its period."
        return [
            Illustration("The orbits", caption + coordinates.projection_note, panels, len(panels))
        ]


def round_orbit_boxes(orbit: Json) -> list[StringBox]:
    """Return the boxes of `orbit`, with long endpoints rounded outward."""
    return [round_box_outward(box) for box in orbit["boxes"]]


def pair_successive_boxes(orbit: Json) -> list[tuple[StringBox, StringBox]]:
    """Return each box of `orbit` paired with its cyclic successor."""
    boxes = orbit["boxes"]
    return list(zip(boxes, [*boxes[1:], boxes[0]], strict=True))
