import math
import operator
from fractions import Fraction

import pytest
import sympy

from rigorous.core.errors import InputError
from rigorous.numerics.formula import symbolic
from rigorous.numerics.formula.program import Program, compile_formulas

OPERATIONS = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"neg": operator.neg, "abs": abs, "min": min, "max": max, "pi": lambda: math.pi},
}


def compile_text(text) -> Program:
    return compile_formulas([text], ["x", "y"], {"a": (Fraction(2), Fraction(2))})


def evaluate_text(text, point=(3, 0.5)):
    program, results = compile_text(text), []
    for op, args, value in program.instructions:
        operands = [results[k] for k in args]
        if op in ("constant", "variable"):
            results.append(value if op == "constant" else point[value])
        elif op == "power":
            results.append(operands[0] ** value)
        else:
            results.append((OPERATIONS.get(op) or getattr(math, op))(*operands))
    return results[program.outputs[0]]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^3^2", 512),
        ("x**-a", Fraction(1, 9)),
        ("12/x/2 - 1 - 1", 0),
        ("0.1 + .2 + 1.e-1", Fraction(2, 5)),
        ("min(x, 7, a)\n* max(x, y)", 6),
    ],
)
def test_precedence_and_exact_constants(text, value):
    assert evaluate_text(text) == value


def test_nothing_is_simplified():
    with pytest.raises(ZeroDivisionError):
        evaluate_text("x/x", (0, 0))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2x", "write 2\\*x"),
        ("sin(2x)", "write 2\\*x"),
        ("(x", "before the end"),
        ("", "unexpected end"),
        ("gamma(x)", "unknown function 'gamma'"),
        ("min(x)", "two or more"),
        ("x.real", "unexpected '.'"),
        ("1/(a - 2)", "division by zero"),
        ("9^9^9", "limit"),
        ("(1e-999^2)^999", "limit"),
        ("1e999999999", "beyond"),
        pytest.param("sin(" * 500 + "x" + ")" * 500, "nested", id="deep"),
        pytest.param("x+" * 6000 + "x", "longer", id="long"),
    ],
)
def test_invalid_formula_raises_input_error(text, message):
    with pytest.raises(InputError, match=message):
        compile_text(text)


x, y = sympy.symbols("x y")


@pytest.mark.parametrize(
    "expression",
    [
        1 + y - 1.4 * x**2,
        -((x - y) ** 3) / (x * y) ** 2 - sympy.Rational(2, 3) ** x,
        (-x) ** 3 - (x + 1) * -y + x ** sympy.Rational(-3, 2) + x ** (y**x) + (x**y) ** x,
        sympy.Abs(-x - 1) * sympy.Min(x, y, 2) - sympy.E * sympy.exp(-x) + sympy.sin(sympy.pi * y),
        sympy.Pow(-2, 3, evaluate=False) * x - 1e-7 / sympy.sqrt(x),
    ],
)
def test_sympy_expressions_keep_their_value(expression):
    expected = float(expression.subs({x: 3, y: 0.5}))
    assert evaluate_text(symbolic.convert_to_formula(expression, "map")) == pytest.approx(
        expected, rel=1e-12
    )


def test_sympy_floats_are_decimals_and_roots_allow_zero():
    assert symbolic.convert_to_formula(1.4 * sympy.sqrt(x), "map") == "7/5*sqrt(x)"
    assert (
        symbolic.convert_to_formula((0.1 + 0.2) * x, "map")
        == f"{Fraction('0.30000000000000004')}*x"
    )


@pytest.mark.parametrize(
    "expression",
    [sympy.erf(x), sympy.I * x, sympy.oo, sympy.Function("sin")(x), sympy.Symbol("x+1"), x > 1],
)
def test_unsupported_sympy_expressions_are_rejected(expression):
    with pytest.raises(InputError):
        symbolic.convert_to_formula(expression, "map")
