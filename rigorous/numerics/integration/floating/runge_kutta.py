"""Advance many orbits at once by the method DOP853, each with its own step length."""

import numpy as np
import scipy

from rigorous.core.ragged import Floats, Ints, Mask
from rigorous.numerics.integration.floating.field import FloatField
from rigorous.numerics.integration.floating.progress import BatchProgress, Status

MIN_BATCH_SIZE = 12
"""Fewer orbits are faster one at a time."""
_STAGE_COUNT = 12
_MAX_TAIL_STEPS = 16
"""The last few orbits of a batch usually end within so many steps."""
_TEST_INTERVAL = 8
_STIFF_STEP = 1.0
"""Stability limits the steps if on average they exceed so many times the fastest decay time."""
_MIN_STIFF_STEPS = 100
_LANDING_ITERATIONS = 6
_LANDING_TOLERANCE = 1e-7
_SAMPLES = np.linspace(0, 1, 9)
# The cubic Hermite basis, for the values at both ends and then the slopes.
_HERMITE_WEIGHTS = np.vander(_SAMPLES, 4) @ np.array(
    [[2, -2, 1, 1], [-3, 3, -2, -1], [0, 0, 1, 0], [1, 0, 0, 0]]
)


def advance_batch(progress: BatchProgress, orbits: Ints) -> None:
    """Advance `orbits` until each ends, fails, reaches a surface or is found to be stiff.

    A few that take much longer than the others are left running.
    """
    all_orbits = orbits
    landing_lengths = np.zeros(len(progress.times))
    _select_first_lengths(progress, orbits[np.isinf(progress.step_lengths[orbits])])
    step_count = tail_count = 0
    while len(orbits) and tail_count < _MAX_TAIL_STEPS:
        tail_count += len(orbits) < MIN_BATCH_SIZE
        _attempt_step(progress, orbits, landing_lengths)
        step_count += 1
        orbits = orbits[progress.status[orbits] == Status.RUNNING]
        if step_count % _TEST_INTERVAL == 0:
            progress.detect_failures(orbits)
            _mark_stiff(progress, orbits)
            is_running = progress.status[orbits] == Status.RUNNING
            orbits = orbits[is_running & ~progress.is_stiff[orbits]]
    crossing = all_orbits[progress.status[all_orbits] == Status.CROSSING]
    if len(crossing):
        _land_on_surfaces(progress, crossing, landing_lengths[crossing])


def _select_first_lengths(progress: BatchProgress, orbits: Ints) -> None:
    """Start with a small part of the time in which the extended state changes by its own size."""
    extended = progress.extended[..., orbits]
    slopes = progress.field.compute_slopes(extended, progress.modes[:, orbits])
    floors = progress.absolute_tolerances / progress.relative_tolerances
    rates = abs(slopes) / (abs(extended) + floors[..., None])
    progress.step_lengths[orbits] = 0.05 / rates.max(axis=(0, 1)).clip(1e-30)


def _compute_step(
    field: FloatField, extended: Floats, modes: Floats, lengths: Floats
) -> tuple[Floats, Floats]:
    """Return the states after steps of `lengths`, and the increments of the stages as rows."""
    tableau = scipy.integrate.DOP853
    stages = np.empty((_STAGE_COUNT, *extended.shape))
    increments = stages.reshape(_STAGE_COUNT, -1)
    current = extended
    for stage in range(_STAGE_COUNT):
        field.compute_slopes(current, modes, out=stages[stage])
        stages[stage] *= lengths
        weights = tableau.A[stage + 1] if stage + 1 < _STAGE_COUNT else tableau.B
        change = weights[: stage + 1] @ increments[: stage + 1]
        current = extended + change.reshape(extended.shape)
    return current, increments


def _estimate_errors(
    progress: BatchProgress, before: Floats, after: Floats, increments: Floats
) -> Floats:
    """Return each error over its tolerance, from the embedded methods of the orders 5 and 3."""
    tableau = scipy.integrate.DOP853
    magnitudes = np.maximum(abs(before), abs(after))
    tolerances = magnitudes * progress.relative_tolerances[..., None]
    tolerances += progress.absolute_tolerances[..., None]
    weights = np.array([tableau.E5, tableau.E3])[:, :_STAGE_COUNT]
    differences = (weights @ increments).reshape(2, *before.shape)
    fifth, third = (abs(differences) / tolerances).max(axis=(1, 2))
    errors = fifth**2 / np.hypot(fifth, third / 10).clip(1e-300)
    finite_errors: Floats = np.where(np.isfinite(errors), errors, np.inf)
    return finite_errors


