"""Panels of a periodic orbit and of the loops that leave it and return to it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from rigorous.core.ragged import Floats
from rigorous.report.plotting.layout import Legend
from rigorous.report.plotting.orbits import configure_orbit_axes, project_orbits
from rigorous.report.plotting.style import BLUE, RED
from rigorous.report.plotting.view import Coordinates, View

CYCLE_LABEL = "the periodic orbit"
LOOP_LABEL = "a loop"


def draw_loop_points(axes: Axes, cycle: Floats, loops: Sequence[Floats], view: View) -> Legend:
    """Draw the points of `cycle` and `loops` in `view`. In 1D, plot each against the next."""
    loop_positions = project_orbits(loops, view)
    cycle_positions = project_orbits([cycle], view)
    legend: Legend = [
        *axes.plot(*cycle_positions.T, "x", color=RED, markersize=9, zorder=3, label=CYCLE_LABEL),
        *axes.plot(*loop_positions.T, "o", color=BLUE, markersize=3.5, label=LOOP_LABEL),
    ]
    configure_orbit_axes(axes, view, "The centres of the boxes")
    return legend


def draw_loop_distances(
    axes: Axes, cycle: Floats, loops: Sequence[Floats], coordinates: Coordinates
) -> Legend:
    """Plot the distance in `coordinates` from each point of `loops` to the nearest of `cycle`."""
    for loop in loops:
        offsets = coordinates.unwrap_points(loop[:, None], cycle) - cycle
        distances = np.linalg.norm(offsets, axis=2).min(axis=1)
        iterates = np.flatnonzero(distances)  # Zero has no logarithm.
        exponents = np.log10(distances[iterates])
        axes.plot(iterates, exponents, "o-", color=BLUE, markersize=3, linewidth=0.8)
    axes.set(title="Along a loop", xlabel="iterate")
    axes.set_ylabel("log₁₀ of the distance from the periodic orbit")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return []
