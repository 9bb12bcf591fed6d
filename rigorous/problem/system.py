"""Read the [system] table. A map is read here, and a differential equation in `flow`."""

from collections.abc import Collection, Mapping

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.numerics import domain
from rigorous.numerics.formula.tracing import trace_function
from rigorous.numerics.formula.wrapping import Formulas
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.numerics.systems.formula import MapSystem
from rigorous.numerics.systems.ode import OdeSystem
from rigorous.numerics.systems.start import Start
from rigorous.problem import equations
from rigorous.problem.definitions import Declarations
from rigorous.problem.flow import read_flow, read_ode
from rigorous.problem.functions import bind_arguments
from rigorous.problem.periodic import (
    Circles,
    build_domain,
    find_angle_axes,
    infer_periodic,
    make_periodic,
)
from rigorous.problem.start import read_start

DEFAULT_KINDS = ("map", "flow", "ode")
"""The kinds of system that a table may define in a problem without a goal."""
_FLOW_KEYS = ("section", "step", "time", "energy")
KEYS = (
    *("variables", "map", "flow", "hamiltonian", "definitions", "parameters", "domain"),
    *("periodic", "start"),
    *_FLOW_KEYS,
)
_EQUATION_KEY_SYNONYMS = (
    *("ode", "odes", "field", "vector_field", "vectorfield", "equation", "equations"),
    *("rhs", "derivative", "derivatives", "dynamics", "f"),
)


def read_system_table(content: object) -> values.Table:
    """Return `content` as a [system] table, or raise InputError if its keys are invalid."""
    for key in content if isinstance(content, Mapping) else ():
        if isinstance(key, str) and key.lower() in _EQUATION_KEY_SYNONYMS:
            raise InputError(
                f"[system] has an unknown key {key!r}; the right-hand sides of a differential "
                "equation go under 'flow', and the formulas of a map under 'map'"
            )
    table = values.Table(content, "[system]", KEYS)
    field_key = equations.get_field_key(table)
    if "map" in table and field_key in table:
        raise InputError(
            f"[system] has both map and {field_key}; give map for the next value of each variable, "
            f"or {field_key} for its derivative in time"
        )
    return table


def read_system(
    content: object, system_kinds: Collection[str] = DEFAULT_KINDS
) -> MapSystem | FlowSystem | OdeSystem:
    """Return the system that the [system] table `content` describes, or raise InputError.

    `system_kinds` are those that the goal supports. They decide whether a differential equation
    needs a section or a step, and whether one that is given is used.
    """
    table = read_system_table(content)
    try:
        if equations.get_field_key(table) not in table:
            return _read_map(table)
        uses_map = "flow" in system_kinds and any(
            key in table for key in ("section", "step", "energy")
        )
        return read_ode(table) if "ode" in system_kinds and not uses_map else read_flow(table)
    except RecursionError:
        raise InputError("[system] has a formula that is nested too deeply") from None


def _read_map(table: values.Table) -> MapSystem:
    variables = table.get_required(
        "variables", values.make_list_parser(equations.read_declared_name)
    )
    if "map" not in table:
        raise InputError("[system] needs the key 'map', or 'flow' for a differential equation")
    table.reject_keys(
        _FLOW_KEYS, "belongs to a differential equation, which has flow in place of map"
    )
    if not 1 <= len(variables) <= values.MAX_VARIABLES:
        raise InputError(
            f"[system] has {len(variables)} variables; it needs from 1 to {values.MAX_VARIABLES}"
        )
    names = equations.read_names(table, variables)
    shared: dict[str, str] = {}
    if equations.is_function(table.content["map"]):
        function = bind_arguments(table.content["map"], names, "[system] map")
        components, shared = trace_function(function, variables, names.declared, "[system] map")
    else:
        components = table.get_required("map", equations.make_components_reader(len(variables)))
    declarations = Declarations(variables, names.parameters, names.definitions | shared)
    formulas = declarations.build_formulas(components)
    constant = declarations.make_constant_parser()
    if "domain" not in table:
        raise InputError("[system] needs the key 'domain', or 'start' to have one chosen")
    sides = table.get_required("domain", domain.make_sides_parser(len(variables), constant))
    equations.check_parameters_used(table, "map", declarations, formulas.components)
    periodic = equations.read_periodic(table, variables)
    start = read_start(table, declarations, len(variables))
    if periodic is None:
        return _build_system(*infer_periodic(formulas, sides), sides, start)
    return _build_system(*make_periodic(formulas, sides, periodic), sides, start)


def _build_system(
    formulas: Formulas, circles: Circles, sides: tuple[domain.Side, ...], start: Start | None
) -> MapSystem:
    named = zip(formulas.variables, circles, strict=True)
    angles = find_angle_axes(circles)
    return MapSystem(
        variables=formulas.variables,
        parameters=dict(formulas.parameters),
        domain=build_domain(circles, sides),
        periodic=tuple(name for name, circle in named if circle),
        formulas=formulas.components,
        program=formulas.compile_program(angles),
        definitions=formulas.definitions,
        angles=angles,
        start=start,
    )
