"""Matching cycles to the orbit of a proof, during the uniqueness search in a claim's boxes."""

from types import SimpleNamespace

import numpy as np

from rigorous.core.errors import NotProved
from rigorous.goals.orbits.krawczyk_proof import _SingleKnownOrbit


def make_two_cycle() -> _SingleKnownOrbit:
    """The points are 1/4 and 3/4, each in a box of radius 1/256."""
    maps = SimpleNamespace(domain=((0, 1),), periods=(None,))
    proof = {"bits": 8, "orbit": {"points": [[64], [192]], "radii": [[1], [1]]}}
    return _SingleKnownOrbit(maps, SimpleNamespace(proof=proof))


def test_an_off_center_cycle_inside_the_boxes_matches():
    orbit_index, start, error_bounds = make_two_cycle().identify_cycle(
        np.array([[0.75001], [0.24999]])
    )
    assert (orbit_index, start) == (0, 1)
    assert (error_bounds > 1 / 256).all()


def test_a_cycle_with_a_point_outside_the_boxes_does_not_match():
    assert isinstance(make_two_cycle().identify_cycle(np.array([[0.25], [0.76]])), NotProved)
