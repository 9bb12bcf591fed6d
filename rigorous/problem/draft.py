"""Problems whose [system] table leaves its section, step or domain for the search to choose."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from rigorous.core import values
from rigorous.core.exact import format_number
from rigorous.numerics.formula.program import Definitions
from rigorous.numerics.systems import System
from rigorous.problem import equations
from rigorous.search.completion.requirements import MapRequirements

type Content = Mapping[str, Any]


class Completion(NamedTuple):
    """Complete [system] and [goal] tables, and those of their keys that were `chosen`."""

    system: Content
    goal: Content | None
    chosen: Content


class Draft(ABC):
    """Validated tables with some keys omitted.

    `placeholder` has arbitrary values for those keys. It serves only to validate the other tables,
    with `placeholder_goal` as the [goal] table in its coordinates.
    """

    placeholder: System
    placeholder_goal: Content | None

    @abstractmethod
    def iterate_completions(self, requirements: MapRequirements) -> Iterator[Completion]:
        """Yield at least one completion that meets `requirements`, best first.

        Raises:
            NotProved: No solution or orbit that was tried is of any use.
        """


def freeze_equations(
    table: values.Table, key: str, formulas: Sequence[str], definitions: Definitions
) -> dict[str, Any]:
    """Return the keys that replace a Python function under `key` of `table` by its trace.

    The function could give other `formulas` and `definitions` if it were called again later.
    """
    if not equations.is_function(table.content.get(key)):
        return {}
    declared = equations.read_names(table, ()).declared
    shared = {name: text for name, text in definitions if name not in declared}
    return {
        key: list(formulas),
        "definitions": {**table.content.get("definitions", {}), **shared},
    }


def format_keys(content: Content) -> str:
    """Format the keys of `content` on one line, as they would be written in a problem file."""
    return ", ".join(f"{key} = {_format_toml(value)}" for key, value in content.items())


def _format_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {format_keys(value)} }}"
    if values.is_list(value):
        return f"[{', '.join(map(_format_toml, value))}]"
    text = format_number(value) if isinstance(value, Fraction) else str(value)
    return f'"{text}"' if isinstance(value, str) or "/" in text else text
