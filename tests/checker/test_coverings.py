"""Covering relations: small proofs built here, their forgeries, and their slope forms."""

import gzip
import random
from fractions import Fraction
from itertools import pairwise

import pytest

from rigorous.checker.coverings import charts
from rigorous.checker.coverings.charts import Chart, HSet
from rigorous.checker.coverings.forms import FORMS, bound_form, enclose_cubic_term
from rigorous.checker.evidence import torus_coverings
from rigorous.checker.evidence.coverings import CoveringProof
from rigorous.checker.kernel import verify
from rigorous.checker.systems.formula_map import FormulaSystem
from tests.checker.build import encode_json
from tests.checker.expect import (
    apply_edits,
    assert_accepted,
    assert_rejected,
    get_margins,
    use_budget,
    verify_certificate,
)

SQUARE = [0, 0, 0, 1, 0, 0, 1, 0, 0]
UNIT_INTERVAL = [0, 0, 1]


def encode_walls(*positions, n=1):
    """Walls in sixteenths. A wall that is given as one number has slope zero."""
    rows = [[*w] if type(w) is tuple else [w] + [0] * (n - 1) for w in positions]
    steps = [[b - a for a, b in zip(*pair, strict=True)] for pair in pairwise(rows)]
    return [4, *rows[0], *(entry for step in steps for entry in step)]


def make_covering_certificate(
    formulas, sets, bound="0.69", side=("-9", "9"), periodic="", weights=None
):
    """Each set is its chart, its walls and its edges."""
    names = list("xyzw"[: len(formulas)])
    system = {"kind": "map", "variables": names, "map": formulas, "parameters": {}}
    system |= {"domain": [list(side) for _ in names], "periodic": list(periodic)}
    lists = dict(zip(("charts", "walls", "edges"), map(list, zip(*sets, strict=True)), strict=True))
    return {
        "format": "rigorous-certificate",
        "version": 1,
        "system": system,
        "claims": [{"kind": "entropy", "lower_bound": bound}],
        "support": [[{"proof": 0, "weights": weights or [1] * len(sets)}]],
        "proofs": [
            {"kind": "torus-coverings" if periodic else "coverings", "parameters": {}, **lists}
        ],
    }


def make_horseshoe(
    first="6*abs(x) - 3", second="y/4 + x/2", ends=(-16, -12, -4, 4, 12, 16), **options
):
    return make_covering_certificate(
        [first, second], [([*SQUARE], encode_walls(*ends, n=2), [0, 1, 0, 1])], **options
    )


