"""Normalise a system's formulas to the certificate's grammar, and sort its definitions."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rigorous.core.errors import InputError
from rigorous.core.exact import Interval, format_number
from rigorous.numerics import domain
from rigorous.numerics.formula import symbolic, tree
from rigorous.numerics.formula.parser import convert_to_certificate_grammar, parse_formula
from rigorous.numerics.formula.program import Definitions
from rigorous.numerics.formula.wrapping import Formulas
from rigorous.problem.dependency_order import sort_definitions
from rigorous.problem.function_definitions import FunctionDefinition, parse_functions

MAX_DEFINITIONS = 1000


class Declarations:
    """The names that a system declares, with its definitions in dependency order.

    Definitions with arguments are expanded where they are called, so no formula retains them.
    """

    def __init__(
        self,
        variables: tuple[str, ...],
        parameters: Mapping[str, Interval],
        definitions: Mapping[str, str | FunctionDefinition],
    ) -> None:
        if len(definitions) > MAX_DEFINITIONS:
            raise InputError(f"[system] has more than the limit of {MAX_DEFINITIONS} definitions")
        self.variables, self.parameters, self.definitions = variables, parameters, definitions
        texts = {name: text for name, text in definitions.items() if isinstance(text, str)}
        functions = {name: each for name, each in definitions.items() if not isinstance(each, str)}
        self.names = dict.fromkeys([*variables, *parameters, *texts])
        self.functions = parse_functions(functions, self.names)
        self.texts = {name: self.normalise_formula(text) for name, text in texts.items()}
        dependencies = {name: self._find_definitions(text) for name, text in self.texts.items()}
        self.order = sort_definitions(dependencies)

    def normalise_formula(self, formula: str) -> str:
        """Return `formula` in the certificate's grammar, or raise InputError."""
        text = convert_to_certificate_grammar(formula, self.names, self.functions)
        for node in tree.walk_tree(parse_formula(formula, self.names, self.functions)):
            if node.kind == "call" and node.tokens[0] in self.names:
                raise InputError(
                    f"the formula {formula[:80]!r} needs the function {node.tokens[0]}, but the "
                    "system declares that name; rename it"
                )
        return text

    def _find_definitions(self, text: str) -> list[str]:
        used = tree.collect_names(parse_formula(text, self.names))
        return [name for name in self.texts if name in used]

    def list_constant_definitions(self) -> Definitions:
        """Return the definitions that depend on no variable and no parameter range."""
        varying = {name for name, (low, high) in self.parameters.items() if low < high}
        varying.update(self.variables)
        for name in self.order:
            if varying & tree.collect_names(parse_formula(self.texts[name], self.names)):
                varying.add(name)
        return tuple((name, self.texts[name]) for name in self.order if name not in varying)

    def make_constant_parser(self) -> domain.ConstantParser:
        """Return a parser of numbers, and of formulas in the declared constants and functions."""
        parse = domain.make_constant_parser(self.parameters, self.list_constant_definitions())

        def parse_constant(value: Any, location: str) -> domain.Constant:
            if self.functions and domain.is_formula(value):
                value = self.normalise_formula(symbolic.convert_to_formula(value, location))
            return parse(value, location)

        return parse_constant

    def list_constants(self) -> Definitions:
        """Return the single-valued parameters as definitions, and then the constant definitions."""
        intervals = self.parameters.items()
        fixed = [(name, format_number(low)) for name, (low, high) in intervals if low == high]
        return (*fixed, *self.list_constant_definitions())

    def find_used_names(self, formulas: Iterable[str]) -> set[str]:
        """Return the names that `formulas` use, directly or through definitions."""
        used = {
            name
            for text in formulas
            for name in tree.collect_names(parse_formula(text, self.names, self.functions))
        }
        for name in reversed(self.order):
            if name in used:
                used |= tree.collect_names(parse_formula(self.texts[name], self.names))
        return used

    def build_formulas(self, components: Sequence[str]) -> Formulas:
        """Return the map with `components`, and only the parameters and definitions it uses."""
        written = tuple(map(self.normalise_formula, components))
        used = self.find_used_names(written)
        parameters = {name: value for name, value in self.parameters.items() if name in used}
        definitions = tuple((name, self.texts[name]) for name in self.order if name in used)
        return Formulas(self.variables, parameters, definitions, written)
