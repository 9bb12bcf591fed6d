"""Each series operation against mpmath, at orders and precisions that expose each error term."""

from fractions import Fraction
from random import Random

import mpmath as mp
import pytest

from rigorous.checker.arithmetic.formula import FormulaParser, Step
from rigorous.checker.integrator.errors import EnclosureError
from rigorous.checker.integrator.exact_graph import ExactGraph
from rigorous.checker.integrator.series import (
    GROWTH_BITS,
    SeriesEvaluator,
    bound_exponential,
    bound_tail,
)
from rigorous.checker.kernel.limits import Undefined

FUNCTIONS = {
    "x/3 - 5*y/7": lambda x, y: x / 3 - 5 * y / 7,
    "x*y": lambda x, y: x * y,
    "x^5": lambda x, y: x**5,
    "1/x": lambda x, y: 1 / x,
    "exp(x)": lambda x, y: mp.exp(x),
    "sin(x)": lambda x, y: mp.sin(x),
    "cos(x)": lambda x, y: mp.cos(x),
    "log(x)": lambda x, y: mp.log(x),
    "atan(x)": lambda x, y: mp.atan(x),
    "sqrt(x)": lambda x, y: mp.sqrt(x),
    "tan(x/4)": lambda x, y: mp.tan(x / 4),
    "tanh(x)": lambda x, y: mp.tanh(x),
    "pi*x": lambda x, y: mp.pi * x,
}
# In each the quotient is 0/0 at x = 0.
FILLED_FUNCTIONS = {
    "(exp(x) - 1)/x": lambda x, y: mp.expm1(x) / x,
    "3*x*y/(1 - exp(-x/2))": lambda x, y: -3 * x * y / mp.expm1(-x / 2),
    "sin(3*x)/x": lambda x, y: mp.sin(3 * x) / x,
    "y*x/sin(x/2)": lambda x, y: y * x / mp.sin(x / 2),
    "sin(x*y)/x": lambda x, y: mp.sin(x * y) / x,
    "sin(x)/(exp(2*x) - 1)": lambda x, y: mp.sin(x) / mp.expm1(2 * x),
    "(exp(sin(x)) - 1)/x": lambda x, y: mp.expm1(mp.sin(x)) / x,
}


@pytest.fixture(autouse=True)
def use_high_precision():
    with mp.workdps(50):
        yield


def create_evaluator(text, bits, length, derivative=False, parameters=()):
    """Return the evaluator of the formula `text` in x, y and k, or of its `derivative` in x."""
    names = {"x": Step("variable", 0), "y": Step("variable", 1), "k": Step("parameter", 0)}
    parser = FormulaParser(names)
    position = parser.parse_text(text)
    graph = ExactGraph(2 + len(parameters), bits)
    [form] = graph.add_steps(parser.steps, [position], 2)
    if derivative:
        [form] = graph.differentiate_nodes([graph.make_node(form)], 1)
    output = graph.make_node(form)
    evaluator = SeriesEvaluator(graph.nodes, [output], 2, list(parameters), bits, length)
    evaluator.set_modes({})
    return evaluator


def evaluate_exactly(coefficients, tau):
    return sum(coefficient * tau**k for k, coefficient in enumerate(coefficients))


def count_enclosures(text, function, centers, seed, trial_count, derivative=False):
    """Assert containment on random inputs, and return how many of them were enclosed."""
    random = Random(seed)
    enclosed_count = 0
    for _ in range(trial_count):
        bits, length = random.choice([16, 40]), random.choice([1, 2, 3, 6])
        evaluator = create_evaluator(text, bits, length, derivative)
        # Each regime lets one error term dominate: rounding, truncation or the input's error.
        variation = random.choice([0, 1e-3, 0.1, 0.5, 1.5]) * 2**bits
        sign = random.choice([1, -1, None])
        polynomials = [
            [round(random.uniform(*centers) * 2**bits)]
            + [
                round(variation * (sign or random.uniform(-1, 1)) * random.random() ** k)
                for k in range(1, length)
            ]
            for _ in range(2)
        ]
        errors = [round(random.choice([0, 0, 1e-3, 0.2]) * 2**bits) for _ in range(2)]
        try:
            evaluator.evaluate_inputs(polynomials, errors)
        except Undefined:
            continue
        enclosed_count += 1
        [result] = evaluator.outputs
        for tau in (mp.mpf(1), mp.mpf(1), mp.mpf(random.random())):
            x, y = (
                (evaluate_exactly(polynomial, tau) + random.choice([1, -1]) * error) / 2**bits
                for polynomial, error in zip(polynomials, errors, strict=True)
            )
            x = x or mp.mpf(10) ** -30
            expected = mp.diff(function, (x, y), (1, 0)) if derivative else function(x, y)
            actual = evaluate_exactly(result.coefficients, tau)
            assert abs(expected * 2**bits - actual) <= result.error, (polynomials, errors, tau)
    return enclosed_count


