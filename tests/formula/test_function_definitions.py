"""Definitions with arguments, upper-case function names, signed subscripts and 2pi."""

import math
from fractions import Fraction

import pytest

from rigorous import InputError, Problem, prove


def build_system(formula, definitions=None, **keys):
    table = {"variables": ["x", "y"], "map": [formula, "y"], "domain": [[0, 1]] * 2}
    return Problem(system=table | {"definitions": definitions or {}} | keys).system


@pytest.mark.parametrize(
    ("definitions", "formula", "expected"),
    [
        ({"rate(u)": "u/(1 - exp(-u))"}, "rate(x + 1)", "(x + 1)/(1 - exp(-(x + 1)))"),
        ({"f(u)": "u^2"}, "1/f(-x) - f(x*y)^3", "1/(-x)^2 - ((x*y)^2)^3"),
        ({"f(u)": "1 - u"}, "y - f(x - y)*2", "y - (1 - (x - y))*2"),
        ({" f ( u,v ) ": "u/v"}, "f(x*y, x/y)", "x*y/(x/y)"),
        ({"f(y, x)": "y - 2*x"}, "f(x, y)", "x - 2*y"),
        ({"f(u)": "u*u"}, "f(f(x))", "x*x*(x*x)"),
        ({"g(x)": "f(x) + x", "f(u)": "u*x"}, "g(y)", "y*x + y"),
        ({"g(e)": "f(e)", "f(u)": "u*e"}, "g(y)", "y*e"),
        ({"f(f)": "2*f"}, "f(x)", "2*x"),
        ({"sign(u)": "tanh(9*u)"}, "sign(x)", "tanh(9*x)"),
        ({"f(u)": "u > 0"}, "f(x)*y", "where(x > 0, 1, 0)*y"),
        ({"f(u)": 3}, "f(x) + x", "3 + x"),
        ({"EXP(u)": "2^u"}, "EXP(x)", "2^x"),
        ({}, "EXP(x) + Sin(y)*ArcTan(x) - LN(2*PI)", "exp(x) + sin(y)*atan(x) - log(2*pi)"),
        ({}, "sin(2pi*x) - 0.5pi^2", "sin(2*pi*x) - 0.5*pi^2"),
    ],
)
def test_formula_is_expanded(definitions, formula, expected):
    system = build_system(formula, definitions)
    assert system.formulas[0] == expected
    assert system.definitions == ()


def test_argument_does_not_shadow_the_variable_of_a_definition():
    system = build_system(
        "f(y)", {"f(x)": "x*r", "r": "g(x)", "g(u)": "u + a"}, parameters={"a": 2}
    )
    assert system.formulas[0] == "y*r"
    assert system.definitions == (("r", "x + a"),)


def test_domain_and_start_may_call_functions():
    system = build_system("x", {"f(u)": "u/4"}, domain=[[0, "f(8)"], [0, 1]], start=["f(1)", 0])
    assert system.domain[0] == (0, 2)
    assert system.start.estimate == (0.25, 0)


def test_python_function_may_use_a_definition_that_calls_a_function():
    system = build_system("x", {"f(u)": "2*u", "r": "f(y)"}, map=lambda state, r: [r, state[0]])
    assert system.definitions == (("r", "2*y"),)


DOUBLING = {"f0(u)": "u + u"} | {f"f{k}(u)": f"f{k - 1}(f{k - 1}(u))" for k in range(1, 40)}


@pytest.mark.parametrize(
    ("definitions", "formula", "message"),
    [
        ({"f(u)": "u"}, "f(x, y)", "f takes 1 argument, not 2"),
        ({"f(u)": "u"}, "f + x", "f takes 1 argument, not 0"),
        ({"f(u)": "u"}, "u", "unknown name 'u'"),
        ({"f(u)": "v"}, "x", "unknown name 'v'"),
        ({"f(u)": "f(u)"}, "x", "circular definitions: f uses f"),
        ({"f(u)": "u*r", "r": "f(x)"}, "r", "circular definitions: r uses r"),
        ({"f(u, u)": "u"}, "x", "same name"),
        ({"f()": "1"}, "x", "at least one argument"),
        ({"f(u + 1)": "u"}, "x", "is not a name"),
        ({"exp(u)": "u"}, "x", "reserved"),
        ({"y(u)": "u"}, "x", "'y' twice"),
        ({"f(u)": "u", "f(u, v)": "v"}, "x", "'f' twice"),
        ({"sign(u)": "u"}, "SIGN(x)", "unknown function 'SIGN'"),
        (DOUBLING, "x", "limit of 10000 characters"),
        ({}, "Pi*x", "unknown name 'Pi'"),
        ({}, "x/2pi", r"write 2\*x"),
        ({"k₋₁": "1", "k_minus₁": "2"}, "x", "twice"),
    ],
)
def test_invalid_notation_is_refused(definitions, formula, message):
    with pytest.raises(InputError, match=message):
        build_system(formula, definitions)


@pytest.mark.parametrize("key", ["rate(u, v)", "k₋₁"])
def test_unquoted_key_gets_a_hint(key):
    with pytest.raises(InputError, match="in quotes"):
        Problem.from_toml(f'[system]\ndefinitions = {{ {key} = "1" }}')


def test_signed_subscripts_are_distinct_names():
    system = {
        "variables": ["x"],
        "map": ["k₊₁ + k₁ - k₋₁*x"],
        "parameters": {"k₁": 1, "k₊₁": 2, "k₋₁": 5},
        "domain": [[0, 1]],
    }
    proof = prove({"system": system, "goal": {"kind": "periodic-orbit", "unique": True}}, workers=1)
    [[[low, high]]] = proof.claims[0]["boxes"]
    assert Fraction(low) < 0.5 < Fraction(high)
    assert "k_plus₁ + k₁ - k_minus₁*x" in str(proof)


def test_flow_with_a_function_has_the_unit_circle_as_a_sink():
    system = {
        "variables": ["p", "q"],
        "flow": ["damp(p) + q", "damp(q) - p"],
        "definitions": {"damp(w)": "w*(1 - p^2 - q^2)/4"},
        "section": {"normal": [1, 0]},
        "domain": [[0.5, 1.5]],
    }
    proof = prove({"system": system, "goal": {"kind": "periodic-orbit", "unique": True}}, workers=1)
    [claim] = proof.claims
    assert claim["stability"] == "sink"
    assert Fraction(claim["time"][0]) - 1e-15 < 2 * math.pi < Fraction(claim["time"][1]) + 1e-15
    assert "p' = p*(1 - p^2 - q^2)/4 + q" in str(proof)
