"""Section 12: the proof that integrates small boxes of a flow's map, with a nested proof."""

from copy import copy
from functools import partial
from typing import Any

from ..integrator.box_map import IntegratedBox, IntegratedMap, enclose_return_time
from ..integrator.model import FlowModel, IntegratorSettings
from ..integrator.poincare_map import PoincareMap
from ..kernel.kinds import MAX_VARIABLES, Box, Margins, Proof, SupportResult, System, look_up_kind
from ..kernel.limits import locate_errors, map_tasks
from ..supports.flow_claims import TIMED_KINDS, check_entropy_per_time, check_inner_support
from ..systems.flow_map import FlowSystem, check_outer_proof

INTEGRATION_SUPPORTS = [
    f"{inner_claim} by integration" for inner_claim in (*TIMED_KINDS, "entropy")
]
STEPS_PER_COEFFICIENT = 10  # Only an estimate, which decides whether workers are used.


class IntegrationProof(Proof):
    """`inner` is the nested proof, of kind `inner_kind`.

    Every point at which it evaluated the map lies in one of `boxes`, up to translation by periods.
    """

    max_dimension = MAX_VARIABLES
    system: FlowSystem

    def __init__(self, value: Any, system: System, parameters: Box) -> None:
        detail = "an integration needs a flow, and cannot be within its models"
        system = check_outer_proof(value, system, detail)
        settings = IntegratorSettings(**value["settings"])
        with locate_errors("the field", "integration"):
            model = FlowModel(system.field, parameters, settings)
            poincare_map = PoincareMap(model)

        def integrate_box(number: int) -> IntegratedBox:
            center, radii, steps = (
                value["boxes"][number][key] for key in ("center", "radii", "steps")
            )
            with locate_errors(f"box {number}", "integration"):
                return IntegratedBox(
                    model, center, radii, poincare_map.enclose_box(center, radii, steps)
                )

        step_count = sum(len(box["steps"]) for box in value["boxes"])
        estimate = STEPS_PER_COEFFICIENT * step_count * settings.order * model.size
        self.boxes = map_tasks(integrate_box, range(len(value["boxes"])), estimate)
        self.system = copy(system)
        self.system.create_map = partial(IntegratedMap, self.boxes, system.periods)
        self.inner_kind = value["proof"]["kind"]
        self.inner = look_up_kind("proof", self.inner_kind)(value["proof"], self.system, parameters)
        self.margins = list_integration_conditions(model) | self.inner.margins


def list_integration_conditions(model: FlowModel) -> Margins:
    """Return the conditions that an integration of `model` confirms. None has a margin."""
    conditions: Margins = {"integration": None}
    if any(surface.switches for surface in model.surfaces):
        conditions["switching"] = None
    if model.has_removable_singularity:
        conditions["removable-singularity"] = None
    return conditions


def check_integration_support(claim: Any, support: Any, proof: IntegrationProof) -> SupportResult:
    """Check `claim` against the nested proof, and its time against the integrated boxes."""
    enclose_time = partial(enclose_return_time, proof.boxes, periods=proof.system.periods)
    result = check_inner_support(claim, support, proof, enclose_time)
    if "per_time" in claim:
        # The nested proof evaluated the map on its invariant set, so that set lies in the boxes.
        result.margins |= check_entropy_per_time(claim, max(box.time[1] for box in proof.boxes))
    return result


REGISTRY_ENTRIES = {
    "proof": {"integration": IntegrationProof},
    "support": dict.fromkeys(INTEGRATION_SUPPORTS, check_integration_support),
    "shape": {
        "integrator-settings": (
            "bits:count order:count jacobian_bits:count jacobian_order:count step_bits:index "
            "scales:integer*"
        ),
        "integrated-box": "center:integer*n radii:index*n steps:count*",
        "integration": (
            "kind:string parameters:ranges settings:integrator-settings boxes:integrated-box* "
            "proof:@proof"
        ),
        **dict.fromkeys(INTEGRATION_SUPPORTS, "proof:index support:object"),
    },
    "meaning": {
        "integration": "Each step encloses the solutions and their derivatives, and each "
        "crossing of a surface is transversal.",
        "switching": "The fields on both sides of a switching surface cross it in one direction.",
        "removable-singularity": "Each common zero that was cancelled has an analytic quotient.",
    },
    "convention": {
        "switching": "The field is smooth only between switching surfaces. Here a solution is "
        "continuous, and crosses each surface that it meets transversally, without a pause.",
        "removable-singularity": "Where a quotient in a formula is 0/0, as u/(exp(u) - 1) and "
        "sin(u)/u are at u = 0, it has its limiting value.",
    },
}
