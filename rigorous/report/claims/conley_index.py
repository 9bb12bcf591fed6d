"""The Conley index of an isolated invariant set."""

import re
from typing import override

from rigorous.report import typeset
from rigorous.report.aliases import Json, StringBox
from rigorous.report.base import ClaimReport
from rigorous.report.rounding import round_box_outward

_POWER = re.compile(r"\^([0-9]+)")


class ConleyIndexReport(ClaimReport):
    priority = 10
    template = "claims/conley_index.html"

    @override
    def format_headline(self) -> str:
        if any(claim["nontrivial"] for claim in self.claims):
            return "An isolated invariant set with non-trivial Conley index"
        return "An isolated invariant set, perhaps empty, with trivial Conley index"

    @override
    def format_latex(self) -> list[str]:
        statements = []
        for claim in self.claims:
            within = typeset.format_boxes([round_box_outward(claim["box"])])
            statements.append(
                f"there is an isolated invariant set within{within}\n"
                f"that has {format_index_latex(claim)}."
            )
        return typeset.truncate_statements(statements, self.kind)

    @override
    def get_box_transitions(self, claim: Json) -> list[tuple[StringBox, StringBox]]:
        return [(claim["box"], claim["box"])]


def format_index_latex(fields: Json) -> str:
    """Return the index in `fields` as a LaTeX phrase that follows "has".

    Polynomials use the indeterminate t, because x is usually a state variable.
    """
    degrees = []
    for degree, factors in enumerate(fields["invariant_factors"]):
        if factors:
            raised = [_POWER.sub(r"^{\1}", factor) for factor in factors]
            items = ", ".join(f"${factor.replace('x', 't')}$" for factor in raised)
            degrees.append(f"{items} in degree~{degree}")
    if not degrees:
        return f"trivial Conley index over ${typeset.Z2}$, so it may be empty"
    return (
        f"Conley index over ${typeset.Z2}$ with Betti numbers ${tuple(fields['betti'])}$ and "
        f"invariant factors {'; '.join(degrees)}, so it is not empty"
    )
