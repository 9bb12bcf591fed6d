"""Figures that need no display, render in a notebook, and save reproducibly."""

import io
from typing import Any, override

from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure

from rigorous.report.plotting.style import use_style
from rigorous.runtime.files import PathLike
from rigorous.runtime.outputs import get_plot_kind, write_output

__all__ = ["Figure", "StyledFigure", "save_figure"]

_REPRODUCIBLE_METADATA: dict[str, Any] = {
    "png": None,
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


class StyledFigure(Figure):
    """A figure that a notebook can display without pyplot. Build it within `use_style()`.

    Matplotlib creates ticks and reads some settings at draw time, so drawing applies the style too.
    """

    @override
    def draw(self, renderer: RendererBase) -> None:
        with use_style():
            super().draw(renderer)

    @override
    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        with use_style():
            return super().get_tightbbox(*arguments, **options)

    @override
    def savefig(self, fname: Any, **options: Any) -> None:
        options.setdefault("metadata", _REPRODUCIBLE_METADATA.get(options.get("format", "")))
        with use_style():
            super().savefig(fname, **options)

    def render_png(self, dpi: int) -> bytes:
        """Return the figure as a PNG with the resolution `dpi`."""
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=dpi)
        return stream.getvalue()

    def _repr_png_(self) -> bytes:
        return self.render_png(100)


def save_figure(figure: Figure, path: PathLike | None) -> Figure:
    """Return `figure`, after writing it to `path` unless that is None."""
    if path is not None:
        kind = get_plot_kind(path)
        stream = io.BytesIO()
        figure.savefig(stream, format=kind.name.lower(), dpi=130)
        write_output(path, kind, stream.getvalue())
    return figure
