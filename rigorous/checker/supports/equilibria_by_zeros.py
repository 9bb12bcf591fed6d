"""Section 13: an equilibrium with its **eigenvalues**, and the **equilibrium-count**."""

from itertools import combinations
from typing import Any

from ..arithmetic.dense_matrices import to_ball_matrix
from ..arithmetic.eigenvalues import confirm_eigenvalue_discs, require_within_rectangles
from ..evidence.field_zeros import FieldZerosProof
from ..kernel.kinds import Box, Margins, SupportResult
from ..kernel.limits import Rejected, charge_steps, compute_cost_factor, require
from ..kernel.syntax import read_box
from ..orbits.constraints import is_subbox


def check_equilibrium(claim: Any, support: Any, proof: FieldZerosProof) -> SupportResult:
    """Check `claim` against the zero of `proof` that `support` names."""
    require(support["zero"] < len(proof.zeros), "syntax", "the support names no zero")
    zero = proof.zeros[support["zero"]]
    box = read_box(claim["box"])
    require(is_subbox(zero.enclosure, box), "box", "the equilibrium may be outside its box")
    require(is_subbox(box, zero.isolating_box), "box", "the box exceeds the isolating box")
    margins: Margins = {"box": None}
    has_eigenvalues = claim["eigenvalues"] is not None
    require(has_eigenvalues == ("spectrum" in support), "syntax", "eigenvalues need a spectrum")
    if has_eigenvalues:
        _check_eigenvalues(claim, support["spectrum"], zero.enclosure, proof)
        margins["eigenvalues"] = None
    if claim["unstable_dimension"] is not None:
        require(has_eigenvalues, "unstable-dimension", "it needs the eigenvalues")
        real_parts = read_box([eigenvalue["real"] for eigenvalue in claim["eigenvalues"]])
        detail = "an eigenvalue may be on the imaginary axis, or the number is wrong"
        is_correct = count_unstable_eigenvalues(real_parts) == claim["unstable_dimension"]
        require(is_correct, "unstable-dimension", detail)
        margins["unstable-dimension"] = None
    return SupportResult(margins)


def count_unstable_eigenvalues(real_parts: Box) -> int | None:
    """Return how many of the intervals `real_parts` are positive, or None if one contains 0."""
    if any(low <= 0 <= high for low, high in real_parts):
        return None
    return sum(low > 0 for low, _ in real_parts)


def _check_eigenvalues(claim: Any, spectrum: Any, enclosure: Box, proof: FieldZerosProof) -> None:
    jacobian = proof.field.enclose_jacobian(proof.field.enclose_box(enclosure))
    if jacobian is None:
        raise Rejected("eigenvalues", "the field may not be differentiable at the equilibrium")
    matrix = to_ball_matrix(jacobian, proof.field.iv.bits)
    discs = confirm_eigenvalue_discs(matrix, spectrum["basis"], spectrum["discs"], "eigenvalues")
    require_within_rectangles(discs, claim["eigenvalues"], "eigenvalues")


def check_equilibrium_count(claim: Any, support: Any, proof: FieldZerosProof) -> SupportResult:
    """Check that the zeros of `proof` are all those in the domain, each listed once."""
    system = proof.system
    require(
        proof.is_complete and system.domain, "equilibrium-count", "it needs a tree and a domain"
    )
    require(
        claim["count"] == len(proof.zeros),
        "equilibrium-count",
        f"{len(proof.zeros)} zeros are listed",
    )
    enclosures = [zero.enclosure for zero in proof.zeros]
    all_ends = [end for enclosure in enclosures for side in enclosure for end in side]
    factor = compute_cost_factor(1, *(part for end in all_ends for part in end.as_integer_ratio()))
    charge_steps(5 * len(enclosures) ** 2 * len(system.domain) * factor)
    for first, second in combinations(enclosures, 2):
        is_disjoint = any(b < c or d < a for (a, b), (c, d) in zip(first, second, strict=True))
        require(is_disjoint, "equilibrium-count", "two listed zeros may be equal")
    # These are in the units of the domain and the periods. Each is rounded to be less favourable.
    searched = system.to_inner_box(proof.search_box)
    converted = list(map(system.to_outer_box, enclosures))
    for axis, period in enumerate(system.periods):
        low, high = searched[axis]
        ends = [end for enclosure in converted for end in enclosure[axis]]
        if period is None:
            require(
                (low, high) == system.domain[axis], "equilibrium-count", "region must be the domain"
            )
            is_inside = all(low <= end <= high for end in ends)
            require(is_inside, "equilibrium-count", "a listed zero may be outside the domain")
        else:
            # Every zero has a translate in the region, and no two listed zeros are translates.
            require(high - low >= period, "equilibrium-count", "region must span each period")
            is_within_period = not ends or max(ends) - min(ends) < period
            require(
                is_within_period, "equilibrium-count", "the listed zeros may span a whole period"
            )
    return SupportResult({"equilibrium-count": None})


REGISTRY_ENTRIES = {
    "support": {
        "equilibrium by field-zeros": check_equilibrium,
        "equilibrium-count by field-zeros": check_equilibrium_count,
    },
    "shape": {
        "spectrum": "basis:eigenbasis discs:disc*",
        "equilibrium by field-zeros": "proof:index zero:index spectrum?:spectrum",
        "equilibrium-count by field-zeros": "proof:index",
    },
    "meaning": {
        "eigenvalues": "Gershgorin's theorem encloses the eigenvalues of the field's Jacobian.",
        "unstable-dimension": "No eigenvalue is on the imaginary axis, and so many are unstable.",
        "equilibrium-count": "The listed zeros are distinct, and all lie in the domain.",
    },
}
