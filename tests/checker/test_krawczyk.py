"""The proof `krawczyk`, and the claims that rest on it."""

import random
import subprocess
import sys
from fractions import Fraction
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import sympy

from rigorous.bundled import build_single_file_checker
from rigorous.checker.arithmetic.eigenvalues import Disc
from rigorous.checker.kernel.limits import Rejected, Undefined
from rigorous.checker.orbits.constraints import ShootingConstraints, enclose_period_multiples
from rigorous.checker.orbits.determinants import enclose_minor, multiply_exactly
from rigorous.checker.orbits.distinctness import require_distinct_orbits
from rigorous.checker.orbits.jacobian_determinant import find_constant_determinant
from rigorous.checker.orbits.multipliers import enclose_characteristic_polynomial, verify_discs
from rigorous.checker.orbits.nonsmooth import enclose_branch_images, is_smooth
from rigorous.checker.orbits.shooting import ShootingOperator, bound_inverse_entries
from rigorous.checker.systems.formula_map import FormulaSystem
from tests.checker.expect import apply_edits, assert_accepted, assert_rejected
from tests.checker.orbit_builders import (
    KNOWN,
    MISS,
    ORDER,
    SPLIT,
    format_numbers,
    make_existence_certificate,
    make_system,
    make_uniqueness_certificate,
    merge_certificates,
)

F = Fraction
LINE = [[-2, 2]]
PLANE = LINE * 2
ORIGIN = [[0, 0]]


def make_line_map(formula, **parameters):
    return make_system([formula], LINE, **parameters)


def make_circle_map(formula, period=1):
    return make_system([formula], [[0, period]], ["x"])


def make_planar_map(*formulas):
    return make_system(formulas, PLANE)


def make_two_cycle():
    return make_uniqueness_certificate(
        make_line_map("x^2 - 1"), [[0], [-1]], "sink", [(0, 0, "1/100", 1)]
    )


def test_the_example_of_the_format_page():
    certificate = make_existence_certificate(
        make_line_map("4*x - 1"), [["85/256"]], "1/64", "1/700"
    )
    assert "f has a fixed point in" in assert_accepted(certificate).theorem
    assert_rejected(
        make_existence_certificate(make_line_map("4*x - 1"), [["85/256"]], "1/64", "1/800"), "box"
    )


