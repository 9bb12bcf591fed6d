"""The theorems on the witness map, invariant parts and index pairs."""

import numpy as np

from rigorous import steps, testing
from rigorous.testing.primitives import random_generators
from tests.properties.support import check_property


def test_the_simplicial_map_has_a_closed_graph():
    check_property(
        testing.check_closed_graph,
        testing.multivalued_maps(),
        examples=60,
        min_nontrivial_fraction=0.4,
    )


def test_the_witness_map_is_an_outer_approximation():
    def check_example(sampled):
        mapping = sampled.witness_map()
        tested = testing.check_outer_approximation(mapping, sampled.probes, sampled.probe_images)
        assert tested == len(sampled.probes)
        return tested > 50 and (sampled.landmarks.kind, sampled.noise > 0)

    seen = check_property(
        check_example, testing.sampled_maps(), examples=60, min_nontrivial_fraction=0.8
    )
    assert {kind for kind, _ in filter(None, seen)} == {"lattice", "given"}
    assert {noisy for _, noisy in filter(None, seen)} == {False, True}


def test_sampled_maps_meet_the_hypotheses():
    def check_example(sampled):
        verdicts = steps.hypotheses(
            sampled.landmarks,
            sampled.points,
            sampled.images,
            epsilon=sampled.epsilon,
            delta=sampled.delta,
            lipschitz=sampled.lipschitz,
            noise=sampled.noise,
            cells=sampled.cells,
        )
        assert verdicts["tolerance"].holds
        assert verdicts["interior"].holds
        assert "fails" not in (verdicts["density"].status, verdicts["consistency"].status)
        return verdicts["density"].holds

    check_property(check_example, testing.sampled_maps(), examples=10, min_nontrivial_fraction=0.8)


def test_a_users_map_is_sampled_only_in_its_domain():
    def square_root_map(points):
        assert (points >= 1).all()
        assert (points <= 2).all()
        return np.sqrt(points)

    def check_example(sampled):
        mapping = sampled.witness_map()
        return testing.check_outer_approximation(mapping, sampled.probes, sampled.probe_images)

    maps = testing.sampled_maps(square_root_map, lipschitz=0.5, domain=[[1, 2], [1, 2]])
    check_property(check_example, maps, examples=20, min_nontrivial_fraction=1)


def test_the_invariant_part_agrees_with_brute_force():
    def check_example(mapping, rng):
        cells = rng.random(len(mapping.landmarks)) < 0.85
        return 0 < testing.check_invariant_part(mapping, cells) < cells.sum()

    check_property(
        check_example,
        testing.multivalued_maps(),
        random_generators,
        examples=100,
        min_nontrivial_fraction=0.3,
    )


def test_grown_neighbourhoods_isolate_and_give_index_pairs():
    def check_example(mapping, rng):
        seed = rng.choice(len(mapping.landmarks), 1 + len(mapping.landmarks) // 5)
        pair = steps.index_pair(mapping, seed)
        assert set(seed) <= set(pair.neighbourhood)
        reached = testing.check_isolation(mapping, pair.neighbourhood)
        assert testing.check_index_pair(mapping, pair.neighbourhood, pair.exit) == reached
        return reached and len(pair.neighbourhood) > len(set(seed))

    cells = testing.landmark_sets(max_size=25) | testing.lattice_patches(max_size=60)
    check_property(
        check_example,
        testing.multivalued_maps(cells),
        random_generators,
        examples=150,
        min_nontrivial_fraction=0.08,
    )
