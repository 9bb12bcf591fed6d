import math
from collections import Counter
from fractions import Fraction

import pytest

from rigorous import InputError, NotProved
from tests.systems import box_contains, get_claims, make_henon, make_interval_map, prove_goal


def compute_fixed_point(a):
    x = (-0.7 + math.sqrt(0.49 + 4 * a)) / (2 * a)
    return x, 0.3 * x


def test_the_orbit_nearest_the_hint_is_proved():
    proof = prove_goal(make_henon(), "periodic-orbit", period=1, near=[0.5, 0.1])
    assert get_claims(proof, "conley-index")[0]["betti"] == [0, 1, 0]
    assert box_contains(
        get_claims(proof, "periodic-orbit")[0]["boxes"][0], compute_fixed_point(1.4)
    )


def test_an_attractor_has_an_empty_exit_set():
    proof = prove_goal(make_interval_map("cos(x)"), "periodic-orbit", period=1)
    assert proof.certificate["proofs"][0]["pair"]["exit"] == []
    assert get_claims(proof, "conley-index")[0]["betti"] == [1, 0]


def test_all_orbits_of_the_full_logistic_map_are_found():
    proof = prove_goal(make_interval_map("4*x*(1 - x)", 0, 1), "periodic-orbits", max_period=7)
    counts = Counter(claim["period"] for claim in proof.claims)
    assert counts == {1: 2, 2: 1, 3: 2, 4: 3, 5: 6, 6: 9, 7: 18}


def test_the_henon_map_has_no_3_cycle():
    with pytest.raises(NotProved, match="no orbit of least period 3"):
        prove_goal(make_henon(), "periodic-orbit", period=3)


@pytest.mark.parametrize(("formula", "betti"), [("x - x^3", [1, 0]), ("x + x^3", [0, 1])])
def test_a_degenerate_fixed_point_needs_no_derivative_test(formula, betti):
    proof = prove_goal(make_interval_map(formula), "periodic-orbit", period=1, near=[0])
    assert get_claims(proof, "conley-index")[0]["betti"] == betti


def test_a_fixed_point_at_a_kink_is_proved():
    proof = prove_goal(make_interval_map("min(x/2, -x/3)"), "periodic-orbit", period=1)
    assert box_contains(get_claims(proof, "periodic-orbit")[0]["boxes"][0], [0])


def test_orbits_on_the_periodic_boundary_of_a_torus_are_proved():
    system = {
        "variables": ["x", "y"],
        "map": ["2*x + y", "x + y"],
        "domain": [[0, 1], [0, 1]],
        "periodic": ["x", "y"],
    }
    counts = Counter(
        c["period"] for c in prove_goal(system, "periodic-orbits", max_period=3).claims
    )
    assert counts == {1: 1, 2: 2, 3: 5}


def test_a_parameter_range_is_bisected_and_its_box_contains_every_fixed_point():
    proof = prove_goal(make_henon([0.6, 1.4]), "periodic-orbit", period=1, near=[0.7, 0.2])
    assert len(proof.certificate["proofs"]) > 1
    box = get_claims(proof, "periodic-orbit")[0]["boxes"][0]
    assert all(box_contains(box, compute_fixed_point(a)) for a in (0.6, 0.9, 1.4))


def test_a_range_in_which_the_orbit_vanishes_is_not_proved():
    system = make_interval_map("x^2 + c", -2, 2, parameters={"c": [0.1, 0.4]})
    with pytest.raises(NotProved, match=r"for c in \["):
        prove_goal(system, "periodic-orbit", period=1, near=[0.3])


def test_the_index_of_a_region_is_that_of_its_maximal_invariant_set():
    proof = prove_goal(make_interval_map("2*atan(x)", -4, 4), "conley-index", region=[[-3, 3]])
    assert proof.claims[0]["betti"] == [1, 0]
    assert Fraction(proof.claims[0]["box"][0][1]) > 2.33


def test_a_region_with_an_empty_invariant_set_is_not_proved():
    with pytest.raises(NotProved, match="no invariant set"):
        prove_goal(make_interval_map("x + 1/4"), "conley-index", region=[[-1, 1]])


def test_the_index_near_a_point_may_be_that_of_a_cycle():
    proof = prove_goal(make_henon(), "conley-index", near=[0.976, -0.143])
    assert proof.claims[0]["invariant_factors"] == [[], ["x^2+1"], []]


def test_a_time_limit_ends_the_search():
    with pytest.raises(NotProved, match="time limit"):
        prove_goal(make_henon(), "periodic-orbits", {"time_limit": 1e-9}, max_period=8)


class TestAdversarialMaps:
    SPIKE = make_interval_map("0.5 + 0.75*exp(-((x - 1.1)/0.01)^2)", 0, 2)

    def test_both_fixed_points_on_a_narrow_spike_are_found(self):
        assert len(prove_goal(self.SPIKE, "periodic-orbits", max_period=1).claims) == 3

    def test_a_coarse_morse_graph_contains_the_fixed_points_on_the_spike(self):
        graph = prove_goal(self.SPIKE, "morse-graph", {"spacing": 0.125}).claims[0]
        for point in (0.5, 1.0952, 1.1046):
            assert any(box_contains(entry["box"], [point]) for entry in graph["sets"])

    @pytest.mark.parametrize("formula", ["-x/(2*abs(x))", "-1/x"])
    @pytest.mark.parametrize("method", [{}, {"spacing": 0.1}, {"enclosure": "witness"}])
    def test_a_jump_or_a_pole_is_no_fixed_point(self, formula, method):
        with pytest.raises(NotProved, match="singularity"):
            prove_goal(
                make_interval_map(formula, -2, 2), "periodic-orbit", method, period=1, near=[0]
            )

    def test_a_removable_singularity_is_not_cancelled(self):
        with pytest.raises(NotProved, match="singularity"):
            prove_goal(make_interval_map("x*(x/x)/2"), "periodic-orbit", period=1, near=[0.1])

    @pytest.mark.parametrize("method", [{}, {"spacing": 0.01}])
    def test_a_small_nonzero_residual_is_not_a_fixed_point(self, method):
        with pytest.raises(NotProved):
            prove_goal(
                make_interval_map("x + x^2 + 1e-12"), "periodic-orbit", method, period=1, near=[0]
            )

    def test_a_formula_must_be_a_map_of_the_circle(self):
        with pytest.raises(InputError, match="period"):
            prove_goal(make_interval_map("1.5*x", 0, 1, periodic=["x"]), "periodic-orbit", period=1)
