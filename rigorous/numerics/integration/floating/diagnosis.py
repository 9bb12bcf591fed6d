"""Say why orbits failed, and name the part of the formula that is responsible."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rigorous.core.exact import Interval
from rigorous.core.ragged import Floats, Ints
from rigorous.numerics.formula.floats import FloatMap
from rigorous.numerics.formula.program import Program
from rigorous.numerics.integration import failures
from rigorous.numerics.integration.floating.progress import BatchProgress, Status

type DistanceFunctions = Mapping[str, Callable[..., Any]]
"""For each operation, a function of its arguments that is zero where the operation is singular."""

_SINGULAR_OPERATIONS: DistanceFunctions = {
    "/": lambda _, divisor: divisor,
    "sqrt": np.positive,
    "cbrt": np.positive,
    "log": np.positive,
    "tan": np.cos,
}
_SWITCHING_OPERATIONS: DistanceFunctions = {
    "abs": np.positive,
    "cbrt": np.positive,
    "where": lambda test, *_: test,
    "min": np.subtract,
    "max": np.subtract,
    "floor": lambda value: value - np.round(value),
}
_MAX_SINGULAR_DISTANCE = 0.2
"""An operation is blamed only if its distance fell to this fraction of its value on the way."""
_MESSAGES = {
    Status.NO_START: failures.NO_MOMENTUM,
    Status.NO_RETURN: failures.NO_RETURN,
    Status.STEP_LIMIT: failures.STIFF,
    Status.EQUILIBRIUM: failures.EQUILIBRIUM,
    Status.BLOW_UP: failures.BLOW_UP,
    Status.SINGULARITY: failures.BLOW_UP,
    Status.GRAZING: failures.TANGENCY,
    Status.SLIDING: "its orbit slides along a switching surface",
}


def describe_failures(
    progress: BatchProgress, program: Program, parameters: Mapping[str, Interval]
) -> dict[int, str]:
    """Return the reason for each failed orbit of `progress`.

    Args:
        progress: A batch whose integration has ended.
        program: The formulas of its field, whose variables are the state and then the time.
        parameters: The values of the program's parameters.
    """
    status = progress.status
    failed = np.flatnonzero(status != Status.FINISHED).tolist()
    reasons = {orbit: _MESSAGES[status[orbit]] for orbit in failed}
    is_at_switch = progress.surfaces != progress.field.section
    cases = [
        (status == Status.SINGULARITY, _SINGULAR_OPERATIONS, failures.UNDEFINED),
        (status == Status.SLIDING, _SWITCHING_OPERATIONS, failures.SLIDING),
        ((status == Status.GRAZING) & is_at_switch, _SWITCHING_OPERATIONS, failures.GRAZING),
    ]
    for is_affected, operations, template in cases:
        orbits = np.flatnonzero(is_affected)
        if len(orbits):
            with np.errstate(all="ignore"):
                texts = _find_culprits(progress, orbits, program, parameters, operations)
            reasons |= {orbit: template.format(text) for orbit, text in texts.items()}
    return reasons


def _find_culprits(
    progress: BatchProgress,
    orbits: Ints,
    program: Program,
    parameters: Mapping[str, Interval],
    operations: DistanceFunctions,
) -> dict[int, str]:
    """Return the text of the one of `operations` that is nearest to singular where each ended."""
    corners = np.stack([progress.extended[0], progress.minima, progress.maxima], axis=1)
    states: Floats = corners[..., orbits]
    all_outputs = tuple(range(len(program.instructions)))
    values = FloatMap(replace(program, outputs=all_outputs), parameters).evaluate_map(list(states))
    texts: dict[int, str] = {}
    least = np.full(len(orbits), _MAX_SINGULAR_DISTANCE)
    for index, (operation, arguments, _) in enumerate(program.instructions):
        if operation in operations:
            distances = abs(operations[operation](*(values[k] for k in arguments)))
            distances = np.broadcast_to(distances, states.shape[1:])
            relative = distances[0] / np.fmax.reduce(distances).clip(1e-300)
            relative[~np.isfinite(np.broadcast_to(values[index], states.shape[1:])[0])] = 0
            is_nearer = relative < least
            least[is_nearer] = relative[is_nearer]
            texts |= dict.fromkeys(orbits[is_nearer].tolist(), program.texts[index])
    return texts
