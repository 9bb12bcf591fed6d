"""Find samples that duplicate earlier ones, exactly or approximately.

A duplicate is the nearest neighbour of its original and predicts it perfectly, so duplicated noise
would pass every test for a map.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from rigorous.conley.enclosure.from_data import Observations
from rigorous.conley.enclosure.nearest_neighbors import compute_norms
from rigorous.core.exact import Periods
from rigorous.core.ragged import Floats, Ints, Mask, find_indices, split_range
from rigorous.search.screening.quantization import find_smallest_step
from rigorous.search.screening.scatter import subsample_indices
from rigorous.timeseries.series import Series

_MAX_CYCLE_LENGTH = 16
"""A repetition at this lag or less is treated as a periodic orbit, and is kept."""
_TOLERANCES = (0.3, 0.02, 1e-3, 1e-5)
"""Distances between matching windows, relative to the prediction error within the window."""
_DIVERGENCE_RATES = (0.05, 0.08, 0.12, 0.2)
"""For each tolerance, in nats per step. Orbits that diverge this fast rarely match by chance."""
_MIN_WINDOW = 16
_KEY_OFFSETS = (0, 5, 10, 15)
"""The indices in a window whose values form its key in the k-d tree."""
_CANDIDATE_COUNT = 8
_PROBE_COUNT = 256
_MIN_MATCHED_FRACTION = 0.05
"""If fewer probe windows match, the matches are attributed to chance."""
_MAX_PASSES = 12
_MAX_CLUSTER_SIZE = 16
_CLUSTER_SEPARATION = 6
"""The ratio of successive neighbour distances that marks the boundary of a cluster."""
_MIN_CLUSTERED_FRACTION = 0.4
"""About 0.2 of the points drawn independently on a curve appear to be in clusters."""


class IndependentSamples:
    """`data` has the samples of `all_data` that are no duplicates, and `indices` their indices."""

    def __init__(self, all_data: Observations) -> None:
        system, samples = all_data.system, all_data.samples
        if system.readings:
            self.indices = select_independent_states(all_data.x, system.periods)
        else:
            self.indices = select_independent_pairs(all_data.x, all_data.y, system.periods)
        self.duplicate_count = len(samples) - len(self.indices)
        self.data = all_data
        if self.duplicate_count:
            first, second = samples.first[self.indices], samples.second[self.indices]
            samples = replace(samples, first=first, second=second)
            self.data = Observations(replace(system, samples=samples))

    def convert_indices(self, original_indices: Ints) -> Ints:
        """Return the indices in `data` of those of `original_indices` that are no duplicates."""
        indices = find_indices(self.indices, original_indices)
        return indices[np.flatnonzero(indices >= 0)]


def remove_duplicates(series: Series) -> Series:
    """Return `series` with a break in place of each segment that duplicates an earlier one."""
    states = series.points.to_floats()
    indices = select_independent_states(states, (None,) * states.shape[1])
    removed_before = indices - np.arange(len(indices))
    kept = series.select_rows(indices)
    return replace(kept, stretch=kept.stretch + removed_before)


def describe_duplicates(duplicate_count: int, unit: str) -> str:
    """Return a note that `duplicate_count` items, each called a `unit`, were excluded."""
    return (
        f"{duplicate_count:,} {unit}{'s' * (duplicate_count != 1)} repeating earlier data, as in "
        "overlapping files or a periodic signal, did not count as evidence"
    )


def select_independent_states(states: Floats, periods: Periods) -> Ints:
    """Return the indices of the time-ordered `states` that do not duplicate an earlier segment.

    `periods` has the period of each coordinate that wraps. A segment with many duplicates may need
    several passes, since each window is compared with only a few candidates.
    """
    indices = np.arange(len(states))
    for _ in range(_MAX_PASSES):
        if len(indices) <= 2 * _MIN_WINDOW:
            break
        is_duplicate = _WindowMatcher(states[indices], periods).find_duplicates()
        if not is_duplicate.any():
            break
        indices = indices[~is_duplicate]
    return indices


def select_independent_pairs(points: Floats, images: Floats, periods: Periods) -> Ints:
    """Return the index of one pair from each cluster of equal or nearly equal unordered pairs.

    Pair i is (`points[i]`, `images[i]`), and `periods` has the period of each wrapping coordinate.
    """
    pairs = np.hstack([points, images])
    first_indices = np.unique(pairs, axis=0, return_index=True)[1]
    indices: Ints = np.sort(first_indices)
    if len(indices) <= _MAX_CLUSTER_SIZE:
        return indices
    pairs = pairs[indices]
    tree = scipy.spatial.cKDTree(pairs, balanced_tree=False)

    def find_clusters(queries: Ints) -> Ints:
        """Return a row for each query: its cluster, padded with the query's own index."""
        neighbors = tree.query(pairs[queries], _MAX_CLUSTER_SIZE + 1)[1]
        distances = compute_norms(pairs[neighbors] - pairs[queries, None], periods * 2)
        is_boundary = distances[:, 1:] > _CLUSTER_SEPARATION * distances[:, :-1]
        is_member = np.logical_or.accumulate(is_boundary[:, ::-1], axis=1)[:, ::-1]
        return np.where(is_member, neighbors[:, :-1], queries[:, None])

    all_pairs = np.arange(len(pairs))
    if (
        np.mean(np.ptp(find_clusters(subsample_indices(all_pairs)), axis=1) > 0)
        < _MIN_CLUSTERED_FRACTION
    ):
        return indices
    clusters = (find_clusters(all_pairs[part]) for part in split_range(len(pairs), 4096))
    first_members = [members.min(axis=1) for members in clusters]
    result: Ints = indices[np.concatenate(first_members) == all_pairs]
    return result


