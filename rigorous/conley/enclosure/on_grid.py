"""The enclosure on a cubical grid: the image of each cell is a box of cells."""

import numpy as np

from rigorous.conley.enclosure.base import Enclosure, GridRecord
from rigorous.conley.enclosure.box_forms import (
    BoxForms,
    argsort_z_order,
    fit_box_forms,
    fit_single_cells,
)
from rigorous.conley.geometry.grid import CellCoordinates, Grid, enumerate_box_cells
from rigorous.core.ragged import (
    Ints,
    RaggedArray,
    exclude_values,
    find_indices,
    merge_unique,
    to_int_array,
)
from rigorous.numerics.formula.balls import UndefinedError
from rigorous.numerics.systems.base import KnownMap

MAX_IMAGE_CELLS = 50_000


def explain_undefined(system: KnownMap, grid: Grid, cell: Ints) -> str:
    """Return why `system` cannot be enclosed on the cell of `grid` with coordinates `cell`."""
    sides = zip(grid.corner, grid.sides, cell.tolist(), strict=True)
    box = tuple((low + i * side, low + (i + 1) * side) for low, side, i in sides)
    reason = "its image is too large, or it is too near a singularity"
    try:
        system.enclose_image(box)
    except UndefinedError as error:
        reason = str(error)
    return (
        f"the map cannot be enclosed on {grid.describe_cell(int(grid.pack_coordinates(cell)))}: "
        f"{reason}"
    )


class GridEnclosure(Enclosure):
    """An enclosure of `system` for an index pair. Cells on the frame's boundary have no image.

    The cells of `seed` share blocks with an error of at most `tolerance`, and each other cell is
    its own block. `evaluated_cells` lists the cells evaluated so far, in the order of their blocks
    in `forms`.
    """

    space: Grid
    rules = ("intersection", "union")

    def __init__(self, system: KnownMap, grid: Grid, seed: Ints, tolerance: float) -> None:
        super().__init__(grid)
        self.system, self.tolerance = system, tolerance
        self.evaluated_cells = to_int_array(())
        self.forms: list[BoxForms] = []
        self._images = RaggedArray.from_rows([])
        self._order = to_int_array(())
        seed = seed[argsort_z_order(self._to_columns(seed))]
        self._add_images(
            seed,
            fit_box_forms(system, grid, self._to_columns(seed), np.zeros_like(seed), tolerance),
        )

    def compute_base_images(self, cells: Ints) -> RaggedArray:
        grid = self.space
        new = exclude_values(merge_unique(cells), self.evaluated_cells[self._order])
        if len(new):
            # Each call has a fixed overhead, so prefetch the collar.
            new = exclude_values(
                merge_unique(new, grid.get_collar(new)), self.evaluated_cells[self._order]
            )
            self._add_images(
                new, fit_single_cells(self.system, grid, self._to_columns(new), self.tolerance)
            )
        return self._images.take_rows(
            self._order[find_indices(self.evaluated_cells[self._order], cells)]
        )

    def _to_columns(self, cells: Ints) -> CellCoordinates:
        return np.ascontiguousarray(self.space.get_coordinates(cells).T)

    def _add_images(self, cells: Ints, forms: BoxForms) -> None:
        grid, columns = self.space, self._to_columns(cells)
        with np.errstate(invalid="ignore"):
            first, last = forms.compute_image_boxes(columns)
        extents = last - first + 1
        missing = forms.get_undefined_mask() | grid.touches_boundary(columns)
        missing |= extents.prod(axis=0, dtype=np.float64) > MAX_IMAGE_CELLS
        missing |= np.maximum(-first, last).max(axis=0) > grid.coordinate_limit
        extents[:, missing] = 0
        sources, targets = enumerate_box_cells(first, extents)
        if grid.period_vectors:
            images = RaggedArray.from_pairs(len(cells), sources, grid.pack_coordinates(targets.T))
        else:
            images = RaggedArray.from_sizes(extents.prod(axis=0), grid.pack_coordinates(targets.T))
        self.forms.append(forms)
        self.evaluated_cells = np.concatenate([self.evaluated_cells, cells])
        self._order = np.argsort(self.evaluated_cells)
        self._images = RaggedArray.concatenate_rows([self._images, images])

    def explain_missing_image(self, cell: int) -> str:
        column = self.space.get_coordinates(to_int_array([cell])).T
        if self.space.touches_boundary(column)[0]:
            return f"{self.space.describe_cell(cell)} lies too far beyond the domain"
        return explain_undefined(self.system, self.space, column[:, 0])

    def build_record(self, cells: Ints) -> GridRecord:
        """Return the record for `cells`, with every block that contains one of them.

        Blocks are stored complete, because the checker may fail to confirm a bound on a subset.
        """
        forms = BoxForms.concatenate_blocks(self.forms)
        starts = np.cumsum(forms.counts) - forms.counts
        used = np.logical_or.reduceat(find_indices(cells, self.evaluated_cells) >= 0, starts)
        return GridRecord(
            self.evaluated_cells[np.repeat(used, forms.counts)], forms[used].to_rows()
        )
