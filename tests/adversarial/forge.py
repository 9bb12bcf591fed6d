"""Forge certificates: run the prover on false images, so that the evidence is self-consistent."""

import json
from copy import deepcopy

import numpy as np

from rigorous.certificate.assembly import assemble_certificate
from rigorous.certificate.text import serialize_certificate
from rigorous.goals.orbits.search import OrbitJob
from rigorous.problem.problem import as_problem
from rigorous.prover import search_certificate
from rigorous.runtime.executor import SERIAL
from tests.adversarial.oracle import evaluate_claims
from tests.adversarial.sample_certificates import check_certificate
from tests.adversarial.terms import iterate_entries
from tests.systems import make_strategy


def search_unchecked(problem):
    return json.loads(search_certificate(as_problem(problem), SERIAL))


def build_valid_certificate(problem):
    certificate = search_unchecked(problem)
    assert check_certificate(certificate).error is None
    return certificate


def forge_with_images(problem, point, corrupt_images):
    """Return a fixed-point certificate built from `corrupt_images(images, seed)`."""
    problem = as_problem(problem)
    route, orbit = make_strategy(problem), np.array([point], float)
    enclosure = next(route.generate_local_enclosures(orbit))
    seed = int(enclosure.space.locate_points(orbit)[0])
    true_images = enclosure.compute_images
    enclosure.compute_images = lambda cells: corrupt_images(true_images(cells), seed)
    route.generate_local_enclosures = lambda _: iter([enclosure])
    part = OrbitJob(route, orbit).build_proof(SERIAL)
    return json.loads(serialize_certificate(assemble_certificate(problem.system, [[part]], None)))


def replace_system(certificate, **changes):
    """Return `certificate` with `changes` applied to its system only."""
    return deepcopy(certificate | {"system": certificate["system"] | changes})


def filter_claims(certificate, kind):
    """The certificate with its claims of one kind alone."""
    indices = [k for k, claim in enumerate(certificate["claims"]) if claim["kind"] == kind]
    return certificate | {
        key: [certificate[key][k] for k in indices] for key in ("claims", "support")
    }


def get_failed_condition(certificate):
    """Return the name of the condition that rejects `certificate`."""
    verdict = check_certificate(certificate)
    assert not verdict.valid, verdict.theorem
    return verdict.error.split(":")[0]


def refute_false_theorem(certificate, source=None):
    """Assert that the oracle refutes the theorem, and return the failed condition."""
    assert evaluate_claims(certificate, source) is False
    return get_failed_condition(certificate)


def loosen_bounds(certificate, factor):
    """The certificate with every r set to factor/2^24 cells, and η to factor/2^30."""
    certificate = deepcopy(certificate)
    n = len(certificate["system"]["variables"])
    for owner, key in iterate_entries(certificate["proofs"]):
        if key == "noise":
            owner[key] = f"{factor}/{2**30}"
        elif key == "blocks":
            for block in owner[key]:
                for at in range(1 + 2 * n + n * n, 1 + 3 * n + n * n):
                    block[at] = factor * owner["scale"] // 2**24
    return certificate


def find_failure_with_loose_bounds(certificate):
    """Return the condition that fails for large enough r and η, or None if there is none."""
    failures = (get_failed_condition(loosen_bounds(certificate, 4**k)) for k in range(10, 19))
    return next((name for name in failures if name not in ("block", "noise")), None)
