"""Section 2, **formula**: from the text of a formula to a list of steps."""

import re
from fractions import Fraction
from operator import add, mul, sub, truediv
from typing import NamedTuple

from ..kernel.kinds import KINDS, look_up_kind
from ..kernel.limits import charge_steps, compute_cost_factor, require
from ..kernel.reading import MAX_DIGITS, quote_value

MAX_FORMULA_LENGTH = 10_000
MAX_FORMULA_DEPTH = 100
MAX_EXPONENT = 1000
MAX_CONSTANT_BITS = 8192
UNARY_NAMES = ("sqrt", "exp", "log", "sin", "cos", "tan", "atan", "tanh", "abs")
VARIADIC_NAMES = ("min", "max")
RESERVED = ("pi", *UNARY_NAMES, *VARIADIC_NAMES)
NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
LITERAL = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?")
TOKEN = re.compile(rf"{LITERAL.pattern}|[^\W\d]\w*(?:\[[0-9]+\])?|\*\*|[<>]=|[^ \t\r\n]")
ATOMS = ("constant", "parameter", "variable", "pi")
EXACT_OPERATIONS = {"+": add, "-": sub, "*": mul, "/": truediv}


class Step(NamedTuple):
    """An operation on the earlier steps a and b; if it is unary, b is a. For a variable or a
    parameter, a is its index. `number` is a constant's value, or the exponent k >= 0 of "^"."""

    operation: str
    a: int = 0
    b: int = 0
    number: Fraction = Fraction(0)


UNDEFINED = Step("undefined")


def count_fraction_bits(number: Fraction) -> int:
    """Return the larger bit length of the numerator and the denominator of `number`."""
    return max(number.numerator.bit_length(), number.denominator.bit_length())


class FormulaParser:
    """A recursive descent parser. Each `parse_` and `emit_` method returns the index in `steps` of
    its result, and raises Rejected for a syntax error or an exceeded limit."""

    def __init__(self, names: dict[str, Step]) -> None:
        self.names = {**names, "pi": Step("pi")}
        self.depth = 0
        self.has_branches = False
        self.steps: list[Step] = []
        self.step_indices: dict[Step, int] = {}

    def parse_text(self, text: str) -> int:
        require(
            len(text) <= MAX_FORMULA_LENGTH,
            "limit",
            f"it has over {MAX_FORMULA_LENGTH:,} characters",
        )
        # The next token is the last of the list, and "" marks the end of the text.
        self.tokens = ["", *reversed([match[0] for match in TOKEN.finditer(text)])]
        result = self.parse_sum()
        self.expect_token("")
        return result

    def expect_token(self, token: str) -> None:
        """Consume the next token, and reject the formula unless it is `token`."""
        found = self.tokens.pop()
        expected, actual = (quote_value(text) if text else "the end" for text in (token, found))
        require(found == token, "formula", f"expected {expected} but found {actual}")

    def parse_sum(self) -> int:
        result = self.parse_product()
        while self.tokens[-1] in ("+", "-"):
            operation = self.tokens.pop()
            result = self.emit_binary(operation, result, self.parse_product())
        return result

    def parse_product(self) -> int:
        result = self.parse_unary()
        while self.tokens[-1] in ("*", "/"):
            operation = self.tokens.pop()
            result = self.emit_binary(operation, result, self.parse_unary())
        return result

    def parse_unary(self) -> int:
        require(self.depth <= MAX_FORMULA_DEPTH, "limit", "it is nested too deeply")
        self.depth += 1
        if self.tokens[-1] in ("+", "-"):
            sign = self.tokens.pop()
            result = self.emit_binary(sign, self.emit_constant(Fraction(0)), self.parse_unary())
        else:
            result = self.parse_atom()
            if self.tokens[-1] in ("^", "**"):
                self.tokens.pop()
                result = self.emit_power(result, self.parse_unary())
        self.depth -= 1
        return result

    def parse_atom(self) -> int:
        token = self.tokens.pop()
        if token in self.names:
            is_undefined = self.names[token] == UNDEFINED
            require(
                not is_undefined, "formula", f"{quote_value(token)} is used before its definition"
            )
            return self.emit_step(self.names[token])
        if literal := LITERAL.fullmatch(token):
            require(sum(map(str.isdigit, token)) <= MAX_DIGITS, "limit", "a literal is too long")
            require(abs(int(literal[2] or 0)) <= MAX_EXPONENT, "limit", "an exponent is too large")
            return self.emit_constant(Fraction(token))
        if token in KINDS.get("function", {}):
            index: int = look_up_kind("function", token)(self, token)
            return index
        detail = (
            f"{quote_value(token)} is unexpected, or unknown to this checker"
            if token
            else "it ends unexpectedly"
        )
        require(token in ("(", *RESERVED), "formula", detail)
        if token != "(":
            self.expect_token("(")
        result = self.parse_sum()
        if token in UNARY_NAMES:
            result = self.emit_step(Step(token, result, result))
        elif token in VARIADIC_NAMES:
            require(self.tokens[-1] == ",", "formula", f"{token} needs two arguments or more")
            while self.tokens[-1] == ",":
                self.tokens.pop()
                result = self.emit_step(Step(token, result, self.parse_sum()))
        self.expect_token(")")
        return result

    def emit_power(self, base: int, exponent: int) -> int:
        k = self.get_constant(exponent)
        if k is None or k.denominator != 1:
            logarithm = self.emit_step(Step("log", base, base))
            product = self.emit_binary("*", exponent, logarithm)
            return self.emit_step(Step("exp", product, product))
        require(abs(k) <= MAX_EXPONENT, "limit", f"an integer power exceeds {MAX_EXPONENT:,}")
        value = self.get_constant(base)
        if value is None:
            result = self.emit_step(Step("^", base, base, abs(k)))
        else:
            min_bits = (count_fraction_bits(value) - 1) * abs(k)
            require(min_bits <= MAX_CONSTANT_BITS, "limit", "a power has too many bits")
            result = self.emit_constant(value ** abs(k.numerator))
        return self.emit_binary("/", self.emit_constant(Fraction(1)), result) if k < 0 else result

    def emit_binary(self, operation: str, a: int, b: int) -> int:
        left, right = self.get_constant(a), self.get_constant(b)
        if left is None or right is None:
            return self.emit_step(Step(operation, a, b))
        require(operation != "/" or right != 0, "formula", "a constant is divided by zero")
        return self.emit_constant(EXACT_OPERATIONS[operation](left, right))

    def get_constant(self, index: int) -> Fraction | None:
        """Return the value of the step at `index` if it is a rational constant, otherwise None."""
        step = self.steps[index]
        return step.number if step.operation == "constant" else None

    def emit_constant(self, value: Fraction) -> int:
        require(
            count_fraction_bits(value) <= MAX_CONSTANT_BITS, "limit", "a constant has too many bits"
        )
        return self.emit_step(Step("constant", number=value))

    def emit_step(self, step: Step) -> int:
        """Append `step`, unless an equal step exists, and return its index."""
        charge_steps(10 + compute_cost_factor(*step.number.as_integer_ratio()))
        if step not in self.step_indices:
            self.step_indices[step] = len(self.steps)
            self.steps.append(step)
        return self.step_indices[step]
