"""The error zonotope, substep enclosures, the first-crossing test, and whole integrations."""

from bisect import bisect_left
from fractions import Fraction
from itertools import product
from math import factorial
from random import Random
from types import SimpleNamespace

import mpmath as mp
import pytest

from rigorous.checker.flows import model_integration
from rigorous.checker.flows.crossing import SubstepEnclosure, require_first_crossing
from rigorous.checker.flows.equations import FlowEquations
from rigorous.checker.flows.error_zonotope import ZONOTOPE_GUARD_BITS, ErrorZonotope
from rigorous.checker.flows.ring import SeriesRing
from rigorous.checker.kernel.limits import Rejected
from rigorous.checker.notation.angles import RATIONAL_PI
from rigorous.checker.systems.flow_map import FlowSystem
from tests.checker import flow_builders as f

BITS = 40
ONE = 1 << BITS


@pytest.fixture(autouse=True)
def use_high_precision():
    with mp.workdps(40):
        yield


def convert_to_fixed_point(matrix):
    return [[round(entry * ONE) for entry in row] for row in matrix]


def convert_to_real(matrix):
    return mp.matrix(matrix) / ONE


def sum_exponential_series(matrix):
    return sum((matrix**k / factorial(k) for k in range(1, 7)), mp.eye(matrix.rows))


ZONOTOPE_CASES = [
    ([[0]], [[0]], [5], [3]),
    ([[0.5]], [[0]], [1], [0]),
    ([[0, 0], [0, 9]], [[0, 0], [0, 0]], [10**9, 10**9], [0, 0]),
    ([[-0.7]], [[0]], [10**9], [0]),
    ([[3]], [[0.5]], [10**9], [10**7]),
    ([[12]], [[0]], [0], [10**9]),
    ([[0, -0.5], [0.5, 0]], [[0, 0], [0, 0]], [10**9, 10**6], [0, 0]),
    ([[-1, 2], [0, 0.3]], [[0.1, 0], [0.2, 0.05]], [10**6, 10**9], [10**8, 10**3]),
]


@pytest.mark.parametrize(("midpoints", "jacobian_radii", "errors", "defects"), ZONOTOPE_CASES)
def test_error_zonotope_matches_the_lemma(midpoints, jacobian_radii, errors, defects):
    midpoints, jacobian_radii = (
        convert_to_fixed_point(midpoints),
        convert_to_fixed_point(jacobian_radii),
    )
    zonotope = ErrorZonotope(errors, BITS)
    assert all(0 <= size - error <= 1 for size, error in zip(zonotope.radii, errors, strict=True))
    throughout = zonotope.advance_substep(midpoints, jacobian_radii, defects)

    sizes, start = convert_to_real(midpoints).apply(abs), mp.matrix(errors)
    bound = mp.expm(sizes + convert_to_real(jacobian_radii)) * (start + mp.matrix(defects))
    at_end = (
        sum_exponential_series(convert_to_real(midpoints)).apply(abs) * start
        + bound
        - sum_exponential_series(sizes) * start
    )
    for i, size in enumerate(bound):
        assert size <= throughout[i] <= size * 1.001 + 2
        assert at_end[i] <= zonotope.radii[i] <= at_end[i] + size * 0.001 + 2


def test_error_zonotope_contains_solutions_with_complex_coefficients():
    random = Random(0)
    midpoints, jacobian_radii, errors, defects = ZONOTOPE_CASES[-1]

    def rotate_randomly(sizes):
        return [size * mp.expjpi(random.randrange(4) / 2) for size in sizes]

    zonotope = ErrorZonotope(errors, BITS)
    solutions = [mp.matrix([*rotate_randomly(errors), 1]) for _ in range(3)]
    for _ in range(2):
        zonotope.advance_substep(
            convert_to_fixed_point(midpoints), convert_to_fixed_point(jacobian_radii), defects
        )
        for t, v in enumerate(solutions):
            jacobian = mp.matrix(midpoints) + mp.matrix(list(map(rotate_randomly, jacobian_radii)))
            rows = [
                [*row, d]
                for row, d in zip(jacobian.tolist(), rotate_randomly(defects), strict=True)
            ]
            solutions[t] = mp.expm(mp.matrix([*rows, [0, 0, 0]])) * v
            assert all(abs(solutions[t][i]) <= size for i, size in enumerate(zonotope.radii))


