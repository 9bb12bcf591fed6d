"""Build the α-cells that `[method]` specifies, at a spacing selected by the search."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.conley.geometry.landmarks import FiniteLandmarks, select_maxmin_landmarks
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.core.boxes import round_significant, wrap_displacements
from rigorous.core.exact import Periods, Point, round_up
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Floats
from rigorous.search.method import Method

_ORIGIN_SHIFTS = (
    (0.0, 0.0, 0.0, 0.0),
    (0.5, 0.0, 0.0, 0.0),
    (0.3, 0.4, 0.2, 0.1),
    (0.1, 0.5, 0.4, 0.3),
)


def get_explicit_spacing(method: Method) -> Fraction | None:
    """Return the spacing of `method` or the typical spacing of its landmarks, if either is set."""
    if isinstance(method.landmarks, ExactPoints):
        return round_significant(FiniteLandmarks(method.landmarks, Fraction(1)).spacing)
    return method.spacing


def select_spacing(target_spacing: float, method: Method, periods: Periods) -> Fraction:
    """Return a short decimal near `target_spacing` that `periods` and `method.alpha` allow."""
    limits = [float(period) / 8 for period in periods if period]
    spacing = round_significant(min([target_spacing, *limits]))
    if method.alpha and method.landmarks == "lattice":
        max_spacing_ratio = math.sqrt(2) if len(periods) < 4 else 1.3
        return min(spacing, round_up(max_spacing_ratio * float(method.alpha), 3))
    return spacing


def compute_min_separation(orbit: Floats, periods: Periods) -> float:
    """Return the minimum distance between two points of `orbit`; infinite for a fixed point."""
    distances = np.linalg.norm(wrap_displacements(orbit[:, None] - orbit, periods), axis=2)
    return float(distances[np.triu_indices(len(orbit), 1)].min(initial=np.inf))


def generate_lattices(
    method: Method, periods: Periods, spacing: Fraction, center: Floats, count: int
) -> Iterator[VoronoiLattice]:
    """Yield the lattice at `method.offset`, or else up to `count` with origins near `center`."""
    unit = round_significant(float(spacing) / 100, 1)
    origins: list[Point] = [
        tuple(round(Fraction(v) / unit) * unit for v in center + float(spacing) * np.array(shift))
        for shift in (shift[: len(periods)] for shift in _ORIGIN_SHIFTS[:count])
    ]
    origins = [
        tuple(v % period if period else v for v, period in zip(origin, periods, strict=True))
        for origin in origins
    ]
    for origin in [method.offset] if method.offset else origins:
        yield VoronoiLattice.build_regular(
            spacing, periods, origin, method.alpha and method.alpha**2
        )


def build_finite_cells(
    method: Method, spacing: Fraction, candidates: Callable[[], ExactPoints], error: float
) -> AlphaCells:
    """Return the cells of `method.landmarks`, or of max-min landmarks among `candidates()`.

    Unless `method.alpha` is set, α exceeds the covering radius for `spacing` by the image `error`.
    """
    landmarks = method.landmarks
    points = (
        landmarks
        if isinstance(landmarks, ExactPoints)
        else select_maxmin_landmarks(candidates(), spacing)
    )
    # For explicit landmarks the spacing is only typical, so the covering radius can be larger.
    covering_factor = 1.5 if isinstance(landmarks, ExactPoints) else 1.1
    alpha = method.alpha or round_up(covering_factor * float(spacing) + error)
    return FiniteLandmarks(points, alpha**2)
