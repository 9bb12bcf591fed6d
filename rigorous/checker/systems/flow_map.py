"""Section 2: a system that is the map of a differential equation."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ..arithmetic.evaluation import FormulaMap
from ..arithmetic.expression_graph import find_required_steps
from ..flows.atlas import Atlas, AtlasMap
from ..flows.equations import EliminatedMomentum, FlowDefinition
from ..kernel.kinds import BITS, MAX_VARIABLES, Box, IntervalMap, System
from ..kernel.limits import Rejected, locate_errors, require
from ..notation.angles import RATIONAL_PI
from .flow_statement import describe_flow
from .formula_map import FormulaSystem
from .hamiltonian import derive_hamilton_equations, solve_energy_level
from .periodicity import PiSum, compute_increments, evaluate_constant_steps


class FlowSystem(System):
    """A flow's map, which only a copy with a verified `atlas` can evaluate.

    Two formula systems parse the JSON: `formulas` has the steps of the vector field, and the map of
    `space` is the identity on the domain. With neither a section nor a step there is no map,
    `field.level` is 0, and `domain` is empty unless it is given. `hamiltonian` is the step of H.
    """

    max_dimension = MAX_VARIABLES
    hamiltonian: int | None = None
    atlas: Atlas | None = None
    create_map: Callable[[int], IntervalMap] | None = None  # From the precision, without an atlas.

    @staticmethod
    def get_dimension(value: dict[str, Any]) -> Any:
        count = FormulaSystem.get_dimension(value)
        return count and count - ("section" in value) - ("energy" in value)

    def __init__(self, value: Any) -> None:
        self.value = value
        self.section = value.get("section")
        variables = value["variables"]
        self.has_map = "section" in value or "step" in value
        has_one_source = ("flow" in value) != ("hamiltonian" in value)
        require(has_one_source, "syntax", "it must have a flow or a hamiltonian, but not both")
        formula_count = len(value.get("flow", variables))
        is_valid_count = 1 + self.has_map <= len(variables) == formula_count <= MAX_VARIABLES
        require(is_valid_count, "syntax", "a flow needs 2 to 64 variables, and a formula for each")
        is_ambiguous = "section" in value and "step" in value
        require(not is_ambiguous, "syntax", "it may have a section or a step, but not both")
        needs_domain = self.has_map or value["periodic"]
        detail = "a section, a step or a periodic variable needs a domain"
        require("domain" in value or not needs_domain, "syntax", detail)
        require(not (self.section and "time" in value), "syntax", "a section cannot go with a time")
        normal = list(map(Fraction, self.section["normal"])) if self.section else []
        self.eliminated_axis = (
            _find_eliminated_axis(normal, len(variables)) if self.section else None
        )
        components = self._read_formulas()
        momentum = self._solve_momentum(normal) if "energy" in value else None
        eliminated = self.eliminated_axis, momentum.axis if momentum else None
        coordinate_axes = [axis for axis in range(len(variables)) if axis not in eliminated]
        self.coordinates = [variables[axis] for axis in coordinate_axes]

        # A return to an energy level preserves dq∧dp. An angle's unit only conjugates the Jacobian.
        self.preserves_area = momentum is not None and len(coordinate_axes) == 2
        self._read_space(normal)
        map_table = self.section or value
        self.field = FlowDefinition(
            steps=self.formulas.steps,
            components=components,
            level=self.parse_constant("offset" if self.section else "step", map_table),
            period=self.parse_constant("period", map_table) if "period" in map_table else None,
            normal=normal,
            direction=self.section["direction"] if self.section else 1,
            coordinate_axes=coordinate_axes,
            angles=self.space.angles.axes if self.space.angles else [],
            parameter_count=len(self.ranges),
            has_time="time" in value,
            momentum=momentum,
        )
        # Rejects unknown operations.
        FormulaMap(self.field.steps, [], list(self.ranges.values()), BITS)
        self.margins = {}
        self._check_periods()

    def _read_formulas(self) -> list[int]:
        """Parse the equations, and return the step of each component of the field."""
        value = self.value
        times = [value["time"]] if "time" in value else []
        names = [*value["variables"], *times]
        self.formulas = FormulaSystem(
            {
                "variables": names,
                "map": [*value.get("flow", value["variables"]), *times],
                "definitions": value.get("definitions", []),
                "parameters": value["parameters"],
                "domain": [["0", "1"]] * len(names),
                "periodic": [],
            }
        )
        self.ranges = self.formulas.ranges
        self.names = self.formulas.names
        count = len(value["variables"])
        if "flow" in value:
            return self.formulas.outputs[:count]
        require(count % 2 == 0, "syntax", "a hamiltonian needs a momentum for each position")
        with locate_errors("the hamiltonian"):
            self.hamiltonian = self.formulas.parser.parse_text(value["hamiltonian"])
            return derive_hamilton_equations(self.formulas.parser, self.hamiltonian, count)

    def _solve_momentum(self, normal: list[Fraction]) -> EliminatedMomentum:
        """Return the momentum conjugate to the section's position, on the energy level."""
        axis, position_count = self.eliminated_axis, len(normal) // 2
        if self.hamiltonian is None or axis is None:
            raise Rejected("syntax", "an energy needs a hamiltonian and a section")
        is_position = axis < position_count and sum(map(bool, normal)) == 1
        require(is_position, "syntax", "with an energy, the section must fix one position")
        # The position's velocity is ∂H/∂p. It has this sign at the start and at every return, and
        # H is conserved, so the coordinates of a return determine the same state again.
        sign = self.section["direction"] * (1 if normal[axis] > 0 else -1)
        momentum_axis = axis + position_count
        energy = self.parse_constant("energy", self.value)
        with locate_errors("the hamiltonian"):
            parser = self.formulas.parser
            step = solve_energy_level(parser, self.hamiltonian, energy, momentum_axis, sign)
        return EliminatedMomentum(momentum_axis, sign, step)

    def _read_space(self, normal: list[Fraction]) -> None:
        value = self.value
        periodic = list(value["periodic"])
        if self.section and "period" in self.section:
            name = value["variables"][self.eliminated_axis]
            is_axis = sorted(normal) == [0] * (len(normal) - 1) + [1]
            require(is_axis and name in periodic, "syntax", "a period needs a periodic unit normal")
            periodic.remove(name)
        sides = value.get("domain", [["0", "1"]] * len(self.coordinates))
        given = {"parameters": {}, "domain": sides, "periodic": periodic}
        self.space = FormulaSystem(
            {"variables": self.coordinates, "map": self.coordinates, **given}
        )
        self.domain = self.space.domain if "domain" in value else []
        self.periods = self.space.periods
        for name, entry in zip(value["variables"], normal, strict=False):
            require(not (entry and name in periodic), "syntax", f"the normal must be 0 in {name}")

    def parse_constant(self, key: str, table: dict[str, Any]) -> int:
        """Parse the formula `table[key]`, which must use no variable, and return its step index."""
        steps = self.formulas.steps
        with locate_errors(f"the {key}"):
            index = self.formulas.parser.parse_text(table.get(key, "0"))
        constant = all(
            steps[t].operation != "variable" for t in find_required_steps(steps, [index])
        )
        require(constant, "syntax", f"the {key} must not depend on a variable or on the time")
        return index

    def _check_periods(self) -> None:
        """Reject unless the field is periodic in each periodic variable and, if it is forced, in
        the time. The latter makes the iterates of a time step's map follow one solution."""
        field, names = self.field, self.formulas.value["variables"]
        values = evaluate_constant_steps(field.steps)
        shifts: dict[int, PiSum] = {}
        for coordinate, (axis, period) in enumerate(
            zip(field.coordinate_axes, self.periods, strict=True)
        ):
            if period is not None:
                shifts[axis] = (
                    {1: period / RATIONAL_PI} if coordinate in field.angles else {0: period}
                )
        if field.period is not None and self.eliminated_axis is not None:
            shifts[self.eliminated_axis] = values[field.period]
        if "time" in self.value and self.has_map:
            shifts[len(field.components)] = values[field.level]
        for axis, shift in shifts.items():
            increments = compute_increments(field.steps, axis, shift)
            is_periodic = all(increments[component] == {} for component in field.components)
            detail = (
                f"the field is not seen to be unchanged when its period is added to {names[axis]}"
            )
            require(is_periodic, "periodic-field", detail)
            if field.momentum and self.hamiltonian is not None:
                # Otherwise a whole period would move a point to another energy level.
                detail = f"the hamiltonian is not seen to be periodic in {names[axis]}"
                require(increments[self.hamiltonian] == {}, "periodic-field", detail)
            self.margins["periodic-field"] = None

    def build_map(self, parameters: Box, bits: int = BITS) -> IntervalMap:
        if self.create_map is not None:
            return self.create_map(bits)
        if self.atlas is None:
            raise Rejected("syntax", 'a flow needs proofs of the kind "atlas"')
        return AtlasMap(self.atlas, self.domain, self.periods, parameters, bits)

    def to_inner_box(self, box: Box) -> Box:
        return self.space.to_inner_box(box)

    def to_outer_box(self, box: Box) -> Box:
        return self.space.to_outer_box(box)

    def describe_setting(self, with_domain: bool) -> list[str]:
        return describe_flow(self, with_domain)


