"""Determine the periodic variables of a map, and verify that it is well defined modulo periods."""

import math
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.exact import Box
from rigorous.numerics.domain import Circle, Side
from rigorous.numerics.formula import symbolic
from rigorous.numerics.formula.periodicity import find_periodicity_violation
from rigorous.numerics.formula.wrapping import (
    Formulas,
    find_wrapped_components,
    remove_angle_reductions,
)

Circles = list[Circle | None]
"""For each variable its periodic range, or None if it is not periodic."""


def make_periodic(
    formulas: Formulas, sides: Sequence[Side], periodic: Collection[str]
) -> tuple[Formulas, Circles]:
    """Return `formulas` as a map in which the variables `periodic` are taken modulo their `sides`.

    Returns:
        The formulas without explicit reductions modulo a period, and the periodic ranges.

    Raises:
        InputError: The map is not provably well defined on that quotient space.
    """
    errors = []
    for circles in iterate_circle_candidates(formulas.variables, sides, periodic):
        periods = [circle.period if circle else None for circle in circles]
        unreduced = remove_angle_reductions(formulas, periods)
        violation = find_periodicity_violation(unreduced.compile_program(), periods)
        if violation is None:
            return unreduced, circles
        errors.append(_create_periodicity_error(formulas, circles, *violation))
    raise errors[-1]


def infer_periodic(formulas: Formulas, sides: Sequence[Side]) -> tuple[Formulas, Circles]:
    """Apply `make_periodic` to the largest valid set of variables reduced modulo their `sides`."""
    wrapped: set[int] = set()
    if formulas.compile_program().is_piecewise:
        for floats_too in (False, True):
            circles = [side.as_circle(floats_too) for side in sides]
            wrapped.update(
                find_wrapped_components(formulas, [c.period if c else None for c in circles])
            )
    names = [formulas.variables[axis] for axis in sorted(wrapped)]
    for size in range(len(names), 0, -1):
        for periodic in combinations(names, size):
            try:
                return make_periodic(formulas, sides, periodic)
            except InputError:
                continue
    return formulas, [None] * len(sides)


def find_angle_axes(circles: Circles) -> tuple[int, ...]:
    """Return the indices of the `circles` whose period is a multiple of π."""
    return tuple(axis for axis, circle in enumerate(circles) if circle and circle.power)


def build_domain(circles: Circles, sides: Sequence[Side]) -> Box:
    """Return the domain given by `circles` and `sides`, with angles in the units of a proof."""
    return tuple(
        circle.in_proof_units if circle else side.round_outward()
        for circle, side in zip(circles, sides, strict=True)
    )


def iterate_circle_candidates(
    variables: Sequence[str], sides: Sequence[Side], periodic: Collection[str]
) -> Iterator[Circles]:
    """Yield the periodic ranges as written, then with floats such as 2*np.pi as multiples of π."""
    for floats_too in (False, True):
        circles: Circles = []
        for name, side in zip(variables, sides, strict=True):
            circles.append(_make_circle(name, side, floats_too) if name in periodic else None)
        yield circles


def _make_circle(name: str, side: Side, floats_too: bool) -> Circle:
    circle = side.as_circle(floats_too)
    if circle is None:
        raise InputError(
            f"[system] domain: the periodic variable {name} needs ends that are both rational, or "
            "both rational multiples of pi"
        )
    if circle.power == 0 and is_near_two_pi(circle.high - circle.low):
        circle = side.as_circle(True)
        if circle is None or circle.power == 0:
            raise InputError(
                f'the period of {name} is close to 2π but not equal to it; write [0, "2*pi"] or '
                '["-pi", "pi"] in the domain'
            )
    return circle


def _create_periodicity_error(
    formulas: Formulas, circles: Circles, axis: int, component: int
) -> InputError:
    circle = circles[component]
    requirement = (
        "leave it unchanged" if circle is None else f"change it by a whole multiple of {circle}"
    )
    message = (
        f"the formula for {formulas.variables[component]}, "
        f"{formulas.components[component][:80]!r}, does not provably define a map of the "
        f"periodic space: adding the period {circles[axis]} to {formulas.variables[axis]} "
        f"must {requirement}"
    )
    program = formulas.compile_program()
    if program.is_piecewise:
        return InputError(f"{message}. If it is a map of a box with jumps, leave out periodic")
    if any(step.op in ("sin", "cos", "tan") for step in program.instructions):
        return InputError(f'{message}. An angle in radians has the side [0, "2*pi"]')
    return InputError(message)


def is_near_two_pi(period: Fraction) -> bool:
    """Return whether `period` is within 1/2000 of 2π."""
    return abs(period - Fraction(math.tau)) < Fraction(1, 2_000)


def mentions_pi(value: Any, depth: int = 2) -> bool:
    """Return whether pi is written in `value`, or in its lists nested up to `depth` levels."""
    if values.is_list(value):
        return depth > 0 and any(mentions_pi(item, depth - 1) for item in value)
    written = str(value).lower() if isinstance(value, str) or symbolic.is_symbolic(value) else ""
    return "pi" in written or "π" in written
