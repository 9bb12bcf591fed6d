"""Nearest-neighbor queries on points that may have periodic coordinates."""

from functools import cached_property
from itertools import chain

import numpy as np
import scipy

from rigorous.core.boxes import wrap_displacements
from rigorous.core.exact import Periods
from rigorous.core.ragged import Floats, Ints, merge_unique, to_int_array

DISTANCE_ERROR_FACTOR = 2.0**-44
"""An upper bound on the error of a floating-point distance, relative to the largest coordinate.

Each input has a relative error of at most 2^-51. A distance in at most four dimensions takes fewer
than 40 operations, each with an error of at most 2^-53 times a value below four times that
coordinate.
"""
_DEDUPLICATION_THRESHOLD = 100
_DUPLICATE_SAMPLE_SIZE = 1000


def get_max_magnitude(periods: Periods, *arrays: Floats) -> float:
    """Return the largest magnitude in `periods` and `arrays`: the scale of distance errors."""
    sizes = [float(np.abs(array).max(initial=0)) for array in arrays]
    return max(2.0**-400, *sizes, *(float(period) for period in periods if period))


def compute_norms(differences: Floats, periods: Periods) -> Floats:
    """Return the Euclidean norms of `differences` along the last axis, modulo `periods`."""
    vectors = wrap_displacements(differences, periods) if any(periods) else differences
    result: Floats = np.sqrt(np.einsum("...k,...k->...", vectors, vectors))
    return result


class NearestNeighborIndex:
    """A k-d tree on a nonempty array of floating-point `points`, with the given `periods`."""

    def __init__(self, points: Floats, periods: Periods) -> None:
        self.points, self.periods = points, periods
        self.magnitude = get_max_magnitude(periods, points)
        sides = np.array([float(period or 0) for period in periods])
        wrapped = points.copy()
        for axis in np.flatnonzero(sides):
            remainders = points[:, axis] % sides[axis]
            wrapped[:, axis] = np.where(remainders < sides[axis], remainders, 0)
        self._tree = scipy.spatial.cKDTree(
            wrapped, boxsize=sides if sides.any() else None, balanced_tree=False
        )

    def find_nearest(self, queries: Floats, count: int = 1) -> Ints:
        """Return the indices of the `count` points nearest each of `queries`, nearest first."""
        count = min(count, len(self.points))
        rows = np.arange(len(queries))
        if len(queries) > _DEDUPLICATION_THRESHOLD and self._has_many_duplicates:
            queries, rows = np.unique(queries, axis=0, return_inverse=True)
            rows = rows.ravel()
        result: Ints = self._tree.query(queries, count)[1].reshape(len(queries), count)[rows]
        return result

    @cached_property
    def _has_many_duplicates(self) -> bool:
        """Whether duplicates are frequent. The tree cannot split them, so queries scan them all."""
        sample = self.points[:: len(self.points) // _DUPLICATE_SAMPLE_SIZE + 1]
        return len(np.unique(sample, axis=0)) < 0.9 * len(sample)

    def find_within_radius(self, centers: Floats, radius: float) -> Ints:
        """Return the indices of all points within `radius` of one of `centers`.

        The radius is inflated by the rounding error, so slightly farther points may be included.
        """
        radius += (
            4 * DISTANCE_ERROR_FACTOR * max(self.magnitude, get_max_magnitude((), centers), radius)
        )
        found = self._tree.query_ball_point(centers, radius, return_sorted=False)
        return merge_unique(to_int_array(chain.from_iterable(found)))
