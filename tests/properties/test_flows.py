from dataclasses import replace

import mpmath
import pytest
from hypothesis import strategies as st

from rigorous import InputError, testing
from rigorous.testing import flow_properties
from tests.flows import SADDLE, long, make_flow
from tests.properties.support import check_property
from tests.systems import make_henon

ACCURACIES = st.sampled_from([{}, {"digits": 9}, {"tolerance": 3e-4}, {"digits": 13}])
KNOWN_SADDLE = testing.KnownFlow(
    SADDLE,
    [0.5, 0.5],
    solution=lambda start, t: [start["x"] * mpmath.exp(t), start["y"] * mpmath.exp(-t)],
)


def check_example(known, accuracy):
    has_a_range = any(isinstance(value, list) for value in known.system["parameters"].values())
    probes = 1 if known.field else 4
    return testing.check_flow_models(known, probes=probes, **({} if has_a_range else accuracy))


@pytest.mark.parametrize("variables", [2, pytest.param(None, marks=long)])
def test_models_enclose_mpmath_solutions(variables):
    check_property(
        check_example,
        testing.random_flows(variables),
        ACCURACIES,
        examples=4,
        min_nontrivial_fraction=0.75,
    )


@pytest.mark.parametrize("variables", [3, pytest.param(None, marks=long)])
def test_models_enclose_closed_form_solutions(variables):
    check_property(
        check_example,
        testing.solvable_flows(variables),
        ACCURACIES,
        examples=3,
        min_nontrivial_fraction=0.6,
    )


def test_models_on_energy_levels_enclose_closed_form_solutions():
    check_property(
        check_example,
        testing.solvable_hamiltonians(),
        ACCURACIES,
        examples=3,
        min_nontrivial_fraction=0.6,
    )


def test_a_field_that_differs_in_the_seventh_digit_is_a_violation():
    def make_saddle(rate):
        return replace(KNOWN_SADDLE, solution=None, field=lambda at: [rate * at["x"], -at["y"]])

    assert testing.check_flow_models(make_saddle(1), digits=9) == 3
    with pytest.raises(testing.Violation, match=r"coordinate 0 is 1.35.* but the checker"):
        testing.check_flow_models(make_saddle(1 + 1e-7), digits=9)


def test_a_wrong_slope_is_a_violation_though_the_values_are_right():
    """The ripple is below the model's error, but very steep."""

    def solve_with_ripple(start, t):
        x, y = KNOWN_SADDLE.solution(start, t)
        return [x + 2e-9 * mpmath.sin(1e6 * (start["x"] + start["y"])), y]

    with pytest.raises(testing.Violation, match="the slope of coordinate 0"):
        testing.check_flow_models(replace(KNOWN_SADDLE, solution=solve_with_ripple), probes=8)


def test_another_time_of_return_is_a_violation():
    def make_rotation(speed):
        section = {"normal": [1, 0], "period": 1}
        system = make_flow("a r", ["1", "0"], [[0, 1]], section=section, periodic=["a"])
        return testing.KnownFlow(system, [0.5], solution=lambda s, t: [s["a"] + speed * t, s["r"]])

    assert testing.check_flow_models(make_rotation(1)) == 3
    with pytest.raises(testing.Violation, match="the time at"):
        testing.check_flow_models(make_rotation(1.001))
    with pytest.raises(testing.Violation, match="does not return"):
        testing.check_flow_models(make_rotation(0.1))


def test_a_model_that_the_checker_rejects_is_a_violation(monkeypatch):
    original = flow_properties.wrap_in_atlases

    def understate_errors(*arguments):
        [part], claims = original(*arguments)
        for model in part.proof["models"]:
            model["errors"] = [0] * len(model["errors"])
        return [part], claims

    monkeypatch.setattr(flow_properties, "wrap_in_atlases", understate_errors)
    with pytest.raises(testing.Violation, match="the checker rejects the prover's models: model"):
        testing.check_flow_models(KNOWN_SADDLE)


@pytest.mark.parametrize("accuracy", [{}, {"digits": 9}], ids=str)
def test_a_point_with_no_model_tests_nothing(accuracy):
    singular = replace(KNOWN_SADDLE, system=SADDLE | {"flow": ["1", "1/(x - 0.75)"]})
    assert testing.check_flow_models(singular, **accuracy) == 0


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"system": make_henon()}, {}, "a system with a flow"),
        ({"solution": None}, {}, "its field or its solution"),
        ({"point": [1]}, {}, "point"),
        ({}, {"probes": 0}, "probes"),
        ({}, {"digits": 0}, "digits"),
        ({}, {"tolerance": -1}, "tolerance"),
        ({"system": SADDLE | {"step": "h", "parameters": {"h": [1, 2]}}}, {"digits": 9}, "range"),
    ],
)
def test_bad_arguments(changes, options, message):
    with pytest.raises(InputError, match=message):
        testing.check_flow_models(replace(KNOWN_SADDLE, **changes), **options)


def test_the_integrator_is_checked_to_fifty_digits():
    known = replace(KNOWN_SADDLE, system=SADDLE | {"step": "1/3"})
    assert testing.check_flow_models(known, digits=50) == 3


@pytest.mark.parametrize(("speed", "is_true"), [(3, True), (3 + 1e-7, False)])
def test_the_integrator_is_checked_across_a_switching_surface(speed, is_true):
    def solve_relay(start, t):
        return [start["x"] + t, start["y"] + speed * max(0, start["x"] + t - 0.75)]

    system = SADDLE | {"flow": ["1", "where(x < 0.75, 0, 3)"]}
    known = testing.KnownFlow(system, [0.5, 0.5], solution=solve_relay)
    if is_true:
        assert testing.check_flow_models(known, digits=9) == 3
    else:
        with pytest.raises(testing.Violation, match="coordinate 1"):
            testing.check_flow_models(known, digits=9)
