"""The colours, tick labels and Matplotlib settings of all figures."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

Colour = str | tuple[float, float, float, float]

FOREGROUND = "#1d2733"
SLATE = "#59636e"
GREY = "#a9b0b8"
BACKDROP_FACE = "#f3f4f6"
BACKDROP_EDGE = "#d5d9de"
BLUE = "#5b9bd0"
AMBER = "#f2bf5e"
RED = "#c8321e"
GREEN = "#2a9d78"
PURPLE = "#6a3d9a"
PALETTE = ("#2a78b8", GREEN, "#c2528b", "#7b5cc0", "#35b0c9", "#8a9a2b", "#96583c", "#27477a")
"""Categorical colours."""

MAX_VECTOR_MARKS = 1_500
"""An artist with more marks is rasterized in SVG and PDF output."""

_SETTINGS = {
    "font.size": 9.5,
    "text.color": FOREGROUND,
    # A name from a user's file may contain dollar signs.
    "text.parse_math": False,
    "axes.edgecolor": "#8b949e",
    "axes.labelcolor": FOREGROUND,
    "axes.titlesize": 10.5,
    "axes.formatter.useoffset": False,
    "xtick.color": SLATE,
    "ytick.color": SLATE,
    "pdf.fonttype": 42,
    "svg.hashsalt": "rigorous",
}
# Settings of the GUI and the process. Reading "backend" would initialize a backend.
_NON_STYLE_PREFIXES = ("backend", "interactive", "toolbar", "keymap.", "webagg.", "tk.", "macosx.")
_LOCK = threading.RLock()
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextmanager
def use_style() -> Iterator[None]:
    """Apply the package's settings, and restore the user's on exit.

    `rcParams` is global, so a lock serializes the threads that use this context. Only replaced
    entries are restored, which preserves concurrent changes by other threads.
    """
    current: Any = matplotlib.rcParams
    defaults: Any = matplotlib.rcParamsDefault
    overrides = {key: defaults[key] for key in defaults if not key.startswith(_NON_STYLE_PREFIXES)}
    overrides.update(_SETTINGS)
    with _LOCK:
        replaced = {key: current[key] for key in overrides if current[key] != overrides[key]}
        try:
            current.update({key: overrides[key] for key in replaced})
            yield
        finally:
            for key, value in replaced.items():
                if current[key] == overrides[key]:
                    current[key] = value


def sample_colormap(count: int) -> list[Colour]:
    """Return `count` colours from a sequential colormap."""
    ramp = matplotlib.colormaps["viridis"]
    return [ramp(0.85 * position / max(count - 1, 1)) for position in range(count)]


def select_marker_size(count: int, largest: float = 4) -> float:
    """Return a marker size in points that decreases with `count`, at most `largest`."""
    return float(min(max(60 / max(count, 1) ** 0.5, 0.9), largest))


def format_power_of_ten(exponent: int) -> str:
    """Return 10 with `exponent` in superscript characters."""
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def label_log_axis(axis: Axis) -> None:
    """Set the locators and formatters of the logarithmic `axis`, after its data are plotted."""
    low, high = sorted(axis.get_view_interval())
    if high < 4 * low:
        axis.set_major_locator(MaxNLocator(5))
    elif high < 200 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(_format_tick))
    axis.set_minor_formatter(NullFormatter())


def _format_tick(value: float, _position: int | None) -> str:
    if value <= 0 or 1e-4 <= value < 1e6:
        return f"{value:g}"
    exponent = math.floor(math.log10(value) + 1e-9)
    factor = f"{value / 10.0**exponent:g}"
    return (
        format_power_of_ten(exponent)
        if factor == "1"
        else f"{factor}×{format_power_of_ten(exponent)}"
    )
