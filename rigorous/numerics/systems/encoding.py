"""A flow as a certificate stores it, which is what the checker builds its field from."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rigorous.core.exact import Interval, format_number
from rigorous.numerics.formula.pi_sums import format_pi_multiple
from rigorous.numerics.formula.program import RATIONAL_PI, Definitions
from rigorous.numerics.integration.flow import Flow, Section

if TYPE_CHECKING:
    from rigorous.numerics.systems.base import KnownMap
    from rigorous.numerics.systems.flow import FlowSystem
    from rigorous.numerics.systems.ode import OdeSystem


def encode_flow(system: FlowSystem) -> dict[str, Any]:
    """Return the `system` entry of a certificate for `system`."""
    flow, section = system.flow, system.flow.section
    periodic = set(system.periodic)
    if section is not None and section.period is not None:
        periodic.add(flow.variables[section.dropped_axis])
    return {
        "kind": "flow",
        "variables": list(flow.variables),
        **encode_equations(system, flow),
        "periodic": [name for name in flow.variables if name in periodic],
        **({"step": flow.step} if section is None else {"section": _encode_section(section)}),
        **({} if flow.time is None else {"time": flow.time}),
    }


def encode_equations(system: KnownMap | OdeSystem, equations: Flow | OdeSystem) -> dict[str, Any]:
    """Return the entries for the field or Hamiltonian of `equations`, and the names of `system`."""
    hamiltonian, definitions = equations.hamiltonian, equations.definitions
    if hamiltonian is None:
        return {"flow": list(equations.formulas), **encode_declarations(system, definitions)}
    declared = tuple(entry for entry in definitions if entry[0] not in hamiltonian.auxiliary_names)
    return {
        "hamiltonian": hamiltonian.formula,
        **({} if hamiltonian.energy is None else {"energy": hamiltonian.energy}),
        **encode_declarations(system, declared),
    }


def encode_parameters(parameters: Mapping[str, Interval]) -> dict[str, Any]:
    """Return each of `parameters` as a number, or as a range."""
    return {
        name: [format_number(low), format_number(high)] if low < high else format_number(low)
        for name, (low, high) in parameters.items()
    }


def encode_declarations(system: KnownMap | OdeSystem, definitions: Definitions) -> dict[str, Any]:
    """Return the entries for `definitions`, and for the parameters and domain of `system`."""
    names = {
        **({"definitions": list(map(list, definitions))} if definitions else {}),
        "parameters": encode_parameters(system.parameters),
    }
    if system.domain is None:
        return names
    domain = [list(map(format_number, side)) for side in system.domain]
    for axis in system.angles:
        domain[axis] = [format_pi_multiple(end / RATIONAL_PI) for end in system.domain[axis]]
    return names | {"domain": domain}


def _encode_section(section: Section) -> dict[str, Any]:
    return {
        "normal": [format_number(entry) for entry in section.normal],
        "offset": section.offset,
        "direction": section.direction,
        **({} if section.period is None else {"period": section.period}),
    }
