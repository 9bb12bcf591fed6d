import json

import numpy as np
import pytest

from rigorous import InputError, audit, sweep
from tests.diagnostics.problems import LOGISTIC, make_henon_problem, make_logistic_problem

SADDLE = {"betti": [0, 1, 0], "invariant_factors": [[], ["x+1"], []]}


def test_the_henon_index_persists_while_the_complex_changes():
    problem = make_henon_problem(20_000)
    result = sweep(problem)
    report = json.loads(json.dumps(result.as_json(), allow_nan=False))
    steps = {step["epsilon"]: step for step in report["steps"]}
    assert (min(steps), max(steps)) == (0.0005, 0.05)
    assert steps[0.005]["betti"] == audit(problem).betti != steps[0.0005]["betti"]
    edges = [step["edges"] for step in report["steps"]]
    assert edges == sorted(edges)
    assert any(r["from"] < 0.005 < r["to"] and r["index"] == SADDLE for r in report["index_ranges"])
    assert (report["verified"], report["assurance"]) == (False, "combinatorial")
    assert "unverified" in str(result)
    assert "unverified" in repr(result)


def test_the_ranges_end_where_the_landmarks_join():
    problem = {"data": {"series": np.array([0, 1, 0, 1])}, "method": {"spacing": 1}}
    result = sweep(problem, [2, "1/2", 1, 0.999, 2])
    assert result.as_json()["betti_ranges"] == [
        {"from": 0.5, "to": 0.999, "betti": [2]},
        {"from": 1, "to": 2, "betti": [1]},
    ]


def test_an_epsilon_below_the_noise_gives_no_index_and_says_why():
    result = sweep(make_logistic_problem(lipschitz=3.9, measurement_noise=1e-4), [0.0005, 0.01])
    low, high = result.steps
    assert low.index is None
    assert "tolerance fails" in low.failure
    assert "tolerance fails" in str(result)
    assert high.index["betti"] == [0, 1]


def test_a_formula_with_no_goal_follows_a_fixed_point():
    result = sweep({"system": LOGISTIC}, [0.002, 0.004])
    assert "fixed point" in result.subject
    assert [run.value["betti"] for run in result.index_ranges] == [[0, 1]]


def test_sweep_returns_partial_results_at_a_limit():
    result = sweep(make_henon_problem(1000, memory_limit=0.1), [0.005, 5])
    assert len(result.steps) == 1
    assert "stopped before ε = 5" in result.notes[0]


@pytest.mark.parametrize("epsilons", [[], [0], [-1], ["x"], [float("nan")], 0.1, "0.1"])
def test_invalid_epsilons_raise_input_error(epsilons):
    with pytest.raises(InputError, match="epsilons"):
        sweep({"system": LOGISTIC}, epsilons)
