"""The enclosures from an atlas: of one Taylor model, of the tree, and with periodic variables.

The models here are not verified, so they can be any polynomials.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from math import prod
from random import Random
from types import SimpleNamespace

import pytest

from rigorous.checker.flows.atlas import AtlasMap
from rigorous.checker.flows.ring import SeriesRing
from rigorous.checker.flows.taylor_model import MonomialBasis, TaylorModel
from rigorous.checker.kernel.limits import Undefined

BITS = 32
ONE = 1 << BITS
UNIT = 4
EXPONENTS = SeriesRing(4, [1, 2], BITS, 1).monomials


def differentiate_polynomial(polynomial, axis):
    return {
        tuple(k - (m == axis) for m, k in enumerate(alpha)): alpha[axis] * c
        for alpha, c in polynomial.items()
        if alpha[axis]
    }


def evaluate_polynomial(polynomial, s):
    return sum(c * prod(map(pow, s, alpha)) for alpha, c in polynomial.items())


def generate_random_cases() -> Iterator[tuple[TaylorModel, list, list, list]]:
    """Yield a Taylor model, a box in it, and that box's midpoint and radii in s."""
    random = Random(0)
    for size, width, length in product([1, 1000], [0, 3, ONE // 5], [1, 2, 5, len(EXPONENTS)]):
        model = {
            "centre": [random.randint(-99, 99) for _ in range(2)],
            "radii": [random.choice([1, 3, 16, 50]) for _ in range(2)],
            "terms": [
                [random.randint(-size, size) for _ in range(extent)] for extent in (length, 2, 4)
            ],
            "errors": [random.choice([0, 7]) for _ in range(3)],
        }
        box, midpoint, radii = [], [], []
        for center, radius in zip(model["centre"], model["radii"], strict=True):
            offset, extent = random.randint(-ONE * radius // 2, ONE * radius // 2), width * radius
            box.append((center * ONE + offset - extent, center * ONE + offset + extent))
            midpoint.append(Fraction(offset, radius * ONE))
            radii.append(Fraction(width, ONE))
        yield TaylorModel(model, MonomialBasis(EXPONENTS), BITS), box, midpoint, radii


def generate_grid_points(midpoint, radii):
    return product(*((z - r, z, z + r) for z, r in zip(midpoint, radii, strict=True)))


def bound_slope_variation(slope, radii):
    return sum(
        sum(map(abs, differentiate_polynomial(slope, k).values())) * r for k, r in enumerate(radii)
    )


def test_taylor_model_value_enclosure():
    for taylor_model, box, midpoint, radii in generate_random_cases():
        bounds = taylor_model.enclose_values(box, slice(3))
        outputs = zip(
            bounds, taylor_model.model["terms"], taylor_model.model["errors"], strict=True
        )
        for (low, high), terms, error in outputs:
            q = dict(zip(EXPONENTS, terms, strict=False))
            for s in generate_grid_points(midpoint, radii):
                assert (
                    low <= (evaluate_polynomial(q, s) - error) * ONE
                    and (evaluate_polynomial(q, s) + error) * ONE <= high
                )
            slopes = [differentiate_polynomial(q, axis) for axis in range(2)]
            sizes = [
                abs(evaluate_polynomial(slope, midpoint))
                + Fraction(bound_slope_variation(slope, radii), 2)
                for slope in slopes
            ]
            radius = error + sizes[0] * radii[0] + sizes[1] * radii[1]
            rounding = 100 * sum(map(abs, terms)) + 2
            assert abs(low - (evaluate_polynomial(q, midpoint) - radius) * ONE) <= rounding
            assert abs(high - (evaluate_polynomial(q, midpoint) + radius) * ONE) <= rounding


def test_taylor_model_jacobian_enclosure():
    for taylor_model, box, midpoint, radii in generate_random_cases():
        rows, model = taylor_model.enclose_jacobian(box, 2), taylor_model.model
        assert [len(row) for row in rows] == [2, 2]
        for i, axis in product(range(2), repeat=2):
            slope = differentiate_polynomial(
                dict(zip(EXPONENTS, model["terms"][i], strict=False)), axis
            )
            low, high = (Fraction(end * model["radii"][axis], ONE) for end in rows[i][axis])
            error = 8 * model["errors"][i]
            for s in generate_grid_points(midpoint, radii):
                assert (
                    low <= evaluate_polynomial(slope, s) - error
                    and evaluate_polynomial(slope, s) + error <= high
                )
            rounding = Fraction(100 * sum(map(abs, model["terms"][i])) + 50, ONE)
            assert high - low <= 2 * (error + bound_slope_variation(slope, radii) + rounding)


@pytest.mark.parametrize("slope", [0, 1000])
def test_taylor_model_on_its_whole_inner_box(slope):
    model = {"centre": [0, 0], "radii": [8, 8], "terms": [[0, slope, slope]], "errors": [0]}
    taylor_model = TaylorModel(model, MonomialBasis(EXPONENTS), BITS)
    [(low, high)] = taylor_model.enclose_values([(-7 * ONE, 7 * ONE)] * 2, slice(1))
    assert -low == high >= slope * ONE * 7 // 4


def test_a_box_is_rounded_outward_in_the_variables_of_its_model():
    model = {"centre": [5], "radii": [3], "terms": [[0, 1]], "errors": [0]}
    taylor_model = TaylorModel(model, MonomialBasis([(0,), (1,)]), BITS)
    for low, width in product(range(-4, 5), range(8)):
        (_, midpoint), [radius] = taylor_model._normalize_box(
            [(5 * ONE + low, 5 * ONE + low + width)]
        )
        assert 3 * (midpoint - radius) <= low and low + width <= 3 * (midpoint + radius)
        assert 6 * radius <= width + 7


def test_a_model_covers_seven_eighths_of_its_box():
    model = {"centre": [5], "radii": [8], "terms": [[0, 1]], "errors": [0]}
    taylor_model = TaylorModel(model, MonomialBasis([(0,), (1,)]), BITS)
    assert taylor_model.enclose_values([(-2 * ONE, 12 * ONE)], slice(1))
    for side in [(-2 * ONE - 1, 0), (0, 12 * ONE + 1)]:
        with pytest.raises(Undefined, match="beyond"):
            taylor_model.enclose_values([side], slice(1))


def make_affine_model(center, radius, *outputs):
    """Each output is its value at the centre and then its slopes."""
    rows = [[value, *(slope * radius for slope in reversed(slopes))] for value, *slopes in outputs]
    return {
        "centre": [x << UNIT for x in center],
        "radii": [radius << UNIT] * len(center),
        "terms": [[term << UNIT for term in row] for row in rows],
        "errors": [0] * len(outputs),
    }


def make_atlas_map(models, tree=(), circle=None, parameters=()) -> AtlasMap:
    axes = len(models[0]["centre"])
    monomials = MonomialBasis(SeriesRing(1, [1] * axes, BITS, 1).monomials)
    tree = [[axis, cut << UNIT, *children] for axis, cut, *children in tree]
    atlas = SimpleNamespace(unit=UNIT, tree=tree, models=models, monomials=monomials)
    n = axes - len(parameters)
    domain = [circle or (Fraction(-1), Fraction(1))] + [(Fraction(-1), Fraction(1))] * (n - 1)
    periods = [circle and circle[1] - circle[0]] + [None] * (n - 1)
    return AtlasMap(atlas, domain, periods, list(parameters), BITS)


def make_box(*box):
    return [(round(low * ONE), round(high * ONE)) for low, high in box]


def assert_tight_enclosure(bounds, expected):
    for (low, high), (least, greatest) in zip(bounds, expected, strict=True):
        assert least * ONE - 10_000 < low <= least * ONE
        assert greatest * ONE <= high < greatest * ONE + 10_000


def test_a_box_uses_exactly_the_models_that_it_overlaps():
    """Model k is the constant k. A box that only touches a split plane goes to one side of it."""
    models = [make_affine_model([0, 0], 10, [k], [-k], [1]) for k in range(3)]
    f = make_atlas_map(models, [[0, 1, -2, 1], [1, 2, -3, 2], [0, 4, -4, -1]])
    for box, first, last in [
        ([(0, 1), (0, 5)], 0, 0),
        ([(1, 1), (0, 5)], 0, 0),
        ([(1, 2), (0, 2)], 1, 1),
        ([(0, 2), (0, 2)], 0, 1),
        ([(1, 4), (2, 3)], 2, 2),
        ([(1, 2), (1, 3)], 1, 2),
        ([(0, 4), (3, 3)], 0, 2),
    ]:
        assert_tight_enclosure(f.enclose_values(make_box(*box)), [(first, last), (-last, -first)])
    with pytest.raises(Undefined, match="no model"):
        f.enclose_values(make_box((0, 4 + 2**-BITS), (0, 3)))


def test_each_piece_is_bounded_by_its_own_model():
    """Each model covers only its own side of the split at y = 0."""
    models = [
        make_affine_model([0, -7], 8, [7, 1, -1], [0, 0, 0], [1]),
        make_affine_model([0, 7], 8, [14, 1, 2], [0, 0, 0], [1]),
    ]
    f = make_atlas_map(models, [[1, 0, -2, -3]])
    assert_tight_enclosure(f.enclose_values(make_box((0, 1), (-5, 1)))[:1], [(0, 6)])
    assert_tight_enclosure(f.enclose_values(make_box((0, 1), (-1, 5)))[:1], [(0, 11)])
    identity = [make_box((1, 1), (0, 0)), make_box((0, 0), (1, 1))]
    assert_tight_enclosure(
        f.enclose_derivatives(make_box((0, 1), (-1, 5)), identity)[0], [(1, 1), (-1, 2)]
    )


def test_derivatives_are_multiplied_by_their_seeds():
    f = make_atlas_map([make_affine_model([0, 0], 8, [0, 1, 2], [0, 3, -4], [1])])
    seeds = [make_box((1, 1), (0, 1), (0, 0)), make_box((1, 1), (0.5, 0.5), (-1, 0))]
    first, second = f.enclose_derivatives(make_box((0, 1), (0, 1)), seeds)
    assert_tight_enclosure(first, [(3, 3), (1, 2), (-2, 0)])
    assert_tight_enclosure(second, [(-1, -1), (-2, 1), (0, 4)])


def test_the_parameters_are_further_axes():
    models = [make_affine_model([0, 0], 8, [0, 1, 3], [5, 0, 1])]
    f = make_atlas_map(models, parameters=[(Fraction(1, 3), Fraction(2, 3))])
    assert_tight_enclosure(f.enclose_values(make_box((0, 1))), [(1, 3)])
    assert_tight_enclosure(f.enclose_derivatives(make_box((0, 1)), [make_box((1, 1))])[0], [(1, 1)])
    [(low, high)] = f.parameters
    assert 0 < Fraction(f.scale, 3) - low < 1 and 0 < high - Fraction(2 * f.scale, 3) < 1


def test_values_are_rounded_outward():
    for constant in (-3, 0, 5):
        f = make_atlas_map(
            [{"centre": [0], "radii": [16], "terms": [[constant], [0]], "errors": [0, 0]}]
        )
        [(low, high)] = f.enclose_values([(0, 0)])
        [(least, greatest)] = f.taylor_models[0].enclose_values([(0, 0)], slice(1))
        assert 0 <= least - (low << UNIT) < 1 << UNIT
        assert 0 <= (high << UNIT) - greatest < 1 << UNIT


@pytest.mark.parametrize(
    ("side", "image"),
    [
        ((2, 3), (4, 6)),
        ((5, 6), (7, 9)),
        ((-4, -3), (-2, 0)),
        ((3, 4), (5, 8)),  # 4 is also 1, whose image 2 is moved back to 5.
        ((1, 2), (2, 5)),
        ((3.5, 4.5), (5, 8)),
        ((2, 12), (4, 15)),
        ((5, 15), (7, 18)),
    ],
)
def test_a_periodic_side_is_reduced_and_translated_back(side, image):
    """The one model is 2x, on a circle from 1 to 4."""
    f = make_atlas_map([make_affine_model([2], 3, [4, 2], [1])], circle=(Fraction(1), Fraction(4)))
    assert_tight_enclosure(f.enclose_values(make_box(side)), [image])
    assert_tight_enclosure(f.enclose_derivatives(make_box(side), [make_box((1, 1))])[0], [(2, 2)])


def test_a_side_has_at_most_four_parts():
    f = make_atlas_map([make_affine_model([2], 3, [4, 2], [1])], circle=(Fraction(1), Fraction(4)))
    with pytest.raises(Undefined, match="too many periods"):
        f.enclose_values(make_box((2, 13)))


def test_return_time_is_the_hull_over_intersecting_models():
    """The models cover [-7, 7] and [3, 17]. The tree is not used."""
    models = [make_affine_model([0], 8, [0], [20, 1]), make_affine_model([10], 8, [0], [50, -2])]
    f = make_atlas_map(models, [[0, 0, -1, -1]])
    for side, times in [
        ((-30, 2), (13, 22)),
        ((0, 3), (20, 64)),
        ((7, 8), (27, 56)),
        ((8, 40), (36, 54)),
    ]:
        assert_tight_enclosure(
            [[time * ONE for time in f.enclose_return_time(make_box(side))]], [times]
        )
    with pytest.raises(Undefined, match="no model"):
        f.enclose_return_time(make_box((18, 19)))


def test_a_model_disjoint_on_one_axis_does_not_affect_the_return_time():
    models = [make_affine_model([0, y], 8, [0], [0], [time]) for y, time in [(0, 1), (20, 2)]]
    times = make_atlas_map(models).enclose_return_time(make_box((0, 1), (0, 1)))
    assert_tight_enclosure([[time * ONE for time in times]], [(1, 1)])