def test_error_zonotope_avoids_wrapping_under_rotation():
    """A box that was rewrapped at each of these substeps would grow by a factor of 400."""
    zonotope = ErrorZonotope([10**9, 10**9], BITS)
    for _ in range(25):
        zonotope.advance_substep(
            convert_to_fixed_point([[0, -0.25], [0.25, 0]]), [[0, 0], [0, 0]], [0, 0]
        )
    assert all(10**9 < size < 1.1 * 10**9 for size in zonotope.radii)


def get_generators(zonotope):
    return list(zip(*zonotope.rows, strict=True))


def test_error_zonotope_covers_generator_rounding():
    """In the zonotope's own units, the added box contains the generators' rounding errors."""
    random = Random(1)
    for size, scale in product([0, 1, 2**20], [1, 1000, ONE // 3]):
        zonotope = ErrorZonotope([size, 2 * size], BITS)
        for _ in range(3):
            midpoints = [[random.randint(-scale, scale) for _ in range(2)] for _ in range(2)]
            before = [mp.matrix(generator) for generator in get_generators(zonotope)]
            zonotope.advance_substep(midpoints, [[0, 0], [0, 0]], [0, 0])
            sizes, start = convert_to_real(midpoints).apply(abs), sum(g.apply(abs) for g in before)
            needed = (mp.expm(sizes) - sum_exponential_series(sizes)) * start
            flow = sum_exponential_series(convert_to_real(midpoints))
            for old, new in zip(before, get_generators(zonotope), strict=False):
                needed += (flow * old - mp.matrix(new)).apply(abs)
            added = [zonotope.rows[0][-2], zonotope.rows[1][-1]]
            assert all(need <= radius for need, radius in zip(needed, added, strict=True))
        exact = [sum(map(abs, row)) for row in zonotope.rows]
        assert all(
            a <= b << ZONOTOPE_GUARD_BITS for a, b in zip(exact, zonotope.radii, strict=True)
        )


def test_error_zonotope_adds_each_rounding_allowance():
    """Each entry of the exponential errs by under one ulp, as does each product with a
    generator."""
    zonotope, zero_matrix = ErrorZonotope([1000], BITS), [[0]]
    start = 1000 << ZONOTOPE_GUARD_BITS
    [grown] = zonotope._bound_exponential_above(zero_matrix, [start])
    zonotope.advance_substep(zero_matrix, zero_matrix, [0])
    assert zonotope.rows[0][-1] >= grown - start + Fraction(start, ONE) + 1


def test_matrix_exponential_is_bounded_from_both_sides():
    zonotope, random = ErrorZonotope([0], BITS), Random(2)
    for size, rate in product([0, 1, 7, 1000, 10**12], [1e-6, 0.4, 1, 2.5, 5, 9, 17]):
        matrix = convert_to_fixed_point([[rate * random.uniform(0.9, 1)]])
        [below] = zonotope._bound_exponential_below(matrix, [size])
        [above] = zonotope._bound_exponential_above(matrix, [size])
        assert below <= sum_exponential_series(convert_to_real(matrix))[0] * size
        assert above >= mp.exp(convert_to_real(matrix)[0]) * size
        assert (sum_exponential_series(convert_to_real(matrix))[0] * size - below) <= mp.exp(
            rate
        ) + 6


def test_matrix_exponential_is_rounded_once():
    midpoints = convert_to_fixed_point([[0.3, -1.7], [0.9, 0.1]])
    exact = sum_exponential_series(convert_to_real(midpoints)) * ONE
    assert (
        ErrorZonotope([0, 0], BITS)._approximate_exponential(midpoints)
        == exact.apply(mp.floor).tolist()
    )


def make_series(central, rest=0):
    """A series in τ, with one term in s."""
    terms = [[c, rest * (k == 1)] for k, c in enumerate(central)]
    ring = SeriesRing(len(central) - 1, [1], BITS, 1)
    return SimpleNamespace(ring=ring, terms=terms, norms=[sum(map(abs, entry)) for entry in terms])


@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_the_discs_of_a_step(count):
    random = Random(count)
    for scale, length, (s_term, width) in product([3, 10**9], [2, 3, 6], [(0, 0), (-500, 70)]):
        central = [random.randint(-scale, scale) for _ in range(length)]
        discs = model_integration._enclose_substeps(make_series(central, s_term), width, count)
        assert len(discs) == count
        curvature = sum(k * (k - 1) * abs(c) for k, c in enumerate(central))
        for number, (center, radius) in enumerate(discs):
            times = [Fraction(4 * number + t, 4 * count) for t in range(5)]
            values = [sum(c * tau**k for k, c in enumerate(central)) for tau in times]
            spread = abs(s_term) + width
            assert max(abs(value - center) for value in values) + spread <= radius
            ends = max(abs(values[0] - center), abs(values[-1] - center))
            least = ends + Fraction(curvature, 8 * count**2) + spread
            assert least <= radius <= least + length + 3
            if count == 1:  # Horner's rule is exact here, so its rounding allowance is unused.
                assert center == (values[0] + values[-1]) // 2
                assert least + length - 1 <= radius


def is_first_crossing(substeps, level, period):
    """A literal implementation of the condition **crossing**."""
    levels = range(-3 * period, 4 * period, period) if period else [0]
    met = [{a for a in levels if low <= a <= high} for (low, high), _ in substeps]
    rising = [low > 0 for _, (low, _) in substeps]
    for t, (_, (_, high)) in enumerate(substeps):
        if not (not met[t] or high < 0 or (met[t] == {0} and all(rising[: t + 1]))):
            return all(rising[t:]) and all(entry <= {level} for entry in met[t:])
    return True


@pytest.mark.parametrize(("level", "period"), [(0, None), (0, 4), (4, 4), (-4, 4)])
def test_the_rule_for_a_first_crossing(level, period):
    random, verdicts = Random(0), []
    rates = [(1, 2)] * 4 + [(0, 2), (-1, 1), (-2, 0), (-2, -1)]
    for _ in range(600):
        lows = [random.randint(-6, 6) for _ in range(random.randint(1, 4))]
        substeps = [
            SubstepEnclosure((x, x + random.randint(0, 4)), random.choice(rates)) for x in lows
        ]
        try:
            require_first_crossing(substeps, level, period)
            verdicts.append(True)
        except Rejected:
            verdicts.append(False)
        assert verdicts[-1] == is_first_crossing(substeps, level, period), substeps
    assert 100 < sum(verdicts) < 500


def solve_quadratic_decay(x):
    """x' = -x², and y' = 2 + x reaches 1."""
    time = mp.findroot(lambda t: 2 * t + mp.log(1 + x * t) - 1, 0.4)
    return [x / (1 + x * time), time]


def solve_rotation(x):
    """Every orbit of a rotation returns after the time 2π."""
    return [x, 2 * mp.pi]


def solve_cosine_field(x, k):
    """x' = k·cos(x) has a closed form in the Gudermannian function."""
    return [mp.atan(mp.sinh(mp.asinh(mp.tan(x)) + k / 2)), 0.5]


CLOSED_FORMS = {
    "a time that varies": (
        f.make_cylinder_flow("-x^2", "2 + x"),
        solve_quadratic_decay,
        [0.5],
        f.make_steps(0.39, 3, 2),
    ),
    "a backward section step": (
        f.make_cylinder_flow("-x^2", "2 + x"),
        solve_quadratic_decay,
        [0.5],
        f.make_steps(0.44, 3),
    ),
    "a step size that varies": (
        f.make_cylinder_flow("-x^2", "2 + x"),
        solve_quadratic_decay,
        [0.5],
        [[1, 13000], [1, 13000, 3000, 26000]],
    ),
    "a slanted section": (
        f.make_flow("-y", "x", section=f.make_section(2, -3, offset="1/2", direction=-1)),
        solve_rotation,
        [1],
        f.make_steps(6.25, 16),
    ),
    "a long period, downward": (
        f.make_flow(
            "x",
            "-4",
            periodic="y",
            section=f.make_section(0, 1, offset="1", direction=-1, period="2"),
        ),
        lambda x: [x * mp.exp(0.5), 0.5],
        [1],
        f.make_steps(0.45, 2, 3),
    ),
    "a range": (
        f.make_cylinder_flow("k*cos(x)", "2", parameters={"k": ["0", "1"]}),
        solve_cosine_field,
        [0.3, 0.5],
        f.make_steps(0.5, 3),
    ),
    "a step that is a parameter": (
        f.make_flow("y", "1", step="k", parameters={"k": ["0", "1"]}),
        lambda x, y, k: [x + y * k + k * k / 2, y + k, k],
        [0.3, 0.2, 0.5],
        f.make_steps(0.5, 1),
    ),
}


def find_min_error(system, model, output, **changes):
    """Return the least error that is accepted for `output`, to within 20%."""
    low, high = 0, 160
    while high - low > 1:
        middle = (low + high) // 2
        errors = [2**f.UNIT] * len(model["errors"])
        errors[output] = round(2 ** (middle / 4))
        try:
            f.verify_atlas(system, model | {"errors": errors}, **changes)
            high = middle
        except Rejected as error:
            assert error.args[0] == "model"
            low = middle
    return 2 ** (high / 4 - f.UNIT)


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_a_confirmed_error_holds_at_complex_points(name):
    """An error below the true one is rejected, and a small multiple of it is accepted."""
    system, exact, center, model_steps = CLOSED_FORMS[name]
    model = f.make_model(exact, center, 0.02, model_steps)
    monomials = f.list_monomials(len(center))
    model["terms"] = [terms[: 1 + len(center)] for terms in model["terms"]]
    true = [0] * len(model["terms"])
    for s in product([1, mp.j, -1], repeat=len(center)):
        outputs = exact(*(x + 0.02 * entry for x, entry in zip(center, s, strict=True)))
        powers = [mp.fprod(map(pow, s, alpha)) for alpha in monomials]
        for i, terms in enumerate(model["terms"]):
            true[i] = max(true[i], abs(outputs[i] * 2**f.UNIT - mp.fdot(terms, powers)))
    sufficient_errors = [int(2 * error) + f.convert_to_units(1e-6) for error in true]
    f.verify_atlas(system, model | {"errors": sufficient_errors})
    for i, error in enumerate(true):
        if error > 10:
            insufficient_errors = [
                *sufficient_errors[:i],
                int(error) - 2,
                *sufficient_errors[i + 1 :],
            ]
            with pytest.raises(Rejected, match=r"^model"):
                f.verify_atlas(system, model | {"errors": insufficient_errors})


@pytest.mark.parametrize("order", [2, 3, 5])
@pytest.mark.parametrize("name", ["a time that varies", "a long period, downward"])
def test_the_error_of_a_low_order_integration(name, order):
    """At these orders the truncation error is large. A model that is slightly offset from the true
    map, to either side, would be accepted only if the error zonotope omitted a term."""
    system, exact, center, model_steps = CLOSED_FORMS[name]
    model = f.make_model(exact, center, 1e-9, model_steps, enclosure_radius=0.05) | {"landing": 2}
    model["terms"] = [terms[:2] for terms in model["terms"]]
    changes = {"order": order, "weights": [order]}
    error = find_min_error(system, model, 0, **changes)
    assert error < 0.3**order
    for sign, fraction in product([-1, 1], [0.05, 0.2, 0.5]):
        shift = f.convert_to_units(sign * fraction * error)
        terms = [[model["terms"][0][0] + shift, *model["terms"][0][1:]], model["terms"][1]]
        with pytest.raises(Rejected, match=r"^model"):
            errors = [abs(shift) - 100, 2**f.UNIT]
            f.verify_atlas(system, model | {"terms": terms, "errors": errors}, **changes)


@pytest.fixture
def substep_calls(monkeypatch):
    """The arguments and the result of each substep of the error zonotope, as real numbers."""
    calls, advance = [], ErrorZonotope.advance_substep

    def record_substep(zonotope, midpoints, jacobian_radii, defects):
        result = advance(zonotope, midpoints, jacobian_radii, defects)
        given = {
            "midpoints": midpoints,
            "radii": jacobian_radii,
            "defects": defects,
            "errors": result,
        }
        scaled = {name: mp.matrix(entry) / 2**zonotope.bits for name, entry in given.items()}
        calls.append(SimpleNamespace(**scaled))
        return result

    monkeypatch.setattr(ErrorZonotope, "advance_substep", record_substep)
    return calls


def test_jacobian_and_defect_bounds_of_a_substep(substep_calls):
    """x' = x² + 3y and y' = 0, from (1/2, 0) for the time 1/4 in two substeps. At order 1 the
    polynomial is x = 1/2 + τ/16, which has the defect (1/4)·(x² - 1/4)."""
    model = f.make_model(
        lambda *_: [0.5, 0, 0.25], [0.5, 0], 1e-12, [[2, 2**14]], 1, enclosure_radius=2**-4
    )
    model["terms"] = [terms[:1] for terms in model["terms"]]
    f.verify_atlas(f.make_flow("x^2 + 3*y", "0", step="1/4"), model, order=1, weights=[1, 1])
    for call, middle in zip(substep_calls, [0.5 + 1 / 64, 0.5 + 3 / 64], strict=False):
        midpoints = mp.matrix([[2 * middle, 3, 0], [0, 0, 0], [0, 0, 0]]) / 8
        assert mp.norm(call.midpoints - midpoints) < 1e-11
        assert 0 < call.radii[0, 0] - 2 * (1 / 64 + 1 / 16) / 8 < 1e-11
        assert 0 < call.defects[0] - ((0.5 + 1 / 16) ** 2 - 0.25) / 8 < 1e-11
    assert len(substep_calls) == 3


def test_jacobian_and_defect_bounds_include_rounding(substep_calls):
    """The expansions still contain the series of the only step and of its last substep."""
    system = FlowSystem(f.make_flow("x*y/3", "1/7", step="1/4"))
    equations = FlowEquations(system.field, SeriesRing(5, [2, 2], BITS, 8), 8)
    model = f.make_model(lambda *_: [0, 0, 0], [0.5, 0.3], 1e-3, [[7, 2**14]], error=1)
    model_integration.ModelIntegration(model, equations, f.UNIT)
    call, ring = substep_calls[6], equations.ring
    for i, derivative in enumerate(equations.time_step.field.outputs):
        least = derivative.error + derivative.norms[-1] + ring.size * ring.order
        assert least <= 7 * call.defects[i] * ONE <= least + 7
        for j in range(3):
            entry = equations.time_step.variational.outputs[3 * j + i]
            moved = abs(entry.center - 7 * call.midpoints[i, j] * ONE)
            assert entry.error + moved <= 7 * call.radii[i, j] * ONE <= entry.error + 14


def test_the_distance_from_a_model_is_the_norm_of_the_difference():
    """The field is zero in x, so the polynomial is exact. Omitted terms are 0."""
    system, changes = f.make_cylinder_flow("0"), {"order": 2, "weights": [1], "bits": f.UNIT}
    model = f.make_model(lambda x: [x, 1], [0], 0.5, f.make_steps(1, 3))
    radius = model["radii"][0]

    def is_confirmed(terms, error):
        entry = model | {"terms": [terms, [2**f.UNIT]], "errors": [error, 2**f.UNIT]}
        try:
            return bool(f.verify_atlas(system, entry, **changes))
        except Rejected:
            return False

    least = bisect_left(range(1024), True, key=lambda error: is_confirmed([0, radius, 0], error))
    assert 0 < least < 1024
    for terms, distance in [([0, radius], 0), ([5, radius - 3, 2], 10), ([0], radius)]:
        assert is_confirmed(terms, least + distance)
        assert not is_confirmed(terms, least + distance - 1)


def test_an_angle_has_a_unit_of_its_own():
    """The coordinate 1 is the angle π/ALMOST_PI, which differs from 1 by about 2^-55."""
    angle = mp.pi * RATIONAL_PI.denominator / RATIONAL_PI.numerator
    domain = [["-pi", "pi"], ["-9", "9"]]
    system = f.make_flow("1", "cos(x)", domain=domain, periodic="x", step="1/16")
    image = [1 + 1 / angle / 16, 2 + mp.sin(angle + 1 / 16) - mp.sin(angle), 1 / 16]
    model = {
        "centre": [1 << 80, 2 << 80],
        "radii": [1, 1],
        "terms": [[int(x * 2**80)] for x in image],
        "errors": [2**15] * 3,
        "slack": [2**40] * 3,
        "grain": 4,
        "steps": [[1, 1]],
        "landing": 1,
    }
    changes = {"unit": 80, "bits": 80, "order": 12, "weights": [12, 12]}
    f.verify_atlas(system, model, **changes)
    model["terms"][0] = [17 << 76]
    with pytest.raises(Rejected, match=r"^model"):
        f.verify_atlas(system, model, **changes)


def test_enclosure_radii_must_exceed_the_error_bound(substep_calls):
    """The field is linear, so the error bound does not depend on the enclosure radii."""
    model = f.make_model(f.make_decay_map(), [1], 1e-3, f.make_steps(1, 2), error=1)
    changes = {"order": 4, "weights": [2], "bits": f.UNIT}
    f.verify_atlas(f.make_cylinder_flow("-x"), model | {"slack": [2**f.UNIT // 10] * 3}, **changes)
    max_errors = [int(max(call.errors[i] for call in substep_calls) * 2**f.UNIT) for i in range(3)]
    f.verify_atlas(
        f.make_cylinder_flow("-x"), model | {"slack": [size + 1 for size in max_errors]}, **changes
    )
    for i in range(3):
        enclosure_radii = [size + (j != i) for j, size in enumerate(max_errors)]
        with pytest.raises(Rejected, match=r"^slack"):
            f.verify_atlas(
                f.make_cylinder_flow("-x"), model | {"slack": enclosure_radii}, **changes
            )


@pytest.fixture
def crossing_arguments(monkeypatch):
    """The arguments of `require_first_crossing`."""
    given = []
    monkeypatch.setattr(
        model_integration, "require_first_crossing", lambda *entry: given.extend(entry)
    )
    return given


def test_a_covector_brings_the_orbits_to_the_section_together(crossing_arguments):
    """With y' = 1 + x and the step size 1 - x, the step ends at y = 1 - x²."""
    model = f.make_model(lambda x: [x, 1 / (1 + x)], [0], 0.01, [[4, 2**16, 2**16, 0]], error=1e-4)
    f.verify_atlas(f.make_cylinder_flow("0", "1 + x"), model)
    substeps, _, period = crossing_arguments
    low, high = substeps[-1].section_value
    assert high - low < 0.003 * period


def test_substeps_enclose_the_section_function_and_its_rate(crossing_arguments):
    """With y' = -4 - x and x near 1, the section function (1 - y)/2 goes from 0 to 1 at
    rate 5/2."""
    section = f.make_section(0, 1, offset="1", direction=-1, period="2")
    model = f.make_model(
        lambda x: [x, 2 / (4 + x)], [1], 0.01, [[3, 3 * 2**13]], enclosure_radius=0.002
    )
    f.verify_atlas(f.make_flow("0", "-4 - x", periodic="y", section=section), model, bits=f.UNIT)
    substeps, level, period = crossing_arguments
    assert level == period == 2**f.UNIT
    ends = [0, 2.5 / 8, 5 / 8, 7.5 / 8, 1]
    for (section_value, rate), start, end in zip(substeps, ends, ends[1:], strict=False):
        assert start - 0.006 < section_value[0] / period < start - 0.001
        assert end + 0.001 < section_value[1] / period < end + 0.006
        assert [x / period for x in rate] == pytest.approx([2.494, 2.506], abs=1e-9)
    assert len(substeps) == 4
