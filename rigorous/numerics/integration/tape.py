"""A vector field and its derivatives, reduced to the elementary operations of power series.

The reduction follows certificate-format.md, so that errors are estimated as the checker bounds
them.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

LinearForm = dict[int, Fraction]
"""A linear combination of nodes, as coefficients by node index. The key ONE is the constant 1."""
ONE = -1


class Node(NamedTuple):
    """One elementary operation.

    Attributes:
        op: "input", "sum", "product", "reciprocal", "exp", "sin", "cos", "log", "atan", "sign" or
            "floor".
        args: Operand indices. The second operand of a function is its derivative, up to sign.
        terms: The (index, coefficient) pairs of a sum.
        text: The subexpression of the formula that produced the node.
    """

    op: str
    args: tuple[int, ...] = ()
    terms: tuple[tuple[int, Fraction], ...] = ()
    text: str = ""


def make_constant(value: Fraction | int) -> LinearForm:
    """Return the constant `value` as a linear form."""
    return {ONE: Fraction(value)} if value else {}


def is_constant(form: LinearForm) -> bool:
    """Return whether `form` is constant."""
    return form.keys() <= {ONE}


def scale_form(form: LinearForm, factor: Fraction | int) -> LinearForm:
    """Return `factor` times `form`."""
    return {node: factor * coefficient for node, coefficient in form.items()} if factor else {}


def add_forms(*forms: LinearForm) -> LinearForm:
    """Return the sum of `forms`, without zero coefficients."""
    result: LinearForm = {}
    for form in forms:
        for node, factor in form.items():
            result[node] = result.get(node, 0) + factor
    return {node: factor for node, factor in result.items() if factor}


def subtract_forms(first: LinearForm, second: LinearForm) -> LinearForm:
    """Return `first` minus `second`."""
    return add_forms(first, scale_form(second, -1))


class Tape:
    """A list of nodes with common subexpressions shared. The first `count` are its `inputs`."""

    def __init__(self, count: int) -> None:
        self.nodes = [Node("input") for _ in range(count)]
        self.inputs: list[LinearForm] = [{k: Fraction(1)} for k in range(count)]
        self.text = ""
        self._node_indices: dict[Node, int] = {}

    def _intern_node(self, node: Node) -> LinearForm:
        if node not in self._node_indices:
            self._node_indices[node] = len(self.nodes)
            self.nodes.append(node._replace(text=self.text))
        return {self._node_indices[node]: Fraction(1)}

    def get_node_index(self, form: LinearForm) -> int:
        """Return the index of a node equal to `form`, appending a sum node if necessary."""
        if list(form.values()) != [1] or ONE in form:
            form = self._intern_node(Node("sum", terms=tuple(sorted(form.items()))))
        return next(iter(form))

    def record_product(self, first: LinearForm, second: LinearForm) -> LinearForm:
        """Record the product of `first` and `second`."""
        if is_constant(first):
            return scale_form(second, first.get(ONE, 0))
        if is_constant(second):
            return scale_form(first, second.get(ONE, 0))
        return self._intern_node(
            Node("product", tuple(sorted(map(self.get_node_index, (first, second)))))
        )

    def record_power(self, base: LinearForm, exponent: int) -> LinearForm:
        """Record `base` to the non-negative power `exponent`, by repeated squaring."""
        result = make_constant(1)
        for bit in bin(exponent)[2:]:
            result = self.record_product(result, result)
            if bit == "1":
                result = self.record_product(result, base)
        return result

    def record_elementary(self, op: str, argument: LinearForm) -> LinearForm:
        """Record the elementary unary function `op` of `argument`."""
        a = self.get_node_index(argument)
        operand = {a: Fraction(1)}
        if op in ("reciprocal", "sign", "floor"):
            return self._intern_node(Node(op, (a,)))
        if op in ("log", "atan"):
            divisor = (
                operand
                if op == "log"
                else add_forms(make_constant(1), self.record_product(operand, operand))
            )
            return self._intern_node(
                Node(op, (a, self.get_node_index(self.record_elementary("reciprocal", divisor))))
            )
        for node, index in self._node_indices.items():
            if node.op == op and node.args[0] == a:
                return {index: Fraction(1)}
        first = len(self.nodes)
        if op == "exp":
            return self._intern_node(Node(op, (a, first)))
        sine = self._intern_node(Node("sin", (a, first + 1)))
        cosine = self._intern_node(Node("cos", (a, first)))
        return sine if op == "sin" else cosine

    def record_operation(self, op: str, arguments: Sequence[LinearForm]) -> LinearForm:
        """Record any program operation `op` other than a power, reduced to elementary ones."""
        a, b = arguments[0], arguments[-1]
        match op:
            case "neg":
                return scale_form(a, -1)
            case "+":
                return add_forms(a, b)
            case "-":
                return subtract_forms(a, b)
            case "*":
                return self.record_product(a, b)
            case "/":
                inverse = (
                    make_constant(1 / b[ONE])
                    if b.keys() == {ONE}
                    else self.record_elementary("reciprocal", b)
                )
                return self.record_product(a, inverse)
            case "sqrt":
                return self._record_root(a, 2)
            case "cbrt":
                return self.record_product(
                    self.record_elementary("sign", a),
                    self._record_root(self.record_operation("abs", [a]), 3),
                )
            case "tan":
                return self.record_operation(
                    "/", [self.record_elementary("sin", a), self.record_elementary("cos", a)]
                )
            case "tanh":
                divisor = add_forms(
                    self.record_elementary("exp", scale_form(a, 2)), make_constant(1)
                )
                return subtract_forms(
                    make_constant(1), scale_form(self.record_elementary("reciprocal", divisor), 2)
                )
            case "abs":
                return self.record_product(self.record_elementary("sign", a), a)
            case "min":
                return self.record_operation("where", [subtract_forms(a, b), a, b])
            case "max":
                return self.record_operation("where", [subtract_forms(a, b), b, a])
            case "where":
                change = self.record_product(
                    self.record_elementary("sign", a), subtract_forms(b, arguments[1])
                )
                return scale_form(add_forms(arguments[1], b, change), Fraction(1, 2))
        return self.record_elementary(op, a)

    def _record_root(self, argument: LinearForm, degree: int) -> LinearForm:
        return self.record_elementary(
            "exp", scale_form(self.record_elementary("log", argument), Fraction(1, degree))
        )

    def record_derivatives(self, outputs: Sequence[int], variable: int) -> list[int]:
        """Record the derivatives of `outputs` in the input `variable`; return their indices."""
        derivatives: list[LinearForm] = []
        for index, node in enumerate(self.nodes[: max(outputs) + 1]):
            self.text = node.text
            derivatives.append(
                make_constant(1)
                if index == variable
                else self._differentiate_node(index, derivatives)
            )
        return [self.get_node_index(derivatives[output]) for output in outputs]

    def _differentiate_node(self, index: int, derivatives: list[LinearForm]) -> LinearForm:
        op, args, terms, _ = self.nodes[index]
        if op == "sum":
            return add_forms(
                *(scale_form(derivatives[node], factor) for node, factor in terms if node != ONE)
            )
        operands = [{node: Fraction(1)} for node in args]
        if op == "product":
            return add_forms(
                self.record_product(operands[0], derivatives[args[1]]),
                self.record_product(operands[1], derivatives[args[0]]),
            )
        if op in ("input", "sign", "floor") or not derivatives[args[0]]:
            return {}
        if op == "reciprocal":
            return scale_form(
                self.record_product(
                    self.record_power({index: Fraction(1)}, 2), derivatives[args[0]]
                ),
                -1,
            )
        return scale_form(
            self.record_product(operands[1], derivatives[args[0]]), -1 if op == "cos" else 1
        )
