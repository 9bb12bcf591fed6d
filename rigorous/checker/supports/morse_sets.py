"""Section 7, **morse-order** and **index**: the checks shared by all proofs of a Morse graph."""

from typing import Any

from ..cells.pairs import IndexPair
from ..evidence.graphs import compute_ancestors, sort_topologically
from ..kernel.kinds import Margins, SupportResult
from ..kernel.limits import locate_errors, require
from .stated_index import check_index


def check_set_count(claim: Any, count: int) -> None:
    """Check that `claim` has `count` Morse sets."""
    require(len(claim["sets"]) == count, "syntax", f"it must have {count} sets, as its proof does")


def check_indices_and_order(
    claim: Any, pairs: dict[int, IndexPair], required: list[int]
) -> SupportResult:
    """Check **index** and **morse-order** for a `claim` whose boxes have been checked."""
    for a, node in enumerate(claim["sets"]):
        with locate_errors(f"set {a}"):
            for key in ("betti", "invariant_factors"):
                stated = node[key] is not None
                require(stated == (a in pairs), "index", "it needs one exactly if it has a pair")
            if a in pairs:
                check_index(node, pairs[a])
    check_morse_order(claim["edges"], required)
    margins: Margins = {"box": None, "morse-order": None}
    if pairs:
        margins["index"] = None
    return SupportResult(margins)


def check_morse_order(edges: list[list[int]], required: list[int]) -> None:
    """Check that `edges` are acyclic, with a path from a to b if `required[b]` has bit a."""
    graph: list[list[int]] = [[] for _ in required]
    for a, b in edges:
        require(max(a, b) < len(graph), "syntax", f"an edge names no set: there are {len(graph)}")
        graph[a].append(b)
    require(len(set(map(tuple, edges))) == len(edges), "morse-order", "an edge is repeated")
    order = sort_topologically(graph)
    require(len(order) == len(graph), "morse-order", "the edges have a cycle")
    for b, stated in enumerate(compute_ancestors(graph, order, len(graph))):
        missing = required[b] & ~stated
        a = missing.bit_length() - 1
        require(missing == 0, "morse-order", f"the edges lack a path from set {a} to set {b}")


REGISTRY_ENTRIES = {
    "meaning": {"morse-order": "The edges allow every path of cells between Morse sets."}
}
