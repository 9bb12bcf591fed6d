"""Arb, the checker's arithmetic and mpmath on random formulas; the prover against the checker."""

from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import strategies as st

import rigorous
from rigorous import testing
from rigorous.certificate.cells import encode_enclosure, encode_geometry
from rigorous.checker.arithmetic import standard
from rigorous.checker.cells import direct
from rigorous.checker.cells import lattice as checker_cells
from rigorous.checker.kernel.limits import Rejected, Undefined
from rigorous.conley.enclosure.direct import DirectEnclosure
from rigorous.conley.geometry.lattice import Lattice, build_regular_basis
from rigorous.core.exact import format_number
from rigorous.core.ragged import merge_unique
from rigorous.numerics.formula import balls
from rigorous.numerics.formula.program import compile_formulas
from rigorous.prover import CertificateRejectedError
from rigorous.testing.primitives import random_generators
from tests.checker.oracles import check_system
from tests.properties.oracle import evaluate_precisely, make_float_map
from tests.properties.support import check_property
from tests.systems import compile_system

ORACLE_ERROR = Fraction(1, 2**300)
CENTERS = st.integers(-200, 200).map(lambda k: Fraction(k, 100))
WIDTHS = st.sampled_from([Fraction(1, 10**k) for k in (1, 0, 3, 8, 15)] + [Fraction(0)])
SIDES = st.tuples(CENTERS, WIDTHS).map(lambda side: (side[0], sum(side)))
BOXES = st.tuples(SIDES, SIDES)
FORMULAS = testing.formulas(["x", "y"]) | testing.formulas(["x", "y"], singular=True)


def build_checker_map(formulas, variables, ranges):
    system = {
        "kind": "map",
        "variables": list(variables),
        "map": list(formulas),
        "parameters": {name: list(map(format_number, ends)) for name, ends in ranges.items()},
        "domain": [["0", "1"]] * len(variables),
        "periodic": [],
    }
    read = check_system(system)
    return read.build_map(list(ranges.values()))


def enclose_with_checker(text, box):
    """Return enclosures of the value and the gradient; each is None if it may be undefined."""
    f, sides = (
        build_checker_map([text, "0"], "xy", {}),
        [standard.iv_enclose_range(*side) for side in box],
    )
    seeds = [[standard.UNIT, (0, 0)], [(0, 0), standard.UNIT]]
    result = []
    for evaluate in (
        lambda: f.enclose_values(sides)[:1],
        lambda: f.enclose_derivatives(sides, seeds)[0],
    ):
        try:
            result.append([tuple(Fraction(v, standard.ONE) for v in ends) for ends in evaluate()])
        except Undefined, Rejected:
            result.append(None)
    return result


def enclose_with_arb(text, box):
    system, result = compile_system([text], "xy"), []
    for evaluate in (system.enclose_image, lambda given: system.enclose_jacobian(given)[0]):
        try:
            result.append(list(evaluate(box)))
        except balls.UndefinedError:
            result.append(None)
    return result


def is_compilable(text):
    """Return whether the prover compiles `text`; it rejects an undefined constant such as 1/0."""
    try:
        compile_formulas([text], "xy", {})
    except rigorous.InputError:
        return False
    return True


def sample_box(box, rng):
    inner = [[a + (b - a) * Fraction(rng.random()) for a, b in box] for _ in range(3)]
    nearest_zero = [min(max(Fraction(0), a), b) for a, b in box]
    return [*product(*box), *inner, nearest_zero]


def evaluate_at(text, point):
    return evaluate_precisely(text, dict(zip("xy", point, strict=True)))


