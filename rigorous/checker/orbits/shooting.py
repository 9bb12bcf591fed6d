"""Section 6: the linearized multiple shooting operator of a cycle, and bounds from its inverse.

A_t is a matrix near the slopes on B_t, and R_t bounds its entrywise distance from them. L maps a
sequence of vectors z_t to the sequence z_{t+1} - A_t·z_t, and G bounds the magnitudes of the
entries of its inverse. A sequence of p vectors is one list of p·n integers.
"""

from collections.abc import Sequence
from fractions import Fraction
from operator import add

from ..arithmetic.exact import dot
from ..kernel.limits import charge_steps, compute_cost_factor, require
from .constraints import IntervalBox, ShootingConstraints
from .determinants import compute_adjugate
from .verified_inverse import bound_inverse_by_residual

Rows = list[list[int]]
MAX_POWERS = 64
MAX_EXACT_DIMENSION = 4  # The cost of the cofactors is factorial in the dimension.
MAX_UNKNOWNS = 4000


class ShootingOperator:
    """R (`slope_radii`) and G (`inverse_bounds`) for the map of `constraints` on `boxes`."""

    def __init__(self, constraints: ShootingConstraints, boxes: Sequence[IntervalBox]) -> None:
        size = len(boxes) * constraints.n
        require(size <= MAX_UNKNOWNS, "limit", f"a cycle has over {MAX_UNKNOWNS:,} coordinates")
        self.constraints = constraints
        self.boxes = boxes
        self.slopes = [constraints.enclose_slopes(box) for box in boxes]
        excess_bits = constraints.bits - constraints.matrix_bits
        matrices: list[Rows] = []
        self.slope_radii: list[Rows] = []
        for slopes in self.slopes:
            midpoints = [[(low + high) // 2 for low, high in row] for row in slopes]
            matrix = [[midpoint >> excess_bits for midpoint in row] for row in midpoints]
            errors = []
            for row, entries in zip(slopes, matrix, strict=True):
                pairs = zip(row, (entry << excess_bits for entry in entries), strict=True)
                errors.append([max(high - a, a - low) for (low, high), a in pairs])
            matrices.append(matrix)
            self.slope_radii.append(errors)
        is_exact = constraints.n <= MAX_EXACT_DIMENSION
        bound_inverse = bound_inverse_entries if is_exact else bound_inverse_by_residual
        self.inverse_bounds = bound_inverse(matrices, constraints.matrix_bits)
        rows = [*self.inverse_bounds, *(row for errors in self.slope_radii for row in errors)]
        self.max_entry = max(map(max, rows))

    def bound_krawczyk_radii(self, defects: Sequence[int], radii: Sequence[int]) -> list[int]:
        """Return G·(defects + R·radii), rounded up."""
        constraints = self.constraints
        n = constraints.n
        # Within `dot`, about ten products take one step.
        steps = len(radii) ** 2 // 10 + 3 * len(radii)
        charge_steps(steps * compute_cost_factor(self.max_entry, *defects, *radii))
        totals = list(defects)
        for t, errors in enumerate(self.slope_radii):
            point_radii = radii[t * n : (t + 1) * n]
            for i, row in enumerate(errors):
                totals[t * n + i] += -(-dot(row, point_radii) >> constraints.bits)
        return [-(-dot(row, totals) >> constraints.matrix_bits) for row in self.inverse_bounds]

    def require_contraction(self) -> None:
        """**contraction**: require at most one cycle in the boxes, for each parameter value."""
        self._require_one_lift()
        # If some power of G·R strictly decreases a positive vector, only 0 has |z| <= G·R·|z|. Any
        # positive vector is valid. This one matches the scale of each axis, and is large enough to
        # make rounding negligible.
        domain = self.constraints.round_box_outward(self.constraints.system.domain)
        start = [(high - low) << self.constraints.matrix_bits for low, high in domain] * len(
            self.boxes
        )
        zeros = [0] * len(start)
        vector = start
        for _ in range(MAX_POWERS):
            vector = self.bound_krawczyk_radii(zeros, vector)
            if all(new < old for new, old in zip(vector, start, strict=True)):
                return
        require(False, "contraction", "the derivative varies too much to allow only one orbit")

    def _require_one_lift(self) -> None:
        """Reject unless any two cycles have the same winding numbers, which holds if f(x_t) -
        f(y_t) - (x_{t+1} - y_{t+1}) is less than a period."""
        for i, period in enumerate(self.constraints.periods):
            if period is None:
                continue
            charge_steps(5 * len(self.boxes) * self.constraints.iv.cost)
            for t, box in enumerate(self.boxes):
                magnitudes = [max(-low, high) for low, high in self.slopes[t][i]]
                image_width = dot(magnitudes, (high - low for low, high in box))
                low, high = self.boxes[(t + 1) % len(self.boxes)][i]
                length = Fraction(image_width, self.constraints.iv.one) + high - low
                require(
                    length < period, "contraction", "a box and an image may span a whole period"
                )


def bound_inverse_entries(matrices: list[Rows], bits: int) -> Rows:
    """Return G for the `matrices` A_t, both in units of 2^-bits. Only the last division rounds.

    If L·z = e, then z_{t+1} = A_t·z_t + e_t. Over one period this gives (I - M)·z_0 as the sum of
    A_{p-1}···A_{t+1}·e_t, where M = A_{p-1}···A_0.

    Raises:
        Rejected: If L is singular.
    """
    p = len(matrices)
    n = len(matrices[0])
    max_entry_bits = max(
        abs(entry).bit_length() for rows in matrices for row in rows for entry in row
    )
    entry_bits = max(bits, max_entry_bits) + n
    length = (n + 1) * p * entry_bits  # No integer below has many more bits.
    charge_steps((n + 1) * (p * n + 10) * p * n * _estimate_product_cost(length, entry_bits) // 6)
    charge_steps(n**3 * p * n * _estimate_product_cost(length, length // (n + 1)) // 6)

    # The products A_{p-1}···A_{t+1} side by side, and then M. Each is multiplied by 2^(p·bits).
    scale = 1 << (p * bits)
    product = [[scale * (i == j) for j in range(n)] for i in range(n)]
    sums: Rows = [[] for _ in range(n)]
    for matrix in reversed(matrices):
        sums = [[*block, *rest] for block, rest in zip(product, sums, strict=True)]
        # The shift is exact: each matrix cancels one of the p factors 2^bits.
        columns = list(zip(*matrix, strict=True))
        product = [[dot(row, column) >> bits for column in columns] for row in product]
    identity_minus_monodromy = [
        [scale * (i == j) - product[i][j] for j in range(n)] for i in range(n)
    ]
    cofactors, denominator = compute_adjugate(identity_minus_monodromy)
    require(denominator != 0, "contraction", "the linear equations of the cycle are singular")

    rows = _multiply_wide_matrix(cofactors, sums)  # z_t = rows·e/denominator, here for t = 0.
    magnitudes: Rows = []
    for t, matrix in enumerate(matrices):
        divisor = abs(denominator)
        for row in rows:
            scaled = [abs(entry) << bits for entry in row]
            quotient_bits = max(0, max(scaled).bit_length() - divisor.bit_length())
            # The second term charges for the memory of the quotients.
            charge_steps(
                len(row)
                * (_estimate_product_cost(length, quotient_bits) + quotient_bits // 16)
                // 6
            )
            magnitudes.append([-(-entry // divisor) for entry in scaled])
        rows = _multiply_wide_matrix(matrix, rows)
        denominator <<= bits
        for i in range(n):
            rows[i][t * n + i] += denominator
    return magnitudes


def _estimate_product_cost(first_bits: int, second_bits: int) -> int:
    """Return the cost in steps of six products or quotients of integers of these bit lengths.

    Python stores integers in 30-bit words. The overhead of an operation equals 100 word products.
    """
    return 1 + (first_bits // 30 + 1) * (second_bits // 30 + 1) // 100


def _multiply_wide_matrix(matrix: Rows, rows: Rows) -> Rows:
    """Return the product of the square `matrix` and the rectangular matrix `rows`."""
    result = []
    for factors in matrix:
        total = [0] * len(rows[0])
        for factor, row in zip(factors, rows, strict=True):
            if factor:
                total = list(map(add, total, map(factor.__mul__, row)))
        result.append(total)
    return result
