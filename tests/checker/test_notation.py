"""Derived functions, jumps, definitions, angles and names, in the checker and the prover."""

import random
from fractions import Fraction
from pathlib import Path

import flint
import mpmath
import pytest

from rigorous.checker import load
from rigorous.checker.arithmetic.evaluation import FormulaMap
from rigorous.checker.arithmetic.standard import ONE, UNIT
from rigorous.checker.kernel.limits import Rejected, Undefined
from rigorous.checker.kernel.reading import MAX_DIGITS
from rigorous.checker.notation.cube_root import floor_cube_root
from rigorous.checker.systems.formula_map import FormulaSystem
from rigorous.numerics.formula import balls
from tests.checker import build as b
from tests.checker.expect import apply_edits, assert_accepted, assert_rejected
from tests.checker.oracles import check_system, make_interval, make_interval_map
from tests.systems import compile_system as prover_system

RELEASED_DIRECTORY = Path(__file__).parents[1] / "certificate" / "released" / "1"


def compile_formula(text):
    return make_system(text, parameters={"k": "2"}).build_map([])


def real_cube_root(x):
    return mpmath.sign(x) * mpmath.cbrt(abs(x))


# Each formula in x and y, the same by mpmath's own function, and the same by Arb's own.
FUNCTIONS = {
    "e*x": (lambda x, y: mpmath.e * x, lambda x, y: flint.arb.const_e() * x),
    "log10(x)": (lambda x, y: mpmath.log10(x), lambda x, y: x.log_base(10)),
    "log2(x)": (lambda x, y: mpmath.log(x, 2), lambda x, y: x.log_base(2)),
    "sinh(x)": (lambda x, y: mpmath.sinh(x), lambda x, y: x.sinh()),
    "cosh(x)": (lambda x, y: mpmath.cosh(x), lambda x, y: x.cosh()),
    "asinh(x)": (lambda x, y: mpmath.asinh(x), lambda x, y: x.asinh()),
    "acosh(x)": (lambda x, y: mpmath.acosh(x), lambda x, y: x.acosh()),
    "atanh(x)": (lambda x, y: mpmath.atanh(x), lambda x, y: x.atanh()),
    "asin(x)": (lambda x, y: mpmath.asin(x), lambda x, y: x.asin()),
    "acos(x)": (lambda x, y: mpmath.acos(x), lambda x, y: x.acos()),
    "atan2(y, x)": (lambda x, y: mpmath.atan2(y, x), lambda x, y: flint.arb.atan2(y, x)),
    "cbrt(x)": (lambda x, y: real_cube_root(x), lambda x, y: x.sgn() * abs(x).root(3)),
    "sign(x)*y": (lambda x, y: mpmath.sign(x) * y, lambda x, y: x.sgn() * y),
    "floor(x)*y": (lambda x, y: mpmath.floor(x) * y, lambda x, y: x.floor() * y),
    "ceil(x)*y": (lambda x, y: mpmath.ceil(x) * y, lambda x, y: x.ceil() * y),
    "mod(x, y)": (lambda x, y: x % y, lambda x, y: x - y * (x / y).floor()),
    "where(x >= y, sqrt(x - y), log(y - x))": (
        lambda x, y: mpmath.sqrt(x - y) if x >= y else mpmath.log(y - x),
        lambda x, y: (x - y).sqrt() if x >= y else (y - x).log(),
    ),
}


def compute_enclosures(text, box):
    """Return the value and gradient from the checker and the prover, or None if undefined."""
    checker_map, prover_map = make_interval_map(text, "y"), prover_system([text, "y"], "xy")
    sides = [make_interval(*side) for side in box]
    try:
        actual = [
            checker_map.enclose_values(sides)[0],
            *checker_map.enclose_derivatives(sides, [[UNIT, (0, 0)], [(0, 0), UNIT]])[0],
        ]
        by_prover = [prover_map.enclose_image(box)[0], *prover_map.enclose_jacobian(box)[0]]
    except Undefined, balls.UndefinedError:
        return None
    return [(Fraction(low, ONE), Fraction(high, ONE)) for low, high in actual], by_prover


def convert_to_mpf(number):
    return mpmath.mpf(number.numerator) / number.denominator


