"""Parse the domain of a map, whose endpoints may be formulas such as "2*pi"."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.exact import Box, Interval, Point, format_number
from rigorous.numerics.formula import symbolic
from rigorous.numerics.formula.balls import (
    BallMap,
    UndefinedError,
    get_endpoints,
    use_working_precision,
)
from rigorous.numerics.formula.doubles import find_pi_multiple
from rigorous.numerics.formula.pi_sums import PiSum, evaluate_constants, make_rational_sum
from rigorous.numerics.formula.program import RATIONAL_PI, Definitions, compile_formulas

_OUTWARD_DIGITS = 7


@dataclass(frozen=True)
class Constant:
    """A number between `bounds`. `exact` is its value, if that is a sum of terms q·π^k."""

    bounds: Interval
    exact: PiSum | None

    @property
    def rational(self) -> Fraction | None:
        low, high = self.bounds
        return low if low == high else None

    def find_pi_multiple(self, floats_too: bool) -> Fraction | None:
        """Return q if this is q·π or, with `floats_too`, the float nearest to q·π; else None."""
        if self.exact is not None and self.exact.keys() <= {1}:
            return self.exact.get(1, Fraction(0))
        return find_pi_multiple(float(self.rational)) if floats_too and self.rational else None


ConstantParser = Callable[[Any, str], Constant]


def is_formula(value: Any) -> bool:
    """Return whether `value` is a string or a SymPy expression other than a single number."""
    if symbolic.is_symbolic(value):
        return not value.is_Number
    return isinstance(value, str) and not values.is_number_text(value)


def make_constant_parser(
    parameters: Mapping[str, Interval] | None = None, definitions: Definitions = ()
) -> ConstantParser:
    """Return a parser of numbers, and of formulas in `definitions` and fixed `parameters`."""
    fixed = {name: ends for name, ends in (parameters or {}).items() if ends[0] == ends[1]}

    def parse_constant(value: Any, location: str) -> Constant:
        if not is_formula(value):
            given = values.parse_number(value, location)
            return Constant((given, given), make_rational_sum(given))
        try:
            program = compile_formulas(
                [symbolic.convert_to_formula(value, location)], (), fixed, definitions
            )
            exact = evaluate_constants(program)[program.outputs[0]]
            if exact is not None and exact.keys() <= {0}:
                return parse_constant(exact.get(0, 0), location)
            with use_working_precision():
                return Constant(get_endpoints(BallMap(program, fixed).evaluate_map([])[0]), exact)
        except (InputError, UndefinedError) as error:
            raise InputError(
                f'{location} must be a number such as 1.4 or "2*pi": {error}'
            ) from None

    return parse_constant


@dataclass(frozen=True)
class Side:
    """One interval of a domain, with its endpoints as given."""

    low: Constant
    high: Constant

    def round_outward(self) -> Interval:
        """Return the interval, with irrational endpoints rounded outward."""
        low, high = self.low.bounds[0], self.high.bounds[1]
        unit = Fraction(10) ** (math.floor(math.log10(high - low)) + 1 - _OUTWARD_DIGITS)
        if self.low.rational is None:
            low = math.floor(low / unit) * unit
        if self.high.rational is None:
            high = math.ceil(high / unit) * unit
        return low, high

    def as_circle(self, floats_too: bool) -> Circle | None:
        """Return the interval as the range of a periodic variable.

        The result is None unless both endpoints are rational, or both rational multiples of π. With
        `floats_too`, the float nearest to such a multiple counts as that multiple.
        """
        low, high = self.low.find_pi_multiple(floats_too), self.high.find_pi_multiple(floats_too)
        if low is not None and high is not None:
            return Circle(low, high, 1)
        low, high = self.low.rational, self.high.rational
        return None if low is None or high is None else Circle(low, high, 0)


@dataclass(frozen=True)
class Circle:
    """The range of a periodic variable, from low·π^power to high·π^power."""

    low: Fraction
    high: Fraction
    power: int

    @property
    def period(self) -> PiSum:
        return {self.power: self.high - self.low}

    @property
    def in_proof_units(self) -> Interval:
        return self.low * RATIONAL_PI**self.power, self.high * RATIONAL_PI**self.power

    def __str__(self) -> str:
        return format_number(self.high - self.low) + "*pi" * self.power


def make_side_parser(parse: ConstantParser) -> values.Parser[Side]:
    """Return a parser of intervals [low, high], whose endpoints `parse` reads."""

    def parse_side(value: Any, location: str) -> Side:
        if not values.is_list(value) or len(value) != 2:
            raise InputError(
                f"{location} must be an interval [low, high], not {values.format_value(value)}"
            )
        low, high = (parse(end, location) for end in value)
        if low.bounds[1] >= high.bounds[0]:
            raise InputError(f"{location} must be an interval [low, high] with low < high")
        return Side(low, high)

    return parse_side


def make_sides_parser(dimension: int, parse: ConstantParser) -> values.Parser[tuple[Side, ...]]:
    """Return a parser of boxes with `dimension` sides. With one, outer brackets are optional."""
    parse_sides = values.make_list_parser(make_side_parser(parse), dimension)

    def parse_box(value: Any, location: str) -> tuple[Side, ...]:
        is_unnested = (
            dimension == 1 and values.is_list(value) and not any(map(values.is_list, value))
        )
        try:
            return parse_sides([value] if is_unnested else value, location)
        except InputError as error:
            raise InputError(f"{error}{_hint_at_corners(value, dimension, parse_sides)}") from None

    return parse_box


def _hint_at_corners(value: Any, dimension: int, parse_sides: values.Parser[Any]) -> str:
    """Return a hint if `value` gives a box by its lower and upper corners, or else ""."""
    if not values.is_list(value) or len(value) != 2:
        return ""
    if not all(values.is_list(corner) and len(corner) == dimension for corner in value):
        return ""
    intervals = list(zip(*value, strict=True))
    try:
        parse_sides(intervals, "")
    except InputError:
        return ""
    written = ", ".join(
        f"[{_format_endpoint(low)}, {_format_endpoint(high)}]" for low, high in intervals
    )
    return f". It takes an interval for each variable, not two corners: did you mean [{written}]?"


def _format_endpoint(value: Any) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value)


def make_box_parser(dimension: int) -> values.Parser[Box]:
    """Return a parser of boxes with `dimension` sides; irrational endpoints round outward."""
    parse = make_sides_parser(dimension, make_constant_parser())
    return lambda value, location: tuple(each.round_outward() for each in parse(value, location))


def make_point_parser(dimension: int) -> values.Parser[Point]:
    """Return a parser of approximate points with `dimension` coordinates, to seed a search."""
    parse = values.make_list_parser(make_constant_parser(), dimension)
    return lambda value, location: tuple(entry.bounds[0] for entry in parse(value, location))
