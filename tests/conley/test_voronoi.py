import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.spatial import Voronoi

from rigorous.certificate.cells import encode_geometry
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.conley.topology.homology import compute_betti_numbers
from rigorous.core.errors import InputError

ZERO, ONE = Fraction(0), Fraction(1)


def make_lattice(n, alpha_squared=None) -> VoronoiLattice:
    return VoronoiLattice.build_regular(ONE, (None,) * n, (ZERO,) * n, alpha_squared)


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_the_default_alpha_covers_and_meets_the_papers_bound_where_it_can(n):
    space = make_lattice(n)
    assert math.sqrt(space.beta_squared) == pytest.approx(1, abs=1e-3)
    assert float(space.covering_radius_squared) == pytest.approx((n + 2) / 12, abs=1e-3)
    expected = space.beta_squared / 2 if n < 4 else space.covering_radius_squared
    assert space.alpha_squared == expected


@pytest.mark.parametrize("n", [2, 3])
def test_a_cell_and_its_neighbors_agree_with_qhull(n):
    space = make_lattice(n)
    cells = space.pack_coordinates(np.array(list(product(range(-2, 3), repeat=n))))
    diagram, center = Voronoi(space.get_centers(cells)), len(cells) // 2
    vertices = diagram.vertices[diagram.regions[diagram.point_region[center]]]
    extent = np.array(space.get_cell_box(int(cells[center])), dtype=float)
    assert np.allclose(extent.T, [vertices.min(axis=0), vertices.max(axis=0)])
    neighbors = [cells[a + b - center] for a, b in diagram.ridge_points if center in (a, b)]
    assert set(space.get_neighbor_landmarks(int(cells[center]))) == set(
        map(space.get_landmark, neighbors)
    )


def test_alpha_may_equal_the_covering_radius_but_not_be_less():
    minimum = make_lattice(2).covering_radius_squared
    assert encode_geometry(make_lattice(2, minimum))["kind"] == "voronoi-lattice"
    with pytest.raises(InputError, match="covering radius"):
        make_lattice(2, minimum - Fraction(1, 10**30))


def test_a_square_lattice_is_rejected():
    with pytest.raises(InputError, match="not obtuse"):
        VoronoiLattice((ZERO, ZERO), ((ONE, ZERO), (ZERO, ONE)), (None, None))


@pytest.mark.parametrize(("n", "betti"), [(1, [1, 1]), (2, [1, 2, 1]), (3, [1, 3, 3, 1])])
def test_the_cells_of_a_torus_have_its_homology(n, betti):
    space = VoronoiLattice.build_regular(Fraction(1, 8), (ONE,) * n, (ZERO,) * n)
    assert compute_betti_numbers(space, space.cover_box(((ZERO, ONE),) * n)) == betti
