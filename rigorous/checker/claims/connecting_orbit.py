"""Section 7: the claim of an orbit that runs from one invariant set to another."""

from typing import Any

from ..kernel.kinds import Claim, Paragraph
from ..kernel.theorem import make_paragraph, truncate_conclusions
from .periodic_orbit import state_visits


class ConnectingOrbitClaim(Claim):
    def state_conclusions(self, claims: list[Any]) -> list[list[Paragraph]]:
        conclusions = [_state_connection(claim, self.map_name) for claim in claims]
        return truncate_conclusions(conclusions, "connecting-orbit")


def _state_connection(claim: Any, map_name: str) -> list[Paragraph]:
    opening = (
        f"{map_name} has two disjoint compact invariant sets, and a full orbit that tends to the "
        "first in backward time and to the second in forward time."
    )
    paragraphs = [make_paragraph(opening)]
    for which, end in ("first", claim["from"]), ("second", claim["to"]):
        holds = f"The {which} holds an orbit of least period {end['period']}"
        paragraphs.append(state_visits(f"{holds}, and its orbits visit", end))
    return paragraphs


REGISTRY_ENTRIES = {
    "claim": {"connecting-orbit": ConnectingOrbitClaim},
    "shape": {"end": "period:count boxes:box*", "connecting-orbit": "kind:string from:end to:end"},
}
