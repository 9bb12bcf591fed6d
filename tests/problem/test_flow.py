import math
import re
from fractions import Fraction

import numpy as np
import pytest
import sympy

import rigorous
from rigorous import InputError, Problem
from rigorous.diagnostics.text import get_assurance
from rigorous.numerics.formula.floats import FloatMap
from rigorous.numerics.formula.program import RATIONAL_PI
from rigorous.numerics.systems.encoding import encode_flow
from rigorous.numerics.systems.flow import FlowSystem

LORENZ = {
    "variables": ["x", "y", "z"],
    "flow": ["s*(y - x)", "x*(r - z) - y", "x*y - b*z"],
    "parameters": {"s": 10, "r": 28, "b": "8/3"},
    "section": {"normal": [0, 0, 1], "offset": 27, "direction": -1},
    "domain": [[-10, 10], [-9, 9]],
}
PENDULUM = {
    "variables": ["x", "v"],
    "flow": ["v", "cos(t) - v/10 - sin(x)"],
    "time": "t",
    "step": "2*pi",
    "domain": [["-pi", "pi"], [-3, 3]],
    "periodic": ["x"],
}
ROTOR = {
    "variables": ["v", "a"],
    "flow": ["2 - v - sin(a)", "v"],
    "section": {"normal": [0, 1]},
    "domain": [1, 3],
    "periodic": ["a"],
}


def parse_system(base, **changes) -> FlowSystem:
    return Problem(system=base | changes).system


def evaluate_outputs(system, *point):
    return FloatMap(system.flow.program, system.parameters).evaluate_map(
        list(map(np.float64, point))
    )


def test_section_drops_one_variable():
    system = parse_system(LORENZ)
    assert system.variables == ("x", "y")
    assert evaluate_outputs(system, 1, 2, 3) == [10, 23, -6, 27, 0]
    assert encode_flow(system) == {
        "kind": "flow",
        "variables": ["x", "y", "z"],
        "flow": LORENZ["flow"],
        "parameters": {"s": "10", "r": "28", "b": "8/3"},
        "domain": [["-10", "10"], ["-9", "9"]],
        "periodic": [],
        "section": {"normal": ["0", "0", "1"], "offset": "27", "direction": -1},
    }


def test_section_defaults_and_dropped_axis_match_data_sections():
    system = parse_system(LORENZ, section={"normal": [0.5, -2, 2]})
    assert system.variables == ("x", "z")
    section = {"normal": ["0.5", "-2", "2"], "offset": "0", "direction": 1}
    assert encode_flow(system)["section"] == section


def test_a_step_keeps_angles_in_proof_units_and_the_field_in_radians():
    system = parse_system(PENDULUM)
    assert (system.angles, system.domain[0]) == ((0,), (-RATIONAL_PI, RATIONAL_PI))
    assert evaluate_outputs(system, 1, 0, 2) == pytest.approx(
        [0, math.cos(2) - math.sin(1), math.tau, 0]
    )
    assert encode_flow(system) == {
        "kind": "flow",
        "variables": ["x", "v"],
        "flow": PENDULUM["flow"],
        "parameters": {},
        "domain": [["-pi", "pi"], ["-3", "3"]],
        "periodic": ["x"],
        "step": "2*pi",
        "time": "t",
    }


def test_offset_may_use_a_range_and_keeps_its_definitions():
    system = parse_system(
        LORENZ,
        parameters={"s": 10, "r": [27, 31], "b": "8/3"},
        definitions={"level": "r − 1", "unused": "2*r"},
        section={"normal": [0, 0, 1], "offset": "level"},
    )
    assert encode_flow(system)["definitions"] == [["level", "r - 1"]]
    assert evaluate_outputs(system, 0, 0, 0)[3] == 28


def test_a_step_may_have_a_range_unless_the_field_uses_the_time():
    changes = {"parameters": {"w": [0.01, 2]}, "step": "2*pi/w"}
    assert parse_system(PENDULUM, flow=["v", "-sin(x)"], **changes).flow.step == "2*pi/w"
    with pytest.raises(InputError, match="must be exact"):
        parse_system(PENDULUM, flow=["v", "cos(w*t)"], **changes)


