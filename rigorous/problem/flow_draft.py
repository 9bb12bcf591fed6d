"""A flow that omits its section, step or domain, or whose goal names points off its section."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, cast

import numpy as np

from rigorous.core import values
from rigorous.core.boxes import inflate_box, round_outward, round_significant
from rigorous.core.errors import InputError
from rigorous.core.exact import Box, Interval
from rigorous.core.ragged import Floats
from rigorous.numerics import domain
from rigorous.numerics.formula.floats import FloatMap
from rigorous.numerics.integration.flow import Hamiltonian
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.problem import equations
from rigorous.problem.draft import Completion, Content, Draft, freeze_equations
from rigorous.problem.field import read_field
from rigorous.problem.flow import check_shape, make_constant_parser
from rigorous.problem.goal import read_goal
from rigorous.problem.hamiltonian import list_solvable_axes
from rigorous.problem.hints import iterate_hints, replace_hints
from rigorous.problem.periods import find_forcing_period, find_periodic_side
from rigorous.problem.section import read_section
from rigorous.problem.system import read_system, read_system_table
from rigorous.search.completion.choice import Choice, Plane
from rigorous.search.completion.crossings import Hyperplane, lift_point, project_point
from rigorous.search.completion.requirements import MapRequirements
from rigorous.search.completion.sections import SectionChooser
from rigorous.search.completion.steps import find_hinted_equilibria, iterate_step_choices
from rigorous.search.completion.survey import SurveyInput
from rigorous.search.completion.trajectories import FloatField

_POINT_DIGITS = 12
_REGION_MARGIN = Fraction(1, 4)


class FlowDraft(Draft):
    """The [system] `table` of a flow in `variables`, and its [goal] table."""

    placeholder: FlowSystem

    def __init__(
        self, table: values.Table, variables: tuple[str, ...], goal: Content | None
    ) -> None:
        check_shape(table, len(variables))
        self._field = field = read_field(table, variables)
        self._content, self._goal = dict(table.content), goal
        self._periodic = equations.read_periodic(table, variables) or ()
        self._section = table.get_optional(
            "section", lambda content, _: read_section(content, field, self._periodic)
        )
        self._defaults: dict[str, Any] = {}
        if field.uses_time and "step" not in table:
            self._defaults["step"] = find_forcing_period(field)
        elif "step" not in table:
            self._content.pop("time", None)
        self._has_map = bool(self._section or "step" in table or self._defaults)
        self._sides = None if self._section else self._read_sides(table)
        self._circles = [self._find_circle(axis) for axis in range(len(variables))]
        self._section_axes = tuple(range(len(variables)))
        if field.hamiltonian and field.hamiltonian.energy and not self._section:
            self._section_axes = list_solvable_axes(field.hamiltonian, field.declarations)
        self._read_placeholder(Plane(self._section_axes[0], Fraction(0), 1))
        if goal is not None:
            requirements = read_goal(self.placeholder_goal, self.placeholder).get_map_requirements()
            if not requirements.accepts_section and "energy" not in table:
                self._read_placeholder(None)
        flow = self.placeholder.flow
        self._content |= freeze_equations(table, "flow", flow.formulas, flow.definitions)

    def iterate_completions(self, requirements: MapRequirements) -> Iterator[Completion]:
        choices = self._iterate_choices(requirements)
        while choice := _advance_quietly(choices):
            chosen = self._format_choice(choice)
            content = self._content | chosen | _format_start(choice)
            kept_axes = self._build_system(choice).flow.kept_axes
            yield Completion(content, self._project_goal(kept_axes, choice.hints), chosen)

    def with_start_energy(self) -> FlowDraft:
        """Return this draft on the energy level of `start`, if its goal needs a level."""
        field, start = self._field, self.placeholder.start
        has_free_energy = field.hamiltonian and not field.hamiltonian.energy
        if not has_free_energy or self._has_map or start is None or self._goal is None:
            return self
        requirements = read_goal(self.placeholder_goal, self.placeholder).get_map_requirements()
        if not requirements.needs_isolated_orbits:
            return self
        with np.errstate(all="ignore"):
            energy = self._compile_hamiltonian("0")(np.array(start.estimate))[0]
        if not np.isfinite(energy):
            return self
        chosen = {"energy": round_significant(energy, _POINT_DIGITS)}
        table = read_system_table(self._content | chosen)
        try:
            draft = FlowDraft(table, field.variables, self._goal)
        except InputError:  # This Hamiltonian does not support the key energy.
            return self
        draft._defaults |= chosen
        return draft

    def _compile_hamiltonian(self, energy: str) -> FloatMap:
        """Return H − `energy` in floating point."""
        declarations = self._field.declarations
        text = f"({cast(Hamiltonian, self._field.hamiltonian).formula}) - ({energy})"
        program = declarations.build_formulas([text]).compile_program()
        return FloatMap(program, declarations.parameters)

    def _read_sides(self, table: values.Table) -> tuple[domain.Side, ...] | None:
        parse = domain.make_sides_parser(
            len(self._field.variables), make_constant_parser(self._field)
        )
        try:
            return table.get_optional("domain", parse)
        except InputError as error:
            raise InputError(
                f"{error}. Without a section it has a side for every variable"
            ) from None

    def _find_circle(self, axis: int) -> list[Any] | None:
        """Return the side of a variable that is periodic, or that could be declared so."""
        is_declared = self._field.variables[axis] in self._periodic
        if self._sides:
            return self._content["domain"][axis] if is_declared else None
        if is_declared or not self._section:
            return find_periodic_side(self._field, axis, is_declared)
        return None

    def _read_placeholder(self, plane: Plane | None) -> None:
        dimension = len(self._field.variables)
        choice = Choice(((Fraction(0), Fraction(1)),) * dimension)
        if not self._has_map:
            choice = replace(choice, plane=plane, step=None if plane else Fraction(1))
        self.placeholder = self._build_system(choice)
        hints = [self._parse_hint(*hint) for hint in iterate_hints(self._goal, "near")]
        self.placeholder_goal = self._project_goal(self.placeholder.flow.kept_axes, hints)

    def _parse_hint(self, value: Any, location: str) -> Floats:
        """Return a point `near` in all the variables. On a given section it may omit one."""
        dimension, section = len(self._field.variables), self._get_hyperplane()
        if section is None or _has_length(value, dimension):
            return np.array(domain.make_point_parser(dimension)(value, location), np.float64)
        coordinates = domain.make_point_parser(self.placeholder.dimension)(value, location)
        with np.errstate(all="ignore"):
            return lift_point(self.placeholder, section, np.array(coordinates, np.float64))

    def _get_hyperplane(self) -> Hyperplane | None:
        if (section := self._section) is None:
            return None
        largest = abs(section.normal[section.dropped_axis])
        normal = np.array([entry / largest for entry in section.normal], np.float64)
        offset = self._field.estimate_constant(section.offset) / float(largest)
        return Hyperplane(normal, offset, section.direction)

    def _iterate_choices(self, requirements: MapRequirements) -> Iterator[Choice]:
        source, section = self._create_survey_input(), self._get_hyperplane()
        box = self._enclose_goal_region()
        if section and (box or "domain" in self._content):
            yield Choice(
                box, hints=tuple(map(partial(project_point, source.field, section), source.hints))
            )
            return
        if box:
            source = replace(source, region=np.array(box, np.float64))
        needs_step = not (self._has_map or source.energy_excess) and (
            not requirements.accepts_section
            or (requirements.accepts_step and bool(find_hinted_equilibria(source)))
        )
        if needs_step or (self._has_map and not section):
            for choice in iterate_step_choices(source, requirements, needs_step):
                yield replace(choice, box=choice.box or box)
        else:
            chooser = SectionChooser(source, requirements, section, self._build_system)
            yield from chooser.iterate_choices()

    def _enclose_goal_region(self) -> Box | None:
        """Return a box around the goal's `region`, if it has one and there is no domain."""
        dimension = len(self._field.variables)
        for value, location in (
            () if "domain" in self._content else iterate_hints(self._goal, "region")
        ):
            is_projected = self._section is not None and not _is_full_box(value, dimension)
            axes = self.placeholder.flow.kept_axes if is_projected else range(dimension)
            region = domain.make_box_parser(len(axes))(value, location)
            sides = dict(zip(axes, round_outward(inflate_box(region, _REGION_MARGIN)), strict=True))
            return tuple(sides.get(axis, region[0]) for axis in range(dimension))
        return None

    def _create_survey_input(self) -> SurveyInput:
        field, system = self._field, self.placeholder
        periods = np.array(
            [
                field.estimate_constant(self._format_period(axis))
                for axis in range(len(field.variables))
            ]
        )
        energy_excess = None
        if field.hamiltonian and field.hamiltonian.energy:
            energy_excess = self._compile_hamiltonian(field.hamiltonian.energy)
        step = system.flow.step if field.uses_time else None
        sides = self._sides and [side.round_outward() for side in self._sides]
        return SurveyInput(
            field=FloatField(field.program, field.declarations.parameters, periods),
            variables=field.variables,
            forcing_period=field.estimate_constant(step) if step else None,
            region=np.array(sides, np.float64) if sides else None,
            start=np.array(system.start.estimate) if system.start else None,
            hints=tuple(self._parse_hint(*hint) for hint in iterate_hints(self._goal, "near")),
            section_axes=self._section_axes,
            energy_excess=energy_excess,
        )

    def _format_period(self, axis: int) -> str:
        """Return the period of the variable `axis` as a formula, or "0" if it has none."""
        section, circle = self._section, self._circles[axis]
        if section and section.period and axis == section.dropped_axis:
            return section.period
        if circle is None:
            return "0"
        side = domain.make_side_parser(make_constant_parser(self._field))(circle, "[system] domain")
        return str(side.as_circle(floats_too=True) or 0)

    def _build_system(self, choice: Choice) -> FlowSystem:
        content = self._content | self._format_choice(choice) | _format_start(choice)
        return cast(FlowSystem, read_system(content, ["flow"]))

    def _format_choice(self, choice: Choice) -> dict[str, Any]:
        """Return the keys of [system] that `choice` sets, other than `start`."""
        variables, keys = self._field.variables, dict(self._defaults)
        periodic = [
            name
            for axis, name in enumerate(variables)
            if name in self._periodic or self._is_wrapped(choice, axis)
        ]
        if len(periodic) > len(set(self._periodic)):
            keys["periodic"] = periodic
        dropped_axis = self._section.dropped_axis if self._section else None
        if plane := choice.plane:
            dropped_axis = plane.axis
            normal = [int(axis == plane.axis) for axis in range(len(variables))]
            keys["section"] = {
                "normal": normal,
                "offset": plane.level,
                "direction": plane.direction,
            }
            if variables[plane.axis] in periodic:
                keys["section"]["period"] = self._format_period(plane.axis)
        dropped_axes = [dropped_axis]
        if dropped_axis is not None and "energy" in self._content:
            dropped_axes.append(dropped_axis + len(variables) // 2)
        if choice.step:
            keys["step"] = choice.step
        if choice.box and (plane or "domain" not in self._content):
            keys["domain"] = [
                self._circles[axis] if name in periodic else self._clip_side(axis, choice.box[axis])
                for axis, name in enumerate(variables)
                if axis not in dropped_axes
            ]
        return keys

    def _is_wrapped(self, choice: Choice, axis: int) -> bool:
        """Return whether an undeclared angle at `axis` covers a whole period in `choice`."""
        if self._circles[axis] is None or choice.box is None:
            return False
        low, high = choice.box[axis]
        period = self._field.estimate_constant(self._format_period(axis))
        return axis in choice.rotating_axes or high - low > 2 * period

    def _clip_side(self, axis: int, side: Interval) -> Interval:
        """Return the part of `side` in the given domain, or all of it if they are disjoint."""
        given_low, given_high = self._sides[axis].round_outward() if self._sides else side
        low, high = max(side[0], given_low), min(side[1], given_high)
        return (low, high) if low < high else side

    def _project_goal(self, kept_axes: Sequence[int], hints: Sequence[Floats]) -> Content | None:
        """Return the [goal] table in the coordinates `kept_axes`, with `hints` for its points."""
        dimension, remaining_hints = len(self._field.variables), iter(hints)
        if len(kept_axes) == dimension:
            return self._goal

        def project_hint(value: Any) -> Any:
            point = next(remaining_hints)
            return _round_point(point[kept_axes]) if _has_length(value, dimension) else value

        def project_region(value: Any) -> Any:
            is_full = _is_full_box(value, dimension)
            return [value[axis] for axis in kept_axes] if is_full else value

        goal = replace_hints(self._goal, "near", project_hint)
        return cast(Content | None, replace_hints(goal, "region", project_region))


def has_full_state_hints(goal: Content | None, dimension: int) -> bool:
    """Return whether a `near` or a `region` of `goal` has all `dimension` variables."""
    hints = [*iterate_hints(goal, "near"), *iterate_hints(goal, "region")]
    return any(_has_length(value, dimension) for value, _ in hints)


@np.errstate(all="ignore")
def _advance_quietly(choices: Iterator[Choice]) -> Choice | None:
    """Return the next of `choices`, without warnings from points where the field overflows."""
    return next(choices, None)


def _has_length(value: Any, length: int) -> bool:
    return values.is_list(value) and len(value) == length


def _is_full_box(value: Any, dimension: int) -> bool:
    """A box with one side may be written without its outer brackets."""
    return _has_length(value, dimension) and values.is_list(value[0])


def _round_point(point: Floats) -> list[Fraction]:
    return [round_significant(coordinate, _POINT_DIGITS) for coordinate in point]


def _format_start(choice: Choice) -> dict[str, Any]:
    return {} if choice.guess is None else {"start": _round_point(choice.guess)}
