"""Section 6: the proof that enumerates all orbits in the domain whose period divides `period`."""

from typing import Any

from ..kernel.kinds import Box, Proof, System
from ..kernel.limits import locate_errors, require
from ..orbits.constraints import ShootingConstraints
from ..orbits.cycles import VerifiedCycle
from ..orbits.distinctness import require_distinct_orbits
from ..orbits.exclusion import require_excluded

MAX_ENUMERATION_PERIOD = 1000


class OrbitEnumerationProof(Proof):
    """`cycles` are distinct orbits, each with its least period.

    They include every orbit that lies entirely in the domain and whose least period divides
    `period`.
    """

    def __init__(self, value: Any, system: System, parameters: Box) -> None:
        self.system = system
        self.period = value["period"]
        require(self.period <= MAX_ENUMERATION_PERIOD, "limit", "the period exceeds 1,000")
        constraints = self.constraints = ShootingConstraints(
            system, parameters, value["bits"], value["matrix_bits"]
        )
        self.cycles = []
        for k, orbit in enumerate(value["orbits"]):
            with locate_errors(f"orbit {k}", "existence"):
                self.cycles.append(VerifiedCycle(orbit, constraints))
        tight = {k: cycle.krawczyk_boxes for k, cycle in enumerate(self.cycles)}
        require_distinct_orbits(tight, constraints.periods, "orbit", least_period=True)
        # Every time step has the same box, so any cycle can be rotated to start at its leftmost
        # point.
        root = [constraints.round_box_outward(system.domain)] * self.period
        require_excluded(value["tree"], root, self.cycles, constraints, ordered=True)
        self.margins = {"exclusion": None}
        if self.cycles:
            self.margins |= dict.fromkeys(("existence", "contraction", "apart"))


REGISTRY_ENTRIES = {
    "proof": {"census": OrbitEnumerationProof},
    "shape": {
        "census": (
            "kind:string parameters:ranges bits:count matrix_bits:count period:count "
            "orbits:cycle* tree:integer*"
        )
    },
}
