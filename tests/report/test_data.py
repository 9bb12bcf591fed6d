"""Pictures of a result from data, with and without the data that the certificate lacks."""

from fractions import Fraction

import numpy as np
import pytest
from matplotlib.text import Text

from rigorous import InputError, Problem, prove, verify
from rigorous.report import plot_summary, write_report
from rigorous.report.plotting.layout import lay_out_figure
from rigorous.report.plotting.series import Trace, create_data_strips, draw_series
from tests.report.cases import load_case, verify_case

pytestmark = pytest.mark.filterwarnings("error")
CASE = "series-logistic-2-cycle.json"


def make_problem(case=CASE, change=lambda pairs: pairs, **keys):
    """The stored pairs among 50 others."""
    system = load_case(case).certificate["system"]
    n, stored = system["dimension"], system["samples"]
    pairs = [[Fraction(entry, stored["denominator"]) for entry in pair] for pair in stored["pairs"]]
    pairs = change(pairs) + [[Fraction(k, 50)] * (2 * n) for k in range(50)]
    data = {"series": [pair[:n] for pair in pairs], "images": [pair[n:] for pair in pairs]}
    return {"data": data | keys}


def get_figure_text(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


def test_a_figure_without_data_is_labelled_as_stored_samples():
    figure = plot_summary(*verify_case(CASE))
    assert figure.axes[0].get_title().startswith("Only the")
    assert "not checked" not in get_figure_text(figure)


def test_all_the_data_are_drawn_and_marked_as_not_checked():
    problem = make_problem()
    figure = plot_summary(*verify_case(CASE), problem=problem)
    everything, stored, diagonal = figure.axes[0].lines[:3]
    assert len(everything.get_xdata()) == len(problem["data"]["series"])
    assert len(stored.get_xdata()) == len(problem["data"]["series"]) - 50
    assert list(diagonal.get_xdata()) == list(diagonal.get_ydata())
    assert "pairs (not checked)" in get_figure_text(figure)


def test_each_orbit_box_is_plotted_against_its_successor():
    verdict, data = verify_case(CASE)
    orbit = next(claim for claim in verdict.claims if claim["kind"] == "periodic-orbit")
    first, second = ([float(Fraction(end)) for end in box[0]] for box in orbit["boxes"])
    collections = plot_summary(verdict, data).axes[0].collections
    (boxes,) = [found for found in collections if found.get_label() == "claimed box"]
    drawn = [path.get_extents().get_points().T for path in boxes.get_paths()]
    assert np.array(drawn) == pytest.approx(np.array([[first, second], [second, first]]))


def perturb_first_pair(pairs):
    return [[pairs[0][0], pairs[0][1] + Fraction(1, 10**25)], *pairs[1:]]


@pytest.mark.parametrize(
    ("case", "other", "reason"),
    [
        (CASE, lambda: make_problem(change=lambda pairs: pairs[1:]), "lack 1 of"),
        (CASE, lambda: make_problem(change=perturb_first_pair), "lack 1 of"),
        (CASE, lambda: make_problem(periods=[1]), "other periods"),
        (CASE, lambda: make_problem("series-henon-maxmin.json"), "dimension 2, not 1"),
        (CASE, lambda: {"system": {"variables": ["x"], "map": ["x"], "domain": [[0, 1]]}}, "none"),
        ("saddle", make_problem, "about none"),
    ],
)
def test_other_data_are_refused_and_nothing_is_written(case, other, reason, tmp_path):
    with pytest.raises(InputError, match=reason):
        write_report(*verify_case(case), tmp_path / "r.tex", problem=other())
    assert not list(tmp_path.iterdir())


def test_the_points_of_a_section_are_marked_on_the_series_across_a_break():
    wave = np.sin(np.arange(200) / 3) * np.linspace(1, 2, 200)
    wave[90] = np.nan
    system = Problem(data={"series": wave, "section": "maxima"}).system
    series, marks = lay_out_figure([], create_data_strips(system, "")).axes[0].lines
    assert np.isnan(series.get_ydata()).sum() == 1
    assert list(marks.get_ydata()) == list(system.samples.points.to_floats()[:, 0])


@pytest.mark.parametrize(
    ("n", "delay", "graphs", "planes"), [(1, 1, 1, 0), (2, 1, 1, 0), (2, 3, 1, 1), (4, 1, 1, 1)]
)
def test_delayed_coordinates_get_no_panel(n, delay, graphs, planes):
    values = np.random.default_rng(0).random(200)
    embedding = {"dimension": n, "delay": delay}
    system = Problem(data={"series": values, "embedding": embedding}).system
    figure = draw_series(Trace(values), *system.samples.to_floats())
    titles = [axes.get_title() for axes in figure.axes]
    assert titles == ["The series"] + ["The return map"] * graphs + ["The points"] * planes


@pytest.mark.parametrize("n", [2, 3, 4])
def test_each_measured_coordinate_is_drawn_against_its_next_value(n):
    points = np.random.default_rng(0).random((60, n))
    figure = draw_series(Trace(points[:, 0]), points[:-1], points[1:])
    assert [axes.get_ylabel() for axes in figure.axes[1 : n + 1]] == [
        f"next x{m}" for m in "₁₂₃₄"[:n]
    ]


def test_downsampling_preserves_extrema():
    values = np.zeros(100_000)
    values[54_321] = 9
    assert draw_series(Trace(values)).axes[0].dataLim.y1 == 9


def make_logistic_series():
    values = [0.2]
    for _ in range(3_000):
        values.append(3.9 * values[-1] * (1 - values[-1]))
    return values


def test_a_fresh_proof_draws_all_its_data_and_a_verdict_does_when_given_them():
    problem = {"data": {"series": make_logistic_series()}, "goal": {"kind": "periodic-orbit"}}
    proof = prove(problem, workers=1)
    verdict = verify(proof, workers=1)
    assert "all 3,000 pairs (not checked)" in get_figure_text(proof.plot())
    assert "The series (not checked)" in get_figure_text(verdict.plot(problem=problem))
    assert "not checked" not in get_figure_text(verdict.plot())
