"""Guess periodic orbits from a series: near-recurrences, refined by local linear fits."""

import math
from typing import NamedTuple

import numpy as np

from rigorous.conley.enclosure.from_data import Observations
from rigorous.conley.enclosure.nearest_neighbors import compute_norms
from rigorous.core.boxes import wrap_displacements
from rigorous.core.ragged import Floats, Ints, split_range

_MAX_RECURRENCES = 4000
_MAX_GUESSES = 300
_MAX_NEWTON_STEPS = 6


class AffineFit(NamedTuple):
    """Affine least-squares fits to the samples nearest to some points."""

    images: Floats
    jacobians: Floats
    nearest_distances: Floats
    """The distance to the nearest sample."""
    radii: Floats
    """The distance to the farthest sample used."""
    residuals: Floats
    """The root mean square error."""


def fit_local_models(data: Observations, points: Floats) -> AffineFit:
    """Fit an affine map at each of `points`, with a neighbor count suited to the size of `data`."""
    count = min(max(math.isqrt(len(data.x)) // 2, 4 * points.shape[1] + 6), 200)
    parts = [fit_to_nearest(data, points[batch], count) for batch in split_range(len(points), 1024)]
    return AffineFit(*map(np.concatenate, zip(*parts, strict=True)))


def fit_to_nearest(data: Observations, points: Floats, count: int) -> AffineFit:
    """Fit an affine map at each of `points` to its `count` nearest samples in `data`."""
    return fit_to_neighbors(data, points, data.sample_index.find_nearest(points, count))


def fit_to_neighbors(data: Observations, points: Floats, neighbors: Ints) -> AffineFit:
    """Fit an affine map at each of `points` to the samples in its row of `neighbors`."""
    periods = data.system.periods
    x_offsets = wrap_displacements(data.x[neighbors] - points[:, None], periods)
    y_offsets = wrap_displacements(data.y[neighbors] - data.y[neighbors[:, :1]], periods)
    distances = compute_norms(x_offsets, ())
    x_mean, y_mean = x_offsets.mean(axis=1, keepdims=True), y_offsets.mean(axis=1, keepdims=True)
    # The pseudoinverse gives slope 0 in directions in which the samples have almost no variance.
    design_transpose = (x_offsets - x_mean).transpose(0, 2, 1)
    slopes = np.linalg.pinv(design_transpose @ (x_offsets - x_mean), rcond=1e-6) @ (
        design_transpose @ (y_offsets - y_mean)
    )
    errors = compute_norms(y_offsets - y_mean - (x_offsets - x_mean) @ slopes, ())
    images = data.y[neighbors[:, 0]] + (y_mean - x_mean @ slopes)[:, 0]
    residuals = np.sqrt(np.square(errors).mean(axis=1))
    nearest, radii = distances.min(axis=1), distances.max(axis=1)
    return AffineFit(images, slopes.transpose(0, 2, 1), nearest, radii, residuals)


def guess_periodic_orbits(data: Observations, period: int, hint: Floats | None) -> list[Floats]:
    """Return distinct approximate orbits of least period `period`, by increasing fit uncertainty.

    Recurrences near the point `hint`, if given, are always among the initial guesses.
    """
    periods = data.system.periods
    times, errors = _find_recurrences(data, period)
    # Without c and η, only this test distinguishes a slow drift from a fixed point.
    if data.system.lipschitz is None and errors.min() > np.median(errors) / 2:
        return []
    for batch in split_range(len(times), 1 << 16):
        repeats = _measure_primitivity(data, data.x[times[batch]]) <= 2 * errors[batch]
        errors[batch][repeats] = np.inf
    order = np.argsort(errors, kind="stable")[:_MAX_RECURRENCES]
    candidates = data.x[times[order[np.isfinite(errors[order])]]]
    if hint is not None:
        hint_neighbors = data.sample_index.find_nearest(hint[None], 32)[0]
        hint_neighbors = hint_neighbors[np.argsort(errors[hint_neighbors], kind="stable")[:4]]
        finite = np.isfinite(errors[hint_neighbors])
        finite_rows = hint_neighbors[finite]
        return_times = times[finite_rows]
        return_points = data.x[return_times]
        candidates = np.concatenate([candidates[:1], return_points, candidates[1:]])
    if len(candidates) == 0:
        return []
    starts = candidates[
        _select_distinct_orbits(
            data, candidates, fit_local_models(data, candidates[:, 0]).radii / 2, _MAX_GUESSES
        )
    ]
    orbits = _refine_orbits(data, starts)
    count, _, n = orbits.shape
    images, _, nearest, radii, residuals = (
        values.reshape(count, period, -1)
        for values in fit_local_models(data, orbits.reshape(-1, n))
    )
    uncertainty = (radii + residuals).max(axis=(1, 2))
    defects = compute_norms(images - np.roll(orbits, -1, axis=1), periods).max(axis=1)
    valid = (defects <= uncertainty / 4) & (nearest <= 0.7 * radii).all(axis=(1, 2))
    valid &= _measure_primitivity(data, orbits) > uncertainty / 2
    if not valid.any():
        return [candidates[0]] if period == 1 or hint is not None else []
    order = np.flatnonzero(valid)[np.argsort(uncertainty[valid], kind="stable")]
    return list(
        orbits[
            order[
                _select_distinct_orbits(data, orbits[order], uncertainty[order] / 2, _MAX_GUESSES)
            ]
        ]
    )


def _find_recurrences(data: Observations, period: int) -> tuple[Ints, Floats]:
    """Return the indices of the `period` samples from each sample on, and their closing error."""
    samples, periods = data.samples, data.system.periods
    successors = np.full(len(samples.points), -1)
    successors[samples.first] = np.arange(len(samples))
    successors = successors[samples.second]
    if period > 1:
        ends = np.flatnonzero(successors < 0)
        successors[ends] = data.sample_index.find_nearest(data.y[ends])[:, 0]
    times, errors = [np.arange(len(samples))], np.zeros(len(samples))
    for step in range(1, period + 1):
        next_indices = successors[times[-1]] if step < period else times[0]
        errors += compute_norms(data.y[times[-1]] - data.x[next_indices], periods)
        times.append(next_indices)
    return np.column_stack(times[:-1]), errors


def _measure_primitivity(data: Observations, orbits: Floats) -> Floats:
    """Return the distance of each of `orbits` from its shifts by proper divisors of the period."""
    period, result = orbits.shape[1], np.full(len(orbits), np.inf)
    for shift in range(1, period):
        if period % shift == 0:
            distances = compute_norms(orbits - np.roll(orbits, shift, axis=1), data.system.periods)
            result = np.minimum(result, distances.max(axis=1))
    return result


def _select_distinct_orbits(
    data: Observations, orbits: Floats, radii: Floats, limit: int
) -> list[int]:
    """Greedily select up to `limit` orbits, each outside the radius of those selected before."""
    selected: list[int] = []
    remaining = np.arange(len(orbits))
    while len(remaining) and len(selected) < limit:
        selected.append(int(remaining[0]))
        for shift in range(orbits.shape[1]):
            rotated = np.roll(orbits[selected[-1]], shift, axis=0)
            distances = compute_norms(orbits[remaining] - rotated, data.system.periods).max(axis=1)
            remaining = remaining[distances > radii[selected[-1]]]
    return selected


def _refine_orbits(data: Observations, starts: Floats) -> Floats:
    """Run Newton's method on the fitted map, with the radius of each fit as its trust region."""
    _, period, n = starts.shape
    times = np.arange(period)
    shift = np.kron(np.roll(np.eye(period), 1, axis=1), np.eye(n))
    result, active = starts.copy(), np.arange(len(starts))
    for iteration in range(_MAX_NEWTON_STEPS):
        orbits, count = result[active], len(active)
        fitted = fit_local_models(data, orbits.reshape(-1, n))
        images = fitted.images.reshape(orbits.shape)
        defects = wrap_displacements(images - np.roll(orbits, -1, axis=1), data.system.periods)
        blocks = np.zeros((count, period, n, period, n))
        blocks[:, times, :, times, :] = fitted.jacobians.reshape(count, period, n, n).swapaxes(0, 1)
        inverses = np.linalg.pinv(shift - blocks.reshape(count, period * n, period * n))
        steps = (inverses @ defects.reshape(count, -1, 1)).reshape(orbits.shape)
        step_ratios = (
            compute_norms(steps, ()) / (fitted.radii.reshape(count, period) + 1e-150)
        ).max(axis=1)
        result[active] += steps / np.maximum(step_ratios, 1)[:, None, None]
        active = active[(step_ratios > 0.01) & (step_ratios < 2 * (_MAX_NEWTON_STEPS - iteration))]
        if len(active) == 0:
            break
    return result
