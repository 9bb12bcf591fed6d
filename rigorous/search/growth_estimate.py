"""Unproved floating-point estimates of where curves expand under a map, and at what rate."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.numerics.systems.base import KnownMap
from rigorous.search.scaled_map import ScaledMap
from rigorous.search.tables import apply_matrices, norm, normalize_vectors

_INITIAL_PARTICLE_COUNT = 20_000
_JITTER = 5e-4


class SamplingConfig(NamedTuple):
    """The parameters of the particle method. Samples are recorded after `burn_in_steps`."""

    particle_count: int
    step_count: int
    burn_in_steps: int
    samples_per_step: int


_SAMPLING_CONFIG = SamplingConfig(
    particle_count=1500, step_count=160, burn_in_steps=80, samples_per_step=40
)


@dataclass(frozen=True)
class GrowthEstimate:
    """Sample `points` and unit `tangents` of the curves that expand fastest.

    `growth_rate` estimates the exponential growth rate of their length, and hence the entropy.
    """

    f: ScaledMap
    points: Floats
    tangents: Floats
    growth_rate: float
    thicknesses: tuple[float, ...] = (1.5e-3, 1e-4, 1e-5, 2e-6, 4e-7, 1e-7)
    """The h-set half-widths to try in order, in the units of `f`."""


def estimate_growth(system: KnownMap) -> GrowthEstimate:
    """Sample the expanding curves of `system`, in coordinates scaled to their bounding box."""
    rng = np.random.default_rng(0)
    domain_map = ScaledMap.from_domain(system)
    with np.errstate(all="ignore"):
        initial_points = rng.uniform(
            domain_map.low, domain_map.high, (_INITIAL_PARTICLE_COUNT, domain_map.dimension)
        )
        points, tangents, growth_rate = sample_unstable_curves(
            domain_map, initial_points, _SAMPLING_CONFIG, rng
        )
    if len(points) == 0:
        return GrowthEstimate(domain_map, points, tangents, growth_rate)
    f = ScaledMap(
        system,
        domain_map.scale_exponents + np.round(np.log2(compute_scales(points))).astype(np.int64),
    )
    scale_ratios = domain_map.units / f.units
    return GrowthEstimate(
        f, points * scale_ratios, normalize_vectors(tangents * scale_ratios), growth_rate
    )


def compute_scales(points: Floats) -> Floats:
    """Return the sides of the bounding box of `points`, each at least 1/16 of the longest."""
    extents = np.ptp(points, axis=0)
    result: Floats = np.maximum(extents, max(extents.max() / 16, _JITTER))
    return result


def sample_unstable_curves(
    f: ScaledMap, points: Floats, config: SamplingConfig, rng: np.random.Generator
) -> tuple[Floats, Floats, float]:
    """Iterate tangent vectors, with systematic resampling in proportion to their expansion.

    The particles concentrate on a chaotic set even if it is not attracting.

    Args:
        f: The map.
        points: The initial positions of the particles.
        config: The particle, step and sample counts.
        rng: The random number generator.

    Returns:
        The sampled points, their unit tangents, and the mean logarithmic expansion per iterate. The
        arrays are empty if every particle leaves the domain or has zero expansion.
    """
    tangents = normalize_vectors(rng.normal(size=points.shape))
    samples, rates = [], []
    for _ in range(config.step_count):
        points, jacobians = f.map_points(
            points + _JITTER * rng.normal(size=(len(points), 1)) * tangents
        )
        tangents = apply_matrices(jacobians, tangents)
        expansions = norm(tangents)
        expansions[~np.isfinite(expansions + points.sum(axis=1))] = 0
        if not expansions.any():
            return points[:0], points[:0], 0.0
        rates.append(np.log(expansions.mean()))
        totals = np.cumsum(expansions)
        quantiles = (np.arange(config.particle_count) + rng.uniform(0.01, 0.99)) * (
            totals[-1] / config.particle_count
        )
        parents = np.searchsorted(totals, quantiles)
        points, tangents = points[parents], normalize_vectors(tangents[parents])
        states = np.stack([points, tangents])
        if config.samples_per_step < config.particle_count:
            states = states[:, rng.integers(config.particle_count, size=config.samples_per_step)]
        samples.append(states)
    points, tangents = np.concatenate(samples[config.burn_in_steps :], axis=1)
    return points, tangents, float(np.mean(rates[2 * config.burn_in_steps // 3 :]))
