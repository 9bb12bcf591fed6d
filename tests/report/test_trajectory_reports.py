"""Reports of trajectories."""

from pathlib import Path

import numpy as np
import pytest

from rigorous import verify

CERTIFICATE = Path(__file__).parents[1] / "certificate/released/1/proved-trajectory.json"


@pytest.mark.parametrize("suffix", ["html", "tex"])
def test_report_states_the_time_and_the_enclosure(suffix, tmp_path):
    path = tmp_path / f"report.{suffix}"
    verdict = verify(CERTIFICATE, workers=1)
    verdict.report(path)
    text = path.read_text("utf-8")
    assert "exists until the time" in text
    assert all(end.lstrip("-") in text for side in verdict.claims[0]["box"] for end in side)
    assert "could not be drawn" not in text


def test_figure_shows_each_variable_against_time():
    x_axes, y_axes = verify(CERTIFICATE, workers=1).plot().axes
    times, values = x_axes.lines[0].get_data()
    assert (times[0], times[-1]) == pytest.approx((0, -2 * np.pi))
    assert values == pytest.approx(np.sqrt(2) * np.exp(-times))
    times, values = y_axes.lines[0].get_data()
    assert values == pytest.approx(np.abs(np.sin(times)), abs=1e-9)
