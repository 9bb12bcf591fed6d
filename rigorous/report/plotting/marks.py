"""Points, simplices and labels, drawn at a cost bounded by the pixel count.

Positions are in data coordinates. The rows of `limits` are the lower left and the upper right
corner of the axes.
"""

from itertools import combinations
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from scipy.ndimage import grey_dilation

from rigorous.core.ragged import Floats, Ints
from rigorous.report.plotting.style import (
    BACKDROP_EDGE,
    BACKDROP_FACE,
    FOREGROUND,
    MAX_VECTOR_MARKS,
    Colour,
    select_marker_size,
)

_PIXELS = 560
_MAX_POINT_MARKERS = 20_000
_MAX_FOOTPRINT_SIDE = 19
"""The side, in pixels, of a square that contains any rasterized shape."""


def create_point_handle(label: str, colour: Colour) -> Line2D:
    """Return a legend handle for points of `colour`, with `label`."""
    return Line2D([], [], color=colour, label=label, linestyle="", marker="o", markersize=4)


def create_line_handle(label: str, colour: Colour, dashes: Literal["-", ":"] = "-") -> Line2D:
    """Return a legend handle for lines of `colour` and style `dashes`, with `label`."""
    return Line2D([], [], color=colour, label=label, linestyle=dashes, linewidth=1.6)


def create_backdrop_handle(label: str) -> Patch:
    """Return a legend handle for backdrop boxes, with `label`."""
    return Patch(facecolor=BACKDROP_FACE, edgecolor=BACKDROP_EDGE, label=label)


def build_rectangles(horizontal: Floats, vertical: Floats) -> Floats:
    """Return the four vertices of each product of a `horizontal` and a `vertical` interval."""
    vertical = np.broadcast_to(vertical, horizontal.shape)
    return np.stack([horizontal[:, [0, 1, 1, 0]], vertical[:, [0, 0, 1, 1]]], axis=-1)


def rasterize_shapes(
    axes: Axes, limits: Floats, positions: Floats, shades: Ints, palette: Floats, shape: Floats
) -> None:
    """Draw one raster image with a copy of the polygon `shape` at each of `positions`.

    Copy t has the colour `palette[shades[t]]`. Later colours of `palette` are drawn on top.
    """
    span = limits[1] - limits[0]
    width = np.maximum(np.ptp(shape, axis=0), 1e-300)
    size = np.clip(14 * span / width, 8, _PIXELS).astype(int)
    pixels = np.clip((positions - limits[0]) / span * size, 0, size - 1).astype(int)
    marks = np.zeros(size, np.int16)
    np.maximum.at(marks, tuple(pixels.T), (shades + 1).astype(np.int16))
    marks = grey_dilation(marks, footprint=_compute_footprint(shape / span * size), mode="constant")
    transparent = [1, 1, 1, 0]
    colours = (255 * np.vstack([transparent, palette])).astype(np.uint8)
    (left, bottom), (right, top) = limits
    axes.imshow(
        colours[marks.T],
        extent=(left, right, bottom, top),
        origin="lower",
        aspect="auto",
        interpolation="bilinear",
        zorder=1,
    )


def _compute_footprint(shape: Floats) -> Ints:
    """Return the mask of pixels that the polygon `shape` touches, at least a 3 × 3 cross."""
    square = _MAX_FOOTPRINT_SIDE, _MAX_FOOTPRINT_SIDE
    offsets = np.indices(square).reshape(2, -1).T - _MAX_FOOTPRINT_SIDE // 2
    inner_corners = np.sign(offsets) * np.maximum(np.abs(offsets) - 0.7, 0)
    touched = Path(shape).contains_points(inner_corners)
    cross = np.abs(offsets).sum(axis=1) <= 1
    return np.array((touched | cross).reshape(square), np.int64)


def draw_points(
    axes: Axes, limits: Floats, positions: Floats, colour: Colour, largest: float = 4
) -> None:
    """Draw `positions` with marker size at most `largest`; rasterize above `_MAX_POINT_MARKERS`."""
    inside = (limits[0] <= positions) & (positions <= limits[1])
    positions = positions[inside.all(axis=1)]
    if len(positions) > _MAX_POINT_MARKERS:
        point_shape = np.array([[0, 0], [1, 0], [0, 1]]) * np.ptp(limits, axis=0) / _PIXELS / 10
        rasterize_shapes(
            axes,
            limits,
            positions,
            np.zeros(len(positions), np.int64),
            to_rgba_array(colour),
            point_shape,
        )
        axes.images[-1].set_zorder(2.2)
    elif len(positions):
        axes.plot(
            *positions.T,
            "o",
            color=colour,
            markersize=select_marker_size(len(positions), largest),
            markeredgewidth=0,
            rasterized=len(positions) > MAX_VECTOR_MARKS,
            zorder=2.2,
        )


def draw_simplices(axes: Axes, corners: Floats, colour: Colour, width: float, fill: float) -> None:
    """Draw simplices of equal dimension with vertices `corners`.

    Edges have the line width `width`, and triangles the opacity `fill`.
    """
    count, size = corners.shape[:2]
    rasterized = count > MAX_VECTOR_MARKS
    if size == 1:
        axes.plot(*corners[:, 0].T, "o", color=colour, markersize=4 + 2 * width, zorder=3)
        return
    edges = np.vstack([corners[:, pair] for pair in combinations(range(size), 2)])
    if size > 2:
        width *= 0.45
    lines = LineCollection(
        list(edges),
        colors=colour,
        linewidths=width,
        capstyle="round",
        zorder=3,
        rasterized=rasterized,
    )
    axes.add_collection(lines)
    if size > 2:
        faces = np.vstack([corners[:, three] for three in combinations(range(size), 3)])
        opacity = fill * count / len(faces)
        triangles = PolyCollection(
            list(faces),
            facecolors=colour,
            linewidths=0,
            alpha=opacity,
            rasterized=rasterized,
            zorder=2,
        )
        axes.add_collection(triangles)


def draw_label(axes: Axes, position: Floats, text: str, colour: Colour = FOREGROUND) -> None:
    """Draw `text` above and right of `position`, or on the other side near the edge of `axes`."""
    x, y = position
    on_the_right = x < np.interp(0.88, (0, 1), axes.get_xlim())
    above = y < np.interp(0.94, (0, 1), axes.get_ylim())
    axes.annotate(
        text,
        (x, y),
        (7 if on_the_right else -7, 4 if above else -11),
        textcoords="offset points",
        ha="left" if on_the_right else "right",
        color=colour,
        fontsize=8.5,
        zorder=6,
        bbox={"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.9},
    )
