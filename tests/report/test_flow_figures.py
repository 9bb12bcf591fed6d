"""Phase portraits match exact solutions, and a drawing error does not abort a report."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import proj3d

from rigorous.cli import main
from rigorous.report.figures import draw_summary
from rigorous.report.flows import solutions, typical_solution
from rigorous.report.flows.solutions import PhaseSpace
from rigorous.report.page import render_page
from rigorous.report.plotting import axes3d, phase
from rigorous.report.plotting.curves import split_at_periodic_boundaries
from rigorous.report.plotting.layout import lay_out_figure
from rigorous.report.plotting.view import Coordinates
from tests.report.flow_cases import load_flow_case, prove_case, replace_claims


@pytest.fixture(autouse=True)
def limit_solver_steps(monkeypatch):
    monkeypatch.setattr(typical_solution, "_MAX_SOLVER_STEPS", 2_000)


def make_phase_space(name):
    result = load_flow_case(name)
    return PhaseSpace(result.certificate["system"], result.system.coordinates)


def integrate_claimed_orbits(name):
    return make_phase_space(name).integrate_orbits(load_flow_case(name).verdict.claims)


def get_legend_labels(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_an_orbit_from_an_oblique_section_spans_one_period():
    [orbit] = integrate_claimed_orbits("oblique")
    assert np.allclose(np.hypot(*orbit.points[:, :2].T), 1, atol=1e-5)
    assert np.allclose(orbit.points[0], orbit.points[-1], atol=1e-4)
    assert orbit.times[-1] == pytest.approx(2 * np.pi, abs=1e-4)
    assert orbit.marks @ [-1 / 3, 1, 0.25] == pytest.approx([0.1])


def test_a_forced_solution_is_in_phase_with_its_forcing():
    [orbit] = integrate_claimed_orbits("forced")
    t = orbit.times
    exact = np.column_stack([np.cos(t) + np.sin(t), np.sin(t)]) / 2
    assert np.allclose(orbit.points, exact, atol=1e-5)


def test_an_orbit_is_found_within_a_wide_box():
    [orbit] = make_phase_space("circle").integrate_orbits([{"boxes": [[["0.95", "1.3"]]]}])
    assert np.allclose(np.hypot(*orbit.points.T), 1, atol=1e-4)


def test_an_equilibrium_is_one_point():
    [orbit] = integrate_claimed_orbits("at rest")
    assert not np.ptp(orbit.points, axis=0).any()
    assert np.allclose(orbit.points[0], [1 / 3, 0])


def test_a_typical_solution_stops_where_it_leaves_the_domain():
    solution = make_phase_space("index").integrate_trajectory(np.array([0.01, 0.9]), 50, 2_000)
    assert np.allclose(solution.marks[:, 0], 0.01 * np.exp(np.arange(5)), rtol=1e-2)
    assert solution.times[-1] <= 4


def test_splitting_at_periodic_boundaries_preserves_length():
    t = np.linspace(0, 20, 300)
    points, periods = np.column_stack([t, -0.7 * t]), np.array([2 * np.pi, 3])
    segments = split_at_periodic_boundaries(points, periods, np.zeros(2))
    assert np.array_equal(points[:, 0], t)
    assert len(segments) == 1 + 3 + 5
    assert (np.abs(np.vstack(segments)) <= periods / 2 + 1e-12).all()
    assert sum(np.ptp(segment[:, 0]) for segment in segments) == pytest.approx(20)


def test_no_line_of_a_rotating_orbit_crosses_the_picture():
    axes = draw_summary(load_flow_case("rotor")).axes[0]
    lines = axes.collections[0].get_segments()
    assert axes.get_xlim() == pytest.approx((-np.pi, np.pi))
    assert sum(np.abs(np.diff(line[:, 0])).sum() for line in lines) == pytest.approx(
        4 * np.pi, 1e-3
    )


@pytest.mark.parametrize("normal", [(1, 0, 0), (0, 0, 1), (1, 1, 0), (1, -2, 3)])
def test_a_section_is_never_seen_edge_on(normal):
    points = np.random.default_rng(0).uniform(-1, 1, (500, 3))
    view = Coordinates(list("xyz"), np.zeros(3), np.zeros(3)).fit_view(points)
    normal = np.array(normal, float)
    axes = axes3d.create_axes3d(Figure().add_subplot(), view, "")
    axes3d.orient_axes(axes, view, points, normal)
    polygon = axes3d.intersect_plane(view, normal, 0.1)
    assert polygon @ normal == pytest.approx(0.1)
    x, y, _ = proj3d.proj_transform(*polygon.T, axes.get_proj())
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    assert area / np.ptp(axes.viewLim.intervalx) ** 2 > 0.07


def test_the_section_occludes_only_the_segments_behind_it():
    figure = draw_summary(load_flow_case("oblique"))
    figure.render_png(20)
    [axes] = figure.axes[0].child_axes
    behind, in_front, plane = axes.collections
    assert behind.zorder < plane.zorder < in_front.zorder
    [orbit] = integrate_claimed_orbits("oblique")
    normal = np.array([-1 / 3, 1, 0.25])
    projection = axes.get_proj()
    # Matplotlib's depth increases along the line of sight, away from the viewer.
    line_of_sight = np.linalg.inv(projection)[:3, 2]
    nearest = orbit.points[np.argmin(orbit.points @ normal * (normal @ line_of_sight))]
    x, y, _ = proj3d.proj_transform(*nearest, projection)
    assert np.isclose(np.vstack(in_front.get_segments()), [x, y]).all(axis=1).any()


def test_projections_cover_all_four_variables():
    figure = prove_case("four").plot()
    labels = [(axes.get_xlabel(), axes.get_ylabel()) for axes in figure.axes[:3]]
    assert labels == [("x", "y"), ("z", "w"), ("x", "z")]
    assert "curves: floating-point illustration, not proof" in get_legend_labels(figure)


@pytest.mark.parametrize(("name", "title"), [("morse", "Morse sets"), ("index", "index pair")])
def test_the_nested_proof_is_drawn_over_the_models(name, title):
    figure = draw_summary(load_flow_case(name))
    axes = next(axes for axes in figure.axes if title in axes.get_title())
    faces, _ = (drawn for drawn in axes.collections if drawn.zorder == 0)
    assert len(faces.get_paths()) == len(prove_case(name).certificate["proofs"][0]["models"])
    assert "boxes of the models" in get_legend_labels(figure)


def test_entropy_on_a_section_plots_successive_returns():
    [illustration] = replace_claims(
        "morse", {"kind": "entropy", "lower_bound": "1"}
    ).system.create_illustrations()
    axes = lay_out_figure(illustration.panels).axes[1]
    assert "next x" in axes.get_ylabel()
    now, following = axes.lines[-1].get_data()
    assert len(now) > 5
    assert np.array_equal(now[1:], following[:-1])


def test_a_connection_is_not_drawn_but_its_ends_are():
    first, second = ({"period": 1, "boxes": [[side]]} for side in (["0.9", "1.2"], ["1.9", "2.05"]))
    connection = {"kind": "connecting-orbit", "from": first, "to": second}
    illustration, _ = replace_claims("rotor", connection).system.create_illustrations()
    speeds = [
        curve.points[:, 1].mean() for curve in illustration.panels[0].keywords["scene"].curves
    ]
    assert speeds == pytest.approx([1, 2], abs=1e-4)
    assert "The connection itself is not drawn" in illustration.caption


def test_the_command_captions_the_curves_as_no_proof(tmp_path):
    prove_case("circle").save(tmp_path / "c.json")
    assert main(["report", str(tmp_path / "c.json"), "-o", str(tmp_path / "c.html")]) == 0
    html = (tmp_path / "c.html").read_text(encoding="utf-8")
    assert html.count("<img") == html.count("an illustration, and no part of the proof") == 1


@pytest.mark.parametrize(("module", "name"), [(solutions, "solve_ivp"), (phase, "_draw_lines")])
def test_a_drawing_error_does_not_abort_the_report(module, name, monkeypatch, drawing_errors):
    def raise_error(*arguments, **options):
        raise ValueError("a <bad> number")

    monkeypatch.setattr(module, name, raise_error)
    result = load_flow_case("circle")
    html = render_page(result)
    assert "could not be drawn (ValueError: a &lt;bad&gt; number)" in html
    assert result.verdict.sha256 in html
    assert "exactly one fixed point" in " ".join(t.get_text() for t in draw_summary(result).texts)
    assert len(drawing_errors) == 2
    drawing_errors.clear()
