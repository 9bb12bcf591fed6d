"""Rigorous bounds on a map's Lipschitz constant, and on its distance from samples."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb

from rigorous.core.exact import Box, Point
from rigorous.core.points import ExactPoints
from rigorous.numerics.formula.balls import get_endpoints, make_ball, use_working_precision
from rigorous.numerics.systems.base import KnownMap

_SQRT_TWO_UPPER = Fraction(1415, 1000)


def bound_lipschitz_above(system: KnownMap, box: Box) -> Fraction:
    """Return a Lipschitz constant of `system` on `box`.

    It is ‖C‖ + √2·‖R‖ for the Jacobian's midpoints C and radii R. The factor √2 makes it at least
    the ‖C‖ + ‖R‖ of any narrower intervals, such as the checker's.

    Raises:
        UndefinedError: The map may have a singularity in `box`.
    """
    rows = system.enclose_jacobian(box)
    midpoints = [[(low + high) / 2 for low, high in row] for row in rows]
    radii = [[(high - low) / 2] for row in rows for low, high in row]
    return _bound_norm(midpoints) + _SQRT_TWO_UPPER * _bound_norm(radii)


def bound_lipschitz_below(system: KnownMap, point: Point) -> Fraction:
    """Bound from below every Lipschitz constant near `point`, at the midpoint parameters."""
    rows = system.fix_midpoint_parameters().enclose_jacobian(tuple((v, v) for v in point))
    singular_vector = np.linalg.svd(np.array(rows, dtype=np.float64).mean(axis=2))[2][0]
    with use_working_precision():
        direction = [arb(v) for v in singular_vector.tolist()]
        image: list[arb] = [
            sum(make_ball(*e) * v for e, v in zip(row, direction, strict=True)) for row in rows
        ]
        square: arb = sum(v.abs_lower() ** 2 for v in image) / sum(v * v for v in direction)
        return max(get_endpoints(square.sqrt())[0], Fraction(0))


def _bound_norm(matrix: Sequence[Sequence[Fraction]]) -> Fraction:
    """Bound the 2-norm from above: increase a float estimate until an exact test confirms it."""
    columns = list(zip(*matrix, strict=True))
    gram = [[sum(a * b for a, b in zip(u, v, strict=True)) for v in columns] for u in columns]
    bound = Fraction(f"{np.linalg.norm(np.array(matrix, dtype=np.float64), 2):.9e}")
    while not _is_semidefinite(
        [[bound**2 * (i == j) - v for j, v in enumerate(row)] for i, row in enumerate(gram)]
    ):
        bound += bound / 2**28 + Fraction(1, 2**200)
    return bound


def _is_semidefinite(rows: list[list[Fraction]]) -> bool:
    while rows:
        pivot, *rest = rows[0]
        if pivot < 0 or (pivot == 0 and any(rest)):
            return False
        rows = [
            [v - (row[0] * r / pivot if pivot else 0) for v, r in zip(row[1:], rest, strict=True)]
            for row in rows[1:]
        ]
    return True


def enclose_sample_error(system: KnownMap, pairs: ExactPoints) -> tuple[Fraction, Fraction, int]:
    """Enclose the maximum of |f(x) − y| over the rows (x, y) of `pairs`, where f is `system`.

    Returns:
        A lower bound, an upper bound, and the index of the row that attains the lower bound.

    Raises:
        UndefinedError: f may be undefined at some x.
    """
    n, periods = system.dimension, system.periods
    numerators, denominator = pairs.to_integers()
    with use_working_precision():
        evaluate = system.make_ball_evaluator().evaluate_map
        unit = make_ball(Fraction(1, denominator))
        period_balls = [make_ball(period) if period else None for period in periods]
        low, high, worst_row = arb(0), arb(0), 0
        for t, row in enumerate(numerators):
            point = [unit * v for v in row]
            lower_square, upper_square = arb(0), arb(0)
            for image, y, period_ball in zip(
                evaluate(point[:n]), point[n:], period_balls, strict=True
            ):
                residual = image - y
                if period_ball is not None:
                    residual -= period_ball * math.floor(float(residual / period_ball) + 0.5)
                upper_square += residual.abs_upper() ** 2
                if period_ball is None or abs(residual) < period_ball / 2:
                    lower_square += residual.abs_lower() ** 2
            high = high.max(upper_square.upper())
            if lower_square.lower() > low:
                low, worst_row = lower_square.lower(), t
        return (
            max(get_endpoints(low.sqrt())[0], Fraction(0)),
            get_endpoints(high.upper().sqrt())[1],
            worst_row,
        )
