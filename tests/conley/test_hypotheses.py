from fractions import Fraction as F

import numpy as np
import pytest

from rigorous.conley.enclosure.hypotheses import (
    Hypothesis,
    check_alpha_bound,
    check_clique_property,
    check_interior,
    check_tolerance,
    compute_max_delta,
)
from rigorous.conley.geometry.landmarks import FiniteLandmarks
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.core.exact import round_down, round_up
from rigorous.core.points import ExactPoints

PERTURBATION = F(1, 10**30)


def make_points(rows, denominator=1):
    return ExactPoints(np.array(rows, dtype=object), denominator)


def test_holds_is_true_only_for_the_status_holds():
    statuses = ("holds", "fails", "undecided")
    assert [Hypothesis("density", s, "").holds for s in statuses] == [True, False, False]


@pytest.mark.parametrize(
    ("c", "noise", "min_epsilon"), [(F(3), F(1, 100), F(62, 100)), (F(1, 2), F(1, 100), F(1, 5))]
)
def test_tolerance_is_decided_exactly(c, noise, min_epsilon):
    assert check_tolerance(F(1, 10), min_epsilon, c, noise).holds
    assert check_tolerance(F(1, 10), min_epsilon - PERTURBATION, c, noise).status == "fails"
    assert compute_max_delta(min_epsilon, c, noise) == F(1, 10)


def test_no_delta_is_valid_when_epsilon_is_twice_the_noise():
    assert compute_max_delta(F(2), F(0), F(1)) <= 0
    assert compute_max_delta(F(3), F(0), F(1)) == F(3, 2)


def test_the_alpha_bound_allows_equality_on_both_sides():
    space = FiniteLandmarks(make_points([[0, 0], [5, 5]]), F(25))
    sample = make_points([[0, 0], [0, -3]])
    verdict = check_alpha_bound(space, sample, F(2))
    assert verdict.holds
    assert "= β/√2" in verdict.detail
    too_far = check_alpha_bound(space, sample, 2 + PERTURBATION)
    assert (too_far.status, too_far.counterexample) == ("fails", ((0, -3),))
    assert (
        check_alpha_bound(FiniteLandmarks(space.points, 25 + PERTURBATION), sample, F(2)).status
        == "fails"
    )


def test_the_alpha_bound_fails_when_epsilon_alone_exceeds_alpha():
    space = FiniteLandmarks(make_points([[0], [10]]), F(1))
    assert check_alpha_bound(space, make_points([[0]]), F(3)).status == "fails"


def test_an_empty_triangle_violates_the_clique_property():
    triangle, cells = make_points([[0, 0], [10, 0], [5, 9]]), np.arange(3)
    verdict = check_clique_property(FiniteLandmarks(triangle, F(28)), cells)
    assert (verdict.status, len(verdict.counterexample)) == ("fails", 3)
    assert check_clique_property(FiniteLandmarks(triangle, F(36)), cells).holds


def test_the_interior_condition_is_strict():
    space = FiniteLandmarks(make_points([[0, 0], [20, 0]]), F(49))
    images = make_points([[20, 1], [3, 4]])
    assert check_interior(space, images, 2 - PERTURBATION).holds
    verdict = check_interior(space, images, F(2))
    assert (verdict.status, verdict.counterexample) == ("fails", ((3, 4),))


def test_the_interior_condition_always_holds_on_a_lattice():
    lattice = VoronoiLattice.build_regular(F(1), (None,), (F(0),))
    assert check_interior(lattice, make_points([[1]], 2), F(100)).holds


def test_decimal_rounding_is_directed():
    assert (round_down(0.01234), round_up(0.01234)) == (F(12, 1000), F(13, 1000))
    assert round_down(F(1, 10)) == round_up(F(1, 10)) == F(1, 10)
    assert round_up(0) == 0
