"""A differential equation with its Poincaré map or time-step map."""

from fractions import Fraction
from functools import cached_property
from typing import override

from rigorous.checker.kernel.theorem import list_conventions
from rigorous.checker.systems.flow_map import FlowSystem
from rigorous.checker.systems.formula_map import FormulaSystem
from rigorous.report import typeset
from rigorous.report.aliases import Rows
from rigorous.report.base import ClaimReport, Illustration
from rigorous.report.flows.atlas_summary import summarize_atlases
from rigorous.report.flows.integration_summary import summarize_integrations
from rigorous.report.flows.interpretation import FlowInterpretation, create_interpretation
from rigorous.report.flows.phase_portraits import illustrate_phase_space
from rigorous.report.formulas import UnknownNotation, typeset_formula
from rigorous.report.notation import LATEX, Notation
from rigorous.report.systems.formula_system import MAX_DISPLAY_WIDTH, FormulaReport


class FlowReport(FormulaReport):
    template = "systems/flow.html"

    @cached_property
    def _checker_system(self) -> FlowSystem:
        return FlowSystem(self.system)

    @cached_property
    def space(self) -> FormulaSystem:
        return self._checker_system.space

    @cached_property
    def _meaning(self) -> FlowInterpretation:
        return create_interpretation(self.system, self.names)

    @override
    def format_headline(self, claims: ClaimReport) -> str:
        return self._meaning.format_headline(claims)

    @override
    def describe_consequences(self, claims: ClaimReport, notation: Notation) -> list[str]:
        return self._meaning.describe_consequences(claims, notation)

    @override
    def summarize_evidence(self) -> Rows:
        proofs = self.result.certificate["proofs"]
        rows: Rows = []
        if atlases := [proof for proof in proofs if proof["kind"] == "atlas"]:
            rows += summarize_atlases(atlases, "section" in self.system)
        if integrations := [proof for proof in proofs if proof["kind"] == "integration"]:
            rows += summarize_integrations(integrations)
        return rows

    @override
    def format_latex(self) -> list[str] | None:
        point = ", ".join(self.names[name] for name in self.space.value["variables"])
        try:
            lines = (
                self._format_equation_latex()
                + self.format_definitions_latex()
                + self.format_parameters_latex()
            )
            lines.append(f"Let ${self.symbol}({point})$ be {self.describe_map(LATEX)}")
            lines += self._format_section_period_latex()
        except UnknownNotation:
            return None
        conventions = list_conventions(self.result.verdict.hypotheses)
        return lines + self.format_periodic_latex() + list(map(typeset.escape_text, conventions))

    def _format_section_period_latex(self) -> list[str]:
        """State the period of the variable that the section eliminates, if it has one."""
        section = self.system.get("section", {})
        if "period" not in section:
            return []
        name = self.system["variables"][self._checker_system.eliminated_axis]
        period = LATEX.format_formula(section["period"], self.names)
        return [f"The variable ${self.names[name]}$ wraps, with the period {period}."]

    def _format_equation_latex(self) -> list[str]:
        """Return one equation per variable: displayed, or inline if any is long."""
        if "hamiltonian" in self.system:
            return [f"Consider {self.describe_hamiltonian(LATEX)}"]
        stacked = max(map(len, self.system["flow"])) <= MAX_DISPLAY_WIDTH
        sides = [
            (f"{self.names[name]}'", typeset_formula(text, self.names, stacked=stacked))
            for name, text in zip(self.system["variables"], self.system["flow"], strict=True)
        ]
        opening = "Consider the differential equation"
        if not stacked:
            rows = [f"${left} = {right}$" for left, right in sides]
            return [opening + typeset.format_block(rows, "components")]
        column = ", \\\\\n".join(f"{left} &= {right}" for left, right in sides)
        return [opening, r"\begin{align*}", column + ".", r"\end{align*}"]

    def describe_hamiltonian(self, notation: Notation) -> str:
        """Return the Hamiltonian and its conjugate variables in `notation`, as a phrase."""
        symbol, names = self._hamiltonian_names
        equation = notation.format_equation(symbol, self.system["hamiltonian"], names)
        variables = [notation.format_formula(name, names) for name in self.system["variables"]]
        count = len(variables) // 2
        separator = notation.render_sentence(t", ")
        positions, momenta = separator.join(variables[:count]), separator.join(variables[count:])
        return notation.render_sentence(
            t"Hamilton's equations for {equation}, with the positions {positions} and their "
            t"conjugate momenta {momenta}."
        )

    def _describe_energy_level(self, notation: Notation) -> str:
        momentum = self._checker_system.field.momentum
        if momentum is None:
            return notation.empty_text
        symbol, names = self._hamiltonian_names
        level = notation.format_equation(symbol, self.system["energy"], names)
        name = notation.format_formula(self.system["variables"][momentum.axis], names)
        return notation.render_sentence(
            t" It is restricted to the energy level {level}, on which {name} is the root that "
            t"gives a crossing in that direction."
        )

    @cached_property
    def _hamiltonian_names(self) -> tuple[str, dict[str, str]]:
        """The symbol of the Hamiltonian, and `names` with the LaTeX of that symbol too."""
        symbol = self._checker_system.choose_symbol("H")
        return symbol, self.names | typeset.format_names([symbol])

    def describe_map(self, notation: Notation) -> str:
        """Return the definition of the map in `notation`, as a phrase that follows "Let f be"."""
        if "section" in self.system:
            return self._describe_return_map(notation)
        step = notation.format_formula(self.system["step"], self.names)
        if "time" not in self.system:
            return notation.render_sentence(
                t"the map that follows the flow for the time {step}, wherever that exists."
            )
        start = notation.format_equation(self.system["time"], "0", self.names)
        return notation.render_sentence(
            t"the map that follows the flow from {start} to {step}, wherever that exists. "
            t"The field has that period in time, so each orbit of the map follows one solution."
        )

    def _describe_return_map(self, notation: Notation) -> str:
        section = self.system["section"]
        linear_form = _format_linear_form(section["normal"], self.system["variables"])
        plane = notation.format_equation(linear_form, section["offset"], self.names)
        if "period" in section:
            period = notation.format_formula(section["period"], self.names)
            plane = notation.render_sentence(t"{plane} (modulo {period})")
        height = notation.format_formula(linear_form, self.names)
        direction = "increasing" if section["direction"] == 1 else "decreasing"
        restriction = self._describe_energy_level(notation)
        return notation.render_sentence(
            t"the first return to the section {plane}, crossed with {height} {direction}, "
            t"wherever there is such a return.{restriction}"
        )

    @override
    def create_illustrations(self) -> list[Illustration]:

        return illustrate_phase_space(self.result, self.coordinates)


def _format_linear_form(normal: list[str], variables: list[str]) -> str:
    """Return the dot product of `normal` and `variables` as a formula."""
    text = ""
    for entry, name in zip(normal, variables, strict=True):
        if Fraction(entry):
            size = entry.removeprefix("-")
            factor = "" if Fraction(size) == 1 else f"({size})*" if "/" in size else f"{size}*"
            text += f" {'-' if Fraction(entry) < 0 else '+'} {factor}{name}"
    return text.removeprefix(" + ").strip()
