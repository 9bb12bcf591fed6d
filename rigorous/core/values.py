"""Parsers for the values and tables of a problem.

A parser takes a `value` and its `location`, the key or argument to name in an error message. It
raises `InputError` if the value is invalid.
"""

import difflib
import numbers
import os
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from rigorous.core.errors import InputError
from rigorous.core.exact import Interval, Point

MAX_DIMENSION = 4  # Of cells, coverings and samples.
MAX_VARIABLES = 64
MAX_DIGITS = 300
MAX_COUNT = 10**12

type Parser[T] = Callable[[Any, str], T]

_DECIMAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?")


def format_value(value: object) -> str:
    """Format `value` for an error message, truncating it if it is long."""
    if isinstance(value, bool):
        return str(value).lower()
    try:
        return str(value)[:40] if isinstance(value, Decimal | Fraction) else reprlib.repr(value)
    except ValueError:
        return "a very long number"


def suggest_alternative(word: object, known: Iterable[str]) -> str:
    """Return a message suffix with the closest match to `word` in `known`, or all the choices."""
    words = list(known)
    matches = (
        difflib.get_close_matches(word[:60].lower(), words, 1) if isinstance(word, str) else []
    )
    return (
        f"did you mean {matches[0]!r}?" if matches else "the choices are " + ", ".join(words[:30])
    )


class Table:
    """A mapping with validated keys. A key whose value is None is treated as absent.

    Args:
        content: The mapping.
        name: The name of the table in error messages.
        keys: The allowed keys.

    Raises:
        InputError: If `content` is not a mapping, or has a key that is not in `keys`.
    """

    def __init__(self, content: object, name: str, keys: Sequence[str]) -> None:
        if not isinstance(content, Mapping):
            raise InputError(f"{name} must be a table, not {format_value(content)}")
        for key in content:
            if key not in keys:
                raise InputError(
                    f"{name} has an unknown key {format_value(key)}; "
                    f"{suggest_alternative(key, keys)}"
                )
        self.name = name
        self.content = {key: value for key, value in content.items() if value is not None}

    def __contains__(self, key: str) -> bool:
        return key in self.content

    def get_optional[T](self, key: str, parse: Parser[T]) -> T | None:
        """Return the value of `key` converted by `parse`, or None if `key` is absent."""
        return self.get_required(key, parse) if key in self else None

    def get_required[T](self, key: str, parse: Parser[T]) -> T:
        """Return the value of `key` converted by `parse`. Raise InputError if `key` is absent."""
        if key not in self:
            raise InputError(f"{self.name} needs the key {key!r}")
        return parse(self.content[key], f"{self.name} {key}")

    def reject_keys(self, keys: Iterable[str], reason: str) -> None:
        """Raise InputError with `reason` if any of `keys` is present."""
        for key in keys:
            if key in self:
                raise InputError(f"{self.name} {key} {reason}")


def parse_number(value: Any, location: str) -> Fraction:
    """Parse `value` exactly. A Python, NumPy or SymPy float denotes its shortest decimal."""
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        result = Fraction(int(value.numerator), int(value.denominator))
    elif getattr(value, "is_Float", False) is True:
        return parse_number(float(value) if value == float(value) else str(value), location)
    elif isinstance(value, str | float | Decimal | np.floating):
        dividend_text, slash, divisor_text = str(value).partition("/")
        result = _parse_decimal(dividend_text, value, location)
        if slash:
            divisor = _parse_decimal(divisor_text, value, location)
            if divisor == 0:
                raise InputError(f"{location} divides by zero")
            result /= divisor
    else:
        raise _make_number_error(value, location)
    if max(abs(result.numerator), result.denominator) > 10**MAX_DIGITS:
        raise InputError(f"{location} is beyond the limit of {MAX_DIGITS} digits")
    return result


def is_number_text(text: str) -> bool:
    """Return whether `text` is a decimal or a quotient of two decimals."""
    parts = text.split("/")
    return len(parts) <= 2 and all(_DECIMAL.fullmatch(part.strip()) for part in parts)


