"""Plots of a solution against time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from rigorous.core.ragged import Floats
from rigorous.report.plotting import marks
from rigorous.report.plotting.layout import Legend
from rigorous.report.plotting.style import PALETTE, RED, sample_colormap

_MIN_LOGARITHMIC_RANGE = 1e6


def draw_components(
    axes: Axes, times: Floats, values: Floats, final_values: Floats, names: Sequence[str]
) -> Legend:
    """Draw each column of `values`, named in `names`, against `times`; mark the `final_values`."""
    colours = [PALETTE[0]] if len(names) == 1 else sample_colormap(len(names))
    for column, colour in zip(values.T, colours, strict=True):
        axes.plot(times, column, color=colour, linewidth=0.8)
    final_times = np.full(len(names), times[-1])
    axes.plot(final_times, final_values, "o", color=RED, markersize=4, clip_on=False)
    label = names[0] if len(names) == 1 else f"{names[0]} (dark) to {names[-1]} (light)"
    axes.set(xlabel="time", ylabel=label, xmargin=0.01)
    if 0 < _MIN_LOGARITHMIC_RANGE * values.min() < values.max():
        axes.set_yscale("log")
        # Mathematical text is disabled, and the default labels of this scale use it.
        axes.yaxis.set_major_formatter("{x:.0e}")
    return [marks.create_point_handle("the enclosure at the final time", RED)]
