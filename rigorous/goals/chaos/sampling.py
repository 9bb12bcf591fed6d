"""Ensembles of orbit segments, and what they show about a system that has no proof of chaos."""

from dataclasses import dataclass, replace

import numpy as np

from rigorous.core.boxes import wrap_points
from rigorous.core.ragged import Floats
from rigorous.goals.chaos.dynamics import ScaledDynamics
from rigorous.numerics.systems.base import KnownMap
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.runtime.budget import Budget

_ORBIT_COUNT = 160
"""A batch of a flow's orbits costs little more than one."""
_FLOW_LENGTHS = 10, 32
"""The length of the first sample, which often suffices, and that of its extension."""
_MAP_LENGTHS = 40, 500
_FLOW_SEED_COUNT = 8
_MAP_SEED_COUNT = 2000
_PERTURBATION = 0.01
_MIN_SCALE_RATIO = 1 / 64
_MIN_SURVIVOR_RATIO = 0.05
_MAX_SINK_PERIOD = 64
_SINK_DISTANCE = 1e-4


@dataclass(frozen=True)
class OrbitSample:
    """`points[t, j]` is iterate t of orbit j, scaled, or NaN once that orbit has escaped.

    `log_growths[t, j]` is the logarithm of the stretching of a tangent vector at that iterate.
    """

    points: Floats
    log_growths: Floats


def sample_system(system: KnownMap, budget: Budget) -> tuple[ScaledDynamics, OrbitSample]:
    """Return orbits of `system` from its `start` or its domain, scaled by their extent."""
    sizes = _round_to_powers_of_two(np.ptp(np.array(system.domain, dtype=np.float64), axis=1))
    dynamics = ScaledDynamics(system, sizes, budget)
    length, _ = _FLOW_LENGTHS if dynamics.is_flow else _MAP_LENGTHS
    sample = iterate_orbits(dynamics, _select_starts(dynamics, _ORBIT_COUNT), length)
    points = sample.points[length // 4 :].reshape(-1, system.dimension)
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) == 0:
        return dynamics, sample
    low, high = np.quantile(points, [0.02, 0.98], axis=0)
    ratios = _round_to_powers_of_two((high - low).clip(_MIN_SCALE_RATIO, 1))
    return replace(dynamics, scales=sizes * ratios), replace(sample, points=sample.points / ratios)


def extend_sample(dynamics: ScaledDynamics, sample: OrbitSample) -> OrbitSample:
    """Return `sample` with its orbits under `dynamics` continued to several times the length.

    A flow's orbits are not continued once they have converged to a cycle.
    """
    if dynamics.is_flow and _find_sink(dynamics, sample):
        return sample
    _, length = _FLOW_LENGTHS if dynamics.is_flow else _MAP_LENGTHS
    extension = iterate_orbits(dynamics, sample.points[-1], length)
    return OrbitSample(
        np.concatenate([sample.points[:-1], extension.points]),
        np.concatenate([sample.log_growths[:-1], extension.log_growths]),
    )


def iterate_orbits(dynamics: ScaledDynamics, starts: Floats, length: int) -> OrbitSample:
    """Return `length` points of the orbit under `dynamics` of each row of `starts`."""
    points = np.full((length, *starts.shape), np.nan)
    log_growths = np.full((length, len(starts)), np.nan)
    vectors = np.random.default_rng(0).normal(size=starts.shape)
    for index in range(length):
        points[index] = starts
        starts, jacobians = dynamics.linearize_at(starts, low_accuracy=True)
        vectors = np.matvec(jacobians, vectors)
        norms = np.linalg.norm(vectors, axis=1).clip(1e-100)
        vectors /= norms[:, None]
        log_growths[index] = np.log(norms)
        if np.isnan(starts).all():
            break
    return OrbitSample(points, log_growths)


def _round_to_powers_of_two(values: Floats) -> Floats:
    """A division by the result is exact."""
    return np.exp2(np.log2(values).round())


def _select_starts(dynamics: ScaledDynamics, count: int) -> Floats:
    """Return `count` points near the orbit of `start`, or else spread over the domain."""
    system, rng = dynamics.system, np.random.default_rng(0)
    low, high = np.array(system.domain, dtype=np.float64).T / dynamics.scales
    starts = rng.uniform(low, high, (count, system.dimension))
    if system.start is None:
        return starts
    point = np.array(system.start.estimate)
    if isinstance(system, FlowSystem):
        point = system.integrate_state(system.start.estimate).images[0]
    point = wrap_points(point, system.domain, system.periods) / dynamics.scales
    seed_count = _FLOW_SEED_COUNT if dynamics.is_flow else _MAP_SEED_COUNT
    seeds = iterate_orbits(dynamics, point[None], seed_count).points[:, 0]
    seeds = seeds[np.isfinite(seeds).all(axis=1)]
    if len(seeds) == 0:
        return starts
    # The extent of the seeds keeps a perturbation small in a coordinate that hardly varies.
    extents = np.ptp(seeds, axis=0).clip(_PERTURBATION, 1)
    return seeds[rng.integers(len(seeds), size=count)] + (
        _PERTURBATION * extents * rng.normal(size=starts.shape)
    )


def _find_sink(dynamics: ScaledDynamics, sample: OrbitSample) -> tuple[int, Floats] | None:
    """Return the period and a point of a cycle to which most surviving orbits converge, if any."""
    points = sample.points[:, np.isfinite(sample.log_growths[-1])]
    for period in range(1, min(_MAX_SINK_PERIOD, len(points) // 2) + 1):
        gaps = dynamics.measure_distances(points[-1], points[-1 - period])
        first_gaps = dynamics.measure_distances(points[period], points[0])
        has_converged = (gaps < _SINK_DISTANCE) & (gaps <= first_gaps / 2)
        if 2 * has_converged.sum() > len(has_converged):
            return period, points[-1, has_converged.argmax()]
    return None


def describe_sample(dynamics: ScaledDynamics, sample: OrbitSample) -> str:
    """Return a clause that describes the long-term behavior of the orbits of `sample`."""
    length = len(sample.points)
    survives = np.isfinite(sample.log_growths[-1])
    if survives.mean() < _MIN_SURVIVOR_RATIO:
        ending = "do not return to the section" if dynamics.system.has_section else "are undefined"
        return f"the orbits escape or {ending} within {length} iterates"
    if sink := _find_sink(dynamics, sample):
        period, point = sink
        location = dynamics.format_point(point)
        if period == 1 and not dynamics.is_flow:
            return f"the orbits converge to a stable fixed point at {location}"
        return f"the orbits converge to a stable cycle of period {period} through {location}"
    exponent = np.median(sample.log_growths[length // 4 :, survives].mean(axis=0))
    # On an invariant torus a tangent vector grows linearly, which gives about this estimate.
    resolution = 2 * np.log(4) / (0.75 * length)
    if exponent > resolution:
        behavior = "look chaotic"
    elif exponent < -resolution:
        behavior = "approach a stable cycle"
    else:
        behavior = "look quasi-periodic or neutral"
    return f"the orbits {behavior}, with a Lyapunov exponent of about {exponent:.2g} per iterate"
