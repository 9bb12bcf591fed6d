"""Differential equations with neither a section nor a step, and the key `start`."""

import math
import re

import pytest

from rigorous import InputError, Problem
from rigorous.certificate.systems import encode_ode
from rigorous.checker.systems.flow_map import FlowSystem
from rigorous.problem.system import read_system

DECAY = {"variables": ["x"], "flow": ["-a*x"], "parameters": {"a": 2, "b": 3, "unused": 4}}
ROTATION = {"variables": ["x", "y"], "flow": ["y", "-x"]}
MAP = {"variables": ["x", "y"], "map": ["y", "x"], "domain": [[0, 1]] * 2}
SECTION = {"section": {"normal": [1, 0]}}


def test_flow_without_section_or_step_is_an_ode():
    system = Problem(system=DECAY).system
    assert (system.kind, system.domain, system.start) == ("ode", None, None)
    assert system.is_autonomous
    assert FlowSystem(encode_ode(system)).describe_setting(with_domain=True) == [
        "Consider the differential equation x' = -a*x, with a = 2."
    ]


def test_time_dependent_field_needs_no_period():
    system = read_system({"variables": ["x"], "flow": ["t - x"], "time": "t"})
    assert not system.is_autonomous
    assert FlowSystem(encode_ode(system)).describe_setting(with_domain=False)[1:] == [
        "The time is t."
    ]


def test_angle_is_stated_in_radians():
    sides = [[0, "2*pi"], [-1, 1]]
    system = read_system(ROTATION | {"flow": ["y", "-sin(x)"], "periodic": "x", "domain": sides})
    assert system.angles == (0,)
    assert FlowSystem(encode_ode(system)).describe_setting(with_domain=True)[1:] == [
        "The variable x wraps round [0, 2*pi].",
        "The domain is [0, 2*pi] x [-1, 1].",
    ]


def test_start_retains_its_formulas_and_their_parameters():
    system = read_system(DECAY | {"start": ["sqrt(b)"]})
    assert system.start.formulas == ("sqrt(b)",)
    assert system.start.estimate == pytest.approx([math.sqrt(3)])
    assert list(system.parameters) == ["a", "b"]


@pytest.mark.parametrize("table", [MAP, ROTATION | SECTION | {"domain": [[1, 2]]}])
def test_start_has_a_coordinate_for_every_variable(table):
    assert read_system(table | {"start": [0.1, "1/3"]}).start.formulas == ("0.1", "1/3")


@pytest.mark.parametrize(
    ("keys", "expected_domain"),
    [
        ({"step": 1, "domain": [[0, 1]] * 2}, ((0, 1), (0, 1))),
        (SECTION | {"domain": [[0, 1]] * 2}, ((0, 1), (0, 1))),
        (SECTION | {"domain": [[0, 1]]}, None),
    ],
)
def test_goal_without_a_map_omits_the_section_or_step(keys, expected_domain):
    system = read_system(ROTATION | keys, ["ode"])
    assert (system.kind, system.domain) == ("ode", expected_domain)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": [1]}, "start must have 2 entries"),
        ({"start": [1, "x"]}, "start"),
        ({"start": [1, "1e400"]}, "start"),
        ({"domain": [[0, 1]] * 3}, "domain must have 2 entries"),
        ({"variables": [f"x{index}" for index in range(65)]}, "from 1 to 64"),
    ],
)
def test_errors_name_the_cause(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_system(ROTATION | changes)
