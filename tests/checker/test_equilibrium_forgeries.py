"""Hand-written certificates of equilibria, and forgeries of them."""

import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rigorous.checker.equilibria.narrowing import Linearization, propagate_constraints
from rigorous.checker.equilibria.vector_field import VectorField
from rigorous.checker.kernel.limits import BudgetExhausted
from rigorous.checker.systems.flow_map import FlowSystem
from tests.checker.expect import DELETE, apply_edits, assert_accepted, assert_rejected, use_budget
from tests.checker.test_documents import VALIDATOR

BITS = 64
ONE = 1 << BITS


def make_system(*flow, **keys):
    variables = list("xy"[: len(flow)])
    required = {"variables": variables, "flow": list(flow), "parameters": {}, "periodic": []}
    return {"kind": "flow", **required, **keys}


def make_zero(point, inverse_slope):
    radii = {"inner": [ONE >> 40], "outer": [ONE // 4]}
    return {"point": [point], "exact": [0], "matrix": [[inverse_slope]], "matrix_bits": 0, **radii}


def build_logistic():
    """x' = x(1 - x) on [0, 1]. The tree cuts at 1/8, and then at 57/64."""
    spectrum = {
        "basis": {"pairs": 0, "columns": [[1]]},
        "discs": [{"real": "1", "imaginary": "0", "radius": "0.1", "count": 1}],
    }
    source = {
        "kind": "equilibrium",
        "box": [["0", "0.1"]],
        "unstable_dimension": 1,
        "eigenvalues": [{"real": ["0.9", "1.1"], "imaginary": ["0", "0"]}],
    }
    proof = {
        "kind": "field-zeros",
        "parameters": {},
        "bits": BITS,
        "region": [["0", "1"]],
        "zeros": [make_zero("0", 1), make_zero("1", -1)],
        "tree": [4, 8, 1, 0, 4, 56, 2, 0, 1, 1],
    }
    return {
        "format": "rigorous-certificate",
        "version": 1,
        "system": make_system("x*(1 - x)", domain=[["0", "1"]]),
        "claims": [{"kind": "equilibrium-count", "count": 2}, source],
        "support": [[{"proof": 0}], [{"proof": 0, "zero": 0, "spectrum": spectrum}]],
        "proofs": [proof],
    }


def test_handwritten_certificate_is_accepted():
    VALIDATOR.validate(build_logistic())
    assert assert_accepted(build_logistic()).theorem.splitlines()[1:7] == [
        "Consider the differential equation x' = x*(1 - x).",
        "The domain is [0, 1].",
        "Then:",
        "  - The closed domain has exactly 2 equilibria.",
        "  - There is exactly one equilibrium in [0, 0.1].",
        "    It is a hyperbolic source, with unstable dimension 1.",
    ]


ZERO = "proofs.0.zeros.0"
TREE = "proofs.0.tree"
REPEATED_ZERO = {"proofs.0.zeros": lambda zeros: [*zeros, zeros[0]], "claims.0.count": 3}
PERIODIC_FIELD = {
    "system.flow.0": "sin(pi*x)/pi",
    "system.periodic": ["x"],
    "system.domain": [["0", "2"]],
}
BOTH_ENDS = {
    "proofs.0.region": [["0", "2"]],
    "proofs.0.zeros": [
        make_zero(point, slope) | {"exact": []} for point, slope in (("0", 1), ("1", -1), ("2", 1))
    ],
    TREE: [4, 4, 1, 0, 4, 26, 2, 0, 4, 14, 1, 1, 4, 56, 2, 0, 1, 2],
    "claims.0.count": 3,
    "claims.1.box": [["-0.1", "0.1"]],
}


@pytest.mark.parametrize(
    ("changes", "condition", "fragment"),
    [
        ({f"{ZERO}.outer": [ONE]}, "isolated-zero", "contract"),
        ({f"{ZERO}.matrix": [[0]]}, "isolated-zero", "contract"),
        ({f"{ZERO}.point": ["0.01"]}, "isolated-zero", "contract"),
        ({f"{ZERO}.inner": [ONE // 3]}, "isolated-zero", "exceeds the outer"),
        ({"system.flow.0": "x*(1 - x) + 1e-15"}, "isolated-zero", "exact"),
        ({"system.flow.0": "x*(1 - x) + 1e-30"}, "isolated-zero", "exact"),
        ({"system.flow.0": "x*(1 - x) + 0*log(x)"}, "isolated-zero", "undefined"),
        ({"system.flow.0": "x*(1 - x) + 1/x - 1/x"}, "isolated-zero", "undefined"),
        ({"system.flow.0": "x*(1 - x) + floor(x)"}, "isolated-zero", "undefined"),
        ({"system.flow.0": "x*(1 - x) + where(x <= 0, 0, 1e-30)"}, "isolated-zero", "undefined"),
        ({"system.flow.0": "x*(1 - x) + 0/(x - 0.5)"}, "no-other-zero", "undefined"),
        ({"system.flow.0": "x*(1 - x)*(1 - exp(-1e4*(x - 0.5)^2))"}, "no-other-zero", "empty"),
        ({TREE: [1, 0]}, "no-other-zero", "exceeds the isolating box"),
        ({TREE: [0]}, "no-other-zero", "empty"),
        ({TREE: [3, 1, 0, 1, 0]}, "no-other-zero", "empty"),
        ({TREE: [4, 8, 1, 0]}, "no-other-zero", "ends before"),
        ({TREE: lambda tree: [*tree, 0]}, "unused", "after its last leaf"),
        ({TREE: [1, -1]}, "syntax", "out of range"),
        ({TREE: DELETE}, "equilibrium-count", "needs a tree"),
        ({"system.domain": DELETE}, "equilibrium-count", "needs a tree and a domain"),
        ({"system.domain": [["-1", "1"]]}, "equilibrium-count", "must be the domain"),
        ({"claims.0.count": 1}, "equilibrium-count", "2 zeros are listed"),
        (REPEATED_ZERO, "equilibrium-count", "may be equal"),
        ({"proofs.0.zeros.1.exact": []}, "equilibrium-count", "outside the domain"),
        (PERIODIC_FIELD | BOTH_ENDS, "equilibrium-count", "span a whole period"),
        (
            PERIODIC_FIELD | {"proofs.0.zeros.1.exact": []},
            "equilibrium-count",
            "must span each period",
        ),
        ({"claims.1.box": [["0.01", "0.1"]]}, "box", "outside its box"),
        ({"claims.1.box": [["0", "1"]]}, "box", "exceeds the isolating box"),
        ({"claims.1.eigenvalues.0.real": ["0.95", "1.1"]}, "eigenvalues", "outside its intervals"),
        ({"support.1.0.spectrum.discs.0.real": "2"}, "eigenvalues", "Gershgorin"),
        ({"system.flow.0": "abs(x)*(1 - x)"}, "eigenvalues", "differentiable"),
        ({"claims.1.unstable_dimension": 0}, "unstable-dimension", ""),
        ({"claims.1.eigenvalues.0.real": ["0", "2"]}, "unstable-dimension", ""),
        (
            {"claims.1.eigenvalues": None, "support.1.0.spectrum": DELETE},
            "unstable-dimension",
            "needs the eigenvalues",
        ),
        ({"support.1.0.spectrum": DELETE}, "syntax", "need a spectrum"),
        ({"support.1.0.zero": 2}, "syntax", "names no zero"),
        ({f"{ZERO}.exact": [1]}, "syntax", "names no axis"),
        ({"system.time": "t", "system.flow.0": "x*(1 - x) + t"}, "syntax", "depend on the time"),
    ],
)
def test_equilibrium_forgery_is_rejected(changes, condition, fragment):
    assert_rejected(apply_edits(build_logistic(), changes), condition, fragment)


def build_boundary_sink(formula):
    """A claim that 0, the lower end of the region, is a sink with the eigenvalue -1."""
    edits = {
        "system.flow.0": formula,
        "proofs.0.zeros": [make_zero("0", -1)],
        TREE: DELETE,
        "claims.1.unstable_dimension": 0,
        "claims.1.eigenvalues.0.real": ["-1.1", "-0.9"],
        "support.1.0.spectrum.discs.0.real": "-1",
        "claims.0": DELETE,
        "support.0": DELETE,
    }
    return apply_edits(build_logistic(), edits)


@pytest.mark.parametrize("test", ["floor(x) < -0.5", "sqrt(x) > 1"])
def test_branch_that_holds_on_only_one_side_has_no_eigenvalues(test):
    """For x < 0 the field is -1, or is undefined."""
    certificate = build_boundary_sink(f"where({test}, -1, -x)")
    assert_rejected(certificate, "eigenvalues", "differentiable")


def test_branch_that_holds_on_both_sides_has_eigenvalues():
    verdict = assert_accepted(build_boundary_sink("where(x < -0.5, -1, -x)"))
    assert "asymptotically stable" in verdict.theorem


def build_count(formula):
    edits = {"system.flow.0": formula, "claims.1": DELETE, "support.1": DELETE}
    return apply_edits(build_logistic(), edits)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("x^2", []),
        ("exp(2*log(x))", ["is 0 at u = 0"]),
        ("sin(x)/x", ["takes its limit"]),
    ],
)
def test_count_states_each_extension_of_the_field(term, expected):
    theorem = assert_accepted(build_count(f"x*(1 - x)*(1 + {term}/1000)")).theorem
    assert [text for text in ("is 0 at u = 0", "takes its limit") if text in theorem] == expected


def test_stability_states_the_extension_to_negative_bases():
    theorem = assert_accepted(build_boundary_sink("-x + x^1.5/10")).theorem
    assert "0 for u < 0" in theorem


def test_gradients_are_charged_before_they_are_computed(monkeypatch):
    field = VectorField(FlowSystem(make_system("x*y", "y")), [], BITS)
    values = field.evaluate_nodes(((0, ONE), (0, ONE)))
    monkeypatch.delattr(VectorField, "_differentiate_node")
    with use_budget(2 * field.cost - 1), pytest.raises(BudgetExhausted):
        field.differentiate_nodes(values)


def test_evaluation_is_charged_for_unused_parameters():
    system = FlowSystem(make_system("x", parameters={f"a{k}": ["0", "1"] for k in range(200)}))
    field = VectorField(system, list(system.ranges.values()), BITS)
    with use_budget(200), pytest.raises(BudgetExhausted):
        field.evaluate_nodes(((0, ONE),))


def test_exact_sum_is_charged_for_its_growing_denominator():
    terms = " + ".join(f"1/(x + {k})" for k in range(1, 200))
    zero = make_zero(f"1/{3**2500}", 1)
    edits = {"system.flow.0": f"x + ({terms})/1e30", "proofs.0.zeros": [zero]}
    assert_rejected(apply_edits(build_logistic(), edits), "limit", "steps")


def test_count_is_charged_for_the_digits_of_the_zeros():
    zeros = [make_zero(f"1/{10**3900}", 1) | {"exact": []}] * 60
    edits = {"proofs.0.zeros": zeros, "claims.0.count": 60, TREE: [2, 1, 0]}
    assert_rejected(apply_edits(build_count("x"), edits), "limit", "steps")


def test_proof_of_zeros_is_rejected_for_a_map():
    system = {"kind": "map", "variables": ["x"], "map": ["x*(1 - x)"], "parameters": {}}
    system |= {"domain": [["0", "1"]], "periodic": []}
    assert_rejected(build_logistic() | {"system": system}, "syntax", "neither a section")


TERMS = {
    "x*y": lambda x, y: x * y,
    "x^2": lambda x, y: x**2,
    "y/(4 + x)": lambda x, y: y / (4 + x),
    "(x - y)*(x + 2*y)": lambda x, y: (x - y) * (x + 2 * y),
    "abs(x - y)": lambda x, y: abs(x - y),
    "max(x, y)": max,
}
COORDINATES = st.fractions(-1, 1, max_denominator=7)
MARGINS = st.fractions(0, 2, max_denominator=100)
COMPONENTS = st.dictionaries(st.sampled_from(list(TERMS)), COORDINATES, min_size=1, max_size=3)


@settings(max_examples=60, deadline=None)
@given(
    st.tuples(COORDINATES, COORDINATES),
    st.tuples(COMPONENTS, COMPONENTS),
    st.tuples(*[st.tuples(MARGINS, MARGINS)] * 2),
    st.tuples(st.integers(-9, 9), st.integers(-9, 9)),
)
def test_narrowing_never_loses_a_zero(zero, components, margins, weights):
    flow = []
    for component in components:
        offset = sum(factor * TERMS[text](*zero) for text, factor in component.items())
        terms = [f"({factor})*({text})" for text, factor in component.items()]
        flow.append(f"{' + '.join(terms)} - ({offset})")
    field = VectorField(FlowSystem(make_system(*flow)), [], 32)
    box = field.enclose_box((x - a, x + b) for x, (a, b) in zip(zero, margins, strict=True))
    values = field.evaluate_nodes(box)
    linearization = Linearization(field, box, values)
    results = [linearization.narrow_axis(box, axis, weights) for axis in (0, 1)]
    for narrowed in [propagate_constraints(field, values), *results]:
        assert all(a <= x * 2**32 <= b for x, (a, b) in zip(zero, narrowed, strict=True))


@pytest.mark.parametrize(
    ("formula", "function", "derivative"),
    [
        ("x^2.5", lambda x: x**2.5, lambda x: 2.5 * x**1.5),
        ("x^0.3", lambda x: x**0.3, lambda x: 0.3 * x**-0.7),
        ("sin(x)/x", lambda x: math.sin(x) / x, lambda x: (math.cos(x) - math.sin(x) / x) / x),
        (
            "(exp(x) - 1)/x",
            lambda x: math.expm1(x) / x,
            lambda x: (math.exp(x) - math.expm1(x) / x) / x,
        ),
    ],
)
def test_extended_operations_enclose_values_and_derivatives(formula, function, derivative):
    field = VectorField(FlowSystem(make_system(formula)), [], BITS)
    box = field.enclose_box([(Fraction("2.999"), Fraction("3.001"))])
    [[slope]] = field.enclose_jacobian(box)
    value = field.evaluate_nodes(box)[field.outputs[0]]
    for (low, high), expected in ((value, function(3)), (slope, derivative(3))):
        assert expected - 0.1 < low / ONE < expected < high / ONE < expected + 0.1
