"""Boxes with short decimal endpoints around approximate invariant sets."""

import math
from fractions import Fraction
from typing import cast

import numpy as np

from rigorous.core.boxes import format_point, wrap_points
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box
from rigorous.core.ragged import Floats
from rigorous.numerics.systems.base import KnownMap
from rigorous.numerics.systems.start import Start
from rigorous.search.completion.crossings import Hyperplane
from rigorous.search.completion.trajectories import MAX_MAGNITUDE, FloatField, Trajectory

_MAX_HALVINGS = 8
_ITERATE_COUNT = 4_000
_TRANSIENT_COUNT = 1_000


def choose_rounding_unit(size: float) -> Fraction:
    """Return the largest of 1, 2 or 5 times a power of ten that is at most about `size`."""
    power = Fraction(10) ** math.floor(math.log10(size))
    return power * next((factor for factor in (5, 2) if factor * power <= size), 1)


def round_box(points: Floats, margins: Floats) -> Box:
    """Return a rounded box around `points`. `margins` has a row [below, above] for each axis."""
    sides = []
    for values, (below, above) in zip(points.T, margins, strict=True):
        low_unit, high_unit = choose_rounding_unit(below / 2), choose_rounding_unit(above / 2)
        low = math.floor((values.min() - below) / low_unit) * low_unit
        sides.append((low, math.ceil((values.max() + above) / high_unit) * high_unit))
    return tuple(sides)


def _compute_margins(points: Floats, sizes: Floats) -> Floats:
    """Return margins around `points` for `round_box`, given the `sizes` of the variables."""
    spread = np.ptp(points, axis=0)
    sizes = np.where(sizes > 0, sizes, (1 + np.abs(points[0])) / 3)
    # A periodic solution may give a single point, whose spread is only integration error.
    is_single = (spread < sizes / 20).all()
    margins = sizes / 3 if is_single else np.maximum(spread / 5, sizes / 300)
    return np.column_stack([margins, margins])


def enclose_samples(
    field: FloatField, trajectory: Trajectory, points: Floats, plane: Hyperplane | None
) -> Box:
    """Return a box around `points`, which sample `trajectory` of `field` on `plane` or in time."""
    deviation = np.maximum(trajectory.deviation, trajectory.extent / 1e6)
    is_kept = np.arange(len(deviation)) != (plane.dropped_axis if plane else -1)
    margins = _compute_margins(points * is_kept, deviation * trajectory.is_varying)
    # A constant sign is preserved, since the model or its field may be undefined for the other.
    lowest = np.minimum(trajectory.points.min(axis=0), points.min(axis=0))
    highest = np.maximum(trajectory.points.max(axis=0), points.max(axis=0))
    distances = np.abs(points).min(axis=0)
    for end, keeps_sign in enumerate((lowest > 0, highest < 0)):
        limits = np.where(keeps_sign & trajectory.is_varying, distances / 2, np.inf)
        margins[:, end] = np.minimum(margins[:, end], limits)
    if plane is not None:
        _limit_tangency(field, plane, points, margins)
    return round_box(points, margins)


def _limit_tangency(field: FloatField, plane: Hyperplane, points: Floats, margins: Floats) -> None:
    """Halve `margins` in place until the field is transversal to `plane` that far from `points`."""
    dropped = plane.dropped_axis
    rates = field.evaluate_batch(0.0, points) @ plane.normal
    for axis, end in np.ndindex(margins.shape):
        row = points[:, axis].argmax() if end else points[:, axis].argmin()
        direction = np.eye(len(margins))[axis]
        direction[dropped] -= plane.normal[axis] / plane.normal[dropped]
        for _ in range(_MAX_HALVINGS):
            # Rounding widens a margin by up to a half.
            displaced = points[row] + (1.5 if end else -1.5) * margins[axis, end] * direction
            if field(0.0, displaced) @ plane.normal / rates[row] > 0.1:
                break
            margins[axis, end] /= 2


def enclose_map_orbit(system: KnownMap, hints: Floats) -> Box:
    """Return a box around the rows of `hints` and the limit set of `start` in the map `system`.

    Raises:
        NotProved: The orbit of `start` escapes, or leaves the set where the map is defined.
    """
    start = np.array(cast(Start, system.start).estimate)
    evaluate, iterates = system.make_float_evaluator(), [start]
    while len(iterates) < _ITERATE_COUNT:
        image = wrap_points(evaluate(iterates[-1]), system.domain, system.periods)
        if not np.abs(image).max() < MAX_MAGNITUDE:
            behavior = (
                "reaches a point where the map is undefined" if np.isnan(image).any() else "escapes"
            )
            raise NotProved(
                f"no domain was found: in floating point, the orbit of [system] start, "
                f"{format_point(start)}, {behavior} at iterate {len(iterates)}",
                "give another start, or a domain",
            )
        iterates.append(image)
    points = np.array([*iterates[_TRANSIENT_COUNT:], *hints])
    spread = np.ptp(points, axis=0)
    is_varying = spread > 1e-6 * np.abs(iterates).max(axis=0)
    return round_box(points, _compute_margins(points, spread * is_varying) / 2)
