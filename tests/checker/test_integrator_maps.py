"""Whole maps, with their Jacobians and times, against closed forms and mpmath."""

from fractions import Fraction
from itertools import product

import mpmath as mp
import pytest

from rigorous.checker.integrator.errors import EnclosureError, GrazingError, SlidingError
from rigorous.checker.kernel.limits import Undefined
from rigorous.checker.notation.angles import RATIONAL_PI
from tests.checker.integrator_builders import (
    create_model,
    create_section,
    create_system,
    integrate_box,
    to_mpf,
)

HOPF = "x*(1 - x^2 - y^2)/8 - y", "y*(1 - x^2 - y^2)/8 + x"
LAP = {"periodic": "y", "section": create_section(0, 1, period="1")}
COARSE = {"bits": 30, "order": 6, "jacobian_bits": 22, "jacobian_order": 4}


def solve_hopf(x):
    return [x / mp.sqrt(x**2 + (1 - x**2) * mp.exp(-mp.pi / 2)), 2 * mp.pi]


def solve_relay(x, y):
    """x' is 1 - x/4 until x = 0, and then 3 + y. Meanwhile y' is 0, and then -1."""
    rest = 1 - 4 * mp.log(1 - x / 4)
    return [(3 + y) * rest - rest**2 / 2, y - rest, 1]


def solve_staircase(x):
    """x' = 2 + floor(x), from 0 < x < 1 until 2 < x < 3."""
    return [2 + 4 * (1 - (1 - x) / 2 - mp.mpf(1) / 3), 1]


def solve_kinked_oscillator(x):
    """Half turns about x = -1 while y < 0, and about x = 0, twice as fast, while y > 0."""
    return [-2 + x, 1.5 * mp.pi]


def solve_angle(u):
    unit = mp.pi / to_mpf(RATIONAL_PI)
    return [2 * mp.atan(mp.tan(u * unit / 2) * mp.e) / unit, 1]


# A system, a point, and the closed form of the map's coordinates and its time.
CASES = {
    "limit cycle": (create_system(*HOPF, section=create_section(0, 1)), [0.8], solve_hopf),
    "falling section": (
        create_system(*HOPF, section=create_section(0, 3, direction=-1)),
        [-1.1],
        solve_hopf,
    ),
    "slanted section": (
        create_system("x/9 - y", "x + y/9", "-z", section=create_section(-1, 2, 0)),
        [1, 0.5],
        lambda x, z: [x * mp.exp(2 * mp.pi / 9), z * mp.exp(-2 * mp.pi), 2 * mp.pi],
    ),
    "variable return time": (
        create_system("1", "x", **LAP),
        [1],
        lambda x: [mp.sqrt(x**2 + 2), mp.sqrt(x**2 + 2) - x],
    ),
    "falling periodic section": (
        create_system(
            "1",
            "-x",
            periodic="y",
            section=create_section(0, 1, offset="2", direction=-1, period="pi"),
        ),
        [1],
        lambda x: [mp.sqrt(x**2 + 2 * mp.pi), mp.sqrt(x**2 + 2 * mp.pi) - x],
    ),
    "angle": (
        create_system("sin(x)", "1", domain=[["-pi", "pi"]], **LAP | {"periodic": "xy"}),
        [0.5],
        solve_angle,
    ),
    "forced": (
        create_system("cos(t) - x", "-y/4", step="2*pi", time="t"),
        [1, 1],
        lambda x, y: [0.5 + (x - 0.5) * mp.exp(-2 * mp.pi), y * mp.exp(-mp.pi / 2), 2 * mp.pi],
    ),
    "relay": (
        create_system("where(x < 0, 1 - x/4, 3 + y)", "where(x < 0, 0, -1)", step="1"),
        [-0.45, 0.3],
        solve_relay,
    ),
    "staircase": (create_system("2 + floor(x)", "1", **LAP), [0.1], solve_staircase),
    "falling staircase": (
        create_system("-1 + floor(x)", "1", **LAP),
        [-0.1],
        lambda x: [-solve_staircase(-x)[0], 1],
    ),
    "two surfaces in one step": (
        create_system("where(x < 0, 1, where(x < 0.02, 2, 3))", "1", **LAP),
        [-0.43],
        lambda x: [mp.mpf("0.02") + 3 * (mp.mpf("0.99") + x), 1],
    ),
    "section on a switching surface": (
        create_system("-y", "where(y < 0, x + 1, 4*x)", section=create_section(0, 1)),
        [3],
        solve_kinked_oscillator,
    ),
    "kink": (
        create_system("1", "abs(x)", step="1"),
        [-0.35, 0],
        lambda x, y: [x + 1, y + x**2 / 2 + (x + 1) ** 2 / 2, 1],
    ),
    "exprel": (
        create_system("1", "(exp(x) - 1)/x", step="1/4"),
        [-0.1, 0],
        lambda x, y: [x + 0.25, y + integrate_exprel(x + 0.25) - integrate_exprel(x), 0.25],
    ),
    "sinc": (
        create_system("1", "sin(x)/x", step="1/4"),
        [-0.1, 0],
        lambda x, y: [x + 0.25, y + mp.si(x + 0.25) - mp.si(x), 0.25],
    ),
}


