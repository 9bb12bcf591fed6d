"""Verify the certificate of the Lorenz system's entropy, and draw the README's picture of it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from matplotlib.collections import LineCollection

from rigorous import checker
from rigorous.report.flows.phase_portraits import build_typical_scene
from rigorous.report.flows.solutions import PhaseSpace
from rigorous.report.flows.typical_solution import find_typical_solution, sample_proof_sets
from rigorous.report.loading import load_result
from rigorous.report.plotting import marks, phase
from rigorous.report.plotting.layout import lay_out_figure
from rigorous.report.plotting.style import RED
from rigorous.report.rounding import round_lower_bound
from rigorous.runtime.files import write_atomically

OUTPUT_DIRECTORY = Path(__file__).resolve().parent


def load_certificate(name):
    [path] = (OUTPUT_DIRECTORY.parents[1] / "certificates").glob(
        f"{name}.json*"
    )  # It may be compressed.
    data = path.read_bytes()
    verdict = checker.verify_bytes(data)
    if verdict.assurance != "proved":
        raise SystemExit(f"{name} is not a proof: {verdict.error}")
    return load_result(verdict, data)


def draw_attractor(axes, result):
    space = PhaseSpace(result.certificate["system"], result.system.coordinates)
    sets = sample_proof_sets(space, result)
    scene = build_typical_scene(space, find_typical_solution(space, result, sets), sets)
    [panel] = phase.create_panels(scene, "The Lorenz attractor, and the section z = 27")
    _, _, section = panel(axes)
    return [marks.create_line_handle("a solution (illustration)", scene.curves[0].colour), section]


def draw_section(axes, result):
    atlas = result.proofs[0]
    curves = atlas.inner.graph.curves
    boxes = atlas.get_model_boxes(2)
    view = replace(result.system.coordinates, backdrop=boxes).fit_view(boxes.transpose(0, 2, 1))
    bound = round_lower_bound(result.verdict.claims[0]["lower_bound"])
    view.configure_axes(axes, f"Proved: entropy ≥ {bound} for each return")
    axes.add_collection(
        LineCollection(list(view.project_points(curves)), colors=RED, linewidths=1.3)
    )
    return [
        marks.create_line_handle(f"the proof's {len(curves):,} sets", RED),
        marks.create_backdrop_handle(f"{len(boxes):,} models of the return map"),
    ]


def write_figure(result):
    panels = [partial(panel, result=result) for panel in (draw_attractor, draw_section)]
    write_atomically(OUTPUT_DIRECTORY / "lorenz.png", lay_out_figure(panels).render_png(180))


if __name__ == "__main__":
    write_figure(load_certificate("lorenz-entropy"))
