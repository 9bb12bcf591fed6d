"""An orbit that connects two invariant sets, each containing a periodic orbit."""

from typing import override

from rigorous.report import typeset
from rigorous.report.aliases import Json, StringBox
from rigorous.report.base import ClaimReport
from rigorous.report.claims.periodic_orbit import pair_successive_boxes, round_orbit_boxes


class ConnectingOrbitReport(ClaimReport):
    priority = 30
    template = "claims/connecting_orbit.html"

    @override
    def format_headline(self) -> str:
        return "A connecting orbit between two invariant sets"

    @override
    def format_latex(self) -> list[str]:
        return typeset.truncate_statements(
            [self._format_statement(claim) for claim in self.claims], self.kind
        )

    def _format_statement(self, claim: Json) -> str:
        sentences = [
            f"${self.result.system.symbol}$ has two disjoint compact invariant sets, and a full "
            "orbit that tends to the first in backward time and to the second in forward time."
        ]
        for which, end in ("first", claim["from"]), ("second", claim["to"]):
            sentences.append(
                f"The {which} holds an orbit of least period {end['period']}, and its orbits "
                f"visit in turn{typeset.format_boxes(round_orbit_boxes(end))}"
            )
        return "\n".join(sentences)

    def list_endpoints(self) -> list[tuple[str, Json]]:
        """Return the role, "from" or "to", and the orbit at each end of each connection."""
        return [(role, claim[role]) for claim in self.claims for role in ("from", "to")]

    @override
    def get_box_transitions(self, claim: Json) -> list[tuple[StringBox, StringBox]]:
        return pair_successive_boxes(claim["from"]) + pair_successive_boxes(claim["to"])
