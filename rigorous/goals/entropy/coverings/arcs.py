"""The images of slices, and the h-sets that they cover."""

from dataclasses import dataclass

import numpy as np

from rigorous.core.ragged import Floats, Ints, Mask
from rigorous.goals.entropy.coverings.charts import (
    BallArray,
    Charts,
    build_subdivision_form,
    enclose_image,
    enclose_wall_offset,
)
from rigorous.goals.entropy.coverings.model import NO_TARGET, CoveringConfig, HSets
from rigorous.search.scaled_map import ScaledMap
from rigorous.search.tables import ArrayTable, apply_matrices, dot, norm

SAMPLE_NODES = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2
"""The Chebyshev-Lobatto nodes in [0, 1] at which the image of a slice is sampled."""
_MAX_STABLE_COORDINATE = 0.95
"""The maximum |s| of an image in its target. The remainder absorbs the checker's overestimation."""
_TEST_SUBDIVISIONS = 4
ATLAS_TEST_SUBDIVISIONS = 24
"""A flow has models only near the unstable curves; boxes of longer subdivisions would leave them.
"""


@dataclass(eq=False)
class ImageArcs(ArrayTable):
    """The images of slices, sampled at `SAMPLE_NODES`.

    Each node has a point, a tangent and the images of the stable basis vectors. `enclosure_radii`
    is the maximum radius that interval evaluation adds to these floating-point estimates.
    """

    points: Floats
    tangents: Floats
    stable_vectors: Floats
    face_midpoints: Floats
    face_radii: Floats
    enclosure_radii: Floats

    def get_face_forms(self, end: int) -> BallArray:
        """Return the forms of the image of the first (`end` 0) or second (`end` 1) exit face."""
        return BallArray(self.face_midpoints[:, end], self.face_radii[:, end])

    @property
    def is_monotone(self) -> Mask:
        """Whether the samples of each arc advance monotonically along its chord."""
        chords = self.half_chord[:, None]
        result: Mask = np.asarray((dot(self.tangents, chords) > 0).all(axis=1))
        result &= (dot(np.diff(self.points, axis=1), chords) > 0).all(axis=1)
        return result

    @property
    def midpoint(self) -> Floats:
        return (self.points[:, 0] + self.points[:, -1]) / 2

    @property
    def half_chord(self) -> Floats:
        return (self.points[:, -1] - self.points[:, 0]) / 2


def interpolate_walls(walls: Floats) -> Floats:
    """Interpolate linearly between each pair of `walls` at `SAMPLE_NODES`."""
    differences = walls[:, 1:] - walls[:, :1]
    offsets = SAMPLE_NODES[:, None] * differences
    result: Floats = walls[:, :1] + offsets
    return result


def estimate_image_lengths(f: ScaledMap, charts: Charts, walls: Floats) -> Floats:
    """Estimate the image length under `f` of each slice, given by `charts` and `walls`.

    The estimate integrates the derivative, so discontinuities do not inflate it.
    """
    low, high = walls[:, :1, 0], walls[:, 1:, 0]
    points, tangents = charts.evaluate_curve(low + (high - low) * np.array([1, 3, 5, 7]) / 8)
    speeds = norm(apply_matrices(f.linearise(points)[1], tangents))
    speeds[~np.isfinite(speeds)] = 0
    spans = (high - low)[:, 0]
    lengths = speeds.mean(axis=1) * spans
    result: Floats = np.minimum(lengths, 4)
    return result


def compute_image_arcs(f: ScaledMap, charts: Charts, walls: Floats) -> ImageArcs:
    """Sample the image under `f` of each slice, given by `charts` and `walls`."""
    sampled_walls = interpolate_walls(walls)
    points, tangents = charts.evaluate_curve(sampled_walls[..., 0])
    shear = tangents[..., None] * sampled_walls[..., None, 1:]
    stable_vectors = charts.basis[:, None, :, 1:] + shear
    images, jacobians = f.linearise(points)
    midpoints, radii = _enclose_wall_images(f, charts, walls)
    enclosure_radii = radii[..., 0].max(axis=1)
    if f.system.ranges:
        enclosure_radii = (
            _enclose_wall_images(f, charts, sampled_walls).radius.sum(axis=-1).max(axis=1)
        )
    return ImageArcs(
        images,
        apply_matrices(jacobians, tangents),
        jacobians @ stable_vectors,
        midpoints,
        radii,
        enclosure_radii,
    )


def _enclose_wall_images(f: ScaledMap, charts: Charts, walls: Floats) -> BallArray:
    """Return the forms of the images of several `walls` per chart."""
    count, walls_per_chart, _ = walls.shape
    rows = walls.reshape(-1, f.dimension)
    faces = enclose_image(
        f,
        charts[np.repeat(np.arange(count), walls_per_chart)],
        build_subdivision_form(rows, rows, 0, 1),
    )
    return BallArray(*(array.reshape(count, walls_per_chart, *array.shape[1:]) for array in faces))


