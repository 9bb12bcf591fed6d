"""Section 7: a lower bound for the entropy from a graph of covering relations."""

from typing import Any

from ..claims.entropy import check_growth
from ..evidence.coverings import CoveringProof
from ..kernel.kinds import SupportResult
from ..kernel.limits import require


def check_entropy_by_coverings(claim: Any, support: Any, proof: CoveringProof) -> SupportResult:
    """Check the entropy bound of `claim` on the covering graph of `proof`."""
    weights = support["weights"]
    require(len(weights) == len(proof.sets), "syntax", "there must be one weight for each set")
    successors = [[piece.target for piece in h_set.slices] for h_set in proof.sets]
    return SupportResult({"growth": check_growth(claim, successors, weights)})


REGISTRY_ENTRIES = {
    "support": {
        "entropy by torus-coverings": check_entropy_by_coverings,
        "entropy by coverings": check_entropy_by_coverings,
    },
    "shape": {
        "entropy by torus-coverings": "proof:index weights:integer*",
        "entropy by coverings": "proof:index weights:integer*",
    },
}
