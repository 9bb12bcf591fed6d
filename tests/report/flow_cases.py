"""Small theorems about flows, each proved once. Most have solutions in closed form."""

from dataclasses import replace
from functools import cache

import rigorous
from rigorous.report.loading import load_result

# The unit circle attracts, with period 2π.
CIRCLE = ["x - y - x*(x^2 + y^2)", "x + y - y*(x^2 + y^2)"]
UNIQUE = {"kind": "periodic-orbit", "period": 1, "unique": True}
SQUARE = [[-1, 1], [-1, 1]]


def make_section(*normal, offset=0, **more):
    return {"normal": list(normal), "offset": offset, "direction": 1, **more}


def make_problem(goal, variables, flow, domain, **more):
    system = {"variables": variables.split(), "flow": flow, "domain": domain, **more}
    return {"system": system, "goal": goal}


PROBLEMS = {
    "circle": make_problem(UNIQUE, "x y", CIRCLE, [[0.5, 1.5]], section=make_section(0, 1)),
    "oblique": make_problem(
        UNIQUE,
        "x y z",
        [*CIRCLE, "x*y - z"],
        [[0.5, 1.5], [-1, 1]],
        section=make_section("-1/3", 1, "0.25", offset="0.1"),
    ),
    "four": make_problem(
        UNIQUE,
        "x y z w",
        [*CIRCLE, "x - z", "-w"],
        [[0.5, 1.5], *SQUARE],
        section=make_section(0, 1, 0, 0),
    ),
    # Two closed orbits, at v = 1 and v = 2, with the periods 2π/(k + v).
    "rotor": make_problem(
        {"kind": "periodic-orbits", "max_period": 1},
        "θ v",
        ["k + v", "(v - 1)*(v - 2)/4"],
        [[0.5, 2.5]],
        parameters={"k": ["0.999", "1.001"]},
        periodic=["θ"],
        section=make_section(1, 0, period="2*pi"),
    ),
    # The solution is x = (cos t + sin t)/2, y = sin(t)/2.
    "forced": make_problem(UNIQUE, "x y", ["cos(t) - x", "x - y"], SQUARE, step="2*pi", time="t"),
    "at rest": make_problem(UNIQUE, "x y", ["y", "1/3 - x - y"], SQUARE, step=1),
    "unused time": make_problem(UNIQUE, "x y", ["y", "-x - y"], SQUARE, step=1, time="t"),
    "index": make_problem(
        {"kind": "conley-index", "near": [0, 0]}, "x y", ["x", "-y"], SQUARE, step=1
    ),
    "morse": make_problem(
        {"kind": "morse-graph"}, "x y", CIRCLE, [[0.7, 1.5]], section=make_section(0, 1)
    ),
}


@cache
def prove_case(name):
    return rigorous.prove(PROBLEMS[name], workers=1)


def load_flow_case(name):
    proof = prove_case(name)
    return load_result(proof._checked, bytes(proof))


def replace_claims(name, *claims):
    """Return the case `name` with unverified `claims`, for testing their rendering."""
    known = load_flow_case(name)
    return replace(known, verdict=replace(known.verdict, claims=list(claims)))
