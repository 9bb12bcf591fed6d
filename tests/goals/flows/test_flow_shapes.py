"""Flow specifications: sections, periodic variables, parameter ranges, dimensions and scales."""

from fractions import Fraction

import pytest

from tests.flows import (
    EXACT,
    HOPF,
    PI,
    SADDLE,
    UPWARD,
    box_encloses_tightly,
    encloses_tightly,
    get_width,
    has_multipliers,
    long,
    make_flow,
    make_hopf_field,
)
from tests.systems import box_contains, prove_goal


def prove_orbit(system, *near, **goal):
    [claim] = prove_goal(system, "periodic-orbit", near=list(near), **goal).claims
    return claim


def test_oblique_section_with_negative_crossing_direction():
    """The section 4x = 3y eliminates x. The cycle crosses it in direction −1 at (3/5, 4/5)."""
    section = {"normal": [4, -3], "direction": -1}
    claim = prove_orbit(HOPF | {"section": section, "domain": [[0.4, 1.2]]}, 0.7)
    assert box_encloses_tightly(claim["boxes"][0], ["4/5"], 1e-9)
    assert encloses_tightly(claim["time"], 2 * PI, 1e-9)


@long
def test_a_section_at_one_value_of_an_angle():
    field = ["2 + cos(a)", "1 - r"]
    system = make_flow("a r", field, [[0, 2]], section={"normal": [1, 0]}, periodic=["a"])
    claim, time = prove_orbit(system, 0.8, unique=True), 2 * PI / EXACT.sqrt(3)
    assert encloses_tightly(claim["time"], time, 1e-9)
    assert has_multipliers(claim, [EXACT.exp(-time)], 1e-6)


def test_decreasing_angle_of_period_1():
    """The closed orbit is r = (cos 2πa − 2π·sin 2πa)/(1 + 4π²)."""
    section = {"normal": [1, 0], "offset": 0.25, "direction": -1, "period": 1}
    system = make_flow("a r", ["-1", "cos(2*pi*a) - r"], [[-1, 1]], section=section, periodic=["a"])
    claim = prove_orbit(system, 0)
    assert box_encloses_tightly(claim["boxes"][0], [-2 * PI / (1 + 4 * PI**2)], 1e-9)
    assert encloses_tightly(claim["time"], 1, 1e-9)


@pytest.mark.parametrize("goal", [{}, {"digits": 18}], ids=["existence", "digits"])
def test_fixed_point_at_the_wraparound_of_an_angle(goal):
    system = make_flow("a v", ["-sin(a)", "-2*v"], [[0, "2*pi"], [-1, 1]], step=0.5, periodic=["a"])
    [box] = prove_orbit(system, 6.2, 0.1, **goal)["boxes"]
    tolerance = 10.0 ** -goal.get("digits", 9)
    assert box_encloses_tightly(box, [0, 0], tolerance) or box_encloses_tightly(
        box, [2 * PI, 0], tolerance
    )


def test_fixed_point_with_winding_number_1():
    field = ["2*pi - sin(a - 2*pi*t)", "-v"]
    system = make_flow("a v", field, [["-pi", "pi"], [-1, 1]], step=1, time="t", periodic=["a"])
    claim = prove_orbit(system, 3, 0, unique=True)
    [[side, _]] = claim["boxes"]
    assert encloses_tightly(side, PI, 1e-9) or encloses_tightly(side, -PI, 1e-9)
    assert has_multipliers(claim, [EXACT.e, 1 / EXACT.e], 1e-4)


def test_a_field_that_is_a_python_function():
    def field(state):
        x, y = state
        return [x - 2 * y + 1, -3 * y + 3]

    claim = prove_orbit(SADDLE | {"flow": field, "domain": [[-2, 2], [-2, 2]]}, 0, 0, unique=True)
    assert box_encloses_tightly(claim["boxes"][0], [1, 1], 1e-9)
    assert has_multipliers(claim, [EXACT.e, EXACT.exp(-3)], 1e-6)


@pytest.mark.parametrize("dimension", [pytest.param(4, marks=long), 5])
def test_section_in_high_dimension(dimension):
    rates = {"z": "1/4", "u": "-1/2", "w": "-1/8"}
    names = list(rates)[: dimension - 2]
    system = make_flow(
        " ".join(["x", "y", *names]),
        [*make_hopf_field(), *(f"{rates[name]}*{name}" for name in names)],
        [[0.5, 1.5], *[[-1, 1]] * len(names)],
        section={"normal": [0, 1, *[0] * len(names)]},
    )
    claim = prove_orbit(system, 1.1, *[0.1] * len(names), unique=True)
    exponents = [-2, *(EXACT.mpf(rates[name]) for name in names)]
    assert claim["stability"] == "saddle"
    assert has_multipliers(claim, [EXACT.exp(2 * PI * rate) for rate in exponents], 1e-3)