def make_1d_certificate(formula, *ends, chart=UNIT_INTERVAL, **options):
    edges = [0, 1] * (len(ends) // 2 - 1)
    return make_covering_certificate([formula], [(chart, encode_walls(*ends), edges)], **options)


def make_quintupling(**options):
    """The set [5/16, 27/16] on a circle of length 2, whose slices map to three different lifts."""
    options = {"bound": "0.69", "side": ("0", "2"), "periodic": "x"} | options
    return make_1d_certificate("5*x", -11, -9, -4, -3, 3, 4, 9, 11, chart=[0, 1, 1], **options)


def test_a_horseshoe_has_entropy_log_2_and_no_more():
    assert "entropy is at least 0.6931 " in assert_accepted(make_horseshoe(bound="0.6931")).theorem
    assert list(get_margins(make_horseshoe())) == [
        "chart",
        "walls",
        "across",
        "within",
        "growth",
    ]
    assert_rejected(make_horseshoe(bound="0.6932"), "growth")


def test_a_horseshoe_in_four_dimensions():
    chart = [0] + [0] * 4 + [int(i == j) for i in range(4) for j in range(4)] + [0] * 6
    sets = [(chart, encode_walls(-16, -12, -4, 4, 12, 16, n=4), [0, 1, 0, 1])]
    assert_accepted(make_covering_certificate(["6*abs(x) - 3", "z/2", "w/2", "x/2 - y/3"], sets))
    assert_rejected(
        make_covering_certificate(["6*abs(x) - 3", "z/2", "w/2", "x - y/3"], sets), "within"
    )


def test_two_sets_give_the_golden_mean():
    """The sets are [-1, 0] and [1/8, 1]. The second covers only the first."""
    left = ([4, -8, 8], encode_walls(-16, -16, -2, -1, 16, 16), [0, 1, 1, 1])
    right = ([4, 9, 7], encode_walls(-16, -16, 16, 16), [0, 1])
    formula = "where(x < 0.1, 2.5*x + 1.42, 0.3 - 1.5*x)"
    options = {"bound": "0.481", "weights": [1618, 1000]}
    assert_accepted(make_covering_certificate([formula], [left, right], **options))
    assert_rejected(
        make_covering_certificate([formula], [left, right], bound="0.481"), "growth", "state 1"
    )


def test_slices_may_map_to_different_lifts():
    assert_accepted(make_quintupling(bound="1.098"))
    assert_accepted(apply_edits(make_quintupling(), {"system.map.0": "-5*x + 14"}))
    assert_rejected(make_quintupling(periodic=""), "across")


def test_the_lift_is_chosen_by_the_midpoint_of_the_image():
    for shift in ("- 2000", "+ 0", "+ 2002"):
        assert_accepted(apply_edits(make_quintupling(), {"system.map.0": f"5*x {shift}"}))
    long_images = make_1d_certificate("9*x", -8, -6, -2, 2, 6, 8, side=("-1", "1"), periodic="x")
    assert_accepted(long_images)


def test_the_curvature_of_a_chart_affects_the_verdict():
    """The horseshoe, in coordinates whose second has 2x² - x³ added."""
    first = "6*abs(x) - 3"
    second = f"(y - 2*x^2 + x^3)/4 + x/2 + 2*({first})^2 - ({first})^3"
    bent = {"proofs.0.charts.0": [*SQUARE[:-2], 128, -64], "proofs.0.edges.0": [0, 60, 0, 60]}
    assert_accepted(apply_edits(make_horseshoe(first, second), bent))
    assert_rejected(
        apply_edits(make_horseshoe(first, second), bent | {"proofs.0.edges.0": [0, 60, 0, 2]}),
        "within",
    )
    assert_rejected(
        apply_edits(make_horseshoe(first, second), {"proofs.0.edges.0": [0, 60, 0, 60]}), "within"
    )


def test_the_slope_of_a_wall_affects_the_verdict():
    straight = make_horseshoe("6*abs(x - y/8) - 3", "y/4", ends=(-16, -12, -4, 4, 12, 16))
    assert_rejected(straight, "across")
    sheared = [(a, 2) for a in (-16, -12, -4, 4, 12, 16)]
    assert_accepted(make_horseshoe("6*abs(x - y/8) - 3", "y/4", ends=sheared))


@pytest.mark.parametrize(
    ("ends", "fragment"),
    [
        ((-16, -8, 8, -8, 8, 16), "strictly increasing"),
        ((-16, -8, 0, 0, 8, 16), "strictly increasing"),
        ((-16, 8, -8, 9, 10, 16), "strictly increasing"),
        ((-16, -12, (-4, 4), (4, -4), 12, 16), "strictly increasing"),
        ((-16, -12, (-4, -4), (4, 4), 12, 16), "strictly increasing"),
        ((-11, -12, -4, 4, 12, 16), "outside"),
        ((-16, -12, -4, 4, 12, 11), "outside"),
        ((-16, -12, -4, 4, 12, (16, 5)), "outside"),
    ],
)
def test_slices_that_overlap_touch_or_leave_the_set_are_rejected(ends, fragment):
    assert_rejected(make_horseshoe(ends=ends), "walls", fragment)


def test_slices_may_be_one_unit_apart_and_share_the_ends_of_their_set():
    assert_accepted(make_1d_certificate("abs(6*x - 1/6) - 2", -16, -16, 0, 1, 16, 16))


def test_one_slice_listed_twice_would_give_a_linear_map_entropy(monkeypatch):
    forged = make_1d_certificate("3*x", -16, -8, 8, -8, 8, 16)
    assert_rejected(forged, "walls")
    monkeypatch.setattr(charts, "compute_min_wall_distance", lambda before, after: 1)
    assert_accepted(forged)


@pytest.mark.parametrize("first", ["8*abs(x) - 3", "4*abs(x) - 2", "8*abs(x) - 5", "4*abs(x)"])
def test_a_face_that_touches_its_target_is_rejected(first):
    assert_rejected(make_horseshoe(first), "across")
    assert_rejected(make_horseshoe(f"-({first})"), "across")


def test_a_face_that_touches_at_one_corner_is_rejected():
    assert_rejected(make_horseshoe("6*abs(x) - 3 + y/2"), "across")
    assert_accepted(make_horseshoe("6*abs(x) - 3 + 0.4999*y"))
    tilted_end = (-16, -12, -4, 4, 12, (20, 8))
    assert_accepted(make_horseshoe(second="y/4", ends=tilted_end))
    assert_rejected(make_horseshoe(second="y/2", ends=tilted_end), "across")
    assert_accepted(make_horseshoe(second="y/4 - 0.6", ends=(-16, -12, -4, 4, 12, (26, 8))))


def test_a_contraction_covers_nothing(monkeypatch):
    forged = make_1d_certificate("x/2", -16, -12, -4, 4, 12, 16)
    assert_rejected(forged, "across")
    monkeypatch.setattr(HSet, "lies_between", lambda *_: True)
    assert_accepted(forged)


@pytest.mark.parametrize("second", ["y/4 + x", "y/4 + 3/4", "y/4 - 3/4", "y", "y/4 + 2"])
def test_an_image_that_reaches_the_side_is_rejected(second):
    assert_rejected(make_horseshoe(second=second), "within")


@pytest.mark.parametrize("spike_position", ["0.27", "0.5", "0.73", "-0.27", "-0.73"])
def test_an_image_that_leaves_through_the_side_between_its_walls(spike_position):
    spiked = make_horseshoe(second=f"y/4 + max(0, 2 - 100*abs(x - {spike_position}))")
    for count in (1, 2, 25):
        assert_rejected(apply_edits(spiked, {"proofs.0.edges.0": [0, count, 0, count]}), "within")


@pytest.mark.parametrize("basis", [[1, 0, 0, 0], [0, 0, 0, 1], [1, 2, 2, 4]])
def test_a_singular_chart_is_rejected(basis):
    assert_rejected(
        apply_edits(make_horseshoe(), {"proofs.0.charts.0": [0, 0, 0, *basis, 0, 0]}),
        "chart",
        "singular",
    )


def test_a_set_that_spans_a_period_is_rejected(monkeypatch):
    """The second set is 8 periods long. Its slices are disjoint in the lift, not on the circle."""
    short = ([4, 0, 5], encode_walls(-16, -16, 16, 16), [1, 1])
    laps = [end for middle in range(-28, 29, 4) for end in (middle - 1, middle + 1)]
    long = ([0, 0, 4], [5, *encode_walls(-32, *laps, 32)[1:]], [0, 1] * 15)
    options = {"side": ("0", "1"), "periodic": "x", "bound": "1.3", "weights": [100, 387]}
    forged = make_covering_certificate(["16*x"], [short, long], **options)
    assert_rejected(forged, "lap", "full period")
    exactly_one_period = make_1d_certificate("3*x", -16, -8, 8, 16, side=("0", "2"), periodic="x")
    assert_rejected(exactly_one_period, "lap", "full period")
    monkeypatch.setattr(torus_coverings, "require", lambda *_: None)
    assert_accepted(forged)


def test_a_cylinder_uses_torus_coverings():
    """The set is x = 1 + u, y = s + p·u²/64, and only x wraps."""

    def on_cylinder(p):
        ends = encode_walls(-11, -9, -4, -3, 3, 4, 9, 11, n=2)
        sets = [([3, 8, 0, 8, 0, 0, 8, p, 0], ends, [0, 1] * 3)]
        return make_covering_certificate(["5*x", "y/9"], sets, side=("0", "2"), periodic="x")

    assert_accepted(on_cylinder(0))
    assert_rejected(apply_edits(on_cylinder(0), {"proofs.0.kind": "coverings"}), "syntax", "torus")
    # With this curvature in y, the set is shorter than a period only between its walls.
    both_wrap = {"system.periodic": ["x", "y"], "system.map.1": "0*y", "system.domain.1.1": "3"}
    assert_accepted(apply_edits(on_cylinder(20), both_wrap))


def test_a_set_needs_a_slice():
    assert_rejected(
        make_covering_certificate(["3*x"], [(UNIT_INTERVAL, encode_walls(-16, 16), [])]),
        "syntax",
        "walls",
    )


def test_the_jacobian_is_taken_along_the_axes_exactly():
    value = make_horseshoe()
    proof = CoveringProof(value["proofs"][0], FormulaSystem(value["system"]), [])
    assert proof.identity == [[FORMS.unit, (0, 0)], [(0, 0), FORMS.unit]]


def test_the_step_cost_of_a_part():
    def count_steps(parts):
        value = apply_edits(make_horseshoe(), {"proofs.0.edges.0.1": parts})
        system = FormulaSystem(value["system"])
        with use_budget(10**6) as counted:
            CoveringProof(value["proofs"][0], system, [])
        return counted.used_steps, system.build_map([]).cost

    (few, cost), (more, _) = count_steps(1), count_steps(2)
    assert more - few == 4 * cost + 135


def test_parts_are_limited_by_the_size_of_the_file_alone(monkeypatch):
    monkeypatch.setattr(verify, "FREE_STEPS", 0)
    many = apply_edits(make_horseshoe(), {"proofs.0.edges.0.1": 1000})
    assert verify.compute_step_limit(many, 10**6) < 1000 * 135
    assert_accepted(many)
    assert verify.verify_bytes(gzip.compress(encode_json(many)), workers=1)


@pytest.mark.parametrize("parts", [100_000, 10**30])
def test_a_small_file_may_not_ask_for_very_many_parts(parts):
    assert_rejected(apply_edits(make_horseshoe(), {"proofs.0.edges.0.1": parts}), "limit", "steps")


def test_a_torus_needs_its_own_kind():
    assert "lap" in get_margins(make_quintupling())
    assert_rejected(
        apply_edits(make_quintupling(), {"proofs.0.kind": "coverings"}), "syntax", "torus"
    )
    assert_rejected(
        apply_edits(make_horseshoe(), {"proofs.0.kind": "torus-coverings"}), "syntax", "torus"
    )


def test_a_discontinuity_is_not_a_crossing():
    ends = -16, -12, -4, 4, 12, 16
    assert_accepted(make_1d_certificate("where(x < 0, 6*x + 3, 6*x - 3)", *ends))
    assert_rejected(make_1d_certificate("where(abs(x) < 0.5, -2, 2)", *ends), "within", "jump")
    assert_rejected(make_1d_certificate("1/(x^2 - 0.25)", *ends), "within", "divisor")


def test_every_parameter_value_is_checked():
    def with_range(low, high):
        ranges = {"a": [low, high]}
        changes = {"system.parameters": ranges, "proofs.0.parameters": ranges}
        return apply_edits(make_horseshoe("6*abs(x) - a"), changes)

    assert_accepted(with_range("2.6", "3.4"))
    assert_rejected(with_range("2.5", "3.4"), "across")
    assert_rejected(with_range("2.6", "3.5"), "across")


@pytest.mark.parametrize(
    ("path", "value", "condition"),
    [
        ("charts", [SQUARE, SQUARE], "syntax"),
        ("edges", [], "syntax"),
        ("walls", [], "syntax"),
        ("charts.0", [], "syntax"),
        ("charts.0", SQUARE[:-1], "syntax"),
        ("charts.0", [*SQUARE, 0], "syntax"),
        ("charts.0.0", -1, "syntax"),
        ("charts.0.0", 101, "syntax"),
        ("charts.0.1", -(2**160) - 1, "limit"),
        ("charts.0.1", 2**160, "across"),
        ("walls.0", encode_walls(-16, 16, n=2), "syntax"),
        ("walls.0", encode_walls(-16, -12, -4, 4, 12, n=2), "syntax"),
        ("walls.0", encode_walls(-16, -12, -4, 4, 12, 16, n=2)[:-1], "syntax"),
        ("edges.0", [0, 1], "syntax"),
        ("edges.0", [0, 1, 0, 1, 0, 1], "syntax"),
        ("edges.0.2", 1, "syntax"),
        ("edges.0.2", -1, "syntax"),
        ("edges.0.3", 0, "syntax"),
        ("edges.0.3", 10**9, "limit"),
    ],
)
def test_invalid_syntax_of_coverings_is_rejected(path, value, condition):
    assert_rejected(apply_edits(make_horseshoe(), {f"proofs.0.{path}": value}), condition)


def test_the_maximum_chart_exponent():
    fine = [100, *(entry << 100 for entry in SQUARE[1:])]
    assert_accepted(apply_edits(make_horseshoe(), {"proofs.0.charts.0": fine}))


@pytest.mark.parametrize("weights", [[], [1, 1], [0], [-1]])
def test_invalid_weights_are_rejected(weights):
    assert not verify_certificate(apply_edits(make_horseshoe(), {"support.0.0.weights": weights}))


def test_no_sets_prove_nothing():
    empty = {f"proofs.0.{key}": [] for key in ("charts", "walls", "edges")}
    assert_rejected(apply_edits(make_horseshoe(), empty | {"support.0.0.weights": []}), "growth")


def contains_value(interval, value):
    return interval[0] <= value * FORMS.one <= interval[1]


def evaluate_form(form, t):
    """The interval that a form gives at one point of the cube."""
    terms = [sorted((low * x, high * x)) for (low, high), x in zip(form, [1, *t], strict=True)]
    return tuple(map(sum, zip(*terms, strict=True)))


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_forms_enclose_the_points_of_a_chart_and_their_coordinates(n):
    draw = random.Random(n)
    for _ in range(15):
        flat = [3, *(draw.randint(-99, 99) for _ in range(n * n + 3 * n - 2))]
        centre, *basis = [flat[1 + n * k : 1 + n * (k + 1)] for k in range(n + 1)]
        bends = flat[1 + n * (n + 1) :]
        along = [Fraction(draw.randint(-40, 40), 30), *[Fraction(draw.randint(-9, 9), 9000)] * n]
        chart = Chart(flat, n)
        point = chart.to_phase_space([FORMS.enclose_range(v, v) for v in along])
        coordinates = chart.to_chart_coordinates(point)
        for _ in range(4):
            t = [Fraction(draw.choice((-4, -3, 1, 4)), 4) for _ in range(n)]
            u = sum(a * b for a, b in zip(along, [1, *t], strict=True))
            pairs = zip(t[1:], bends[::2], bends[1::2], strict=True)
            linear = [u, *(s + (p * u**2 + q * u**3) / 64 for s, p, q in pairs)]
            for m, form in enumerate(point):
                x = (centre[m] + sum(k * v[m] for k, v in zip(linear, basis, strict=True))) / 8
                assert contains_value(evaluate_form(form, t), x) and contains_value(
                    bound_form(form), x
                )
            for form, value in zip(coordinates, [u, *t[1:]], strict=True):
                low, high = evaluate_form(form, t)
                assert contains_value((low, high), value) and high - low < FORMS.one // 20


def test_the_slope_of_the_cubic_term_encloses_its_derivative():
    def make_integer_interval(*ends):
        return [(low * FORMS.one, high * FORMS.one) for low, high in ends]

    # On 1 <= u <= 3, the derivative of 5u² + 7u³ runs from 31 to 219.
    assert enclose_cubic_term(
        make_integer_interval((2, 2), (1, 1)), *make_integer_interval((5, 5), (7, 7))
    ) == make_integer_interval((76, 76), (31, 219))
    assert (
        enclose_cubic_term(
            make_integer_interval((1, 1), (0, 0)), *make_integer_interval((1, 2), (3, 5))
        )[0]
        == make_integer_interval((4, 7))[0]
    )
    assert (
        enclose_cubic_term(
            make_integer_interval((2, 2), (1, 1)), *make_integer_interval((1, 2), (3, 5))
        )[1]
        == make_integer_interval((11, 147))[0]
    )
    assert bound_form([(1, 2), (-5, 3), (-1, 4)]) == (-8, 11)


def test_the_parts_of_a_slice_cover_it_tightly():
    tilted = HSet(SQUARE, encode_walls((-16, 2), (-16, 2), (16, -6), (16, -6)), [0, 1], 2)
    parts = [tilted.parametrize_part(tilted.first, tilted.last, k, 4) for k in range(4)]
    expected = [(-12, 5, 1), (-4, 5, -1), (4, 5, -3), (12, 5, -5)]
    assert parts == [[FORMS.enclose_range(v, v, 16) for v in form] for form in expected]
