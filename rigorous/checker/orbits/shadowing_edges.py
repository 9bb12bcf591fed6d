"""Section 6: the nodes of a shadowing graph, with **frame**, and its edges, with **hyperbolic**.

A node is the set of c + A·z with ‖z‖∞ <= 1. An edge from (c, A) to (c', A') has the map
g(z) = A'⁻¹·(f(c + A·z) - m - c'), where m is a fixed multiple of the periods. Every matrix norm is
the maximum row sum of absolute values.
"""

from fractions import Fraction
from math import ceil
from typing import Any, NamedTuple

from ..arithmetic.dense_matrices import (
    DenseMatrix,
    build_identity,
    get_bit_length,
    get_magnitudes,
    invert_approximately,
    multiply_matrices,
    shift_right,
    subtract_matrices,
    sum_row_magnitudes,
    to_ball_matrix,
)
from ..arithmetic.exact import sum_products
from ..arithmetic.interval import iv_subtract
from ..kernel.limits import charge_steps, require
from .constraints import EXTRA_BITS, ShootingConstraints, compute_box_center
from .nonsmooth import is_smooth


class RowEnclosure(NamedTuple):
    """The matrices M for which row i of |M - `midpoints`| sums to at most `errors[i]`."""

    midpoints: DenseMatrix
    errors: list[int]

    def bound_row_sums(self) -> list[int]:
        """Bound each row sum of |M| from above, by the triangle inequality."""
        sums = sum_row_magnitudes(self.midpoints)
        return [total + error for total, error in zip(sums, self.errors, strict=True)]

    def multiply_left(self, matrix: DenseMatrix) -> RowEnclosure:
        """Enclose `matrix`·M. The row sums of |`matrix`·D| are at most |`matrix`|·(|D|·1)."""
        errors = [sum_products(row, self.errors) for row in get_magnitudes(matrix)]
        return RowEnclosure(multiply_matrices(matrix, self.midpoints), errors)


class ShadowingNode:
    """The node with the JSON `value`. The constructor checks **frame**.

    `frame` is A, and `radii` is |A|·1, in the proof's units. The box `hull` contains the node, and
    is in the units of `constraints`.
    """

    def __init__(self, value: Any, constraints: ShootingConstraints) -> None:
        charge_steps(30 * constraints.n * constraints.iv.cost)
        self.constraints = constraints
        self.frame: DenseMatrix = value["frame"]
        self.radii = sum_row_magnitudes(self.frame)
        sides = zip(value["center"], self.radii, strict=True)
        hull = (((x - radius) << EXTRA_BITS, (x + radius) << EXTRA_BITS) for x, radius in sides)
        self.hull = tuple(map(constraints.iv.require_bounded, hull))
        self.center = compute_box_center(self.hull)  # Exact, since the hull is symmetric.

        # Y = inverse/2^inverse_bits approximates the inverse of the integer matrix `frame`.
        frame_bits = get_bit_length(self.frame)
        precision = 2 * frame_bits + EXTRA_BITS
        self.inverse = invert_approximately(self.frame, frame_bits, precision)
        self.inverse_bits = frame_bits + precision
        one = 1 << self.inverse_bits
        product = multiply_matrices(self.inverse, self.frame)
        residual = subtract_matrices(build_identity(constraints.n, one), product)
        # The residual E = I - Y·A is exact. If ‖E‖ < 1, then Y·A is invertible, and so is A.
        norm = max(sum_row_magnitudes(residual))
        require(norm < one, "frame", "the frame may be singular")
        # A⁻¹ = Y + E·(I - E)⁻¹·Y, and the Neumann series bounds ‖E·(I - E)⁻¹‖ by this.
        self.inverse_error = Fraction(norm, one - norm)

    def enclose_image(self, target: ShadowingNode) -> RowEnclosure:
        """Enclose [Df(x)·A, f(c) - m - c'] for every x in the hull, where c' is `target`'s center.

        The unit is the product of the proof's unit and that of `constraints`.
        """
        constraints = self.constraints
        bits = constraints.bits - EXTRA_BITS
        jacobian = to_ball_matrix(constraints.enclose_slopes(self.hull), constraints.bits)
        require(is_smooth(constraints, self.hull), "hyperbolic", "the map may have a kink")
        image = constraints.translate_toward(constraints.enclose_image(self.center), target.center)
        defects = map(iv_subtract, image, target.center)
        linear_part = multiply_matrices(jacobian.midpoints, self.frame)
        enclosure = RowEnclosure([], [])
        for row, radii, (low, high) in zip(linear_part, jacobian.radii, defects, strict=True):
            midpoint = (low + high) >> 1  # Rounded down, so `high` is the more distant endpoint.
            enclosure.midpoints.append([*row, midpoint << bits])
            # If |D| <= W, then the row sums of |D·A| are at most W·(|A|·1).
            enclosure.errors.append(sum_products(radii, self.radii) + ((high - midpoint) << bits))
        return enclosure

    def apply_inverse(self, image: RowEnclosure) -> RowEnclosure:
        """Enclose A⁻¹·M for each M in `image`, in the units of `constraints`."""
        product = image.multiply_left(self.inverse)
        # Each row sum of |(A⁻¹ - Y)·M| is at most ‖E·(I - E)⁻¹‖·‖Y·M‖.
        inverse_error = ceil(self.inverse_error * max(product.bound_row_sums()))
        # The shift changes each of the n + 1 entries of a row, and its error, by less than 1.
        rounding = self.constraints.n + 2
        errors = [
            ((error + inverse_error) >> self.inverse_bits) + rounding for error in product.errors
        ]
        return RowEnclosure(shift_right(product.midpoints, self.inverse_bits), errors)


