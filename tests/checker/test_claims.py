"""The conditions of sections 6 and 7, on index maps and graphs that are written down directly."""

import random
from fractions import Fraction
from itertools import combinations_with_replacement, product
from types import SimpleNamespace

import mpmath
import pytest

from rigorous.checker.cells.lattice import Lattice
from rigorous.checker.claims.entropy import check_growth, compute_exp_upper_bound
from rigorous.checker.claims.periodic_orbit import check_distinct
from rigorous.checker.evidence import morse
from rigorous.checker.kernel.kinds import System
from rigorous.checker.kernel.limits import Rejected
from rigorous.checker.kernel.syntax import read_box
from rigorous.checker.supports.connection_by_index import check_connection
from rigorous.checker.supports.orbit_by_index import check_orbit
from rigorous.checker.systems.ranges import check_parameter_cover
from tests.checker import build as b
from tests.checker.oracles import check_system

LINE, WIDE = Lattice(b.make_lattice(1), [None]), b.make_box((-99, 99))


def make_index_map(*blocks):
    """blocks[p][r] lists the columns of the block from piece p to piece r."""
    degrees = [[0] * len(next(iter(own.values()))) for own in blocks]
    pieces = [[2 * p] for p in range(len(blocks))]
    pair = SimpleNamespace(geometry=LINE, pieces=pieces, degrees=degrees, blocks=blocks)
    return SimpleNamespace(pair=pair, system=System())


def passes_check(condition, check, *arguments):
    try:
        check(*arguments)
    except Rejected as error:
        assert error.args[0] == condition
        return False
    return True


def has_orbit(condition, word, pair):
    return passes_check(condition, check_orbit, b.make_orbit_claim(*[WIDE] * len(word)), word, pair)


@pytest.mark.parametrize("size", range(1, 6))
def test_the_trace_is_taken_modulo_two(size):
    identity = make_index_map({0: [1 << t for t in range(size)]})
    assert has_orbit("lefschetz", [0], identity) == (size % 2 == 1)


def test_a_word_may_pass_through_pieces_of_different_ranks():
    pair = make_index_map({1: [0, 1]}, {0: [2]})
    assert has_orbit("lefschetz", [0, 1], pair) and has_orbit("lefschetz", [1, 0], pair)
    assert not has_orbit("syntax", [0, 2], pair)


def test_least_period_holds_for_the_words_that_equal_no_rotation_of_themselves():
    shift = make_index_map({0: [1], 1: [1]}, {0: [1], 1: [1]})
    for word in (list(w) for size in range(1, 7) for w in product((0, 1), repeat=size)):
        primitive = all(word[t:] + word[:t] != word for t in range(1, len(word)))
        assert has_orbit("least-period", word, shift) == primitive, word


@pytest.mark.parametrize(("crossing", "connected"), [([1, 0], True), ([0, 1], False)])
def test_a_connection_needs_a_persistent_homology_class(crossing, connected):
    """Around piece 0 the first generator persists, and the second maps to zero."""
    end, support = {"period": 1, "boxes": [WIDE]}, {"from": [0], "path": [], "to": [1]}
    arguments = (
        {"from": end, "to": end},
        support,
        make_index_map({0: [1, 0], 1: crossing}, {1: [1]}),
    )
    assert passes_check("connection", check_connection, *arguments) == connected


@pytest.mark.parametrize("rate", ["1e-300", "0.46469", "1", "2000/3", "1024"])
def test_the_exponential_is_bounded_from_above(rate):
    mp, rate = mpmath.mp.clone(), Fraction(rate)
    mp.prec = 4000
    bound = compute_exp_upper_bound(rate)
    ratio = (
        mp.mpf(bound.numerator)
        / bound.denominator
        / mp.exp(mp.mpf(rate.numerator) / rate.denominator)
    )
    assert 1 < ratio < 1 + mp.mpf(2) ** -200


