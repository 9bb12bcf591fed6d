"""Section 11: the proof that is an atlas of a flow's map, and any other proof about that map."""

from copy import copy
from typing import Any

from ..flows.atlas import FLOW_CONDITIONS, Atlas
from ..kernel.kinds import Box, Proof, System, look_up_kind
from ..systems.flow_map import FlowSystem, check_outer_proof


class AtlasProof(Proof):
    """`inner` is the nested proof, of kind `inner_kind`.

    Every point at which it evaluated the map lies in a model of `atlas`.
    """

    system: FlowSystem

    def __init__(self, value: Any, system: System, parameters: Box) -> None:
        detail = "an atlas needs a flow, and cannot contain another atlas"
        system = check_outer_proof(value, system, detail)
        self.parameters = parameters
        self.atlas = Atlas(value, system.field)
        self.system = copy(system)
        self.system.atlas = self.atlas
        self.inner_kind = value["proof"]["kind"]
        self.inner = look_up_kind("proof", self.inner_kind)(value["proof"], self.system, parameters)
        self.margins = dict.fromkeys(FLOW_CONDITIONS) | self.inner.margins


REGISTRY_ENTRIES = {
    "proof": {"atlas": AtlasProof},
    "shape": {
        "atlas": (
            "kind:string parameters:ranges unit:index bits:count room:count order:count "
            "weights:count* models:model* tree:integer*4* proof:@proof"
        )
    },
}
