"""Section 6: the proof that is a graph of covering relations, with **across** and **within**."""

from typing import Any

from ..coverings.charts import Chart, HSet, Slice
from ..coverings.forms import FORMS, Form, bound_form, combine_forms
from ..kernel.kinds import Box, Proof, System
from ..kernel.limits import charge_transient_steps, locate_errors, map_tasks, require

COVERINGS_SHAPE = "kind:string parameters:ranges charts:integer** walls:integer** edges:index**"


class CoveringProof(Proof):
    is_periodic = False

    def __init__(self, value: Any, system: System, parameters: Box) -> None:
        self.system = system
        self.f = system.build_map(parameters)
        matches_space = any(system.periods) == self.is_periodic
        require(matches_space, "syntax", "a torus, and no other space, needs torus-coverings")
        n = len(system.periods)
        self.identity = [[FORMS.unit if i == j else (0, 0) for j in range(n)] for i in range(n)]
        # A part needs f and its derivatives, and three products of a matrix with n forms.
        self.steps_per_part = self.f.cost * (n + 2) + 5 * (n + 1) ** 3
        lists = value["charts"], value["walls"], value["edges"]
        require(len(set(map(len, lists))) == 1, "syntax", "its three lists must be equally long")
        self.sets: list[HSet] = []
        for chart, walls, edges in zip(*lists, strict=True):
            with locate_errors(f"set {len(self.sets)}"):
                self.sets.append(HSet(chart, walls, edges, n))
        parts = sum(piece.parts for h_set in self.sets for piece in h_set.slices)
        map_tasks(self._check_set, range(len(self.sets)), self.steps_per_part * parts)
        self.margins = dict.fromkeys(("chart", "walls", "across", "within"))

    def _check_set(self, number: int) -> None:
        for position, piece in enumerate(self.sets[number].slices):
            charge_transient_steps((piece.parts + 2) * self.steps_per_part)
            with locate_errors(f"slice {position} of set {number}", "within"):
                require(piece.target < len(self.sets), "syntax", "its target is not a set")
                self._check_slice(self.sets[number], piece, self.sets[piece.target])

    def _check_slice(self, source: HSet, piece: Slice, target: HSet) -> None:
        walls = piece.before, piece.after
        faces = [
            self._enclose_image(source, source.parametrize_part(wall, wall, 0, 1)) for wall in walls
        ]
        chart = self.select_chart(target, faces)
        start, end = map(chart.to_chart_coordinates, faces)
        across = target.lies_between(start, end) or target.lies_between(end, start)
        require(across, "across", "its wall images are not proved beyond opposite ends")
        for number in range(piece.parts):
            image = self._enclose_image(
                source, source.parametrize_part(*walls, number, piece.parts)
            )
            _, *transverse = chart.to_chart_coordinates(image)
            for low, high in map(bound_form, transverse):
                within = -FORMS.one < low and high < FORMS.one
                require(within, "within", "its image may reach the side of its target")

    def select_chart(self, target: HSet, faces: list[list[Form]]) -> Chart:
        """Return the chart of `target` for a slice with wall images `faces`. A torus has many."""
        return target.chart

    def _enclose_image(self, source: HSet, u: Form) -> list[Form]:
        """Enclose the image of the points (u(t), t_1, …) of `source`."""
        point = source.chart.to_phase_space(u)
        # This box contains the segment from g_0 to each point, so the mean value theorem applies.
        jacobian = self.f.enclose_derivatives(list(map(bound_form, point)), self.identity)
        values = self.f.enclose_values([form[0] for form in point])
        slopes = [form[1:] for form in point]
        return [[v, *combine_forms(row, slopes)] for v, row in zip(values, jacobian, strict=True)]


REGISTRY_ENTRIES = {
    "proof": {"coverings": CoveringProof},
    "shape": {"coverings": COVERINGS_SHAPE},
    "meaning": {
        "chart": "No set is flat.",
        "walls": "The slices of each set lie in it, and are disjoint.",
        "across": "The two walls of each slice are mapped beyond opposite ends of its target.",
        "within": "The map is continuous on each slice, and keeps it off its target's sides.",
    },
}
