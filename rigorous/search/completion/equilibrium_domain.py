"""A box in which to count the equilibria of a field, if its problem gives none."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from rigorous.core.errors import NotProved
from rigorous.core.exact import Box, Interval
from rigorous.core.intervals import Intervals
from rigorous.core.ragged import Floats
from rigorous.numerics.formula.interval_arrays import IntervalArrayMap
from rigorous.search.completion.domains import choose_rounding_unit
from rigorous.search.completion.survey import find_equilibria
from rigorous.search.completion.trajectories import FloatField, integrate_solution

_MAGNITUDES = (1, 0.1, 10, 100)
_SOLUTION_COUNT = 2
_MAX_STEPS = 300
_RADIUS_FACTOR = 5
_ZERO_RADIUS = Fraction(1, 100)


@np.errstate(all="ignore")
def choose_equilibrium_domain(field: FloatField, start: Floats | None) -> Box:
    """Return a box around the equilibria of `field` that are found in floating point.

    The box grows from one equilibrium, the nearest to `start` if that is given. It extends to the
    others only as far as the field has no pole.

    Raises:
        NotProved: Newton's method converges from no guess.
    """
    equilibria = find_equilibria(field, _list_guesses(field, start))
    if not equilibria:
        raise NotProved(
            "no domain was chosen, since Newton's method found no isolated equilibrium",
            "give [system] domain, with a side for each variable, to count the equilibria in it",
        )
    if start is None:
        # Populations and concentrations have meaningless equilibria at negative values.
        seed = min(equilibria, key=lambda point: (point < 0).sum())
    else:
        seed = min(equilibria, key=lambda point: np.abs(point - start).sum())
    box = tuple(map(_enclose_coordinate, seed))
    for axis, magnitude in enumerate(np.abs(equilibria).max(axis=0)):
        sides = _iterate_wider_sides(box[axis], magnitude)
        candidates = [(*box[:axis], side, *box[axis + 1 :]) for side in sides]
        box = next((each for each in candidates if _is_bounded(field, each)), box)
    return box


def _list_guesses(field: FloatField, start: Floats | None) -> list[Floats]:
    """Return `start`, generic points, and the means of some solutions from those."""
    rng = np.random.default_rng(0)
    points = [] if start is None else [start]
    for magnitude in _MAGNITUDES:
        positive, mixed = magnitude * rng.uniform([[0.1], [-1.0]], 1, (2, len(field.periods)))
        points += [positive, mixed, -positive]
    solutions = [
        integrate_solution(field, point, 1e6, None, _MAX_STEPS)
        for point in points[:_SOLUTION_COUNT]
    ]
    means = [solution.points.mean(axis=0) for solution in solutions if solution]
    return [points[0], *means, *points[1:]]


def _enclose_coordinate(value: float) -> Interval:
    """Return a short interval around `value`, which excludes 0 unless `value` is 0."""
    if value == 0:
        return -_ZERO_RADIUS, _ZERO_RADIUS
    unit = choose_rounding_unit(abs(value) / 10)
    center = round(value / unit) * unit
    return center - unit, center + unit


def _iterate_wider_sides(side: Interval, magnitude: float) -> Iterator[Interval]:
    """Yield sides, widest first, that extend `side` to values of the given `magnitude`."""
    radius = choose_rounding_unit(_RADIUS_FACTOR * magnitude) if magnitude else Fraction(1)
    low, high = side
    yield -radius, radius
    for inner_end in (Fraction(0), min(side, key=abs) / 100, min(side, key=abs)):
        if high < 0:
            yield -radius, inner_end
        elif low > 0 or inner_end == 0:
            yield inner_end, radius


def _is_bounded(field: FloatField, box: Box) -> bool:
    """Return whether interval arithmetic gives `field` a finite enclosure on `box`."""
    evaluator = IntervalArrayMap(field.program, field.parameters, 1)
    time = (Fraction(0), Fraction(0))
    evaluator.evaluate_map([Intervals.from_exact(*side) for side in (*box, time)])
    return bool(evaluator.defined.all())
