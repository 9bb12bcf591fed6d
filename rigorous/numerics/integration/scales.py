"""The error scales of a batch of models, and the precisions derived from them."""

from collections.abc import Sequence

import numpy as np

from rigorous.numerics.integration.flow import Flow
from rigorous.numerics.integration.taylor_model import REFINEMENT_FACTOR, Region, TaylorModelConfig
from rigorous.numerics.integration.taylor_solver import OrbitBatch

_LOCAL_FRACTION = 1e-4
"""The fraction of the tolerance that one step may contribute, before amplification."""
_MARGIN_RANGE = (10, 200)
"""The smallest and the largest margin of an a priori enclosure, as multiples of the tolerance."""
_MIN_MARGIN = 1e-6


class ErrorScales:
    """Arrays with one row per model.

    Attributes:
        sizes: The scale of each variable and of the time.
        local_tolerance: The error allowed per step, relative to `sizes`.
        bits: The checker's precision. `step_bits` and `enclosure_radii` are as in `TaylorModel`.
    """

    def __init__(
        self,
        config: TaylorModelConfig,
        flow: Flow,
        regions: Sequence[Region],
        orbits: OrbitBatch,
    ) -> None:
        # The values for a center whose integration failed are arbitrary, but must be finite.
        self.times, extents, sensitivities = (
            np.nan_to_num(array, nan=1, posinf=1)
            for array in (orbits.times, orbits.extents, orbits.sensitivities)
        )
        radii = np.array([[r / 2**config.unit for r in region.radii] for region in regions])
        spreads = (sensitivities @ radii[..., None])[..., 0]
        extents = extents + spreads
        # Near an equilibrium the extent of an orbit underestimates the scales.
        min_extents = np.array(flow.expand_sizes(config.sizes)) / 4
        extents = np.maximum(extents, min_extents)
        self.sizes = np.column_stack([extents, self.times])

        kept_axes = flow.kept_axes
        gains = (
            sensitivities[..., : len(kept_axes)] * extents[:, None, kept_axes] / extents[..., None]
        )
        fraction = _LOCAL_FRACTION * REFINEMENT_FACTOR**config.refinement_level
        self.local_tolerance = fraction * config.tolerance / np.clip(gains.max(axis=(1, 2)), 1, 1e4)
        smallest = np.minimum(self.sizes.min(axis=1), 1) / np.maximum(self.times, 1)
        bits = np.ceil(-np.log2(self.local_tolerance * smallest) + np.log2(config.ring.size) + 9)
        self.bits = np.maximum(bits, max(config.unit, 32))
        self.unit = 2.0**-self.bits
        step_bits = np.ceil(np.log2(np.maximum(extents.max(axis=1), 1) / self.times)) + 14
        self.step_bits = np.clip(step_bits, 0, self.bits)

        # A small box gets a small margin, so that it can pass close to a kink or a pole.
        minimum, maximum = (factor * config.tolerance for factor in _MARGIN_RANGE)
        relative_margins = np.clip((spreads / extents).max(axis=1), minimum, maximum).clip(
            _MIN_MARGIN
        )
        margin_bits = np.floor(np.log2(self.sizes * relative_margins[:, None]))
        self.enclosure_radii = 2.0 ** np.maximum(margin_bits, -config.unit)
