"""Section 7: the invariant factors of a matrix over Z2, for the condition **index**.

A polynomial is an integer whose bit t is the coefficient of x^t, so `^` adds polynomials. With x
acting as the matrix M, the eventual image of M is a module over Z2[x]. Its presentation matrix is
reduced to Smith normal form.
"""

from itertools import combinations

from ..kernel.limits import charge_steps
from .matrices import Matrix, apply_matrix, compute_eventual_power

# A sparse row of a polynomial matrix: the nonzero entries, by column.
PolynomialRow = dict[int, int]


def compute_invariant_factors(matrix: Matrix) -> list[int]:
    """Return the non-unit invariant factors of `matrix` on its eventual image, divisors first."""
    factors = _diagonalize_rows(_compute_presentation(matrix))
    # Replacing two entries by their gcd and lcm preserves the module. Once entry s has been paired
    # with all later entries, it divides them.
    for s, t in combinations(range(len(factors)), 2):
        common = _compute_polynomial_gcd(factors[s], factors[t])
        cofactor, _ = _divide_polynomials(factors[s], common)
        factors[s] = common
        factors[t] = _multiply_polynomials(cofactor, factors[t])
    return [factor for factor in factors if factor != 1]


def _compute_presentation(matrix: Matrix) -> list[PolynomialRow]:
    """Return a square presentation matrix of the eventual image as a module over Z2[x].

    The columns of the eventual power span it. For each column v, the Krylov sequence v, Mv,
    M²v, … is extended until it depends on the earlier vectors. The independent vectors are indexed
    in order, and those from one v form a Krylov block. Each nonempty block gives one generator,
    identified by its first index, and one relation. These relations are triangular, and the degree
    of their determinant is the dimension of the image, so no more are needed.
    """
    # By bit length, a vector and its coefficients: bit t is that of independent vector t.
    echelon: dict[int, tuple[int, int]] = {}
    krylov_blocks: list[range] = []
    relations = []
    for vector in compute_eventual_power(matrix):
        start = len(echelon)
        while True:
            charge_steps(1 + len(echelon) * (1 + len(matrix) // 1024) // 4)
            residual = vector
            coefficients = 1 << len(echelon)
            while residual.bit_length() in echelon:
                pivot, pivot_coefficients = echelon[residual.bit_length()]
                residual ^= pivot
                coefficients ^= pivot_coefficients
            if not residual:
                break
            echelon[residual.bit_length()] = (residual, coefficients)
            vector = apply_matrix(matrix, vector)
        if len(echelon) > start:
            # This linear combination is zero. Its bits within a block are a polynomial in M applied
            # to that block's generator. The new block's include the top bit, for the dependent
            # vector.
            relation = {
                block.start: (coefficients >> block.start) % (1 << len(block))
                for block in krylov_blocks
            }
            relation[start] = coefficients >> start
            relations.append(_drop_zero_entries(relation))
            krylov_blocks.append(range(start, len(echelon)))
    return relations


def _diagonalize_rows(rows: list[PolynomialRow]) -> list[int]:
    """Return the diagonal of a nonsingular matrix after elementary operations. Consumes `rows`."""
    diagonal = []
    while rows:
        charge_steps(len(rows))
        row = rows.pop()
        column = min(row, key=row.__getitem__)  # The column of an entry of minimum degree.
        # Euclid's algorithm, on whole rows, clears this column in every other row.
        for t in range(len(rows)):
            while column in rows[t]:
                quotient, remainder = _divide_polynomials(rows[t][column], row[column])
                rows[t] = _add_row_multiple(rows[t], quotient, row)
                if remainder:
                    row, rows[t] = rows[t], row
        # So column operations change this row alone. They leave the remainders by the pivot.
        pivot = row[column]
        rest = _drop_zero_entries({key: _divide_polynomials(p, pivot)[1] for key, p in row.items()})
        if rest:
            rows.append(rest | {column: pivot})  # The next pivot's degree is lower, so this ends.
        else:
            diagonal.append(pivot)
    return diagonal


def _add_row_multiple(row: PolynomialRow, factor: int, other: PolynomialRow) -> PolynomialRow:
    """Return row + factor·other."""
    charge_steps(len(row) // 16)  # For copying the row. The products are charged as they are made.
    total = dict(row)
    for column, entry in other.items():
        total[column] = total.get(column, 0) ^ _multiply_polynomials(factor, entry)
    return _drop_zero_entries(total)


def _drop_zero_entries(row: PolynomialRow) -> PolynomialRow:
    """Return the nonzero entries of `row`."""
    return {column: entry for column, entry in row.items() if entry}


def _multiply_polynomials(a: int, b: int) -> int:
    """Return a·b."""
    charge_steps(1 + a.bit_length() * (1 + b.bit_length() // 1024) // 4)
    total = 0
    for t in range(a.bit_length()):
        if (a >> t) & 1:
            total ^= b << t
    return total


def _divide_polynomials(a: int, b: int) -> tuple[int, int]:
    """Return the quotient and the remainder of a divided by b, which must be nonzero."""
    charge_steps(1 + a.bit_length() * (1 + a.bit_length() // 1024) // 4)
    quotient = 0
    remainder = a
    while remainder.bit_length() >= b.bit_length():
        shift = remainder.bit_length() - b.bit_length()
        quotient |= 1 << shift
        remainder ^= b << shift
    return quotient, remainder


def _compute_polynomial_gcd(a: int, b: int) -> int:
    """Return gcd(a, b), by Euclid's algorithm."""
    while b:
        _, remainder = _divide_polynomials(a, b)
        a, b = b, remainder
    return a
