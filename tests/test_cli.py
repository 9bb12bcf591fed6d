import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

import rigorous
from rigorous.cli import main
from tests.runtime.support import is_alive, wait_until
from tests.systems import ROOT

COMMAND = [sys.executable, "-m", "rigorous"]
CYCLE = str(ROOT / "proofs" / "henon-2-cycle.toml")
CERTIFICATE = str(ROOT / "certificates" / "henon-2-cycle.json")


@pytest.fixture(autouse=True)
def empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["proof.json", "new/directory/proof.json.gz"])
def test_prove_then_verify(name, capsys, tmp_path):
    assert main(["prove", CYCLE, "-o", name]) == 0
    assert "least period 2" in capsys.readouterr().out
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")
    assert main(["verify", name, "--json"]) == 0
    verdict = json.loads(capsys.readouterr().out)
    assert (verdict["valid"], verdict["assurance"], verdict["assumptions"]) == (True, "proved", [])


def test_failed_proof_preserves_existing_certificate(capsys, tmp_path):
    text = (ROOT / "proofs" / "henon-2-cycle.toml").read_text(encoding="utf-8")
    (tmp_path / "p.toml").write_text(text.replace("period = 2", "period = 3"), encoding="utf-8")
    assert main(["prove", CYCLE, "-o", "old.json"]) == 0
    original = (tmp_path / "old.json").read_text()
    capsys.readouterr()
    assert main(["prove", "p.toml", "-o", "old.json"]) == 1
    output = capsys.readouterr()
    assert (output.out, (tmp_path / "old.json").read_text()) == ("", original)
    assert "Not proved" in output.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["old.json", "p.toml"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["prove", "missing.toml"], "missing.toml"),
        (["prove", CYCLE, "-o", "."], "is a directory"),
        (["prove", CYCLE, "-o", CYCLE], "overwrite the input"),
        (["prove", CYCLE, "--workers", "0"], "at least 1"),
        (["prove", CYCLE, "-o", "x" * 300], "too long"),
        (["prove", CYCLE, "-o", f"new/{'x' * 300}/proof.json"], "too long"),
        (["prove", CYCLE, "-o", "a.html", "--report", "a.html"], "overwrite the certificate"),
        (["example", "ikeda-3-cycle", "-o", "x" * 300], "too long"),
        (["checker", "--for", "missing.json", "-o", "checker.py"], "missing.json"),
        (["verify", CERTIFICATE, "--workers", "0"], "at least 1"),
        (["verify", "missing.json"], "missing.json"),
        (["report", CERTIFICATE, "-o", "report.docx"], ".html"),
        (["report", CYCLE, "-o", "report.html"], "JSON"),
        (["example", "nothing"], "henon-fixed-point"),
    ],
)
def test_unusable_input_has_status_2(arguments, message, capsys):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err


def test_an_invalid_certificate_has_status_1_and_gets_no_report(tmp_path):
    with open(CERTIFICATE) as stream:
        (tmp_path / "bad.json").write_text(stream.read().replace('"1.4"', '"1.5"'))
    assert main(["verify", "bad.json"]) == main(["report", "bad.json", "-o", "r.html"]) == 1
    assert not (tmp_path / "r.html").exists()


def test_an_example_does_not_overwrite_an_edited_file(tmp_path):
    assert main(["example", "ikeda-3-cycle"]) == main(["example", "ikeda-3-cycle"]) == 0
    (tmp_path / "ikeda-3-cycle.toml").write_text("mine")
    assert main(["example", "ikeda-3-cycle"]) == 2
    assert (tmp_path / "ikeda-3-cycle.toml").read_text() == "mine"


@pytest.mark.parametrize("name", ["henon-fixed-point", "series-henon-maxmin", "ikeda-3-cycle"])
def test_single_file_checker_needs_only_standard_library(name):
    assert main(["checker", "-o", "checker.py"]) == 0
    path = ROOT / "certificates" / f"{name}.json"
    command = [sys.executable, "-I", "-S", "-O", "checker.py", path, "--json"]
    output = subprocess.run(command, capture_output=True, check=True).stdout
    assert json.loads(output) == rigorous.verify(path).as_json()


