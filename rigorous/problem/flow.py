"""Parse a [system] table that defines a flow, with its section or its step."""

from collections.abc import Collection, Sequence
from contextlib import suppress

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.numerics import domain
from rigorous.numerics.formula.wrapping import Formulas
from rigorous.numerics.integration.flow import Flow, Section
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.numerics.systems.ode import OdeSystem
from rigorous.problem import equations
from rigorous.problem.field import VectorField, read_field
from rigorous.problem.hamiltonian import build_energy_level
from rigorous.problem.periodic import (
    Circles,
    build_domain,
    find_angle_axes,
    iterate_circle_candidates,
)
from rigorous.problem.section import read_section
from rigorous.problem.start import read_start


def read_flow(table: values.Table) -> FlowSystem:
    """Return the flow that the complete [system] `table` defines, or raise InputError."""
    variables = table.get_required(
        "variables", values.make_list_parser(equations.read_declared_name)
    )
    check_shape(table, len(variables))
    field = read_field(table, variables)
    periodic = equations.read_periodic(table, variables) or ()
    section, step = None, None
    if "section" in table:
        section = read_section(table.content["section"], field, periodic)
    else:
        step = _validate_step(field, table.get_required("step", field.parse_positive_constant))
    constants = [section.offset, section.period or "0"] if section else [step or "0", "0"]
    formulas = field.build_formulas(constants)
    flow = _build_flow(field, formulas, section, step)
    kept = tuple(variables[axis] for axis in flow.kept_axes)
    sides = _read_sides(table, field, kept)
    circles = _validate_circles(field, kept, sides, periodic)
    equations.check_parameters_used(
        table, equations.get_field_key(table), field.declarations, formulas.components
    )
    return FlowSystem(
        variables=kept,
        parameters=dict(formulas.parameters),
        domain=build_domain(circles, sides),
        periodic=tuple(name for name in kept if name in periodic),
        flow=flow,
        angles=find_angle_axes(circles),
        start=read_start(table, field.declarations, len(variables)),
    )


def read_ode(table: values.Table) -> OdeSystem:
    """Return the differential equation of `table`, or raise InputError.

    A section or a step is validated and then omitted, as is a domain on that section.
    """
    variables = table.get_required(
        "variables", values.make_list_parser(equations.read_declared_name)
    )
    if not 1 <= len(variables) <= values.MAX_VARIABLES:
        raise InputError(
            f"[system] has {len(variables)} variables; a differential equation needs from 1 to "
            f"{values.MAX_VARIABLES}"
        )
    table.reject_keys(["energy"], "restricts the map of a section, which this goal does not use")
    field = read_field(table, variables)
    periodic = equations.read_periodic(table, variables) or ()
    start = read_start(table, field.declarations, len(variables))
    used = field.build_formulas(start.formulas if start else ())
    constants = _read_map_constants(table, field, periodic)
    equations.check_parameters_used(
        table, equations.get_field_key(table), field.declarations, [*field.components, *constants]
    )
    sides = _read_state_sides(table, field)
    circles = _validate_circles(field, variables, sides, periodic) if sides else []
    return OdeSystem(
        variables=variables,
        formulas=field.components,
        program=field.program,
        parameters=dict(used.parameters),
        definitions=used.definitions,
        constants=field.declarations.list_constants(),
        time=field.time,
        domain=build_domain(circles, sides) if sides else None,
        periodic=tuple(name for name in variables if name in periodic),
        angles=find_angle_axes(circles),
        start=start,
        hamiltonian=field.hamiltonian,
    )


def _read_map_constants(
    table: values.Table, field: VectorField, periodic: Collection[str]
) -> list[str]:
    """Return the formulas of the step and of the section's offset and period, where given."""
    step = table.get_optional("step", field.parse_positive_constant)
    if "section" not in table:
        return [step or "0"]
    section = read_section(table.content["section"], field, periodic)
    return [step or "0", section.offset, section.period or "0"]


def _read_state_sides(table: values.Table, field: VectorField) -> tuple[domain.Side, ...] | None:
    """Return a side for every variable, or None if the domain is absent or lies in the section."""
    count = len(field.variables)
    if "section" in table:
        with suppress(InputError):
            table.get_optional(
                "domain", domain.make_sides_parser(count - 1, make_constant_parser(field))
            )
            return None
    return table.get_optional(
        "domain", domain.make_sides_parser(count, make_constant_parser(field))
    )


