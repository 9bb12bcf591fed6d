"""Packed polynomials, expression graphs, and the polynomial and error bound of each node."""

import tracemalloc
from fractions import Fraction
from itertools import product
from random import Random

import mpmath as mp
import pytest

from rigorous.checker.arithmetic.expression_graph import find_required_steps
from rigorous.checker.flows.graph_expansion import GraphExpansion, Series, evaluate_at_step_end
from rigorous.checker.flows.interval_graph import IntervalGraph
from rigorous.checker.flows.ring import SeriesRing, combine_rows
from rigorous.checker.kernel.limits import Rejected, Undefined
from rigorous.checker.systems.formula_map import FormulaSystem
from tests.checker import build as b
from tests.checker.expect import use_budget

BITS = 40
ONE = 1 << BITS


@pytest.fixture(autouse=True)
def use_high_precision():
    with mp.workdps(40):
        yield


def make_ring(order, *weights, headroom_bits=12) -> SeriesRing:
    return SeriesRing(order, weights, BITS, headroom_bits)


def make_graph(formula) -> tuple[IntervalGraph, int]:
    """Return the graph of a `formula` in x and y, and the node of its value."""
    system = FormulaSystem(b.make_formula_system(formula, "y"))
    graph = IntervalGraph(2, BITS)
    [form] = graph.add_steps(system.steps, system.outputs[:1], 2)
    return graph, graph.make_node(form)


def expand_formula(formula, ring, x, y=(0,), errors=(0, 0)) -> tuple[Series, list[Series]]:
    """Return the series of `formula` and of its inputs, whose leading terms are `x` and `y`."""
    graph, node = make_graph(formula)
    expansion = GraphExpansion(graph.nodes, [node], ring)
    padding = [0] * len(ring.monomials)
    inputs = [
        [round(c * ONE) for c in (*coefficients, *padding)][: len(padding)]
        for coefficients in (x, y)
    ]
    expansion.compute_series(inputs, [round(error * ONE) for error in errors])
    return expansion.outputs[0], expansion.inputs


def evaluate_series(series: Series, s, tau=1):
    ring, total = series.ring, 0
    for k, terms in enumerate(series.terms):
        for term, alpha, weight in zip(terms, ring.monomials, ring.weights, strict=False):
            if term:
                total += term * tau ** (k - weight) * mp.fprod(map(pow, s, alpha))
    return total / mp.mpf(ONE)


def test_the_order_of_the_monomials():
    ring = make_ring(2, 1, 2)
    assert ring.monomials == [(0, 0), (1, 0), (0, 1), (2, 0)]
    assert (ring.counts, ring.size, ring.make_constant(5)) == ([1, 2, 4], 7, [5, 0, 0, 0])


def pack_grades(ring: SeriesRing, parts):
    return [row for k, terms in enumerate(parts) for row in ring.packing.pack_terms(terms, k)]


