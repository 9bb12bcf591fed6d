from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from rigorous.conley.geometry.landmarks import (
    FiniteLandmarks,
    find_clique_counterexample,
    select_maxmin_landmarks,
)
from rigorous.conley.topology.acyclicity import list_simplices
from rigorous.conley.topology.homology import compute_betti_numbers, compute_clique_betti
from rigorous.conley.witness_complex import (
    build_witness_graph,
    compute_farthest_squared,
    compute_witness_relation,
)
from rigorous.core.errors import InputError
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import RaggedArray
from tests.conley.test_witness_complex import find_witnessed_cells

PERTURBATION = Fraction(1, 10**40)


def make_landmarks(rows, alpha_squared) -> FiniteLandmarks:
    return FiniteLandmarks(ExactPoints(np.array(rows)), Fraction(alpha_squared))


def get_simplices(space):
    by_degree = list_simplices(space, np.arange(len(space)))
    return {tuple(sorted(row)) for rows in by_degree for row in rows.tolist()}


def compute_betti(space):
    return compute_betti_numbers(space, np.arange(len(space)))


def pad_with_zeros(numbers, length):
    return [*numbers, *[0] * length][:length]


def test_alpha_is_a_radius_and_the_balls_are_closed():
    assert (0, 1) in get_simplices(make_landmarks([[0], [4]], 4))
    assert (0, 1) not in get_simplices(make_landmarks([[0], [4]], 4 - PERTURBATION))


def test_duplicate_landmarks_are_reported():
    with pytest.raises(InputError, match="landmarks 1 and 3 are the same point"):
        make_landmarks([[1, 2], [0, 0], [1, 2]], 1)


@pytest.mark.parametrize(
    ("rows", "alpha_squared", "message"),
    [
        (np.zeros((0, 2)), 1, "no landmarks"),
        (np.eye(4), 1, "1 to 3 dimensions"),
        ([[0.0], [np.nan]], 1, "finite"),
        ([[0], [1]], 0, "positive"),
    ],
)
def test_invalid_landmarks_are_rejected(rows, alpha_squared, message):
    with pytest.raises(InputError, match=message):
        make_landmarks(rows, alpha_squared)


def test_a_single_landmark_is_a_point():
    space = make_landmarks([[3, 4]], 1)
    assert compute_betti(space) == [1, 0, 0]
    origin = ExactPoints(np.zeros((2, 2)))
    assert compute_witness_relation(space, origin, Fraction(1)).to_lists() == [[0], [0]]
    assert compute_farthest_squared(space, origin) == (25, 0)


@pytest.mark.parametrize("direction", [(1,), (1, 2), (1, 2, 3)])
def test_collinear_landmarks_form_a_path(direction):
    space = make_landmarks(np.outer(range(30), direction), 10**12)
    assert {s for s in get_simplices(space) if len(s) > 1} == {(k, k + 1) for k in range(29)}


def test_cocircular_landmarks_meet_in_one_simplex():
    square = list(product((0, 2), repeat=2))
    assert compute_betti(make_landmarks(square, 1 - PERTURBATION)) == [4, 0, 0]
    assert compute_betti(make_landmarks(square, 2 - PERTURBATION)) == [1, 1, 0]
    assert len(get_simplices(make_landmarks(square, 2))) == 2**4 - 1


def test_cospherical_landmarks_meet_in_one_simplex():
    cube = list(product((0, 2), repeat=3))
    assert compute_betti(make_landmarks(cube, 2 - PERTURBATION)) == [1, 5, 0, 0]
    assert compute_betti(make_landmarks(cube, 3 - PERTURBATION)) == [1, 0, 1, 0]
    assert len(get_simplices(make_landmarks(cube, 3))) == 2**8 - 1


def test_a_cocircularity_perturbation_below_double_precision_is_detected():
    side = 10**30
    rows = np.array([[0, 0], [side, 0], [0, side], [side, side + 1]], dtype=object)
    actual = get_simplices(FiniteLandmarks(ExactPoints(rows, side), Fraction(1)))
    assert (1, 2) in actual
    assert (0, 3) not in actual


def test_a_triangle_with_a_point_inside_is_not_a_clique_complex():
    space = make_landmarks([[0, 0], [10, 0], [5, 9], [5, 3]], 1000)
    assert find_clique_counterexample(space, np.arange(4)) == [0, 1, 2]
    assert find_clique_counterexample(space, np.array([0, 1, 3])) is None


