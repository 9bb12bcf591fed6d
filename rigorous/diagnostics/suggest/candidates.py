"""Enumerate and rank the sampling plans that may turn a series into a map."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations

import numpy as np

from rigorous.core.exact import round_up
from rigorous.core.points import ExactPoints
from rigorous.core.values import MAX_DIMENSION
from rigorous.diagnostics.suggest.forecast import Forecast, evaluate_forecast
from rigorous.diagnostics.suggest.traits import Traits
from rigorous.timeseries.filters import MAX_WINDOW, Smoothing
from rigorous.timeseries.sampling import SamplingPlan
from rigorous.timeseries.sections import Extrema, Hyperplane
from rigorous.timeseries.series import Series

_WINDOWS = (1 / 24, 1 / 12, 1 / 6, 1 / 3, 2 / 3)
"""Of smoothing, in cycles."""
_DELAYS = (1 / 8, 1 / 4, 3 / 8, 1 / 2, 3 / 4)
"""In cycles."""
_LEVELS = (0.15, 0.3, 0.5, 0.7, 0.85)
"""The quantiles of a column at which to cut it."""
_PROMINENCES = (0.001, 0.02, 0.08, 0.25)
"""As fractions of the column's spread."""
_MIN_ROWS_PER_CYCLE = 40
"""With fewer, peaks and crossings are found on a spline."""
_MAX_CYCLES = 3_000
"""The maximum number of cycles on which sections are compared."""
_REFINED_COUNT = 3
"""The number of best candidates retried with other filters, dimensions or a logarithmic scale."""


@dataclass(frozen=True)
class Candidate:
    """A sampling plan and its forecast errors. `columns` are indices among the columns read."""

    columns: tuple[int, ...]
    plan: SamplingPlan
    forecast: Forecast
    distortion: float
    """The signal removed by smoothing, in standard deviations of the column."""
    skips_section: bool
    """Whether it takes several coordinates from each row of what may be a flow."""

    @property
    def dimension(self) -> int:
        if self.plan.hyperplane:
            return len(self.plan.hyperplane.kept)
        return len(self.columns) * self.plan.dimension

    @property
    def has_section(self) -> bool:
        return bool(self.plan.extrema or self.plan.hyperplane)

    @property
    def beats_linear(self) -> bool:
        return self.forecast.error < self.forecast.linear_error / 2

    @property
    def cost(self) -> float:
        """The forecast error, sparsity and distortion, times penalties for complexity."""
        cost = self.forecast.error + 10 / min(self.forecast.distinct, 2_000)
        cost += 2 * self.distortion
        cost *= 3 ** (self.dimension - 1)
        if self.plan.hyperplane or self.plan.logarithm:
            cost *= 1.5
        if self.plan.smoothing:
            cost *= 1.1
        if self.skips_section:
            cost *= 10
        if self.plan.dimension > 1 and not self.has_section:
            cost *= 1.2
        return float(cost)


def select_columns(readings: Series, columns: tuple[int, ...]) -> Series:
    """Return `readings` restricted to the coordinates at the indices `columns`."""
    points = ExactPoints(readings.points.values[:, list(columns)], readings.points.denominator)
    return Series(points, readings.rows, readings.stretch)


