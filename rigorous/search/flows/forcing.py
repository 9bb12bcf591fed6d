"""Detect forcing that switches at the time 0, where the map of a forced flow starts."""

from dataclasses import replace

import numpy as np

from rigorous.core.errors import NotProved
from rigorous.numerics.formula.floats import FloatMap
from rigorous.numerics.systems import System
from rigorous.numerics.systems.flow import FlowSystem

_SWITCH_OPERAND_COUNTS = {"where": 1, "abs": 1, "floor": 1, "min": 2, "max": 2}
"""For each nonsmooth operation, the number of leading operands that decide where it switches."""
_SAMPLE_COUNT = 8
_TOLERANCE = 1e-13


@np.errstate(all="ignore")
def require_smooth_start(system: System) -> None:
    """Raise NotProved if every solution of `system` starts on a switching surface in time.

    The integrator cannot enclose any such solution, so a search could only fail slowly.
    """
    if not isinstance(system, FlowSystem) or system.flow.time is None:
        return
    flow, time = system.flow, system.flow.time
    points = np.random.default_rng(0).uniform(0.1, 1, (len(flow.variables) + 1, _SAMPLE_COUNT))
    points[-1, 1:] = 0  # Only the first sample has a nonzero time.
    for (operation, operands, _), text in zip(
        flow.program.instructions, flow.program.texts, strict=True
    ):
        if operand_count := _SWITCH_OPERAND_COUNTS.get(operation):
            program = replace(flow.program, outputs=operands[:operand_count])
            first, *others = FloatMap(program, system.parameters).evaluate_map(list(points))
            level = np.round(first) if operation == "floor" else sum(others)
            later, *initial = np.broadcast_to(np.abs(first - level), _SAMPLE_COUNT)
            if np.max(initial) < _TOLERANCE * later:
                raise NotProved(
                    f"{text[:80]!r} has a kink or a jump at {time} = 0, where the map starts, and "
                    "a solution cannot be enclosed from there",
                    f"shift the phase of the forcing, as by writing ({time} + 1/7) for {time} "
                    "throughout, which only shifts the solutions in time",
                )