def _attempt_step(progress: BatchProgress, orbits: Ints, landing_lengths: Floats) -> None:
    """Step each of `orbits`, unless its error is too large or it would cross a surface.

    In the second case, its entry of `landing_lengths` becomes the estimated time to the surface.
    """
    field = progress.field
    before, modes = progress.extended.take(orbits, axis=-1), progress.modes.take(orbits, axis=-1)
    remaining = field.duration - progress.times[orbits]
    lengths = np.minimum(progress.step_lengths[orbits], remaining)
    after, increments = _compute_step(field, before, modes, lengths)
    errors = _estimate_errors(progress, before, after, increments)
    progress.evaluations[orbits] += _STAGE_COUNT
    progress.step_lengths[orbits] = lengths * (0.8 * errors**-0.125).clip(0.1, 4)
    is_accepted = errors <= 1
    if len(modes):
        values = _sample_surfaces(field, before[0], after[0], modes, lengths)
        sampled_modes = field.convert_to_modes(values)
        sampled_modes[0] = modes
        is_crossing = _find_crossings(field, sampled_modes) & is_accepted
        columns = np.flatnonzero(is_crossing.any(axis=(0, 1)))
        if len(columns):
            arrays = values[..., columns], sampled_modes[..., columns], is_crossing[..., columns]
            fractions = _record_first_crossings(progress, orbits[columns], *arrays)
            landing_lengths[orbits[columns]] = fractions * lengths[columns]
            progress.step_lengths[orbits[columns]] = lengths[columns]
            is_accepted[columns] = False
        progress.modes[:, orbits[is_accepted]] = sampled_modes[-1][:, is_accepted]
    moved = orbits[is_accepted]
    states = after[0][:, is_accepted]
    progress.extended[..., moved] = after[..., is_accepted]
    progress.times[moved] += lengths[is_accepted]
    entry_sizes = field.compute_entry_sizes(states, modes[:, is_accepted])
    progress.entry_integrals[:, moved] += entry_sizes * lengths[is_accepted]
    progress.minima[:, moved] = np.minimum(progress.minima[:, moved], states)
    progress.maxima[:, moved] = np.maximum(progress.maxima[:, moved], states)
    progress.status[orbits[is_accepted & (lengths == remaining)]] = Status.FINISHED


def _sample_surfaces(
    field: FloatField, before: Floats, after: Floats, modes: Floats, lengths: Floats
) -> Floats:
    """Interpolate each surface's function over the steps, to find crossings in pairs too."""
    values = [field.surface_values.evaluate_columns(end, modes) for end in (before, after)]
    slopes = [field.surface_rates.evaluate_columns(end, modes) * lengths for end in (before, after)]
    samples: Floats = np.einsum("kb,bsc->ksc", _HERMITE_WEIGHTS, np.array(values + slopes))
    return samples


def _find_crossings(field: FloatField, sampled_modes: Floats) -> Mask:
    """Return between which samples the field switches, or the section is crossed forwards."""
    changes = np.diff(sampled_modes, axis=0)
    is_switch = (changes != 0) & field.switches[:, None]
    return is_switch | (changes * field.orientation > 0)


def _record_first_crossings(
    progress: BatchProgress, orbits: Ints, values: Floats, sampled_modes: Floats, is_crossing: Mask
) -> Floats:
    """Mark `orbits` as crossing, and return the fractions of their steps at which they do."""
    field = progress.field
    old_modes = sampled_modes[:-1]
    directions = np.sign(np.diff(sampled_modes, axis=0))
    new_modes = np.where(field.is_floor[:, None], old_modes + directions, directions)
    levels = np.maximum(old_modes, new_modes) * field.is_floor[:, None]
    offsets = np.nan_to_num((levels - values[:-1]) / np.diff(values, axis=0)).clip(0, 1)
    fractions = _SAMPLES[:-1, None, None] + offsets * _SAMPLES[1]
    fractions[~is_crossing] = np.inf
    first = fractions.reshape(-1, len(orbits)).argmin(axis=0)
    samples, surfaces = np.divmod(first, len(field.switches))
    columns = np.arange(len(orbits))
    progress.status[orbits] = Status.CROSSING
    progress.surfaces[orbits] = surfaces
    progress.next_modes[orbits] = new_modes[samples, surfaces, columns]
    progress.modes[:, orbits] = old_modes[samples, :, columns].T
    first_fractions: Floats = fractions[samples, surfaces, columns]
    return first_fractions


def _land_on_surfaces(progress: BatchProgress, orbits: Ints, lengths: Floats) -> None:
    """Move `orbits` to their surfaces by Newton's method, from first steps of `lengths`."""
    for _ in range(_LANDING_ITERATIONS):
        before = progress.extended.take(orbits, axis=-1)
        modes = progress.modes.take(orbits, axis=-1)
        progress.extended[..., orbits], _ = _compute_step(progress.field, before, modes, lengths)
        progress.times[orbits] += lengths
        progress.evaluations[orbits] += _STAGE_COUNT
        step_lengths = progress.step_lengths[orbits]
        lengths = progress.estimate_crossing_delays(orbits).clip(-step_lengths, step_lengths)
        is_far = abs(lengths) > _LANDING_TOLERANCE * step_lengths
        orbits, lengths = orbits[is_far], lengths[is_far]
        if len(orbits) == 0:
            return


def _mark_stiff(progress: BatchProgress, orbits: Ints) -> None:
    """Mark those of `orbits` for which an implicit method is now cheaper."""
    decays = _STAGE_COUNT * progress.compute_stiffness()[orbits] / progress.evaluations[orbits]
    # A larger batch shares the overhead of a step among more orbits.
    is_long = progress.evaluations[orbits] > _STAGE_COUNT * (_MIN_STIFF_STEPS + 2 * len(orbits))
    progress.is_stiff[orbits] = is_long & (decays > _STIFF_STEP)