@pytest.mark.parametrize("text", FUNCTIONS)
def test_series_enclose_the_function(text):
    assert count_enclosures(text, FUNCTIONS[text], (0.3, 4), text, 150) > 30


@pytest.mark.parametrize("text", FUNCTIONS)
def test_derivative_nodes_enclose_the_derivative(text):
    assert count_enclosures(text, FUNCTIONS[text], (0.3, 4), text, 16, derivative=True) > 2


@pytest.mark.parametrize("derivative", [False, True])
@pytest.mark.parametrize("text", FILLED_FUNCTIONS)
def test_series_enclose_a_function_near_its_removable_singularity(text, derivative):
    assert count_enclosures(text, FILLED_FUNCTIONS[text], (-1, 1), text, 8, derivative) > 1


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("x/(1 - exp(-x))", 0, lambda: 1),
        ("sin(3*x)/x", 0, lambda: 3),
        ("(exp(x) - 1)/x", -63, lambda: -mp.expm1(-63) / 63),
        ("sin(x)/x", 63, lambda: mp.sin(63) / 63),
    ],
)
def test_a_filled_quotient_is_accurate_on_its_whole_range(text, x, expected):
    evaluator = create_evaluator(text, 100, 1)
    evaluator.evaluate_inputs([[x << 100], [0]], [0, 0])
    low, high = evaluator.outputs[0].get_range()
    assert low <= expected() * 2**100 <= high < low + 2**16


@pytest.mark.parametrize(
    ("text", "x", "radius", "message"),
    [
        ("1/x", 1, 1, "divisor"),
        ("1/x", 0, 0, "divisor"),
        ("x/x", 0, 0, "divisor"),
        ("log(x)", -1, 0, "log"),
        ("log(x)", 1, 2, "divisor"),
        ("exp(x)", 0, 2, "too uncertain"),
        ("sin(x)/x", 65, 0, "exceeds 64"),
        ("sin(x)/x", 63, 2, "exceeds 64|divisor"),
        ("(x + 1)/(exp(x) - 1)", 0, 0, "divisor"),
        ("x/(exp(x) - 2)", Fraction(693, 1000), Fraction(1, 100), "divisor"),
        ("x/sin(x)", Fraction(22, 7), Fraction(1, 100), "divisor"),
        ("x/sin(x)^2", 0, 0, "divisor"),
        ("sin(x)/x^2", 0, 0, "divisor"),
        ("x^1000", 4, 0, "overflows"),
    ],
)
def test_a_singular_input_is_refused(text, x, radius, message):
    evaluator = create_evaluator(text, 32, 1)
    with pytest.raises(Undefined, match=message):
        evaluator.evaluate_inputs([[round(x * 2**32)], [0]], [round(radius * 2**32), 0])


def test_a_parameter_contributes_its_whole_range():
    evaluator = create_evaluator("exp(k)*x", 32, 2, parameters=[(Fraction(1, 3), Fraction(1, 2))])
    evaluator.evaluate_inputs([[1 << 32, 0], [0, 0]], [0, 0])
    low, high = evaluator.outputs[0].get_range()
    assert 1.2 * 2**32 < low <= mp.exp(mp.mpf(1) / 3) * 2**32
    assert mp.exp(0.5) * 2**32 <= high < 1.8 * 2**32


def test_the_exponential_bound_is_an_upper_bound_within_a_factor_of_two():
    for exponent in range(-300, 20_000, 37):
        expected = mp.exp(mp.mpf(max(exponent, 0)) / 256) * 2**GROWTH_BITS
        assert expected <= bound_exponential(exponent, 8) < 2 * expected
    with pytest.raises(EnclosureError, match="diverges"):
        bound_exponential(100, 0)


def test_the_tail_is_the_sum_of_the_dropped_products():
    first, second = [2, 3, 5, 7], [11, 13, 17, 19]
    expected = sum(a * b for i, a in enumerate(first) for j, b in enumerate(second) if i + j >= 4)
    assert bound_tail(first, second) == expected
