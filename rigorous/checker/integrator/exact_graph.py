"""An expression graph with exact rational factors, in which removable singularities are filled.

Exact factors show when two linear forms are proportional. That identifies a switching surface that
occurs twice, and the common zero of a numerator and a denominator.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import factorial, floor

from ..arithmetic.expression_graph import ExpressionGraph, LinearForm, Node
from ..arithmetic.formula import MAX_CONSTANT_BITS, count_fraction_bits
from ..kernel.limits import Undefined, charge_steps, compute_cost_factor, require

type ExactForm = LinearForm[Fraction]
ARGUMENT_HALVINGS = 6  # The series of exprel and sinc are summed at the argument over 2^6.
MAX_FACTOR_DEPTH = 12
MODE_OPERATIONS = ("sign", "floor")
PARTIAL_OPERATIONS = ("reciprocal", "log")  # No other operation is undefined anywhere.
# The tail of a series, for |argument| <= 1, and the node that is its derivative.
REMAINDER_DERIVATIVES = {
    f"{name}-remainder" + "'" * order: f"{name}-remainder" + "'" * (order + 1)
    for name in ("exprel", "sinc")
    for order in (0, 1)
}


class ExactGraph(ExpressionGraph[Fraction]):
    """A graph with `count` inputs, whose remainder nodes are at most 2^-`bits` in size."""

    def __init__(self, count: int, bits: int) -> None:
        super().__init__(count, 5)
        self.bits = bits
        self.has_removable_singularity = False

    def make_factor(self, value: Fraction | int) -> Fraction:
        return Fraction(value)

    def add_factors(self, a: Fraction, b: Fraction) -> Fraction:
        total = a + b
        _charge_arithmetic(a, b)
        require(
            count_fraction_bits(total) <= MAX_CONSTANT_BITS, "limit", "a constant has too many bits"
        )
        return total

    def multiply_factors(self, a: Fraction, b: Fraction) -> Fraction:
        _charge_arithmetic(a, b)
        return a * b

    def invert_factor(self, a: Fraction) -> Fraction:
        if not a:
            raise Undefined("a divisor is zero")
        return 1 / a

    def is_exact(self, factor: Fraction) -> bool:
        return True

    def make_pi(self) -> ExactForm:
        return self.make_node_form(self.emit_node(Node("pi")))

    def find_nodes(self, operations: Sequence[str]) -> list[int]:
        """Return every node with one of `operations`, even if its terms have cancelled.

        A formula is undefined or may jump wherever a part of it does, as in log(x) - log(x).
        """
        return [t for t, node in enumerate(self.nodes) if node.operation in operations]

    def scale_form(self, form: ExactForm, factor: Fraction | int) -> ExactForm:
        """Return `form` times the rational number `factor`."""
        return super().multiply_forms(self.make_constant(factor), form)

    def multiply_forms(self, a: ExactForm, b: ExactForm) -> ExactForm:
        """The factor of a single node is moved out of the product, which saves a sum node."""
        factor = Fraction(1)
        operands = []
        for form in (a, b):
            if len(form) == 1:
                factor *= next(iter(form.values()))
            operands.append(self.make_node_form(min(form)) if len(form) == 1 else form)
        return self.scale_form(super().multiply_forms(*operands), factor)

    def apply_function(self, name: str, argument: ExactForm) -> ExactForm:
        """A sign is taken of a normalised form, so that each surface has only one node."""
        is_constant = argument.keys() <= {0}
        if name == "floor" and is_constant:
            return self.make_constant(floor(argument.get(0, 0)))
        if name != "sign" or not argument:
            return super().apply_function(name, argument)
        pivot = max(argument, key=lambda node: (node > 0, abs(argument[node]), node))
        orientation = 1 if argument[pivot] > 0 else -1
        if is_constant:
            return self.make_constant(orientation)
        normalised = self.scale_form(argument, 1 / argument[pivot])
        return self.scale_form(super().apply_function(name, normalised), orientation)

    def divide_forms(self, a: ExactForm, b: ExactForm) -> ExactForm:
        """A zero of exp(w) - 1 or of sin(w) at w = 0 is cancelled against a factor w."""
        if all(t == 0 or self.nodes[t].operation == "pi" for t in b):
            return super().divide_forms(a, b)
        if zero := self._find_simple_zero(b):
            argument, build_cofactor = zero
            quotient = self._divide_exactly(a, argument, True, MAX_FACTOR_DEPTH)
            if quotient is not None:
                return super().divide_forms(quotient, build_cofactor())
        quotient = self._divide_exactly(a, b, False, MAX_FACTOR_DEPTH)
        return super().divide_forms(a, b) if quotient is None else quotient

    def differentiate_node(self, position: int, slopes: list[ExactForm]) -> ExactForm:
        name, operands, _ = self.nodes[position]
        if "remainder" not in name:
            return super().differentiate_node(position, slopes)
        if not slopes[operands[0]]:
            return {}
        require(name in REMAINDER_DERIVATIVES, "limit", "a removable singularity is too deep")
        derivative = self.emit_node(Node(REMAINDER_DERIVATIVES[name], operands))
        return self.multiply_forms(self.make_node_form(derivative), slopes[operands[0]])

    def _expand_node(self, position: int) -> ExactForm:
        name, operands, factors = self.nodes[position]
        if name == "sum":
            return self.add_forms(dict(zip(operands, factors, strict=True)))
        return self.make_node_form(position)

    def _find_simple_zero(
        self, form: ExactForm
    ) -> tuple[ExactForm, Callable[[], ExactForm]] | None:
        """If `form` is c·(exp(w) - 1) or c·sin(w), return w and a builder of the form over w."""
        position = max(form, default=0)
        name, operands, _ = self.nodes[position]
        factor = form.get(position, self.zero)
        if name == "exp" and form == {position: factor, 0: -factor}:
            build = self._build_exprel
        elif name == "sin" and len(form) == 1:
            build = self._build_sinc
        else:
            return None
        argument = self._expand_node(operands[0])
        return argument, lambda: self.scale_form(build(argument), factor)

    def _divide_exactly(
        self, form: ExactForm, divisor: ExactForm, may_cancel: bool, depth: int
    ) -> ExactForm | None:
        """Return q with `form` = q·`divisor` identically, or None if none is found.

        Unless `may_cancel`, the divisor is cancelled only within a simple zero of `form`.
        """
        charge_steps(10 + len(form))
        if not (form and divisor and depth):
            return None
        if may_cancel and form.keys() == divisor.keys():
            ratios = {self.multiply_factors(form[t], 1 / divisor[t]) for t in form}
            if len(ratios) == 1:
                return self.make_constant(ratios.pop())
        if zero := self._find_simple_zero(form):
            argument, build_cofactor = zero
            quotient = self._divide_exactly(argument, divisor, True, depth - 1)
            return None if quotient is None else self.multiply_forms(quotient, build_cofactor())
        name, operands, _ = self.nodes[max(form)]
        if len(form) > 1 or name != "product":
            return None
        for first, second in dict.fromkeys((operands, operands[::-1])):
            quotient = self._divide_exactly(
                self._expand_node(first), divisor, may_cancel, depth - 1
            )
            if quotient is not None:
                return self.multiply_forms(quotient, {second: form[max(form)]})
        return None

    def _build_exprel(self, argument: ExactForm) -> ExactForm:
        """Return (exp(w) - 1)/w, by exprel(2v) = exprel(v)·(exp(v) + 1)/2."""
        small = self._reduce_argument(argument)
        result = self.make_constant(1)
        for k in range(self._count_terms(), 1, -1):
            result = self.add_forms(
                self.make_constant(1),
                self.scale_form(self.multiply_forms(small, result), self.unit / k),
            )
        result = self._add_remainder(result, "exprel", small)
        exponential = self.apply_function("exp", small)
        for _ in range(ARGUMENT_HALVINGS):
            mean = self.scale_form(
                self.add_forms(exponential, self.make_constant(1)), self.unit / 2
            )
            result = self.multiply_forms(result, mean)
            exponential = self.multiply_forms(exponential, exponential)
        return result

    def _build_sinc(self, argument: ExactForm) -> ExactForm:
        """Return sin(w)/w, by sinc(2v) = sinc(v)·cos(v)."""
        small = self._reduce_argument(argument)
        square = self.multiply_forms(small, small)
        result = self.make_constant(1)
        for k in range(self._count_terms() // 2, 0, -1):
            term = self.scale_form(
                self.multiply_forms(square, result), self.unit / (2 * k * (2 * k + 1))
            )
            result = self.subtract_forms(self.make_constant(1), term)
        result = self._add_remainder(result, "sinc", small)
        for halvings in range(ARGUMENT_HALVINGS):
            result = self.multiply_forms(
                result, self.apply_function("cos", self.scale_form(small, 1 << halvings))
            )
        return result

    def _reduce_argument(self, argument: ExactForm) -> ExactForm:
        self.has_removable_singularity = True
        return self.make_node_form(
            self.make_node(self.scale_form(argument, self.unit / 2**ARGUMENT_HALVINGS))
        )

    def _add_remainder(self, polynomial: ExactForm, name: str, argument: ExactForm) -> ExactForm:
        remainder = self.emit_node(Node(f"{name}-remainder", (self.make_node(argument),)))
        return self.add_forms(polynomial, self.make_node_form(remainder))

    def _count_terms(self) -> int:
        """Return N such that the terms of degree N and above are negligible for |v| <= 1.

        In both series the coefficient of v^k is at most 1/(k + 1)!. So the tail and its first two
        derivatives are at most the sum of 1/(k - 1)! over k >= N, which is below 2/(N - 1)!.
        """
        count = 3
        while factorial(count - 1) < 2 << self.bits:
            charge_steps(count)
            count += 1
        return count


def _charge_arithmetic(a: Fraction, b: Fraction) -> None:
    charge_steps(compute_cost_factor(*a.as_integer_ratio(), *b.as_integer_ratio()) - 1)
