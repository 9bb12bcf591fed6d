"""Polynomials in a time τ and variables s, truncated above a grade.

The grade of τ^j·s^α is j plus the weight of α, the sum of each exponent times its variable's
weight. A polynomial in s alone is an array with a row per monomial. A series also depends on τ: its
rows are, for each grade in turn, the monomials whose weight is at most that grade. The last axis of
both is the batch axis.
"""

from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from rigorous.core.ragged import Floats, Ints


class PolynomialRing:
    """Index tables for series of grade at most `order`. `affine` omits terms nonlinear in s."""

    def __init__(self, order: int, weights: tuple[int, ...], affine: bool = False) -> None:
        self.order, self.weights = order, weights
        exponents = product(*(range(2 if affine else order // weight + 1) for weight in weights))
        kept = (alpha for alpha in exponents if not affine or sum(alpha) < 2)
        by_weight = sorted((int(np.dot(alpha, weights)), alpha) for alpha in kept)
        self.monomials = [alpha for weight, alpha in by_weight if weight <= order]
        self.weight = np.array([weight for weight, _ in by_weight[: len(self.monomials)]])
        self.counts = np.searchsorted(self.weight, np.arange(order + 1), side="right")
        self.starts = np.concatenate([[0], np.cumsum(self.counts)])
        self.size = int(self.starts[-1])
        self.rows = [slice(*self.starts[k : k + 2].tolist()) for k in range(order + 1)]
        self.grade = np.repeat(np.arange(order + 1), self.counts)
        self.monomial = np.arange(self.size) - self.starts[self.grade]
        self.power = self.grade - self.weight[self.monomial]
        self.spatial_rows = np.flatnonzero(self.power == 0)
        """The rows of a series that have no τ, in the order of the monomials."""
        self.temporal_rows = self.starts[:-1]
        """The rows of a series that have no s."""
        self.linear_rows = [
            self.monomials.index(tuple(row)) for row in np.eye(len(weights), dtype=int).tolist()
        ]
        self.pairs = [self._list_product_pairs(k) for k in range(order + 1)]
        self._by_monomial = np.argsort(self.monomial, kind="stable")
        self._monomial_offsets = np.searchsorted(
            self.monomial[self._by_monomial], np.arange(len(self.weight))
        )

    def _list_product_pairs(self, k: int) -> tuple[Ints, Ints, Ints]:
        """Return the row pairs whose products have grade `k`, and each monomial's first pair."""
        stride = (self.order + 1) ** np.arange(len(self.weights))
        codes = np.array(self.monomials, dtype=np.int64).reshape(len(self.weight), -1) @ stride
        first, second = np.nonzero(self.grade[:, None] + self.grade == k)
        sums = codes[self.monomial[first]] + codes[self.monomial[second]]
        first, second, sums = (array[np.isin(sums, codes)] for array in (first, second, sums))
        ranked = np.argsort(codes)
        targets = ranked[np.searchsorted(codes[ranked], sums)]
        order = np.argsort(targets, kind="stable")
        offsets = np.searchsorted(targets[order], np.arange(self.counts[k]))
        return first[order], second[order], offsets

    def evaluate_at_end(self, series: Floats) -> Any:
        """Evaluate each of `series` at τ = 1, which gives polynomials in s."""
        return np.add.reduceat(series[:, self._by_monomial], self._monomial_offsets, axis=1)

    def compute_norms(self, series: Floats) -> Floats:
        """Return the 1-norm of the terms of each grade, for each of `series`."""
        result: Floats = np.add.reduceat(abs(series), self.starts[:-1], axis=1)
        return result


get_ring = lru_cache(maxsize=32)(PolynomialRing)
