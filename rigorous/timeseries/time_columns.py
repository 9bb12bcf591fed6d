"""Distinguish a column of times from a coordinate."""

import re

import numpy as np

from rigorous.timeseries import timestamps
from rigorous.timeseries.table import DataTable, normalize_title

SAMPLE_ROWS = 2_000
_MIN_MONOTONIC_STEPS = 11
"""Shorter sequences are too often monotonic by chance."""
_TIME_NAME = re.compile(
    r"(?:\w+[ _])?(?:time|date|datetime|timestamp|year|month|week|day|hour|minute|second)s?"
    r"(?:[ _/].*|month)?|t|t[_/ ]\w+|n|i|k|step|iter|iterate|iteration|index|idx|frame|sample"
    r"|generation|sec|ms|zeit|temps|tiempo|datum|x_value|x-axis|sequence"
)


def read_sample(table: DataTable, column: int) -> timestamps.Times:
    """Return the first rows of `column` of `table` as doubles."""
    return table.read_numbers(column, SAMPLE_ROWS).to_floats()


def has_time_name(table: DataTable, column: int) -> bool:
    """Return whether the title of `column` names a time or an index."""
    title = table.get_title(column)
    if column == 0 and table.headers and not title:
        return table.is_numeric(column)
    # In upper case these are quantities, such as a temperature.
    is_quantity = re.fullmatch(r"[TNIK]|T\s*[(\[]\s*(?:°.*|K|C|deg.*)[)\]]", title)
    return bool(_TIME_NAME.fullmatch(normalize_title(title))) and not is_quantity


def is_time(table: DataTable, column: int) -> bool:
    """Return whether `column` holds dates, has a time name and increases, or has equal steps."""
    named = has_time_name(table, column)
    if not table.is_numeric(column):
        strings = table.read_strings(column, 20)
        return any(strings) and (named or timestamps.parse_timestamps(strings) is not None)
    times = read_sample(table, column)
    if named:
        return not 0.1 < timestamps.measure_monotonicity(times) < 0.8 or _is_sawtooth(times)
    steps = np.diff(times[~np.isnan(times)])
    if len(steps) < 4:
        return False
    step = np.quantile(steps, 0.5, method="lower")
    steady = step > 0 and np.mean(np.abs(steps - step) <= step / 8) >= 0.8
    repeated = (steps[1:] > 0) & np.isclose(steps[1:], steps[:-1], atol=0)
    return bool(steady or np.mean(repeated) >= 0.7)


def _is_sawtooth(times: timestamps.Times) -> bool:
    """Return whether all forward steps are equal, as in many short runs."""
    steps = np.diff(times)
    forward = steps[steps > 0]
    return len(forward) > 0 and bool(np.allclose(forward, forward[0], atol=0))


def is_monotonic(table: DataTable, column: int) -> bool:
    """Return whether the numeric `column` is monotonic, apart from restarts."""
    return _find_monotonic_steps(table, column) is not None


def is_uneven_time(table: DataTable, column: int) -> bool:
    """Return whether `column` is monotonic, with 2% of its variation in each quarter.

    An orbit that converges to a fixed point, or leaves one, is also monotonic, but less evenly.
    """
    steps = _find_monotonic_steps(table, column)
    if steps is None:
        return False
    return all(part.sum() >= steps.sum() / 50 for part in np.array_split(steps, 4))


def _find_monotonic_steps(table: DataTable, column: int) -> timestamps.Times | None:
    """Return the step sizes of a monotonic `column` without its restarts, or else None."""
    if 0.1 < timestamps.measure_monotonicity(read_sample(table, column)) < 0.9:
        return None
    times = table.read_numbers(column, len(table.row_numbers)).to_floats()
    times = times[~np.isnan(times)]
    for values in (times, -times):
        steps = np.diff(values)
        back = steps < 0
        if np.sum(steps > 0) < _MIN_MONOTONIC_STEPS * (1 + back.sum()):
            continue
        # A clock restarts near its minimum, and a mistyped timestamp is rare. An intermittent
        # orbit is also piecewise monotonic, but is reinjected anywhere.
        restarts = values[1:][back] <= values.min() + 5 * steps[steps > 0].mean()
        if np.sum(~restarts) <= min(3, len(steps) // 50):
            return np.asarray(steps[~back], dtype=np.float64)
    return None
