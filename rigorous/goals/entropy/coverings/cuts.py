"""Select cut points on unstable curves so that exit faces map to exit faces.

An exit face that maps into the interior of an h-set requires a new h-set, whose exit face requires
another, and so on. To end this recursion, a few *anchors* are fixed: short orbit segments, each
with a narrow gap along the stable leaf of its last point. Curves are cut at preimages of the gaps,
so the image of a cut is a cut, and different curves are cut along the same stable leaves.
"""

import numpy as np

from rigorous.core.ragged import Floats, Ints
from rigorous.goals.entropy.coverings.charts import Charts
from rigorous.goals.entropy.coverings.stable_leaves import (
    LOOKAHEAD_STEPS,
    iterate_tangent_map,
    pull_back_normals,
)
from rigorous.search.growth_estimate import GrowthEstimate
from rigorous.search.tables import apply_matrices, dot, norm

_ANCHOR_RADIUS = 0.12
"""The minimum distance between anchors, and the radius within which an anchor's leaf is used."""
_ANCHOR_EXPANSION = 30
"""An anchor ends once its cumulative expansion exceeds this factor."""
_MAX_ANCHOR_LENGTH = 30
_MAX_HITTING_TIME = 50
_MAX_CURVE_LENGTH = 4.0
_PROBE_COUNT = 6
_NEWTON_TOLERANCE = 0.01
_END_MARGIN = 0.02
"""The fraction of a curve, at each end, in which no cut is made."""


