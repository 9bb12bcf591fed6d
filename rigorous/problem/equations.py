"""Read what the [system] tables of a map and of a flow share: names, formulas and parameters."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.exact import Interval
from rigorous.numerics import domain
from rigorous.numerics.formula import symbolic
from rigorous.numerics.formula.names import check_distinct, read_name
from rigorous.problem.definitions import Declarations
from rigorous.problem.function_definitions import FunctionDefinition, is_signature, read_signature


@dataclass(frozen=True)
class DeclaredNames:
    """The names that a table declares, and the values of its parameters and definitions."""

    declared: list[str]
    parameters: dict[str, Interval]
    definitions: dict[str, str | FunctionDefinition]
    parameter_keywords: dict[str, str]
    """The declared name of each key of `parameters`, by its spelling as a Python identifier."""
    definition_keywords: dict[str, str]
    """The same for the keys of `definitions`."""


def read_names(table: values.Table, variables: Sequence[str]) -> DeclaredNames:
    """Read the declarations of `table` besides `variables`. A formula parameter is a definition."""
    given = list(_read_entries(table, "parameters"))
    defined = list(_read_entries(table, "definitions"))
    functions = list(_read_functions(table))
    declared = [*variables, *(key for key, _ in given + defined + functions)]
    check_distinct(declared)
    parameters = {key: _read_parameter(key, v) for key, v in given if not domain.is_formula(v)}
    definitions = {
        key: symbolic.convert_to_formula(value, f"the definition of {key}")
        for key, value in given + defined
        if key not in parameters
    }
    return DeclaredNames(
        declared,
        parameters,
        {**definitions, **dict(functions)},
        parameter_keywords=_read_keywords(table, "parameters"),
        definition_keywords=_read_keywords(table, "definitions"),
    )


def _read_functions(table: values.Table) -> Iterator[tuple[str, FunctionDefinition]]:
    for key, value in table.content.get("definitions", {}).items():
        if is_signature(key):
            name, arguments = read_signature(key)
            body = symbolic.convert_to_formula(value, f"the definition of {name}")
            yield name, FunctionDefinition(arguments, body)


def _read_keywords(table: values.Table, key: str) -> dict[str, str]:
    location = f"[system] {key}"
    # Python normalises identifiers to NFKC.
    return {
        unicodedata.normalize(
            "NFKC", symbolic.read_symbol_name(entry, location)
        ): read_declared_name(entry, location)
        for entry in table.content.get(key, {})
        if not is_signature(entry)
    }


def get_field_key(table: values.Table) -> str:
    """Return the key of `table` that defines its differential equation."""
    return "hamiltonian" if "hamiltonian" in table else "flow"


def check_parameters_used(
    table: values.Table, key: str, declarations: Declarations, formulas: Sequence[str]
) -> None:
    """Reject a parameter that a Python function or SymPy expressions do not depend on.

    Such equations may have captured another value for it, which the user cannot see. Equations
    that are given as text hide nothing, so their unused parameters are only omitted.

    Args:
        table: The [system] table.
        key: The key of the equations, `map`, `flow` or `hamiltonian`.
        declarations: The names that `table` declares.
        formulas: The components, and the constants of a flow's section or step.

    Raises:
        InputError: Neither `formulas` nor the domain use some parameter.
    """
    source = table.content[key]
    if not is_function(source) and not _contains_sympy(source):
        return
    keys = ("domain", "start", "hamiltonian", "energy")
    constants = _iterate_formulas([table.content.get(other, []) for other in keys])
    used = declarations.find_used_names([*formulas, *constants])
    unused = [
        parameter for parameter, _ in _read_entries(table, "parameters") if parameter not in used
    ]
    if not unused:
        return
    remedy = "take an argument of that name and use it" if is_function(source) else "use its symbol"
    raise InputError(
        f"[system] {key} does not use the parameter {unused[0]}, so its value would have no "
        f"effect; make {key} {remedy}, or remove {unused[0]} from parameters"
    )


def _contains_sympy(source: Any) -> bool:
    entries = symbolic.unpack_vector(source)
    return any(map(symbolic.is_symbolic, entries if values.is_list(entries) else [entries]))


def _iterate_formulas(value: Any) -> Iterator[str]:
    """Yield the text of each formula in the nested lists of a domain."""
    if values.is_list(value):
        for entry in value:
            yield from _iterate_formulas(entry)
    elif domain.is_formula(value):
        yield symbolic.convert_to_formula(value, "[system] domain")


def read_periodic(table: values.Table, variables: Sequence[str]) -> tuple[str, ...] | None:
    """Return those of `variables` that `table` lists as periodic, or None if it has no such key."""
    periodic = table.get_optional("periodic", values.make_list_parser(read_declared_name))
    for identifier in periodic or ():
        if identifier not in variables:
            hint = values.suggest_alternative(identifier, variables)
            raise InputError(
                f"[system] periodic names {identifier!r}, which is not a variable; {hint}"
            )
    return periodic


def read_declared_name(value: Any, location: str) -> str:
    """Read `value`, a string or a SymPy symbol, as a name. An InputError starts with `where`."""
    return read_name(symbolic.read_symbol_name(value, location), location)


def is_function(value: Any) -> bool:
    """Return whether `value` is a Python callable other than a SymPy expression."""
    return callable(value) and not symbolic.is_symbolic(value)


def make_components_reader(count: int) -> values.Parser[tuple[str, ...]]:
    """Return a reader of exactly `count` formulas."""
    read = values.make_list_parser(symbolic.convert_to_formula, count)
    return lambda value, location: read(symbolic.unpack_vector(value), location)


def _read_entries(table: values.Table, key: str) -> Iterator[tuple[str, Any]]:
    content, location = table.content.get(key, {}), f"[system] {key}"
    if not isinstance(content, Mapping):
        example = "{ a = 1.4 }" if key == "parameters" else '{ r = "x^2 + y^2" }'
        raise InputError(
            f"{location} must be a table such as {example}, not {values.format_value(content)}"
        )
    return (
        (read_declared_name(identifier, location), value)
        for identifier, value in content.items()
        if key != "definitions" or not is_signature(identifier)
    )


def _read_parameter(key: str, value: Any) -> Interval:
    location = f"the parameter {key}"
    if values.is_list(value):
        return domain.make_side_parser(domain.make_constant_parser())(
            value, location
        ).round_outward()
    single = values.parse_number(value, location)
    return single, single
