"""The geometry of a proof's cells, and their rendering."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from scipy.spatial import ConvexHull

from rigorous.core.ragged import Floats, Ints
from rigorous.report.plotting import marks
from rigorous.report.plotting.style import FOREGROUND, MAX_VECTOR_MARKS, Colour
from rigorous.report.plotting.view import Coordinates, Plane, View

EXIT = -1
"""The part to which the cells of an exit set belong."""
HIDDEN = -1
"""The colour index of a part that is not drawn."""

_MAX_COLUMNS = 1_500
_MAX_BORDERED_CELLS_PER_SIDE = 70


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells in `count` parts (pieces or Morse sets) and an optional exit set.

    Cell t has the landmark `centres[t]` and belongs to part `parts[t]`; `parts` is ascending.
    `corners` are the vertices of a typical cell and `shapes` returns the polygons of given cells,
    both relative to the landmark. More than `max_shapes` cells are rasterized.

    In 1D, `images` maps cell indices to three arrays with one row per image interval: the source
    cell, the endpoints of that cell, and the endpoints of the interval.
    """

    coordinates: Coordinates
    centres: Floats
    parts: Ints
    count: int
    corners: Floats
    max_shapes: int
    shapes: Callable[[Ints, Plane], list[Floats]]
    images: Callable[[Ints], tuple[Ints, Floats, Floats]]

    def __len__(self) -> int:
        return len(self.centres)

    @property
    def cell_radius(self) -> Floats:
        """The extent of a typical cell from its landmark, in each coordinate."""
        return np.array(self.corners.max(axis=0))

    def get_part(self, number: int) -> Floats:
        """Return the landmarks of part `number`."""
        start, stop = np.searchsorted(self.parts, [number, number + 1])
        return self.centres[start:stop]

    def create_view(self, points: Floats, half_cells: float = 1.5) -> View:
        """Return a view of `points` with a margin of `half_cells` cell radii."""
        return self.coordinates.fit_view(
            points, half_cells * self.cell_radius, self.corners.std(axis=0)
        )

    @cached_property
    def full_view(self) -> View:
        """A view of all cells."""
        return self.create_view(self.centres)


@dataclass(frozen=True)
class Shading:
    """Part p has the colour `colours[shades[p + 1]]`. Later colours are drawn on top."""

    colours: Sequence[Colour]
    shades: Ints

    def get_part_colour(self, part: int) -> Colour:
        """Return the colour of `part`."""
        return self.colours[int(self.shades[part + 1])]


def project_outline(corners: Floats, plane: Plane) -> Floats:
    """Return the convex hull of `corners` in `plane`. An interval becomes a bar of height 1."""
    points = corners[:, plane]
    if len(plane) == 1:
        low, high = points.min(), points.max()
        return np.array([[low, -0.5], [high, -0.5], [high, 0.5], [low, 0.5]])
    sides = np.maximum(np.ptp(points, axis=0), 1e-300)
    hull = ConvexHull(points / sides, qhull_options="QJ")
    return np.array(points[hull.vertices])


def fill_cells(
    axes: Axes,
    view: View,
    cells: Cells,
    shading: Shading,
    saturation: float = 1,
    bar: tuple[float, float] = (0, 1),
) -> None:
    """Fill the `cells` within `view` on `axes`, coloured by `shading`.

    A `saturation` below 1 blends the colours with white. In 1D the cells form a bar, whose
    vertical centre and height are `bar`.
    """
    is_visible = shading.shades[cells.parts + 1] != HIDDEN
    displayed = np.flatnonzero(is_visible & view.contains_points(cells.centres, cells.cell_radius))
    middle, height = bar if cells.coordinates.n == 1 else (0, 1)
    unit = view.unit / (1, height)
    typical = project_outline(cells.corners, view.plane) / unit
    positions, sources = view.add_periodic_copies(
        view.project_points(cells.centres[displayed]), typical.max(axis=0)
    )
    positions[:, 1] += middle
    displayed = displayed[sources]
    shades = shading.shades[cells.parts[displayed] + 1]
    palette = to_rgba_array(list(shading.colours))
    palette[:, :3] = 1 - saturation * (1 - palette[:, :3])
    if len(displayed) > cells.max_shapes:
        marks.rasterize_shapes(axes, view.limits, positions, shades, palette, typical)
        return
    order = np.argsort(shades, kind="stable")
    shapes = cells.shapes(displayed[order], view.plane)
    polygons = [
        position + shape / unit for position, shape in zip(positions[order], shapes, strict=True)
    ]
    faces = palette[shades[order]]
    # A white border would hide a small cell, and cell sizes differ between nested grids.
    min_sides = np.ptp(view.limits, axis=0) / _MAX_BORDERED_CELLS_PER_SIDE
    has_border = np.array([all(np.ptp(shape, axis=0) > min_sides) for shape in polygons], bool)
    collection = PolyCollection(
        polygons,
        facecolors=faces,
        edgecolors=np.where(has_border[:, None], 1, faces),
        linewidths=np.where(has_border, 0.6, 0.9).tolist(),
        rasterized=len(displayed) > MAX_VECTOR_MARKS,
    )
    axes.add_collection(collection)


def draw_multivalued_map(
    axes: Axes, view: View, cells: Cells, shading: Shading, title: str
) -> dict[int, Floats]:
    """Draw the graph of the multivalued map on 1D `cells` within `view`, with the diagonal.

    Returns:
        A label position on the graph for each visible part.
    """
    displayed = np.flatnonzero(view.contains_points(cells.centres, cells.cell_radius))
    displayed = displayed[np.argsort(cells.centres[displayed, 0])]
    sources, horizontal, vertical = cells.images(displayed[:: 1 + len(displayed) // _MAX_COLUMNS])
    target = cells.coordinates.fit_view(
        vertical if len(vertical) else cells.centres, cells.cell_radius
    )
    rectangles = marks.build_rectangles(
        view.project_simplices(horizontal[..., None])[..., 0],
        target.project_simplices(vertical[..., None])[..., 0],
    )
    parts = cells.parts[sources]
    faces = [shading.get_part_colour(part) for part in parts]
    borders = view.half_widths[0] < _MAX_BORDERED_CELLS_PER_SIDE * cells.cell_radius[0]
    period = cells.coordinates.periods[0] / np.array([view.unit[0], target.unit[0]])
    for period_offsets in product((0, -1, 1) if period.any() else (0,), repeat=2):
        collection = PolyCollection(
            list(rectangles + period_offsets * period),
            facecolors=faces,
            edgecolors="white" if borders else faces,
            linewidths=0.8,
            rasterized=len(rectangles) > 500,
        )
        axes.add_collection(collection)
    line = np.linspace(view.centre - view.half_widths, view.centre + view.half_widths, 80)[1:-1]
    axes.plot(
        view.project_points(line)[:, 0],
        target.project_points(line)[:, 0],
        ".",
        color=FOREGROUND,
        markersize=1.2,
    )
    view.configure_graph_axes(axes, title, target)
    members = {part: rectangles[parts == part] for part in np.unique(parts).tolist()}
    return {part: member[len(member) // 2].mean(axis=0) for part, member in members.items()}
