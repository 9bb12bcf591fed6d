"""Transversal homoclinic orbits to a periodic orbit, in a uniformly hyperbolic set."""

from typing import override

from rigorous.checker.claims.homoclinic_orbit import describe_symbolic_dynamics
from rigorous.report import typeset
from rigorous.report.aliases import Json, StringBox
from rigorous.report.base import ClaimReport
from rigorous.report.claims.periodic_orbit import pair_successive_boxes, round_orbit_boxes
from rigorous.report.rounding import round_box_outward


class HomoclinicOrbitReport(ClaimReport):
    priority = 55
    template = "claims/homoclinic_orbit.html"

    @override
    def format_headline(self) -> str:
        return "A transversal homoclinic orbit, in a chaotic hyperbolic set"

    @override
    def format_latex(self) -> list[str]:
        statements = [self._format_statement(claim) for claim in self.claims]
        return typeset.truncate_statements(statements, self.kind)

    def _format_statement(self, claim: Json) -> str:
        loop_boxes = [round_box_outward(loop["box"]) for loop in claim["loops"]]
        return (
            f"${self.result.system.symbol}$ has a hyperbolic orbit of least period "
            f"{claim['period']} that visits in turn{typeset.format_boxes(round_orbit_boxes(claim))}"
            "\nA transversal homoclinic orbit, which is not periodic and tends to that orbit in "
            "both forward and backward time, passes through each box of this list:"
            f"{typeset.format_boxes(loop_boxes)}\nThese orbits lie in a compact invariant set in"
            f"{typeset.format_boxes([round_box_outward(claim['region'])])}\n"
            + self.describe_hyperbolic_set(claim)
        )

    def describe_hyperbolic_set(self, claim: Json) -> str:
        """Return the checker's sentences on the hyperbolicity and the coding in `claim`."""
        return " ".join(describe_symbolic_dynamics(claim))

    @override
    def get_box_transitions(self, claim: Json) -> list[tuple[StringBox, StringBox]]:
        return pair_successive_boxes(claim)
