"""The rule that nothing is claimed which the samples speak against."""

import math
import re
from fractions import Fraction as F

import numpy as np
import pytest

import rigorous
from benchmarks.chaotic_sources import SYSTEMS, is_claim_true
from benchmarks.null_sources import generate_null_series
from rigorous.conley.enclosure.from_data import CombinatorialEnclosure, Observations
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.prover import search_certificate
from rigorous.runtime.budget import Budget
from rigorous.runtime.executor import SERIAL
from rigorous.search.screening.held_out import cross_validate
from rigorous.search.screening.jumps import JumpFinder
from rigorous.search.screening.quantization import estimate_quantization_step
from rigorous.search.screening.rule import Screen
from tests.systems import make_strategy

FIXED = {"kind": "periodic-orbit", "period": 1}
TWO_CYCLE = {"kind": "periodic-orbit", "period": 2}
ENTROPY = {"kind": "entropy"}
GRID = np.linspace(0, 1, 401)


def prove_claims(data, goal=FIXED, **method):
    certificate = search_certificate(rigorous.Problem(data=data, goal=goal, method=method), SERIAL)
    return rigorous.verify(certificate, workers=1).claims


def make_observations(**data):
    return Observations(rigorous.Problem(data=data).system)


def make_noisy_series(name, count, noise=0.001):
    random = np.random.default_rng(5)
    clean = SYSTEMS[name].sample_series(random, count)[:, 0]
    return clean + noise * random.normal(size=count)


def step_across_the_diagonal(x):
    """Decreasing, with no fixed point."""
    return np.where(x < 0.5, 1.6 - 2 * x, 1.4 - 2 * x)


def make_clusters():
    """Three tight clusters on a line of slope -2, and others that widen the data."""
    random = np.random.default_rng(0)
    x = np.repeat([0.0, 0.1, 0.2, 0.4, 0.47, 0.59, 0.7, 0.9, 1.0], 30)
    return {"series": x + random.normal(0, 1e-3, len(x)), "images": 1.5 - 2 * x}


OSCILLATION = {"series": np.sin(0.15 * np.arange(600)), "embedding": {"dimension": 2}}
RANDOM = np.random.default_rng(0)
WHITE = RANDOM.random(300)
WALK = np.cumsum(RANDOM.normal(size=300))


@pytest.mark.parametrize(
    ("data", "goal", "method", "message"),
    [
        ({"series": WHITE}, FIXED, {}, "not a map"),
        ({"series": WHITE}, ENTROPY, {}, "not a map"),
        ({"series": WHITE}, {"kind": "conley-index", "region": [[-1, 2]]}, {}, "not a map"),
        ({"series": WHITE, "lipschitz": 0, "noise": 0.5}, FIXED, {"delta": 3}, "not a map"),
        ({"series": make_noisy_series("logistic 3.9", 15)}, FIXED, {}, "too few samples"),
        ({"series": np.arange(60.0) ** 1.1}, FIXED, {}, "nothing recurs"),
        (
            {"series": np.log(np.arange(1.0, 100))},
            {"kind": "conley-index", "region": [[3, 6]]},
            {"spacing": 1.5, "offset": [4.2]},
            "drifting",
        ),
        ({"series": WALK}, FIXED, {}, "no more than a linear rule"),
        ({"series": GRID, "images": 1 - GRID}, FIXED, {}, "not shown to attract or repel"),
        (
            OSCILLATION,
            {"kind": "conley-index", "region": [[-0.4, 0.4]] * 2},
            {"spacing": 0.25},
            "not shown to attract",
        ),
        ({"series": GRID, "images": step_across_the_diagonal(GRID)}, FIXED, {}, "bridge a jump"),
        (
            {"series": GRID, "images": step_across_the_diagonal(GRID), "lipschitz": 90, "noise": 0},
            FIXED,
            {},
            "bridge a jump",
        ),
        (
            {"series": GRID, "images": step_across_the_diagonal(GRID)},
            {"kind": "conley-index", "region": [[0.2, 0.8]]},
            {"spacing": 0.2, "offset": [0.5]},
            "bridge a jump",
        ),
        (
            {"series": make_noisy_series("logistic 3.9", 500)},
            {"kind": "conley-index", "region": [[-1, 2]]},
            {"spacing": 0.1},
            "simply all the data",
        ),
        (make_clusters(), FIXED, {"spacing": 0.12, "offset": [0.47]}, "in a gap of the data"),
        ({"series": GRID, "images": 1.5 - 2 * GRID}, FIXED, {"spacing": 0.005}, "too few samples"),
    ],
)
def test_each_screening_test_rejects_its_case(data, goal, method, message):
    with pytest.raises(rigorous.NotProved, match=message):
        prove_claims(data, goal, **method)


def test_a_sample_of_the_null_benchmark_gets_no_claim():
    short = [each for each in generate_null_series(range(600, 606)) if len(each.values) <= 300]
    assert len(short) > 20
    for each in short:
        for goal in FIXED, TWO_CYCLE, ENTROPY:
            with pytest.raises((rigorous.NotProved, rigorous.InputError)):
                prove_claims({"series": each.values} | each.keys, goal)


