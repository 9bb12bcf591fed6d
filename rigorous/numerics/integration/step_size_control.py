"""Step-size control, and the variation of the step size across a box."""

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.numerics.integration.equations import ExpressionGraph, FlowEquations
from rigorous.numerics.integration.remainder_bounds import RemainderBounds
from rigorous.numerics.integration.ring import PolynomialRing, get_ring
from rigorous.numerics.integration.series import expand_series

_HIGH_POWER = 4
_MAX_STEP_REDUCTION = 2.5
_MIN_DELAY = 5e-3
_MAX_DELAY = 0.1
"""The largest relative difference between an orbit's step size and that of the center."""


def estimate_error_ratio(ring: PolynomialRing, sizes: Floats) -> Floats:
    """Return the error ratio of the highest-grade terms that a shorter step would reduce.

    `sizes` holds the absolute coefficients of the variables' series in `ring`, divided by the local
    error tolerance.
    """
    penultimate, last = sizes[:, ring.temporal_rows[-2:]].max(axis=0) * ring.order
    central = np.maximum(last, 0.1 * penultimate)
    powers = ring.power[ring.rows[-1]]
    top = sizes[:, ring.rows[-1]] * powers[:, None]
    is_high = powers >= _HIGH_POWER
    high, low = (top[:, mask].sum(axis=1).max(axis=0) for mask in (is_high, ~is_high))
    # Limit the step reduction due to terms in s: beyond it, a smaller box is more effective.
    mixed = np.minimum(
        (high / np.maximum(3, low)) ** 1.5, central * _MAX_STEP_REDUCTION**ring.order
    )
    result: Floats = np.maximum(central, mixed)
    return result


def estimate_remainder_ratio(field: ExpressionGraph, central: Floats, allowed: Floats) -> Floats:
    """Return the checker's remainder bound for `field` on the center orbit, divided by `allowed`.

    `central` holds the terms without s of every node. The bound can far exceed the last terms: tanh
    is flat where the exp inside it is steep.
    """
    _, grades, count = central.shape
    if all(node.op in ("input", "sum", "product") for node in field.nodes):
        return np.zeros(count)
    zero_errors = np.zeros(count)
    bounds = RemainderBounds(
        field, get_ring(grades - 1, ()), central, [zero_errors] * len(field.nodes), zero_errors
    )
    result: Floats = (bounds.errors[field.outputs[: len(allowed)]] / allowed).max(axis=0)
    return result


def limit_step_growth(errors: RemainderBounds) -> Floats:
    """Return the largest step-size factor at which each denominator stays well away from 0."""
    factor = np.full(errors.centers.shape[1], np.inf)
    for node in errors.nodes:
        if node.op == "reciprocal":
            divisor = node.args[0]
            factor = np.fmin(factor, 0.5 * abs(errors.centers[divisor]) / errors.norms[divisor, 1])
    return factor.clip(0.3)


def compute_covectors(
    equations: FlowEquations, inputs: Floats, sizes: Floats, step_sizes: Floats
) -> Floats:
    """Return the covectors that shorten the steps of leading orbits and lengthen those of others.

    This keeps each box orthogonal to the flow in the metric scaled by `sizes`. `inputs` holds the
    input polynomials. The covectors are 0 for a time-step map, whose orbits all end at the same
    time.
    """
    count = equations.state_size - 1
    if equations.flow.section is None:
        return np.zeros((count, len(step_sizes)))
    values = expand_series(equations.unscaled_field, get_ring(0, ()), inputs[:, :1])
    field = values[equations.unscaled_field.outputs[:count], 0]
    normals = field / sizes**2
    covectors = normals / (normals * field).sum(axis=0)
    delays = abs((covectors[:, None] * inputs[:count, 1:]).sum(axis=0)).sum(axis=0)
    covectors *= np.minimum(1, _MAX_DELAY * step_sizes / delays)
    # A negligible correction would cost the checker more than it gains.
    result: Floats = np.where(delays > _MIN_DELAY * step_sizes, covectors, 0)
    return result
