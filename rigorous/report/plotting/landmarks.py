"""The figure of one proof step: landmarks, with highlighted cells and chains."""

from collections.abc import Mapping, Sequence
from itertools import combinations, cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from rigorous.core.ragged import Floats, Ints
from rigorous.report.plotting.figure import Figure, StyledFigure, save_figure
from rigorous.report.plotting.style import AMBER, GREY, PALETTE, select_marker_size, use_style
from rigorous.runtime.files import PathLike

# As in a report, the first set is blue and the second, often an exit set, is amber.
_COLOURS = (PALETTE[0], AMBER, *PALETTE[1:])


def draw_landmarks(
    points: Floats,
    title: str,
    path: PathLike | None,
    cells: Mapping[str, Ints] | None = None,
    chains: Mapping[str, Sequence[Ints]] | None = None,
) -> Figure:
    """Plot the first two coordinates of `points`, zoomed to the highlighted ones.

    Args:
        points: The landmarks, one per row.
        title: The title of the figure.
        path: The output file, or None to save nothing.
        cells: For each legend label, row indices of `points`.
        chains: For each legend label, chains with one row of vertex indices per simplex.
    """
    is_1d = points.shape[1] == 1
    positions = np.pad(points, ((0, 0), (0, 1))) if is_1d else points[:, :2]
    with use_style():
        figure = StyledFigure(figsize=(7, 2.4 if is_1d else 5), layout="constrained")
        axes = figure.subplots()
        highlighted = _draw_highlights(axes, positions, cells or {}, chains or {})
        axes.plot(*positions.T, ".", color=GREY, markersize=3, zorder=0.5)
        if highlighted:
            axes.ignore_existing_data_limits = True
            axes.update_datalim(positions[np.concatenate(highlighted)])
            figure.legend(loc="outside lower center", ncols=3, frameon=False)
        axes.margins(0.1)
        axes.set(title=f"{title} (not a certificate)", xlabel="coordinate 1")
        if is_1d:
            axes.set_yticks([])
        else:
            axes.set_ylabel("coordinate 2")
            axes.set_aspect("equal", adjustable="datalim")
    return save_figure(figure, path)


def _draw_highlights(
    axes: Axes, positions: Floats, cells: Mapping[str, Ints], chains: Mapping[str, Sequence[Ints]]
) -> list[Ints]:
    """Draw `cells` and `chains`, and return the indices of the `positions` that they use."""
    colours = cycle(_COLOURS)
    size = 1.3 * select_marker_size(sum(map(len, cells.values())), 6)
    highlighted = []
    for label, rows in cells.items():
        if len(rows):
            axes.plot(*positions[rows].T, "o", color=next(colours), markersize=size, label=label)
            highlighted.append(rows)
    for label, members in chains.items():
        if any(map(len, members)):
            colour = next(colours)
            axes.plot([], [], color=colour, label=label)
            for chain in members:
                _draw_chain(axes, positions[chain], colour)
                highlighted.append(chain.ravel())
    return highlighted


def _draw_chain(axes: Axes, corners: Floats, colour: str) -> None:
    """`corners[s, v]` is vertex v of simplex s. Above degree 2, only the 2-faces are drawn."""
    width = corners.shape[1]
    if width == 1:
        axes.plot(*corners[:, 0].T, ".", color=colour, markersize=4)
    elif width == 2:
        axes.add_collection(LineCollection(list(corners), colors=colour, linewidths=1.2, zorder=3))
    else:
        faces = corners[:, list(combinations(range(width), 3))].reshape(-1, 3, 2)
        axes.add_collection(PolyCollection(list(faces), facecolors=colour, alpha=0.25))
