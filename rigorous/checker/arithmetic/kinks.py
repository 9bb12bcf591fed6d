"""Section 9: abs, min and max, which are continuous but not differentiable at a kink.

Across a kink the derivative rules enclose every difference quotient, which suffices for the mean
value inequality. They do not prove that the map is differentiable.
"""

from ..kernel.kinds import Interval
from .evaluation import Operation
from .formula import Step
from .interval import IntervalArithmetic, iv_abs


def _make_abs(iv: IntervalArithmetic, step: Step) -> Operation:
    def enclose_derivative(
        a: Interval, b: Interval, v: Interval, da: Interval, db: Interval
    ) -> Interval:
        if a[0] >= 0:
            return da
        if a[1] <= 0:
            return iv.multiply(da, (-iv.one, -iv.one))
        return iv.multiply(da, (-iv.one, iv.one))

    return Operation(lambda a, b: iv_abs(a), enclose_derivative, 31 * iv.cost)


def _make_extremum(iv: IntervalArithmetic, step: Step) -> Operation:
    is_min = step.operation == "min"
    choose = min if is_min else max

    def enclose_value(a: Interval, b: Interval) -> Interval:
        return choose(a[0], b[0]), choose(a[1], b[1])  # Increasing in each argument.

    def enclose_derivative(
        a: Interval, b: Interval, v: Interval, da: Interval, db: Interval
    ) -> Interval:
        if a[1] <= b[0]:
            return da if is_min else db
        if b[1] <= a[0]:
            return db if is_min else da
        return min(da[0], db[0]), max(da[1], db[1])

    return Operation(enclose_value, enclose_derivative, 1)


REGISTRY_ENTRIES = {"operation": {"abs": _make_abs, "min": _make_extremum, "max": _make_extremum}}
