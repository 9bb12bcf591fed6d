"""Section 7: the Conley index of the invariant part of S, from an index pair."""

from itertools import chain
from typing import Any

from ..evidence.index_pair import IndexPairProof
from ..kernel.kinds import SupportResult
from ..kernel.limits import require
from ..kernel.reading import quote_value
from ..kernel.syntax import read_box
from .stated_index import check_index


def check_conley_index_by_index(claim: Any, support: Any, proof: IndexPairProof) -> SupportResult:
    """Check the Conley index and the box of `claim` against the index pair of `proof`."""
    pair = proof.pair
    box = proof.system.to_inner_box(read_box(claim["box"]))
    pair.geometry.check_within(list(chain(*pair.pieces)), box)
    check_index(claim, pair)
    nontrivial = any(claim["betti"])
    require(
        claim["nontrivial"] == nontrivial, "index", f"nontrivial must be {quote_value(nontrivial)}"
    )
    return SupportResult({"box": None, "index": None})


REGISTRY_ENTRIES = {
    "support": {"conley-index by index-pair": check_conley_index_by_index},
    "shape": {"conley-index by index-pair": "proof:index"},
}
