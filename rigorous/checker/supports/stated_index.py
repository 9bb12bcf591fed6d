"""Section 7, **index**: Betti numbers and invariant factors, against those of an index map."""

from itertools import accumulate
from typing import Any

from ..cells.factors import compute_invariant_factors
from ..cells.matrices import Matrix
from ..cells.pairs import IndexPair
from ..kernel.limits import charge_steps, require
from ..kernel.reading import quote_value


def check_index(stated: Any, pair: IndexPair) -> None:
    """Check the Betti numbers and invariant factors in `stated` against those of `pair`."""
    for k, claimed in enumerate(stated["invariant_factors"]):
        factors = compute_invariant_factors(_assemble_index_matrix(pair, k))
        texts = list(map(_format_polynomial, factors))
        require(claimed == texts, "index", f"the factors in degree {k} are {quote_value(texts)}")
        # The degrees of the factors sum to the dimension of the eventual image.
        rank = sum(factor.bit_length() - 1 for factor in factors)
        require(stated["betti"][k] == rank, "index", f"the Betti number in degree {k} is {rank}")


def _format_polynomial(polynomial: int) -> str:
    """Format `polynomial`, whose bit t is the coefficient of x^t."""
    powers = [t for t in reversed(range(polynomial.bit_length())) if (polynomial >> t) & 1]
    return "+".join({0: "1", 1: "x"}.get(t, f"x^{t}") for t in powers)


def _assemble_index_matrix(pair: IndexPair, k: int) -> Matrix:
    """Assemble the index map in degree k from the blocks of `pair`."""
    # The offset of each piece's generators of degree k: among all pieces, and within the piece.
    starts = list(accumulate((degrees.count(k) for degrees in pair.degrees), initial=0))
    firsts = [sum(degree < k for degree in degrees) for degrees in pair.degrees]
    charge_steps(len(starts) + starts[-1] ** 2 // 64)
    columns = []
    for degrees, blocks in zip(pair.degrees, pair.blocks, strict=True):
        for t, degree in enumerate(degrees):
            if degree == k:
                # The map keeps the degree, so only zeros are shifted out.
                parts = ((block[t] >> firsts[r]) << starts[r] for r, block in blocks.items())
                columns.append(sum(parts))
    return columns


REGISTRY_ENTRIES = {"meaning": {"index": "The stated index is that of the index map."}}
