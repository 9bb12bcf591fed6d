"""The index depends on the map alone."""

import CMGDB
import numpy as np
import pytest
from hypothesis import strategies as st

import rigorous
from rigorous import steps, testing
from rigorous.testing.primitives import two_digit_decimals
from tests.properties.support import check_property


def known_pairs(dimension):
    maps = testing.maps_with_known_index(dimension)
    return maps.flatmap(lambda known: st.tuples(st.just(known), testing.index_pairs(known)))


@pytest.mark.parametrize(("dimension", "examples"), [(1, 15), (2, 15), (3, 2)])
@pytest.mark.parametrize("rule", ["intersection", "union"])
def test_the_selector_is_a_carried_chain_map(rule, dimension, examples):
    def check_example(pair):
        return testing.check_chain_map(pair.mapping, pair.cells, rule)

    expanding = (testing.maps_with_known_index(dimension, unstable=k + 1) for k in range(dimension))
    check_property(check_example, testing.index_pairs(st.one_of(*expanding)), examples=examples)


@pytest.mark.parametrize(("dimension", "examples"), [(1, 15), (2, 20), (3, 3)])
def test_the_index_depends_on_neither_selector_nor_rule(dimension, examples):
    def check_example(example, seed):
        known, pair = example
        testing.check_index_pair(pair.mapping, pair.neighbourhood, pair.exit)
        index = steps.index_map(pair)
        assert index.betti == known.betti
        assert index.lefschetz() == 1
        assert testing.check_rules_agree(pair) == 1
        assert testing.check_selectors_agree(pair, "intersection", seed=seed) == 1
        assert testing.check_selectors_agree(pair, "union", seed=seed) == 1
        return known.unstable

    check_property(
        check_example,
        known_pairs(dimension),
        st.integers(0, 99),
        examples=examples,
        min_nontrivial_fraction=0.1,
    )


@pytest.mark.parametrize(
    ("dimension", "unstable"), [(n, k) for n in (1, 2, 3, 4) for k in range(n + 1) if n + k < 8]
)
def test_a_hyperbolic_linear_map_has_its_index_in_its_unstable_dimension(dimension, unstable):
    def check_example(known):
        jacobian = (known(known.point + np.eye(dimension)) - known.point).T
        assert (np.abs(np.linalg.eigvals(jacobian)) > 1).sum() == unstable
        return testing.check_index(known.problem, betti=known.betti)

    maps = testing.maps_with_known_index(dimension, unstable=unstable, linear=True)
    check_property(
        check_example, maps, examples=(5, 5, 3, 1)[dimension - 1], min_nontrivial_fraction=0.8
    )


def lattice_methods(dimension, low, high):
    offsets = st.lists(two_digit_decimals(0, 1), min_size=dimension, max_size=dimension)
    rules = st.sampled_from(["union", "intersection"])
    spacings = st.integers(low, high).map(lambda k: k / 1000)
    return st.fixed_dictionaries({"spacing": spacings, "offset": offsets, "rule": rules})


@pytest.mark.parametrize(("dimension", "examples"), [(1, 10), (2, 2)])
def test_the_index_depends_on_neither_lattice_nor_enclosure(dimension, examples):
    def check_example(known, first, second):
        methods = [first, second, second | {"enclosure": "witness"}]
        return testing.check_index(known.problem, methods, betti=known.betti) == 3

    methods = lattice_methods(dimension, 1, 100)
    maps = testing.maps_with_known_index(dimension)
    check_property(check_example, maps, methods, methods, examples=examples)


def make_henon_system(a):
    return {
        "variables": ["x", "y"],
        "map": [f"1 + y - {a}*x^2", "0.3*x"],
        "domain": [[-2, 2], [-1, 1]],
    }


def test_the_index_of_a_two_cycle_depends_on_no_lattice():
    def check_example(a, first, second):
        problem = {"system": make_henon_system(a), "goal": {"kind": "periodic-orbit", "period": 2}}
        return testing.check_index(problem, [{}, first, second], betti=[0, 2, 0]) == 3

    methods = lattice_methods(2, 1, 3)
    check_property(
        check_example,
        two_digit_decimals(1.3, 1.6),
        methods,
        methods,
        examples=3,
        min_nontrivial_fraction=0.6,
    )


def compute_cmgdb_indices(box_map, low, high, depth):
    """Each Morse set's boxes and its polynomials, which CMGDB gives over Z5."""
    graph = CMGDB.ComputeConleyMorseGraph(CMGDB.Model(depth, depth, low, high, box_map))[0]
    return [(np.array(graph.morse_set_boxes(v)), graph.annotations(v)) for v in graph.vertices()]


def find_cmgdb_index(point, indices):
    """Return the index modulo 2, which is valid for coefficients ±1, as for a periodic orbit."""
    n = len(point)
    (texts,) = (
        texts
        for boxes, texts in indices
        if ((boxes[:, :n] <= point) & (point <= boxes[:, n:])).all(axis=1).any()
    )
    return [[] if text == "0" else [text.replace("-", "+")] for text in texts]


def prove_invariant_factors(problem):
    claims = rigorous.prove(problem, workers=1).claims
    return next(claim["invariant_factors"] for claim in claims if claim["kind"] == "conley-index")


@pytest.mark.parametrize(("dimension", "unstable"), [(1, 0), (1, 1), (2, 0), (2, 1), (2, 2)])
def test_the_index_of_a_fixed_point_agrees_with_cmgdb(dimension, unstable):
    def check_example(known):
        jacobian = (known(known.point + np.eye(dimension)) - known.point).T

        def box_map(box):
            low, high = np.reshape(box, (2, dimension))
            midpoint = known.point + jacobian @ ((low + high) / 2 - known.point)
            radius = np.abs(jacobian) @ (high - low) / 2 + 1e-9
            return [*(midpoint - radius), *(midpoint + radius)]

        domain = list(known.point - 1), list(known.point + 1.1)
        indices = compute_cmgdb_indices(box_map, *domain, depth=5 * dimension)
        assert prove_invariant_factors(known.problem) == find_cmgdb_index(known.point, indices)
        return True

    maps = testing.maps_with_known_index(dimension, unstable=unstable, linear=True)
    check_property(check_example, maps, examples=4)


def test_the_indices_of_logistic_cycles_agree_with_cmgdb():
    def check_example(rate):
        def box_map(box):
            values = [rate * x * (1 - x) for x in (*box, np.clip(0.5, *box))]
            return [min(values) - 1e-12, max(values) + 1e-12]

        indices = compute_cmgdb_indices(box_map, [0.05], [0.99], 11)
        system = {"variables": ["x"], "map": [f"{rate}*x*(1 - x)"], "domain": [[0.05, 0.99]]}
        cycle = (rate + 1 + np.sqrt((rate - 3) * (rate + 1))) / (2 * rate)
        for period, point in ((1, 1 - 1 / rate), (2, cycle)):
            goal = {"kind": "periodic-orbit", "period": period, "near": [point]}
            result = prove_invariant_factors({"system": system, "goal": goal})
            assert result == find_cmgdb_index([point], indices)
        return True

    rates = st.integers(3150, 3350) | st.integers(3500, 3530)
    check_property(check_example, rates.map(lambda k: k / 1000), examples=6)