def integrate_exprel(x):
    return x * mp.hyper([1, 1], [2, 2], x)


def assert_box_encloses(box, solution):
    """Compare the enclosure with `solution` at the center and the corners of `box`."""
    count = len(box.center)
    jacobian = box.enclose_jacobian()
    for signs in [(0,) * count, *product([1, -1], repeat=count)]:
        sides = zip(box.center, signs, box.radii, box.units, strict=True)
        point = [(center + sign * radius) * unit for center, sign, radius, unit in sides]
        arguments = list(map(to_mpf, point))
        *image, time = solution(*arguments)
        assert to_mpf(box.time[0]) <= time <= to_mpf(box.time[1])
        enclosure = box.enclose_values([(x, x) for x in point], [0] * count)
        for value, (low, high) in zip(image, enclosure, strict=True):
            assert to_mpf(low) <= value <= to_mpf(high)
        for i, j in product(range(count), repeat=2):
            orders = [int(axis == j) for axis in range(count)]
            derivative = mp.diff(lambda *x, i=i: solution(*x)[i], arguments, orders)
            assert to_mpf(jacobian[i][j][0]) <= derivative <= to_mpf(jacobian[i][j][1])


@pytest.mark.parametrize(
    ("radius", "options"), [(1e-11, {}), (1e-4, {}), (0, COARSE)], ids=["narrow", "wide", "coarse"]
)
@pytest.mark.parametrize("name", CASES)
def test_the_map_encloses_its_closed_form(name, radius, options):
    system, point, solution = CASES[name]
    scales = [1, -1, 2][: len(system["variables"]) + ("time" in system)]
    box, _ = integrate_box(create_model(system, scales=scales, **options), point, radius, 0.09)
    with mp.workdps(40):
        assert_box_encloses(box, solution)
    if radius == 1e-11:
        assert box.time[1] - box.time[0] < 1e-8
        assert max(high - low for row in box.enclose_jacobian() for low, high in row) < 1e-5


@pytest.mark.parametrize("rate", ["0.999", "1", "1.001"])
def test_the_map_holds_for_each_parameter_value(rate):
    system = create_system("-k*x", "k^2", parameters={"k": ["0.999", "1.001"]}, **LAP)
    box, _ = integrate_box(create_model(system), [1], 1e-6, 0.09)
    k = mp.mpf(rate)
    assert_box_encloses(box, lambda x: [x * mp.exp(-1 / k), 1 / k**2])


@pytest.mark.parametrize("step", [0.01, 0.37, 1.3])
def test_the_first_return_does_not_depend_on_the_steps(step):
    """y rises from 0 to 0.41, falls through 0, and rises through it again at x = 2."""
    system = create_system("1", "3*x^2 - 6*x + 2", section=create_section(0, 1))
    box, _ = integrate_box(create_model(system, order=5, jacobian_order=4), [0], 0, step)
    assert box.time[0] <= 2 <= box.time[1] < 2.001


def test_one_step_cannot_pass_over_a_return():
    """y = x·(x - 1)·(x - 2) has the same sign at both ends of a step of 2.5, less its start."""
    system = create_system("1", "3*x^2 - 6*x + 2", section=create_section(0, 1))
    with pytest.raises(Undefined):
        integrate_box(create_model(system), [0], 0, 40)