def test_each_squaring_of_the_exponential_is_rounded_up():
    """At this rate the first rounding error is negligible. And exp r > 1 + r + r²/2."""
    rate = (1 - Fraction(1, 2**300)) / 2**256
    assert compute_exp_upper_bound(rate) > 1 + rate + rate**2 / 2


@pytest.mark.parametrize("weights", [[], [0], [-1], [1, -1]])
def test_growth_needs_positive_weights(weights):
    successors = [[s, s] for s in range(len(weights))]
    assert not passes_check("growth", check_growth, {"lower_bound": "0.1"}, successors, weights)


def are_distinct(ours, theirs, periods):
    orbits = [b.make_orbit_claim(*(b.make_box(*box) for box in boxes)) for boxes in (ours, theirs)]
    system = System()
    system.periods = periods
    return passes_check("distinct", check_distinct, dict(enumerate(orbits)), system)


@pytest.mark.parametrize("period", [None, 4])
def test_boxes_are_disjoint_when_they_share_no_point(period):
    sides = list(combinations_with_replacement((-2, 1, 2, 3, 5), 2))
    for ours, theirs in product(sides, sides):
        here, there = (
            {x % (period or 99) for x in range(low, high + 1)} for low, high in (ours, theirs)
        )
        periods = [period and Fraction(period), None]
        assert are_distinct([[ours, (0, 1)]], [[theirs, (1, 2)]], periods) == here.isdisjoint(there)


def test_one_disjoint_box_of_either_orbit_proves_them_distinct():
    spread, clustered = [[(0, 1)], [(5, 6)]], [[(0, 1)], [(1, 2)]]
    assert are_distinct(spread, clustered, [None]) and are_distinct(clustered, spread, [None])


def test_a_box_may_lie_between_those_of_the_other_orbit():
    around, between = [[(0, 1)], [(8, 9)]], [[(0, 9)], [(4, 5)]]
    assert are_distinct(around, between, [None]) and are_distinct(between, around, [None])


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_morse_sets_is_that_of_the_paths_between_them(seed):
    rng = random.Random(seed)
    graph = [[j for j in range(i + 1, 9) if rng.random() < 0.3] for i in range(9)]
    chosen, reach = rng.sample(range(9), 4), {}
    for i in reversed(range(9)):
        reach[i] = {i}.union(*(reach[j] for j in graph[i]))
    expected = [sum((j in reach[i]) << a for a, i in enumerate(chosen)) for j in chosen]
    assert morse.check_morse_sets(LINE, list(range(9)), graph, [[i] for i in chosen]) == expected


@pytest.mark.parametrize(
    ("graph", "sets", "fragment"),
    [
        ([[0], [1]], [[1]], r"through cell \(0\)"),
        ([[0], [1]], [[0]], r"through cell \(1\)"),
        ([[], []], [[7]], "not in the level"),
    ],
)
def test_a_loop_needs_a_morse_set_and_a_set_needs_cells_of_the_level(graph, sets, fragment):
    with pytest.raises(Rejected, match=f"^morse-sets: .*{fragment}"):
        morse.check_morse_sets(LINE, [0, 1], graph, sets)


@pytest.mark.parametrize(("second", "covered"), [(["1", "2"], True), (["1/2", "3/2"], False)])
def test_boxes_of_parameters_overlap_only_if_each_side_does(second, covered):
    """Either way the two areas sum to that of the full box."""
    system = check_system(b.make_formula_system("x", a=["0", "2"], c=["0", "1"]))
    proofs = [{"parameters": {"a": side, "c": ["0", "1"]}} for side in (["0", "1"], second)]
    value = {"proofs": proofs, "claims": [{}], "support": [[{"proof": 0}, {"proof": 1}]]}
    assert passes_check("parameters", check_parameter_cover, value, system) == covered


def test_every_side_of_a_box_must_be_in_order():
    assert passes_check("syntax", read_box, b.make_box((0, 1), (1, 1)))
    assert not passes_check("syntax", read_box, b.make_box((0, 1), (1, 0)))
