"""Section 11: a formula as a graph of the few operations that power series need.

A *linear form* is a sum of nodes, each times a real factor. Node 0 is the number 1, so a constant
is a linear form too. Each form and each node stands for one real function, and is never altered.
A subclass chooses how factors are represented: as intervals, or exactly.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ..kernel.limits import charge_steps
from .formula import ATOMS, Step

type LinearForm[Factor] = dict[int, Factor]


class Node[Factor](NamedTuple):
    """`operands` are indices in the graph, and a "sum" has one of `factors` for each.

    The second operand of exp, sin, cos, log and atan is the node of the function's derivative at
    the first, negated for cos. It is the only operand that may come later in the graph.
    """

    operation: str
    operands: tuple[int, ...] = ()
    factors: tuple[Factor, ...] = ()


class ExpressionGraph[Factor](ABC):
    """The first nodes are the number 1 and `count` inputs. An operation costs `cost` steps."""

    def __init__(self, count: int, cost: int) -> None:
        self.cost = cost
        self.zero = self.make_factor(0)
        self.unit = self.make_factor(1)
        self.nodes: list[Node[Factor]] = [Node("input")] * (1 + count)
        self.inputs = [self.make_node_form(index) for index in range(1, 1 + count)]
        self.node_indices: dict[Node[Factor], int] = {}
        # The node of each form, by `id`. The form is retained, so that its `id` cannot be reused.
        self.sum_nodes: dict[int, tuple[LinearForm[Factor], int]] = {}
        self.exponential_nodes: dict[tuple[str, int], int] = {}  # By function name and operand.

    @abstractmethod
    def make_factor(self, value: Fraction | int) -> Factor:
        """Return a factor that represents `value`."""

    @abstractmethod
    def add_factors(self, a: Factor, b: Factor) -> Factor:
        """Return a factor that represents a + b."""

    @abstractmethod
    def multiply_factors(self, a: Factor, b: Factor) -> Factor:
        """Return a factor that represents a·b."""

    @abstractmethod
    def invert_factor(self, a: Factor) -> Factor:
        """Return a factor that represents 1/a. Raises Undefined if `a` may be zero."""

    @abstractmethod
    def is_exact(self, factor: Factor) -> bool:
        """Return whether `factor` represents only one number."""

    @abstractmethod
    def make_pi(self) -> LinearForm[Factor]:
        """Return a linear form for π."""

    def make_node_form(self, index: int) -> LinearForm[Factor]:
        """Return the linear form of the node at `index`."""
        return {index: self.unit}

    def make_constant(self, value: Fraction | int) -> LinearForm[Factor]:
        """Return the linear form of the constant `value`."""
        return {0: self.make_factor(value)} if value else {}

    def emit_node(self, node: Node[Factor]) -> int:
        """Return the index of `node`, which is appended unless an equal node exists.

        Two different numbers may lie in one interval, so a sum with an inexact factor is never
        identified with another.
        """
        charge_steps((10 + len(node.operands)) * self.cost)
        is_exact = all(map(self.is_exact, node.factors))
        if node not in self.node_indices or not is_exact:
            self.node_indices[node] = len(self.nodes)
            self.nodes.append(node)
        return self.node_indices[node]

    def make_node(self, form: LinearForm[Factor]) -> int:
        """Return the index of a node that has the value of `form`."""
        if list(form.values()) == [self.unit]:
            return min(form)
        if id(form) not in self.sum_nodes:
            operands, factors = zip(*sorted((form or {0: self.zero}).items()), strict=True)
            self.sum_nodes[id(form)] = form, self.emit_node(Node("sum", operands, factors))
        return self.sum_nodes[id(form)][1]

    def add_forms(self, *forms: LinearForm[Factor]) -> LinearForm[Factor]:
        """Return the sum of `forms`, without zero terms."""
        charge_steps(2 + sum(map(len, forms)) * self.cost)
        total: LinearForm[Factor] = {}
        for form in forms:
            for index, factor in form.items():
                total[index] = self.add_factors(total.get(index, self.zero), factor)
        return {index: factor for index, factor in total.items() if factor != self.zero}

    def subtract_forms(self, a: LinearForm[Factor], b: LinearForm[Factor]) -> LinearForm[Factor]:
        """Return a - b."""
        return self.add_forms(a, self.multiply_forms(self.make_constant(-1), b))

    def multiply_forms(self, a: LinearForm[Factor], b: LinearForm[Factor]) -> LinearForm[Factor]:
        """Return a·b. It needs a product node unless `a` or `b` is constant."""
        if b.keys() <= {0}:
            a, b = b, a
        if a.keys() <= {0}:
            constant = a.get(0, self.zero)
            return self.add_forms(
                {t: self.multiply_factors(constant, factor) for t, factor in b.items()}
            )
        operands = sorted((self.make_node(a), self.make_node(b)))
        return self.make_node_form(self.emit_node(Node("product", tuple(operands))))

    def divide_forms(self, a: LinearForm[Factor], b: LinearForm[Factor]) -> LinearForm[Factor]:
        """Return a/b. Raises Undefined if `b` is a constant that may be zero."""
        if b.keys() <= {0}:
            return self.multiply_forms(a, {0: self.invert_factor(b.get(0, self.zero))})
        return self.multiply_forms(a, self.apply_function("reciprocal", b))

    def raise_to_power(self, base: LinearForm[Factor], exponent: int) -> LinearForm[Factor]:
        """Return base^exponent for `exponent` >= 0, by repeated squaring."""
        result = self.make_constant(1)
        for bit in bin(exponent)[2:]:
            result = self.multiply_forms(result, result)
            if bit == "1":
                result = self.multiply_forms(result, base)
        return result

    def apply_function(self, name: str, argument: LinearForm[Factor]) -> LinearForm[Factor]:
        """Return the function `name`, which must be a node operation, applied to `argument`."""
        a = self.make_node(argument)
        if name in ("reciprocal", "sign", "floor"):
            return self.make_node_form(self.emit_node(Node(name, (a,))))
        if name in ("log", "atan"):
            divisor = self.make_node_form(a)
            if name == "atan":
                divisor = self.add_forms(
                    self.make_constant(1), self.multiply_forms(divisor, divisor)
                )
            derivative = self.make_node(self.apply_function("reciprocal", divisor))
            return self.make_node_form(self.emit_node(Node(name, (a, derivative))))
        if (name, a) not in self.exponential_nodes:
            first = len(self.nodes)
            if name == "exp":
                self.exponential_nodes["exp", a] = self.emit_node(Node("exp", (a, first)))
            else:
                self.exponential_nodes["sin", a] = self.emit_node(Node("sin", (a, first + 1)))
                self.exponential_nodes["cos", a] = self.emit_node(Node("cos", (a, first)))
        return self.make_node_form(self.exponential_nodes[name, a])

    def select_by_sign(
        self,
        test: LinearForm[Factor],
        if_negative: LinearForm[Factor],
        if_positive: LinearForm[Factor],
    ) -> LinearForm[Factor]:
        """Return `if_negative` or `if_positive` according to the sign of `test`: their mean, plus
        that sign times half their difference."""
        change = self.multiply_forms(
            self.apply_function("sign", test), self.subtract_forms(if_positive, if_negative)
        )
        return self.divide_forms(
            self.add_forms(if_negative, if_positive, change), self.make_constant(2)
        )

    def take_root(self, argument: LinearForm[Factor], degree: int) -> LinearForm[Factor]:
        """Return exp(log(argument)/degree)."""
        return self.apply_function(
            "exp",
            self.divide_forms(self.apply_function("log", argument), self.make_constant(degree)),
        )

    def apply_operation(
        self, name: str, a: LinearForm[Factor], b: LinearForm[Factor]
    ) -> LinearForm[Factor]:
        """Apply the formula operation `name`, other than "^" and "where". If unary, `b` is `a`."""
        arithmetic = {"-": self.subtract_forms, "*": self.multiply_forms, "/": self.divide_forms}
        if name == "+":
            return self.add_forms(a, b)
        if name in arithmetic:
            return arithmetic[name](a, b)
        if name == "sqrt":
            return self.take_root(a, 2)
        if name == "cbrt":
            return self.multiply_forms(
                self.apply_function("sign", a), self.take_root(self.apply_operation("abs", a, a), 3)
            )
        if name == "tan":
            return self.divide_forms(self.apply_function("sin", a), self.apply_function("cos", a))
        if name == "tanh":
            divisor = self.add_forms(
                self.apply_function("exp", self.add_forms(a, a)), self.make_constant(1)
            )
            return self.subtract_forms(
                self.make_constant(1), self.divide_forms(self.make_constant(2), divisor)
            )
        if name == "abs":
            return self.multiply_forms(self.apply_function("sign", a), a)
        if name == "min":
            return self.select_by_sign(self.subtract_forms(a, b), a, b)
        if name == "max":
            return self.select_by_sign(self.subtract_forms(a, b), b, a)
        return self.apply_function(name, a)

    def add_steps(
        self, steps: list[Step], outputs: Sequence[int], first_parameter: int
    ) -> list[LinearForm[Factor]]:
        """Add the `steps` that `outputs` depend on, and return the linear form of each output.

        The inputs are the variables and, from the index `first_parameter`, the parameters.
        """
        forms: dict[int, LinearForm[Factor]] = {}
        for t in find_required_steps(steps, outputs):
            step = steps[t]
            if step.operation == "variable":
                forms[t] = self.inputs[step.a]
            elif step.operation == "parameter":
                forms[t] = self.inputs[first_parameter + step.a]
            elif step.operation == "constant":
                forms[t] = self.make_constant(step.number)
            elif step.operation == "pi":
                forms[t] = self.make_pi()
            elif step.operation == "where":
                branches = steps[step.b]
                forms[t] = self.select_by_sign(forms[step.a], forms[branches.a], forms[branches.b])
            elif step.operation != "branches":
                forms[t] = self.apply_step(step, forms[step.a], forms[step.b])
        return [forms[t] for t in outputs]

    def apply_step(
        self, step: Step, a: LinearForm[Factor], b: LinearForm[Factor]
    ) -> LinearForm[Factor]:
        """Return the result of `step` on its operands `a` and `b`."""
        if step.operation == "^":
            return self.raise_to_power(a, step.number.numerator)
        return self.apply_operation(step.operation, a, b)

    def differentiate_nodes(
        self, outputs: Sequence[int], variable: int
    ) -> list[LinearForm[Factor]]:
        """Return the derivatives of the nodes `outputs` with respect to the node `variable`."""
        derivatives: list[LinearForm[Factor]] = []
        for index in range(max(outputs) + 1):
            derivatives.append(
                self.make_constant(1)
                if index == variable
                else self.differentiate_node(index, derivatives)
            )
        return [derivatives[index] for index in outputs]

    def differentiate_node(
        self, index: int, derivatives: list[LinearForm[Factor]]
    ) -> LinearForm[Factor]:
        """Return the derivative of the node at `index`, from the `derivatives` of earlier nodes."""
        name, operands, factors = self.nodes[index]
        if name == "sum":
            pairs = zip(factors, operands, strict=True)
            return self.add_forms(
                *(self.multiply_forms({0: factor}, derivatives[t]) for factor, t in pairs)
            )
        if name in ("input", "pi", "sign", "floor"):
            return {}
        first, last = self.make_node_form(operands[0]), self.make_node_form(operands[-1])
        inner = derivatives[operands[0]]
        if name == "product":
            return self.add_forms(
                self.multiply_forms(last, inner),
                self.multiply_forms(first, derivatives[operands[1]]),
            )
        if not inner:
            return {}
        outer = self.raise_to_power(self.make_node_form(index), 2) if name == "reciprocal" else last
        derivative = self.multiply_forms(outer, inner)
        return self.subtract_forms({}, derivative) if name in ("reciprocal", "cos") else derivative


def find_required_steps(steps: list[Step], outputs: Sequence[int]) -> list[int]:
    """Return the sorted indices of `outputs` and of the `steps` that they depend on."""
    charge_steps(len(steps))
    needed = set(outputs)
    for t in reversed(range(len(steps))):
        if t in needed and steps[t].operation not in ATOMS:
            needed.update((steps[t].a, steps[t].b))
    return sorted(needed)
