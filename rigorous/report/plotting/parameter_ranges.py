"""Panels of a parameter range that several proofs cover."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from rigorous.core.ragged import Floats
from rigorous.report.plotting.cells import EXIT, HIDDEN, Cells, Shading, fill_cells
from rigorous.report.plotting.layout import Legend
from rigorous.report.plotting.style import sample_colormap


def draw_parameter_boxes(axes: Axes, names: Sequence[str], boxes: Floats) -> Legend:
    """Draw the parameter `boxes` of the proofs, in the first two of the parameters `names`."""
    colours = sample_colormap(len(boxes))
    for number, (box, colour) in enumerate(zip(boxes, colours, strict=True)):
        left, right = box[0]
        bottom, top = box[1] if len(names) > 1 else (number - 0.5, number + 0.5)
        edge = "white" if len(boxes) <= 100 else colour
        axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, fc=colour, ec=edge))
    axes.autoscale()
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=len(names) == 1))
    axes.set(xlabel=names[0], ylabel=names[1] if len(names) > 1 else "proof")
    axes.set_title(f"The range, in {len(boxes):,} parts")
    return []


def draw_cells_by_parameter(axes: Axes, parts: Mapping[int, Cells], count: int) -> Legend:
    """Overlay the isolating cells of `parts`, keyed by index among `count` parameter boxes."""
    colours = sample_colormap(count)
    points = np.vstack([cells.centres[cells.parts != EXIT] for cells in parts.values()])
    cell_radius = np.max([cells.cell_radius for cells in parts.values()], axis=0)
    view = next(iter(parts.values())).coordinates.fit_view(points, 1.5 * cell_radius)
    height = 3 / len(parts)
    for row, (number, cells) in enumerate(parts.items()):
        shading = Shading([colours[number]], np.append(HIDDEN, np.zeros(cells.count, int)))
        fill_cells(axes, view, cells, shading, bar=(height * (row + 0.5) - 1.5, height))
    which = "each part" if len(parts) == count else f"{len(parts)} parts"
    view.configure_axes(axes, f"The cells of {which}")
    return [Patch(color=colours[0], label="S, a colour for each part of the range")]
