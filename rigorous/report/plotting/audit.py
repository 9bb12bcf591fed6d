"""The audit figure: where sample density or acyclicity fails."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from rigorous.core.ragged import Floats
from rigorous.report.plotting.figure import StyledFigure
from rigorous.report.plotting.style import (
    AMBER,
    GREEN,
    GREY,
    MAX_VECTOR_MARKS,
    PALETTE,
    RED,
    SLATE,
    label_log_axis,
    select_marker_size,
    use_style,
)
from rigorous.report.plotting.view import PLANES

_SPARSE = "no sample within δ"
_NOT_ACYCLIC = "image empty or not acyclic"


@dataclass(frozen=True)
class AuditRow:
    """One audited region. Arrays have one point per row; `edges` has a pair of points per row.

    `gaps` has, per landmark, the largest distance found from its cell to the samples. `sparse` has
    points with no sample within δ, and `not_acyclic` the landmarks whose images are not acyclic.
    """

    title: str
    samples: Floats
    images: Floats
    landmarks: Floats
    edges: Floats
    gaps: Floats
    delta: float
    sparse: Floats
    not_acyclic: Floats


def draw_audit_rows(rows: Sequence[AuditRow], names: Sequence[str]) -> StyledFigure:
    """Return a figure of `rows` with axes `names`: graph and gaps in 1D, otherwise projections."""
    planes = PLANES[len(names)]
    columns = 2 if len(names) == 1 else len(planes)
    size = max(9, 4.6 * columns), 0.8 + 3.9 * len(rows)
    with use_style():
        figure = StyledFigure(figsize=size, layout="constrained")
        strips = figure.subfigures(len(rows), squeeze=False).flat
        for row, strip in zip(rows, strips, strict=True):
            strip.suptitle(row.title)
            panels = strip.subplots(1, columns, squeeze=False)[0]
            if len(names) == 1:
                _draw_graph(panels[0], row, names[0])
                _draw_gaps(panels[1], row, names[0])
                continue
            for axes, plane in zip(panels, planes, strict=True):
                _draw_plane(axes, row, list(plane))
                axes.set(xlabel=names[plane[0]], ylabel=names[plane[1]])
        _add_legend(figure)
    return figure


def _add_legend(figure: StyledFigure) -> None:
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    legend = figure.legend(
        handles=entries.values(), loc="outside lower center", ncols=3, frameon=False
    )
    for handle in legend.legend_handles:
        if isinstance(handle, Line2D):
            handle.set_markersize(6)


def _draw_markers(
    axes: Axes, points: Floats, marker: str, colour: str, size: float, label: str
) -> None:
    if len(points):
        axes.plot(
            *points.T,
            marker,
            color=colour,
            markersize=size,
            markerfacecolor="none" if marker == "s" else colour,
            label=label,
            rasterized=len(points) > MAX_VECTOR_MARKS,
        )


def _draw_plane(axes: Axes, row: AuditRow, plane: list[int]) -> None:
    size = select_marker_size(len(row.landmarks), 5)
    _draw_markers(
        axes, row.samples[:, plane], ".", GREY, select_marker_size(len(row.samples), 5), "samples"
    )
    _draw_markers(axes, row.landmarks[:, plane], "o", PALETTE[0], size, "landmarks")
    _draw_markers(axes, row.not_acyclic[:, plane], "s", AMBER, 2 * size, _NOT_ACYCLIC)
    _draw_markers(axes, row.sparse[:, plane], "x", RED, 1.2 * size, _SPARSE)
    edges = LineCollection(
        list(row.edges[:, :, plane]),
        colors=PALETTE[0],
        linewidths=size / 6,
        label="witness complex",
        rasterized=len(row.edges) > MAX_VECTOR_MARKS,
        zorder=2.5,
    )
    axes.add_collection(edges)
    axes.set_aspect("equal", adjustable="datalim")


def _draw_graph(axes: Axes, row: AuditRow, name: str) -> None:
    pairs = np.hstack([row.samples, row.images])
    _draw_markers(axes, pairs, ".", SLATE, select_marker_size(len(pairs), 5), "samples")
    ends = [row.samples.min(), row.samples.max()]
    axes.plot(ends, ends, ":", color=GREY, label="diagonal")
    axes.set(xlabel=name, ylabel=f"image of {name}")
    axes.xaxis.set_major_locator(MaxNLocator(5))


def _draw_gaps(axes: Axes, row: AuditRow, name: str) -> None:
    gaps = np.column_stack([row.landmarks, row.gaps])
    size = 1.2 * select_marker_size(len(gaps), 5)
    sparse = row.gaps > row.delta
    not_acyclic = np.isin(row.landmarks[:, 0], row.not_acyclic)
    _draw_markers(axes, gaps[~sparse], "o", PALETTE[0], size, "cells")
    _draw_markers(axes, gaps[sparse], "x", RED, size, _SPARSE)
    _draw_markers(axes, gaps[not_acyclic], "s", AMBER, 2 * size, _NOT_ACYCLIC)
    axes.axhline(row.delta, color=GREEN, label="δ")
    axes.set(xlabel=name, ylabel="gap found in each cell", yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator(5))
    label_log_axis(axes.yaxis)
