"""Hand-written certificates of trajectories, and forgeries of them."""

import pytest

from rigorous.checker.evidence.initial_value import parse_initial_value_problem
from rigorous.checker.kernel.limits import BudgetExhausted
from tests.checker.expect import apply_edits, assert_accepted, assert_rejected, use_budget
from tests.checker.test_documents import VALIDATOR

SETTINGS = {"bits": 64, "order": 16, "jacobian_bits": 32, "jacobian_order": 8, "step_bits": 4}


def build_certificate(formula, start, duration, side, segments, gap=0):
    problem = {"start": [start], "duration": duration}
    proof = {"kind": "initial-value", "parameters": {}, **problem, "direction": 1, "gap": gap}
    system = {"variables": ["x"], "flow": [formula], "parameters": {}, "periodic": []}
    return {
        "format": "rigorous-certificate",
        "version": 1,
        "system": {"kind": "flow", **system},
        "claims": [{"kind": "trajectory", **problem, "box": [side]}],
        "support": [[{"proof": 0}]],
        "proofs": [proof | {"settings": SETTINGS | {"scales": [0]}, "segments": segments}],
    }


def build_growth():
    """x' = x from 1, for the time 1, with a change of scale."""
    segments = [{"steps": [5, 5]}, {"scales": [3], "steps": [7]}]
    return build_certificate("x", "1", "1", ["2.7182818284", "2.7182818285"], segments)


def build_jump(side, formula="2 + sign(x)", gap=1 << 24):
    """The solution from -1 reaches the surface x = 0 at the final time 1."""
    return build_certificate(formula, "-1", "1", side, [{"steps": [17]}], gap)


def test_hand_written_certificate_is_accepted():
    VALIDATOR.validate(build_growth())
    assert_accepted(build_growth())


@pytest.mark.parametrize(
    ("edits", "condition"),
    [
        ({"claims.0.box": [["2.7182818285", "2.72"]]}, "box"),
        ({"claims.0.box": [["2.71", "2.7182818284"]]}, "box"),
        ({"claims.0.start": ["2"]}, "syntax"),
        ({"claims.0.duration": "2"}, "syntax"),
        ({"claims.0.start": ["x"], "proofs.0.start": ["x"]}, "syntax"),
        ({"claims.0.start": ["1 + 0/0"], "proofs.0.start": ["1 + 0/0"]}, "formula"),
        ({"claims.0.duration": "-1", "proofs.0.duration": "-1"}, "syntax"),
        ({"claims.0.duration": "2", "proofs.0.duration": "2"}, "integration"),
        ({"proofs.0.direction": -1}, "syntax"),
        ({"proofs.0.gap": 1 << 40}, "box"),
        ({"proofs.0.gap": 1 << 64}, "syntax"),
        ({"proofs.0.settings.order": 8}, "box"),
        ({"proofs.0.segments.1.steps": [7, 1]}, "unused"),
        ({"proofs.0.segments.0.steps": [5, 5, 7]}, "unused"),
        ({"proofs.0.segments.1.scales": [3, 3]}, "syntax"),
        ({"proofs.0.segments.1.scales": [40]}, "box"),
        ({"proofs.0.segments.1.scales": [257]}, "limit"),
        ({"system.flow": ["x + 1e-9"]}, "box"),
        ({"system.flow": ["x^2"]}, "integration"),
        ({"system.flow": ["x + 0/(x - 2)"]}, "integration"),
    ],
)
def test_trajectory_forgery_is_rejected(edits, condition):
    assert_rejected(apply_edits(build_growth(), edits), condition)


def test_claim_covers_every_value_of_a_parameter_range():
    ranges = {"k": ["1", "1.001"]}
    edits = {"system.flow": ["k*x"], "system.parameters": ranges, "proofs.0.parameters": ranges}
    assert_rejected(
        apply_edits(build_growth(), edits | {"claims.0.box": [["2.7", "2.7209"]]}), "box"
    )
    assert_accepted(apply_edits(build_growth(), edits | {"claims.0.box": [["2.7", "2.73"]]}))


@pytest.mark.parametrize(("key", "value"), [("start", ["sin(a)/a"]), ("duration", "sin(a)/a")])
def test_theorem_states_a_limit_in_the_start_or_duration(key, value):
    ranges = {"a": ["-0.001", "0.001"]}
    edits = {"system.parameters": ranges, "proofs.0.parameters": ranges, "proofs.0.gap": 1 << 40}
    edits |= {f"claims.0.{key}": value, f"proofs.0.{key}": value, "claims.0.box": [["-9", "9"]]}
    assert "limiting value" in assert_accepted(apply_edits(build_growth(), edits)).theorem


def test_each_proof_is_charged_for_parsing_the_system():
    certificate = build_growth()
    system = certificate["system"] | {"flow": ["x" + " " * 9000]}
    with use_budget(9000), pytest.raises(BudgetExhausted):
        parse_initial_value_problem(system, certificate["proofs"][0], [])


def test_solution_may_end_on_a_surface():
    verdict = assert_accepted(build_jump(["-0.000001", "0.000001"]))
    assert "crosses each surface that it meets" in verdict.theorem


def test_gap_allows_for_the_speed_beyond_a_surface():
    # After the surface the speed is 1,001, so the solution ends at 1.001e-9.
    formula = "501 + 500*sign(x + 1e-12)"
    assert_rejected(build_jump(["-0.000001", "0.0000000009"], formula, 1 << 28), "box")


def test_solution_may_not_slide_in_the_gap():
    assert_rejected(build_jump(["-1", "1"], "-sign(x)"), "integration")


def test_gap_may_not_hold_a_pole_that_cancels():
    certificate = build_certificate(
        "1 + 0/x", "-1", "1", ["-9", "9"], [{"steps": [2] * 5}], 7 << 60
    )
    assert_rejected(certificate, "integration", "the end")


def test_gap_is_rejected_if_the_solution_may_leave_its_box():
    assert_rejected(build_jump(["-9", "9"], "1 + 1e6*(1 + sign(x))"), "integration")


@pytest.mark.parametrize("formula", ["sign(x)", "-sign(x)", "abs(x)"])
def test_start_on_a_surface_must_cross_it(formula):
    certificate = build_certificate(formula, "0", "1", ["-9", "9"], [{"steps": [17]}])
    assert_rejected(certificate, "integration")


def test_system_with_a_map_is_rejected():
    certificate = build_growth()
    certificate["system"] |= {"variables": ["x", "y"], "flow": ["x", "0"], "domain": [["0", "1"]]}
    certificate["system"]["section"] = {"normal": ["0", "1"], "offset": "0", "direction": 1}
    assert_rejected(certificate, "syntax")
