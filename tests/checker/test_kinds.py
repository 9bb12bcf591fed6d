"""The registry of kinds, and the methods that a kind must implement."""

import subprocess
import sys
from pathlib import Path

import pytest

from rigorous.checker import registry
from rigorous.checker.kernel import kinds
from rigorous.checker.kernel.limits import Rejected


@pytest.fixture(autouse=True)
def empty_registry(monkeypatch):
    monkeypatch.setattr(kinds, "KINDS", {})


def test_a_kind_cannot_be_replaced():
    kinds.register_entries({"claim": {"new": int}})
    with pytest.raises(KeyError, match="the claim new is defined twice"):
        kinds.register_entries({"claim": {"new": str}})
    assert kinds.look_up_kind("claim", "new") is int


def test_every_module_with_entries_is_registered():
    paths = sorted(Path(registry.__file__).parent.glob("*/*.py"))
    defining = [path for path in paths if "\nREGISTRY_ENTRIES" in path.read_text("utf-8")]
    names = [f"{path.parent.name}.{path.stem}" for path in defining]
    assert names == sorted(registry.REGISTERED_MODULES)


@pytest.mark.skipif(sys.version_info < (3, 15), reason="lazy imports are new in Python 3.15")
def test_verdicts_are_the_same_with_lazy_imports():
    root = Path(__file__).parents[2]
    names = "flow-forced-angle", "jumps", "derived-functions", "parameter-range"
    paths = [f"tests/certificate/released/1/proved-{name}.json" for name in names]
    command = [sys.executable, "-X", "lazy_imports=all", "-m", "rigorous", "verify", *paths]
    output = subprocess.check_output(command, cwd=root, text=True, timeout=60)
    assert output.count("Theorem (assurance: proved).") == len(paths)


@pytest.mark.parametrize(("role", "name"), [("claim", "other"), ("proof", "new")])
def test_a_kind_that_is_not_registered_is_a_rejection(role, name):
    kinds.register_entries({"claim": {"new": int}})
    with pytest.raises(Rejected, match=f'^syntax: this checker does not know the {role} "{name}"'):
        kinds.look_up_kind(role, name)


def test_a_kind_must_implement_its_statement_text():
    with pytest.raises(NotImplementedError):
        kinds.System().describe_setting(with_domain=False)
    with pytest.raises(NotImplementedError):
        kinds.Claim(kinds.System()).state_conclusions([])


def test_a_system_has_no_map_by_default():
    with pytest.raises(Rejected, match=r"^syntax: this proof needs a formula"):
        kinds.System().build_map([])
