"""Periodic orbits of maps with more than four variables, against closed forms."""

import copy
import json
import math
from fractions import Fraction

import numpy as np
import pytest

from rigorous import InputError, NotProved, Problem, prove
from rigorous.checker import verify_bytes


def build_system(formulas, side, **keys):
    variables = [f"x{i}" for i in range(len(formulas))]
    return {"variables": variables, "map": formulas, "domain": [side] * len(formulas), **keys}


def build_lattice(size, growth_rate, **keys):
    """A ring of logistic maps, each of which gives a tenth of its output to its successor."""
    outputs = [f"a*x{i}*(1 - x{i})" for i in range(size)]
    formulas = [f"0.9*{outputs[i]} + 0.1*{outputs[i - 1]}" for i in range(size)]
    return build_system(formulas, [0, 1], parameters={"a": growth_rate}, **keys)


def prove_orbit(system, **goal):
    return prove(Problem(system=system, goal={"kind": "periodic-orbit", **goal}), workers=1)


def contains(side, value, tolerance=0):
    return Fraction(side[0]) - tolerance <= value <= Fraction(side[1]) + tolerance


def assert_multipliers(claim, expected):
    assert len(claim["multipliers"]) == len(expected)
    for z in expected:
        assert any(
            contains(each["real"], z.real, 1e-14) and contains(each["imaginary"], z.imag, 1e-14)
            for each in claim["multipliers"]
        )


def compute_coupling_eigenvalues(size):
    return 0.9 + 0.1 * np.exp(2j * np.pi * np.arange(size) / size)


@pytest.mark.parametrize(
    ("size", "growth_rate", "stability"),
    [(5, "2.5", "sink"), (39, "3.1", "saddle"), (64, "3.9", "source")],
)
def test_synchronized_fixed_point(size, growth_rate, stability):
    point = 1 - 1 / Fraction(growth_rate)
    result = prove_orbit(build_lattice(size, growth_rate), near=[0.68] * size, digits=30)
    [claim] = result.claims
    assert claim["stability"] == stability
    assert all(contains(side, point) for side in claim["boxes"][0])
    assert max(Fraction(high) - Fraction(low) for low, high in claim["boxes"][0]) < 1e-30
    assert_multipliers(claim, (2 - float(growth_rate)) * compute_coupling_eigenvalues(size))


@pytest.fixture(scope="module")
def two_cycle():
    return prove_orbit(build_lattice(6, "3.2", start=[0.5, 0.51, 0.49, 0.5, 0.52, 0.5]), period=2)


def test_start_selects_the_orbit_that_it_approaches(two_cycle):
    [claim] = two_cycle.claims
    points = [(4.2 + sign * math.sqrt(4.2 * 0.2)) / 6.4 for sign in (-1, 1)]
    for box, point in zip(claim["boxes"], points, strict=True):
        assert all(contains(side, point) for side in box)
    assert claim["stability"] == "sink"
    assert_multipliers(claim, 0.16 * compute_coupling_eigenvalues(6) ** 2)


def test_random_guesses_find_every_short_orbit_of_a_delay_map():
    """Its orbits of a period coprime to 5 correspond to those of x -> 2 - x^2."""
    system = build_system(["2 - x4^2", "x0", "x1", "x2", "x3"], [-3, 3])
    result = prove(
        Problem(system=system, goal={"kind": "periodic-orbits", "max_period": 3}), workers=1
    )
    assert [claim["period"] for claim in result.claims] == [1, 1, 2, 3, 3]
    assert {claim["stability"] for claim in result.claims} == {"source"}


def test_defective_jacobian_is_a_sink():
    formulas = ["x0/2 + x0^2", *(f"x{i}/2 + x{i - 1}" for i in range(1, 12))]
    [claim] = prove_orbit(build_system(formulas, [-1, 1]), near=[0] * 12).claims
    assert claim["stability"] == "sink"
    assert_multipliers(claim, [0.5] * 12)


def test_multipliers_on_the_unit_circle_are_undecided():
    system = build_system(["-x5", "x0", "x1", "x2", "x3", "x4"], [-1, 1])
    [claim] = prove_orbit(system).claims
    assert claim["stability"] == "undecided"
    assert_multipliers(claim, np.roots([1, 0, 0, 0, 0, 0, 1]))


def test_parameter_range():
    [claim] = prove_orbit(build_lattice(6, ["2.4", "2.6"]), near=[0.6] * 6).claims
    assert claim["stability"] == "sink"
    for point in Fraction(7, 12), Fraction(8, 13):
        assert all(contains(side, point) for side in claim["boxes"][0])


def test_map_without_a_fixed_point_is_not_proved():
    system = build_system([f"x{i} + x{i}^2 + 1e-9" for i in range(5)], [-1, 1])
    with pytest.raises(NotProved, match="no orbit of least period 1"):
        prove_orbit(system)


def test_period_above_the_limit_is_refused():
    with pytest.raises(InputError, match="period can be at most 9 in 64 dimensions"):
        prove_orbit(build_lattice(64, "3.9"), period=10)


def shift_point(certificate):
    orbit = certificate["proofs"][0]["orbit"]
    orbit["points"][1][5] += 2 * orbit["radii"][1][5]


def shrink_disc(certificate):
    disc = certificate["support"][0][0]["discs"][0]
    disc["radius"] = str(Fraction(disc["radius"]) / 100)


def repeat_column(certificate):
    columns = certificate["support"][0][0]["eigenbasis"]["columns"]
    columns[0] = columns[1]


@pytest.mark.parametrize(
    ("forge", "condition"),
    [
        (shift_point, "existence"),
        (shrink_disc, "multipliers"),
        (repeat_column, "multipliers"),
        (lambda value: value["support"][0][0].pop("eigenbasis"), "syntax"),
        (lambda value: value["claims"][0].update(stability="saddle"), "stability"),
        (lambda value: value["claims"][0].update(stability="elliptic"), "stability"),
        (lambda value: value["claims"][0]["multipliers"].reverse(), "multipliers"),
    ],
)
def test_forgery_is_rejected(two_cycle, forge, condition):
    certificate = copy.deepcopy(two_cycle.certificate)
    forge(certificate)
    verdict = verify_bytes(json.dumps(certificate).encode(), workers=1)
    assert verdict.error.startswith(condition)


def test_reports_show_every_variable(tmp_path):
    proof = prove_orbit(build_lattice(11, "2.5"), near=[0.6] * 11)
    proof.report(tmp_path / "orbit.html")
    proof.report(tmp_path / "orbit.tex")
    assert "The orbit in all its coordinates" in (tmp_path / "orbit.html").read_text("utf-8")
    assert "$f_{11} = 0.9" in (tmp_path / "orbit.tex").read_text("utf-8")
