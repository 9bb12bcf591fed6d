"""Section 2: the sentences of a theorem that define a flow and its map."""

from fractions import Fraction
from typing import Any

from ..kernel.theorem import format_box


def describe_flow(system: Any, with_domain: bool) -> list[str]:
    """Return the sentences that define the FlowSystem `system`, and its domain if `with_domain`."""
    value = system.value
    lines = _describe_equations(system)
    lines += [f"Here {name} = {_join_lines(text)}." for name, text in system.formulas.definitions]
    if not system.has_map:
        lines += [f"The time is {value['time']}."] if "time" in value else []
        return [*lines, *system.space.describe_setting(with_domain and "domain" in value)[1:]]
    lines += _describe_section(system) if system.section else _describe_time_step(system)
    lines += system.space.describe_setting(with_domain)[1:]
    if with_domain:
        subject = f"Orbits and invariant sets below are those of {system.choose_symbol('f')}"
        lines.append(f"{subject}, unless the flow is named.")
    return lines


def _describe_equations(system: Any) -> list[str]:
    value, variables = system.value, system.value["variables"]
    settings = [
        f"any {name} in {format_box([given])}" if name in system.ranges else f"{name} = {given}"
        for name, given in value["parameters"].items()
    ]
    ending = f", with {', '.join(settings)}." if settings else "."
    if "flow" in value:
        pairs = zip(variables, value["flow"], strict=True)
        equations = ", ".join(f"{name}' = {_join_lines(text)}" for name, text in pairs)
        return [f"Consider the differential equation {equations}{ending}"]
    hamiltonian = f"{system.choose_symbol('H')} = {_join_lines(value['hamiltonian'])}"
    conjugates = zip(variables, variables[len(variables) // 2 :], strict=False)
    listing = ", ".join(f"({position}, {momentum})" for position, momentum in conjugates)
    return [
        f"Consider Hamilton's equations for {hamiltonian}{ending}",
        f"The conjugate pairs (position, momentum) are {listing}.",
    ]


def _describe_section(system: Any) -> list[str]:
    section, value, variables = system.section, system.value, system.value["variables"]
    pairs = zip(section["normal"], variables, strict=True)
    terms = [name if Fraction(c) == 1 else f"{c}*{name}" for c, name in pairs if Fraction(c)]
    left = " + ".join(terms)
    plane = f"{left} = {_join_lines(section['offset'])}"
    if "period" in section:
        plane += f" (modulo {_join_lines(section['period'])})"
    direction = "increasing" if section["direction"] == 1 else "decreasing"
    image = f"{system.choose_symbol('f')}({', '.join(system.coordinates)})"
    lines = [
        f"Let {image} be its first return to the section {plane}, "
        f"crossed with {left} {direction}, wherever there is such a return.",
    ]
    if momentum := system.field.momentum:
        symbol, name = system.choose_symbol("H"), variables[momentum.axis]
        lines.append(
            f"It is restricted to the energy level {symbol} = {_join_lines(value['energy'])}: "
            f"{name} is the root of that quadratic equation at which d{symbol}/d{name} "
            f"{'>' if momentum.sign > 0 else '<'} 0."
        )
    if "period" in section:
        name, period = variables[system.eliminated_axis], _join_lines(section["period"])
        lines.append(f"The variable {name} wraps, with the period {period}.")
    return lines


def _describe_time_step(system: Any) -> list[str]:
    step = _join_lines(system.value["step"])
    point = ", ".join(system.coordinates)
    f, p = system.choose_symbol("f"), system.choose_symbol("p")
    if "time" in system.value:
        time = system.value["time"]
        return [
            f"Let {f}({point}) be its map from {time} = 0 to {step}, wherever that exists.",
            f"The field has that period in time, so each orbit of {f} follows one solution.",
            f"A point of period {p} starts a solution that repeats after the time "
            f"{p}*({step}), and which may be constant.",
        ]
    return [
        f"Let {f}({point}) be its map over the time {step}, wherever that exists.",
        f"A periodic point of {f} may be an equilibrium.",
    ]


def _join_lines(text: str) -> str:
    return " ".join(text.split())
