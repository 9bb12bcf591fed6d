from fractions import Fraction
from itertools import combinations, product

import mpmath
import numpy as np
import pytest

from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.conley.witness_complex import (
    build_witness_graph,
    build_witness_map,
    compute_farthest_squared,
    compute_witness_relation,
)
from rigorous.core.errors import InputError
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import RaggedArray, merge_unique

ONE = Fraction(1)


def make_lattice(periods, spacing=Fraction(1, 5)) -> VoronoiLattice:
    return VoronoiLattice.build_regular(spacing, periods, (Fraction(1, 70),) * len(periods))


def find_witnessed_cells(space: AlphaCells, cells, point, epsilon):
    """Return the `cells` that `point` witnesses within `epsilon`, by brute force in 80 digits."""
    with mpmath.workdps(80):
        squares = [space.compute_squared_distance(point, cell) for cell in cells]
        distances = [mpmath.sqrt(mpmath.mpf(s.numerator) / s.denominator) for s in squares]
        limit = min(distances) + mpmath.mpf(epsilon.numerator) / epsilon.denominator + 1e-60
        return [cell for cell, d in zip(cells, distances, strict=True) if d <= limit]


@pytest.mark.parametrize("epsilon", [Fraction(0), Fraction(1, 50), Fraction(1, 2)])
@pytest.mark.parametrize(
    "periods", [(None,), (ONE,), (None, None), (ONE, None), (ONE, ONE), (None,) * 3, (None,) * 4]
)
def test_the_relation_on_a_lattice_agrees_with_brute_force(periods, epsilon):
    n = len(periods)
    space = make_lattice(periods, Fraction(1, 5) if n < 3 else Fraction(2))
    points = ExactPoints(np.random.default_rng(n).integers(-140, 140, (24 // n, n)), 70)
    relation = compute_witness_relation(space, points, epsilon)
    offsets = np.array(list(product(range(-5, 6) if n < 3 else range(-2, 3), repeat=n)))
    for row, nearest in enumerate(space.locate_points(points.to_floats())):
        cells = merge_unique(space.translate_cells(np.array([nearest]), offsets).ravel()).tolist()
        assert relation[row].tolist() == find_witnessed_cells(
            space, cells, points.get_point(row), epsilon
        )


def test_ties_are_decided_exactly_below_double_precision():
    space = VoronoiLattice((Fraction(0),), ((ONE,),), (None,))
    tie = 45 * 10**38
    points = ExactPoints(np.array([[tie - 1], [tie], [tie + 1]], dtype=object), 10**40)
    assert compute_witness_relation(space, points, Fraction(1, 10)).sizes.tolist() == [1, 2, 2]
    assert compute_farthest_squared(space, points) == (Fraction(tie + 1, 10**40) ** 2, 2)


def test_a_voronoi_vertex_witnesses_all_its_landmarks_at_zero_tolerance():
    space = make_lattice((None, None))
    vertex = [o + c for o, c in zip(space.origin, space.cell_vertices[0], strict=True)]
    denominator = vertex[0].denominator * vertex[1].denominator
    points = ExactPoints(
        np.array([[int(c * denominator) for c in vertex]], dtype=object), denominator
    )
    assert compute_witness_relation(space, points, Fraction(0)).sizes.tolist() == [3]


def test_a_large_tolerance_lists_each_cell_of_a_torus_once():
    space = make_lattice((ONE, ONE))
    relation = compute_witness_relation(space, ExactPoints(np.array([[0.3, 0.9]])), Fraction(1000))
    assert relation[0].tolist() == space.cover_box(((Fraction(0), ONE),) * 2).tolist()


def test_no_points_give_an_empty_relation():
    relation = compute_witness_relation(
        make_lattice((None, None)), ExactPoints(np.zeros((0, 2))), ONE
    )
    assert len(relation) == 0
    assert len(build_witness_graph(relation)[1]) == 0


def test_an_out_of_range_tolerance_or_scale_is_rejected():
    space = make_lattice((None, None))
    with pytest.raises(InputError, match="too many cells"):
        compute_witness_relation(space, ExactPoints(np.zeros((1, 2))), Fraction(10**6))
    with pytest.raises(InputError, match="rescale"):
        compute_witness_relation(space, ExactPoints(np.full((1, 2), 1e200)), ONE)


def test_edges_and_images_follow_their_definitions():
    random = np.random.default_rng(0)
    rows = [set(random.integers(0, 60, random.integers(1, 4)) << 40) for _ in range(50)]
    relation = RaggedArray.from_rows(rows)
    edges = sorted({pair for row in rows for pair in combinations(sorted(row), 2)})
    vertices, graph = build_witness_graph(relation)
    ends = zip(vertices[graph.row_indices], vertices[graph.values], strict=True)
    assert [(a, b) for a, b in ends if a < b] == edges
    first = np.arange(0, 48, 2)
    expected = {}
    for t in first:
        for cell in rows[t]:
            expected.setdefault(cell, set()).update(rows[t + 1])
    cells, images = build_witness_map(relation, first, first + 1)
    assert cells.tolist() == sorted(expected)
    assert images.to_lists() == [sorted(expected[cell]) for cell in sorted(expected)]
