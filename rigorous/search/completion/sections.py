"""Choose sections of a flow and domains on them, in the order in which to try them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import numpy as np

from rigorous.core.boxes import inflate_box, round_significant
from rigorous.core.errors import NotProved
from rigorous.core.ragged import Floats
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.search.completion import recurrence
from rigorous.search.completion.choice import Choice, Plane
from rigorous.search.completion.crossings import (
    Hyperplane,
    find_crossings,
    lift_point,
    project_point,
)
from rigorous.search.completion.domains import enclose_samples
from rigorous.search.completion.planes import find_shortest_decimal, rank_planes
from rigorous.search.completion.requirements import MapRequirements
from rigorous.search.completion.survey import LimitSet, Survey, SurveyInput
from rigorous.search.completion.trajectories import Trajectory, integrate_solution
from rigorous.search.completion.wells import iterate_well_choices
from rigorous.search.flows.finder import FlowOrbitFinder
from rigorous.search.flows.guesses import refine_from_domain

_MAX_SECTIONS = 3
_MAX_HINT_RETURNS = 40


class SectionChooser:
    """Chooses sections, or only a domain on `given_section`, for the flow of `source`.

    `build_system` returns the return map for a choice, on which cycles are refined.
    """

    def __init__(
        self,
        source: SurveyInput,
        requirements: MapRequirements,
        given_section: Hyperplane | None,
        build_system: Callable[[Choice], FlowSystem],
    ) -> None:
        self.source, self.requirements = source, requirements
        self.given_section, self.build_system = given_section, build_system
        self.survey = Survey(source)

    def iterate_choices(self) -> Iterator[Choice]:
        """Yield at least one choice, or raise NotProved with the behavior of the solutions."""
        choices = islice(self._iterate_candidates(), _MAX_SECTIONS)
        first = next(choices, None)
        if first is None:
            raise self._create_failure()
        yield first
        yield from choices

    def _iterate_candidates(self) -> Iterator[Choice]:
        if self.requirements.is_single_orbit:
            for loop in self._iterate_given_loops():
                yield from self._iterate_sections([LimitSet(loop, True)], is_tentative=True)
        has_start = self.source.start is not None
        if not (self.source.hints or (self.requirements.is_single_orbit and has_start)):
            yield from islice(iterate_well_choices(self.source, self.given_section), 2)
        for starts in self.survey.iterate_start_groups():
            limit_sets = self._collect_limit_sets(starts)
            choices = self._iterate_sections(limit_sets)
            if limit_sets and (first := next(choices, None)):
                yield first
                yield from choices
                return
        yield from islice(self._iterate_region_sections(), 1)

    def _collect_limit_sets(self, starts: Sequence[Floats]) -> list[LimitSet]:
        """Return distinct limit sets of `starts`, until one is enough for the goal."""
        field, limit_sets = self.source.field, list[LimitSet]()
        for limit_set in self.survey.iterate_limit_sets(starts):
            if self.given_section and not len(self._find_points(limit_set, self.given_section)):
                continue
            if not limit_set.is_cycle:
                return [limit_set, *limit_sets]
            point = limit_set.trajectory.points[0]
            if not any(
                recurrence.passes_near(field, each.trajectory, point) for each in limit_sets
            ):
                limit_sets.append(limit_set)
            if self.requirements.is_single_orbit:
                break
        return limit_sets

    def _iterate_given_loops(self) -> Iterator[Trajectory]:
        """Yield the loop through `near`, and one that the solution from `start` only passes."""
        source = self.source
        for hint in source.hints:
            solution = integrate_solution(
                source.field, source.move_onto_level(hint), 1e15, None, 2_500
            )
            if loop := solution and recurrence.find_loop(
                source.field, solution, recurrence.LOOSE_RETURN, _MAX_HINT_RETURNS
            ):
                yield loop.trajectory
        if source.start is not None:
            outcome = self.survey.integrate_forward(source.start)
            max_gap = recurrence.CLOSE_RETURN if outcome.cycle else recurrence.LOOSE_RETURN
            loop = outcome.solution and recurrence.find_transient_loop(
                source.field, outcome.solution, max_gap, max(self.requirements.periods)
            )
            if loop and not (
                outcome.cycle and recurrence.passes_near(source.field, loop.trajectory, outcome.end)
            ):
                yield loop.trajectory

    def _iterate_region_sections(self) -> Iterator[Choice]:
        """Yield central slices of the region that meet a cycle, which may be a saddle."""
        region, periods = self.source.region, self.requirements.periods
        if region is None or len(region) == 2 or not periods:
            return
        box = tuple(
            (round_significant(low, 12), round_significant(high, 12)) for low, high in region
        )
        for axis in self.source.section_axes[:_MAX_SECTIONS]:
            level = find_shortest_decimal(region[axis].mean(), np.ptp(region[axis]) / 10)
            plane = Plane(axis, level, 1)
            system = self.build_system(Choice(box, plane))
            for orbits in filter(len, refine_from_domain(FlowOrbitFinder(system), periods.start)):
                guess = lift_point(system, plane.as_hyperplane(len(region)), orbits[0, 0])
                yield Choice(box, plane, guess=guess)

    def _iterate_sections(
        self, limit_sets: Sequence[LimitSet], is_tentative: bool = False
    ) -> Iterator[Choice]:
        """Yield choices for `limit_sets`. If `is_tentative`, Newton's method must confirm them."""
        source, dimension = self.source, len(self.source.variables)
        candidates: list[tuple[Plane | None, Hyperplane]]
        if self.given_section:
            candidates = [(None, self.given_section)]
        else:
            planes = rank_planes(source, limit_sets, self.requirements.periods)
            candidates = [(plane, plane.as_hyperplane(dimension)) for plane in planes]
        for plane, section in candidates:
            points = self._find_points(limit_sets[0], section)
            if is_tentative and len(points) not in self.requirements.periods:
                continue
            hints = [project_point(source.field, section, hint) for hint in source.hints]
            others = [self._find_points(each, section) for each in limit_sets[1:]]
            trajectory = limit_sets[0].trajectory
            samples = np.vstack([points, *others, *hints])
            choice = Choice(
                box=enclose_samples(source.field, trajectory, samples, section),
                plane=plane,
                rotating_axes=trajectory.list_rotating_axes(source.field.periods),
                guess=points[-1],
                hints=tuple(hints),
            )
            cycle = self._refine_cycle(choice, section, points) if limit_sets[0].is_cycle else []
            if cycle:
                box = enclose_samples(
                    source.field, trajectory, np.vstack([samples, *cycle]), section
                )
                moved_hints = cycle[: len(hints)] if is_tentative else hints
                choice = replace(choice, box=box, guess=cycle[0], hints=tuple(moved_hints))
            elif is_tentative:
                return
            yield choice

    def _find_points(self, limit_set: LimitSet, section: Hyperplane) -> Floats:
        return find_crossings(limit_set.trajectory, self.source.field.periods, section).points

    def _refine_cycle(self, choice: Choice, section: Hyperplane, points: Floats) -> list[Floats]:
        """Return the periodic orbit that `points` converge to, in or near the box of `choice`."""
        wide_box = inflate_box(choice.box or (), Fraction(1))
        system = self.build_system(replace(choice, box=wide_box))
        orbits = FlowOrbitFinder(system).refine_guesses(points[None, :, system.flow.kept_axes])
        return [lift_point(system, section, point) for orbit in orbits for point in orbit]

    def _create_failure(self) -> NotProved:
        is_recurrent = any(outcome.status == "persists" for outcome in self.survey.outcomes)
        if self.given_section and is_recurrent:
            return NotProved(
                "no domain was found: in floating point, the recurrent solutions do not cross the "
                "section in its direction",
                "leave out [system] section to have one chosen",
            )
        return self.survey.create_failure()
