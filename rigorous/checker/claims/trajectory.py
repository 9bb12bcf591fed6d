"""Section 7: the claim that the solution of an initial value problem ends in a box."""

from typing import Any, cast

from ..kernel.kinds import Claim, Paragraph
from ..kernel.theorem import format_box, make_paragraph, truncate_conclusions
from ..systems.flow_map import FlowSystem


class TrajectoryClaim(Claim):
    def state_conclusions(self, claims: list[Any]) -> list[list[Paragraph]]:
        # Its only proof accepts no other system.
        flow = cast(FlowSystem, self.system).value
        return truncate_conclusions([_state_trajectory(c, flow) for c in claims], "trajectory")


def _state_trajectory(claim: Any, flow: Any) -> list[Paragraph]:
    variables = flow["variables"]
    pairs = zip(variables, claim["start"], strict=True)
    start = ", ".join(f"{name} = {' '.join(text.split())}" for name, text in pairs)
    duration = " ".join(claim["duration"].split())
    text = f"The solution with {start} at the time 0 exists until the time {duration}, and then has"
    sides = zip(variables, claim["box"], strict=True)
    paragraphs = [make_paragraph(text, [f"{name} in {format_box([side])}" for name, side in sides])]
    if flow["periodic"]:
        paragraphs.append(make_paragraph("These values are not reduced by any period."))
    return paragraphs


REGISTRY_ENTRIES = {
    "claim": {"trajectory": TrajectoryClaim},
    "shape": {"trajectory": "kind:string start:string*n duration:string box:box"},
}
