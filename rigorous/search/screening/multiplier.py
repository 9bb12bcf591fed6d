"""Estimate the multiplier of a periodic orbit without the bias of measurement noise.

Noise in x flattens a least-squares fit of y to x. A prediction of x from earlier readings is
independent of that noise, so it serves both to select samples and as an instrumental variable.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from rigorous.conley.enclosure.from_data import Observations
from rigorous.conley.enclosure.nearest_neighbors import NearestNeighborIndex, compute_norms
from rigorous.core.boxes import wrap_displacements
from rigorous.core.ragged import Floats
from rigorous.search.screening.scatter import subsample_indices

_NEIGHBOR_COUNT = 16
_JACKKNIFE_GROUPS = 20
_MIN_FIT_SIZE = 100
_FIT_FRACTION = 0.4
"""The fraction of the samples that is fitted round the points of an orbit."""


class MultiplierEstimate(NamedTuple):
    """The largest modulus of a multiplier, and its jackknife standard error."""

    modulus: float
    standard_error: float


def estimate_multiplier(data: Observations, orbit: Floats) -> MultiplierEstimate | None:
    """Return the estimate for `orbit`, or None if too few samples of `data` have a history."""
    periods, plan, first = data.system.periods, data.system.plan, data.samples.first
    if not data.system.readings:
        return None
    # States this many steps apart share no reading of a delay embedding.
    lag = (plan.dimension - 1) * plan.delay + 1
    is_unbroken = first[lag:] - first[:-lag] == lag
    samples = np.sort(subsample_indices(lag + np.flatnonzero(is_unbroken)))
    fit_size = int(_FIT_FRACTION * len(samples) / len(orbit))
    if fit_size < _MIN_FIT_SIZE:
        return None
    history, x, y = data.x[samples - lag], data.x[samples], data.y[samples]
    neighbors = NearestNeighborIndex(history, periods).find_nearest(history, _NEIGHBOR_COUNT + 1)[
        :, 1:
    ]
    jacobians = []
    for point, image in zip(orbit, np.roll(orbit, -1, axis=0), strict=True):
        offsets = wrap_displacements(x - point, periods)
        instruments = offsets[neighbors].mean(axis=1)
        fitted = np.sort(np.argsort(compute_norms(instruments, ()))[:fit_size])
        image_offsets = wrap_displacements(y[fitted] - image, periods)
        jacobians.append(_fit_jackknife(instruments[fitted], offsets[fitted], image_offsets))
    moduli = np.abs(np.linalg.eigvals(reduce(np.matmul, jacobians))).max(axis=1)
    standard_error = np.sqrt((_JACKKNIFE_GROUPS - 1) * moduli.var())
    return MultiplierEstimate(float(moduli.mean()), float(standard_error))


def _fit_jackknife(instruments: Floats, x: Floats, y: Floats) -> Floats:
    """Return the transposed Jacobian of `y` at `x` = 0, with each group of rows omitted in turn.

    The fit is quadratic, since curvature would bias the slope where the samples are asymmetric.
    """
    dimension = x.shape[1]
    instruments, x = _append_quadratic_terms(instruments), _append_quadratic_terms(x)
    groups = np.arange(len(x)) * _JACKKNIFE_GROUPS // len(x)
    jacobians = []
    for group in range(_JACKKNIFE_GROUPS):
        kept = groups != group
        weights = (instruments[kept] - instruments[kept].mean(axis=0)).T
        jacobians.append(np.linalg.pinv(weights @ x[kept]) @ weights @ y[kept])
    return np.array(jacobians)[:, :dimension]


def _append_quadratic_terms(points: Floats) -> Floats:
    rows, columns = np.triu_indices(points.shape[1])
    scale = float(np.abs(points).max() or 1)
    return np.hstack([points, points[:, rows] * points[:, columns] / scale])
