"""Panels of an index pair: its cells, samples, complex and homology generators."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from rigorous.core.ragged import Floats
from rigorous.report.plotting import marks
from rigorous.report.plotting.cells import EXIT, Cells, Shading, draw_multivalued_map, fill_cells
from rigorous.report.plotting.layout import Legend
from rigorous.report.plotting.style import AMBER, BLUE, FOREGROUND, PALETTE, PURPLE, RED, SLATE
from rigorous.report.plotting.view import View

_MAX_LABELLED_PIECES = 20
_MAX_MARKED_PIECES = 40
_MAX_PIECES_WITH_ARROWS = 24
_MAX_BACKGROUND_SAMPLES = 5_000
_BACKGROUND_SATURATION = 0.55


@dataclass(frozen=True)
class Itinerary:
    """A sequence of visited pieces, with its legend label."""

    pieces: Sequence[int]
    label: str
    colour: str


def _create_shading(cells: Cells, colour_each_piece: bool) -> tuple[Shading, Legend]:
    piece_colours = PALETTE if colour_each_piece else (BLUE,)
    shades = np.append(0, 1 + np.arange(cells.count) % len(piece_colours))
    label = "S, a colour for each piece" if colour_each_piece else "S, the isolating cells"
    legend: Legend = [Patch(color=piece_colours[0], label=label)]
    if cells.parts[0] == EXIT:
        legend.append(Patch(color=AMBER, label="E, the exit set"))
    return Shading([AMBER, *piece_colours], shades), legend


def draw_index_pair(
    axes: Axes,
    cells: Cells,
    view: View,
    title: str,
    boxes: Sequence[Floats] = (),
    itineraries: Sequence[Itinerary] = (),
    colour_each_piece: bool = False,
) -> Legend:
    """Draw the pair `cells` in `view` with claimed `boxes` and `itineraries`; in 1D, its map."""
    shading, legend = _create_shading(cells, colour_each_piece)
    if cells.coordinates.n == 1:
        positions = draw_multivalued_map(axes, view, cells, shading, title)
        _label_pieces_on_graph(axes, cells, view, shading, positions)
        return [*legend, marks.create_line_handle("diagonal", FOREGROUND, ":")]
    fill_cells(axes, view, cells, shading)
    view.configure_axes(axes, title)
    if cells.count <= _MAX_MARKED_PIECES:
        for piece in range(cells.count):
            _label_piece(axes, cells, view, shading, piece)
    for box in boxes:
        legend += _outline_box(axes, view, box)
    for itinerary in itineraries:
        legend += _draw_itinerary(axes, cells, view, itinerary)
    return legend


def _get_median_landmark(cells: Cells, piece: int) -> Floats:
    points = cells.get_part(piece)
    return np.array(points[len(points) // 2])


def _label_pieces_on_graph(
    axes: Axes, cells: Cells, view: View, shading: Shading, positions: dict[int, Floats]
) -> None:
    if not 1 < cells.count <= _MAX_LABELLED_PIECES:
        return
    for piece, position in positions.items():
        if piece == EXIT:
            continue
        marks.draw_label(axes, position, str(piece))
        if view.is_below_resolution(cells.get_part(piece), cells.cell_radius):
            axes.plot(*position, "o", color=shading.get_part_colour(piece), markersize=5, zorder=3)


def _label_piece(axes: Axes, cells: Cells, view: View, shading: Shading, piece: int) -> None:
    """Label `piece` at its top, and mark it with a dot if it is below resolution."""
    points, middle = cells.get_part(piece), _get_median_landmark(cells, piece)
    if not view.contains_points(middle):
        return
    if view.is_below_resolution(points, cells.cell_radius):
        axes.plot(
            *view.project_points(middle),
            "o",
            color=shading.get_part_colour(piece),
            markersize=5,
            zorder=3,
        )
    if 1 < cells.count <= _MAX_LABELLED_PIECES:
        positions = view.project_points(points[view.contains_points(points)])
        highest = positions[positions[:, 1].argmax()]
        rise = cells.cell_radius[view.plane[1]] / view.unit[1]
        marks.draw_label(axes, highest + np.array([0, rise]), str(piece))


def _outline_box(axes: Axes, view: View, box: Floats) -> Legend:
    middle, half_widths = box.mean(axis=1), np.ptp(box, axis=1) / 2
    if not view.contains_points(middle) or view.is_below_resolution(middle[None], half_widths):
        return []
    (left, right), (bottom, top) = (view.project_box_sides(box[None], side)[0] for side in (0, 1))
    rectangle = Rectangle((left, bottom), right - left, top - bottom, fill=False, zorder=4)
    rectangle.set(edgecolor=RED, linewidth=1.2)
    axes.add_patch(rectangle)
    return [Patch(facecolor="none", edgecolor=RED, label="claimed box")]


def _draw_itinerary(axes: Axes, cells: Cells, view: View, itinerary: Itinerary) -> Legend:
    if not 1 < len(set(itinerary.pieces)) <= _MAX_PIECES_WITH_ARROWS:
        return []
    arrow = {
        "arrowstyle": "-|>",
        "connectionstyle": "arc3,rad=0.12",
        "color": itinerary.colour,
        "linewidth": 0.9,
        "shrinkA": 5,
        "shrinkB": 5,
    }
    for source, target in pairwise(itinerary.pieces):
        if source != target:
            start, end = (
                tuple(view.project_points(_get_median_landmark(cells, p))) for p in (source, target)
            )
            axes.annotate("", end, start, arrowprops=arrow)
    return [marks.create_line_handle(itinerary.label, itinerary.colour)]


def draw_formula_samples(axes: Axes, cells: Cells, points: Floats, images: Floats) -> Legend:
    """Draw the sample `points` of a formula, their `images`, and the landmarks of `cells`."""
    title = f"The {len(points):,} stored samples"
    if cells.coordinates.n == 1:
        view, target = cells.create_view(points), cells.create_view(images)
        positions = np.column_stack(
            [view.project_points(points)[:, 0], target.project_points(images)[:, 0]]
        )
        limits = np.column_stack([view.limits[:, 0], target.limits[:, 0]])
        marks.draw_points(axes, limits, positions, SLATE)
        axes.set(xlim=limits[:, 0], xlabel=view.format_label(0), title=title)
        axes.set(ylim=limits[:, 1], ylabel=target.format_label(0, "image of {}"))
        return [marks.create_point_handle("stored samples", SLATE)]
    view = cells.create_view(np.vstack([points, cells.centres, images]))
    marks.draw_points(axes, view.limits, view.project_points(points), SLATE, 2.5)
    marks.draw_points(axes, view.limits, view.project_points(images), RED, 2.5)
    marks.draw_points(axes, view.limits, view.project_points(cells.centres), PURPLE, 5)
    view.configure_axes(axes, title)
    return [
        marks.create_point_handle("stored samples", SLATE),
        marks.create_point_handle("their images", RED),
        marks.create_point_handle("landmarks", PURPLE),
    ]


def draw_nerve(
    axes: Axes,
    cells: Cells,
    view: View,
    landmarks: Floats,
    simplices: Sequence[Floats],
    samples: Floats | None,
) -> Legend:
    """Draw `landmarks` and `simplices` in `view`, over `cells` and any `samples`."""
    shading, legend = _create_shading(cells, colour_each_piece=False)
    fill_cells(axes, view, cells, shading, _BACKGROUND_SATURATION)
    if samples is not None:
        in_view = samples[view.contains_points(samples)]
        if len(in_view) <= _MAX_BACKGROUND_SAMPLES:
            marks.draw_points(
                axes,
                view.limits,
                view.project_points(in_view) + _get_vertical_offset(cells, 0.8),
                SLATE,
                2,
            )
            legend.append(marks.create_point_handle("stored samples", SLATE))
    for corners in simplices:
        if len(corners):
            marks.draw_simplices(axes, view.project_simplices(corners), PURPLE, 0.9, 0.1)
    marks.draw_points(axes, view.limits, view.project_points(landmarks), PURPLE, 5)
    view.configure_axes(axes, "Landmarks and complex")
    return [
        *legend,
        marks.create_point_handle("landmarks", PURPLE),
        marks.create_line_handle("complex K", PURPLE),
    ]


def _get_vertical_offset(cells: Cells, height: float) -> Floats:
    """Return the offset that separates an overlay from 1D cells. It is zero in other dimensions."""
    return np.array([0, height if cells.coordinates.n == 1 else 0])


def draw_chains(
    axes: Axes, cells: Cells, title: str, generator: Floats | None, image: Floats | None
) -> Legend:
    """Draw the chain `generator`, its `image` under the selector, or both, over nearby `cells`."""
    chains = [chain for chain in (generator, image) if chain is not None]
    view = cells.create_view(np.vstack(chains), 3)
    shading, legend = _create_shading(cells, colour_each_piece=False)
    fill_cells(axes, view, cells, shading, _BACKGROUND_SATURATION)
    if generator is not None:
        legend.append(marks.create_line_handle("generator z", FOREGROUND))
    if image is not None and len(image):
        _draw_chain(axes, view.project_simplices(image) + _get_vertical_offset(cells, -0.9), RED, 4)
        legend.append(marks.create_line_handle("its image φ(z)", RED))
    if generator is not None:
        _draw_chain(
            axes,
            view.project_simplices(generator) + _get_vertical_offset(cells, 0.9),
            FOREGROUND,
            1.8,
        )
    view.configure_axes(axes, title)
    return legend


def _draw_chain(axes: Axes, corners: Floats, colour: str, width: float) -> None:
    marks.draw_simplices(axes, corners, colour, width if len(corners) < 200 else width / 3, 0.25)
    if len(corners) < 40:
        axes.plot(*corners.reshape(-1, 2).T, "o", color=colour, markersize=3 + width, zorder=3)
