"""Compile formulas into a straight-line program. The only simplification is constant folding."""

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from rigorous.core.errors import InputError
from rigorous.core.exact import Interval
from rigorous.numerics.formula.parser import parse_formula, parse_template
from rigorous.numerics.formula.tokens import LITERAL, make_syntax_error, normalise_formula
from rigorous.numerics.formula.tree import Node
from rigorous.numerics.formula.vocabulary import DERIVED, VARIADIC_FUNCTIONS

MAX_EXPONENT = 1_000
MAX_BITS = 8_000
RATIONAL_PI = Fraction(245850922, 78256779)
"""A proof measures an angle in units of π/ALMOST_PI. That makes its period rational, and changes
its value by less than a double can show."""

Definitions = tuple[tuple[str, str], ...]
"""Names with their formulas, each of which uses only the definitions before it."""

_EXACT_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_COMPARISON_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Instruction(NamedTuple):
    """One operation on the results of earlier instructions, whose indices are `args`.

    `op` is an operator, "neg", "pi", a function, or one of these, which use `value`: "constant"
    (a Fraction), "variable" (its index), "parameter" (the name of one given as an interval)
    and "power" (an integer, at least 0). "where" is its second argument if its first is negative,
    and its third if that is positive.
    """

    op: str
    args: tuple[int, ...] = ()
    value: Fraction | int | str | None = None


@dataclass(frozen=True)
class Program:
    """The instructions for all components of a map, with common subexpressions shared."""

    instructions: tuple[Instruction, ...]
    outputs: tuple[int, ...]
    texts: tuple[str, ...]
    """The source text of each instruction, for error messages."""

    @property
    def is_piecewise(self) -> bool:
        return any(step.op in ("where", "floor") for step in self.instructions)


def compile_formulas(
    formulas: Sequence[str],
    variables: Sequence[str],
    parameters: Mapping[str, Interval],
    definitions: Definitions = (),
    angles: Sequence[int] = (),
) -> Program:
    """Compile a map into a straight-line program.

    Args:
        formulas: One formula for each component.
        variables: The names of the inputs, in order.
        parameters: The range of each parameter. One with equal endpoints is a constant.
        definitions: Named subexpressions, in dependency order.
        angles: The indices of the variables and components that are rescaled angles.

    Raises:
        InputError: A formula is invalid or exceeds a limit.
    """
    compiler = _Compiler()
    names = {
        name: compiler.emit_instruction(Instruction("variable", value=k))
        for k, name in enumerate(variables)
    }
    for axis in angles:
        names[variables[axis]] = compiler.emit_binary(
            "*", names[variables[axis]], compiler.emit_angle_unit()
        )
    for name, (low, high) in parameters.items():
        step = (
            Instruction("constant", value=low)
            if low == high
            else Instruction("parameter", value=name)
        )
        names[name] = compiler.emit_instruction(step)
    for name, formula in definitions:
        names[name] = compiler.compile_formula(formula, names)
    outputs = [compiler.compile_formula(formula, names) for formula in formulas]
    for axis in angles:
        outputs[axis] = compiler.emit_binary("/", outputs[axis], compiler.emit_angle_unit())
    return _eliminate_dead_code(compiler.steps, outputs, compiler.texts)


def _eliminate_dead_code(steps: list[Instruction], outputs: list[int], texts: list[str]) -> Program:
    """Return the program without the instructions that no output depends on."""
    used = set(outputs)
    for index in reversed(range(len(steps))):
        if index in used:
            used.update(steps[index].args)
    new_indices = {old: new for new, old in enumerate(sorted(used))}
    kept = (
        steps[old]._replace(args=tuple(new_indices[k] for k in steps[old].args))
        for old in new_indices
    )
    return Program(
        tuple(kept), tuple(new_indices[k] for k in outputs), tuple(texts[k] for k in new_indices)
    )


def _count_bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


