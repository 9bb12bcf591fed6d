"""Section 13: the proof that lists zeros of a vector field, and may exclude all others."""

from typing import Any

from ..equilibria.exclusion_tree import ExclusionTree
from ..equilibria.isolation import IsolatedZero
from ..equilibria.vector_field import VectorField
from ..kernel.kinds import MAX_VARIABLES, Box, Proof, System
from ..kernel.limits import Rejected, locate_errors
from ..kernel.syntax import read_box
from ..systems.flow_map import FlowSystem


class FieldZerosProof(Proof):
    """If `is_complete`, every zero of `field` in `search_box` is one of `zeros`.

    All coordinates are in the units of the variables, so angles are in radians.
    """

    max_dimension = MAX_VARIABLES
    needs_map = False

    def __init__(self, value: Any, system: System, parameters: Box) -> None:
        if not isinstance(system, FlowSystem) or system.has_map:
            raise Rejected("syntax", "it needs a flow with neither a section nor a step")
        self.system = system
        self.search_box = read_box(value["region"])
        with locate_errors("the field"):
            self.field = VectorField(system, parameters, value["bits"])
        self.zeros = []
        for index, zero in enumerate(value["zeros"]):
            with locate_errors(f"zero {index}", "isolated-zero"):
                self.zeros.append(IsolatedZero(zero, self.field, self.search_box))
        self.margins = {"isolated-zero": None} if self.zeros else {}
        if self.field.graph.has_removable_singularity:
            self.margins["removable-quotient"] = None
        if self.field.graph.has_real_power:
            self.margins["real-power"] = None
        self.is_complete = "tree" in value
        if self.is_complete:
            with locate_errors("in the tree", "no-other-zero"):
                root = self.field.enclose_box(self.search_box)
                ExclusionTree(value["tree"], self.field, self.zeros).check_box(root)
            self.margins["no-other-zero"] = None


REGISTRY_ENTRIES = {
    "proof": {"field-zeros": FieldZerosProof},
    "shape": {
        "zero": (
            "point:number*n exact:index* matrix:integer*n*n matrix_bits:index "
            "inner:count*n outer:count*n"
        ),
        "field-zeros": (
            "kind:string parameters:ranges bits:count region:box zeros:zero* tree?:integer*"
        ),
    },
    "meaning": {
        "isolated-zero": "The Krawczyk test shows each box to have exactly one zero of the field.",
        "no-other-zero": "Every zero of the field in the region is a listed one.",
        "removable-quotient": "Each common zero that was cancelled has an analytic quotient.",
        "real-power": "The base of each real power is not negative where the field is evaluated.",
    },
    "convention": {
        "removable-quotient": "The field takes its limit at a removable singularity.",
        "real-power": "A real power u^p = exp(p*log(u)) with p > 0 is 0 at u = 0. For eigenvalues "
        "and stability at such a point, it is also taken to be 0 for u < 0.",
    },
}
