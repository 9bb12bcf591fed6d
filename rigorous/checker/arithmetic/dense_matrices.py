"""Dense integer matrices: exact products, midpoint-radius enclosures and approximate inverses."""

from collections.abc import Sequence
from typing import NamedTuple, cast

from ..kernel.kinds import Interval
from ..kernel.limits import charge_steps, charge_transient_steps
from .exact import sum_products

type DenseMatrix = list[list[int]]


class BallMatrix(NamedTuple):
    """The real matrices whose entries are within `radii` of `midpoints`, in units of 2^-bits."""

    midpoints: DenseMatrix
    radii: DenseMatrix
    bits: int


def to_ball_matrix(intervals: Sequence[Sequence[Interval]], bits: int) -> BallMatrix:
    """Enclose a matrix of `intervals`, whose endpoints are in units of 2^-`bits`."""
    charge_steps(len(intervals) ** 2)
    midpoints = [[(low + high) >> 1 for low, high in row] for row in intervals]
    # The midpoint is rounded down, so the upper endpoint is the more distant one.
    radii = [[high - ((low + high) >> 1) for low, high in row] for row in intervals]
    return BallMatrix(midpoints, radii, bits)


def get_bit_length(matrix: DenseMatrix) -> int:
    """Return the largest bit length of an entry of `matrix`."""
    return max(max(map(int.bit_length, row)) for row in matrix)


def get_magnitudes(matrix: DenseMatrix) -> DenseMatrix:
    """Return the absolute value of each entry of `matrix`."""
    return [list(map(abs, row)) for row in matrix]


def sum_row_magnitudes(matrix: DenseMatrix) -> list[int]:
    """Return the sum of the absolute values in each row of `matrix`."""
    return [sum(map(abs, row)) for row in matrix]


def build_identity(size: int, diagonal: int) -> DenseMatrix:
    """Return `diagonal` times the identity matrix with `size` rows."""
    return [[diagonal * (i == j) for j in range(size)] for i in range(size)]


def shift_right(matrix: DenseMatrix, bits: int) -> DenseMatrix:
    """Divide each entry of `matrix` by 2^`bits`, rounding down."""
    return [[entry >> bits for entry in row] for row in matrix]


def subtract_matrices(left: DenseMatrix, right: DenseMatrix) -> DenseMatrix:
    """Return `left` minus `right`."""
    return [[a - b for a, b in zip(*rows, strict=True)] for rows in zip(left, right, strict=True)]


def charge_products(count: int, left_bits: int, right_bits: int) -> None:
    """Charge `count` multiply-adds of integers with `left_bits` and `right_bits` bits."""
    # Python multiplies 30-bit words, about 600 per step. The overhead is that of 50 more.
    word_products = (left_bits // 30 + 2) * (right_bits // 30 + 2)
    charge_transient_steps(count * (50 + word_products) // 600)


def multiply_matrices(left: DenseMatrix, right: DenseMatrix) -> DenseMatrix:
    """Return the exact product of `left` and `right`."""
    left_bits, right_bits = get_bit_length(left), get_bit_length(right)
    entry_count = len(left) * len(right[0])
    charge_steps(entry_count * (1 + (left_bits + right_bits) // 512))  # The memory of the result.
    charge_products(entry_count * len(right), left_bits, right_bits)
    columns = list(zip(*right, strict=True))
    # sumprod is exact when all its arguments are integers.
    return cast(DenseMatrix, [[sum_products(row, column) for column in columns] for row in left])


def invert_approximately(matrix: DenseMatrix, matrix_bits: int, bits: int) -> DenseMatrix:
    """Invert `matrix`, in units of 2^-`matrix_bits`. The caller must bound the residual.

    This is Gauss-Jordan elimination with partial pivoting, in units of 2^-`bits`, as is the
    result. A zero pivot is replaced by one unit, so a singular matrix gives a large residual.
    """
    size = len(matrix)
    identity = build_identity(size, 1 << bits)
    scaled = [[entry << (bits - matrix_bits) for entry in row] for row in matrix]
    rows = [[*left, *right] for left, right in zip(scaled, identity, strict=True)]
    for k in range(size):
        entry_bits = get_bit_length(rows)
        charge_steps(size + size * entry_bits // 512)
        charge_products(2 * size * (size + 2), entry_bits + 64, entry_bits)
        # Columns 0 to k - 1 have been eliminated and removed, so index 0 is column k.
        pivot_index = max(range(k, size), key=lambda i: abs(rows[i][0]))
        rows[k], rows[pivot_index] = rows[pivot_index], rows[k]
        pivot = rows[k][0] or 1
        pivot_row = [(entry << bits) // pivot for entry in rows[k][1:]]
        for i, (factor, *row) in enumerate(rows):
            rows[i] = [a - (factor * b >> bits) for a, b in zip(row, pivot_row, strict=True)]
        rows[k] = pivot_row
    return rows
