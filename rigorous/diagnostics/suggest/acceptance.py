"""Accept or reject candidates as maps, and explain why a series has none."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.special import ndtri
from scipy.stats import rankdata

from rigorous.core.points import ExactPoints
from rigorous.diagnostics.suggest.candidates import Candidate, CandidateSearch
from rigorous.diagnostics.suggest.forecast import (
    MIN_PAIRS,
    evaluate_forecast,
    has_bounded_divergence,
)
from rigorous.diagnostics.suggest.traits import compute_drift, compute_late_autocorrelation
from rigorous.timeseries.series import Series

MAX_ERROR = 0.3
_LOW_ERROR = 0.1
_SURROGATES = 5
_MAX_TESTED = 12
"""The maximum number of candidates that are tested against surrogates."""
_MAX_COST_RATIO = 4
"""The maximum cost of an alternative, relative to that of the best map."""
_SLIGHT_DISTORTION = 0.002
_PERIODIC = 0.97
"""An autocorrelation above this at long lags indicates a periodic signal."""
_REGULAR = (
    "the signal looks periodic or quasi-periodic: {}. Its returns do not fill out a map round any "
    "orbit, so there is nothing to prove from them"
)


@dataclass(frozen=True)
class Accepted:
    candidate: Candidate
    surrogate_error: float | None
    """The least error on noise with the same spectrum and values, if that gave enough pairs."""


def generate_accepted(survey: CandidateSearch, ranked: list[Candidate]) -> Iterator[Accepted]:
    """Yield the `ranked` candidates that pass every test, one for each kind of section."""
    kinds: set[tuple[object, ...]] = set()
    max_cost = max_error = math.inf
    for candidate in filter(_forecasts_well, ranked):
        kind = _get_section_key(candidate)
        if kind in kinds or candidate.cost > max_cost or candidate.forecast.error > max_error:
            continue
        kinds.add(kind)
        if len(kinds) > _MAX_TESTED or _detect_regularity(survey, candidate):
            return
        null = _compute_surrogate_error(survey, candidate)
        if null is None or candidate.forecast.error < null / 2:
            max_cost = min(max_cost, _MAX_COST_RATIO * candidate.cost)
            # A map with a large error must not displace an accurate one by reaching more goals.
            max_error = min(max_error, max(_LOW_ERROR, 1.5 * candidate.forecast.error))
            yield Accepted(candidate, null)


def _forecasts_well(candidate: Candidate) -> bool:
    return candidate.beats_linear and candidate.forecast.error <= MAX_ERROR


def _get_section_key(candidate: Candidate) -> tuple[object, ...]:
    plan = candidate.plan
    extrema = plan.extrema and plan.extrema.name
    direction = plan.hyperplane and plan.hyperplane.direction
    # Prominences or levels that give different numbers of returns make different maps.
    returns = round(5 * math.log(candidate.forecast.pairs))
    distorts = candidate.distortion > _SLIGHT_DISTORTION
    section = extrema, direction, returns
    return candidate.columns, candidate.dimension, section, distorts, plan.logarithm


def _detect_regularity(survey: CandidateSearch, candidate: Candidate) -> str | None:
    """Describe the evidence, if any, that the orbit of `candidate` is (quasi-)periodic."""
    filtered = candidate.plan.apply_filters(survey.get_analyzed_readings(candidate.columns))
    if has_bounded_divergence(candidate.plan.extract_states(filtered)):
        return "states that start close together stay so"
    # Banded chaos also has a high autocorrelation, but its forecast error is low.
    if (
        candidate.forecast.error > _LOW_ERROR
        and compute_late_autocorrelation(filtered.points.to_floats()[:, 0]) > _PERIODIC
    ):
        return "it repeats itself, but for noise, after a quarter of the record and more"
    return None


def _compute_surrogate_error(survey: CandidateSearch, candidate: Candidate) -> float | None:
    readings, plan = survey.get_analyzed_readings(candidate.columns), candidate.plan
    results = [
        evaluate_forecast(plan.extract_states(plan.apply_filters(each)))
        for each in _generate_surrogates(readings)
    ]
    return min((result.error for result in results if result), default=None)


def _generate_surrogates(readings: Series) -> Iterator[Series]:
    """Amplitude-adjusted Fourier surrogates: the same values and about the same spectrum.

    All columns get the same random phases, which keeps the correlations between them.
    """
    generator = np.random.default_rng(0)
    count = fft.prev_fast_len(len(readings), real=True)
    values = readings.points.to_floats()[:count]
    ordered = np.sort(values, axis=0)
    spectrum = fft.rfft(ndtri(rankdata(values, axis=0) / (count + 1)), axis=0)
    for _ in range(_SURROGATES):
        phases = np.exp(2j * np.pi * generator.random((len(spectrum), 1)))
        noise = fft.irfft(spectrum * phases, count, axis=0)
        shuffled = np.empty_like(values)
        np.put_along_axis(shuffled, noise.argsort(axis=0), ordered, axis=0)
        yield readings.select_rows(np.arange(count), ExactPoints(shuffled))


def explain_missing_map(survey: CandidateSearch, ranked: list[Candidate]) -> str:
    """Return the reason why none of the `ranked` candidates of `survey` is a map."""
    if not ranked:
        return f"there are too few pairs of successive rows between breaks: {MIN_PAIRS} are needed"
    column = ranked[0].columns[0]
    traits, values = (
        survey.traits[column],
        survey.get_analyzed_readings((column,)).points.to_floats()[:, 0],
    )
    if (share := compute_drift(values)) > 0.4:
        return (
            f"the series drifts and seldom returns, like a trend or a random walk: {share:.0%} of "
            "its variation is between one tenth of the record and another"
        )
    if traits.is_smooth and survey.max_pair_count < MIN_PAIRS:
        return (
            f"the series is smooth, like a sampled flow, but has too few returns: no section gives "
            f"more than {survey.max_pair_count} pairs, and {MIN_PAIRS} are needed. "
            "Record for longer"
        )
    if _forecasts_well(ranked[0]) and (sign := _detect_regularity(survey, ranked[0])):
        return _REGULAR.format(sign)
    if (late := compute_late_autocorrelation(values)) > 0.8:
        return _REGULAR.format(f"its autocorrelation comes back to {min(late, 1):.2f} at long lags")
    # From one row of a flow to the next hardly anything happens, which makes any forecast good.
    sections = [candidate for candidate in ranked if candidate.has_section]
    best = min(sections or ranked, key=lambda candidate: candidate.forecast.error).forecast
    start = f"the best of {len(sections or ranked)} return maps has an error of {best.error:.2f}"
    if best.error > MAX_ERROR:
        return (
            f"{start}, where guessing has 1 and a map at most {MAX_ERROR}. The series looks "
            "like noise, or like dynamics in more dimensions than it is long enough to fill"
        )
    return (
        f"{start}, but a linear formula, or noise with the same spectrum, does nearly as well. "
        "The series looks like coloured noise, or like a linear oscillation"
    )