@pytest.mark.parametrize("text", FUNCTIONS)
def test_each_function_encloses_the_values_of_mpmath_and_arb(text):
    by_mpmath, by_arb = FUNCTIONS[text]
    rng, tested = random.Random(text), 0
    for _ in range(60):
        point = [Fraction(rng.randint(-3000, 3000), 1009) + Fraction(1, 7919) for _ in "xy"]
        radius = Fraction(1, rng.choice([10, 10**3, 10**12]))
        box = tuple((x - radius * rng.randint(0, 1), x + radius) for x in point)
        if (actual := compute_enclosures(text, box)) is None:
            continue
        tested += 1
        with mpmath.workdps(70), flint.ctx.workprec(250):
            at = [convert_to_mpf(x) for x in point]
            slopes = [mpmath.diff(by_mpmath, at, order) for order in ((1, 0), (0, 1))]
            arb_value = by_arb(*(balls.make_ball(x) for x in point))
            for by_checker, wider, true in zip(*actual, [by_mpmath(*at), *slopes], strict=True):
                tolerance = mpmath.mpf(10) ** -45
                assert (
                    convert_to_mpf(by_checker[0]) - tolerance
                    <= true
                    <= convert_to_mpf(by_checker[1]) + tolerance
                ), (point, radius)
                assert wider[0] - Fraction(1, 2**90) <= by_checker[0], (point, radius)
                assert by_checker[1] <= wider[1] + Fraction(1, 2**90), (point, radius)
            assert balls.make_ball(*actual[0][0]).overlaps(arb_value)
        if radius < Fraction(1, 10**6):
            assert actual[0][0][1] - actual[0][0][0] < Fraction(1, 10**6)
    assert tested >= 8


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("floor(x)", "0.9", "1.1"),
        ("floor(x)", "1", "1.1"),
        ("floor(x)", "-0.1", "0"),
        ("floor(x)", "0.5", "2.5"),
        ("0*sign(x)", "-1", "0"),
        ("sign(x)", "0", "1"),
        ("mod(x, 0.5)", "0.4", "0.6"),
        ("where(x <= 1, x, x)", "0", "1"),
        ("atan(where(x < 1, 1/x, 0))", "-0.1", "0.1"),
        ("where(sqrt(x) < 5, 0, 0)", "-1", "1"),
        ("atan2(x, -1)", "-0.1", "0.1"),
        ("atan2(x, 0)", "0", "0.1"),
        ("asin(x)", "0.9", "1.1"),
        ("acosh(x)", "-3", "-2"),
        ("atanh(x)", "2", "3"),
    ],
)
def test_nothing_is_evaluated_across_a_jump_or_outside_a_domain(text, low, high):
    with pytest.raises(Undefined):
        compile_formula(text).enclose_values([make_interval(low, high)])
    with pytest.raises(balls.UndefinedError):
        prover_system([text], "x").enclose_image(((Fraction(low), Fraction(high)),))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("where(k < 2, 1, 5) + where(k <= 2, 10, 50)", 15),
        ("where(k > 2, 1, 5) + where(k >= 2, 10, 50)", 15),
        ("where(x > 4, 1, 5) + where(x <= 4, 10, 50) + where(x < 2, 100, 500)", 515),
        ("where(2 < x, 1, 5) + where(k >= x, 10, 50)", 51),
        ("x^floor(2.5) + floor(-k) + sign(0) + sign(-k) + mod(-1, 4)", 9),
        ("where(x > 0, x, sqrt(-x)) + where(k < 0, log(-x), 1)", 4),
        ("cbrt(-9*x) + ceil(x/2)", -1),
    ],
)
def test_exact_values(text, value):
    assert compile_formula(text).enclose_values([make_interval(3)]) == [make_interval(value)]
    low, high = prover_system([text], "x", {"k": (Fraction(2),) * 2}).enclose_image(((3, 3),))[0]
    assert low <= value <= high < low + Fraction(1, 10**15)


def test_one_ulp_from_a_jump_suffices():
    assert compile_formula("where(x < 0, 1, 2)").enclose_values([(1, ONE)]) == [make_interval(2)]
    assert compile_formula("where(x < 0, 1, 2)").enclose_values([(-ONE, -1)]) == [make_interval(1)]
    assert compile_formula("floor(x)").enclose_derivatives([(1, ONE - 1)], [[UNIT]]) == [[(0, 0)]]


def test_a_choice_costs_more_than_its_steps_in_a_plain_list():
    branching = make_system("where(x < 0, 1, 2)")
    assert (
        branching.build_map([]).cost > FormulaMap(branching.steps, branching.outputs, [], 128).cost
    )


