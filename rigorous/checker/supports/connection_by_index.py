"""Section 7, **connection**: a connecting orbit from an index pair."""

from typing import Any

from ..cells.matrices import compose_matrices, compute_eventual_power
from ..evidence.index_pair import IndexPairProof
from ..kernel.kinds import SupportResult
from ..kernel.limits import require
from .orbit_by_index import ORBIT_CONDITIONS, check_orbit, multiply_along_word


def check_connection_by_index(claim: Any, support: Any, proof: IndexPairProof) -> SupportResult:
    """Check the connecting orbit of `claim` against the index pair of `proof`."""
    check_connection(claim, support, proof)
    return SupportResult(dict.fromkeys((*ORBIT_CONDITIONS, "connection")))


def check_connection(claim: Any, support: Any, proof: IndexPairProof) -> None:
    """Check the orbits at both ends of `claim`, and **connection** along the path of `support`."""
    # Images and kernels are constant beyond these powers. So if the product below is nonzero, it is
    # nonzero for any number of repetitions of either end's cycle.
    source_power = compute_eventual_power(check_orbit(claim["from"], support["from"], proof))
    target_power = compute_eventual_power(check_orbit(claim["to"], support["to"], proof))
    shared = set(support["from"]) & set(support["to"])
    require(not shared, "connection", f"both ends use piece {min(shared, default=0)}")
    word = [support["from"][0], *support["path"], support["to"][0]]
    crossing = multiply_along_word(word, proof.pair)
    total_product = compose_matrices(target_power, compose_matrices(crossing, source_power))
    require(any(total_product), "connection", "the product of blocks is zero")


REGISTRY_ENTRIES = {
    "support": {"connecting-orbit by index-pair": check_connection_by_index},
    "shape": {"connecting-orbit by index-pair": "proof:index from:index* path:index* to:index*"},
    "meaning": {"connection": "The index map is not zero along the connection."},
}
