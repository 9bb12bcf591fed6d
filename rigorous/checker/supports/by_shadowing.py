"""Section 7: entropy and homoclinic orbits from a shadowing graph."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from ..claims.entropy import check_growth
from ..evidence.shadowing import ShadowingProof
from ..kernel.kinds import SupportResult
from ..kernel.limits import charge_steps, compute_cost_factor, require
from ..kernel.syntax import read_box


def check_entropy_by_shadowing(claim: Any, support: Any, proof: ShadowingProof) -> SupportResult:
    """Check the entropy bound of `claim` on the graph of `proof`."""
    weights = support["weights"]
    require(len(weights) == len(proof.nodes), "syntax", "there must be one weight for each node")
    return SupportResult({"growth": check_growth(claim, proof.successors, weights)})


def check_homoclinic_orbit(claim: Any, support: Any, proof: ShadowingProof) -> SupportResult:
    """Check **graph** and **box** for `claim`, against the graph and the nodes of `proof`."""
    require("time" not in claim, "syntax", "only a flow has a time")
    has_period = claim["period"] == len(claim["boxes"]) == proof.period
    require(has_period, "graph", f"period and the number of boxes must be {proof.period}")
    has_dimension = claim["unstable_dimension"] == proof.unstable_dimension
    require(has_dimension, "graph", f"unstable_dimension must be {proof.unstable_dimension}")
    has_lengths = [loop["length"] for loop in claim["loops"]] == proof.loop_lengths
    require(has_lengths, "graph", "the loops must have the lengths of those of the proof")
    for index, box in enumerate(claim["boxes"]):
        _require_nodes_inside(proof, [index], box, "its box")
    for marker, loop in zip(proof.markers, claim["loops"], strict=True):
        _require_nodes_inside(proof, [marker], loop["box"], "the box of its loop")
    _require_nodes_inside(proof, range(len(proof.nodes)), claim["region"], "the region")
    return SupportResult(dict.fromkeys(("graph", "box")))


def _require_nodes_inside(
    proof: ShadowingProof, indices: Sequence[int], box: list[list[str]], box_name: str
) -> None:
    claimed_box = read_box(box)
    # `box` is parsed once, but its endpoints and the periods take part in the test of every node.
    numbers = [*chain(*claimed_box), *filter(None, proof.system.periods)]
    parts = [part for number in numbers for part in number.as_integer_ratio()]
    charge_steps(len(indices) * len(numbers) * compute_cost_factor(*parts))
    for index in indices:
        is_inside = proof.constraints.is_inside_claimed_box(proof.nodes[index].hull, claimed_box)
        require(is_inside, "box", f"node {index} may be outside {box_name}")


REGISTRY_ENTRIES = {
    "support": {
        "entropy by shadowing": check_entropy_by_shadowing,
        "homoclinic-orbit by shadowing": check_homoclinic_orbit,
    },
    "shape": {
        "entropy by shadowing": "proof:index weights:integer*",
        "homoclinic-orbit by shadowing": "proof:index",
    },
    "meaning": {"graph": "The stated period, dimension and lengths are those of the graph."},
}
