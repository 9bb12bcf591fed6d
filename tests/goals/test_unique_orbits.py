"""The keys `unique`, `digits` and `complete`, and orbits that the Conley index cannot prove."""

import logging
from collections import Counter
from fractions import Fraction

import mpmath
import pytest

import rigorous
from rigorous import InputError, NotProved
from tests.systems import box_contains, get_claims, make_henon, make_interval_map, prove_goal


def make_system(formulas, side=(-2, 2), **options):
    variables = list("xyzw"[: len(formulas)])
    return {"variables": variables, "map": formulas, "domain": [side] * len(formulas), **options}


def make_standard_map(k=0.97, period=1):
    kick = "k*sin(2*pi*x)/(2*pi)" if period == 1 else "k*sin(x)"
    formulas = [f"x + y + {kick}", f"y + {kick}"]
    return make_system(formulas, (0, period), parameters={"k": k}, periodic=["x", "y"])


def prove_unique_orbit(system, **goal):
    [claim] = prove_goal(system, "periodic-orbit", **{"unique": True} | goal).claims
    assert claim["kind"] == "unique-orbit"
    return claim


def prove_orbit_counts(system, max_period):
    proof = prove_goal(system, "periodic-orbits", max_period=max_period, complete=True)
    claimed_counts = [claim["count"] for claim in get_claims(proof, "orbit-count")]
    orbit_counts = Counter(claim["period"] for claim in get_claims(proof, "unique-orbit"))
    assert [orbit_counts[period] for period in range(1, max_period + 1)] == claimed_counts
    return claimed_counts


def to_fraction(number):
    mantissa, exponent = abs(number).man_exp
    return mantissa * Fraction(2) ** exponent * (-1 if number < 0 else 1)


def encloses_multipliers(claim, values):
    rectangles = [[m["real"], m["imaginary"]] for m in claim["multipliers"]]
    return all(box_contains(r, (z.real, z.imag)) for r, z in zip(rectangles, values, strict=True))


@pytest.mark.parametrize("digits", [1, 100, 3000])
def test_digits_of_the_henon_fixed_point(digits):
    claim = prove_unique_orbit(make_henon(), near=[0.6, 0.2], digits=digits)
    with mpmath.workdps(digits + 50):
        x = (mpmath.sqrt(609) - 7) / 28
        slope = -14 * x / 10
        root = mpmath.sqrt(slope**2 + mpmath.mpf(3) / 10)
        assert box_contains(claim["boxes"][0], (to_fraction(x), to_fraction(3 * x / 10)))
        assert encloses_multipliers(claim, (to_fraction(slope - root), to_fraction(slope + root)))
    assert all(Fraction(b) - Fraction(a) <= Fraction(1, 10**digits) for a, b in claim["boxes"][0])
    assert claim["stability"] == "saddle"


def test_digits_of_an_angle_are_in_radians():
    claim = prove_unique_orbit(make_standard_map(1, "2*pi"), near=[3, 0], digits=1000)
    with mpmath.workdps(1050):
        assert box_contains(claim["boxes"][0], (to_fraction(+mpmath.pi), 0))
    assert all(Fraction(b) - Fraction(a) <= Fraction(1, 10**1000) for a, b in claim["boxes"][0])
    assert claim["stability"] == "elliptic"


@pytest.mark.parametrize(
    ("formulas", "stability", "multipliers"),
    [
        (["x^2"], "sink", [0]),
        (["-x + x^3"], "undecided", [-1]),
        (["x/2 + y + x^2", "y/2"], "sink", [0.5, 0.5]),
        (["x - y", "x + y"], "source", [1 + 1j, 1 - 1j]),
        (["-y", "x + y^3"], "elliptic", [1j, -1j]),
        (["-y + x^3", "x"], "elliptic", [1j, -1j]),
        (["-y", "x + x^3"], "undecided", [1j, -1j]),
        (["-2*y", "2*x", "z/4 + x^2"], "saddle", [2j, -2j, 0.25]),
        (["2*x + y", "2*y + z", "2*z + w", "2*w + x^2"], "source", [2] * 4),
        (["-2*y", "2*x", "-2*w", "2*z"], "source", [2j, 2j, -2j, -2j]),
    ],
)
def test_multipliers_and_stability(formulas, stability, multipliers):
    claim = prove_unique_orbit(make_system(formulas), near=[0] * len(formulas))
    assert claim["stability"] == stability
    assert encloses_multipliers(claim, multipliers)


