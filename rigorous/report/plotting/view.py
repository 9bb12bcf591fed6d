"""A viewport on the state space, and its projection to plot coordinates."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from rigorous.core.ragged import Floats, Ints
from rigorous.report.plotting.marks import build_rectangles
from rigorous.report.plotting.style import (
    BACKDROP_EDGE,
    BACKDROP_FACE,
    MAX_VECTOR_MARKS,
    format_power_of_ten,
)

Plane = tuple[int, ...]
"""The indices of the one or two plotted coordinates."""

PLANES: dict[int, list[Plane]] = {
    1: [(0,)],
    2: [(0, 1)],
    3: [(0, 1), (0, 2), (1, 2)],
    4: [(0, 1), (2, 3), (0, 2)],
}
_BINS = 64


def make_default_names(n: int) -> list[str]:
    """Return names for `n` unnamed coordinates."""
    return ["x"] if n == 1 else [f"x{'₁₂₃₄'[m]}" for m in range(n)]


@dataclass(frozen=True)
class Coordinates:
    """Named coordinates. A periodic one has a positive period and is plotted from its start.

    Every view draws the `backdrop` boxes below its content.
    """

    names: list[str]
    periods: Floats
    starts: Floats
    backdrop: Floats | None = None

    @property
    def n(self) -> int:
        """The dimension."""
        return len(self.names)

    @property
    def planes(self) -> list[Plane]:
        """The coordinate planes to plot."""
        return PLANES[min(self.n, max(PLANES))]

    @property
    def projection_note(self) -> str:
        """A caption suffix for panels that cannot show all coordinates."""
        return " Each panel is a projection." if self.n > 2 else ""

    def unwrap_points(self, points: Floats, to: Floats) -> Floats:
        """Return the periodic copy of each of `points` that is nearest to `to`."""
        if not self.periods.any():
            return points
        period_offsets = np.round((points - to) / np.where(self.periods, self.periods, np.inf))
        return np.array(points - period_offsets * self.periods)

    def fit_view(
        self, points: Floats, margin: Floats | float = 0, scale: Floats | None = None
    ) -> View:
        """Return a view that contains `points` with `margin`.

        Its sides are proportional to `scale` where that enlarges them at most fivefold.
        """
        points = points.reshape(-1, self.n)
        middle = self.starts + self.periods / 2
        for m in np.flatnonzero(self.periods):
            period_offsets = (points[:, m] - self.starts[m]) / self.periods[m]
            middle[m] += self.periods[m] * _compute_branch_cut_shift(period_offsets)
        points = self.unwrap_points(points, middle)
        low, high = points.min(axis=0), points.max(axis=0)
        centre = (low + high) / 2
        half_widths = 0.54 * (high - low) + margin
        # The endpoints of a shorter side would coincide in floating point.
        half_widths = np.maximum(half_widths, np.maximum(1e-13 * np.abs(centre), 1e-100))
        if scale is not None and scale.all():
            in_ratio = (half_widths / scale).max() * scale
            half_widths = np.where(in_ratio <= 5 * half_widths, in_ratio, half_widths)
        covers_period = (self.periods > 0) & (2 * half_widths >= self.periods)
        centre = np.where(covers_period, self.starts + self.periods / 2, centre)
        half_widths = np.where(covers_period, self.periods / 2, half_widths)
        return View(self, centre, half_widths, self.planes[0])


def _compute_branch_cut_shift(period_offsets: Floats) -> float:
    """Return the shift, in periods, that moves the branch cut into a wide gap between points."""
    bins = (period_offsets % 1 * _BINS).astype(int) % _BINS
    used = np.flatnonzero(np.bincount(bins))
    gaps = np.diff(used, append=used[0] + _BINS)
    widest = gaps.argmax()
    cut_is_clear = gaps[-1] > _BINS / 8
    if gaps[widest] < _BINS / 4 or cut_is_clear:
        return 0
    return float(used[widest] + (gaps[widest] + 1) / 2) / _BINS - 1


@dataclass(frozen=True)
class View:
    """A box projected onto `plane`. For a single coordinate, the vertical axis is unassigned.

    An axis too short for plain tick labels gets a rounded offset and a power-of-ten unit.
    """

    coordinates: Coordinates
    centre: Floats
    half_widths: Floats
    plane: Plane

    def select_plane(self, plane: Plane) -> View:
        """Return the same box projected onto `plane`."""
        return replace(self, plane=plane)

    @cached_property
    def _axis_scales(self) -> list[tuple[float, int]]:
        """The offset and the decimal exponent of the unit, for each plot axis."""
        axis_scales = []
        for m in self.plane:
            exponent = math.floor(math.log10(self.half_widths[m]))
            if self.half_widths[m] < 1e-3 * abs(self.centre[m]):
                axis_scales.append((round(float(self.centre[m]), -exponent), exponent))
            else:
                axis_scales.append((0.0, 0 if -4 < exponent < 5 else exponent))
        return axis_scales + [(0.0, 0)] * (2 - len(axis_scales))

    @property
    def unit(self) -> Floats:
        """The unit of each plot axis."""
        return np.array([10.0**exponent for _, exponent in self._axis_scales])

    @property
    def limits(self) -> Floats:
        """The lower left and upper right corners, in plot coordinates."""
        corners = self.project_unwrapped(
            np.array([self.centre - self.half_widths, self.centre + self.half_widths])
        )
        if len(self.plane) == 1:
            corners[:, 1] = -1.6, 1.6
        return corners

    def contains_points(self, points: Floats, margin: Floats | float = 0) -> NDArray[np.bool_]:
        """Return whether each of `points` has a periodic copy within `margin` of the box."""
        offsets = self.coordinates.unwrap_points(points, self.centre) - self.centre
        return np.asarray((np.abs(offsets) <= self.half_widths + margin).all(axis=-1))

    def is_below_resolution(self, points: Floats, cell_radius: Floats) -> bool:
        """Return whether cells of `cell_radius` at `points` span under 1/40 of each axis."""
        plane = list(self.plane)
        sides = np.ptp(self.coordinates.unwrap_points(points, points[0]), axis=0) + 2 * cell_radius
        return bool((sides[plane] < self.half_widths[plane] / 20).all())

    def project_unwrapped(self, points: Floats) -> Floats:
        """Return `points` in plot coordinates, without periodic reduction."""
        flat = np.zeros((*points.shape[:-1], 2))
        for side, m in enumerate(self.plane):
            zero = self._axis_scales[side][0]
            flat[..., side] = (points[..., m] - zero) / self.unit[side]
        return flat

    def project_points(self, points: Floats) -> Floats:
        """Return the periodic copies of `points` nearest the centre, in plot coordinates."""
        return self.project_unwrapped(self.coordinates.unwrap_points(points, self.centre))

    def project_simplices(self, simplices: Floats) -> Floats:
        """Project `simplices`, keeping each one connected across periodic boundaries."""
        first = self.coordinates.unwrap_points(simplices[:, :1], self.centre)
        return self.project_unwrapped(self.coordinates.unwrap_points(simplices, first))

    def project_box_sides(self, boxes: Floats, side: int) -> Floats:
        """Return the interval of each of `boxes` along the plot axis `side`, without splitting."""
        middles = self.project_points(boxes.mean(axis=2))[:, side]
        halves = np.ptp(boxes[:, self.plane[side]], axis=1) / 2 / self.unit[side]
        return np.column_stack([middles - halves, middles + halves])

    def add_periodic_copies(self, positions: Floats, margin: Floats) -> tuple[Floats, Ints]:
        """Return `positions` with their copies within `margin`, and each one's source index."""
        sources = np.arange(len(positions))
        for side, m in enumerate(self.plane):
            if self.coordinates.periods[m]:
                step = np.eye(2)[side] * self.coordinates.periods[m] / self.unit[side]
                low, high = self.limits[:, side] + (-margin[side], margin[side])
                raised = np.flatnonzero(positions[:, side] + step[side] <= high)
                lowered = np.flatnonzero(positions[:, side] - step[side] >= low)
                positions = np.vstack(
                    [positions, positions[raised] + step, positions[lowered] - step]
                )
                sources = np.concatenate([sources, sources[raised], sources[lowered]])
        return positions, sources

    def format_label(self, side: int, template: str = "{}") -> str:
        """Return the label of the plot axis `side`, with its name formatted by `template`."""
        name = template.format(self.coordinates.names[self.plane[side]])
        zero, exponent = self._axis_scales[side]
        if zero:
            name = f"({name} {'−' if zero > 0 else '+'} {abs(zero):.15g})"
        return f"{name} × {format_power_of_ten(-exponent)}" if exponent else name

    def configure_axes(self, axes: Axes, title: str) -> None:
        """Set the limits and labels of `axes` from this view, and its `title`."""
        (left, bottom), (right, top) = self.limits
        axes.set(xlim=(left, right), ylim=(bottom, top), xlabel=self.format_label(0), title=title)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        if len(self.plane) == 1:
            axes.set_yticks([])
        else:
            axes.yaxis.set_major_locator(MaxNLocator(5))
            axes.set_ylabel(self.format_label(1))
        if self.coordinates.backdrop is not None:
            self._draw_backdrop(axes, self.coordinates.backdrop)

    def configure_graph_axes(self, axes: Axes, title: str, target: View | None = None) -> None:
        """Configure `axes` for this 1D view against its image in `target`, or its next value."""
        self.configure_axes(axes, title)
        label = target.format_label(0, "image of {}") if target else self.format_label(0, "next {}")
        axes.yaxis.set_major_locator(MaxNLocator(5))
        axes.set(ylim=(target or self).limits[:, 0], ylabel=label)

    def _draw_backdrop(self, axes: Axes, boxes: Floats) -> None:
        """Draw `boxes`; in 1D, as bands of the full height of `axes`."""
        is_1d = len(self.plane) == 1
        vertical = np.array([0.0, 1.0]) if is_1d else self.project_box_sides(boxes, 1)
        corners = build_rectangles(self.project_box_sides(boxes, 0), vertical)
        positions, sources = self.add_periodic_copies(
            corners[:, 0], np.ptp(corners, axis=1).max(axis=0)
        )
        corners = corners[sources] + (positions - corners[sources, 0])[:, None]
        # Boxes may overlap, so draw all faces before all edges.
        for face, edge in (BACKDROP_FACE, "none"), ("none", BACKDROP_EDGE):
            collection = PolyCollection(
                list(corners),
                facecolors=face,
                edgecolors=edge,
                linewidths=0.4,
                transform=axes.get_xaxis_transform() if is_1d else axes.transData,
                rasterized=len(corners) > MAX_VECTOR_MARKS,
                zorder=0,
            )
            axes.add_collection(collection, autolim=False)