def check_shape(table: values.Table, count: int) -> None:
    """Reject conflicting keys, and a variable `count` that the keys do not allow."""
    if "section" in table and "step" in table:
        raise InputError(
            "[system] has both section and step; give section for the map of first returns to a "
            "hyperplane, or step for the map that follows the flow for a fixed time"
        )
    if "section" in table and "time" in table:
        raise InputError(
            "[system] has both time and section. If the field depends on the time, give its period "
            "as the step, in place of the section. If it does not, leave out time"
        )
    if "time" in table or "step" in table:
        table.reject_keys(
            ["energy"], "restricts the map of a section, so it cannot go with step or time"
        )
    if not 2 <= count <= values.MAX_VARIABLES:
        raise InputError(
            f"[system] has {count} variable{'s' * (count != 1)}; a flow needs from 2 to "
            f"{values.MAX_VARIABLES}. An equation of second order in x has the variables x and "
            "v = x'"
        )


def make_constant_parser(field: VectorField) -> domain.ConstantParser:
    """Return a parser of formulas in the constants that `field` declares."""
    return field.declarations.make_constant_parser()


def _validate_step(field: VectorField, given: str) -> str:
    """Return the step, after verifying that it is a period of a time-dependent field."""
    if not field.uses_time:
        return given
    exact = list(field.iterate_exact_values(given))
    if not exact:
        raise InputError(
            f"[system] step, {given[:80]!r}, must be exact, since the field depends on "
            f"{field.time}: made of rational numbers and pi, with no range in it. For another "
            "frequency w, take w*t as the time: divide the field by w, and write cos(t) for "
            'cos(w*t) and "2*pi" for the step'
        )
    for text, shift in exact:
        changed = field.find_changed_component(len(field.variables), shift)
        if changed is None:
            return text
    raise InputError(
        f"{changed} is not provably unchanged when the step {given[:80]} is added to "
        f"{field.time}, so the map's iterates would not follow the equation. The step must be a "
        'period of the forcing, written exactly, such as "2*pi/w" for cos(w*t)'
    )


def _build_flow(
    field: VectorField, formulas: Formulas, section: Section | None, step: str | None
) -> Flow:
    hamiltonian, level = field.hamiltonian, None
    if section and hamiltonian and hamiltonian.energy:
        level = build_energy_level(hamiltonian, field.declarations, section)
    return Flow(
        variables=field.variables,
        formulas=field.components,
        definitions=formulas.definitions,
        time=field.time,
        section=section,
        step=step,
        program=formulas.compile_program(),
        hamiltonian=hamiltonian,
        energy_level=level,
    )


def _read_sides(
    table: values.Table, field: VectorField, kept: Sequence[str]
) -> tuple[domain.Side, ...]:
    given = table.content.get("domain", ())
    dropped = [name for name in field.variables if name not in kept]
    is_box = "domain" in table and values.is_list(given) and all(map(values.is_list, given))
    if len(dropped) == 2 and is_box and len(given) != len(kept):
        raise InputError(
            f"[system] domain has {len(given)} sides, but the section fixes {dropped[0]} and the "
            f"energy fixes {dropped[1]}. Give sides only for {', '.join(kept)}"
        )
    if dropped and is_box and len(given) == len(field.variables):
        raise InputError(
            f"[system] domain has a side for every variable, but the section fixes {dropped[0]}. "
            f"Drop the side of {dropped[0]}, which is entry "
            f"{field.variables.index(dropped[0]) + 1}, and keep only {', '.join(kept)}"
        )
    return table.get_required(
        "domain", domain.make_sides_parser(len(kept), make_constant_parser(field))
    )


def _validate_circles(
    field: VectorField, kept: Sequence[str], sides: Sequence[domain.Side], periodic: Collection[str]
) -> Circles:
    """Return the ranges of the periodic variables, after verifying the field's periodicity."""
    messages = []
    for circles in iterate_circle_candidates(kept, sides, periodic):
        violations = [
            f"{changed} is not provably unchanged when the period {circle} is added to {name}"
            for name, circle in zip(kept, circles, strict=True)
            if circle
            and (
                changed := field.find_changed_component(field.variables.index(name), circle.period)
            )
        ]
        if not violations:
            return circles
        messages.append(violations[0])
    raise InputError(
        f"{messages[-1]}. The period of a variable is the length of its domain interval, which is "
        '[0, "2*pi"] for an angle in radians'
    )
