"""Section 6: the bound G on the inverse of L from an approximate inverse and its residual.

The integers of the exact inverse grow with the dimension. Those here do not.
"""

from ..arithmetic.dense_matrices import (
    DenseMatrix,
    build_identity,
    invert_approximately,
    multiply_matrices,
    shift_right,
    subtract_matrices,
    sum_row_magnitudes,
)
from ..kernel.limits import charge_steps, compute_cost_factor, require

INVERSE_GUARD_BITS = 64


def bound_inverse_by_residual(matrices: list[DenseMatrix], bits: int) -> DenseMatrix:
    """Return G for the `matrices` A_t. Both are in units of 2^-`bits`.

    For any Y and E = I - L·Y with ‖E‖ < 1 in the maximum norm, L is invertible and
    L⁻¹ - Y = Y·E·(I - E)⁻¹. No entry of that exceeds ‖Y‖·‖E‖/(1 - ‖E‖).

    Raises:
        Rejected: If ‖E‖ is not below 1.
    """
    growth_bits = sum((max(sum_row_magnitudes(matrix)) >> bits).bit_length() for matrix in matrices)
    precision = 3 * bits + 2 * growth_bits + INVERSE_GUARD_BITS
    charge_steps(len(matrices) ** 2 * len(matrices[0]) ** 2 * (2 + precision // 256))
    blocks = _solve_approximately(matrices, bits, precision)

    # Block row t of L·Y is Y_{t+1} - A_t·Y_t. It is exact in units of 2^-(precision + bits).
    one = 1 << (precision + bits)
    residual_norm = 0
    for t, matrix in enumerate(matrices):
        successor = [[entry << bits for entry in row] for row in blocks[(t + 1) % len(blocks)]]
        residual = subtract_matrices(multiply_matrices(matrix, blocks[t]), successor)
        _add_identity_block(residual, t, one)
        residual_norm = max(residual_norm, *sum_row_magnitudes(residual))
    require(residual_norm < one, "contraction", "the linear equations of the cycle may be singular")

    rows = [row for block in blocks for row in block]
    charge_steps(compute_cost_factor(one))
    # The quotient and each entry of G are rounded up.
    error = -(-max(sum_row_magnitudes(rows)) * residual_norm // (one - residual_norm))
    return [[-(-(abs(entry) + error) >> (precision - bits)) for entry in row] for row in rows]


def _solve_approximately(
    matrices: list[DenseMatrix], bits: int, precision: int
) -> list[DenseMatrix]:
    """Return the block rows Y_t of an approximate inverse of L, in units of 2^-`precision`.

    If L·z = e, then (I - M)·z_0 is the sum of A_{p-1}···A_{t+1}·e_t, for M = A_{p-1}···A_0.
    """
    one = 1 << precision
    identity = build_identity(len(matrices[0]), one)
    product = identity
    products: DenseMatrix = [[] for _ in identity]
    for matrix in reversed(matrices):
        products = [[*block, *rest] for block, rest in zip(product, products, strict=True)]
        product = shift_right(multiply_matrices(product, matrix), bits)
    inverse = invert_approximately(subtract_matrices(identity, product), precision, precision)
    blocks = [shift_right(multiply_matrices(inverse, products), precision)]
    for t, matrix in enumerate(matrices[:-1]):
        blocks.append(shift_right(multiply_matrices(matrix, blocks[t]), bits))
        _add_identity_block(blocks[-1], t, one)
    return blocks


def _add_identity_block(block_row: DenseMatrix, block_index: int, one: int) -> None:
    for i, row in enumerate(block_row):
        row[block_index * len(block_row) + i] += one
