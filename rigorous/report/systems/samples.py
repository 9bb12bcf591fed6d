"""A map that is known only through samples."""

from fractions import Fraction
from functools import cached_property
from typing import override

import numpy as np

from rigorous.core.exact import Box
from rigorous.report.arrays import to_floats
from rigorous.report.base import Illustration, SystemReport
from rigorous.report.plotting.return_map import Boxes, Pairs, ReturnMap, create_return_map_panels
from rigorous.report.plotting.series import create_data_strips
from rigorous.report.plotting.style import GREY, SLATE
from rigorous.report.plotting.view import Coordinates, make_default_names
from rigorous.report.rounding import round_interval_outward
from rigorous.report.wording import format_count

_MAX_BOXES = 8


class SamplesReport(SystemReport):
    template = "systems/samples.html"

    @property
    def _count(self) -> int:
        return len(self.system["samples"]["pairs"])

    @override
    def get_periods(self) -> list[Fraction | None]:
        return [Fraction(period) if period else None for period in self.system["periods"]]

    @override
    def format_latex(self) -> list[str]:
        dimensions = format_count(self.system["dimension"], "dimension")
        lines = [f"Let $f$ be a map in {dimensions}, known through samples."]
        if self._count:
            lines.append(f"The certificate stores {self._count:,} of them, which need not be all.")
        for m, period in enumerate(self.system["periods"], 1):
            if period:
                lines.append(f"Coordinate {m} is taken modulo ${period}$.")
        return lines

    @override
    def describe_assumed_region(self) -> str | None:
        """Return a box for each cluster of cells; the checker states only their common hull."""
        regions = [report.get_exact_region() for report in self.result.proofs]
        known = [region for region in regions if region is not None]
        if len(known) < len(regions):
            return None
        boxes = list(dict.fromkeys(box for region in known for box in region))
        if not 1 < len(boxes) <= _MAX_BOXES:
            return None
        items = " or ".join(_format_outer_box(box) for box in boxes)
        wrapped = ", up to whole periods" if any(self.get_periods()) else ""
        return f"More closely, each cell used lies in {items}{wrapped}."

    @cached_property
    def coordinates(self) -> Coordinates:
        n = self.system["dimension"]
        periods = to_floats([period or "0" for period in self.system["periods"]])
        return Coordinates(make_default_names(n), periods, np.zeros(n))

    @override
    def create_illustrations(self) -> list[Illustration]:
        """Plot the series and return map of the user's data, or else the stored samples."""
        n = self.coordinates.n
        samples = self.system["samples"]
        stored = to_floats(samples["pairs"], samples["denominator"]).reshape(-1, 2 * n)
        layers = [Pairs(stored[:, :n], stored[:, n:], "stored samples", SLATE)]
        data = self.result.data
        if data is None:
            title = f"Only the {format_count(self._count, 'stored sample')}"
            heading = "The stored part of the return map"
            caption = (
                "The certificate holds only the samples that it needs, which may be few of the "
                "data. To draw them all, give `rigorous report` the option --problem."
            )
            strips = []
        else:
            label = f"all {len(data.samples):,} pairs (not checked)"
            layers.insert(0, Pairs(*data.samples.to_floats(), label, GREY))
            title = "The return map"
            heading = "The data and their return map"
            caption = (
                f"The data ({data.source}) contain the "
                f"{format_count(self._count, 'stored sample')}. "
                "The rest of the data are not in the certificate, and were not checked."
            )
            strips = create_data_strips(data, "The series (not checked)")
        claimed = self._collect_claimed_boxes()
        if claimed:
            caption += " On the return map, each claimed box stands against the one that follows."
        if not any(len(layer.points) for layer in layers):
            return []
        return_map = ReturnMap(self.coordinates, layers, claimed, self._collect_assumed_boxes())
        panels = create_return_map_panels(return_map, title)
        caption += self.coordinates.projection_note
        return [Illustration(heading, caption, panels, len(panels), strips)]

    def _collect_claimed_boxes(self) -> list[Boxes]:
        """Return the boxes of the highest-priority kind of claim that has any."""
        for report in self.result.claims:
            steps = [step for claim in report.claims for step in report.get_box_transitions(claim)]
            if steps:
                both = to_floats(steps)
                return [Boxes(both[:, 0], both[:, 1])]
        return []

    def _collect_assumed_boxes(self) -> Boxes | None:
        regions = [report.get_cell_boxes() for report in self.result.proofs]
        known = [region for region in regions if region is not None]
        if len(known) < len(regions):
            return None
        return Boxes(np.vstack(known), label="where the assumptions are needed")


def _format_outer_box(box: Box) -> str:
    sides = [round_interval_outward(low, high, digits=3) for low, high in box]
    return " x ".join(f"[{low}, {high}]" for low, high in sides)
