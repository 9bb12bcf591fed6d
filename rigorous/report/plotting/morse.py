"""Panels of a Morse decomposition: its sets, and its graph."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from rigorous.core.ragged import Floats
from rigorous.report.plotting import marks
from rigorous.report.plotting.cells import Cells, Shading, draw_multivalued_map, fill_cells
from rigorous.report.plotting.graphs import MAX_NODES, draw_arrow, draw_node
from rigorous.report.plotting.layout import Legend
from rigorous.report.plotting.style import FOREGROUND, GREY, PALETTE, SLATE
from rigorous.report.plotting.view import View


@dataclass(frozen=True)
class MorseGraph:
    """A graph on `count` Morse sets. `nonempty` has Betti numbers for those proved non-empty."""

    count: int
    edges: Sequence[Sequence[int]]
    nonempty: Mapping[int, Sequence[int]]

    @cached_property
    def colours(self) -> dict[int, str]:
        """The colour of each non-empty set."""
        return {a: PALETTE[t % len(PALETTE)] for t, a in enumerate(self.nonempty)}

    @property
    def labelled_sets(self) -> list[int]:
        """The sets to label: all, or up to `MAX_NODES` with preference for non-empty ones."""
        if self.count <= MAX_NODES:
            return list(range(self.count))
        return list(self.nonempty)[:MAX_NODES] or list(range(MAX_NODES))


def draw_morse_sets(axes: Axes, cells: Cells, view: View, graph: MorseGraph) -> Legend:
    """Draw the `cells` of the Morse sets in `view`, coloured and labelled as in `graph`."""
    colours = [GREY, *PALETTE]
    shades = [colours.index(graph.colours.get(a, GREY)) for a in range(-1, graph.count)]
    shading = Shading(colours, np.array(shades))
    legend: Legend = []
    if graph.nonempty:
        legend.append(Patch(color=PALETTE[0], label="in colour: not empty"))
    if len(graph.nonempty) < graph.count:
        legend.append(Patch(color=GREY, label="in grey: may be empty"))
    if cells.coordinates.n == 1:
        draw_multivalued_map(axes, view, cells, shading, "Morse sets and their images")
        legend.append(marks.create_line_handle("diagonal", FOREGROUND, ":"))
    else:
        fill_cells(axes, view, cells, shading)
        view.configure_axes(axes, "Morse sets")
    _label_sets(axes, cells, view, graph)
    return legend


def _label_sets(axes: Axes, cells: Cells, view: View, graph: MorseGraph) -> None:
    """Label each set at its point farthest from the previously labelled sets."""
    is_1d = cells.coordinates.n == 1
    labelled_points = np.empty((0, 2))
    # Labels of adjacent sets may overlap, so non-empty sets are labelled first.
    for a in sorted(graph.labelled_sets, key=lambda a: a not in graph.nonempty):
        points = cells.get_part(a)
        positions = view.project_points(points[:: 1 + len(points) // 200])
        if is_1d:
            positions[:, 1] = np.interp(0.02, (0, 1), axes.get_ylim())
        scaled = positions / np.ptp(view.limits, axis=0)
        distances = np.abs(scaled[:, None] - labelled_points).max(axis=2)
        clearance = distances.min(axis=1, initial=1)
        position = positions[clearance.argmax()]
        [outline] = cells.shapes(np.searchsorted(cells.parts, [a]), view.plane)
        scale = outline[:, 0].max() / cells.cell_radius[view.plane[0]]  # Grids differ by set.
        if is_1d or view.is_below_resolution(points, scale * cells.cell_radius):
            marker = "v" if is_1d else "o"
            colour = graph.colours.get(a, GREY)
            layer = 4 if a in graph.nonempty else 3
            axes.plot(*position, marker, color=colour, markersize=4.5, zorder=layer)
        if a in graph.nonempty or clearance.max() > 0.04:
            marks.draw_label(axes, position, f"M{a}", graph.colours.get(a, SLATE))
            labelled_points = np.vstack([labelled_points, scaled])


def reduce_order(nodes: list[int], edges: Sequence[Sequence[int]]) -> nx.DiGraph:
    """Return the Hasse diagram on `nodes` of the partial order that `edges` generate."""
    graph = nx.DiGraph(list(map(tuple, edges)))
    graph.add_nodes_from(nodes)
    order = {node: sorted(nx.descendants(graph, node).intersection(nodes)) for node in nodes}
    return nx.transitive_reduction(nx.DiGraph(order))


def _lay_out_layers(diagram: nx.DiGraph) -> tuple[dict[Any, Floats], list[list[Any]]]:
    """Return positions in [-1, 1]² for nodes and bend points, and each edge's route through them.

    An edge gets a bend point in every layer that it crosses, so it passes behind no node.
    """
    layers = [sorted(layer) for layer in nx.topological_generations(diagram.reverse())]
    heights = {node: height for height, layer in enumerate(layers) for node in layer}
    routes = []
    routed = nx.create_empty_copy(diagram)
    for source, target in sorted(diagram.edges):
        crossed = range(heights[source] - 1, heights[target], -1)
        for height in crossed:
            layers[height].append((source, target, height))
        routes.append([source, *(layers[height][-1] for height in crossed), target])
        nx.add_path(routed, routes[-1])
    # The barycentre heuristic reduces edge crossings.
    for below, layer in pairwise(layers):
        layer.sort(key=lambda node: np.mean([below.index(n) for n in routed[node]]))
    positions = nx.multipartite_layout(routed, dict(enumerate(layers)), align="horizontal")
    return positions, routes


def draw_morse_graph(axes: Axes, graph: MorseGraph) -> Legend:
    """Draw `graph` on `axes`, with each Morse set above its successors."""
    nodes = graph.labelled_sets
    positions, routes = _lay_out_layers(reduce_order(nodes, graph.edges))
    points = np.array(list(positions.values()))
    _, layer_sizes = np.unique(points[:, 1], return_counts=True)
    size = min(27, 160 / len(layer_sizes), 230 / layer_sizes.max())
    gap = size / 2 + 1
    for route in routes:
        path = np.array([positions[node] for node in route])
        draw_arrow(axes, path[-2], path[-1], (0 if len(route) > 2 else gap, gap))
        axes.plot(*path[:-1].T, color=SLATE, linewidth=0.9)
    for node in nodes:
        draw_node(axes, positions[node], f"M{node}", graph.colours.get(node, GREY), size)
        if node in graph.nonempty and layer_sizes.max() <= 3:
            betti = str(tuple(graph.nonempty[node]))
            anchor = tuple(positions[node])
            offset = gap + 2, 0
            axes.annotate(betti, anchor, offset, textcoords="offset points", va="center", size=8.5)
    title = "Morse graph"
    if len(nodes) < graph.count:
        title += f" on {len(nodes)} of the {graph.count:,} sets"
    axes.margins(0.5 / max(int(layer_sizes.max()) - 1, 1), 0.5 / max(len(layer_sizes) - 1, 1))
    axes.set(title=title)
    axes.set_axis_off()
    label = "possible connection, not a proved one"
    return [marks.create_line_handle(label, SLATE)] if routes else []
