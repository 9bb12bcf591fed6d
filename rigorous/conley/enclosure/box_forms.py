"""Affine enclosures of a map on blocks of grid cells, and the resulting boxes of image cells.

A block is a contiguous range in a list of cells. The list is in Z-order, in which the descendants
of a coarse cell are contiguous, so a block can be the listed part of a coarse cell.
"""

from dataclasses import dataclass

import numpy as np

from rigorous.conley.geometry.grid import CellCoordinates, Grid
from rigorous.core.ragged import Floats, Ints, Mask
from rigorous.numerics.systems.base import KnownMap

SCALE = 1024
_MAX_LEVEL = 6
"""A block is at most 2^_MAX_LEVEL cells wide."""
_MAX_EXACT_SUM = 2.0**44
"""Below this bound, the sums that define an image are exact in floating point."""
_COORDINATE_CLIP = 2.0**41
"""A coordinate larger than that of any cell."""
_WIDTH_PER_TOLERANCE = 3
"""The error allowed in an image is one tolerance per this many cells of its width."""


@dataclass(frozen=True, eq=False)
class BoxForms:
    """Affine enclosures on the blocks of a list of cells, indexed by each array's last axis.

    On a block, low <= SCALE·g(u) - slopes·(u - anchor) <= high, where g is the map in grid
    coordinates and the anchor is the lowest corner of the block. All entries are integers. `low`
    and `high` are NaN for a cell on which the map may be undefined.
    """

    counts: Ints
    anchors: CellCoordinates
    slopes: Floats
    low: Floats
    high: Floats

    @staticmethod
    def concatenate_blocks(parts: list[BoxForms]) -> BoxForms:
        """Concatenate the blocks of `parts`."""
        arrays = zip(*(vars(part).values() for part in parts), strict=True)
        return BoxForms(*(np.concatenate(columns, axis=-1) for columns in arrays))

    def __getitem__(self, blocks: slice | Ints | Mask) -> BoxForms:
        return BoxForms(*(array[..., blocks] for array in vars(self).values()))

    def get_undefined_mask(self) -> Mask:
        """Return the mask of the cells that have no enclosure."""
        return np.repeat(np.isnan(self.low[0]), self.counts)

    def to_rows(self) -> Floats:
        """Return a row for each block: its cell count, its slopes (row-major), `low` and `high`."""
        slopes = self.slopes.reshape(-1, len(self.counts))
        return np.vstack([self.counts, slopes, self.low, self.high]).T

    def compute_image_boxes(
        self, cells: CellCoordinates
    ) -> tuple[CellCoordinates, CellCoordinates]:
        """Return the first and the last cell of a box that covers the image of each of `cells`."""
        offsets = cells - np.repeat(self.anchors, self.counts, axis=1)
        shifts = (np.repeat(self.slopes, self.counts, axis=2) * offsets).sum(axis=1)
        low = self.low + np.minimum(self.slopes, 0).sum(axis=1)
        high = self.high + np.maximum(self.slopes, 0).sum(axis=1)
        first = np.ceil((np.repeat(low, self.counts, axis=1) + shifts) / SCALE) - 1
        last = np.floor((np.repeat(high, self.counts, axis=1) + shifts) / SCALE)
        return first.clip(-_COORDINATE_CLIP, _COORDINATE_CLIP).astype(np.int64), last.clip(
            -_COORDINATE_CLIP, _COORDINATE_CLIP
        ).astype(np.int64)


def argsort_z_order(cells: CellCoordinates) -> Ints:
    """Return the permutation that sorts `cells` in Z-order, so that each block is contiguous."""
    digits = [row >> bit & 1 for bit in range(_MAX_LEVEL) for row in cells]
    result: Ints = np.lexsort([*digits, *(cells >> _MAX_LEVEL)])
    return result


