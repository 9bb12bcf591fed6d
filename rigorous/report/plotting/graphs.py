"""Graph nodes and edges, and the panels of an automaton."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from rigorous.core.ragged import Floats, Ints
from rigorous.report.plotting import marks
from rigorous.report.plotting.layout import Legend
from rigorous.report.plotting.style import FOREGROUND, PALETTE, SLATE

MAX_NODES = 20


def draw_node(axes: Axes, position: Floats, text: str, colour: str, size: float) -> None:
    """Draw a disc of diameter `size` points at `position`, labelled with `text`."""
    x, y = position
    axes.plot(x, y, "o", color=colour, markersize=size, zorder=3, clip_on=False)
    font = min(9, 1.3 * size / max(len(text), 2))
    axes.text(
        x, y, text, color="white", ha="center", va="center_baseline", size=font, weight="bold"
    )


def draw_arrow(
    axes: Axes, start: Floats, end: Floats, gaps: tuple[float, float], bend: float = 0
) -> None:
    """Draw an arrow from `start` to `end`, shortened by `gaps` points and curved by `bend`."""
    patch = FancyArrowPatch(
        tuple(start),
        tuple(end),
        arrowstyle="-|>",
        connectionstyle=f"arc3,rad={bend}",
        mutation_scale=11,
        shrinkA=gaps[0],
        shrinkB=gaps[1],
        color=SLATE,
        linewidth=0.9,
    )
    axes.add_patch(patch)


def draw_automaton_graph(axes: Axes, title: str, names: Sequence[int], transitions: Ints) -> Legend:
    """Draw states labelled `names` on a circle. Each row of `transitions` is [from, to]."""
    angles = np.pi / 2 - 2 * np.pi * np.arange(len(names)) / len(names)
    positions = np.column_stack([np.cos(angles), np.sin(angles)])
    size = 26 if len(names) <= 10 else 19
    gap = size / 2 + 1
    for source, target in transitions:
        if source == target:
            _draw_self_loop(axes, positions[source] * (1 + size / 150), angles[source])
        else:
            draw_arrow(axes, positions[source], positions[target], (gap, gap), bend=0.14)
    for position, name in zip(positions, names, strict=True):
        draw_node(axes, position, str(name), PALETTE[name % len(PALETTE)], size)
    axes.set(title=title, xlim=(-1.35, 1.35), ylim=(-1.35, 1.35))
    axes.set_axis_off()
    return []


def _draw_self_loop(axes: Axes, centre: Floats, outward: float) -> None:
    angles = outward + np.linspace(-2.2, 2.2, 24)
    arc = centre + 0.11 * np.column_stack([np.cos(angles), np.sin(angles)])
    axes.plot(*arc[:-2].T, color=SLATE, linewidth=0.9)
    draw_arrow(axes, arc[-5], arc[-1], (0, 0))


def draw_transition_matrix(
    axes: Axes, title: str, positions: Floats, coordinate: str, transitions: Ints
) -> Legend:
    """Draw `transitions` as a matrix, with states sorted by their `positions` in `coordinate`."""
    rank = np.argsort(np.argsort(positions, kind="stable"))
    limits = np.array([[-0.02, -0.02], [1.02, 1.02]]) * len(positions)
    marks.draw_points(axes, limits, rank[transitions].astype(float), FOREGROUND)
    axes.set(title=title, xlim=limits[:, 0], xlabel=f"from state, in order of {coordinate}")
    axes.set(ylim=limits[:, 1], ylabel=f"to state, in order of {coordinate}")
    return [marks.create_point_handle("transition", FOREGROUND)]
