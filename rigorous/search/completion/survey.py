"""Solutions of a flow from several initial points, and a diagnosis if none is recurrent."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from rigorous.core.boxes import format_point
from rigorous.core.errors import NotProved
from rigorous.core.ragged import Floats, Mask
from rigorous.numerics.formula.floats import FloatMap
from rigorous.search.completion.outcomes import Outcome, classify_solution
from rigorous.search.completion.trajectories import FloatField, Trajectory

_MAX_TOTAL_STEPS = 40_000
_REGION_POINT_COUNT = 8
_LEVEL_ITERATIONS = 20
_MAGNITUDES = (1, 0.1, 3, 10, 0.01, 100)
_STATUS_MESSAGES = {
    "converges": "converge to an equilibrium, such as {end}",
    "diverges": "escape, growing fastest in {name}",
    "undefined": "reach points where the field is undefined, such as near {end}",
    "stalls": "cannot be integrated past points such as {end}, where the field may have a pole "
    "or the solution may slide along a jump",
    "persists": "keep moving, but without repeatedly crossing any section that was tried",
}


@dataclass(frozen=True)
class SurveyInput:
    """A flow, and what its problem says about where to look. Points have every variable."""

    field: FloatField
    variables: tuple[str, ...]
    forcing_period: float | None
    region: Floats | None
    """A row [low, high] for each variable."""
    start: Floats | None
    hints: tuple[Floats, ...]
    """The points `near` of the goal."""
    section_axes: tuple[int, ...]
    """The variables that a section may fix: on a level, positions with a solvable momentum."""
    energy_excess: FloatMap | None = None
    """H − energy, if solutions must stay on one energy level."""

    def move_onto_level(self, point: Floats) -> Floats:
        """Return `point`, moved along the gradient of H onto the energy level if there is one."""
        if self.energy_excess is None:
            return point
        for _ in range(_LEVEL_ITERATIONS):
            [excess, *_], [gradient, *_] = self.energy_excess.linearize_at(point)
            point = point - excess * gradient / (gradient @ gradient)
        return point

    @property
    def given_points(self) -> list[Floats]:
        return [*self.hints, *([] if self.start is None else [self.start])]

    def is_in_region(self, points: Floats) -> Mask:
        """Return whether each row of `points` is in `region`; True if there is no region."""
        if self.region is None:
            return np.ones(len(points), dtype=bool)
        is_inside = (self.region[:, 0] <= points) & (points <= self.region[:, 1])
        return np.asarray((is_inside | (self.field.periods > 0)).all(axis=1))


@dataclass(frozen=True)
class LimitSet:
    """An approximate attractor or repeller. If `is_cycle`, `trajectory` is one period."""

    trajectory: Trajectory
    is_cycle: bool


class Survey:
    """Integrates the flow of `source` on demand. `outcomes` are those so far in forward time."""

    def __init__(self, source: SurveyInput) -> None:
        self.source = source
        self.outcomes: list[Outcome] = []
        self._remaining_steps = _MAX_TOTAL_STEPS

    def integrate_forward(self, start: Floats) -> Outcome:
        """Return the outcome of the solution from `start`, which is integrated only once."""
        for outcome in self.outcomes:
            if np.array_equal(outcome.start, start):
                return outcome
        self.outcomes.append(self._classify_solution(self.source.field, start))
        return self.outcomes[-1]

    def iterate_limit_sets(self, starts: Sequence[Floats]) -> Iterator[LimitSet]:
        """Yield the limit sets in the region that `starts` reach, until the step limit.

        The repelling cycles of an autonomous planar flow come last, by integrating backward.
        """
        field = self.source.field
        is_planar = len(field.periods) == 2 and self.source.forcing_period is None
        backward_field = replace(field, time_direction=-1)
        for is_backward in (False, True)[: 1 + is_planar]:
            for start in starts:
                if self._remaining_steps <= 0:
                    return
                if is_backward:
                    cycle = self._classify_solution(backward_field, start).cycle
                    limit_set = cycle and LimitSet(cycle.reverse_time(), True)
                else:
                    limit_set = _get_attractor(self.integrate_forward(start))
                if limit_set and self.source.is_in_region(limit_set.trajectory.points).any():
                    yield limit_set

    def iterate_start_groups(self) -> Iterator[list[Floats]]:
        """Yield lists of initial points: the given ones, generic ones, then beside equilibria."""
        source, rng = self.source, np.random.default_rng(0)
        dimension = len(source.variables)
        yield source.given_points
        if source.region is not None:
            low, high = source.region.T
            # The fractions differ in scale, so that nested cycles are all reached.
            scales = np.linspace(1, 0.2, _REGION_POINT_COUNT)[:, None]
            offsets = scales * rng.uniform(-0.5, 0.5, (_REGION_POINT_COUNT, dimension))
            groups = [list((low + high) / 2 + offsets * (high - low))]
        else:
            # Positive points come first, since populations and concentrations need them.
            lower_bounds = np.array([[0.1], [-1]])
            groups = [
                list(size * rng.uniform(lower_bounds, 1, (2, dimension))) for size in _MAGNITUDES
            ]
        yield groups[0]
        if source.forcing_period is None:
            guesses = [*source.given_points, *chain.from_iterable(groups)]
            yield [
                point + 0.01 * rng.uniform(0.5, 1, dimension) * np.where(point == 0, 1, point)
                for point in find_equilibria(source.field, guesses)
            ]
        yield from groups[1:]

    def create_failure(self) -> NotProved:
        """Return the error that summarizes the outcomes, when no section or domain is found."""
        source, clauses = self.source, []
        for status, template in _STATUS_MESSAGES.items():
            matching = [outcome for outcome in self.outcomes if outcome.status == status]
            if matching:
                end = matching[0].end
                sizes = np.where(source.field.periods > 0, 0, np.abs(end))
                name = source.variables[int(sizes.argmax())]
                quantifier = "all" if len(matching) == len(self.outcomes) else "some"
                location = format_point(np.where(abs(end) < 1e-9 * abs(matching[0].start), 0, end))
                clauses.append(f"{quantifier} {template.format(end=location, name=name)}")
        scope = "" if source.region is None else " in the domain"
        reason = (
            f"no recurrent motion was found{scope}. Of {len(self.outcomes)} solutions that were "
            f"integrated in floating point, {'; '.join(clauses)}"
        )
        advice = []
        if source.forcing_period is None:
            advice.append('to prove the equilibria, use [goal] kind = "equilibria"')
        if source.start is None:
            advice.append("to look elsewhere, give [system] start, a point on or near the orbit")
        return NotProved(reason, "; ".join(advice))

    def _classify_solution(self, field: FloatField, start: Floats) -> Outcome:
        outcome = classify_solution(
            field, self.source.move_onto_level(start), self.source.forcing_period
        )
        self._remaining_steps -= outcome.step_count
        return replace(outcome, start=start)


def _get_attractor(outcome: Outcome) -> LimitSet | None:
    if outcome.status != "persists" or outcome.solution is None:
        return None
    return LimitSet(outcome.cycle or outcome.solution.select_tail(3 / 4), bool(outcome.cycle))


def find_equilibria(field: FloatField, guesses: Sequence[Floats]) -> list[Floats]:
    """Return the distinct equilibria of `field` that Newton's method reaches from `guesses`."""
    equilibria: list[Floats] = []
    for guess in guesses[: 2 + 100 // len(field.periods)]:
        point = field.find_equilibrium(guess)
        if point is not None and not any(np.allclose(point, known, atol=0) for known in equilibria):
            equilibria.append(point)
    return equilibria
