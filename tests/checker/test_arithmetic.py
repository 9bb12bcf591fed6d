"""Intervals, formulas and derivatives against mpmath at high precision."""

import random
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, product

import mpmath
import pytest

from rigorous.checker.arithmetic import elementary
from rigorous.checker.arithmetic.exact import (
    ceil_sqrt,
    compute_distance_margin,
    enclose_sqrt,
    is_norm_at_most,
    is_root_at_most,
)
from rigorous.checker.arithmetic.formula import UNARY_NAMES, Step
from rigorous.checker.arithmetic.interval import MAX_BITS, MIN_BITS, IntervalArithmetic
from rigorous.checker.arithmetic.standard import (
    ONE,
    STANDARD,
    UNIT,
    is_interval_norm_at_most,
    iv_enclose_range,
)
from rigorous.checker.kernel.kinds import look_up_kind
from rigorous.checker.kernel.limits import Rejected, Undefined
from rigorous.checker.kernel.theorem import format_lower_bound
from tests.checker import build as b
from tests.checker.oracles import (
    check_system,
    compile_formula,
    compute_determinant,
    make_interval,
    make_interval_map,
)

mp = mpmath.mp.clone()
mp.prec = 1500
DEFAULT_FUNCTIONS = elementary.ElementaryFunctions(STANDARD.bits)


def get_operation(name):
    return look_up_kind("operation", name)(STANDARD, Step(name)).value


UNARY = {name: lambda a, name=name: get_operation(name)(a, a) for name in UNARY_NAMES}
FUNCTIONS = {name: abs if name == "abs" else getattr(mp, name) for name in UNARY}
OPERATIONS = {
    "+": lambda p, q: p + q,
    "-": lambda p, q: p - q,
    "*": lambda p, q: p * q,
    "/": lambda p, q: p / q,
    "min": min,
    "max": max,
}


def convert_to_real(units):
    return mp.mpf(units) / ONE


def assert_tight(actual, low, high):
    tolerance = max(1, abs(low), abs(high)) * mp.mpf(2) ** -96
    assert low - tolerance <= convert_to_real(actual[0]) <= low, (actual, low)
    assert high <= convert_to_real(actual[1]) <= high + tolerance, (actual, high)


