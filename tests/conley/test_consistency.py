import math
from fractions import Fraction as F

import numpy as np
import pytest

from rigorous.conley.enclosure.consistency import check_consistency, find_minimal_lipschitz
from rigorous.core.boxes import wrap_displacements
from rigorous.core.points import ExactPoints
from rigorous.timeseries.samples import Samples

PERTURBATION = F(1, 10**30)


def make_samples(x, y, denominator=1):
    x, y = np.array(x), np.array(y)
    values = np.concatenate([x, y]).reshape(2 * len(x), -1)
    first = np.arange(len(x))
    return Samples(ExactPoints(values, denominator), first, first + len(x), np.tile(first + 1, 2))


def test_a_tie_is_decided_exactly():
    samples = make_samples([0, 1, 9], [0, 5, 6], 10)
    assert check_consistency(samples, (None,), F(3), F(1, 10)).holds
    verdict = check_consistency(samples, (None,), F(3), F(1, 10) - PERTURBATION)
    assert (verdict.status, verdict.counterexample) == ("fails", ((0,), (F(1, 10),)))
    assert "row 1 and row 2" in verdict.detail


def test_only_the_selected_samples_are_tested():
    samples = make_samples([0, 1, 2], [0, 1, 50])
    assert check_consistency(samples, (None,), F(2), F(0), np.array([0, 1])).holds
    assert check_consistency(samples, (None,), F(2), F(0), np.array([], dtype=int)).holds
    assert not check_consistency(samples, (None,), F(2), F(0)).holds


def test_too_many_ties_are_undecided():
    x = np.arange(500)
    assert check_consistency(make_samples(x, 2 * x), (None,), F(2), F(0)).status == "undecided"


def test_distances_are_reduced_modulo_the_period():
    samples = make_samples([1, 99], [99, 1], 100)
    assert check_consistency(samples, (F(1),), F(1), F(0)).holds
    assert not check_consistency(make_samples([1, 99], [0, 50], 100), (F(1),), F(1), F(0)).holds


def test_two_images_of_one_point_allow_no_constant():
    bounds = find_minimal_lipschitz(make_samples([0, 5, 0], [0, 1, 3]), (None,), F(1))
    assert (bounds.lower, bounds.rows) == (math.inf, (1, 3))


@pytest.mark.parametrize("periods", [(None,), (None, None), (F(1), F(1)), (None,) * 3])
@pytest.mark.parametrize("noise", [F(0), F(1, 50)])
def test_the_minimal_lipschitz_constant_agrees_with_brute_force(periods, noise):
    random = np.random.default_rng(2)
    x = random.random((333, len(periods)))
    y = 0.2 * np.sin(2 * np.pi * x) + random.uniform(-0.01, 0.01, x.shape)
    s, t = np.triu_indices(len(x), 1)
    dx, dy = (np.linalg.norm(wrap_displacements(v[s] - v[t], periods), axis=1) for v in (x, y))
    expected = ((dy - 2 * float(noise)) / dx).max()
    samples = make_samples(x, y)
    bounds = find_minimal_lipschitz(samples, periods, noise)
    assert bounds.lower <= expected <= bounds.upper <= 1.002 * bounds.lower
    assert check_consistency(samples, periods, F(expected * 1.0001), noise).holds
    assert check_consistency(samples, periods, F(expected * 0.9999), noise).status == "fails"


def test_one_outlier_is_found_among_many_samples():
    x = np.random.default_rng(3).random((50_000, 2))
    y = x[:, ::-1].copy()
    y[31_415] += 0.05
    assert (
        "row 31416" in check_consistency(make_samples(x, y), (None, None), F(2), F(1, 1000)).detail
    )
