"""Subdivide regions and compute the recurrent components of the finer cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rigorous.conley.enclosure.box_forms import BoxForms, fit_box_forms
from rigorous.conley.enclosure.on_grid import explain_undefined
from rigorous.conley.geometry.grid import CellCoordinates, Grid
from rigorous.conley.index.box_graph import build_box_graph
from rigorous.conley.index.clusters import merge_clusters
from rigorous.conley.index.graphs import find_recurrent_components, group_by_label
from rigorous.conley.index.morse_decomposition import (
    InvariantPartStage,
    RecurrentComponentStage,
    Region,
)
from rigorous.conley.index.morse_order import group_by_invariant_part
from rigorous.core.errors import NotProved
from rigorous.core.ragged import Floats, Ints, RaggedArray, split_range
from rigorous.numerics.systems.base import KnownMap
from rigorous.runtime.budget import Budget
from rigorous.runtime.progress import report_progress

_BYTES_PER_CELL = (200, 300, 700, 2000)
_CELLS_PER_CHUNK = 1 << 16
MIN_TOLERANCE, _MAX_TOLERANCE = 0.15, 1.0
"""The range of the enclosure error allowed for a block, in cell widths."""
_INITIAL_TOLERANCE = 0.5
_TARGET_CELLS_PER_BLOCK = 25
"""At this block size, the checker's costs for cells and for blocks are about equal."""


@dataclass(frozen=True, eq=False)
class Layer:
    """The subdivided cells of several regions of one level, batched for speed.

    `region_indices` is nondecreasing and gives each cell's region. No edge joins two regions.
    """

    grid: Grid
    cells: CellCoordinates
    region_indices: Ints
    blocks: Floats
    graph: RaggedArray
    tolerance: float

    @cached_property
    def labels(self) -> Ints:
        """The recurrent component of each cell, or -1."""
        return find_recurrent_components(self.graph)

    @cached_property
    def groups(self) -> Ints:
        return group_by_invariant_part(self.graph)

    def select_next_tolerance(self) -> float:
        """Return the next level's tolerance: the least that keeps the block count moderate.

        The error of a block is quadratic in its width, and halves with each level.
        """
        excess = _TARGET_CELLS_PER_BLOCK * len(self.blocks) / len(self.region_indices)
        tolerance = self.tolerance / 2 * excess ** (2 / len(self.cells))
        return float(np.clip(tolerance, MIN_TOLERANCE, _MAX_TOLERANCE))

    def build_invariant_stages(self) -> list[InvariantPartStage]:
        """Return for each region the stage that retains the invariant part of its cells."""
        cell_ends = np.cumsum(np.bincount(self.region_indices))
        block_ends = np.searchsorted(np.cumsum(self.blocks[:, 0]), cell_ends) + 1
        stages = []
        for cells, groups, blocks in zip(
            np.split(self.cells, cell_ends[:-1], axis=1),
            np.split(self.groups, cell_ends[:-1]),
            np.split(self.blocks, block_ends[:-1]),
            strict=True,
        ):
            kept = Region(self.grid, cells.compress(groups == 0, axis=1), self.tolerance)
            stages.append(
                InvariantPartStage(self.grid, blocks, [kept] if len(kept) else [], groups)
            )
        return stages

    def build_recurrent_stage(self) -> RecurrentComponentStage:
        """Return the stage that retains each recurrent component of a single-region layer."""
        labels, clusters = merge_clusters(self.grid, self.cells, self.graph, self.labels)
        members = group_by_label(labels)
        regions = []
        for k, is_cluster in enumerate(clusters.tolist()):
            cells = self.cells.take(members[k], axis=1)
            regions.append(Region(self.grid, cells, self.tolerance, is_cluster))
        return RecurrentComponentStage(self.grid, self.blocks, regions, self.graph, labels)


def build_first_layer(
    system: KnownMap, grid: Grid, cells: CellCoordinates, budget: Budget
) -> Layer:
    """Return the layer of `cells` of `grid` under `system`, as one region, within `budget`."""
    return _build_layer(system, grid, cells, np.zeros_like(cells[0]), _INITIAL_TOLERANCE, budget)


def subdivide_regions(
    system: KnownMap, regions: list[Region], tolerance: float, budget: Budget
) -> Layer:
    """Return the layer of the children of the cells of `regions`, which share one grid.

    Args:
        system: The map.
        regions: The regions to subdivide.
        tolerance: The enclosure error allowed for a block, in cell widths.
        budget: The time and memory limits.

    Raises:
        NotProved: If the map is undefined on a cell, or a limit is exceeded.
    """
    grid, n = regions[0].grid, system.dimension
    cell_count = sum(map(len, regions)) * 2**n
    budget.check_allocation(
        _BYTES_PER_CELL[n - 1] * cell_count, f"a cover of about {cell_count:,} cells"
    )
    cells, kept = grid.subdivide_cells(np.hstack([region.cells for region in regions]))
    region_indices = np.repeat(np.arange(len(regions)), [len(region) * 2**n for region in regions])
    return _build_layer(system, grid.finer, cells, region_indices[kept], tolerance, budget)


def _build_layer(
    system: KnownMap,
    grid: Grid,
    cells: CellCoordinates,
    region_indices: Ints,
    tolerance: float,
    budget: Budget,
) -> Layer:
    cell_count = len(region_indices)
    first, last = np.empty_like(cells), np.empty_like(cells)
    chunk_forms: list[BoxForms] = []
    for chunk in split_range(cell_count, _CELLS_PER_CHUNK):
        report_progress(f"enclosing the images of {cell_count:,} cells", chunk.start, cell_count)
        forms = fit_box_forms(system, grid, cells[:, chunk], region_indices[chunk], tolerance)
        if (undefined := forms.get_undefined_mask()).any():
            raise NotProved(explain_undefined(system, grid, cells[:, chunk][:, undefined.argmax()]))
        first[:, chunk], last[:, chunk] = forms.compute_image_boxes(cells[:, chunk])
        chunk_forms.append(forms)
    graph = build_box_graph(grid, cells, first, last, budget)
    if region_indices[-1] > 0:
        graph = graph.filter_values(
            region_indices[graph.values] == np.repeat(region_indices, graph.sizes)
        )
    return Layer(
        grid,
        cells,
        region_indices,
        BoxForms.concatenate_blocks(chunk_forms).to_rows(),
        graph,
        tolerance,
    )
