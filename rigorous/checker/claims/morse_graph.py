"""Section 7: the claim of a Morse decomposition of the domain, or of a larger box."""

from typing import Any

from ..kernel.kinds import Claim, Paragraph
from ..kernel.theorem import format_box, make_paragraph, truncate_conclusions, truncate_items
from .conley_index import format_conley_index


class MorseGraphClaim(Claim):
    uses_domain = True

    def state_conclusions(self, claims: list[Any]) -> list[list[Paragraph]]:
        return truncate_conclusions(list(map(self._state_graph, claims)), "morse-graph")

    def _state_graph(self, claim: Any) -> list[Paragraph]:
        if "box" not in claim:
            return _state_decomposition("the domain", claim["sets"], claim["edges"])
        name = self.system.choose_symbol("B")
        caveat = (
            f"This claim is about the box {name} = {format_box(claim['box'])}, which is LARGER "
            f"than the domain. A set that is not empty in {name} need not meet the domain."
        )
        return [make_paragraph(caveat), *_state_decomposition(name, claim["sets"], claim["edges"])]


def _state_decomposition(box: str, sets: list[Any], edges: list[list[int]]) -> list[Paragraph]:
    if not sets:
        return [make_paragraph(f"No orbit stays in {box} for all time, forward and backward.")]
    is_nonempty = [node["betti"] is not None and any(node["betti"]) for node in sets]
    described = []
    for a in sorted(range(len(sets)), key=lambda a: not is_nonempty[a]):
        if sets[a]["betti"] is None:
            description = "no index is claimed, so it may be empty"
        else:
            description = format_conley_index(sets[a])
        described.append(f"M{a}, within {format_box(sets[a]['box'])}: {description}")
    arrows = ", ".join(truncate_items([f"M{a} -> M{b}" for a, b in edges], "edges")) or "none"
    opening = (
        f"The maximal invariant set of {box} has a Morse decomposition into these sets, "
        f"{sum(is_nonempty):,} of {len(sets):,} shown not to be empty:"
    )
    order = "Each of its full orbits lies in one set, or runs from one to another along a path of"
    return [
        make_paragraph(opening, truncate_items(described, "sets")),
        make_paragraph(f"{order} these edges: {arrows}."),
        make_paragraph("An edge is a possible connection, not a proved one."),
    ]


REGISTRY_ENTRIES = {
    "claim": {"morse-graph": MorseGraphClaim},
    "shape": {
        "node": "box:box betti:integer*n+1|null invariant_factors:string**n+1|null",
        "morse-graph": "kind:string box?:box edges:index*2* sets:node*",
    },
}
