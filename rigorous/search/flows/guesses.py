"""Guess periodic orbits of a flow from a few solutions, with no table over the whole domain.

Each generator yields arrays of refined orbits, and integrates further only when asked for more.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.search.flows.finder import FlowOrbitFinder

_FEW_SEEDS = 3
_MANY_SEEDS = 16
_SHORT_LENGTH = 8
_LONG_LENGTH = 512
"""The numbers of iterates, beyond two periods, for which solutions are followed."""
_LENGTH_FACTOR = 4
_MAX_EVALUATIONS = 300_000
_CONVERGED_DISTANCE = 1e-4
_MAX_REVERSE_DISTANCE = 2
_GUESSES_PER_ROUND = 12
_DEFAULT_RADIUS = 0.05


def refine_from_start(finder: FlowOrbitFinder, period: int, is_short: bool) -> Iterator[Floats]:
    """Yield orbits of `period` that the solution from `start` nears, soon if `is_short`."""
    system = finder.system
    if system.start is not None:
        seeds = system.integrate_state(system.start.estimate).images
        length = _SHORT_LENGTH if is_short else _LONG_LENGTH
        yield from _refine_close_returns(finder, seeds, period, length)


def refine_from_domain(finder: FlowOrbitFinder, period: int) -> Iterator[Floats]:
    """Yield attracting orbits of `period`, then any near points of the domain, then repelling."""
    system = finder.system
    seeds = system.sample_uniform_points(_MANY_SEEDS, seed=0)
    yield from _refine_close_returns(finder, seeds[:_FEW_SEEDS], period, _SHORT_LENGTH)
    sample = system.domain_sample
    points = sample.points[np.isfinite(sample.orbits.times)]
    yield _refine_iterates(finder, points, period)
    yield from _refine_close_returns(finder, seeds, period, _SHORT_LENGTH, reverse=True)


def refine_from_attractors(finder: FlowOrbitFinder, period: int) -> Iterator[Floats]:
    """Yield orbits of `period` that long solutions from a few points of the domain come near."""
    for seed in finder.system.sample_uniform_points(_FEW_SEEDS):
        yield from _refine_close_returns(finder, seed[None], period, _LONG_LENGTH)


def refine_near(
    finder: FlowOrbitFinder, period: int, hint: Floats, found: Sequence[Floats]
) -> Iterator[Floats]:
    """Yield orbits of `period` from `hint`, and from points nearer to it than those `found`."""
    distances = [finder.compute_distance(orbit, hint).min() for orbit in found]
    radii = min(distances, default=_DEFAULT_RADIUS) * finder.sides
    for reverse in (False, True):
        yield from _refine_close_returns(finder, hint[None], period, _SHORT_LENGTH, reverse)
    offsets = np.random.default_rng(0).uniform(-radii, radii, (_MANY_SEEDS, len(hint)))
    yield _refine_iterates(finder, hint + offsets, period)


def _refine_iterates(finder: FlowOrbitFinder, points: Floats, period: int) -> Floats:
    iterates = [points]
    for _ in range(period - 1):
        iterates.append(finder.system.integrate_orbits(iterates[-1], low_accuracy=True).images)
    return finder.refine_guesses(np.stack(iterates, axis=1))


def _refine_close_returns(
    finder: FlowOrbitFinder, seeds: Floats, period: int, length: int, reverse: bool = False
) -> Iterator[Floats]:
    """Iterate `seeds`, and refine the closest returns at geometrically growing lengths."""
    path = [seeds]
    is_active = np.isfinite(seeds).all(axis=1)
    next_length = _SHORT_LENGTH
    evaluation_count = 0
    while is_active.any():
        orbits = finder.system.integrate_orbits(path[-1][is_active], True, reverse)
        evaluation_count += orbits.evaluation_count
        images = np.full_like(seeds, np.nan)
        images[is_active] = orbits.images
        path.append(images)
        is_active = np.isfinite(images).all(axis=1)
        if reverse:
            # Backwards, most solutions grow and oscillate ever faster.
            is_active &= finder.compute_distance(images, seeds) < _MAX_REVERSE_DISTANCE
        if len(path) > period:
            is_active &= finder.compute_distance(images, path[-1 - period]) > _CONVERGED_DISTANCE
        iterate_count = len(path) - 2 * period
        is_active &= iterate_count < length and evaluation_count < _MAX_EVALUATIONS
        if iterate_count == next_length or not is_active.any():
            next_length *= _LENGTH_FACTOR
            guesses = _select_close_returns(finder, np.stack(path, axis=1), period)
            yield finder.refine_guesses(guesses, reverse)


def _select_close_returns(finder: FlowOrbitFinder, paths: Floats, period: int) -> Floats:
    """Return the segments of `period` points that most nearly close, in the rows of `paths`."""
    segments: list[Floats] = []
    for padded_path in paths:
        path = padded_path[np.isfinite(padded_path).all(axis=1)]
        # The first half is a transient.
        path = path[max(len(path) - period, 0) // 2 :]
        gaps = finder.compute_distance(path[:-period], path[period:])
        # Of consecutive segments near one orbit, only the closest is used.
        padded_gaps = np.pad(gaps, 1, constant_values=np.inf)
        starts = np.flatnonzero((gaps <= padded_gaps[:-2]) & (gaps < padded_gaps[2:]))
        count = max(1, _GUESSES_PER_ROUND // len(paths))
        closest = starts[np.argsort(gaps[starts], kind="stable")[:count]]
        segments += [path[start : start + period] for start in closest]
    return np.array(segments).reshape(-1, period, paths.shape[-1])
