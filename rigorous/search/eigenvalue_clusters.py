"""Group Gershgorin discs into disjoint discs with short decimal centres and radii."""

import math
from collections.abc import Sequence
from fractions import Fraction

from rigorous.checker.arithmetic.eigenvalues import Disc, GershgorinDisc
from rigorous.checker.arithmetic.exact import enclose_sqrt


def cluster_discs(gershgorin_discs: Sequence[GershgorinDisc], min_radius: Fraction) -> list[Disc]:
    """Return disjoint open discs that contain `gershgorin_discs`, by decreasing modulus.

    No radius is below `min_radius`, which is positive.
    """
    clusters: list[tuple[Disc, list[GershgorinDisc]]] = []
    for gershgorin_disc in gershgorin_discs:
        members = [gershgorin_disc]
        disc = _enclose_cluster(members, min_radius)
        while overlapping := [cluster for cluster in clusters if cluster[0].overlaps(disc)]:
            for cluster in overlapping:
                clusters.remove(cluster)
                members += cluster[1]
            disc = _enclose_cluster(members, min_radius)
        clusters.append((disc, members))
    return sort_discs([disc for disc, _ in clusters])


def sort_discs(discs: Sequence[Disc]) -> list[Disc]:
    """Return `discs` by decreasing modulus, and then by decreasing imaginary and real part."""
    return sorted(discs, key=lambda d: (-(d.real**2) - d.imaginary**2, -d.imaginary, -d.real))


def _enclose_cluster(members: list[GershgorinDisc], min_radius: Fraction) -> Disc:
    real = _find_centre([(member.real, member.radius) for member in members])
    imaginary = _find_centre([(member.imaginary, member.radius) for member in members])
    estimate = max(min_radius, _bound_distance(members, real, imaginary))
    exponent = math.floor(math.log10(estimate.numerator) - math.log10(estimate.denominator))
    unit = Fraction(10) ** (exponent - 1)
    real = round(real / unit) * unit
    imaginary = round(imaginary / unit) * unit
    distance = max(min_radius, _bound_distance(members, real, imaginary))
    return Disc(real, imaginary, (distance // unit + 1) * unit, len(members))


def _find_centre(balls: list[tuple[Fraction, Fraction]]) -> Fraction:
    low = min(centre - radius for centre, radius in balls)
    high = max(centre + radius for centre, radius in balls)
    return (low + high) / 2


def _bound_distance(members: list[GershgorinDisc], real: Fraction, imaginary: Fraction) -> Fraction:
    """An upper bound on the distance from real + i·imaginary to any point of `members`."""
    squares = [(each.real - real) ** 2 + (each.imaginary - imaginary) ** 2 for each in members]
    pairs = zip(squares, members, strict=True)
    return max(enclose_sqrt(square)[1] + member.radius for square, member in pairs)
