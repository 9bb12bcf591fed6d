"""Certificates that a release wrote verify for ever. Add to released/VERSION/; never edit it.

Each file's name starts with its level of assurance.
"""

import json
from pathlib import Path

import pytest

from rigorous import checker

RELEASED = sorted(Path(__file__).with_name("released").glob("*/*"))
SCHEMA = Path(checker.__file__).parents[1] / "certificate" / "schema.json"


def collect_kinds(value, key):
    """Every string that is the value of a `kind` or `rule`, or that a schema allows for one."""
    if isinstance(value, dict):
        for name, entry in value.items():
            yield from collect_kinds(entry, key if name in ("const", "enum") else name)
    elif isinstance(value, list):
        for entry in value:
            yield from collect_kinds(entry, key)
    elif key in ("kind", "rule"):
        yield value


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_released_certificate_verifies_with_all_claims(path):
    stored, verdict = checker.load(path.read_bytes()), checker.verify_bytes(path.read_bytes())
    assert verdict.valid, verdict.error
    assert str(stored["version"]) == path.parent.name
    assert verdict.assurance == path.name.split("-")[0]
    assert verdict.claims == stored["claims"]


def test_released_certificates_cover_schema_kinds():
    used = {
        kind for path in RELEASED for kind in collect_kinds(checker.load(path.read_bytes()), None)
    }
    assert used == set(collect_kinds(json.loads(SCHEMA.read_text(encoding="utf-8")), None))
