import math

import numpy as np
import pytest
import sympy

from rigorous import InputError, Problem


def trace_system(function, variables="xy", **keys):
    table = {"variables": list(variables), "map": function, "domain": [[0, 1]] * len(variables)}
    return Problem(system=table | {"periodic": []} | keys).system


def apply_ikeda(state):
    x, y = state
    t = 0.4 - 6 / (1 + x**2 + y**2)
    return 1 + 0.9 * (x * np.cos(t) - y * np.sin(t)), 0.9 * (x * np.sin(t) + y * np.cos(t))


def assign_components(state):
    result = np.zeros_like(state)
    result[0] = state[1]
    result[0] += np.float64(0.5) * state[0]
    result[1:] = np.sqrt(state[:1])
    return result


def iterate_forty_steps(state):
    for _ in range(40):
        state = state - 0.01 * state * state[::-1]
    return state


FUNCTIONS = [
    apply_ikeda,
    assign_components,
    iterate_forty_steps,
    lambda v: np.array([[2, 1], [1, 1]]) @ v % 1,
    lambda v: np.dot([[0.5, 1], [0, 2]], np.tanh(v)) + np.roll(v, 1) / np.linalg.norm(v),
    lambda v: np.where(v < 0.5, 2 * v, 2 - 2 * v),
    lambda v: [np.where((v[0] < 0.5) & ~(v[1] > 0.3), -v[0], 2 ** v[1]), abs(v[0] - v.sum())],
    lambda v: np.exp(np.array([v[0], -(v[1] ** 2)])) - np.mean(v),
    lambda v: [np.arctan2(v[1], v[0]) + np.sign(v[0] - 0.4), np.clip(v[0], 0.2, 0.6) * np.max(v)],
    lambda v: np.stack([np.cbrt(v[0] - 0.5), np.arcsin(v[1]) / np.pi + (v[0] > 0.5) * np.e]),
    lambda v: [3, np.log10(v[0]) - (v[1] - (v[0] - 1)) + 7 * v[0] // 2],
]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_traced_formulas_match_function_values(function):
    points = np.random.default_rng(0).random((20, 2))
    expected = np.array([function(point.copy()) for point in points], dtype=float)
    assert trace_system(function).make_float_evaluator()(points) == pytest.approx(
        expected, rel=1e-11
    )


def test_tracing_preserves_expression_structure():
    system = trace_system(apply_ikeda)
    assert system.definitions == (("t1", "0.4 - 6/(1 + x^2 + y^2)"),)
    assert system.formulas[0] == "1 + 0.9*(x*cos(t1) - y*sin(t1))"
    circle = trace_system(lambda x: x + np.sin(2 * np.pi * x) / (2 * np.pi), "x", periodic="x")
    assert circle.formulas == ("x + sin(2*pi*x)/(2*pi)",)
    assert trace_system(lambda v: v[0] / v[0], "x").formulas == ("x/x",)


def test_rounded_float_logs_one_warning(caplog):
    system = trace_system(lambda v: [0.1 * 3 * v[0], 0.1 * 3 * v[1] + 0.3])
    assert system.formulas[0] == "0.30000000000000004*x"
    assert [record.args[1] for record in caplog.records] == [0.1 * 3]


def test_a_parameter_may_be_a_sympy_symbol():
    a = sympy.Symbol("a")
    system = trace_system(lambda v: [a * v[0] * (1 - v[0])], "x", parameters={"a": [3, 4]})
    assert system.formulas == ("a*x*(1 - x)",)


def fill_float_array(state):
    result = np.zeros(2)
    result[0] = state[0]
    return result


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (lambda v: v if v[0] < 0.5 else -v, "np.where"),
        (lambda v: [max(v[0], 0), v[1]], "np.maximum"),
        (lambda v: [math.sin(v[0]), v[1]], "np.sin"),
        (fill_float_array, "return a list"),
        (lambda x, y: [y, x], "one sequence"),
        (lambda v: [v[0]], "must return 2"),
        (lambda v: None, "nothing"),
        (lambda v: np.rint(v), "np.rint"),
        (lambda v: v * 1j, "number"),
    ],
)
def test_untraceable_function_raises_with_advice(function, advice):
    with pytest.raises(InputError, match=advice):
        trace_system(function)


def clip_with_out(state):
    np.clip(state, 0, 1, out=state)
    return state


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (lambda v: np.clip(v, min=0, max=1), "min(max(x, 0), 1)"),
        (lambda v: np.clip(v[0], a_max=1, a_min=0), "min(max(x, 0), 1)"),
        (lambda v: np.clip(a=v[0], a_min=0, a_max=1), "min(max(x, 0), 1)"),
        (lambda v: np.clip(v, [0], a_max=[1]), "min(max(x, 0), 1)"),
        (lambda v: v.clip(0, 1), "min(max(x, 0), 1)"),
        (clip_with_out, "min(max(x, 0), 1)"),
        (lambda v: np.clip(v, None, 1), "min(x, 1)"),
        (lambda v: np.clip(v, 0, np.inf), "max(x, 0)"),
        (lambda v: np.clip(0.5, min=v[0]), "max(0.5, x)"),
        (lambda v: v[0].clip(max=1), "min(x, 1)"),
        (lambda v: v.clip(min=0), "max(x, 0)"),
        (["np.clip(x, max=1, min=0)"], "min(max(x, 0), 1)"),
        (["clip(x, 0, a_max=1)"], "min(max(x, 0), 1)"),
        (["clip(x, None, 1)"], "min(x, 1)"),
        (["clip(x, min=0)"], "max(x, 0)"),
    ],
)
def test_clip_accepts_every_spelling(source, expected):
    assert trace_system(source, "x").formulas == (expected,)


@pytest.mark.parametrize("text", ["clip(x)", "clip(x, 0, min=1)", "clip(x, 0, 1, 2)"])
def test_clip_rejects_missing_or_repeated_bounds(text):
    with pytest.raises(InputError, match=r"clip (needs a bound|has two values)"):
        trace_system([text], "x")


@pytest.mark.parametrize("convert", [sympy.sympify, str])
@pytest.mark.parametrize(("arguments", "value_at_zero"), [((), "1/2"), ((0,), "0"), ((1,), "1")])
def test_heaviside_keeps_its_value_at_zero(convert, arguments, value_at_zero):
    expression = sympy.Heaviside(sympy.Symbol("x"), *arguments)
    expected = f"where(x < 0, 0, where(x > 0, 1, {value_at_zero}))"
    assert trace_system([convert(expression)], "x").formulas == (expected,)
