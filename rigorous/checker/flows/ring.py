"""Section 11: polynomials in a time τ and in variables s, with integer terms in units of 2^-bits.

The *weight* of s^α is the sum of each exponent times its variable's weight, and the *grade* of
τ^j·s^α is that weight plus j. A polynomial in s is the list of its terms, in the order of
`monomials`. The part of grade k of a polynomial in τ and s is such a list too, over the first
`counts[k]` monomials: the grade determines the power of τ.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import product, repeat
from math import prod
from operator import add, mul

from ..arithmetic.exact import dot
from ..arithmetic.interval import IntervalArithmetic
from ..kernel.limits import charge_steps, require
from .packing import KroneckerPacking

MAX_ORDER = 200  # An enclosure of 100 digits takes an order below 180.
MAX_SLOTS = 20_000
MAX_HEADROOM_BITS = 1024
MAX_SERIES_BITS = 2048
MAX_PACKED_BITS = 1 << 26  # In one series. This bounds the memory of a step.


def combine_rows(factors: Sequence[int], rows: Sequence[list[int]], shift: int) -> list[int]:
    """Return the sum of factors[i]·rows[i]/2^shift, rounded down. The rows must be equally long."""
    if len(set(map(len, rows))) != 1:
        raise ValueError("the rows differ in length")  # `map` would silently drop terms.
    total: Iterable[int] = map(mul, rows[0], repeat(factors[0]))
    for factor, row in zip(factors[1:], rows[1:], strict=True):
        if factor:
            total = list(map(add, total, map(mul, row, repeat(factor))))
    return [entry >> shift for entry in total]


class SeriesRing:
    """The polynomials truncated at grade `order`, in variables with the given `weights`. The
    product of the norms of two factors must be less than 2^headroom_bits."""

    def __init__(self, order: int, weights: Sequence[int], bits: int, headroom_bits: int) -> None:
        require(order <= MAX_ORDER, "limit", f"the order exceeds {MAX_ORDER}")
        require(
            bits <= MAX_SERIES_BITS and headroom_bits <= MAX_HEADROOM_BITS,
            "limit",
            "it has too many bits",
        )
        self.iv = IntervalArithmetic(bits)
        self.order = order
        self.bits = bits
        self.one = self.iv.one
        sizes = [order // weight + 1 for weight in weights]
        slots = prod(sizes)
        width = 2 * bits + headroom_bits + 1
        fits = slots <= MAX_SLOTS and slots * width * (order + 1) <= MAX_PACKED_BITS
        require(fits, "limit", "its polynomials have too many terms")
        charge_steps(3 * slots * (order + 1))
        by_weight = sorted((dot(alpha, weights), alpha) for alpha in product(*map(range, sizes)))
        self.weights = [weight for weight, _ in by_weight if weight <= order]
        self.monomials = [alpha for weight, alpha in by_weight if weight <= order]
        self.counts = [bisect_right(self.weights, k) for k in range(order + 1)]
        self.size = sum(self.counts)  # The number of terms in τ and s.
        self.packing = KroneckerPacking(self.monomials, self.counts, sizes, bits, headroom_bits)
        self.cost = 5 * (order + 1) + self.size * self.iv.cost + self.packing.cost  # Of one node.

    def make_constant(self, value: int) -> list[int]:
        """Return the constant polynomial `value` in s."""
        return [value] + [0] * (len(self.monomials) - 1)

    def multiply_upward(self, a: int, b: int) -> int:
        """Return an upper bound on the fixed-point product of `a` and `b`."""
        return ((a * b) >> self.bits) + 1
