import hashlib
import math
import pickle
import re
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest

import rigorous
from proofs import series
from rigorous.problem.problem import as_problem
from tests.systems import make_strategy

PROOFS = Path(__file__).parents[2] / "proofs"
FIXED = {"kind": "periodic-orbit", "period": 1}
LOGISTIC = {
    "series": np.round(series.simulate_logistic(20_000), 6),
    "lipschitz": 3.9,
    "noise": 0.00049,
}
HENON = {"series": np.array(series.simulate_henon(20_000))}
SADDLE = (0.631354, 0.189406)


def prove_series(data, goal=FIXED, **method):
    return rigorous.prove({"data": data, "goal": goal, "method": method}, workers=1)


def contains_point(claim, point):
    boxes = claim["boxes"]
    return any(all(F(a) < v < F(b) for v, (a, b) in zip(point, box, strict=True)) for box in boxes)


@pytest.fixture(scope="module")
def series_directory(tmp_path_factory):
    path = tmp_path_factory.mktemp("proofs")
    series.write_series(path / "series")
    return path


def test_the_series_are_the_same_everywhere(series_directory):
    contents = b"".join(
        (series_directory / "series" / name).read_bytes() for name in series.WRITERS
    )
    assert hashlib.sha256(contents).hexdigest()[:16] == "6d3594217c1c7f63"


@pytest.mark.parametrize(
    ("name", "assurance", "point"),
    [
        ("henon-paper", "combinatorial", SADDLE),
        ("henon-maxmin", "combinatorial", SADDLE),
        ("henon-embedded", "combinatorial", (SADDLE[0],) * 2),
        ("logistic-fixed-point", "conditional", [29 / 39]),
        ("logistic-2-cycle", "conditional", [14 / 39]),
        ("lorenz-maxima", "conditional", [39.8]),
    ],
)
def test_the_shipped_problems(series_directory, name, assurance, point):
    text = (PROOFS / f"series-{name}.toml").read_text(encoding="utf-8")
    proof = rigorous.prove(rigorous.Problem.from_toml(text, series_directory), workers=1)
    assert proof.assurance == assurance
    assert contains_point(proof.claims[-1], point)


def test_a_torus_with_no_method():
    data = {"series": np.array(series.simulate_cat_map(20_000)), "periods": [1, 1]}
    proof = prove_series(data | {"lipschitz": 2.62, "noise": 0})
    assert proof.claims[0]["betti"] == [0, 1, 0]
    assert any(contains_point(proof.claims[1], (x, y)) for x in (0, 1) for y in (0, 1))


def test_explicit_pairs_in_the_plane():
    x = np.random.default_rng(0).uniform([0.3, 0], [1, 0.4], (20_000, 2))
    y = np.column_stack([1 + x[:, 1] - 1.4 * x[:, 0] ** 2, 0.3 * x[:, 0]])
    proof = prove_series({"series": x, "images": y, "lipschitz": 3, "noise": 1e-9})
    assert proof.assurance == "conditional"
    assert contains_point(proof.claims[1], SADDLE)


@pytest.mark.parametrize(
    "method", [{"landmarks": "maxmin"}, {"epsilon": 0.004}, {"delta": 0.001}, {"spacing": 0.01}]
)
def test_the_method_is_honoured(method):
    proof = prove_series(LOGISTIC, **method)
    (evidence,) = proof.certificate["proofs"]
    geometry = evidence["geometry"]
    found = evidence["enclosure"] | {
        "landmarks": "maxmin" if geometry["kind"] == "landmarks" else "lattice",
        "spacing": geometry.get("basis", [[None]])[0][0],
    }
    assert all(found[key] == str(value) for key, value in method.items())
    assert contains_point(proof.claims[1], [29 / 39])


def test_several_proofs_share_one_set_of_samples():
    proof = prove_series(LOGISTIC, {"kind": "periodic-orbits", "max_period": 2})
    assert [claim["period"] for claim in proof.claims] == [1, 2]
    assert len(proof.certificate["system"]["samples"]["pairs"]) < 2000


def test_goals_that_need_a_cover():
    region = prove_series(LOGISTIC, {"kind": "conley-index", "region": [[0.65, 0.8]]})
    assert region.claims[0]["betti"] == [0, 1]
    connection = {"kind": "connecting-orbit", "from": {"period": 1}, "to": {"period": 2}}
    assert prove_series(HENON, connection).assurance == "combinatorial"
    entropy = prove_series(LOGISTIC, {"kind": "entropy", "at_least": 0.3})
    assert entropy.assurance == "conditional"
    assert 0.3 <= F(entropy.claims[0]["lower_bound"]) < math.log(1.75)


def test_a_contradiction_names_two_rows_that_do_contradict():
    with pytest.raises(rigorous.NotProved, match="contradict") as refusal:
        prove_series(LOGISTIC | {"noise": 1e-6})
    s, t = (int(row) - 1 for row in re.findall(r"row (\d+)", str(refusal.value)))
    x = LOGISTIC["series"]
    assert abs(x[s + 1] - x[t + 1]) > 3.9 * abs(x[s] - x[t]) + 2e-6


def test_a_contradiction_away_from_the_orbit_is_only_a_warning(caplog):
    x = np.linspace(0, 1, 201)
    y = 1.5 - 2 * x
    y[3] = 5
    proof = prove_series({"series": x, "images": y, "lipschitz": 3, "noise": 0.001})
    assert contains_point(proof.claims[1], [0.5])
    assert "only on part of the data" in caplog.text


def test_sparse_data_report_the_gap_and_the_required_delta():
    message = r"no sample is within [\d.]+ of \(0\.6\d+, 0\.\d+\).*would need δ = 0\.0"
    with pytest.raises(rigorous.NotProved, match=message):
        prove_series(HENON | {"lipschitz": 4, "noise": 1e-6}, spacing=0.05, epsilon=0.005)


@pytest.mark.parametrize(
    ("data", "goal", "method", "message"),
    [
        (LOGISTIC, FIXED, {"epsilon": 0.0009}, "must be above 2η"),
        (LOGISTIC, FIXED, {"epsilon": 0.002, "delta": 0.001}, "tolerance fails"),
        (LOGISTIC, FIXED, {"landmarks": "maxmin", "spacing": 0.01, "alpha": 0.003}, "interior"),
        (LOGISTIC, {"kind": "conley-index", "region": [[2, 3]]}, {}, "no sample lies"),
        (HENON, FIXED, {"spacing": 1e-6}, "no sample witnesses"),
        (HENON, FIXED | {"period": 3}, {}, "no near-recurrence"),
        ({"series": np.arange(100.0)}, FIXED, {}, "no near-recurrence"),
    ],
)
def test_a_failure_names_its_cause(data, goal, method, message):
    with pytest.raises(rigorous.NotProved, match=message):
        prove_series(data, goal, **method)


def test_the_strategy_can_be_pickled():
    route = make_strategy(as_problem({"data": HENON}))
    (orbit,) = route.find_orbits(1, None)
    assert np.allclose(orbit, [SADDLE], atol=0.002)
    assert np.array_equal(pickle.loads(pickle.dumps(route)).find_orbits(1, None)[0], orbit)