@pytest.mark.parametrize(("n", "count"), [(1, 40), (2, 150), (3, 70)])
@pytest.mark.parametrize("alpha", [0.01, 0.07, 0.2, 30])
def test_the_alpha_complex_agrees_with_gudhi(n, count, alpha):
    gudhi = pytest.importorskip("gudhi")
    rows = np.random.default_rng(n).random((count, n))
    space = make_landmarks(rows, alpha**2)
    tree = gudhi.AlphaComplex(points=rows, precision="exact").create_simplex_tree(alpha**2)
    assert get_simplices(space) == {tuple(simplex) for simplex, _ in tree.get_simplices()}
    tree.compute_persistence(homology_coeff_field=2, persistence_dim_max=True)
    assert compute_betti(space) == pad_with_zeros(tree.betti_numbers(), n + 1)
    assert float(space.beta_squared) == pytest.approx(pdist(rows).min() ** 2)


@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize("alpha_squared", [0.25, 0.5, 0.75, 1, 1.25, 2])
def test_homology_of_degenerate_landmarks_agrees_with_gudhi(n, alpha_squared):
    gudhi = pytest.importorskip("gudhi")
    grid = np.array(list(product(range(9 if n == 2 else 4), repeat=n)))
    rows = grid[np.random.default_rng(1).random(len(grid)) < 0.7]
    tree = gudhi.AlphaComplex(points=rows, precision="exact").create_simplex_tree(alpha_squared)
    tree.compute_persistence(homology_coeff_field=2, persistence_dim_max=True)
    space = make_landmarks(rows, alpha_squared)
    assert compute_betti(space) == pad_with_zeros(tree.betti_numbers(), n + 1)
    assert get_simplices(space) >= {tuple(simplex) for simplex, _ in tree.get_simplices()}


@pytest.mark.parametrize("density", [0.05, 0.2, 0.5])
def test_homology_of_a_clique_complex_agrees_with_gudhi(density):
    gudhi = pytest.importorskip("gudhi")
    random, tree = np.random.default_rng(2), gudhi.SimplexTree()
    rows = [set() for _ in range(30)]
    for u, v in combinations(range(30), 2):
        tree.insert([u])
        tree.insert([v])
        if random.random() < density:
            tree.insert([u, v])
            rows[u].add(v)
            rows[v].add(u)
    tree.expansion(4)
    tree.compute_persistence(homology_coeff_field=2, persistence_dim_max=True)
    assert compute_clique_betti(RaggedArray.from_rows(rows), 3) == pad_with_zeros(
        tree.betti_numbers(), 4
    )


def test_a_clique_above_the_dimension_fills_its_faces():
    assert compute_clique_betti(
        build_witness_graph(RaggedArray.from_rows([range(40), [50]]))[1], 2
    ) == [2, 0, 0]


@pytest.mark.parametrize("epsilon", [0, 1, Fraction(5, 2), 100])
@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_relation_agrees_with_brute_force_among_many_ties(n, epsilon):
    random = np.random.default_rng(n)
    rows = random.permutation(np.unique(2 * random.integers(0, 6, (20, n)), axis=0))
    space = FiniteLandmarks(ExactPoints(rows, 10), Fraction(1))
    points = ExactPoints(random.integers(-2, 13, (40, n)), 10)
    cells, tolerance = list(range(len(rows))), Fraction(epsilon) / 10
    expected = [
        find_witnessed_cells(space, cells, points.get_point(row), tolerance) for row in range(40)
    ]
    assert compute_witness_relation(space, points, tolerance).to_lists() == expected


def test_the_bounding_box_contains_the_balls_with_a_rounding_margin():
    ((low, high),) = make_landmarks([[0], [4]], 4).get_bounding_box(np.arange(2))
    assert 2 + Fraction(2, 2**32) < -low == high - 4 < Fraction("2.000001")


def test_maxmin_matches_greedy_farthest_point_sampling():
    rows = np.random.default_rng(3).random((400, 2))
    expected = [0]
    while (distances := cdist(rows, rows[expected]).min(axis=1)).max() > 0.1:
        expected.append(distances.argmax())
    assert np.array_equal(
        select_maxmin_landmarks(ExactPoints(rows), Fraction(1, 10)).values, rows[expected]
    )
