"""The Conley index of a Morse set, on the coarsest grid that separates it from the others."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rigorous.conley.enclosure.on_grid import GridEnclosure
from rigorous.conley.geometry.grid import Grid
from rigorous.conley.index.conley_index import (
    AcyclicityError,
    compute_index_by_rules,
)
from rigorous.conley.index.index_pair import grow_index_pair
from rigorous.conley.index.morse_decomposition import MorseSetIndex, Region
from rigorous.core.errors import NotProved
from rigorous.core.ragged import Ints, find_indices, merge_unique
from rigorous.goals.morse.refinement import Layer
from rigorous.numerics.systems.base import KnownMap
from rigorous.runtime.budget import Budget, capture_failure
from rigorous.search.method import Method

_SMALL_SET_CELLS = 300
"""A set with at most this many cells is isolated on its own grid."""
_TOLERANCE_FACTOR = 0.7
"""An index pair uses tighter enclosures than those that found its cells, to limit its growth."""


@dataclass(frozen=True, eq=False)
class RecurrentCells:
    """The sorted recurrent cells of a coarse grid, and the component label of each."""

    grid: Grid
    cells: Ints
    labels: Ints
    tolerance: float

    @staticmethod
    def from_layer(layer: Layer) -> RecurrentCells:
        """Extract the recurrent cells of `layer`."""
        recurrent = layer.labels >= 0
        keys = layer.grid.pack_coordinates(layer.cells.compress(recurrent, axis=1).T)
        order = np.argsort(keys)
        return RecurrentCells(
            layer.grid, keys[order], layer.labels[recurrent][order], layer.tolerance
        )


def find_ancestors(region: Region, grid: Grid) -> Ints:
    """Return the cells of `grid` that contain those of `region`, whose grid is at least as fine."""
    return merge_unique(grid.pack_coordinates(region.cells.T >> (region.grid.level - grid.level)))


def overlaps_regions(grid: Grid, cells: Ints, regions: list[Region]) -> bool:
    """Return whether one of `cells` of `grid` contains or lies in a cell of one of `regions`."""
    own_cells = Region(grid, grid.get_coordinates(cells).T)
    lower, upper = own_cells.bounds
    for region in regions:
        common = min(grid, region.grid, key=lambda each: each.level)
        own_shift, other_shift = grid.level - common.level, region.grid.level - common.level
        is_below = upper >> own_shift < region.bounds[0] >> other_shift
        is_above = lower >> own_shift > region.bounds[1] >> other_shift
        if (is_below | is_above).any():
            continue
        if (
            find_indices(find_ancestors(own_cells, common), find_ancestors(region, common)) >= 0
        ).any():
            return True
    return False


@dataclass(frozen=True, eq=False)
class IndexPairFinder:
    system: KnownMap
    method: Method
    budget: Budget

    def find_index(
        self, region: Region, others: list[Region], history: list[RecurrentCells]
    ) -> MorseSetIndex | None:
        """Return the index of a pair that contains `region` and avoids `others`, or None.

        The coarser grids in `history` are tried before the grid of `region`.
        """
        for grid, seed, tolerance in self._generate_seeds(region, others, history):
            set_index = capture_failure(self._compute_index, grid, seed, tolerance, others)
            if isinstance(set_index, NotProved):
                continue
            if grid is region.grid or grid.is_inside_box(
                set_index.index.pair.interior, self.system.domain
            ):
                return set_index
        return None

    def _generate_seeds(
        self, region: Region, others: list[Region], history: list[RecurrentCells]
    ) -> Iterator[tuple[Grid, Ints, float]]:
        """Yield the grid, seed cells and tolerance for each attempt at a pair, coarsest first."""
        for coarse in history if len(region) > _SMALL_SET_CELLS else ():
            if coarse.grid.level >= region.grid.level:
                continue
            own_cells = find_ancestors(region, coarse.grid)
            indices = find_indices(coarse.cells, own_cells)
            known_indices = indices[indices >= 0]
            seed_labels = coarse.labels[known_indices]
            is_seed = np.isin(coarse.labels, seed_labels)
            seed = merge_unique(own_cells, coarse.cells[is_seed])
            is_disjoint = not overlaps_regions(coarse.grid, seed, others)
            if is_disjoint and coarse.grid.is_inside_box(seed, self.system.domain):
                yield coarse.grid, seed, coarse.tolerance
        yield region.grid, region.keys, region.tolerance

    def _compute_index(
        self, grid: Grid, seed: Ints, tolerance: float, others: list[Region]
    ) -> MorseSetIndex:
        enclosure = GridEnclosure(self.system, grid, seed, _TOLERANCE_FACTOR * tolerance)
        pair = grow_index_pair(enclosure, seed, self.budget, len(seed) // 2 + 100)
        if overlaps_regions(grid, pair.interior, others):
            raise NotProved("the isolating neighborhood intersects another Morse set")
        rules = (self.method.rule,) if self.method.rule else enclosure.rules
        index = compute_index_by_rules(enclosure, pair, rules, self.budget)
        if isinstance(index, AcyclicityError):
            raise NotProved("an image spans the full period of a periodic variable")
        return MorseSetIndex(grid, index, enclosure.build_record(pair.cells))
