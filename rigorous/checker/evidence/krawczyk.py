"""Section 6: the proof that is one periodic orbit, by the Krawczyk test."""

from typing import Any

from ..kernel.kinds import MAX_VARIABLES, Box, Proof, System
from ..kernel.limits import locate_errors
from ..orbits.constraints import ShootingConstraints
from ..orbits.cycles import VerifiedCycle
from ..orbits.distinctness import require_distinct_orbits


class KrawczykProof(Proof):
    """The number of points of `cycle` is its least period."""

    max_dimension = MAX_VARIABLES

    def __init__(self, value: Any, system: System, parameters: Box) -> None:
        self.system = system
        self.constraints = ShootingConstraints(
            system, parameters, value["bits"], value["matrix_bits"]
        )
        with locate_errors("the orbit", "existence"):
            self.cycle = VerifiedCycle(value["orbit"], self.constraints)
        require_distinct_orbits(
            {0: self.cycle.krawczyk_boxes}, self.constraints.periods, "orbit", least_period=True
        )
        self.margins = dict.fromkeys(("existence", "contraction", "apart"))


REGISTRY_ENTRIES = {
    "proof": {"krawczyk": KrawczykProof},
    "shape": {"krawczyk": "kind:string parameters:ranges bits:count matrix_bits:count orbit:cycle"},
}
