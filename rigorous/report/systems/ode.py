"""A differential equation that defines no map."""

from typing import override

from rigorous.report.aliases import Rows
from rigorous.report.base import ClaimReport, Illustration
from rigorous.report.formulas import UnknownNotation
from rigorous.report.notation import Notation
from rigorous.report.systems.flow import FlowReport


class OdeReport(FlowReport):
    """Its claims are about the equation itself, so they need no interpretation."""

    template = "systems/ode.html"

    @override
    def format_headline(self, claims: ClaimReport) -> str:
        return claims.format_headline()

    @override
    def describe_consequences(self, claims: ClaimReport, notation: Notation) -> list[str]:
        return []

    @override
    def summarize_evidence(self) -> Rows:
        return []

    @override
    def format_latex(self) -> list[str] | None:
        try:
            lines = self._format_equation_latex() + self.format_definitions_latex()
        except UnknownNotation:
            return None
        if "time" in self.system:
            lines.append(f"The time is ${self.names[self.system['time']]}$.")
        return lines + self.format_parameters_latex() + self.format_periodic_latex()

    @override
    def create_illustrations(self) -> list[Illustration]:
        return []
