"""Enumerate the lattice cells that a cell's image may intersect, exactly, in int64 arithmetic."""

from dataclasses import dataclass

import numpy as np

from rigorous.conley.enclosure.taylor import SCALE
from rigorous.conley.geometry.lattice import Lattice, evaluate_support, get_facet_normals
from rigorous.core.ragged import Ints, Mask, RaggedArray, concatenate_ranges, split_by_size

MAX_IMAGE_CELLS = 50_000
_RESOLUTION = 128


@dataclass(frozen=True)
class Slabs:
    """Taylor forms, one per row, with the slabs that bound the image of a cell under each."""

    first_cells: Ints
    centers: Ints
    slopes: Ints
    covectors: Ints
    """The unit vectors, facet normals and form-specific covectors, each with last entry ≥ 0."""
    widths: Ints

    @staticmethod
    def from_forms(first_cells: Ints, entries: Ints) -> Slabs:
        """Build the slabs from the blocks' `first_cells` and their `entries` c, J and r."""
        count, n = first_cells.shape
        slopes = entries[:, n:-n].reshape(count, n, n)
        shared = np.concatenate([np.eye(n, dtype=np.int64), get_facet_normals(n)])
        covectors = np.concatenate(
            [np.tile(shared, (count, 1, 1)), compute_facet_covectors(slopes)], axis=1
        )
        is_negative = covectors[:, :, -1:] < 0
        covectors *= np.where(is_negative, -1, 1)
        widths = (SCALE * evaluate_support(covectors) + evaluate_support(covectors @ slopes)) // (
            2 * n + 2
        )
        widths += (abs(covectors) * entries[:, None, -n:]).sum(axis=2)
        return Slabs(first_cells, entries[:, :n], slopes, covectors, widths)


def compute_facet_covectors(slopes: Ints) -> Ints:
    """Return small integer covectors nearly normal to the facets of a cell's image.

    `slopes` contains one Jacobian for each form.
    """
    count, n, _ = slopes.shape
    if n == 1:
        return np.zeros((count, 0, 1), dtype=np.int64)
    cofactors = np.empty(slopes.shape)
    for i, j in np.ndindex(n, n):
        minors = np.delete(np.delete(slopes, i, axis=1), j, axis=2)
        cofactors[:, i, j] = (-1) ** (i + j) * (
            minors[:, 0, 0] if n == 2 else np.linalg.det(minors)
        )
    normals = (cofactors[:, None, :, :] * get_facet_normals(n)[None, :, None, :]).sum(axis=3)
    lengths = np.maximum(abs(normals).max(axis=2, keepdims=True), 1)
    result: Ints = np.round(normals / lengths * _RESOLUTION).astype(np.int64)
    return result


def enumerate_image_cells(
    lattice: Lattice, slabs: Slabs, forms: Ints, points: Ints, window: Ints | None
) -> tuple[RaggedArray, Mask]:
    """Enumerate the cells that the image of each source cell may intersect.

    Args:
        lattice: The lattice of the cells.
        slabs: The Taylor forms.
        forms: The row of `slabs` for each source cell.
        points: The lattice coordinates of each source cell.
        window: The two corners of a box to which the images are restricted, or None.

    Returns:
        The images, and the mask of those left empty because they are too large or out of range.
    """
    n = lattice.dimension
    offsets = (points - slabs.first_cells[forms])[:, None, :]
    scaled_centres = slabs.centers[forms] + (slabs.slopes[forms] * offsets).sum(2)
    quotients, remainders = np.divmod(scaled_centres, SCALE)
    covectors, widths = slabs.covectors[forms], slabs.widths[forms]
    midpoints = sum(covectors[:, :, axis] * remainders[:, axis, None] for axis in range(n))
    lows, highs = -((widths - midpoints) // SCALE), (midpoints + widths) // SCALE
    if window is not None:
        axis_lows = lows[:, :n]
        window_low = window[0] - quotients
        lows[:, :n] = np.maximum(axis_lows, window_low)
        axis_highs = highs[:, :n]
        window_high = window[1] - quotients
        highs[:, :n] = np.minimum(axis_highs, window_high)
    extents = np.maximum(highs[:, :n] - lows[:, :n] + 1, 0)
    run_counts = extents[:, :-1].prod(axis=1, dtype=np.float64) * (extents[:, -1] > 0)
    distant = (abs(quotients + lows[:, :n]) + extents).max(axis=1) > lattice.coordinate_limit
    missing = (run_counts > MAX_IMAGE_CELLS) | (distant & (run_counts > 0))
    counts = np.where(missing, 0, run_counts).astype(np.int64)

    parts = []
    for rows in split_by_size(counts + 1, 1 << 15):
        images, starts, lengths = _split_into_runs(
            counts[rows], extents[rows], covectors[rows], lows[rows], highs[rows]
        )
        sizes = np.bincount(images, lengths, minlength=len(counts[rows])).astype(np.int64)
        missing[rows] |= sizes > MAX_IMAGE_CELLS
        sizes[missing[rows]] = 0
        keep = (lengths > 0) & ~missing[rows][images]
        parts.append(
            _expand_runs(lattice, (starts + quotients[rows][images])[keep], lengths[keep], sizes)
        )
    return RaggedArray.concatenate_rows(parts), missing


def _split_into_runs(
    counts: Ints, extents: Ints, covectors: Ints, lows: Ints, highs: Ints
) -> tuple[Ints, Ints, Ints]:
    """Split images into runs along the last axis; return each run's image, start and length."""
    n = extents.shape[1]
    images = np.repeat(np.arange(len(counts)), counts)
    remaining = concatenate_ranges(np.zeros_like(counts), counts)
    starts = np.empty((len(images), n), dtype=np.int64)
    for axis in reversed(range(n - 1)):
        remaining, digit = np.divmod(remaining, extents[images, axis])
        starts[:, axis] = lows[images, axis] + digit
    first, last = lows[images, n - 1], highs[images, n - 1]
    for slab in range(n, covectors.shape[1]):
        covector = covectors[:, slab].take(images, axis=0)
        partial_sum = sum(covector[:, axis] * starts[:, axis] for axis in range(n - 1))
        below, above = (
            partial_sum - lows[:, slab].take(images),
            highs[:, slab].take(images) - partial_sum,
        )
        step = covector[:, -1]
        if not step.all():
            # A slab parallel to a run contains all of it or none of it.
            parallel = step == 0
            below[parallel] = above[parallel] = np.where(
                (below[parallel] >= 0) & (above[parallel] >= 0), 2**50, -(2**50)
            )
            step[parallel] = 1
        np.maximum(first, -(below // step), out=first)
        np.minimum(last, above // step, out=last)
    starts[:, -1] = first
    return images, starts, np.maximum(last - first + 1, 0)


def _expand_runs(lattice: Lattice, starts: Ints, lengths: Ints, sizes: Ints) -> RaggedArray:
    if not lattice.period_vectors:
        return RaggedArray.from_sizes(
            sizes, concatenate_ranges(lattice.pack_coordinates(starts), lengths)
        )
    points = np.repeat(starts, lengths, axis=0)
    points[:, -1] = concatenate_ranges(starts[:, -1], lengths)
    images = np.repeat(np.arange(len(sizes)), sizes)
    return RaggedArray.from_pairs(len(sizes), images, lattice.pack_coordinates(points))