@pytest.mark.parametrize("arguments", [["--help"], ["verify", CERTIFICATE]])
def test_verify_and_help_need_only_the_standard_library(arguments):
    result = subprocess.run([sys.executable, "-S", "-m", "rigorous", *arguments], cwd=ROOT)
    assert result.returncode == 0


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_stops_a_long_run_cleanly(name, tmp_path):
    number = getattr(signal, name)
    problem = ROOT / "proofs" / "long" / "henon-orbit-counts-20.toml"
    command = [*COMMAND, "prove", problem, "-o", "proof.json", "--workers", "2"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        assert "s] " in process.stderr.readline()
        descendants = psutil.Process(process.pid).children(recursive=True)
        # A terminal sends Ctrl-C to every process of the command.
        (os.killpg if name == "SIGINT" else os.kill)(process.pid, number)
        rest = process.stderr.read()
    assert process.returncode == 128 + number
    assert rest.endswith("Interrupted.\n")
    assert "Traceback" not in rest
    assert descendants
    wait_until(lambda: not any(is_alive(each.pid) for each in descendants))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("arguments", [["verify", CERTIFICATE], ["example"], ["--help"]])
def test_a_full_disk_has_status_2(arguments):
    buffered = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    with open("/dev/full", "w") as full:
        result = subprocess.run(
            [*COMMAND, *arguments], stdout=full, stderr=subprocess.PIPE, text=True, env=buffered
        )
    assert result.returncode == 2
    assert "No space left" in result.stderr
    assert result.stderr.count("\n") == 1


def test_internal_error_prints_one_line_with_status_2(monkeypatch, capsys):
    monkeypatch.setattr("rigorous.bundled.read_example_titles", lambda: {}["key"])
    assert main(["example"]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert "internal fault (KeyError" in line
    monkeypatch.setenv("RIGOROUS_TRACEBACK", "1")
    assert main(["example"]) == 2
    assert "Traceback" in capsys.readouterr().err


UNPRIVILEGED_SCRIPT = """
import os, sys
import rigorous.bundled, rigorous.cli, rigorous.results
rigorous.cli.main(["example"])
rigorous.bundled.read_example = lambda name: b"text"
if os.getuid() == 0:
    os.setuid(65534)
sys.exit(rigorous.cli.main(["example", "any", "-o", sys.argv[1]]))
"""


@pytest.mark.parametrize(("output", "status"), [("/dev/null", 0), ("locked/inner/p.toml", 2)])
def test_output_permissions_of_unprivileged_user(output, status, tmp_path):
    (tmp_path / "locked").mkdir(mode=0)
    command = [sys.executable, "-c", UNPRIVILEGED_SCRIPT, output]
    result = subprocess.run(command, capture_output=True, text=True)
    (tmp_path / "locked").chmod(0o700)
    assert result.returncode == status
    assert ("cannot write" in result.stderr) == bool(status)


def test_the_checker_for_one_certificate(tmp_path):
    assert main(["checker", "-o", "whole.py"]) == 0
    assert main(["checker", "--for", CERTIFICATE, "-o", "part.py"]) == 0
    assert (tmp_path / "part.py").stat().st_size < (tmp_path / "whole.py").stat().st_size
    subprocess.run([sys.executable, "-I", "-S", "part.py", CERTIFICATE], check=True)


def test_a_verdict_names_its_system(capsys):
    assert main(["verify", CERTIFICATE, "--json", "--workers", "1", "-q"]) == 0
    system = json.loads(capsys.readouterr().out)["system"]
    assert system == rigorous.verify(CERTIFICATE).system
    assert system["parameters"]["a"] == "1.4"


def test_verify_takes_a_certificate_in_any_form():
    proof = rigorous.prove(CYCLE)
    forms = [proof, bytes(proof), bytes(proof).decode(), proof.certificate]
    assert all(rigorous.verify(form).claims == proof.claims for form in forms)
    assert repr(proof) == "<Proof proved: conley-index, periodic-orbit>"
    invalid = rigorous.verify({"format": "other"})
    assert not invalid
    assert invalid.claims == []
    with pytest.raises(rigorous.InputError, match="cannot read"):
        rigorous.verify("missing.json")
