"""How far the integration of each orbit of a batch has come, and the tests that abandon one."""

from enum import IntEnum, auto

import numpy as np

from rigorous.core.ragged import Floats, Ints, Mask
from rigorous.numerics.integration.floating.field import FloatField

_POSITIVE_FLOOR = 1e-40
"""The error of a positive variable is relative down to this fraction of its size."""
_TANGENT_TOLERANCE_EXPONENT = 0.7
_MAX_GROWTH = 1e9
_MIN_RELATIVE_STEP = 1e-14
_ESCAPE_RELATIVE_STEP = 1e-4
"""An orbit that grows by steps of this fraction of its time does not blow up in finite time."""
_EQUILIBRIUM_DISTANCE = 1e-5
_ROUNDING_ERROR = 1e-14
_STRAGGLER_FACTOR = 10
"""An orbit is abandoned after so many times the evaluations that most others needed."""
_MIN_EVALUATIONS = 4000


class Status(IntEnum):
    """The state of one orbit. All from NO_START on are failures."""

    RUNNING = auto()
    CROSSING = auto()
    FINISHED = auto()
    NO_START = auto()
    NO_RETURN = auto()
    STEP_LIMIT = auto()
    EQUILIBRIUM = auto()
    BLOW_UP = auto()
    SINGULARITY = auto()
    GRAZING = auto()
    SLIDING = auto()


