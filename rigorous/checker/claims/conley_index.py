"""Section 7: the claim of an isolated invariant set with a given Conley index."""

from typing import Any

from ..kernel.kinds import Claim, Paragraph
from ..kernel.theorem import format_box, make_paragraph, truncate_conclusions, truncate_items


class ConleyIndexClaim(Claim):
    def state_conclusions(self, claims: list[Any]) -> list[list[Paragraph]]:
        return truncate_conclusions(list(map(_state_index, claims)), "conley-index")


def _state_index(claim: Any) -> list[Paragraph]:
    subject = f"There is an isolated invariant set within {format_box(claim['box'])}"
    return [
        make_paragraph(f"{subject} that has {format_conley_index(claim)}."),
        make_paragraph("It need not be all that is invariant in that box."),
    ]


def format_conley_index(stated: dict[str, Any]) -> str:
    """Describe the Conley index `stated` for the theorem."""
    if not any(stated["betti"]):
        return "trivial Conley index over Z2, so it may be empty"
    degrees = [
        f"{', '.join(truncate_items(factors, 'factors'))} in degree {k}"
        for k, factors in enumerate(stated["invariant_factors"])
        if factors
    ]
    index = f"Betti numbers {tuple(stated['betti'])} and invariant factors {'; '.join(degrees)}"
    return f"Conley index over Z2 with {index}, so it is not empty"


REGISTRY_ENTRIES = {
    "claim": {"conley-index": ConleyIndexClaim},
    "shape": {
        "conley-index": (
            "kind:string box:box betti:integer*n+1 nontrivial:true|false "
            "invariant_factors:string**n+1"
        )
    },
}
