"""For each hypothesis, an example that satisfies the others and violates the conclusion."""

import numpy as np
import pytest

import rigorous
from rigorous import steps, testing
from tests.properties.examples import (
    list_failing_hypotheses,
    make_finite_landmarks,
    make_line_landmarks,
    make_quadrupling_map,
    make_ring_landmarks,
)

TRIANGLE = [[0, 0], [1, 0], [0.5, 0.875]]


def test_cells_of_radius_zero_have_no_interior_and_are_refused():
    with pytest.raises(rigorous.InputError, match="alpha must be positive"):
        make_finite_landmarks([0, 1], 0)


def test_the_nerve_needs_convex_cells():
    circle = make_ring_landmarks()
    halves = [0, 1, 2, 3, 4, 5, 6], [6, 7, 8, 9, 10, 11, 0]
    assert [steps.homology(circle, half).betti for half in halves] == [[1, 0, 0]] * 2
    assert steps.homology(circle, [0, 6]).betti == [2, 0, 0]
    # The halves meet, so their nerve is one edge.
    assert steps.homology(circle).betti == [1, 1, 0]


def test_the_alpha_complex_needs_dense_witnesses():
    landmarks, points = make_finite_landmarks([0, 1], 0.625), np.arange(-0.625, 1.7, 0.25)
    assert testing.check_alpha_in_witness(landmarks, points, epsilon=0.25) == 1
    assert "density" in list_failing_hypotheses(landmarks, points, points, epsilon=0.24)
    with pytest.raises(testing.Violation, match=r"\[0, 1\] is in the alpha complex"):
        testing.check_alpha_in_witness(landmarks, points, epsilon=0.24)


@pytest.mark.parametrize(
    ("positions", "alpha", "points", "epsilon", "violated", "detail"),
    [
        ([0, 1], 0.4, [0.5], 0.01, "alpha-bound", "> α = 0.4 < β"),
        ([[-1, 0], [1, 0], [0, -0.9], [0, 0.9]], 2, [[0, 0]], 0.2, "alpha-bound", "≤ α = 2 > β"),
        (TRIANGLE, 0.55, [[0.5, 0], [0.25, 0.4375], [0.75, 0.4375]], 0.01, "clique", "no common"),
    ],
)
def test_the_witness_complex_needs_both_bounds_and_a_clique_complex(
    positions, alpha, points, epsilon, violated, detail
):
    landmarks = make_finite_landmarks(positions, alpha)
    verdicts = steps.hypotheses(landmarks, points, points, epsilon=epsilon)
    assert [name for name in ("alpha-bound", "clique") if not verdicts[name].holds] == [violated]
    assert detail in verdicts[violated].detail
    with pytest.raises(testing.Violation, match="is in the witness complex"):
        testing.check_witness_in_alpha(landmarks, points, epsilon=epsilon)


GRID = np.arange(-6, 6.01, 1 / 8) + 1 / 16
PROBES = np.linspace(-0.499, 0.499, 999)
REQUIRED_HYPOTHESES = {"density", "tolerance", "consistency", "interior"}


def find_enclosure_faults(function, points=GRID, images=None, landmarks=None, **changes):
    """Return the hypotheses that fail on the samples, and whether cell 0's image is wrong."""
    landmarks = landmarks or make_line_landmarks(-30, 30)
    images = function(points) if images is None else images
    constants = {"epsilon": 0.6, "delta": 0.07, "lipschitz": 4.001} | changes
    violated = (
        list_failing_hypotheses(landmarks, points, images, cells=landmarks.locate(0), **constants)
        & REQUIRED_HYPOTHESES
    )
    mapping = steps.witness_map(landmarks, points, images, epsilon=constants["epsilon"])
    try:
        testing.check_outer_approximation(mapping, PROBES, function(PROBES))
    except testing.Violation:
        return violated, True
    return violated, False


def apply_affine_map(points):
    return 4 * points + 0.6


