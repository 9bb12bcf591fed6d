"""The direct enclosure: first-order Taylor forms on adaptively subdivided blocks of cells."""

from dataclasses import replace

import numpy as np

from rigorous.conley.enclosure.base import DirectRecord, Enclosure, EnclosureRecord
from rigorous.conley.enclosure.taylor import SCALE, TaylorExpansion
from rigorous.conley.enclosure.zonotopes import (
    Slabs,
    compute_facet_covectors,
    enumerate_image_cells,
)
from rigorous.conley.geometry.lattice import Lattice
from rigorous.core.ragged import (
    Ints,
    Mask,
    RaggedArray,
    exclude_values,
    find_indices,
    merge_unique,
    split_range,
    to_int_array,
)
from rigorous.numerics.integration.taylor_model import HasModels
from rigorous.numerics.systems.base import KnownMap
from rigorous.runtime.executor import SERIAL, Executor

_NO_FORM = -1
_SPLIT = -2
"""A block's outcome is a row index, `_NO_FORM`, or `_SPLIT - k` to continue at level k."""
_BLOCKS_PER_TASK = 2048
_MIN_PARALLEL_TASKS = 16


class DirectEnclosure(Enclosure):
    """An enclosure of `system` on `lattice`, from Taylor forms that `executor` computes.

    A block is split if its error exceeds `tolerance` cell widths. That depends only on the block,
    so F is independent of the order in which cells are evaluated.
    """

    space: Lattice

    def __init__(
        self,
        system: KnownMap,
        lattice: Lattice,
        tolerance: float = 0.02,
        executor: Executor = SERIAL,
    ) -> None:
        super().__init__(lattice)
        n = lattice.dimension
        self.expansion = TaylorExpansion(
            system, lattice.origin, lattice.basis, lattice.inverse, lattice.half_widths
        )
        self.tolerance, self.executor = tolerance, executor
        self.max_level = min(12 // n, 8)
        self.visited = [to_int_array(()) for _ in range(self.max_level + 1)]
        self.outcomes = [to_int_array(()) for _ in range(self.max_level + 1)]
        self.rows = np.zeros((0, 1 + 3 * n + n * n), dtype=np.int64)
        """Each accepted block's level, position, c, J and r."""
        self.reasons: dict[int, str] = {}
        self._slabs: Slabs | None = None

    def compute_base_images(self, cells: Ints) -> RaggedArray:
        forms = self._find_forms(cells)
        parts = split_range(len(cells), 1 << 15)
        return RaggedArray.concatenate_rows(
            [self._enumerate_images(cells[part], forms[part], None)[0] for part in parts]
        )

    def build_graph(self, cells: Ints) -> tuple[RaggedArray, Mask]:
        forms = self._find_forms(cells)
        if self.enlargements or self.space.period_vectors or len(cells) == 0:
            return super().build_graph(cells)
        parts = list(split_range(len(cells), 1 << 14))
        coordinates = (self.space.get_coordinates(cells[part]) for part in parts)
        corners = np.concatenate(
            [[points.min(axis=0), points.max(axis=0)] for points in coordinates]
        )
        window = np.array([corners.min(axis=0), corners.max(axis=0)])
        rows, unknown = [], []
        for part in parts:
            images, missing = self._enumerate_images(cells[part], forms[part], window)
            rows.append(images.restrict_to(cells))
            unknown.append(missing)
        return RaggedArray.concatenate_rows(rows), np.concatenate(unknown)

    def explain_missing_image(self, cell: int) -> str:
        reason = self.reasons.get(cell, "its image is too large or too far away")
        return f"the map cannot be enclosed on {self.space.describe_cell(cell)}: {reason}"

    def build_record(self, cells: Ints) -> DirectRecord:
        n = self.space.dimension
        used = merge_unique(self._find_forms(cells))
        rows = self.rows[used]
        rows = rows[np.lexsort(rows[:, : n + 1].T[::-1])]
        covectors = compute_facet_covectors(rows[:, 1 + 2 * n : -n].reshape(-1, n, n))
        indices, added = self.get_enlargements(cells)
        blocks = np.hstack([rows, covectors.reshape(len(rows), covectors[:1].size)])
        return DirectRecord(SCALE, blocks, cells[indices], added)

    def get_flow_models(self, record: EnclosureRecord) -> HasModels | None:
        if not isinstance(record, DirectRecord):
            return None

        def evaluate_blocks(system: KnownMap) -> None:
            levels, positions = record.blocks[:, 0], record.blocks[:, 1 : 1 + self.space.dimension]
            for level in np.unique(levels).tolist():
                replace(self.expansion, system=system)((level, positions[levels == level] << level))

        return self.expansion.system.get_used_models(evaluate_blocks)

    def _enumerate_images(
        self, cells: Ints, forms: Ints, window: Ints | None
    ) -> tuple[RaggedArray, Mask]:
        n, missing = self.space.dimension, forms < 0
        sizes = np.zeros(len(cells), dtype=np.int64)
        known = np.flatnonzero(~missing)
        if len(known) == 0:
            return RaggedArray.from_sizes(sizes, to_int_array(())), missing
        if self._slabs is None:
            first_cells = self.rows[:, 1 : n + 1] << self.rows[:, :1]
            self._slabs = Slabs.from_forms(first_cells, self.rows[:, n + 1 :])
        points = self.space.get_coordinates(cells[known])
        images, missing[known] = enumerate_image_cells(
            self.space, self._slabs, forms[known], points, window
        )
        sizes[known] = images.sizes
        return RaggedArray.from_sizes(sizes, images.values), missing

    def _find_forms(self, cells: Ints) -> Ints:
        """Return the row index of the Taylor form of each of `cells`, or `_NO_FORM`."""
        result = np.full(len(cells), _SPLIT - self.max_level)
        for level in range(self.max_level, -1, -1):
            pending = np.flatnonzero(result == _SPLIT - level)
            if len(pending):
                # Clearing the low bits of each packed coordinate gives a block's first cell.
                blocks = cells[pending] & ~int(self.space.strides.sum() * ((1 << level) - 1))
                self._expand_blocks(
                    level, exclude_values(merge_unique(blocks), self.visited[level])
                )
                result[pending] = self.outcomes[level][find_indices(self.visited[level], blocks)]
        return result

    def _expand_blocks(self, level: int, blocks: Ints) -> None:
        if len(blocks) == 0:
            return
        first_cells = self.space.get_coordinates(blocks)
        parts = list(split_range(len(blocks), _BLOCKS_PER_TASK))
        executor = self.executor if len(parts) >= _MIN_PARALLEL_TASKS else SERIAL
        results = list(executor.map(self.expansion, ((level, first_cells[part]) for part in parts)))
        remainders = np.concatenate([forms.remainders for forms in results])
        if level:
            accepted = remainders <= self.tolerance
            # Halving a block divides its error by about 4.
            excess = np.where(np.isfinite(remainders), remainders / self.tolerance, 1)
            outcomes = _SPLIT - np.maximum(level - 1 - (excess > 5) - (excess > 100), 0)
        else:
            accepted, outcomes = np.isfinite(remainders), np.full(len(blocks), _NO_FORM)
            for part, forms in zip(parts, results, strict=True):
                self.reasons |= {int(blocks[part][k]): text for k, text in forms.reasons.items()}
        if accepted.any():
            outcomes[accepted] = len(self.rows) + np.arange(accepted.sum())
            entries = np.concatenate([forms.entries for forms in results])
            rows = np.column_stack([np.full(len(blocks), level), first_cells >> level, entries])
            self.rows, self._slabs = np.concatenate([self.rows, rows[accepted]]), None
        indices = np.searchsorted(self.visited[level], blocks)
        self.visited[level] = np.insert(self.visited[level], indices, blocks)
        self.outcomes[level] = np.insert(self.outcomes[level], indices, outcomes)
