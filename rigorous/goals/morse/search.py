"""Adaptive refinement of a Morse decomposition, with elimination of spurious Morse sets.

The invariant set is refined to the target spacing and split into its recurrent components. Many of
these are spurious: cycles of cells that contain no orbit. Each component without a nontrivial
Conley index is therefore refined separately, until it is empty or the cell budget is exhausted.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import groupby

import numpy as np

from rigorous.conley.index.morse_decomposition import Region
from rigorous.goals.morse.frame import InitialGrid
from rigorous.goals.morse.indices import IndexPairFinder, RecurrentCells, overlaps_regions
from rigorous.goals.morse.refinement import (
    MIN_TOLERANCE,
    Layer,
    build_first_layer,
    subdivide_regions,
)
from rigorous.numerics.systems.base import KnownMap
from rigorous.runtime.budget import Budget
from rigorous.runtime.progress import logger, report_progress
from rigorous.search.method import Method

_DEFAULT_MAX_CELLS = 500_000
_LARGE_STEP_CELLS = 200_000
_EARLY_SPLIT, _LATE_SPLIT = (0.6, 10_000), (0.125, 100_000)
"""Pairs (ratio, count). Connecting orbits are not refined further if the recurrent cells are
less than ratio of the invariant part, and subdividing that would give more than count cells.
"""
_SMALL_SET_CELLS = 1_000
"""Sets with at most this many cells are refined in a batch before any index is computed."""
_SHRINK_RATIOS = (4, 0.7, 0.5, 0)
"""After each subdivision, a small set is subdivided again if its size ratio is at most this."""
_SHRINK_OFFSET = 8
"""The number of cells by which a set may exceed that ratio."""
_LEVELS_PER_RETRY = 2
"""The levels by which a possibly spurious set is refined before its index is recomputed."""
_MAX_EXTRA_LEVELS = 12
_MIN_EXTRA_CELL_BUDGET = 1_000_000
_MAX_RELATIVE_OVERHANG = Fraction(1, 500)
"""A small boundary set is refined until it exceeds the domain by at most this fraction of a side.
"""


class MorseSearch:
    """Builds the refinement tree, and calls `on_large_step` before each large subdivision."""

    def __init__(
        self,
        system: KnownMap,
        method: Method,
        budget: Budget,
        initial: InitialGrid,
        on_large_step: Callable[[], None] = lambda: None,
    ) -> None:
        self.system, self.budget, self.initial, self.on_large_step = (
            system,
            budget,
            initial,
            on_large_step,
        )
        self.method = method
        self.pair_finder = IndexPairFinder(system, method, budget)
        self.target_level: float = (
            np.inf if method.max_cells and not method.spacing else initial.target_level
        )
        self.max_cells = np.inf if method.spacing else method.max_cells or _DEFAULT_MAX_CELLS
        self.extra_cell_budget = 0
        """The remaining cell budget for extra refinement beyond the target level."""
        self.split_criterion = _EARLY_SPLIT
        self.split_early: list[Region] = []
        """The regions split before the target level, whose connecting orbits remain coarse."""
        self.history: list[RecurrentCells] = []
        self.root = Region(initial.grid, initial.cells)

    def build_tree(self) -> Region:
        """Return the root of the refinement tree, whose leaves are the Morse sets."""
        initial_layer = build_first_layer(
            self.system, self.initial.grid, self.initial.cells, self.budget
        )
        regions = self._refine_to_target(initial_layer)
        if any(map(_has_coarse_order, self.split_early)) and self.split_criterion == _EARLY_SPLIT:
            logger.info("a Morse set has split further: refining its connecting orbits too")
            self.split_criterion, self.history = _LATE_SPLIT, []
            regions = self._refine_to_target(initial_layer)
        self._resolve_indices(regions)
        return self.root

    def _refine_to_target(self, initial_layer: Layer) -> list[Region]:
        """Return the Morse sets at the target level, or the finest that `max_cells` allows."""
        pending, ready = self._refine_and_split(self.root, initial_layer, self.target_level), []
        while pending:
            unfinished = [region for region in pending if region.grid.level < self.target_level]
            ready += [region for region in pending if region.grid.level >= self.target_level]
            pending = []
            for region in self._drop_empty(unfinished):
                if self._can_subdivide(region):
                    pending += self._refine_region(region, self.target_level)
                else:
                    ready.append(region)
        return self._drop_empty(ready)

    def _resolve_indices(self, regions: list[Region]) -> None:
        """Compute the indices of `regions`, refining any that overhang or may be spurious."""
        self.extra_cell_budget = max(_MIN_EXTRA_CELL_BUDGET, 4 * sum(map(len, regions)))
        max_level = max((region.grid.level for region in regions), default=0) + _MAX_EXTRA_LEVELS
        refined: list[Region] = []
        parent_sizes: dict[Region, int] = {}
        while regions:
            pending, all_sets = [], self.root.list_morse_sets()
            for done, region in enumerate(sorted(regions, key=len)):
                report_progress("finding indices", done, len(regions))
                can_refine = region.grid.level < max_level and self._can_subdivide(
                    region, is_extra=True
                )
                # A small set in the margin is refined too: it may obstruct an index pair.
                in_domain = bool(region.grid.intersects_box(region.cells, self.system.domain).any())
                can_refine &= in_domain or len(region) <= _SMALL_SET_CELLS
                level_count = self._count_levels_to_fit(region) if can_refine and in_domain else 0
                if not level_count:
                    self._find_index(region, all_sets)
                    # A cluster around one point has a constant cell count. One that grows may
                    # split.
                    growing = region.is_cluster and len(region) > 1.5 * parent_sizes.get(region, 0)
                    level_count = (
                        _LEVELS_PER_RETRY
                        if can_refine and (growing or not _has_nontrivial_index(region))
                        else 0
                    )
                if level_count:
                    refined.append(region)
                    parts = self._refine_region(
                        region, region.grid.level + level_count, is_extra=True
                    )
                    parent_sizes |= dict.fromkeys(parts, len(region))
                    pending += parts
            regions = self._drop_empty(pending)
        self._revert_uninformative(refined)

    def _can_subdivide(self, region: Region, is_extra: bool = False) -> bool:
        cell_count = len(region) * 2**self.system.dimension
        limit = (
            min(self.method.max_cells or np.inf, self.extra_cell_budget)
            if is_extra
            else self.max_cells
        )
        # Without a target level, reserve levels for eliminating spurious sets.
        reserved_levels = len(_SHRINK_RATIOS) if self.target_level == np.inf and not is_extra else 0
        return (
            cell_count <= limit
            and region.grid.can_subdivide(1 + reserved_levels)
            and not self._is_at_model_accuracy(region)
        )

    def _is_at_model_accuracy(self, region: Region) -> bool:
        """Return whether the cells of `region` are as small as the errors of a flow's models."""
        if not self.system.has_models or len(region) == 0:
            return False
        corner = region.cells[:, :1]
        image = self.system.enclose_boxes(region.grid.to_space(corner, corner))
        sides = np.array(region.grid.sides, dtype=np.float64)
        return bool(((image.high - image.low)[:, 0] > sides / 2).any())

    def _refine_region(
        self, region: Region, target_level: float, is_extra: bool = False
    ) -> list[Region]:
        tolerance = (
            MIN_TOLERANCE
            if len(region) <= _SMALL_SET_CELLS
            else max(MIN_TOLERANCE, region.tolerance / 2)
        )
        return self._refine_and_split(
            region, self._subdivide_regions([region], tolerance, is_extra), target_level, is_extra
        )

    def _subdivide_regions(self, regions: list[Region], tolerance: float, is_extra: bool) -> Layer:
        cell_count = sum(map(len, regions)) * 2**self.system.dimension
        if cell_count > _LARGE_STEP_CELLS:
            self.on_large_step()
        if is_extra:
            self.extra_cell_budget -= cell_count
        return subdivide_regions(self.system, regions, tolerance, self.budget)

    def _refine_and_split(
        self, region: Region, layer: Layer, target_level: float, is_extra: bool = False
    ) -> list[Region]:
        """Refine the invariant part of `region` toward `target_level`, then split it.

        `layer` holds the children of the region's cells. Returns the final recurrent components.
        """
        while layer.grid.level < target_level:
            (stage,) = layer.build_invariant_stages()
            if not stage.regions or not self._can_subdivide(stage.regions[0], is_extra):
                break
            kept = stage.regions[0]
            ratio, cell_threshold = self.split_criterion
            is_large = len(kept) * 2**self.system.dimension > cell_threshold
            if is_large and (layer.labels >= 0).sum() < ratio * len(kept):
                self.split_early.append(region)
                break
            logger.info("spacing %.3g: %d cells", layer.grid.spacing, len(kept))
            self.history.append(RecurrentCells.from_layer(layer))
            region.stage, region = stage, kept
            tolerance = layer.select_next_tolerance()
            del layer
            layer = self._subdivide_regions([region], tolerance, is_extra)
        region.stage = layer.build_recurrent_stage()
        return region.stage.regions

    def _drop_empty(self, regions: list[Region]) -> list[Region]:
        """Return the `regions` that survive a few subdivisions. The others keep their stages."""
        small = sorted(
            (r for r in regions if len(r) <= _SMALL_SET_CELLS), key=lambda r: r.grid.level
        )
        for _, same_level in groupby(small, key=lambda region: region.grid.level):
            self._try_eliminating(list(same_level))
        survivors = [region for region in regions if not region.stage or region.list_morse_sets()]
        for region in survivors:
            region.stage = None
        return survivors

    def _try_eliminating(self, regions: list[Region]) -> None:
        """Subdivide `regions` in one batch, and stop on each that does not shrink."""
        sizes = list(map(len, regions))
        for ratio in _SHRINK_RATIOS:
            if not regions or not regions[0].grid.can_subdivide():
                return
            stages = self._subdivide_regions(
                regions, MIN_TOLERANCE, is_extra=False
            ).build_invariant_stages()
            remaining = []
            for region, stage, size in zip(regions, stages, sizes, strict=True):
                region.stage = stage
                remaining += [
                    (kept, size)
                    for kept in stage.regions
                    if len(kept) <= ratio * size + _SHRINK_OFFSET
                ]
            regions, sizes = [kept for kept, _ in remaining], [size for _, size in remaining]

    def _find_index(self, region: Region, all_sets: list[Region]) -> None:
        others = [other for other in all_sets if other is not region]
        region.isolation = self.pair_finder.find_index(region, others, self.history)

    def _count_levels_to_fit(self, region: Region) -> int:
        """Return the subdivision count that brings a small set within the maximum overhang."""
        if len(region) > _SMALL_SET_CELLS:
            return 0
        overhang = Fraction(0)
        sides = zip(region.grid.get_bounding_box(region.keys), self.system.domain, strict=True)
        for m, ((lower, upper), (low, high)) in enumerate(sides):
            if not self.system.periods[m]:
                overhang = max(
                    overhang, (low - lower) / (high - low), (upper - high) / (high - low)
                )
        return (
            math.ceil(math.log2(overhang / _MAX_RELATIVE_OVERHANG))
            if overhang > _MAX_RELATIVE_OVERHANG
            else 0
        )

    def _revert_uninformative(self, refined: list[Region]) -> None:
        """Revert each of `refined` whose subsets have no more index information than it had."""
        for region in reversed(refined):
            parts = region.list_morse_sets()
            indexed = len(parts) == 1 and parts[0].isolation and not region.isolation
            gained = sum(map(_has_nontrivial_index, parts)) > _has_nontrivial_index(region)
            if parts and not indexed and not gained:
                region.stage = None
        # A reverted set may intersect an index pair that was computed while it was split.
        final = self.root.list_morse_sets()
        restored = [region for region in refined if region in final]
        for region in final:
            others = [other for other in restored if other is not region]
            if set_index := region.isolation:
                if overlaps_regions(set_index.grid, set_index.index.pair.interior, others):
                    self._find_index(region, final)
            elif region in restored and len(region) <= _SMALL_SET_CELLS:
                self._find_index(region, final)


def _has_coarse_order(region: Region) -> bool:
    """Return whether a subregion has several Morse sets, which would all inherit its edges."""
    counts = [len(part.list_morse_sets()) for part in region.stage.regions] if region.stage else []
    return max(counts, default=0) > 1 and sum(map(bool, counts)) > 1


def _has_nontrivial_index(region: Region) -> bool:
    """Return whether the Conley index of `region` proves its invariant set nonempty."""
    return region.isolation is not None and region.isolation.nontrivial
