"""Strategies for differential equations, each given both as text and as functions in mpmath."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import mpmath as mp
from hypothesis import strategies as st

from rigorous.core import values
from rigorous.testing.primitives import two_digit_decimals

Values = Mapping[str, Any]
_NAMES = "xyzuw"
_MAP_KINDS = ("section", "step", "forced", "lap")

_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "({a}*{b}/3)": lambda a, b: a * b / 3,
    "(({a} - {b})/2)": lambda a, b: (a - b) / 2,
    "({a}^3/9)": lambda a, b: a**3 / 9,
    "({a}/(1 + {b}^2))": lambda a, b: a / (1 + b**2),
    "(1 + {a}^2)^-2": lambda a, b: (1 + a**2) ** -2,
    "((4 + {a})^1.5/7)": lambda a, b: (4 + a) ** 1.5 / 7,
    "(4 + {a})^({b}/6)": lambda a, b: (4 + a) ** (b / 6),
    "sqrt(4 + {a})": lambda a, b: mp.sqrt(4 + a),
    "cbrt({a} - 4)": lambda a, b: -mp.cbrt(4 - a),
    "exp({a}/3)": lambda a, b: mp.exp(a / 3),
    "log(4 + {a})": lambda a, b: mp.log(4 + a),
    "log10(4 + {a})": lambda a, b: mp.log10(4 + a),
    "log2(4 + {a})": lambda a, b: mp.log(4 + a, 2),
    "sin(2*{a})": lambda a, b: mp.sin(2 * a),
    "cos({a} + pi*{b}/4)": lambda a, b: mp.cos(a + mp.pi * b / 4),
    "tan({a}/3)": lambda a, b: mp.tan(a / 3),
    "asin({a}/4)": lambda a, b: mp.asin(a / 4),
    "acos({a}/4)": lambda a, b: mp.acos(a / 4),
    "atan({a})": lambda a, b: mp.atan(a),
    "atan2({a}, 4 + {b})": lambda a, b: mp.atan2(a, 4 + b),
    "atan2(4 + {a}, {b} - 4)": lambda a, b: mp.atan2(4 + a, b - 4),
    "sinh({a}/2)": lambda a, b: mp.sinh(a / 2),
    "cosh({a}/2)": lambda a, b: mp.cosh(a / 2),
    "tanh({a})": lambda a, b: mp.tanh(a),
    "asinh({a})": lambda a, b: mp.asinh(a),
    "acosh(5 + {a})": lambda a, b: mp.acosh(5 + a),
    "atanh({a}/4)": lambda a, b: mp.atanh(a / 4),
    "(hypot({a}, 4 + {b})/3)": lambda a, b: mp.hypot(a, 4 + b) / 3,
    "(abs({a} - 4)/3)": lambda a, b: abs(a - 4) / 3,
    "min({a}, {b} + 7)": lambda a, b: min(a, b + 7),
    "max({a} - 7, {b})": lambda a, b: max(a - 7, b),
    "(sign({a} - 4)*{b})": lambda a, b: mp.sign(a - 4) * b,
    "(floor({a}/8 - 1.5)*{b}/2)": lambda a, b: mp.floor(a / 8 - 1.5) * b / 2,
    "(ceil({a}/8 + 0.5)*{b})": lambda a, b: mp.ceil(a / 8 + 0.5) * b,
    "(mod({a} - 4, 8) - 4)": lambda a, b: (a - 4) % 8 - 4,
    "where({a} < 4, {b}, 1)": lambda a, b: b if a < 4 else 1,
    "where({a} >= 4, 1, -{b})": lambda a, b: 1 if a >= 4 else -b,
}
"""Templates that are smooth and bounded by 3 in absolute value whenever |a|, |b| ≤ 3."""

_SOLVABLE_EQUATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "{x}": lambda x, t: x * mp.exp(t),
    "-{x}^2": lambda x, t: x / (1 + x * t),
    "{x} - {x}^3": lambda x, t: (1 + (x**-2 - 1) * mp.exp(-2 * t)) ** -0.5,
    "1/{x}": lambda x, t: mp.sqrt(x**2 + 2 * t),
    "sqrt({x})": lambda x, t: (mp.sqrt(x) + t / 2) ** 2,
    "cbrt({x})": lambda x, t: (mp.cbrt(x) ** 2 + 2 * t / 3) ** 1.5,
    "exp(-{x})": lambda x, t: mp.log(mp.exp(x) + t),
    "-{x}*log({x})": lambda x, t: x ** mp.exp(-t),
    "sin({x})": lambda x, t: 2 * mp.atan(mp.tan(x / 2) * mp.exp(t)),
    "cos({x})^2": lambda x, t: mp.atan(mp.tan(x) + t),
    "-tan({x})": lambda x, t: mp.asin(mp.sin(x) * mp.exp(-t)),
    "tanh({x})": lambda x, t: mp.asinh(mp.sinh(x) * mp.exp(t)),
    "1/cosh({x})": lambda x, t: mp.asinh(mp.sinh(x) + t),
    "-(1 + {x}^2)*atan({x})": lambda x, t: mp.tan(mp.atan(x) * mp.exp(-t)),
    "abs({x} + 1)": lambda x, t: (x + 1) * mp.exp(t) - 1,
}
"""Equations x' = g(x), with their solutions from any x between 0 and π/2."""