@pytest.mark.parametrize(
    ("forcing", "step", "stored"),
    [
        ("cos(w*t)", "2*pi/w", "2*pi/w"),
        ("cos(t) + sin(t/2)", "4π", "4*pi"),
        ("cos(t)", 2 * np.pi, "2*pi"),
        ("cos(w*t)", 2 * np.pi / 1.2, "5/3*pi"),
        ("sin(2*pi*t)", 1, "1"),
        ("abs(mod(t, 0.5) - 0.25)", 1.5, "1.5"),
        ("0", 2 * np.pi, "6.283185307179586"),
    ],
)
def test_periods_of_the_forcing(forcing, step, stored):
    assert (
        parse_system(PENDULUM, flow=["v", forcing], parameters={"w": 1.2}, step=step).flow.step
        == stored
    )


def test_an_angle_may_end_at_the_float_of_two_pi():
    assert (
        encode_flow(parse_system(PENDULUM, domain=[[0, 2 * np.pi], [0, 1]]))["domain"][0][1]
        == "2*pi"
    )


def test_dropped_variable_may_be_periodic():
    system = parse_system(ROTOR, section={"normal": [0, -2], "offset": 3})
    assert system.periodic == ()
    encoded = encode_flow(system)
    assert encoded["periodic"] == ["a"]
    section = {"normal": ["0", "1"], "offset": "-1.5", "direction": -1, "period": "2*pi"}
    assert encoded["section"] == section
    section = {"normal": [0, Fraction(2, 3)], "offset": "1 + pi", "period": 1}
    system = parse_system(ROTOR, flow=["sin(2*pi*a)", "v"], section=section)
    assert evaluate_outputs(system, 0, 0)[2:] == pytest.approx([1.5 * (1 + math.pi), 1])


def evaluate_pendulum(state, t):
    return [state[1], np.cos(t) - state[1] / 10 - np.sin(state[0])]


@pytest.mark.parametrize(
    "flow",
    [
        evaluate_pendulum,
        lambda t, y: evaluate_pendulum(y, t),
        lambda time, y, unused=3: evaluate_pendulum(y, time),
        lambda y, t=0: evaluate_pendulum(y, t),
        lambda y, unused=3, *, t=0: evaluate_pendulum(y, t),
        sympy.Matrix(sympy.sympify(PENDULUM["flow"])),
    ],
)
def test_fields_from_python(flow):
    assert evaluate_outputs(parse_system(PENDULUM, flow=flow), 1, 2, 3) == pytest.approx(
        evaluate_outputs(parse_system(PENDULUM), 1, 2, 3)
    )


@pytest.mark.parametrize("flow", [lambda u: -u, lambda t, u: -u, lambda u, t=-1: t * u])
def test_functions_that_do_not_use_the_time(flow):
    assert evaluate_outputs(parse_system(LORENZ, flow=flow, parameters={}), 1, 2, 3)[:3] == [
        -1,
        -2,
        -3,
    ]


def make_section(**keys):
    return {"section": {"normal": [0, 0, 1]} | keys}


