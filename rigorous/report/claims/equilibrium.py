"""Equilibria with their eigenvalues, and their number in the domain. No box is rounded."""

from functools import partial
from typing import override

import numpy as np

from rigorous.checker.claims.equilibrium import (
    classify_equilibrium,
    describe_equilibrium_type,
    format_equilibrium_count,
)
from rigorous.report import typeset
from rigorous.report.aliases import Json
from rigorous.report.arrays import to_floats
from rigorous.report.base import ClaimReport, Illustration
from rigorous.report.notation import LATEX
from rigorous.report.plotting.equilibria import draw_eigenvalues, draw_equilibria
from rigorous.report.plotting.layout import Panel
from rigorous.report.plotting.view import Coordinates

_MAX_PLANES = 2


class EquilibriumReport(ClaimReport):
    priority = 20
    template = "claims/equilibrium.html"
    classify_equilibrium = staticmethod(classify_equilibrium)

    @override
    def format_headline(self) -> str:
        if len(self.claims) == 1:
            return "An equilibrium; there may be others"
        return f"{len(self.claims):,} boxes with one equilibrium each; there may be others"

    @override
    def format_latex(self) -> list[str]:
        statements = list(map(_format_equilibrium_latex, self.claims))
        return typeset.truncate_statements(statements, self.kind)

    @override
    def create_illustrations(self, coordinates: Coordinates) -> list[Illustration]:
        points = to_floats([claim["box"] for claim in self.claims]).mean(axis=2)
        types = list(map(classify_equilibrium, self.claims))
        # A coordinate that is the same at every equilibrium needs a non-zero axis range.
        magnitudes = np.abs(points).max(axis=0)
        margins = np.where(np.ptp(points, axis=0) > 1e-9 * magnitudes, 0, magnitudes / 2)
        view = coordinates.fit_view(points, np.where(magnitudes > 0, margins, 1))
        panels: list[Panel] = [
            partial(draw_equilibria, points=points, types=types, view=view.select_plane(plane))
            for plane in coordinates.planes[:_MAX_PLANES]
        ]
        rectangles = [
            ([eigenvalue["real"], eigenvalue["imaginary"]], kind)
            for claim, kind in zip(self.claims, types, strict=True)
            for eigenvalue in claim["eigenvalues"] or []
        ]
        if rectangles:
            eigenvalues = to_floats([rectangle for rectangle, _ in rectangles]).mean(axis=2)
            owners = [kind for _, kind in rectangles]
            panels.append(partial(draw_eigenvalues, eigenvalues=eigenvalues, types=owners))
        caption = "Each marker is the midpoint of an enclosure."
        if coordinates.n > 2:
            caption += " The equilibria are projected onto coordinate planes."
        return [Illustration("The equilibria", caption, panels, len(panels))]


class EquilibriumCountReport(ClaimReport):
    priority = 24

    @override
    def format_headline(self) -> str:
        return f"{format_equilibrium_count(self.claims[0]['count']).capitalize()} in the domain"

    @override
    def format_latex(self) -> list[str]:
        domain = typeset.format_boxes([self.restricted_system["domain"]])
        return [f"the domain{domain}\nhas {format_equilibrium_count(self.claims[0]['count'])}."]


def _format_equilibrium_latex(claim: Json) -> str:
    box = typeset.format_boxes([claim["box"]])
    statement = f"there is exactly one equilibrium in{box}\n{describe_equilibrium_type(claim)}"
    if claim["eigenvalues"] is None:
        return statement
    rows = list(map(LATEX.format_multiplier, claim["eigenvalues"]))
    block = typeset.format_block(rows, "eigenvalues")
    return f"{statement} Its eigenvalues can be listed so as to lie in{block}"
