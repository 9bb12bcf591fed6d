"""Cut boxes at the boundaries of periodic variables, as the checker does."""

import numpy as np

from rigorous.core.exact import Box, Periods
from rigorous.core.ragged import Floats, Ints

_MAX_PERIODS = 3
_RELATIVE_ERROR = 2.0**-42


def split_periodic_boxes(
    low: Floats, high: Floats, domain: Box, periods: Periods
) -> tuple[Ints, Floats, Floats, Floats]:
    """Cut the boxes [`low`, `high`] into parts translated into `domain` by multiples of `periods`.

    Each part is inflated by more than the rounding error. A box that is not finite, or that
    overlaps more than `_MAX_PERIODS` periods, has no parts.

    Returns:
        For each part: the index of its box, its lower and upper bounds, and the subtracted shift.
    """
    ends = np.array(domain, dtype=np.float64)
    margin = _RELATIVE_ERROR * (abs(low) + abs(high) + abs(ends).sum(axis=1))
    owners = np.flatnonzero(np.isfinite(margin).all(axis=1))
    low, high, margin = (low - margin)[owners], (high + margin)[owners], margin[owners]
    shifts = np.zeros_like(low)
    for axis, period in enumerate(periods):
        if period is None:
            continue
        start, end = ends[axis]
        first = np.ceil((low[:, axis] - end) / float(period))
        counts = np.floor((high[:, axis] - start) / float(period)) - first + 1
        counts = np.where(counts <= _MAX_PERIODS, counts, 0).astype(np.int64)
        rows = np.repeat(np.arange(len(owners)), counts)
        turns = first[rows] + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
        owners = owners[rows]
        low, high, margin, shifts = (array[rows] for array in (low, high, margin, shifts))
        shifts[:, axis] = turns * float(period)
        shifted_low = low[:, axis] - shifts[:, axis]
        lower_limit = start - margin[:, axis]
        low[:, axis] = np.maximum(shifted_low, lower_limit)
        shifted_high = high[:, axis] - shifts[:, axis]
        upper_limit = end + margin[:, axis]
        high[:, axis] = np.minimum(shifted_high, upper_limit)
    return owners, low, high, shifts
