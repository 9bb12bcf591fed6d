"""Construct a graph of covering relations at one resolution.

Each slice is assigned an existing h-set as its target, or a new one, or is bisected. Slices are
processed in order of the *mass* of their images: their fraction of the length of a high iterate of
an unstable curve.
"""

import numpy as np
import scipy

from rigorous.core.ragged import Floats, Ints
from rigorous.goals.entropy.coverings.arcs import (
    SAMPLE_NODES,
    ImageArcs,
    compute_image_arcs,
    estimate_image_lengths,
    is_continuous,
    select_targets,
)
from rigorous.goals.entropy.coverings.fitting import fit_charts, fit_walls, is_infeasible
from rigorous.goals.entropy.coverings.model import NO_TARGET, CoveringConfig, HSets, Slices
from rigorous.goals.entropy.coverings.splitting import bisect_slices
from rigorous.search.growth_estimate import GrowthEstimate
from rigorous.search.tables import norm

_SEED_COUNT = 40
_NEIGHBOR_COUNT = 24
_BATCH_SIZE = 10_000
_DENSITY_ITERATIONS = 24


class CoveringGraph:
    """H-sets and their slices. `density` is the mass per unit length of each h-set."""

    def __init__(self, config: CoveringConfig, estimate: GrowthEstimate) -> None:
        self.config = config
        self.expansion_factor = float(np.exp(estimate.growth_rate))
        self.sets = _build_seed_sets(config, estimate)
        no_cuts = np.zeros((len(self.sets), 2), dtype=np.int64)
        self.slices = self._create_full_slices(np.arange(len(self.sets)), no_cuts, no_cuts)
        self.seed_density = 1 / (2 * self.sets.length * len(self.sets))
        self.density = self.seed_density.copy()
        self._trees: list[tuple[int, scipy.spatial.cKDTree]] = []

    def compute_potential_gains(self) -> Floats:
        """Return the mass of the unused part of each slice's image."""
        slices = self.slices
        result: Floats = (
            self.density[slices.source]
            * slices.image_length
            * slices.unused_fraction
            / self.expansion_factor
        )
        return result

    def update_density(self) -> None:
        """Propagate `density` along the edges, and reinject escaped mass at the seed sets."""
        edges = self.slices[self.slices.target >= 0]
        count = len(self.sets)
        entries = np.full(len(edges), 1 / self.expansion_factor)
        transfer_matrix = scipy.sparse.csr_matrix(
            (entries, (edges.target, edges.source)), shape=(count, count)
        )
        lengths = 2 * self.sets.length
        for _ in range(_DENSITY_ITERATIONS):
            next_density = transfer_matrix @ self.density
            lost = max(1 - float(next_density @ lengths), 0)
            next_density[: len(self.seed_density)] += 0.1 * lost * self.seed_density
            # Damping prevents the density from oscillating on a cycle.
            self.density = 0.2 * self.density + 0.8 * next_density / (next_density @ lengths)

    def process_slices(self, threshold: float) -> int:
        """Process one batch of slices with potential gain above `threshold`; return its size."""
        masses = self.compute_potential_gains()
        rows = np.flatnonzero(masses > threshold)
        rows = rows[np.argsort(-masses[rows], kind="stable")][:_BATCH_SIZE]
        if len(rows) == 0:
            return 0
        slices = self.slices[rows]
        # An existing edge is replaced only by one with a smaller unused fraction.
        allowed = np.minimum(threshold / masses[rows], 0.5) * slices.unused_fraction
        charts = self.sets.charts[slices.source]
        arcs = compute_image_arcs(self.config.f, charts, slices.walls)
        smooth = is_continuous(self.config.f, charts, slices.walls)
        smooth &= np.isfinite(arcs.points.sum(axis=(1, 2))) & arcs.is_monotone

        eligible = np.flatnonzero(smooth)
        candidates = self._find_nearest_sets(
            _build_search_keys(arcs.midpoint[eligible], norm(arcs.half_chord[eligible]))
        )
        targets, unused = select_targets(
            self.config, arcs[eligible], self.sets, candidates, allowed[eligible]
        )
        found = targets >= 0
        self._add_edges(rows[eligible[found]], targets[found], unused[found])

        unmatched = eligible[~found]
        fitted = unmatched[self._add_sets(rows[unmatched], arcs[unmatched], allowed[unmatched])]
        to_cut = np.ones(len(rows), dtype=bool)
        to_cut[eligible[found]] = to_cut[fitted] = False
        infeasible = to_cut & is_infeasible(self.config, arcs)
        self.slices.unused_fraction[rows[infeasible]] = 0
        self._bisect_slices(rows[to_cut & ~infeasible])
        return len(rows)

    def _add_edges(self, rows: Ints, targets: Ints, unused: Floats | float) -> None:
        self.slices.target[rows], self.slices.unused_fraction[rows] = targets, unused
        np.add.at(
            self.density, targets, self.density[self.slices.source[rows]] / self.expansion_factor
        )

    def _add_sets(self, rows: Ints, arcs: ImageArcs, allowed: Floats) -> Ints:
        """Create target h-sets for the slices `rows`, which are sorted by decreasing mass.

        Returns:
            The indices into `rows` of the slices whose images fit one h-set and need no bisection.
        """
        fitted, sets = fit_charts(self.config, arcs)
        rows, arcs, allowed = rows[fitted], arcs[fitted], allowed[fitted]
        anchors, depths = self.slices.anchors[rows], np.maximum(self.slices.depths[rows] - 1, 0)
        is_valid = fit_walls(self.config, sets, arcs, anchors, depths)
        if not is_valid.any():
            return fitted[is_valid]

        # Defer a slice that covers the new h-set of a slice of greater mass: the next pass links it
        # to that h-set.
        keys = _build_search_keys(sets.center, sets.length)
        neighbors = self.config.f.build_kd_tree(keys).query(keys, _NEIGHBOR_COUNT)[1]
        neighbors[neighbors >= np.arange(len(sets))[:, None]] = NO_TARGET
        neighbors[~is_valid[neighbors]] = NO_TARGET
        new = is_valid & (select_targets(self.config, arcs, sets, neighbors, allowed)[0] < 0)

        indices = len(self.sets) + np.arange(new.sum())
        self.sets = self.sets.concatenate_rows(sets[new])
        self.density = np.pad(self.density, (0, len(indices)))
        self._add_edges(rows[new], indices, 0)
        self.slices = self.slices.concatenate_rows(
            self._create_full_slices(indices, anchors[new], depths[new])
        )
        return fitted[is_valid]

    def _create_full_slices(self, indices: Ints, anchors: Ints, depths: Ints) -> Slices:
        return self._set_image_lengths(
            Slices.create_unlinked(indices, self.sets.walls[indices], anchors, depths)
        )

    def _set_image_lengths(self, slices: Slices) -> Slices:
        slices.image_length = estimate_image_lengths(
            self.config.f, self.sets[slices.source], slices.walls
        )
        return slices

    def _bisect_slices(self, rows: Ints) -> None:
        slices = self.slices[rows]
        parts = self._set_image_lengths(
            bisect_slices(self.config, self.sets[slices.source], slices)
        )
        self.slices = self.slices[np.delete(np.arange(len(self.slices)), rows)].concatenate_rows(
            parts
        )

    def _find_nearest_sets(self, keys: Floats) -> Ints:
        """Return for each of `keys` a row of the h-sets with the nearest keys.

        One k-d tree indexes the older h-sets, and a second those added since it was built.
        """
        count = len(self.sets)
        old = self._trees[0][1].n if self._trees else 0
        first = old if count - old < old // 4 else 0
        recent = self.config.f.build_kd_tree(
            _build_search_keys(self.sets.center[first:], norm(self.sets.basis[first:, :, 0]))
        )
        self._trees = [self._trees[0], (first, recent)] if first else [(0, recent)]
        found = []
        for start, tree in self._trees:
            distances, indices = tree.query(keys, _NEIGHBOR_COUNT)
            is_near = distances < keys[:, -1:] + 4 * self.config.thickness
            found.append(np.where(is_near, start + indices, NO_TARGET))
        return np.concatenate(found, axis=1)


def _build_search_keys(midpoints: Floats, half_lengths: Floats) -> Floats:
    return np.column_stack([midpoints, half_lengths])


def _build_seed_sets(config: CoveringConfig, estimate: GrowthEstimate) -> HSets:
    """Return short straight h-sets through a subsample of `estimate.points`."""
    chosen = slice(None, None, len(estimate.points) // _SEED_COUNT)
    points, tangents = (
        estimate.points[chosen],
        estimate.tangents[chosen] * np.sqrt(config.thickness) / 4,
    )
    count, n = points.shape
    nodes = points[:, None] + (2 * SAMPLE_NODES[:, None] - 1) * tangents[:, None]
    stable_vectors = np.zeros((count, len(SAMPLE_NODES), n, n - 1))
    faces = np.zeros((count, 2, n, n + 1))
    directions = np.broadcast_to(tangents[:, None], nodes.shape)
    arcs = ImageArcs(nodes, directions, stable_vectors, faces, faces, np.zeros((count, n)))
    return fit_charts(config, arcs)[1]