class CandidateSearch:
    """Evaluates plans on `readings`. `traits` has an entry for each column to analyze."""

    def __init__(self, readings: Series, traits: dict[int, Traits]) -> None:
        self.readings, self.traits = readings, traits
        self.tried: dict[tuple[tuple[int, ...], SamplingPlan], Candidate | None] = {}
        self.max_pair_count = 0
        """The most that any section gave, even one with too few to judge."""
        self._filtered: dict[tuple[object, ...], Series] = {}
        self._distortions: dict[tuple[int, Smoothing], float] = {}

    def rank_candidates(self) -> list[Candidate]:
        """Return all candidates that have at least `MIN_PAIRS` pairs, best first."""
        self._try_rows()
        flows = [column for column, traits in self.traits.items() if traits.may_be_flow]
        for column in flows:
            self._filtered.clear()
            best_filter = self._try_extrema(column)
            self._try_planes(column, best_filter, flows)
        self._try_logarithms()
        return _sort_candidates(list(self.tried.values()))

    def _try_logarithms(self) -> None:
        """Try a logarithmic scale for states concentrated near 0, such as spike heights."""
        ranked = _sort_candidates(list(self.tried.values()))
        for candidate in [each for each in ranked if not each.plan.hyperplane][:_REFINED_COUNT]:
            filtered = self._apply_filters(candidate.columns, candidate.plan)
            states = candidate.plan.extract_states(filtered).points.to_floats()
            low, high = np.quantile(states, [0.1, 0.9])
            if states.min() > 0 and high > 10 * low:
                self._evaluate_plan(candidate.columns, replace(candidate.plan, logarithm=True))

    def _evaluate_plan(self, columns: tuple[int, ...], plan: SamplingPlan) -> Candidate | None:
        if (columns, plan) not in self.tried:
            states = plan.extract_states(self._apply_filters(columns, plan))
            if plan.extrema or plan.hyperplane:
                self.max_pair_count = max(self.max_pair_count, len(states.find_unbroken_starts(1)))
            result = evaluate_forecast(states)
            self.tried[columns, plan] = (
                self._build_candidate(columns, plan, result) if result else None
            )
        return self.tried[columns, plan]

    def _build_candidate(
        self, columns: tuple[int, ...], plan: SamplingPlan, result: Forecast
    ) -> Candidate:
        distortion = max(self._compute_distortion(column, plan.smoothing) for column in columns)
        by_rows = not (plan.extrema or plan.hyperplane) and len(columns) * plan.dimension > 1
        flowing = all(self.traits[column].may_be_flow for column in columns)
        return Candidate(columns, plan, result, distortion, by_rows and flowing)

    def _compute_distortion(self, column: int, smoothing: Smoothing | None) -> float:
        if smoothing is None:
            return 0.0
        if (column, smoothing) not in self._distortions:
            raw = self.get_analyzed_readings((column,))
            centres = raw.find_unbroken_starts(smoothing.window - 1) + smoothing.window // 2
            values = raw.points[centres].to_floats()
            removed = float(np.mean((values - smoothing.apply_to(raw).points.to_floats()) ** 2))
            excess = max(0.0, removed - self.traits[column].noise ** 2)
            self._distortions[column, smoothing] = math.sqrt(excess) / float(values.std() or 1)
        return self._distortions[column, smoothing]

    def _apply_filters(self, columns: tuple[int, ...], plan: SamplingPlan) -> Series:
        key = (columns, plan.smoothing, plan.upsampling)
        if key not in self._filtered:
            self._filtered[key] = plan.apply_filters(self.get_analyzed_readings(columns))
        return self._filtered[key]

    def get_analyzed_readings(self, columns: tuple[int, ...]) -> Series:
        """Return the prefix of `columns` on which plans are compared."""
        longest = max(traits.cycle or 0 for traits in self.traits.values())
        count = min(len(self.readings), max(20_000, round(_MAX_CYCLES * longest)))
        return select_columns(self.readings.select_rows(np.arange(count)), columns)

    def _try_rows(self) -> None:
        """Each row as one step of a map.

        A flow would pass for a map in three dimensions, so smooth columns are tried only in one.
        """
        rough = [column for column, traits in self.traits.items() if not traits.is_smooth]
        for column in self.traits:
            for dimension in range(1, MAX_DIMENSION + 1 if column in rough else 2):
                self._evaluate_plan((column,), SamplingPlan(dimension=dimension))
        for size in range(2, MAX_DIMENSION + 1):
            for columns in combinations(self.traits, size):
                if any(column in rough for column in columns):
                    self._evaluate_plan(columns, SamplingPlan())

    def _list_filters(self, column: int) -> list[SamplingPlan]:
        cycle = self.traits[column].cycle or 1
        upsampling = min(8, math.ceil(_MIN_ROWS_PER_CYCLE / cycle))
        windows = sorted({min(MAX_WINDOW, 2 * round(share * cycle / 2) + 1) for share in _WINDOWS})
        smoothings = [None, *(Smoothing(window, 4) for window in windows if window >= 7)]
        return [SamplingPlan(smoothing=each, upsampling=upsampling) for each in smoothings]

    def _try_extrema(self, column: int) -> SamplingPlan:
        """Evaluate sections at the extrema of `column`, and return the best filter."""
        traits, filters = self.traits[column], self._list_filters(column)
        found = []
        for plan in filters:
            noise = traits.noise * _compute_noise_gain(plan)
            # In a coarsely sampled flow, most of what passes for noise is signal.
            max_floor = traits.spread / (4 if plan.upsampling == 1 else 20)
            floor = min(8 * noise, max_floor)
            prominences = {round_up(max(share * traits.spread, floor)) for share in _PROMINENCES}
            for minima in (False, True):
                counts = set()
                for prominence in sorted(prominences, reverse=True):
                    section = replace(plan, extrema=Extrema(prominence, True, minima))
                    candidate = self._evaluate_plan((column,), section)
                    if candidate and candidate.forecast.pairs not in counts:
                        counts.add(candidate.forecast.pairs)
                        found += [
                            candidate,
                            self._evaluate_plan((column,), replace(section, dimension=2)),
                        ]
        ranked = _sort_candidates(found)
        if not ranked:
            return filters[0]
        self._evaluate_plan((column,), replace(ranked[0].plan, dimension=3))
        return replace(ranked[0].plan, extrema=None, dimension=1)

    def _try_planes(self, column: int, best_filter: SamplingPlan, flows: list[int]) -> None:
        found = [
            self._evaluate_plan(*each)
            for each in self._generate_plane_plans(column, best_filter, flows)
        ]
        for candidate in _sort_candidates(found)[:_REFINED_COUNT]:
            for each in self._list_filters(column):
                plan = replace(candidate.plan, smoothing=each.smoothing)
                self._evaluate_plan(candidate.columns, plan)
            for columns, plan in _extend_dimension(candidate, flows):
                self._evaluate_plan(columns, plan)

    def _generate_plane_plans(
        self, column: int, plan: SamplingPlan, flows: list[int]
    ) -> Iterator[tuple[tuple[int, ...], SamplingPlan]]:
        """Yield level crossings of `column`; the state is a delayed value or another column."""
        traits = self.traits[column]
        rows = (traits.cycle or 1) * plan.upsampling
        delays = sorted({max(1, round(share * rows)) for share in _DELAYS})
        values = self.get_analyzed_readings((column,)).points.to_floats()
        unit = Fraction(10) ** math.floor(math.log10(traits.spread / 50))
        levels = {round(Fraction(level) / unit) * unit for level in np.quantile(values, _LEVELS)}
        for level in sorted(levels):
            for direction in (1, -1):
                cut = replace(plan, hyperplane=_make_hyperplane(2, level, direction))
                for delay in delays:
                    yield (column,), replace(cut, dimension=2, delay=delay)
                for other in flows:
                    if other != column:
                        yield (column, other), cut


