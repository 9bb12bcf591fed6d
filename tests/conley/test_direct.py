from fractions import Fraction

import numpy as np
import pytest

from rigorous import Problem
from rigorous.conley.enclosure.direct import DirectEnclosure
from rigorous.conley.geometry.lattice import Lattice, build_regular_basis
from rigorous.core.ragged import merge_unique, to_int_array
from rigorous.numerics.systems.base import KnownMap
from tests.systems import make_henon, make_interval_map


def make_enclosure(tables, spacing) -> tuple[KnownMap, DirectEnclosure]:
    system = Problem(system=tables).system
    n = system.dimension
    basis = build_regular_basis((Fraction(spacing),) * n, system.periods)
    lattice = Lattice((Fraction(0),) * n, basis, system.periods)
    return system, DirectEnclosure(system, lattice)


def get_image_coordinates(enclosure: DirectEnclosure, position):
    lattice = enclosure.space
    cells = enclosure.compute_images(lattice.pack_coordinates(np.array([[position]]))).values
    return lattice.get_coordinates(cells).ravel().tolist()


def test_an_image_that_ends_on_a_boundary_lists_both_sides():
    assert get_image_coordinates(make_enclosure(make_interval_map("3*x"), "1")[1], 0) == [
        -2,
        -1,
        0,
        1,
        2,
    ]


def test_a_cell_with_a_pole_has_no_image_and_reports_the_cause():
    _, enclosure = make_enclosure(make_interval_map("tan(x)", 0, 3), "0.1")
    assert get_image_coordinates(enclosure, 16) == []
    assert "tan(x) may have a singularity (a pole)" in enclosure.explain_missing_image(
        int(enclosure.space.pack_coordinates(np.array([16])))
    )


def test_a_bounded_function_does_not_hide_a_singularity():
    assert get_image_coordinates(make_enclosure(make_interval_map("atan(1/x)"), "0.1")[1], 0) == []


TORUS = {
    "variables": ["x", "y"],
    "map": ["2*x + y + sin(2*pi*y)/9", "x + y"],
    "domain": [[0, 1], [0, 1]],
    "periodic": ["x", "y"],
}
MAP_3D = {
    "variables": ["x", "y", "z"],
    "map": ["y*z + 1", "abs(x) - z", "tanh(x + y)"],
    "domain": [[-1, 1]] * 3,
}


@pytest.mark.parametrize("tables", [make_henon(), TORUS, MAP_3D])
def test_images_contain_true_images_in_any_evaluation_order(tables):
    system, enclosure = make_enclosure(tables, "0.013")
    lattice, random = enclosure.space, np.random.default_rng(1)
    points = random.uniform(*np.array(system.domain, dtype=float).T, (3000, system.dimension))
    cells = lattice.locate_points(points)
    targets = lattice.locate_points(system.make_float_evaluator()(points))
    sources = merge_unique(cells)
    images = dict(zip(sources.tolist(), enclosure.compute_images(sources).to_lists(), strict=True))
    assert all(t in images[c] for c, t in zip(cells.tolist(), targets.tolist(), strict=True))
    assert np.mean([len(image) for image in images.values()]) < 4**system.dimension
    uncached = make_enclosure(tables, "0.013")[1]
    for cell in sources[::-300].tolist():
        assert uncached.compute_images(to_int_array([cell])).to_lists() == [images[cell]]
