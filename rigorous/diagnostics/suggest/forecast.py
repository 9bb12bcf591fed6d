"""Measure how deterministic successive states are, by leave-one-out forecasts.

Errors are relative to that of always predicting the median.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from rigorous.core.ragged import Floats, Ints
from rigorous.search.screening.duplicates import remove_duplicates
from rigorous.timeseries.series import Series

MIN_PAIRS = 50
_MAX_PAIRS = 20_000
_MAX_FORECASTS = 1_000
_MAX_LAGS = 12
_HORIZON = 48
_MEDIAN_GAP = 1 - 0.5**0.5
"""The median distance between two independent ranks in [0, 1]."""


@dataclass(frozen=True)
class Forecast:
    pairs: int
    distinct: int
    """The number of distinct states."""
    error: float
    """The error of an affine fit to the nearest other states."""
    linear_error: float
    """The error of an autoregression, which is optimal for Gaussian noise."""
    resolution: float
    """In the data's units, the size of a cell that holds a few states and most of their error."""


class _Scale:
    """The values of one coordinate, against which an error in it is measured."""

    def __init__(self, values: Floats) -> None:
        self.levels, counts = np.unique(values, return_counts=True)
        self.ranks = (np.cumsum(counts) - counts / 2) / len(values)
        self.deviation = float(np.abs(values - np.median(values)).mean())

    def compute_ranks(self, values: Floats) -> Floats:
        """Return the quantile of each of `values`."""
        return np.asarray(np.interp(values, self.levels, self.ranks), dtype=np.float64)

    def compute_error(self, predicted: Floats, actual: Floats) -> float:
        """Return the larger of the mean errors of `predicted` in value and in rank.

        In value alone, a few tight clusters of pure noise would have a small error.
        """
        if len(self.levels) == 1:
            return 1.0
        in_value = np.abs(predicted - actual).mean() / self.deviation
        in_rank = 4 * np.abs(self.compute_ranks(predicted) - self.compute_ranks(actual)).mean()
        return float(max(in_value, in_rank))


def evaluate_forecast(states: Series) -> Forecast | None:
    """Return the forecast errors of `states`, or None if there are fewer than `MIN_PAIRS` pairs."""
    first = states.find_unbroken_starts(1)
    pairs = len(first)
    if pairs < MIN_PAIRS:
        return None
    states = remove_duplicates(states.select_rows(np.arange(first[:_MAX_PAIRS][-1] + 2)))
    first = states.find_unbroken_starts(1)
    if len(first) < MIN_PAIRS:
        return None
    points, unit = _normalize_states(states)
    x, y = points[first], points[first + 1]
    queries = _select_query_indices(len(first))
    near = _find_neighbors(x, queries, 2 * x.shape[1] + 4)
    predictions = _predict_locally(x, y, queries, near)
    scales = [_Scale(column) for column in points.T]
    errors = [
        scale.compute_error(predictions[:, k], y[queries, k]) for k, scale in enumerate(scales)
    ]
    linear = _compute_linear_errors(states, points, scales)
    distinct = max(len(scale.levels) for scale in scales)
    error_quantile = np.quantile(np.linalg.norm(predictions - y[queries], axis=1), 0.9)
    gap = np.median(np.linalg.norm(x[near[:, -1]] - x[queries], axis=1))
    return Forecast(
        pairs, distinct, max(errors), max(linear), 2 * unit * float(max(error_quantile, gap))
    )


def _normalize_states(states: Series) -> tuple[Floats, float]:
    """Return `states` centred and divided by one scale for all coordinates, and that scale."""
    points = states.points.to_floats()
    points = points - points.mean(axis=0)
    unit = float(np.abs(points).max() or 1)
    return points / unit, unit


def _select_query_indices(count: int) -> Ints:
    """Return a low-discrepancy subset of range(`count`), which aliases with no short period."""
    if count <= _MAX_FORECASTS:
        return np.arange(count)
    golden = (np.sqrt(5) - 1) / 2
    return np.unique((np.arange(_MAX_FORECASTS) * golden % 1 * count).astype(np.int64))


