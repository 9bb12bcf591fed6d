"""Section 13: the claims of one equilibrium with its eigenvalues, and of the number of them."""

from typing import Any

from ..kernel.kinds import Claim, Paragraph
from ..kernel.syntax import read_box
from ..kernel.theorem import format_box, format_complex_box, make_paragraph, truncate_conclusions


class EquilibriumClaim(Claim):
    def state_conclusions(self, claims: list[Any]) -> list[list[Paragraph]]:
        return truncate_conclusions(list(map(_state_equilibrium, claims)), "equilibrium")


class EquilibriumCountClaim(Claim):
    uses_domain = True

    def state_conclusions(self, claims: list[Any]) -> list[list[Paragraph]]:
        texts = (format_equilibrium_count(claim["count"]) for claim in claims)
        return [[make_paragraph(f"The closed domain has {text}.")] for text in texts]


def format_equilibrium_count(count: int) -> str:
    """Return a phrase such as "exactly 3 equilibria" for `count`."""
    return {0: "no equilibrium", 1: "exactly 1 equilibrium"}.get(
        count, f"exactly {count:,} equilibria"
    )


def classify_equilibrium(claim: Any) -> str:
    """Return "sink", "source", "saddle", "unstable" or "undecided" for the equilibrium `claim`."""
    if claim["unstable_dimension"] is None:
        real_parts = read_box([each["real"] for each in claim["eigenvalues"] or []])
        # Each rectangle contains an eigenvalue, whose real part is at least the lower bound.
        return "unstable" if any(low > 0 for low, _ in real_parts) else "undecided"
    types = {0: "sink", len(claim["box"]): "source"}
    return types.get(claim["unstable_dimension"], "saddle")


def describe_equilibrium_type(claim: Any) -> str:
    """Return a sentence on the stability of the equilibrium of `claim`."""
    kind = classify_equilibrium(claim)
    if kind == "undecided":
        return "Its stability is undecided."
    if kind == "unstable":
        return (
            "It is linearly unstable: an eigenvalue has positive real part. "
            "It is not claimed to be hyperbolic."
        )
    if kind == "sink":
        return "It is a hyperbolic sink, and so is asymptotically stable."
    return f"It is a hyperbolic {kind}, with unstable dimension {claim['unstable_dimension']}."


def _state_equilibrium(claim: Any) -> list[Paragraph]:
    paragraphs = [
        make_paragraph(f"There is exactly one equilibrium in {format_box(claim['box'])}."),
        make_paragraph(describe_equilibrium_type(claim)),
    ]
    if claim["eigenvalues"] is not None:
        text = "Its eigenvalues, counted with multiplicity, can be listed so as to lie in:"
        items = list(map(format_complex_box, claim["eigenvalues"]))
        paragraphs.append(make_paragraph(text, items))
    return paragraphs


REGISTRY_ENTRIES = {
    "claim": {"equilibrium": EquilibriumClaim, "equilibrium-count": EquilibriumCountClaim},
    "shape": {
        "eigenvalue": "real:number*2 imaginary:number*2",
        "equilibrium": (
            "kind:string box:box unstable_dimension:null|index eigenvalues:null|eigenvalue*n"
        ),
        "equilibrium-count": "kind:string count:index",
    },
}
