"""The certificates and problem files in the repository. `make verify` checks them all."""

import gzip
import hashlib
import json
import re
from collections import Counter
from fractions import Fraction

import pytest

import rigorous
from rigorous import checker
from rigorous.bundled import read_example, read_example_titles
from rigorous.certificate.text import compress_certificate
from tests.systems import ROOT

STORED = {path.name.split(".")[0]: path for path in ROOT.glob("certificates/*.json*")}


def load_claims(name):
    data = STORED[name].read_bytes()
    return json.loads(gzip.decompress(data) if STORED[name].suffix == ".gz" else data)["claims"]


def test_every_problem_has_a_certificate_and_a_row_in_the_table():
    problems = {path.stem for path in (ROOT / "proofs").glob("*.toml")}
    table = (ROOT / "proofs" / "README.md").read_text(encoding="utf-8")
    assert problems == set(STORED) == set(re.findall(r"(?m)^\| \[([\w-]+)\]\(\1\.toml\)", table))


@pytest.mark.parametrize("name", [name for name in sorted(STORED) if "entropy" in name])
def test_the_table_states_the_certified_bound(name):
    table = (ROOT / "proofs" / "README.md").read_text(encoding="utf-8")
    row = next(row for row in table.splitlines() if row.startswith(f"| [{name}]"))
    assert load_claims(name)[0]["lower_bound"] in row


@pytest.mark.parametrize("name", read_example_titles())
def test_the_bundled_examples_are_the_problem_files(name):
    assert read_example(name) == (ROOT / "proofs" / f"{name}.toml").read_bytes()


@pytest.mark.parametrize("name", ["henon-fixed-point", "henon-2-cycle", "henon-fixed-point-range"])
def test_proving_twice_gives_the_same_bytes(name):
    first, second = (rigorous.prove(ROOT / "proofs" / f"{name}.toml", workers=1) for _ in range(2))
    assert bytes(first) == bytes(second)
    assert first.claims[0]["betti"] == load_claims(name)[0]["betti"]


def test_the_henon_orbits_are_all_that_are_known():
    counts = Counter(claim["period"] for claim in load_claims("henon-orbits"))
    known = [2, 1, 0, 1, 0, 2, 4, 7, 6, 10, 14, 19, 32, 44, 72, 102]
    assert [counts[period] for period in range(1, 17)] == known


@pytest.mark.parametrize(("name", "least"), [("entropy", "0.4321"), ("entropy-record", "0.46")])
def test_the_henon_entropy_bounds(name, least):
    assert Fraction(least) <= Fraction(load_claims(f"henon-{name}")[0]["lower_bound"]) < 0.466


def test_the_record_is_the_certificate_that_the_figures_name():
    """Checking it takes over a minute, so only its identity is tested here."""
    text = gzip.decompress(
        (ROOT / "certificates/long/henon-entropy-coverings.json.gz").read_bytes()
    )
    figures = (ROOT / "docs/reference/figures.md").read_text(encoding="utf-8")
    assert hashlib.sha256(text).hexdigest() in figures
    assert json.loads(text)["claims"][0]["lower_bound"] in figures


def test_the_leslie_model_has_four_sets_with_an_index():
    sets = load_claims("leslie-morse-graph")[0]["sets"]
    found = sorted(s["invariant_factors"] for s in sets if any(s["betti"] or ()))
    assert found[0] == [[], ["x+1"], []]  # The origin.
    assert found[1:] == [[[], ["x^3+1"], []], [["x+1"], [], []], [["x^3+1"], [], []]]


def test_compression_stays_within_the_memory_limit_of_the_checker(monkeypatch):
    monkeypatch.setattr("rigorous.checker.kernel.reading.FREE_MEMORY", 0)
    monkeypatch.setattr("rigorous.certificate.text._BASE_MEMORY_BYTES", 0)
    text = json.dumps([[k % 100] for k in range(3000)]).encode()
    assert rigorous.verify(gzip.compress(text)).error.startswith("limit")
    assert len(checker.load(compress_certificate(text))) == 3000


def test_compression_ratio_stays_within_checker_limit():
    text = STORED["henon-2-cycle"].read_bytes() + b" " * 20_000_000
    assert rigorous.verify(compress_certificate(text))
    assert not rigorous.verify(gzip.compress(text))
