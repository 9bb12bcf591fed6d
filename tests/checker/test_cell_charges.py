"""Work and memory that a short certificate can multiply are charged in steps."""

from fractions import Fraction

from rigorous.checker.cells.blocks import BlockChecker
from rigorous.checker.cells.factors import _add_row_multiple
from rigorous.checker.cells.lattice import Lattice
from rigorous.checker.cells.matrices import solve_for_basis
from rigorous.checker.cells.witness_formula import FormulaWitnessEnclosure
from tests.checker import build as b
from tests.checker.expect import use_budget
from tests.checker.oracles import make_interval_map, make_landmarks


def test_cached_neighbors_are_charged_once_for_their_memory():
    dense_landmarks = make_landmarks([[x] for x in range(1000)], "1000000")
    with use_budget(10**9) as used:
        assert len(dense_landmarks.get_neighbor_offsets(0)) == 999
        first = used.used_steps
        dense_landmarks.get_neighbor_offsets(0)
    assert used.used_steps == first > 40 * 999


def test_the_search_for_a_lipschitz_margin_is_charged():
    def count_steps(c):
        enclosure = FormulaWitnessEnclosure.__new__(FormulaWitnessEnclosure)
        enclosure.geometry = make_landmarks([[0]], "1")
        enclosure.f = make_interval_map("3*x")
        enclosure.margins = {}
        with use_budget(10**9) as used:
            enclosure._check_lipschitz({0: Fraction(1)}, Fraction(c))
        assert 0 <= enclosure.margins["lipschitz"] <= c - 3
        return used.used_steps

    # With a tight bound the margin is reduced over a hundred times, and with a loose one once.
    assert count_steps(3) > 20 * count_steps(1000)


def test_a_long_row_of_polynomials_is_charged_though_one_entry_changes():
    with use_budget(10**9) as used:
        row = _add_row_multiple(dict.fromkeys(range(16_000), 1), 1, {0: 1})
    assert len(row) == 15_999
    assert used.used_steps >= 1000


def test_a_block_is_charged_for_each_evaluation_and_for_long_numbers():
    def count_steps(formula, spacing="1", scale=1):
        lattice = Lattice(b.make_lattice(1, spacing), [None])
        return BlockChecker(lattice, make_interval_map(formula), scale).steps_per_block

    # A block needs values at its midpoint, and values and a derivative on its box.
    for formula in "x", "sin(exp(cos(x)))":
        assert count_steps(formula) >= 3 * make_interval_map(formula).cost
    assert count_steps("x", spacing=str(2**3000)) > 100 * count_steps("x")
    assert count_steps("x", scale=2**3000) > 100 * count_steps("x")


def test_each_row_operation_is_charged():
    """In any order, all but 8 of these rows are reduced to zero by at least one other."""
    with use_budget(10**9) as used:
        solve_for_basis(range(1, 256), 8)
    assert used.used_steps >= 2 * (255 - 8)


def test_each_sample_is_charged_for_its_noise():
    enclosure = FormulaWitnessEnclosure.__new__(FormulaWitnessEnclosure)
    enclosure.geometry = make_landmarks([[0]], "1")
    enclosure.f = make_interval_map("x")
    enclosure.margins = {}
    enclosure.unit = 1
    enclosure.xs = enclosure.ys = [(x,) for x in range(50)]
    with use_budget(10**9) as used:
        enclosure._check_noise(Fraction(0))
    assert used.used_steps >= 50 * enclosure.f.cost


def test_a_lattice_is_charged_by_the_length_of_its_numbers_however_they_are_given():
    def steps(spacing, halvings=0):
        with use_budget(10**12) as used:
            Lattice({"origin": ["0"], "basis": [[spacing]]}, [None], halvings)
        return used.used_steps

    long = Fraction(3**2000, 2**3000)
    assert steps(str(long)) / 2 < steps(long) < 2 * steps(str(long))
    assert steps(str(long), halvings=1000) > steps(str(long)) > 100 * steps("1")
