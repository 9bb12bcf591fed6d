"""Enclose the Floquet multipliers of an orbit in discs, and classify its stability."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import Any

from flint import acb, arb, arb_mat, fmpq, fmpq_poly

from rigorous.certificate.encoding import Json
from rigorous.checker.arithmetic.dense_matrices import BallMatrix, to_ball_matrix
from rigorous.checker.arithmetic.eigenvalues import Disc
from rigorous.checker.orbits.constraints import EXTRA_BITS
from rigorous.checker.orbits.monodromy import enclose_monodromy
from rigorous.checker.orbits.multipliers import MAX_POLYNOMIAL_DIMENSION
from rigorous.numerics.formula.balls import get_endpoints, make_ball
from rigorous.search.eigenvalue_clusters import sort_discs
from rigorous.search.eigenvalues import enclose_eigenvalues
from rigorous.search.orbits.krawczyk import EnclosedOrbit, use_working_bits

_RADIUS_FACTORS = (1.05, 1.2, 1.5, 2, 3)
_MAX_DIGITS = 3_900
"""A number in a certificate has at most 4,000 digits."""


@dataclass(frozen=True)
class Spectrum:
    """The multiplier `discs` by decreasing modulus; empty if they could not be enclosed."""

    discs: list[Disc]
    trace_is_below_2: bool
    eigenbasis: Json | None = None

    def classify_stability(self, determinant_is_1: bool) -> str:
        """Return the stability type. "elliptic" needs `determinant_is_1` for the monodromy."""
        if self.discs and determinant_is_1 and self.trace_is_below_2:
            return "elliptic"
        sides = tuple(sorted({disc.compare_with_unit_circle() for disc in self.discs}))
        return {(-1,): "sink", (1,): "source", (-1, 1): "saddle"}.get(sides, "undecided")


def enclose_spectrum(orbit: EnclosedOrbit) -> Spectrum:
    """Return enclosures of the multipliers of `orbit`."""
    bits = orbit.precision.bits
    with use_working_bits(bits + 64):
        rounding = arb(0, 1) * arb(2) ** -(bits + 8)
        jacobians = [[[entry + rounding for entry in row] for row in j] for j in orbit.jacobians]
        if len(jacobians[0]) > MAX_POLYNOMIAL_DIMENSION:
            matrices = [_widen_jacobian(jacobian, bits + EXTRA_BITS) for jacobian in jacobians]
            enclosure = enclose_eigenvalues(enclose_monodromy(matrices))
            return Spectrum(enclosure.discs, False, enclosure.eigenbasis)
        polynomial = _compute_characteristic_polynomial(jacobians)
        return Spectrum(_enclose_roots(polynomial), bool(abs(polynomial[-2]) < 2))


def _widen_jacobian(jacobian: list[list[Any]], bits: int) -> BallMatrix:
    """Convert to units of 2^-`bits`. The radii are doubled, as the checker's midpoints differ."""
    intervals = [
        [
            (math.floor(low * 2**bits), math.ceil(high * 2**bits))
            for low, high in map(get_endpoints, row)
        ]
        for row in jacobian
    ]
    matrix = to_ball_matrix(intervals, bits)
    return matrix._replace(radii=[[2 * radius for radius in row] for row in matrix.radii])


def _compute_characteristic_polynomial(jacobians: list[list[list[Any]]]) -> list[Any]:
    """Return the coefficients of the monodromy's characteristic polynomial, constant term first.

    Each is the trace of a product of compound matrices, which avoids the cancellation that would
    lose small multipliers next to large ones.
    """
    n = len(jacobians[0])
    coefficients = [arb(1)]
    for k in range(1, n + 1):
        subsets = list(combinations(range(n), k))
        product = None
        for jacobian in jacobians:
            minors = arb_mat([[_compute_minor(jacobian, r, c) for c in subsets] for r in subsets])
            product = minors if product is None else minors * product
        coefficients.insert(0, (-1) ** k * arb_mat(product).trace())
    return coefficients


def _compute_minor(matrix: list[list[Any]], rows: Sequence[int], columns: Sequence[int]) -> Any:
    if len(rows) == 1:
        return matrix[rows[0]][columns[0]]
    terms = (
        (-1) ** k
        * matrix[rows[0]][j]
        * _compute_minor(matrix, rows[1:], [*columns[:k], *columns[k + 1 :]])
        for k, j in enumerate(columns)
    )
    return sum(terms)


