"""An atlas of Taylor models on a flow's chaotic set, which the covering search uses as its map."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.numerics.systems.flow import MAX_SCALE_RATIO, FlowSystem
from rigorous.runtime.executor import Executor
from rigorous.search.flows.sampling import sample_chaotic_set
from rigorous.search.growth_estimate import (
    GrowthEstimate,
    SamplingConfig,
    compute_scales,
    sample_unstable_curves,
)
from rigorous.search.scaled_map import ScaledMap
from rigorous.search.tables import normalize_vectors

_SAMPLING_CONFIG = SamplingConfig(
    particle_count=700, step_count=26, burn_in_steps=10, samples_per_step=700
)
_ATLAS_SAMPLING_CONFIG = SamplingConfig(
    particle_count=1500, step_count=60, burn_in_steps=30, samples_per_step=100
)
_SAMPLE_COUNT = 50
_SMALL_BOX_SIDE = 2.0**-6
_STEP_FACTORS = np.array([-1, -0.5, -0.25, 0.25, 0.5, 1])
_MAX_FILL_ROUNDS = 16


class AtlasConfig(NamedTuple):
    """The resolution of an atlas. Lengths are relative to the size of the chaotic set."""

    tolerance: float
    thicknesses: tuple[float, ...]
    min_box_size: float
    """The minimum side of a box that gets a model."""
    max_models: int
    high_degree: bool = False
    fills_gaps: bool = False
    """Whether to extend the atlas along unstable curves, between small boxes of sample points."""


class AtlasBuilder:
    """Builds models at `points`, where curves expand at the estimated `growth_rate`."""

    def __init__(self, system: FlowSystem) -> None:
        samples = sample_chaotic_set(replace(system, estimates="taylor"), _SAMPLING_CONFIG)
        self.points, self.tangents, self.growth_rate = samples
        self.system = system
        self.reached_model_limit = False
        """Whether the last atlas reached `max_models`."""
        self._model_settings: tuple[float, bool] | None = None
        if len(self.points):
            self.powers = np.round(np.log2(self._estimate_units())).astype(np.int64)

    def _estimate_units(self) -> Floats:
        """Return each coordinate's scale, bounded below by a fraction of its orbit amplitude."""
        system = self.system
        extents = system.integrate_by_taylor(self._sample_points).extents
        amplitudes = np.nan_to_num(np.nanmedian(extents[:, system.equations.kept_axes], axis=0))
        domain_sizes = np.array(system.sizes)
        result: Floats = np.maximum(
            compute_scales(self.points / domain_sizes) * domain_sizes,
            np.minimum(amplitudes / MAX_SCALE_RATIO, domain_sizes),
        )
        return result

    def estimate_parameter_spread(self) -> float:
        """Return the median image displacement over the parameter ranges, in scaled units."""
        system, n = self.system, self.system.dimension
        tracks = system.integrate_by_taylor(self._sample_points)
        displacements = abs(tracks.jacobians[..., n:]) @ np.ptp(system.parameter_bounds, axis=0) / 2
        return float(np.nanmedian((displacements / 2.0**self.powers).max(axis=1)))

    def describe_coverage(self) -> str:
        """Return a message on the fraction of `points` in the atlas, and why any is missing."""
        atlas, points = self.system.grid_atlas, self.points
        missing = points[np.isnan(self.system.make_float_evaluator()(points)).any(axis=1)]
        fraction = 1 - len(missing) / len(points)
        text = f"The flow's {len(atlas.models):,} models cover {fraction:.0%} of the set"
        if self.reached_model_limit or len(missing) == 0:
            return text
        [reason] = atlas.explain_failures(missing[:1], missing[:1], self.system.parameter_bounds)
        return f"{text}; {reason}"

    @property
    def _sample_points(self) -> Floats:
        return self.points[:: len(self.points) // _SAMPLE_COUNT]

    def build_atlas(self, config: AtlasConfig, executor: Executor) -> GrowthEstimate:
        """Build the models of `config` on `executor`, and return the growth estimate on them."""
        units = 2.0**self.powers
        if self._model_settings != (config.tolerance, config.high_degree):
            self._model_settings = config.tolerance, config.high_degree
            system_with_atlas = self.system.with_atlas(
                config.tolerance, units.tolist(), self.points, config.high_degree
            )
            self.system = replace(system_with_atlas, estimates="atlas")
        atlas = self.system.grid_atlas
        with atlas.use_executor(executor):
            self._cover_points(self.points, config)
            if config.fills_gaps:
                self._fill_gaps(config)
        atlas.builds_on_demand = False
        self.reached_model_limit = len(atlas.models) >= config.max_models
        f = ScaledMap(self.system, self.powers)
        with np.errstate(all="ignore"):
            samples = sample_unstable_curves(
                f, self.points / units, _ATLAS_SAMPLING_CONFIG, np.random.default_rng(0)
            )
        return GrowthEstimate(f, *samples, config.thicknesses)

    def _cover_points(self, points: Floats, config: AtlasConfig) -> None:
        """Cover `points` and, except with the smallest boxes, a margin for the h-set width."""
        margins = np.repeat([2 * config.thicknesses[0], config.min_box_size], len(points))
        midpoints, radii = np.tile(points, (2, 1)), margins[:, None] * 2.0**self.powers
        min_sizes = np.maximum(margins / 2, config.min_box_size)
        atlas, ranges = self.system.grid_atlas, self.system.parameter_bounds
        atlas.cover_boxes(
            midpoints - radii, midpoints + radii, ranges, min_sizes, config.max_models
        )

    def _fill_gaps(self, config: AtlasConfig) -> None:
        """Extend the atlas from each small box along its curve, toward a discontinuity."""
        atlas, units = self.system.grid_atlas, 2.0**self.powers
        points, tangents = self.points, normalize_vectors(self.tangents / units) * units
        visited: set[int] = set()
        for _ in range(_MAX_FILL_ROUNDS):
            point_indices, intersected = atlas.find_intersected_leaves(
                points, points, self.system.parameter_bounds
            )
            leaves, first_indices = np.unique(intersected, return_index=True)
            sides = atlas.get_leaf_sizes(leaves)
            new = (sides < _SMALL_BOX_SIDE) & ~np.isin(leaves, list(visited))
            if not new.any():
                return
            visited.update(leaves.tolist())
            rows = point_indices[first_indices[new]]
            steps = (sides[new, None] * _STEP_FACTORS).reshape(-1, 1)
            tangents = np.repeat(tangents[rows], len(_STEP_FACTORS), axis=0)
            points = np.repeat(points[rows], len(_STEP_FACTORS), axis=0) + steps * tangents
            self._cover_points(points, config)
