"""Sections 5 and 7: vectors and matrices over Z2.

A vector is an integer whose bit t is its entry t, so `^` adds vectors. A matrix is the list of its
columns.
"""

from collections.abc import Iterable

from ..kernel.limits import charge_steps

Matrix = list[int]


def apply_matrix(matrix: Matrix, vector: int) -> int:
    """Return matrix·vector: the sum of the columns at the set bits of `vector`."""
    charge_steps(1 + vector.bit_count() * (1 + len(matrix) // 1024) // 4)
    result = 0
    while vector:
        top = vector.bit_length() - 1
        result ^= matrix[top]
        vector ^= 1 << top
    return result


def compose_matrices(second: Matrix, first: Matrix) -> Matrix:
    """Return the product second·first."""
    return [apply_matrix(second, column) for column in first]


def compute_eventual_power(matrix: Matrix) -> Matrix:
    """Return a power M^m of the square `matrix`, with m at least its size.

    Images decrease and kernels increase with m, and are constant once two consecutive ones are
    equal. So all such powers have the same image and the same kernel.
    """
    for _ in range(len(matrix).bit_length()):  # 2 to this count exceeds the size.
        matrix = compose_matrices(matrix, matrix)
    return matrix


def solve_for_basis(rows: Iterable[int], size: int) -> list[int]:
    """Express the later columns of the matrix with these `rows` in its first `size` columns.

    Bit j of entry t of the result is the coefficient of column t in column size + j. The result is
    empty if the first columns are dependent. The later columns must be known to lie in their span.
    """
    # Row operations keep the relations among columns. pivots[t] is a row whose last 1 among the
    # first columns is in column t.
    pivots: dict[int, int] = {}
    first_columns = (1 << size) - 1
    for row in set(rows):
        steps = 1
        top = (row & first_columns).bit_length() - 1
        while top in pivots:
            row ^= pivots[top]
            top = (row & first_columns).bit_length() - 1
            steps += 1
        charge_steps(steps * (1 + row.bit_length() // 1024))
        # A row that is zero in the first columns is zero in those that they span, and is redundant.
        if top >= 0:
            pivots[top] = row
    if len(pivots) < size:
        return []
    solved = [0] * size
    for t in range(size):
        # Pivot t says that unknown t, plus some that are already solved, is the rest of the row.
        earlier = pivots[t] & ((1 << t) - 1)
        solved[t] = (pivots[t] >> size) ^ apply_matrix(solved, earlier)
    return solved