def test_a_near_miss_is_no_orbit():
    assert_rejected(
        make_existence_certificate(make_line_map("x + x^2 + 1e-9"), [["1/100"]]), "existence"
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_the_boxes_must_reach_the_orbit(sign):
    point = [[F(sign, 1024)]]
    assert_accepted(make_existence_certificate(make_line_map("2*x"), point, "1/1024", "1/1024"))
    assert_rejected(
        make_existence_certificate(make_line_map("2*x"), point, F(1, 1024) - F(1, 2**40)),
        "existence",
    )


def test_every_shooting_constraint_is_checked():
    assert_rejected(
        make_existence_certificate(make_line_map("x^2 - 1"), [[0], ["-1.01"]]), "existence"
    )
    assert_rejected(
        make_existence_certificate(make_planar_map("2*x", "3*y + 1"), ORIGIN), "existence"
    )


def test_a_multiplier_of_1():
    assert_rejected(
        make_existence_certificate(make_line_map("x"), [[0]]), "contraction", "singular"
    )


def test_a_pole():
    assert_rejected(make_existence_certificate(make_line_map("1/x"), [[0]]), "existence", "divisor")


def test_the_whole_range_is_covered():
    assert_accepted(
        make_existence_certificate(make_line_map("2*x + c", c=["-1/4096", "1/4096"]), [[0]])
    )
    assert_rejected(
        make_existence_certificate(make_line_map("2*x + c", c=[0, "1/512"]), [[0]]), "existence"
    )
    assert_rejected(
        make_existence_certificate(make_line_map("2*x + c", c=["-1/512", 0]), [[0]]), "existence"
    )


def test_a_repeated_orbit_has_no_longer_period():
    assert_rejected(
        make_existence_certificate(make_line_map("2*x"), [[0], [0]]), "apart", "shorter period"
    )
    assert_rejected(
        make_existence_certificate(make_line_map("x^2 - 1"), [[0], [-1]] * 2),
        "apart",
        "shorter period",
    )
    assert_rejected(
        make_existence_certificate(make_circle_map("2*x"), [[0], [1]]), "apart", "shorter period"
    )


def test_an_orbit_that_closes_modulo_the_period():
    assert_accepted(make_existence_certificate(make_circle_map("2*x"), [["1/3"], ["-1/3"]]))
    assert_accepted(make_existence_certificate(make_circle_map("3*x", "1/3"), [["1/6"]]))


def test_a_claimed_box_may_be_translated_by_a_period():
    fixed = make_existence_certificate(make_circle_map("2*x"), [[0]])
    assert_accepted(apply_edits(fixed, {"claims.0.boxes.0.0": ["2.9", "3.1"]}))
    assert_rejected(apply_edits(fixed, {"claims.0.boxes.0.0": ["2.4", "2.6"]}), "box")


@pytest.mark.parametrize(
    ("changes", "condition"),
    [
        ({"claims.0.period": 1}, "least-period"),
        ({"claims.0.period": 4}, "least-period"),
        ({"claims.0.boxes": lambda boxes: boxes[:1]}, "syntax"),
        ({"claims.0.boxes": lambda boxes: boxes[::-1]}, "box"),
        ({"claims.0.boxes.1.0": ["-0.99", "-0.9"]}, "box"),
        ({"claims.0.boxes.1.0": ["-1.1", "-1.01"]}, "box"),
        ({"proofs.0.orbit.radii": lambda radii: radii[:1]}, "syntax"),
        ({"proofs.0.orbit": {"points": [], "radii": []}}, "syntax"),
        ({"proofs.0.orbit.radii.0.0": -1}, "syntax"),
        ({"proofs.0.orbit.points.0.0": 2**2000}, "limit"),
        ({"proofs.0.matrix_bits": 41}, "syntax"),
        ({"proofs.0.bits": 70_000}, "limit"),
        ({"proofs.0.orbit": {"points": [[0]] * 4001, "radii": [[0]] * 4001}}, "limit"),
    ],
)
def test_edits_of_an_orbit(changes, condition):
    assert_accepted(make_two_cycle())
    assert_rejected(apply_edits(make_two_cycle(), changes), condition)


def test_the_matrices_may_be_as_fine_as_the_points():
    assert_accepted(apply_edits(make_two_cycle(), {"proofs.0.matrix_bits": 40}))


def test_an_exact_point_is_not_in_a_box_that_just_misses_it():
    exact = make_existence_certificate(make_line_map("2*x"), [[0]], 0, 0)
    assert_accepted(exact)
    tiny = f"1/{2**200}"
    assert_rejected(apply_edits(exact, {"claims.0.boxes.0.0": [tiny, "1"]}), "box")
    assert_rejected(apply_edits(exact, {"claims.0.boxes.0.0": ["-1", "-" + tiny]}), "box")


def test_unique_orbit_theorem_text():
    theorem = assert_accepted(make_two_cycle()).theorem
    assert "exactly one orbit of least period 2 that visits in turn" in theorem
    assert "It is a sink" in theorem
    assert theorem.endswith("[-1/100, 1/100]")
    theorem = assert_accepted(make_uniqueness_certificate(make_line_map("2*x"), [[0]])).theorem
    assert "exactly one fixed point in [-1/2048, 1/2048]." in theorem
    assert "undecided" in theorem
    assert "multipliers" not in theorem
    assert "at least" not in theorem
    names = {
        hypothesis["name"]
        for hypothesis in assert_accepted(make_linear_certificate("saddle")).hypotheses
    }
    assert names == {
        "existence",
        "contraction",
        "apart",
        "box",
        "exclusion",
        "multipliers",
        "stability",
    }


def test_two_fixed_points_are_not_one():
    assert_accepted(make_uniqueness_certificate(make_line_map("x^2"), [[0]], claimed="0.4"))
    assert_rejected(
        make_uniqueness_certificate(make_line_map("x^2"), [[0]], claimed="1.1"), "contraction"
    )
    assert_rejected(
        make_uniqueness_certificate(make_line_map("x^3"), [[0]], radius=1, claimed=1), "existence"
    )


def test_a_segment_of_fixed_points_is_not_one():
    # The boxes map onto themselves, and G·R is exactly 1.
    assert_rejected(make_uniqueness_certificate(make_line_map("abs(x)"), [[0]]), "contraction")
    assert_rejected(
        make_uniqueness_certificate(make_planar_map("x/2", "abs(y)"), ORIGIN), "contraction"
    )


def test_cycles_that_wind_differently_are_not_one():
    assert_accepted(make_uniqueness_certificate(make_circle_map("3*x"), [[0]], claimed="0.12"))
    assert_rejected(
        make_uniqueness_certificate(make_circle_map("3*x"), [[0]], claimed="1/8"),
        "contraction",
        "whole period",
    )
    assert_rejected(
        make_uniqueness_certificate(make_circle_map("-3*x"), [[0]], claimed="0.3"),
        "contraction",
        "whole period",
    )
    cylinder = make_system(["x/2", "3*y"], [[-1, 1], [0, 1]], ["y"])
    assert_rejected(
        make_uniqueness_certificate(cylinder, ORIGIN, claimed="0.6"), "contraction", "whole period"
    )


def test_a_tree_can_narrow_the_boxes():
    wide = make_uniqueness_certificate(make_line_map("x^2"), [[0]], claimed="0.6")
    assert_rejected(wide, "contraction")
    assert_accepted(apply_edits(wide, {"support.0.0.tree": [SPLIT, 53, KNOWN, 0, 0, MISS, 0]}))


def test_order_leaves_are_invalid_in_a_uniqueness_proof():
    assert_rejected(apply_edits(make_two_cycle(), {"support.0.0.tree": [ORDER, 1]}), "exclusion")


def test_several_orbits():
    fixed = [make_uniqueness_certificate(make_line_map("x^3"), [[x]]) for x in (-1, 0, 1)]
    verdict = assert_accepted(merge_certificates(*fixed))
    assert "at least 3 distinct periodic orbits: 3 of period 1." in verdict.theorem
    assert verdict.theorem.count("exactly one fixed point") == 3
    assert "apart" in [hypothesis["name"] for hypothesis in verdict.hypotheses]


@pytest.mark.parametrize("count", [12, 13])
def test_many_orbits_are_summarized(count):
    fixed = [
        make_uniqueness_certificate(make_circle_map("14*x"), [[F(k, 13)]]) for k in range(count)
    ]
    theorem = assert_accepted(merge_certificates(*fixed)).theorem
    assert ("they are: undecided 13." in theorem) == (count == 13)
    assert theorem.count("exactly one fixed point") == (0 if count == 13 else 12)
    assert "elliptic" not in theorem


def test_one_orbit_claimed_twice():
    assert_rejected(
        merge_certificates(make_two_cycle(), make_two_cycle()),
        "apart",
        "claim 0 may be the same as claim 1",
    )
    assert_rejected(
        merge_certificates(
            make_two_cycle(), make_uniqueness_certificate(make_line_map("x^2 - 1"), [[-1], [0]])
        ),
        "apart",
    )
    turned = [make_uniqueness_certificate(make_circle_map("2*x", "1/3"), [[x]]) for x in (0, "2/3")]
    assert_rejected(merge_certificates(*turned), "apart")


def test_the_boxes_of_one_claim_may_overlap():
    half_turn = make_circle_map("x + 1/2 + sin(4*pi*x)/50")
    wide = make_uniqueness_certificate(half_turn, [[0], ["1/2"]])
    wide["claims"][0]["boxes"] = [[["-0.05", "0.05"]], [["0.04", "0.55"]]]
    wide["support"][0][0]["tree"] = [SPLIT + 1, 48, MISS, 0, KNOWN, 0, 0]
    assert_accepted(
        merge_certificates(wide, make_uniqueness_certificate(half_turn, [["1/4"], ["3/4"]]))
    )


def test_a_side_that_spans_the_period_contains_every_point():
    fixed = make_existence_certificate(make_circle_map("2*x"), [["1/4096"]])
    assert_accepted(apply_edits(fixed, {"claims.0.boxes.0.0": ["1/4096", "4097/4096"]}))
    assert_rejected(apply_edits(fixed, {"claims.0.boxes.0.0": ["1/1024", "1"]}), "box")


def test_a_huge_inverse_is_charged_for():
    long = {"points": [[0]] + [[1]] * 1399, "radii": [[0]] * 1400}
    changes = {"proofs.0.orbit": long, "proofs.0.bits": 1, "proofs.0.matrix_bits": 1}
    assert_rejected(
        apply_edits(make_existence_certificate(make_line_map("63*x^2"), [[0]]), changes),
        "limit",
        "steps",
    )


@pytest.mark.parametrize(
    "name", ["krawczyk-orbit.json", "unique-orbits.json", "orbit-counts.json.gz"]
)
def test_the_checker_for_one_certificate_accepts_it(name, tmp_path):
    path = Path(__file__).parents[1] / "certificate" / "released" / "1" / f"proved-{name}"
    script = tmp_path / "checker.py"
    script.write_text(build_single_file_checker(path.read_bytes()), encoding="utf-8")
    run = subprocess.run([sys.executable, "-I", script, path], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_claims_of_other_kinds_are_not_compared():
    assert_accepted(
        merge_certificates(
            make_two_cycle(), make_existence_certificate(make_line_map("x^2 - 1"), [[0], [-1]])
        )
    )


SMALL = "1/100"
LINEAR = {
    "sink": (["x/2", "-y/4"], [("1/2", 0, SMALL, 1), ("-1/4", 0, SMALL, 1)]),
    "source": (["x - y", "x + y"], [(1, 1, SMALL, 1), (1, -1, SMALL, 1)]),
    "saddle": (["2*x", "y/2"], [(2, 0, SMALL, 1), ("1/2", 0, SMALL, 1)]),
    "elliptic": (["-y", "x"], [(0, 1, SMALL, 1), (0, -1, SMALL, 1)]),
}


def make_linear_certificate(kind, label=None):
    formulas, discs = LINEAR[kind]
    return make_uniqueness_certificate(make_planar_map(*formulas), ORIGIN, label or kind, discs)


@pytest.mark.parametrize("label", [*LINEAR, "undecided"])
@pytest.mark.parametrize("kind", LINEAR)
def test_mislabelled_stability(kind, label):
    if label in (kind, "undecided"):
        assert label in assert_accepted(make_linear_certificate(kind, label)).theorem
    else:
        assert_rejected(make_linear_certificate(kind, label), "stability")


def test_elliptic_claims_no_stability():
    theorem = assert_accepted(make_linear_certificate("elliptic")).theorem
    assert "does not show it to be stable" in theorem
    assert "[-1/100, 1/100] + [99/100, 101/100] i" in theorem


def test_a_determinant_near_1_is_not_elliptic():
    almost = make_planar_map("-y", "(1 + 1e-60)*x")
    assert_rejected(
        make_uniqueness_certificate(almost, ORIGIN, "elliptic", LINEAR["elliptic"][1]), "stability"
    )


def test_a_double_multiplier_at_minus_1_is_not_elliptic():
    assert_rejected(
        make_uniqueness_certificate(
            make_planar_map("-x + y", "-y"), ORIGIN, "elliptic", [(-1, 0, SMALL, 2)]
        ),
        "stability",
    )
    flip = [(-2, 0, SMALL, 1), ("-1/2", 0, SMALL, 1)]
    assert_rejected(
        make_uniqueness_certificate(make_planar_map("-2*x", "-y/2"), ORIGIN, "elliptic", flip),
        "stability",
    )


def test_a_map_that_reverses_orientation_is_elliptic_only_at_even_periods():
    golden = [("1.618", 0, SMALL, 1), ("-0.618", 0, SMALL, 1)]
    assert_rejected(
        make_uniqueness_certificate(make_planar_map("x + y", "x"), ORIGIN, "elliptic", golden),
        "stability",
    )
    # The slopes at the 2-cycle are 1 and -1, so the trace is 1.
    swapping = make_planar_map("y + (x^2 - 1)/2", "x")
    discs = [("1/2", "0.866", SMALL, 1), ("1/2", "-0.866", SMALL, 1)]
    assert_accepted(make_uniqueness_certificate(swapping, [[1, -1], [-1, 1]], "elliptic", discs))


def test_a_kink_has_no_multipliers():
    disc = [("1/2", 0, "1/4", 1)]
    for formula in ("x/2 + abs(x)/100", "min(x/2, 0.51*x)", "max(0.51*x, x/2)"):
        assert_accepted(make_uniqueness_certificate(make_line_map(formula), [[0]]))
        assert_rejected(
            make_uniqueness_certificate(make_line_map(formula), [[0]], "sink", disc),
            "multipliers",
            "differentiable",
        )
        assert_rejected(
            make_uniqueness_certificate(make_line_map(formula), [[0]], "sink", disc, 0),
            "multipliers",
            "differentiable",
        )
    for formula in ("(abs(x + 1) - 1)/2", "(1 - abs(x - 1))/2", "min(x/2, 1)", "max(x/2, -1)"):
        assert_accepted(make_uniqueness_certificate(make_line_map(formula), [[0]], "sink", disc))


def test_a_kink_at_a_later_point():
    kinked = make_line_map("x^2 - 1 + (abs(x + 1) - x - 1)/100")
    assert_rejected(
        make_uniqueness_certificate(kinked, [[0], [-1]], "sink", [(0, 0, "1/10", 1)]),
        "multipliers",
        "differentiable",
    )


@pytest.mark.parametrize(
    "discs",
    [
        [(2, 0, SMALL, 1)],
        [(2, 0, SMALL, 2)],
        [(2, 0, SMALL, 1), (2, 0, SMALL, 1)],
        [(2, 0, SMALL, 1), ("0.51", 0, SMALL, 1)],
        [(2, 0, SMALL, 1), ("1/2", "0.02", SMALL, 1)],
        [(2, 0, 1, 1), ("1/2", 0, 1, 1)],
    ],
)
def test_discs_that_do_not_contain_the_roots(discs):
    forged = make_uniqueness_certificate(make_planar_map("2*x", "y/2"), ORIGIN, "undecided", discs)
    forged["claims"][0]["multipliers"] = make_linear_certificate("saddle")["claims"][0][
        "multipliers"
    ]
    assert_rejected(forged, "multipliers", "disc" if len(discs) > 1 else "")


@pytest.mark.parametrize(
    ("changes", "condition"),
    [
        ({"claims.0.multipliers.1.real.0": "1"}, "multipliers"),
        ({"claims.0.multipliers.1.real.1": "1"}, "multipliers"),
        ({"claims.0.multipliers.0.imaginary": ["0", "0"]}, "multipliers"),
        ({"claims.0.multipliers.0.imaginary": ["1", "2"]}, "multipliers"),
        ({"claims.0.multipliers.0.imaginary": ["0", "1"]}, "multipliers"),
        ({"claims.0.multipliers": None, "support.0.0.discs": []}, "stability"),
        ({"claims.0.multipliers": None, "claims.0.stability": "undecided"}, "unused"),
        ({"claims.0.stability": "stable"}, "syntax"),
    ],
)
def test_edits_of_multipliers(changes, condition):
    assert_rejected(apply_edits(make_linear_certificate("source"), changes), condition)


def test_two_multipliers_in_one_disc_need_not_be_real():
    close = make_uniqueness_certificate(
        make_planar_map("2*x + y/1000", "2*y - x/1000"), ORIGIN, "source", [(2, 0, SMALL, 2)]
    )
    assert_accepted(close)
    assert_rejected(
        apply_edits(close, {"claims.0.multipliers.0.imaginary": ["0", "0"]}), "multipliers"
    )


def test_the_derivative_is_that_of_the_whole_box():
    family = make_line_map("a*x", a=["0.5", "0.9"])
    assert_accepted(
        make_uniqueness_certificate(
            family, [[0]], "sink", [("0.7", 0, "0.21", 1)], claimed="1/1024"
        )
    )
    narrow = make_uniqueness_certificate(
        family, [[0]], "sink", [("0.7", 0, "0.2", 1)], claimed="1/1024"
    )
    assert_rejected(narrow, "multipliers")


@pytest.mark.parametrize(
    ("disc", "side"),
    [
        (("0.3", "0.4", "0.49"), -1),
        (("0.3", "0.4", "0.5"), 0),
        (("0", "0", "2"), 0),
        (("0", "0", "1.5"), 0),
        (("1.2", "1.6", "1"), 0),
        (("1.2", "1.6", "0.99"), 1),
    ],
)
def test_the_side_of_a_disc(disc, side):
    assert Disc(*map(F, disc), 1).compare_with_unit_circle() == side


def test_the_inverse_is_exact():
    rng = random.Random(1)
    for n, p in [(1, 1), (1, 4), (2, 1), (2, 3), (3, 2), (4, 2)]:
        matrices = [[[rng.randint(-40, 40) for _ in range(n)] for _ in range(n)] for _ in range(p)]
        operator = sympy.zeros(p * n)
        for t, matrix in enumerate(matrices):
            rows, next_offset = slice(t * n, t * n + n), (t + 1) % p * n
            operator[rows, rows] -= sympy.Matrix(matrix) / 16
            operator[rows, next_offset : next_offset + n] += sympy.eye(n)
        expected = operator.inv().applyfunc(lambda entry: sympy.ceiling(abs(entry) * 16))
        assert bound_inverse_entries(matrices, 4) == expected.tolist()


def test_krawczyk_radii_are_rounded_up():
    constraints = ShootingConstraints(FormulaSystem(make_line_map("x^2")), [], 4, 4)
    one = constraints.iv.one
    shooting = ShootingOperator(constraints, [((2 * one, 3 * one + 1),)])
    # The slopes are 5 ± 1 and a little, so G is 1/4, and (3 + 2)/4 is rounded up.
    assert shooting.slope_radii == [[[one + 2]]]
    assert shooting.bound_krawczyk_radii([3], [1]) == [2]


def test_the_characteristic_polynomial():
    rng = random.Random(2)
    for n, p in [(1, 3), (2, 1), (2, 9), (3, 4), (4, 3)]:
        matrices = [sympy.randMatrix(n, n, -3000, 3000, prng=rng) for _ in range(p)]
        product = sympy.prod([matrix / 2**8 for matrix in reversed(matrices)])
        true = [F(int(c.p), int(c.q)) for c in product.charpoly().all_coeffs()[::-1]]
        for error in (0, 1):
            rows = [[[(int(x), int(x) + error) for x in r] for r in m.tolist()] for m in matrices]
            actual = enclose_characteristic_polynomial(rows, 8)
            assert all(low <= c <= high for (low, high), c in zip(actual, true, strict=True))
            assert error or all(high - low <= (1 + abs(low)) / 8 for low, high in actual)


def test_a_disc_is_accepted_only_if_it_contains_its_roots():
    """For each corner of the coefficients' intervals, by counting the roots."""
    rng = random.Random(3)
    confirmed = 0
    for _ in range(150):
        x, y, z = (F(rng.randint(-30, 30), 10) for _ in range(3))
        square = x * x + y * y
        midpoints = [-z * square, square + 2 * x * z, -z - 2 * x]
        error = [F(rng.randint(0, 4), 40) for _ in midpoints]
        polynomial = [(m - b, m + b) for m, b in zip(midpoints, error, strict=True)] + [
            (F(1), F(1))
        ]
        radius = F(rng.randint(1, 40), 100)
        centers = [(x, y), (x, -y), (z + F(rng.randint(-9, 9), 100), 0)]
        discs = [
            {
                "real": format_numbers(a),
                "imaginary": format_numbers(b),
                "radius": format_numbers(radius),
                "count": 1,
            }
            for a, b in centers
        ]
        try:
            verify_discs(discs, polynomial)
        except Rejected:
            continue
        confirmed += 1
        for ends in np.ndindex(2, 2, 2, 1):
            roots = np.roots([float(c[end]) for c, end in zip(polynomial, ends, strict=True)][::-1])
            assert all((abs(roots - complex(a, b)) < radius).sum() == 1 for a, b in centers)
    assert confirmed == 82


@pytest.mark.parametrize(
    ("formulas", "determinant"),
    [
        (["x + y + k*sin(2*pi*x)/(2*pi)", "y + k*sin(2*pi*x)/(2*pi)"], 1),
        (["1 + y - k*x^2", "0.3*x"], F(-3, 10)),
        (["x*cos(k) - (y - x^2)*sin(k)", "x*sin(k) + (y - x^2)*cos(k)"], 1),
        (["x*cos(x^2+y^2) - y*sin(x^2+y^2)", "x*sin(x^2+y^2) + y*cos(x^2+y^2)"], 1),
        (["y", "-x + k*y/(1 + y^2)"], 1),
        (["x*exp(x*y)", "y/exp(x*y)"], 1),
        (["k*x", "y/k"], 1),
        (["k*x", "y/(2*k)"], F(1, 2)),
        (["y*cos(x/y)", "y*sin(x/y)"], -1),
        (["x*k*cos(k)", "y/(k*cos(k))"], None),
        (["x^3", "y/x^2"], 3),
        (["1/x", "2*y*x^2"], -2),
        (["1 - y + abs(x)", "x"], 1),
        (["x + min(y, k) + floor(x)", "y"], 1),
        (["where(x < 0, x + y, x - y)", "y"], 1),
        (["max(x, x + y)", "y"], 1),
        (["x + y", "(x + y)^2"], 0),
        (["x^0 + x", "0*x + y"], 1),
        (["k*x", "y"], None),
        (["x + x^2", "y"], None),
        (["abs(x)", "y"], None),
        (["min(x, 2*x)", "y"], None),
        (["max(x, -x) - min(x, -x) + x", "y"], None),
        (["where(y < 0, x, 2*x)", "y"], None),
        (["where(y < 0, x, 0) + where(y < 1, 0, x)", "y"], None),
        (["min(x, y) - min(x, 0) + x", "y"], None),
        (["x*cos(k) - y*sin(2*k)", "x*sin(2*k) + y*cos(k)"], None),
        (["x*cos(k) + y*sin(k)", "x*sin(k) + y*cos(k)"], None),
        (["x*cos(k)^3", "y/cos(k)"], None),
        (["x*where(y < 0, 1, 0)", "y/where(y < 0, 1, 0)"], None),
        (["x*tanh(k)", "y/atan(k)"], None),
        (["log(x)", "y/log(x)"], None),
        (["x*pi", "y/k"], None),
        (["x + (1 + y + k + pi)^40", "y"], None),
        (["x + (1e900*y)^2", "y"], None),
    ],
)
def test_the_determinant_of_a_formula(formulas, determinant):
    assert (
        find_constant_determinant(FormulaSystem(make_system(formulas, PLANE, k=[1, 2])))
        == determinant
    )


def test_only_a_planar_map_has_its_determinant_read():
    assert (
        find_constant_determinant(FormulaSystem(make_system(["-y", "x", "2*z"], LINE * 3))) is None
    )


@pytest.mark.parametrize(
    ("interval", "period", "multiples"),
    [
        ((0, 0), None, (0, 0)),
        ((1, 5), None, None),
        ((-5, -1), None, None),
        ((1, 9), 10, None),
        ((10, 10), 10, (10, 10)),
        ((-21, 19), 10, (-20, 10)),
        ((3, 7), F(10, 3), (3, 7)),
        ((4, 6), F(10, 3), None),
    ],
)
def test_period_multiples_in_an_interval(interval, period, multiples):
    assert enclose_period_multiples(interval, period) == multiples


@pytest.mark.parametrize("period", [None, 23, F(47, 2)])
def test_orbits_are_apart_exactly_when_no_rotation_matches(period):
    rng = random.Random(4)

    def boxes_intersect(a, b):
        shifts = [k * (period or 0) for k in range(-3, 4)]
        return any(a[0][0] <= b[0][1] + s and b[0][0] + s <= a[0][1] for s in shifts)

    outcomes = set()
    for _ in range(400):
        widest = rng.choice([1, 12, 30])
        starts = [[rng.randint(-15, 15) for _ in range(3)] for _ in range(2)]
        a, b = (
            [((x, x + rng.randint(0, widest)),) for x in orbit_starts] for orbit_starts in starts
        )
        pairs = [(x, y[t:] + y[:t]) for x, y in [(a, a), (b, b), (a, b)] for t in range(x is y, 3)]
        apart = not any(all(map(boxes_intersect, *pair)) for pair in pairs)
        outcomes.add(apart)
        if apart:
            require_distinct_orbits({0: a, 1: b}, [period], "orbit", least_period=True)
        else:
            with pytest.raises(Rejected):
                require_distinct_orbits({0: a, 1: b}, [period], "orbit", least_period=True)
    assert outcomes == {True, False}


def test_krawczyk_radii_pair_each_slope_radius_with_its_point():
    constraints = ShootingConstraints(FormulaSystem(make_planar_map("x^2 + y^2", "x*y")), [], 4, 4)
    one = constraints.iv.one
    shooting = ShootingOperator(
        constraints, [((0, k * one), (one, 2 * k * one)) for k in (1, 2, 3)]
    )
    radii = [k * one for k in (1, 2, 3, 5, 7, 11)]
    totals = [
        F(row[0] * radii[2 * t] + row[1] * radii[2 * t + 1], one)
        for t, errors in enumerate(shooting.slope_radii)
        for row in errors
    ]
    expected = [
        sum(g * x for g, x in zip(row, totals, strict=True)) / 16 for row in shooting.inverse_bounds
    ]
    assert shooting.bound_krawczyk_radii([0] * 6, radii) == expected


def test_the_slopes_of_a_linear_map_are_exact():
    constraints = ShootingConstraints(FormulaSystem(make_planar_map("x", "y")), [], 4, 4)
    unit = constraints.iv.unit
    assert constraints.enclose_slopes(((0, 1), (0, 1))) == [[unit, (0, 0)], [(0, 0), unit]]


def test_an_image_and_the_next_box_must_not_span_a_period():
    constraints = ShootingConstraints(FormulaSystem(make_circle_map("2*x")), [], 4, 4)

    def make_operator(*sixteenths) -> ShootingOperator:
        return ShootingOperator(
            constraints,
            [constraints.round_box_outward([(F(0), F(width, 16))]) for width in sixteenths],
        )

    make_operator(6, 1, 4).require_contraction()
    with pytest.raises(Rejected):
        make_operator(6, 4, 1).require_contraction()


def test_uniqueness_is_retested_if_one_side_exceeds_the_proof_box():
    flat = make_uniqueness_certificate(make_planar_map("x/2", "y^2"), ORIGIN)
    assert_rejected(apply_edits(flat, {"claims.0.boxes.0.1": ["-0.1", "1.1"]}), "contraction")


def test_a_known_orbit_is_followed_forwards():
    assert_accepted(
        make_uniqueness_certificate(
            make_circle_map("3*x"), [["1/13"], ["3/13"], ["9/13"]], claimed="1/100"
        )
    )


def test_each_point_needs_a_box():
    cycle = make_existence_certificate(make_line_map("x^2 - 1"), [[0], [-1]])
    assert_rejected(apply_edits(cycle, {"claims.0.boxes": lambda boxes: boxes[:1]}), "syntax")


def are_discs_valid(polynomial, *discs):
    json_discs = [
        {
            "real": format_numbers(x),
            "imaginary": format_numbers(y),
            "radius": format_numbers(r),
            "count": count,
        }
        for x, y, r, count in discs
    ]
    try:
        verify_discs(json_discs, [(F(low), F(high)) for low, high in polynomial])
    except Rejected:
        return False
    return True


def test_discs_are_open():
    roots_0_and_1 = [(0, 0), (-1, -1), (1, 1)]
    assert are_discs_valid(roots_0_and_1, (0, 0, "1/2", 1), (1, 0, "1/2", 1))
    assert are_discs_valid(roots_0_and_1, (0, 0, "1.01", 2))
    assert not are_discs_valid(roots_0_and_1, (0, 0, 1, 2))
    assert not are_discs_valid(roots_0_and_1, ("0.004", 0, SMALL, 1), ("-0.004", 0, SMALL, 1))


def test_the_size_of_a_centre_is_rounded_up():
    # About 1 ± i, with radius 1/2, the test is that error·(√2 + 1/2) < 3/4.
    discs = (1, 1, "1/2", 1), (1, -1, "1/2", 1)
    for root_2, expected in [("1.4143", True), ("1.41421356237309504", False)]:
        error = F(3, 4) / (F(root_2) + F(1, 2))
        assert are_discs_valid([(2, 2), (-2 - error, -2 + error), (1, 1)], *discs) == expected


def test_an_even_period_still_requires_a_unit_determinant():
    swapping = make_planar_map("y + (x^2 - 1)/2", "(1 + 1e-60)*x")
    discs = [("1/2", "0.866", SMALL, 1), ("1/2", "-0.866", SMALL, 1)]
    assert_rejected(
        make_uniqueness_certificate(swapping, [[1, -1], [-1, 1]], "elliptic", discs), "stability"
    )


def test_too_many_coordinates():
    long = {"points": [[0, 0]] * 2001, "radii": [[0, 0]] * 2001}
    assert_rejected(
        apply_edits(make_linear_certificate("sink"), {"proofs.0.orbit": long}),
        "limit",
        "coordinates",
    )


def test_products_and_minors_of_intervals_are_exact():
    intervals = [(-3, -2), (-5, 7), (-7, 5), (2, 3)]
    for a, b in product(intervals, repeat=2):
        corners = [x * y for x in a for y in b]
        assert multiply_exactly(a, b) == (min(corners), max(corners))
    assert enclose_minor([[(1, 1), (2, 2)], [(3, 3), (4, 5)]], [0, 1], [0, 1]) == (-2, -1)


def test_uniqueness_is_retested_if_one_box_exceeds_the_proof_box():
    assert_rejected(
        apply_edits(make_two_cycle(), {"claims.0.boxes.0.0": ["-1", "1"]}), "contraction"
    )


def test_symbolic_determinant_stops_at_its_limit(monkeypatch):
    shear = FormulaSystem(make_planar_map("x + y^2", "y"))
    monkeypatch.setattr("rigorous.checker.orbits.jacobian_determinant.MAX_PRODUCTS", 5)
    assert find_constant_determinant(shear) is None


def test_a_map_without_a_formula_gets_conservative_answers():
    formula = FormulaSystem(make_planar_map("x + floor(y)", "y"))
    constraints = ShootingConstraints(
        SimpleNamespace(periods=formula.periods, build_map=formula.build_map, preserves_area=False),
        [],
        4,
        4,
    )
    assert find_constant_determinant(constraints.system) is None
    assert not is_smooth(constraints, ((1, 2), (1, 2)))
    with pytest.raises(Undefined):
        enclose_branch_images(constraints, ((0, 1), (0, 1)))
