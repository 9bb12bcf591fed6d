"""Find and replace the points `near` and the boxes `region` in a [goal] table, at any depth."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any


def iterate_hints(table: object, key: str, location: str = "[goal]") -> Iterator[tuple[Any, str]]:
    """Yield each value of `key` in `table`, which is at `location`, with its own location."""
    for name, value in table.items() if isinstance(table, Mapping) else ():
        if name == key and value is not None:
            yield value, f"{location} {key}"
        else:
            yield from iterate_hints(value, key, f"{location} {name}")


def replace_hints(table: Any, key: str, convert: Callable[[Any], Any]) -> Any:
    """Return `table` with `convert` applied to each value of `key`, in the order of the table."""
    if not isinstance(table, Mapping):
        return table
    return {
        name: convert(value) if name == key else replace_hints(value, key, convert)
        for name, value in table.items()
        if value is not None
    }
