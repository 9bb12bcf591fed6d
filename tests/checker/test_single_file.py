"""The checker as one file: complete, and reduced to what one certificate needs."""

import json
import re
import subprocess
import sys
from functools import cache

import pytest

from rigorous import bundled
from rigorous.checker import verify_bytes
from rigorous.core.errors import InputError
from tests.checker import build as b
from tests.checker.examples import EXAMPLES
from tests.checker.expect import apply_edits
from tests.checker.flow_builders import FLOWS


@cache
def build_script(name):
    return bundled.build_single_file_checker(b.encode_json((EXAMPLES | FLOWS)[name]()))


def list_modules(script):
    return set(re.findall(r"(?m)^# =+ (\S+) =+$", script))


def run_script(script, certificates, directory):
    (directory / "one.py").write_text(script, "utf-8")
    for t, certificate in enumerate(certificates):
        (directory / f"{t}.json").write_bytes(b.encode_json(certificate))
    command = [sys.executable, "-I", "-S", "one.py", "--json"]
    command += [f"{t}.json" for t in range(len(certificates))]
    done = subprocess.run(command, cwd=directory, capture_output=True, timeout=60)
    return done.returncode, [json.loads(line) for line in done.stdout.splitlines()]


def test_the_whole_file_agrees_with_the_package(tmp_path):
    certificates = [example() for example in (EXAMPLES | FLOWS).values()]
    expected = [
        verify_bytes(b.encode_json(certificate), 1).as_json() for certificate in certificates
    ]
    assert run_script(bundled.build_single_file_checker(), certificates, tmp_path) == (0, expected)


@pytest.mark.parametrize("name", [*EXAMPLES, "angle_orbit", "parameter_family"])
def test_the_file_for_a_certificate_agrees_with_the_package(name, tmp_path):
    certificate = (EXAMPLES | FLOWS)[name]()
    expected = verify_bytes(b.encode_json(certificate), 1).as_json()
    assert run_script(build_script(name), [certificate], tmp_path) == (0, [expected])


def test_the_file_for_a_flow_has_the_support_within_its_atlas_and_no_other():
    supports = {
        name for name in list_modules(build_script("parameter_family")) if "supports" in name
    }
    assert supports == {"supports.by_atlas", "supports.flow_claims", "supports.orbit_by_krawczyk"}


def test_it_rejects_kinds_that_are_not_bundled(tmp_path):
    others = [EXAMPLES[name]() for name in ("morse", "witnessed", "conditional", "horseshoe")]
    others += [EXAMPLES["circle"](), EXAMPLES["family"](), FLOWS["cylinder_orbit"]()]
    others.append(apply_edits(EXAMPLES["repeller"](), {"system.map.0": "3*x + 0*sin(x)"}))
    assert all(verify_bytes(b.encode_json(certificate), 1) for certificate in others)
    status, verdicts = run_script(build_script("repeller"), others, tmp_path)
    assert status == 1 and len(verdicts) == len(others)
    assert all(re.match("syntax: .*this checker", verdict["error"]) for verdict in verdicts)


def test_a_direct_proof_about_a_polynomial_needs_no_more():
    unneeded = "witness|landmarks|voronoi|samples|elementary|kinks|periodicity|ranges|pool|morse"
    unneeded += "|flow|atlas"
    assert not [
        name for name in list_modules(build_script("repeller")) if re.search(unneeded, name)
    ]


def test_the_file_for_an_entropy_claim_is_within_its_line_budget(monkeypatch):
    modules = ["systems.formula_map", "claims.entropy"]
    monkeypatch.setattr(bundled, "_find_required_modules", lambda _: modules)
    script = bundled.build_single_file_checker(b"")
    assert not any(name.startswith("cells.") for name in list_modules(script))
    assert len(script.splitlines()) + 250 < 1800


@pytest.mark.parametrize(
    "data", [b"", b"[]", b.encode_json({**EXAMPLES["repeller"](), "version": 2})]
)
def test_an_invalid_certificate_has_no_single_file_checker(data):
    with pytest.raises(InputError, match="not a valid certificate: syntax"):
        bundled.build_single_file_checker(data)
