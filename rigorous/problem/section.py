"""Parse the section of a flow. [data] shares the parsers of the normal and the direction."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.exact import Point, format_number
from rigorous.numerics.integration.flow import Section
from rigorous.problem.field import VectorField

_LOCATION = "[system] section"


def read_normal(table: values.Table) -> Point:
    """Return the nonzero `normal` of a section's `table`, or raise InputError."""
    normal = table.get_required("normal", values.make_list_parser(values.parse_number))
    if not any(normal):
        raise InputError(f"{table.name} normal must not be zero")
    return normal


def read_direction(table: values.Table) -> int:
    """Return the `direction` of a section's `table`, 1 (default) or -1, or raise InputError."""
    return table.get_optional("direction", _parse_direction) or 1


def _parse_direction(value: Any, location: str) -> int:
    if isinstance(value, str) or values.parse_number(value, location) not in (1, -1):
        raise InputError(f"{location} must be 1 (along the normal) or -1 (against it)")
    return int(value)


def read_section(content: object, field: VectorField, periodic: Collection[str]) -> Section:
    """Return the section of `field` that the table `content` defines.

    Raises:
        InputError: The table is invalid, or is incompatible with the variables `periodic`.
    """
    variables = field.variables
    if not isinstance(content, Mapping):
        normal = [0] * (len(variables) - 1) + [1]
        raise InputError(
            f"{_LOCATION} must be a table, not {values.format_value(content)}. For example, "
            f"{{ normal = {normal}, offset = 2, direction = -1 }} is where {variables[-1]} falls "
            "through 2. Leave it out to have one chosen"
        )
    table = values.Table(content, _LOCATION, ("normal", "offset", "direction", "period"))
    section = Section(
        read_normal(table),
        table.get_optional("offset", field.parse_constant) or "0",
        read_direction(table),
    )
    if len(section.normal) != len(variables):
        raise InputError(
            f"{_LOCATION} normal must have {len(variables)} entries, one for each of "
            f"{', '.join(variables)}, not {len(section.normal)}"
        )
    involved = [name for name, entry in zip(variables, section.normal, strict=True) if entry]
    angles = [name for name in involved if name in periodic]
    if not angles:
        dropped = variables[section.dropped_axis]
        table.reject_keys(["period"], f"applies only if {dropped} is listed in [system] periodic")
        return section
    if len(involved) > 1:
        raise InputError(
            f"{_LOCATION} normal must be zero for the periodic variable {angles[0]}, or else for "
            "every other variable: an oblique plane is not periodic"
        )
    period = table.get_optional("period", field.parse_positive_constant) or "2*pi"
    return replace(
        _with_unit_normal(section), period=_validate_period(field, section.dropped_axis, period)
    )


def _with_unit_normal(section: Section) -> Section:
    """Rescale `section`, whose normal has one nonzero entry, so that this entry is 1."""
    factor = section.normal[section.dropped_axis]
    if factor == 1:
        return section
    if values.is_number_text(section.offset):
        offset = format_number(values.parse_number(section.offset, f"{_LOCATION} offset") / factor)
    else:
        offset = f"({section.offset})/({format_number(factor)})"
    normal = tuple(Fraction(entry != 0) for entry in section.normal)
    return Section(normal, offset, section.direction if factor > 0 else -section.direction)


def _validate_period(field: VectorField, axis: int, given: str) -> str:
    """Return the dropped variable's period, after verifying that the field has that period."""
    candidates = list(field.iterate_exact_values(given))
    if not candidates:
        raise InputError(
            f'{_LOCATION} period must be exact, such as 1 or "2*pi", with no range in it, not '
            f"{given[:80]!r}"
        )
    for text, period in candidates:
        changed = field.find_changed_component(axis, period)
        if changed is None:
            return text
    raise InputError(
        f"{changed} is not provably unchanged when the period {given[:80]} is added to "
        f'{field.variables[axis]}. Give its period in the section, such as period = 1 or "2*pi"'
    )
