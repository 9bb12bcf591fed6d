from fractions import Fraction as F

import numpy as np
import pytest

from rigorous.conley.enclosure.regularity import bound_lipschitz_constant, check_noise
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.core.points import ExactPoints
from rigorous.numerics.formula.balls import UndefinedError
from rigorous.numerics.systems.bounds import bound_lipschitz_above, bound_lipschitz_below
from tests.systems import compile_system

LINE = VoronoiLattice.build_regular(F(1, 5), (None,), (F(0),))
AT_ONE = LINE.locate_points(np.ones((1, 1)))
RANGE = {"a": (F(1), F(2))}


def compile_family(*formulas):
    return compile_system(formulas, "xy"[: len(formulas)], RANGE)


def make_pairs(rows, denominator):
    return ExactPoints(np.array(rows), denominator)


def test_the_minimal_lipschitz_constant_is_bounded_on_both_sides():
    low, high = bound_lipschitz_constant(compile_family("x^2"), LINE, AT_ONE, F(1, 100))
    assert F(19, 10) < low <= F(222, 100) <= high < F(24, 10)


def test_the_box_is_inflated_by_delta():
    assert bound_lipschitz_constant(compile_family("x^2"), LINE, AT_ONE, F(1, 2))[1] >= F(32, 10)


def test_a_singularity_is_reported():
    with pytest.raises(UndefinedError, match="singularity"):
        bound_lipschitz_constant(compile_family("1/(x - 1.05)"), LINE, AT_ONE, F(1, 100))


def test_the_slope_is_the_two_norm():
    cat, box = compile_family("2*x + y", "x + y"), ((F(0), F(1)),) * 2
    low, high = bound_lipschitz_below(cat, (F(0), F(0))), bound_lipschitz_above(cat, box)
    assert (2 * low - 3) ** 2 <= 5 <= (2 * high - 3) ** 2
    assert high - low < F(1, 10**6)


def test_the_slope_covers_every_parameter_value():
    assert bound_lipschitz_above(compile_family("a*x"), ((F(0), F(1)),)) >= 2


def test_noise_holds_fails_or_is_undecided_at_a_tie():
    def check_bound(bound):
        return check_noise(compile_family("x/3"), make_pairs([[3, 1], [10, 3]], 10), bound)

    assert check_bound(F(1, 29)).holds
    assert check_bound(F(1, 30)).status == "undecided"
    assert (check_bound(F(1, 31)).status, check_bound(F(1, 31)).counterexample) == (
        "fails",
        ((1,),),
    )


def test_noise_covers_every_parameter_value_and_wraps():
    assert not check_noise(compile_family("a*x"), make_pairs([[10, 15]], 10), F(2, 5)).holds
    assert check_noise(
        compile_system(["2*x"], "x", periodic=("x",)), make_pairs([[7, 4]], 10), F(1, 1000)
    ).holds
