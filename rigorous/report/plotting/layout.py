"""Figure layout: a heading, a grid of panels, and a shared legend."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rigorous.report.plotting.figure import StyledFigure
from rigorous.report.plotting.style import FOREGROUND, GREY, SLATE, use_style

Legend = list[Artist]
Panel = Callable[[Axes], Legend]
"""Draws on the axes, and returns its entries for the figure's legend."""

# Lengths are in inches.
_PANEL_SIDE = 3.45
_PITCH = 4.35  # A square panel with its labels.
_STRIP_PITCH = 2.3
_LEFT_MARGIN = 0.78
_BOTTOM_MARGIN = 0.55
_LINE_HEIGHT = 0.175
_CHARACTERS_PER_INCH = 13.3
_LEVEL_COLOURS = {"proved": "#17693f", "conditional": "#9a5b00", "combinatorial": "#a3281b"}


@dataclass(frozen=True)
class Heading:
    """A title, coloured by the assurance `level` if given, above some paragraphs."""

    title: str
    paragraphs: Sequence[str] = ()
    level: str | None = None


def lay_out_figure(
    panels: Sequence[Panel],
    strips: Sequence[Panel] = (),
    heading: Heading | None = None,
    footnote: str = "",
) -> StyledFigure:
    """Return a figure of `heading`, full-width `strips`, square `panels` and `footnote`."""
    columns = 2 if len(panels) in (0, 4) else min(len(panels), 3)
    rows = -(-len(panels) // columns)
    width = _PITCH * max(columns, 2) + 0.15
    lines = _wrap_paragraphs(heading.paragraphs, width) if heading else []
    above = 0.52 + _LINE_HEIGHT * len(lines) if heading else 0
    below = 0.22 if footnote else 0
    with use_style():
        figure = StyledFigure()
        legends = [panel(figure.add_axes((0, 0, 1, 1))) for panel in (*strips, *panels)]
        entries = {entry.get_label(): entry for handles in legends for entry in handles}
        column_count = _count_legend_columns([str(label) for label in entries], width)
        legend = 0.1 + 0.21 * -(-len(entries) // column_count) if entries else 0
        height = above + len(strips) * _STRIP_PITCH + rows * _PITCH + legend + below
        figure.set_size_inches(width, height)
        _position_axes(figure, len(strips), columns, height - above)
        if entries:
            figure.legend(
                handles=entries.values(),
                loc="center",
                bbox_to_anchor=(0.5, (below + legend / 2) / height),
                ncols=column_count,
                frameon=False,
                fontsize=9,
            )
        if heading:
            _write_heading(figure, heading, lines)
        if footnote:
            figure.text(0.2 / width, 0.08 / height, footnote, size=7.5, color=SLATE)
    return figure


def draw_message(axes: Axes, text: str) -> Legend:
    """Draw a panel that contains only `text`."""
    axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY, size=12)
    axes.set(xticks=[], yticks=[])
    return []


def add_legend_handle(panel: Panel, key: Artist) -> Panel:
    """Return `panel` with the additional legend handle `key`."""
    return lambda axes: [*panel(axes), key]


def _wrap_paragraphs(paragraphs: Sequence[str], width: float) -> list[str]:
    wrapper = textwrap.TextWrapper(
        int(_CHARACTERS_PER_INCH * width), subsequent_indent="    ", break_on_hyphens=False
    )
    return [line for paragraph in paragraphs for line in wrapper.wrap(paragraph)]


def _count_legend_columns(labels: list[str], width: float) -> int:
    """Return the largest column count for which `labels` fit in `width` inches."""
    for column_count in range(len(labels), 1, -1):
        widest = sorted(map(len, labels), reverse=True)[:column_count]
        if sum(widest) + 8 * column_count < 15 * width:
            return column_count
    return 1


def _position_axes(figure: StyledFigure, strips: int, columns: int, top: float) -> None:
    width, height = figure.get_size_inches()

    def set_position(
        axes: Axes, left: float, bottom: float, horizontal: float, vertical: float
    ) -> None:
        left += _LEFT_MARGIN
        bottom += _BOTTOM_MARGIN
        axes.set_position((left / width, bottom / height, horizontal / width, vertical / height))

    labels = _PITCH - _PANEL_SIDE
    for axes in figure.axes[:strips]:
        top -= _STRIP_PITCH
        set_position(axes, 0.075, top, width - 0.35 - labels, _STRIP_PITCH - labels)
    panel_axes = figure.axes[strips:]
    for number, axes in enumerate(panel_axes):
        row, column = divmod(number, columns)
        row_length = min(columns, len(panel_axes) - row * columns)
        indent = (width - _PITCH * row_length) / 2
        set_position(
            axes, indent + column * _PITCH, top - (row + 1) * _PITCH, _PANEL_SIDE, _PANEL_SIDE
        )


def _write_heading(figure: StyledFigure, heading: Heading, lines: list[str]) -> None:
    width, height = figure.get_size_inches()
    left = 0.2 / width
    top = 1 - 0.14 / height
    colour = _LEVEL_COLOURS.get(heading.level or "", FOREGROUND)
    # Reduce the font size of a long title to fit the figure's width.
    size = min(12, 100 * (width - 0.4) / max(len(heading.title), 1))
    figure.text(left, top, heading.title, va="top", size=size, weight="bold", color=colour)
    figure.text(left, top - 0.3 / height, "\n".join(lines), va="top", size=9, linespacing=1.35)
