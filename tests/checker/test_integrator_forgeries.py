"""Whole certificates with the proof `integration`: honest ones, forgeries and malformed input."""

import copy
import gzip
import json
import math

import pytest

from rigorous.checker import verify_bytes
from rigorous.checker.kernel.limits import BudgetExhausted
from tests.checker import flow_builders
from tests.checker.expect import (
    apply_edits,
    assert_accepted,
    assert_rejected,
    use_budget,
    verify_certificate,
)
from tests.checker.integrator_builders import (
    convert_length,
    create_model,
    create_orbit_certificate,
    create_section,
    create_system,
    integrate_box,
)

LAP = {"periodic": "y", "section": create_section(0, 1, period="1")}
BOX = "proofs.0.boxes.0"
SETTINGS = "proofs.0.settings"
PRIMES = [p for p in range(3, 300) if all(p % d for d in range(2, p))]


def create_lap(formula="-x", **options):
    """The fixed point 0 of x' = `formula`, while y goes round in the time 1."""
    return create_orbit_certificate(create_system(formula, "1", **LAP), [[0]], 1, **options)


def test_a_smooth_orbit_is_accepted_with_no_convention():
    verdict = assert_accepted(create_lap())
    assert "The least period of that orbit, in time, is in [0.9990, 1.0010]." in verdict.theorem
    assert "switching" not in verdict.theorem
    assert "0/0" not in verdict.theorem


@pytest.mark.parametrize(
    ("formula", "name", "sentence"),
    [
        ("-x*where(sin(2*pi*y + 1) < 0, 1, 2)", "switching", "crosses each surface that it meets"),
        ("-x*x/(exp(x) - 1)", "removable-singularity", "it has its limiting value"),
    ],
)
def test_the_theorem_states_each_convention_that_it_uses(formula, name, sentence):
    verdict = assert_accepted(create_lap(formula, step=0.05))
    assert sentence in verdict.statement["setting"][-1]
    assert name in [hypothesis["name"] for hypothesis in verdict.hypotheses]


@pytest.mark.parametrize(("multiplier", "is_valid"), [(0.25, True), (0.5, False)])
def test_a_multiplier_includes_the_saltation_at_a_jump(multiplier, is_valid):
    """In the phase y, x decays at the rate log 4. Below, both go twice as fast for a while."""
    speed = "where(sin(2*pi*y + 1) < 0, 1, 2)"
    system = create_system(f"-log(4)*x*{speed}", speed, **LAP)
    certificate = create_orbit_certificate(system, [[0]], 0.75, step=0.03)
    rectangle = {"real": [f"{multiplier - 0.02:.2f}", f"{multiplier + 0.02:.2f}"]}
    multipliers = [rectangle | {"imaginary": ["0", "0"]}]
    certificate["claims"][0].update(kind="unique-orbit", stability="sink", multipliers=multipliers)
    disc = {"real": str(multiplier), "imaginary": "0", "radius": "0.01", "count": 1}
    certificate["support"][0][0]["support"] = {"tree": [2, 0, 0], "discs": [disc]}
    certificate["claims"][0]["boxes"] = [[["-0.0000004", "0.0000004"]]]
    if is_valid:
        assert_accepted(certificate)
    else:
        assert_rejected(certificate, "multipliers")


def test_the_period_of_a_cycle_is_the_sum_of_its_return_times():
    """x is an angle that advances by half a turn in each lap, and is drawn to y/2."""
    field = "1/2 - sin(2*pi*(2*x - y))/16", "1"
    system = create_system(*field, domain=[["0", "1"]], **LAP | {"periodic": "xy"})
    certificate = create_orbit_certificate(system, [[0], [0.5]], 2, step=0.05)
    assert_accepted(certificate)
    assert_rejected(apply_edits(certificate, {"claims.0.time": ["0.9", "1.1"]}), "time")


