from contextlib import suppress

import pytest

from rigorous import NotProved, Problem
from rigorous.search.completion.conservation import ConservedQuantityError, detect_conservation
from rigorous.search.completion.requirements import MapRequirements

ISOLATED = MapRequirements(needs_isolated_orbits=True)


def make_system(flow, domain, offset=0, **keys):
    """Return the map of `flow` in x, y, u, v on the section where x rises through `offset`."""
    section = {"normal": [1] + [0] * len(domain), "offset": offset}
    table = {"variables": list("xyuv")[: len(flow)], "flow": flow, "section": section}
    return Problem(system=table | {"domain": domain} | keys).system


def fail_search(system):
    with detect_conservation(system, ISOLATED):
        raise NotProved("no orbit")


def make_henon_heiles(extra_force):
    flow = ["u", "v", f"-x - 2*x*y + {extra_force}", "-y - x^2 + y^2"]
    return make_system(flow, [[-0.1, 0.1], [0.2, 0.4], [-0.1, 0.1]])


def make_rotating_kepler_problem():
    flow = ["u", "v", "2*v + x - x/r^3", "-2*u + y - y/r^3"]
    domain = [[0.5, 0.51], [0.9, 0.91], [0, 0.01]]
    return make_system(flow, domain, definitions={"r": "sqrt(x^2 + y^2)"})


@pytest.mark.parametrize(
    ("build_system", "evidence"),
    [
        (lambda: make_henon_heiles("0"), "symplectic"),
        (make_rotating_kepler_problem, "symplectic"),
        (lambda: make_system(["x*(1 - y)", "y*(x - 1)"], [[0.2, 0.6]], 1), "logarithmic"),
        (lambda: make_system(["y*u", "-2*x*u", "x*y"], [[1, 2], [1, 2]]), "quadratic"),
    ],
)
def test_a_first_integral_is_reported_before_the_search(build_system, evidence):
    with pytest.raises(ConservedQuantityError, match=f"{evidence}.*hamiltonian.*energy"):
        detect_conservation(build_system(), ISOLATED).__enter__()


def test_a_first_integral_follows_the_failure_if_no_orbit_returns():
    system = make_system(["y - x^3", "x^3 - u", "u - y"], [[1, 2], [1, 2]])
    with (
        pytest.raises(ConservedQuantityError, match=r"^no return\. Also, .*linear.*hamiltonian"),
        detect_conservation(system, ISOLATED),
    ):
        raise NotProved("no return")


def test_a_family_of_closed_orbits_explains_a_failure():
    system = make_system(["y", "-x*abs(x)"], [[1, 2]], "1/2")
    with pytest.raises(ConservedQuantityError, match="continuum"):
        fail_search(system)


@pytest.mark.parametrize(
    "build_system",
    [
        lambda: make_henon_heiles("-1e-6*u"),
        lambda: make_system(["y", "-x + 1e-6*(1 - x^2)*y"], [[1, 3]]),
        lambda: make_system(["y", "-x - y*exp(-1e4*(x - 1)^2)"], [[1.5, 2]]),
        lambda: make_system(["y", "-x - y*max(x - 1, 0)"], [[1.5, 2]]),
        lambda: make_system(["y", "u", "1 - y - x^2/2"], [[1, 2], [-1, 1]]),
    ],
    ids=["weak damping", "weak cycle", "localized damping", "piecewise", "volume-preserving"],
)
def test_a_flow_without_a_first_integral_keeps_its_own_failure(build_system):
    with pytest.raises(NotProved, match=r"^no orbit$"):
        fail_search(build_system())


def test_the_search_runs_if_a_cycle_may_lie_in_the_critical_set_of_the_integral():
    system = make_system(["y", "(1 - x^2)*y - x", "v", "-2*u"], [[2, 3], [-1, 1], [-1, 1]])
    has_run = False
    with suppress(NotProved), detect_conservation(system, ISOLATED):
        has_run = True
    assert has_run