@dataclass(frozen=True, eq=False)
class KnownFlow:
    """A flow, given both as formulas and as an mpmath function: `field` or `solution`.

    Attributes:
        system: The `[system]` table.
        point: A point in the coordinates of the flow's map.
        field: `field(values)` returns the derivative of each variable. `values` maps the names of
            the variables, the parameters and the time to numbers.
        solution: `solution(start, t)` returns each variable at time `t`. `start` maps the names of
            the variables and the parameters to their values at time 0.
        momentum: With an `energy`, `momentum(start)` returns the momentum that the section
            eliminates, from the other entries of `start`.
    """

    system: dict[str, Any]
    point: Sequence[float]
    field: Callable[[Values], Sequence[Any]] | None = None
    solution: Callable[[Values, Any], Sequence[Any]] | None = None
    momentum: Callable[[Values], Any] | None = None


class _Term(NamedTuple):
    text: str
    value: Callable[[Values], Any]


def _make_variable_term(name: str) -> _Term:
    return _Term(name, lambda environment: environment[name])


def _to_exact_decimal(decimal: float) -> Any:
    """Return the multiple of 0.01 nearest to `decimal`, at the current mpmath precision."""
    return mp.mpf(round(100 * decimal)) / 100


def _combine_terms(*multiples: tuple[float, _Term]) -> _Term:
    text = " + ".join(f"{factor}*{term.text}" for factor, term in multiples)
    return _Term(
        text,
        lambda environment: sum(
            _to_exact_decimal(k) * term.value(environment) for k, term in multiples
        ),
    )


def _make_periodic_term(name: str, period: str) -> _Term:
    if period == "1":
        return _Term(f"sin(2*pi*{name})", lambda environment: mp.sin(2 * mp.pi * environment[name]))
    return _Term(f"cos({name})", lambda environment: mp.cos(environment[name]))


def _draw_term(draw: st.DrawFn, leaves: Sequence[_Term], depth: int) -> _Term:
    if depth == 0:
        return draw(st.sampled_from(leaves))
    template = draw(st.sampled_from(list(_OPERATIONS)))
    a, b = _draw_term(draw, leaves, depth - 1), _draw_term(draw, leaves, 0)
    operation = _OPERATIONS[template]
    return _Term(
        template.format(a=a.text, b=b.text),
        lambda environment: operation(a.value(environment), b.value(environment)),
    )


def _draw_signed_decimal(draw: st.DrawFn, low: float, high: float) -> float:
    return draw(st.sampled_from([1, -1])) * draw(two_digit_decimals(low, high))


def _draw_kind_and_variables(
    draw: st.DrawFn, variables: int | None, map_kinds: Sequence[str]
) -> tuple[str, list[str]]:
    """Draw the kind of map, such as a time step or a Poincaré map, and the variable names."""
    count = draw(st.sampled_from([2, 3, 2, 3, 2, 3, 4, 5])) if variables is None else variables
    count = values.make_integer_parser(2, 5)(count, "variables")
    allowed_kinds = [
        map_kind for map_kind in map_kinds if count < 5 or map_kind in ("section", "lap")
    ]
    return draw(st.sampled_from(allowed_kinds)), list(_NAMES[:count])


def _draw_parameter(draw: st.DrawFn, value: float) -> Any:
    """Draw `value` or, occasionally, a narrow interval that starts at it."""
    width = draw(st.sampled_from([0, 0, 0, 1e-3, 1e-5]))
    return [value, round(value + width, 5)] if width else value


def _draw_section(draw: st.DrawFn, count: int) -> dict[str, Any]:
    """Draw a section transversal to the circles around the origin in the first two variables."""
    first = draw(
        st.permutations([draw(st.sampled_from([1, -1, 3])), draw(two_digit_decimals(-0.7, 0.7))])
    )
    direction = draw(st.sampled_from([1, -1]))
    return {"normal": [*first, *[0] * (count - 2)], "offset": "c", "direction": direction}


