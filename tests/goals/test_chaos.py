import math
from fractions import Fraction

import pytest

from rigorous import NotProved, Problem
from rigorous.prover import search_certificate
from rigorous.runtime.executor import SERIAL
from tests.flows import long
from tests.systems import box_contains, make_henon, make_interval_map, prove_goal

COARSE_METHOD = {"max_cells": 4000}


def get_lower_bound(proof):
    return Fraction(proof.claims[0]["lower_bound"])


@pytest.mark.parametrize(
    ("system", "exact"),
    [
        (make_henon(6, [(-1, 1), (-0.4, 0.4)]), math.log(2)),
        (make_interval_map("3.83*x*(1 - x)", 0, 1), math.log((1 + math.sqrt(5)) / 2)),
        (make_interval_map("3*min(x, 1 - x)", -0.1, 1.1), math.log(2)),
    ],
)
def test_known_entropies_are_approached_and_never_exceeded(system, exact):
    assert exact - 0.001 < get_lower_bound(prove_goal(system, "entropy", COARSE_METHOD)) <= exact


@long
def test_kink_is_excised_like_a_fold():
    assert (
        0.3
        < get_lower_bound(
            prove_goal(make_interval_map("1.5*min(x, 1 - x)", 0.2, 0.9), "entropy", COARSE_METHOD)
        )
        < math.log(1.5)
    )


@long
def test_map_without_folds_is_isolated_from_homoclinic_loops():
    doubling = make_interval_map("2*x", 0, 1, periodic=["x"])
    assert (
        0.3 < get_lower_bound(prove_goal(doubling, "entropy", {"evidence": "index"})) <= math.log(2)
    )


def test_zero_entropy_is_not_proved():
    with pytest.raises(NotProved, match="no positive entropy"):
        prove_goal(make_interval_map("3.5*x*(1 - x)", 0, 1), "entropy")


def test_a_bound_below_the_target_is_reported_and_not_proved():
    with pytest.raises(NotProved, match=r"0\.481211, below goal\.at_least"):
        prove_goal(
            make_interval_map("3.83*x*(1 - x)", 0, 1), "entropy", COARSE_METHOD, at_least=0.49
        )


def test_cover_above_the_memory_limit_is_rejected():
    method = {"spacing": 1e-6, "memory_limit": 0.001}
    problem = Problem(system=make_henon(), goal={"kind": "entropy"}, method=method)
    with pytest.raises(NotProved, match=r"would need about .* over the memory limit"):
        search_certificate(problem, SERIAL)


def prove_connection(system, source, target):
    ends = {"from": {"period": 1, "near": [source]}, "to": {"period": 1, "near": [target]}}
    return prove_goal(system, "connecting-orbit", **ends).claims[0]


def test_connection_between_repellers_is_directed():
    system = make_interval_map("3.9*x*(1 - x)", -0.1, 1.1)
    claim = prove_connection(system, 0, 0.74)
    assert box_contains(claim["from"]["boxes"][0], [0])
    assert box_contains(claim["to"]["boxes"][0], [Fraction(29, 39)])
    with pytest.raises(NotProved, match="no path of cells"):
        prove_connection(system, 0.74, 0)


@pytest.mark.parametrize("target", [0.74, 0.7])
def test_a_connection_from_an_orbit_to_itself_is_refused_before_any_cover(target):
    system = make_interval_map("3.9*x*(1 - x)", -0.1, 1.1)
    with pytest.raises(NotProved, match=r"both select the orbit through \(0.74359\)"):
        prove_connection(system, 0.74, target)


def test_endpoints_with_different_unstable_dimensions_are_rejected():
    with pytest.raises(NotProved, match="1 and 0 unstable directions"):
        prove_connection(make_interval_map("2*atan(x)", -3, 3), 0, 2.3)


def test_a_2_cycle_connects_to_a_fixed_point():
    ends = {"from": {"period": 2}, "to": {"period": 1, "near": [0.74]}}
    claim = prove_goal(make_interval_map("3.9*x*(1 - x)", 0, 1), "connecting-orbit", **ends).claims[
        0
    ]
    assert (claim["from"]["period"], claim["to"]["period"]) == (2, 1)


def test_invariant_set_outside_the_domain_gives_no_bound():
    """A coarse neighborhood of the Tinkerbell attractor includes a repeller outside the domain."""
    system = {"variables": ["x", "y"], "map": ["x^2 - y^2 + 0.9*x - 0.6013*y", "2*x*y + 2*x + y/2"]}
    coarse = {"max_cells": 3000}
    assert (
        get_lower_bound(prove_goal(system | {"domain": [[-2.5, 2], [-2.5, 2]]}, "entropy", coarse))
        > 0.48
    )
    with pytest.raises(NotProved, match="no positive entropy"):
        prove_goal(system | {"domain": [[-1.4, 0.6], [-1.7, 0.7]]}, "entropy", coarse)
