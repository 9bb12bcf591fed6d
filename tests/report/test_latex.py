import shutil
import subprocess

import pytest

from rigorous.report import typeset
from tests.checker.examples import EXAMPLES
from tests.report.cases import NOTATIONS, render_case, verify_case

NAMES = ("_", "a__b_", "alpha_1", "x_01", "x1", "x_1", "input", "θ₁", "é", "ж", "x[0]")
NOTES = {"title": "50% of $x_1^2$ & {é} \\undefined ^^M\n\\undefined 混", "source": "#~<|>"}


@pytest.mark.parametrize("case", ["saddle", "conditional", "combinatorial"])
def test_the_level_and_assumptions_are_inside_the_theorem_and_notes_are_not(case, tmp_path):
    verdict = verify_case(case, notes=NOTES)[0]
    tex = render_case(tmp_path / "t.tex", case, notes=NOTES)
    environment = "trivlist" if case == "combinatorial" else "theorem"
    before, rest = tex.split(rf"\begin{{{environment}}}")
    theorem, after = rest.split(rf"\end{{{environment}}}")
    assert ("theorem" in tex.lower()) == (case != "combinatorial")
    assert ("exit set included, all lie in $[" in theorem) == bool(verdict.assumptions)
    assert f"assurance: {verdict.assurance}" in theorem
    assert ("not proved" in theorem) == bool(verdict.assumptions)
    for assumption in verdict.assumptions:
        assert max(assumption.split(), key=len).strip("|f(x_t)") in theorem
    assert verdict.sha256 in after
    assert all(line.startswith("%") for line in before.splitlines())
    assert r"50\% of \$x\_1" in before
    assert "50" + r"\%" not in rest
    assert tex.isascii()


def test_definitions_and_angles_are_typeset(tmp_path):
    tex = render_case(tmp_path / "t.tex", NOTATIONS[0])
    assert r"$\mathrm{kick} = {\kappa}\,\sin({\theta})$" in tex
    assert r"wraps round $[0, 2\pi]$" in tex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_kind_of_theorem_compiles(tmp_path):
    files = (
        "ikeda-3-cycle.json",
        "henon-2-cycle-to-fixed-point.json",
        "coupled-henon-saddle.json",
    )
    parts = [
        render_case(tmp_path / "t.tex", case, notes=NOTES)
        for case in (*EXAMPLES, *NOTATIONS, *files)
    ]
    parts += [typeset.escape_text(note) for note in NOTES.values()]
    parts += [f"${form}^2$" for form in typeset.format_names(NAMES).values()]
    preamble = r"\documentclass{article}\usepackage{amsmath,amssymb}\newtheorem{theorem}{Theorem}"
    article = "\n".join([preamble, r"\begin{document}", *parts, r"\end{document}"])
    (tmp_path / "article.tex").write_text(article)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "article.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stdout