@pytest.mark.parametrize(
    ("weights", "rows"),
    [
        ((), 1),
        ((1,), 1),
        ((2, 1), 1),
        ((1, 3, 2), 1),
        ((4, 4, 4, 4, 4), 1),
        ((2, 1, 2), 6),
        ((1, 1, 1), 15),
        ((2, 3, 2, 1), 7),
    ],
)
def test_a_packed_product_is_the_product(weights, rows):
    ring, random = make_ring(4, *weights, headroom_bits=16), Random(0)
    assert ring.packing.row_counts[-1] == rows
    a, c = ([[random.randint(-ONE, ONE) for _ in range(n)] for n in ring.counts] for _ in "ac")
    for k, count in enumerate(ring.counts):
        exact = dict.fromkeys(ring.monomials[:count], 0)
        for j in range(k + 1):
            pairs = (
                zip(coefficients, ring.monomials, strict=False) for coefficients in (a[j], c[k - j])
            )
            for (p, alpha), (q, beta) in product(*pairs):
                exact[tuple(map(sum, zip(alpha, beta, strict=True)))] += p * q
        actual = ring.packing.multiply_packed(pack_grades(ring, a), pack_grades(ring, c), k)
        assert actual == [term // ONE for term in exact.values()]


def test_full_slots_do_not_interfere():
    ring = make_ring(2, 1, headroom_bits=3)
    capacity = ring.packing.capacity
    assert capacity == 8 * ONE * ONE
    least = pack_grades(ring, [[1], [], []])
    for slots in product([1 - capacity, -1, 0, capacity - 1], repeat=3):
        actual = ring.packing.multiply_packed(pack_grades(ring, [[], [], slots]), least, 2)
        assert actual == [slot // ONE for slot in slots]


def test_the_plans_of_a_ring_take_a_few_bytes_for_each_step():
    tracemalloc.start()
    try:
        with use_budget(10**9) as count:
            make_ring(40, 1, 1)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 9 * count.used_steps


@pytest.mark.parametrize(
    ("weights", "cost", "max_grade_bits"), [((1, 1), 58, 2730), ((1, 1, 1), 204, 8400)]
)
def test_the_cost_and_the_length_of_a_packed_polynomial(weights, cost, max_grade_bits):
    ring = make_ring(6, *weights)
    rows = ring.packing.pack_terms([ring.packing.capacity] * ring.counts[-1], 6)
    assert sum(row.bit_length() for row in rows) <= ring.packing.max_grade_bits == max_grade_bits
    assert ring.packing.cost == cost


@pytest.mark.parametrize("rows", [[[1], [1, 2]], [[1, 2], [1]]])
def test_a_combination_drops_no_term(rows):
    with pytest.raises(ValueError, match="differ in length"):
        combine_rows([1, 1], rows, 0)


def test_the_current_grade_is_truncated_to_zero():
    packing = make_ring(6, 1, 1).packing
    for rows in ([5, 6, 7], [5, 6, 7, 8, 9, 10]):
        assert packing.truncate_packed(rows, 2) == [5, 6, 7, 0, 0, 0]


def test_a_combination_is_rounded_once():
    assert combine_rows([3, 0, -1], [[1, -1], [9, 9], [2, 0]], 1) == [0, -2]


@pytest.mark.parametrize("formula", ["x*y", "1/x", "exp(x)", "log(x)"])
def test_each_product_needs_headroom(formula):
    x = {"x*y": [2, 1], "1/x": [1, -0.6], "exp(x)": [2, 0.5], "log(x)": [1, -0.6]}[formula]
    expand_formula(formula, make_ring(2, 1, headroom_bits=4), x, [1, 2])
    with pytest.raises(Rejected, match=r"^room"):
        expand_formula(formula, make_ring(2, 1, headroom_bits=1), x, [1, 2])


def test_a_product_equal_to_the_capacity_is_rejected():
    expand_formula("x*y", make_ring(1, 1, headroom_bits=3), [1, 1], [2, 2 - 2**-BITS])
    with pytest.raises(Rejected, match=r"^room"):
        expand_formula("x*y", make_ring(1, 1, headroom_bits=3), [1, 1], [2, 2])


def test_a_product_is_bounded_from_above():
    ring = make_ring(0)
    for p, q in [(1, 1), (ONE, ONE), (3, ONE - 1), (ONE + 1, ONE + 1)]:
        assert 0 <= ring.multiply_upward(p, q) - Fraction(p * q, ONE) <= 1


# Each is analytic where x is near 0.7 and y near -0.4.
FORMULAS = {
    "x - 3*y + pi": lambda x, y: x - 3 * y + mp.pi,
    "x*y": lambda x, y: x * y,
    "x^5 + y^6 + x^0 + y^1": lambda x, y: x**5 + y**6 + 1 + y,
    "x/y": lambda x, y: x / y,
    "y^-2": lambda x, y: y**-2,
    "x/sqrt(2) + exp(1)*y": lambda x, y: x / mp.sqrt(2) + mp.e * y,
    "(x - x)*y + sin(y - y) + x/(2 + y - y)": lambda x, y: x / 2,
    "exp(x*y)": lambda x, y: mp.exp(x * y),
    "sin(x) + 2*cos(x) + exp(x)": lambda x, y: mp.sin(x) + 2 * mp.cos(x) + mp.exp(x),
    "cos(3*y)": lambda x, y: mp.cos(3 * y),
    "log(x)": lambda x, y: mp.log(x),
    "atan(x + 2*y)": lambda x, y: mp.atan(x + 2 * y),
    "sqrt(x)": lambda x, y: mp.sqrt(x),
    "x^y": lambda x, y: x**y,
    "cbrt(x) + 2*cbrt(y)": lambda x, y: mp.cbrt(x) - 2 * mp.cbrt(-y),
    "tan(x)": lambda x, y: mp.tan(x),
    "tanh(y)": lambda x, y: mp.tanh(y),
    "abs(x) + 2*abs(y)": lambda x, y: x - 2 * y,
    "min(x, y) + 3*min(y, -1)": lambda x, y: y - 3,
    "max(x, y) + 3*max(y, 1)": lambda x, y: x + 3,
    "where(x < y, x, 2*y) + where(y < 0, x^2, 1)": lambda x, y: 2 * y + x**2,
    "x*floor(y) + floor(2*x)": lambda x, y: 1 - x,
}


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_series_encloses_its_formula_at_complex_points(formula):
    random, exact = Random(1), FORMULAS[formula]
    x, y = [0.7, 0.03, -0.01, 0.005], [-0.4, -0.01, 0.02, 0.002]
    for order, errors in [(2, (0, 0)), (6, (1e-4, 3e-4))]:
        series, inputs = expand_formula(formula, make_ring(order, 1, 2), x, y, errors)
        max_error = 0
        for _ in range(12):
            *s, u, v = (mp.expjpi(mp.mpf(random.randrange(8)) / 4) for _ in range(4))
            moves = zip(inputs, (u, v), strict=True)
            true = exact(
                *(
                    evaluate_series(input_series, s) + input_series.error * turn / ONE
                    for input_series, turn in moves
                )
            )
            max_error = max(max_error, abs(true - evaluate_series(series, s)) * ONE)
        assert max_error <= series.error <= 100 * max_error + 1000


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_derivatives_of_a_graph(formula):
    graph, node = make_graph(formula)
    slopes = [
        graph.make_node(graph.differentiate_nodes([node], graph.make_node(variable))[0])
        for variable in graph.inputs
    ]
    expansion = GraphExpansion(graph.nodes, slopes, make_ring(0))
    point = [round(0.7 * ONE), round(-0.4 * ONE)]
    expansion.compute_series([[x] for x in point], [0, 0])
    for series, orders in zip(expansion.outputs, [(1, 0), (0, 1)], strict=True):
        true = mp.diff(FORMULAS[formula], [mp.mpf(x) / ONE for x in point], orders)
        assert abs(true * ONE - series.center) - 1e-9 <= series.error < 10_000


def test_a_graph_has_each_node_once():
    graph, _ = make_graph("x*y + y*x + sin(x)*cos(x) + exp(x) + exp(x + 0*y) + 2*pi*x")
    operations = [node.operation for node in graph.nodes[3:]]
    assert sorted(operations) == ["cos", "exp", "product", "product", "sin", "sum"]
    [derivative] = graph.differentiate_nodes([len(graph.nodes) - 1], 2)
    graph.make_node(derivative)
    assert [node.operation for node in graph.nodes[9:]] == ["sum"]  # Its derivative in y is 2x.


@pytest.mark.parametrize("shape", ["sin(x + {})", "y*(x + {})", "1/(x*{})", "exp(x + {})"])
def test_two_constants_in_one_interval_are_not_identified(shape):
    """The difference is about 1 in size, so it must not cancel."""
    first, second = shape.format("1/3"), shape.format("(1/3 + 2^-200)")
    series, _ = expand_formula(f"2^200*({first} - {second})", make_ring(0), [1], [1])
    assert series.error > ONE


def test_what_cancels_is_exactly_zero():
    system = FormulaSystem(b.make_formula_system("(x - x) + (y - y)", "y"))
    assert IntervalGraph(2, BITS).add_steps(system.steps, system.outputs[:1], 2) == [{}]


def test_each_range_is_an_input_of_its_own():
    ranges = {"p": ["0", "1"], "q": ["0", "1"]}
    system = FormulaSystem(b.make_formula_system("q", "p") | {"parameters": ranges})
    graph = IntervalGraph(5, BITS)
    assert graph.add_steps(system.steps, system.outputs, 3) == [graph.inputs[4], graph.inputs[3]]


def test_the_steps_that_a_formula_needs():
    system = FormulaSystem(b.make_formula_system("log(x)", "y*y + 2"))
    needed = find_required_steps(system.steps, system.outputs[1:])
    assert [system.steps[t].operation for t in needed] == ["variable", "*", "constant", "+"]


def compute_norm(series, start=0):
    return mp.mpf(sum(series.norms[start:])) / ONE


def get_error(series):
    return mp.mpf(series.error) / ONE


def compute_tail(first, second):
    pairs = product(enumerate(first), enumerate(second))
    return mp.mpf(sum(p * q for (j, p), (k, q) in pairs if j + k >= len(first))) / ONE**2


def compute_defect(series):
    a, slope = series.operands
    center_value = getattr(mp, series.node.operation)(mp.mpf(a.center) / ONE)
    graded = [k * size for k, size in enumerate(a.norms)]
    rounding = 2 * series.ring.size + abs(center_value * ONE - series.center)
    return rounding / ONE + compute_tail(graded, slope.norms) / len(graded)


def compute_lemma_error(series, exp):
    """Return the error in Lemma 8.1 of mathematics.md, plus the rounding of each term."""
    operation, rounding = series.node.operation, mp.mpf(series.ring.size) / ONE
    a, g = series.operands[0], series.operands[-1]
    alpha = get_error(a)
    if operation == "sum":
        total = 0
        for (low, high), operand_term in zip(series.node.factors, series.operands, strict=True):
            total += max(abs(low), abs(high)) * get_error(operand_term) + (
                high - low
            ) * compute_norm(operand_term)
        return rounding + total / ONE / 2**64
    if operation == "product":
        propagated = compute_norm(a) * get_error(g) + alpha * (compute_norm(g) + get_error(g))
        return rounding + propagated + compute_tail(a.norms, g.norms)
    if operation == "reciprocal":
        center = abs(mp.mpf(a.center)) / ONE
        residual = (
            rounding * (1 + center)
            + compute_tail(a.norms, series.norms)
            + alpha * compute_norm(series)
        )
        return residual / (center - compute_norm(a, 1) - alpha)
    if operation in ("log", "atan"):
        return (
            compute_defect(series)
            + compute_norm(a, 1) * get_error(g)
            + (compute_norm(g) + get_error(g)) * alpha
        )
    operand_term = max(compute_defect(series), compute_defect(g)) * exp(compute_norm(a, 1))
    growth = mp.expm1(alpha) if exp is mp.exp else alpha * (1 + exp(alpha)) / 2
    return operand_term + (max(compute_norm(series), compute_norm(g)) + operand_term) * growth


@pytest.mark.parametrize(
    "formula",
    ["x - y/3", "x*y", "1/x", "1/y", "log(x)", "atan(y)", "exp(x)", "exp(y)", "sin(x)", "cos(x)"],
)
def test_the_error_of_a_node_is_that_of_the_lemma(formula):
    random = Random(2)
    for order, size, error in product([0, 1, 3], [0, 0.1], [0, 1e-9, 0.1]):
        x, y = ([c + random.uniform(-0.3, 0.3)] for c in (1.5, -2.5))
        for coefficients in (x, y):
            coefficients += [random.uniform(-size, size) for _ in range(5)]
        ring = make_ring(order, 1, 1) if order else make_ring(0)
        series, _ = expand_formula(formula, ring, x, y, (error, error / 3))
        least = compute_lemma_error(series, mp.exp)
        upper_bound = compute_lemma_error(series, lambda x: (1 - x / 16) ** -16)
        assert least * ONE <= series.error <= upper_bound * ONE + 20


def test_the_bound_on_an_exponential_is_rounded_up():
    series, _ = expand_formula("exp(x)", make_ring(0), [0])
    for x in [*range(20), ONE // 3, 7 * ONE]:
        assert series._bound_exp(x) >= ONE * (1 - Fraction(x, 16 * ONE)) ** -16


def test_a_large_exponential_of_a_small_error():
    series, _ = expand_formula("exp(x)", make_ring(0), [80], errors=(2**-BITS, 0))
    assert series.error - series.bound_defect() >= series.center * mp.expm1(mp.mpf(1) / ONE)


def test_a_factor_that_is_only_known_to_lie_in_an_interval():
    graph = IntervalGraph(1, BITS)
    low, high = -3 * graph.iv.one, graph.iv.one
    node = graph.make_node({1: (low, high)})
    expansion = GraphExpansion(graph.nodes, [node], make_ring(0))
    expansion.compute_series([[5 * ONE]], [ONE])
    [series] = expansion.outputs
    assert series.center == -15 * ONE
    assert 23 * ONE <= series.error <= 23 * ONE + 2


UNIT = 2**-BITS


@pytest.mark.parametrize(
    ("formula", "analytic", "singular"),
    [
        ("1/x", [1, 0.5 - UNIT], [1, 0.5]),
        ("1/x", [-1, 0.5 - UNIT], [-1, -0.5]),
        ("1/x", [1], [0]),
        ("abs(x)", [1, 0.5 - UNIT], [1, 0.5]),
        ("abs(x)", [-1, 0.5 - UNIT], [-1, 0.5]),
        ("log(x)", [1, 0.4], [1, 0.5]),
        ("log(x)", [1], [-1]),
        ("sqrt(x)", [1], [-1]),
        ("atan(x)", [0, 0.4], [0, 0.5]),
        ("floor(x/4)", [5, 0.49], [5, 0.5]),
        ("floor(x/4)", [-5, 0.49], [-5, 0.5]),
        ("exp(x)", [0, 8 - UNIT], [0, 8]),
        ("where(x < 0, log(-x), 1)", [-1], [1]),
    ],
)
def test_the_boundary_of_the_analytic_domain_of_a_node(formula, analytic, singular):
    """x has the error 1/2."""
    ring = make_ring(1, 1)
    expand_formula(formula, ring, analytic, errors=(0.5, 0))
    with pytest.raises(Undefined):
        expand_formula(formula, ring, singular, errors=(0.5, 0))


def test_a_sign_and_a_floor_are_exact():
    for name, x, expected in [("sign", 1, ONE), ("sign", -1, -ONE), ("floor", -1, -ONE)]:
        graph = IntervalGraph(1, BITS)
        node = graph.make_node(graph.apply_function(name, graph.inputs[0]))
        expansion = GraphExpansion(graph.nodes, [node], make_ring(1, 1))
        expansion.compute_series([[x, 0]], [0])
        [series] = expansion.outputs
        assert (series.terms, series.error) == ([[expected], [0, 0]], 0)


@pytest.mark.parametrize("formula", ["exp(x)", "sin(x)", "x*2^1000"])
def test_a_value_beyond_the_limit(formula):
    with pytest.raises(Rejected, match=r"^limit"):
        graph, node = make_graph(formula)
        x = ONE << {"exp(x)": 10, "sin(x)": 1025, "x*2^1000": 25}[formula]
        GraphExpansion(graph.nodes, [node], make_ring(0)).compute_series([[x], [0]], [0, 0])


def test_state_inputs_solve_their_equation():
    """x' = x·y with constant y = 1/2 + s/8, so x = (1 + s/4)·exp(τ·y)."""
    graph, node = make_graph("x*y")
    ring = make_ring(14, 2)
    expansion = GraphExpansion(graph.nodes, [node], ring)
    padding = [0] * (len(ring.monomials) - 2)
    expansion.compute_series(
        [[ONE, ONE // 4, *padding], [ONE // 2, ONE // 8, *padding]], [0, 0], state_count=1
    )
    x = expansion.inputs[0]
    for s, tau in [(1, 1), (mp.j, -1), (-1, mp.j)]:
        assert abs(evaluate_series(x, [s], tau) - (1 + s / 4) * mp.exp(tau * (0.5 + s / 8))) < 1e-5
    assert (
        abs(mp.polyval(evaluate_at_step_end(x)[::-1], mp.j) / ONE - evaluate_series(x, [mp.j]))
        < 1e-20
    )
