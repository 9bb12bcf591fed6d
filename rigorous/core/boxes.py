"""Exact boxes and displacement vectors in spaces that may have periodic coordinates."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from rigorous.core.exact import Box, Periods, Point
from rigorous.core.ragged import Floats


def round_significant(value: float, digits: int = 2) -> Fraction:
    """Return `value` rounded to `digits` significant decimal digits."""
    return Fraction(f"{value:.{digits - 1}e}")


def round_outward(box: Box) -> Box:
    """Round the endpoints of `box` outward to decimals; each side grows by at most 2%."""
    sides = []
    for low, high in box:
        unit = Fraction(10) ** (math.floor(math.log10(high - low)) - 2)
        sides.append((low // unit * unit, -(-high // unit) * unit))
    return tuple(sides)


def inflate_box(box: Box, relative_margin: Fraction) -> Box:
    """Move each endpoint of `box` outward by `relative_margin` times the length of its side."""
    margins = [relative_margin * (high - low) for low, high in box]
    return tuple((low - m, high + m) for (low, high), m in zip(box, margins, strict=True))


def compute_hull(boxes: Iterable[Box], periods: Periods) -> Box:
    """Return the interval hull of `boxes`, each shifted by multiples of `periods` to the first."""
    sides = []
    for column, period in zip(zip(*boxes, strict=True), periods, strict=True):
        if len(column) == 1:
            sides.append(column[0])
            continue
        shifts = [
            round((low - column[0][0]) / period) * period if period else 0 for low, _ in column
        ]
        ends = [end - shift for side, shift in zip(column, shifts, strict=True) for end in side]
        sides.append((min(ends), max(ends)))
    return tuple(sides)


def boxes_intersect(first: Box, second: Box, periods: Periods) -> bool:
    """Return whether the closed boxes `first` and `second` intersect, modulo `periods`."""
    for (a, b), (c, d), period in zip(first, second, periods, strict=True):
        shift = (b - c) // period * period if period else 0
        if c + shift > b or d + shift < a:
            return False
    return True


def wrap_displacements(differences: Floats, periods: Periods) -> Floats:
    """Reduce `differences` (coordinates on the last axis) to least magnitude modulo `periods`."""
    result = np.array(differences, dtype=np.float64)
    for axis, period in enumerate(periods):
        if period:
            result[..., axis] -= np.round(result[..., axis] / float(period)) * float(period)
    return result


def compute_squared_distance(first: Point, second: Point, periods: Periods) -> Fraction:
    """Return the exact squared distance from `first` to `second`, modulo `periods`."""
    differences = (a - b for a, b in zip(first, second, strict=True))
    wrapped = (d - round(d / p) * p if p else d for d, p in zip(differences, periods, strict=True))
    return sum((d**2 for d in wrapped), Fraction(0))


def wrap_points(points: Floats, domain: Box, periods: Periods) -> Floats:
    """Reduce `points` modulo `periods` into `domain`.

    A coordinate within rounding error of the upper endpoint maps to the lower endpoint.
    """
    result = np.array(points, dtype=np.float64)
    for axis, period in enumerate(periods):
        if period:
            period_counts = (result[..., axis] - float(domain[axis][0])) / float(period)
            result[..., axis] -= np.floor(period_counts + 1e-9) * float(period)
    return result


def format_point(point: Sequence[float] | Sequence[Fraction] | Floats) -> str:
    """Format `point` as a tuple with 6 significant digits per coordinate."""
    return "(" + ", ".join(f"{float(value):.6g}" for value in point) + ")"
