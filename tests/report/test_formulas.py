"""Different formulas and different names never print alike.

The LaTeX is read back as a person would read it, from what shows on the page alone: both bars of
an absolute value are the same sign, and spaces and invisible braces say nothing. Since a printed
formula reads back as the formula that it came from, two that differ cannot print alike.
"""

import re
from fractions import Fraction

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from rigorous.report import typeset
from rigorous.report.formulas import UnknownNotation, typeset_formula

NAMES = typeset.format_names(
    ["a", "b", "ab", "x", "x1", "x_1", "θ", "theta", "y₂", "z[0]", "ẋ", "arctan"]
)
NUMBERS = ["2", "3", "23", "0.5", ".25", "7.", "1e3", "2.5e-2"]
UNARY = ["abs", "sqrt", "cbrt", "floor", "ceil", "sin", "sinh", "asin", "atan", "asinh", "sign"]
UNARY += ["log", "log2", "log10"]
LEVEL = {"+": 0, "-": 0, "*": 1, "/": 1, "neg": 2, "^": 3}


def generate_trees():
    def extend_tree(smaller):
        return st.one_of(
            st.tuples(st.sampled_from("+-**//^"), smaller, smaller),
            st.tuples(st.sampled_from(["neg", "abs"]), smaller),
            st.tuples(st.sampled_from(UNARY), smaller),
            st.tuples(st.sampled_from(["min", "mod", "atan2"]), smaller, smaller),
            st.tuples(st.sampled_from(["<", "<=", ">", ">="]), *[smaller] * 4),
        )

    return st.recursive(st.sampled_from([*NAMES, *NUMBERS, "pi", "e"]), extend_tree, max_leaves=10)


def format_tree(tree, least=0):
    """The tree as a user would write it, with no needless parentheses."""
    if isinstance(tree, str):
        return tree
    head, *parts = tree
    if head[0] in "<>":
        return "where({} {head} {}, {}, {})".format(*map(format_tree, parts), head=head)
    if head not in LEVEL:
        return f"{head}({', '.join(map(format_tree, parts))})"
    if head == "neg":
        text = "-" + format_tree(parts[0], 2)
    elif head == "^":
        text = format_tree(parts[0], 4) + "^" + format_tree(parts[1], 2)
    else:
        text = format_tree(parts[0], LEVEL[head]) + head + format_tree(parts[1], LEVEL[head] + 1)
    return text if LEVEL[head] >= least else f"({text})"


def normalize_tree(tree):
    """The tree with numbers in place of literals."""
    if isinstance(tree, str) and tree in NUMBERS and "e" in tree:
        digits, exponent = tree.split("e")
        size = Fraction(exponent)
        return ("*", Fraction(digits), ("^", 10, size if size > 0 else ("neg", -size)))
    if isinstance(tree, str):
        return Fraction(tree) if tree in NUMBERS else tree
    if not isinstance(tree, tuple):
        return tree
    head, *parts = tree
    parts = [normalize_tree(part) for part in parts]
    return (head, *parts)


SYMBOLS = {form: name for name, form in NAMES.items()} | {r"{\pi}": "pi", "e": "e"}
TOKEN = re.compile(
    "|".join(map(re.escape, sorted(SYMBOLS, key=len, reverse=True)))
    + r"|\\text\{[^}]*\}|\\operatorname\{\w+\}|\\log_\{\d+\}|\\sqrt\[3\]|\\[a-z]+|[0-9.]+|\S"
)
CLOSING = {"|": ("abs", "|"), r"\lfloor": ("floor", r"\rfloor"), r"\lceil": ("ceil", r"\rceil")}


