"""Section 7: a Morse graph from a `morse` proof."""

from typing import Any

from ..evidence.morse import MorseProof
from ..kernel.kinds import SupportResult
from ..kernel.limits import locate_errors, require
from ..kernel.syntax import read_box
from .morse_sets import check_indices_and_order, check_set_count


def check_morse_graph_by_levels(claim: Any, support: Any, proof: MorseProof) -> SupportResult:
    """Check the Morse graph of `claim` against the last level of `proof`."""
    require("box" not in claim, "syntax", "a morse proof covers the domain, and no other box")
    check_set_count(claim, len(proof.sets))
    for a, node in enumerate(claim["sets"]):
        with locate_errors(f"set {a}"):
            box = proof.system.to_inner_box(read_box(node["box"]))
            proof.geometry.check_within(proof.sets[a], box)
    return check_indices_and_order(claim, proof.pairs, proof.ancestors)


REGISTRY_ENTRIES = {
    "support": {"morse-graph by morse": check_morse_graph_by_levels},
    "shape": {"morse-graph by morse": "proof:index"},
}