FORGERIES = {
    "short time": ({"claims.0.time": ["0.9", "0.99999"]}, "time", ""),
    "long time": ({"claims.0.time": ["1.00001", "1.1"]}, "time", ""),
    "no steps": ({f"{BOX}.steps": []}, "integration", "stop before"),
    "truncated steps": ({f"{BOX}.steps": lambda own: own[:-1]}, "integration", "stop before"),
    "extra step": ({f"{BOX}.steps": lambda own: [*own, 1]}, "unused", "after the end"),
    "second lap": ({f"{BOX}.steps": lambda own: own * 2}, "unused", "after the end"),
    "no boxes": ({"proofs.0.boxes": []}, "existence", "no integrated box"),
    "small box": ({f"{BOX}.radii.0": lambda own: own // 3}, "existence", "no integrated box"),
    "moved box": ({f"{BOX}.center.0": 2**44}, "existence", "no integrated box"),
    "other scale": ({f"{SETTINGS}.scales": [-2, 0]}, "existence", "no integrated box"),
    "other field": ({"system.flow.0": "0.0001 - x"}, "existence", "Krawczyk"),
    "neutral field": ({"system.flow.0": "0"}, "contraction", ""),
    "other direction": ({"system.section.direction": -1}, "integration", "graze"),
    "negative period": ({"system.section.period": "-1"}, "syntax", "must be positive"),
    "zero period": ({"system.section.period": "pi - pi"}, "integration", "divisor"),
    "cancelled pole": ({"system.flow.0": "1/x - 1/x - x"}, "integration", "divisor"),
    "cancelled root": ({"system.flow.0": "0*sqrt(x - 1) - x"}, "integration", "log"),
    "cancelled jumps": (
        {"system.flow.0": "where(x < 0, 1, 0) + where(x > 0, 1, 0) - 1 - x"},
        "integration",
        "start on a switching surface",
    ),
    "undefined offset": ({"system.section.offset": "0*log(-1)"}, "integration", "log"),
    "sliding": ({"system.flow.1": "where(cos(2*pi*y) > 0, 1, -1)"}, "integration", "slides"),
    "other parameters": ({"proofs.0.proof.parameters": {"k": ["0", "1"]}}, "parameters", ""),
    "nested integration": (
        {"proofs.0": lambda own: own | {"proof": copy.deepcopy(own)}},
        "syntax",
        "cannot be within",
    ),
    "nested support": ({"support.0.0.support": {"proof": 0}}, "syntax", "names a proof"),
    "zero step": ({f"{BOX}.steps.0": 0}, "syntax", "at least 1"),
    "huge step": ({f"{BOX}.steps.0": 10**3000}, "limit", "shorter than"),
    "long step": ({f"{BOX}.steps.0": 2**79}, "integration", ""),
    "huge center": ({f"{BOX}.center.0": 10**3000}, "integration", "overflows"),
    "huge radius": ({f"{BOX}.radii.0": 10**3000}, "integration", "overflows"),
    "negative radius": ({f"{BOX}.radii.0": -1}, "syntax", "at least 0"),
    "long center": ({f"{BOX}.center": [0, 0]}, "syntax", "1 entries"),
    "no scales": ({f"{SETTINGS}.scales": []}, "syntax", "a scale for each"),
    "huge scale": ({f"{SETTINGS}.scales.0": -(10**100)}, "limit", "scale"),
    "huge order": ({f"{SETTINGS}.order": 10**100}, "limit", "order"),
    "huge precision": ({f"{SETTINGS}.bits": 10**100}, "limit", "bits"),
    "huge step unit": ({f"{SETTINGS}.step_bits": 10**100}, "syntax", "step_bits"),
    "few Jacobian bits": ({f"{SETTINGS}.jacobian_bits": 15}, "syntax", "jacobian_bits"),
    "many Jacobian bits": ({f"{SETTINGS}.jacobian_bits": 65}, "syntax", "jacobian_bits"),
    "high Jacobian order": ({f"{SETTINGS}.jacobian_order": 15}, "syntax", "jacobian_order"),
    "many surfaces": (
        {"system.flow.0": "+".join(f"abs(x+{k})" for k in range(1, 300))},
        "limit",
        "too many switching surfaces",
    ),
    "long factors": (
        {"system.flow.0": "+".join(f"x^{p}/{p}^900" for p in PRIMES)},
        "limit",
        "steps",
    ),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forged_integration_is_rejected(name):
    changes, condition, fragment = FORGERIES[name]
    assert_rejected(apply_edits(create_lap(), changes), condition, fragment)


def test_a_later_crossing_cannot_pass_for_the_first_return():
    """With half the period, the same steps pass a return at the time 1/2."""
    certificate = apply_edits(create_lap(), {"system.section.period": "1/2"})
    assert_rejected(certificate, "unused", "after the end")
    one_step = apply_edits(certificate, {f"{BOX}.steps": [convert_length(1.1)]})
    assert_rejected(one_step, "time")
    assert_accepted(apply_edits(one_step, {"claims.0.time": ["0.499", "0.501"]}))


def test_an_integration_and_an_atlas_cannot_be_nested():
    atlas_proof = flow_builders.FLOWS["cylinder_orbit"]()["proofs"][0]
    assert_rejected(apply_edits(create_lap(), {"proofs.0.proof": atlas_proof}), "syntax")
    outer = flow_builders.FLOWS["cylinder_orbit"]()
    assert_rejected(apply_edits(outer, {"proofs.0.proof": create_lap()["proofs"][0]}), "syntax")


def test_a_range_must_be_enclosed_as_a_whole():
    system = create_system("k - x", "1", parameters={"k": ["-0.001", "0.001"]}, **LAP)
    certificate = create_orbit_certificate(system, [[0]], 1, radius=0.01)
    certificate["claims"][0]["time"] = ["0.99", "1.01"]
    assert_accepted(certificate)
    assert_rejected(apply_edits(certificate, {"claims.0.boxes.0.0.1": "0.0009"}), "box")


def test_a_return_time_is_found_a_period_away():
    system = create_system("-sin(x)", "1", domain=[["-pi", "pi"]], **LAP | {"periodic": "xy"})
    certificate = create_orbit_certificate(system, [[0]], 1)
    assert_accepted(apply_edits(certificate, {"claims.0.boxes.0.0": ["6.28", "6.29"]}))
    assert_rejected(apply_edits(certificate, {"claims.0.time.0": "1.0001"}), "time")


def test_each_step_is_charged_even_if_the_field_has_no_operation():
    model = create_model(create_system("y", "x", step="1"), bits=4096, order=400)
    with use_budget(10_000), pytest.raises(BudgetExhausted):
        integrate_box(model, [1, 1], 0, 0.1)


def test_the_budget_admits_many_steps_that_compress_to_nothing():
    certificate = create_lap(bits=40, order=2, jacobian_bits=28, jacobian_order=1)
    certificate["proofs"][0]["boxes"][0]["steps"] = [33] * math.ceil(2**16 / 33)
    assert verify_bytes(gzip.compress(json.dumps(certificate).encode()), workers=1).valid


def test_forty_variables_are_admitted():
    names = [f"x{k}" for k in range(40)]
    system = create_system(*(f"{names[k - 1]}/2 - {names[k]}" for k in range(40)), step="1/4")
    certificate = create_orbit_certificate(
        system | {"variables": names}, [[0] * 40], step=0.3, order=6, jacobian_order=5
    )
    assert verify_certificate(certificate).error is None
