"""Sample the map of a flow where curves expand fastest, or otherwise on its attractor."""

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.search.growth_estimate import SamplingConfig, sample_unstable_curves
from rigorous.search.scaled_map import ScaledMap


def sample_chaotic_set(system: FlowSystem, config: SamplingConfig) -> tuple[Floats, Floats, float]:
    """Run the particle method on the `estimates` of `system`, with `config`.

    Returns:
        The sampled points and tangents, in the system's coordinates, and the estimated growth rate.
    """
    f = ScaledMap.from_domain(system)
    initial_points = system.sample_uniform_points(3 * config.particle_count) / f.units
    with np.errstate(all="ignore"):
        points, tangents, growth_rate = sample_unstable_curves(
            f, initial_points, config, np.random.default_rng(0)
        )
    return points * f.units, tangents * f.units, growth_rate
