"""A map defined by formulas."""

from functools import cached_property
from typing import override

from rigorous.checker.systems.formula_map import FormulaSystem
from rigorous.report import typeset
from rigorous.report.formulas import UnknownNotation, typeset_formula
from rigorous.report.systems.formula_system import MAX_DISPLAY_WIDTH, FormulaReport

_MAX_DISPLAYED_COMPONENTS = 6
_TYPESET_KEYS = {"kind", "variables", "map", "parameters", "definitions", "domain", "periodic"}


class MapReport(FormulaReport):
    template = "systems/map.html"

    @cached_property
    def space(self) -> FormulaSystem:
        return FormulaSystem(self.system)

    @override
    def format_latex(self) -> list[str] | None:
        if not _TYPESET_KEYS.issuperset(self.system):
            return None
        try:
            lines = self._format_map_latex() + self.format_definitions_latex()
        except UnknownNotation:
            return None
        return lines + self.format_parameters_latex() + self.format_periodic_latex()

    def _format_map_latex(self) -> list[str]:
        """Set the components as a row, a column or inline text, depending on their lengths."""
        f = self.symbol
        variables = ", ".join(self.names[name] for name in self.system["variables"])
        widths = [len(text) for text in self.system["map"]]
        stacked = max(widths) <= MAX_DISPLAY_WIDTH and len(widths) <= _MAX_DISPLAYED_COMPONENTS
        parts = [typeset_formula(text, self.names, stacked=stacked) for text in self.system["map"]]
        if not stacked:
            return self._format_component_list(parts)
        if len(parts) == 1:
            return ["Let", rf"\[ {f}({variables}) = {parts[0]}. \]"]
        if sum(widths) <= MAX_DISPLAY_WIDTH - 10:
            row = r",\; ".join(parts)
            return ["Let", rf"\[ {f}({variables}) = \left( {row} \right). \]"]
        column = " \\\\[1.5ex]\n".join(rf"\displaystyle {part}" for part in parts)
        return ["Let", rf"\[ {f}({variables}) = \begin{{pmatrix}}", column, r"\end{pmatrix}. \]"]

    def _format_component_list(self, parts: list[str]) -> list[str]:
        """Set every component in `parts` as inline text, which may break across lines."""
        f = self.symbol
        variables = [self.names[name] for name in self.system["variables"]]
        subject, arguments = "the map", f"({', '.join(variables)})"
        if len(parts) > _MAX_DISPLAYED_COMPONENTS:
            subject, arguments = "the map of " + ", ".join(f"${name}$" for name in variables), ""
        indices = [str(m) if m < 10 else f"{{{m}}}" for m in range(1, len(parts) + 1)]
        rows = [f"${f}_{m}{arguments} = {part}$" for m, part in zip(indices, parts, strict=True)]
        block = typeset.format_block(rows, "components", len(rows))
        return [f"Let ${f}$ be {subject} with components{block}"]
