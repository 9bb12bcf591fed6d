"""Bisect slices whose images are too long or too curved for one h-set."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rigorous.goals.entropy.coverings.charts import compute_min_gap
from rigorous.goals.entropy.coverings.model import CoveringConfig, HSets, Slices, round_to_grid
from rigorous.goals.entropy.coverings.stable_leaves import estimate_leaf_normals
from rigorous.search.tables import apply_matrices, dot, norm

_SLOPE_DAMPING = 8
"""A wall's slope is halved where the squared sine of the leaf's angle is this many widths."""


def bisect_slices(config: CoveringConfig, sources: HSets, slices: Slices) -> Slices:
    """Split each of `slices` into two with a gap between them, at a cut of `config.anchors`.

    `sources` holds the h-set of each slice. A slice whose new walls would intersect is dropped.
    """
    left_walls, right_walls = slices.walls[:, 0], slices.walls[:, 1]
    u, anchors, depths = config.anchors.find_cuts(
        sources.charts, left_walls[:, 0], right_walls[:, 0], (slices.anchors, slices.depths)
    )
    points, tangents = (v[:, 0] for v in sources.evaluate_curve(u[:, None]))

    normals = np.zeros_like(points)
    distances, half_gaps = np.zeros((2, len(u)))
    at_cut = depths > 0
    normals[~at_cut] = estimate_leaf_normals(config.f, points[~at_cut], tangents[~at_cut])
    gaps = config.anchors.compute_gaps(
        points[at_cut], anchors[at_cut], depths[at_cut], config.gap_half_width, config.margin
    )
    normals[at_cut], distances[at_cut], half_gaps[at_cut] = gaps
    normal_components = dot(normals, tangents)
    slopes = -apply_matrices(sources.basis[:, :, 1:].mT, normals) / normal_components[:, None]
    # Near a fold the leaf is strongly curved, and a wall of constant u loses less.
    widths = norm(sources.basis[:, :, 1:].mT).max(axis=1, initial=0)
    sines = normal_components / norm(tangents)
    slopes /= 1 + (_SLOPE_DAMPING * widths / sines**2)[:, None] ** 2
    u = u - np.nan_to_num(distances / normal_components)

    # The new walls must not intersect the old ones, so their slopes may differ from the leaf's.
    fraction = (u - left_walls[:, 0]) / (right_walls[:, 0] - left_walls[:, 0])
    interpolated = left_walls + fraction[:, None] * (right_walls - left_walls)
    clearance = np.minimum(fraction, 1 - fraction) * compute_min_gap(left_walls, right_walls)
    slope_change = np.nan_to_num(slopes - interpolated[:, 1:], posinf=0, neginf=0)
    change_ratios = abs(slope_change).sum(axis=1) / (0.6 * clearance)
    slope_change /= np.maximum(change_ratios, 1)[:, None]
    cut_slopes = interpolated[:, 1:] + slope_change
    left = np.column_stack([u, cut_slopes])
    right = left.copy()
    parameter_gaps = half_gaps / abs(normal_components)
    gap_limit = 0.3 * clearance
    limited_gaps = np.fmin(parameter_gaps, gap_limit)
    half_gaps = np.fmax(limited_gaps, sources.wall_grid)
    left[:, 0] -= half_gaps
    right[:, 0] += half_gaps
    left, right = round_to_grid(left, sources.wall_grid), round_to_grid(right, sources.wall_grid)

    result = Slices.create_unlinked(
        np.tile(slices.source, 2),
        _pair_endpoints(slices.walls, left, right),
        _pair_endpoints(slices.anchors, anchors, anchors),
        _pair_endpoints(slices.depths, depths, depths),
    )
    is_valid = (compute_min_gap(left_walls, left) > 0) & (compute_min_gap(left, right) > 0)
    is_valid &= compute_min_gap(right, right_walls) > 0
    return result[np.tile(is_valid, 2)]


def _pair_endpoints(ends: NDArray[Any], left: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    """Pair `ends` with the cut values `left` and `right`: all left halves, then all right."""
    first_walls = ends[:, 0]
    left_halves = np.stack([first_walls, left], axis=1)
    last_walls = ends[:, 1]
    right_halves = np.stack([right, last_walls], axis=1)
    return np.concatenate([left_halves, right_halves])
