"""The property that a proved trajectory contains the solution that mpmath computes."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import mpmath as mp

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.testing.flow_strategies import KnownFlow
from rigorous.testing.proving import prove_claims
from rigorous.testing.violation import Violation

_GUARD_DIGITS = 8


def check_trajectory(known: KnownFlow, *, duration: float = 0.25, digits: int = 12) -> int:
    """Check the goal `trajectory` on `known` against its closed form, or an mpmath integration.

    The solution starts at `known.point`, with the value 0 for a variable that a section drops. A
    parameter range is replaced by its lower end.

    Args:
        known: The flow, with either its `field` or its `solution`.
        duration: The positive final time.
        digits: The decimal places that are asked for.

    Returns:
        1 if a trajectory is proved, and otherwise 0.

    Raises:
        Violation: The checker rejects the proof, or the box is too wide or misses the solution.
        InputError: An argument is invalid.
    """
    if (known.field is None) == (known.solution is None):
        raise InputError("a KnownFlow needs either its field or its solution")
    time = values.parse_positive(duration, "duration")
    start = [values.parse_number(value, "point") for value in known.point]
    if "section" in known.system:
        magnitudes = list(map(abs, known.system["section"]["normal"]))
        start.insert(magnitudes.index(max(magnitudes)), Fraction(0))
    parameters = {
        name: values.parse_number(value[0] if values.is_list(value) else value, name)
        for name, value in known.system.get("parameters", {}).items()
    }
    system = known.system | {"start": start, "parameters": parameters}
    goal = {"kind": "trajectory", "duration": time, "digits": digits}
    claims = prove_claims({"system": system, "goal": goal})
    if not claims:
        return 0
    [claim] = claims
    with mp.workdps(digits + _GUARD_DIGITS):
        initial_values = parameters | dict(zip(system["variables"], start, strict=True))
        state = _solve_with_mpmath(known, initial_values, time)
        tolerance = mp.mpf(10) ** (-digits - _GUARD_DIGITS // 2)
        for name, value, (low, high) in zip(system["variables"], state, claim["box"], strict=True):
            if Fraction(high) - Fraction(low) > Fraction(1, 10**digits):
                raise Violation(f"[{low}, {high}] does not give {name} to {digits} decimal places")
            if not mp.mpf(low) - tolerance <= value <= mp.mpf(high) + tolerance:
                raise Violation(f"{name} is {value}, which is outside [{low}, {high}]")
    return 1


def _solve_with_mpmath(
    known: KnownFlow, initial_values: dict[str, Fraction], time: Fraction
) -> Sequence[Any]:
    """Return the variables at `time`. `initial_values` has the variables and the parameters."""
    start = {name: mp.mpmathify(value) for name, value in initial_values.items()}
    if known.solution is not None:
        return known.solution(start, mp.mpmathify(time))
    field, variables = known.field, known.system["variables"]
    names = [*variables, known.system.get("time", "")]

    def evaluate_field(current_time: Any, state: list[Any]) -> Any:
        return field and field(start | dict(zip(names, [*state, current_time], strict=True)))

    solution = mp.odefun(evaluate_field, 0, [start[name] for name in variables])
    state: Sequence[Any] = solution(mp.mpmathify(time))
    return state
