"""Section 11: for each node of an expression graph, a polynomial in τ and s with an error bound.

All bounds hold for complex τ and s of modulus at most 1. If each operand of a node is within its
`error` of its polynomial, then the operation is analytic there, and its result is within the node's
`error` of the node's polynomial. The *norm* of a polynomial is the sum of the magnitudes of its
terms, and so bounds its values. Proofs are in mathematics.md, "Flows".
"""

from collections.abc import Sequence
from itertools import accumulate
from operator import add, floordiv

from ..arithmetic.elementary import get_elementary_functions
from ..arithmetic.exact import dot
from ..arithmetic.expression_graph import Node
from ..kernel.kinds import Interval
from ..kernel.limits import Undefined, charge_integration, require
from .interval_graph import FACTOR_BITS
from .ring import SeriesRing, combine_rows

MAX_EXPANSION_BITS = 1 << 32  # For all the series of one graph.


class Series:
    """The `terms` and `norms` of each grade computed so far, and the `packed` form if it is a
    factor of a product. The base class is an input node, whose terms are supplied."""

    def __init__(self, ring: SeriesRing, node: Node[Interval]) -> None:
        self.ring = ring
        self.node = node
        self.operands: list[Series] = []
        self.is_factor = False
        self.clear_terms()

    def clear_terms(self) -> None:
        """Discard all grades and the error bound."""
        self.terms: list[list[int]] = []
        self.norms: list[int] = []
        self.packed: list[int] = []
        self.error = 0

    def append_grade(self, terms: list[int]) -> None:
        """Append `terms` as the next grade."""
        if self.is_factor:
            self.packed += self.ring.packing.pack_terms(terms, len(self.terms))
        self.terms.append(terms)
        self.norms.append(sum(map(abs, terms)))

    def compute_grade(self, k: int) -> list[int]:
        """Return the terms of grade `k`, given grade `k` of earlier nodes and all lower grades."""
        raise NotImplementedError

    def bound_error(self) -> int:
        """Return the error bound, given all grades and the error bounds of earlier nodes."""
        raise NotImplementedError

    @property
    def center(self) -> int:
        return self.terms[0][0]

    @property
    def radius(self) -> int:
        """An upper bound on the distance of the value from `center`."""
        return sum(self.norms[1:]) + self.error

    def bound_truncation(self, first: Sequence[int], second: Sequence[int]) -> int:
        """Bound the norm of the truncated part of a product, from the norms by grade of its factors
        `first` and `second`.

        No slot of the product can exceed the product of the total norms, so this also rejects every
        product that may overflow its slots.
        """
        fits = sum(first) * sum(second) < self.ring.packing.capacity
        require(fits, "room", "a product may overflow")
        # Grade j of `first` is paired with the last j grades of `second`.
        return (dot(first[1:], accumulate(reversed(second))) >> self.ring.bits) + 1


class SumSeries(Series):
    def __init__(self, ring: SeriesRing, node: Node[Interval]) -> None:
        super().__init__(ring, node)
        self.shift = ring.bits + FACTOR_BITS
        self.lower_factors = [low for low, _ in node.factors]
        self.widths = [high - low for low, high in node.factors]
        self.magnitudes = [max(-low, high) for low, high in node.factors]

    def compute_grade(self, k: int) -> list[int]:
        return combine_rows(
            self.lower_factors, [operand.terms[k] for operand in self.operands], self.shift
        )

    def bound_error(self) -> int:
        """The rounding error of each term is below one ulp."""
        propagated = dot(self.magnitudes, [operand.error for operand in self.operands])
        inexact = dot(self.widths, [sum(operand.norms) for operand in self.operands])
        return ((propagated + inexact) >> self.shift) + 1 + self.ring.size


class ProductSeries(Series):
    def compute_grade(self, k: int) -> list[int]:
        a, b = self.operands
        return self.ring.packing.multiply_packed(a.packed, b.packed, k)

    def bound_error(self) -> int:
        a, b = self.operands
        propagated = sum(a.norms) * b.error + a.error * (sum(b.norms) + b.error)
        return (
            (propagated >> self.ring.bits)
            + 1
            + self.bound_truncation(a.norms, b.norms)
            + self.ring.size
        )