@pytest.mark.parametrize(
    ("base", "changes", "message"),
    [
        (LORENZ, {"map": ["x", "y", "z"]}, "both map and flow"),
        (LORENZ, {"map": ["x", "y", "z"], "flow": None}, "section belongs to a differential"),
        (LORENZ, {"flow": None}, "needs the key 'map', or 'flow'"),
        (LORENZ, {"ode": []}, "go under 'flow'"),
        (LORENZ, {"step": 1}, "both section and step"),
        (LORENZ, {"time": "t"}, "give its period as the step"),
        (LORENZ, {"variables": ["x"]}, "from 2 to 64"),
        (LORENZ, {"variables": [f"x{index}" for index in range(65)]}, "from 2 to 64"),
        (LORENZ, {"flow": ["x", "y"]}, "flow must have 3 entries"),
        (LORENZ, {"flow": ["x' = y", "y", "z"]}, "write 'y' for"),
        (LORENZ, {"flow": ["cos(t)", "y", "z"]}, 'add time = "t"'),
        (LORENZ, {"flow": ["q", "y", "z"]}, "unknown name 'q'"),
        (LORENZ, {"flow": lambda t, u: t * u}, 'add time = "t"'),
        (LORENZ, {"flow": lambda t, u: t * u, "parameters": {"t": 1}}, 'add time = "t_"'),
        (LORENZ, {"flow": lambda x, y, z: [x, y, z]}, "takes (x, y, z)"),
        (LORENZ, {"flow": lambda a, c: a * c}, "with the time named t"),
        (LORENZ, {"flow": lambda u: [math.sin(u[0])] * 3}, "[system] flow: the function converts"),
        (PENDULUM, {"flow": lambda s, t: s * t, "time": "s"}, "takes (s, t)"),
        (LORENZ, {"section": "z = 27"}, "must be a table"),
        (LORENZ, make_section(normal=[0, 0, 0]), "normal must not be zero"),
        (LORENZ, make_section(normal=[0, 1]), "normal must have 3 entries"),
        (LORENZ, make_section(direction=0), "direction must be 1"),
        (LORENZ, make_section(offset="r - x"), "depends on x"),
        (LORENZ, make_section(offset="log(-r)"), "may be undefined"),
        (LORENZ, make_section(period=1), "only if z is listed"),
        (LORENZ, {"domain": [[0, 1]] * 3}, "Drop the side of z"),
        (LORENZ, {"periodic": ["x"]}, "the period 20 is added to x"),
        (PENDULUM, {"step": 0}, "must be positive"),
        (PENDULUM, {"step": "-2*pi"}, "must be positive"),
        (PENDULUM, {"step": "w", "parameters": {"w": [-1, 1]}}, "must be positive"),
        (PENDULUM, {"step": "d", "definitions": {"d": "2*t"}}, "depends on t"),
        (PENDULUM, {"step": "pi"}, "the step pi is added to t"),
        (PENDULUM, {"step": 6.2832}, "written exactly"),
        (PENDULUM, {"flow": ["v", "t"]}, "formula for v', 't', is not provably"),
        (PENDULUM, {"flow": ["x", "v"]}, "the period 2*pi is added to x"),
        (PENDULUM, {"time": 10}, "the name of the time"),
        (PENDULUM, {"time": "x"}, "'x' twice"),
        (ROTOR, {"section": {"normal": [2, 1]}}, "zero for the periodic variable a"),
        (ROTOR, {"section": {"normal": [1, 2]}}, "zero for the periodic variable a"),
        (ROTOR, {"section": {"normal": [0, 1], "period": 1}}, "the period 1 is added to a"),
        (ROTOR, {"section": {"normal": [0, 1], "period": "sqrt(2)"}}, "must be exact"),
        (ROTOR, {"section": {"normal": [0, 1], "period": "-2*pi"}}, "must be positive"),
    ],
)
def test_errors_name_the_cause(base, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_system(base, **changes)


@pytest.mark.parametrize(
    "method", [{"enclosure": "witness"}, {"epsilon": 0.1}, {"landmarks": "maxmin"}]
)
def test_a_flow_has_no_witness_enclosure(method):
    with pytest.raises(InputError, match="not a flow"):
        Problem(system=LORENZ, method=method)


def test_a_point_of_the_goal_lies_on_the_section():
    with pytest.raises(InputError, match="near must have 2 entries"):
        Problem(system=LORENZ, goal={"kind": "periodic-orbit", "near": [1]})
    with pytest.raises(InputError, match=r"must be true or false, not 3$"):
        Problem(system=LORENZ, goal={"kind": "periodic-orbit", "unique": 3})


def test_a_flow_allows_at_most_300_digits():
    assert (
        Problem(system=LORENZ, goal={"kind": "periodic-orbit", "digits": 300}).goal.precision.digits
        == 300
    )
    with pytest.raises(InputError, match="at most 300 for a flow"):
        Problem(system=LORENZ, goal={"kind": "periodic-orbit", "digits": 301})


@pytest.mark.parametrize("tool", [rigorous.audit, rigorous.sweep, rigorous.suggest])
def test_tools_for_maps_and_data_reject_a_flow(tool):
    with pytest.raises(InputError, match=r"not a (flow|problem)"):
        tool(Problem(system=LORENZ))


def test_flow_repr_and_assurance():
    assert "(x, y, z)' = (s*(y - x)," in repr(Problem(system=LORENZ))
    assert "step 2*pi" in repr(Problem(system=PENDULUM))
    assert get_assurance(parse_system(LORENZ)) == ("proved", [])
