"""Editing certificates, and asserting on the verdict."""

from contextlib import contextmanager

from rigorous.checker import verify_bytes
from rigorous.checker.kernel.limits import BUDGET, Budget
from tests.checker.build import encode_json

DELETE = object()


@contextmanager
def use_budget(steps, workers=1):
    token = BUDGET.set(Budget(steps, workers))
    try:
        yield BUDGET.get()
    finally:
        BUDGET.reset(token)


def apply_edits(certificate, changes):
    """Set each dotted path. One that starts with a key of a proof is within proof 0."""
    for path, value in changes.items():
        keys = [int(key) if key.isdigit() else key for key in path.split(".")]
        if keys[0] in ("geometry", "enclosure", "pair", "levels", "sets"):
            keys = ["proofs", 0, *keys]
        container = certificate
        for key in keys[:-1]:
            container = container[key]
        if value is DELETE:
            del container[keys[-1]]
        else:
            container[keys[-1]] = value(container[keys[-1]]) if callable(value) else value
    return certificate


def verify_certificate(certificate):
    return verify_bytes(encode_json(certificate), workers=1)


def assert_accepted(certificate):
    verdict = verify_certificate(certificate)
    assert verdict.valid, verdict.error
    return verdict


def assert_rejected(certificate, condition, fragment=""):
    verdict = verify_certificate(certificate)
    assert not verdict.valid
    assert verdict.error.startswith(f"{condition}: "), verdict.error
    assert fragment in verdict.error
    assert (verdict.claims, verdict.theorem, verdict.assurance) == ([], "", None)
    return verdict


def get_margins(certificate):
    return {h["name"]: h.get("margin") for h in assert_accepted(certificate).hypotheses}
