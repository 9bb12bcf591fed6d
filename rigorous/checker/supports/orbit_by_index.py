"""Section 7: a periodic orbit from an index pair, with **least-period** and **lefschetz**."""

from itertools import pairwise
from typing import Any

from ..cells.matrices import Matrix, compose_matrices
from ..cells.pairs import IndexPair
from ..evidence.index_pair import IndexPairProof
from ..kernel.kinds import SupportResult
from ..kernel.limits import charge_steps, require
from ..kernel.reading import quote_value
from ..kernel.syntax import read_box

ORBIT_CONDITIONS = ("box", "least-period", "lefschetz")


def check_orbit_by_index(claim: Any, support: Any, proof: IndexPairProof) -> SupportResult:
    """Check the periodic orbit of `claim` along the word of `support`."""
    require("time" not in claim, "syntax", "only a flow has a time")
    check_orbit(claim, support["word"], proof)
    return SupportResult(dict.fromkeys(ORBIT_CONDITIONS))


def check_orbit(orbit: Any, word: list[int], proof: IndexPairProof) -> Matrix:
    """Check `orbit` along `word`, and return the product of the blocks around that cycle."""
    pair = proof.pair
    period = orbit["period"]
    matching = len(word) == len(orbit["boxes"]) == period
    require(matching, "syntax", "word and boxes need `period` entries")
    matrix = multiply_along_word([*word, word[0]], pair)
    for p, box in zip(word, orbit["boxes"], strict=True):
        pair.geometry.check_within(pair.pieces[p], proof.system.to_inner_box(read_box(box)))
    # The pieces are disjoint, so an orbit of a shorter period would have a word that repeats.
    for shorter in range(1, period):
        repeats = period % shorter == 0 and word[shorter:] == word[:-shorter]
        require(not repeats, "least-period", f"the word repeats after {shorter} steps")
    # Modulo 2 the signs of the degrees do not matter, and the Lefschetz number is the trace.
    trace = sum((column >> t) & 1 for t, column in enumerate(matrix))
    require(trace % 2 == 1, "lefschetz", f"the trace along {quote_value(word)} is even")
    return matrix


def multiply_along_word(word: list[int], pair: IndexPair) -> Matrix:
    """Return the product of the blocks of `pair` from the first piece of `word` to its last."""
    require(max(word) < len(pair.pieces), "syntax", f"there is no piece {quote_value(max(word))}")
    size = len(pair.degrees[word[0]])
    charge_steps(2 * len(word) + size * size // 64)
    matrix = [1 << t for t in range(size)]
    for p, following in pairwise(word):
        if following not in pair.blocks[p]:  # That block is zero.
            return [0] * size
        matrix = compose_matrices(pair.blocks[p][following], matrix)
    return matrix


REGISTRY_ENTRIES = {
    "support": {"periodic-orbit by index-pair": check_orbit_by_index},
    "shape": {"periodic-orbit by index-pair": "proof:index word:index*"},
    "meaning": {
        "least-period": "No word of pieces is a shorter word repeated.",
        "lefschetz": "The Lefschetz number round each word of pieces is odd.",
    },
}
