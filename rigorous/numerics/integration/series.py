"""Taylor coefficients of each node of an expression graph, by the usual recurrences.

Independent nodes with the same operation are evaluated together, since a NumPy call costs more than
the arithmetic for a few orbits.
"""

from collections import defaultdict
from fractions import Fraction
from functools import lru_cache

import numpy as np

from rigorous.core.ragged import Floats, Ints
from rigorous.numerics.integration.equations import ExpressionGraph
from rigorous.numerics.integration.ring import PolynomialRing
from rigorous.numerics.integration.tape import ONE, Node


def expand_series(
    graph: ExpressionGraph, ring: PolynomialRing, inputs: Floats, state_size: int = 0
) -> Floats:
    """Return the series in `ring` of every node of `graph`, given a polynomial for each input.

    The first `state_size` of `inputs` are initial values of an ODE in τ, whose right-hand sides are
    the graph's outputs. The other inputs are constant in τ.
    """
    series = np.zeros((len(graph.nodes), ring.size, inputs.shape[-1]))
    series[: len(inputs), ring.spatial_rows] = inputs
    sources = np.array(graph.outputs[:state_size], dtype=np.int64)
    powers = ring.power[:, None].astype(np.float64)
    groups = _group_nodes(graph, ring)
    for group in groups:
        group.compute_constant_term(series)
    for k in range(1, ring.order + 1):
        if state_size:
            previous = ring.rows[k - 1]
            rows = slice(previous.stop, 2 * previous.stop - previous.start)
            series[:state_size, rows] = series[sources, previous] / powers[rows]
        for group in groups:
            group.compute_grade(series, k)
    return series


@lru_cache(maxsize=64)
def _group_nodes(graph: ExpressionGraph, ring: PolynomialRing) -> list[_Sums | _Products]:
    """Group the nodes by depth and operation, in evaluation order.

    A function node needs only lower grades of its second argument, so that is no dependency.
    """
    depths: list[int] = []
    members: dict[tuple[int, str], list[int]] = defaultdict(list)
    for index, node in enumerate(graph.nodes):
        dependencies = [k for k, _ in node.terms if k != ONE]
        dependencies += node.args if node.op == "product" else node.args[:1]
        depths.append(1 + max((depths[k] for k in dependencies), default=0))
        if node.op != "input" and node != Node("sum"):
            members[depths[-1], node.op].append(index)
    return [
        (_Sums if op == "sum" else _Products)(graph.nodes, np.array(indices), ring)
        for (_, op), indices in sorted(members.items())
    ]


class _Sums:
    """A group of sum nodes. Shorter sums are padded with zero times the node itself."""

    def __init__(self, nodes: list[Node], indices: Ints, ring: PolynomialRing) -> None:
        self.indices, self.ring = indices, ring
        forms = [dict(nodes[index].terms) for index in indices]
        zero = Fraction(0)
        self.constants = np.array([[form.pop(ONE, zero)] for form in forms], np.float64)
        width = max(1, *map(len, forms))
        rows = [
            [*form.items(), *[(index, zero)] * (width - len(form))]
            for index, form in zip(indices.tolist(), forms, strict=True)
        ]
        self.operands = np.array([[k for k, _ in row] for row in rows]).T
        self.factors = np.array([[c for _, c in row] for row in rows], np.float64).T[
            ..., None, None
        ]

    def compute_constant_term(self, series: Floats) -> None:
        self.compute_grade(series, 0)
        series[self.indices, 0] += self.constants

    def compute_grade(self, series: Floats, k: int) -> None:
        rows = self.ring.rows[k]
        series[self.indices, rows] = (series[self.operands, rows] * self.factors).sum(axis=0)


class _Products:
    """A group of nonlinear nodes with one operation. Each grade takes one Cauchy product."""

    def __init__(self, nodes: list[Node], indices: Ints, ring: PolynomialRing) -> None:
        self.indices, self.ring = indices, ring
        self.op = nodes[indices[0]].op
        self.first = np.array([nodes[index].args[0] for index in indices])
        self.second = np.array([nodes[index].args[-1] for index in indices])
        if self.op == "reciprocal":
            self.second = indices
        self.pairs = [
            (
                self.first[:, None] * ring.size + left_rows,
                self.second[:, None] * ring.size + right_rows,
            )
            for left_rows, right_rows, _ in ring.pairs
        ]
        self.grades = [
            ring.grade[left_rows, None].astype(np.float64) for left_rows, _, _ in ring.pairs
        ]

    def compute_constant_term(self, series: Floats) -> None:
        centers = series[self.first, 0]
        if self.op == "product":
            values = centers * series[self.second, 0]
        elif self.op == "reciprocal":
            values = 1 / centers
        else:
            values = getattr(np, self.op)(centers)
        series[self.indices, 0] = values

    def compute_grade(self, series: Floats, k: int) -> None:
        if self.op in ("sign", "floor"):
            return
        flat = series.reshape(len(series) * self.ring.size, series.shape[-1])
        left_rows, right_rows = self.pairs[k]
        products = flat.take(left_rows, axis=0)
        products *= flat.take(right_rows, axis=0)
        if self.op not in ("product", "reciprocal"):
            products *= self.grades[k]
        terms = np.add.reduceat(products, self.ring.pairs[k][2], axis=1)
        if self.op == "reciprocal":
            terms *= -series[self.indices, :1]
        elif self.op != "product":
            terms /= -k if self.op == "cos" else k
        series[self.indices, self.ring.rows[k]] = terms