def _find_neighbors(x: Floats, queries: Ints, count: int) -> Ints:
    """Return the `count` nearest neighbours of each query, excluding those adjacent in time."""
    near = KDTree(x).query(x[queries], count + 3)[1]
    adjacent = np.abs(near - queries[:, None]) <= 1
    order = np.argsort(adjacent, axis=1, kind="stable")[:, :count]
    return np.asarray(np.take_along_axis(near, order, axis=1), dtype=np.int64)


def _predict_locally(x: Floats, y: Floats, queries: Ints, near: Ints) -> Floats:
    dimension = x.shape[1]
    centre, mean = x[near].mean(axis=1, keepdims=True), y[near].mean(axis=1, keepdims=True)
    inputs, outputs = x[near] - centre, y[near] - mean
    gram = inputs.transpose(0, 2, 1) @ inputs
    # The ridge gives slope 0 to directions in which the neighbours hardly spread.
    ridge = 1e-3 * np.trace(gram, axis1=1, axis2=2) + 1e-30
    gram += ridge[:, None, None] * np.eye(dimension)
    slopes = np.linalg.solve(gram, inputs.transpose(0, 2, 1) @ outputs)
    change = (x[queries, None] - centre) @ slopes
    max_change = 2 * np.abs(outputs).max(axis=1, keepdims=True)
    return np.asarray((mean + np.clip(change, -max_change, max_change))[:, 0], dtype=np.float64)


def _compute_linear_errors(states: Series, points: Floats, scales: list[_Scale]) -> list[float]:
    """For each coordinate, the better of a fit to the values and a fit to their normal scores."""
    dimension = points.shape[1]
    lags = max(1, min(_MAX_LAGS, len(points) // (20 * dimension)))
    while len(states.find_unbroken_starts(lags)) < len(states.find_unbroken_starts(1)) / 2:
        lags -= 1
    starts = states.find_unbroken_starts(lags)
    starts = starts[_select_query_indices(len(starts))]
    ranks = np.column_stack([scale.compute_ranks(points[:, k]) for k, scale in enumerate(scales)])
    plain = _predict_autoregressive(points, starts, lags)
    scored = _predict_autoregressive(ndtri(ranks), starts, lags)
    errors = []
    for k, scale in enumerate(scales):
        unscored = np.interp(scored[:, k], ndtri(scale.ranks), scale.levels)
        truth = points[starts + lags, k]
        errors.append(
            min(scale.compute_error(plain[:, k], truth), scale.compute_error(unscored, truth))
        )
    return errors


def _predict_autoregressive(points: Floats, starts: Ints, lags: int) -> Floats:
    past = np.hstack([np.ones((len(starts), 1)), *(points[starts + lag] for lag in range(lags))])
    weights = np.linalg.lstsq(past, points[starts + lags], rcond=None)[0]
    return np.asarray(past @ weights, dtype=np.float64)


def has_bounded_divergence(states: Series) -> bool:
    """Return whether neighbouring `states` are seen to stay close for many steps."""
    states = remove_duplicates(states.select_rows(np.arange(min(len(states), _MAX_PAIRS))))
    horizon = min(_HORIZON, len(states) // 4)
    starts = states.find_unbroken_starts(horizon)
    if len(starts) < max(MIN_PAIRS // 2, len(states) / 4):
        return False
    points = _normalize_states(states)[0]
    ranks = np.column_stack([_Scale(column).compute_ranks(column) for column in points.T])
    queries = _select_query_indices(len(starts))
    neighbours = starts[_find_neighbors(points[starts], queries, 1)[:, 0]]
    gaps = []
    for step in range(1, horizon + 1):
        apart = np.abs(ranks[starts[queries] + step] - ranks[neighbours + step])
        gaps.append(float(np.median(apart, axis=0).max()) / _MEDIAN_GAP)
    return min(gaps[horizon // 3 :]) <= max(1.5 * gaps[0], 0.05)
