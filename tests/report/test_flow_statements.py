"""Statements about a flow contain exactly the consequences of the claims."""

import math
import re
import shutil
import subprocess
from fractions import Fraction
from html import unescape

import pytest

from rigorous.report import page as page_module
from rigorous.report.flows.atlas_summary import summarize_atlases
from rigorous.report.latex import render_latex
from rigorous.report.notation import LATEX
from tests.report.flow_cases import PROBLEMS, load_flow_case, replace_claims

ENTROPY = {
    "kind": "entropy",
    "lower_bound": "0.5",
    "per_time": {
        "longest_return": f"{19 * 10**30 + 1}/{3 * 10**30}",
        "lower_bound": f"{2 * 10**30 - 1}/{3 * 10**31}",
    },
}


@pytest.fixture
def render_both(monkeypatch):
    """The page without its pictures, and the LaTeX."""
    monkeypatch.setattr(page_module, "generate_illustrations", lambda result: [])
    return lambda result: (
        unescape(page_module.render_page(result)).replace("\xa0", " "),
        render_latex(result),
    )


def test_a_sink_of_a_section_is_a_stable_limit_cycle(render_both):
    result = load_flow_case("circle")
    assert result.headline == "A stable limit cycle, with a period between 6.283185 and 6.283186"
    low, high = result.verdict.claims[0]["time"]
    html, tex = render_both(result)
    for text in html, tex:
        assert (
            f"least period in time is in {'<code>' if text is html else '$'}[{low}, {high}]" in text
        )
        assert "which is not an equilibrium" in text
        assert "Floquet multipliers, less the multiplier 1" in text
    assert "<code>x′ = x - y - x*(x^2 + y^2)</code>" in html
    assert r"Let $f(x)$ be the first return to the section $y = 0$, crossed with $y$ incr" in tex
    assert "first return to the section y = 0, crossed with y increasing" in html
    assert "<code>integration</code>, which holds <code>krawczyk</code>" in html


@pytest.mark.parametrize("stability", ["saddle", "source", "elliptic", "undecided"])
def test_no_other_orbit_is_called_a_limit_cycle(stability, render_both):
    orbit = load_flow_case("circle").verdict.claims[0] | {"stability": stability}
    for text in render_both(replace_claims("circle", orbit)):
        assert "limit cycle" not in text


def test_each_of_many_orbits_has_its_period_in_time(render_both):
    result = load_flow_case("rotor")
    times = sorted(claim["time"] for claim in result.verdict.claims)
    for (low, high), speed in zip(times, (3, 2), strict=True):
        assert float(low) < 2 * math.pi / speed < float(high)
    for text in render_both(result):
        assert all(f"[{low}, {high}]" in text for low, high in times)
        assert "none is an equilibrium" in text
        assert "whole turns" in text
        assert "(modulo " in text
        assert "wraps, with the period" in text


@pytest.mark.parametrize("name", ["at rest", "unused time"])
def test_a_step_without_forcing_may_fix_an_equilibrium(name, render_both):
    result = load_flow_case(name)
    assert result.headline.startswith("For the map over the time 1, a fixed point")
    for text in render_both(result):
        assert "may be an equilibrium of the flow" in text
        assert not re.search("closed orbit|limit cycle|not an equilibrium|Floquet", text)


def test_a_forced_solution_has_no_least_period_claimed(render_both):
    for text in render_both(load_flow_case("forced")):
        assert "need not be the solution's least period, and it may be constant" in text
        assert "asymptotically stable" in text
        assert not re.search("limit cycle|not an equilibrium", text)


@pytest.mark.parametrize(("name", "iterate"), [("circle", "return"), ("forced", "step")])
def test_entropy_in_time_is_rounded_down_and_the_time_up(name, iterate):
    result = replace_claims(name, ENTROPY)
    assert result.headline.endswith(f"0.5 for each {iterate}, and 0.0666666 for each unit of time")
    tex = render_latex(result)
    assert "at most $6.33334$" in tex
    assert "at least $0.0666666$ for each unit of time" in tex


def test_entropy_without_a_return_time_bound_states_no_rate():
    result = replace_claims("circle", {"kind": "entropy", "lower_bound": "0.5"})
    assert "unit of time" not in result.headline + render_latex(result)


def test_an_oblique_section_keeps_its_signs_and_fractions(render_both):
    html, tex = render_both(load_flow_case("oblique"))
    assert "<code>- (1/3)*x + y + 0.25*z = 0.1</code>" in html
    assert "Let $f(x, z)$ be" in tex


def test_the_evidence_covers_every_atlas_and_is_rounded_outward():
    def make_atlas(order, error, time):
        model = {"terms": [[0], time], "errors": [error, 1], "steps": [[1, 1]] * 3}
        return {"unit": 10, "order": order, "weights": [2], "models": [model]}

    rows = dict(
        summarize_atlases([make_atlas(7, 1, [2048, -100, 50]), make_atlas(11, 3, [4096])], True)
    )
    assert rows["Polynomial models of the map"] == "2"
    assert rows["Steps of integration"].startswith("6 ")
    assert rows["Order"].startswith("7 to 11 in time, and at most 5 ")
    assert "at most 0.0030 " in rows["Error of the models"]
    low, high = map(Fraction, re.findall(r"[0-9.]+", rows["Times of return"]))
    assert 0 <= Fraction(2048 - 151, 1024) - low < Fraction(1, 1000)
    assert 0 <= high - Fraction(4097, 1024) < Fraction(1, 1000)


def test_a_tiny_multiplier_is_typeset_with_its_power_of_ten():
    multiplier = {"real": [f"1/{3 * 10**9}", f"2/{3 * 10**9}"], "imaginary": ["0", "0"]}
    expected = r"$[3.333333333 \cdot 10^{-10}, 6.666666667 \cdot 10^{-10}]$"
    assert LATEX.format_multiplier(multiplier) == expected


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_theorem_about_a_flow_compiles(tmp_path):
    results = [*map(load_flow_case, PROBLEMS), replace_claims("circle", ENTROPY)]
    preamble = r"\documentclass{article}\usepackage{amsmath,amssymb}\newtheorem{theorem}{Theorem}"
    article = "\n".join(
        [preamble, r"\begin{document}", *map(render_latex, results), r"\end{document}"]
    )
    (tmp_path / "article.tex").write_text(article, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "article.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stdout
