"""Section 1, **syntax**: the keys, types and lengths of every part of a certificate.

A shape is a string. An object is its `key:shape`s, where `key?` is optional and the key `_` is a
wildcard. `a|b` is either; `a*` is a list of a, and `a*n` one with n entries. `@role` is any kind
that is registered in that role. Anything else not in SHAPES or LEAVES is a JSON literal.
"""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from .kinds import KINDS, SHAPES, Box, look_up_kind
from .limits import Rejected, charge_steps, require
from .reading import MAX_DIGITS, quote_value

NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+|/0*[1-9][0-9]*)?")
# The types are compared exactly, since `bool` is a subclass of `int`.
LEAVES: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "object": ("an object", lambda v: type(v) is dict),
    "string": ("a string", lambda v: type(v) is str),
    "integer": ("an integer", lambda v: type(v) is int),
    "index": ("an integer, at least 0", lambda v: type(v) is int and v >= 0),
    "count": ("an integer, at least 1", lambda v: type(v) is int and v >= 1),
    "number": ("a number in a string", lambda v: _is_number(v)),
    "bound": ("a number in a string, at least 0", lambda v: _is_number(v) and Fraction(v) >= 0),
    "positive": ("a positive number in a string", lambda v: _is_number(v) and Fraction(v) > 0),
}


def _is_number(value: Any) -> bool:
    if type(value) is not str:
        return False
    charge_steps(5 + len(value) // 8)
    if sum(map(str.isdigit, value)) > MAX_DIGITS:
        raise Rejected("limit", f"{quote_value(value)} has more than {MAX_DIGITS:,} digits")
    return NUMBER.fullmatch(value) is not None


def read_box(value: list[list[str]]) -> Box:
    """Parse `value` as a box of exact fractions, and check that low <= high on each side."""
    box = [(Fraction(low), Fraction(high)) for low, high in value]
    require(all(low <= high for low, high in box), "syntax", "an interval must have low <= high")
    return box


def check_shape(value: Any, shape: str, location: str, n: int) -> None:
    """Check that `value` matches `shape` in dimension `n`. `location` names it in errors."""
    charge_steps(3)
    if shape in SHAPES and ":" not in SHAPES[shape]:
        shape = SHAPES[shape]
    expected = []
    for option in shape.split("|"):
        if "*" in option:
            if type(value) is list:
                return _check_list(value, option, location, n)
            expected.append("a list")
        elif option.startswith("@"):
            return _check_kind(value, option[1:], location, n)
        elif option in SHAPES:
            if type(value) is dict:
                return _check_object(value, SHAPES[option], location, n)
            expected.append("an object")
        elif option in LEAVES:
            description, matches = LEAVES[option]
            if matches(value):
                return None
            expected.append(description)
        elif quote_value(value) == option:
            return None
        else:
            expected.append(option)
    raise Rejected(
        "syntax", f"{location} must be {' or '.join(expected)}, not {quote_value(value)}"
    )


def read_kind(value: Any, role: str, location: str) -> str:
    """Return the kind of `value`, which must be registered in `role`."""
    known = KINDS.get(role, {})
    kind = value.get("kind") if type(value) is dict else None
    if type(kind) is not str or kind not in known:
        choices = " or ".join(map(quote_value, sorted(known))) + " for this checker"
        raise Rejected("syntax", f"{location} must be of kind {choices}, not {quote_value(kind)}")
    look_up_kind(role, kind)
    return kind


def _check_kind(value: Any, role: str, location: str, n: int) -> None:
    """Every system and proof, nested or not, passes here before it is constructed."""
    kind = read_kind(value, role, location)
    if role in ("system", "proof"):
        limit = KINDS[role][kind].max_dimension
        detail = (
            f"{location} is of kind {quote_value(kind)}, whose dimension is at most {limit}, not "
            f"{n}"
        )
        require(n <= limit, "syntax", detail)
    check_shape(value, kind, location, n)


def _check_list(value: list[Any], shape: str, location: str, n: int) -> None:
    entry, _, size = shape.rpartition("*")
    length = int({"": len(value), "n": n, "n+1": n + 1, "2n": 2 * n}.get(size, size))
    if len(value) != length:
        raise Rejected("syntax", f"{location} must have {length} entries, not {len(value)}")
    # A fast path for long lists of integers.
    all_integers = entry in ("integer", "index") and set(map(type, value)) == {int}
    if all_integers and (entry == "integer" or min(value) >= 0):
        return
    for t, item in enumerate(value):
        check_shape(item, entry, f"{location}[{t}]", n)


def _check_object(value: dict[str, Any], fields: str, location: str, n: int) -> None:
    unknown = set(value)
    for entry in fields.split():
        key, _, shape = entry.partition(":")
        names = list(value) if key == "_" else [key.rstrip("?")]
        for name in names:
            if name in value:
                unknown.remove(name)
                check_shape(value[name], shape, f"{location}.{quote_value(name)[1:-1]}", n)
            elif not key.endswith("?"):
                raise Rejected("syntax", f'{location} lacks the key "{key}"')
    if unknown:
        raise Rejected("syntax", f"{location} has the unknown key {quote_value(min(unknown))}")
