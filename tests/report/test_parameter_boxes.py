"""A claim with its own parameter box is stated and drawn for that box only."""

from dataclasses import replace

import numpy as np
import pytest

from rigorous.report.figures import draw_summary, generate_illustrations
from rigorous.report.latex import render_latex
from rigorous.report.page import render_notebook_output, render_page
from tests.report.cases import RELEASED, ParsedPage, load_case
from tests.report.flow_cases import load_flow_case, replace_claims

LOWER, UPPER = ["3", "3.1"], ["3.1", "3.2"]


def make_result(*intervals):
    """Return the fixed point of a·x, claimed once for each of the `intervals` of a."""
    result = load_case("family")
    claims = [result.verdict.claims[0] | {"parameters": {"a": side}} for side in intervals]
    support = [[{"proof": int(side == UPPER), "word": [0]}] for side in intervals]
    verdict = replace(result.verdict, claims=claims)
    return replace(result, verdict=verdict, certificate=result.certificate | {"support": support})


def test_claims_for_different_boxes_are_not_counted_together():
    result = make_result(LOWER, UPPER)
    assert result.headline == "A fixed point, for a in [3, 3.1]"
    tex, text = render_latex(result), ParsedPage(render_page(result)).text
    for low, high in LOWER, UPPER:
        assert rf"For every $a \in [{low}, {high}]$, $f$ has a fixed point" in tex
        assert f"For a in [{low}, {high}]\nPeriodic orbits" in text
    for output in tex, text:
        assert "distinct periodic orbits" not in output
        assert "Claims for different parameter boxes may be about the same orbits" in output


def test_boxes_are_compared_as_numbers():
    assert len(make_result(LOWER, ["3.0", "31/10"]).claims) == 1
    assert make_result(["3", "16/5"]).headline == "A fixed point"


def test_every_figure_names_its_box():
    result = make_result(UPPER, LOWER)
    titles = [figure.title for figure in generate_illustrations(result)]
    assert titles
    assert all("for a in [3.1, 3.2] (proof 1" in title for title in titles)
    assert draw_summary(result).texts[0].get_text().endswith("for a in [3.1, 3.2]")
    assert "The picture is for a in [3.1, 3.2]" in render_notebook_output(result, "")


def test_groups_beyond_the_limit_are_counted():
    tex = render_latex(make_result(*(["3", f"3.0{k}"] for k in range(11, 51))))
    assert tex.count("has a fixed point") == 32
    assert "8 more groups of claims" in tex


def test_a_flow_is_integrated_at_the_midpoint_of_the_claimed_box():
    orbit = load_flow_case("rotor").verdict.claims[0]
    result = replace_claims("rotor", orbit | {"parameters": {"k": ["1", "1.001"]}})
    assert result.headline.endswith(", for k in [1, 1.001]")
    [figure] = result.system.create_illustrations()
    period = figure.panels[-1].keywords["times"][-1]
    speed = round(float(orbit["boxes"][0][0][0]))
    assert period == pytest.approx(2 * np.pi / (1.0005 + speed), rel=1e-5)


def test_a_stored_certificate_states_each_box():
    result = load_case(f"{RELEASED}/proved-claim-parameters.json")
    tex, text = render_latex(result), ParsedPage(render_page(result)).text
    boxes = [claim["parameters"]["a"] for claim in result.verdict.claims if "parameters" in claim]
    assert boxes
    for low, high in boxes:
        assert rf"For every $a \in [{low}, {high}]$" in tex
        assert f"For a in [{low}, {high}]\n" in text
