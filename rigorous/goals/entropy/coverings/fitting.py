"""Fit an h-set to the image of a slice: a cubic center curve, stable widths and two exit faces."""

import numpy as np

from rigorous.core.ragged import Floats, Ints, Mask
from rigorous.goals.entropy.coverings.arcs import ImageArcs, compute_stable_radii
from rigorous.goals.entropy.coverings.charts import (
    BEND_DENOMINATOR,
    Charts,
    build_subdivision_form,
    compute_min_gap,
    enclose_wall_offset,
)
from rigorous.goals.entropy.coverings.model import (
    CoveringConfig,
    HSets,
    floor_to_power_of_two,
    round_to_grid,
)
from rigorous.goals.entropy.coverings.stable_leaves import (
    compute_width_factors,
    estimate_leaf_normals,
)
from rigorous.search.tables import apply_matrices, dot, norm, normalize_vectors

_MAX_HALF_LENGTH = 0.15
"""The maximum half-length of an h-set in the unstable direction."""
_MIN_HALF_LENGTH = 1e-11
_MAX_RELATIVE_RESIDUAL = 0.25
"""The maximum residual of the cubic fit, relative to the half-width of the h-set."""
_MAX_HALF_WIDTH = 6e-3
"""The maximum half-width of an h-set in a stable direction."""
_MAX_ASPECT_RATIO = 2
"""The maximum ratio of half-width to length."""
_WIDTH_INFLATION = 1.06
"""The ratio of the width of an h-set to that of the image to which it is fitted."""
_MAX_WIDTH_VARIATION = 1.5
"""The maximum ratio of the greatest width of an image to its median width."""
_FOLD_LOOKAHEAD_STEPS = 8
_MAX_WALL_SLOPE = 64.0
"""The maximum slope du/ds of a wall."""


