"""The sweep figure: Betti numbers and Conley index against the tolerance ε."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from rigorous.report.plotting.figure import StyledFigure
from rigorous.report.plotting.style import GREEN, GREY, PALETTE, label_log_axis, use_style

_MARKERS = "osD^v"
_MAX_LINEAR_SCALE_VALUE = 30


@dataclass(frozen=True)
class SweepCurves:
    """`betti[t]` belongs to `epsilons[t]`. `index_runs` pairs each index with its values of ε."""

    title: str
    epsilons: Sequence[float]
    betti: Sequence[Sequence[int]]
    index_title: str
    index_runs: Sequence[tuple[str, Sequence[float]]]
    without_index: Sequence[float]


def draw_sweep_curves(curves: SweepCurves) -> StyledFigure:
    """Return a figure of `curves`, with the Betti numbers above the index."""
    with use_style():
        figure = StyledFigure(figsize=(8, 6), layout="constrained")
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1.2))
        above.set_xscale("log")
        _draw_betti(above, curves)
        _draw_index(below, curves)
        label_log_axis(below.xaxis)
    return figure


def _draw_betti(axes: Axes, curves: SweepCurves) -> None:
    degrees = max(map(len, curves.betti), default=0)
    for degree in range(degrees):
        numbers = [betti[degree] if degree < len(betti) else 0 for betti in curves.betti]
        marker, colour = _MARKERS[degree], PALETTE[degree]
        axes.plot(curves.epsilons, numbers, marker=marker, color=colour, label=f"degree {degree}")
    if max(map(max, curves.betti), default=0) > _MAX_LINEAR_SCALE_VALUE:
        axes.set_yscale("symlog", linthresh=1, linscale=0.3)
        axes.yaxis.set_major_formatter(ScalarFormatter())
    else:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(title=curves.title, ylabel="Betti number")
    axes.set_ylim(bottom=-0.3)
    if degrees:
        axes.legend(frameon=False)


def _draw_index(axes: Axes, curves: SweepCurves) -> None:
    rows = ["none found", *dict.fromkeys(index for index, _ in curves.index_runs)]
    for index, epsilons in curves.index_runs:
        heights = [rows.index(index)] * len(epsilons)
        axes.plot(epsilons, heights, "o-", color=GREEN, linewidth=3)
    axes.plot(curves.without_index, [0] * len(curves.without_index), "x", color=GREY)
    axes.set_yticks(range(len(rows)), rows)
    axes.set(title=curves.index_title, xlabel="ε", ylim=(-0.6, len(rows) - 0.4))