def test_a_shift_by_periods_shifts_the_image():
    system = create_system("sin(2*pi*x)/9", "1", domain=[["0", "1"]], **LAP | {"periodic": "xy"})
    box, _ = integrate_box(create_model(system), [0], 1e-6, 0.25)
    periods, radius = [Fraction(1)], Fraction(1, 10**7)
    assert box.find_shifts([(-3 - radius, -3 + radius)], periods, True) == [-3]
    assert box.find_shifts([(-3 - radius, -3 + 20 * radius)], periods, True) is None
    assert box.find_shifts([(-3 - 20 * radius, -3 + radius)], periods, True) is None
    assert box.find_shifts([(2 + radius, 2 + 20 * radius)], periods, False) == [2]
    assert box.find_shifts([(2 + 11 * radius, 2 + 20 * radius)], periods, False) is None
    [(low, high)] = box.enclose_values([(-3 - radius, -3 + radius)], [-3])
    assert -3 - 3 * radius < low < -3 - 2 * radius
    assert -3 + 2 * radius < high < -3 + 3 * radius


REFUSALS = {
    "sliding": (("where(x < 0, 1, -1)", "1"), [-0.33, 0], SlidingError, "slides"),
    "stopping on a surface": (("where(x < 0, 1, 0)", "1"), [-0.33, 0], GrazingError, "graze"),
    "tangency": (("1", "where(y < 0, -2*x, 1)"), [-0.5, -0.25], GrazingError, "graze"),
    "corner": (("2 + sign(y)", "2 + sign(x)"), [-0.3, -0.3], GrazingError, "two surfaces"),
    "start on a surface": (("1", "sign(x)"), [0, 0], GrazingError, "start on"),
    "end on a surface": (("1", "sign(x)"), [-1, 0], Undefined, "end on|final time"),
    "pole": (("1", "1/x"), [-0.5, 0], EnclosureError, "divisor"),
    "cancelled pole": (("1", "1/x - 1/x"), [-0.5, 0], EnclosureError, "divisor"),
    "cancelled logarithm": (("0", "log(x) - log(x)"), [-1, 0], Undefined, "log"),
    "root times zero": (("0", "0*sqrt(x)"), [-1, 0], Undefined, "log"),
    "root to the power zero": (("0", "sqrt(x)^0"), [-1, 0], Undefined, "log"),
    "cancelled jumps": (
        ("0", "where(x < 0, 1, 0) + where(x > 0, 1, 0)"),
        [0, 0],
        GrazingError,
        "start on",
    ),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_a_solution_that_is_not_transversal_or_not_defined_is_refused(name):
    field, point, error, message = REFUSALS[name]
    with pytest.raises(error, match=message):
        integrate_box(create_model(create_system(*field, step="1")), point, 1e-9, 0.09)


@pytest.mark.parametrize(
    ("field", "point", "message"),
    [
        (("1", "-1"), 0, "graze"),  # It leaves the section in the wrong direction.
        (("1", "x"), 0, "graze"),
        (("1", "3*x^2 - 4*x + 1"), 0, "graze"),  # y = x·(x - 1)² touches the section.
        (("1", "sign(y)"), 0, "graze"),  # The field leaves the section on both sides.
    ],
)
def test_a_section_that_is_not_crossed_transversally_is_refused(field, point, message):
    system = create_system(*field, section=create_section(0, 1))
    with pytest.raises(GrazingError, match=message):
        integrate_box(create_model(system), [point], 1e-9, 0.09)


@pytest.mark.parametrize("step", ["0", "-1", "0*log(-1) + 1", "k", "1 + 0*sign(k)"])
def test_a_step_that_may_not_be_a_positive_time_is_refused(step):
    system = create_system("1", "1", step=step, parameters={"k": ["-0.01", "0.01"]})
    with pytest.raises(Undefined):
        integrate_box(create_model(system), [0, 0], 0, 0.09)


def test_a_range_of_steps_is_enclosed():
    system = create_system("x", "1", step="k", parameters={"k": ["0.46", "0.47"]})
    box, _ = integrate_box(create_model(system), [1, 0], 0, 0.09)
    for time in map(mp.mpf, ["0.46000001", "0.46999999"]):
        assert_box_encloses(box, lambda x, y, time=time: [x * mp.exp(time), y + time, time])


def test_a_box_that_ends_across_a_surface_is_refused():
    """Its center stops short of the surface, but its upper end has crossed."""
    model = create_model(create_system("1", "sign(x)", step="1"))
    with pytest.raises(GrazingError, match="end on"):
        integrate_box(model, [-1.0005, 0], 0.001, 0.09)
