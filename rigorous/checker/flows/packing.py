"""Section 11: polynomial multiplication by Kronecker substitution into long integers.

One variable is *packed*, or all of them if they have few powers. The terms of one grade that agree
in the other exponents form a *row*. A row is stored as one integer, with a slot for each term. A
packed polynomial is the list of its rows, in order of grade.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise, product
from math import prod
from operator import add, itemgetter, mul

from ..arithmetic.exact import dot
from ..kernel.limits import charge_steps

Exponents = tuple[int, ...]
RowSelector = Callable[[list[int]], Sequence[int]]
MAX_FULLY_PACKED_SLOTS = 32


class KroneckerPacking:
    """The part of grade k has the first `counts[k]` of the `monomials`. Each exponent of a variable
    is less than its entry of `sizes`. A slot has 2·bits + headroom_bits + 1 bits."""

    def __init__(
        self,
        monomials: list[Exponents],
        counts: list[int],
        sizes: list[int],
        bits: int,
        headroom_bits: int,
    ) -> None:
        width = 2 * bits + headroom_bits + 1
        self.capacity = 1 << (width - 1)
        self._mask = (1 << (width - bits)) - 1
        self._half = self.capacity >> bits

        # The slot of a product of two monomials is the sum of their slots, and no other monomial of
        # its row has that slot.
        strides = _compute_strides(sizes)
        self._shifts = [width * dot(alpha, strides) for alpha in monomials]
        # A row is keyed by its first monomial, in which the packed variables have exponent 0.
        row_keys = [
            tuple(0 if s else e for e, s in zip(m, strides, strict=True)) for m in monomials
        ]
        key_indices = [t for t, shift in enumerate(self._shifts) if shift == 0]
        self._row_keys = [monomials[t] for t in key_indices]
        self._row_of = {key: row for row, key in enumerate(self._row_keys)}
        self._rows = [self._row_of[key] for key in row_keys]
        self.row_counts = [bisect_left(key_indices, count) for count in counts]  # Per grade.
        self.row_offsets = [0, *accumulate(self.row_counts)]

        pairs = _count_grade_pairs(self.row_counts)
        charge_steps(2 * pairs + sum(counts))
        slot_offsets = [
            (row, shift + bits) for row, shift in zip(self._rows, self._shifts, strict=True)
        ]
        self._slot_offsets = [slot_offsets[:count] for count in counts]
        biases = [self.pack_terms([self.capacity] * count, k) for k, count in enumerate(counts)]
        # The plans share these integers, so a pair of rows takes only two pointers of memory.
        self._row_indices = [list(range(*ends)) for ends in pairwise(self.row_offsets)]
        self._plans = [self._plan_product(k, grade_biases) for k, grade_biases in enumerate(biases)]

        # The length of each grade, in 30-bit words.
        words = [sum(bias.bit_length() // 30 for bias in grade_biases) for grade_biases in biases]
        unpacking_cost = sum(
            c * w // h for c, w, h in zip(counts, words, self.row_counts, strict=True)
        )
        self.cost = (
            pairs // 10
            + self.row_offsets[-1]
            + (_count_grade_pairs(words) + unpacking_cost) // 1000
        )
        self.max_grade_bits = 30 * (words[-1] + self.row_counts[-1])  # In one grade.

    def _plan_product(
        self, k: int, biases: list[int]
    ) -> list[tuple[RowSelector, RowSelector, int]]:
        """Return, for each row of grade `k` of a product, selectors for the rows of the two factors
        that contribute to it, and its bias: the integer with `capacity` in each slot."""
        first_rows: list[list[int]] = [[] for _ in biases]
        second_rows: list[list[int]] = [[] for _ in biases]
        for j in range(k + 1):
            for p, q in product(range(self.row_counts[j]), range(self.row_counts[k - j])):
                row = self._row_of[tuple(map(add, self._row_keys[p], self._row_keys[q]))]
                first_rows[row].append(self._row_indices[j][p])
                second_rows[row].append(self._row_indices[k - j][q])
        return list(
            zip(
                map(_make_row_selector, first_rows),
                map(_make_row_selector, second_rows),
                biases,
                strict=True,
            )
        )

    def pack_terms(self, terms: Sequence[int], k: int) -> list[int]:
        """Return the rows that pack the `terms` of grade `k`."""
        rows = [0] * self.row_counts[k]
        for term, row, shift in zip(terms, self._rows, self._shifts, strict=False):
            rows[row] += term << shift
        return rows

    def multiply_packed(self, first: list[int], second: list[int], k: int) -> list[int]:
        """Return the terms of grade `k` in the product of `first` and `second`, each rounded down.

        The result is correct if each slot's sum is less than `capacity` in magnitude: with the bias
        added, every slot is positive and fits, so none borrows from its neighbor.
        `Series.bound_truncation` checks that condition.
        """
        plan = self._plans[k]
        rows = [
            sum(map(mul, first_rows(first), second_rows(second)), bias)
            for first_rows, second_rows, bias in plan
        ]
        mask, half = self._mask, self._half
        return [((rows[row] >> offset) & mask) - half for row, offset in self._slot_offsets[k]]

    def truncate_packed(self, packed: list[int], k: int) -> list[int]:
        """Return the grades of `packed` below `k`, followed by zeros for grade `k`."""
        return packed[: self.row_offsets[k]] + [0] * self.row_counts[k]


def _compute_strides(sizes: list[int]) -> list[int]:
    """Return the slot stride of each variable, which is 0 if the variable is not packed."""
    if prod(sizes) <= MAX_FULLY_PACKED_SLOTS:
        return [prod(sizes[:m]) for m in range(len(sizes))]
    longest = sizes.index(max(sizes))
    return [int(m == longest) for m in range(len(sizes))]


def _make_row_selector(indices: list[int]) -> RowSelector:
    if len(indices) == 1:
        return itemgetter(slice(indices[0], indices[0] + 1))
    return itemgetter(*indices)


def _count_grade_pairs(sizes: list[int]) -> int:
    """Return the sum of sizes[j]·sizes[k] over the pairs of grades whose product is retained."""
    return dot(sizes, list(accumulate(sizes))[::-1])
