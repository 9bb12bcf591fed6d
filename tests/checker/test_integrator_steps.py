"""Single Taylor steps against closed forms, and compositions against exact matrices."""

from fractions import Fraction
from itertools import product
from random import Random

import mpmath as mp
import pytest

from rigorous.checker.integrator.composition import AffineEnclosure, EnclosureChain
from rigorous.checker.integrator.crossings import Crossing
from rigorous.checker.integrator.errors import EnclosureError
from rigorous.checker.integrator.events import enclose_passage
from rigorous.checker.integrator.series import GROWTH_BITS
from rigorous.checker.integrator.taylor_step import TaylorStep
from rigorous.checker.kernel.limits import Undefined
from tests.checker.integrator_builders import STEP_BITS, convert_length, create_model, create_system

SOLUTIONS = {
    ("x", "-y"): lambda x, y, t: (x * mp.exp(t), y * mp.exp(-t)),
    ("4*x", "0"): lambda x, y, t: (x * mp.exp(4 * t), y),
    ("-9*x", "-9*y"): lambda x, y, t: (x * mp.exp(-9 * t), y * mp.exp(-9 * t)),
    ("3*y", "3*x"): lambda x, y, t: (
        x * mp.cosh(3 * t) + y * mp.sinh(3 * t),
        y * mp.cosh(3 * t) + x * mp.sinh(3 * t),
    ),
    ("x^2", "1/3"): lambda x, y, t: (x / (1 - x * t), y + t / 3),
    ("1", "x^3*y"): lambda x, y, t: (x + t, y * mp.exp(((x + t) ** 4 - x**4) / 4)),
    ("1", "x^6"): lambda x, y, t: (x + t, y + ((x + t) ** 7 - x**7) / 7),
    ("exp(-x)", "sin(y)"): lambda x, y, t: (
        mp.log(mp.exp(x) + t),
        2 * mp.atan(mp.tan(y / 2) * mp.exp(t)),
    ),
}


def assert_step_encloses(step, solution, center, deviation, random):
    settings = step.settings
    one = 2**settings.bits
    fraction = random.choice([one, random.randrange(one)])
    width = random.choice([0, 0, one - fraction])
    point, enclosure = step.enclose_flow(fraction, width)
    time = mp.mpf((fraction + width) * step.length) / (one << STEP_BITS)
    image = solution(*(mp.mpf(value) / one for value in center), time)
    for value, middle, error in zip(image, point, enclosure.errors, strict=True):
        assert abs(value * one - middle) <= error
    corner = [mp.mpf(value + random.choice([1, -1]) * deviation) / one for value in center]
    for i, row in enumerate(enclosure.matrix):
        for entry, orders in zip(row, [(1, 0), (0, 1)], strict=True):
            derivative = mp.diff(lambda x, y, i=i: solution(x, y, time)[i], corner, orders)
            # A step bounds each entry by an equal share of its row's radius.
            assert 2 * abs(derivative * 2**enclosure.bits - entry) <= enclosure.radii[i]


@pytest.mark.parametrize("field", SOLUTIONS, ids=", ".join)
def test_a_step_encloses_the_solution_and_its_jacobian(field):
    random = Random(field[0] + field[1])
    enclosed_count = 0
    for bits, order, jacobian_order in [(16, 9, 9), (40, 1, 1), (40, 3, 3), (40, 9, 1), (40, 9, 8)]:
        orders = {"order": order, "jacobian_order": jacobian_order}
        model = create_model(
            create_system(*field, step="1"), bits=bits, jacobian_bits=bits, **orders
        )
        for duration, radius in product([0.003, 0.1, 0.4], [0, 0, 0.03]):
            center = [round(random.uniform(-1, 1) * 2**bits) for _ in field]
            deviation = round(radius * 2**bits)
            try:
                step = TaylorStep(
                    model, {}, center, deviation, convert_length(duration), 1 << GROWTH_BITS
                )
            except Undefined:
                continue
            enclosed_count += 1
            with mp.workdps(30):
                assert_step_encloses(step, SOLUTIONS[field], center, deviation, random)
    assert enclosed_count > 25