def _enclose_roots(polynomial: list[Any]) -> list[Disc]:
    """Return one disc per root of the midpoint polynomial, or per cluster of inseparable roots."""
    midpoints = [_midpoint_to_fraction(coefficient) for coefficient in polynomial]
    roots = fmpq_poly(
        [fmpq(*midpoint.as_integer_ratio()) for midpoint in midpoints]
    ).complex_roots()
    clusters = [[root.mid()] * multiplicity for root, multiplicity in roots]
    while True:
        discs = [_enclose_cluster(polynomial, cluster) for cluster in clusters]
        valid_discs = [disc for disc in discs if disc]
        failed = {k for k, disc in enumerate(discs) if disc is None}
        pairs = list(combinations(range(len(clusters)), 2))
        if failed:
            merge_candidates = [pair for pair in pairs if failed.intersection(pair)]
        else:
            merge_candidates = [(j, k) for j, k in pairs if valid_discs[j].overlaps(valid_discs[k])]
        if not merge_candidates:
            return sort_discs(valid_discs)
        j, k = min(
            merge_candidates,
            key=lambda pair: _midpoint_to_fraction(
                abs(clusters[pair[0]][0] - clusters[pair[1]][0])
            ),
        )
        clusters[j] = clusters[j] + clusters.pop(k)


def _enclose_cluster(polynomial: list[Any], cluster: list[Any]) -> Disc | None:
    """Return a disc with a short decimal center in which Rouché's theorem counts `cluster`."""
    count = len(cluster)
    mean = (sum(cluster, acb(0)) / count).mid()
    estimate = _estimate_min_radius(*_bound_taylor_coefficients(polynomial, mean, count))
    if estimate is None:
        return None
    exponent = math.floor(float(estimate.log()) / math.log(10)) - 1
    size = float((abs(mean).mid() + 1).log()) / math.log(10)
    exponent = max(exponent, math.ceil(size) - _MAX_DIGITS)
    if size > _MAX_DIGITS:
        return None
    unit = Fraction(10) ** exponent
    real, imaginary = (
        round(_midpoint_to_fraction(part) / unit) * unit for part in (mean.real, mean.imag)
    )
    leading, others = _bound_taylor_coefficients(
        polynomial, acb(make_ball(real), make_ball(imaginary)), count
    )
    estimate = _estimate_min_radius(leading, others)
    for factor in _RADIUS_FACTORS if estimate is not None else ():
        radius = math.ceil(_midpoint_to_fraction(estimate * factor) / unit) * unit
        terms = (size * make_ball(radius) ** (k - count) for k, size in others.items())
        if leading > 1.001 * sum(terms):
            return Disc(real, imaginary, radius, count)
    return None


def _bound_taylor_coefficients(
    polynomial: list[Any], center: Any, count: int
) -> tuple[Any, dict[int, Any]]:
    """Bound the moduli of the Taylor coefficients of `polynomial` at `center`.

    Returns:
        A lower bound for degree `count`, and upper bounds for the other degrees.
    """
    distance = abs(center)
    powers, modulus_powers = [acb(1)], [arb(1)]
    for _ in polynomial[1:]:
        powers.append(powers[-1] * center)
        modulus_powers.append(modulus_powers[-1] * distance)
    leading, others = arb(0), {}
    for k in range(len(polynomial)):
        terms = [(math.comb(j + k, k), a, j) for j, a in enumerate(polynomial[k:])]
        midpoint: arb = abs(sum(factor * a.mid() * powers[j] for factor, a, j in terms))
        error: arb = sum(factor * a.rad() * modulus_powers[j] for factor, a, j in terms)
        if k == count:
            leading = (midpoint - error).lower()
        else:
            others[k] = (midpoint + error).upper()
    return leading, others


def _estimate_min_radius(leading: Any, others: dict[int, Any]) -> Any:
    """Return the radius below which one lower-degree term alone exceeds the `leading` term."""
    if not leading > 0:
        return None
    count = min(set(range(len(others) + 1)) - set(others))
    radii = [(others[k] / leading).root(count - k).upper() for k in range(count)]
    return max(radii)


def _midpoint_to_fraction(value: Any) -> Fraction:
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)
