"""Inline numbers and formulas, for sentences that the HTML and LaTeX reports share."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from string.templatelib import Template
from typing import override

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rigorous.report import rounding, wording
from rigorous.report.aliases import Json
from rigorous.report.formulas import typeset_formula
from rigorous.report.rounding import round_to_digits

_MULTIPLIER_DIGITS = 10
ENVIRONMENT = Environment(
    loader=PackageLoader("rigorous.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
ENVIRONMENT.filters.update(
    format_count=wording.format_count,
    format_integer="{:,}".format,
    format_tuple=tuple,
    round_box_outward=rounding.round_box_outward,
    split_exponents=re.compile(r"([^^]+)(?:\^([0-9]+))?").findall,
    substitute_symbols=wording.substitute_symbols,
    truncate_list=wording.truncate_list,
)


def format_code(text: str) -> Markup:
    """Return `text` as an escaped HTML code element."""
    macros = vars(ENVIRONMENT.get_template("macros.html").module)
    element: Markup = macros["format_code"](text)
    return element


class Notation(ABC):
    """An output format. Combine its results with `render_sentence`: an f-string drops markup."""

    has_tables: bool
    """Whether the report lists the claims' numbers in tables."""
    empty_text: str
    """Its `join` method concatenates fragments, and for HTML escapes the plain ones."""

    @abstractmethod
    def format_numbers(self, text: str) -> str:
        """Format `text`, a number or interval that may contain exponents such as e-7."""

    @abstractmethod
    def format_formula(self, text: str, names: Mapping[str, str]) -> str:
        """Format the formula `text`. `names` maps each declared name to its LaTeX."""

    @abstractmethod
    def format_equation(self, left: str, right: str, names: Mapping[str, str]) -> str:
        """Format the equation `left` = `right`. `names` is as in `format_formula`."""

    def render_sentence(self, sentence: Template) -> str:
        """Concatenate the literal text and the interpolated values of `sentence`."""
        parts = [part if isinstance(part, str) else part.value for part in sentence]
        return self.empty_text.join(parts)

    def format_interval(self, endpoints: Sequence[str]) -> str:
        """Format the closed interval between two `endpoints`."""
        return self.format_numbers(f"[{endpoints[0]}, {endpoints[1]}]")

    def format_multiplier(self, multiplier: Json) -> str:
        """Format the complex rectangle that encloses `multiplier`, rounded outward."""
        real = self.format_interval(round_to_digits(multiplier["real"], _MULTIPLIER_DIGITS))
        imaginary = round_to_digits(multiplier["imaginary"], _MULTIPLIER_DIGITS)
        if imaginary == ["0", "0"]:
            return real
        unit = self.format_numbers("i")
        return self.render_sentence(t"{real} + {self.format_interval(imaginary)} {unit}")


class _HtmlNotation(Notation):
    has_tables = True
    empty_text = Markup()

    @override
    def format_numbers(self, text: str) -> str:
        return format_code(text.replace(", ", ",\N{NO-BREAK SPACE}"))

    @override
    def format_formula(self, text: str, names: Mapping[str, str]) -> str:
        return format_code(text)

    @override
    def format_equation(self, left: str, right: str, names: Mapping[str, str]) -> str:
        return format_code(f"{left} = {right}")


class _LatexNotation(Notation):
    has_tables = False
    empty_text = ""

    @override
    def format_numbers(self, text: str) -> str:
        return "$" + re.sub(r"e\+?(-?[0-9]+)", r" \\cdot 10^{\1}", text) + "$"

    @override
    def format_formula(self, text: str, names: Mapping[str, str]) -> str:
        return f"${typeset_formula(text, names, stacked=False)}$"

    @override
    def format_equation(self, left: str, right: str, names: Mapping[str, str]) -> str:
        sides = (typeset_formula(text, names, stacked=False) for text in (left, right))
        return f"${' = '.join(sides)}$"


HTML: Notation = _HtmlNotation()
LATEX: Notation = _LatexNotation()