@pytest.mark.parametrize("goal", [FIXED, TWO_CYCLE, ENTROPY])
@pytest.mark.parametrize("name", ["logistic 3.9", "1.9x mod 1"])
def test_short_noisy_chaos_gets_true_claims(name, goal):
    data = {"series": make_noisy_series(name, 600)}
    if (name, goal) == ("1.9x mod 1", FIXED):
        # Its one fixed point is at the end of the data, and the jump crosses the diagonal.
        with pytest.raises(rigorous.NotProved):
            prove_claims(data, goal)
    else:
        assert is_claim_true(prove_claims(data, goal)[-1], SYSTEMS[name], 0, None, {})


def test_entropy_does_not_come_from_bridging_a_jump():
    """Joining the two branches would give a map with three laps, and entropy near log 3."""
    bound = F(
        prove_claims({"series": make_noisy_series("1.9x mod 1", 3000, 0)}, ENTROPY)[0][
            "lower_bound"
        ]
    )
    assert 0.4 < bound <= math.log(1.9)


def test_a_convergent_orbit_has_a_fixed_point():
    orbit = 1 - 0.8 ** np.arange(300.0)
    (((low, high),),) = prove_claims({"series": orbit})[-1]["boxes"]
    assert 0.9 < F(low) < 1 < F(high) < 1.1


def test_stated_bounds_need_no_more_samples_than_density_does():
    x = np.linspace(-1, 1, 9)
    found = prove_claims({"series": x, "images": x / 10, "lipschitz": 0.11, "noise": 1e-9})
    (((low, high),),) = found[-1]["boxes"]
    assert F(low) < 0 < F(high)


@pytest.mark.parametrize(
    ("images", "places"),
    [
        (3.9 * GRID * (1 - GRID), []),
        (np.abs(1 - 2 * GRID) * 5, []),
        (np.round(GRID * 20) / 20, []),
        (GRID + RANDOM.normal(0, 0.03, len(GRID)), []),
        (GRID + 0.1 * (GRID > 0.301), [0.3, 0.3025]),
    ],
    ids=["fold", "steep kink", "rounded", "noise", "jump"],
)
def test_jump_finder_reports_only_discontinuities(images, places):
    ends = JumpFinder(make_observations(series=GRID, images=images)).find_jumps(
        np.arange(len(GRID))
    )
    assert GRID[np.unique(ends)] == pytest.approx(places)


