"""Section 2: Hamilton's equations and the momentum on an energy level, as steps of a formula."""

from fractions import Fraction
from itertools import product

from ..arithmetic.expression_graph import find_required_steps
from ..arithmetic.formula import ATOMS, FormulaParser, Step
from ..kernel.limits import Rejected, require

type Coefficients = dict[int, int]  # The step of each coefficient of a polynomial, by degree.
NOT_QUADRATIC = "it must be a polynomial of degree 2 in the momentum that the section eliminates"


def derive_hamilton_equations(parser: FormulaParser, hamiltonian: int, count: int) -> list[int]:
    """Return the steps of ∂H/∂p and then of -∂H/∂q, by reverse-mode differentiation.

    H is the step `hamiltonian` of `parser`. Its first `count` variables are q and then p.
    """
    dependent = _find_dependent_steps(parser.steps, hamiltonian, range(count))
    zero = parser.emit_constant(Fraction(0))
    # Each step follows its operands, so its adjoint is complete when it is reached.
    adjoints = dict.fromkeys(dependent, zero) | {hamiltonian: parser.emit_constant(Fraction(1))}
    gradient = [zero] * count
    for index in sorted(dependent, reverse=True):
        step = parser.steps[index]
        if step.operation == "variable":
            gradient[step.a] = adjoints[index]
            continue
        partials = _emit_partial_derivatives(parser, index)
        for operand, partial in zip((step.a, step.b), partials, strict=False):
            if operand in dependent:
                term = _emit_operation(parser, "*", adjoints[index], partial)
                adjoints[operand] = _emit_operation(parser, "+", adjoints[operand], term)
    forces = [parser.emit_binary("-", zero, entry) for entry in gradient[: count // 2]]
    return gradient[count // 2 :] + forces


def solve_energy_level(
    parser: FormulaParser, hamiltonian: int, energy: int, axis: int, sign: int
) -> int:
    """Return the step of the variable p, at `axis`, for which H = `energy` and ∂H/∂p has `sign`.

    If H - energy = a·p² + b·p + c, then at a root ∂H/∂p = 2a·p + b = ±√(b² - 4ac). So each sign
    belongs to at most one root. The result is undefined where a = 0, or where there is no root.
    """
    excess = parser.emit_binary("-", hamiltonian, energy)
    coefficients = _collect_coefficients(parser, excess, axis)
    require(2 in coefficients, "syntax", NOT_QUADRATIC)
    c, b, a = (coefficients.get(k, parser.emit_constant(Fraction(0))) for k in range(3))
    twice_a = parser.emit_binary("+", a, a)
    four_ac = parser.emit_binary("*", twice_a, parser.emit_binary("+", c, c))
    discriminant = parser.emit_binary("-", parser.emit_binary("*", b, b), four_ac)
    root = parser.emit_step(Step("sqrt", discriminant, discriminant))
    velocity = parser.emit_binary("*", parser.emit_constant(Fraction(sign)), root)
    return parser.emit_binary("/", parser.emit_binary("-", velocity, b), twice_a)


def _find_dependent_steps(steps: list[Step], output: int, axes: range) -> set[int]:
    """Return the steps that `output` requires and that depend on a variable among `axes`."""
    dependent = set()
    for index in find_required_steps(steps, [output]):
        operation, a, b, _ = steps[index]
        is_variable = operation == "variable" and a in axes
        if is_variable or (operation not in ATOMS and (a in dependent or b in dependent)):
            dependent.add(index)
    return dependent


def _emit_operation(parser: FormulaParser, operation: str, a: int, b: int) -> int:
    """Emit a + b or a·b, omitting an operand that is the identity of `operation`."""
    for identity, other in ((a, b), (b, a)):
        if parser.get_constant(identity) == int(operation == "*"):
            return other
    return parser.emit_binary(operation, a, b)


def _emit_partial_derivatives(parser: FormulaParser, index: int) -> list[int]:
    """Return the derivative of the step at `index` with respect to each of its operands."""
    operation, a, b, exponent = parser.steps[index]
    emit = parser.emit_binary
    zero, one, two, three = (parser.emit_constant(Fraction(k)) for k in range(4))
    match operation:
        case "+" | "-":
            return [one, emit(operation, zero, one)]
        case "*":
            return [b, a]
        case "/":
            return [emit("/", one, b), emit("/", emit("-", zero, index), b)]
        case "^":
            power = parser.emit_power(a, parser.emit_constant(max(exponent - 1, Fraction(0))))
            return [emit("*", parser.emit_constant(exponent), power)]
        case "sqrt":
            return [emit("/", one, emit("*", two, index))]
        case "cbrt":
            return [emit("/", index, emit("*", three, a))]
        case "exp":
            return [index]
        case "log":  # Unlike 1/a, exp(-log a) is undefined wherever H is.
            negated = emit("-", zero, index)
            return [parser.emit_step(Step("exp", negated, negated))]
        case "sin":
            return [parser.emit_step(Step("cos", a, a))]
        case "cos":
            return [emit("-", zero, parser.emit_step(Step("sin", a, a)))]
        case "tan" | "tanh":
            return [emit("+" if operation == "tan" else "-", one, parser.emit_power(index, two))]
        case "atan":
            return [emit("/", one, emit("+", one, parser.emit_power(a, two)))]
    # Across a jump H would not be conserved, and at a kink it has no gradient.
    raise Rejected("syntax", "it must be smooth: no abs, min, max, floor or where of a variable")


def _collect_coefficients(parser: FormulaParser, output: int, axis: int) -> Coefficients:
    """Expand the step `output` in powers of the variable at `axis`, up to the second."""
    zero, one = (parser.emit_constant(Fraction(k)) for k in range(2))
    polynomials: dict[int, Coefficients] = {}
    for index in sorted(_find_dependent_steps(parser.steps, output, range(axis, axis + 1))):
        operation, a, b, exponent = parser.steps[index]
        left, right = polynomials.get(a, {0: a}), polynomials.get(b, {0: b})
        if operation == "variable":
            result = {1: one}
        elif operation in ("+", "-"):
            result = {
                k: parser.emit_binary(operation, left.get(k, zero), right.get(k, zero))
                for k in left | right
            }
        elif operation == "/" and b not in polynomials:
            result = {k: parser.emit_binary("/", entry, b) for k, entry in left.items()}
        elif operation == "^" and exponent == 1:
            result = left
        else:
            is_product = operation == "*" or (operation == "^" and exponent == 2)
            require(is_product and max(left) + max(right) <= 2, "syntax", NOT_QUADRATIC)
            result = {}
            for j, k in product(left, right):
                term = _emit_operation(parser, "*", left[j], right[k])
                result[j + k] = _emit_operation(parser, "+", result.get(j + k, zero), term)
        polynomials[index] = result
    return polynomials.get(output, {})
