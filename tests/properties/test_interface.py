"""The public interface of rigorous.testing, and that each property detects an injected bug."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import Phase, given, settings

from rigorous import InputError, steps, testing
from rigorous.conley.geometry.landmarks import FiniteLandmarks
from rigorous.conley.index import graphs
from rigorous.conley.topology.chain_selector import ChainSelector
from rigorous.core.ragged import RaggedArray
from rigorous.testing import index_properties, map_properties
from tests.properties.examples import (
    make_finite_landmarks,
    make_line_landmarks,
    make_quadrupling_map,
    make_ring_landmarks,
)
from tests.properties.oracle import make_float_map
from tests.properties.support import check_property


def test_a_missing_hypothesis_names_the_extra():
    script = "import sys; sys.modules['hypothesis'] = None; import rigorous.testing"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "pip install 'rigorous-conley[testing]'" in run.stderr


def test_property_fails_with_too_few_nontrivial_examples():
    with pytest.raises(AssertionError, match="only 0 of"):
        check_property(lambda formula: False, testing.formulas(), examples=5)


def test_formulas_are_finite_unless_they_may_be_singular():
    def is_finite(text):
        with np.errstate(all="ignore"):
            return np.isfinite(
                make_float_map([text], "x", {})(np.linspace(-1, 1, 9)[:, None])
            ).all()

    check_property(is_finite, testing.formulas(), examples=60, min_nontrivial_fraction=1)
    assert not all(
        check_property(
            is_finite, testing.formulas(singular=True), examples=60, min_nontrivial_fraction=0.1
        )
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: testing.landmark_sets(4), "dimension"),
        (lambda: testing.lattice_patches(max_size=0), "max_size"),
        (lambda: testing.dense_samples([[0, 1]]), "steps.landmarks"),
        (lambda: testing.formulas([]), "variables"),
        (lambda: testing.maps_with_known_index(2, unstable=3), "unstable"),
        (lambda: testing.index_pairs("x"), "KnownIndex"),
        (lambda: testing.sampled_maps(np.sin), "together"),
        (lambda: testing.sampled_maps(np.sin, lipschitz=1, domain=[[1, 0]]), "low < high"),
        (lambda: testing.sampled_maps(np.sum, lipschitz=1, domain=[[0, 1]]), "gave 1 rows"),
    ],
)
def test_bad_arguments_to_a_strategy_are_named(make, message):
    with pytest.raises(InputError, match=message):
        given(make())(lambda example: None)()


def test_bad_arguments_to_a_property_are_named():
    with pytest.raises(InputError, match="not on a lattice"):
        testing.check_nerve(make_line_landmarks(0, 3))
    with pytest.raises(InputError, match="witness_map"):
        testing.check_closed_graph(make_ring_landmarks())
    with pytest.raises(InputError, match="list of dicts"):
        testing.check_index("problem.toml")


def test_underestimated_lipschitz_constant_is_detected():
    @settings(phases=[Phase.generate], report_multiple_bugs=False)
    @given(testing.sampled_maps(lambda x: 30 * x, lipschitz=1, domain=[[0, 1]]))
    def run(sampled):
        mapping = sampled.witness_map()
        testing.check_outer_approximation(mapping, sampled.probes, sampled.probe_images)

    with pytest.raises(testing.Violation, match="goes to"):
        run()


def test_a_cell_that_misses_a_face_breaks_the_grid(monkeypatch):
    monkeypatch.setattr(FiniteLandmarks, "get_neighbor_landmarks", lambda self, cell: [])
    with pytest.raises(testing.Violation, match="interior of another"):
        testing.check_grid(make_finite_landmarks([0, 1], 1), [0.4])


def test_a_missing_simplex_breaks_the_grid(monkeypatch):
    square = make_finite_landmarks([[0, 0], [0, 1], [1, 0], [1, 1]], 1)
    assert testing.check_grid(square, [0.5, 0.5]) == 1
    monkeypatch.setattr(FiniteLandmarks, "are_simplices", lambda self, rows: rows[:, 0] < 0)
    with pytest.raises(testing.Violation, match="not a simplex"):
        testing.check_grid(square, [0.5, 0.5])


def test_taking_cliques_for_simplices_breaks_the_nerve_theorem(monkeypatch):
    monkeypatch.setattr(FiniteLandmarks, "is_clique_complex", True)
    with pytest.raises(testing.Violation, match=r"\[1, 0, 0\], and the union .* \[1, 1, 0\]"):
        testing.check_nerve(make_finite_landmarks([[0, 0], [1, 0], [0.5, 0.875]], 0.55))


def test_the_union_rule_breaks_the_closed_graph_condition(monkeypatch):
    original = map_properties.compute_simplex_images
    monkeypatch.setattr(
        map_properties, "compute_simplex_images", lambda *a: original(*a[:3], "union")
    )
    with pytest.raises(testing.Violation, match="exceeds that of a face"):
        testing.check_closed_graph(make_quadrupling_map()[0])


def test_wrong_invariant_part_is_detected(monkeypatch):
    monkeypatch.setattr(graphs, "find_invariant_part", lambda graph: graph.sizes > 0)
    with pytest.raises(testing.Violation, match="brute force"):
        testing.check_invariant_part(make_quadrupling_map()[0])


@pytest.mark.parametrize(
    ("path", "message"),
    [
        (lambda start, end: [], "∂φ ≠ φ∂"),
        (lambda start, end: [(start, end)], "no common point"),
        (lambda start, end: [(start, start + 99), (end, start + 99)], "not carried"),
    ],
)
def test_wrong_selector_is_detected(monkeypatch, path, message):
    mapping, center = make_quadrupling_map()
    monkeypatch.setattr(ChainSelector, "_find_path", lambda self, start, end, _: path(start, end))
    with pytest.raises(testing.Violation, match=message):
        testing.check_chain_map(mapping, [center, center + 1], "union")


def test_differing_indices_are_detected(monkeypatch):
    pair = steps.index_pair(*make_quadrupling_map())
    original = ChainSelector.map_chain

    def drop_union_edges(self, chain):
        chain = list(chain)
        return set() if self.rule == "union" and len(chain[0]) == 2 else original(self, chain)

    with monkeypatch.context() as patch:
        patch.setattr(ChainSelector, "map_chain", drop_union_edges)
        with pytest.raises(testing.Violation, match="rules disagree"):
            testing.check_rules_agree(pair)

    def make_constant_selector(space, cells, images, rule):
        return ChainSelector(space, cells, RaggedArray.from_rows([cells[:1]] * len(cells)), rule)

    monkeypatch.setattr(index_properties, "ChainSelector", make_constant_selector)
    with pytest.raises(testing.Violation, match="two selectors"):
        testing.check_selectors_agree(pair)
