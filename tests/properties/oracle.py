"""Formulas evaluated by Python's own parser, with none of the project's code."""

import re
from fractions import Fraction
from functools import reduce

import mpmath
import numpy as np

PRECISE = mpmath.mp.clone()
PRECISE.prec = 600
NAMES = ("sqrt", "exp", "log", "sin", "cos", "tan", "tanh", "pi")
IN_MPMATH = {name: getattr(PRECISE, name) for name in (*NAMES, "atan")} | {
    "number": PRECISE.mpf,
    "abs": abs,
    "min": min,
    "max": max,
}
IN_NUMPY = {name: getattr(np, name) for name in (*NAMES, "abs")} | {
    "number": np.float64,
    "atan": np.arctan,
    "min": lambda *terms: reduce(np.minimum, terms),
    "max": lambda *terms: reduce(np.maximum, terms),
}
LITERAL = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def compile_formula(text, functions):
    code = compile(LITERAL.sub(r'number("\g<0>")', text.strip()).replace("^", "**"), text, "eval")
    return lambda values: eval(code, {"__builtins__": {}, **functions}, values)


def evaluate_precisely(text, values):
    """Evaluate `text` at rational `values` to 600 bits; raise if it is undefined there."""
    point = {name: PRECISE.mpf(v.numerator) / v.denominator for name, v in values.items()}
    value = +compile_formula(text, IN_MPMATH)(point)
    assert isinstance(value, PRECISE.mpf), f"{text} is not real at {values}"
    assert PRECISE.isfinite(value), f"{text} is not finite at {values}"
    return Fraction(int(PRECISE.nint(PRECISE.ldexp(value, 500))), 2**500)


def make_float_map(formulas, variables, parameters):
    """The map on arrays of points, with the coordinates along the last axis."""
    components = [compile_formula(text, IN_NUMPY) for text in formulas]

    def evaluate_map(points):
        values = parameters | dict(zip(variables, np.moveaxis(points, -1, 0), strict=True))
        zero = np.zeros(points.shape[:-1])
        return np.stack([component(values) + zero for component in components], axis=-1)

    return evaluate_map