def _get_dropped_axis(section: Mapping[str, Any]) -> int:
    magnitudes = [abs(entry) for entry in section["normal"]]
    return magnitudes.index(max(magnitudes))


@st.composite
def random_flows(draw: st.DrawFn, variables: int | None = None) -> KnownFlow:
    """Generate vector fields with random terms from the whole formula grammar.

    The map is a time step, with or without forcing, or the Poincaré map of an oblique plane or of a
    value of an angle. The last variable may also be an angle, and any parameter may be an interval.

    Args:
        variables: The number of variables, from 2 to 5. By default it is drawn.

    Returns:
        A strategy for `KnownFlow` with a `field`.
    """
    map_kind, names = _draw_kind_and_variables(draw, variables, _MAP_KINDS)
    rotating_count = {"section": 2, "lap": 1}.get(map_kind, 0)
    system: dict[str, Any] = {"variables": names}
    parameters = {"p": _draw_parameter(draw, draw(two_digit_decimals(-1, 1)))}
    starts = {name: _draw_signed_decimal(draw, 0.6, 1.2) for name in names}
    sides: dict[str, Any] = {name: [-2, 2] for name in names}
    periods: dict[str, str] = {}
    period_texts = st.sampled_from(["2*pi", "1"])

    if len(names) > rotating_count and draw(st.booleans()):
        angle = names[-1]
        periods[angle] = draw(period_texts)
        sides[angle], starts[angle] = [0, periods[angle]], draw(st.sampled_from([0, 0.3, 0.9]))
    if map_kind == "section":
        system["section"] = _draw_section(draw, len(names))
        for axis, name in enumerate(names[2:], 2):
            system["section"]["normal"][axis] = (
                0 if name in periods else draw(two_digit_decimals(-0.1, 0.1))
            )
    elif map_kind == "lap":
        periods["x"] = draw(period_texts)
        normal = [int(name == "x") for name in names]
        direction = draw(st.sampled_from([1, -1]))
        system["section"] = {"normal": normal, "offset": "c", "direction": direction}
        system["section"]["period"] = periods["x"]
    elif map_kind == "forced":
        periods["t"] = "1"
        system |= {"time": "t", "step": draw(st.sampled_from([1, 2]))}
    else:
        system["step"] = "c"
    is_step = "step" in system
    parameters["c"] = _draw_parameter(
        draw, draw(two_digit_decimals(0.1, 1) if is_step else two_digit_decimals(-0.1, 0.1))
    )

    leaves = [_make_variable_term(name) for name in (*names, "p") if name not in periods]
    leaves += [_make_periodic_term(name, period) for name, period in periods.items()]
    one = _Term("1", lambda environment: 1)
    linear_terms = [
        (draw(two_digit_decimals(-0.5, 0.1)), one if n in periods else _make_variable_term(n))
        for n in names
    ]
    if map_kind == "section":
        speed = _draw_signed_decimal(draw, 3, 5)
        linear_terms[:2] = [(-speed, _make_variable_term("y")), (speed, _make_variable_term("x"))]
    elif map_kind == "lap":
        linear_terms[0] = (system["section"]["direction"] * draw(two_digit_decimals(3, 5)), one)
    field = [
        _combine_terms(
            linear_term,
            (
                _draw_signed_decimal(draw, 0.1, 0.4),
                _draw_term(draw, leaves, draw(st.integers(1, 2))),
            ),
        )
        for linear_term in linear_terms
    ]
    if map_kind == "forced":
        field[0] = _combine_terms(
            (1, field[0]), (draw(two_digit_decimals(0.1, 1)), _make_periodic_term("t", "1"))
        )

    coordinates = [
        name for k, name in enumerate(names) if is_step or k != _get_dropped_axis(system["section"])
    ]
    system |= {
        "flow": [term.text for term in field],
        "parameters": parameters,
        "domain": [sides[name] for name in coordinates],
        "periodic": [name for name in names if name in periods],
    }
    point = [starts[name] for name in coordinates]
    return KnownFlow(
        system, point, field=lambda environment: [term.value(environment) for term in field]
    )


