import json
import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from rigorous import InputError, NotProved, audit
from tests.diagnostics.problems import (
    FIXED_POINT,
    HENON,
    LOGISTIC,
    make_henon_problem,
    make_logistic_problem,
)
from tests.flows import long

PAPER = ("density", "tolerance", "alpha-bound", "clique", "equivalence", "acyclicity")


def get_statuses(result, scope="whole"):
    return {
        entry["name"]: entry["status"]
        for entry in result.as_json()["hypotheses"]
        if entry["scope"] == scope
    }


@pytest.fixture(scope="module")
def henon_audit():
    problem = make_henon_problem()
    return problem["data"]["series"], audit(problem)


def test_the_papers_henon_orbit_has_its_216_landmarks_and_is_not_dense(henon_audit):
    orbit, result = henon_audit
    report = json.loads(json.dumps(result.as_json(), allow_nan=False))
    assert (report["landmarks"], report["betti"][0]) == (216, 1)
    density = report["hypotheses"][0]
    assert (density["name"], density["status"], density["scope"]) == ("density", "fails", "whole")
    gap = cdist(density["counterexample"], orbit).min()
    low, high = report["whole"]["bounds"]["delta"]
    assert 0.0025 < low <= gap <= high < 1.1 * low
    assert density["margin"] == pytest.approx(0.0025 - gap)
    assert cdist(density["counterexample"], result.whole.landmarks).min() < 0.05 / math.sqrt(3)
    assert report["whole"]["admissible"]["epsilon"]["empty"]
    assert (
        get_statuses(result)["alpha-bound"]
        == get_statuses(result, "region")["alpha-bound"]
        == "holds"
    )


def test_m_and_beta_lie_within_their_bounds(henon_audit):
    orbit, result = henon_audit
    bounds, landmarks = result.as_json()["whole"]["bounds"], result.whole.landmarks
    assert bounds["M"][0] <= cdist(orbit, landmarks).min(axis=1).max() <= bounds["M"][1]
    assert bounds["beta"] == [0.05, 0.05]
    assert pdist(landmarks).min() == pytest.approx(0.05)


def test_the_level_and_its_assumptions_are_shown(henon_audit):
    _, result = henon_audit
    report, text = result.as_json(), " ".join(str(result).split())
    assert report["assurance"] == "combinatorial"
    assert report["assumptions"][0] in text
    assert "Betti numbers (0, 1, 0) (unverified)" in text
    assert "216 landmarks" in repr(result)


@pytest.mark.usefixtures("unsupervised")
@long
def test_every_hypothesis_of_the_paper_can_hold_on_a_whole_torus(monkeypatch):
    monkeypatch.setattr("rigorous.conley.enclosure.consistency.MAX_NODE_PAIRS", 1000)
    points = np.indices((256, 256)).reshape(2, -1).T / 256
    data = {"series": points, "images": points @ [[2, 1], [1, 1]] % 1, "periods": [1, 1]}
    method = {"spacing": 0.2, "epsilon": 0.017}
    result = audit({"data": data | {"lipschitz": 3, "noise": 0}, "method": method})
    assert result.betti == result.whole.alpha_betti == [1, 2, 1]
    assert {get_statuses(result)[name] for name in PAPER} == {"holds"}
    assert get_statuses(result)["lipschitz"] == "undecided"
    low, high = result.as_json()["whole"]["bounds"]["delta"]
    assert low <= math.sqrt(0.5) / 256 <= high
    admissible = result.as_json()["whole"]["admissible"]["epsilon"]
    assert admissible["least"] <= 0.017 <= admissible["greatest"]


def test_noisy_data_are_dense_round_the_goal_but_not_at_their_ends():
    result = audit(make_logistic_problem(lipschitz=3.9, measurement_noise=1e-4))
    assert result.as_json()["assurance"] == "conditional"
    assert get_statuses(result)["density"] == "fails"
    for name in ("density", "consistency", "tolerance", "acyclicity"):
        assert result.hypothesis(name, "region").holds


def test_contradicted_constant_fails_and_minimum_constant_is_correct():
    x = np.random.default_rng(0).random(300)
    y = np.sin(5 * x)
    data = {"series": x, "images": y, "lipschitz": 2, "noise": 0.01}
    result = audit({"data": data, "goal": FIXED_POINT})
    assert get_statuses(result)["lipschitz"] == get_statuses(result)["consistency"] == "fails"
    entries = result.as_json()["whole"]["least_lipschitz"]
    assert entries[0]["noise"] == 0.01
    for entry in entries:
        minimum = ((pdist(y[:, None]) - 2 * entry["noise"]) / pdist(x[:, None])).max()
        assert entry["bounds"][0] <= minimum <= entry["bounds"][1] < 1.01 * minimum
        s, t = np.array(entry["rows"]) - 1
        assert (abs(y[s] - y[t]) - 2 * entry["noise"]) / abs(x[s] - x[t]) > 0.99 * minimum


def test_disconnected_image_is_reported_as_not_acyclic():
    x = np.linspace(0, 1, 2001)
    data = {"series": x, "images": np.where(x < 0.5, 0.1, 0.9)}
    result = audit({"data": data, "method": {"spacing": 0.1}})
    assert result.hypothesis("acyclicity").counterexample == ((0.5,),)
    assert result.as_json()["whole"]["not_acyclic"]["intersection"] == [[[0.5]]]


