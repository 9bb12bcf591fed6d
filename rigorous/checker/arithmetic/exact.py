"""Exact helpers for vectors, matrices and square roots."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from math import isqrt, sumprod
from operator import mul, sub
from typing import cast

from ..kernel.kinds import Span

Point = tuple[int, ...]
ROOT_BITS = 40
# The inner product of two vectors of equal length. For integers it is exact.
sum_products = cast(Callable[[Iterable[int], Iterable[int]], int], sumprod)


def dot(a: Iterable[int], b: Iterable[int]) -> int:
    """Return the inner product of `a` and `b`."""
    return sum(map(mul, a, b))


def subtract_vectors(a: Iterable[int], b: Iterable[int]) -> Point:
    """Return the vector `a` - `b`."""
    return tuple(map(sub, a, b))


def compute_squared_distance(a: Sequence[int], b: Sequence[int]) -> int:
    """Return the squared Euclidean distance between `a` and `b`."""
    return sum([gap * gap for gap in map(sub, a, b)])


def scale_points(points: Iterable[Point], factor: int) -> list[Point]:
    """Return each of `points` multiplied by `factor`."""
    return [tuple([factor * entry for entry in point]) for point in points]


def invert_matrix(matrix: Sequence[Sequence[int]]) -> list[list[Fraction]]:
    """Return the inverse of `matrix` by Gauss-Jordan elimination, or [] if it is singular."""
    n = len(matrix)
    rows = []
    for i in range(n):
        identity = [int(i == j) for j in range(n)]
        rows.append([Fraction(entry) for entry in (*matrix[i], *identity)])
    for k in range(n):
        # Pivoting: move a row that is nonzero in column k, if there is one, to index k.
        rows[k:] = sorted(rows[k:], key=lambda row: row[k] == 0)
        if rows[k][k] == 0:
            return []
        pivot = [entry / rows[k][k] for entry in rows[k]]
        rows = [[a - row[k] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
        rows[k] = pivot
    return [row[n:] for row in rows]


def is_norm_at_most(matrix: Sequence[Sequence[int]], c: Fraction) -> bool:
    """Return whether A = `matrix` has ‖A‖ <= c: c >= 0 and c²·I - AᵀA is positive semidefinite."""
    # That matrix, times the square of the denominator of c.
    columns = scale_points(zip(*matrix, strict=True), c.denominator)
    rows = [[-dot(a, b) for b in columns] for a in columns]
    for k, row in enumerate(rows):
        row[k] += c.numerator**2
    # A symmetric matrix is semidefinite exactly if its pivot is positive and the Schur complement
    # is semidefinite, or its first row is zero and the rest is semidefinite.
    while rows:
        pivot, *first = rows[0]
        if pivot < 0 or (pivot == 0 and any(first)):
            return False
        factor = pivot or 1  # A positive scale factor keeps the entries integral.
        rows = [[factor * r[k + 1] - r[0] * b for k, b in enumerate(first)] for r in rows[1:]]
    return c >= 0


def is_root_at_most(a: int, b: int, numerator: int, denominator: int) -> bool:
    """Return whether √a <= √b + numerator/denominator. All four must be nonnegative."""
    # Squared and times denominator², that is excess <= 2·√b·numerator·denominator.
    excess = (a - b) * denominator * denominator - numerator * numerator
    return excess <= 0 or excess * excess <= 4 * b * (numerator * denominator) ** 2


def compute_distance_margin(
    square: int, unit: int, e: Fraction, b: Fraction
) -> tuple[int, Fraction]:
    """Return the sign of √b - (√square/unit + e) for e >= 0, and a lower bound for that margin
    which is valid if the sign is not negative."""
    a = Fraction(square, unit * unit)
    # The sign is that of b - (√a + e)² = excess - 2e√a. The map t -> t·|t| is increasing.
    excess = b - a - e * e
    gap = excess * abs(excess) - 4 * e * e * a
    sign = (gap > 0) - (gap < 0)
    lower_bound = enclose_sqrt(b)[0] - enclose_sqrt(a)[1] - e
    return sign, max(lower_bound, Fraction(0))


def ceil_sqrt(square: int) -> int:
    """Return the ceiling of the square root of `square`."""
    return isqrt(square - 1) + 1 if square else 0


def enclose_sqrt(square: Fraction) -> Span:
    """Return rational bounds on √square, with relative error 2^-40, and exact if it is rational."""
    # √(p/q) = √(p·q·2^80)/(q·2^40).
    numerator = (square.numerator * square.denominator) << (2 * ROOT_BITS)
    denominator = square.denominator << ROOT_BITS
    return Fraction(isqrt(numerator), denominator), Fraction(ceil_sqrt(numerator), denominator)
