"""Floating-point upper estimates of the checker's remainder bounds for truncated series."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.numerics.integration.equations import ExpressionGraph
from rigorous.numerics.integration.ring import PolynomialRing
from rigorous.numerics.integration.tape import ONE, Node

_RADIUS_SAFETY_FACTOR = 1.02
"""A disc must exclude each singularity even when its radius is multiplied by this."""
_MAX_EXPONENT = 7.0


class RemainderBounds:
    """Estimated remainder bounds for the `series` of every node of `graph`.

    `inputs` bounds the errors of the input nodes, `unit` is the checker's unit in the last place,
    and `noise` is the relative rounding error of `series`.

    Attributes:
        errors: Row k estimates the checker's bound on the distance of node k from its series. It is
            NaN where the checker may reject the node.
        max_product: An estimate of the largest product of norms in the checker's packed products.
    """

    def __init__(
        self,
        graph: ExpressionGraph,
        ring: PolynomialRing,
        series: Floats,
        inputs: Sequence[Any],
        unit: Floats,
        noise: float = 0.0,
    ) -> None:
        self.nodes, self.ring, self.unit = graph.nodes, ring, unit
        self.centers = series[:, 0]
        self.norms = ring.compute_norms(series)
        self.total_norms = self.norms.sum(axis=1)
        self.nonconstant_norms = self.norms[:, 1:].sum(axis=1)
        # Count the checker's rounding twice: in its bound, and in its distance from `series`.
        self.rounding = 2 * (ring.size + 4) * unit
        self.max_product = self.total_norms.max(axis=0)
        self.errors = np.zeros_like(self.total_norms)
        for index, node in enumerate(self.nodes):
            if node.op == "input":
                self.errors[index] = inputs[index]
            elif node != Node("sum"):
                self.errors[index] = (
                    self._bound_node_error(index, node) + noise * self.total_norms[index]
                )

    def find_unbounded_node(self, column: int) -> Node | None:
        """Return the first node that has no finite bound in `column`, if there is one."""
        failed = np.flatnonzero(~np.isfinite(self.errors[:, column]))
        return self.nodes[failed[0]] if len(failed) else None

    def _bound_truncation(self, first: Floats, second: Floats) -> Any:
        """Bound the truncated part of a product, given the factors' norms by grade."""
        product_bound = first.sum(axis=0) * second.sum(axis=0)
        self.max_product = np.fmax(self.max_product, product_bound)
        return (first[1:] * np.cumsum(second[:0:-1], axis=0)).sum(axis=0)

    def _bound_node_error(self, index: int, node: Node) -> Any:
        errors, sizes = self.errors, self.total_norms
        if node.op == "sum":
            propagated = [abs(float(factor)) * errors[k] for k, factor in node.terms if k != ONE]
            return sum(propagated) + self.rounding
        a, b = node.args[0], node.args[-1]
        if node.op == "product":
            propagated = sizes[a] * errors[b] + errors[a] * (sizes[b] + errors[b])
            return propagated + self._bound_truncation(self.norms[a], self.norms[b]) + self.rounding
        radius = _RADIUS_SAFETY_FACTOR * (self.nonconstant_norms[a] + errors[a]) + self.rounding
        center = self.centers[a]
        if node.op == "sign":
            return np.where(abs(center) > radius, 0, np.nan)
        if node.op == "floor":
            return np.where(abs(center - np.round(center)) > radius, 0, np.nan)
        if node.op == "reciprocal":
            residual = (
                self._bound_truncation(self.norms[a], self.norms[index])
                + (1 + abs(center)) * self.rounding
            )
            min_modulus = abs(center) - radius
            return (residual + errors[a] * sizes[index]) / np.where(
                min_modulus > 0, min_modulus, np.nan
            )
        defect = self._bound_defect(a, b)
        if node.op in ("log", "atan"):
            return (
                defect + self.nonconstant_norms[a] * errors[b] + (sizes[b] + errors[b]) * errors[a]
            )
        defect = np.maximum(defect, self._bound_defect(a, index)) * _bound_exp(
            self.nonconstant_norms[a]
        )
        size = np.maximum(sizes[b], sizes[index])
        return defect + (size + defect) * errors[a] * (1 + _bound_exp(errors[a])) / 2

    def _bound_defect(self, argument: int, derivative: int) -> Any:
        graded = self.norms[argument] * np.arange(self.ring.order + 1)[:, None]
        tail = self._bound_truncation(graded, self.norms[derivative]) / (self.ring.order + 1)
        return tail + self.rounding * (1 + self.total_norms[derivative])


def _bound_exp(values: Floats) -> Any:
    """Return the checker's upper bound on exp(`values`), or NaN if they are too large."""
    return np.where(values < _MAX_EXPONENT, (1 - values / 16) ** -16, np.nan)
