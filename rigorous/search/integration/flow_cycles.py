"""Give a flow the bounds that the Krawczyk test needs near each of some guessed cycles."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from rigorous.checker.kernel.limits import Undefined
from rigorous.core.boxes import format_point
from rigorous.core.errors import NotProved
from rigorous.core.ragged import Floats
from rigorous.numerics.integration.cycle_boxes import CycleBoxes
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.runtime.budget import Budget
from rigorous.search.integration.cycle_profile import CycleProfile, profile_cycles
from rigorous.search.integration.cycles import CycleIntegrator

_RADIUS_BITS = 38
_CLAIM_MARGIN_BITS = 7
"""A box is so many bits wider than the last decimal place that is claimed in it."""
_MULTIPLIER_BITS = 17
"""The correct bits of each Jacobian, relative to the largest multiplier if that is below 1."""
_MIN_MULTIPLIER = 1e-7
_STABILITY_BITS = 4
_REFINEMENT_BITS = 30
_STABLE_MULTIPLIER = 0.5
_MAX_REFINEMENT_WORK = 5_000_000
_MAX_SINK_REFINEMENT_WORK = 120_000
"""A refinement adds only digits to the multipliers of a cycle that is clearly stable."""


def integrate_cycles(
    system: FlowSystem,
    orbits: Sequence[Floats],
    digits: int | None,
    needs_multipliers: bool,
    budget: Budget,
) -> list[FlowSystem | NotProved]:
    """Return, for each of `orbits`, a copy of `system` with bounds near that cycle alone.

    Args:
        system: A flow with no range of parameters.
        orbits: The guessed cycles, each with one point a row.
        digits: The decimal places to which each orbit must be enclosed, if any are asked for.
        needs_multipliers: Whether the multipliers are to be enclosed too.
        budget: The time limit.

    Returns:
        The copies, with a failure in place of each whose cycle cannot be enclosed.
    """
    results: list[FlowSystem | NotProved] = []
    for orbit, profile in zip(orbits, profile_cycles(system, orbits), strict=True):
        try:
            if isinstance(profile, str):
                raise Undefined(profile)
            integrator = CycleIntegrator(system.definition, system.periods, profile, budget)
            points = [list(map(Fraction, row)) for row in orbit.tolist()]
            radius_bits = _select_radius_bits(profile, digits)
            jacobian_bits = _select_jacobian_bits(profile) if needs_multipliers else 0
            boxes = integrator.enclose_cycle(points, radius_bits, jacobian_bits)
            results.append(system.with_models(boxes))
        except Undefined as error:
            location = format_point(orbit[0])
            results.append(NotProved(f"the flow cannot be enclosed near {location}: {error}"))
    return results


def refine_cycle(system: FlowSystem, cycle: CycleBoxes, budget: Budget) -> FlowSystem | None:
    """Return `system` with far sharper Jacobians than `cycle` has, unless that is too costly."""
    [profile] = profile_cycles(system, [np.array(cycle.points, dtype=np.float64)])
    if isinstance(profile, str):
        return None
    is_clearly_stable = profile.multiplier < _STABLE_MULTIPLIER
    if cycle.work > (_MAX_SINK_REFINEMENT_WORK if is_clearly_stable else _MAX_REFINEMENT_WORK):
        return None
    integrator = CycleIntegrator(system.definition, system.periods, profile, budget)
    try:
        return system.with_models(integrator.sharpen_cycle(cycle, _REFINEMENT_BITS))
    except Undefined:
        return None


def _select_radius_bits(profile: CycleProfile, digits: int | None) -> int:
    if not digits:
        return _RADIUS_BITS
    claim_bits = math.ceil((digits + 1) * math.log2(10))
    return max(_RADIUS_BITS, claim_bits + max(profile.scales) - _CLAIM_MARGIN_BITS)


def _select_jacobian_bits(profile: CycleProfile) -> int:
    """Aim at a few digits of the largest multiplier, unless they would be too costly."""
    if profile.multiplier < (_STABLE_MULTIPLIER if profile.is_stiff else _MIN_MULTIPLIER):
        return _STABILITY_BITS
    return _MULTIPLIER_BITS + max(0, -math.floor(math.log2(profile.multiplier)))
