"""Claimed multipliers against those that are known by construction."""

import pytest

from rigorous import testing
from tests.properties.support import check_property

HALVING = {"variables": ["x"], "map": ["x/2"], "domain": [[-1, 1]]}


def test_known_multipliers_are_enclosed():
    def check_example(known):
        assert testing.check_multipliers(known.system, known.multipliers) == len(known.multipliers)
        return 1

    check_property(check_example, testing.maps_with_known_multipliers(), examples=15)


def test_wrong_multiplier_is_a_violation():
    with pytest.raises(testing.Violation, match="claimed in"):
        testing.check_multipliers(HALVING, [0.25])
