"""The verdict, the command, unusable input, several processes, and standalone use."""

import ast
import gzip
import hashlib
import io
import json
import os
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

from rigorous import checker
from rigorous.checker import load, main, verify_bytes, verify_file
from rigorous.checker.kernel import command, theorem
from rigorous.checker.kernel.limits import BudgetExhausted, charge_steps, map_tasks
from rigorous.checker.processes import pool
from tests.checker import build as b
from tests.checker import examples
from tests.checker.expect import apply_edits, assert_accepted, get_margins, use_budget
from tests.checker.oracles import check_system
from tests.checker.test_rejections import REJECTIONS

CHECKER_DIRECTORY = Path(checker.__file__).parent
TREES = {
    str(p.relative_to(CHECKER_DIRECTORY)): ast.parse(p.read_text("utf-8"))
    for p in CHECKER_DIRECTORY.rglob("*.py")
}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("good.json").write_bytes(b.encode_json(examples.make_repeller()))
    Path("bad.json").write_bytes(
        b.encode_json(apply_edits(examples.make_repeller(), {"pair.exit": []}))
    )


def test_the_fields_of_a_valid_verdict():
    text = b.encode_json(certificate := examples.make_horseshoe())
    verdict = verify_bytes(gzip.compress(text))
    assert verdict == verify_bytes(text) and verdict and load(gzip.compress(text)) == certificate
    assert verdict.as_json() == {
        "valid": True,
        "assurance": "proved",
        "system": certificate["system"],
        "assumptions": [],
        "claims": certificate["claims"],
        "sha256": hashlib.sha256(text).hexdigest(),
        "hypotheses": verdict.hypotheses,
    }
    transitions = [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert verdict.automata == [
        {"claim": 0, "states": [[0, 1], [1, 1]], "transitions": transitions}
    ]
    assert repr(verdict).startswith("<Verdict: valid, proved, 6 claim(s): entropy")


@pytest.mark.parametrize("level", ["conditional", "combinatorial"])
def test_the_assurance_is_reported_with_the_claims(level):
    verdict = assert_accepted(examples.EXAMPLES[level]())
    assert verdict.assurance == level and verdict.assumptions
    assert level in repr(verdict) and level in verdict.theorem.splitlines()[0]
    assert all(sentence in verdict.theorem for sentence in verdict.assumptions)


def make_samples_in_dimension(n, lipschitz, noise, period=None, geometries=("voronoi-lattice",)):
    system = {**examples.make_conditional()["system"], "dimension": n, "periods": [period] * n}
    system |= {"lipschitz": lipschitz, "noise": noise}
    system["samples"] = {"denominator": 1, "pairs": []}
    return check_system(system).list_assumptions(
        [{"geometry": {"kind": g}} for g in geometries], []
    )


def test_the_theorem_warns_that_no_such_map_need_exist():
    for n, noise, period, caveat in [
        (1, "1", None, 0),
        (2, "0", None, 0),
        (2, "1", None, 1),
        (1, "0", "1", 1),
    ]:
        assert (
            sum("not sufficient" in s for s in make_samples_in_dimension(n, "3", noise, period))
            == caveat
        )
    assert ["guarantee" in make_samples_in_dimension(n, None, None)[-1] for n in (2, 3)] == [
        False,
        True,
    ]


@pytest.mark.parametrize(
    ("n", "geometries", "caveat"),
    [(1, ["landmarks"], False), (2, ["landmarks"], True), (1, ["voronoi-lattice"] * 2, True)],
)
def test_acyclic_images_need_not_enclose_a_map(n, geometries, caveat):
    """Cells that meet only at a corner have no connected interior, and two proofs may conflict."""
    assert ("guarantee" in make_samples_in_dimension(n, None, None, None, geometries)[-1]) == caveat


def test_the_theorem_claims_no_more_than_was_confirmed():
    noted = assert_accepted(
        apply_edits(examples.make_morse(), {"notes": {"title": "Uniqueness"}})
    ).theorem
    assert "Uniqueness" not in noted and "2 of 3 shown not to be empty" in noted
    assert "no index is claimed, so it may be empty" in noted and "not a proved one" in noted
    assert (
        "trivial Conley index over Z2, so it may be empty"
        in assert_accepted(examples.make_horseshoe()).theorem
    )
    assert "any a in [3, 3.2]" in assert_accepted(examples.make_family()).theorem


def test_long_theorems_are_summarized():
    claims = [b.make_orbit_claim(*[b.make_box((0, 1))] * 16)] * 316 + [
        examples.make_morse()["claims"][0]
    ]
    claims[-1]["sets"] *= 70
    text = theorem.render_statement(
        theorem.build_statement(check_system(b.make_formula_system("x")), [], claims, [])
    )
    assert "316 of period 16" in text and "198 more sets" in text and len(text.splitlines()) < 30


def test_margins_are_lower_bounds():
    found = get_margins(examples.make_witnessed())
    assert (found["tolerance"], found["lipschitz"], found["density"]) == ("0.018", "0", None)
    assert 0.00099 < Fraction(found["noise"]) < Fraction("0.001")
    assert 0.0071 < Fraction(found["alpha-bound"]) < 0.5**0.5 - 0.7
    assert 0.009 < Fraction(get_margins(examples.make_hexagonal())["lipschitz"]) < Fraction("0.01")
    assert 0.116 < Fraction(get_margins(examples.make_finite())["interior"]) < 0.5**0.5 - 0.591
    assert 0.000294 < Fraction(get_margins(examples.make_horseshoe())["growth"]) < 0.00029434
    assert (
        not {"density", "consistency", "block"} & get_margins(examples.make_combinatorial()).keys()
    )


def test_every_condition_of_the_page_has_a_rejection_under_test():
    page = (CHECKER_DIRECTORY.parents[1] / "docs/specification/certificate-format.md").read_text(
        "utf-8"
    )
    conditions = set(re.findall(r"\*\*([a-z-]+)\*\*", page))
    assert conditions >= REJECTIONS.keys()
    tests = "".join(path.read_text("utf-8") for path in Path(__file__).parent.glob("test_*.py"))
    # A test names the condition that it expects in quotes, or at the start of a pattern.
    assert conditions <= set(re.findall(r'"\^?([a-z-]+)[":]', tests))


@pytest.mark.parametrize(
    ("data", "start", "unusable"),
    [
        (b"", "syntax", True),
        (b"{", "syntax", True),
        (b'"\xff"', "syntax", True),
        (b"\x1f\x8b damaged", "syntax", True),
        (gzip.compress(b"[1, 2, 3]")[:-9], "syntax", True),
        (gzip.compress(b" " * 2_000_000), "limit", True),
        (b"[" * 100_000, "limit", True),
        (b"[" * 17 + b"]" * 17, "limit", True),
        (b"1" * 4001, "limit", True),
        (b'"' + b'\\"' * 100_000, "syntax", True),
        (b"[" * 16 + b"]" * 16, "syntax: certificate must be an object", False),
        (b'["\\"' + b"[" * 99 + b'"]', "syntax: certificate must be an object", False),
        (b'{"a": 1, "a": 1}', 'syntax: the key "a" is repeated', False),
        *((text, "syntax: the JSON number", False) for text in (b"1.0", b"1e999999999", b"NaN")),
    ],
    ids=range(16),
)
def test_bytes_that_are_not_a_certificate_are_rejected(data, start, unusable):
    verdict = verify_bytes(data)
    assert not verdict and verdict.error.startswith(start) and verdict.unusable == unusable
    assert verdict.as_json() == {"valid": False, "error": verdict.error}


def iterate_paths(value, prefix=()):
    entries = value.items() if isinstance(value, dict) else enumerate(value[:1])
    for key, inner in entries:
        yield (*prefix, str(key))
        if isinstance(inner, dict | list):
            yield from iterate_paths(inner, (*prefix, str(key)))


@pytest.mark.parametrize("name", ["horseshoe", "morse", "family", "hexagonal", "finite"])
def test_every_field_is_validated(name):
    example = examples.EXAMPLES[name]
    for path in iterate_paths(example()):
        verdict = verify_bytes(
            b.encode_json(apply_edits(example(), {".".join(path): {"?": None}})), 1
        )
        assert not verdict, path


@pytest.mark.usefixtures("files")
def test_exit_status_and_streams(capsys):
    assert main(["good.json"]) == 0
    out, err = capsys.readouterr()
    assert "f has a fixed point" in out and not err
    assert main(["bad.json", "good.json"]) == 1
    assert "bad.json: INVALID: isolation" in capsys.readouterr().err
    assert main(["--json", "missing.json", "bad.json", "good.json"]) == 2
    lines = capsys.readouterr().out.splitlines()
    assert [json.loads(line)["valid"] for line in lines] == [False, False, True]
    assert main([]) == 2 and verify_file(".").unusable and verify_file("\0").unusable


@pytest.mark.usefixtures("files")
def test_an_ascii_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "ascii"))
    os.rename("good.json", "hénon.json")
    assert main(["hénon.json"]) == 0
    assert stream.buffer.getvalue().startswith(b"h\\xe9non.json: valid")


