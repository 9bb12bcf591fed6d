import io
from fractions import Fraction

import numpy as np
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.spatial import ConvexHull

from rigorous import checker
from rigorous.report import plot_summary
from rigorous.report.arrays import to_floats
from rigorous.report.base import Result
from rigorous.report.plotting.cells import Shading, fill_cells
from rigorous.report.plotting.morse import MorseGraph, draw_morse_graph, reduce_order
from rigorous.report.plotting.view import Coordinates
from rigorous.report.proofs.tiling import LandmarkTiling, LatticeTiling
from rigorous.report.registry import REGISTRY
from rigorous.report.wording import substitute_symbols
from tests.checker import build
from tests.checker.examples import EXAMPLES
from tests.report.cases import NOTATIONS, RELEASED, load_case, verify_case

pytestmark = pytest.mark.filterwarnings("error")


def get_titles(figure):
    return [axes.get_title() for axes in figure.axes]


@pytest.mark.parametrize("case", EXAMPLES)
def test_every_figure_states_level_and_assumptions_but_no_note(case):
    verdict, data = verify_case(case, notes={"title": r"$\undefined$"})
    figure = plot_summary(verdict, data)
    words = " ".join(" ".join(text.get_text() for text in figure.texts).split())
    assert words.startswith(verdict.assurance.capitalize())
    assert all(substitute_symbols(assumption) in words for assumption in verdict.assumptions)
    assert verdict.sha256 in words
    assert "undefined" not in words
    assert "theorem" not in " ".join(text.get_text() for text in figure.findobj(Text)).lower()
    assert figure.axes[0].has_data()


def test_angles_are_drawn_in_their_own_coordinates():
    result = load_case(NOTATIONS[0])
    assert result.system.coordinates.periods == pytest.approx([2 * np.pi] * 2)
    assert result.system.coordinates.starts == pytest.approx([0, -np.pi])
    assert "θ" in plot_summary(*verify_case(NOTATIONS[0])).axes[0].get_xlabel()


def test_small_distant_pieces_get_detail_views():
    figure = plot_summary(*verify_case("henon-2-cycle.json"))
    assert get_titles(figure) == ["The index pair", "Close-up of piece 0", "Close-up of piece 1"]
    for axes in figure.axes[1:]:
        cell = axes.collections[0].get_paths()[0].vertices
        assert np.ptp(cell[:, 0]) > np.ptp(axes.get_xlim()) / 30


@pytest.mark.parametrize("case", ["henon-3d-orbit.json", "coupled-henon-saddle.json"])
def test_projections_show_every_coordinate(case):
    labels = [
        a.get_xlabel() + " " + a.get_ylabel() for a in plot_summary(*verify_case(case)).axes[:3]
    ]
    for name in load_case(case).system.coordinates.names:
        assert any(name in label for label in labels)


@pytest.mark.parametrize("exponent", [-25, 25])
def test_extreme_scales_are_drawn(exponent):
    certificate, scale = EXAMPLES["saddle"](), Fraction(10) ** exponent

    def scale_rows(rows):
        return [[str(Fraction(entry) * scale) for entry in row] for row in rows]

    geometry = certificate["proofs"][0]["geometry"]
    geometry["basis"] = scale_rows(geometry["basis"])
    for claim in certificate["claims"]:
        for box in claim.get("boxes") or [claim["box"]]:
            box[:] = scale_rows(box)
    figure = plot_summary(*verify_case(certificate))
    assert "× 10" in figure.axes[0].get_xlabel()
    assert 1 < np.ptp(figure.axes[0].get_xlim()) < 25


def test_numbers_beyond_the_float_range_are_clipped():
    assert to_floats(["1/4", "-" + "9" * 900]).tolist() == [0.25, -1e100]
    assert to_floats([3 * 10**400], 10**400).tolist() == [3]


@pytest.mark.parametrize("kind", ["affine-lattice", "voronoi-lattice"])
def test_lattice_cells_have_the_extent_and_volume_of_the_true_ones(kind):
    basis = [["2", "0", "0"], ["-0.6", "1.9", "0"], ["-0.7", "-0.9", "1.6"]]
    geometry = {"kind": kind, "origin": ["0"] * 3, "basis": basis}
    geometry |= {"alpha_squared": "9"} if kind == "voronoi-lattice" else {}
    tiling = LatticeTiling(geometry, [None] * 3, 0)
    assert tiling.corners.max(axis=0) == pytest.approx(list(map(float, tiling.exact.extent)))
    assert ConvexHull(tiling.corners).volume == pytest.approx(2 * 1.9 * 1.6)


