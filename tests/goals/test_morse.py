from fractions import Fraction
from itertools import product

import pytest

from rigorous import NotProved, Problem
from rigorous.goals.morse import search as morse_search
from rigorous.prover import search_certificate
from rigorous.runtime.executor import SERIAL
from rigorous.runtime.progress import PartialResultEvent, use_listener
from tests.systems import box_contains, make_henon, make_interval_map, prove_goal

COARSE_METHOD = {"max_cells": 20_000}


def prove_morse_graph(system, **method):
    return prove_goal(system, "morse-graph", method).claims[0]


def make_system(formulas, domain, **options):
    return {"variables": list("xyz"[: len(formulas)]), "map": formulas, "domain": domain, **options}


def find_set_index(graph, *point):
    """Return the index of the Morse set with the narrowest box that contains `point`."""
    boxes = {
        k: entry["box"]
        for k, entry in enumerate(graph["sets"])
        if box_contains(entry["box"], point)
    }
    return min(boxes, key=lambda k: float(boxes[k][0][1]) - float(boxes[k][0][0]))


def get_betti_numbers(graph):
    return sorted(entry["betti"] for entry in graph["sets"])


def test_a_saddle_lies_above_two_sinks():
    graph = prove_morse_graph(make_system(["2*atan(x)", "y/3"], [[-4, 4], [-1, 1]]))
    saddle, sinks = (
        find_set_index(graph, 0, 0),
        [find_set_index(graph, x, 0) for x in (-2.33112, 2.33112)],
    )
    assert "box" not in graph
    assert [entry["betti"] for entry in graph["sets"]].count([1, 0, 0]) == 2
    assert graph["sets"][saddle]["betti"] == [0, 1, 0]
    assert graph["edges"] == sorted([saddle, sink] for sink in sinks)


@pytest.mark.parametrize("n", [1, 2])
def test_a_product_of_allee_maps_has_a_set_for_each_fixed_point(n):
    """Each factor has a sink at 0, on the boundary, and a source at 1."""
    system = make_system([f"{v}*(1 + {v})/2" for v in "xyz"[:n]], [[0, 1.5]] * n)
    proof = prove_goal(system, "morse-graph")
    graph = proof.claims[0]
    set_indices = {point: find_set_index(graph, *point) for point in product((0, 1), repeat=n)}
    assert len(graph["sets"]) == 2**n
    for point, a in set_indices.items():
        assert graph["sets"][a]["betti"] == [int(k == sum(point)) for k in range(n + 1)]
    expected_edges = [
        [set_indices[p], set_indices[q]]
        for p, q in product(set_indices, repeat=2)
        if sum(p) == sum(q) + 1 and all(u >= v for u, v in zip(p, q, strict=True))
    ]
    assert graph["edges"] == sorted(expected_edges)
    assert all(-0.01 < Fraction(low) < 0 and high == "1.5" for low, high in graph["box"])
    assert "LARGER than the domain" in proof.theorem


def test_fixed_point_just_outside_the_domain_is_excluded():
    graph = prove_morse_graph(make_interval_map("2.5*x*(1 - x)", 0.001, 1))
    assert "box" not in graph
    assert get_betti_numbers(graph) == [[1, 0]]


def test_the_box_grows_only_where_the_map_is_defined():
    graph = prove_morse_graph(make_system(["sqrt(x)/2", "y/2"], [[0, 1], [0, 1]]), **COARSE_METHOD)
    (x_low, _), (y_low, _) = graph["box"]
    assert len(graph["sets"]) == 2
    assert x_low == "0" and Fraction(y_low) < 0
    assert graph["sets"][find_set_index(graph, 0, 0)]["betti"] is None
    assert graph["sets"][find_set_index(graph, 0.25, 0)]["betti"] == [1, 0, 0]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("x - x^3", [[1, 0]]),
        ("x + x^2", [[0, 0]]),
        ("x + x^2 + 0.0001", []),
        ("x + x*(0.25 - x^2)/100", [[0, 1], [1, 0], [1, 0]]),
    ],
)
def test_near_identity_map_has_no_spurious_sets(formula, expected):
    assert (
        get_betti_numbers(prove_morse_graph(make_interval_map(formula, -0.9, 0.9), spacing=0.002))
        == expected
    )


