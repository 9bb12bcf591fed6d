"""Parse timestamps, and find the gaps and restarts in a sequence of times."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]
"""One time for each row, NaN where it is missing."""

MAX_STEP_RATIO = 1.4
"""A step is regular within this factor of its run's median: months and rounded times pass."""

_ISO_DATETIME = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ][0-9]{2}:[0-9:.]+)?")
_EPOCH = datetime(1970, 1, 1)
# The time of day is split off, since a duration can exceed 24 hours and a date repeats.
_TIME_OF_DAY = re.compile(
    r"(?:^|[ T])([0-9]{1,6}):([0-9]{2})(?::([0-9]{2}(?:[.,][0-9]+)?))? ?([AP]M)?"
    r" ?(Z|UTC|[+-][0-9:]{2,5})?$",
    re.I,
)
_DATE = re.compile(r"(?<![.0-9])[12][0-9]{3}|[0-9][-./][0-9]+[-./][0-9]|[^\W\d]{3}.*[0-9]")


class Breaks(NamedTuple):
    """Masks of the rows that start a run and that follow a gap, and each run's median step."""

    starts: NDArray[np.bool_]
    gaps: NDArray[np.bool_]
    steps: NDArray[np.float64]


def find_breaks(times: Times, starts: NDArray[np.bool_]) -> Breaks:
    """Compare each step of `times` with its run's median. A negative step adds to `starts`."""
    steps = np.diff(times, prepend=np.nan)
    starts = starts | (steps < 0)
    steps[starts] = np.nan
    forward = steps > 0
    if not forward.any():
        return Breaks(starts, ~starts, np.empty(0))
    run = np.cumsum(starts, dtype=np.int32) - 1
    lengths, counts = steps[forward], np.bincount(run[forward], minlength=run[-1] + 1)
    medians = np.full(len(counts), np.quantile(lengths, 0.5, method="lower"))
    if lengths.max() > MAX_STEP_RATIO * lengths.min():
        ordered = lengths[np.lexsort((lengths, run[forward]))]
        middles = np.cumsum(counts) - counts + (counts - 1) // 2
        medians[counts > 1] = ordered[middles[counts > 1]]
    steps /= medians[run]
    is_regular = (steps < MAX_STEP_RATIO) & (steps > 1 / MAX_STEP_RATIO)
    return Breaks(starts, ~starts & ~is_regular, medians[counts > 0])


def find_jumps(times: Times) -> NDArray[np.bool_]:
    """Return a mask of the rows where coarse `times` decrease or exceed their smallest step."""
    present = np.flatnonzero(~np.isnan(times))
    steps = np.diff(times[present])
    min_step = steps.min(where=steps > 0, initial=np.inf)
    jumps = np.zeros(len(times), dtype=bool)
    jumps[present[1:]] = (steps < 0) | (steps > MAX_STEP_RATIO * min_step)
    return jumps


def measure_regularity(times: Times) -> float:
    """Return the fraction of steps of `times` that are positive and close to the previous one."""
    steps = np.diff(times[~np.isnan(times)])
    if len(steps) < 2:
        return 0.0
    return float(np.mean((steps[1:] > 0) & (np.abs(np.diff(steps)) <= steps[1:] / 4)))


def measure_monotonicity(times: Times) -> float:
    """Return the fraction of steps of `times` that are not negative."""
    steps = np.diff(times[~np.isnan(times)])
    return float(np.mean(steps >= 0)) if len(steps) else 1.0


def parse_timestamps(strings: Sequence[str]) -> Times | None:
    """Return `strings` as seconds, or None if one is not a date, a time of day or a duration.

    Where day and month could be swapped, the order that gives more regular steps is taken.
    """
    is_year_first = re.match(r"[0-9]{4}", next(filter(None, strings), ""))
    try:
        candidates = [
            np.array([_parse_timestamp(string, day_first) for string in strings], dtype=np.float64)
            for day_first in ([False] if is_year_first else [True, False])
        ]
    except ValueError, ArithmeticError:
        return None
    return max(candidates, key=measure_regularity)


def combine_date_parts(parts: Sequence[Times]) -> Times:
    """Return days, from `parts`: year and month, then optionally day, hour, minute and second."""
    months = (parts[0] - 1970) * 12 + parts[1] - 1
    is_valid = np.abs(months) < 1e9
    first = np.where(is_valid, months, 0).astype(np.int64).astype("datetime64[M]")
    days = np.where(is_valid, first.astype("datetime64[D]").astype(np.float64), np.nan)
    for part, per_day in zip(parts[2:], (1, 24, 1_440, 86_400), strict=False):
        days = days + part / per_day
    return days


def _parse_timestamp(string: str, day_first: bool) -> float:
    if _ISO_DATETIME.fullmatch(string):
        return (datetime.fromisoformat(string) - _EPOCH).total_seconds()
    match = _TIME_OF_DAY.search(string)
    if match is None:
        return _parse_date(string, day_first) if string else np.nan
    hours, minutes, seconds, meridiem, zone = match.groups("")
    hour = int(hours) % 12 + 12 * (meridiem.upper() == "PM") if meridiem else int(hours)
    date = string[: match.start()] or "2000-01-01"
    midnight = _parse_date(f"{date} 00:00{zone}" if zone else date, day_first)
    return midnight + 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", ".") or 0)


@lru_cache(maxsize=64)
def _parse_date(string: str, day_first: bool) -> float:
    from dateutil import parser

    if len(string) > 100 or not _DATE.search(string):
        raise ValueError(f"{string!r} is not a date")
    # A spreadsheet's "Jan-24" is a month of the year 2024.
    string = re.sub(r"^(?=[^\W\d]+[-/ ][0-9]{2}$)", "1-", string)
    default = datetime(2000, 1, 1, tzinfo=UTC)
    parsed = parser.parse(
        string, default=default, dayfirst=day_first, tzinfos=lambda _, offset: offset or 0
    )
    return float(parsed.timestamp())