def enclose_subdivisions(charts: Charts, walls: Floats, count: int) -> BallArray:
    """Return, slice by slice, the bounding boxes of `count` equal subdivisions between `walls`."""
    rows = np.repeat(np.arange(len(walls)), count)
    indices = np.tile(np.arange(count), len(walls))
    return (
        charts[rows]
        .enclose_points(build_subdivision_form(walls[rows, 0], walls[rows, 1], indices, count))
        .enclose_range()
    )


def is_continuous(f: ScaledMap, charts: Charts, walls: Floats) -> Mask:
    """Return whether each slice of `charts` and `walls` is in the domain, with `f` continuous."""
    count = ATLAS_TEST_SUBDIVISIONS if f.system.has_models else _TEST_SUBDIVISIONS
    box = enclose_subdivisions(charts, walls, count)
    defined = np.isfinite(f.enclose_images(*box)[0]).all(axis=1)
    defined &= f.contains_boxes(box.midpoint - box.radius, box.midpoint + box.radius)
    return np.asarray(defined.reshape(-1, count).all(axis=1))


def compute_stable_radii(charts: Charts, arcs: ImageArcs, u: Floats) -> Floats:
    """Return the stable radii of `arcs` in `charts`, at the nodes with unstable coordinates `u`."""
    stable_vectors = charts.locate_vectors(u, arcs.stable_vectors)[..., 1:, :]
    enclosure_error = apply_matrices(abs(charts.inverse[:, 1:]), arcs.enclosure_radii)
    result: Floats = abs(stable_vectors).sum(axis=-1) + enclosure_error[:, None]
    # Near a fold the exit faces are steep, so second-order terms are significant.
    for end, sample in ((0, 0), (1, -1)):
        result[:, sample] = (
            charts.enclose_coordinates(arcs.get_face_forms(end)).enclose_range().radius[:, 1:]
        )
    return result


def select_targets(
    config: CoveringConfig, arcs: ImageArcs, sets: HSets, candidates: Ints, allowed: Floats
) -> tuple[Ints, Floats]:
    """Select for each arc the covered h-set that leaves the least of its length unused.

    Args:
        config: The parameters of the graph.
        arcs: The images of the slices.
        sets: The h-sets.
        candidates: A row of indices into `sets` per arc. Negative entries are ignored.
        allowed: The exclusive upper bound on the unused fraction of each arc.

    Returns:
        The target of each arc, or `NO_TARGET`, and the unused fraction of its length.
    """
    rows, columns = np.nonzero(candidates >= 0)
    targets = candidates[rows, columns]
    charts = sets.charts[targets]
    charts.center = charts.center + config.f.round_to_periods(arcs.midpoint[rows] - charts.center)
    # The two endpoints of the arc reject most candidates.
    ends = charts.locate_points(arcs.points[:, [0, -1]][rows])
    near = (abs(ends[..., 1:]) < _MAX_STABLE_COORDINATE).all(axis=(1, 2))
    near &= ends[..., 0].min(axis=1) < sets.walls[targets, 0, 0] + 0.1
    near &= ends[..., 0].max(axis=1) > sets.walls[targets, 1, 0] - 0.1
    rows, targets, charts = rows[near], targets[near], charts[near]
    located = charts.locate_points(arcs.points[rows])

    candidate_arcs = arcs[rows]
    stable_radii = compute_stable_radii(charts, candidate_arcs, located[..., 0])
    fits = (abs(located[..., 1:]) + stable_radii < _MAX_STABLE_COORDINATE).all(axis=(1, 2))
    # Reject an h-set that inherited its width from its first source: it would widen a thinner
    # image.
    widths = norm(charts.basis[:, :, 1:].mT)
    image_widths = stable_radii.max(axis=1) * widths
    target_widths = sets.preferred_width[targets, None]
    required_widths = np.maximum(image_widths, target_widths)
    fits &= widths.max(axis=1, initial=0) <= 2 * required_widths.max(axis=1, initial=0)

    forward = located[:, 0, 0] < located[:, -1, 0]
    excess = np.zeros(len(rows))
    for end in (0, 1):
        is_first = forward == (end == 0)
        wall = sets.walls[targets, np.where(is_first, 0, 1)]
        height = enclose_wall_offset(
            wall, charts.enclose_coordinates(candidate_arcs.get_face_forms(end))
        )
        overshoot = np.where(is_first, -height.midpoint, height.midpoint) - height.radius
        fits &= overshoot > 0
        clearance = overshoot - 2 * height.radius - 4 * config.margin / charts.length
        excess += np.maximum(clearance, 0)
    unused = excess / (excess + sets.walls[targets, 1, 0] - sets.walls[targets, 0, 0])

    usable = np.flatnonzero(fits & (unused < allowed[rows]))
    worst_first = usable[np.argsort(-unused[usable], kind="stable")]
    best, least_unused = np.full(len(arcs), NO_TARGET), np.ones(len(arcs))
    # For repeated indices the last assignment takes effect.
    best[rows[worst_first]], least_unused[rows[worst_first]] = (
        targets[worst_first],
        unused[worst_first],
    )
    return best, least_unused
