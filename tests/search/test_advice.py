"""Applying the advice in a failure message makes the search succeed."""

import re
from fractions import Fraction as F

import numpy as np
import pytest

import rigorous
from benchmarks.chaotic_sources import SYSTEMS
from rigorous.conley.enclosure.consistency import check_consistency, find_minimal_noise
from rigorous.prover import search_certificate
from rigorous.runtime.executor import SERIAL

FIXED_POINT_GOAL = {"kind": "periodic-orbit", "period": 1}


def get_failure_message(data, goal=FIXED_POINT_GOAL, **method):
    """Return the failure message, or None if the search succeeds."""
    try:
        search_certificate(rigorous.Problem(data=data, goal=goal, method=method), SERIAL)
    except rigorous.NotProved as failure:
        return str(failure)
    return None


def make_noisy_line(seed):
    rng = np.random.default_rng(seed)
    x = np.linspace(0, 1, 301)
    return {"series": x, "images": 1.5 - 2 * x + rng.uniform(-0.004, 0.004, len(x))}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("symbol", "key"), [("η", "noise"), ("c", "lipschitz")])
def test_a_suggested_bound_is_sufficient_and_nearly_minimal(seed, symbol, key):
    data = make_noisy_line(seed) | {"lipschitz": 2, "noise": 0.001}
    advised = re.search(rf"{symbol} ≥ ([\d.e+-]+)", get_failure_message(data))[1]
    assert get_failure_message(data | {key: advised}) is None
    system = rigorous.Problem(data=data | {key: F(advised) * F(98, 100)}).system
    assert not check_consistency(system.samples, (None,), system.lipschitz, system.noise).holds


def test_the_minimal_noise_rounds_up_for_a_tiny_excess():
    pairs = {"series": ["0", "0"], "images": ["0", "0.27800000000000000000001"]}
    samples = rigorous.Problem(data={k: list(map(F, v)) for k, v in pairs.items()}).system.samples
    assert find_minimal_noise(samples, (None,), F(1)) == F("0.14")


def test_the_minimal_lipschitz_constant_of_an_audit_is_sufficient():
    data = make_noisy_line(0) | {"lipschitz": 50, "noise": 0.001}
    detail = rigorous.audit({"data": data}).hypothesis("lipschitz").detail
    assert get_failure_message(data | {"lipschitz": re.search(r"c ≥ ([\d.]+)", detail)[1]}) is None


def test_a_sampled_flow_gets_a_valid_section_suggestion():
    data = {"series": SYSTEMS["Rössler"].sample_series(np.random.default_rng(0), 6000, 20)[:, 0]}
    message = get_failure_message(data)
    assert "rigorous suggest" in message
    assert (
        get_failure_message(data | {"section": re.search(r'section = "(\w+)"', message)[1]}) is None
    )


@pytest.mark.parametrize("spacing", [1e-5, 0.4])
def test_a_spacing_too_fine_or_too_coarse_gets_the_same_advice(spacing):
    data = {"series": SYSTEMS["logistic 3.9"].sample_series(np.random.default_rng(0), 1000)}
    message = get_failure_message(data, FIXED_POINT_GOAL | {"period": 2}, spacing=spacing)
    assert "Leave out method.spacing" in message
    assert not re.search("(smaller|larger|another) spacing", message)
    assert get_failure_message(data, FIXED_POINT_GOAL | {"period": 2}) is None


def test_advice_does_not_suggest_lowering_increased_bounds():
    data = {"series": SYSTEMS["Hénon"].sample_series(np.random.default_rng(0), 1000)}
    message = get_failure_message(
        data | {"lipschitz": 4, "noise": 0.01}, spacing=0.05, epsilon=0.03
    )
    assert "too sparse" in message
    assert "smaller" not in message


@pytest.mark.parametrize(
    ("make_series", "appearance", "expected_text"),
    [
        (lambda rng: rng.random(300), "not-a-map", "NOT A MAP"),
        (lambda rng: np.cumsum(rng.normal(size=300)), "linear", "LINEAR RULE"),
        (lambda rng: rng.random(10), "too-few", "TOO FEW"),
        (lambda rng: SYSTEMS["logistic 3.9"].sample_series(rng, 300), "map", "look like a map"),
    ],
)
def test_an_audit_starts_with_the_classification_of_the_samples(
    make_series, appearance, expected_text
):
    result = rigorous.audit({"data": {"series": make_series(np.random.default_rng(0))}})
    assert result.as_json()["samples"]["appearance"] == appearance
    assert expected_text in str(result).splitlines()[2]