def test_a_horseshoe_is_kept_though_its_index_is_trivial():
    assert get_betti_numbers(
        prove_morse_graph(make_interval_map("2 - 5*x^2", -1, 1), spacing=0.01)
    ) == [[0, 0]]


def test_the_spacing_is_the_side_of_a_cell_and_the_offset_is_a_centre():
    graph = prove_morse_graph(make_interval_map("x/10", -1, 1), spacing=0.01, offset=[0.001])
    assert [entry["box"] for entry in graph["sets"]] == [[["-0.004", "0.006"]]]


def test_no_stage_has_more_cells_than_the_limit():
    proof = prove_goal(make_henon(), "morse-graph", {"max_cells": 5_000}).certificate["proofs"][0]
    assert 1_250 < max(len(stage["groups"]) for stage in proof["stages"]) <= 5_000


def test_images_far_outside_the_domain_are_accounted_for():
    graph = prove_morse_graph(make_interval_map("exp(12*x) - 1", -0.5, 9))
    assert graph["sets"][find_set_index(graph, 0)]["betti"] == [0, 1]


def test_a_domain_that_every_orbit_leaves_has_no_sets():
    assert prove_morse_graph(make_interval_map("x + 1/2")) == {
        "kind": "morse-graph",
        "sets": [],
        "edges": [],
    }


def test_morse_graph_on_a_torus():
    formulas = ["x + sin(2*pi*x)/10", "y + sin(2*pi*y)/12 + sin(2*pi*x)/50"]
    graph = prove_morse_graph(
        make_system(formulas, [[0, 1]] * 2, periodic=["x", "y"]), spacing=0.01
    )
    assert get_betti_numbers(graph) == [[0, 0, 1], [0, 1, 0], [0, 1, 0], [1, 0, 0]]
    assert len(graph["edges"]) == 4


def test_periodic_variable_with_sets_on_the_boundary():
    system = make_system(["x + sin(x)/2", "y/2"], [[0, "2*pi"], [0, 1]], periodic=["x"])
    graph = prove_morse_graph(system, **COARSE_METHOD)
    assert graph["sets"][find_set_index(graph, 3.14159265, 0)]["betti"] == [1, 0, 0]
    assert get_betti_numbers(graph) == [[0, 1, 0], [1, 0, 0]]


def test_singularity_in_the_domain_is_reported():
    with pytest.raises(NotProved, match="singularity"):
        prove_morse_graph(make_interval_map("1/(10*x)"))


def test_attractor_is_separated_from_a_nearby_saddle():
    assert get_betti_numbers(prove_morse_graph(make_henon(), spacing=0.0042, aspect=[3, 0.8])) == [
        [0, 1, 0],
        [1, 0, 0],
    ]


def test_coarse_graph_is_posted_before_a_large_subdivision(monkeypatch):
    monkeypatch.setattr(morse_search, "_LARGE_STEP_CELLS", 15_000)
    problem = Problem(
        system=make_henon(), goal={"kind": "morse-graph"}, method={"max_cells": 30_000}
    )
    events = []
    with use_listener(events.append):
        search_certificate(problem, SERIAL)
    assert sum(isinstance(event, PartialResultEvent) for event in events) == 1


def test_cells_are_thin_along_a_sensitive_variable():
    system = make_system(["x/2 + 9*z", "y/2", "z/2"], [[-1, 1]] * 3)
    proof = prove_goal(system, "morse-graph", {"max_cells": 3_000})
    x, _, z = map(Fraction, proof.certificate["proofs"][0]["sides"])
    assert x == 8 * z
    assert get_betti_numbers(proof.claims[0]) == [[1, 0, 0, 0]]


def test_weak_sink_has_an_index_despite_spurious_sets_in_the_margin():
    graph = prove_morse_graph(
        make_interval_map("x - 0.2*(1 - cos(pi*x)/2)*sin(pi*x)", 0, 1), spacing=0.05
    )
    assert get_betti_numbers(graph) == [[0, 1], [1, 0]]
