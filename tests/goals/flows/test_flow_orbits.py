"""Periodic orbits of flows, compared with known values."""

from fractions import Fraction

import pytest

from tests.flows import (
    BISTABLE,
    EXACT,
    FORCED,
    HOPF,
    LORENZ,
    PI,
    ROSSLER,
    SADDLE,
    box_encloses_tightly,
    encloses_tightly,
    get_width,
    has_multipliers,
    long,
    make_flow,
    to_fraction,
)
from tests.systems import box_contains, get_claims, prove_goal


@long
def test_a_limit_cycle_has_its_period_in_time():
    [claim] = prove_goal(HOPF, "periodic-orbit").claims
    assert (claim["kind"], claim["period"]) == ("periodic-orbit", 1)
    assert box_encloses_tightly(claim["boxes"][0], [1], 1e-9)
    assert encloses_tightly(claim["time"], 2 * PI, 1e-9)


def test_a_limit_cycle_is_unique_and_stable():
    [claim] = prove_goal(HOPF, "periodic-orbit", near=[1.2], unique=True).claims
    assert (claim["kind"], claim["stability"]) == ("unique-orbit", "sink")
    assert has_multipliers(claim, [EXACT.exp(-4 * PI)], 1e-4)
    assert encloses_tightly(claim["time"], 2 * PI, 1e-9)


def test_a_limit_cycle_to_many_digits():
    [claim] = prove_goal(HOPF, "periodic-orbit", near=[1.2], digits=20).claims
    assert box_encloses_tightly(claim["boxes"][0], [1], 1e-20)
    assert encloses_tightly(claim["time"], 2 * PI, 1e-18)


def test_a_fixed_point_of_a_step_claims_no_time():
    proof = prove_goal(SADDLE, "periodic-orbit", unique=True)
    [claim] = proof.claims
    assert claim["stability"] == "saddle"
    assert has_multipliers(claim, [EXACT.e, 1 / EXACT.e], 1e-6)
    assert "time" not in claim
    assert "may be an equilibrium" in proof.theorem


@long
def test_the_response_of_a_forced_oscillator_to_many_digits():
    [claim] = prove_goal(FORCED, "periodic-orbit", near=[0, 0], digits=18).claims
    multiplier = EXACT.exp(PI * EXACT.mpc(-1, EXACT.sqrt(7)))
    assert box_encloses_tightly(claim["boxes"][0], ["1/2", "1/2"], 1e-18)
    assert has_multipliers(claim, [multiplier, multiplier.conjugate()], 1e-10)


def test_the_search_finds_each_equilibrium_of_a_gradient_flow():
    found = prove_goal(BISTABLE, "periodic-orbits", max_period=2, unique=True).claims
    assert len(found) == 3
    for x, stability in [(-1, "sink"), (0, "saddle"), (1, "sink")]:
        [claim] = [claim for claim in found if box_contains(claim["boxes"][0], [x, 0])]
        assert (claim["period"], claim["stability"]) == (1, stability)


LOCKED = make_flow(
    "a b",
    ["1", "0.5 - 0.2*sin(2*b - a)"],
    [[0, "2*pi"]],
    section={"normal": [1, 0]},
    periodic=["a", "b"],
)
"""The closed orbits are those on which 2b − a is 0 or π. Each takes two turns of a."""


def test_orbit_time_is_the_sum_of_the_return_times():
    found = prove_goal(LOCKED, "periodic-orbits", max_period=2, unique=True).claims
    rates = {"sink": -1, "source": 1}
    assert sorted(claim["stability"] for claim in found) == list(rates)
    for claim in found:
        assert claim["period"] == 2
        assert encloses_tightly(claim["time"], 4 * PI, 1e-9)
        assert has_multipliers(claim, [EXACT.exp(rates[claim["stability"]] * 8 * PI / 5)], 1e-2)


@pytest.mark.parametrize(
    ("system", "counts"),
    [
        pytest.param(HOPF, [1], id="cycle"),
        pytest.param(FORCED, [1], id="forced", marks=long),
        pytest.param(BISTABLE, [3, 0], id="bistable", marks=long),
        pytest.param(LOCKED, [0, 2], id="torus", marks=long),
    ],
)
def test_complete_counts(system, counts):
    proof = prove_goal(system, "periodic-orbits", max_period=len(counts), complete=True)
    assert [claim["count"] for claim in get_claims(proof, "orbit-count")] == counts
    assert len(get_claims(proof, "unique-orbit")) == sum(counts)


def matches_decimal(side, printed):
    """Return whether `side` is narrow and contains a number that rounds to `printed`."""
    half_ulp = Fraction(1, 2 * 10 ** len(printed.partition(".")[2]))
    low, high = map(Fraction, side)
    return low - half_ulp <= to_fraction(printed) <= high + half_ulp and get_width(side) < 1e-8


# The figures of these two systems were computed by CAPD 6.1.0, in interval arithmetic.
@pytest.mark.parametrize(
    ("system", "returns", "point", "time"),
    [
        pytest.param(
            ROSSLER, 1, ["-8.3809417428298", "0.0295900606307"], "5.881088455554", marks=long
        ),
        (ROSSLER, 2, ["-5.4240738226652", "0.0310812108079"], "11.75862607166"),
        pytest.param(
            ROSSLER, 3, ["-6.2331586285380", "0.0306401116582"], "17.51579107034", marks=long
        ),
        (LORENZ, 2, ["-2.147367631918", "2.078048211461"], "1.55865221072"),
    ],
    ids=["rossler-1", "rossler-2", "rossler-3", "lorenz-2"],
)
def test_published_orbits(system, returns, point, time):
    near = [round(float(x), 3) for x in point]
    [claim] = prove_goal(system, "periodic-orbit", period=returns, near=near, unique=True).claims
    assert claim["stability"] == "saddle"
    assert matches_decimal(claim["time"], time)
    assert any(all(map(matches_decimal, box, point)) for box in claim["boxes"])


@long
def test_the_lorenz_orbits_of_up_to_four_returns():
    found = prove_goal(LORENZ, "periodic-orbits", max_period=4).claims
    times = sorted((claim["time"] for claim in found), key=lambda side: Fraction(side[0]))
    published = ["1.55865221072", *["2.30590726394"] * 2, *["3.02358370343"] * 2, "3.08427677582"]
    assert sorted(claim["period"] for claim in found) == [2, 3, 3, 4, 4, 4]
    assert all(map(matches_decimal, times, published))
