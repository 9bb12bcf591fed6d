"""Section 2: angles, the periodic variables whose domain endpoints are multiples of π.

In a proof an angle x has the coordinate u = x·π₀/π, where π₀ is RATIONAL_PI. So the interval [a·π,
b·π] becomes [a·π₀, b·π₀], whose length is rational.
"""

import re
from fractions import Fraction
from typing import Any

from ..arithmetic.formula import FormulaParser, Step
from ..arithmetic.interval import MAX_BITS, IntervalArithmetic
from ..kernel.kinds import BITS, Box, Interval, look_up_kind
from ..kernel.limits import charge_steps, require
from ..kernel.syntax import NUMBER, check_shape

RATIONAL_PI = Fraction(245850922, 78256779)
PLAIN_MULTIPLES = {"0": "0", "pi": "1", "-pi": "-1"}
MULTIPLE_OF_PI = re.compile(rf"({NUMBER.pattern})\*pi")


class AngleCoordinates:
    """The indices `axes` of the angles of `system`, and its `domain` in proof coordinates."""

    def __init__(self, system: Any) -> None:
        self.axes = []
        self.domain: Box = []
        for m, side in enumerate(system["domain"]):
            location = f"system.domain[{m}]"
            if any("pi" in end for end in side):
                is_periodic = system["variables"][m] in system["periodic"]
                require(is_periodic, "syntax", f"{location} has pi in it, but is not periodic")
                low, high = (_parse_pi_multiple(end, location) * RATIONAL_PI for end in side)
                self.axes.append(m)
            else:
                check_shape(side, "number*2", location, 0)
                low, high = map(Fraction, side)
            self.domain.append((low, high))

    def bind_variables(self, parser: FormulaParser, variables: list[str]) -> None:
        """Bind the name in `variables` of each angle to x = u·π/π₀ in `parser`."""
        for m in self.axes:
            u = parser.emit_step(Step("variable", m))
            parser.names[variables[m]] = parser.steps[
                parser.emit_binary("*", u, _emit_angle_scale(parser))
            ]

    def scale_outputs(self, parser: FormulaParser, outputs: list[int]) -> None:
        """Convert the angle components of `outputs` to proof coordinates, in place."""
        for m in self.axes:
            outputs[m] = parser.emit_binary("/", outputs[m], _emit_angle_scale(parser))

    def convert_box(self, box: Box, outward: bool) -> Box:
        """Convert `box` from x to u: to a superset if `outward`, and otherwise to a subset."""
        result = list(box)
        for m in self.axes:
            low, high = (_enclose_proof_coordinate(end) for end in box[m])
            result[m] = (low[0], high[1]) if outward else (low[1], high[0])
        return result


def _parse_pi_multiple(text: str, location: str) -> Fraction:
    match = MULTIPLE_OF_PI.fullmatch(text)
    factor = match[1] if match else PLAIN_MULTIPLES.get(text)
    require(factor, "syntax", f'both ends of {location} must be like "0", "-pi" or "2*pi"')
    check_shape(factor, "number", location, 0)
    return Fraction(factor or 0)


def _emit_angle_scale(parser: FormulaParser) -> int:
    return parser.emit_binary("/", parser.emit_step(Step("pi")), parser.emit_constant(RATIONAL_PI))


def _enclose_proof_coordinate(x: Fraction) -> tuple[Fraction, Fraction]:
    """Enclose x·π₀/π, at a precision well above that of `x`."""
    bits = BITS
    while bits < min(BITS + x.denominator.bit_length(), MAX_BITS):
        bits *= 2
    iv = IntervalArithmetic(bits)
    charge_steps(30 * iv.cost)
    pi: Interval = look_up_kind("constant", "pi")(iv)
    low, high = iv.divide(iv.enclose_range(x * RATIONAL_PI, x * RATIONAL_PI), pi)
    return Fraction(low, iv.one), Fraction(high, iv.one)


REGISTRY_ENTRIES = {"check": {"angles": AngleCoordinates}}