class AnchorOrbits:
    """The anchors. A cut is identified by its anchor and *depth*, the iterate count to the gap."""

    def __init__(self, estimate: GrowthEstimate) -> None:
        self.f = estimate.f
        steps = _MAX_ANCHOR_LENGTH + LOOKAHEAD_STEPS
        orbits, jacobians, tangents = iterate_tangent_map(
            self.f, estimate.points, estimate.tangents, steps
        )
        normals = pull_back_normals(jacobians, tangents[-1])
        factors = norm(apply_matrices(jacobians.mT, normals[1:]))
        expansions = np.cumprod(factors, axis=0)[:_MAX_ANCHOR_LENGTH]
        is_complete = (expansions > _ANCHOR_EXPANSION) | np.isnan(
            orbits[2 : _MAX_ANCHOR_LENGTH + 2, :, 0]
        )
        is_complete[-1] = True
        lengths = is_complete.argmax(axis=0) + 1
        indices = np.arange(len(lengths))
        expansion = expansions[lengths - 1, indices]
        # The stable leaf of an orbit that passes near a fold is strongly curved.
        transversality = np.minimum.accumulate(abs(dot(normals, tangents)), axis=0)[
            lengths, indices
        ]
        usable = np.isfinite(transversality + orbits[lengths, indices, 0]) & (expansion > 2)
        ranked = indices[usable][np.argsort(-transversality[usable], kind="stable")]
        chosen = self._select_separated(estimate.points, ranked[: (len(ranked) + 1) // 2])
        self.points, self.normals = orbits[:, chosen], normals[:, chosen]
        self.lengths, self.expansion = lengths[chosen], expansion[chosen]
        self.tree = self.f.build_kd_tree(self.points[0])

    def _select_separated(self, points: Floats, ranked: Ints) -> Ints:
        chosen = []
        while len(ranked):
            chosen.append(ranked[0])
            ranked = ranked[
                norm(self.f.wrap_displacements(points[ranked] - points[ranked[0]])) > _ANCHOR_RADIUS
            ]
        return np.array(chosen, dtype=np.int64)

    def find_cuts(
        self, charts: Charts, low: Floats, high: Floats, ends: tuple[Ints, Ints]
    ) -> tuple[Floats, Ints, Ints]:
        """Find one cut in each chart: the one whose orbit reaches an anchor first.

        Args:
            charts: The charts of the curves.
            low: The lower bounds on u.
            high: The upper bounds on u.
            ends: The anchors and depths of the existing cuts at `low` and `high`.

        Returns:
            The u, anchor and depth of each cut; the midpoint and depth 0 where none is found.
        """
        u = (low + high) / 2
        anchors, depths = np.zeros((2, len(u)), dtype=np.int64)
        if len(self.lengths) == 0:
            return u, anchors, depths
        fractions, crossed, hitting_times = self._find_first_crossing(charts, low, high, ends)
        rows = np.flatnonzero(hitting_times)
        charts, low, width = charts[rows], low[rows], (high - low)[rows]
        previous_u = self._apply_newton_step(
            charts, low + fractions[rows] * width, crossed[rows], hitting_times[rows]
        )
        next_u = self._apply_newton_step(charts, previous_u, crossed[rows], hitting_times[rows])
        unconverged = np.flatnonzero(abs(next_u - previous_u) > _NEWTON_TOLERANCE * width)
        previous_u[unconverged] = next_u[unconverged]
        next_u[unconverged] = self._apply_newton_step(
            charts[unconverged],
            previous_u[unconverged],
            crossed[rows[unconverged]],
            hitting_times[rows[unconverged]],
        )
        accepted = abs(next_u - previous_u) < _NEWTON_TOLERANCE * width
        accepted &= abs((next_u - low) / width - 0.5) < 0.5 - _END_MARGIN / 2
        rows = rows[accepted]
        u[rows], anchors[rows] = next_u[accepted], crossed[rows]
        crossed_anchors = crossed[rows]
        anchor_lengths = self.lengths[crossed_anchors]
        depths[rows] = hitting_times[rows] + anchor_lengths
        return u, anchors, depths

    def _find_first_crossing(
        self, charts: Charts, low: Floats, high: Floats, ends: tuple[Ints, Ints]
    ) -> tuple[Floats, Ints, Ints]:
        """Return the curve fraction, anchor and time of the first crossing of an anchor's leaf."""
        probes = (np.arange(_PROBE_COUNT) + 0.5) / _PROBE_COUNT
        points, tangents = charts.evaluate_curve(low[:, None] + (high - low)[:, None] * probes)
        tangents *= (high - low)[:, None, None]
        fractions = np.zeros(len(low))
        anchors, hitting_times = np.zeros((2, len(low)), dtype=np.int64)
        rows = np.arange(len(low))
        for time in range(1, _MAX_HITTING_TIME):
            if len(rows) == 0:
                break
            points, jacobians = self.f.map_points(points)
            tangents = apply_matrices(jacobians, tangents)
            nearest = self.tree.query(np.nan_to_num(points, nan=0.0))[1]
            offsets = self.f.wrap_displacements(self.points[0, nearest] - points)
            normals = self.normals[0, nearest]
            corrections = dot(normals, offsets) / dot(normals, tangents)
            hits = abs(corrections) < 0.6 / _PROBE_COUNT
            hits &= norm(offsets - corrections[..., None] * tangents) < _ANCHOR_RADIUS
            center_distance = abs(probes + corrections - 0.5)
            hits &= center_distance < 0.5 - _END_MARGIN
            for anchor, depth in zip(ends[0][rows].T, ends[1][rows].T, strict=True):
                is_end_cut = depth == time + self.lengths[anchor]
                hits &= ~is_end_cut[:, None] | (nearest != anchor[:, None])
            crossed = hits.any(axis=1)
            best = np.where(hits, center_distance, 1).argmin(axis=1)[crossed]
            fractions[rows[crossed]] = probes[best] + corrections[crossed, best]
            anchors[rows[crossed]], hitting_times[rows[crossed]] = nearest[crossed, best], time
            active = ~crossed & (
                (norm(tangents) < _MAX_CURVE_LENGTH) & np.isfinite(corrections)
            ).any(axis=1)
            rows, points, tangents = rows[active], points[active], tangents[active]
        return fractions, anchors, hitting_times

    def _apply_newton_step(
        self, charts: Charts, u: Floats, anchors: Ints, hitting_times: Ints
    ) -> Floats:
        """Apply one Newton step toward the `u` whose orbit ends in the gap.

        The orbit is corrected at every iterate along the anchor, so it stays close to it.
        """
        u, rows, time = u.copy(), np.arange(len(u)), 0
        points, tangents = (v[:, 0] for v in charts.evaluate_curve(u[:, None]))
        while len(rows):
            time += 1
            points, jacobians = self.f.map_points(points)
            tangents = apply_matrices(jacobians, tangents)
            anchor_step = time - hitting_times[rows]
            index = np.maximum(anchor_step, 0), anchors[rows]
            normals = self.normals[index]
            residuals = dot(normals, self.f.wrap_displacements(self.points[index] - points))
            corrections = np.where(anchor_step >= 0, residuals / dot(normals, tangents), 0)
            points += corrections[:, None] * tangents
            u[rows] += corrections
            active = anchor_step < self.lengths[anchors[rows]]
            rows, points, tangents = rows[active], points[active], tangents[active]
        return u

    def _iterate_to_gaps(
        self, points: Floats, anchors: Ints, depths: Ints
    ) -> tuple[Floats, list[tuple[Ints, Floats]]]:
        """Return each orbit's final offset from its gap center, and the Jacobians along it."""
        points, jacobian_history = points.copy(), []
        for time in range(depths.max(initial=0)):
            rows = np.flatnonzero(depths > time)
            points[rows], jacobians = self.f.map_points(points[rows])
            jacobian_history.append((rows, jacobians))
        end = self.lengths[anchors], anchors
        return dot(
            self.normals[end], self.f.wrap_displacements(points - self.points[end])
        ), jacobian_history

    def compute_gaps(
        self, points: Floats, anchors: Ints, depths: Ints, width: float, margin: float
    ) -> tuple[Floats, Floats, Floats]:
        """Pull the gaps of the anchors back to points near cuts.

        Args:
            points: The points.
            anchors: The anchor of each point's cut.
            depths: The depth of each point's cut.
            width: The approximate half-width of a gap at the first point of an anchor.
            margin: The reduction of the half-width per preimage, by which the image of an exit face
                passes the next exit face.

        Returns:
            The unit normals of the stable leaves, the signed distances from the gap centers along
            those normals, and the half-widths of the gaps.
        """
        residuals, jacobian_history = self._iterate_to_gaps(points, anchors, depths)
        normals = self.normals[self.lengths[anchors], anchors]
        half_widths = width * self.expansion[anchors]
        for rows, jacobians in reversed(jacobian_history):
            pullbacks = apply_matrices(jacobians.mT, normals[rows])
            factors = norm(pullbacks)
            normals[rows] = pullbacks / factors[:, None]
            residuals[rows] /= factors
            half_widths[rows] = (half_widths[rows] - margin) / factors
        return normals, residuals, half_widths
