"""Sections 11 and 12: a claim about a flow's map by a nested proof, and its **time**."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ..kernel.kinds import KINDS, Box, Margins, Span, SupportResult, look_up_kind
from ..kernel.limits import require
from ..kernel.syntax import check_shape, read_box
from ..systems.flow_map import FlowSystem

ORBIT_KINDS = ("periodic-orbit", "unique-orbit")
TIMED_KINDS = (*ORBIT_KINDS, "homoclinic-orbit")  # Their `boxes` hold a periodic orbit.


def check_inner_support(
    claim: Any, support: Any, proof: Any, enclose_time: Callable[[Box], Span]
) -> SupportResult:
    """Check `claim` without its time fields against the nested proof, and then an orbit's period.

    `enclose_time` bounds the return time at those points of a box at which `proof` has bounds.
    """
    support_kind = f"{claim['kind']} by {proof.inner_kind}"
    require(support_kind in KINDS["support"], "syntax", "the nested proof is of the wrong kind")
    require("proof" not in support["support"], "syntax", "the nested support names a proof")
    inner_support = {"proof": support["proof"], **support["support"]}
    check_shape(inner_support, support_kind, "its support", len(proof.system.periods))
    untimed = {key: claim[key] for key in claim if key not in ("time", "per_time")}
    finding: SupportResult = look_up_kind("support", support_kind)(
        untimed, inner_support, proof.inner
    )
    if claim["kind"] in TIMED_KINDS:
        needs_time = proof.system.section is not None
        require(("time" in claim) == needs_time, "syntax", "only an orbit of a section has a time")
    if "time" in claim:
        # Each point of the orbit lies in its box, and where the map has bounds.
        shortest = longest = Fraction(0)
        for box in claim["boxes"]:
            low, high = enclose_time(proof.system.to_outer_box(read_box(box)))
            shortest += low
            longest += high
        [(low, high)] = read_box([claim["time"]])
        is_inside = low <= shortest and longest <= high
        require(is_inside, "time", "the period may be outside its interval")
        finding.margins["time"] = None
    return finding


def check_entropy_per_time(claim: Any, max_return_time: Fraction) -> Margins:
    """Check `per_time` of `claim`. No return in its invariant set exceeds `max_return_time`."""
    longest = Fraction(claim["per_time"]["longest_return"])
    require(max_return_time <= longest, "time", "longest_return is too small")
    follows = Fraction(claim["per_time"]["lower_bound"]) * longest <= Fraction(claim["lower_bound"])
    require(follows, "time", "per_time.lower_bound * longest_return exceeds lower_bound")
    return {"time": None}


def _state_entropy_per_time(claim: Any, system: FlowSystem) -> list[str]:
    longest, rate = claim["per_time"]["longest_return"], claim["per_time"]["lower_bound"]
    space = ""
    if "time" in system.value:
        space = f" in the extended phase space, where {system.value['time']} is modulo its period"
    return [
        f"That is for each iterate, which there takes a time of at most {longest}.",
        f"The solutions through that set form a compact invariant set of the flow{space}.",
        f"On it the flow has topological entropy at least {rate} for each unit of time.",
    ]


REGISTRY_ENTRIES = {
    "text": {"per_time": _state_entropy_per_time},
    "shape": {"per-time": "longest_return:positive lower_bound:positive"},
    "meaning": {"time": "The times of return are within the bounds that are stated."},
}
