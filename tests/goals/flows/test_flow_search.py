"""The search for a periodic orbit of a flow: what it finds, and what it says when it cannot."""

import pytest

from rigorous import InputError, NotProved, Problem
from rigorous.goals.orbits.krawczyk_job import KrawczykJob
from rigorous.goals.orbits.policies import Precision
from rigorous.goals.orbits.search import prove_periodic_orbit
from rigorous.runtime.budget import Budget
from rigorous.runtime.executor import SERIAL
from rigorous.search.strategies.flow import FlowStrategy
from tests.flows import HOPF, PI, UPWARD, encloses_tightly, make_flow, make_hopf_field
from tests.systems import prove_goal


def make_radial_flow(growth, domain, **options):
    """Return the flow r' = r·growth, θ' = 1, where `growth` is a formula in s = r²."""
    definitions = {"s": "x^2 + y^2", "g": growth}
    field = ["g*x - y", "x + g*y"]
    return make_flow("x y", field, domain, section=UPWARD, definitions=definitions, **options)


def prove_radius(system, **options):
    [claim] = prove_goal(system, "periodic-orbit", **options).claims
    assert encloses_tightly(claim["time"], 2 * PI, 1e-6)
    return float(claim["boxes"][0][0][0])


TWO_SINKS = make_radial_flow("(1 - s)*(4 - s)*(9 - s)/100", [[0.5, 3.5]])


def test_a_repelling_cycle_is_found():
    """The multiplier is exp(4π), and solutions outside the cycle blow up before they return."""
    assert prove_radius(make_radial_flow("s - 1", [[0.5, 1.5]])) == pytest.approx(1)


@pytest.mark.parametrize(("start", "radius"), [([0, 1.6], 1), ([-2.4, 0], 3)])
def test_start_selects_the_attractor(start, radius):
    assert prove_radius(TWO_SINKS | {"start": start}) == pytest.approx(radius)


def test_near_selects_a_repelling_cycle_between_two_sinks():
    assert prove_radius(TWO_SINKS, near=[2.3]) == pytest.approx(2)


def test_further_orbits_are_guessed_after_a_failure(monkeypatch):
    prove_family = KrawczykJob.prove_family

    def prove_only_the_repelling_cycle(job, executor):
        if abs(job.orbit[0, 0] - 2) > 0.1:
            raise NotProved("rejected by the test")
        return prove_family(job, executor)

    monkeypatch.setattr(KrawczykJob, "prove_family", prove_only_the_repelling_cycle)
    problem = Problem(system=TWO_SINKS)
    strategy = FlowStrategy(problem.system, problem.method, Budget.from_limits(), {})
    [part] = prove_periodic_orbit(strategy, 1, None, Precision(unique=True), SERIAL)
    assert part.claims[0][0].stability == "source"


def test_a_saddle_is_found_in_a_domain_that_other_orbits_leave():
    section = {"normal": [0, 0, 1], "direction": -1}
    michelson = make_flow(
        "x y z", ["y", "z", "1 - y - x^2/2"], [[-1, 1], [0.3, 2]], section=section
    )
    [claim] = prove_goal(michelson, "periodic-orbit").claims
    assert float(claim["time"][0]) == pytest.approx(6.6499336629, abs=1e-9)


def test_excess_stiffness_is_refused_with_a_step_count():
    field = [*make_hopf_field(), "4e6*(x - z)"]
    system = make_flow("x y z", field, [[0.5, 1.5]] * 2, section={"normal": [0, 1, 0]})
    with pytest.raises(NotProved, match=r"too stiff.* about 6,300,000 validated steps"):
        prove_goal(system, "periodic-orbit")


def test_sliding_is_refused_by_name():
    field = ["v", "-x - sign(v - 1)/2 + v/10"]
    system = make_flow("x v", field, [[0.9, 1.1]], section={"normal": [1, 0]})
    with pytest.raises(NotProved, match=r"slides along the switching surface of sign\(v - 1\)"):
        prove_goal(system, "periodic-orbit")


def test_a_cycle_that_touches_a_kink_is_refused_as_grazing():
    first, second = make_hopf_field()
    with pytest.raises(NotProved, match="graz"):
        prove_goal(
            HOPF | {"flow": [f"{first} + max(y - 1, 0)", second]}, "periodic-orbit", unique=True
        )


def test_a_cycle_outside_the_domain_is_located():
    with pytest.raises(NotProved, match=r"outside it, through \(1\)"):
        prove_goal(HOPF | {"domain": [[1.2, 1.5]]}, "periodic-orbit")


def test_near_is_not_advised_if_it_is_given():
    system = {"variables": ["x"], "map": ["x + 1"], "domain": [[0, 1]]}
    with pytest.raises(NotProved, match=r"move goal\.near closer"):
        prove_goal(system, "periodic-orbit", near=[0.5])


def test_a_parameter_range_in_many_variables_is_refused():
    names = "a b c d e"
    field = [f"-k*{name}" for name in names.split()]
    system = make_flow(names, field, [[-1, 1]] * 5, step=1, parameters={"k": [1, 2]})
    with pytest.raises(InputError, match=r"a range of k needs .* at most 4 dimensions"):
        prove_goal(system, "periodic-orbit")
