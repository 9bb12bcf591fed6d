"""A mutated certificate is rejected, or its claims are still true. `-s` prints the counts."""

import json
import re
from collections import Counter
from fractions import Fraction
from functools import cache
from random import Random

import pytest

from tests.adversarial import mutations
from tests.adversarial.forge import loosen_bounds, replace_system
from tests.adversarial.oracle import evaluate_claims
from tests.adversarial.sample_certificates import (
    LONG,
    NAMES,
    ROOT,
    SOURCES,
    check_certificate,
    encode_certificate,
    load_certificate,
)

STEP_BUDGET = 4_000_000 if LONG else 150_000
"""Each certificate is mutated until this many bytes have been checked, within the bounds below."""
MIN_MUTATIONS, MAX_MUTATIONS = (250, 1000) if LONG else (15, 70)
TARGETED_MUTATIONS = {
    "acyclic": ("saddle", mutations.edit_image),
    "alpha-bound": ("witness", mutations.scale_constant),
    "automaton": ("entropy", mutations.edit_support),
    "basis": ("saddle", mutations.edit_generators),
    "block": ("saddle", mutations.edit_block),
    "block-missing": ("saddle", mutations.edit_block),
    "box": ("saddle", mutations.edit_box),
    "carrier": ("saddle", mutations.shift_selector),
    "connection": ("connection", mutations.edit_claim),
    "consistency": ("conditional", mutations.edit_samples),
    "cycle": ("saddle", mutations.edit_generators),
    "density": ("witness", mutations.edit_samples),
    "distinct": ("saddle", mutations.edit_claim),
    "exit": ("saddle", mutations.edit_block),
    "formula": ("saddle", mutations.edit_formula),
    "grid-block": ("grid", mutations.edit_block),
    "growth": ("entropy", mutations.edit_claim),
    "index": ("saddle", mutations.edit_claim),
    "interior": ("conditional-landmarks", mutations.edit_landmarks),
    "isolation": ("saddle", mutations.move_cell),
    "landmarks": ("witness-landmarks", mutations.edit_landmarks),
    "lattice": ("saddle", mutations.scale_constant),
    "least-period": ("saddle", mutations.edit_claim),
    "lefschetz": ("two-cycle", mutations.edit_claim),
    "lipschitz": ("witness", mutations.scale_constant),
    "map": ("witness", mutations.edit_image),
    "morse-box": ("edge-grid", mutations.edit_box),
    "morse-groups": ("grid", mutations.edit_groups),
    "morse-index": ("morse", mutations.cut_domain),
    "morse-order": ("grid", mutations.edit_claim),
    "morse-pair": ("grid", mutations.cut_domain),
    "morse-sets": ("morse", mutations.edit_morse_sets),
    "morse-stages": ("grid", mutations.edit_morse_sets),
    "noise": ("witness", mutations.edit_formula),
    "parameters": ("range", mutations.edit_parameter),
    "periodicity": ("torus", mutations.edit_formula),
    "periods": ("torus", mutations.scale_constant),
    "pieces": ("saddle", mutations.move_cell),
    "selector": ("saddle", mutations.edit_selector),
    "syntax": ("saddle", mutations.mutate_random_key),
    "tolerance": ("witness", mutations.scale_constant),
    "unused": ("orbits", mutations.mutate_random_value),
    "witness-map": ("witness", mutations.edit_image),
}
"""For each condition, a certificate and a mutation that are likely to violate it."""
CONDITIONS_TESTED_ELSEWHERE = {"limit", "clique", "extra", "names"}
"""The malformed-input tests reach the limits. No claim depends on the others."""
CONDITIONS_TESTED_ELSEWHERE |= {
    "existence",
    "contraction",
    "apart",
    "exclusion",
    "multipliers",
    "stability",
    "count",
}
"""These are covered by test_forged_orbits.py and tests/checker/."""
CONDITIONS_TESTED_ELSEWHERE |= {"chart", "walls", "lap", "within", "across"}
"""These are covered by tests/checker/test_coverings.py."""
CONDITIONS_TESTED_ELSEWHERE |= {
    "periodic-field",
    "model",
    "time",
    "field",
    "room",
    "pace",
    "stretch",
    "slack",
}
CONDITIONS_TESTED_ELSEWHERE |= {"crossing"}
"""These are covered by test_forged_flows.py and tests/checker/test_flow_*.py."""
CONDITIONS_TESTED_ELSEWHERE |= {"frame", "hyperbolic", "marker", "graph"}
"""These are covered by tests/checker/test_shadowing.py."""
CONDITIONS_TESTED_ELSEWHERE |= {"integration"}
"""This is covered by tests/checker/test_integrator_forgeries.py."""
CONDITIONS_TESTED_ELSEWHERE |= {
    "isolated-zero",
    "no-other-zero",
    "eigenvalues",
    "unstable-dimension",
    "equilibrium-count",
}
"""These are covered by tests/checker/test_equilibrium_forgeries.py."""


