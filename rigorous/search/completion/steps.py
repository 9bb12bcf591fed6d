"""Choose time steps and domains for the study of a flow in its whole phase space."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.search.completion.choice import Choice
from rigorous.search.completion.domains import choose_rounding_unit, enclose_samples, round_box
from rigorous.search.completion.requirements import MapRequirements
from rigorous.search.completion.survey import LimitSet, Survey, SurveyInput, find_equilibria
from rigorous.search.completion.trajectories import FloatField, Trajectory

_SAMPLE_COUNT = 400
_EQUILIBRIUM_DISTANCE = 0.05
_CLOSE_RETURN = 0.1


def iterate_step_choices(
    source: SurveyInput, requirements: MapRequirements, needs_step: bool
) -> Iterator[Choice]:
    """Yield choices of a domain, unless `source` has a region, and of a step if `needs_step`.

    Raises:
        NotProved: There is no region, and no solution that was tried stays bounded.
    """
    choice = Choice()
    if source.region is None:
        is_forced = source.forcing_period is not None
        choice = (
            _enclose_forced_motion(source, requirements)
            if is_forced
            else _enclose_phase_space(source)
        )
    if not needs_step:
        yield choice
        return
    box = np.array(choice.box or source.region, dtype=np.float64)
    for step in _choose_steps(source.field, box):
        yield replace(choice, step=step)


def find_hinted_equilibria(source: SurveyInput) -> list[Floats]:
    """Return the equilibrium beside each hint of `source`, or nothing if some hint has none."""
    equilibria = []
    for hint in source.hints:
        point = source.field.find_equilibrium(hint)
        if point is None or abs(point - hint).max() > _EQUILIBRIUM_DISTANCE * (1 + abs(hint).max()):
            return []
        equilibria.append(point)
    return equilibria


def _choose_steps(field: FloatField, box: Floats) -> list[Fraction]:
    """Return short decimal time steps to try for `field` on `box`.

    A longer step separates the invariant sets on coarser cells, but its map is costlier to enclose.
    """
    low, high = box.T
    points = np.random.default_rng(0).uniform(low, high, (_SAMPLE_COUNT, len(box)))
    jacobians = field.evaluate_jacobians(points)
    eigenvalues = np.linalg.eigvals(jacobians[np.isfinite(jacobians).all(axis=(1, 2))])
    if not eigenvalues.any():
        return [Fraction(1)]
    typical_rate = np.median(np.abs(eigenvalues).max(axis=1))
    # The second bound keeps solutions from blowing up within one step.
    step = 1 / max(typical_rate / 2, eigenvalues.real.max(), 1e-9)
    return [choose_rounding_unit(step), choose_rounding_unit(step / 4)]


def _find_limit_sets(survey: Survey) -> list[LimitSet]:
    """Return the limit sets of the first group of initial points that has any.

    If the given points all converge to equilibria, those are the sets of interest.
    """
    for starts in survey.iterate_start_groups():
        if limit_sets := list(survey.iterate_limit_sets(starts)):
            return limit_sets
        statuses = {outcome.status for outcome in survey.outcomes}
        if survey.source.given_points and statuses == {"converges"}:
            break
    return []


def _enclose_phase_space(source: SurveyInput) -> Choice:
    """Return a box around the equilibria that the goal names, or else around the limit sets."""
    field, survey = source.field, Survey(source)
    points, rotating_axes = find_hinted_equilibria(source), set[int]()
    if not points:
        limit_sets = _find_limit_sets(survey)
        points = [
            *source.hints,
            *(each.end for each in survey.outcomes if each.status == "converges"),
        ]
        for limit_set in limit_sets:
            points += list(limit_set.trajectory.points)
            rotating_axes.update(limit_set.trajectory.list_rotating_axes(field.periods))
        if not limit_sets and source.start is None:
            points += find_equilibria(field, [outcome.start for outcome in survey.outcomes])
    if not points:
        raise survey.create_failure()
    samples = np.array(points)
    spread, sizes = np.ptp(samples, axis=0), 1 + np.abs(samples).max(axis=0)
    margins = np.where(spread > 1e-4 * sizes, spread / 4, np.maximum(sizes, spread.max()) / 3)
    box = round_box(samples, np.column_stack([margins, margins]))
    return Choice(box, rotating_axes=tuple(sorted(rotating_axes)))


def _enclose_forced_motion(source: SurveyInput, requirements: MapRequirements) -> Choice:
    """Return a box around the attractors of the stroboscopic map, and the goal's points."""
    field, survey = source.field, Survey(source)
    trajectories = [limit_set.trajectory for limit_set in _find_limit_sets(survey)]
    if not trajectories:
        return _enclose_given_points(survey)
    samples = [_sample_periods(source, trajectory) for trajectory in trajectories]
    guess = samples[0][0]
    if requirements.is_single_orbit and _is_start_periodic(survey, requirements.periods):
        guess = source.start
    points = np.vstack([*samples, guess, *source.hints])
    box = enclose_samples(field, trajectories[0], points, None)
    rotating_axes = trajectories[0].list_rotating_axes(field.periods)
    return Choice(box, rotating_axes=rotating_axes, guess=guess)


def _enclose_given_points(survey: Survey) -> Choice:
    """Return a box around the given points and the limits, where no solution keeps moving."""
    limits = [outcome.end for outcome in survey.outcomes if outcome.status == "converges"]
    points = np.array([*survey.source.given_points, *limits])
    if len(points) == 0:
        raise survey.create_failure()
    margins = (1 + np.abs(points).max(axis=0)) / 3
    return Choice(round_box(points, np.column_stack([margins, margins])))


def _sample_periods(source: SurveyInput, trajectory: Trajectory) -> Floats:
    """Return the points of `trajectory` at the multiples of the forcing period."""
    period = source.forcing_period or 1
    first, last = trajectory.times[[0, -1]] / period
    return trajectory.interpolate_points(
        period * np.arange(math.floor(last), min(first, last - 1), -1)
    )


def _is_start_periodic(survey: Survey, periods: range) -> bool:
    """Return whether the solution from `start` nearly returns after the first of `periods`."""
    source = survey.source
    if source.start is None or not (solution := survey.integrate_forward(source.start).solution):
        return False
    [image] = solution.interpolate_points(np.array([periods.start * (source.forcing_period or 1)]))
    displacement = source.field.wrap_displacements(image - source.start)
    return bool(
        abs(displacement / solution.compute_scales(source.field.periods)).max() < _CLOSE_RETURN
    )
