"""Verify two certificates for the Hénon map and draw the README's picture beside this file."""

from pathlib import Path

import numpy as np
from matplotlib.collections import PolyCollection

from rigorous import checker
from rigorous.report.loading import load_result
from rigorous.report.plotting import index_pair
from rigorous.report.plotting.layout import lay_out_figure
from rigorous.report.plotting.style import GREY
from rigorous.report.rounding import round_lower_bound
from rigorous.runtime.files import write_atomically

OUTPUT_DIRECTORY = Path(__file__).resolve().parent


def load_certificate(name):
    data = (OUTPUT_DIRECTORY.parents[1] / "certificates" / name).read_bytes()
    verdict = checker.verify_bytes(data)
    if verdict.assurance != "proved":
        raise SystemExit(f"{name} is not a proof: {verdict.error}")
    return load_result(verdict, data)


def draw_fixed_point(axes):
    result = load_certificate("henon-fixed-point.json")
    proof = result.proofs[0]
    cells = proof.build_cells(result.system.coordinates)
    generator, image = proof.find_generator(0)
    legend = index_pair.draw_chains(axes, cells, "Proved: a fixed point", generator, image)
    view = cells.create_view(np.vstack([generator, image]), 1)
    view.configure_axes(axes, axes.get_title())
    around = proof.all_cells[0] + np.indices((41, 41)).reshape(2, -1).T - 20
    landmarks = view.project_points(proof.tiling.get_centres(around))
    shapes = landmarks[:, None] + proof.tiling.compute_outlines(around, view.plane)
    axes.add_collection(PolyCollection(shapes, fc="#f1f3f5", ec="white", lw=0.9, zorder=0))
    axes.plot(*landmarks.T, "o", color=GREY, ms=2, mew=0)
    return legend


def draw_entropy(axes):
    result = load_certificate("henon-entropy.json.gz")
    cells = result.proofs[0].build_cells(result.system.coordinates)
    bound = round_lower_bound(result.verdict.claims[0]["lower_bound"])
    index_pair.draw_index_pair(
        axes, cells, cells.full_view, f"Proved: entropy ≥ {bound}", colour_each_piece=True
    )
    axes.text(0.04, 0.5, f"{cells.count:,} pieces\n{len(cells):,} cells", transform=axes.transAxes)
    return []


if __name__ == "__main__":
    write_atomically(
        OUTPUT_DIRECTORY / "henon.png",
        lay_out_figure([draw_fixed_point, draw_entropy]).render_png(180),
    )
