"""A proof by a graph of covering relations."""

from functools import cached_property, partial
from typing import override

import numpy as np

from rigorous.core.ragged import Floats, Ints
from rigorous.report.aliases import Rows
from rigorous.report.base import Illustration, ProofReport
from rigorous.report.plotting.coverings import (
    CoveringGraph,
    draw_h_set_slices,
    draw_h_sets,
    draw_interval_coverings,
)
from rigorous.report.plotting.layout import Panel
from rigorous.report.plotting.view import Coordinates
from rigorous.report.wording import format_count

_CURVATURE_UNIT = 64
_POINTS_PER_CURVE = 7
_MAX_SLICES_SHOWN = 5


class CoveringsReport(ProofReport):
    @property
    def _n(self) -> int:
        return len(self.result.system.get_periods())

    @cached_property
    def _charts(self) -> tuple[Floats, Floats]:
        """For each h-set, the rows c, e, v_1, … and the rows (p_l, q_l)."""
        n, table = self._n, np.array(self.proof["charts"], dtype=np.float64)
        vectors = table[:, 1 : 1 + n * (n + 1)] / 2 ** table[:, :1]
        curvatures = table[:, 1 + n * (n + 1) :] / _CURVATURE_UNIT
        return vectors.reshape(-1, n + 1, n), curvatures.reshape(len(table), n - 1, 2)

    @cached_property
    def _walls(self) -> list[Floats]:
        return [
            np.array(steps, dtype=np.float64).reshape(-1, self._n).cumsum(axis=0) / 2**exponent
            for exponent, *steps in self.proof["walls"]
        ]

    @override
    def describe_method(self) -> Rows:
        edges = self.proof["edges"]
        slices = sum(map(len, edges)) // 2
        parts = sum(sum(flat[1::2]) for flat in edges)
        rows = [
            ("Sets", f"{len(edges):,}"),
            ("Covering relations", f"{slices:,}, tested on {format_count(parts, 'part')}"),
        ]
        if self._n > 1:
            widths = 2 * np.linalg.norm(self._charts[0][:, 2:], axis=2)
            rows.append(("Thickness", f"from about {widths.min():.1e} to {widths.max():.1e}"))
        return rows

    @override
    def sample_points(self, coordinates: Coordinates) -> Floats:
        return self.graph.curves.reshape(-1, self._n)

    @override
    def create_illustrations(self, coordinates: Coordinates, claim: int) -> list[Illustration]:
        graph = self.graph
        view = coordinates.fit_view(graph.curves)
        panels: list[Panel] = []
        caption = (
            f"The map stretches each slice of these {format_count(len(graph.curves), 'set')} "
            "across another set, its target. So orbits can pass from slice to slice in many ways."
        )
        if self._n == 1:
            panels.append(partial(draw_interval_coverings, graph=graph, view=view))
        else:
            for plane in coordinates.planes[:2]:
                panels.append(partial(draw_h_sets, graph=graph, view=view.select_plane(plane)))
            caption += (
                " A set is drawn as the curve along its middle. One is shown again in its own "
                "coordinates, and each of its slices has the colour of its target."
            )
        panels.append(partial(draw_h_set_slices, graph=graph, has_width=self._n > 1))
        caption += coordinates.projection_note
        return [Illustration("The sets and their slices", caption, panels, len(panels))]

    @cached_property
    def graph(self) -> CoveringGraph:
        """The h-sets and slices in floating point."""
        targets = [flat[::2] for flat in self.proof["edges"]]
        counts = np.array([len(member) for member in targets])
        numbers = np.arange(len(targets))
        ends = np.array([walls[[0, -1], 0] for walls in self._walls])
        curves = self._evaluate_core_curves(
            numbers, np.linspace(ends[:, 0], ends[:, 1], _POINTS_PER_CURVE, axis=1)
        )
        inner = np.concatenate([walls[1:-1, 0] for walls in self._walls]).reshape(-1, 2)
        # Prefer a long h-set with at most _MAX_SLICES_SHOWN slices.
        lengths = np.linalg.norm(curves[:, -1] - curves[:, 0], axis=1)
        selected_index = int(
            np.argmax(lengths * np.where(counts > _MAX_SLICES_SHOWN, 1, counts**2))
        )
        walls = self._walls[selected_index]
        slopes = walls[:, 1:2].sum(axis=1)
        return CoveringGraph(
            curves=curves,
            slices=self._evaluate_core_curves(np.repeat(numbers, counts), inner),
            targets=np.concatenate(targets),
            selected_index=selected_index,
            walls=np.column_stack([walls[:, 0] - slopes, walls[:, 0] + slopes]),
            selected_targets=targets[selected_index],
        )

    def _evaluate_core_curves(self, numbers: Ints, u: Floats) -> Floats:
        """Return the points at s = 0 of the h-sets `numbers`, each at its row of `u`."""
        vectors, curvatures = (array[numbers] for array in self._charts)
        u = u[..., None]
        horizontal = (curvatures[:, None, :, 0] + curvatures[:, None, :, 1] * u) * u * u
        result: Floats = np.concatenate([np.ones_like(u), u, horizontal], axis=-1) @ vectors
        return result
