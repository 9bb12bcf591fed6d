"""The theorems on α-cells, their nerve and the witness complex."""

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial import KDTree

from rigorous import steps, testing
from rigorous.testing.primitives import random_generators, sample_in_balls
from tests.properties.support import check_property


@pytest.mark.parametrize("cells", [testing.landmark_sets(), testing.lattice_patches(max_size=8)])
def test_alpha_cells_form_a_grid(cells):
    def check_example(landmarks, rng):
        points = landmarks.points
        midpoints = (rng.choice(points, 8) + rng.choice(points, 8)) / 2
        axes = rng.choice(np.eye(landmarks.dimension), 4)
        on_spheres = rng.choice(points, 4) + landmarks.alpha * axes
        probes = np.vstack(
            [midpoints, on_spheres, sample_in_balls(rng, points, landmarks.alpha, 4)]
        )
        return testing.check_grid(landmarks, probes) > 4 and len(landmarks) > 2

    check_property(
        check_example, cells, random_generators, examples=25, min_nontrivial_fraction=0.3
    )


def test_dense_witnesses_give_every_simplex_of_the_alpha_complex():
    def check_example(sample):
        landmarks = sample.landmarks
        edges = testing.check_alpha_in_witness(landmarks, sample.points, epsilon=sample.epsilon)
        witness = steps.witness_complex(landmarks, sample.points, epsilon=sample.epsilon)
        return edges and len(witness.simplices(1)) < len(landmarks) * (len(landmarks) - 1) / 2

    check_property(check_example, testing.dense_samples(), examples=80, min_nontrivial_fraction=0.4)


def test_dense_samples_are_dense():
    def check_example(sample):
        points = sample.points
        verdicts = steps.hypotheses(sample.landmarks, points, points, epsilon=sample.epsilon)
        assert verdicts["density"].status != "fails"
        return verdicts["density"].holds

    small = testing.landmark_sets(max_size=4) | testing.lattice_patches(max_size=4)
    check_property(
        check_example, testing.dense_samples(small), examples=15, min_nontrivial_fraction=0.9
    )


def test_the_alpha_bound_keeps_the_witness_complex_inside_the_alpha_complex():
    def check_example(sample):
        landmarks, points = sample.landmarks, sample.points
        verdicts = steps.hypotheses(landmarks, points, points, epsilon=sample.epsilon)
        assert verdicts["alpha-bound"].holds
        assert verdicts["clique"].holds
        return testing.check_witness_in_alpha(landmarks, points, epsilon=sample.epsilon)

    check_property(check_example, testing.bounded_samples(), examples=50)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_nerve_has_the_homology_of_the_union(dimension):
    check_property(
        testing.check_nerve,
        testing.landmark_sets(dimension),
        examples=60,
        min_nontrivial_fraction=0.4,
    )


def compute_raster_betti(points, alpha):
    """Return the component and hole counts of a rasterized union of discs."""
    pixel = alpha / 40
    sides = zip(points.min(axis=0) - 2 * alpha, points.max(axis=0) + 2 * alpha, strict=True)
    grid = np.stack(np.meshgrid(*(np.arange(low, high, pixel) for low, high in sides)), axis=-1)
    distances = KDTree(points).query(grid)[0]
    gaps = ndimage.label(distances > alpha, np.ones((3, 3)))[0]
    # Isolated pixels in the cusp between two discs are rasterization artifacts.
    holes = len(np.unique(gaps[distances > alpha + pixel])) - 1
    return [ndimage.label(distances <= alpha)[1], holes, 0]


def test_nerve_homology_matches_the_rasterized_union():
    gudhi = pytest.importorskip("gudhi")

    def check_example(example):
        tree = gudhi.AlphaComplex(points=example.points).create_simplex_tree()
        radii = np.sqrt([value for _, value in tree.get_filtration()])
        alphas = example.beta * np.linspace(0.55, 1.5, 60)
        clear = [alpha for alpha in alphas if np.abs(radii / alpha - 1).min() > 0.06]
        if not clear or np.ptp(example.points, axis=0).max() > 12 * clear[0]:
            return False
        betti = steps.homology(steps.landmarks(example.points, kind="given", alpha=clear[0])).betti
        assert betti == compute_raster_betti(example.points, clear[0])
        return betti != [1, 0, 0]

    check_property(
        check_example, testing.landmark_sets(2), examples=20, min_nontrivial_fraction=0.2
    )


def compute_gudhi_betti(simplices, top):
    tree = pytest.importorskip("gudhi").SimplexTree()
    for simplex in simplices:
        tree.insert(simplex)
    tree.compute_persistence(homology_coeff_field=2, persistence_dim_max=True)
    return [*tree.betti_numbers(), *[0] * (top + 1)][: top + 1]


def list_simplices(complex_):
    top = complex_.landmarks.dimension + 1
    return [simplex for k in range(top + 1) for simplex in complex_.simplices(k).tolist()]


def test_the_homology_of_a_complex_agrees_with_gudhi():
    def check_example(complex_):
        assert complex_.betti == compute_gudhi_betti(
            list_simplices(complex_), complex_.landmarks.dimension
        )
        return any(complex_.betti[1:])

    check_property(
        check_example,
        testing.complexes(2) | testing.complexes(3),
        examples=80,
        min_nontrivial_fraction=0.15,
    )


def test_relative_homology_agrees_with_gudhi_on_a_cone():
    def check_example(landmarks, rng):
        count, n = len(landmarks), landmarks.dimension
        outer = rng.random(count) < 0.5
        simplices = list_simplices(steps.alpha_complex(landmarks))
        cone = [[count], *([*s, count] for s in simplices if outer[s].all())]
        expected = compute_gudhi_betti(simplices + cone, n)
        expected[0] -= 1
        actual = steps.homology(landmarks, ~outer, outer)
        assert actual.betti == expected
        assert list(map(len, actual.generators)) == expected
        return any(expected[1:])

    patches = st.sampled_from([2, 3, 4]).flatmap(testing.lattice_patches)
    check_property(
        check_example,
        testing.landmark_sets() | patches,
        random_generators,
        examples=80,
        min_nontrivial_fraction=0.15,
    )
