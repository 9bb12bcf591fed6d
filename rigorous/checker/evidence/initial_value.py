"""Section 12: the proof that integrates one initial value problem."""

from typing import Any

from ..integrator.initial_value import InitialValueProblem, InitialValueSolver
from ..integrator.model import IntegratorSettings
from ..kernel.kinds import MAX_VARIABLES, Box, Proof, SupportResult, System
from ..kernel.limits import Rejected, charge_transient_steps, locate_errors, require
from ..kernel.syntax import read_box
from ..systems.flow_map import FlowSystem
from .integration import list_integration_conditions


def parse_initial_value_problem(system: Any, value: Any, parameters: Box) -> InitialValueProblem:
    """Parse the `start`, `duration` and `direction` of `value`, for the JSON of a flow `system`."""
    # Parsing appends to a system's steps, so each proof has a system of its own.
    charge_transient_steps(len(repr(system)))
    flow = FlowSystem(system)
    start = [flow.parse_constant("start", {"start": text}) for text in value["start"]]
    duration = flow.parse_constant("duration", value)
    return InitialValueProblem(flow.field, parameters, start, duration, value["direction"])


class InitialValueProof(Proof):
    """The solution from `start` exists for `duration`, and then lies in `box`."""

    max_dimension = MAX_VARIABLES
    needs_map = False

    def __init__(self, value: Any, system: System, parameters: Box) -> None:
        if not isinstance(system, FlowSystem) or system.has_map:
            raise Rejected("syntax", "an initial value needs a flow with no section and no step")
        self.system = system
        self.start, self.duration = value["start"], value["duration"]
        problem = parse_initial_value_problem(system.value, value, parameters)
        with locate_errors("the start", "integration"):
            solver = InitialValueSolver(problem, IntegratorSettings(**value["settings"]))
        self.margins = list_integration_conditions(solver.model)
        solver.set_gap(value["gap"])
        run_segments(solver, value["segments"])
        with locate_errors("the end", "integration"):
            self.box = solver.enclose_final_state()


def run_segments(solver: InitialValueSolver, segments: Any) -> None:
    """Take the steps of each of `segments`, in its scales. The last step must end `solver`."""
    for index, segment in enumerate(segments):
        with locate_errors(f"segment {index}", "integration"):
            if "scales" in segment:
                require(solver.time is None, "unused", "it comes after the final time")
                solver.rescale_state(segment["scales"])
            for length in segment["steps"]:
                require(solver.time is None, "unused", "a step comes after the final time")
                solver.accept_step(solver.propose_step(length))
    require(solver.time is not None, "integration", "the steps stop before the final time")


def check_trajectory_support(claim: Any, support: Any, proof: InitialValueProof) -> SupportResult:
    """Check that `claim` is about the solution of `proof`, and that its box holds the proof's."""
    is_same = claim["start"] == proof.start and claim["duration"] == proof.duration
    require(is_same, "syntax", "its start and duration must be written as in its proof")
    for axis, (claimed, proved) in enumerate(zip(read_box(claim["box"]), proof.box, strict=True)):
        is_inside = claimed[0] <= proved[0] and proved[1] <= claimed[1]
        require(is_inside, "box", f"side {axis} does not hold the enclosure of the solution")
    return SupportResult({"box": None})


REGISTRY_ENTRIES = {
    "proof": {"initial-value": InitialValueProof},
    "support": {"trajectory by initial-value": check_trajectory_support},
    "shape": {
        "trajectory-segment": "scales?:integer* steps:count*",
        "initial-value": (
            "kind:string parameters:ranges start:string*n duration:string direction:1|-1 "
            "settings:integrator-settings segments:trajectory-segment* gap:index"
        ),
        "trajectory by initial-value": "proof:index",
    },
}
