"""Homology is computed on a collapsed complex, and chains must follow the collapse."""

from itertools import pairwise, product

from rigorous.checker.cells.homology import Homology
from rigorous.checker.cells.lattice import Lattice, pack_vector
from rigorous.checker.cells.nerve import compute_boundary

PLANE = Lattice({"origin": ["0", "0"], "basis": [["1", "0"], ["0", "1"]]}, [None, None])


def make_square_loop(size):
    side = range(-size, size)
    points = [(u, -size) for u in side] + [(size, u) for u in side]
    points += [(-x, -y) for x, y in points]
    return [tuple(sorted(map(pack_vector, edge))) for edge in pairwise([*points, points[0]])]


def test_loops_around_one_hole_are_homologous():
    ring = [pack_vector(i) for i in product(range(-4, 5), repeat=2) if i != (0, 0)]
    homology = Homology(PLANE, ring, ())
    assert homology.betti == [1, 1, 0]
    assert len(homology.cells) < len(ring) / 2
    triangle = compute_boundary([tuple(map(pack_vector, [(3, 3), (3, 4), (4, 4)]))])
    chains = [make_square_loop(1), make_square_loop(3), make_square_loop(4), triangle]
    assert set(homology.compute_normal_forms(1, chains)) == {0b0111}


def test_a_chain_that_collapses_into_the_exit_set_is_zero():
    core = [pack_vector((0, k)) for k in (1, 2, 3)]
    homology = Homology(PLANE, core, [pack_vector((0, 0))])
    assert homology.betti == [0, 0, 0]
    assert homology.compute_normal_forms(0, [[(core[2],)]]) == []
