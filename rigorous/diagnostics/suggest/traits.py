"""Statistics of one column before any section: noise level, cycle length and drift."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.signal import find_peaks
from scipy.stats import rankdata

from rigorous.core.ragged import Floats
from rigorous.timeseries.series import Series

_DIFFERENCES = 6
"""Differences of this order all but cancel a well-sampled flow, and leave its noise."""
_MEDIAN_OF_NORMAL = 0.6745
"""The median of |z| for a standard normal z."""


@dataclass(frozen=True)
class Traits:
    spread: float
    """The width of the values, less the outermost 0.2% at each end."""
    noise: float
    """The standard deviation of white noise that would make the series as rough as it mostly is."""
    roughness: float
    """About 1 for white noise and for a chaotic map, and near 0 for a well-sampled flow."""
    correlation: float
    """Between one reading and the next."""
    cycle: float | None
    """The median number of rows between peaks that stand clear of the noise."""

    @property
    def is_smooth(self) -> bool:
        return self.roughness < 0.1

    @property
    def may_be_flow(self) -> bool:
        return self.cycle is not None and (self.correlation > 0.3 or self.is_smooth)


def compute_traits(column: Series) -> Traits:
    """Return the statistics of `column`, which must not be constant."""
    values = column.points.to_floats()[:, 0]
    values = values - values.mean()
    low, high = np.quantile(values, [0.002, 0.998])
    spread = float(high - low) or float(np.ptp(values))
    unbroken = column.find_unbroken_starts(_DIFFERENCES)
    if len(unbroken) == 0:
        return Traits(spread, 0.0, 1.0, 0.0, None)
    gain = math.sqrt(math.comb(2 * _DIFFERENCES, _DIFFERENCES))
    residue = np.diff(values, _DIFFERENCES)[unbroken] / gain
    noise = float(np.median(np.abs(residue))) / _MEDIAN_OF_NORMAL
    roughness = float(residue.std() / values.std())
    first = column.find_unbroken_starts(1)
    correlation = float(np.mean(values[first] * values[first + 1]) / values.var())
    prominence = min(max(spread / 10, 8 * noise), spread / 2)
    return Traits(spread, noise, roughness, correlation, _estimate_cycle_length(values, prominence))


def _estimate_cycle_length(values: Floats, prominence: float) -> float | None:
    # Without a window, each peak of a drifting series would be compared with all the rest.
    peaks = find_peaks(values, prominence=prominence, wlen=max(2_001, len(values) // 20))[0]
    return float(np.median(np.diff(peaks))) if len(peaks) > 2 else None


def compute_autocorrelation(values: Floats) -> Floats:
    """Return the autocorrelation of `values` at each lag up to half their length."""
    count = len(values)
    size = fft.next_fast_len(2 * count, real=True)
    sums = fft.irfft(np.abs(fft.rfft(values - values.mean(), size)) ** 2, size)[: count // 2]
    means = sums / (count - np.arange(len(sums)))
    return np.asarray(means / means[0], dtype=np.float64)


def compute_late_autocorrelation(values: Floats) -> float:
    """Return the largest autocorrelation of `values` at long lags: near 1 if (quasi-)periodic.

    It is 0 unless the autocorrelation keeps oscillating, which excludes random walks.
    """
    late = compute_autocorrelation(values)[len(values) // 4 :]
    sign_changes = np.count_nonzero(np.diff(late > 0))
    return float(late.max()) if sign_changes >= 4 else 0.0


def compute_drift(values: Floats) -> float:
    """Return the fraction of the rank variance of `values` between the tenths of the record."""
    ranks = rankdata(values)
    means = [part.mean() for part in np.array_split(ranks, 10)]
    return float(np.var(means) / ranks.var())
