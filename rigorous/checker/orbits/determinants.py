"""Determinants of small matrices, by expansion along the first row."""

from collections.abc import Sequence

from ..arithmetic.interval import iv_add, iv_subtract
from ..kernel.kinds import Interval


def compute_adjugate(matrix: Sequence[Sequence[int]]) -> tuple[list[list[int]], int]:
    """Return the adjugate of `matrix` (its inverse times its determinant) and the determinant."""
    axes = range(len(matrix))
    rows = [
        [(-1) ** (i + j) * _compute_determinant(_delete_row_and_column(matrix, j, i)) for j in axes]
        for i in axes
    ]
    return rows, _compute_determinant(matrix)


def _delete_row_and_column(matrix: Sequence[Sequence[int]], i: int, j: int) -> list[list[int]]:
    return [[*row[:j], *row[j + 1 :]] for k, row in enumerate(matrix) if k != i]


def _compute_determinant(matrix: Sequence[Sequence[int]]) -> int:
    if not matrix:
        return 1
    first = enumerate(matrix[0])
    return sum(
        (-1) ** j * entry * _compute_determinant(_delete_row_and_column(matrix, 0, j))
        for j, entry in first
    )


def multiply_exactly(a: Interval, b: Interval) -> Interval:
    """Return the exact product of the integer intervals `a` and `b`, without rescaling."""
    ends = a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]
    return min(ends), max(ends)


def enclose_minor(
    matrix: Sequence[Sequence[Interval]], rows: Sequence[int], columns: Sequence[int]
) -> Interval:
    """Enclose the minor of `rows` and `columns`, for every matrix in the interval `matrix`."""
    if len(rows) == 1:
        return matrix[rows[0]][columns[0]]
    total = (0, 0)
    for k, column in enumerate(columns):
        subminor = enclose_minor(matrix, rows[1:], [*columns[:k], *columns[k + 1 :]])
        term = multiply_exactly(matrix[rows[0]][column], subminor)
        total = iv_subtract(total, term) if k % 2 else iv_add(total, term)
    return total
