"""No output replaces an input, or an existing file of another kind."""

import gzip
import os
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import rigorous
from rigorous.cli import main
from rigorous.runtime.outputs import OutputKind, check_output
from tests.systems import ROOT

CERTIFICATE = str(ROOT / "certificates" / "logistic-fixed-point.json")
USER_CONTENT = b"0.25\n0.5\n"
PROBLEM = """
[data]
file = "series.csv"
[goal]
kind = "periodic-orbit"
[method]
landmarks = "landmarks.csv"
"""


@pytest.fixture(autouse=True)
def problem_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("problem.toml").write_text(PROBLEM)
    np.savetxt("series.csv", np.cos(np.arange(50)))
    np.savetxt("landmarks.csv", np.linspace(-1, 1, 9))


@pytest.fixture
def forbid_search(monkeypatch):
    """Make a command fail with another message if it starts its computation."""
    for name in ("audit", "sweep", "verify", "diagnostics.suggest.command.suggest"):
        monkeypatch.setattr(f"rigorous.{name}", None)
    monkeypatch.setattr("rigorous.prover.prove_with_backup", None)


@pytest.mark.usefixtures("forbid_search")
@pytest.mark.parametrize("create_link", [os.symlink, os.link])
@pytest.mark.parametrize("input_name", ["problem.toml", "series.csv", "landmarks.csv"])
@pytest.mark.parametrize(
    "command",
    [
        ["prove", "problem.toml", "-o"],
        ["prove", "problem.toml", "--report"],
        ["audit", "problem.toml", "-o"],
        ["report", CERTIFICATE, "--problem", "problem.toml", "-o"],
    ],
)
def test_input_is_not_overwritten_through_link(command, input_name, create_link, capsys):
    original = Path(input_name).read_bytes()
    create_link(input_name, "link.png")
    assert main([*command, "link.png"]) == 2
    assert "would overwrite the input" in capsys.readouterr().err
    assert Path(input_name).read_bytes() == original


@pytest.mark.usefixtures("forbid_search")
@pytest.mark.parametrize(
    "command",
    [
        ["prove", "problem.toml", "-o", "notes.json"],
        ["prove", "problem.toml", "--report", "paper.tex"],
        ["report", CERTIFICATE, "-o", "index.html"],
        ["audit", "problem.toml", "-o", "paper.pdf"],
        ["sweep", "problem.toml", "-o", "logo.svg"],
        ["suggest", "series.csv", "--force", "-o", "other.csv"],
        ["suggest", "series.csv", "--force", "--plot", "photo.png"],
        ["checker", "-o", "analysis.py"],
        ["example", "ikeda-3-cycle", "-o", "settings.toml"],
    ],
)
def test_unrelated_file_is_not_replaced(command, capsys):
    output_path = Path(command[-1])
    output_path.write_bytes(USER_CONTENT)
    assert main(command) == 2
    assert "exists" in capsys.readouterr().err
    assert output_path.read_bytes() == USER_CONTENT


def test_python_methods_do_not_replace_unrelated_file():
    proof = rigorous.prove(ROOT / "proofs" / "logistic-fixed-point.toml", workers=1)
    Path("photo.png").write_bytes(USER_CONTENT)
    for write in (proof.save, proof.report, proof.plot):
        with pytest.raises(rigorous.InputError, match="exists and is not"):
            write("photo.png")
    assert Path("photo.png").read_bytes() == USER_CONTENT


@pytest.mark.parametrize(
    ("command", "kind"),
    [
        (
            ["prove", str(ROOT / "proofs" / "logistic-fixed-point.toml"), "-o", "a.json.gz"],
            "CERTIFICATE",
        ),
        (["checker", "-o", "a.py"], "CHECKER"),
        (["example", "ikeda-3-cycle", "-o", "a.toml"], "PROBLEM"),
        (["report", CERTIFICATE, "-o", "a.html"], "HTML"),
        (["report", CERTIFICATE, "-o", "a.tex"], "LATEX"),
        (["report", CERTIFICATE, "-o", "a.png"], "PNG"),
        (["report", CERTIFICATE, "-o", "a.svg"], "SVG"),
        (["report", CERTIFICATE, "-o", "a.pdf"], "PDF"),
    ],
)
def test_output_replaces_empty_file_and_has_exactly_its_kind(command, kind):
    output_path = Path(command[-1])
    output_path.touch()
    assert main(command) == 0
    assert list_accepted_kinds(output_path) == [kind]


def list_accepted_kinds(path):
    accepted = []
    for kind in OutputKind:
        try:
            check_output(path, kind)
        except rigorous.InputError:
            continue
        accepted.append(kind.name)
    return accepted


@pytest.mark.parametrize("name", ["figure.png", "figure.svg", "figure.pdf"])
def test_other_matplotlib_figure_is_not_replaced(name):
    Figure(figsize=(1, 1)).savefig(name)
    assert list_accepted_kinds(name) == []


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(USER_CONTENT),
        b'{"format": "other"}',
        b"<!DOCTYPE html><p>A page</p>",
        b"\\documentclass{article}\n% Needs \\usepackage{amsmath}\n\\texttt{rigorous verify}",
        b'[project]\nname = "other"\n',
    ],
)
def test_other_file_of_same_format_is_not_replaced(content):
    Path("other").write_bytes(content)
    assert list_accepted_kinds("other") == []
