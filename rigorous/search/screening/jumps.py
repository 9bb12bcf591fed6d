"""Detect jumps: neighbouring samples whose images form two separate groups.

A discontinuity, a second branch and an outlier each cause one.
"""

import numpy as np

from rigorous.conley.enclosure.from_data import Observations
from rigorous.conley.enclosure.nearest_neighbors import compute_norms
from rigorous.core.boxes import wrap_displacements
from rigorous.core.ragged import Floats, Ints, Mask, find_indices, split_range
from rigorous.search.screening.quantization import find_smallest_step

_NEIGHBOR_COUNT = 16
_MIN_RELATIVE_JUMP = 1 / 50
"""Relative to the width of the data. Every fractal attractor has branches at smaller scales."""
_MARGIN = 2
"""The minimum ratio of a jump to the gap that slope and noise together explain."""


class JumpFinder:
    """Detects jumps among the nearest neighbours of samples, and caches the result per sample."""

    def __init__(self, data: Observations) -> None:
        self.data = data
        self.min_jump = _compute_min_jump(data)
        self._searched = np.full(len(data.x), len(data.x) < _NEIGHBOR_COUNT)
        self._ends = np.full((len(data.x), 2), -1)

    def find_jumps(self, sample_indices: Ints) -> Ints:
        """Return a row for each jump at the sorted `sample_indices`: the samples at its ends."""
        new = sample_indices[~self._searched[sample_indices]]
        self._searched[new] = True
        for part in split_range(len(new), 1 << 13) if len(new) else ():
            samples, ends = _detect_jumps(self.data, new[part], self.min_jump)
            self._ends[samples] = ends
        ends = self._ends[sample_indices]
        result: Ints = ends[(find_indices(sample_indices, ends) >= 0).any(axis=1)]
        return result


def _compute_min_jump(data: Observations) -> float:
    """Return the gap below which small scale, quantization or the stated η rules out a jump."""
    width = float(np.ptp(data.y, axis=0).max())
    rounding = max(find_smallest_step(column) for column in data.y.T)
    return max(_MIN_RELATIVE_JUMP * width, _MARGIN * rounding, 2 * float(data.system.noise or 0))


def project_on_principal_axis(points: Floats) -> Floats:
    """Return each row of `points`, a set of points, projected on its first principal axis."""
    centred = points - points.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(centred.transpose(0, 2, 1) @ centred)[1][:, :, -1]
    result: Floats = np.einsum("skn,sn->sk", centred, axes)
    return result


def _detect_jumps(data: Observations, sample_indices: Ints, min_jump: float) -> tuple[Ints, Ints]:
    """Return the samples that have a jump among their neighbours, and the two ends of each jump."""
    periods = data.system.periods
    neighbors = data.sample_index.find_nearest(data.x[sample_indices], _NEIGHBOR_COUNT)
    images = wrap_displacements(data.y[neighbors] - data.y[neighbors[:, :1]], periods)
    wide = 2 * compute_norms(images, ()).max(axis=1) > min_jump
    neighbors, images = neighbors[wide], images[wide]
    points = wrap_displacements(data.x[neighbors] - data.x[neighbors[:, :1]], periods)

    projections = project_on_principal_axis(images)
    gaps, upper = _find_widest_gaps(projections)
    slopes, noise = _fit_each_side(points, projections, upper)

    distances = compute_norms(points[:, :, None] - points[:, None, :], ())
    across = upper[:, :, None] & ~upper[:, None, :]
    distances = np.where(across, distances, np.inf).reshape(len(neighbors), _NEIGHBOR_COUNT**2)
    # Across the strands of an attractor, or where it folds, the samples understate the slope.
    explained = np.maximum(slopes, 1) * distances.min(axis=1) + noise

    rows = np.flatnonzero(gaps > np.maximum(min_jump, _MARGIN * explained))
    above, below = np.divmod(distances[rows].argmin(axis=1), _NEIGHBOR_COUNT)
    return sample_indices[wide][rows], np.column_stack(
        [neighbors[rows, below], neighbors[rows, above]]
    )


def _find_widest_gaps(projections: Floats) -> tuple[Floats, Mask]:
    """Return the widest gap in each row of `projections`, and a mask of the values above it."""
    ordered = np.sort(projections, axis=1)
    steps = np.diff(ordered, axis=1)
    below = np.take_along_axis(ordered, steps.argmax(axis=1)[:, None], axis=1)
    return steps.max(axis=1), projections > below


def _fit_each_side(points: Floats, projections: Floats, upper: Mask) -> tuple[Floats, Floats]:
    """Fit parallel planes to both sides of each gap; return the slope and the residual range."""
    values = np.concatenate([points, projections[:, :, None]], axis=2)
    for side in (upper[:, :, None], ~upper[:, :, None]):
        counts = np.maximum(side.sum(axis=1, keepdims=True), 1)
        means = (values * side).sum(axis=1, keepdims=True) / counts
        values = values - means * side
    inputs, outputs = values[:, :, :-1], values[:, :, -1:]
    gradients = np.linalg.pinv(inputs, rcond=1e-2) @ outputs
    errors = (outputs - inputs @ gradients)[:, :, 0]
    return compute_norms(gradients[:, :, 0], ()), np.ptp(errors, axis=1)
