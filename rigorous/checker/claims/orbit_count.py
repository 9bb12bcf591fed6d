"""Section 7: the claim of the exact number of orbits of one least period in a box."""

from typing import Any

from ..kernel.kinds import Claim, Paragraph
from ..kernel.theorem import format_box, make_paragraph


class OrbitCountClaim(Claim):
    uses_domain = True

    def state_conclusions(self, claims: list[Any]) -> list[list[Paragraph]]:
        by_box: dict[str, list[str]] = {}
        for claim in claims:
            count = f"least period {claim['period']}: {claim['count']:,}"
            by_box.setdefault(format_box(claim["box"]), []).append(count)
        opening = "The exact numbers of periodic orbits that lie wholly in"
        caveat = make_paragraph(f"An orbit of {self.map_name} that leaves that box is not counted.")
        return [
            [make_paragraph(f"{opening} {box} are:", counts), caveat]
            for box, counts in by_box.items()
        ]


REGISTRY_ENTRIES = {
    "claim": {"orbit-count": OrbitCountClaim},
    "shape": {"orbit-count": "kind:string period:count box:box count:index"},
}