def check_hyperbolic_edge(
    source: ShadowingNode, target: ShadowingNode, unstable_dimension: int
) -> Fraction:
    """Check **hyperbolic** from `source` to `target`. Return a lower bound on its margin."""
    constraints = source.constraints
    charge_steps(30 * constraints.n * constraints.iv.cost)
    image = source.enclose_image(target)
    _require_unique_lift(image, target)
    edge_map = target.apply_inverse(image)  # [Dg, g(0)]
    one = constraints.iv.one
    stable_sum = max(edge_map.bound_row_sums()[unstable_dimension:], default=0)
    require(stable_sum < one, "hyperbolic", "the stable inequality fails")
    unstable_sum = _bound_unstable_rows(edge_map, unstable_dimension, constraints.bits)
    require(unstable_sum < one * one, "hyperbolic", "the unstable inequality fails")
    return 1 - Fraction(max(stable_sum * one, unstable_sum), one * one)


def _require_unique_lift(image: RowEnclosure, target: ShadowingNode) -> None:
    """Reject unless m is the only multiple of the periods that moves `image` to meet `target`.

    By the mean value theorem, `distance` bounds |f(x) - m - y| for x and y in the two nodes.
    """
    constraints = target.constraints
    scale = 1 << (constraints.bits - EXTRA_BITS)
    rows = zip(image.bound_row_sums(), target.radii, constraints.periods, strict=True)
    for image_radius, target_radius, period in rows:
        distance = image_radius + (target_radius << constraints.bits)
        is_unique = period is None or distance < period * scale
        require(is_unique, "hyperbolic", "the image and its target may span a period")


def _bound_unstable_rows(edge_map: RowEnclosure, k: int, bits: int) -> int:
    """Bound the maximum of |C|·1 + |[I - C·P, -C·Q, -C·g_u(0)]|·1, in units of 2^-(2·`bits`).

    The first `k` rows of `edge_map` are [P, Q, g_u(0)]. Any C is sound, so its error is irrelevant.
    """
    unstable_rows = RowEnclosure(edge_map.midpoints[:k], edge_map.errors[:k])
    inverse = invert_approximately([row[:k] for row in unstable_rows.midpoints], bits, bits)
    residual = unstable_rows.multiply_left(inverse)
    for index, row in enumerate(residual.midpoints):
        row[index] -= 1 << (2 * bits)
    sums = zip(sum_row_magnitudes(inverse), residual.bound_row_sums(), strict=True)
    return max((inverse_sum << bits) + residual_sum for inverse_sum, residual_sum in sums)