def mutate_certificate(name, random):
    """Return a certificate with one or two mutations, and whether only its theorem changed."""
    original = encode_certificate(load_certificate(name))
    family = random.choice(
        [
            mutations.STATEMENT_MUTATIONS,
            mutations.EVIDENCE_MUTATIONS,
            mutations.EVIDENCE_MUTATIONS,
            mutations.UNSTRUCTURED_MUTATIONS,
        ]
    )
    while True:
        certificate = load_certificate(name)
        if family is not mutations.STATEMENT_MUTATIONS and random.random() < 0.2:
            random.choice(mutations.STATEMENT_MUTATIONS)(certificate, random)
        random.choice(family)(certificate, random)
        if encode_certificate(certificate) != original:
            return certificate, family is mutations.STATEMENT_MUTATIONS


def query_oracle(certificate, name):
    theorem = {key: certificate[key] for key in ("system", "claims")}
    return _query_oracle_cached(
        encode_certificate(certificate if name in SOURCES else theorem), name
    )


@cache
def _query_oracle_cached(text, name):
    return evaluate_claims(json.loads(text), SOURCES.get(name))


@cache
def run_mutations(name):
    """Return the outcome counts, the failed conditions, and any accepted false theorems."""
    random, outcomes, conditions, false = Random(name), Counter(), Counter(), []
    for number in range(
        min(
            max(STEP_BUDGET // len(encode_certificate(load_certificate(name))), MIN_MUTATIONS),
            MAX_MUTATIONS,
        )
    ):
        certificate, well_formed = mutate_certificate(name, random)
        outcomes["tried"] += 1
        if verdict := check_certificate(certificate):
            outcomes["accepted"] += 1
            outcomes[f"accepted, judged {query_oracle(certificate, name)}"] += 1
            if query_oracle(certificate, name) is False:
                false.append(json.dumps(certificate))
            continue
        conditions[condition := verdict.error.split(":")[0]] += 1
        if well_formed and condition not in ("syntax", "formula") and number % 3 == 0:
            outcomes[f"rejected, judged {query_oracle(certificate, name)}"] += 1
    return outcomes, conditions, false


def sum_counters(position):
    return sum((run_mutations(name)[position] for name in NAMES), Counter())


@pytest.mark.parametrize("name", NAMES)
def test_no_mutation_proves_a_false_theorem(name):
    assert run_mutations(name)[2] == []


def test_mutations_yield_accepted_and_refuted_well_formed_theorems():
    outcomes, conditions = sum_counters(0), sum_counters(1)
    print(dict(sorted(outcomes.items())), dict(conditions.most_common()), sep="\n")
    assert conditions["syntax"] < outcomes["tried"] / 3
    assert outcomes["accepted"] > outcomes["tried"] / 15
    assert outcomes["accepted, judged True"] > 0.9 * outcomes["accepted"]
    assert outcomes["rejected, judged False"] > outcomes["tried"] / 100


def test_every_condition_of_the_format_is_listed():
    page = (ROOT / "docs/specification/certificate-format.md").read_text(encoding="utf-8")
    assert (
        set(re.findall(r"\*\*([a-z-]+)\*\*", page))
        == TARGETED_MUTATIONS.keys() | CONDITIONS_TESTED_ELSEWHERE
    )


@pytest.mark.parametrize("condition", TARGETED_MUTATIONS)
def test_mutations_violate_condition(condition):
    (name, edit), random = TARGETED_MUTATIONS[condition], Random(condition)
    for _ in range(1000):
        edit(certificate := load_certificate(name), random)
        if verdict := check_certificate(certificate):
            assert query_oracle(certificate, name) is not False
        elif verdict.error.startswith(f"{condition}:"):
            return
    pytest.fail(f"no edit was rejected for {condition}")


def bisect_max_accepted(accepts, high):
    """Bisect for the largest value below `high` that `accepts`, given that it accepts 0."""
    low = Fraction(0)
    for _ in range(16):
        midpoint = (low + high) / 2
        low, high = (midpoint, high) if accepts(midpoint) else (low, midpoint)
    return low


@pytest.mark.parametrize("sign", "+-")
@pytest.mark.parametrize("name", ["fixed-point", "functions", "circle-cycle", "saddle", "torus"])
def test_claims_hold_at_the_largest_accepted_perturbation(name, sign):
    """Maximize the accepted radius r, and then the accepted perturbation of the map."""
    proof = load_certificate(name)
    least = next(2**k for k in range(10, 30) if check_certificate(loosen_bounds(proof, 2**k)))
    margin = bisect_max_accepted(
        lambda more: check_certificate(loosen_bounds(proof, least + int(more))), 2**26
    )
    proof = loosen_bounds(proof, least + int(margin))
    first, *others = proof["system"]["map"]

    def shift_map(shift):
        return replace_system(proof, map=[f"{first} {sign} {shift}", *others])

    shift = bisect_max_accepted(lambda shift: check_certificate(shift_map(shift)), Fraction(1, 4))
    assert shift > 0
    assert evaluate_claims(shift_map(shift)) is True
    assert evaluate_claims(shift_map(Fraction(1, 4))) is False
