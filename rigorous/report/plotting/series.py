"""Plots of a time series, in full and in detail."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from rigorous.core.ragged import Floats, Ints
from rigorous.numerics.systems.samples import DataSystem
from rigorous.report.plotting import marks
from rigorous.report.plotting.figure import Figure, save_figure
from rigorous.report.plotting.layout import Heading, Legend, Panel, lay_out_figure
from rigorous.report.plotting.return_map import Pairs, ReturnMap, create_return_map_panels
from rigorous.report.plotting.style import PALETTE, SLATE
from rigorous.report.plotting.view import Coordinates, make_default_names
from rigorous.runtime.files import PathLike

_BIN_COUNT = 1_500
"""A long series is reduced to its minimum and maximum in this number of bins."""
_DETAIL_STEP_COUNT = 100
_DETAIL_MARK_COUNT = 20
_MAX_COLUMNS = 4


@dataclass(frozen=True)
class Trace:
    """One measured quantity in time order, with NaN at each break.

    `marks` has the indices of the section points in `values`.
    """

    values: Floats
    name: str = "x"
    marks: Ints | None = None


def draw_series(
    trace: Trace,
    points: Floats | None = None,
    images: Floats | None = None,
    title: str = "",
    path: PathLike | None = None,
) -> Figure:
    """Return a figure of `trace` and of the return map from `points` to `images`.

    The figure has the heading `title`, and is saved to any `path`.
    """
    panels: list[Panel] = []
    if points is not None and images is not None and len(points):
        points = np.reshape(points, (len(points), -1))
        images = np.reshape(images, points.shape)
        n = points.shape[1]
        coordinates = Coordinates(make_default_names(n), np.zeros(n), np.zeros(n))
        pairs = Pairs(points, images, f"{len(points):,} pairs")
        panels = create_return_map_panels(ReturnMap(coordinates, [pairs]), "The return map")
    heading = Heading(title) if title else None
    return save_figure(
        lay_out_figure(panels, create_series_strips(trace, "The series"), heading), path
    )


def create_series_strips(trace: Trace, title: str) -> list[Panel]:
    """Return a strip of the whole `trace` and, if it is long, a detail of its start."""
    displayed = _DETAIL_STEP_COUNT
    if trace.marks is not None and len(trace.marks):
        displayed = max(displayed, int(trace.marks[:_DETAIL_MARK_COUNT][-1]) + 2)
    if len(trace.values) <= 3 * displayed:
        return [partial(_draw_trace, trace=trace, title=title)]
    start = replace(
        trace,
        values=trace.values[:displayed],
        marks=None if trace.marks is None else trace.marks[trace.marks < displayed],
    )
    return [
        partial(_draw_trace, trace=replace(trace, marks=None), title=title),
        partial(_draw_trace, trace=start, title="Its start"),
    ]


def _draw_trace(axes: Axes, trace: Trace, title: str) -> Legend:
    values = np.asarray(trace.values, np.float64)
    times = np.arange(len(values))
    if len(values) > 2 * _BIN_COUNT:
        starts = np.linspace(0, len(values), _BIN_COUNT, endpoint=False).astype(int)
        lows = np.fmin.reduceat(values, starts)
        highs = np.fmax.reduceat(values, starts)
        axes.vlines(times[starts], lows, highs, color=SLATE, linewidth=0.6, rasterized=True)
    else:
        marker = "." if len(values) <= 3 * _DETAIL_STEP_COUNT else ""
        axes.plot(times, values, color=SLATE, linewidth=0.6, marker=marker, markersize=3)
    axes.set(title=title, xlabel="step", ylabel=trace.name, xmargin=0.005)
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(4))
    if trace.marks is None or not len(trace.marks):
        return []
    axes.plot(times[trace.marks], values[trace.marks], "o", color=PALETTE[0], markersize=3.5)
    return [marks.create_point_handle("points of the section", PALETTE[0])]


def create_data_strips(system: DataSystem, title: str) -> list[Panel]:
    """Return strips for `system`: the first column in full and in detail, the others in detail."""
    strips: list[Panel] = []
    for trace in _build_traces(system):
        trace_strips = create_series_strips(trace, title)
        strips += trace_strips[-1:] if strips else trace_strips
    return strips


def _build_traces(system: DataSystem) -> list[Trace]:
    """Return one trace per column, with the files concatenated and NaN at each break."""
    if not system.readings:
        return []
    values = np.vstack([series.points.to_floats() for series in system.readings])
    lengths = [len(series) for series in system.readings]
    files = np.repeat(np.arange(len(lengths)), lengths)
    segments = np.concatenate([series.stretch for series in system.readings])
    breaks = 1 + np.flatnonzero((np.diff(files) != 0) | (np.diff(segments) != 0))
    values = np.insert(values, breaks, np.nan, axis=0)
    marks = None
    if system.plan.extrema or system.plan.hyperplane:
        marks = _find_section_indices(system)
        marks += np.searchsorted(breaks, marks, side="right")
    names = [f"column {name}" if name.isdigit() else name for name in system.columns]
    columns = zip(values.T[:_MAX_COLUMNS], names, strict=False)
    return [Trace(column, name, marks=marks) for column, name in columns]


def _find_section_indices(system: DataSystem) -> Ints:
    """Return, for each section point, the index of its source row in the concatenated series."""
    samples = system.samples
    starts = [start for start, _, _ in samples.origins]
    positions = []
    row_offset = 0
    for series, rows in zip(system.readings, np.split(samples.rows, starts[1:]), strict=True):
        positions.append(row_offset + np.flatnonzero(np.isin(series.rows, rows)))
        row_offset += len(series)
    return np.concatenate(positions)
