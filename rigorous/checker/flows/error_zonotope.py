"""Section 11: an enclosure of the difference between the true state and its polynomial.

The difference v satisfies v' = J·v + d. On one substep, rescaled to length 1, J is entrywise within
`jacobian_radii` of the real matrix `jacobian_midpoints`, and |d| is at most `defects`. J, d and v
are complex.
"""

from collections.abc import Sequence
from operator import add, mul

from ..arithmetic.exact import dot
from ..kernel.limits import charge_integration, compute_cost_factor, require
from .ring import combine_rows

SquareMatrix = list[list[int]]
ZONOTOPE_GUARD_BITS = 32  # The extra precision of the errors, relative to the series.
FLOW_ORDER = 6
MAX_EXPONENTIAL_TERMS = 40
TAIL_BITS = 10


class ErrorZonotope:
    """v is a sum of the *generators*, the columns of `rows`, each times a complex number of modulus
    at most 1. Initially |v| <= `errors`. Arguments and results are in units of 2^-bits."""

    def __init__(self, errors: Sequence[int], bits: int) -> None:
        self.bits = bits
        self.rows: SquareMatrix = [[] for _ in errors]
        self._add_box([error << ZONOTOPE_GUARD_BITS for error in errors])

    def _add_box(self, radii: list[int]) -> None:
        for i, radius in enumerate(radii):
            self.rows[i] += [radius * (i == j) for j in range(len(radii))]
        self._radii = [sum(map(abs, row)) for row in self.rows]

    @property
    def radii(self) -> list[int]:
        """An upper bound on the modulus of each entry of v."""
        return [(size >> ZONOTOPE_GUARD_BITS) + 1 for size in self._radii]

    def advance_substep(
        self, jacobian_midpoints: SquareMatrix, jacobian_radii: SquareMatrix, defects: Sequence[int]
    ) -> list[int]:
        """Propagate v to the end of a substep, and return bounds on |v| over the whole substep.

        Write v as its Peano-Baker series. Each term is at most the same term of exp(B)·(|v| + d),
        where B = |jacobian_midpoints| + jacobian_radii. The terms in v and `jacobian_midpoints`
        alone, up to FLOW_ORDER, are applied to the generators. All the others are bounded by the
        remainder of that sum.

        Raises:
            Rejected: If the bound on exp(B) does not converge.
        """
        n = len(jacobian_midpoints)
        generator_count = len(self.rows[0])
        magnitudes = [list(map(abs, row)) for row in jacobian_midpoints]
        bounds = [list(map(add, *rows)) for rows in zip(magnitudes, jacobian_radii, strict=True)]
        factor = compute_cost_factor(
            FLOW_ORDER * max(map(max, bounds)), max(self._radii), 1 << self.bits
        )
        charge_integration((n * generator_count // 2 + 6 * n * n + 30 * n) * factor)
        start = [
            size + (d << ZONOTOPE_GUARD_BITS) for size, d in zip(self._radii, defects, strict=True)
        ]
        total_bound = self._bound_exponential_above(bounds, start)
        linear_part = self._bound_exponential_below(magnitudes, self._radii)

        # The rounding error is below one ulp in each entry of `flow`, and in each of its products.
        flow = self._approximate_exponential(jacobian_midpoints)
        rounding = (sum(self._radii) >> self.bits) + 1 + generator_count
        self.rows = [combine_rows(factors, self.rows, self.bits) for factors in flow]
        self._add_box([a - b + rounding for a, b in zip(total_bound, linear_part, strict=True)])
        return [(size >> ZONOTOPE_GUARD_BITS) + 1 for size in total_bound]

    def _approximate_exponential(self, matrix: SquareMatrix) -> SquareMatrix:
        """Return the series of exp(matrix) to FLOW_ORDER, by Horner's rule, rounded only once."""
        axes = range(len(matrix))
        columns = [[int(i == j) for i in axes] for j in axes]
        denominator = 1
        for k in range(FLOW_ORDER, 0, -1):
            denominator *= k << self.bits
            columns = [[sum(map(mul, row, column)) for row in matrix] for column in columns]
            for i in axes:
                columns[i][i] += denominator
        return [[(column[i] << self.bits) // denominator for column in columns] for i in axes]

    def _bound_exponential_below(self, matrix: SquareMatrix, vector: list[int]) -> list[int]:
        """Return a lower bound on the series of exp(matrix)·vector to FLOW_ORDER. All entries of
        `matrix` and `vector` must be nonnegative."""
        total = term = vector
        for k in range(1, FLOW_ORDER + 1):
            term = [(dot(row, term) >> self.bits) // k for row in matrix]
            total = list(map(add, total, term))
        return total

    def _bound_exponential_above(self, matrix: SquareMatrix, vector: list[int]) -> list[int]:
        """Return an upper bound on exp(matrix)·vector.

        If u is positive and matrix·(term + u)/(k + 1) <= u, where `term` has index k, then by
        induction every partial sum of the later terms is at most u.
        """
        total = term = vector
        for k in range(1, MAX_EXPONENTIAL_TERMS):
            term = [(dot(row, term) >> self.bits) // k + 1 for row in matrix]
            total = list(map(add, total, term))
            if k > FLOW_ORDER:
                u = [(size >> TAIL_BITS) + 1 for size in total]
                widened = list(map(add, term, u))
                rows = zip(matrix, u, strict=True)
                if all(dot(row, widened) <= (k + 1) * tail << self.bits for row, tail in rows):
                    return list(map(add, total, u))
        require(False, "stretch", "the matrix exponential bound did not converge on a substep")
        return []
