"""Section 7: a periodic orbit from the Krawczyk test."""

from typing import Any

from ..evidence.krawczyk import KrawczykProof
from ..kernel.kinds import SupportResult
from ..kernel.limits import require
from ..kernel.syntax import read_box


def check_orbit_by_krawczyk(claim: Any, support: Any, proof: KrawczykProof) -> SupportResult:
    """Check the period and the boxes of `claim` against the orbit of `proof`."""
    require("time" not in claim, "syntax", "only a flow has a time")
    period = proof.cycle.period
    require(
        claim["period"] == period, "least-period", f"the orbit of its proof has period {period}"
    )
    proof.cycle.require_inside(list(map(read_box, claim["boxes"])))
    return SupportResult({"box": None})


REGISTRY_ENTRIES = {
    "support": {"periodic-orbit by krawczyk": check_orbit_by_krawczyk},
    "shape": {"periodic-orbit by krawczyk": "proof:index"},
}
