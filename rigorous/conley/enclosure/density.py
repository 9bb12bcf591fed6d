"""δ-density: two-sided bounds on the covering radius of the samples in each cell."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rigorous.conley.enclosure.bisection import BisectionBoxes
from rigorous.conley.enclosure.hypotheses import Hypothesis
from rigorous.conley.enclosure.nearest_neighbors import (
    DISTANCE_ERROR_FACTOR,
    NearestNeighborIndex,
    compute_norms,
)
from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.core.boxes import format_point, wrap_displacements
from rigorous.core.exact import round_down, round_up
from rigorous.core.ragged import Floats, Ints, merge_unique, split_range, to_int_array

MIN_RELATIVE_DIAMETER = 1 / 64
"""Bisection stops when a box's diameter is this fraction of its bound. The checker uses 1/256."""
MAX_BOXES = 4_000_000


@dataclass(frozen=True, eq=False)
class CoveringRadii:
    """For each cell, `lower` ≤ the maximum distance from its points to the samples ≤ `upper`."""

    lower: Floats
    upper: Floats
    farthest_points: Floats
    """A point of each cell that is at least `lower` from every sample."""
    sample_indices: Ints
    """The indices of samples that suffice to prove the upper bounds."""


def bound_covering_radii(
    space: AlphaCells,
    cells: Ints,
    sample_index: NearestNeighborIndex,
    floor: float | Floats = 0.0,
    ceiling: float | Floats = math.inf,
    accuracy: float = 0.03,
) -> CoveringRadii:
    """Bound the covering radius of the samples in each cell, by branch and bound.

    The checker can confirm each upper bound.

    Args:
        space: The α-cells.
        cells: A nonempty set of cells.
        sample_index: The samples.
        floor: Refinement of a cell stops when its upper bound is at most this value.
        ceiling: It also stops when the lower bound exceeds this value.
        accuracy: It also stops when the ratio of the bounds is about 1 + `accuracy`.
    """
    floors, ceilings = np.broadcast_to(floor, len(cells)), np.broadcast_to(ceiling, len(cells))
    results = [
        _bound_chunk(
            BisectionBoxes(space, cells[rows]), sample_index, floors[rows], ceilings[rows], accuracy
        )
        for rows in split_range(len(cells), 4096 // 8**space.dimension or 1)
    ]
    return CoveringRadii(
        np.concatenate([result.lower for result in results]),
        np.concatenate([result.upper for result in results]),
        np.concatenate([result.farthest_points for result in results]),
        merge_unique(*(result.sample_indices for result in results)),
    )


def _bound_chunk(
    boxes: BisectionBoxes,
    sample_index: NearestNeighborIndex,
    floor: Floats,
    ceiling: Floats,
    accuracy: float,
) -> CoveringRadii:
    error = 2 * max(boxes.error, DISTANCE_ERROR_FACTOR * sample_index.magnitude)
    lower, upper = np.zeros(len(boxes)), np.zeros(len(boxes))
    farthest, used = boxes.landmarks.copy(), [to_int_array(())]
    while len(boxes):
        midpoints, cell_indices = boxes.midpoints, boxes.cell_indices
        nearest = sample_index.find_nearest(midpoints)[:, 0]
        offsets = np.abs(
            wrap_displacements(sample_index.points[nearest] - midpoints, sample_index.periods)
        )
        box_lower = np.where(boxes.has_interior_midpoint(), compute_norms(offsets, ()) - error, -1)
        box_upper = compute_norms(offsets + boxes.half_widths, ()) + error
        np.maximum.at(lower, cell_indices, box_lower)
        best = box_lower == lower[cell_indices]
        farthest[cell_indices[best]] = midpoints[best]
        relative_targets = lower * (1 + accuracy)
        finite_targets = np.maximum(floor, relative_targets)
        targets = np.where(lower > ceiling, np.inf, finite_targets)
        done = (box_upper <= targets[cell_indices]) | (
            2 * boxes.radius < MIN_RELATIVE_DIAMETER * box_upper
        )
        done |= len(boxes) > MAX_BOXES
        np.maximum.at(upper, cell_indices[done], box_upper[done])
        used.append(nearest[done])
        boxes.filter_boxes(~done)
        boxes.bisect_boxes()
    return CoveringRadii(lower, upper, farthest, merge_unique(*used))


def check_density(
    space: AlphaCells, cells: Ints, sample_index: NearestNeighborIndex, delta: Fraction
) -> Hypothesis:
    """Test that each point of the nonempty `cells` is within `delta` of one in `sample_index`."""
    threshold = float(delta)
    return decide_density(
        bound_covering_radii(space, cells, sample_index, threshold, threshold, 0), delta
    )


def decide_density(radii: CoveringRadii, delta: Fraction) -> Hypothesis:
    """Return the verdict on δ-density that the bounds `radii` imply for δ = `delta`."""
    worst = int(radii.lower.argmax())
    low, high = float(radii.lower[worst]), float(radii.upper.max())
    delta_text = f"δ = {float(delta):.4g}"
    if low > delta:
        point = tuple(map(Fraction, radii.farthest_points[worst].tolist()))
        detail = (
            f"no sample is within {float(round_down(low, 3)):g} of {format_point(point)}, and "
            f"{delta_text}"
        )
        return Hypothesis("density", "fails", detail, float(delta) - low, (point,))
    rounded_high = float(round_up(high, 4))
    if high <= delta:
        detail = f"every point is within {rounded_high:g} of a sample, and {delta_text}"
        return Hypothesis("density", "holds", detail, float(delta) - high)
    between = f"between {float(round_down(low, 4)):g} and {rounded_high:g}"
    return Hypothesis("density", "undecided", f"the covering radius is {between}, and {delta_text}")