class BatchProgress:
    """The orbits of `field` from the states `extended`. The map's coordinates have `sizes`.

    An orbit with the status CROSSING is about to enter the mode `next_modes` of the surface
    numbered `surfaces`. `entry_integrals` integrate the field's `compute_entry_sizes` over time.
    """

    def __init__(
        self,
        field: FloatField,
        extended: Floats,
        sizes: Floats,
        tolerance: float,
        max_evaluations: int,
    ) -> None:
        self.field = field
        self.max_evaluations = max_evaluations
        self.extended = extended
        states = extended[0]
        count = states.shape[1]
        self.modes = field.find_modes(states)
        self.times = np.zeros(count)
        self.step_lengths = np.full(count, np.inf)
        self.evaluations = np.zeros(count, dtype=np.int64)
        self.entry_integrals = np.zeros((len(field.nonzero_entries), count))
        self.is_stiff = np.zeros(count, dtype=bool)
        self.minima, self.maxima = states.copy(), states.copy()
        self.surfaces = np.zeros(count, dtype=np.int64)
        self.next_modes = np.zeros(count)
        is_defined = np.isfinite(self.extended).all(axis=(0, 1))
        self.status = np.where(is_defined, Status.RUNNING, Status.NO_START)

        self._sizes = np.full(field.size, sizes.min())
        self._sizes[field.coordinate_axes] = sizes
        self._bounds = _MAX_GROWTH * (abs(states).max(axis=0) + sizes.max())
        self.relative_tolerances = np.full(
            self.extended.shape[:2], tolerance**_TANGENT_TOLERANCE_EXPONENT
        )
        self.relative_tolerances[0] = tolerance
        floors = np.where(field.is_positive, _POSITIVE_FLOOR, 1) * self._sizes
        scales = np.vstack([floors, self._sizes / sizes[:, None]])
        self.absolute_tolerances = self.relative_tolerances * scales

    def estimate_crossing_delays(self, orbits: Ints) -> Floats:
        """Return the time until each of the crossing `orbits` is on its surface, to first order."""
        states, modes = self.extended[0][:, orbits], self.modes[:, orbits]
        surfaces = self.surfaces[orbits]
        own = surfaces, np.arange(len(orbits))
        levels = np.maximum(modes[own], self.next_modes[orbits]) * self.field.is_floor[surfaces]
        values = self.field.surface_values.evaluate_columns(states, modes)
        rates = self.field.surface_rates.evaluate_columns(states, modes)
        delays: Floats = (levels - values[own]) / rates[own]
        return delays

    def compute_stiffness(self) -> Floats:
        """Return for each orbit the largest of `entry_integrals` on the Jacobian's diagonal."""
        is_diagonal = self.field.nonzero_entries % (self.field.size + 1) == 0
        stiffness: Floats = self.entry_integrals[is_diagonal].max(axis=0, initial=0)
        return stiffness

    def get_evaluation_limit(self) -> int:
        """Return the evaluations that an orbit may take, given those of the finished ones."""
        if self.field.section is None:
            return self.max_evaluations
        is_landing = (self.status == Status.CROSSING) & (self.surfaces == self.field.section)
        counts = self.evaluations[is_landing | (self.status == Status.FINISHED)]
        if len(counts) <= len(self.status) / 20:
            return self.max_evaluations
        factor = _STRAGGLER_FACTOR * (1 if len(counts) > len(self.status) / 2 else 3)
        return min(self.max_evaluations, factor * int(counts.max()) + _MIN_EVALUATIONS)

    def reduce_evaluation_limit(self) -> None:
        """Halve the limit, so that many orbits that never return do not each take all of it."""
        longest = self.evaluations[self.status == Status.FINISHED].max(initial=0)
        least = min(self.max_evaluations, 2 * int(longest) + _MIN_EVALUATIONS)
        self.max_evaluations = max(self.max_evaluations // 2, least)

    def detect_failures(self, orbits: Ints) -> None:
        """Give a failure status to each of the running `orbits` that will not reach its end."""
        states, times = self.extended[0][:, orbits], self.times[orbits]
        relative_steps = self.step_lengths[orbits] / abs(times)
        has_section = self.field.section is not None
        status = np.full(len(orbits), Status.RUNNING)
        is_exhausted = self.evaluations[orbits] >= self.get_evaluation_limit()
        status[is_exhausted] = Status.NO_RETURN if has_section else Status.STEP_LIMIT
        status[~(relative_steps > _MIN_RELATIVE_STEP)] = Status.SINGULARITY
        is_large = abs(states).max(axis=0) > self._bounds[orbits]
        status[is_large] = Status.BLOW_UP
        if has_section:
            status[is_large & (relative_steps > _ESCAPE_RELATIVE_STEP)] = Status.NO_RETURN
            status[self._find_stationary(orbits) & ~is_large] = Status.EQUILIBRIUM
        self.status[orbits] = status

    def _find_stationary(self, orbits: Ints) -> Mask:
        """Return which of `orbits` are on an equilibrium, or very near a stable one."""
        states = self.extended[0][:, orbits]
        velocities, jacobians = self.field.linearize_field(states, self.modes[:, orbits])
        speeds, entry_sizes = abs(velocities), abs(jacobians)
        magnitudes = abs(states) + _POSITIVE_FLOOR**2 / _ROUNDING_ERROR * self._sizes[:, None]
        noise = _ROUNDING_ERROR * np.einsum("ijc,jc->ic", entry_sizes, magnitudes)
        is_stationary: Mask = (speeds <= noise).all(axis=0)
        extents = self.maxima[:, orbits] - self.minima[:, orbits]
        radii = _EQUILIBRIUM_DISTANCE * extents + _ROUNDING_ERROR * abs(states)
        slow_speeds = np.einsum("ijc,jc->ic", entry_sizes, radii)
        is_finite = np.isfinite(slow_speeds).all(axis=0)
        candidates = np.flatnonzero((speeds <= slow_speeds).all(axis=0) & is_finite)
        if len(candidates):
            matrices = np.moveaxis(jacobians[..., candidates], -1, 0)
            newton_steps = np.matvec(np.linalg.pinv(matrices), velocities.T[candidates])
            is_near = (abs(newton_steps) <= radii.T[candidates]).all(axis=1)
            eigenvalues = np.linalg.eigvals(matrices)
            neutral_rates = _ROUNDING_ERROR * abs(eigenvalues).max(axis=1)
            is_stable = eigenvalues.real.max(axis=1) <= neutral_rates
            is_stationary[candidates] |= is_near & is_stable
        is_stationary &= np.isfinite(noise).all(axis=0)
        return np.asarray(is_stationary)
