import pytest

from rigorous import InputError, testing
from tests.properties.support import check_property
from tests.systems import make_interval_map

TENT = make_interval_map("1 - abs(1 - 2*x)", 0, 1)


def test_counts_agree_with_maps_whose_orbits_are_known():
    def check_example(known):
        assert testing.check_orbit_counts(known.system, known.counts[:3], known.stability) == 3
        return 1

    check_property(check_example, testing.maps_with_known_orbits(), examples=5)


def test_another_count_or_stability_is_a_violation():
    with pytest.raises(testing.Violation, match="period 1 has 3 orbits, but 2 are counted"):
        testing.check_orbit_counts(TENT, [3])
    with pytest.raises(testing.Violation, match="classified as source"):
        testing.check_orbit_counts(TENT, [2], "sink")
    with pytest.raises(InputError):
        testing.check_orbit_counts(TENT, [])
