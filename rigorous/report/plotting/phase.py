"""Phase portraits: curves, points and a section, in two or more dimensions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from rigorous.core.ragged import Floats
from rigorous.report.plotting import axes3d, marks
from rigorous.report.plotting.curves import split_at_hyperplane, split_at_periodic_boundaries
from rigorous.report.plotting.layout import Legend, Panel
from rigorous.report.plotting.style import (
    AMBER,
    FOREGROUND,
    GREY,
    MAX_VECTOR_MARKS,
    PALETTE,
    Colour,
    select_marker_size,
)
from rigorous.report.plotting.view import Coordinates, Plane, View

_PROJECTIONS: dict[int, list[Plane]] = {
    2: [(0, 1)],
    4: [(0, 1), (2, 3), (0, 2)],
    5: [(0, 1), (2, 3), (0, 4)],
}
_SECTION_EDGE = "#c8922a"
_MAX_VECTOR_POINTS = 20_000


@dataclass(frozen=True, eq=False)
class Curve:
    """A curve that is continuous in its periodic coordinates, with its legend label."""

    points: Floats
    colour: Colour
    label: str
    width_factor: float = 1


@dataclass(frozen=True, eq=False)
class PointSet:
    """Points drawn above the curves if `is_foreground`, and otherwise below them in amber."""

    points: Floats
    colour: Colour
    label: str
    is_foreground: bool = True


@dataclass(frozen=True, eq=False)
class Section:
    """The hyperplane normal·x = offset."""

    normal: Floats
    offset: float


@dataclass(frozen=True, eq=False)
class Scene:
    """The contents of a phase portrait. The points in `sample` determine the 3D viewpoint."""

    view: View
    curves: Sequence[Curve]
    dots: Sequence[PointSet]
    section: Section | None
    sample: Floats

    def split_curve(self, curve: Curve) -> list[Floats]:
        """Return `curve` split at the periodic boundaries of the view."""
        return split_at_periodic_boundaries(
            curve.points, self.view.coordinates.periods, self.view.centre
        )


def build_scene(
    coordinates: Coordinates, curves: list[Curve], dots: list[PointSet], section: Section | None
) -> Scene:
    """Return a scene in `coordinates` whose view contains `curves` and `dots`, with `section`."""
    points = np.vstack([member.points for member in curves] + [member.points for member in dots])
    # A constant coordinate needs a non-zero axis range.
    scale = np.maximum(np.abs(points).max(axis=0), 1) / 2
    view = coordinates.fit_view(points, np.where(np.ptp(points, axis=0) == 0, scale, 0))
    if section is not None and section.normal @ coordinates.periods:
        section_point = coordinates.unwrap_points(section.normal * section.offset, view.centre)
        section = Section(section.normal, float(section.normal @ section_point))
    sample = coordinates.unwrap_points(points[:: 1 + len(points) // 20_000], view.centre)
    return Scene(view, curves, dots, section, sample)


def create_panels(scene: Scene, title: str) -> list[Panel]:
    """Return one panel of `scene` in two or three dimensions, and three projections in more."""
    if scene.view.coordinates.n == 3:
        return [partial(_draw_spatial_scene, scene=scene, title=title)]
    return [
        partial(_draw_planar_scene, scene=scene, view=scene.view.select_plane(plane), title=title)
        for plane in _PROJECTIONS[min(scene.view.coordinates.n, max(_PROJECTIONS))]
    ]


def _draw_planar_scene(axes: Axes, scene: Scene, view: View, title: str) -> Legend:
    view.configure_axes(axes, title)
    lines = [
        (view.project_unwrapped(member), curve)
        for curve in scene.curves
        for member in scene.split_curve(curve)
    ]
    _draw_lines(axes, lines, _select_line_width(scene), layer=2)
    if len(scene.curves) == 1:
        _draw_arrow(axes, view, lines)
    legend = _create_curve_handles(scene) + _draw_dots(axes, scene, view.project_points, layer=3)
    if scene.section is not None:
        legend += _draw_section_line(axes, view, scene.section)
    return legend


def _draw_section_line(axes: Axes, view: View, section: Section) -> Legend:
    """Draw `section` as a line, if its normal lies in the plane of `view`."""
    plane = list(view.plane)
    if np.delete(section.normal, plane).any():
        return []
    normal = section.normal
    through = view.centre + normal * (section.offset - view.centre @ normal) / (normal @ normal)
    along = np.zeros_like(normal)
    along[plane] = -normal[plane[1]], normal[plane[0]]
    along *= np.linalg.norm(view.half_widths[plane]) / np.linalg.norm(along)
    ends = view.project_unwrapped(np.array([through - along, through + along]))
    axes.plot(*ends.T, color=_SECTION_EDGE, linewidth=1.2, zorder=1.5)
    return [marks.create_line_handle("section", _SECTION_EDGE)]


def _draw_spatial_scene(parent: Axes, scene: Scene, title: str) -> Legend:
    """Layer the curve segments behind the section, the section, and the segments in front."""
    view, section = scene.view, scene.section
    axes = axes3d.create_axes3d(parent, view, title)
    axes3d.orient_axes(axes, view, scene.sample, None if section is None else section.normal)
    behind: list[tuple[Floats, Curve]] = []
    in_front: list[tuple[Floats, Curve]] = []
    for curve in scene.curves:
        for segment in scene.split_curve(curve):
            if section is None:
                in_front.append((axes3d.to_axes_units(view, segment), curve))
                continue
            incidence = axes3d.compute_incidence(axes, view, section.normal)
            for part in split_at_hyperplane(segment, section.normal, section.offset):
                height = part.mean(axis=0) @ section.normal - section.offset
                side = in_front if height * incidence > 0 else behind
                side.append((axes3d.to_axes_units(view, part), curve))
    _draw_lines(axes, behind, _select_line_width(scene), layer=1)
    _draw_lines(axes, in_front, _select_line_width(scene), layer=2)

    def project_points(points: Floats) -> Floats:
        return axes3d.to_axes_units(view, view.coordinates.unwrap_points(points, view.centre))

    legend = _create_curve_handles(scene) + _draw_dots(axes, scene, project_points, layer=3)
    if section is not None:
        legend += _draw_section_polygon(axes, view, section)
    return legend


def _draw_section_polygon(axes: Axes, view: View, section: Section) -> Legend:
    vertices = axes3d.intersect_plane(view, section.normal, section.offset)
    if not len(vertices):
        return []
    face = to_rgba(AMBER, 0.38)
    polygon = Poly3DCollection([axes3d.to_axes_units(view, vertices)], zorder=1.5)
    polygon.set(facecolor=face, edgecolor=_SECTION_EDGE, linewidth=0.7)
    axes.add_collection(polygon, autolim=False)
    return [Patch(facecolor=face, edgecolor=_SECTION_EDGE, linewidth=0.7, label="section")]


def _select_line_width(scene: Scene) -> float:
    """Return a line width in points that decreases with the total arc length."""
    steps = [np.diff(curve.points, axis=0) / scene.view.half_widths for curve in scene.curves]
    length = np.linalg.norm(np.vstack(steps), axis=1).sum()
    return float(np.clip(5.5 / np.sqrt(length + 1), 0.3, 1.6))


def _draw_lines(axes: Axes, lines: list[tuple[Floats, Curve]], width: float, layer: float) -> None:
    """Draw `lines` at the z-order `layer`, with earlier lines on top."""
    collection_type = Line3DCollection if axes.name == "3d" else LineCollection
    collection = collection_type(
        [positions for positions, _ in reversed(lines)],
        colors=[curve.colour for _, curve in reversed(lines)],
        linewidths=[width * curve.width_factor for _, curve in reversed(lines)],
        zorder=layer,
        rasterized=sum(len(positions) for positions, _ in lines) > _MAX_VECTOR_POINTS,
    )
    axes.add_collection(collection, autolim=False)


def _draw_arrow(axes: Axes, view: View, lines: list[tuple[Floats, Curve]]) -> None:
    """Mark the direction of time near the start of the longest of `lines`."""
    positions, curve = max(lines, key=lambda line: len(line[0]))
    increments = np.diff(positions, axis=0) / np.ptp(view.limits, axis=0)
    t = int(np.searchsorted(np.cumsum(np.linalg.norm(increments, axis=1)), 0.3))
    if t < len(increments):
        shape = "-|>,head_length=0.7,head_width=0.22"
        head = {"arrowstyle": shape, "color": curve.colour, "shrinkA": 0, "shrinkB": 0, "lw": 0}
        axes.annotate("", tuple(positions[t + 1]), tuple(positions[t]), arrowprops=head, size=15)


def _create_curve_handles(scene: Scene) -> Legend:
    """Return a handle for each distinct label, in the colour of its first curve."""
    colours: dict[str, Colour] = {}
    for curve in scene.curves:
        colours.setdefault(curve.label, curve.colour)
    return [marks.create_line_handle(label, colour) for label, colour in colours.items()]


def _draw_dots(
    axes: Axes, scene: Scene, project: Callable[[Floats], Floats], layer: float
) -> Legend:
    legend: Legend = []
    for dots in scene.dots:
        colour = dots.colour if dots.is_foreground else AMBER
        axes.plot(
            *project(dots.points).T,
            "o",
            color=colour,
            markersize=select_marker_size(4 * len(dots.points), 5) if dots.is_foreground else 3,
            markeredgewidth=0,
            rasterized=len(dots.points) > MAX_VECTOR_MARKS,
            zorder=layer if dots.is_foreground else 0.5,
        )
        legend.append(marks.create_point_handle(dots.label, colour))
    return legend


def draw_time_series(
    axes: Axes, times: Floats, points: Floats, coordinates: Coordinates, title: str
) -> Legend:
    """Plot each coordinate of `points` against `times`, split at periodic boundaries."""
    middles = coordinates.starts + coordinates.periods / 2
    for m, name in enumerate(coordinates.names):
        graph = np.column_stack([times, points[:, m]])
        periods, centre = np.array([[0, coordinates.periods[m]], [0, middles[m]]])
        segments = split_at_periodic_boundaries(graph, periods, centre)
        axes.add_collection(LineCollection(segments, colors=PALETTE[m], lw=1.2, label=name))
    axes.set(title=title, xlabel="time", xmargin=0, ymargin=0.14)
    axes.autoscale_view()
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.legend(
        handles=list(axes.collections),
        loc="upper center",
        ncols=coordinates.n,
        frameon=False,
        handlelength=1.2,
        columnspacing=1,
    )
    return []


def draw_successive_iterates(axes: Axes, points: Floats, view: View, title: str) -> Legend:
    """Plot the coordinate of `view` of each of `points` against that of the next point."""
    view.configure_graph_axes(axes, title)
    values = view.project_points(points)[:, 0]
    axes.plot(axes.get_xlim(), axes.get_xlim(), ":", color=GREY, linewidth=1)
    axes.plot(values[:-1], values[1:], "o", color=FOREGROUND, markersize=2.5, markeredgewidth=0)
    return []
