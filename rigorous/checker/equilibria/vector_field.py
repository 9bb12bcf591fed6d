"""Section 13: the values and gradients of the nodes of a vector field on a box.

Lengths are integers, in units of 2^-bits. Every result holds for all values of the parameters.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from math import lcm
from operator import or_
from typing import NamedTuple

from ..arithmetic.evaluation import Operation
from ..arithmetic.expression_graph import Node, find_required_steps
from ..arithmetic.formula import Step
from ..arithmetic.interval import IntervalArithmetic
from ..integrator.series import find_needed_nodes
from ..kernel.kinds import Box, Interval, look_up_kind
from ..kernel.limits import (
    Rejected,
    Undefined,
    charge_steps,
    charge_transient_steps,
    compute_cost_factor,
    require,
)
from ..systems.flow_map import FlowSystem
from .field_graph import FieldGraph
from .operations import create_node_operation

type IntegerBox = tuple[Interval, ...]
type NodeValues = dict[int, Interval]  # By node. One that may be undefined has no entry.
type SparseGradient = dict[int, Interval]  # By axis. A derivative with no entry is 0.
type NodeGradients = dict[int, SparseGradient]  # By node, as for the values.
KINK_OPERATIONS = ("abs", "min", "max")


class IntegerForm(NamedTuple):
    """The sum of the nodes times their `numerators`, over a positive `denominator`."""

    numerators: dict[int, int]
    denominator: int

    def enclose_value(self, values: NodeValues) -> Interval:
        """Enclose the form, given the `values` of its nodes. Raises KeyError if one is missing."""
        low = high = 0
        for index, numerator in self.numerators.items():
            a, b = values[index]
            low += numerator * (a if numerator > 0 else b)
            high += numerator * (b if numerator > 0 else a)
        return low // self.denominator, -(-high // self.denominator)

    def enclose_gradient(self, gradients: NodeGradients) -> SparseGradient:
        """Enclose its gradient, given the `gradients` of its nodes, as `enclose_value` does."""
        totals: SparseGradient = {}
        for index, numerator in self.numerators.items():
            for axis, (a, b) in gradients[index].items():
                low, high = totals.get(axis, (0, 0))
                low += numerator * (a if numerator > 0 else b)
                high += numerator * (b if numerator > 0 else a)
                totals[axis] = low, high
        divisor = self.denominator
        return {axis: (a // divisor, -(-b // divisor)) for axis, (a, b) in totals.items()}


class FieldInstruction(NamedTuple):
    """The node at `position`. Only a choice has no `rule`."""

    position: int
    name: str
    operands: tuple[int, ...]
    rule: IntegerForm | Operation | None


class VectorField:
    """The field of an autonomous `system`. Component i is the node `outputs[i]`, and also the form
    `components[i]`. Those forms have one denominator, and variable i is the node i + 1."""

    def __init__(self, system: FlowSystem, parameters: Box, bits: int) -> None:
        self.iv = IntervalArithmetic(bits)
        steps, components = system.field.steps, system.field.components
        self.dimension = len(components)
        used = {steps[index] for index in find_required_steps(steps, components)}
        is_autonomous = Step("variable", self.dimension) not in used
        require(is_autonomous, "syntax", "the field must not depend on the time")
        self.graph = FieldGraph(self.dimension + len(parameters), bits)
        forms = self.graph.add_steps(steps, components, self.dimension)
        self.outputs = list(map(self.graph.make_node, forms))
        self.components = self._clear_denominators(forms)
        self._constants = {0: self.iv.unit}
        for index, (low, high) in enumerate(parameters, 1 + self.dimension):
            self._constants[index] = self.iv.enclose_range(low, high)
        self.program: list[FieldInstruction] = []
        # The steps of one evaluation, which also copies each parameter's value.
        self.cost = 10 * self.dimension * self.iv.cost + len(parameters)
        for index in find_needed_nodes(self.graph.nodes, self.outputs, enters_modes=True):
            self._compile_node(index, self.graph.nodes[index])
        self._gradient_cost = self._count_gradient_entries() * self.cost

    def _clear_denominators(self, forms: Sequence[Mapping[int, Fraction]]) -> list[IntegerForm]:
        denominator = 1
        for factor in (factor for form in forms for factor in form.values()):
            charge_steps(10 * compute_cost_factor(denominator, *factor.as_integer_ratio()))
            denominator = lcm(denominator, factor.denominator)
        return [
            IntegerForm({t: int(factor * denominator) for t, factor in form.items()}, denominator)
            for form in forms
        ]

    def _compile_node(self, index: int, node: Node[Fraction]) -> None:
        name, operands, factors = node
        rule: IntegerForm | Operation | None = None
        if name == "pi":
            self._constants[index] = look_up_kind("constant", "pi")(self.iv)
        if name in ("input", "pi"):
            return
        if name == "sum":
            [rule] = self._clear_denominators([dict(zip(operands, factors, strict=True))])
            factor = compute_cost_factor(self.iv.one, rule.denominator, *rule.numerators.values())
            self.cost += len(operands) * factor
        elif name != "where":
            rule = create_node_operation(node, self.iv)
            self.cost += rule.cost
        if name == "reciprocal":
            operands = 0, operands[0]
        elif name not in ("sum", "where", "product", "+", "-", "*", "/", "min", "max"):
            operands = operands[0], operands[0]
        self.cost += 1
        self.program.append(FieldInstruction(index, name, operands, rule))

    def _count_gradient_entries(self) -> int:
        """Return the largest number of variables on which one node depends."""
        axis_masks = {1 + axis: 1 << axis for axis in range(self.dimension)}
        for index, _, operands, _ in self.program:
            axis_masks[index] = reduce(or_, (axis_masks.get(t, 0) for t in operands))
        return max(map(int.bit_count, axis_masks.values()))

    def enclose_box(self, box: Iterable[tuple[Fraction, Fraction]]) -> IntegerBox:
        """Round the rational `box` outward."""
        charge_transient_steps(10 * self.dimension * self.iv.cost)
        return tuple(self.iv.require_bounded(self.iv.enclose_range(low, high)) for low, high in box)

    def evaluate_nodes(self, box: IntegerBox) -> NodeValues:
        """Enclose on `box` each node that is proved to be defined there."""
        charge_transient_steps(self.cost)
        values = self._constants | dict(enumerate(box, 1))
        for index, _, operands, rule in self.program:
            try:
                if isinstance(rule, Operation):
                    value = rule.value(values[operands[0]], values[operands[1]])
                elif rule is not None:
                    value = rule.enclose_value(values)
                else:
                    ends = [end for t in select_branches(operands, values) for end in values[t]]
                    value = min(ends), max(ends)
                values[index] = self.iv.require_bounded(value)
            except Undefined, Rejected, KeyError:
                continue  # The node may be in a branch that is not taken.
        return values

    def differentiate_nodes(self, values: NodeValues) -> NodeGradients:
        """Enclose the slopes of each node that is proved to be Lipschitz on the box of `values`."""
        charge_transient_steps(self._gradient_cost)
        gradients: NodeGradients = {index: {} for index in self._constants}
        gradients |= {1 + axis: {axis: self.iv.unit} for axis in range(self.dimension)}
        for instruction in self.program:
            if instruction.position in values:
                with suppress(Undefined, Rejected, KeyError):
                    gradient = self._differentiate_node(instruction, values, gradients)
                    gradients[instruction.position] = gradient
        return gradients

    def _differentiate_node(
        self, instruction: FieldInstruction, values: NodeValues, gradients: NodeGradients
    ) -> SparseGradient:
        index, _, operands, rule = instruction
        if isinstance(rule, IntegerForm):
            return rule.enclose_gradient(gradients)
        if rule is None:
            branches = select_branches(operands, values)
            if len(branches) > 1:
                raise Undefined("the field may jump")
            return gradients[branches[0]]
        a, b = operands
        first, second = gradients[a], gradients[b]
        arguments = values[a], values[b], values[index]
        return {
            axis: self.iv.require_bounded(
                rule.derivative(*arguments, first.get(axis, (0, 0)), second.get(axis, (0, 0)))
            )
            for axis in first | second
        }

    def is_defined(self, results: NodeValues | NodeGradients) -> bool:
        """Return whether `results` has an entry for every component."""
        return all(index in results for index in self.outputs)

    def require_defined(self, results: NodeValues | NodeGradients) -> None:
        """Raise Undefined unless `results` has an entry for every component."""
        if not self.is_defined(results):
            raise Undefined("the field may be undefined, or lack a bounded derivative")

    def combine_components(self, weights: Sequence[int]) -> IntegerForm:
        """Return the sum of the components times `weights`, with like terms collected exactly."""
        numerators: dict[int, int] = {}
        for weight, component in zip(weights, self.components, strict=True):
            for index, numerator in component.numerators.items() if weight else ():
                numerators[index] = numerators.get(index, 0) + weight * numerator
        denominator = self.components[0].denominator
        # This also pays for one value and one gradient of the result.
        term_count = len(numerators) * (2 + self.dimension // 4) + 3 * self.dimension
        charge_transient_steps(
            term_count * compute_cost_factor(self.iv.one, denominator, *numerators.values())
        )
        return IntegerForm(numerators, denominator)

    def enclose_jacobian(self, box: IntegerBox) -> list[list[Interval]] | None:
        """Enclose the Jacobian on `box`, or return None if the field may not be differentiable."""
        values = self.evaluate_nodes(box)
        gradients = self.differentiate_nodes(values)
        for index, name, operands, _ in self.program:
            if name in KINK_OPERATIONS and index in values:
                a, b = values[operands[0]], (0, 0) if name == "abs" else values[operands[1]]
                if a[0] <= b[1] and b[0] <= a[1]:
                    return None
            # The box may have no interior. A choice keeps its branch near the box only if its test
            # is continuous there, which the test's gradient shows.
            if name == "where" and index in values and operands[0] not in gradients:
                return None
        if not self.is_defined(gradients):
            return None
        axes = range(self.dimension)
        return [[gradients[index].get(axis, (0, 0)) for axis in axes] for index in self.outputs]


def select_branches(operands: tuple[int, ...], values: NodeValues) -> tuple[int, ...]:
    """Return the branches that a choice with `operands` may take. At 0 it may take either."""
    test, if_negative, if_positive = operands
    low, high = values[test]
    return (if_negative,) * (low <= 0) + (if_positive,) * (high >= 0)
