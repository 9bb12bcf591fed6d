"""Section 7: the claim of transversal homoclinic orbits, in a uniformly hyperbolic set."""

from typing import Any

from ..kernel.kinds import Claim, Paragraph
from ..kernel.theorem import format_box, make_paragraph, truncate_conclusions, truncate_items
from .periodic_orbit import state_time, state_visits


class HomoclinicOrbitClaim(Claim):
    def state_conclusions(self, claims: list[Any]) -> list[list[Paragraph]]:
        conclusions = [
            [*self._state_orbits(claim), *self._state_hyperbolic_set(claim)] for claim in claims
        ]
        return truncate_conclusions(conclusions, "homoclinic-orbit")

    def _state_orbits(self, claim: Any) -> list[Paragraph]:
        if claim["period"] == 1:
            box = format_box(claim["boxes"][0])
            opening = make_paragraph(f"{self.map_name} has a hyperbolic fixed point in {box}.")
            limit = "that fixed point"
        else:
            orbit = f"a hyperbolic orbit of least period {claim['period']}"
            opening = state_visits(f"{self.map_name} has {orbit} that visits", claim)
            limit = "that periodic orbit"
        homoclinic = (
            f"A transversal homoclinic orbit of {self.map_name}, which is not periodic and tends "
            f"to {limit} in both forward and backward time, passes through"
        )
        boxes = [format_box(loop["box"]) for loop in claim["loops"]]
        if len(boxes) == 1:
            passage = make_paragraph(f"{homoclinic} {boxes[0]}.")
        else:
            passage = make_paragraph(f"{homoclinic} each of:", truncate_items(boxes, "boxes"))
        return [opening, *state_time(claim), passage]

    def _state_hyperbolic_set(self, claim: Any) -> list[Paragraph]:
        # For a flow, the preceding sentences also mention a closed orbit, which leaves the section.
        subject = f"These orbits of {self.map_name}"
        location = f"{subject} lie in a compact invariant set in {format_box(claim['region'])}."
        return list(map(make_paragraph, [location, *describe_symbolic_dynamics(claim)]))


def describe_symbolic_dynamics(claim: Any) -> list[str]:
    """Return the sentences on the hyperbolicity and the coding of the invariant set of `claim`."""
    lengths = [claim["period"], *(loop["length"] for loop in claim["loops"])]
    *others, last = map(str, lengths)
    return [
        "That set is uniformly hyperbolic along its full orbits, with unstable dimension "
        f"{claim['unstable_dimension']}.",
        "The shift on those orbits is conjugate to the shift on the two-sided paths of a graph: "
        f"{len(lengths):,} cycles that share one vertex, of lengths {', '.join(others)} "
        f"and {last}.",
    ]


REGISTRY_ENTRIES = {
    "claim": {"homoclinic-orbit": HomoclinicOrbitClaim},
    "shape": {
        "homoclinic-loop": "length:count box:box",
        "homoclinic-orbit": (
            "kind:string period:count boxes:box* unstable_dimension:count loops:homoclinic-loop* "
            "region:box time?:number*2"
        ),
    },
}
