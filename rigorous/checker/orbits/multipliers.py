"""Section 7, **multipliers**: discs that contain the eigenvalues of the monodromy matrix."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from itertools import combinations
from math import comb
from typing import Any

from ..arithmetic.eigenvalues import Disc, read_disjoint_discs
from ..arithmetic.exact import enclose_sqrt
from ..arithmetic.interval import iv_add
from ..kernel.kinds import Gradient, Interval, Span
from ..kernel.limits import charge_steps, compute_cost_factor, require
from .determinants import enclose_minor, multiply_exactly

Complex = tuple[Fraction, Fraction]
MAX_POLYNOMIAL_DIMENSION = 4  # The number of minors is exponential in the dimension.


def enclose_characteristic_polynomial(
    jacobians: Sequence[Sequence[Gradient]], bits: int
) -> list[Span]:
    """Enclose the coefficients of det(z·I - M), in ascending order, for M = J_{p-1}···J_0.

    The `jacobians` J_t are in units of 2^-bits. The coefficient of z^(n-k) is (-1)^k times the sum
    of M's principal minors of order k. By the Cauchy-Binet formula the compound matrix of a product
    is the product of the compound matrices, which avoids cancellation of large terms.
    """
    n = len(jacobians[0])
    coefficients = [(Fraction(1), Fraction(1))]
    for k in range(1, n + 1):
        low, high = _enclose_compound_trace(jacobians, k, bits)
        coefficients.insert(0, (-high, -low) if k % 2 else (low, high))
    return coefficients


def _enclose_compound_trace(jacobians: Sequence[Sequence[Gradient]], k: int, bits: int) -> Span:
    subsets = list(combinations(range(len(jacobians[0])), k))
    size = range(len(subsets))
    product: list[list[Interval]] = [[(int(i == j), int(i == j)) for j in size] for i in size]
    exponent = 0  # The product is in units of 2^exponent.
    for jacobian in jacobians:
        largest = max(abs(end) for row in jacobian for entry in row for end in entry)
        charge_steps(
            2
            * len(subsets) ** 2
            * (len(subsets) + k**3)
            * compute_cost_factor(1 << bits, largest**k)
        )
        minors = [
            [enclose_minor(jacobian, rows, columns) for columns in subsets] for rows in subsets
        ]
        transposed = list(zip(*product, strict=True))
        product = [
            [reduce(iv_add, map(multiply_exactly, row, column)) for column in transposed]
            for row in minors
        ]
        # Rounded outward to twice the precision, so that rounding adds little to the widths.
        length = max(abs(end) for row in product for entry in row for end in entry).bit_length()
        excess_bits = max(0, length - 2 * bits)
        product = [
            [(low >> excess_bits, -(-high >> excess_bits)) for low, high in row] for row in product
        ]
        exponent += excess_bits - k * bits
    low, high = reduce(iv_add, (product[i][i] for i in size))
    charge_steps((abs(exponent) // 300) ** 2)  # As `compute_cost_factor` would charge for the unit.
    unit = Fraction(2) ** exponent
    return low * unit, high * unit


def verify_discs(value: list[Any], polynomial: list[Span]) -> list[Disc]:
    """Return the discs of the JSON `value`. Reject unless they are disjoint, and each contains its
    stated number of the roots of every polynomial in the interval `polynomial`."""
    n = len(polynomial) - 1
    discs = read_disjoint_discs(value, n, "multipliers")
    numbers = [number for entry in (*discs, *polynomial) for number in entry]
    parts = [part for number in numbers for part in number.as_integer_ratio()]
    charge_steps(25 * len(discs) * (n + 1) ** 2 * compute_cost_factor(*parts))
    for k, disc in enumerate(discs):
        require(
            _passes_rouche_test(disc, polynomial),
            "multipliers",
            f"disc {k} may not contain its roots",
        )
    return discs


def _passes_rouche_test(disc: Disc, polynomial: list[Span]) -> bool:
    """Apply Rouché's test: on the boundary of `disc`, the term of degree `root_count` about its
    center exceeds the sum of the others in modulus."""
    powers: list[Complex] = [(Fraction(1), Fraction(0))]
    for _ in polynomial[1:]:
        x, y = powers[-1]
        powers.append((x * disc.real - y * disc.imaginary, x * disc.imaginary + y * disc.real))
    moduli = [_enclose_modulus(power)[1] for power in powers]
    leading = others = Fraction(0)  # A lower and an upper bound on the moduli.
    for k in range(len(polynomial)):
        # The coefficient of degree k about the center is within `error` of x + i·y.
        x = y = error = Fraction(0)
        for j, (low, high) in enumerate(polynomial[k:]):
            midpoint = comb(j + k, k) * (low + high) / 2
            x += midpoint * powers[j][0]
            y += midpoint * powers[j][1]
            error += comb(j + k, k) * (high - low) / 2 * moduli[j]
        min_modulus, max_modulus = _enclose_modulus((x, y))
        if k == disc.root_count:
            leading = (min_modulus - error) * disc.radius**k
        else:
            others += (max_modulus + error) * disc.radius**k
    return leading > others


def _enclose_modulus(z: Complex) -> Span:
    x, y = z
    return enclose_sqrt(x * x + y * y) if y else (abs(x), abs(x))


REGISTRY_ENTRIES = {
    "meaning": {
        "multipliers": "By Rouché's theorem, or Gershgorin's above dimension 4, each disc holds "
        "its number of multipliers."
    },
}