@pytest.mark.parametrize("enclose", [enclose_with_arb, enclose_with_checker])
def test_values_and_difference_quotients_are_enclosed(enclose):
    def check_example(text, box, rng):
        value, gradient = enclose(text, box)
        if value is None:
            return False
        (low, high), points = value[0], sample_box(box, rng)
        exact_values = [evaluate_at(text, point) for point in points]
        assert low - ORACLE_ERROR <= min(exact_values) <= max(exact_values) <= high + ORACLE_ERROR
        for point, exact_value in zip(points, exact_values, strict=True) if gradient else ():
            offsets = [b - a for a, b in zip(points[-1], point, strict=True)]
            ends = [sorted(h * end for end in g) for h, g in zip(offsets, gradient, strict=True)]
            minimum, maximum = map(sum, zip(*ends, strict=True))
            assert (
                minimum - ORACLE_ERROR <= exact_value - exact_values[-1] <= maximum + ORACLE_ERROR
            )
        return len(set(exact_values)) > 1

    check_property(
        check_example,
        FORMULAS.filter(is_compilable),
        BOXES,
        random_generators,
        examples=200,
        min_nontrivial_fraction=0.4,
    )


def test_the_checker_is_at_least_as_tight_as_arb():
    """Certificates are written with Arb's bounds, so they rely on this."""

    def check_example(text, box):
        compared = 0
        for wide, narrow in zip(
            enclose_with_arb(text, box), enclose_with_checker(text, box), strict=True
        ):
            if wide is not None:
                assert narrow is not None
                for (a, b), (c, d) in zip(wide, narrow, strict=True):
                    margin = Fraction(max(1, -a, b), 2**80)
                    assert a - margin <= c <= d <= b + margin
                compared += 1
        return compared == 2

    check_property(
        check_example,
        FORMULAS.filter(is_compilable),
        BOXES,
        examples=200,
        min_nontrivial_fraction=0.6,
    )


def test_both_are_tight_at_a_point_and_on_a_small_box():
    def check_example(text, x, y):
        point, small = ((x, x), (y, y)), [(v, v + Fraction(1, 2**30)) for v in (x, y)]
        ((low, high),), _ = enclose_with_checker(text, point)
        if high - low > 2**-115:
            return False
        scale = max(1, abs(evaluate_at(text, (x, y))))
        ((a, b),), _ = enclose_with_arb(text, point)
        assert b - a < 2**-40 * scale
        ((low, high),), ((a, b),) = (
            enclose_with_checker(text, small)[0],
            enclose_with_arb(text, small)[0],
        )
        assert b - a < 2 * (high - low) + 2**-34 * scale
        return True

    check_property(
        check_example,
        testing.formulas(["x", "y"], size=4),
        CENTERS,
        CENTERS,
        examples=150,
        min_nontrivial_fraction=0.7,
    )


def test_the_checker_gives_the_exact_range_when_a_variable_occurs_once():
    def check_example(text, side):
        ((low, high),), _ = enclose_with_checker(text, (side, side))
        values = make_float_map([text], "x", {})(np.linspace(*map(float, side), 4001)[:, None])[
            :, 0
        ]
        margin = 2 * np.abs(np.diff(values)).max() + 1e-9 * max(1, np.abs(values).max())
        assert float(low) == pytest.approx(values.min(), abs=margin)
        assert float(high) == pytest.approx(values.max(), abs=margin)
        return np.ptp(values) > 50 * margin

    def has_single_occurrence(text):
        return text.replace("max", "").replace("exp", "").count("x") == 1

    sides = st.tuples(CENTERS, st.sampled_from([1, Fraction(1, 4), 3]))
    wide = sides.map(lambda side: (side[0], sum(side)))
    check_property(
        check_example, testing.formulas(size=3).filter(has_single_occurrence), wide, examples=100
    )


