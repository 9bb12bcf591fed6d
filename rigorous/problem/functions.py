"""Bind the arguments of a Python function that is given as `map` or `flow`."""

import inspect
from collections.abc import Callable, Collection, Mapping
from inspect import Parameter
from typing import Any, NamedTuple

from rigorous.core.errors import InputError
from rigorous.numerics.formula import tree
from rigorous.numerics.formula.tracing import Symbol
from rigorous.problem.equations import DeclaredNames

_TIME_ARGUMENT_NAMES = ("t", "time", "_t", "t_", "_")
_POSITIONAL_KINDS = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_VARIADIC_KINDS = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


class TimeVariable(NamedTuple):
    """The name of a flow's time in formulas, and whether the key `time` declares it."""

    name: str
    is_declared: bool


def bind_arguments(
    function: Callable[..., Any], names: DeclaredNames, where: str, time: TimeVariable | None = None
) -> Callable[[Any], Any]:
    """Return `function` as a function of the state alone.

    Each argument that is named after a parameter or a definition receives its symbol, whether or
    not it has a default, and `**kwargs` receives the remaining parameters. The time is identified
    by its argument's name: trying both orders is unsafe, since array arithmetic can succeed in
    either.

    Args:
        function: The user's callable.
        names: The declarations of the [system] table.
        where: The key of `function`, for error messages.
        time: The time variable of a flow; None for a map.

    Raises:
        InputError: A required argument is not the state, the time or a declared name.
    """
    try:
        signature = inspect.signature(function).parameters.values()
    except TypeError, ValueError:
        return function  # A built-in without a signature has no named arguments.
    arguments = [argument for argument in signature if argument.kind not in _VARIADIC_KINDS]
    keywords = names.parameter_keywords | names.definition_keywords
    time_name = _find_time_argument(arguments, keywords, time)
    state_name = _find_state_argument(arguments, keywords, time_name)
    bound = {each.name: keywords[each.name] for each in arguments if each.name in keywords}
    if any(argument.kind == Parameter.VAR_KEYWORD for argument in signature):
        bound |= names.parameter_keywords
    if time and time_name:
        bound[time_name] = time.name
    _check_required_arguments(arguments, {*bound, state_name}, where, is_flow=time is not None)
    symbols = {keyword: Symbol(tree.make_name(name)) for keyword, name in bound.items()}
    return lambda state: _call_function(function, arguments, symbols, state_name, state)


def _is_required(argument: Parameter) -> bool:
    return argument.default is Parameter.empty


def _find_time_argument(
    arguments: list[Parameter], keywords: Collection[str], time: TimeVariable | None
) -> str | None:
    """Return the name of the only argument that can be the time, if there is exactly one."""
    if time is None:
        return None
    time_names = (*_TIME_ARGUMENT_NAMES, time.name)
    candidates = [a for a in arguments if a.name in time_names or a.name not in keywords]
    if not time.is_declared:
        # In an autonomous system, an argument with a default is a constant.
        candidates = list(filter(_is_required, candidates))
    matches = [argument.name for argument in candidates if argument.name in time_names]
    return matches[0] if len(matches) == 1 and len(candidates) > 1 else None


def _find_state_argument(
    arguments: list[Parameter], keywords: Collection[str], time_name: str | None
) -> str | None:
    """Return the first required positional argument that is neither the time nor in `keywords`.

    If there is none, it is the first positional argument other than the time.
    """
    positional = [a for a in arguments if a.kind in _POSITIONAL_KINDS and a.name != time_name]
    unbound = [a for a in positional if _is_required(a) and a.name not in keywords]
    return next((argument.name for argument in [*unbound, *positional]), None)


def _check_required_arguments(
    arguments: list[Parameter], supplied: Collection[str | None], where: str, *, is_flow: bool
) -> None:
    missing = [each.name for each in arguments if _is_required(each) and each.name not in supplied]
    if not missing:
        return
    forms = "f(state), f(t, state) or f(state, t), with the time named t" if is_flow else "f(state)"
    raise InputError(
        f"{where}: the function takes ({', '.join(each.name for each in arguments)}), and "
        f"{missing[0]} has no value. It must be {forms}, where state is one sequence; any further "
        "argument must be listed in [system] parameters or have a default"
    )


def _call_function(
    function: Callable[..., Any],
    arguments: list[Parameter],
    symbols: Mapping[str, Symbol],
    state_name: str | None,
    state: Any,
) -> Any:
    """Pass arguments by position up to the state and all positional-only ones, then by keyword."""
    if state_name is None:
        return function(state, **symbols)
    keywords = {**symbols, state_name: state}
    positional = []
    for argument in arguments:
        if state_name in keywords or argument.kind == Parameter.POSITIONAL_ONLY:
            positional.append(keywords.pop(argument.name, argument.default))
    return function(*positional, **keywords)
