"""Section 9: interval evaluation and forward-mode differentiation of a formula on a box."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..kernel.kinds import Box, Gradient, Interval, look_up_kind
from ..kernel.limits import charge_steps, compute_cost_factor
from .formula import Step
from .interval import IntervalArithmetic, iv_add, iv_subtract


class Operation(NamedTuple):
    """`value(a, b)` encloses the range, and `derivative(a, b, value, a', b')` one directional
    derivative. Where `value` returns, the operation is continuous. It costs `cost` steps."""

    value: Callable[[Interval, Interval], Interval]
    derivative: Callable[[Interval, Interval, Interval, Interval, Interval], Interval]
    cost: int


Instruction = tuple[int, int, int, Operation]  # The indices of a step and of its two operands.


def _make_sum(iv: IntervalArithmetic, step: Step) -> Operation:
    return Operation(iv_add, lambda a, b, v, da, db: iv_add(da, db), 1)


def _make_difference(iv: IntervalArithmetic, step: Step) -> Operation:
    return Operation(iv_subtract, lambda a, b, v, da, db: iv_subtract(da, db), 1)


def _make_product(iv: IntervalArithmetic, step: Step) -> Operation:
    def enclose_derivative(
        a: Interval, b: Interval, v: Interval, da: Interval, db: Interval
    ) -> Interval:
        # Most products have a constant factor, whose term of the product rule is zero.
        if da == (0, 0):
            return iv.multiply(db, a)
        if db == (0, 0):
            return iv.multiply(da, b)
        return iv_add(iv.multiply(da, b), iv.multiply(db, a))

    return Operation(iv.multiply, enclose_derivative, iv.cost)


def _make_quotient(iv: IntervalArithmetic, step: Step) -> Operation:
    def enclose_derivative(
        a: Interval, b: Interval, v: Interval, da: Interval, db: Interval
    ) -> Interval:
        return iv.divide(iv_subtract(da, iv.multiply(db, v)), b)

    return Operation(iv.divide, enclose_derivative, iv.cost)


def _make_power(iv: IntervalArithmetic, step: Step) -> Operation:
    k = step.number.numerator

    def enclose_derivative(
        a: Interval, b: Interval, v: Interval, da: Interval, db: Interval
    ) -> Interval:
        low, high = iv.power(a, max(k - 1, 0))
        return iv.multiply(da, (k * low, k * high))

    return Operation(lambda a, b: iv.power(a, k), enclose_derivative, 31 * iv.cost)


class FormulaMap:
    """An `IntervalMap` whose components are the `steps` at the indices `outputs`."""

    def __init__(self, steps: list[Step], outputs: list[int], parameters: Box, bits: int) -> None:
        self.iv = IntervalArithmetic(bits)
        self.outputs = outputs
        self.initial_values = [(0, 0)] * len(steps)  # The values of the constants and parameters.
        self.variables: dict[int, int] = {}
        self.program: list[Instruction] = []
        for t, step in enumerate(steps):
            charge_steps(10 * compute_cost_factor(self.iv.one, *step.number.as_integer_ratio()))
            if step.operation == "variable":
                self.variables[t] = step.a
            elif step.operation == "parameter":
                self.initial_values[t] = self.iv.enclose_range(*parameters[step.a])
            elif step.operation == "constant":
                self.initial_values[t] = self.iv.enclose_range(step.number, step.number)
            elif step.operation == "pi":
                self.initial_values[t] = look_up_kind("constant", "pi")(self.iv)
            else:
                operation = look_up_kind("operation", step.operation)(self.iv, step)
                self.program.append((t, step.a, step.b, operation))
        self.cost = len(steps) + sum(operation.cost - 1 for *_, operation in self.program)

    def load_inputs(self, box: Sequence[Interval]) -> list[Interval]:
        """Return the initial step values: the constants, and the variables from `box`."""
        values = self.initial_values.copy()
        for t, variable in self.variables.items():
            values[t] = box[variable]
        return values

    def evaluate_steps(self, box: Sequence[Interval]) -> tuple[list[Interval], list[Instruction]]:
        """Return an enclosure of each step on `box`, and the instructions that were executed."""
        values = self.load_inputs(box)
        for t, a, b, operation in self.program:
            values[t] = self.iv.require_bounded(operation.value(values[a], values[b]))
        return values, self.program

    def enclose_values(self, box: Sequence[Interval]) -> list[Interval]:
        values, _ = self.evaluate_steps(box)
        return [values[t] for t in self.outputs]

    def enclose_derivatives(
        self, box: Sequence[Interval], seeds: Sequence[Gradient]
    ) -> list[Gradient]:
        values, program = self.evaluate_steps(box)
        zero = [(0, 0)] * len(seeds[0])
        # A step that depends on no variable is skipped: its derivative is zero, even for sqrt(0).
        gradients = {t: seeds[variable] for t, variable in self.variables.items()}
        for t, a, b, operation in program:
            if a in gradients or b in gradients:
                gradient = []
                for da, db in zip(gradients.get(a, zero), gradients.get(b, zero), strict=True):
                    partial = operation.derivative(values[a], values[b], values[t], da, db)
                    gradient.append(self.iv.require_bounded(partial))
                gradients[t] = gradient
        return [gradients.get(t, zero) for t in self.outputs]


REGISTRY_ENTRIES = {
    "operation": {
        "+": _make_sum,
        "-": _make_difference,
        "*": _make_product,
        "/": _make_quotient,
        "^": _make_power,
    }
}
