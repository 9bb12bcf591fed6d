"""Read the [goal] table, by the class that is registered for its kind."""

from collections.abc import Mapping

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.goals.base import Goal
from rigorous.goals.registry import GOALS, get_goal_class
from rigorous.numerics.systems import System

_SYSTEM_NAMES = {
    "map": "a map",
    "flow": "a flow",
    "ode": "a differential equation",
    "samples": "[data]",
}


def read_goal_class(content: object) -> type[Goal]:
    """Return the class for the kind of the [goal] table `content`, or raise InputError."""
    return get_goal_class(
        _read_table(content).get_required("kind", values.make_choice_parser(*GOALS))
    )


def _read_table(content: object) -> values.Table:
    all_keys = list(content) if isinstance(content, Mapping) else []
    return values.Table(content, "[goal]", all_keys)


def read_goal(content: object, system: System) -> Goal:
    """Return the goal that the table `content` states for `system`.

    Raises:
        InputError: If the kind is unknown or does not support `system`, or an option is invalid.
    """
    table = _read_table(content)
    goal_class = read_goal_class(content)
    kind, keys = goal_class.kind, goal_class.keys
    for key in table.content:
        if key != "kind" and key not in keys:
            hint = values.suggest_alternative(key, keys) if keys else "it takes no keys"
            raise InputError(f"[goal] {key} does not belong to the kind {kind!r}; {hint}")
    if system.kind not in goal_class.system_kinds:
        supported = " or ".join(_SYSTEM_NAMES[name] for name in goal_class.system_kinds)
        raise InputError(f"the goal {kind!r} needs {supported}, not {_SYSTEM_NAMES[system.kind]}")
    if system.dimension > goal_class.max_dimension:
        raise InputError(
            f"the goal {kind!r} uses cells, so it supports at most {goal_class.max_dimension} "
            f"dimensions, but this system has {system.dimension}. The goals 'periodic-orbit' and "
            f"'periodic-orbits' support up to {values.MAX_VARIABLES} variables"
        )
    return goal_class.from_table(table, system)