@pytest.mark.parametrize("n", [2, 3])
def test_a_landmark_has_its_voronoi_cell_within_its_ball(n):
    points = [point[:n] for point in ([0, 0, 0], [2, 0, 0], [0, 3, 0])]
    geometry = {"kind": "landmarks", "denominator": 1, "alpha_squared": "4", "points": points}
    (shape,) = LandmarkTiling(geometry, [None] * n).compute_outlines(np.array([[0]]), (0, 1))
    assert [*shape.min(axis=0), *shape.max(axis=0)] == pytest.approx([-2, -2, 1, 1.5], abs=0.08)


@pytest.mark.parametrize("case", ["repeller", "horseshoe", "circle", "logistic-fixed-point.json"])
def test_the_1d_graph_equals_the_multivalued_map(case):
    proof = load_case(case).proofs[0]
    drawn = [set() for _ in proof.all_cells]
    for t, first, last in proof.compute_image_runs(proof.all_cells):
        drawn[t].update((j,) for j in range(first, last + 1))
    cells = map(tuple, proof.all_cells.tolist())
    assert drawn == [set(build.compute_direct_image(proof.enclosures[0], cell)) for cell in cells]


def test_a_generator_of_an_expanding_map_is_stretched():
    generator, image = load_case("repeller").proofs[0].find_generator(0)
    assert generator.shape[1:] == image.shape[1:] == (2, 1)
    assert image.min() < generator.min() < generator.max() < image.max()


def test_a_view_unwraps_points_across_a_periodic_boundary():
    frame = Coordinates(["x", "y"], np.array([1.0, 0]), np.zeros(2))
    points = np.array([[0.98, 0], [0.02, 1]])
    assert np.ptp(frame.fit_view(points).project_points(points)[:, 0]) == pytest.approx(0.04)


def test_a_million_cells_are_rasterized_at_the_correct_positions():
    verdict, data = verify_case("saddle")
    certificate = checker.load(data)
    cells = np.indices((1000, 1000)).reshape(2, -1).T
    halves = (cells[:500_000], cells[500_000:] + np.array([500, 0]))
    certificate["proofs"][0]["pair"] = {
        "exit": [],
        "pieces": [
            {"cells": np.diff(half_widths, axis=0, prepend=0).ravel()} for half_widths in halves
        ],
    }
    changed = Result(verdict, certificate, REGISTRY)
    drawn = changed.proofs[0].build_cells(changed.system.coordinates)
    axes, stream = Figure().add_subplot(), io.BytesIO()
    fill_cells(axes, drawn.full_view, drawn, Shading(["red", "blue"], np.array([0, 0, 1])))
    assert not axes.findobj(PolyCollection)
    image = axes.images[0].get_array()
    row, width = image[len(image) // 2], image.shape[1]
    assert row[width // 5].tolist() == [255, 0, 0, 255]
    assert row[width // 2, 3] == 0
    assert row[-width // 5].tolist() == [0, 0, 255, 255]
    axes.figure.savefig(stream, format="svg")
    assert len(stream.getvalue()) < 100_000


def test_a_morse_subgraph_preserves_the_partial_order():
    edges = [[0, 1], [1, 2], [2, 3], [0, 3], [4, 1], [5, 6]]
    assert sorted(reduce_order([0, 2, 3, 4, 5], edges).edges) == [(0, 2), (2, 3), (4, 2)]


def test_cells_on_a_finer_grid_are_not_hidden_by_their_borders():
    figure = plot_summary(*verify_case(f"{RELEASED}/proved-morse-grid.json.gz"))
    axes = figure.axes[0]
    [cells] = axes.collections
    heights = np.array([np.ptp(path.vertices[:, 1]) for path in cells.get_paths()])
    is_thin = heights < np.ptp(axes.get_ylim()) / 100
    assert is_thin.any()
    assert np.array_equal(cells.get_edgecolor()[is_thin], cells.get_facecolor()[is_thin])
    marker_heights = [line.get_ydata()[0] for line in axes.lines]
    assert marker_heights == pytest.approx([0, 0], abs=0.01)


def test_a_morse_edge_gets_a_bend_point_in_each_layer_that_it_crosses():
    graph = MorseGraph(5, [[0, 1], [1, 2], [2, 3], [0, 4], [4, 3]], {})
    axes = Figure().add_subplot()
    draw_morse_graph(axes, graph)
    positions = {text.get_text(): text.get_position() for text in axes.texts}
    assert all(positions[f"M{a}"][1] > positions[f"M{b}"][1] for a, b in graph.edges)
    [bent] = [line.get_xydata() for line in axes.lines if len(line.get_xdata()) == 2]
    assert bent[1, 1] == positions["M1"][1]
    assert bent[1, 0] != positions["M1"][0]
