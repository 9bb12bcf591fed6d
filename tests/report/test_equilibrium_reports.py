"""Reports of equilibria."""

import json
from pathlib import Path

import pytest

from rigorous import verify
from tests.checker.test_equilibrium_forgeries import build_count

CERTIFICATE = Path(__file__).parents[1] / "certificate/released/1/proved-equilibria.json"


@pytest.mark.parametrize("suffix", ["html", "tex"])
def test_report_states_the_count_and_each_equilibrium(suffix, tmp_path):
    path = tmp_path / f"report.{suffix}"
    verify(CERTIFICATE, workers=1).report(path)
    text = path.read_text("utf-8")
    assert "exactly 3 equilibria" in text
    assert text.count("exactly one equilibrium in") == 3
    assert "could not be drawn" not in text


@pytest.mark.parametrize("suffix", ["html", "tex"])
def test_report_of_a_count_states_the_extension_of_the_field(suffix, tmp_path):
    certificate, path = tmp_path / "count.json", tmp_path / f"report.{suffix}"
    certificate.write_text(json.dumps(build_count("x*(1 - x)*(1 + sin(x)/x/1000)")))
    verify(certificate, workers=1).report(path)
    assert "takes its limit at a removable singularity" in path.read_text("utf-8")


def test_figure_shows_the_equilibria_and_their_eigenvalues():
    figure = verify(CERTIFICATE, workers=1).plot()
    panels = {axes.get_title(): axes for axes in figure.axes}
    points = {line.get_label(): line.get_xydata().tolist() for line in panels["Equilibria"].lines}
    assert points["saddle"] == [[0, 0], [0.3, 0]]
    assert points["sink"] == [pytest.approx([0.1, 2 / 3])]
    assert sum(len(line.get_xdata()) for line in panels["Eigenvalues"].lines[1:]) == 6