def check_outer_proof(value: Any, system: System, detail: str) -> FlowSystem:
    """Check that the proof `value` may give `system` bounds for its nested proof, and return it.

    `detail` is the reason for rejection if `system` is not a flow, or already has bounds.
    """
    if not isinstance(system, FlowSystem) or system.atlas or system.create_map:
        raise Rejected("syntax", detail)
    same = value["proof"]["parameters"] == value["parameters"]
    require(same, "parameters", "the nested proof must have the same parameters")
    return system


def _find_eliminated_axis(normal: list[Fraction], count: int) -> int:
    """Return the first axis on which `normal` has its largest magnitude."""
    magnitudes = list(map(abs, normal))
    require(
        len(normal) == count and any(normal),
        "syntax",
        "the normal must be nonzero, with an entry for each variable",
    )
    return magnitudes.index(max(magnitudes))


REGISTRY_ENTRIES = {
    "system": {"flow": FlowSystem},
    "shape": {
        "section": "normal:number* offset:string direction:1|-1 period?:string",
        "flow": (
            "kind:string variables:string* flow?:string* hamiltonian?:string energy?:string "
            "definitions?:string*2* parameters:values "
            "domain?:string*2*n periodic:string* section?:section step?:string time?:string"
        ),
    },
    "meaning": {
        "periodic-field": "The field is unchanged by the period of each variable that has one."
    },
}