@st.composite
def solvable_flows(draw: st.DrawFn, variables: int | None = None) -> KnownFlow:
    """Generate vector fields with closed-form solutions, under a time step or a Poincaré map.

    The first two variables spiral toward a circle, at an angular speed that depends on the radius.
    Each other variable has a decoupled equation. Any parameter may be an interval.

    Args:
        variables: The number of variables, from 2 to 5. By default it is drawn.

    Returns:
        A strategy for `KnownFlow` with a `solution`.
    """
    map_kind, names = _draw_kind_and_variables(draw, variables, _MAP_KINDS[:2])
    speed, shear = _draw_signed_decimal(draw, 3, 5), draw(two_digit_decimals(-0.5, 0.5))
    others = {
        name: (draw(two_digit_decimals(0.1, 0.5)), draw(st.sampled_from(list(_SOLVABLE_EQUATIONS))))
        for name in names[2:]
    }
    flow = ["(p - r2)*x - turn*y", "turn*x + (p - r2)*y"]
    flow += [f"{rate}*({template.format(x=name)})" for name, (rate, template) in others.items()]
    level = draw(
        two_digit_decimals(0.1, 1.5) if map_kind == "step" else two_digit_decimals(-0.1, 0.1)
    )
    growth = draw(two_digit_decimals(0.3, 1.2))
    system: dict[str, Any] = {
        "variables": names,
        "flow": flow,
        "definitions": {"r2": "x^2 + y^2", "turn": f"{speed} + {shear}*r2"},
        "parameters": {"p": _draw_parameter(draw, growth), "c": _draw_parameter(draw, level)},
    }
    system |= {"step": "c"} if map_kind == "step" else {"section": _draw_section(draw, len(names))}
    point = [_draw_signed_decimal(draw, 0.6, 1.2) for _ in range(2 if map_kind == "step" else 1)]
    point += [draw(two_digit_decimals(0.6, 1.2)) for _ in others]
    system["domain"] = [[-2, 2]] * len(point)

    def solution(start: Values, t: Any) -> list[Any]:
        x, y, p = start["x"], start["y"], start["p"]
        # The integral of r2 over the time is half the logarithm of this.
        damping = 1 + (x**2 + y**2) * mp.expm1(2 * p * t) / p
        angle = _to_exact_decimal(speed) * t + _to_exact_decimal(shear) * mp.log(damping) / 2
        position = mp.mpc(x, y) * mp.exp(mp.mpc(p * t, angle)) / mp.sqrt(damping)
        other_values = (
            _SOLVABLE_EQUATIONS[template](start[n], _to_exact_decimal(rate) * t)
            for n, (rate, template) in others.items()
        )
        return [position.real, position.imag, *other_values]

    return KnownFlow(system, point, solution=solution)


@st.composite
def solvable_hamiltonians(draw: st.DrawFn) -> KnownFlow:
    """Generate integrable Hamiltonians with two degrees of freedom, on an energy level.

    H is a polynomial in the actions of two oscillators, whose momenta have a canonical shift. So
    each oscillator rotates uniformly. The energy may be an interval.

    Returns:
        A strategy for `KnownFlow` with a `solution` and a `momentum`.
    """
    entry, direction = draw(st.sampled_from([1, -2])), draw(st.sampled_from([1, -1]))
    system = {
        "variables": ["x", "y", "px", "py"],
        "hamiltonian": "4*A + w*B + k*A*B",
        "definitions": {"A": "((px - g*y)^2 + x^2)/2", "B": "((py - g*x)^2 + y^2)/2"},
        "parameters": {
            "E": _draw_parameter(draw, draw(two_digit_decimals(2, 3))),
            **{name: draw(two_digit_decimals(-1, 1)) for name in "wkg"},
        },
        "energy": "E",
        "section": {"normal": [entry, 0, 0, 0], "offset": 0.25, "direction": direction},
        "domain": [[-1, 1]] * 2,
    }

    def get_oscillator(start: Values, position: str, other: str) -> Any:
        return mp.mpc(start[position], start[f"p{position}"] - start["g"] * start[other])

    def compute_momentum(start: Values) -> Any:
        second_action = abs(get_oscillator(start, "y", "x")) ** 2 / 2
        first_action = (start["E"] - start["w"] * second_action) / (4 + start["k"] * second_action)
        root = mp.sqrt(2 * first_action - start["x"] ** 2)
        return start["g"] * start["y"] + mp.sign(entry) * direction * root

    def compute_solution(start: Values, t: Any) -> list[Any]:
        first, second = get_oscillator(start, "x", "y"), get_oscillator(start, "y", "x")
        first_speed = 4 + start["k"] * abs(second) ** 2 / 2
        second_speed = start["w"] + start["k"] * abs(first) ** 2 / 2
        first *= mp.expj(-first_speed * t)
        second *= mp.expj(-second_speed * t)
        x, y = first.real, second.real
        return [x, y, first.imag + start["g"] * y, second.imag + start["g"] * x]

    point = [draw(two_digit_decimals(-0.6, 0.6)) for _ in range(2)]
    return KnownFlow(system, point, solution=compute_solution, momentum=compute_momentum)
