"""Sections of an energy level that bounds a potential well, with all their allowed region.

A conservative flow has no attractor, so one solution samples only a small part of its level.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from rigorous.core.boxes import format_point
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box
from rigorous.core.ragged import Floats
from rigorous.numerics.formula.floats import FloatMap
from rigorous.search.completion.choice import Choice, Plane
from rigorous.search.completion.crossings import Hyperplane
from rigorous.search.completion.domains import round_box
from rigorous.search.completion.planes import find_shortest_decimal
from rigorous.search.completion.survey import SurveyInput

_RAY_COUNT = 400
_AXIS_DISTANCES = np.geomspace(1e-9, 1e9, 800)
_RAY_DISTANCES = np.geomspace(0.1, 20, 120)
"""In units of the well's radius along each axis."""
_MARGIN_FRACTION = 0.03
_LEVEL_TRIAL_COUNT = 30


def iterate_well_choices(source: SurveyInput, section: Hyperplane | None) -> Iterator[Choice]:
    """Yield the planes through a minimum of H, or else `section`, with their allowed regions.

    Nothing is yielded if `source` has no energy level, or no well that the level closes.

    Raises:
        NotProved: The energy is below the minimum, and no point of its level is found elsewhere.
    """
    excess = source.energy_excess
    if excess is None or (center := _find_minimum(source, excess)) is None:
        return
    if excess(center)[0] >= 0:
        _require_level_point(source, excess, center)
        return
    axes = np.eye(len(center))
    radii = _find_exit_distances(excess, center, axes, _AXIS_DISTANCES)
    radii = np.where(source.field.periods > 0, radii.clip(max=source.field.periods), radii)
    if not np.isfinite(radii).all():
        return
    for axis in [section.dropped_axis] if section else source.section_axes:
        plane = Plane(axis, find_shortest_decimal(center[axis], radii[axis] / 20), 1)
        origin = center.copy()
        origin[axis] = section.offset / section.normal[axis] if section else plane.level
        if box := _enclose_allowed_region(source, excess, origin, radii * (1 - axes[axis])):
            rotating_axes = np.flatnonzero(radii == source.field.periods).tolist()
            yield Choice(box, None if section else plane, rotating_axes=tuple(rotating_axes))


def _find_minimum(source: SurveyInput, excess: FloatMap) -> Floats | None:
    """Return the local minimum of H that descent reaches from `start`, or from a generic point."""

    def evaluate_with_gradient(point: Floats) -> tuple[float, Floats]:
        values, jacobian = excess.linearize_at(point)
        return float(values[0]), jacobian[0]

    guess = np.linspace(0.1, 0.2, len(source.variables))
    if source.start is not None:
        guess = source.start
    elif source.region is not None:
        guess = source.region[:, 0] + (0.4 + guess) * np.ptp(source.region, axis=1)
    result = scipy.optimize.minimize(evaluate_with_gradient, guess, jac=True)
    point: Floats = result.x
    return point if result.success and source.is_in_region(point[None])[0] else None


def _require_level_point(source: SurveyInput, excess: FloatMap, minimum: Floats) -> None:
    gap = excess(minimum)[0]
    shape = _LEVEL_TRIAL_COUNT, len(minimum)
    magnitudes = np.geomspace(0.01, 100, _LEVEL_TRIAL_COUNT)[:, None]
    guesses = magnitudes * np.random.default_rng(0).normal(size=shape)
    if not any(excess(source.move_onto_level(guess))[0] < gap / 1000 for guess in guesses):
        raise NotProved(
            "the energy is not attained: the least value of H that was found, at "
            f"{format_point(minimum.round(4) + 0)}, exceeds [system] energy by {gap:.3g}"
        )


def _find_exit_distances(
    excess: FloatMap, origin: Floats, directions: Floats, distances: Floats
) -> Floats:
    """Return, for each of `directions`, the first of `distances` at which H exceeds the energy."""
    points = origin + distances[:, None, None] * directions
    is_outside = ~(excess(points)[..., 0] < 0)
    return np.where(is_outside.any(axis=0), distances[is_outside.argmax(axis=0)], np.inf)


def _enclose_allowed_region(
    source: SurveyInput, excess: FloatMap, origin: Floats, radii: Floats
) -> Box | None:
    """Return a box around the points with H below the energy that rays from `origin` reach.

    The rays are scaled by `radii`. The result is None if one escapes, other than along angles.
    """
    if not excess(origin)[0] < 0:
        return None
    directions = np.random.default_rng(0).normal(size=(_RAY_COUNT, len(origin)))
    directions = np.vstack([directions, np.eye(len(origin)), -np.eye(len(origin))])
    directions *= radii / np.linalg.norm(directions, axis=1, keepdims=True)
    distances = _find_exit_distances(excess, origin, directions, _RAY_DISTANCES)
    ends = distances.clip(max=_RAY_DISTANCES[-1])[:, None] * directions
    is_far = (abs(ends) > _RAY_DISTANCES[-1] / 4 * radii) & (source.field.periods == 0)
    if is_far[np.isinf(distances)].any():
        return None
    sizes = np.where(radii > 0, np.ptp(ends, axis=0), 1)
    return round_box(origin + ends, _MARGIN_FRACTION * np.column_stack([sizes, sizes]))