def make_sample_points(name):
    rng = random.Random(name)
    actual = [rng.randint(-(1 << bits), 1 << bits) for bits in range(100, 138) for _ in range(2)]
    actual += [0, 1, -1, ONE, ONE // 2, 2 * ONE, ONE - 1, -129 * ONE, 700 * ONE]
    actual += [int(Fraction(9.456160608797934) * ONE), 3893924827815215 * ONE >> 50]
    if name != "exp":
        actual += [ONE << 1000, -(ONE << 1000) // 3, ONE << 1024]
    return [abs(x) + (x == 0) for x in actual] if name in ("log", "sqrt") else actual


@pytest.mark.parametrize("name", UNARY)
def test_functions_at_points(name):
    for x in make_sample_points(name):
        if name == "tanh" and abs(x) > 200 * ONE:
            assert UNARY[name]((x, x)) in ((ONE - 2, ONE), (-ONE, 2 - ONE))
        else:
            value = FUNCTIONS[name](convert_to_real(x))
            assert_tight(UNARY[name]((x, x)), value, value)


@pytest.mark.parametrize("name", UNARY)
def test_functions_on_intervals(name):
    rng = random.Random(name)
    for _ in range(40):
        low = rng.randint(1 if name in ("log", "sqrt") else -8 * ONE, 8 * ONE)
        high = low + rng.randint(0, ONE << rng.randint(0, 3))
        inside = [
            k
            for k in range(-6, 12)
            if convert_to_real(low) <= k * mp.pi / 2 <= convert_to_real(high)
        ]
        if name == "tan" and any(k % 2 for k in inside):
            with pytest.raises(Undefined, match="pole"):
                UNARY[name]((low, high))
            continue
        values = [FUNCTIONS[name](x) for x in (convert_to_real(low), convert_to_real(high))]
        if name in ("sin", "cos", "abs"):
            values += [FUNCTIONS[name](k * mp.pi / 2) for k in inside]
        assert_tight(UNARY[name]((low, high)), min(values), max(values))


def test_the_error_bounds_of_the_series_hold_before_rounding():
    scale, rng = mp.mpf(2) ** DEFAULT_FUNCTIONS.working_bits, random.Random(0)
    for _ in range(20):
        r = rng.getrandbits(DEFAULT_FUNCTIONS.working_bits)
        terms, error = elementary.compute_exponential_terms(r, DEFAULT_FUNCTIONS.working_bits)
        assert 0 <= mp.exp(r / scale) * scale - sum(terms) <= error
        for sign, function in ((1, mp.atanh), (-1, mp.atan)):
            value, error = elementary.sum_odd_series(
                r, 2 << DEFAULT_FUNCTIONS.working_bits, sign, DEFAULT_FUNCTIONS.working_bits
            )
            assert abs(function(r / scale / 2) * scale - value) <= error
    assert (
        DEFAULT_FUNCTIONS.pi_low < mp.pi * 2**DEFAULT_FUNCTIONS.pi_bits < DEFAULT_FUNCTIONS.pi_high
    )
    assert_tight(DEFAULT_FUNCTIONS.pi, +mp.pi, +mp.pi)


def test_series_error_bounds_cover_each_term():
    """Each term has the documented accuracy, and the bound covers their total error."""
    bits, rng = DEFAULT_FUNCTIONS.working_bits, random.Random(1)
    for r in (0, 1 << bits, *(rng.getrandbits(bits) for _ in range(5))):
        terms, error = elementary.compute_exponential_terms(r, DEFAULT_FUNCTIONS.working_bits)
        z = mp.mpf(r) / 2**bits
        assert all(0 <= z**k / mp.fac(k) * 2**bits - t < 2 for k, t in enumerate(terms))
        assert error >= 2 * len(terms) + 2
    for numerator, denominator, count in (0, 1, 0), (1, 2, bits // 2), (1, 2**bits, 1):
        value, error = elementary.sum_odd_series(numerator, denominator, 1, bits)
        assert 0 <= mp.atanh(mp.mpf(numerator) / denominator) * 2**bits - value <= error
        assert error >= 3 * count + 2
    (p, e), (q, f) = (
        elementary.sum_odd_series(1, k, -1, DEFAULT_FUNCTIONS.pi_bits) for k in (5, 239)
    )
    functions = elementary.ElementaryFunctions(STANDARD.bits)
    for s, t in product((1, -1), repeat=2):
        arcs = p + s * e, q + t * f
        assert functions.pi_low <= 16 * arcs[0] - 4 * arcs[1] <= functions.pi_high


@pytest.mark.parametrize("offset", [0, 1000, -1000])
@pytest.mark.parametrize("name", ["log", "atan", "sin"])
def test_series_error_propagates_to_the_result(name, offset, monkeypatch):
    """Guard bits would mask a missing error term. So each series is replaced by one whose error
    equals its bound, and the result is inspected before rounding."""
    scale = mp.mpf(2) ** DEFAULT_FUNCTIONS.working_bits

    def perturb_odd_series(numerator, denominator, sign, _=0):
        assert 0 <= 2 * numerator <= denominator
        function = mp.atanh if sign > 0 else mp.atan
        return int(function(mp.mpf(numerator) / denominator) * scale) + offset, abs(offset) + 1

    def perturb_exponential_terms(r, _):
        assert 0 <= r <= scale
        return [int(f(r / scale) * scale) + offset for f in (mp.cos, mp.sin)], abs(offset) + 1

    functions = elementary.ElementaryFunctions(
        STANDARD.bits
    )  # It caches values, so it is not shared.
    functions.half_log_2, functions.half_log_2_error = perturb_odd_series(1, 3, 1)
    monkeypatch.setattr(elementary, "sum_odd_series", perturb_odd_series)
    monkeypatch.setattr(elementary, "compute_exponential_terms", perturb_exponential_terms)
    monkeypatch.setattr(elementary, "round_outward", lambda *both: both)
    for x in (ONE * k // 70 for k in (1, 30, 45, 69, 71, 100, 150, 230, 9999)):
        value, error = getattr(functions, f"{name}_at")(x, *[0] * (name == "sin"))
        assert abs(FUNCTIONS[name](convert_to_real(x)) * scale - value) <= error


def test_quarter_turns_are_found_with_a_wide_pi_enclosure(monkeypatch):
    monkeypatch.setattr(DEFAULT_FUNCTIONS, "pi_low", 3 << DEFAULT_FUNCTIONS.pi_bits)
    monkeypatch.setattr(DEFAULT_FUNCTIONS, "pi_high", 13 << DEFAULT_FUNCTIONS.pi_bits - 2)
    for k in range(-5, 6):
        near = int(k * mp.pi / 2 * ONE)
        assert k % 4 in DEFAULT_FUNCTIONS.find_quarter_turns((near - 1, near + 1))


def test_values_that_are_rational_are_exact():
    zeros = [UNARY[name]((0, 0)) for name in ("sqrt", "sin", "tan", "atan", "tanh")]
    assert zeros == [(0, 0)] * 5 and UNARY["log"](UNIT) == (0, 0) and UNARY["exp"]((0, 0)) == UNIT
    assert [DEFAULT_FUNCTIONS.sin((0, 0), q) for q in range(5)] == [
        make_interval(x) for x in (0, 1, 0, -1, 0)
    ]


@pytest.mark.parametrize("bits", [MIN_BITS, 77, 1500, 4200])
@pytest.mark.parametrize("name", UNARY)
def test_any_precision(name, bits):
    exact, iv = mpmath.mp.clone(), IntervalArithmetic(bits)
    exact.prec = 2 * bits + 1200
    function, f = (
        abs if name == "abs" else getattr(exact, name),
        compile_formula(f"{name}(x)", bits),
    )
    arguments = [Fraction(3, 7), Fraction(-19, 3), Fraction(-bits)]
    arguments += [Fraction(2**1024)] * (name not in ("exp", "tanh"))
    for argument in arguments:
        x = iv.enclose_range(*[abs(argument) if name in ("log", "sqrt") else argument] * 2)[0]
        [(low, high)], value = f.enclose_values([(x, x)]), function(exact.mpf(x) / iv.one)
        assert low <= value * iv.one <= high and high - low < 2**12 * (1 + value**2)


def test_pi_and_derivatives_at_a_high_precision():
    exact, iv = mpmath.mp.clone(), IntervalArithmetic(4200)
    exact.prec = 4400
    f = compile_formula("pi*x^3/(1 + x)", iv.bits)
    [[(low, high)]] = f.enclose_derivatives([iv.unit], [[iv.unit]])
    assert low <= exact.pi * 5 / 4 * iv.one <= high < low + 99
    assert f.cost > 100 * compile_formula("pi*x^3/(1 + x)").cost


def test_pi_enclosure_is_narrow_at_the_maximum_precision():
    """Its error is 2·(16·e + 4·f), where a series of k terms has the error 3k + 2."""
    bits = DEFAULT_FUNCTIONS.pi_bits - DEFAULT_FUNCTIONS.bits + MAX_BITS
    assert (
        DEFAULT_FUNCTIONS.pi_high - DEFAULT_FUNCTIONS.pi_low
        < 2**21 * DEFAULT_FUNCTIONS.pi_bits // bits
    )
    assert IntervalArithmetic(MAX_BITS).one == 2**65_536
    for invalid_bits in MIN_BITS - 1, MAX_BITS + 1:
        with pytest.raises(Rejected, match=r"^limit: a precision"):
            IntervalArithmetic(invalid_bits)


def test_the_derivative_of_cos_reaches_its_extremes():
    assert compile_formula("cos(x)").enclose_derivatives([make_interval(1, 5)], [[UNIT]]) == [
        [make_interval(-1, 1)]
    ]


@pytest.mark.parametrize("name", OPERATIONS)
def test_operations_give_their_range_rounded_outward(name):
    ends = [-7 * ONE // 3, -ONE // 7, 0, 1, 9 * ONE // 7]
    intervals = [(p, q) for p in ends for q in ends if p <= q]
    for x in intervals:
        for y in intervals:
            if name == "/" and y[0] <= 0 <= y[1]:
                with pytest.raises(Undefined, match="divisor"):
                    get_operation(name)(x, y)
                continue
            values = [OPERATIONS[name](Fraction(p, ONE), Fraction(q, ONE)) for p in x for q in y]
            assert get_operation(name)(x, y) == iv_enclose_range(min(values), max(values))


@pytest.mark.parametrize("k", [0, 1, 2, 3, 6, 13])
def test_powers(k):
    for x in (
        make_interval("-4/3", "1/3"),
        make_interval("-2/3", "7/5"),
        make_interval("-5/3", "-1/3"),
        make_interval("1/3", "8/7"),
    ):
        values = [convert_to_real(end) ** k for end in x] + [mp.mpf(0)] * (
            k > 0 and x[0] < 0 < x[1]
        )
        assert_tight(STANDARD.power(x, k), min(values), max(values))


def test_rounding_is_outward():
    assert iv_enclose_range(1, 2, 3) == make_interval("1/3", "2/3") == (ONE // 3, 2 * ONE // 3 + 1)
    low, high = enclose_sqrt(Fraction(2, 3))
    assert low**2 < Fraction(2, 3) < high**2 and high - low < Fraction(1, 2**40)
    assert enclose_sqrt(Fraction(4, 9)) == (Fraction(2, 3), Fraction(2, 3))
    texts = [format_lower_bound(Fraction(x)) for x in ("2/3", "-2/3", "0", "1200", "1/30000")]
    assert texts == ["0.6666", "-0.6667", "0", "1200", "0.000033333"]


def test_roots_are_compared_exactly():
    assert is_root_at_most(25, 16, 2, 2) and not is_root_at_most(26, 16, 2, 2)
    assert is_root_at_most(0, 100, 0, 1) and not is_root_at_most(25, 16, 999, 1000)
    signs = [compute_distance_margin(16, 2, Fraction(3), Fraction(x))[0] for x in (1, 24, 25, 26)]
    assert signs == [-1, -1, 0, 1]


@pytest.mark.parametrize(
    ("matrix", "norm"),
    [
        ([[-2]], 2),
        ([[0, 0], [0, 0]], 0),
        ([[3, 0], [0, 1]], 3),
        ([[3, 4], [0, 0]], 5),
        ([[2, 1, 0], [1, 2, 0], [0, 0, 1]], 3),
    ],
)
def test_norms(matrix, norm):
    assert is_norm_at_most(matrix, Fraction(norm))
    for below in (norm - Fraction(1, 1000), norm - 1, -norm - 1):
        assert not is_norm_at_most(matrix, Fraction(below))


def test_small_roots_are_compared_as_mpmath_does():
    roots, tie = [mp.sqrt(a) for a in range(10)], mp.mpf(2) ** -99
    assert list(map(ceil_sqrt, range(10))) == list(map(mp.ceil, roots))
    for a, c, numerator, denominator in product(range(10), range(10), range(3), (1, 2)):
        assert is_root_at_most(a, c, numerator, denominator) == (
            roots[a] <= roots[c] + numerator / denominator + tie
        )
    for a, c in (2, 9), (1, 7):
        margin = compute_distance_margin(a, 1, Fraction(1), Fraction(c))[1]
        true = roots[c] - roots[a] - 1
        assert true - 2**-39 < mp.mpf(margin.numerator) / margin.denominator <= true


def test_norm_bound_agrees_with_principal_minors():
    rng = random.Random(0)
    for _ in range(150):
        columns, c = [[rng.randint(-2, 2) * rng.randint(0, 1) for _ in "xyz"] for _ in "xyz"], 2
        rows = [[c * c * (p is q) - b.dot(p, q) for p in columns] for q in columns]
        subsets = (s for size in (1, 2, 3) for s in combinations(range(3), size))
        expected = all(
            compute_determinant([[rows[i][j] for i in s] for j in s]) >= 0 for s in subsets
        )
        assert is_norm_at_most(list(zip(*columns, strict=True)), Fraction(c)) == expected


def test_matrix_radii_contribute_their_frobenius_norm():
    matrix = [[make_interval(-1, 5), make_interval(0)], [make_interval(0), make_interval(-4, 4)]]
    assert is_interval_norm_at_most(matrix, Fraction(2 + 5))
    assert not is_interval_norm_at_most(matrix, Fraction("6.999"))


def test_a_zero_pivot_needs_a_zero_row():
    assert not is_norm_at_most([[3, 1], [0, 0]], Fraction(3))
    assert not is_norm_at_most([[3, -1], [4, 1]], Fraction(5))


def test_known_pitfalls_of_interval_libraries():
    assert compile_formula("cos(2*pi*x)").enclose_values([make_interval("0.25", "1.25")]) == [
        (-ONE, ONE)
    ]
    assert compile_formula("min(x, 0.5)").enclose_values([make_interval(0, 1)]) == [
        make_interval(0, "0.5")
    ]
    assert compile_formula("x^2").enclose_values([make_interval(-1, 1)]) == [make_interval(0, 1)]
    assert compile_formula("x*(x + 0)").enclose_values([make_interval(1, 3)]) == [
        make_interval(1, 9)
    ]
    with pytest.raises(Undefined, match="pole"):
        compile_formula("tan(x)").enclose_values([make_interval("6.6383", "8.3826")])


@pytest.mark.parametrize("text", ["x/x", "log(x)", "x^-1", "x^0.5", "(1/x)^0", "sqrt(x - 1e-30)"])
def test_undefined_at_zero(text):
    with pytest.raises(Undefined):
        compile_formula(text).enclose_values([make_interval(0, 1)])


@pytest.mark.parametrize(
    "text", ["exp(exp(x))", "exp(80*x)", "x^1000", "-(x^300)*x^300", "sin(1e999)", "(-x)^999"]
)
def test_values_beyond_the_limit(text):
    with pytest.raises(Rejected, match=r"^limit: .* 2\^1024"):
        compile_formula(text).enclose_values([make_interval(9)])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 - x - 1", -3),
        ("12/x/2", 2),
        ("-x^2", -9),
        ("2^-1*x", "3/2"),
        ("x^k^k", 81),
        ("(-x)**(k + 1)", -27),
        ("+-+x\t*\r\n2", -6),
        ("1.e1 + .5E+1 + 25e-2", "61/4"),
        ("max(1, 2, x, 0) - min(x, 5, 1)", 2),
        ("0^0 + x^0", 2),
        ("(x + 1)^-2", "1/16"),
        ("(" * 100 + "x" + ")" * 100, 3),
        ("x" + " " * 9999, 3),
        ("1e1000/10^1000", 1),
    ],
    ids=lambda value: str(value)[:20],
)
def test_grammar(text, value):
    assert compile_formula(text).enclose_values([make_interval(3)]) == [make_interval(value)]


@pytest.mark.parametrize(
    "text",
    [
        *("", "x +", "2x", "x y", "(x", "x)", "sin x", "sin(x, x)", "min(x)", "x(1)", "E", "1..2"),
        *("x * * 2", "1/0", "0^-1", "x\x0b", "\u0663", "x; x", "__import__('os')", "sin", "1e"),
    ],
)
def test_malformed_formula_is_rejected(text):
    with pytest.raises(Rejected, match=r"^formula"):
        compile_formula(text)


@pytest.mark.parametrize(
    "text",
    [
        *(
            "9^9^9",
            "1e999999999",
            "1e-1001",
            "x^1001",
            "x^-1001",
            "(9^999)^999",
            "1e999*1e999*1e999",
        ),
        *(
            "(" * 101 + "x" + ")" * 101,
            "-" * 101 + "x",
            "x" + " " * 10_000,
        ),
    ],
    ids=lambda text: text[:20],
)
def test_formula_beyond_the_limits(text):
    with pytest.raises(Rejected, match=r"^limit"):
        compile_formula(text)


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(x*x/3)" for name in UNARY),
        *(
            "x**3 - x",
            "x**0",
            "x**1",
            "1/(1 + x)",
            "sin(x)/x",
            "x**x",
            "abs(1 - 3*x)",
            "pi*x + sqrt(0)",
        ),
        *("min(x, 3*x)", "min(3*x, x)", "max(x, 3*x)", "max(3*x, x)"),
    ],
)
def test_derivatives(text):
    def function(x):
        return eval(text, {**FUNCTIONS, "pi": mp.pi, "x": x})

    x, h = mp.mpf(5) / 4, mp.mpf(2) ** -300
    slope = (function(x + h) - function(x - h)) / (2 * h)
    [[(low, high), doubled]] = compile_formula(text).enclose_derivatives(
        [make_interval("5/4")], [[UNIT, make_interval(2)]]
    )
    assert convert_to_real(low) - h <= slope <= convert_to_real(high) + h and high - low < 2**32
    assert abs(doubled[0] - 2 * low) < 2**32


def test_product_rule_keeps_one_ulp_derivatives():
    f = make_interval_map("x*y", "y*x")
    assert (
        f.enclose_derivatives([make_interval(2), make_interval(3)], [[(0, 1)], [(0, 0)]])
        == [[(0, 3)]] * 2
    )
    assert (
        f.enclose_derivatives([make_interval(2), make_interval(3)], [[(0, 1)], [UNIT]])
        == [[(2 * ONE, 2 * ONE + 3)]] * 2
    )


@pytest.mark.parametrize(
    ("text", "slopes"), [("abs(2*x)", (-2, 2)), ("min(x, 3*x)", (1, 3)), ("max(-x, 2*x)", (-1, 2))]
)
def test_derivatives_across_a_kink(text, slopes):
    assert compile_formula(text).enclose_derivatives([make_interval(-1, 1)], [[UNIT]]) == [
        [make_interval(*slopes)]
    ]


def test_kink_at_an_endpoint_does_not_widen_the_derivative():
    f = compile_formula("abs(x)")
    for x, slopes in ((0, ONE), (1, 1)), ((-ONE, 0), (-1, -1)), ((-ONE, 1), (-1, 1)):
        assert f.enclose_derivatives([x], [[UNIT]]) == [[make_interval(*slopes)]]


@pytest.mark.parametrize("slopes", [[(1, 2), (3, 4)], [(3, 4), (1, 2)]])
def test_min_and_max_use_the_selected_derivative_or_the_hull(slopes):
    f, seeds = (
        make_interval_map("min(x, y)", "max(x, y)"),
        [[make_interval(*ends)] for ends in slopes],
    )
    for x, y in product(combinations_with_replacement(range(4), 2), repeat=2):
        expected = (
            seeds if x[1] <= y[0] else seeds[::-1] if y[1] <= x[0] else [[make_interval(1, 4)]] * 2
        )
        assert f.enclose_derivatives([make_interval(*x), make_interval(*y)], seeds) == expected


def check_cylinder_map(first, second):
    system = b.make_formula_system(
        first, second, domain=("1", "3"), periodic=["x"], a=["1", "2"], k="3"
    )
    return check_system(system)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("k*x - y", "y + a*sin(pi*x)"),
        ("-x + exp(cos(x*pi*3))", "tan(pi/2*x)"),
        ("x*pi^2/(pi*pi)", "x - x"),
        ("(x*(1 + pi) - pi*x)/(1/2)", "sin(x/(1/pi))"),
        ("0*x", "cos(pi*x)"),
    ],
)
def test_periodic_formulas(first, second):
    assert check_cylinder_map(first, second).periods == [2, None]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *(
            (f, "y")
            for f in ("x/2", "a*x", "x*y", "x*x", "x^2", "pi*x", "abs(x)", "2/x", "x/(1 + pi)")
        ),
        *(
            ("x", g)
            for g in ("x", "sin(x)", "cos(pi*x/2)", "tan(pi*x/4)", "sin(pi*pi*x)", "exp(pi*x)")
        ),
        ("x", "sin(pi*x + x)"),
        ("x", "max(y, x)"),
        ("x + x*pi^2", "y"),
        ("x/(1 + pi) - x/pi", "y"),
        ("min(x, 1)", "y"),
    ],
)
def test_formulas_that_are_not_periodic(first, second):
    with pytest.raises(Rejected, match=r"^periodicity"):
        check_cylinder_map(first, second)
