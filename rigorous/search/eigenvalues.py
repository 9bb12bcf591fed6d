"""Find an eigenbasis and eigenvalue discs of an interval matrix, for the checker's Gershgorin test.

A defective matrix has no basis of eigenvectors. The eigenvectors of a randomly perturbed matrix
serve instead, and give one disc for the whole cluster.
"""

import math
import random
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from rigorous.certificate.encoding import Json, encode_value
from rigorous.checker.arithmetic.dense_matrices import (
    BallMatrix,
    DenseMatrix,
    build_identity,
    get_bit_length,
)
from rigorous.checker.arithmetic.eigenvalues import Disc, GershgorinDisc, compute_gershgorin_discs
from rigorous.checker.kernel.limits import Rejected
from rigorous.search.eigenvalue_clusters import cluster_discs
from rigorous.search.eigenvectors import DOUBLE_BITS, compute_eigenbasis

_MAX_BITS = 1024
_MAX_WORK = 64**3 * 256
"""The largest product of dimension³ and precision, which takes some seconds in Arb."""
_PERTURBATION_BITS = (3, 9)
"""A perturbation exceeds the uncertainty of a row by each of these numbers of bits in turn."""
_MIN_GAIN_BITS = 8
_SHARPNESS = 10_000


@dataclass(frozen=True)
class EigenvalueEnclosure:
    """The checker's arguments. `discs` are disjoint and sorted by decreasing modulus."""

    eigenbasis: Json
    discs: list[Disc]

    def encode_discs(self) -> list[Json]:
        """Return `discs` as JSON of the shape `disc*`."""
        return list(map(encode_disc, self.discs))


def encode_disc(disc: Disc) -> Json:
    """Return `disc` as JSON of the shape `disc`."""
    value: Json = encode_value(
        dict(zip(("real", "imaginary", "radius", "count"), disc, strict=True))
    )
    return value


def enclose_eigenvalues(matrix: BallMatrix) -> EigenvalueEnclosure:
    """Enclose the eigenvalues of every matrix in `matrix`, in discs that the checker confirms.

    Eigenvectors are computed in double precision. If a disc then has fewer than four significant
    digits and `matrix` is known more precisely, they are computed again in Arb.
    """
    size = len(matrix.midpoints)
    candidates = _try_eigenbasis(matrix, {"pairs": 0, "columns": build_identity(size, 1)})
    candidates += _try_precision(matrix, DOUBLE_BITS)
    best = min(candidates, key=_measure_width)
    known_bits = get_bit_length(matrix.midpoints) - get_bit_length(matrix.radii)
    precision = min(known_bits + _MIN_GAIN_BITS, _MAX_BITS, _MAX_WORK // size**3)
    if known_bits < DOUBLE_BITS + _MIN_GAIN_BITS or all(map(is_sharp, best.discs)):
        return best
    return min([best, *_try_precision(matrix, precision)], key=_measure_width)


def is_sharp(disc: Disc | GershgorinDisc) -> bool:
    """Return whether `disc` determines its eigenvalues to four significant digits."""
    return disc.radius * _SHARPNESS < abs(disc.real) + abs(disc.imaginary)


def _try_precision(matrix: BallMatrix, precision: int) -> list[EigenvalueEnclosure]:
    uncertainties = _compute_uncertainties(matrix, precision)
    eigenbasis = compute_eigenbasis(matrix.midpoints, uncertainties, precision)
    candidates = _try_eigenbasis(matrix, eigenbasis)
    for extra_bits in _PERTURBATION_BITS:
        if candidates and all(
            disc.root_count == 1 or is_sharp(disc) for disc in candidates[-1].discs
        ):
            break
        perturbed = _perturb_matrix(matrix.midpoints, uncertainties, extra_bits)
        eigenbasis = compute_eigenbasis(perturbed, uncertainties, precision)
        candidates += _try_eigenbasis(matrix, eigenbasis)
    return candidates


def _compute_uncertainties(matrix: BallMatrix, precision: int) -> DenseMatrix:
    """Each entry's radius, plus the backward error of an eigensolver with this `precision`."""
    backward_error = 1 << max(0, get_bit_length(matrix.midpoints) - precision)
    return [[radius + backward_error for radius in row] for row in matrix.radii]


def _perturb_matrix(
    midpoints: DenseMatrix, uncertainties: DenseMatrix, extra_bits: int
) -> DenseMatrix:
    generator = random.Random(0)
    perturbed = []
    for row, row_uncertainties in zip(midpoints, uncertainties, strict=True):
        bound = sum(row_uncertainties) << extra_bits
        perturbed.append([entry + generator.randint(-bound, bound) for entry in row])
    return perturbed


def _try_eigenbasis(matrix: BallMatrix, eigenbasis: Any) -> list[EigenvalueEnclosure]:
    """Return the enclosure that `eigenbasis` gives, or no enclosure if it is None or singular."""
    if eigenbasis is None:
        return []
    try:
        gershgorin_discs = compute_gershgorin_discs(matrix, eigenbasis, "eigenvalues")
    except Rejected:
        return []
    discs = cluster_discs(gershgorin_discs, Fraction(1, 1 << matrix.bits))
    return [EigenvalueEnclosure(eigenbasis, discs)]


def _measure_width(enclosure: EigenvalueEnclosure) -> float:
    """The sum over all eigenvalues of the logarithm of the radius."""
    return sum(
        disc.root_count * (math.log(disc.radius.numerator) - math.log(disc.radius.denominator))
        for disc in enclosure.discs
    )
