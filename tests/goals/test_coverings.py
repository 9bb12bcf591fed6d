"""Entropy bounds from covering relations, and the selection between those and the Conley index."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest

import rigorous
from rigorous import InputError, NotProved
from rigorous.certificate.assembly import assemble_certificate
from rigorous.certificate.systems import encode_formula
from rigorous.certificate.text import compress_certificate, serialize_certificate
from rigorous.checker.kernel.verify import compute_step_limit
from rigorous.checker.systems.formula_map import FormulaSystem
from rigorous.goals.entropy.coverings.charts import build_subdivision_form
from rigorous.goals.entropy.coverings.encoding import build_covering_proof, estimate_checker_steps
from rigorous.goals.entropy.coverings.levels import RefinementSchedule
from rigorous.problem.problem import as_problem
from rigorous.prover import search_certificate
from rigorous.runtime.budget import Budget, OutOfBudget
from rigorous.runtime.executor import SERIAL
from rigorous.search.growth_estimate import estimate_growth
from rigorous.search.lyapunov import estimate_lyapunov_exponents
from tests.flows import long
from tests.systems import ROOT, make_henon, make_interval_map, prove_goal

COVERINGS = {"evidence": "coverings"}
FOUR_DIMENSIONS = {
    "variables": ["x", "y", "z", "w"],
    "map": ["3*x", "y/30 + cos(2*pi*x)/9", "z/40 + y/30", "w/50 - z/40"],
    "domain": [[0, 1], [-1, 1], [-1, 1], [-1, 1]],
    "periodic": ["x"],
}


def get_lower_bound(proof):
    return Fraction(proof.claims[0]["lower_bound"])


def get_proof_kind(proof):
    return proof.certificate["proofs"][0]["kind"]


def parse_system(table):
    return as_problem({"system": table}).system


@pytest.mark.parametrize(
    ("system", "exact"),
    [
        (make_interval_map("1.7*x % 1", 0, 1), math.log(1.7)),
        (make_interval_map("1.5*min(x, 1 - x)", 0, 1), math.log(1.5)),
        (make_henon(6, [(-1, 1), (-0.4, 0.4)]), math.log(2)),
        (FOUR_DIMENSIONS, math.log(3)),
    ],
)
def test_known_entropies_are_approached_from_below(system, exact):
    assert 0.98 * exact < get_lower_bound(prove_goal(system, "entropy", COVERINGS)) <= exact


def test_one_bound_holds_for_a_range_of_parameters():
    tents = make_interval_map("s*min(x, 1 - x)", 0, 1) | {"parameters": {"s": [1.8, 1.801]}}
    assert 0.55 < get_lower_bound(prove_goal(tents, "entropy", COVERINGS)) <= math.log(1.8)


@long
def test_h_set_width_covers_parameter_spread_between_exit_faces():
    """At a = 1.4 the entropy is about 0.465. Widths fitted to the exit faces alone give 0.41."""
    assert (
        0.425
        < get_lower_bound(prove_goal(make_henon([1.399, 1.401]), "entropy", COVERINGS))
        < 0.466
    )


def test_default_evidence_gives_the_greater_bound():
    doubling = prove_goal(make_interval_map("2*x", 0, 1, periodic=["x"]), "entropy")
    assert get_proof_kind(doubling) == "torus-coverings" and 0.69 < get_lower_bound(
        doubling
    ) <= math.log(2)
    window = prove_goal(make_interval_map("3.83*x*(1 - x)", 0, 1), "entropy")
    assert get_proof_kind(window) == "index-pair" and get_lower_bound(window) == Fraction(
        "0.481211"
    )


def test_lyapunov_estimate_is_in_the_remark_and_not_the_theorem():
    proof = prove_goal(make_interval_map("3*x", 0, 1, periodic=["x"]), "entropy", COVERINGS)
    assert proof.remark.startswith("An unproved") and "1.10" in proof.remark
    assert proof.remark in str(proof)
    assert "Lyapunov" not in proof.theorem and b"Lyapunov" not in bytes(proof)


def test_h_sets_lie_in_the_domain():
    """On the whole interval the entropy would be log 2."""
    estimate = estimate_growth(parse_system(make_interval_map("4*x*(1 - x)", 0.1, 0.97)))
    graph = next(iter(RefinementSchedule(estimate, Budget.from_limits()))).graph
    walls = graph.slices.walls
    box = (
        graph.sets[graph.slices.source]
        .enclose_points(build_subdivision_form(walls[:, 0], walls[:, 1], 0, 1))
        .enclose_range()
    )
    ends = np.array([box.midpoint - box.radius, box.midpoint + box.radius]) * estimate.f.units
    assert 0.1 <= ends.min() < ends.max() <= 0.97
    assert 0.3 < graph.entropy < 0.65


def test_checker_steps_bounds_the_checker_cost_of_a_formula():
    sine_terms = " + ".join(f"sin({k}*x)/900" for k in range(1, 60))
    system = parse_system(make_interval_map(f"2*x + {sine_terms}", 0, "2*pi", periodic=["x"]))
    checked = FormulaSystem(encode_formula(system)).build_map([])
    assert checked.cost <= system.checker_steps < 2 * checked.cost


@long
def test_a_long_formula_needs_no_padding(monkeypatch):
    """The check exceeds `compute_step_limit`, which limits only the steps that retain memory."""
    monkeypatch.setattr("rigorous.checker.kernel.verify.FREE_STEPS", 0)
    sine_terms = " + ".join(f"sin({k}*x)/90000" for k in range(1, 60))
    system = parse_system(make_interval_map(f"2*x + {sine_terms}", 0, "2*pi", periodic=["x"]))
    graph = next(
        iter(RefinementSchedule(estimate_growth(system), Budget.from_limits(), threshold=1e-2))
    ).graph
    certificate = assemble_certificate(system, [[build_covering_proof({}, graph)]], None)
    assert certificate["support"][0][0]["weights"] == graph.weights.tolist()
    text = serialize_certificate(certificate)
    assert estimate_checker_steps(graph) > 2 * compute_step_limit(certificate, len(text))
    assert rigorous.verify(text, workers=1)
    assert rigorous.verify(compress_certificate(text), workers=1)


def test_a_search_stops_at_its_memory_limit():
    with pytest.raises(OutOfBudget, match="over the memory limit"):
        list(
            RefinementSchedule(
                estimate_growth(parse_system(make_henon())), Budget.from_limits(None, 1e-4)
            )
        )


def test_failure_message_reports_the_estimates():
    with pytest.raises(NotProved, match="grow exponentially; the entropy may be zero"):
        prove_goal(make_interval_map("3.2*x*(1 - x)", 0, 1), "entropy", COVERINGS)
    with pytest.raises(NotProved, match="left the domain"):
        prove_goal(make_interval_map("x + 0.3", 0, 1), "entropy", COVERINGS)
    expanding = {"variables": ["x", "y"], "map": ["2*x", "3*y"], "periodic": ["x", "y"]}
    with pytest.raises(NotProved, match=r"1\.1 \(unproved\).*clearly negative") as failure:
        prove_goal(expanding | {"domain": [[0, 1], [0, 1]]}, "entropy", COVERINGS)
    assert "may be zero" not in str(failure.value)


def test_the_lyapunov_exponents_of_the_henon_map():
    first, second = estimate_lyapunov_exponents(parse_system(make_henon()))
    assert abs(first - 0.419) < 0.01 and abs(first + second - math.log(0.3)) < 1e-6


@pytest.mark.parametrize(
    ("goal", "method", "message"),
    [
        ("entropy", COVERINGS | {"spacing": 0.1}, "uses none"),
        ("entropy", COVERINGS | {"enclosure": "witness"}, "uses none"),
        ("entropy", {"evidence": "both"}, "coverings"),
        ("morse-graph", {"evidence": "index"}, "does not apply to the goal 'morse-graph'"),
    ],
)
def test_incompatible_evidence_option_is_rejected(goal, method, message):
    with pytest.raises(InputError, match=message):
        prove_goal(make_henon(), goal, method)


@pytest.mark.parametrize("name", ["coverings", "torus-coverings"])
def test_report_plots_the_h_sets(name, tmp_path):
    verdict = rigorous.verify(ROOT / f"tests/certificate/released/1/proved-{name}.json")
    verdict.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert (
        "The sets and their slices" in page
        and "An unproved estimate: the greatest Lyapunov" in page
    )


def test_a_time_limit_also_bounds_the_size_of_the_check(monkeypatch):
    monkeypatch.setattr("rigorous.goals.entropy.map_search._CHECKER_STEPS_PER_SECOND", 1000)
    method = {"evidence": "coverings", "time_limit": 600}
    problem = rigorous.Problem(system=make_henon(), goal={"kind": "entropy"}, method=method)
    [proof] = json.loads(search_certificate(problem, SERIAL))["proofs"]
    assert 2000 < sum(sum(edges[1::2]) for edges in proof["edges"]) < 20_000
