"""A piecewise affine surrogate for the map of a flow, from a table of samples."""

from dataclasses import dataclass, replace

import numpy as np

from rigorous.core.boxes import wrap_displacements
from rigorous.core.ragged import Floats, Ints, RaggedArray
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.search.flows.sampling import sample_chaotic_set
from rigorous.search.growth_estimate import SamplingConfig
from rigorous.search.scaled_map import ScaledMap
from rigorous.search.tables import ArrayTable, apply_matrices

_SAMPLING_CONFIG = SamplingConfig(
    particle_count=400, step_count=18, burn_in_steps=6, samples_per_step=400
)
_REDUCED_SAMPLING_CONFIG = SamplingConfig(
    particle_count=150, step_count=8, burn_in_steps=3, samples_per_step=150
)
_UNIFORM_SAMPLE_COUNTS = (600, 1000, 2000, 3000)
_NEIGHBOR_COUNT = 6
_STEEPNESS_RATIO = 10
_RESAMPLING_ROUNDS = 3
_SAMPLES_PER_ROUND = 60
_FORWARD_STEPS = 8


@dataclass(eq=False)
class SampleTable(ArrayTable):
    """Points with their images and Jacobians."""

    points: Floats
    images: Floats
    jacobians: Floats

    @staticmethod
    def from_system(system: FlowSystem) -> SampleTable:
        """Sample `system` uniformly on its domain, and more densely on its chaotic set."""
        is_expensive = system.domain_sample.is_expensive
        points = sample_chaotic_set(
            replace(system, estimates="rough"),
            _REDUCED_SAMPLING_CONFIG if is_expensive else _SAMPLING_CONFIG,
        )[0]
        # Keep one of each group of nearly coincident points, as on a stable cycle.
        cells = np.round(points / system.sizes * 2**12)
        chaotic_samples = SampleTable.from_points(
            system, points[np.sort(np.unique(cells, axis=0, return_index=True)[1])]
        )
        uniform_points = system.sample_uniform_points(
            _UNIFORM_SAMPLE_COUNTS[system.dimension - 1] // (3 if is_expensive else 1)
        )
        table = SampleTable.from_points(system, uniform_points).concatenate_rows(chaotic_samples)
        return (
            table
            if is_expensive
            else table.concatenate_rows(_sample_steep_regions(system, chaotic_samples))
        )

    @staticmethod
    def from_points(system: FlowSystem, points: Floats) -> SampleTable:
        """Integrate `system` from `points`, and omit those that have no image."""
        if len(points) == 0:
            return SampleTable(points, points, np.zeros((0, system.dimension, system.dimension)))
        tracks = system.integrate_orbits(points, low_accuracy=True)
        table = SampleTable(points, tracks.images, tracks.jacobians[..., : system.dimension])
        return table[np.isfinite(tracks.times)]


def _sample_steep_regions(system: FlowSystem, table: SampleTable) -> SampleTable:
    """Return extra samples where the Jacobian is largest, with their forward orbits.

    Near a discontinuity the map can be so steep that the particle method rarely samples its image.
    """
    sizes, rng = np.array(system.sizes), np.random.default_rng(2)

    def compute_jacobian_norms(subset: SampleTable) -> Floats:
        return np.asarray(np.linalg.norm(subset.jacobians * sizes / sizes[:, None], axis=(1, 2)))

    found = table
    if len(found) == 0 or compute_jacobian_norms(found).max() < _STEEPNESS_RATIO * np.median(
        compute_jacobian_norms(found)
    ):
        return table[:0]
    median_norm, count = np.median(compute_jacobian_norms(found)), len(found)
    for _ in range(_RESAMPLING_ROUNDS):
        weights = compute_jacobian_norms(found) ** 2
        parents = found[rng.choice(len(found), _SAMPLES_PER_ROUND, p=weights / weights.sum())]
        radii = sizes / 300 * median_norm / compute_jacobian_norms(parents)[:, None]
        perturbations = radii * rng.normal(size=radii.shape)
        found = found.concatenate_rows(
            SampleTable.from_points(system, parents.points + perturbations)
        )
    found = latest = found[count:]
    for _ in range(_FORWARD_STEPS):
        latest = SampleTable.from_points(system, latest.images)
        found = found.concatenate_rows(latest)
    return found


class PiecewiseAffineMap:
    """A `FloatEvaluator` surrogate that uses the linearization at the nearest sample."""

    def __init__(self, system: FlowSystem, table: SampleTable) -> None:
        self.table, self.periods = table, system.periods
        self.scaled = ScaledMap.from_domain(system)
        self.tree = self.scaled.build_kd_tree(table.points / self.scaled.units)

    def find_nearest(self, points: Floats, count: int = 1) -> Ints:
        """Return the indices of the `count` samples nearest to each of `points`."""
        found: Ints = self.tree.query(
            np.nan_to_num(points / self.scaled.units).clip(-1e9, 1e9), count
        )[1]
        return found

    def build_graph(self) -> RaggedArray:
        """Return the graph with edges from each sample to those nearest to its image."""
        count = min(_NEIGHBOR_COUNT, len(self.table.points))
        targets = self.find_nearest(self.table.images, count).reshape(-1, count)
        return RaggedArray.from_sizes(
            np.full(len(targets), count), np.sort(targets, axis=1).ravel()
        )

    def __call__(self, points: Floats) -> Floats:
        return self.linearize_at(points)[0]

    def linearize_at(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the images and Jacobians of the surrogate at `points`."""
        rows = self.find_nearest(points)
        jacobians = self.table.jacobians[rows]
        offsets = wrap_displacements(points - self.table.points[rows], self.periods)
        return self.table.images[rows] + apply_matrices(jacobians, offsets), jacobians
