"""Where a flow's map is undefined, the error message gives a location and the cause."""

import re

import pytest

from rigorous import NotProved
from tests.flows import HOPF, PI, UPWARD, encloses_tightly, long, make_flow, make_hopf_field
from tests.systems import prove_goal

LOCATION_PATTERN = re.compile(r"(?:near|such as|equilibrium at) \(([-+\d.e, ]+)\)")
METHOD = {"time_limit": 120}
"""Long enough that the error names the cause instead of the time limit."""


def add_hopf_term(term):
    first, second = make_hopf_field()
    return HOPF | {"flow": [f"{first} + {term}", second]}


FAILURES = {
    "no return": (make_flow("x y", ["-x", "1"], [[-1, 1]], section=UPWARD), "does not return"),
    "blow-up": (make_flow("x y", ["1 + x^2", "-y"], [[0, 1], [-1, 1]], step=2), "blows up"),
    "stiffness": (make_flow("x y", ["1e7*(cos(y) - x)", "-y"], [[0, 2], [-1, 1]], step=1), "stiff"),
    "equilibrium": (make_flow("x y", ["-x", "1 - y"], [[-1, 1]], section=UPWARD), "an equilibrium"),
    "kink": (add_hopf_term("abs(x)/10"), r"kink or jump of abs\(x\)"),
    "pole": (make_flow("x y", ["-1/x", "-y"], [[0.5, 1], [-1, 1]], step=1), "1/x is undefined"),
    "root": (
        make_flow("x y", ["-1", "sqrt(x) - y"], [[0.2, 0.8], [-1, 1]], step=1),
        r"sqrt\(x\) is undefined",
    ),
}
GOALS = ["periodic-orbit", "entropy", "morse-graph"]


def get_failure(system, goal, **options):
    """Return the NotProved message, and the last point in it."""
    with pytest.raises(NotProved) as caught:
        prove_goal(system, goal, METHOD, **options)
    message = str(caught.value)
    locations = LOCATION_PATTERN.findall(message)
    assert locations, message
    return message, [float(x) for x in locations[-1].split(",")]


def generate_cases():
    """Yield (failure, goal) pairs. The default profile tests each failure with one goal."""
    for row, name in enumerate(FAILURES):
        for column, goal in enumerate(GOALS):
            # An orbit may cross a kink, although an atlas may not.
            if (name, goal) != ("kink", "periodic-orbit"):
                yield pytest.param(name, goal, marks=() if row % len(GOALS) == column else long)


@pytest.mark.parametrize(("name", "goal"), list(generate_cases()))
def test_failure_throughout_the_domain_is_reported(name, goal):
    system, cause = FAILURES[name]
    message, location = get_failure(system, goal)
    assert re.search(cause, message), message
    for x, (low, high) in zip(location, system["domain"], strict=True):
        assert low - 0.1 <= x <= high + 0.1, message


FOCUS = make_flow("x y", ["-x/10 - y", "x - y/10"], [[-1, 1]], section=UPWARD)


@pytest.mark.parametrize("goal", ["periodic-orbit", pytest.param("morse-graph", marks=long)])
def test_an_equilibrium_in_the_section_is_no_periodic_orbit(goal):
    message, [x] = get_failure(FOCUS, goal)
    assert "equilibrium" in message
    assert abs(x) < 0.05


def test_a_tangency_inside_the_domain_stops_a_morse_graph():
    """The orbits are circles, and that of radius 1 touches the section at x = 0."""
    system = make_flow("x y", ["-y", "x"], [[-0.5, 0.5]], section=UPWARD | {"offset": 1})
    message, [x] = get_failure(system, "morse-graph")
    assert "graze the section" in message
    assert abs(x) < 0.2


@pytest.mark.parametrize("goal", [pytest.param(goal, marks=long) for goal in GOALS])
def test_a_cycle_that_only_touches_the_section(goal):
    """Orbits cross y = 1 at most once on their way in to the unit circle."""
    system = HOPF | {"section": UPWARD | {"offset": 1}, "domain": [[0.1, 0.5]]}
    message, _ = get_failure(system, goal)
    assert re.search("does not return|graze the section", message), message


@pytest.mark.parametrize(
    "term", ["max(x - 1.01, 0)", pytest.param("where(y > 2, 1, 0) + floor(x/4 + 0.5)", marks=long)]
)
def test_kink_off_the_orbit_does_not_prevent_a_proof(term):
    [claim] = prove_goal(add_hopf_term(term), "periodic-orbit", near=[0.9]).claims
    assert encloses_tightly(claim["time"], 2 * PI, 1e-9)


@long
def test_kink_just_outside_the_region_does_not_prevent_a_proof():
    system = add_hopf_term("max(x - 1.01, 0)")
    [claim] = prove_goal(system, "conley-index", METHOD, region=[[0.99, 1.002]]).claims
    assert claim["betti"] == [1, 0]


@pytest.mark.parametrize(
    "forcing", ["sign(sin(t))", "abs(sin(t + pi))", "max(0, sin(t))", "mod(t, 1)"]
)
def test_forcing_that_switches_at_time_zero_is_refused_with_advice(forcing):
    system = {"variables": ["x", "v"], "time": "t", "flow": ["v", f"{forcing} - x - v"]}
    with pytest.raises(NotProved, match=r"a kink or a jump at t = 0.*shift the phase"):
        prove_goal(system, "periodic-orbit")


def test_forcing_that_switches_later_is_proved():
    system = make_flow("x y", ["sign(cos(t)) - x", "-y"], [[-1, 1]] * 2, time="t", step="2*pi")
    proof = prove_goal(system, "periodic-orbit", near=[0.6, 0], unique=True)
    # The fixed point has x = 1 - 1/cosh(pi/2).
    assert "fixed point in [0.6014631" in str(proof)
