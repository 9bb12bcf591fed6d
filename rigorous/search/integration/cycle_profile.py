"""Floating-point estimates of a cycle, from which the validated integrator's settings follow."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy

from rigorous.core.ragged import Floats
from rigorous.numerics.integration.floating.orbits import FloatOrbits
from rigorous.numerics.systems.flow import FlowSystem

_MIN_RELATIVE_EXTENT = 1e-6
_MAX_BALANCING_BITS = 3
_MIN_STIFFNESS = 600


class CycleProfile(NamedTuple):
    """The variables are to be divided by 2^`scales`, and the longest return takes `duration`."""

    scales: list[int]
    duration: float
    stiffness: float
    multiplier: float
    """The largest modulus of a multiplier. That of a stiff cycle has an error of about 0.01."""

    @property
    def is_stiff(self) -> bool:
        """Whether a fast decay limits most of the steps."""
        return self.stiffness > _MIN_STIFFNESS


def profile_cycles(system: FlowSystem, cycles: Sequence[Floats]) -> list[CycleProfile | str]:
    """Return the profile of each of `cycles` of `system`, or why it cannot be integrated."""
    orbits = system.integrate_orbits(np.concatenate(cycles), low_accuracy=True)
    ends = np.cumsum(list(map(len, cycles))).tolist()
    profiles: list[CycleProfile | str] = []
    for cycle, end in zip(cycles, ends, strict=True):
        profile = _summarize_orbits(system, orbits, range(end - len(cycle), end))
        if isinstance(profile, str):
            # A strongly repelling cycle can be followed only at full accuracy.
            accurate_orbits = system.integrate_orbits(cycle)
            profile = _summarize_orbits(system, accurate_orbits, range(len(cycle)))
        profiles.append(profile)
    return profiles


def _summarize_orbits(system: FlowSystem, orbits: FloatOrbits, rows: range) -> CycleProfile | str:
    for row in rows:
        if row in orbits.reasons:
            return orbits.reasons[row]
    duration = float(orbits.times[rows].max())
    scales = select_scales(system, orbits.extents[rows].max(axis=0), duration)
    scales = _balance_scales(scales, orbits.rate_integrals[rows].sum(axis=0))
    with np.errstate(all="ignore"):
        monodromy = reduce(np.matmul, orbits.jacobians[rows][::-1])
    multiplier = float(abs(np.linalg.eigvals(np.nan_to_num(monodromy))).max())
    return CycleProfile(scales, duration, float(orbits.stiffness[rows].max()), multiplier)


def select_scales(system: FlowSystem, extents: Floats, duration: float) -> list[int]:
    """Scale each variable by half its range on the orbit; if it hardly moves, by the domain."""
    sizes = np.full(len(extents), extents.max())
    sizes[system.definition.coordinate_axes] = [float(high - low) for low, high in system.domain]
    scales = np.where(extents > _MIN_RELATIVE_EXTENT * sizes, extents / 2, sizes)
    if system.flow.time is not None:
        scales = np.append(scales, duration)
    return [round(exponent) for exponent in np.log2(scales).tolist()]


def _balance_scales(scales: list[int], rate_integrals: Floats) -> list[int]:
    """Adjust `scales` to reduce the norm of the field's Jacobian, which limits the steps."""
    units = 2.0 ** np.array(scales)
    couplings = np.nan_to_num(rate_integrals) * units / units[:, None]
    np.fill_diagonal(couplings, 0)
    _, (factors, _) = scipy.linalg.matrix_balance(couplings, permute=False, separate=True)
    shifts = np.log2(factors)
    shifts = (shifts - round(shifts.mean())).clip(-_MAX_BALANCING_BITS, _MAX_BALANCING_BITS)
    return [scale + round(shift) for scale, shift in zip(scales, shifts.tolist(), strict=True)]