@pytest.mark.parametrize("order", [1, 4, 20])
@pytest.mark.parametrize(("start", "radius"), [(1, 0), (0.5, 0.5), (0, 1)])
def test_a_step_past_a_blow_up_is_refused(order, start, radius):
    """From x = 1 the solution of x' = x² exists only until the time 1."""
    model = create_model(create_system("x^2", "0", step="2"), order=order, jacobian_order=order)
    center, deviation = [round(start * 2**64), 0], round(radius * 2**64)
    with pytest.raises(EnclosureError):
        TaylorStep(model, {}, center, deviation, convert_length(1.01), 1 << GROWTH_BITS)


@pytest.mark.parametrize("map_count", [1, 2, 3, 7, 12])
def test_a_chain_encloses_the_composition_of_affine_maps(map_count):
    """Entries of one sign make the bounds nearly sharp, and 4 bits make the roundings large."""
    random = Random(map_count)
    for _ in range(30):
        chain = EnclosureChain([random.choice([0, 50]), random.choice([0, 900])])
        point, offset, jacobian = chain.deviations, [0, 0], [[1, 0], [0, 1]]
        for _ in range(map_count):
            matrix = [[random.randrange(20) for _ in range(2)] for _ in range(2)]
            radii, errors = ([random.choice([0, 0, 9]) for _ in range(2)] for _ in range(2))
            chain.append_map(AffineEnclosure(matrix, radii, errors, 4))
            rows = [[Fraction(entry, 16) for entry in row] for row in matrix]
            for row, radius in zip(rows, radii, strict=True):
                row[random.randrange(2)] += Fraction(radius, 16)
            point, offset = (
                [a * x + b * y + error for (a, b), error in zip(rows, errors, strict=True)]
                for x, y in (point, offset)
            )
            jacobian = [[a * x + b * y for x, y in zip(*jacobian, strict=True)] for a, b in rows]
            assert all(map(Fraction.__le__, point, chain.deviations))
        result = chain.compose_all()
        assert all(map(Fraction.__le__, offset, result.errors))
        for expected, row, radius in zip(jacobian, result.matrix, result.radii, strict=True):
            assert sum(abs(16 * a - b) for a, b in zip(expected, row, strict=True)) <= radius


def test_a_chain_of_rotations_has_little_wrapping():
    """Applying each matrix of absolute values in turn would multiply the radius by 1.4^256."""
    one = 1 << 60
    rotation = [[3 * one // 5, -4 * one // 5], [4 * one // 5, 3 * one // 5]]
    chain = EnclosureChain([10**6, 10**6])
    for _ in range(256):
        chain.append_map(AffineEnclosure(rotation, [2, 2], [0, 0], 60))
    assert max(chain.deviations) < 1.5 * 10**6


def test_the_tube_includes_the_terms_above_the_jacobian_order():
    """From the origin y = t²/2, which the Jacobian's linear polynomial omits."""
    model = create_model(create_system("1", "x", step="1"), jacobian_order=1)
    step = TaylorStep(model, {}, [0, 0], 0, 1 << STEP_BITS, 1 << GROWTH_BITS)
    [y] = step.enclose_on_tube([2])
    assert y.get_range()[1] >= 1 << model.settings.jacobian_bits - 1


def test_a_passage_encloses_a_center_that_has_not_reached_the_surface():
    """From x = -1/128 it is carried to -3/128, and y is stretched by exp(5/128)."""
    field = "where(x < 0, 1, 3)", "where(x < 0, 5*y, 0)"
    model = create_model(create_system(*field, step="1"))
    [surface] = model.surfaces
    sides = {surface.node: -1}, {surface.node: 1}
    unit = 1 << model.settings.bits - 7
    passage = enclose_passage(model, Crossing(0, 0, 1, 0), sides, [-unit, 0], [0, 0], False)
    enclosure = passage.enclosure
    assert unit <= passage.time_radius < 2 * unit
    assert 2 * unit <= enclosure.errors[0] < 5 * unit
    for axis, expected in enumerate([3, mp.exp(5 / 128)]):
        error = expected * 2**enclosure.bits - enclosure.matrix[axis][axis]
        assert abs(error) <= enclosure.radii[axis]