def test_an_interrupt(monkeypatch):
    def raise_interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(command, "verify_file", raise_interrupt)
    assert main(["any.json"]) == 130


@pytest.mark.usefixtures("forking")
def test_parallel_equals_serial(monkeypatch):
    monkeypatch.setattr(pool, "MIN_STEPS_TO_FORK", 1)
    four_proofs = examples.make_family()
    ends = ["3", "3.05", "3.1", "3.15", "3.2"]
    four_proofs["proofs"] = [
        {**four_proofs["proofs"][0], "parameters": {"a": ends[t : t + 2]}} for t in range(4)
    ]
    four_proofs["support"] = [[{"proof": t, "word": [0]} for t in range(4)]]
    valid = [four_proofs, examples.make_morse(), examples.make_finite(), examples.make_witnessed()]
    invalid = [
        apply_edits(examples.make_saddle(), {"pair.exit": []}),
        apply_edits(examples.make_witnessed(), {"enclosure.delta": "0.02"}),
    ]
    for certificate in valid + invalid:
        verdict = verify_bytes(b.encode_json(certificate), workers=2)
        assert verdict == verify_bytes(b.encode_json(certificate), workers=1)
        assert verdict.valid == (certificate in valid)


@pytest.mark.usefixtures("forking")
def test_tasks_run_in_other_processes_and_their_steps_count():
    with use_budget(100, workers=2) as shared:
        found = map_tasks(lambda t: (t, charge_steps(10), os.getpid()), range(6), 10**9)
        assert [t for t, _, _ in found] == list(range(6)) and shared.used_steps == 60
        assert os.getpid() not in {pid for _, _, pid in found}
        with pytest.raises(BudgetExhausted, match="100 steps"):
            map_tasks(lambda _: charge_steps(10), range(5), 10**9)


