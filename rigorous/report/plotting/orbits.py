"""Panels of a collection of periodic orbits."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from rigorous.core.ragged import Floats
from rigorous.report.plotting.layout import Legend
from rigorous.report.plotting.style import BLUE, FOREGROUND, GREEN, GREY, RED, sample_colormap
from rigorous.report.plotting.view import View

_MAX_PROFILE_TICKS = 8
_STABILITY_MARKERS = {
    "saddle": ("x", FOREGROUND),
    "source": ("^", RED),
    "sink": ("v", BLUE),
    "elliptic": ("o", GREEN),
    "unstable": ("D", RED),
    "undecided": ("s", GREY),
}


def draw_orbit_points(axes: Axes, orbits: Sequence[Floats], view: View, title: str) -> Legend:
    """Draw `orbits` in `view`, coloured by period. In 1D, plot each point against the next."""
    periods = sorted(set(map(len, orbits)))
    colours = dict(zip(periods, sample_colormap(len(periods)), strict=True))
    for period in reversed(periods):
        positions = project_orbits([orbit for orbit in orbits if len(orbit) == period], view)
        axes.plot(
            *positions.T,
            "o",
            color=colours[period],
            markersize=float(np.clip(30 / np.sqrt(len(positions)), 2, 7)),
            markeredgewidth=0,
            rasterized=len(positions) > 200,
        )
    configure_orbit_axes(axes, view, title)
    return []


def draw_orbit_stability(
    axes: Axes, orbits: Sequence[Floats], types: Sequence[str], view: View
) -> Legend:
    """Draw `orbits` in `view` with a marker for each of their stability `types`."""
    point_types = [kind for orbit, kind in zip(orbits, types, strict=True) for _ in orbit]
    legend = draw_stability_markers(axes, project_orbits(orbits, view), point_types)
    configure_orbit_axes(axes, view, "Stability")
    return legend


def draw_stability_markers(axes: Axes, positions: Floats, types: Sequence[str]) -> Legend:
    """Draw each row of `positions` with the marker of its entry in `types`."""
    legend: Legend = []
    for kind, (marker, colour) in _STABILITY_MARKERS.items():
        selected = positions[np.array(types) == kind]
        if len(selected):
            legend += axes.plot(
                *selected.T,
                marker,
                label=kind,
                color=colour,
                markersize=float(np.clip(40 / np.sqrt(len(selected)), 3, 7)),
                rasterized=len(selected) > 200,
            )
    return legend


def project_orbits(orbits: Sequence[Floats], view: View) -> Floats:
    """Return the points of `orbits` in `view`. In 1D, pair each point with the next."""
    positions = view.project_points(np.vstack(orbits))
    if len(view.plane) == 1:
        successors = np.vstack([np.roll(orbit, -1, axis=0) for orbit in orbits])
        positions[:, 1] = view.project_points(successors)[:, 0]
    return positions


def configure_orbit_axes(axes: Axes, view: View, title: str) -> None:
    """Configure `axes` with `title` for the result of `project_orbits` in `view`."""
    configure = view.configure_graph_axes if len(view.plane) == 1 else view.configure_axes
    configure(axes, title)


def draw_orbit_counts(axes: Axes, counts: Mapping[int, int], label: str) -> Legend:
    """Draw a bar chart of `counts` by period, with `label` on the vertical axis."""
    # Match `draw_orbit_points`, which assigns colours only to periods that have orbits.
    present = [period for period, count in counts.items() if count]
    colours = dict(zip(present, sample_colormap(len(present)), strict=True))
    shades = [colours.get(period, GREY) for period in counts]
    bars = axes.bar(list(counts), list(counts.values()), color=shades)
    if max(counts) - min(counts) < 24:
        axes.bar_label(bars, [f"{count:,}" for count in counts.values()], fontsize=8, padding=2)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if len(counts) == 1:
        axes.set(xlim=(min(counts) - 1.5, min(counts) + 1.5), xticks=list(counts))
    axes.set(title="Orbits of each period", xlabel="least period", ylabel=label, ymargin=0.08)
    return []


def draw_orbit_profile(axes: Axes, orbit: Floats, names: Sequence[str]) -> Legend:
    """Draw each point of `orbit` as a curve of its coordinates, which have the given `names`."""
    for point, colour in zip(orbit, sample_colormap(len(orbit)), strict=True):
        axes.plot(point, "o-", color=colour, markersize=3, linewidth=0.8)
    ticks = range(0, len(names), len(names) // _MAX_PROFILE_TICKS + 1)
    axes.set_xticks(ticks, [names[index] for index in ticks])
    axes.set(title="All coordinates", xlabel="variable", ylabel="value")
    if np.ptp(orbit) < 1e-6 * max(1, np.abs(orbit).max()):
        axes.set_ylim(orbit.min() - 0.5, orbit.max() + 0.5)
    return []


def draw_multipliers(axes: Axes, multipliers: Floats) -> Legend:
    """Draw the unit circle and `multipliers`, whose rows are a real and an imaginary part."""
    angles = np.linspace(0, 2 * np.pi, 200)
    legend: Legend = [*axes.plot(np.cos(angles), np.sin(angles), color=GREY, label="unit circle")]
    axes.plot(*multipliers.T, "o", color=BLUE, markersize=4)
    axes.set(title="Multipliers", xlabel="real part", ylabel="imaginary part")
    axes.set_aspect("equal", adjustable="datalim")
    return legend