def test_the_witness_map_encloses_under_all_its_hypotheses():
    assert find_enclosure_faults(apply_affine_map) == (set(), False)


def test_the_witness_map_needs_density():
    assert find_enclosure_faults(apply_affine_map, GRID[np.abs(GRID - 0.6) > 0.4]) == (
        {"density"},
        True,
    )


def test_the_witness_map_needs_a_large_enough_tolerance():
    assert find_enclosure_faults(apply_affine_map, epsilon=0.1) == ({"tolerance"}, True)


def test_the_witness_map_needs_the_lipschitz_bound_which_samples_cannot_show():
    def apply_spiked_map(points):
        return apply_affine_map(points) + 9 * np.exp(-((points / 0.005) ** 2))

    assert find_enclosure_faults(apply_spiked_map, images=apply_affine_map(GRID)) == (set(), True)


def test_the_witness_map_needs_the_noise_bound_which_samples_cannot_show():
    shifted = apply_affine_map(GRID) - 1.5
    assert find_enclosure_faults(apply_affine_map, images=shifted) == (set(), True)
    assert find_enclosure_faults(apply_affine_map, images=shifted, noise=1.5, epsilon=3.6) == (
        set(),
        False,
    )


def test_the_witness_map_needs_images_inside_the_cells():
    assert find_enclosure_faults(
        apply_affine_map, landmarks=make_finite_landmarks([-1, 0, 1], 0.7)
    ) == ({"interior"}, True)


def test_a_selector_needs_acyclic_images_to_exist():
    disconnected = steps.multivalued_map(make_line_landmarks(0, 3), [[0], [3], [3], [3]])
    for rule in ("intersection", "union"):
        with pytest.raises(testing.Violation, match="no chain selector"):
            testing.check_chain_map(disconnected, rule=rule)


def test_the_index_needs_acyclic_images_to_be_unique():
    circle, cells = make_ring_landmarks(), np.arange(12)

    def index(images):
        return steps.index_map(steps.index_pair(steps.multivalued_map(circle, images), cells))

    assert index([[k, (k + 1) % 12] for k in cells]).betti == [1, 1, 0]
    assert index([[0]] * 12).betti == [1, 0, 0]
    with pytest.raises(rigorous.NotProved, match="acyclicity fails"):
        index([cells] * 12)


def test_a_pair_needs_its_whole_exit_set():
    mapping, center = make_quadrupling_map()
    assert steps.index_map(steps.index_pair(mapping, center)).betti == [0, 1]
    assert steps.homology(mapping.landmarks, [center]).betti == [1, 0]
    with pytest.raises(testing.Violation, match="not in the pair"):
        testing.check_index_pair(mapping, [center], [])


def test_a_pair_needs_an_exit_set_that_does_not_return():
    mapping = steps.multivalued_map(make_line_landmarks(-1, 1), [[1], [1], [1]])
    assert steps.index_map(steps.index_pair(mapping, 1)).betti == [1, 0]
    assert steps.homology(mapping.landmarks, [1], [0, 2]).betti == [0, 1]
    with pytest.raises(testing.Violation, match="maps back in"):
        testing.check_index_pair(mapping, [1], [0, 2])


def test_a_set_that_was_not_grown_need_not_isolate():
    flip = steps.multivalued_map(make_line_landmarks(-1, 1), [[1, 2], [0, 1, 2], [0, 1]])
    with pytest.raises(testing.Violation, match="returns"):
        testing.check_isolation(flip, [1])


def test_the_linear_part_does_not_give_the_index_of_a_point_that_is_not_hyperbolic():
    def problem(formula):
        system = {"variables": ["x"], "map": [formula], "domain": [[-1, 1]]}
        return {"system": system, "goal": {"kind": "conley-index", "region": [[-0.5, 0.5]]}}

    assert testing.check_index(problem("x - x^3"), betti=[1, 0]) == 1
    with pytest.raises(testing.Violation, match=r"\[0, 1\], not \[1, 0\]"):
        testing.check_index(problem("x + x^3"), betti=[1, 0])
