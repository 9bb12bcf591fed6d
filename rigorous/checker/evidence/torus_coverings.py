"""Section 6: covering relations where some variables wrap, with the condition **lap**."""

from copy import copy
from fractions import Fraction
from typing import Any

from ..arithmetic.interval import iv_add
from ..coverings.charts import Chart, HSet
from ..coverings.forms import FORMS, Form, bound_form
from ..kernel.kinds import Box, System
from ..kernel.limits import charge_transient_steps, require
from .coverings import COVERINGS_SHAPE, CoveringProof


class TorusCoveringProof(CoveringProof):
    is_periodic = True

    def __init__(self, value: Any, system: System, parameters: Box) -> None:
        super().__init__(value, system, parameters)
        for number, h_set in enumerate(self.sets):
            charge_transient_steps(self.steps_per_part)
            point = h_set.chart.to_phase_space(
                h_set.parametrize_part(h_set.first, h_set.last, 0, 1)
            )
            for (low, high), period in zip(map(bound_form, point), system.periods, strict=True):
                short = period is None or high - low < period * FORMS.one
                require(short, "lap", f"set {number} may span a full period of the torus")
        self.margins["lap"] = None

    def select_chart(self, target: HSet, faces: list[list[Form]]) -> Chart:
        """Return the chart of `target`, translated by periods to be nearest the mean of `faces`.

        Any such translation is sound, since the whole slice is tested in the same chart.
        """
        translated = copy(target.chart)
        translated.center = list(target.chart.center)
        for m, period in enumerate(self.system.periods):
            if period is not None:
                ends = [end for face in faces for end in face[m][0]]
                mean = Fraction(sum(ends), len(ends))
                period_count = round((mean - translated.center[m][0]) / (period * FORMS.one))
                translated.center[m] = iv_add(
                    translated.center[m],
                    FORMS.enclose_range(period_count * period, period_count * period),
                )
        return translated


REGISTRY_ENTRIES = {
    "proof": {"torus-coverings": TorusCoveringProof},
    "shape": {"torus-coverings": COVERINGS_SHAPE},
    "meaning": {"lap": "No set reaches all the way round the torus."},
}
