from fractions import Fraction

import flint
import mpmath
import pytest

from rigorous.numerics.formula.balls import UndefinedError
from tests.systems import compile_system


def enclose_range(formula, low, high=None):
    side = Fraction(low), Fraction(low if high is None else high)
    return compile_system([formula], "x").enclose_image((side,))[0]


@pytest.mark.parametrize(
    ("formula", "side", "expected"),
    [
        ("cos(2*pi*x)", ("0.25", "1.25"), (-1, 1)),
        ("min(x, 0.5)", (0, 1), (0, 0.5)),
        ("max(x, 0.5)", (0, 1), (0.5, 1)),
        ("x^2", (-1, 1), (0, 1)),
        ("x^3", (-1, 2), (-1, 8)),
        ("abs(x)", (-1, 2), (0, 2)),
    ],
)
def test_wide_enclosures_are_valid_and_tight(formula, side, expected):
    low, high = enclose_range(formula, *side)
    assert expected[0] - 1e-6 < low <= expected[0]
    assert expected[1] <= high < expected[1] + 1e-6


@pytest.mark.parametrize(
    ("formula", "side"),
    [
        ("tan(x)", ("6.6383", "8.3826")),
        ("x/x", (-1, 1)),
        ("sin(1/x)", (-1, 1)),
        ("min(log(x), -5)", (-1, 1)),
        ("0*sqrt(x)", (-1, 1)),
        ("exp(exp(exp(x)))", (9, 10)),
    ],
)
def test_undefined_subexpression_raises(formula, side):
    with pytest.raises(UndefinedError):
        enclose_range(formula, *side)


@pytest.mark.parametrize("x", [Fraction(9.456160608797934), Fraction(3893924827815215, 2**50)])
def test_exp_encloses_values_that_mpmath_intervals_miss(x):
    with mpmath.workdps(80):
        truth = Fraction(str(mpmath.exp(mpmath.mpf(x.numerator) / x.denominator)))
    low, high = enclose_range("exp(x)", x)
    assert low <= truth <= high < low * (1 + 1e-15)


def test_a_decimal_is_not_its_double():
    low, high = enclose_range("x + 0.1", 0)
    assert low <= Fraction(1, 10) <= high < Fraction(0.1)


def test_underflowing_value_has_bounded_exponents():
    low, high = enclose_range("exp(-x)", 10**12)
    assert -1e-20 < low <= 0 < high < 1e-20


def test_evaluation_ignores_and_restores_global_precision():
    expected = enclose_range("sin(x)", 1)
    with flint.ctx.workprec(7):
        assert enclose_range("sin(x)", 1) == expected
        assert flint.ctx.prec == 7
