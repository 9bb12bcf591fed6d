"""Errata in the paper of Alexander, Bradley, Meiss and Sanderson.

Its logistic example is in tests/test_paper.py.
"""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.spatial import KDTree

import rigorous
from rigorous import steps, testing
from tests.properties.examples import (
    list_failing_hypotheses,
    make_finite_landmarks,
    make_line_landmarks,
    make_quadrupling_map,
    make_ring_landmarks,
)
from tests.properties.support import check_property


def simulate_henon(step=lambda x, y: (y + 1 - 1.4 * x**2, 0.3 * x)):
    orbit = [(-0.4, 0.3)]
    for _ in range(99_999):
        orbit.append(step(*orbit[-1]))
    return np.array(orbit)


@pytest.fixture(scope="module")
def orbit():
    return simulate_henon()


def find_lattice_points_within(orbit, distance):
    candidates = steps.landmarks(orbit, 0.05, margin=0.05).points
    return candidates[KDTree(orbit).query(candidates)[0] <= distance]


def test_witnesses_that_are_dense_on_all_of_finitely_many_cells_break_the_alpha_bound():
    def check_example(sample):
        farthest = KDTree(sample.landmarks.points).query(sample.points)[0]
        assert farthest.max() + sample.epsilon > sample.landmarks.alpha
        return True

    check_property(check_example, testing.dense_samples(testing.landmark_sets()), examples=20)


def test_density_and_the_alpha_bound_hold_together_on_inner_cells():
    landmarks, points = make_finite_landmarks([-1, 0, 1], 0.7), np.linspace(-1, 1, 101)
    assert list_failing_hypotheses(landmarks, points, points, epsilon=0.1, cells=[1]) == set()
    assert list_failing_hypotheses(landmarks, points, points, epsilon=0.1) == {"density"}


def test_the_henon_orbit_is_a_hundred_times_too_sparse(orbit):
    epsilon, alpha = 0.005, 0.05 / np.sqrt(2)
    positions = find_lattice_points_within(orbit, 0.05)
    max_slope = np.linalg.norm([[2.8 * np.abs(positions[:, 0]).max(), 1], [0.3, 0]], 2)
    required, tree = epsilon / (2 * max_slope), KDTree(orbit)
    remote = tree.query(positions)[0].argsort()[-3:]
    verdict = steps.hypotheses(
        make_finite_landmarks(positions, alpha),
        orbit,
        epsilon=epsilon,
        delta=100 * required,
        cells=remote,
    )["density"]
    assert verdict.status == "fails"
    assert tree.query(np.array(verdict.counterexample[0], dtype=float))[0] > 100 * required


def test_the_enclosure_theorem_is_false_when_images_leave_the_cells():
    landmarks, points = make_finite_landmarks([0], 1), np.linspace(-1, 1, 41)
    assert "density" not in list_failing_hypotheses(
        landmarks, points, points + 0.5, epsilon=0.1, lipschitz=1
    )
    mapping = steps.witness_map(landmarks, points, points + 0.5, epsilon=0.1)
    with pytest.raises(testing.Violation, match="in no cell"):
        testing.check_outer_approximation(mapping, [0.9], [1.4])


def test_the_enclosure_theorem_is_false_when_density_rests_on_the_last_point():
    landmarks, series = make_finite_landmarks([0, 10], 0.1), np.array([10.0, 0.0])
    assert "density" not in list_failing_hypotheses(landmarks, series, series, epsilon=0.25)
    assert "density" in list_failing_hypotheses(landmarks, series, epsilon=0.25)
    with pytest.raises(testing.Violation, match="outside the image"):
        testing.check_outer_approximation(
            steps.witness_map(landmarks, series, epsilon=0.25), [0], [0]
        )


def test_the_enclosure_theorem_is_false_when_the_map_is_steep_just_outside_the_cells():
    def function(x):
        return np.interp(x, [0.1, 0.2, 0.3], [0, 10, 0])

    landmarks, points, inside = (
        make_finite_landmarks([0, 10], 0.1),
        np.array([0.2, 10]),
        np.linspace(-0.1, 0.1),
    )
    assert not function(inside).any()
    assert "density" not in list_failing_hypotheses(
        landmarks, points, function(points), epsilon=0.7
    )
    mapping = steps.witness_map(landmarks, points, function(points), epsilon=0.7)
    with pytest.raises(testing.Violation, match="outside the image"):
        testing.check_outer_approximation(mapping, inside, function(inside))


def compute_image(mapping, cells):
    return {int(target) for cell in cells for target in mapping.images[cell]}


def add_neighbors(mapping, cells):
    edges = steps.alpha_complex(mapping.landmarks).simplices(1).tolist()
    return cells | {end for edge in edges if cells & set(edge) for end in edge}


def compute_exit_sets(mapping, inside):
    """Return the exit sets by the paper's update (intersection) and the correct one (union)."""
    collar = add_neighbors(mapping, inside) - inside
    shrunk = grown = compute_image(mapping, inside) & collar
    for _ in collar:
        shrunk = shrunk & compute_image(mapping, shrunk)
        grown = grown | (compute_image(mapping, grown) & collar)
    return shrunk, grown


