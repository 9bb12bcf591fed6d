"""An edited certificate of unique orbits and counts is rejected, or its claims are still true.

The map is a skew tent, whose orbits are found exactly, one for each word in its two branches.
"""

import json
from copy import deepcopy
from fractions import Fraction
from itertools import product
from random import Random

import rigorous
from tests.adversarial import mutations
from tests.adversarial.sample_certificates import LONG, check_certificate

PROBLEM = {
    "system": {
        "variables": ["x"],
        "map": ["min(a*x, b*(1 - x))"],
        "parameters": {"a": 2.5, "b": 1.75},
        "domain": [[-0.25, 1.25]],
    },
    "goal": {"kind": "periodic-orbits", "max_period": 2, "complete": True},
}


def list_cycles(a, b, period):
    """Each point of that least period, as its orbit and its multiplier."""
    found = {}
    for word in product([(a, 0), (-b, b)], repeat=period):
        slope, shift = Fraction(1), Fraction(0)
        for factor, term in word:
            slope, shift = factor * slope, factor * shift + term
        points = [shift / (1 - slope)]
        for _ in word:
            points.append(min(a * points[-1], b * (1 - points[-1])))
        if points.pop() == points[0] and len(set(points)) == period:
            found[tuple(points)] = slope
    return found


def contains_value(side, x):
    return Fraction(side[0]) <= x <= Fraction(side[1])


def is_claim_true(claim, a, b):
    found = list_cycles(a, b, claim["period"])
    if claim["kind"] == "orbit-count":
        inside = [
            orbit for orbit in found if all(contains_value(claim["box"][0], x) for x in orbit)
        ]
        return len(inside) == claim["count"] * claim["period"]
    sides = [side for [side] in claim["boxes"]]
    slopes = [slope for orbit, slope in found.items() if all(map(contains_value, sides, orbit))]
    if len(slopes) != 1:
        return False
    stability = "source" if abs(slopes[0]) > 1 else "sink"
    enclosed = not claim["multipliers"] or contains_value(
        claim["multipliers"][0]["real"], slopes[0]
    )
    return enclosed and claim["stability"] in (stability, "undecided")


def test_no_mutation_proves_a_false_theorem():
    original = json.loads(bytes(rigorous.prove(PROBLEM, workers=1)))
    random = Random(0)
    conditions, accepted = set(), 0
    for _ in range(5000 if LONG else 250):
        certificate = deepcopy(original)

        mutations.mutate_random_value(certificate, random)
        verdict = check_certificate(certificate)
        if verdict:
            accepted += 1
            a, b = map(Fraction, certificate["system"]["parameters"].values())
            assert all(is_claim_true(claim, a, b) for claim in verdict.claims)
        else:
            conditions.add(verdict.error.partition(":")[0])
    assert accepted > 10
    assert conditions >= {"box", "count", "exclusion", "existence", "multipliers"}