class ReciprocalSeries(Series):
    """W is solved from A·W = 1, and |1/a - W| = |1 - a·W|/|a|."""

    def compute_grade(self, k: int) -> list[int]:
        ring = self.ring
        [a] = self.operands
        if a.center == 0:
            raise Undefined("a divisor may be zero")
        if k == 0:
            return [(ring.one << ring.bits) // a.center]
        lower_product = ring.packing.multiply_packed(
            a.packed, ring.packing.truncate_packed(self.packed, k), k
        )
        return [(-term << ring.bits) // a.center for term in lower_product]

    def bound_error(self) -> int:
        ring = self.ring
        [a] = self.operands
        min_modulus = abs(a.center) - a.radius
        if min_modulus <= 0:
            raise Undefined("a divisor may be zero")
        # Each term of A·W - 1 errs by one ulp from unpacking, and |center| ulps from dividing.
        rounding = ring.size + ring.multiply_upward(ring.size, abs(a.center))
        residual = (
            rounding
            + self.bound_truncation(a.norms, self.norms)
            + ring.multiply_upward(a.error, sum(self.norms))
        )
        return (residual << ring.bits) // min_modulus + 1


class FunctionSeries(Series):
    """U = g(A) is solved from U' = A'·G, where G is the series of g'(A). The prime multiplies each
    term by its grade: it is the derivative in λ at the point λ·τ, λ^weight·s."""

    def compute_grade(self, k: int) -> list[int]:
        a, derivative = self.operands
        packing = self.ring.packing
        if k == 0:
            low, high = self._enclose_function(a.center)
            self.center_error = high - low
            self.graded = [0]
            return [low]
        self.graded += [k * row for row in a.packed[packing.row_offsets[k] :]]
        divisor = -k if self.node.operation == "cos" else k
        terms = packing.multiply_packed(
            self.graded, packing.truncate_packed(derivative.packed, k), k
        )
        return [term // divisor for term in terms]

    def _enclose_function(self, x: int) -> Interval:
        functions = get_elementary_functions(self.ring.bits)
        self.ring.iv.require_bounded((x, x))
        if self.node.operation in ("sin", "cos"):
            return functions.sin_at(x, int(self.node.operation == "cos"))
        value: Interval = getattr(functions, f"{self.node.operation}_at")(x)
        return value

    def bound_defect(self) -> int:
        """Bound the error at the center plus the integral of |U' - A'·G| from there. Integration
        divides each term by its grade, so each rounded term contributes less than 2 ulps."""
        a, derivative = self.operands
        tail = self.bound_truncation([k * norm for k, norm in enumerate(a.norms)], derivative.norms)
        return self.center_error + 2 * self.ring.size + tail // (self.ring.order + 1) + 1

    def bound_error(self) -> int:
        """For log and atan. The node of g' has shown g to be analytic on the operand's range."""
        ring = self.ring
        a, derivative = self.operands
        local_error = self.bound_defect() + ring.multiply_upward(sum(a.norms[1:]), derivative.error)
        return local_error + ring.multiply_upward(sum(derivative.norms) + derivative.error, a.error)


class ExponentialSeries(FunctionSeries):
    """For exp, sin and cos, whose error and their derivative's error satisfy a linear system."""

    def bound_error(self) -> int:
        ring = self.ring
        a, derivative = self.operands
        defects = [
            series.bound_defect()
            for series in (self, derivative)
            if isinstance(series, ExponentialSeries)
        ]
        local_error = ring.multiply_upward(max(defects), self._bound_exp(sum(a.norms[1:])))
        size = max(sum(self.norms), sum(derivative.norms)) + local_error
        # exp x - 1 is the integral of a convex function, and so at most x·(1 + exp x)/2.
        growth = ring.multiply_upward(a.error, ring.one + self._bound_exp(a.error)) // 2 + 1
        return local_error + ring.multiply_upward(size, growth)

    def _bound_exp(self, x: int) -> int:
        """Return an upper bound on exp x, from exp x <= (1 - x/16)^-16."""
        ring = self.ring
        if x >= 8 * ring.one:
            raise Undefined("the argument of exp, sin or cos varies too much")
        bound = (16 * ring.one << ring.bits) // (16 * ring.one - x) + 1
        for _ in range(4):
            bound = ring.multiply_upward(bound, bound)
        return bound


class PiecewiseConstantSeries(Series):
    """For sign and floor, which are constant if the operand's enclosure excludes every jump."""

    def compute_grade(self, k: int) -> list[int]:
        if k > 0:
            return [0] * self.ring.counts[k]
        center = self.operands[0].center
        if self.node.operation == "floor":
            return [center >> self.ring.bits << self.ring.bits]
        return [self.ring.one if center > 0 else -self.ring.one]

    def bound_error(self) -> int:
        [a] = self.operands
        jump_distance = abs(a.center)
        if self.node.operation == "floor":
            jump_distance = min(a.center - self.center, self.center + self.ring.one - a.center)
        if jump_distance <= a.radius:
            raise Undefined("the field may have a kink or a jump")
        return 0


SERIES_OF_OPERATION: dict[str, type[Series]] = {
    "input": Series,
    "sum": SumSeries,
    "product": ProductSeries,
    "reciprocal": ReciprocalSeries,
    **dict.fromkeys(("log", "atan"), FunctionSeries),
    **dict.fromkeys(("exp", "sin", "cos"), ExponentialSeries),
    **dict.fromkeys(("sign", "floor"), PiecewiseConstantSeries),
}


class GraphExpansion:
    """The series in `ring` of all the `nodes` of a graph, recomputed for each set of inputs."""

    def __init__(
        self, nodes: Sequence[Node[Interval]], outputs: Sequence[int], ring: SeriesRing
    ) -> None:
        memory_bits = (
            len(nodes) * (ring.order + 1) * (ring.packing.max_grade_bits + 1024 * ring.counts[-1])
        )
        require(memory_bits <= MAX_EXPANSION_BITS, "limit", "the series of the field are too large")
        self.ring = ring
        all_series = [SERIES_OF_OPERATION[node.operation](ring, node) for node in nodes]
        self.cost = 0
        for series in all_series:
            series.operands = [all_series[index] for index in series.node.operands]
            self.cost += ring.cost + len(series.operands) * ring.size * ring.iv.cost // 4
            if isinstance(series, FunctionSeries):
                self.cost += 30 * (1 + ring.bits // 128) * ring.iv.cost
            if isinstance(series, ProductSeries | ReciprocalSeries | FunctionSeries):
                series.is_factor |= isinstance(series, ReciprocalSeries)
                for operand in series.operands:
                    operand.is_factor = True
        self.one, *self.inputs = [series for series in all_series if type(series) is Series]
        self.operation_series = all_series[1 + len(self.inputs) :]
        self.outputs = [all_series[index] for index in outputs]

    def compute_series(
        self, polynomials: Sequence[list[int]], errors: Sequence[int], state_count: int = 0
    ) -> None:
        """Compute the polynomial and the error bound of every node.

        Args:
            polynomials: A polynomial in s for each input.
            errors: The error bound of each input.
            state_count: The number of leading inputs for which the polynomial is only the value at
                τ = 0. Their derivatives in τ are the outputs, up to rounding and the last grade.

        Raises:
            Undefined: If an operation may not be analytic on the range of its operands.
            Rejected: If a product may overflow, or a value exceeds the limit.
        """
        ring = self.ring
        charge_integration(self.cost)
        input_pairs = list(
            zip([self.one, *self.inputs], [ring.make_constant(ring.one), *polynomials], strict=True)
        )
        for series in (self.one, *self.inputs, *self.operation_series):
            series.clear_terms()
        first = 0  # The monomials from this one on are new in grade k, and so have no τ.
        for k, count in enumerate(ring.counts):
            powers = [k - weight for weight in ring.weights[:first]]
            for t, (series, polynomial) in enumerate(input_pairs):
                if 0 < t <= state_count and k > 0:
                    terms = list(map(floordiv, self.outputs[t - 1].terms[k - 1], powers))
                else:
                    terms = [0] * first
                series.append_grade(terms + polynomial[first:count])
            for series in self.operation_series:
                series.append_grade(series.compute_grade(k))
            first = count
        for series, error in zip(self.inputs, errors, strict=True):
            series.error = error
        for series in self.operation_series:
            series.error = series.bound_error()
            ring.iv.require_bounded((0, series.error + sum(series.norms)))


def evaluate_at_step_end(series: Series) -> list[int]:
    """Return the polynomial in s that `series` equals at τ = 1."""
    total = list(series.terms[-1])
    for terms in series.terms[:-1]:
        total[: len(terms)] = map(add, total, terms)
    return total
