"""The JSON Schema, the worked example on the format page, and the page about the checker."""

import ast
import json
import re
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from rigorous import bundled
from rigorous.checker import load
from tests.checker.examples import EXAMPLES
from tests.checker.expect import DELETE, apply_edits, assert_accepted, assert_rejected
from tests.checker.flow_builders import FLOWS
from tests.checker.test_forgeries import FORGERIES
from tests.checker.test_rejections import REJECTIONS

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads((ROOT / "rigorous/certificate/schema.json").read_text("utf-8"))
VALIDATOR = Draft202012Validator(SCHEMA)
GUIDE = (ROOT / "docs/specification/checker.md").read_text("utf-8")
SOURCES = {
    f"{path.parent.name}.{path.stem}": path.read_text("utf-8")
    for path in ROOT.glob("rigorous/checker/*/[a-z]*.py")
}


def read_worked_example():
    page = (ROOT / "docs/specification/certificate-format.md").read_text("utf-8")
    return json.loads(
        re.search(r"## \d+\. A worked example.*?```json\n(.*?)```", page, re.DOTALL)[1]
    )


def truncate_lists(value):
    """Truncate long lists, since the validator takes some microseconds an entry."""
    if isinstance(value, dict):
        return {key: truncate_lists(inner) for key, inner in value.items()}
    return [truncate_lists(inner) for inner in value[:12]] if isinstance(value, list) else value


def test_the_schema_is_valid():
    Draft202012Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("example", [*EXAMPLES.values(), *FLOWS.values(), read_worked_example])
def test_examples_match_the_schema(example):
    VALIDATOR.validate(example())


@pytest.mark.parametrize("path", sorted(ROOT.glob("certificates/*.json*")), ids=lambda p: p.name)
def test_published_certificates_match_the_schema(path):
    VALIDATOR.validate(truncate_lists(load(path.read_bytes())))


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("repeller", {"version": 2}),
        ("repeller", {"more": 1}),
        ("repeller", {"system.domain.0.0": -99}),
        ("repeller", {"claims.0.box.0.0": "1/0"}),
        ("repeller", {"pair.rule": "both"}),
        ("repeller", {"pair.exit": [True]}),
        ("repeller", {"support.1.0.word": [-1]}),
        ("witnessed", {"enclosure.noise": DELETE}),
        ("witnessed", {"enclosure.delta": "0"}),
        ("family", {"claims.0.parameters": {"a": "3"}}),
        ("witnessed", {"enclosure.delta": ["1", "-1"]}),
        ("conditional", {"system.periods": ["0.0"]}),
        ("conditional", {"system.periods": ["-1"]}),
        ("morse", {"sets.0.cells": [0]}),
        ("horseshoe", {"support.0.0.states.0.2": 0}),
        ("cylinder_orbit", {"system.step": "1"}),
        ("cylinder_orbit", {"system.time": "t"}),
        ("cylinder_orbit", {"system.section.direction": 0}),
        ("cylinder_orbit", {"proofs.0.models.0.radii": [0]}),
        ("cylinder_orbit", {"proofs.0.proof.bits": DELETE}),
        ("cylinder_orbit", {"support.0.0.support.proof": 0}),
        ("cylinder_orbit", {"claims.0.time": ["1"]}),
        ("cylinder_orbit", {"proofs.0": lambda own: own | {"proof": dict(own)}}),
        ("cylinder_orbit", {"proofs.0.bits": 31}),
        ("cylinder_orbit", {"proofs.0.models.0.steps.0.0": 0}),
        ("cylinder_orbit", {"support.0.0.support": {"from": [0], "discs": []}}),
        ("cylinder_orbit", {"support.0.0.word": [0]}),
        ("cylinder_orbit", {"system.domain.0.1": "1/0*pi"}),
        ("horseshoe", {"claims.0.per_time": {"longest_return": "0.0", "lower_bound": "1"}}),
        ("horseshoe", {"claims.0.per_time": {"longest_return": "1", "lower_bound": "0/3"}}),
    ],
)
def test_the_schema_rejects_invalid_syntax(name, changes):
    assert not VALIDATOR.is_valid(apply_edits((EXAMPLES | FLOWS)[name](), changes))


def test_the_worked_example_and_its_variations():
    assert "f has a fixed point in [-0.5, 0.5]." in assert_accepted(read_worked_example()).theorem
    assert_rejected(apply_edits(read_worked_example(), {"pair.exit": []}), "isolation")
    assert_rejected(apply_edits(read_worked_example(), {"system.map.0": "4*x + 0.2"}), "block")
    assert_rejected(apply_edits(read_worked_example(), {"claims.0.boxes.0.0.1": "0.4"}), "box")


def test_the_guide_names_functions_and_tests_that_exist():
    modules = {name.split(".")[1]: import_module(f"rigorous.checker.{name}") for name in SOURCES}
    tables = "\n".join(line for line in GUIDE.splitlines() if line.startswith("|"))
    functions = re.findall(r"`([a-z_]+)\.(?!py`)([\w.]+)`", tables)
    assert len(functions) > 40
    assert all(callable(attrgetter(name)(modules[module])) for module, name in functions)
    sources = "".join(path.read_text("utf-8") for path in Path(__file__).parent.glob("test_*.py"))
    assert set(re.findall(r"`(test_\w+)`", GUIDE)) <= set(re.findall(r"(?m)^def (\w+)", sources))


def test_the_guide_has_a_row_for_each_condition_that_the_checker_can_report():
    position = {"require": 1, "Rejected": 0, "Unusable": 0, "locate_errors": 1, "check_within": 2}
    conditions = set()
    for node in ast.walk(ast.parse("".join(SOURCES.values()))):
        if isinstance(node, ast.Call):
            t = position.get(ast.unparse(node.func).split(".")[-1], len(node.args))
            conditions |= {a.value for a in node.args[t : t + 1] if isinstance(a, ast.Constant)}
        elif isinstance(node, ast.arguments) and node.defaults and node.args[-1].arg == "condition":
            conditions.add(node.defaults[-1].value)
    rows = dict(re.findall(r"(?m)^\| \*\*([a-z-]+)\*\* \|.*\|(.+)\|$", GUIDE))
    assert rows.keys() == conditions
    for condition, tests in rows.items():
        assert "test_" in tests
        assert "test_edit_is_rejected" not in tests or condition in REJECTIONS
        assert "test_exactly_one_check" not in tests or condition in [f[1] for f in FORGERIES]


def test_the_guide_lists_each_module_after_its_imports_and_with_its_sections():
    rows = re.findall(r"(?m)^\| `(\w+)/(\w+)\.py` \|([\d, ]+)\|", GUIDE)
    order = [f"{directory}.{module}" for directory, module, _ in rows]
    assert sorted(order) == sorted(SOURCES)
    for t, name in enumerate(order):
        assert set(bundled._read_module(name).dependencies) <= set(order[:t]), name
        stated = re.match(r'"""(?:Sections? ([\d, and]+))?', SOURCES[name])[1] or ""
        assert re.findall(r"\d+", stated) == re.findall(r"\d+", rows[t][2]), name


def test_the_guide_gives_the_size_of_the_one_file_checker():
    rows = re.findall(r"(?m)^\| (?:`(\S+\.json\S*)`|\(none\)) \|.*\| ([\d,]+) \|$", GUIDE)
    assert len(rows) > 10
    for name, stated in rows:
        data = next(ROOT.glob(f"tests/certificate/**/{name}")).read_bytes() if name else None
        lines = len(bundled.build_single_file_checker(data).splitlines())
        assert abs(int(stated.replace(",", "")) - lines) <= lines / 10, (name, lines)
