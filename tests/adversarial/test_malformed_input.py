"""Corrupt and oversized input, under resource limits: a clear error, never a crash or a hang."""

import gzip
import json
import sys

import pytest

from tests.adversarial import fuzz, resource_limits
from tests.adversarial.forge import replace_system
from tests.adversarial.fuzz import PROBLEM
from tests.adversarial.sample_certificates import (
    LONG,
    NAMES,
    encode_certificate,
    get_certificate_bytes,
    load_certificate,
)
from tests.checker.flow_builders import FLOWS

CASES = {
    "certificate_bytes": 400,
    "certificate_gzip": 300,
    "certificate_structure": 300,
    "certificate_formula": 200,
    "problem_formula": 400,
    "problem_file": 400,
    "series_file": 200,
}


@pytest.fixture(scope="module")
def seed_directory(tmp_path_factory):
    directory = tmp_path_factory.mktemp("seeds")
    for name in NAMES:
        if len(get_certificate_bytes(name)) < 5000:
            (directory / f"{name}.json").write_bytes(get_certificate_bytes(name))
    for name in ("cylinder_orbit", "equilibrium", "parameter_family", "two_models"):
        (directory / f"flow-{name}.json").write_bytes(encode_certificate(FLOWS[name]()))
    return directory


@pytest.mark.parametrize("target", CASES)
def test_fuzzed_input_raises_no_unexpected_exception(target, seed_directory):
    count = CASES[target] * (15 if LONG else 1)
    result = resource_limits.run_module(fuzz.__name__, target, count, seed_directory)
    assert result.returncode == 0, result.stderr
    outcomes = json.loads(result.stdout)
    print(target, outcomes)
    assert sum(outcomes.values()) == count
    assert 0 < outcomes["valid"] < count


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_memory_limit_is_enforced():
    assert (
        "MemoryError"
        in resource_limits.run_module(
            "timeit", "-n1", f"bytes({resource_limits.MEMORY_LIMIT_BYTES})"
        ).stderr
    )


def replace_formula(formula):
    return encode_certificate(replace_system(load_certificate("fixed-point"), map=[formula]))


def replace_value(name, value, *path):
    owner = certificate = load_certificate(name)
    for key in path[:-1]:
        owner = owner[key]
    owner[path[-1]] = value
    return encode_certificate(certificate)


def make_gzip_bomb(filler):
    """Return about a megabyte of gzip data that expands beyond the memory limit."""
    return gzip.compress(filler * ((1 << 20) // len(filler)), mtime=0) * 1100


FORMULAS = {
    "tower": "x + 9^9^9",
    "stacked-powers": "x + ((9^1000)^1000)^1000",
    "huge-literal": "x + 1e999999999",
    "tiny-literal": "x + 1e-999999999",
    "parentheses": "(" * 4000 + "x" + ")" * 4000,
    "signs": "-" * 9000 + "x",
    "long-formula": "x" + "+x" * 100_000,
}
CERTIFICATES = {
    **{name: (lambda f=f: replace_formula(f), 1, "limit") for name, f in FORMULAS.items()},
    "exponentials": (lambda: replace_formula("exp(exp(exp(exp(exp(9*x)))))"), 1, "limit|block"),
    "arrays": (lambda: b"[" * 10**6 + b"]" * 10**6, 2, "limit"),
    "objects": (lambda: b'{"a":' * 10**5 + b"1" + b"}" * 10**5, 2, "limit"),
    "digits": (lambda: b"[" + b"9" * 10**6 + b"]", 2, "limit"),
    "bomb": (lambda: make_gzip_bomb(b" "), 2, "limit"),
    "cut-gzip": (lambda: gzip.compress(get_certificate_bytes("saddle"))[:-9], 2, "syntax"),
    "empty": (lambda: b"", 2, "syntax"),
    "period": (lambda: replace_value("saddle", 10**18, "claims", 1, "period"), 1, "syntax"),
    "entropy": (
        lambda: replace_value("entropy", "9" * 999, "claims", 0, "lower_bound"),
        1,
        "growth",
    ),
    "domain": (lambda: replace_value("morse", "9" * 12, "system", "domain", 0, 1), 1, "limit"),
    "coordinate": (
        lambda: replace_value("saddle", 2**64, "proofs", 0, "pair", "exit", 1),
        1,
        "limit",
    ),
    "epsilon": (
        lambda: replace_value("witness-plane", "9" * 9, "proofs", 0, "enclosure", "epsilon"),
        1,
        "limit",
    ),
}


def assert_refused(result, status):
    assert (result.returncode, result.stdout) == (status, ""), result.stderr
    assert "Traceback" not in result.stderr
    assert "out of memory" not in result.stderr
    assert 0 < len(result.stderr) < 1000


@pytest.mark.parametrize("name", CERTIFICATES)
def test_oversized_certificate_is_rejected(name, tmp_path):
    make, status, conditions = CERTIFICATES[name]
    (path := tmp_path / "certificate").write_bytes(make())
    result = resource_limits.run_module("rigorous", "verify", path)
    assert_refused(result, status)
    assert any(f": {condition}: " in result.stderr for condition in conditions.split("|"))


PROBLEMS = {
    **{name: PROBLEM.replace(b"b*x", formula.encode()) for name, formula in FORMULAS.items()},
    "huge-number": PROBLEM.replace(b"1.41", b"1e999999999"),
    "digits": PROBLEM.replace(b"period = 2", b"period = " + b"9" * 10**5),
    "arrays": PROBLEM.replace(b"0.01", b"[" * 10**5 + b"]" * 10**5),
}
SERIES = {
    "bomb": lambda: make_gzip_bomb(b"1\n"),
    "huge-value": lambda: b"0.1\n1e999999999\n0.3\n",
    "wide": lambda: (b"1," * 10**5 + b"1\n") * 6,
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_oversized_problem_is_rejected(name, tmp_path):
    (path := tmp_path / "problem.toml").write_bytes(PROBLEMS[name])
    assert_refused(
        resource_limits.run_module("rigorous", "prove", path, "-o", tmp_path / "proof.json"), 2
    )
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", SERIES)
def test_oversized_series_is_rejected(name, tmp_path):
    (tmp_path / "series.csv").write_bytes(SERIES[name]())
    (path := tmp_path / "problem.toml").write_text(
        '[data]\nfile = "series.csv"\n[goal]\nkind = "periodic-orbit"\n'
    )
    result = resource_limits.run_module("rigorous", "prove", path, "-o", tmp_path / "proof.json")
    assert_refused(result, 2)
    assert "series.csv" in result.stderr
