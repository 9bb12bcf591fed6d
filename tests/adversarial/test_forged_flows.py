"""An edited certificate about a flow is rejected, or its claims are still true.

The flow is x' = a·(k - x) and y' = w, where y has the period 1. Its one closed orbit is x = k. That
crosses the section if w has the section's direction, and has the period 1/|w|.
"""

from copy import deepcopy
from fractions import Fraction
from random import Random

import mpmath as mp

from tests.adversarial import mutations
from tests.adversarial.sample_certificates import LONG, check_certificate
from tests.adversarial.terms import scale_number
from tests.checker import flow_builders as f


def build_certificate():
    system = f.make_cylinder_flow("a*(k - x)", "w", parameters={"a": "2", "k": "0.25", "w": "4"})

    def solve_exactly(x):
        return [0.25 + (x - 0.25) * mp.exp(-0.5), 0.25]

    model = f.make_model(solve_exactly, [0.25], 0.1, f.make_steps(0.25, 2))
    return f.make_orbit_certificate(system, [model], [[0.25]], 1e-4, time=0.25)


def contains_value(side, x):
    return Fraction(side[0]) <= x <= Fraction(side[1])


def is_claim_true(claim, system):
    k, w = (Fraction(system["parameters"][name]) for name in "kw")
    [[side]] = claim["boxes"]
    crosses = w * system["section"]["direction"] > 0
    return (
        crosses
        and claim["period"] == 1
        and contains_value(side, k)
        and contains_value(claim["time"], 1 / abs(w))
    )


def scale_stated_number(certificate, random):
    [claim], parameters = certificate["claims"], certificate["system"]["parameters"]
    stated = [(claim, "time"), (claim, "boxes"), *((parameters, name) for name in parameters)]
    owner, key = random.choice(stated)
    owner[key] = scale_number(
        owner[key], random.choice([*mutations.FACTORS, "1.0001", "0.9999", "1.000001"])
    )


def test_no_mutation_proves_a_false_flow_theorem():
    first, random = build_certificate(), Random(0)
    conditions, accepted = set(), 0
    for _ in range(5000 if LONG else 200):
        certificate = deepcopy(first)
        random.choice([mutations.mutate_random_value, scale_stated_number])(certificate, random)
        verdict = check_certificate(certificate)
        if verdict:
            accepted += 1
            assert certificate["system"]["flow"] == first["system"]["flow"]
            assert all(is_claim_true(claim, certificate["system"]) for claim in verdict.claims)
        else:
            conditions.add(verdict.error.partition(":")[0])
    assert accepted > 10
    assert conditions >= {"box", "crossing", "model", "time"}