@pytest.mark.usefixtures("forking")
def test_tasks_of_a_killed_worker_are_rerun():
    parent = os.getpid()

    def run_task(t):
        return os._exit(1) if t == 2 and os.getpid() != parent else t

    with use_budget(100, workers=2):
        assert map_tasks(run_task, range(6), 10**9) == list(range(6))


def test_it_imports_only_itself_and_the_standard_library():
    for name, tree in TREES.items():
        for node in ast.walk(tree):
            assert not isinstance(node, ast.Assert), name
            assert not (isinstance(node, ast.Constant) and isinstance(node.value, float)), name
            if isinstance(node, ast.ImportFrom) and node.level:
                assert node.level <= len(Path(name).parts) and node in tree.body, name
                assert not any(alias.asname for alias in node.names), name
                assert node.level == 1 or not name.startswith("kernel"), name
            elif isinstance(node, ast.Import | ast.ImportFrom):
                modules = [node.module] if hasattr(node, "module") else [a.name for a in node.names]
                assert {module.split(".")[0] for module in modules} <= sys.stdlib_module_names, name


def test_top_level_names_are_unique():
    """So the modules can be joined into one file, which registers each one's entries in turn."""
    meanings = {}
    for module, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                found = [(node.name, module)]
            elif isinstance(node, ast.Assign | ast.AnnAssign | ast.TypeAlias):
                stored = (n for n in ast.walk(node) if isinstance(getattr(n, "ctx", 0), ast.Store))
                found = [(n.id, module) for n in stored if isinstance(n, ast.Name)]
            elif isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
                found = [(alias.name, getattr(node, "module", None)) for alias in node.names]
            else:
                found = []
            for name, origin in found:
                assert meanings.setdefault(name, origin) == origin or name == "REGISTRY_ENTRIES", (
                    name
                )


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("flags", [[], ["-OO"]])
def test_a_copy_runs_on_a_bare_interpreter(flags):
    shutil.copytree(CHECKER_DIRECTORY, "checker", ignore=shutil.ignore_patterns("__pycache__"))
    command = [sys.executable, "-E", "-s", "-S", *flags, "-m", "checker", "--json"]
    done = subprocess.run([*command, "good.json", "bad.json"], capture_output=True, timeout=60)
    assert done.returncode == 1
    assert [json.loads(line)["valid"] for line in done.stdout.splitlines()] == [True, False]