def test_an_edge_that_no_sample_witnesses_breaks_the_equivalence():
    data = {"series": np.array([0, 0.1, 0.15, 0.2])}
    verdict = audit({"data": data, "method": {"spacing": 0.1}}).hypothesis("equivalence")
    assert verdict.status == "fails"
    assert [float(x) for (x,) in verdict.counterexample] == [0, 0.1]


def test_finite_landmarks_that_are_no_clique_complex_are_reported():
    landmarks = np.array([[0, 0], [1, 0], [0.5, 0.9], [0.5, 0.3]])
    data = {"series": np.random.default_rng(0).random((500, 2))}
    result = audit({"data": data, "method": {"landmarks": landmarks, "alpha": 5}})
    assert result.landmarks == 4
    assert get_statuses(result)["clique"] == get_statuses(result)["equivalence"] == "fails"


def test_many_landmarks_on_a_circle_leave_acyclicity_undecided():
    ring = [(x, y) for x in range(-25, 26) for y in range(-25, 26) if x * x + y * y == 625]
    problem = {"data": {"series": np.array(ring)}, "method": {"landmarks": ring, "alpha": 25}}
    result = audit(problem)
    assert (result.betti, result.whole.alpha_betti) == ([20, 0], [1, 0])
    assert get_statuses(result)["acyclicity"] == "undecided"


def test_maxmin_landmarks_are_points_of_the_series():
    problem = make_henon_problem(5000, landmarks="maxmin")
    result = audit(problem)
    assert cdist(result.whole.landmarks, problem["data"]["series"]).min(axis=1).max() < 1e-12
    assert result.as_json()["whole"]["bounds"]["M"][1] <= 0.05
    assert "interior" in get_statuses(result, "region")


def test_a_formula_meets_every_hypothesis_and_its_slope_is_bounded():
    method = {"spacing": 0.02, "epsilon": 0.002}
    result = audit({"system": LOGISTIC, "goal": FIXED_POINT | {"near": [0.74]}, "method": method})
    assert (
        set(get_statuses(result).values())
        == set(get_statuses(result, "region").values())
        == {"holds"}
    )
    assert set(get_statuses(result)) >= {*PAPER, "lipschitz", "noise"}
    low, high = result.as_json()["region"]["bounds"]["lipschitz"]
    assert 1.9 <= low <= high < 3
    assert result.as_json()["assurance"] == "proved"


def test_a_formula_needs_no_goal_and_no_method():
    result = audit({"system": HENON})
    assert result.region is None
    assert get_statuses(result)["density"] == get_statuses(result)["tolerance"] == "holds"


def test_a_singularity_leaves_the_lipschitz_bound_undecided():
    system = {"variables": ["x"], "map": ["sqrt(abs(x))"], "domain": [[-1, 1]]}
    result = audit({"system": system, "goal": FIXED_POINT})
    assert get_statuses(result)["lipschitz"] == get_statuses(result)["tolerance"] == "undecided"
    assert result.as_json()["whole"]["bounds"]["lipschitz"] == [0, None]


@pytest.mark.usefixtures("unsupervised")
def test_a_density_that_would_take_too_many_samples_is_undecided(monkeypatch):
    monkeypatch.setattr("rigorous.diagnostics.map_samples.MAX_SAMPLES", 5000)
    result = audit({"system": LOGISTIC, "method": {"spacing": 0.02, "epsilon": 1e-7}})
    assert get_statuses(result)["density"] == get_statuses(result)["tolerance"] == "undecided"
    assert "too many to place" in result.hypothesis("density").detail


def test_a_parameter_interval_enters_the_noise():
    system = LOGISTIC | {"map": ["r*x*(1 - x)"], "parameters": {"r": [3.8, 3.9]}}
    result = audit({"system": system, "method": {"spacing": 0.02, "epsilon": 0.002}})
    assert get_statuses(result)["noise"] == "holds"
    assert get_statuses(result)["tolerance"] == "fails"


def test_a_goal_with_a_region_is_audited_there():
    goal = {"kind": "conley-index", "region": [[0.7, 0.8]]}
    result = audit(make_logistic_problem() | {"goal": goal})
    assert 0.68 < result.region.landmarks.min() < 0.7436 < result.region.landmarks.max() < 0.82


@pytest.mark.parametrize("series", [[1.0, 1.0], [0.0, 0.0, 0.0], [1e9, 1e9 + 1, 1e9 + 0.5]])
def test_short_series_can_be_audited(series):
    result = audit({"data": {"series": np.array(series)}, "goal": FIXED_POINT})
    assert get_statuses(result)["density"] == "fails"
    assert result.landmarks == len(set(series))


def test_invalid_problems_raise_input_error():
    with pytest.raises(InputError, match="covering radius"):
        audit(make_henon_problem(100, alpha=0.001))
    with pytest.raises(NotProved, match="memory limit"):
        audit(make_henon_problem(1000, epsilon=5, memory_limit=0.1))