def test_time_step_map_in_four_dimensions():
    system = make_flow("x y z w", ["x", "-2*y", "w - z", "-w - z"], [[-1, 1]] * 4, step=1)
    claim, complex_multiplier = (
        prove_orbit(system, 0.1, 0.1, 0.1, 0.1, unique=True),
        EXACT.exp(EXACT.mpc(-1, 1)),
    )
    assert has_multipliers(
        claim, [EXACT.e, EXACT.exp(-2), complex_multiplier, complex_multiplier.conjugate()], 1e-6
    )


def make_rescaled_hopf(x_unit, y_unit, time_unit):
    """Return the Hopf system with x, y and time scaled by `x_unit`, `y_unit` and `time_unit`."""
    field = make_hopf_field(f"(x/{x_unit})", f"(y/{y_unit})")
    rates = [f"{x_unit}/{time_unit}*({field[0]})", f"{y_unit}/{time_unit}*({field[1]})"]
    return make_flow("x y", rates, [[f"0.5*{x_unit}", f"1.5*{x_unit}"]], section=UPWARD)


SCALES = [
    pytest.param("1e-6", "1e-6", "1e4", marks=long),
    pytest.param("1e4", "1e4", "1e-6", marks=long),
    ("1e-6", "1e4", "1e-6"),
    pytest.param("1e4", "1e-6", "1", marks=long),
]


@pytest.mark.parametrize(("x_unit", "y_unit", "time_unit"), SCALES)
def test_badly_scaled_variables_and_times(x_unit, y_unit, time_unit):
    claim = prove_orbit(make_rescaled_hopf(x_unit, y_unit, time_unit), 1.2 * float(x_unit))
    assert box_encloses_tightly(claim["boxes"][0], [x_unit], 1e-9 * float(x_unit))
    assert encloses_tightly(claim["time"], 2 * PI * EXACT.mpf(time_unit), 1e-9 * float(time_unit))


@long
@pytest.mark.parametrize(("x_unit", "y_unit", "time_unit"), SCALES)
def test_the_index_of_a_badly_scaled_cycle(x_unit, y_unit, time_unit):
    region = [[0.7 * float(x_unit), 1.3 * float(x_unit)]]
    [claim] = prove_goal(
        make_rescaled_hopf(x_unit, y_unit, time_unit), "conley-index", region=region
    ).claims
    assert claim["betti"] == [1, 0]
    assert box_contains(claim["box"], [Fraction(x_unit)])


def test_parameter_range_in_the_vector_field():
    """The cycle has the radius √m."""
    system = HOPF | {"flow": make_hopf_field(growth="m"), "parameters": {"m": [0.9801, 1.0201]}}
    claim = prove_orbit(system, 1)
    [[side]] = claim["boxes"]
    assert encloses_tightly(side, "0.99", 0.05)
    assert encloses_tightly(side, "1.01", 0.05)
    assert encloses_tightly(claim["time"], 2 * PI, 0.01)


@long
def test_parameter_range_in_the_section_offset():
    """The cycle crosses y = c at √(1 − c²)."""
    system = HOPF | {"section": UPWARD | {"offset": "c"}, "parameters": {"c": [0.27, 0.28]}}
    claim = prove_orbit(system, 1, unique=True)
    [[side]] = claim["boxes"]
    assert encloses_tightly(side, "0.96", 0.1)
    assert encloses_tightly(side, EXACT.sqrt("0.9271"), 0.1)
    assert encloses_tightly(claim["time"], 2 * PI, 0.1)
    assert claim["stability"] == "sink"


@long
def test_parameter_range_in_the_time_step():
    claim = prove_orbit(SADDLE | {"step": "h", "parameters": {"h": [0.5, 0.75]}}, 0, 0, unique=True)
    assert claim["stability"] == "saddle"
    assert max(map(get_width, claim["boxes"][0])) < 0.01
    for step in (EXACT.mpf(0.5), EXACT.mpf(0.75)):
        assert has_multipliers(claim, [EXACT.exp(step), EXACT.exp(-step)], 1)
