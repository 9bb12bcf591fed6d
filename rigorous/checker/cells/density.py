"""Section 4, **density**: every point of a cell is within δ of a sample.

The cell's bounding box is bisected until each sub-box is within δ of one sample or disjoint from
the cell's interior. This suffices: a cell is the closure of its interior, and a finite union of
closed balls is closed. The origin is at the cell's landmark.
"""

from fractions import Fraction
from math import ceil, floor, lcm

from ..arithmetic.exact import Point, dot, scale_points, subtract_vectors
from ..kernel.limits import Rejected, charge_steps, compute_cost_factor
from ..kernel.theorem import format_lower_bound
from .bisectors import Face, VoronoiCells, compute_bisector

MAX_SUBDIVISION_RATIO = 256  # The check fails at a sub-box with a diagonal below δ over this.


def check_density(
    geometry: VoronoiCells,
    cell: int,
    delta: Fraction,
    neighbor_offsets: list[Point],
    offsets: list[Point],
    sample_unit: int,
) -> None:
    """Check **density** for `cell`, given its `neighbor_offsets` in `geometry`.

    `offsets` are the vectors from its landmark to its samples, as integers over `sample_unit`.
    """
    extent = geometry.extent
    # Over this denominator every sub-box, down to the smallest, has an integer center and radii.
    depth = floor(4 * MAX_SUBDIVISION_RATIO * geometry.n * max(extent) / delta).bit_length() + 1
    unit = lcm(sample_unit, *(side.denominator for side in extent)) << depth
    # δ is rounded down and α up. Each makes the test that discards a sub-box stricter.
    delta_squared = floor((delta * unit) ** 2)
    alpha_squared = ceil(geometry.alpha_squared * unit**2)
    cost = compute_cost_factor(unit, delta_squared, alpha_squared)

    root_radii = tuple(int(side * unit) for side in extent)
    all_samples = scale_points(offsets, unit // sample_unit)
    all_faces = [
        compute_bisector(offset)
        for offset in scale_points(neighbor_offsets, unit // geometry.denominator)
    ]
    # Each entry is a sub-box's center and radii, with the samples and faces still relevant to it.
    stack = [((0,) * geometry.n, root_radii, all_samples, all_faces)]
    while stack:
        center, radii, samples, faces = stack.pop()
        charge_steps(cost * (4 + len(samples) + len(faces)))
        near = _filter_nearby_samples(center, radii, samples, delta_squared)
        if near is None:
            continue
        crossing = _filter_crossing_faces(center, radii, faces)
        if crossing is None or _compute_squared_distance_to_origin(center, radii) >= alpha_squared:
            continue

        diagonal_squared = 4 * dot(radii, radii)
        longest = max(radii)
        # An odd radius could not be halved exactly. `depth` is chosen so that none occurs.
        if MAX_SUBDIVISION_RATIO**2 * diagonal_squared < delta_squared or longest % 2:
            raise _make_density_error(geometry, cell, center, unit)
        axis = radii.index(longest)
        step = tuple(longest // 2 if m == axis else 0 for m in range(geometry.n))
        child_radii = subtract_vectors(radii, step)
        upper_center = tuple(x + h for x, h in zip(center, step, strict=True))
        stack.append((upper_center, child_radii, near, crossing))
        stack.append((subtract_vectors(center, step), child_radii, near, crossing))


def _filter_nearby_samples(
    center: Point, radii: Point, samples: list[Point], delta_squared: int
) -> list[Point] | None:
    """Return the `samples` within δ of the sub-box, or None if the δ-ball of one contains it."""
    axes = list(zip(range(len(radii)), center, radii, strict=True))
    near = []
    for sample in samples:
        # The minimum and maximum squared distance to the sub-box, summed over the axes.
        least = 0
        greatest = 0
        for m, x, h in axes:
            gap = abs(sample[m] - x)
            greatest += (gap + h) * (gap + h)
            if gap > h:
                least += (gap - h) * (gap - h)
        if greatest <= delta_squared:
            return None
        if least <= delta_squared:
            near.append(sample)
    return near


def _filter_crossing_faces(center: Point, radii: Point, faces: list[Face]) -> list[Face] | None:
    """Return the `faces` that cut the sub-box, or None if it misses the interior of one."""
    crossing = []
    for w, b in faces:
        # On the sub-box, w·x ranges from midpoint - radius to midpoint + radius.
        midpoint = dot(w, center)
        radius = dot(map(abs, w), radii)
        if midpoint - radius >= b:
            return None
        if midpoint + radius > b:
            crossing.append((w, b))
    return crossing


def _compute_squared_distance_to_origin(center: Point, radii: Point) -> int:
    """Return the minimum squared distance from the sub-box to the landmark."""
    return sum([(abs(x) - h) ** 2 for x, h in zip(center, radii, strict=True) if abs(x) > h])


def _make_density_error(geometry: VoronoiCells, cell: int, center: Point, unit: int) -> Rejected:
    """Return the error for a sub-box whose `center` is over `unit`, relative to the landmark."""
    coordinates = []
    for start, offset in zip(geometry.get_position(cell), center, strict=True):
        x = Fraction(start, geometry.denominator) + Fraction(offset, unit)
        coordinates.append(format_lower_bound(x, 8))
    detail = f"no delta-ball of a sample covers the sub-box near ({', '.join(coordinates)})"
    return Rejected("density", f"in cell {geometry.format_cell(cell)} {detail}")
