"""A proof by a shadowing graph: small boxes along a periodic orbit and along loops from it."""

from functools import partial
from typing import override

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.report.aliases import Json, Rows
from rigorous.report.arrays import to_floats
from rigorous.report.base import Illustration, ProofReport
from rigorous.report.plotting.layout import Panel
from rigorous.report.plotting.shadowing import draw_loop_distances, draw_loop_points
from rigorous.report.plotting.view import Coordinates
from rigorous.report.wording import format_count, format_range


class ShadowingReport(ProofReport):
    def _list_node_cycles(self) -> list[list[Json]]:
        cycle = self.proof["cycle"]
        return [cycle, *([cycle[0], *loop["nodes"]] for loop in self.proof["loops"])]

    @override
    def describe_method(self) -> Rows:
        cycle, *loops = self._list_node_cycles()
        frames = [node["frame"] for nodes in (cycle, *loops) for node in nodes]
        radii = np.linalg.norm(to_floats(frames, 2 ** self.proof["bits"]), axis=1)
        lengths = format_range([len(loop) for loop in loops])
        return [
            ("Method", "Shadowing: exactly one orbit follows each path in a graph of small boxes"),
            ("Graph", f"A cycle of length {len(cycle):,}, and {format_count(len(loops), 'loop')}"),
            ("Length of a loop", lengths),
            ("Expanding directions", f"{self.proof['unstable_dimension']:,}"),
            ("Radii of the boxes", f"from about {radii.min():.1e} to {radii.max():.1e}"),
        ]

    @override
    def list_pseudo_orbits(self) -> list[Floats]:
        return [
            to_floats([node["center"] for node in nodes], 2 ** self.proof["bits"])
            for nodes in self._list_node_cycles()
        ]

    @override
    def sample_points(self, coordinates: Coordinates) -> Floats:
        return np.vstack(self.list_pseudo_orbits())

    @override
    def create_illustrations(self, coordinates: Coordinates, claim: int) -> list[Illustration]:
        cycle, *loops = self.list_pseudo_orbits()
        view = coordinates.fit_view(self.sample_points(coordinates))
        panels: list[Panel] = [
            partial(draw_loop_points, cycle=cycle, loops=loops, view=view.select_plane(plane))
            for plane in coordinates.planes[:2]
        ]
        panels.append(
            partial(draw_loop_distances, cycle=cycle, loops=loops, coordinates=coordinates)
        )
        caption = (
            "A mark is the centre of a box. A loop leaves the periodic orbit and returns to it, "
            "and a true orbit follows any sequence of loops and of passes round the periodic orbit."
        )
        caption += coordinates.projection_note
        return [Illustration("The shadowing graph", caption, panels, len(panels))]
