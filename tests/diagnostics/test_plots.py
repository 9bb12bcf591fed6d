import io

import matplotlib
import numpy as np
import pytest

from rigorous import InputError, audit, sweep
from tests.diagnostics.problems import make_henon_problem

SIGNATURES = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}


@pytest.mark.parametrize(("n", "panels"), [(1, 2), (2, 1), (3, 3), (4, 3)])
def test_the_picture_marks_each_cell_where_density_fails(n, panels):
    data = {"series": np.random.default_rng(n).random((12, n))}
    result = audit({"data": data, "method": {"spacing": 0.5}})
    figure = result.plot()
    assert len(figure.axes) == panels
    lines = {line.get_label(): line for line in figure.axes[-1].lines}
    assert (
        len(lines["no sample within δ"].get_xdata())
        == len(result.whole.density_counterexamples)
        > 0
    )


@pytest.mark.parametrize("kind", SIGNATURES)
def test_pictures_are_saved_in_the_format_of_their_name(kind, tmp_path):
    problem = make_henon_problem(500)
    for result in (audit(problem), sweep(problem, [0.005, 0.02])):
        result.plot(path := tmp_path / f"picture.{kind}")
        assert path.read_bytes().startswith(SIGNATURES[kind])


def test_an_unknown_format_preserves_the_file(tmp_path):
    (path := tmp_path / "notes.txt").write_text("kept")
    with pytest.raises(InputError, match=r"\.png"):
        sweep(make_henon_problem(100), [0.005]).plot(path)
    assert path.read_text() == "kept"


def get_tick_labels(axis):
    axis.figure.figure.savefig(io.BytesIO(), format="png")
    low, high = axis.get_view_interval()
    ticks = axis.get_majorticklabels() + axis.get_minorticklabels()
    side = "xy".index(axis.axis_name)
    positions = {tick.get_text(): tick.get_position()[side] for tick in ticks if tick.get_text()}
    return {text: position for text, position in positions.items() if low <= position <= high}


def parse_number(text):
    lowered = text.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789"))
    if lowered == text:
        return float(text)
    factor, _, power = lowered.rpartition("×")
    return float(factor or 1) * 10 ** int(power.removeprefix("10"))


@pytest.mark.parametrize("epsilons", [[0.005], [0.004, 0.005], [0.002, 0.02], [1e-9, 0.02]])
def test_the_log_axis_of_a_sweep_is_labelled_with_its_numbers(epsilons):
    with matplotlib.rc_context({"text.usetex": True, "axes.formatter.use_mathtext": True}):
        labels = get_tick_labels(sweep(make_henon_problem(100), epsilons).plot().axes[1].xaxis)
    assert len(labels) >= 2
    assert [parse_number(text) for text in labels] == pytest.approx(list(labels.values()), rel=1e-6)


def test_the_log_axis_of_an_audit_is_labelled_with_its_numbers():
    result = audit({"data": {"series": np.random.default_rng(1).random(200)}})
    with matplotlib.rc_context({"text.usetex": True}):
        labels = get_tick_labels(result.plot().axes[1].yaxis)
    assert len(labels) >= 2
    assert [parse_number(text) for text in labels] == pytest.approx(list(labels.values()), rel=1e-6)