class _WindowMatcher:
    """Finds pairs of windows that stay close for longer than two chaotic orbits would.

    Distances are relative to the error of predicting a window from its own past. The recurrences
    of a smooth, quasi-periodic or convergent signal are predictable, and so do not match.
    """

    def __init__(self, states: Floats, periods: Periods) -> None:
        self.states, self.periods = states, periods
        # The chance of a match is about tolerance·exp(−rate·window), for each of N² pairs.
        exponents = 2 * math.log(len(states)) + np.log(_TOLERANCES)
        windows = np.minimum(exponents / _DIVERGENCE_RATES, len(states) // 3)
        min_windows = np.maximum(exponents / max(_DIVERGENCE_RATES), _MIN_WINDOW)
        self.windows = np.maximum(windows, min_windows).astype(np.int64)
        self.offsets = np.arange(self.windows.max())
        self.start_count = len(states) - _MIN_WINDOW + 1
        signal = states @ np.sqrt(np.arange(1, states.shape[1] + 1))
        self.keys = np.column_stack([signal[k : k + self.start_count] for k in _KEY_OFFSETS])
        self.tree = scipy.spatial.cKDTree(self.keys, balanced_tree=False, compact_nodes=False)
        residuals = [_compute_autoregression_residuals(column) for column in states.T]
        self.residuals = compute_norms(np.column_stack(residuals), ())
        # Quantized values can be equal although the true values are up to a step apart.
        step = min(find_smallest_step(column) for column in states.T)
        self.min_distance = max(step / 2, 1e-12 * float(np.abs(states).max()))

    def find_duplicates(self) -> Mask:
        """Return a mask of the states that lie in the later of two matching windows."""
        is_duplicate = np.zeros(len(self.states), dtype=bool)
        probe_stride = self.start_count // _PROBE_COUNT + 1
        probes = np.arange(0, self.start_count, probe_stride)
        if len(self._match_windows(probes)[0]) < _MIN_MATCHED_FRACTION * len(probes):
            return is_duplicate
        starts = np.arange(0, self.start_count, min(probe_stride, _MIN_WINDOW))
        # The margins reach the ends of a duplicate that lie between two window starts.
        offsets = np.arange(-_MIN_WINDOW, len(self.offsets) + _MIN_WINDOW)
        for part in split_range(len(starts), 1024):
            earlier, later, mean_distances = self._match_windows(starts[part])
            distances = self._compute_distances(earlier, later, offsets)
            is_close = distances <= 5 * mean_distances[:, None]
            is_duplicate_state = _keep_central_run(is_close, _MIN_WINDOW)
            is_duplicate[(later[:, None] + offsets)[is_duplicate_state]] = True
        return is_duplicate

    def _match_windows(self, starts: Ints) -> tuple[Ints, Ints, Floats]:
        """Return the earlier start, later start and mean distance of one match for each window."""
        thresholds = self._compute_prediction_errors(starts) * _TOLERANCES
        thresholds[thresholds <= self.min_distance] = 0
        is_unpredictable = thresholds.any(axis=1)
        starts, thresholds = starts[is_unpredictable], thresholds[is_unpredictable]
        candidates = np.sort(self.tree.query(self.keys[starts], _CANDIDATE_COUNT)[1], axis=1)
        distances = self._compute_distances(starts[:, None], candidates, self.offsets)
        mean_distances = self._average_over_windows(distances)
        is_match = mean_distances < thresholds[:, None]
        is_match &= (np.abs(candidates - starts[:, None]) > _MAX_CYCLE_LENGTH)[:, :, None]
        rows = np.flatnonzero(is_match.any(axis=(1, 2)))
        columns = is_match[rows].any(axis=2).argmax(axis=1)
        levels = is_match[rows, columns].argmax(axis=1)
        earlier, later = np.sort([starts[rows], candidates[rows, columns]], axis=0)
        return earlier, later, mean_distances[rows, columns, levels]

    def _compute_prediction_errors(self, starts: Ints) -> Floats:
        """Return, for each window, the least mean error of the autoregression or of a short lag."""
        indices = np.minimum(starts[:, None] + self.offsets, len(self.states) - 1)
        errors = self._average_over_windows(self.residuals[indices])
        for lag in range(1, _MAX_CYCLE_LENGTH + 1):
            distances = self._compute_distances(starts, starts - lag, self.offsets)
            errors = np.minimum(errors, self._average_over_windows(distances))
        return errors

    def _compute_distances(self, first: Ints, second: Ints, offsets: Ints) -> Floats:
        """Return the distances at `offsets` from two starts; infinite beyond the series."""
        first, second = first[..., None] + offsets, second[..., None] + offsets
        states = self.states
        differences = states.take(first, 0, mode="clip") - states.take(second, 0, mode="clip")
        is_valid = (np.minimum(first, second) >= 0) & (np.maximum(first, second) < len(states))
        return np.where(is_valid, compute_norms(differences, self.periods), np.inf)

    def _average_over_windows(self, values: Floats) -> Floats:
        result: Floats = np.cumsum(values, axis=-1)[..., self.windows - 1] / self.windows
        return result


def _keep_central_run(mask: Mask, column: int) -> Mask:
    """Return each row of `mask` with only the run of true values that meets `column`."""
    before = np.logical_and.accumulate(mask[:, column - 1 :: -1], axis=1)[:, ::-1]
    after = np.logical_and.accumulate(mask[:, column:], axis=1)
    return np.hstack([before, after])


def _compute_autoregression_residuals(values: Floats) -> Floats:
    """Return the error of a linear prediction of each of `values` from its predecessors."""
    order = min(_MAX_CYCLE_LENGTH, len(values) // 10)
    centered = values - values.mean()
    windows = np.lib.stride_tricks.sliding_window_view(centered, order + 1)
    training = windows[subsample_indices(np.arange(len(windows)))]
    weights = np.linalg.lstsq(training[:, :-1], training[:, -1], rcond=None)[0]
    residuals = np.correlate(centered, np.append(-weights, 1))
    return np.concatenate([residuals[:order], residuals])
