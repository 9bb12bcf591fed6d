from fractions import Fraction

import pytest

from rigorous import testing
from tests.properties.support import check_property

DECAY = {"variables": ["x"], "flow": ["-x"], "domain": [[-1, 1]]}


def test_claims_agree_with_flows_whose_equilibria_are_known():
    def check_example(known):
        assert testing.check_equilibria(known.system, known.equilibria) == 1
        return 1

    check_property(check_example, testing.flows_with_known_equilibria(), examples=8)


@pytest.mark.parametrize(
    ("equilibria", "message"),
    [({}, "1 are counted"), ({(Fraction(1),): 0}, "contains 0"), ({(0,): 1}, "unstable dimension")],
)
def test_another_count_point_or_dimension_is_a_violation(equilibria, message):
    with pytest.raises(testing.Violation, match=message):
        testing.check_equilibria(DECAY, equilibria)