def test_the_formula_of_a_function_adds_no_depth():
    assert (
        compile_formula("(" * 99 + "acos(1)" + ")" * 99).enclose_values([make_interval(0)])[0][0]
        <= 0
    )
    with pytest.raises(Rejected, match=r"^limit"):
        compile_formula("(" * 100 + "acos(1)" + ")" * 100)
    with pytest.raises(Rejected, match=r"^limit"):
        compile_formula("cbrt(1e400)").enclose_values([make_interval(0)])


def test_without_a_choice_every_definition_must_have_a_value():
    with pytest.raises(Undefined):
        make_system("x", definitions=[["u", "log(x)"]]).build_map([]).enclose_values(
            [make_interval(-1)]
        )


def test_a_plain_list_of_steps_cannot_choose():
    branching = make_system("where(x < 0, 1, 2)")
    with pytest.raises(Undefined):
        FormulaMap(branching.steps, branching.outputs, [], 128).enclose_values([make_interval(3)])


def test_the_cube_root_is_rounded_down_and_outward():
    for number in [*range(-130, 130), 10**90 - 1, 10**90, -(10**90) - 1]:
        root = floor_cube_root(number)
        assert root**3 <= number < (root + 1) ** 3
    [(low, high)] = compile_formula("cbrt(x)").enclose_values([make_interval(-2, 3)])
    assert low**3 <= -2 * ONE**3 < (low + 1) ** 3
    assert (high - 1) ** 3 < 3 * ONE**3 <= high**3


@pytest.mark.parametrize(
    "text",
    ["where(x, 1, 2)", "where(x == 1, 1, 2)", "x < 1", "mod(x)", "sinh(x, x)", "e(x)", "ln(x)"],
)
def test_not_in_the_grammar(text):
    with pytest.raises(Rejected, match=r"^formula"):
        compile_formula(text)


def test_a_comma_is_no_comparison():
    with pytest.raises(Rejected, match=r"^formula: .* must begin with a comparison"):
        compile_formula("where(x, 1, 2, 3)")


def make_system(formula, variable="x", **options) -> FormulaSystem:
    return check_system(
        b.make_formula_system("x") | {"variables": [variable], "map": [formula]} | options
    )


def test_declared_names_do_not_affect_derived_functions():
    names = {"e": "2", "a": "100", "floor": "7"}
    assert make_system("e*floor*mod(x, 2)", parameters=names).build_map([]).enclose_values(
        [make_interval(3)]
    ) == [make_interval(14)]


def test_definitions_come_in_order():
    definitions = [["u", "2*x"], ["e", "u + 1"]]
    assert make_system("e*u", definitions=definitions).build_map([]).enclose_values(
        [make_interval(3)]
    ) == [make_interval(42)]
    for wrong in ([["u", "e"], ["e", "2"]], [["u", "u"]]):
        with pytest.raises(Rejected, match="before its definition"):
            make_system("u", definitions=wrong)
    for name in ("x", "sin", "2u"):
        with pytest.raises(Rejected, match=r"^syntax"):
            make_system("x", definitions=[[name, "1"]])


@pytest.mark.parametrize("name", ["θ₁", "x[0]", "x[12]", "ẋ", "Ж", "_é2"])
def test_names_beyond_ascii(name):
    assert make_system(f"2*{name}", name).build_map([]).enclose_values([make_interval(3)]) == [
        make_interval(6)
    ]


def test_a_name_may_be_that_of_a_derived_function_beside_names_beyond_ascii():
    assert make_system("e*θ", "θ", parameters={"e": "2"}).build_map([]).enclose_values(
        [make_interval(3)]
    ) == [make_interval(6)]


@pytest.mark.parametrize(
    ("name", "condition"),
    [
        *((name, "names") for name in ("х", "ехр", "е", "п", "π", "З", "flοor", "whеre", "sιn")),
        *((name, "syntax") for name in ("", "[0]", "₁x", "x[00]", "x[0]y", "x²", "א", "x\u200b")),
        *((name, "syntax") for name in ("x\u0307", "\u2126", "µ", "x[0]\n", "一")),
    ],
)
def test_confusable_and_malformed_names(name, condition):
    with pytest.raises(Rejected, match=f"^{condition}"):
        make_system("x", parameters={name: "1"})


