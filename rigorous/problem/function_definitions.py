"""Read the definitions that have arguments, such as "rate(u)", as functions to expand inline."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from rigorous.core.errors import InputError
from rigorous.core.values import format_value
from rigorous.numerics.formula.names import check_distinct, normalise_characters, read_name
from rigorous.numerics.formula.parser import InlineFunction, parse_function_body
from rigorous.numerics.formula.tokens import normalise_formula, tokenise_formula
from rigorous.problem.dependency_order import sort_definitions

_SIGNATURE = re.compile(r"(?P<name>[^()]*)\((?P<arguments>[^()]*)\)\s*")


class FunctionDefinition(NamedTuple):
    """The names of a function's `arguments`, and the formula of its `body`."""

    arguments: tuple[str, ...]
    body: str


def is_signature(key: object) -> bool:
    """Return whether `key`, a key of `definitions`, declares a function."""
    return isinstance(key, str) and "(" in normalise_characters(key)


def read_signature(key: str) -> tuple[str, tuple[str, ...]]:
    """Return the function's name and its argument names in `key`, or raise InputError."""
    location = f"[system] definitions, in {format_value(key)}"
    match = _SIGNATURE.fullmatch(normalise_characters(key))
    if match is None or not match["arguments"].strip():
        raise InputError(
            f'{location}: a function needs a name and at least one argument, as in "rate(u, v)"'
        )
    arguments = tuple(read_name(text.strip(), location) for text in match["arguments"].split(","))
    if len(set(arguments)) < len(arguments):
        raise InputError(f"{location}: two arguments have the same name")
    check_distinct(arguments)
    return read_name(match["name"].strip(), location), arguments


def parse_functions(
    definitions: Mapping[str, FunctionDefinition], names: Collection[str]
) -> dict[str, InlineFunction]:
    """Parse `definitions`, whose bodies may use the declared `names` and call each other.

    Raises:
        InputError: A body is malformed or too long when expanded, or a function is recursive.
    """
    callees = {}
    for name, (arguments, body) in definitions.items():
        words = dict.fromkeys(token.text for token in tokenise_formula(normalise_formula(body)))
        callees[name] = [word for word in words if word in definitions and word not in arguments]
    functions: dict[str, InlineFunction] = {}
    for name in sort_definitions(callees):
        arguments, body = definitions[name]
        functions[name] = parse_function_body(body, arguments, names, functions)
    return functions