def find_containing_cells(u):
    """The lattice cells that hold the point with these lattice coordinates, by brute force."""
    n, floors = len(u), [v // 1 for v in u]

    def compute_squared_distance(cell):
        step = [v - k for v, k in zip(u, cell, strict=True)]
        return (n + 1) * sum(v * v for v in step) - sum(step) ** 2

    distances = {
        cell: compute_squared_distance(cell) for cell in product(*((k, k + 1) for k in floors))
    }
    return {cell for cell, value in distances.items() if value == min(distances.values())}


def find_image_cells(formulas, names, lattice, cell, parameter):
    """The cells met by the images of a cell's landmark and of its corners."""
    n, targets = len(names), set()
    corners = [[Fraction(k - p[0], n + 1) for k in p[1:]] for p in permutations(range(n + 1))]
    for corner in [[0] * n, *corners[:: 1 + len(corners) // 7]]:
        u = [k + step for k, step in zip(cell, corner, strict=True)]
        point = np.array(lattice.origin) + np.array(u) @ np.array(lattice.basis)
        values = dict(zip(names, point, strict=True)) | {"a": parameter}
        image = np.array([evaluate_precisely(text, values) for text in formulas])
        targets |= find_containing_cells(
            np.array(lattice.inverse) @ (image - np.array(lattice.origin))
        )
    return targets


@pytest.mark.parametrize(("n", "examples"), [(1, 60), (2, 40), (3, 10)])
def test_taylor_forms_are_accepted_and_enclose_the_true_images(n, examples):
    names = "xyz"[:n]

    def check_example(formulas, origin, spacing, width, rng):
        ranges = {"a": (Fraction(7, 5), Fraction(7, 5) + spacing * width)}
        try:
            system = compile_system(formulas, names, ranges)
        except rigorous.InputError:
            return False
        lattice = Lattice(origin, build_regular_basis((spacing,) * n, (None,) * n), (None,) * n)
        enclosure = DirectEnclosure(system, lattice)
        cells = merge_unique(
            lattice.pack_coordinates(rng.integers(-6, 7, (4, n)) * [[0], [1], [1], [1]])
        )
        sizes = enclosure.compute_images(cells).sizes
        cells = cells[(sizes > 0) & (sizes < 3000)]
        if len(cells) == 0:
            return False
        reference_bounds = checker_cells.Lattice(encode_geometry(lattice), [None] * n)
        f = build_checker_map(formulas, names, ranges)
        encoded = encode_enclosure(lattice, enclosure.build_record(cells))
        checked = direct.DirectEnclosure(encoded, reference_bounds, f)
        images = enclosure.compute_images(cells)
        for k, cell in enumerate(lattice.get_coordinates(cells).tolist()):
            image = set(map(tuple, lattice.get_coordinates(images[k]).tolist()))
            (name,) = reference_bounds.pack_columns([[entry] for entry in cell])
            assert {
                tuple(reference_bounds.unpack_vector(j)) for j in checked.compute_image(name)
            } == image
            assert find_image_cells(formulas, names, lattice, cell, ranges["a"][k % 2]) <= image
        return True

    leaves = [*names, *names, "a"]
    component = testing.formulas(leaves, size=4) | testing.formulas(leaves, size=4, singular=True)
    spacings = st.sampled_from([Fraction(1, k) for k in (100, 4, 16, 10**4, 10**7)])
    widths = st.sampled_from([Fraction(1, 1000), Fraction(1, 2), Fraction(3)])
    formulas, origins = st.tuples(*[component] * n), st.tuples(*[CENTERS] * n)
    check_property(
        check_example,
        formulas,
        origins,
        spacings,
        widths,
        random_generators,
        examples=examples,
        min_nontrivial_fraction=0.3,
    )


@pytest.mark.parametrize("enclosure", ["direct", "witness"])
def test_proved_fixed_point_of_a_random_formula_exists(enclosure):
    def check_example(text, slope):
        formula = f"{slope}*x + 0.13 + 0.3*sin({text})"
        problem = {
            "system": {"variables": ["x"], "map": [formula], "domain": [[-2, 2]]},
            "goal": {"kind": "periodic-orbit"},
            "method": {"enclosure": enclosure},
        }
        try:
            proof = rigorous.prove(problem, workers=1)
        except CertificateRejectedError:
            raise
        except rigorous.NotProved:
            return False
        (orbit,) = (claim for claim in proof.claims if claim["kind"] == "periodic-orbit")
        low, high = map(Fraction, orbit["boxes"][0][0])
        points = [low + (high - low) * k / 16 for k in range(17)]
        offsets = [evaluate_precisely(formula, {"x": x}) - x for x in points]
        assert min(offsets) <= 0 <= max(offsets)
        return True

    slopes = st.sampled_from(["-2.5", "0.2", "3"])
    check_property(
        check_example, testing.formulas(size=4), slopes, examples=15, min_nontrivial_fraction=0.6
    )
