"""Integrate orbits to their first returns, or over a step, across switching surfaces."""

from typing import NamedTuple

import numpy as np

from rigorous.core.ragged import Floats, Ints
from rigorous.numerics.integration.floating.field import FloatField
from rigorous.numerics.integration.floating.lsoda import advance_orbit
from rigorous.numerics.integration.floating.progress import BatchProgress, Status
from rigorous.numerics.integration.floating.runge_kutta import MIN_BATCH_SIZE, advance_batch

_MAX_BATCH_VARIABLES = 16
"""With more variables, one orbit has enough arithmetic to hide the interpreter's overhead."""
_MAX_CROSSING_DELAY = 1e-3
"""A crossing is transversal if the surface is within this fraction of a step."""
_EVALUATIONS_PER_CROSSING = 60


class FloatAccuracy(NamedTuple):
    """The relative error of a step, and how often the field may be evaluated on one orbit."""

    tolerance: float
    max_evaluations: int


FULL_PRECISION = FloatAccuracy(1e-13, 200_000)
HALF_PRECISION = FloatAccuracy(2e-7, 48_000)


def integrate_batch(
    field: FloatField, points: Floats, sizes: Floats, accuracy: FloatAccuracy
) -> BatchProgress:
    """Integrate each orbit, with its variational equation, until it has finished or failed.

    Args:
        field: The equation, with its section or step.
        points: Points in the coordinates of the map, one a row.
        sizes: A typical length for each coordinate, to which absolute errors are compared.
        accuracy: The tolerance, and the limit on the work.

    Returns:
        The final states and statuses. On a section, the derivatives are those of the return map.
    """
    with np.errstate(all="ignore"):
        states, jacobians = field.start_chart.map_points(points.T)
        extended = np.concatenate([states[None], jacobians.swapaxes(0, 1)])
        progress = BatchProgress(field, extended, sizes, *accuracy)
        if field.section is not None:
            _leave_section(progress, field.section)
        while field.size <= _MAX_BATCH_VARIABLES:
            orbits = np.flatnonzero((progress.status == Status.RUNNING) & ~progress.is_stiff)
            if len(orbits) < MIN_BATCH_SIZE:
                break
            advance_batch(progress, orbits)
            _cross_surfaces(progress, np.flatnonzero(progress.status == Status.CROSSING))
        for orbit in np.flatnonzero(progress.status == Status.RUNNING).tolist():
            _finish_orbit(progress, orbit)
    return progress


def integrate_state(field: FloatField, state: Floats, sizes: Floats) -> BatchProgress:
    """As `integrate_batch`, but with no derivatives, from one `state` anywhere at the time 0."""
    extended = np.zeros((1 + len(sizes), field.size, 1))
    extended[0, : len(state), 0] = state
    with np.errstate(all="ignore"):
        progress = BatchProgress(field, extended, sizes, *HALF_PRECISION)
        _finish_orbit(progress, 0)
    return progress


def _leave_section(progress: BatchProgress, section: int) -> None:
    """Give the section the mode of the side to which each orbit moves first."""
    field = progress.field
    rates = field.surface_rates.evaluate_columns(progress.extended[0], progress.modes)
    positive_mode = 0 if field.is_floor[section] else 1
    progress.modes[section] = np.where(rates[section] < 0, -1, positive_mode)


def _finish_orbit(progress: BatchProgress, orbit: int) -> None:
    while progress.status[orbit] == Status.RUNNING:
        advance_orbit(progress, orbit)
        if progress.status[orbit] == Status.CROSSING:
            _cross_surfaces(progress, np.array([orbit]))
    if progress.status[orbit] in (Status.NO_RETURN, Status.STEP_LIMIT):
        progress.reduce_evaluation_limit()


def _cross_surfaces(progress: BatchProgress, orbits: Ints) -> None:
    """Put `orbits` exactly on their surfaces, switch their modes and apply the saltation matrix."""
    if len(orbits) == 0:
        return
    field = progress.field
    surfaces, columns = progress.surfaces[orbits], np.arange(len(orbits))
    extended, modes = progress.extended[..., orbits], progress.modes[:, orbits]
    delays = progress.estimate_crossing_delays(orbits)
    is_transversal = abs(delays) <= _MAX_CROSSING_DELAY * progress.step_lengths[orbits]
    delays[~is_transversal] = 0
    extended += delays * field.compute_slopes(extended, modes)

    states = extended[0]
    all_gradients = field.surface_gradients.evaluate_columns(states, modes)
    gradients = all_gradients.reshape(-1, *states.shape)[surfaces, :, columns].T
    incoming, _ = field.linearize_field(states, modes)
    mode_changes = progress.next_modes[orbits] - modes[surfaces, columns]
    directions = np.sign(mode_changes)
    modes[surfaces, columns] = progress.next_modes[orbits]
    outgoing, _ = field.linearize_field(states, modes)
    incoming_rates = np.vecdot(gradients, incoming, axis=0)
    outgoing_rates = np.vecdot(gradients, outgoing, axis=0)
    is_last = (surfaces == field.section) & (directions == field.orientation)
    # After the last crossing the orbit stays on the section, as if the next field were zero.
    jumps = np.where(is_last, 0, outgoing) - incoming
    advances = np.einsum("ic,mic->mc", gradients, extended[1:]) / incoming_rates
    extended[1:] += advances[:, None] * jumps

    progress.extended[..., orbits] = extended
    progress.modes[:, orbits] = modes
    progress.times[orbits] += delays
    progress.evaluations[orbits] += _EVALUATIONS_PER_CROSSING * field.switches[surfaces]
    status = np.where(is_last, Status.FINISHED, Status.RUNNING)
    status[directions * outgoing_rates <= 0] = Status.SLIDING
    status[~(is_transversal & (directions * incoming_rates > 0))] = Status.GRAZING
    progress.status[orbits] = status
    progress.detect_failures(orbits[status == Status.RUNNING])
