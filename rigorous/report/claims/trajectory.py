"""The solution of an initial value problem at its final time. The box is never rounded."""

from typing import override

from rigorous.report import typeset
from rigorous.report.aliases import Json
from rigorous.report.base import ClaimReport
from rigorous.report.formulas import UnknownNotation
from rigorous.report.notation import LATEX

_MAX_DURATION_LENGTH = 24


class TrajectoryReport(ClaimReport):
    priority = 10
    template = "claims/trajectory.html"

    @override
    def format_headline(self) -> str:
        if len(self.claims) > 1:
            return f"Enclosures of {len(self.claims):,} solutions"
        duration = self.claims[0]["duration"]
        time = f"the time {duration}" if len(duration) <= _MAX_DURATION_LENGTH else "its final time"
        return f"An enclosure of the solution at {time}"

    @override
    def format_latex(self) -> list[str] | None:
        try:
            statements = list(map(self._format_claim_latex, self.claims))
        except UnknownNotation:
            return None
        return typeset.truncate_statements(statements, self.kind)

    def _format_claim_latex(self, claim: Json) -> str:
        system, names = self.restricted_system, self.result.system.names
        variables = system["variables"]
        pairs = zip(variables, claim["start"], strict=True)
        start = ", ".join(LATEX.format_equation(name, value, names) for name, value in pairs)
        sides = zip(variables, claim["box"], strict=True)
        rows = [rf"${names[name]} \in {typeset.format_box([side])}$" for name, side in sides]
        block = typeset.format_block(rows, "variables", max_count=len(rows))
        statement = (
            f"the solution with {start} at the time $0$ exists until the time "
            f"{LATEX.format_formula(claim['duration'], names)}, and then has{block}"
        )
        remark = "\nThese values are not reduced by any period." if system["periodic"] else ""
        return statement + remark
