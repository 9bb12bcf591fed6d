"""Linear algebra over Z2. A vector is a bitmask, and a matrix is the list of its columns."""

from typing import Any

from flint import nmod_mat, nmod_poly

Matrix = list[int]


def apply_matrix(matrix: Matrix, vector: int) -> int:
    """Return the product `matrix` · `vector`."""
    result = 0
    while vector:
        bit = vector.bit_length() - 1
        result ^= matrix[bit]
        vector ^= 1 << bit
    return result


def multiply_matrices(second: Matrix, first: Matrix) -> Matrix:
    """Return the product `second` · `first`."""
    return [apply_matrix(second, column) for column in first]


def build_identity(size: int) -> Matrix:
    """Return the identity matrix with `size` columns."""
    return [1 << k for k in range(size)]


def compute_trace(matrix: Matrix) -> int:
    """Return the trace of `matrix` modulo 2."""
    return sum(column >> k & 1 for k, column in enumerate(matrix)) % 2


def compute_stable_power(matrix: Matrix) -> Matrix:
    """Return a power of `matrix` whose kernel and image equal those of all higher powers."""
    for _ in range(len(matrix).bit_length()):
        matrix = multiply_matrices(matrix, matrix)
    return matrix


def compute_invertible_part(matrix: Matrix) -> Matrix:
    """Return the restriction of `matrix` to its eventual image (the Leray reduction)."""
    basis: dict[int, int] = {}
    for vector in compute_stable_power(matrix):
        while vector.bit_length() in basis:
            vector ^= basis[vector.bit_length()]
        if vector:
            basis[vector.bit_length()] = vector
    indices = {pivot: k for k, pivot in enumerate(basis)}
    columns = []
    for vector in basis.values():
        image, column = apply_matrix(matrix, vector), 0
        while image:
            column |= 1 << indices[image.bit_length()]
            image ^= basis[image.bit_length()]
        columns.append(column)
    return columns


def compute_invariant_factors(matrix: Matrix) -> list[str]:
    """Return the invariant factors of `matrix`, each dividing the next, as text such as `x^3+1`.

    They determine a matrix up to similarity. Those of the invertible part therefore determine it up
    to shift equivalence.
    """
    size = len(matrix)
    if size == 0:
        return []

    def to_flint(columns: Matrix) -> Any:
        return nmod_mat([[column >> k & 1 for k in range(size)] for column in columns], 2)

    operator, unit = to_flint(matrix), to_flint(build_identity(size))
    factors: list[Any] = []
    for prime, multiplicity in operator.charpoly().factor()[1]:
        value = unit * 0
        for coefficient in reversed(prime.coeffs()):
            value = value * operator + unit * int(coefficient)
        power, rank = unit, size
        for _ in range(multiplicity):
            power = power * value
            blocks = (rank - power.rank()) // prime.degree()
            rank -= blocks * prime.degree()
            factors += [nmod_poly([1], 2)] * (blocks - len(factors))
            factors[:blocks] = [factor * prime for factor in factors[:blocks]]
    return [_format_polynomial(factor) for factor in reversed(factors)]


def _format_polynomial(polynomial: Any) -> str:
    powers = [k for k, coefficient in enumerate(polynomial.coeffs()) if int(coefficient)]
    return "+".join({0: "1", 1: "x"}.get(k, f"x^{k}") for k in reversed(powers))
