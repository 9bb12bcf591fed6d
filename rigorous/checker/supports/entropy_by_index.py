"""Section 7, **automaton**: a lower bound for the entropy from an index pair."""

from typing import Any

from ..cells.matrices import apply_matrix
from ..cells.pairs import IndexPair
from ..claims.entropy import check_growth
from ..evidence.index_pair import IndexPairProof
from ..kernel.kinds import SupportResult
from ..kernel.limits import charge_steps, require


def check_entropy_by_index(claim: Any, support: Any, proof: IndexPairProof) -> SupportResult:
    """Check the entropy bound of `claim` on the automaton of `support`.

    The result's automaton has `states` [piece, vector] and `transitions` [from, to], by index.
    """
    states = support["states"]
    successors = check_automaton(states, proof.pair)
    margin = check_growth(claim, successors, [weight for _, _, weight in states])
    automaton = {
        "states": [[p, vector] for p, vector, _ in states],
        "transitions": [[s, t] for s, targets in enumerate(successors) for t in targets],
    }
    return SupportResult({"automaton": None, "growth": margin}, automaton=automaton)


def check_automaton(states: list[list[int]], pair: IndexPair) -> list[list[int]]:
    """Check **automaton**, and return the indices of the successors of each of `states`.

    A state has at most one successor in each piece. So different paths from one state spell
    different words, and since no vector is zero, no such word has a zero product of blocks.
    """
    require(states, "automaton", "there is no state")
    positions: dict[tuple[int, int], int] = {}
    for s, (p, vector, weight) in enumerate(states):
        require(0 <= p < len(pair.pieces), "syntax", f"state {s} names no piece")
        fits = 0 < vector < (1 << len(pair.degrees[p]))
        require(fits, "automaton", f"the vector of state {s} is not one of piece {p}")
        require(weight > 0, "automaton", f"the weight of state {s} is not positive")
        require((p, vector) not in positions, "automaton", f"state {s} is a duplicate")
        positions[p, vector] = s
    successors = []
    for p, vector in positions:
        charge_steps(3 + 3 * len(pair.blocks[p]))
        reached = [(r, apply_matrix(block, vector)) for r, block in pair.blocks[p].items()]
        successors.append([positions[state] for state in reached if state in positions])
    return successors


REGISTRY_ENTRIES = {
    "support": {"entropy by index-pair": check_entropy_by_index},
    "shape": {"entropy by index-pair": "proof:index states:integer*3*"},
    "meaning": {"automaton": "The states are distinct non-zero homology classes of the pieces."},
}
