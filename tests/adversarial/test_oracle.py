"""The oracle agrees with known answers, and can fail."""

import math

import numpy as np
import pytest

from tests.adversarial.forge import filter_claims, replace_system
from tests.adversarial.oracle import FloatMap, compute_kneading_entropy, evaluate_claims
from tests.adversarial.sample_certificates import (
    NAMES,
    SOURCES,
    TENT,
    load_certificate,
    make_logistic,
)


@pytest.mark.parametrize("name", NAMES)
def test_oracle_confirms_each_sample_certificate(name):
    assert evaluate_claims(load_certificate(name), SOURCES.get(name)) is True


@pytest.mark.parametrize("name", [name for name in NAMES if name not in SOURCES])
def test_oracle_refutes_claims_for_a_map_without_recurrence(name):
    proof = load_certificate(name)
    shift = [f"{x} + 0.37" for x in proof["system"]["variables"]]
    if proof["claims"][0]["kind"] == "entropy":
        shift = ["x*(1 - x)"]
    assert evaluate_claims(replace_system(proof, map=shift)) is False


@pytest.mark.parametrize(
    ("source", "r", "entropy"),
    [
        (make_logistic(3.5), 3.5, 0),
        (make_logistic(3.83), 3.83, math.log((1 + math.sqrt(5)) / 2)),
        (make_logistic(4), 4, math.log(2)),
        (TENT, 1.5, math.log(1.5)),
        (TENT, 3, math.log(2)),
    ],
)
def test_known_entropies(source, r, entropy):
    with np.errstate(all="ignore"):
        assert compute_kneading_entropy(FloatMap(source, {"r": r})) == pytest.approx(
            entropy, abs=1e-9
        )


def test_the_numbers_of_orbits_of_the_full_logistic_map():
    with np.errstate(all="ignore"):
        counts = [
            len(FloatMap(make_logistic(4), {"r": 4}).find_orbits(period)) for period in range(1, 6)
        ]
    assert counts == [2, 1, 2, 3, 6]


def test_oracle_distinguishes_saddle_from_attractor():
    proof = filter_claims(load_certificate("saddle"), "conley-index")
    proof["claims"][0].update(betti=[1, 0, 0], invariant_factors=[["x+1"], [], []])
    assert evaluate_claims(proof) is False


@pytest.mark.parametrize("name", SOURCES)
def test_oracle_requires_a_source_map_that_satisfies_the_assumptions(name):
    proof, source = load_certificate(name), SOURCES[name]
    assert evaluate_claims(proof, source | {"map": [source["map"][0] + " + 0.1"]}) is None
    proof["claims"][-1]["boxes"] = [[["0.2", "0.3"]]]
    assert evaluate_claims(proof, source) is False
