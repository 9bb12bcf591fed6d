"""Smooth a sampled flow, or put more samples between those it has.

Both work in double precision, on each segment between breaks separately.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rigorous.core.errors import InputError
from rigorous.core.points import ExactPoints
from rigorous.timeseries.series import Series

MAX_WINDOW = 100_001
MAX_ORDER = 10
MAX_FACTOR = 64
MAX_UPSAMPLED = 50_000_000
_MAX_DIRECT_WINDOW = 255
"""Beyond this, convolution by Fourier transforms is the faster."""
_SPLINE_DEGREE = 5


@dataclass(frozen=True)
class Smoothing:
    """Savitzky–Golay: each value becomes that of a polynomial fitted to the window around it.

    A row whose window would span a break is dropped.
    """

    window: int
    order: int

    def apply_to(self, series: Series) -> Series:
        first = series.find_unbroken_starts(self.window - 1)
        if len(first) == 0:
            return series.select_rows(first)
        weights = self.compute_weights()
        columns = [
            _convolve_valid(column, weights)[first] for column in series.points.to_floats().T
        ]
        return series.select_rows(first + self.window // 2, ExactPoints(np.column_stack(columns)))

    def compute_weights(self) -> NDArray[np.float64]:
        """In Legendre's basis, since powers of the row number lose all accuracy in long windows."""
        basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, self.window), self.order)
        return np.asarray(basis[self.window // 2] @ np.linalg.pinv(basis), dtype=np.float64)


def _convolve_valid(
    values: NDArray[np.float64], weights: NDArray[np.float64]
) -> NDArray[np.float64]:
    if len(weights) <= _MAX_DIRECT_WINDOW:
        return np.asarray(np.convolve(values, weights, mode="valid"), dtype=np.float64)
    from scipy.signal import oaconvolve

    return np.asarray(oaconvolve(values, weights, mode="valid"), dtype=np.float64)


def upsample_series(series: Series, factor: int) -> Series:
    """Divide each step into `factor` steps, along a spline through the samples.

    A segment that is too short for the spline is dropped.
    """
    from scipy.interpolate import make_interp_spline

    if len(series) * factor > MAX_UPSAMPLED:
        raise InputError(f"[data] upsample would make more than {MAX_UPSAMPLED:,} rows")
    points = series.points.to_floats()
    ends = [0, *(1 + np.flatnonzero(np.diff(series.stretch))).tolist(), len(series)]
    values, indices = [points[:0]], [np.arange(0)]
    for start, stop in pairwise(ends):
        if stop - start <= _SPLINE_DEGREE:
            continue
        spline = make_interp_spline(np.arange(stop - start), points[start:stop], _SPLINE_DEGREE)
        steps = np.arange((stop - start - 1) * factor + 1)
        values.append(spline(steps / factor))
        indices.append(start + steps // factor)
    return series.select_rows(np.concatenate(indices), ExactPoints(np.vstack(values)))
