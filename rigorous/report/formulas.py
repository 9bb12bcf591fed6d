"""LaTeX typesetting of formulas. It preserves their structure and is injective on meanings."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|\w+(?:\[[0-9]+\])?|\*\*|[<>]=|\S")
_CONSTANTS = {"pi": r"{\pi}", "e": "e"}
_COMPARISONS = {"<": "<", "<=": r"\le", ">": ">", ">=": r"\ge"}
_FUNCTIONS = {
    **{name: "\\" + name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: "\\" + name for name in ("exp", "log", "min", "max")},
    "asin": r"\arcsin",
    "acos": r"\arccos",
    "atan": r"\arctan",
    "log10": r"\log_{10}",
    "log2": r"\log_{2}",
}
_BRACKETS = {"floor": (r"\lfloor ", r"\rfloor "), "ceil": (r"\lceil ", r"\rceil ")}
_WORD = re.compile(r"\\math(rm|tt)")


class UnknownNotation(Exception):
    """The formula contains a token that the typesetter does not support."""


def typeset_formula(plain: str, names: Mapping[str, str], *, stacked: bool) -> str:
    """Return the formula `plain` as LaTeX.

    Args:
        plain: The formula in problem-file syntax.
        names: The LaTeX of each declared name.
        stacked: Whether to set quotients as fractions. Inline quotients allow line breaks.

    Raises:
        UnknownNotation: `plain` contains an unsupported token.
    """
    typesetter = _Typesetter(plain, names, stacked)
    result = typesetter.parse_sum()
    typesetter.expect_token("")
    return result.tex


@dataclass(frozen=True)
class _Term:
    """A typeset subexpression. If `tex` is parenthesized, `inside` is its content."""

    tex: str
    inside: str | None = None

    @property
    def bare(self) -> str:
        return self.inside or self.tex


class _Typesetter:
    """A recursive-descent parser. `tokens` is a stack with the next token on top."""

    def __init__(self, plain: str, names: Mapping[str, str], stacked: bool) -> None:
        self.tokens = ["", *reversed([match[0] for match in _TOKEN.finditer(plain)])]
        self.names = {**_CONSTANTS, **names}
        self.stacked = stacked

    def accept_token(self, *tokens: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in tokens else ""

    def expect_token(self, token: str) -> None:
        if self.tokens.pop() != token:
            raise UnknownNotation

    def parse_sum(self) -> _Term:
        result = self.parse_product()
        while operation := self.accept_token("+", "-"):
            result = _Term(f"{result.tex} {operation} {self.parse_product().tex}")
        return result

    def parse_product(self) -> _Term:
        result = self.parse_signed()
        follows_division = False
        while operation := self.accept_token("*", "/"):
            has_sign = self.tokens[-1] in ("+", "-")
            right = self.parse_signed()
            factor = _add_delimiters(right.tex) if has_sign else right.tex
            if operation == "*":
                sign = r" \cdot " if follows_division or _needs_dot(result.tex, factor) else r"\,"
                result = _Term(result.tex + sign + factor)
            elif self.stacked:
                result = _Term(
                    rf"\frac{{{_typeset_fraction_operand(result)}}}{{{_typeset_fraction_operand(right)}}}"
                )
            else:
                result = _Term(f"{result.tex}/{factor}")
                follows_division = True
        return result

    def parse_signed(self) -> _Term:
        if sign := self.accept_token("+", "-"):
            return _Term(f"{{{sign}}}{self.parse_signed().tex}")
        base = self.parse_atom()
        if not self.accept_token("^", "**"):
            return base
        stacked = self.stacked
        self.stacked = False
        exponent = self.parse_signed()
        self.stacked = stacked
        return _Term(f"{base.tex}^{{{exponent.bare}}}")

    def parse_atom(self) -> _Term:
        token = self.tokens.pop()
        if number := _NUMBER.fullmatch(token):
            return _typeset_number(number[1], number[2])
        if token == "(":
            inside = self.parse_sum().tex
            self.expect_token(")")
            return _Term(_add_delimiters(inside), inside)
        if token in self.names:
            return _Term(self.names[token])
        if not re.fullmatch("[a-z][a-z0-9]*", token):
            raise UnknownNotation
        self.expect_token("(")
        if token == "where":
            return self.parse_conditional()
        arguments = [self.parse_sum().tex]
        while self.accept_token(","):
            arguments.append(self.parse_sum().tex)
        self.expect_token(")")
        return _Term(_typeset_call(token, ", ".join(arguments)))

    def parse_conditional(self) -> _Term:
        """Parse the arguments of where(a < b, p, q). The result is always parenthesized."""
        left = self.parse_sum().tex
        comparison = self.accept_token(*_COMPARISONS)
        if not comparison:
            raise UnknownNotation
        condition = f"{left} {_COMPARISONS[comparison]} {self.parse_sum().tex}"
        self.expect_token(",")
        if_true = self.parse_sum().tex
        self.expect_token(",")
        if_false = self.parse_sum().tex
        self.expect_token(")")
        return _Term(
            _add_delimiters(rf"{if_true} \text{{ if }} {condition} \text{{, else }} {if_false}")
        )


def _typeset_number(digits: str, exponent: str | None) -> _Term:
    if digits.startswith("."):
        digits = "0" + digits
    digits = digits.removesuffix(".")
    if exponent is None:
        return _Term(digits)
    product = rf"{digits} \cdot 10^{{{int(exponent)}}}"
    return _Term(f"({product})", product)


def _typeset_call(function: str, arguments: str) -> str:
    if function == "sqrt":
        return rf"{{\sqrt{{{arguments}}}}}"
    if function == "cbrt":
        return rf"{{\sqrt[3]{{{arguments}}}}}"
    # Opening and closing bars are identical, so nested bars would be ambiguous.
    if function == "abs" and r"\lvert" not in arguments:
        return _add_delimiters(arguments, r"\lvert ", r"\rvert ")
    if function in _BRACKETS:
        return _add_delimiters(arguments, *_BRACKETS[function])
    return _FUNCTIONS.get(function, rf"\operatorname{{{function}}}") + _add_delimiters(arguments)


def _needs_dot(left: str, right: str) -> bool:
    """Return whether juxtaposing `left` and `right` would be ambiguous.

    2*3 would read as 23, a*(x) as a call, two words as one, and a root's index as an exponent.
    """
    if right[0].isdigit() or right.startswith(r"{\sqrt["):
        return True
    if _NUMBER.fullmatch(left):
        return False
    return right.startswith(("(", r"\left(")) or bool(_WORD.search(left + right))


def _typeset_fraction_operand(term: _Term) -> str:
    """Parenthesize nested fractions, so that (a/b)/c and a/(b/c) differ by more than bar length."""
    return _add_delimiters(term.bare) if r"\frac" in term.bare else term.bare


def _add_delimiters(inside: str, left: str = "(", right: str = ")") -> str:
    if r"\frac" in inside:
        return rf"\left{left}{inside}\right{right}"
    return left + inside + right