def _parse_decimal(text: str, value: object, location: str) -> Fraction:
    match = _DECIMAL.fullmatch(text.strip())
    if match is None:
        raise _make_number_error(value, location)
    if len(match[0]) > 2 * MAX_DIGITS or abs(int(match[1] or 0)) > 2 * MAX_DIGITS:
        raise InputError(f"{location} is beyond the limit of {MAX_DIGITS} digits")
    return Fraction(match[0])


def _make_number_error(value: object, location: str) -> InputError:
    return InputError(
        f'{location} must be a finite number such as 1.4 or "8/3", not {format_value(value)}'
    )


def parse_positive(value: Any, location: str) -> Fraction:
    """Parse `value` as an exact number greater than 0."""
    result = parse_number(value, location)
    if result <= 0:
        raise InputError(f"{location} must be positive, not {format_value(value)}")
    return result


def parse_non_negative(value: Any, location: str) -> Fraction:
    """Parse `value` as an exact number that is at least 0."""
    result = parse_number(value, location)
    if result < 0:
        raise InputError(f"{location} must not be negative, but is {format_value(value)}")
    return result


def make_integer_parser(minimum: int, maximum: int = MAX_COUNT) -> Parser[int]:
    """Return a parser for integers from `minimum` to `maximum`, inclusive."""

    def parse_integer(value: Any, location: str) -> int:
        result = parse_number(value, location)
        if result.denominator != 1 or not minimum <= result <= maximum:
            raise InputError(
                f"{location} must be a whole number from {minimum} to {maximum:,}, not "
                f"{format_value(value)}"
            )
        return int(result)

    return parse_integer


def parse_string(value: Any, location: str) -> str:
    """Return `value`, which must be a string."""
    if not isinstance(value, str):
        raise InputError(f"{location} must be a string, not {format_value(value)}")
    return value


def parse_path(value: Any, location: str) -> Path:
    """Parse `value`, a string or a path-like object, as a path."""
    return Path(
        parse_string(os.fspath(value) if isinstance(value, os.PathLike) else value, location)
    )


def make_choice_parser(*choices: str) -> Parser[Any]:
    """Return a parser that accepts only the strings in `choices`."""

    def parse_choice(value: Any, location: str) -> str:
        if parse_string(value, location) not in choices:
            raise InputError(
                f"{location} cannot be {format_value(value)}; {suggest_alternative(value, choices)}"
            )
        return str(value)

    return parse_choice


def is_list(value: object) -> bool:
    """Return whether `value` is a list, a tuple, a range or an array with at least one axis."""
    return isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def parse_boolean(value: Any, location: str) -> bool:
    """Return `value` if it is true or false. Otherwise raise InputError, naming `location`."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{location} must be true or false, not {format_value(value)}")
    return bool(value)


def make_list_parser[T](parse: Parser[T], length: int | None = None) -> Parser[tuple[T, ...]]:
    """Return a parser that applies `parse` to each entry of a list, of `length` entries if given.

    A scalar is treated as a list of one entry.
    """

    def parse_list(value: Any, location: str) -> tuple[T, ...]:
        items = value if is_list(value) else [value]
        if length is not None and len(items) != length:
            expected = "1 entry" if length == 1 else f"{length} entries"
            raise InputError(f"{location} must have {expected}, not {len(items)}")
        if not is_list(value):
            return (parse(value, location),)
        return tuple(parse(item, f"{location} (entry {k})") for k, item in enumerate(items, 1))

    return parse_list


def make_point_parser(dimension: int) -> Parser[Point]:
    """Return a parser for points with `dimension` exact coordinates."""
    return make_list_parser(parse_number, dimension)


def parse_interval(value: Any, location: str) -> Interval:
    """Parse `value` as an exact interval [low, high] with low < high."""
    if not is_list(value) or len(value) != 2:
        raise InputError(f"{location} must be an interval [low, high], not {format_value(value)}")
    low, high = (parse_number(end, location) for end in value)
    if low >= high:
        raise InputError(f"{location} must be an interval [low, high] with low < high")
    return low, high