class _Compiler:
    def __init__(self) -> None:
        self.steps: list[Instruction] = []
        self.texts: list[str] = []
        self.indices: dict[Instruction, int] = {}
        self.text = ""
        self.span = (0, 0)
        """The source range of the node that is being compiled."""

    def compile_formula(self, text: str, names: Mapping[str, int]) -> int:
        self.text = normalise_formula(text)
        return self.compile_node(parse_formula(text, names), names, True)

    def make_error(self, reason: str) -> InputError:
        return make_syntax_error(self.text, self.span[0], reason)

    def emit_instruction(self, step: Instruction) -> int:
        value = step.value
        if isinstance(value, Fraction) and (_count_bits(value) > MAX_BITS or abs(value) >= 2**1000):
            raise self.make_error(f"a constant is beyond the limit of 2^1000, or {MAX_BITS} bits")
        if step not in self.indices:
            self.indices[step] = len(self.steps)
            self.steps.append(step)
            start, end = self.span
            self.texts.append(self.text[start : min(end, start + 80)])
        return self.indices[step]

    def emit_constant(self, value: Fraction) -> int:
        return self.emit_instruction(Instruction("constant", value=value))

    def get_constant(self, index: int) -> Fraction | None:
        value = self.steps[index].value
        return value if isinstance(value, Fraction) else None

    def emit_angle_unit(self) -> int:
        return self.emit_binary(
            "/", self.emit_instruction(Instruction("pi")), self.emit_constant(RATIONAL_PI)
        )

    def compile_node(self, node: Node, names: Mapping[str, int], has_source: bool) -> int:
        """Compile `node`. Inside a derived function `has_source` is false: spans are ignored."""
        parts = node.children
        if node.is_call("where"):
            parts = (*parts[0].children, *parts[1:])
        operands = []
        for part in parts:
            operands.append(self.compile_node(part, names, has_source))
        if has_source and node.span != (0, 0):
            self.span = node.span
        match node.kind:
            case "number":
                return self.emit_literal(node.tokens[0])
            case "name" if node.tokens[0] in names:
                return names[node.tokens[0]]
            case "name" | "call":
                return self.emit_call(node, operands)
            case "signed":
                return operands[0] if node.tokens == ("+",) else self.emit_negation(operands[0])
            case "power":
                return self.emit_power(*operands)
        result = operands[0]
        for word, operand in zip(node.tokens, operands[1:], strict=True):
            result = self.emit_binary(word, result, operand)
        return result

    def emit_literal(self, text: str) -> int:
        match = LITERAL.fullmatch(text)
        if not match or len(text) > MAX_EXPONENT or abs(int(match["exponent"] or 0)) > MAX_EXPONENT:
            raise self.make_error(f"a number's length or exponent is beyond {MAX_EXPONENT}")
        return self.emit_constant(Fraction(text))

    def emit_negation(self, operand: int) -> int:
        value = self.get_constant(operand)
        return (
            self.emit_instruction(Instruction("neg", (operand,)))
            if value is None
            else self.emit_constant(-value)
        )

    def emit_binary(self, op: str, left: int, right: int) -> int:
        a, b = self.get_constant(left), self.get_constant(right)
        if op == "/" and b == 0:
            raise self.make_error("division by zero")
        if a is not None and b is not None:
            return self.emit_constant(_EXACT_OPERATORS[op](a, b))
        return self.emit_instruction(Instruction(op, (left, right)))

    def emit_power(self, base: int, exponent: int) -> int:
        k, value = self.get_constant(exponent), self.get_constant(base)
        if k is None or k.denominator != 1:
            logarithm = self.emit_instruction(Instruction("log", (base,)))
            return self.emit_instruction(
                Instruction("exp", (self.emit_binary("*", exponent, logarithm),))
            )
        size = abs(k.numerator)
        if size > MAX_EXPONENT:
            raise self.make_error(f"an integer power is beyond the limit of {MAX_EXPONENT}")
        if value is not None and size * (_count_bits(value) - 1) > MAX_BITS:
            raise self.make_error(f"a constant is beyond the limit of {MAX_BITS} bits")
        result = (
            self.emit_instruction(Instruction("power", (base,), size))
            if value is None
            else self.emit_constant(value**size)
        )
        return self.emit_binary("/", self.emit_constant(Fraction(1)), result) if k < 0 else result

    def emit_call(self, node: Node, operands: list[int]) -> int:
        function = node.tokens[0]
        if function in DERIVED:
            body, placeholders = parse_template(DERIVED[function])
            return self.compile_node(body, dict(zip(placeholders, operands, strict=True)), False)
        if function == "where":
            return self.emit_conditional(node.children[0].tokens[0], *operands)
        if function == "floor" and (value := self.get_constant(operands[0])) is not None:
            return self.emit_constant(Fraction(math.floor(value)))
        if function not in VARIADIC_FUNCTIONS:
            return self.emit_instruction(Instruction(function, tuple(operands)))
        result = operands[0]
        for operand in operands[1:]:
            result = self.emit_instruction(Instruction(function, (result, operand)))
        return result

    def emit_conditional(
        self, order: str, left: int, right: int, if_true: int, if_false: int
    ) -> int:
        a, b = self.get_constant(left), self.get_constant(right)
        if a is not None and b is not None:
            return if_true if _COMPARISON_OPERATORS[order](a, b) else if_false
        branches = (if_true, if_false) if order in ("<", "<=") else (if_false, if_true)
        return self.emit_instruction(
            Instruction("where", (self.emit_binary("-", left, right), *branches))
        )
