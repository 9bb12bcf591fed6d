import mpmath as mp
import pytest

from rigorous import testing
from tests.properties.support import check_property


def test_enclosures_contain_closed_form_solutions():
    def check_example(known):
        return testing.check_trajectory(known, duration=1.5, digits=25)

    check_property(check_example, testing.solvable_flows(), examples=3)


def test_enclosures_contain_mpmath_solutions_of_random_fields():
    check_property(testing.check_trajectory, testing.random_flows(2), examples=3)


def test_another_solution_is_a_violation():
    def compute_solution(start, time):
        return [start["x"] * mp.exp(time) + 1e-11]

    system = {"variables": ["x"], "flow": ["x"]}
    with pytest.raises(testing.Violation, match="outside"):
        testing.check_trajectory(testing.KnownFlow(system, [1], solution=compute_solution))
