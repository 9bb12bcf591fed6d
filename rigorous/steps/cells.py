"""Landmarks and their α-cells."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rigorous.conley.geometry.alpha_cells import MAX_LENGTH, AlphaCells
from rigorous.conley.geometry.landmarks import FiniteLandmarks, select_maxmin_landmarks
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.conley.witness_complex import compute_witness_relation
from rigorous.core import values
from rigorous.core.errors import InputError, NotProved
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Floats, Ints, RaggedArray, find_indices, merge_unique
from rigorous.report.plotting import Figure
from rigorous.runtime.files import PathLike
from rigorous.steps.arguments import Number, format_result, make_read_only, read_points


class Landmarks:
    """Landmarks and their α-cells, as returned by `landmarks`.

    Cell i is the Voronoi cell of `points[i]` intersected with the ball of radius `alpha` around it.
    On a lattice, the omitted lattice points still bound the cells. `len()` is the number of
    landmarks.

    Attributes:
        points: The landmarks, one per row.
        kind: `"lattice"`, `"maxmin"` or `"given"`.
        alpha: The radius α of the balls.
        beta: The minimum distance β between two landmarks.
    """

    points: Floats
    kind: str
    alpha: float
    beta: float

    def __init__(self, space: AlphaCells, keys: Ints, kind: str) -> None:
        self._space, self._keys, self.kind = space, keys, kind
        self.points = make_read_only(space.get_centers(keys))
        self.alpha, self.beta = math.sqrt(space.alpha_squared), math.sqrt(space.beta_squared)

    @property
    def dimension(self) -> int:
        """The number of coordinates of a point."""
        return self._space.dimension

    def __len__(self) -> int:
        return len(self._keys)

    def locate(self, points: ArrayLike) -> Ints:
        """Find the cell that contains each point, in floating-point arithmetic.

        Args:
            points: The query points, one per row.

        Returns:
            The cell index of each point, or -1 for a point that is in no cell.

        Raises:
            InputError: `points` is invalid or has the wrong dimension.
        """
        floats = read_points(points, "points", self.dimension).to_floats()
        rows = np.full(len(floats), -1)
        margin = 1.01 * self.alpha
        low, high = self.points.min(axis=0) - margin, self.points.max(axis=0) + margin
        in_bounding_box = ((floats >= low) & (floats <= high)).all(axis=1)
        rows[in_bounding_box] = find_indices(
            self._keys, self._space.locate_points(floats[in_bounding_box])
        )
        if not self._space.covers_space:
            rows[np.linalg.norm(floats - self.points[rows], axis=1) > self.alpha] = -1
        return rows

    def plot(self, path: PathLike | None = None) -> Figure:
        """Plot the landmarks.

        The plot is a projection on the first two coordinates.

        Args:
            path: The file to save the figure to. With None, nothing is saved.

        Returns:
            The figure.
        """
        return self._draw_plot("Landmarks", path, {"landmarks": np.arange(len(self))})

    def _draw_plot(
        self,
        title: str,
        path: PathLike | None,
        cells: Mapping[str, Ints] | None = None,
        chains: Mapping[str, Sequence[Ints]] | None = None,
    ) -> Figure:
        from rigorous.report.plotting.landmarks import draw_landmarks

        return draw_landmarks(self.points, title, path, cells, chains)

    def __repr__(self) -> str:
        return format_result(
            self,
            f"{len(self):,} in {self.dimension}D ({self.kind}), α = {self.alpha:.4g}, "
            f"β = {self.beta:.4g}",
        )


def compute_step_relation(space: AlphaCells, points: ExactPoints, epsilon: Fraction) -> RaggedArray:
    """Return the witness relation of `points` on `space` with the tolerance `epsilon`.

    Raises:
        InputError: A point is outside the coordinate range of the lattice.
    """
    try:
        return compute_witness_relation(space, points, epsilon)
    except NotProved as error:
        raise InputError(str(error)) from None


def read_magnitude(value: Number, name: str, allow_zero: bool = False) -> Fraction:
    """Return `value` as a positive fraction whose square is in the range of a double.

    Raises:
        InputError: The argument `name` is out of range; 0 is accepted only with `allow_zero`.
    """
    result = (
        values.parse_non_negative(value, name) if allow_zero else values.parse_positive(value, name)
    )
    if result and not 1 / MAX_LENGTH < result < MAX_LENGTH:
        raise InputError(f"{name} must be from {1 / MAX_LENGTH:g} to {MAX_LENGTH:g}")
    return result


def landmarks(
    points: ArrayLike,
    spacing: Number | None = None,
    *,
    kind: Literal["lattice", "maxmin", "given"] = "lattice",
    alpha: Number | None = None,
    offset: ArrayLike | None = None,
    margin: Number | None = None,
) -> Landmarks:
    """Choose landmarks for a set of points.

    Args:
        points: The points, one per row.
        spacing: The lattice spacing, or the covering radius of `"maxmin"`. Required unless `kind`
            is `"given"`.
        kind: `"lattice"` selects the points of a regular lattice that some point witnesses.
            `"maxmin"` selects points greedily until every point is within `spacing` of a landmark.
            `"given"` uses `points` themselves, in order.
        alpha: The radius α of the balls. For a lattice it defaults to β/√2, or to the covering
            radius if that is larger; for `"maxmin"`, to 1.1 × `spacing`. Required for `"given"`.
        offset: A point of the lattice, by default the origin. For a lattice only.
        margin: The witness tolerance that selects the lattice points, by default 0. For a lattice
            only.

    Returns:
        The landmarks with their α-cells.

    Raises:
        InputError: An argument is invalid, or does not apply to `kind`.
    """
    values.make_choice_parser("lattice", "maxmin", "given")(kind, "kind")
    exact = read_points(points, "points")
    radius = None if alpha is None else read_magnitude(alpha, "alpha")
    if kind != "lattice" and (offset is not None or margin is not None):
        raise InputError("offset and margin apply only to a lattice")
    if kind == "given":
        if radius is None or spacing is not None:
            raise InputError("given landmarks need alpha, and have no spacing")
        return Landmarks(FiniteLandmarks(exact, radius**2), np.arange(len(exact)), kind)
    if spacing is None:
        raise InputError(f'{kind} landmarks need a spacing; to use the points, pass kind="given"')
    exact_spacing, n = read_magnitude(spacing, "spacing"), exact.values.shape[1]
    if kind == "maxmin":
        selected = select_maxmin_landmarks(exact, exact_spacing)
        finite = FiniteLandmarks(selected, (radius or exact_spacing * Fraction(11, 10)) ** 2)
        return Landmarks(finite, np.arange(len(selected)), kind)
    origin = (Fraction(0),) * n if offset is None else values.make_point_parser(n)(offset, "offset")
    if max(map(abs, origin)) >= MAX_LENGTH:
        raise InputError(f"offset must be below {MAX_LENGTH:g}")
    lattice = VoronoiLattice.build_regular(exact_spacing, (None,) * n, origin, radius and radius**2)
    tolerance = read_magnitude(0 if margin is None else margin, "margin", allow_zero=True)
    return Landmarks(
        lattice, merge_unique(compute_step_relation(lattice, exact, tolerance).values), kind
    )
