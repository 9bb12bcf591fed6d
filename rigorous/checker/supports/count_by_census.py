"""Section 7, **count**: the number of orbits of one least period in the domain, by enumeration."""

from typing import Any

from ..evidence.census import OrbitEnumerationProof
from ..kernel.kinds import SupportResult
from ..kernel.limits import charge_steps, require
from ..kernel.syntax import read_box


def check_count_by_enumeration(
    claim: Any, support: Any, proof: OrbitEnumerationProof
) -> SupportResult:
    """Check the orbit count of `claim` against the orbits that `proof` enumerates."""
    require(claim["period"] == proof.period, "count", "its period must be that of its proof")
    system = proof.system
    box = system.to_inner_box(read_box(claim["box"]))
    for (low, high), side, period in zip(box, system.domain, system.periods, strict=True):
        is_whole = high - low >= period if period else (low, high) == side
        require(is_whole, "count", "its box must be the domain")
    # In a periodic coordinate, every point is in the domain.
    bounded = [axis for axis, period in enumerate(system.periods) if period is None]
    inner = proof.constraints.round_box_inward(system.domain)
    outer = proof.constraints.round_box_outward(system.domain)
    count = 0
    for k, cycle in enumerate(proof.cycles):
        if cycle.period != proof.period:
            continue
        charge_steps(2 * cycle.period * len(bounded))
        sides = [(m, *point_box[m]) for point_box in cycle.krawczyk_boxes for m in bounded]
        if all(inner[m][0] <= low and high <= inner[m][1] for m, low, high in sides):
            count += 1
        else:
            leaves = any(high < outer[m][0] or outer[m][1] < low for m, low, high in sides)
            require(leaves, "count", f"orbit {k} may cross the boundary of the domain")
    require(claim["count"] == count, "count", f"its proof has {count} such orbits")
    return SupportResult({"count": None})


REGISTRY_ENTRIES = {
    "support": {"orbit-count by census": check_count_by_enumeration},
    "shape": {"orbit-count by census": "proof:index"},
    "meaning": {
        "count": "Each listed orbit lies wholly in the box or leaves it, and so many lie in it."
    },
}
