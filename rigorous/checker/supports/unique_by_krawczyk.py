"""Section 7: the only orbit in some boxes, with its **multipliers** and **stability**."""

from typing import Any

from ..arithmetic.dense_matrices import to_ball_matrix
from ..arithmetic.eigenvalues import Disc, confirm_eigenvalue_discs, require_within_rectangles
from ..evidence.krawczyk import KrawczykProof
from ..kernel.kinds import Margins, Span, SupportResult
from ..kernel.limits import require
from ..kernel.syntax import read_box
from ..orbits.exclusion import require_excluded
from ..orbits.jacobian_determinant import find_constant_determinant
from ..orbits.monodromy import enclose_monodromy
from ..orbits.multipliers import (
    MAX_POLYNOMIAL_DIMENSION,
    enclose_characteristic_polynomial,
    verify_discs,
)
from ..orbits.nonsmooth import is_smooth
from .orbit_by_krawczyk import check_orbit_by_krawczyk

# The sides of the unit circle on which there are multipliers: -1 is inside, and 1 outside.
SIDES_OF_KIND = {"sink": {-1}, "source": {1}, "saddle": {-1, 1}}


def check_unique_by_krawczyk(claim: Any, support: Any, proof: KrawczykProof) -> SupportResult:
    """Check the existence, uniqueness, multipliers and stability of the orbit of `claim`."""
    margins: Margins = check_orbit_by_krawczyk(claim, support, proof).margins
    constraints = proof.constraints
    root = [
        constraints.round_box_outward(proof.system.to_outer_box(read_box(box)))
        for box in claim["boxes"]
    ]
    require_excluded(support["tree"], root, [proof.cycle], constraints, ordered=False)
    margins["exclusion"] = None
    if claim["multipliers"] is None:
        require(claim["stability"] == "undecided", "stability", "it needs the multipliers")
        has_discs = support["discs"] or "eigenbasis" in support
        require(not has_discs, "unused", "it has discs but no multipliers")
        return SupportResult(margins)

    boxes = proof.cycle.boxes
    smooth = all(is_smooth(constraints, box) for box in boxes)
    require(smooth, "multipliers", "the map may not be differentiable on the orbit")
    discs, polynomial = _confirm_multiplier_discs(support, proof)
    require_within_rectangles(discs, claim["multipliers"], "multipliers")
    margins["multipliers"] = None
    if claim["stability"] != "undecided":
        check_stability(claim["stability"], discs, polynomial, proof)
        margins["stability"] = None
    return SupportResult(margins)


def _confirm_multiplier_discs(support: Any, proof: KrawczykProof) -> tuple[list[Disc], list[Span]]:
    """Return the discs, and the characteristic polynomial unless the support has an eigenbasis."""
    links = proof.constraints
    needs_eigenbasis = links.n > MAX_POLYNOMIAL_DIMENSION
    detail = f"an eigenbasis is required if and only if n > {MAX_POLYNOMIAL_DIMENSION}"
    require(("eigenbasis" in support) == needs_eigenbasis, "syntax", detail)
    jacobians = list(map(links.enclose_slopes, proof.cycle.boxes))
    if not needs_eigenbasis:
        polynomial = enclose_characteristic_polynomial(jacobians, links.bits)
        return verify_discs(support["discs"], polynomial), polynomial
    monodromy = enclose_monodromy([to_ball_matrix(rows, links.bits) for rows in jacobians])
    eigenbasis, disc_values = support["eigenbasis"], support["discs"]
    return confirm_eigenvalue_discs(monodromy, eigenbasis, disc_values, "multipliers"), []


def check_stability(
    kind: str, discs: list[Disc], polynomial: list[Span], proof: KrawczykProof
) -> None:
    """Check that the multipliers in `discs`, the roots of `polynomial`, imply stability `kind`."""
    if kind != "elliptic":
        sides = {disc.compare_with_unit_circle() for disc in discs}
        require(sides == SIDES_OF_KIND[kind], "stability", f"the multipliers do not show a {kind}")
        return
    # The roots of z² - trace·z + 1 are then conjugate, and not real, and their product is 1.
    determinant = find_constant_determinant(proof.system)
    is_one = determinant == 1 or (determinant == -1 and proof.cycle.period % 2 == 0)
    require(is_one, "stability", "the map is not proved to be planar with determinant 1")
    low, high = polynomial[1]
    require(max(-low, high) < 2, "stability", "the trace may be outside (-2, 2)")


REGISTRY_ENTRIES = {
    "support": {"unique-orbit by krawczyk": check_unique_by_krawczyk},
    "shape": {
        "unique-orbit by krawczyk": "proof:index tree:integer* discs:disc* eigenbasis?:eigenbasis"
    },
    "meaning": {
        "stability": "The multipliers lie inside, outside or on the unit circle, as stated."
    },
}
