"""Section 11: an expression graph whose factors are intervals."""

from fractions import Fraction

from ..arithmetic.expression_graph import ExpressionGraph, LinearForm
from ..arithmetic.formula import Step
from ..arithmetic.interval import IntervalArithmetic, iv_add
from ..kernel.kinds import Interval, look_up_kind
from ..kernel.limits import charge_steps

type IntervalForm = LinearForm[Interval]
FACTOR_BITS = 64  # The extra precision of the factors, relative to the series.


class IntervalGraph(ExpressionGraph[Interval]):
    """A graph with `count` inputs, for series of `bits` bits. Every constant becomes a factor."""

    def __init__(self, count: int, bits: int) -> None:
        self.iv = IntervalArithmetic(bits + FACTOR_BITS)
        super().__init__(count, self.iv.cost)

    def make_factor(self, value: Fraction | int) -> Interval:
        return self.iv.enclose_range(value, value)

    def add_factors(self, a: Interval, b: Interval) -> Interval:
        return self.iv.require_bounded(iv_add(a, b))

    def multiply_factors(self, a: Interval, b: Interval) -> Interval:
        return self.iv.multiply(a, b)

    def invert_factor(self, a: Interval) -> Interval:
        return self.iv.divide(self.iv.unit, a)

    def is_exact(self, factor: Interval) -> bool:
        return factor[0] == factor[1]

    def make_pi(self) -> IntervalForm:
        return {0: look_up_kind("constant", "pi")(self.iv)}

    def apply_step(self, step: Step, a: IntervalForm, b: IntervalForm) -> IntervalForm:
        if a.keys() <= {0} and b.keys() <= {0}:
            operation = look_up_kind("operation", step.operation)(self.iv, step)
            charge_steps(operation.cost)
            return self.add_forms({0: operation.value(a.get(0, (0, 0)), b.get(0, (0, 0)))})
        return super().apply_step(step, a, b)
