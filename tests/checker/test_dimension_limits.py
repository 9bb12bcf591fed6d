"""The dimension limit of each kind of system and proof."""

import json

import pytest

from rigorous import InputError, Problem
from rigorous.checker import verify_bytes
from rigorous.checker.kernel.kinds import KINDS
from rigorous.checker.orbits import exclusion
from tests.checker.expect import apply_edits, assert_rejected
from tests.checker.orbit_builders import make_uniqueness_certificate


def build_contraction(dimension):
    variables = [f"x{index}" for index in range(dimension)]
    formulas = [f"{name}/2" for name in variables]
    return {"variables": variables, "map": formulas, "domain": [["-1", "1"]] * dimension}


def verify_proof(system, proof):
    certificate = {
        "format": "rigorous-certificate",
        "version": 1,
        "system": system,
        "claims": [],
        "support": [],
        "proofs": [proof],
    }
    return verify_bytes(json.dumps(certificate).encode(), workers=1)


@pytest.mark.parametrize(
    "kind",
    ["atlas", "census", "coverings", "index-pair", "morse", "morse-grid", "torus-coverings"],
)
def test_proofs_with_cells_reject_five_dimensions(kind):
    system = build_contraction(5) | {"kind": "map", "parameters": {}, "periodic": []}
    verdict = verify_proof(system, {"kind": kind})
    assert verdict.error.endswith("whose dimension is at most 4, not 5")


def test_pending_subtrees_are_limited_by_their_dimension(monkeypatch):
    monkeypatch.setattr(exclusion, "MAX_PENDING_BOXES", 100)
    system = build_contraction(64) | {"kind": "map", "parameters": {}, "periodic": []}
    certificate = make_uniqueness_certificate(system, [[0] * 64])
    split_count = 6  # Each pending subtree counts 16 times.
    tree = [exclusion.SPLIT, 32] * split_count + [exclusion.KNOWN, 0, 0] * (split_count + 1)
    assert_rejected(apply_edits(certificate, {"support.0.0.tree": tree}), "limit", "too deep")


def test_samples_reject_five_dimensions():
    verdict = verify_proof({"kind": "samples", "dimension": 5}, {})
    assert verdict.error.endswith("whose dimension is at most 4, not 5")


def test_maps_reject_65_dimensions():
    verdict = verify_proof(build_contraction(65) | {"kind": "map"}, {})
    assert verdict.error.endswith("whose dimension is at most 64, not 65")
    assert KINDS["proof"]["krawczyk"].max_dimension == 64
    with pytest.raises(InputError, match="65 variables; it needs from 1 to 64"):
        Problem(system=build_contraction(65))


@pytest.mark.parametrize(
    "goal",
    [
        {"kind": "entropy"},
        {"kind": "morse-graph"},
        {"kind": "conley-index"},
        {"kind": "connecting-orbit"},
        {"kind": "periodic-orbit", "unique": False},
        {"kind": "periodic-orbits", "max_period": 1, "complete": True},
    ],
)
def test_goals_with_cells_reject_five_dimensions(goal):
    with pytest.raises(InputError, match=r"uses cells.* at most 4 dimensions.* has 5"):
        Problem(system=build_contraction(5), goal=goal)


def test_orbits_in_64_dimensions_are_unique_by_default():
    problem = Problem(system=build_contraction(64), goal={"kind": "periodic-orbit"})
    assert problem.goal.precision.unique
