"""Sort definitions topologically."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from rigorous.core.errors import InputError


def sort_definitions(dependencies: Mapping[str, Iterable[str]]) -> list[str]:
    """Return the keys of `dependencies`, each after those it uses. A cycle raises InputError."""
    try:
        return list(TopologicalSorter(dependencies).static_order())
    except CycleError as error:
        cycle = " uses ".join(reversed(error.args[1][-10:]))
        raise InputError(f"[system] has circular definitions: {cycle}") from None
