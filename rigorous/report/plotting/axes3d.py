"""Three-dimensional axes for a view, oriented so that the data overlap least."""

from itertools import combinations, product
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d import Axes3D, proj3d
from scipy.spatial import ConvexHull

from rigorous.core.ragged import Floats
from rigorous.report.plotting.view import View

_CUBE_VERTICES = np.array(list(product((-1.0, 1.0), repeat=3)))
_AZIMUTHS = (-60, -45, -30, -120, -135, -150, 30, 45, 60, 120, 135, 150)
_ELEVATIONS = (21, 30)
_OCCLUSION_BINS = 50
_MIN_INCIDENCE = 0.33
"""The sine of the minimum angle between the section and the line of sight."""


def create_axes3d(parent: Axes, view: View, title: str) -> Axes3D:
    """Cover `parent` with orthographic 3D axes that have the limits and labels of `view`."""
    parent.set_title(title, y=1)
    parent.set_axis_off()
    bounds = -0.1, -0.08, 1.08, 1.12
    axes = cast(Axes3D, parent.inset_axes(bounds, projection="3d", computed_zorder=False))
    axes.set(proj_type="ortho", box_aspect=(1, 1, 1), facecolor="none")
    axes.grid(False)
    for index, name in enumerate("xyz"):
        line = view.select_plane((index,))
        axes.set(**{f"{name}lim": line.limits[:, 0], f"{name}label": line.format_label(0)})
    for axis in axes.xaxis, axes.yaxis, axes.zaxis:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_tick_params(pad=0, labelsize=8.5)
        axis.labelpad = 0
    return axes


def to_axes_units(view: View, points: Floats) -> Floats:
    """Return `points` with the offset and scale that `view` applies to each coordinate."""
    lines = [view.select_plane((index,)) for index in range(3)]
    return np.column_stack([line.project_unwrapped(points)[:, 0] for line in lines])


def orient_axes(axes: Axes3D, view: View, points: Floats, normal: Floats | None) -> None:
    """Rotate `axes` to minimize overlap of `points`, with the plane of `normal` not edge-on."""
    coordinates = to_axes_units(view, points).T

    def score_angles(angles: tuple[int, int]) -> tuple[float, float]:
        axes.view_init(*angles)
        x, y, _ = proj3d.proj_transform(*coordinates, axes.get_proj())
        counts, _, _ = np.histogram2d(x, y, _OCCLUSION_BINS, [axes.viewLim.intervalx] * 2)
        incidence = 1 if normal is None else abs(compute_incidence(axes, view, normal))
        # At these azimuths the first two coordinates both increase to the right.
        preference = 1.08 if -90 < axes.azim < 0 else 1
        return min(incidence, _MIN_INCIDENCE), preference * int(np.count_nonzero(counts))

    axes.view_init(*max(product(_ELEVATIONS, _AZIMUTHS), key=score_angles))


def compute_incidence(axes: Axes3D, view: View, normal: Floats) -> float:
    """Return the cosine of the angle between `normal` and the direction to the viewer of `axes`."""
    azimuth, elevation = np.radians([axes.azim, axes.elev])
    direction = np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)])
    scaled_normal = normal * view.half_widths
    return float(scaled_normal @ direction / np.linalg.norm(scaled_normal))


def intersect_plane(view: View, normal: Floats, offset: float) -> Floats:
    """Return the ordered vertices of the polygon `normal`·x = `offset` in the box of `view`."""
    heights = (view.centre + _CUBE_VERTICES * view.half_widths) @ normal - offset
    crossings = []
    for a, b in combinations(range(len(_CUBE_VERTICES)), 2):
        edge = _CUBE_VERTICES[b] - _CUBE_VERTICES[a]
        if np.count_nonzero(edge) == 1 and (heights[a] < 0) != (heights[b] < 0):
            crossings.append(_CUBE_VERTICES[a] + heights[a] / (heights[a] - heights[b]) * edge)
    if not crossings:
        return np.empty((0, 3))
    projected = np.delete(crossings, np.abs(normal * view.half_widths).argmax(), axis=1)
    order = ConvexHull(projected, qhull_options="QJ").vertices
    polygon: Floats = view.centre + np.array(crossings)[order] * view.half_widths
    return polygon