class LatexParser:
    def __init__(self, tex):
        tex = re.sub(r"\\left(?=[(\\])|\\right(?=[)\\])", "", tex).replace("{-}", "-")
        tex = re.sub(r"\\[lr]vert", "|", tex)
        tex = re.sub(r"(?<=[0-9])\\,(?=[0-9])", "", tex).replace(r"\,", " ")
        self.tokens = [*TOKEN.findall(tex), ""]
        self.within_bars = False

    def accept_token(self, *expected):
        return self.tokens.pop(0) if self.tokens[0] in expected else None

    def parse_until(self, closing):
        tree = self.parse_sum()
        assert self.tokens.pop(0) == closing
        return tree

    def parse_sum(self):
        tree = self.parse_product()
        while sign := self.accept_token("+", "-"):
            tree = (sign, tree, self.parse_product())
        return tree

    def parse_product(self):
        tree = self.parse_signed()
        while True:
            if self.accept_token("/"):
                tree = ("/", tree, self.parse_signed())
                assert not self.factor_follows(), "a/b c could be a/(bc)"
            elif self.accept_token(r"\cdot") or self.factor_follows():
                tree = ("*", tree, self.parse_signed())
            else:
                return tree

    def factor_follows(self):
        token = self.tokens[0]
        if token == "|":
            return not self.within_bars
        ends = ("", "+", "-", "/", ")", "}", ",", "<", ">", r"\le", r"\ge", r"\cdot")
        return token not in ends and not token.startswith((r"\text", r"\r"))

    def parse_signed(self):
        if self.accept_token("-"):
            return ("neg", self.parse_signed())
        tree = self.parse_atom()
        if self.accept_token("^"):
            return ("^", tree, self.parse_group())
        return tree

    def parse_group(self):
        assert self.accept_token("{")
        return self.parse_until("}")

    def parse_atom(self):
        token = self.tokens.pop(0)
        if token in SYMBOLS:
            assert self.tokens[0] != "(", "a name before a parenthesis could be a function"
            return SYMBOLS[token]
        if token[0].isdigit():
            return Fraction(token)
        if token == "{":
            assert self.tokens[0].startswith(r"\sqrt"), "braces do not show"
            return self.parse_until("}")
        if token == "(":
            return self.parse_parenthesis()
        if token in CLOSING:
            function, closing = CLOSING[token]
            outer = self.within_bars
            assert not (outer and token == "|"), "nested bars pair off in several ways"
            self.within_bars = outer or token == "|"
            inside = self.parse_until(closing)
            self.within_bars = outer
            return (function, inside)
        if token == r"\frac":
            return ("/", self.parse_group(), self.parse_group())
        if token.startswith(r"\sqrt"):
            return ("cbrt" if "3" in token else "sqrt", self.parse_group())
        function = re.sub(r"operatorname|[\\{}_]", "", token).replace("arc", "a")
        assert self.accept_token("(")
        arguments = [self.parse_sum()]
        while self.accept_token(","):
            arguments.append(self.parse_sum())
        assert self.accept_token(")")
        return (function, *arguments)

    def parse_parenthesis(self):
        tree = self.parse_sum()
        if self.accept_token(r"\text{ if }"):
            left = self.parse_sum()
            sign = self.tokens.pop(0).replace(r"\le", "<=").replace(r"\ge", ">=")
            right = self.parse_until(r"\text{, else }")
            tree = (sign, left, right, tree, self.parse_sum())
        assert self.accept_token(")")
        return tree


@given(generate_trees(), st.booleans())
@example(("abs", ("*", ("*", "x", ("abs", "a")), "b")), True)
@example(("*", ("*", ("abs", "x"), "a"), ("abs", "b")), True)
@example(("+", "x1", ("*", "3", "x_1")), True)
@example(("*", ("/", "a", "b"), "x"), False)
def test_a_typeset_formula_round_trips(tree, stacked):
    tex = typeset_formula(format_tree(tree), NAMES, stacked=stacked)
    assert tex.isascii()
    assert normalize_tree(LatexParser(tex).parse_until("")) == normalize_tree(tree), tex


PARTS = ["x", "e", "é", "ℯ", "θ", "ϑ", "theta", "pi", "π", "ж", "о", "o", "_", "1", "₁", "0", "[1]"]


@given(st.sets(st.lists(st.sampled_from(PARTS), min_size=1, max_size=3).map("".join), max_size=40))
@example({"x1", "x_1", "x₁", "x[1]", "θ", "theta", "ϑ", "π", "ℯ"})
def test_distinct_names_have_distinct_latex(declared):
    declared = {name for name in declared if name != "pi"}
    forms = typeset.format_names(declared)
    printed = [typeset_formula(name, forms, stacked=True) for name in {"pi", "e"} - declared]
    printed += forms.values()
    # Braces show only where they group a subscript or end a change of type.
    seen = [re.sub(r"^\{(.*)\}$", r"\1", form) for form in printed]
    assert len(set(seen)) == len(seen)
    assert "".join(seen).isascii()


@pytest.mark.parametrize(
    ("plain", "stacked", "flat"),
    [
        ("1 + b - a*x^2", r"1 + b - a\,x^{2}", None),
        ("2*3*x", r"2 \cdot 3\,x", None),
        ("a/b*x", r"\frac{a}{b}\,x", r"a/b \cdot x"),
        ("a/b/x", r"\frac{\left(\frac{a}{b}\right)}{x}", "a/b/x"),
        ("ab*a*b", r"\mathrm{ab} \cdot a \cdot b", None),
        ("-x**2^(1/3)", "{-}x^{2^{1/3}}", None),
        ("1e-3^x + .5", r"(1 \cdot 10^{-3})^{x} + 0.5", None),
        ("min(abs(y₂), atan(pi))", r"\min(\lvert {y_{2}}\rvert , \arctan({\pi}))", None),
    ],
)
def test_formulas_use_conventional_notation(plain, stacked, flat):
    assert typeset_formula(plain, NAMES, stacked=True) == stacked
    assert typeset_formula(plain, NAMES, stacked=False) == (flat or stacked)


@pytest.mark.parametrize("plain", ["a % b", "a < b", "unknown", "sin(a", "where(a, b, x)", ""])
def test_unknown_notation_is_never_dropped(plain):
    with pytest.raises(UnknownNotation):
        typeset_formula(plain, NAMES, stacked=True)


def test_the_ends_of_an_angle_are_multiples_of_pi():
    assert (
        typeset.format_box([["-pi", "1/2*pi"], ["0", "2*pi"]])
        == r"[-\pi, (1/2)\pi] \times [0, 2\pi]"
    )
