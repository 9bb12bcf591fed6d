"""Return maps, which plot each point against its successor, with the claimed boxes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from rigorous.core.ragged import Floats
from rigorous.report.plotting import marks
from rigorous.report.plotting.layout import Legend, Panel
from rigorous.report.plotting.style import AMBER, FOREGROUND, MAX_VECTOR_MARKS, RED, SLATE
from rigorous.report.plotting.view import Coordinates, Plane, View


@dataclass(frozen=True)
class Pairs:
    """Points and their images, one per row, with a legend label."""

    points: Floats
    images: Floats
    label: str
    colour: str = SLATE


@dataclass(frozen=True)
class Boxes:
    """`boxes[t, m]` is the interval of coordinate m of box t.

    If given, `images[t]` is a box into which some point of box t maps.
    """

    boxes: Floats
    images: Floats | None = None
    label: str = "claimed box"


@dataclass(frozen=True)
class ReturnMap:
    """Layers of sample pairs, drawn in order, with the claimed boxes.

    The boxes `assumed` cover the region in which the assumptions on the map are required.
    """

    coordinates: Coordinates
    layers: Sequence[Pairs]
    claimed: Sequence[Boxes] = ()
    assumed: Boxes | None = None


def create_return_map_panels(data: ReturnMap, title: str) -> list[Panel]:
    """Return panels of each coordinate of `data` against its successor, and of the state space.

    A coordinate that is a delayed copy of an earlier one gets no panel.
    """
    n = data.coordinates.n
    view = data.coordinates.fit_view(_collect_points(data))
    pairs = data.layers[0]
    panels: list[Panel] = [
        partial(_draw_coordinate_graph, data=data, view=view, coordinate=m, title=title)
        for m in range(n)
        if not _is_delayed_copy(pairs, m)
    ]
    if n > 1:
        planes = data.coordinates.planes[1 if _is_unit_delay_embedding(data) else 0 : 2]
        panels += [
            partial(_draw_state_space, data=data, view=view, plane=plane) for plane in planes
        ]
    return panels


def _is_unit_delay_embedding(data: ReturnMap) -> bool:
    """Return whether the second coordinate equals the successor of the first."""
    pairs = data.layers[0]
    return data.coordinates.n > 1 and np.array_equal(pairs.points[:, 1], pairs.images[:, 0])


def _collect_points(data: ReturnMap) -> Floats:
    parts = [part for layer in data.layers for part in (layer.points, layer.images)]
    for box_set in filter(None, [*data.claimed, data.assumed]):
        parts += [box_set.boxes[:, :, 0], box_set.boxes[:, :, 1]]
    return np.vstack(parts)


def _is_delayed_copy(pairs: Pairs, coordinate: int) -> bool:
    """Return whether `coordinate` equals an earlier coordinate at a delay below 200 steps."""
    if coordinate and np.array_equal(pairs.points[:, coordinate], pairs.images[:, coordinate - 1]):
        return True
    count = min(len(pairs.points) // 2, 50)
    later = pairs.points[:count, coordinate]
    for delay in range(1, min(len(pairs.points) - count, 200)):
        earlier = pairs.points[delay : delay + count, :coordinate]
        if (earlier == later[:, None]).all(axis=0).any():
            return True
    return False


def _draw_coordinate_graph(
    axes: Axes, data: ReturnMap, view: View, coordinate: int, title: str
) -> Legend:
    """Plot `coordinate` of each point against that of its image, with the diagonal."""
    line = view.select_plane((coordinate,))
    ends = line.limits[:, 0]
    limits = np.column_stack([ends, ends])
    legend: Legend = []
    for layer in data.layers:
        current, following = (
            line.project_points(layer.points)[:, 0],
            line.project_points(layer.images)[:, 0],
        )
        marks.draw_points(axes, limits, np.column_stack([current, following]), layer.colour)
        legend.append(marks.create_point_handle(layer.label, layer.colour))
    axes.plot(ends, ends, ":", color=FOREGROUND, linewidth=0.9, zorder=3)
    legend.append(marks.create_line_handle("diagonal", FOREGROUND, ":"))
    if data.assumed and data.coordinates.n == 1:
        bands = marks.build_rectangles(line.project_box_sides(data.assumed.boxes, 0), ends)
        legend += _shade_rectangles(axes, line, bands, data.assumed.label)
    elif data.assumed and coordinate == 0 and _is_unit_delay_embedding(data):
        sides = [
            line.project_box_sides(data.assumed.boxes[:, [m] * data.coordinates.n], 0)
            for m in (0, 1)
        ]
        legend += _shade_rectangles(axes, line, marks.build_rectangles(*sides), data.assumed.label)
    for claimed in data.claimed:
        horizontal = line.project_box_sides(claimed.boxes, 0)
        vertical = (
            horizontal if claimed.images is None else line.project_box_sides(claimed.images, 0)
        )
        legend += _outline_rectangles(
            axes, line, limits, marks.build_rectangles(horizontal, vertical), claimed.label
        )
    axes.set(title=title, xlim=ends, ylim=ends)
    axes.set(xlabel=line.format_label(0), ylabel=line.format_label(0, "next {}"))
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator(5))
    return legend


def _draw_state_space(axes: Axes, data: ReturnMap, view: View, plane: Plane) -> Legend:
    """Draw the points within `view`, projected onto `plane`."""
    view = view.select_plane(plane)
    legend: Legend = []
    for layer in data.layers:
        marks.draw_points(axes, view.limits, view.project_points(layer.points), layer.colour)
        legend.append(marks.create_point_handle(layer.label, layer.colour))
    if data.assumed:
        sides = [view.project_box_sides(data.assumed.boxes, side) for side in (0, 1)]
        legend += _shade_rectangles(axes, view, marks.build_rectangles(*sides), data.assumed.label)
    for claimed in data.claimed:
        sides = [view.project_box_sides(claimed.boxes, side) for side in (0, 1)]
        legend += _outline_rectangles(
            axes, view, view.limits, marks.build_rectangles(*sides), claimed.label
        )
    view.configure_axes(axes, "The points")
    return legend


def _add_periodic_copies(view: View, rectangles: Floats) -> list[Floats]:
    """Return `rectangles` with their translates by one period, for those that cross a boundary."""
    periods = view.coordinates.periods[[view.plane[0], view.plane[-1]]]
    units = view.unit[[0, len(view.plane) - 1]]
    shifts = np.unique((np.indices((3, 3)).reshape(2, -1).T - 1) * periods / units, axis=0)
    return [rectangle + shift for shift in shifts for rectangle in rectangles]


def _shade_rectangles(axes: Axes, view: View, rectangles: Floats, label: str) -> Legend:
    """Shade `rectangles` as one compound path, so that overlaps have the same opacity."""
    colour = to_rgba(AMBER, 0.4)
    shapes = np.array(_add_periodic_copies(view, rectangles))
    patch = PathPatch(Path.make_compound_path_from_polys(shapes), color=colour, linewidth=0)
    patch.set(zorder=2.4, snap=False, rasterized=len(shapes) > MAX_VECTOR_MARKS)
    axes.add_artist(patch)
    return [Patch(color=colour, linewidth=0, label=label)]


def _outline_rectangles(
    axes: Axes, view: View, limits: Floats, rectangles: Floats, label: str
) -> Legend:
    """Outline `rectangles` at true size, and circle those below 1/50 of `limits`."""
    shapes = _add_periodic_copies(view, rectangles)
    outlines = PolyCollection(
        shapes, facecolors="none", edgecolors=RED, linewidths=1.2, zorder=4, label=label
    )
    axes.add_collection(outlines, autolim=False)
    legend: Legend = [Patch(facecolor="none", edgecolor=RED, label=label)]
    is_small = (np.ptp(rectangles, axis=1) < np.ptp(limits, axis=0) / 50).all(axis=1)
    if is_small.any():
        ring = Line2D(*rectangles[is_small].mean(axis=1).T, linestyle="", marker="o", zorder=4)
        ring.set(color=RED, markerfacecolor="none", markersize=11, label="ring round a tiny box")
        axes.add_line(ring)
        legend.append(ring)
    return legend
