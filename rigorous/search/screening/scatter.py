"""Measure scatter: the distance between the images of neighbouring samples."""

import numpy as np

from rigorous.conley.enclosure.from_data import Observations
from rigorous.conley.enclosure.nearest_neighbors import compute_norms
from rigorous.core.exact import Periods
from rigorous.core.ragged import Floats, Ints

MAX_SCATTER = 0.5
"""The largest ratio of scatter to scale at which samples count as a map. Noise has about 1."""
_MAX_SUBSAMPLE_SIZE = 4000
_PAIRINGS = 16


def subsample_indices(indices: Ints) -> Ints:
    """Return a reproducible random subset of `indices`, of at most `_MAX_SUBSAMPLE_SIZE`."""
    if len(indices) <= _MAX_SUBSAMPLE_SIZE:
        return indices
    result: Ints = np.random.RandomState(0).choice(indices, _MAX_SUBSAMPLE_SIZE, replace=False)
    return result


def compute_image_distances(data: Observations, indices: Ints) -> Floats:
    """Return the distance from the image of each of `indices` to that of its nearest neighbour."""
    indices = subsample_indices(indices)
    nearest = data.sample_index.find_nearest(data.x[indices], 2)
    # Among equal points, a sample need not come first in its own list.
    neighbours = np.where(nearest[:, 0] == indices, nearest[:, -1], nearest[:, 0])
    return compute_norms(data.y[indices] - data.y[neighbours], data.system.periods)


def compute_scatter(data: Observations, indices: Ints) -> float:
    """Return the mean of `compute_image_distances` for the samples of `data` at `indices`."""
    return float(compute_image_distances(data, indices).mean())


def compute_spread(data: Observations, indices: Ints) -> float:
    """Return the mean distance between the points at `indices`, or their images if greater."""
    indices, periods = subsample_indices(indices), data.system.periods
    return max(
        _estimate_mean_distance(data.x[indices], periods),
        _estimate_mean_distance(data.y[indices], periods),
    )


def compute_relative_scatter(data: Observations) -> float:
    """Return the scatter of `data` over its spread: near 0 for a map, and near 1 for noise."""
    indices = np.arange(len(data.x))
    return compute_scatter(data, indices) / (compute_spread(data, indices) or 1)


def compute_relative_linear_error(data: Observations) -> float | None:
    """Return the mean error of one linear fit to `data` over its spread; None on a torus."""
    if any(data.system.periods):
        return None
    indices = subsample_indices(np.arange(len(data.x)))
    inputs = data.x[indices] - data.x[indices].mean(axis=0)
    outputs = data.y[indices] - data.y[indices].mean(axis=0)
    slopes = np.linalg.lstsq(inputs, outputs, rcond=None)[0]
    return float(compute_norms(outputs - inputs @ slopes, ()).mean()) / (
        compute_spread(data, indices) or 1
    )


def _estimate_mean_distance(points: Floats, periods: Periods) -> float:
    if len(points) < 2:
        return 0.0
    shuffled = np.random.RandomState(0).permutation(points)
    shifts = range(1, min(len(points), _PAIRINGS + 1))
    distances = [compute_norms(shuffled - np.roll(shuffled, k, axis=0), periods) for k in shifts]
    return float(np.mean(distances))
