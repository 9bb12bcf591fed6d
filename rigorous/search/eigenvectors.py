"""Approximate real eigenbases of integer matrices, in double precision or in Arb."""

from typing import Any

import numpy as np
from flint import acb_mat, arb, arb_mat, ctx

from rigorous.certificate.encoding import Json
from rigorous.checker.arithmetic.dense_matrices import DenseMatrix, build_identity, get_bit_length
from rigorous.numerics.formula import balls

DOUBLE_BITS = 53
_GUARD_BITS = 16

type _Vector = list[Any]
type _Block = list[_Vector]
"""A real eigenvector, or the real and the imaginary part of a complex one, as Arb numbers."""


def compute_eigenbasis(
    matrix: DenseMatrix, uncertainties: DenseMatrix, precision: int
) -> Json | None:
    """Compute an approximate eigenbasis.

    Args:
        matrix: A square matrix.
        uncertainties: The error of each entry. Eigenvectors are scaled to be equally affected.
        precision: In bits. Above DOUBLE_BITS, Arb replaces LAPACK.

    Returns:
        JSON of the shape `eigenbasis`, or None if the eigensolver finds no basis.
    """
    with balls.use_working_precision(), ctx.workprec(2 * precision):
        try:
            if precision > DOUBLE_BITS:
                blocks = _solve_in_arb(matrix, precision)
            else:
                blocks = _solve_in_doubles(matrix)
            blocks.sort(key=len, reverse=True)
            vectors = _normalize_blocks(blocks, uncertainties)
        except np.linalg.LinAlgError, ZeroDivisionError:
            return None
        columns = _round_vectors(vectors, precision)
    return {"pairs": len(columns) - len(blocks), "columns": columns}


def _solve_in_doubles(matrix: DenseMatrix) -> list[_Block]:
    scale = 1 << get_bit_length(matrix)
    eigenvalues, eigenvectors = np.linalg.eig([[entry / scale for entry in row] for row in matrix])
    blocks = []
    for eigenvalue, vector in zip(eigenvalues, eigenvectors.T, strict=True):
        if eigenvalue.imag >= 0:
            parts = (vector.real, vector.imag) if eigenvalue.imag else (vector.real,)
            blocks.append([list(map(arb, part.tolist())) for part in parts])
    return blocks


def _solve_in_arb(matrix: DenseMatrix, precision: int) -> list[_Block]:
    with ctx.workprec(precision + _GUARD_BITS):
        eigenvalues, eigenvectors = acb_mat(matrix).eig(right=True, algorithm="approx")
    blocks = []
    for eigenvalue, vector in zip(eigenvalues, eigenvectors.transpose().tolist(), strict=True):
        # The solver is complex. An eigenvalue is real if it is the nearest one to its conjugate.
        distances = [abs(other - eigenvalue.conjugate()).mid() for other in eigenvalues]
        is_real = min(distances) >= abs(2 * eigenvalue.imag).mid()
        largest = max(vector, key=lambda entry: abs(entry).mid())
        rotated = [entry / largest for entry in vector]
        real_part = [entry.real.mid() for entry in rotated]
        if is_real:
            blocks.append([real_part])
        elif eigenvalue.imag > 0:
            blocks.append([real_part, [entry.imag.mid() for entry in rotated]])
    return blocks


def _normalize_blocks(blocks: list[_Block], uncertainties: DenseMatrix) -> list[_Vector]:
    """Scale the blocks so that |V⁻¹|·uncertainties·|V| has similar column sums.

    Raises:
        LinAlgError: If the number of vectors is not the dimension.
        ZeroDivisionError: If they are linearly dependent.
    """
    size = len(uncertainties)
    vectors = [vector for block in blocks for vector in block]
    if len(vectors) != size:
        raise np.linalg.LinAlgError(f"found {len(vectors)} eigenvectors in dimension {size}")
    identity = arb_mat(build_identity(size, 1))
    inverse_columns = arb_mat(vectors).solve(identity, algorithm="approx").tolist()
    column_sums = arb_mat([[sum(map(abs, column)) for column in inverse_columns]])
    weights = (column_sums * arb_mat(uncertainties)).entries()
    normalized = []
    for block in blocks:
        magnitudes = [sum(map(abs, entries)) for entries in zip(*block, strict=True)]
        norm: Any = sum(weight * entry for weight, entry in zip(weights, magnitudes, strict=True))
        normalized += [[entry / norm.mid() for entry in vector] for vector in block]
    return normalized


def _round_vectors(vectors: list[_Vector], precision: int) -> DenseMatrix:
    """Scale all `vectors` by one factor to integers, of which each has over `precision` bits."""
    norms: list[Any] = [sum(map(abs, vector)) for vector in vectors]
    smallest_norm = min(norm.mid() for norm in norms)
    largest_norm = max(norm.mid() for norm in norms)
    norm = max(smallest_norm, (largest_norm / 2**precision).mid())
    scale = 2 ** (precision + _GUARD_BITS) / norm
    return [[_round_down(entry * scale) for entry in vector] for vector in vectors]


def _round_down(value: Any) -> int:
    mantissa, exponent = map(int, value.mid().man_exp())
    return mantissa << exponent if exponent >= 0 else mantissa >> -exponent
