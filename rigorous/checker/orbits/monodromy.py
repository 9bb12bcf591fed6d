"""Section 7: an enclosure of the monodromy matrix, whose eigenvalues are the multipliers."""

from collections.abc import Sequence

from ..arithmetic.dense_matrices import BallMatrix, get_magnitudes, multiply_matrices, shift_right


def enclose_monodromy(jacobians: Sequence[BallMatrix]) -> BallMatrix:
    """Enclose J_{p-1}···J_0, for any J_t in `jacobians`, which have the same `bits`."""
    product = jacobians[0]
    for jacobian in jacobians[1:]:
        product = _multiply_balls(jacobian, product)
    return product


def _multiply_balls(left: BallMatrix, right: BallMatrix) -> BallMatrix:
    """(A ± R)·(B ± S) is within |A|·S + R·(|B| + S) of A·B, entry by entry."""
    bits = left.bits
    midpoints = shift_right(multiply_matrices(left.midpoints, right.midpoints), bits)
    right_bounds = [
        [abs(midpoint) + radius for midpoint, radius in zip(*rows, strict=True)]
        for rows in zip(right.midpoints, right.radii, strict=True)
    ]
    first_term = multiply_matrices(get_magnitudes(left.midpoints), right.radii)
    second_term = multiply_matrices(left.radii, right_bounds)
    # One unit covers rounding the midpoint down, and another covers rounding the radius down.
    radii = [
        [((first + second) >> bits) + 2 for first, second in zip(*rows, strict=True)]
        for rows in zip(first_term, second_term, strict=True)
    ]
    return BallMatrix(midpoints, radii, bits)
