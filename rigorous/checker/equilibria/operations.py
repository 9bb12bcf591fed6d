"""Section 13: the interval rules of those nodes of a field's graph that are not formula steps."""

from fractions import Fraction

from ..arithmetic.evaluation import Operation
from ..arithmetic.expression_graph import Node
from ..arithmetic.formula import Step
from ..arithmetic.interval import IntervalArithmetic
from ..kernel.kinds import Interval, look_up_kind
from ..kernel.limits import Undefined

NODE_STEPS = {"product": "*", "reciprocal": "/"}


def create_node_operation(node: Node[Fraction], iv: IntervalArithmetic) -> Operation:
    """Return the rule for `node`, which is neither an input, a sum nor a choice."""
    number = node.factors[0] if node.factors else Fraction(0)
    if node.operation == "real-power":
        return _create_real_power(iv, number)
    if node.operation.endswith("-remainder"):
        return _create_remainder(iv)
    if node.operation == "floor":
        return _create_floor(iv)
    name = NODE_STEPS.get(node.operation, node.operation)
    operation: Operation = look_up_kind("operation", name)(iv, Step(name, number=number))
    return operation


def _create_real_power(iv: IntervalArithmetic, exponent: Fraction) -> Operation:
    """x^p for x >= 0 and p > 0, with 0^p = 0."""
    exp, log = (look_up_kind("operation", name)(iv, Step(name)) for name in ("exp", "log"))

    def enclose_point(x: int, p: Fraction) -> Interval:
        if x == 0 and p > 0:
            return 0, 0
        product = iv.multiply(iv.enclose_range(p, p), log.value((x, x), (x, x)))
        result: Interval = exp.value(product, product)
        return result

    def enclose_power(a: Interval, p: Fraction) -> Interval:
        # It is monotone for x >= 0. The logarithm rejects x < 0, and x = 0 unless p > 0.
        ends = (*enclose_point(a[0], p), *enclose_point(a[1], p))
        return min(ends), max(ends)

    def enclose_derivative(
        a: Interval, b: Interval, v: Interval, da: Interval, db: Interval
    ) -> Interval:
        slope = iv.multiply(iv.enclose_range(exponent, exponent), enclose_power(a, exponent - 1))
        return iv.multiply(da, slope)

    return Operation(
        lambda a, b: enclose_power(a, exponent), enclose_derivative, exp.cost + log.cost
    )


def _create_remainder(iv: IntervalArithmetic) -> Operation:
    """On [-1, 1], the tail of a series and its derivative are at most one unit: see ExactGraph."""

    def enclose_value(a: Interval, b: Interval) -> Interval:
        if max(-a[0], a[1]) > iv.one:
            raise Undefined("the argument at a removable singularity exceeds 64")
        return -1, 1

    return Operation(enclose_value, lambda a, b, v, da, db: iv.multiply(da, v), iv.cost)


def _create_floor(iv: IntervalArithmetic) -> Operation:
    """Its values are enclosed across a jump too, but it has no derivative there."""
    continuous: Operation = look_up_kind("operation", "floor")(iv, Step("floor"))

    def enclose_value(a: Interval, b: Interval) -> Interval:
        return a[0] >> iv.bits << iv.bits, a[1] >> iv.bits << iv.bits  # It is non-decreasing.

    def enclose_derivative(
        a: Interval, b: Interval, v: Interval, da: Interval, db: Interval
    ) -> Interval:
        continuous.value(a, b)  # This raises Undefined at a jump.
        return 0, 0

    return Operation(enclose_value, enclose_derivative, iv.cost)