def fit_charts(config: CoveringConfig, arcs: ImageArcs) -> tuple[Ints, HSets]:
    """Fit h-sets to `arcs` at the resolution `config`.

    Returns:
        The indices of the arcs that fit one h-set, and those h-sets, with exit faces at u = ±1.
    """
    rows = np.flatnonzero(_is_admissible(config, arcs))
    arcs = arcs[rows]
    central_vectors = arcs.stable_vectors[:, arcs.stable_vectors.shape[1] // 2]
    chords = arcs.half_chord[..., None]
    directions = np.concatenate([chords, central_vectors], axis=2)
    frames = np.linalg.qr(directions).Q
    charts = _fit_cubics(arcs, frames[:, :, 1:])
    located = charts.locate_points(arcs.points)
    residuals = abs(located[..., 1:]).max(axis=1)
    node_radii = compute_stable_radii(charts, arcs, located[..., 0])
    stable_radii = node_radii.max(axis=1)

    preferred_widths = np.full(len(rows), config.thickness)
    if config.f.dimension > 1:
        eligible = (
            residuals < _MAX_RELATIVE_RESIDUAL * np.maximum(config.thickness, stable_radii)
        ).all(axis=1)
        points, tangents = arcs.points[eligible, ::2], arcs.tangents[eligible, ::2]
        width_factors = compute_width_factors(
            config.f, points, tangents, config.min_width_factor, _FOLD_LOOKAHEAD_STEPS
        )
        preferred_widths[eligible] *= width_factors.min(axis=1)
    minimum_widths = preferred_widths[:, None]
    tolerance = _MAX_RELATIVE_RESIDUAL * np.maximum(minimum_widths, stable_radii)
    accepted = (residuals < tolerance).all(axis=1)
    image_widths = _WIDTH_INFLATION * (stable_radii + residuals)
    image_widths += 0.1 * minimum_widths
    widths = np.maximum(minimum_widths, image_widths)
    # An h-set takes the maximum width of its arc, and its images inherit that width.
    variation_limit = _MAX_WIDTH_VARIATION * np.median(node_radii, axis=1)
    radius_limit = np.maximum(minimum_widths, variation_limit)
    accepted &= (stable_radii < radius_limit).all(axis=1)
    accepted &= (widths < _MAX_HALF_WIDTH).all(axis=1)
    stable_vectors = frames[:, :, 1:] * widths[:, None]
    return rows[accepted], _build_rounded_sets(
        config, arcs[accepted], stable_vectors[accepted], preferred_widths[accepted]
    )


def is_infeasible(config: CoveringConfig, arcs: ImageArcs) -> Mask:
    """Return whether each of `arcs` is everywhere too wide for an h-set, or outside the domain."""
    tangents = normalize_vectors(arcs.tangents)[..., None]
    transverse = arcs.stable_vectors - tangents @ (tangents.mT @ arcs.stable_vectors)
    min_widths = norm(transverse.mT).max(axis=2, initial=0).min(axis=1)
    length = norm(np.diff(arcs.points, axis=1)).sum(axis=1)
    outside = ~config.f.contains_boxes(arcs.points, arcs.points).any(axis=1) & (
        length < 2 * _MAX_HALF_LENGTH
    )
    thickness_limit = np.minimum(_MAX_HALF_WIDTH / _WIDTH_INFLATION, _MAX_ASPECT_RATIO * length)
    result: Mask = outside | (min_widths > thickness_limit)
    return result


def _is_admissible(config: CoveringConfig, arcs: ImageArcs) -> Mask:
    """Return whether each of `arcs` is finite, within the length limits, and in the domain."""
    lengths = norm(arcs.half_chord)
    admissible: Mask = (lengths > _MIN_HALF_LENGTH) & (lengths < _MAX_HALF_LENGTH)
    admissible &= config.f.contains_boxes(arcs.points, arcs.points).all(axis=1)
    admissible &= np.isfinite(arcs.stable_vectors.sum(axis=(1, 2, 3)))
    admissible &= np.isfinite((arcs.face_midpoints + arcs.face_radii).sum(axis=(1, 2, 3)))
    return admissible


def _fit_cubics(arcs: ImageArcs, stable_vectors: Floats) -> Charts:
    """Return the least-squares cubic charts of `arcs` with the given `stable_vectors`."""
    chords = arcs.half_chord[..., None]
    basis = np.concatenate([chords, stable_vectors], axis=2)
    located = (arcs.points - arcs.midpoint[:, None]) @ np.linalg.inv(basis).mT
    powers = np.polynomial.polynomial.polyvander(located[..., 0], 3)
    products = powers.mT @ powers + 1e-13 * np.eye(4)
    terms = np.asarray(np.linalg.solve(products, powers.mT @ located[..., 1:]), dtype=np.float64)
    basis[:, :, 0] += apply_matrices(stable_vectors, terms[:, 1])
    center = arcs.midpoint + apply_matrices(stable_vectors, terms[:, 0])
    return Charts(center, basis, np.linalg.inv(basis), terms[:, 2:].mT)


def _build_rounded_sets(
    config: CoveringConfig, arcs: ImageArcs, stable_vectors: Floats, preferred_widths: Floats
) -> HSets:
    sizes = np.column_stack([norm(arcs.half_chord), norm(stable_vectors.mT)])
    grid = floor_to_power_of_two(sizes.min(axis=1) / 32)
    charts = _fit_cubics(arcs, round_to_grid(stable_vectors, grid))
    center = round_to_grid(config.f.wrap_points(charts.center), grid)
    basis = round_to_grid(charts.basis, grid)
    bend = np.round(charts.bend * BEND_DENOMINATOR) / BEND_DENOMINATOR
    walls = np.zeros((len(arcs), 2, config.f.dimension))
    walls[:, :, 0] = -1, 1
    # Rounding a wall may move its image by only a small part of the margin.
    jacobian_norms = np.linalg.norm(config.f.linearise(center)[1], axis=(1, 2))
    sensitivity = 16 * sizes[:, 0] * np.fmax(jacobian_norms, 1)
    tolerance = config.margin / sensitivity
    wall_grid = np.fmin(tolerance, 2.0**-10)
    wall_grid = floor_to_power_of_two(np.maximum(wall_grid, 2.0**-46))
    inverse = np.asarray(np.linalg.inv(basis), dtype=np.float64)
    return HSets(center, basis, inverse, bend, walls, grid, wall_grid, preferred_widths)


def fit_walls(
    config: CoveringConfig, sets: HSets, arcs: ImageArcs, anchors: Ints, depths: Ints
) -> Mask:
    """Set the exit faces of the h-sets in place, so that each arc covers its h-set.

    Exit faces lie along stable leaves. The image of a cut is aligned with the next cut where
    possible: the map amplifies any offset, which would separate it from that cut on other curves.

    Args:
        config: The parameters of the graph.
        sets: The h-sets, one per arc.
        arcs: The images of the source slices.
        anchors: The anchor of the cut at each end of each arc.
        depths: The depth of that cut, or 0 if there is none.

    Returns:
        Whether each h-set has separated exit faces and spans less than each period.
    """
    charts = sets.charts
    charts.center = charts.center + config.f.round_to_periods(arcs.midpoint - charts.center)
    ends = arcs.points[:, [0, -1]]
    located = charts.locate_points(ends)
    tangents = charts.evaluate_curve(located[..., 0])[1]

    normals, gap_offsets = np.zeros_like(ends), np.zeros(depths.shape)
    at_cut = depths > 0
    normals[~at_cut] = estimate_leaf_normals(config.f, ends[~at_cut], tangents[~at_cut])
    gaps = config.anchors.compute_gaps(
        ends[at_cut], anchors[at_cut], depths[at_cut], config.gap_half_width, config.margin
    )
    normals[at_cut], distances, half_gaps = gaps
    gap_offsets[at_cut] = half_gaps - abs(distances)
    normal_components = dot(normals, tangents)
    slopes = _limit_slopes(-(normals @ charts.basis[:, :, 1:]) / normal_components[..., None])
    small_gaps = np.where(gap_offsets < 4 * config.margin, gap_offsets, 0)
    parameter_gaps = small_gaps / abs(normal_components)
    cut_offsets = np.nan_to_num(parameter_gaps)

    for end, inward in enumerate((1, -1)):
        slope = slopes[:, end]
        coefficients = np.column_stack([np.zeros(len(sets)), slope])
        wall = round_to_grid(coefficients, sets.wall_grid)
        offset = enclose_wall_offset(wall, charts.enclose_coordinates(arcs.get_face_forms(end)))
        cut_distance = np.minimum(cut_offsets[:, end], 0.1)
        face_radius = 1.05 * offset.radius + 2 * sets.wall_grid
        inset = np.maximum(face_radius, cut_distance)
        wall[:, 0] = round_to_grid(offset.midpoint + inward * inset, sets.wall_grid)
        sets.walls[:, end] = wall
    is_valid: Mask = compute_min_gap(sets.walls[:, 0], sets.walls[:, 1]) > 0.1
    box = charts.enclose_points(
        build_subdivision_form(sets.walls[:, 0], sets.walls[:, 1], 0, 1)
    ).enclose_range()
    is_valid &= ((box.radius < 0.49 * config.f.periods) | ~config.f.is_periodic).all(axis=1)
    return is_valid


def _limit_slopes(slopes: Floats) -> Floats:
    """Reduce the difference of the `slopes` of two walls about 2 apart, to keep them disjoint."""
    slopes = np.clip(np.nan_to_num(slopes), -_MAX_WALL_SLOPE, _MAX_WALL_SLOPE)
    mean = slopes.mean(axis=1, keepdims=True)
    difference = abs(slopes[:, 1] - slopes[:, 0]).sum(axis=1)
    divisors = np.maximum(difference, 1)[:, None, None]
    result: Floats = mean + (slopes - mean) / divisors
    return result
