"""The report of the proof `shadowing` and of the claim `homoclinic-orbit`."""

import numpy as np
import pytest

from rigorous import checker
from rigorous.report.figures import generate_illustrations
from rigorous.report.latex import render_latex
from rigorous.report.loading import load_result
from rigorous.report.page import render_page
from tests.checker import shadowing_builders
from tests.checker.build import encode_json


def load_certificate(certificate):
    data = encode_json(certificate)
    return load_result(checker.verify_bytes(data, workers=1), data)


@pytest.mark.parametrize("render", [render_page, render_latex])
def test_the_report_states_the_symbolic_dynamics(render):
    text = render(load_certificate(shadowing_builders.create_two_loop_certificate()))
    assert "3 cycles that share one vertex, of lengths 2, 4 and 6." in text
    assert "could not be drawn" not in text


def test_the_phase_portrait_follows_the_saddle_and_the_loop():
    result = load_certificate(shadowing_builders.create_sine_flow_certificate())
    portrait, graph = generate_illustrations(result)
    saddle, loop = portrait.panels[0].keywords["scene"].curves
    assert np.allclose(saddle.points[:, :2], 0, atol=1e-6)
    assert np.ptp(loop.points[:, 2]) == pytest.approx(13)
    assert np.ptp(loop.points[:, 0]) > 0.4
    assert graph.title == "The shadowing graph"
