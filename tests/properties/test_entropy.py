import math

import pytest

from rigorous import testing
from tests.properties.support import check_property, scale_example_count
from tests.systems import make_interval_map

FEW_CELLS = {"max_cells": 1500}


def test_no_bound_by_the_index_exceeds_a_known_entropy():
    def check_example(known):
        return testing.check_entropy_bound(known.system, known.entropy, FEW_CELLS)

    check_property(
        check_example, testing.maps_with_known_entropy(), examples=6, min_nontrivial_fraction=0.1
    )


def test_no_bound_by_coverings_exceeds_a_known_entropy():
    def check_example(known):
        return testing.check_entropy_bound(known.system, known.entropy, {"evidence": "coverings"})

    maps = testing.maps_with_known_entropy()
    if scale_example_count(100) <= 100:
        # A map of the torus takes half a minute, so those are left to the long profile.
        maps = maps.filter(lambda known: len(known.system["variables"]) == 1)
    check_property(check_example, maps, examples=3, min_nontrivial_fraction=0.1)


def test_a_bound_above_the_stated_entropy_is_a_violation():
    with pytest.raises(testing.Violation, match="exceeds"):
        testing.check_entropy_bound(make_interval_map("1.8*x % 1", 0, 1), math.log(1.2), FEW_CELLS)


def test_no_bound_by_shadowing_exceeds_a_known_entropy():
    def check_example(known):
        return testing.check_chaos(known.system, known.entropy)

    check_property(
        check_example, testing.maps_with_known_entropy(), examples=6, min_nontrivial_fraction=0.1
    )


def test_chaos_in_a_map_stated_to_have_no_entropy_is_a_violation():
    with pytest.raises(testing.Violation, match="exceeds"):
        testing.check_chaos(make_interval_map("4*x*(1 - x)", 0, 1), 0)
