"""The values in `parameters` are the values that the equations use."""

from fractions import Fraction
from functools import partial, wraps

import numpy as np
import pytest
import sympy

from rigorous import InputError, Problem, prove

X, B = sympy.symbols("x b")


def build_map(source, **keys):
    table = {"variables": ["x"], "map": source, "domain": [[0, 4]], "parameters": {"b": 0.9}}
    return Problem(system=table | keys).system


def build_flow(source, **keys):
    table = {"variables": ["x", "y"], "flow": source, "domain": [[-1, 1]] * 2, "step": 1}
    return Problem(system=table | {"parameters": {"b": 0.9}} | keys).system


def shift_half(state, b=0.6):
    return [state[0] / 2 + b]


class ShiftedHalf:
    def __call__(self, state, b=0.6):
        return shift_half(state, b)


@wraps(shift_half)
def forward_arguments(*arguments, **keywords):
    return shift_half(*arguments, **keywords)


@pytest.mark.parametrize(
    "function",
    [
        shift_half,
        ShiftedHalf(),
        ShiftedHalf().__call__,
        forward_arguments,
        partial(shift_half, b=0.3),
        partial(lambda divisor, state, b: [state[0] / divisor + b], 2),
        lambda state, b: shift_half(state, b),
        lambda b, state: shift_half(state, b),
        lambda state, *, b=0.6: shift_half(state, b),
        lambda state, divisor=2, b=0.6, /: [state[0] / divisor + b],
        lambda state, **keywords: shift_half(state, **keywords),
        lambda *arguments, **keywords: shift_half(*arguments, **keywords),
    ],
)
def test_map_receives_parameter_by_name(function):
    system = build_map(function)
    assert system.formulas == ("x/2 + b",)
    assert system.parameters == {"b": (Fraction(9, 10), Fraction(9, 10))}


@pytest.mark.parametrize(
    "function",
    [
        lambda u, b=0.6: [b * u[0], -u[1]],
        lambda t, u, b=0.6: [b * u[0], -u[1]],
        lambda u, t, b: [b * u[0], -u[1]],
        lambda u, b, t: [b * u[0], -u[1]],
        lambda t, u, **keywords: [keywords["b"] * u[0], -u[1]],
    ],
)
def test_flow_receives_parameter_range_by_name(function):
    system = build_flow(function, parameters={"b": [1, 2]})
    assert system.flow.formulas == ("b*x", "-y")
    assert system.parameters == {"b": (1, 2)}


def test_theorem_holds_for_declared_value_instead_of_default():
    system = {"variables": ["x"], "map": shift_half, "domain": [[0, 4]], "parameters": {"b": 0.9}}
    proof = prove({"system": system, "goal": {"kind": "periodic-orbit", "digits": 6}}, workers=1)
    [[[low, high]]] = proof.claims[0]["boxes"]
    assert Fraction(low) <= Fraction(9, 5) <= Fraction(high) < Fraction(low) + Fraction(1, 1000)


@pytest.mark.parametrize(
    "keys",
    [
        {"parameters": {"a": 0.1, "b": "1 - a"}},
        {"parameters": {"a": 0.1}, "definitions": {"b": "1 - a"}},
    ],
)
def test_formula_overrides_default(keys):
    assert build_map(shift_half, **keys).make_float_evaluator()(np.array([1.0])) == pytest.approx(
        [1.4]
    )


def test_parameter_name_is_normalised_like_an_identifier():
    system = build_map(lambda state, μ=1: [μ * state[0]], parameters={"\N{MICRO SIGN}": 0.5})
    assert system.formulas == ("μ*x",)


@pytest.mark.parametrize(
    "source",
    [
        lambda state: shift_half(state),
        lambda state, b: shift_half(state),
        lambda state, **keywords: shift_half(state),
        lambda b, offset=1: [b[0] / 2 + offset],
        partial(lambda b, state: shift_half(state, b), 0.6),
        [(X / 2 + B).subs(B, 1)],
        sympy.Matrix([X / 2]),
    ],
)
def test_unused_parameter_of_python_map_is_rejected(source):
    with pytest.raises(InputError, match="map does not use the parameter b"):
        build_map(source)


def test_unused_parameter_of_python_flow_is_rejected():
    with pytest.raises(InputError, match="flow does not use the parameter b"):
        build_flow(lambda t, u: -u)


def test_required_argument_without_parameter_is_rejected():
    with pytest.raises(InputError, match="c has no value"):
        build_map(lambda state, b, c: [b * state[0] + c])


def test_parameter_may_serve_only_the_step_or_domain():
    assert build_flow(lambda t, u: -u, step="b").parameters.keys() == {"b"}
    assert build_map(lambda state: state / 2, domain=[[0, "2*b"]]).domain == ((0, Fraction(9, 5)),)


def test_unused_parameter_of_text_formulas_is_omitted():
    parameters = {"a": 2, "b": [1, 2]}
    assert build_map(["x/a"], parameters=parameters).parameters == {"a": (2, 2)}
    assert build_flow(["a*x", "-y"], parameters=parameters).parameters == {"a": (2, 2)}