def test_a_sample_is_not_tested_against_itself():
    """Each of five stretches of 20 rows stays in a cell of its own, or all share five cells."""
    space = VoronoiLattice.build_regular(F(1), (None,), (F(0),))
    cells = np.sort(space.locate_points(np.arange(5.0)[:, None]))
    results = []
    for series in np.minimum(np.arange(101) // 20, 4), np.arange(101) % 5:
        enclosure = CombinatorialEnclosure(
            make_observations(series=series), space, F(1, 10), Budget.from_limits()
        )
        results.append(cross_validate(enclosure, cells))
    assert results == [(0, 100), (100, 100)]


@pytest.mark.parametrize("bounds", [{}, {"lipschitz": 3.9, "noise": 0.001}])
def test_the_remark_reports_the_source_and_the_held_out_counts(tmp_path, bounds):
    path = tmp_path / "run.csv"
    rows = np.column_stack([np.arange(3001), make_noisy_series("logistic 3.9", 3001, 2e-5)])
    np.savetxt(path, rows, delimiter=",", header="time,volts", comments="")
    proof = rigorous.prove({"data": {"file": path} | bounds, "goal": FIXED}, workers=1)
    assert str(proof) == f"{proof.theorem}\n\n{proof.remark}"
    assert "not confirmed by the checker" in proof.remark
    assert re.search("3,000 pairs from .*volts", proof.remark)
    landed, tested = map(int, re.search(r"(\d+) of (\d+) held-out", proof.remark).groups())
    assert 0 < 0.9 * tested <= landed <= tested
    assert "held-out" not in str(rigorous.verify(proof))


def test_repeated_points_are_looked_up_once_with_the_same_answer():
    points = np.random.default_rng(0).integers(0, 4, (500, 2)).astype(float)
    cloud = make_observations(series=points, images=points).sample_index
    one_by_one = np.concatenate([cloud.find_nearest(point[None], 3) for point in points])
    assert np.array_equal(cloud.find_nearest(points, 3), one_by_one)


def add_noise(values, level, seed):
    return values + level * np.random.default_rng(seed).normal(size=len(values))


def resample_series(values, rate):
    times = np.arange(len(values))
    return np.interp(rate * times, times, values)


def join_runs(*runs):
    return np.concatenate([np.append(run, np.nan) for run in runs])


DUPLICATIONS = {
    "exact": lambda x: join_runs(x, x),
    "within one run": lambda x: np.tile(x, 2),
    "overlapping exports": lambda x: join_runs(x[:250], x[50:]),
    "partial": lambda x: join_runs(x, x[100:], x[:200]),
    "rounded": lambda x: join_runs(x, x.round(3)),
    "noisy": lambda x: join_runs(x, add_noise(x, 0.001, 1)),
    "rescaled": lambda x: join_runs(x, 1.001 * x),
    "resampled": lambda x: join_runs(x, resample_series(x, 1.00001)),
    "many noisy": lambda x: join_runs(*(add_noise(x, 0.002, seed) for seed in range(20))),
}


@pytest.mark.parametrize("kind", DUPLICATIONS)
def test_duplicated_noise_is_not_a_map(kind):
    data = {"series": DUPLICATIONS[kind](WHITE)}
    screen = Screen(make_observations(**data))
    assert len(screen.data.x) == pytest.approx(len(WHITE), abs=5)
    assert screen.relative_scatter == pytest.approx(1, abs=0.15)
    for goal in FIXED, TWO_CYCLE, ENTROPY, {"kind": "conley-index", "region": [[0.3, 0.6]]}:
        with pytest.raises(rigorous.NotProved, match=r"not a map.*repeating earlier data"):
            prove_claims(data, goal)


@pytest.mark.parametrize("level", [0, 1e-4])
def test_duplicated_explicit_pairs_count_once_in_any_order(level):
    pairs = np.tile(np.column_stack([WHITE[:-1], WHITE[1:]]), (3, 1))
    x, y = np.random.default_rng(1).permutation(pairs).T
    screen = Screen(make_observations(series=add_noise(x, level, 2), images=add_noise(y, level, 3)))
    assert len(screen.data.x) == pytest.approx(299, rel=0.05)
    assert screen.relative_scatter == pytest.approx(1, abs=0.15)


def test_duplicated_noise_gets_no_conditional_result():
    data = {"series": join_runs(WHITE[:60], WHITE[:60]), "lipschitz": 0, "noise": 0.5}
    with pytest.raises(rigorous.NotProved, match="not a map"):
        prove_claims(data, delta=3)


@pytest.mark.parametrize("goal", [FIXED, ENTROPY])
def test_duplicated_chaos_gets_the_claims_of_one_copy(goal):
    orbit = make_noisy_series("logistic 3.9", 600)
    duplicated = join_runs(orbit[:400], orbit[:400], orbit[399:], orbit)
    assert prove_claims({"series": duplicated}, goal) == prove_claims({"series": orbit}, goal)


def iterate_logistic_map(rate, count):
    orbit = [0.3]
    for _ in range(count):
        orbit.append(rate * orbit[-1] * (1 - orbit[-1]))
    return np.array(orbit)


@pytest.mark.parametrize(
    "series",
    [
        iterate_logistic_map(3.58, 5000),
        iterate_logistic_map(3.8, 155)[100:],
        iterate_logistic_map(3.5, 1000),
        np.round(60 * iterate_logistic_map(3.9, 1500)),
        np.sin(0.15 * np.arange(3000)),
    ],
    ids=["weak chaos", "short chaos", "stable cycle", "quantized chaos", "sine"],
)
def test_natural_recurrences_are_not_duplicates(series):
    assert Screen(make_observations(series=series)).independent.duplicate_count == 0


@pytest.mark.parametrize(
    ("transform", "expected_step"),
    [
        (lambda x: np.round(64 * x), 1),
        (lambda x: np.round(64 * x) * math.pi, math.pi),
        (lambda x: add_noise(np.round(64 * x), 1e-3, 0), 1),
        (lambda x: np.round(6 * x), 1),
    ],
    ids=["integers", "scaled", "jittered", "few levels"],
)
def test_cells_are_not_refined_below_the_quantization_step(transform, expected_step):
    series = transform(iterate_logistic_map(3.9, 1500))
    strategy = make_strategy(rigorous.Problem(data={"series": series}))
    assert strategy.quantization_step == pytest.approx(expected_step, rel=0.01)
    enclosures = strategy.generate_region_enclosures(None, varied=True)
    assert min(enclosure.space.spacing for enclosure, _ in enclosures) > 0.7 * expected_step


def test_the_bands_of_an_attractor_are_not_quantization_levels():
    assert estimate_quantization_step(iterate_logistic_map(3.58, 3000)[100:, None]) == 0


def test_eight_bit_chaos_has_positive_entropy():
    series = np.round(255 * iterate_logistic_map(3.9, 5000))
    bound = F(prove_claims({"series": series}, ENTROPY)[0]["lower_bound"])
    assert 0.4 < bound < math.log(1.75)


@pytest.mark.parametrize("rate", [3.8, 3.95])
def test_measurement_noise_does_not_bias_the_reported_multiplier(rate):
    series = add_noise(iterate_logistic_map(rate, 6000), 0.05, 0)
    with pytest.raises(rigorous.NotProved, match="appears to repel") as failure:
        prove_claims({"series": series})
    modulus = float(re.search(r"modulus ([\d.]+)", str(failure.value))[1])
    assert modulus == pytest.approx(rate - 2, abs=0.15)
    assert "suggest" not in str(failure.value)
