"""Floating-point estimates of Lyapunov exponents by the QR method. No proof depends on them."""

from dataclasses import replace

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.numerics.systems.base import KnownMap
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.search.scaled_map import ScaledMap

MIN_POSITIVE_EXPONENT = 0.015
"""Estimates below this are indistinguishable from subexponential growth."""
_MAP_SAMPLING = (2000, 48, 200, 600)
"""The counts of initial points, retained orbits, burn-in steps and measured steps."""
_FLOW_SAMPLING = (300, 150, 10, 20)


def estimate_lyapunov_exponents(system: KnownMap) -> Floats | None:
    """Estimate the Lyapunov spectrum of `system` at the midpoints of its parameter ranges.

    Returns:
        The exponents in decreasing order, averaged over the orbits that stay in the domain and
        whose leading exponent is at least half the maximum. None if every sampled orbit leaves.
    """
    initial_count, orbit_count, burn_in_steps, step_count = _MAP_SAMPLING
    if isinstance(system, FlowSystem):
        initial_count, orbit_count, burn_in_steps, step_count = _FLOW_SAMPLING
        system = replace(system, estimates="rough")
    f = ScaledMap.from_domain(system)
    points = np.random.default_rng(0).uniform(f.low, f.high, (initial_count, f.dimension))
    frames = np.tile(np.eye(f.dimension), (len(points), 1, 1))
    log_sums = np.zeros_like(points)
    for step in range(burn_in_steps + step_count):
        with np.errstate(all="ignore"):
            points, jacobians = f.map_points(points)
            surviving = np.flatnonzero(np.isfinite(points.sum(axis=1) + jacobians.sum(axis=(1, 2))))
        if len(surviving) == 0:
            return None
        if step > burn_in_steps // 10:
            surviving = surviving[:orbit_count]
        frames, r_factors = np.linalg.qr(jacobians[surviving] @ frames[surviving])
        points, log_sums = points[surviving], log_sums[surviving]
        if step >= burn_in_steps:
            log_sums += np.log(np.maximum(abs(np.diagonal(r_factors, axis1=1, axis2=2)), 1e-30))
    exponents = -np.sort(-log_sums, axis=1) / step_count
    max_exponent = exponents[:, 0].max()
    result: Floats = exponents[exponents[:, 0] >= min(max_exponent / 2, max_exponent)].mean(axis=0)
    return result


def format_lyapunov_remark(system: KnownMap) -> str | None:
    """Return a sentence on the leading Lyapunov exponent of `system`, or None with no estimate."""
    exponents = estimate_lyapunov_exponents(system)
    if exponents is None:
        return None
    range_clause = ", at the middle of the parameters' ranges," if system.ranges else ""
    unit_clause = " for each iterate" if system.kind == "flow" else ""
    return (
        f"An unproved estimate: the greatest Lyapunov exponent of a typical orbit{range_clause} "
        f"is about {exponents[0]:.2f}{unit_clause}."
    )