def _make_hyperplane(dimension: int, level: Fraction, direction: int) -> Hyperplane:
    """Return the hyperplane on which the first coordinate crosses `level` in `direction`."""
    return Hyperplane((Fraction(1), *[Fraction(0)] * (dimension - 1)), level, direction)


def _extend_dimension(
    candidate: Candidate, flows: list[int]
) -> Iterator[tuple[tuple[int, ...], SamplingPlan]]:
    """Yield the crossings of `candidate` with one more coordinate in the state."""
    plane = candidate.plan.hyperplane
    if plane is None:
        return
    plan = replace(candidate.plan, hyperplane=_make_hyperplane(3, plane.offset, plane.direction))
    if len(candidate.columns) == 1:
        yield candidate.columns, replace(plan, dimension=3)
        yield candidate.columns, replace(plan, dimension=3, delay=max(1, plan.delay // 2))
        return
    for other in flows:
        if other not in candidate.columns:
            yield (*candidate.columns, other), plan


def _compute_noise_gain(plan: SamplingPlan) -> float:
    """Return the factor by which the smoothing of `plan` scales white noise."""
    return float(np.linalg.norm(plan.smoothing.compute_weights())) if plan.smoothing else 1.0


def _sort_candidates(found: list[Candidate | None]) -> list[Candidate]:
    """Sort by cost, with a penalty for sections that miss cycles and so have extra branches."""
    candidates = [candidate for candidate in found if candidate]
    sections = [each for each in candidates if each.has_section and each.beats_linear]
    min_cost = min((each.cost for each in sections), default=0)
    reference_pair_count = max(
        (each.forecast.pairs for each in sections if each.cost <= 2 * min_cost), default=0
    )

    def get_sort_key(candidate: Candidate) -> tuple[bool, float]:
        missed = max(1, reference_pair_count / candidate.forecast.pairs)
        return not candidate.beats_linear, candidate.cost * missed**2

    return sorted(candidates, key=get_sort_key)
