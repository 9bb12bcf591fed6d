"""The proofs of a Morse graph: on the levels of a lattice, and on nested grids."""

from functools import cache, cached_property, partial
from itertools import product
from typing import NamedTuple, override

import numpy as np

from rigorous.checker.cells.grid import Grid
from rigorous.checker.cells.grid_blocks import compute_block_images, read_blocks
from rigorous.core.ragged import Floats, Ints
from rigorous.report.aliases import Json, Rows
from rigorous.report.arrays import to_floats
from rigorous.report.base import Illustration, ProofReport
from rigorous.report.claims.morse_graph import find_nonempty_sets
from rigorous.report.plotting.cells import Cells, project_outline
from rigorous.report.plotting.layout import Panel, draw_message
from rigorous.report.plotting.morse import MorseGraph, draw_morse_graph, draw_morse_sets
from rigorous.report.plotting.view import Coordinates, Plane
from rigorous.report.proofs.cells import CellProofReport
from rigorous.report.wording import format_count

_TITLE = "The Morse sets and their graph"
_MAX_SHAPES = 12_000
_MAX_CELL_INDEX = 1 << 60


class MorseReport(CellProofReport):
    @property
    def enclosures(self) -> list[Json]:
        return list(self.proof["levels"])

    @override
    def get_cell_lists(self) -> tuple[list[int], list[list[list[int]]]]:
        sets = self.proof["sets"]
        pieces = (stored["pair"]["pieces"] if "pair" in stored else [stored] for stored in sets)
        return [], [[piece["cells"] for piece in own] for own in pieces]

    @override
    def create_illustrations(self, coordinates: Coordinates, claim: int) -> list[Illustration]:
        return [
            illustrate_morse_sets(self.build_cells(coordinates), self.result.verdict.claims[claim])
        ]


def illustrate_morse_sets(cells: Cells | None, claim: Json) -> Illustration:
    """Return the figure of the Morse sets `cells` and the graph of `claim`."""
    if cells is None or not cells.count:
        empty = partial(draw_message, text="There is no Morse set.")
        return Illustration(_TITLE, "No cycle of cells is left.", [empty], 1)
    betti = {a: claim["sets"][a]["betti"] for a in find_nonempty_sets(claim)}
    graph = MorseGraph(cells.count, claim["edges"], betti)
    view = cells.coordinates.fit_view(cells.centres, 1.5 * cells.cell_radius)
    panels: list[Panel] = [
        partial(draw_morse_sets, cells=cells, view=view.select_plane(plane), graph=graph)
        for plane in cells.coordinates.planes[:2]
    ]
    panels.append(partial(draw_morse_graph, graph=graph))
    box = "box B, which is larger than the domain," if "box" in claim else "domain"
    caption = (
        f"The sets lie within these {format_count(len(cells), 'cell')}; a dot marks one too small "
        f"to see. A full orbit in the {box} can run from one set to another only along a path "
        "of arrows. The numbers beside a node are the Betti numbers of its index."
    )
    return Illustration(_TITLE, caption + cells.coordinates.projection_note, panels, len(panels))


class _MorseSet(NamedTuple):
    """The cells at the indices `positions` in the cell list of `stage`."""

    stage: int
    positions: Ints


class MorseGridReport(ProofReport):
    @override
    def describe_method(self) -> Rows:
        stages, n = self.proof["stages"], len(self.proof["sides"])
        blocks = sum(len(stage["blocks"]) for stage in stages) // (1 + n * (n + 2))
        cells = sum(len(stage["groups"]) for stage in stages)
        levels = format_count(len({stage["level"] for stage in stages}), "size")
        enclosure = (
            f"direct, on {format_count(blocks, 'block')} in {format_count(len(stages), 'stage')}"
        )
        return [("Cells", f"{cells:,} nested boxes, of {levels}"), ("Enclosure", enclosure)]

    @cached_property
    def _stage_cells(self) -> list[Ints]:
        """The cells of each stage, one per column."""
        grid = cache(lambda level: Grid(self.proof, self.result.system.get_periods(), level))
        stages = self.proof["stages"]
        stage_cells: list[Ints] = []
        for stage in stages:
            if stage["parent"] is None:
                level, cells = 0, grid(0).list_cells()
            else:
                number, positions = self._get_group(*stage["parent"])
                level, cells = stages[number]["level"], stage_cells[number][:, positions].tolist()
            for finer in range(level + 1, stage["level"] + 1):
                cells = grid(finer).subdivide_cells(cells)
            stage_cells.append(np.array(cells, dtype=np.int64))
        return stage_cells

    def _get_group(self, stage: int, group: int) -> _MorseSet:
        return _MorseSet(stage, np.flatnonzero(self._groups[stage] == group))

    @cached_property
    def _groups(self) -> list[Ints]:
        return [np.array(stage["groups"]) for stage in self.proof["stages"]]

    @override
    def build_cells(self, coordinates: Coordinates) -> Cells | None:
        sets = [self._get_group(*stored["group"]) for stored in self.proof["sets"]]
        if not sets:
            return None
        sizes = [len(morse_set.positions) for morse_set in sets]
        levels = np.repeat(
            [self.proof["stages"][morse_set.stage]["level"] for morse_set in sets], sizes
        )
        corner, sides = to_floats(self.proof["corner"]), to_floats(self.proof["sides"])
        cell_sides = sides / 2.0 ** levels[:, None]
        indices = np.hstack(
            [self._stage_cells[morse_set.stage][:, morse_set.positions] for morse_set in sets]
        ).T
        lows = corner + indices * cell_sides
        unit_box = np.array(list(product((-0.5, 0.5), repeat=len(sides))))

        def compute_outlines(rows: Ints, plane: Plane) -> list[Floats]:
            get_outline = cache(lambda level: project_outline(unit_box * sides / 2.0**level, plane))
            return [get_outline(level) for level in levels[rows].tolist()]

        def compute_images(rows: Ints) -> tuple[Ints, Floats, Floats]:
            ends = np.vstack([self._compute_interval_images(morse_set) for morse_set in sets])[rows]
            horizontal = np.hstack([lows[rows], lows[rows] + cell_sides[rows]])
            return rows, horizontal, corner + ends * cell_sides[rows]

        return Cells(
            coordinates=coordinates,
            centres=np.asfortranarray(lows + cell_sides / 2),
            parts=np.repeat(np.arange(len(sets)), sizes),
            count=len(sets),
            corners=unit_box * sides / 2.0 ** levels.min(),
            max_shapes=_MAX_SHAPES,
            shapes=compute_outlines,
            images=compute_images,
        )

    def _compute_interval_images(self, morse_set: _MorseSet) -> Floats:
        """Return the endpoints of the 1D image of each cell of a Morse set, in grid coordinates."""
        cells = self._stage_cells[morse_set.stage].tolist()
        blocks = read_blocks(cells, self.proof["stages"][morse_set.stage]["blocks"])
        [firsts], [lasts] = compute_block_images(cells, blocks)
        ends = [
            (max(firsts[t], -_MAX_CELL_INDEX), min(lasts[t], _MAX_CELL_INDEX))
            for t in morse_set.positions
        ]
        return np.array([(first, last + 1) for first, last in ends], dtype=np.float64)

    @override
    def create_illustrations(self, coordinates: Coordinates, claim: int) -> list[Illustration]:
        return [
            illustrate_morse_sets(self.build_cells(coordinates), self.result.verdict.claims[claim])
        ]
