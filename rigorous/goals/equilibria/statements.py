"""The claim about one isolated zero: its box and its eigenvalues, in short decimals."""

import math
from fractions import Fraction

from rigorous.certificate.encoding import Json
from rigorous.checker.arithmetic.dense_matrices import to_ball_matrix
from rigorous.checker.arithmetic.eigenvalues import Disc
from rigorous.checker.equilibria.isolation import IsolatedZero
from rigorous.checker.equilibria.vector_field import VectorField
from rigorous.checker.supports.equilibria_by_zeros import count_unstable_eigenvalues
from rigorous.core.exact import Interval
from rigorous.goals.equilibria.claims import EquilibriumClaim
from rigorous.search.eigenvalues import enclose_eigenvalues

_BOX_DIGITS = 12
_EIGENVALUE_DIGITS = 9
_WIDTH_DIGITS = 2


def state_equilibrium(field: VectorField, zero: IsolatedZero) -> tuple[EquilibriumClaim, Json]:
    """Return the claim about `zero` of `field`, and its support without the indices."""
    box = tuple(map(_round_side, zero.enclosure, zero.isolating_box))
    jacobian = field.enclose_jacobian(field.enclose_box(zero.enclosure))
    if jacobian is None:
        return EquilibriumClaim(box, None, None), {}
    spectrum = enclose_eigenvalues(to_ball_matrix(jacobian, field.iv.bits))
    spectrum.discs.sort(key=lambda disc: (-disc.real, -disc.imaginary))
    eigenvalues = [_round_disc(disc) for disc in spectrum.discs for _ in range(disc.root_count)]
    unstable_dimension = count_unstable_eigenvalues([each["real"] for each in eigenvalues])
    support = {"spectrum": {"basis": spectrum.eigenbasis, "discs": spectrum.encode_discs()}}
    return EquilibriumClaim(box, unstable_dimension, eigenvalues), support


def _round_side(side: Interval, limits: Interval) -> Interval:
    """Round `side` outward, within `limits`. An exact coordinate stays as it is."""
    low, high = side
    if low == high:
        return side
    magnitude = max(-low, high)
    if low <= 0 <= high:
        magnitude = max(magnitude, limits[1] - limits[0])
    unit = _choose_unit(side, magnitude, _BOX_DIGITS)
    while unit > min(low - limits[0], limits[1] - high):
        unit /= 10
    return _round_outward(side, unit)


def _round_disc(disc: Disc) -> dict[str, Interval]:
    """Round the rectangle of `disc` outward, without moving an end to the imaginary axis."""
    real, imaginary = disc.get_bounding_rectangle()
    unit = _choose_unit(real, abs(disc.real) + abs(disc.imaginary), _EIGENVALUE_DIGITS)
    real_unit = unit
    distance = max(real[0], -real[1])
    while 0 < distance < 10 * real_unit:
        real_unit /= 10
    return {"real": _round_outward(real, real_unit), "imaginary": _round_outward(imaginary, unit)}


def _choose_unit(side: Interval, magnitude: Fraction, digits: int) -> Fraction:
    """Return the power of 10 for `digits` digits of `magnitude`, or fewer if `side` is wide."""
    size = max(magnitude / 10**digits, (side[1] - side[0]) / 10**_WIDTH_DIGITS)
    return Fraction(10) ** (
        math.floor(math.log10(size.numerator) - math.log10(size.denominator)) + 1
    )


def _round_outward(side: Interval, unit: Fraction) -> Interval:
    return math.floor(side[0] / unit) * unit, math.ceil(side[1] / unit) * unit