@pytest.mark.parametrize(
    ("formula", "periodic"),
    [
        ("x + mod(x, 1)^2", True),
        ("x + floor(3*x)", True),
        ("where(sin(2*pi*x) < 0, x, x + 0.5)", True),
        ("where(sin(2*pi*x) < 0, x, 2*x)", False),
        ("where(sin(2*pi*x) < 0, 0, x/2)", False),
        ("where(x < 0.5, x, x + 0.5)", False),
        ("mod(1.5*x, 1)", False),
        ("2*floor(x/2)", False),
        ("floor(x)/2", False),
    ],
)
def test_the_periodicity_of_maps_with_jumps(formula, periodic):
    circle = {"domain": [["0", "1"]], "periodic": ["x"]}
    if periodic:
        assert make_system(formula, **circle).periods == [1]
    else:
        with pytest.raises(Rejected, match=r"^periodicity"):
            make_system(formula, **circle)


def test_a_box_in_radians_is_rounded_inward_and_outward():
    circle = make_system("2*x", domain=[["-pi", "1*pi"]], periodic=["x"])
    unit = circle.domain[0][1]
    assert circle.periods == [2 * unit]
    for ends in [(Fraction(-1), Fraction(3)), (Fraction(1, 10**300) + 1, Fraction(2))]:
        [inner], [outer] = circle.to_inner_box([ends]), circle.to_outer_box([ends])
        with mpmath.workdps(1000):
            low, high = (convert_to_mpf(end * unit) / mpmath.pi for end in ends)
            assert (
                convert_to_mpf(outer[0])
                < low
                < convert_to_mpf(inner[0])
                < convert_to_mpf(inner[1])
                < high
            )
            assert high < convert_to_mpf(outer[1])
        assert inner[0] - outer[0] < Fraction(1, 10**30 * ends[0].denominator)


@pytest.mark.parametrize(
    ("side", "periodic"),
    [
        (["0", "2*pi"], []),
        (["1", "2*pi"], ["x"]),
        (["0", "pi*2"], ["x"]),
        (["2*pi", "pi"], ["x"]),
        (["0", "1/0*pi"], ["x"]),
    ],
)
def test_invalid_angle_domains(side, periodic):
    with pytest.raises(Rejected, match=r"^syntax"):
        make_system("x", domain=[side], periodic=periodic)


@pytest.mark.parametrize("end", ["1e3", "ten", " 1"])
def test_without_an_angle_the_ends_of_the_domain_are_numbers(end):
    with pytest.raises(Rejected, match=r"^syntax: system.domain\[0\]\[1\] must be a number"):
        make_system("x", domain=[["0", end]])


@pytest.mark.parametrize(
    ("domain", "message"),
    [
        ([["0", "2*pi"], ["0", "1e3"]], r"^syntax: system.domain\[1\]\[1\] must be a number"),
        ([["1", "2*pi"], ["0", "1"]], r"^syntax: both ends of system.domain\[0\]"),
        ([["0", "2." + "0" * MAX_DIGITS + "*pi"], ["0", "1"]], r"^limit: .* digits"),
    ],
    ids=["exponent", "one end", "digits"],
)
def test_the_numbers_of_a_domain_with_an_angle_obey_the_usual_rules(domain, message):
    with pytest.raises(Rejected, match=message):
        check_system(b.make_formula_system("x", "y", periodic=["x"]) | {"domain": domain})


def load_released(name, changes=()):
    return apply_edits(load((RELEASED_DIRECTORY / name).read_bytes()), dict(changes))


def test_the_theorem_is_in_the_authors_terms():
    theorem = assert_accepted(load_released("proved-angles.json")).theorem
    assert "Let f(θ, p) = (θ + p + kick, p + kick), with κ = 1.5.\nHere kick = κ*sin(θ)." in theorem
    assert "The variable θ wraps round [0, 2*pi]." in theorem


@pytest.mark.parametrize(
    ("name", "changes", "condition"),
    [
        ("angles", {"system.definitions.0.1": "κ*sin(θ) + 0.001"}, "block"),
        ("angles", {"system.definitions.0.1": "κ*sin(θ/2)"}, "periodicity"),
        ("angles", {"system.domain.0.1": "6.283185307179586"}, "periodicity"),
        ("angles", {"claims.1.boxes.0.0": lambda side: [side[0], side[0]]}, "box"),
        ("angles", {"system.parameters.р": "0"}, "names"),
        ("jumps", {"system.map.0": "mod(1.8*x, 1) + 0*floor(2.24*x)"}, "block"),
        ("jumps", {"system.map.0": "where(x < 25/56, mod(1.8*x, 1), mod(1.8*x, 1))"}, "block"),
    ],
)
def test_forgeries(name, changes, condition):
    """The 2-cycle of the second map passes through 25/56, where each forgery puts a jump."""
    assert_accepted(load_released(f"proved-{name}.json"))
    assert_rejected(load_released(f"proved-{name}.json", changes), condition)