def test_updating_the_exit_set_by_intersection_empties_it():
    mapping, center = make_quadrupling_map()
    assert compute_exit_sets(mapping, {center}) == (set(), {center - 1, center + 1})
    with pytest.raises(testing.Violation, match="not in the pair"):
        testing.check_index_pair(mapping, {center}, set())


def test_updating_the_exit_set_by_union_gives_an_index_pair():
    def check_example(pair):
        shrunk, grown = compute_exit_sets(pair.mapping, set(pair.neighbourhood.tolist()))
        assert grown == set(pair.exit.tolist())
        testing.check_index_pair(pair.mapping, pair.neighbourhood, grown)
        return shrunk != grown

    saddles = testing.maps_with_known_index(2, unstable=1)
    check_property(
        check_example, testing.index_pairs(saddles), examples=15, min_nontrivial_fraction=0.2
    )


def test_growth_returns_the_invariant_part_whose_neighborhood_isolates():
    mapping, center = make_quadrupling_map()

    def compute_invariant_part(cells):
        return set(steps.invariant_part(mapping, cells).tolist())

    def is_isolating(cells):
        return add_neighbors(mapping, compute_invariant_part(cells)) <= cells

    returned = {center}
    assert compute_invariant_part(add_neighbors(mapping, returned)) == returned
    assert not is_isolating(returned)
    assert is_isolating(add_neighbors(mapping, returned))


def test_no_chain_map_sends_each_simplex_into_its_own_image():
    mapping, center = make_quadrupling_map()
    cells = [center - 1, center, center + 1]
    left, midpoint, right = (set(mapping.images[cell].tolist()) for cell in cells)

    def has_bounding_chain(start, end, image):
        """Whether some chain in `image` has the boundary start + end."""
        return start == end or {start, end} <= image

    assert left & midpoint
    assert midpoint & right
    assert not any(
        has_bounding_chain(a, b, left & midpoint) and has_bounding_chain(b, c, midpoint & right)
        for a, b, c in product(left, midpoint, right)
    )
    assert testing.check_chain_map(mapping, cells, "intersection") == 2


def test_the_relative_homology_of_a_saddle_has_nothing_in_degree_zero():
    mapping, center = make_quadrupling_map()
    pair = steps.index_pair(mapping, center)
    assert steps.homology(mapping.landmarks, pair.neighbourhood, pair.exit).betti == [0, 1]
    # The quotient is a circle, whose unreduced homology has a class in degree 0.
    assert steps.homology(make_ring_landmarks()).betti[:2] == [1, 1]


def test_an_exit_set_with_empty_images_is_refused():
    mapping = steps.multivalued_map(make_line_landmarks(-1, 1), [[], [0, 1, 2], []])
    with pytest.raises(rigorous.NotProved, match="has no image"):
        steps.index_pair(mapping, 1)
    with pytest.raises(testing.Violation, match="has no image"):
        testing.check_index_pair(mapping, [1], [0, 2])


def test_an_index_that_is_not_nilpotent_does_not_give_a_fixed_point():
    turn = steps.multivalued_map(
        make_ring_landmarks(), [[(k + 3) % 12, (k + 4) % 12] for k in range(12)]
    )
    index = steps.index_map(steps.index_pair(turn, range(12)))
    assert index.nontrivial
    assert not any(cell in image for cell, image in enumerate(turn.images))
    assert [index.lefschetz(power) for power in range(1, 13)] == [0] * 12


def test_a_delaunay_complex_can_differ_from_every_witness_complex():
    landmarks = make_finite_landmarks([[0, 0], [4, 0], [2, 4], [2, 1]], 100)
    points = np.random.default_rng(0).uniform(-20, 24, (20_000, 2))
    witness = steps.witness_complex(landmarks, points, epsilon=Fraction(1, 2))
    delaunay = steps.alpha_complex(landmarks)
    assert np.array_equal(witness.simplices(1), delaunay.simplices(1))
    assert [len(each.simplices(2)) for each in (delaunay, witness)] == [3, 4]


def test_the_alpha_bound_does_not_give_each_landmark_a_witness():
    landmarks, points = make_finite_landmarks([0, 1, 2], 0.7), [0, 0.5]
    assert not {"alpha-bound", "clique"} & list_failing_hypotheses(landmarks, points, epsilon=0.1)
    assert steps.witness_complex(landmarks, points, epsilon=0.1).vertices.tolist() == [0, 1]


def test_the_stated_rule_for_landmarks_keeps_far_more_than_216(orbit):
    assert len(find_lattice_points_within(orbit, 0.05)) == pytest.approx(340, abs=15)
    assert len(find_lattice_points_within(orbit, 0.05 / np.sqrt(3))) == pytest.approx(225, abs=15)


def test_the_time_of_the_nearest_return_depends_on_rounding(orbit):
    other = simulate_henon(lambda x, y: (1 - 1.4 * x * x + y, 0.3 * x))
    assert np.allclose(orbit[:30], other[:30])
    times = [np.linalg.norm(np.diff(each, axis=0), axis=1).argmin() for each in (orbit, other)]
    assert times[0] != times[1]
    assert np.allclose(orbit[times[0]], other[times[1]], atol=0.005)
