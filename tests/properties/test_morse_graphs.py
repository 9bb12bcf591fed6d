"""The theorem on Morse graphs, on maps whose graph is known."""

from dataclasses import replace

import pytest

from rigorous import testing
from tests.properties.support import check_property

COARSE = {"spacing": 0.05}


def test_a_morse_graph_has_the_known_sets_indices_and_connections():
    def check_example(known):
        return testing.check_morse_graph(known, COARSE) == len(known.unstable)

    # In three dimensions the index of a source takes several seconds.
    maps = testing.maps_with_known_morse_graph(1) | testing.maps_with_known_morse_graph(2)
    check_property(check_example, maps, examples=8, min_nontrivial_fraction=0.8)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"unstable": {(0,): 1, (1,): 0, (2,): 0}}, "in no Morse set"),
        ({"unstable": {(0,): 0, (1,): 0}}, "has the index"),
        ({"connections": [((1,), (0,))]}, "do not allow"),
    ],
)
def test_wrong_morse_graph_is_detected(wrong, message):
    system = {"variables": ["x"], "map": ["x + sin(pi*x)/5"], "domain": [[0, 1]], "periodic": []}
    known = testing.KnownMorseGraph(system, {(0,): 1, (1,): 0}, [((0,), (1,))])
    with pytest.raises(testing.Violation, match=message):
        testing.check_morse_graph(replace(known, **wrong), COARSE)
