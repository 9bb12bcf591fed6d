"""The h-sets of a graph of covering relations."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from rigorous.core.ragged import Floats, Ints
from rigorous.report.plotting.layout import Legend
from rigorous.report.plotting.marks import build_rectangles
from rigorous.report.plotting.style import BLUE, GREY, MAX_VECTOR_MARKS, PALETTE, RED
from rigorous.report.plotting.view import View

_SLICE_COLOURS = PALETTE[1:]


@dataclass(frozen=True, eq=False)
class CoveringGraph:
    """The h-sets and edges of a covering graph.

    `curves` samples the core curve of each h-set. Edge k maps the slice with endpoints `slices[k]`
    across the h-set `targets[k]`. The h-set `selected_index` is detailed: `walls` has its slice
    boundaries at s = -1 and s = 1, and `selected_targets` the targets of its slices.
    """

    curves: Floats
    slices: Floats
    targets: Ints
    selected_index: int
    walls: Floats
    selected_targets: list[int]


def draw_h_sets(axes: Axes, graph: CoveringGraph, view: View) -> Legend:
    """Draw each h-set of `graph` in `view` as its core curve; its width is below resolution."""
    view.configure_axes(axes, "The sets")

    def draw_curves(curves: Floats, colour: str, width: float) -> None:
        lines = view.project_simplices(curves)
        positions, sources = view.add_periodic_copies(
            lines[:, 0], np.ptp(lines, axis=1).max(axis=0)
        )
        lines = lines[sources] + (positions - lines[sources, 0])[:, None]
        rasterized = len(lines) > MAX_VECTOR_MARKS
        collection = LineCollection(
            list(lines), colors=colour, linewidths=width, rasterized=rasterized
        )
        axes.add_collection(collection)

    draw_curves(graph.curves, BLUE, 0.4 if len(graph.curves) > 100 else 1.2)
    for position, target in enumerate(graph.selected_targets):
        draw_curves(graph.curves[[target]], _SLICE_COLOURS[position % len(_SLICE_COLOURS)], 2.5)
    draw_curves(graph.curves[[graph.selected_index]], RED, 2.5)
    return [Line2D([], [], color=BLUE, label="sets"), _create_selection_handle(graph)]


def draw_interval_coverings(axes: Axes, graph: CoveringGraph, view: View) -> Legend:
    """Draw each 1D slice of `graph` against its target, which outlines the graph of the map."""
    view.configure_graph_axes(axes, "Each slice against its target")
    horizontal = view.project_simplices(graph.slices)[..., 0]
    vertical = view.project_simplices(graph.curves[graph.targets][:, [0, -1]])[..., 0]
    boxes = build_rectangles(horizontal, vertical)
    rasterized = len(boxes) > MAX_VECTOR_MARKS
    collection = PolyCollection(
        list(boxes), facecolor="none", edgecolor=BLUE, linewidth=0.5, rasterized=rasterized
    )
    axes.add_collection(collection)
    return [Patch(facecolor="none", edgecolor=BLUE, label="a slice, against its target")]


def draw_h_set_slices(axes: Axes, graph: CoveringGraph, has_width: bool) -> Legend:
    """Draw the selected h-set of `graph` in local coordinates. `has_width` is false in 1D."""
    walls = graph.walls

    def fill_slice(before: Floats, after: Floats, face: str, edge: str) -> None:
        axes.fill([*before, *after[::-1]], [-1, 1, 1, -1], facecolor=face, edgecolor=edge)

    fill_slice(walls[0], walls[-1], GREY, "none")
    for position, target in enumerate(graph.selected_targets):
        before, after = walls[2 * position + 1 : 2 * position + 3]
        fill_slice(before, after, _SLICE_COLOURS[position % len(_SLICE_COLOURS)], "white")
        if after.mean() - before.mean() > np.ptp(walls) / 20:
            middle = (before.mean() + after.mean()) / 2
            axes.text(
                middle, 0, f"to set {target}", rotation=90, ha="center", va="center", c="white"
            )
    fill_slice(walls[0], walls[-1], "none", RED)
    axes.set(
        title=f"The slices of set {graph.selected_index}",
        xlabel="u, along the set",
        ylim=(-1.3, 1.3),
    )
    if has_width:
        axes.set(ylabel="s, across the set", yticks=[-1, 0, 1])
    else:
        axes.set_yticks([])
    return [_create_selection_handle(graph)]


def _create_selection_handle(graph: CoveringGraph) -> Line2D:
    return Line2D([], [], color=RED, linewidth=2.5, label=f"set {graph.selected_index}")
