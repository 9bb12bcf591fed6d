"""Test whether an orbit attracts or repels by more than the noise in the samples.

Autocorrelated noise and rotations have near-recurrences everywhere, but no hyperbolic orbit, which
is what an index pair isolates.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from rigorous.conley.enclosure.from_data import Observations
from rigorous.core.boxes import wrap_displacements
from rigorous.core.ragged import Floats, Ints
from rigorous.search.recurrence import AffineFit, fit_to_nearest, fit_to_neighbors

_MIN_FIT_SIZE = 16
_MAX_FIT_SIZE = 20_000
_MARGIN = 2
"""The minimum ratio of expansion or contraction over the fitted samples to the fit's residual."""
_MIN_RELATIVE_ERROR = 1e-3
"""The lower bound on the residual of a fit, relative to its radius."""


def is_neutral(data: Observations, orbit: Floats) -> bool:
    """Return whether no linear fit round `orbit`, of any size, expands or contracts clearly."""
    count = _MIN_FIT_SIZE * orbit.shape[1]
    while True:
        if abs(_compute_expansion_score(fit_to_nearest(data, orbit, count))) > _MARGIN:
            return False
        count *= 2
        if count > _get_max_fit_size(data, orbit):
            return True


def has_converged_to(data: Observations, orbit: Floats, tolerance: float) -> bool:
    """Return whether half of the samples and their images are within `tolerance` of `orbit`."""
    fitted = fit_to_nearest(data, orbit, max(_get_max_fit_size(data, orbit), 1))
    return bool((fitted.radii + fitted.residuals).max() <= tolerance)


def is_repelling(data: Observations, cycle: Sequence[Ints]) -> bool:
    """Return whether linear fits to the sample sets of `cycle` expand significantly."""
    fits = [
        fit_to_neighbors(data, _compute_centroid(data, samples), samples[None]) for samples in cycle
    ]
    return (
        _compute_expansion_score(AffineFit(*map(np.concatenate, zip(*fits, strict=True)))) > _MARGIN
    )


def _get_max_fit_size(data: Observations, orbit: Floats) -> int:
    return min(len(data.x) // (2 * len(orbit)), _MAX_FIT_SIZE)


def _compute_centroid(data: Observations, samples: Ints) -> Floats:
    offsets = wrap_displacements(data.x[samples] - data.x[samples[0]], data.system.periods)
    result: Floats = data.x[samples[:1]] + offsets.mean(axis=0)
    return result


def _compute_expansion_score(fitted: AffineFit) -> float:
    """Return the outward displacement in one period at the fit radius, divided by the residual."""
    with np.errstate(all="ignore"):
        jacobians = fitted.jacobians[::-1]
        raw_product = reduce(np.matmul, jacobians)
        product = np.nan_to_num(raw_product)
    spectral_radius = float(np.abs(np.linalg.eigvals(product)).max())
    fit_radius = float(fitted.radii.max())
    error = max(float(fitted.residuals.max()), _MIN_RELATIVE_ERROR * fit_radius)
    return (spectral_radius - 1) * fit_radius / error if error else 0.0