def test_an_orbit_on_a_kink_is_unique_but_has_no_multipliers():
    claim = prove_unique_orbit(make_interval_map("min(x/2, -x/3)"))
    assert (claim["stability"], claim["multipliers"]) == ("undecided", None)


def test_a_long_orbit_has_a_huge_and_a_tiny_multiplier():
    # The first coordinate rotates by 1/40, and the others form a linear saddle.
    rotation = "x + 1/40 + sin(80*pi*x)/1000"
    system = make_system([rotation, "5*y + z", "y + 0.25*z"], (-0.5, 0.5), periodic=["x"])
    claim = prove_unique_orbit(system, period=40, near=[0, 0, 0])
    large, _, small = (Fraction(m["real"][0]) for m in claim["multipliers"])
    assert claim["stability"] == "saddle"
    assert large > 10**28
    assert float(large * small * 4**40) == pytest.approx(1, rel=1e-3)


def test_uniqueness_over_a_range_holds_in_the_merged_box():
    proof = prove_goal(make_henon([0.6, 1.4]), "periodic-orbit", near=[0.7, 0.2], unique=True)
    assert len(proof.certificate["proofs"]) > 1
    assert proof.claims[0]["stability"] == "saddle"
    assert box_contains(proof.claims[0]["boxes"][0], (0.64, 0.19))


def test_stability_that_changes_within_a_range_is_undecided():
    claim = prove_unique_orbit(
        make_interval_map("r*x*(1 - x)", 0, 1, parameters={"r": [2.8, 3.3]}), near=[0.66]
    )
    assert claim["stability"] == "undecided"
    assert encloses_multipliers(claim, [-0.8]) and encloses_multipliers(claim, [-1.3])


def test_an_orbit_that_shares_its_box_for_some_parameter_is_not_unique():
    system = make_interval_map("x + (x - c)*(x - c - 0.5)", -2, 2, parameters={"c": [0, 1]})
    with pytest.raises(NotProved, match="narrower range"):
        prove_unique_orbit(system, near=[0.5])


def test_digits_are_not_proved_over_a_wide_parameter_range():
    with pytest.raises(NotProved, match="do not give 8 digits"):
        prove_unique_orbit(make_henon([1.3, 1.4]), near=[0.6, 0.2], digits=8)


def test_a_degenerate_orbit_is_not_shown_unique():
    with pytest.raises(NotProved, match="Krawczyk test fails"):
        prove_unique_orbit(make_interval_map("x - x^3"), near=[0])


def test_the_default_goals_prove_elliptic_orbits(caplog):
    [claim] = prove_goal(make_standard_map(), "periodic-orbit", near=[0.5, 0]).claims
    assert claim["kind"] == "periodic-orbit"
    with caplog.at_level(logging.WARNING, "rigorous"):
        proof = prove_goal(make_standard_map(), "periodic-orbits", max_period=3)
    assert [claim["period"] for claim in get_claims(proof, "periodic-orbit")] == [
        1,
        1,
        2,
        2,
        3,
        3,
        3,
        3,
    ]
    assert all(abs(Fraction(end)) < 1e-6 for side in proof.claims[0]["boxes"][0] for end in side)
    assert "each period to 3 was searched" in caplog.text


