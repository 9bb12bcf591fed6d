"""The initial grid of a Morse graph, and its frame: the domain with a margin.

The margin allows a set on the boundary of the domain to be isolated. It is omitted at each face
beyond which the map may be undefined.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rigorous.conley.enclosure.on_grid import explain_undefined
from rigorous.conley.geometry.grid import CellCoordinates, Grid
from rigorous.core.boxes import round_significant
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box, Point
from rigorous.core.ragged import Ints, split_range
from rigorous.numerics.systems.base import KnownMap
from rigorous.runtime.budget import Budget
from rigorous.search.method import Method

_CELLS_PER_SIDE = (32, 16, 8, 4)
"""The cell count per side of the domain at level 0, by dimension."""
_DEFAULT_LEVELS = (9, 6, 5, 3)
"""By dimension; equivalent to uniform grids of 2^14, 2^20, 2^24 and 2^20 cells."""
_RELATIVE_MARGINS = (1 / 50, 1 / 2000)
"""The margins to try, relative to the side of the domain."""
_MAX_INITIAL_CELLS = 300_000
_BYTES_PER_INITIAL_CELL = 300


@dataclass(frozen=True, eq=False)
class InitialGrid:
    """The grid of level 0, the first `grid` with the map defined on all `cells`, and the target."""

    coarsest: Grid
    grid: Grid
    cells: CellCoordinates
    target_level: int


def build_initial_grid(system: KnownMap, method: Method, budget: Budget) -> InitialGrid:
    """Return the initial grid for `system`, with the options of `method` and within `budget`.

    Raises:
        NotProved: If the map cannot be enclosed on the whole domain.
    """
    corner, sides, target_level = _select_coarsest_grid(system, method)

    def cover_frame(frame: Box, level: int) -> tuple[Grid, CellCoordinates]:
        grid = Grid(corner, sides, system.periods, frame)
        cell_count = float(np.prod(grid.index_bounds[1] - grid.index_bounds[0] + 1.0)) * 2 ** (
            level * len(sides)
        )
        budget.check_allocation(_BYTES_PER_INITIAL_CELL * cell_count, "covering the domain")
        cells = grid.list_cells()
        while grid.level < level:
            cells, grid = grid.subdivide_cells(cells)[0], grid.finer
        return grid, cells

    # Interval evaluation overestimates, so a singularity on a coarse cell may vanish on finer ones.
    grid, cells = cover_frame(system.domain, 0)
    while (cell := _find_undefined_cell(system, grid, cells)) is not None:
        if cells.shape[1] * 2 ** len(sides) > _MAX_INITIAL_CELLS:
            reason = explain_undefined(system, grid, cell)
            raise NotProved(f"{reason}; a Morse graph needs the map on the whole domain")
        grid, cells = cover_frame(system.domain, grid.level + 1)

    def is_defined_on(frame: Box) -> bool:
        return _find_undefined_cell(system, *cover_frame(frame, grid.level)) is None

    frame = _find_widest_frame(system, is_defined_on)
    coarsest = Grid(corner, sides, system.periods, frame)
    return InitialGrid(coarsest, *cover_frame(frame, grid.level), max(target_level, grid.level))


def _select_coarsest_grid(system: KnownMap, method: Method) -> tuple[Point, Point, int]:
    """Return the corner and cell sides of the grid of level 0, and the target level."""
    n = system.dimension
    lengths = [high - low for low, high in system.domain]
    shape = method.aspect or ((Fraction(1),) * n if method.spacing else tuple(lengths))
    # A period must be an integer multiple of the cell side. More cells reduce the adjustment.
    cells_per_side = max(_CELLS_PER_SIDE[n - 1], 8) if system.periodic else _CELLS_PER_SIDE[n - 1]
    spacing = float(math.prod(lengths) / math.prod(shape)) ** (1 / n) / cells_per_side
    if method.spacing:
        target_level = max(0, round(math.log2(spacing / method.spacing)))
        sides = [method.spacing * 2**target_level * size for size in shape]
    else:
        target_level = _DEFAULT_LEVELS[n - 1] - (cells_per_side > _CELLS_PER_SIDE[n - 1])
        sides = [round_significant(spacing, 5) * size for size in shape]
    corner = []
    for m, period in enumerate(system.periods):
        if period:
            sides[m] = period / max(4, round(period / sides[m]))
        low = system.domain[m][0]
        if method.offset:
            # The offset is the centre of a cell, at the level of the spacing if there is one.
            face = method.offset[m] - sides[m] / 2 ** (target_level + 1 if method.spacing else 1)
            corner.append(low - (low - face) % sides[m])
        else:
            # At every level, the domain's boundary and center are then a third of a cell from a
            # grid line.
            corner.append(low - sides[m] / 3)
    return tuple(corner), tuple(sides), target_level


def _find_undefined_cell(system: KnownMap, grid: Grid, cells: CellCoordinates) -> Ints | None:
    for chunk in split_range(cells.shape[1], 1 << 16):
        chunk_cells = cells[:, chunk]
        images = system.enclose_boxes(
            grid.clip_to_frame(grid.to_space(chunk_cells, chunk_cells + 1))
        )
        failed = np.flatnonzero(np.isnan(images.low[0]))
        if len(failed):
            return chunk_cells[:, failed[0]]
    return None


def _find_widest_frame(system: KnownMap, is_defined_on: Callable[[Box], bool]) -> Box:
    faces = [(m, end) for m, period in enumerate(system.periods) if not period for end in (0, 1)]

    def extend_faces(
        box: Box, selected_faces: list[tuple[int, int]], relative_margin: float
    ) -> Box:
        sides = [list(side) for side in box]
        for m, end in selected_faces:
            low, high = system.domain[m]
            margin = round_significant(float(high - low) * relative_margin, 1)
            sides[m][end] += margin if end else -margin
        return tuple((low, high) for low, high in sides)

    frame = extend_faces(system.domain, faces, _RELATIVE_MARGINS[0])
    if is_defined_on(frame):
        return frame
    frame = system.domain
    for face in faces:
        wider = (
            extend_faces(frame, [face], relative_margin) for relative_margin in _RELATIVE_MARGINS
        )
        frame = next(filter(is_defined_on, wider), frame)
    return frame
