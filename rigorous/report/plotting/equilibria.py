"""Panels of equilibria and of their eigenvalues."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from rigorous.core.ragged import Floats
from rigorous.report.plotting.layout import Legend
from rigorous.report.plotting.orbits import draw_stability_markers
from rigorous.report.plotting.style import GREY
from rigorous.report.plotting.view import View

_MAX_LINEAR_RATIO = 1e3


def draw_equilibria(axes: Axes, points: Floats, types: Sequence[str], view: View) -> Legend:
    """Draw `points` in `view`, with a marker for each of their stability `types`."""
    legend = draw_stability_markers(axes, view.project_points(points), types)
    for line in axes.lines:
        line.set_clip_on(False)  # An equilibrium may lie on the boundary of a periodic axis.
    view.configure_axes(axes, "Equilibria")
    return legend


def draw_eigenvalues(axes: Axes, eigenvalues: Floats, types: Sequence[str]) -> Legend:
    """Draw `eigenvalues`, as (real, imaginary) rows, marked by their equilibria's `types`."""
    axes.axvline(0, color=GREY, linewidth=0.8)
    legend = draw_stability_markers(axes, eigenvalues, types)
    moduli = np.hypot(*eigenvalues.T)
    if moduli.max() > _MAX_LINEAR_RATIO * moduli.min() > 0:
        threshold = 10 ** np.floor(np.log10(moduli.min()))
        decade_count = np.log10(moduli.max() / threshold)
        axes.set_xscale("symlog", linthresh=threshold, linscale=decade_count / 2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.locator_params(axis="x", numticks=6)
    axes.set(title="Eigenvalues", xlabel="real part", ylabel="imaginary part")
    return legend