def fit_box_forms(
    system: KnownMap, grid: Grid, cells: CellCoordinates, region_labels: Ints, tolerance: float
) -> BoxForms:
    """Partition cells into the largest blocks whose affine enclosures meet a tolerance.

    Args:
        system: The map to enclose.
        grid: The grid of the cells.
        cells: The cells, in Z-order within each region.
        region_labels: The region of each cell. No block spans two regions.
        tolerance: The allowed error, in cell widths.
    """
    # Consecutive cells share their ancestor k levels up iff their XOR distance is below 2^k.
    xor_distances = np.bitwise_or.reduce(cells[:, 1:] ^ cells[:, :-1], axis=0)
    xor_distances[(xor_distances < 0) | (region_labels[1:] != region_labels[:-1])] = 1 << _MAX_LEVEL
    xor_distances = np.concatenate([[1 << _MAX_LEVEL], xor_distances])
    # For each cell, the level of the next block to try; or -1 once it has a block.
    levels = np.full(len(xor_distances), min(_MAX_LEVEL, grid.level + 1))
    parts, block_starts = [], []
    with np.errstate(all="ignore"):
        for level in range(_MAX_LEVEL, 0, -1):
            pending = np.flatnonzero(levels == level)
            if len(pending) == 0:
                continue
            starts = np.flatnonzero(xor_distances[pending] >= 1 << level)
            counts = np.diff(starts, append=len(pending))
            if counts.max() <= 2:
                levels[pending] = 0
                continue
            selected = cells.take(pending, axis=1)
            anchors = np.minimum.reduceat(selected, starts, axis=1)
            ends = np.maximum.reduceat(selected, starts, axis=1) + 1
            forms, errors = _compute_mean_value_forms(system, grid, counts, anchors, ends)
            error_ratios = errors / tolerance
            accepted = (error_ratios <= 1) & (counts > 2)
            # Halving a block divides its error by about 4.
            next_levels = np.maximum(level - 1 - (error_ratios > 6) - (error_ratios > 40), 0)
            levels[pending] = np.repeat(np.where(accepted, -1, next_levels * (counts > 2)), counts)
            parts.append(forms[accepted])
            block_starts.append(pending[starts[accepted]])
        single = np.flatnonzero(levels == 0)
        if len(single):
            parts.append(fit_single_cells(system, grid, cells.take(single, axis=1), tolerance))
            block_starts.append(single)
    return BoxForms.concatenate_blocks(parts)[np.argsort(np.concatenate(block_starts))]


def _compute_mean_value_forms(
    system: KnownMap, grid: Grid, counts: Ints, anchors: CellCoordinates, ends: CellCoordinates
) -> tuple[BoxForms, Floats]:
    """Return the mean value form on each box, and its error in cell widths (NaN if undefined)."""
    radii = (ends - anchors) / 2
    midpoints = anchors + radii
    values = grid.to_grid(system.enclose_boxes(grid.to_space(midpoints, midpoints)))
    jacobians = system.enclose_jacobians(grid.to_space(anchors, ends))
    sides = np.array(grid.sides, dtype=np.float64)
    ratios = (SCALE * sides[None, :] / sides[:, None])[:, :, None]
    slope_low, slope_high = jacobians.low * ratios, jacobians.high * ratios
    slopes = np.round((slope_low + slope_high) / 2)
    remainders = (np.maximum(slope_high - slopes, slopes - slope_low) * radii).sum(axis=1)
    shifts = (slopes * radii).sum(axis=1)
    # The extra unit exceeds the rounding error of these floating-point operations.
    low = np.floor(SCALE * values.low - shifts - remainders) - 1
    high = np.ceil(SCALE * values.high - shifts + remainders) + 1
    row_norms = abs(slopes).sum(axis=1)
    errors = remainders / np.maximum(SCALE, row_norms / _WIDTH_PER_TOLERANCE)
    exact = abs(low) + abs(high) + (row_norms * radii.max(axis=0)) < _MAX_EXACT_SUM
    low[~exact] = high[~exact] = errors[~exact] = np.nan
    return BoxForms(counts, anchors, slopes, low, high), errors.max(axis=0)


@np.errstate(all="ignore")
def fit_single_cells(
    system: KnownMap, grid: Grid, cells: CellCoordinates, tolerance: float
) -> BoxForms:
    """Return a constant form for each of `cells`, from the range of `system` on it.

    The range is taken over the part of the cell in the frame of `grid`. The mean value form is
    slower to check, so it is used only where it tightens the range by more than `tolerance`.
    """
    counts = np.ones(cells.shape[1], dtype=np.int64)
    ranges = grid.to_grid(system.enclose_boxes(grid.clip_to_frame(grid.to_space(cells, cells + 1))))
    low, high = np.floor(SCALE * ranges.low), np.ceil(SCALE * ranges.high)
    affine, _ = _compute_mean_value_forms(system, grid, counts, cells, cells + 1)
    affine_low = affine.low + np.minimum(affine.slopes, 0).sum(axis=1)
    affine_high = affine.high + np.maximum(affine.slopes, 0).sum(axis=1)
    improvements = np.maximum(affine_low - low, high - affine_high)
    use_affine = improvements > tolerance * np.maximum(SCALE, (high - low) / _WIDTH_PER_TOLERANCE)
    low = np.where(use_affine, np.maximum(low, affine_low), low)
    high = np.where(use_affine, np.minimum(high, affine_high), high)
    unbounded = ~np.isfinite(high - low).all(axis=0)
    low[:, unbounded] = high[:, unbounded] = np.nan
    return BoxForms(counts, cells, np.zeros_like(affine.slopes), low, high)
