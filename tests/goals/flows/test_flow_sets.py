"""Indices, Morse graphs, connections and entropy for flows."""

import math
from fractions import Fraction

import pytest

from rigorous import NotProved
from tests.flows import (
    BISTABLE,
    FORCED,
    HOPF,
    ROSSLER,
    SADDLE,
    UPWARD,
    long,
    make_flow,
    make_hopf_field,
)
from tests.systems import box_contains, prove_goal


@pytest.mark.parametrize(
    ("system", "goal", "point", "betti"),
    [
        pytest.param(SADDLE, {"near": [0.1, 0.1]}, [0, 0], [0, 1, 0], id="saddle"),
        pytest.param(
            SADDLE, {"region": [[-0.5, 0.5]] * 2}, [0, 0], [0, 1, 0], id="saddle-region", marks=long
        ),
        pytest.param(HOPF, {"near": [1.2]}, [1], [1, 0], id="cycle", marks=long),
        pytest.param(HOPF, {"region": [[0.7, 1.3]]}, [1], [1, 0], id="cycle-region", marks=long),
        pytest.param(FORCED, {"near": [0, 0]}, [0.5, 0.5], [1, 0, 0], id="forced", marks=long),
    ],
)
def test_the_index_of_a_hyperbolic_orbit(system, goal, point, betti):
    [claim] = prove_goal(system, "conley-index", **goal).claims
    assert claim["betti"] == betti
    assert box_contains(claim["box"], point)


@long
def test_a_region_with_two_sinks_and_their_saddle_has_the_index_of_one_sink():
    [claim] = prove_goal(BISTABLE, "conley-index", region=[[-1.25, 1.25], [-0.15, 0.15]]).claims
    assert claim["betti"] == [1, 0, 0]
    assert all(box_contains(claim["box"], [x, 0]) for x in (-1, 1))


@long
def test_the_index_throughout_a_range_of_steps():
    system = SADDLE | {"step": "h", "parameters": {"h": [0.5, 1]}}
    [claim] = prove_goal(system, "conley-index", near=[0, 0]).claims
    assert claim["betti"] == [0, 1, 0]


def find_set_index(graph, *point):
    [index] = [k for k, entry in enumerate(graph["sets"]) if box_contains(entry["box"], point)]
    return index


def test_the_morse_graph_of_three_closed_orbits():
    """On a cylinder, the circles r = −1 and r = 1 attract, and r = 0 repels."""
    field = ["2*pi", "r - r^3"]
    system = make_flow("a r", field, [[-1.3, 1.3]], section={"normal": [1, 0]}, periodic=["a"])
    [graph] = prove_goal(system, "morse-graph", {"max_cells": 300}).claims
    left, middle, right = (find_set_index(graph, r) for r in (-1, 0, 1))
    assert [graph["sets"][k]["betti"] for k in (left, middle, right)] == [[1, 0], [0, 1], [1, 0]]
    assert graph["edges"] == sorted([[middle, left], [middle, right]])


@long
def test_the_morse_graph_of_a_gradient_flow():
    [graph] = prove_goal(BISTABLE, "morse-graph", {"max_cells": 3000}).claims
    betti_numbers = [graph["sets"][find_set_index(graph, x, 0)]["betti"] for x in (-1, 0, 1)]
    assert betti_numbers == [[1, 0, 0], [0, 1, 0], [1, 0, 0]]
    assert sum(any(entry["betti"]) for entry in graph["sets"]) == 3


def test_connection_from_a_saddle_to_a_sink_is_rejected():
    ends = {"from": {"period": 1, "near": [0, 0]}, "to": {"period": 1, "near": [1, 0]}}
    with pytest.raises(NotProved, match="1 and 0 unstable directions"):
        prove_goal(BISTABLE, "connecting-orbit", **ends)


@long
def test_a_connection_between_two_rossler_orbits():
    ends = {"from": {"period": 2, "near": [-5.42, 0.031]}, "to": {"period": 1}}
    [claim] = prove_goal(ROSSLER, "connecting-orbit", **ends).claims
    assert any(box_contains(box, [-5.4240738, 0.0310812]) for box in claim["from"]["boxes"])
    assert box_contains(claim["to"]["boxes"][0], [-8.3809417, 0.0295901])


@long
@pytest.mark.parametrize("method", [{}, {"evidence": "index"}], ids=str)
def test_rossler_entropy_per_return_and_per_unit_time(method):
    [claim] = prove_goal(ROSSLER, "entropy", method, at_least=0.2).claims
    bound, per_time = Fraction(claim["lower_bound"]), claim["per_time"]
    max_return_time = Fraction(per_time["longest_return"])
    # The return map is close to a unimodal interval map.
    assert 0.2 <= bound < math.log(2)
    assert 5.88 < max_return_time < 7
    assert 0.999 * bound <= Fraction(per_time["lower_bound"]) * max_return_time <= bound


@long
def test_rossler_has_entropy_throughout_a_range():
    field = [*ROSSLER["flow"][:2], "0.2 + z*(x - c)"]
    system = ROSSLER | {"flow": field, "parameters": {"c": [5.69, 5.71]}}
    [claim] = prove_goal(system, "entropy", at_least=0.1).claims
    assert 0.1 <= Fraction(claim["lower_bound"]) < math.log(2)


def test_a_flow_in_the_plane_has_no_entropy():
    with pytest.raises(NotProved, match="no positive entropy was found: no curve was seen to grow"):
        prove_goal(
            make_flow("x y", make_hopf_field(growth="0.1"), [[0.1, 1]], section=UPWARD), "entropy"
        )