def test_very_unstable_orbits_are_found():
    proof = prove_goal(make_system(["y", "2.75*y - y^3 - x/5"]), "periodic-orbits", max_period=5)
    assert Counter(claim["period"] for claim in proof.claims) == {1: 3, 2: 3, 3: 8, 4: 10, 5: 12}


def test_cell_options_select_the_index_proof():
    proof = prove_goal(make_henon(), "periodic-orbits", {"spacing": 1e-4}, max_period=1)
    assert {part["kind"] for part in proof.certificate["proofs"]} == {"index-pair"}


def test_a_degenerate_orbit_falls_back_to_the_index():
    proof = prove_goal(make_interval_map("x - x^3"), "periodic-orbits", max_period=1)
    assert [part["kind"] for part in proof.certificate["proofs"]] == ["index-pair"]


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (make_interval_map("4*x^3 - 3*x"), [3, 3, 8]),
        (make_interval_map("where(x < 0.5, 2*x, 2 - 2*x)", 0, 1), [2, 1, 2]),
        (make_interval_map("2*x", 0, 1, periodic=["x"]), [1, 1, 2, 3]),
        (make_system(["2*x + y", "x + y"], (0, 1), periodic=["x", "y"]), [1, 2, 5]),
        (make_system(["10 - x^2 - y", "x"], (-5, 5)), [2, 1, 2, 3]),
        (make_henon(), [2, 1, 0, 1, 0]),
        (make_standard_map(1, "2*pi"), [2, 2]),
        (make_interval_map("x + 3"), [0, 0]),
        # The 2-cycle has one point in this domain and one outside it.
        (make_interval_map("x^2 - 1", -0.8, 0.5), [1, 0]),
        # Three fixed points lie on the axes, which are edges of the domain.
        (make_system(["x*exp(1.7 - x - y/2)", "y*exp(1.5 - y - x/3)"], (0, 4)), [4]),
        (make_system([f"1.2 - {v}^2 + (x + y + z + w)/50" for v in "xyzw"]), [16]),
        (make_interval_map("r*x*(1 - x)", 0, 1, parameters={"r": [3.2, 3.3]}), [2, 1]),
    ],
)
def test_complete_counts(system, expected):
    assert prove_orbit_counts(system, len(expected)) == expected


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (make_system(["x + y", "y"], (0, 1), periodic=["x"]), "curve of periodic points"),
        (make_interval_map("x^2 + 0.25"), r"period 1 .*\((0\.5|0\.4999).*bifurcation"),
        (make_interval_map("x^2 - 0.75"), r"period 2 cannot be counted.* near \(-0\.(5|49)"),
        (make_interval_map("-1/x"), r"near \(0\).*singular"),
        (make_interval_map("where(x < 0, x/2 - 1/2, x/2)"), r"near \(0\).*jump"),
        (make_interval_map("2*x - 0.3", 0.3, 1), "edge of the domain"),
        (make_interval_map("x^2 + c", parameters={"c": [0.2, 0.3]}), "period 1 cannot be counted"),
    ],
)
def test_no_count_is_claimed_if_a_node_is_undecided(system, message):
    with pytest.raises(NotProved, match=message) as failure:
        prove_orbit_counts(system, 2)
    assert "checker" not in str(failure.value)


@pytest.mark.parametrize(
    ("goal", "method", "message"),
    [
        ({"unique": "yes"}, {}, "true or false"),
        ({"unique": False, "digits": 5}, {}, "cannot be false"),
        ({"digits": 0}, {}, "digits"),
        ({"digits": 3001}, {}, "digits"),
        ({"complete": True}, {}, "does not belong"),
        ({"unique": True}, {"spacing": 0.1}, "spacing is about cells"),
    ],
)
def test_invalid_goal_options_raise_input_error(goal, method, message):
    with pytest.raises(InputError, match=message):
        rigorous.Problem(
            system=make_henon(), goal={"kind": "periodic-orbit", **goal}, method=method
        )
