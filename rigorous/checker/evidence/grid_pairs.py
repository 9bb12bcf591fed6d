"""Section 6, **morse-pair**: an index pair on a grid, and the Morse set whose index it gives."""

from functools import cache
from itertools import chain
from math import prod
from typing import Any

from ..cells.grid import Columns, Grid
from ..cells.grid_blocks import Batch, GridBlockChecker, ImageBoxes, split_into_batches
from ..cells.grid_groups import EDGES_PER_STEP, compute_box_offsets
from ..cells.pairs import IndexPair
from ..cells.rows import RADIX, check_coordinates
from ..kernel.limits import Rejected, charge_steps, map_tasks, require

MAX_IMAGE_BOX = 100_000


class GridCells:
    """A set of cells of one grid."""

    def __init__(self, grid: Grid, cells: Columns) -> None:
        self.grid = grid
        self.level = grid.level
        self.cells = cells
        self._coarsened: dict[int, set[tuple[int, ...]]] = {}

    def coarsen_to(self, level: int) -> set[tuple[int, ...]]:
        """Return the cells of `level`, which must not be finer, that contain these cells."""
        if level not in self._coarsened:
            charge_steps(len(self.cells) * len(self.cells[0]))
            halvings = self.level - level
            columns = ([u >> halvings for u in column] for column in self.cells)
            self._coarsened[level] = set(zip(*columns, strict=True))
        return self._coarsened[level]


def check_pair(value: Any, checker: GridBlockChecker) -> tuple[IndexPair, GridCells]:
    """Check section 5 for the enclosure F that the blocks define. Return the pair and S."""
    grid = checker.grid
    pair = IndexPair(value["pair"], grid)
    listed = grid.read_cell_set(value["cells"], "the list of cells")
    require(pair.piece_by_cell.keys() <= set(listed), "block-missing", "a cell of N is not listed")
    tasks = split_into_batches(value["blocks"], grid.n, len(listed))
    columns = grid.to_columns(listed)
    # The argument needs the map on a neighborhood of N, and it is known only on the frame.
    require(grid.is_inside_frame(columns), "morse-pair", "a cell meets the frame's boundary")

    def compute_batch_images(batch: Batch) -> list[tuple[int, tuple[int, ...]]]:
        return _pack_image_boxes(checker.compute_images(columns, value["blocks"], batch))

    steps = 4 * len(listed) + 8 * len(value["blocks"])
    boxes = chain.from_iterable(map_tasks(compute_batch_images, tasks, steps))
    box_of = dict(zip(listed, boxes, strict=True))
    strides = [RADIX**power for power in reversed(range(grid.n))]
    offsets_of = cache(lambda shape: compute_box_offsets(shape, strides))

    def compute_image(cell: int) -> list[int]:
        start, shape = box_of[cell]
        targets = [start + offset for offset in offsets_of(shape)]
        charge_steps(2 + len(targets) // EDGES_PER_STEP)
        if grid.periodic_axes:
            charge_steps(3 * len(targets))
            return list(map(grid.canonicalize_cell, targets))
        return targets

    # The offsets of each shape are cached once. They are charged here, whichever process builds
    # them.
    charge_steps(sum(map(prod, {shape for _, shape in box_of.values()})))
    pair.check_conditions(compute_image)
    return pair, GridCells(grid, grid.to_columns(list(chain(*pair.pieces))))


def _pack_image_boxes(images: ImageBoxes) -> list[tuple[int, tuple[int, ...]]]:
    """Return each image as its packed first cell (section 3) and its side lengths."""
    starts = [0] * len(images.firsts[0])
    lengths = []
    for firsts, lasts in zip(images.firsts, images.lasts, strict=True):
        check_coordinates(min(firsts), max(lasts))
        starts = [start * RADIX + u for start, u in zip(starts, firsts, strict=True)]
        lengths.append([v - u + 1 for u, v in zip(firsts, lasts, strict=True)])
    shapes = list(zip(*lengths, strict=True))
    if max(map(prod, shapes)) > MAX_IMAGE_BOX:
        raise Rejected("limit", f"an image has more than {MAX_IMAGE_BOX:,} cells")
    return list(zip(starts, shapes, strict=True))


def check_isolates_set(interior: GridCells, a: int, sets: list[GridCells]) -> None:
    """Check that S contains set a, and no cell of S contains or lies in a cell of another set."""
    level = interior.level
    require(level <= sets[a].level, "morse-pair", "the pair is on a finer grid than its set")
    require(
        sets[a].coarsen_to(level) <= interior.coarsen_to(level),
        "morse-pair",
        "S does not contain the set",
    )
    for b, other in enumerate(sets):
        common = min(level, other.level)
        ours, theirs = interior.coarsen_to(common), other.coarsen_to(common)
        charge_steps(2 + min(len(ours), len(theirs)) // EDGES_PER_STEP)
        require(b == a or ours.isdisjoint(theirs), "morse-pair", f"S overlaps set {b}")
