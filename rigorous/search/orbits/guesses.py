"""Sample initial guesses of periodic orbits without cells, and solve from them."""

from collections.abc import Iterator, Sequence

import numpy as np

from rigorous.core.boxes import wrap_displacements, wrap_points
from rigorous.core.ragged import Floats
from rigorous.search.newton import OrbitFinder
from rigorous.search.orbits.newton_steps import solve_newton_steps

_JACOBIAN_ENTRIES_PER_BATCH = 200_000
_BATCH_SIZE_RANGE = (16, 256)
_TRAJECTORY_LENGTH = 400
_MAX_DAMPED_STEPS = 30
_MAX_RELATIVE_STEP = 0.15
_UNDAMPED_DEFECT = 1e-6
"""Below this relative defect, a guess is passed to the undamped Newton method."""


class GuessSampler:
    """Solves for cycles of length `period` from batches of guesses. It is deterministic.

    Each method returns the converged cycles in an array of shape (count, period, dimension).
    """

    def __init__(self, finder: OrbitFinder, period: int) -> None:
        self.finder, self.period = finder, period
        self.dimension = len(finder.sides)
        batch_size = _JACOBIAN_ENTRIES_PER_BATCH // (period * self.dimension**2)
        self.batch_size = int(np.clip(batch_size, *_BATCH_SIZE_RANGE))
        self.rng = np.random.default_rng(period)
        self.is_periodic = np.array([length is not None for length in finder.periods])

    def solve_near(self, point: Floats, scale: float) -> Floats:
        """Solve from perturbations of `point`, with relative standard deviation `scale`."""
        offsets = self.rng.normal(size=(self.batch_size, self.dimension)) * self.finder.sides
        return self._solve_guesses(self._iterate_map(point + scale * offsets, self.period))

    def solve_from_start(self, start: Sequence[float]) -> Floats:
        """Solve from the closest returns of the trajectory of `start`, the closest first."""
        trajectory = self._iterate_map(np.array([start]), _TRAJECTORY_LENGTH + self.period)
        return self._solve_guesses(self._select_closest_returns(trajectory, self.batch_size))

    def iterate_random_solutions(self) -> Iterator[Floats]:
        """Yield batches forever, from each of three distributions of guesses in turn."""
        shape = (self.batch_size, self.period, self.dimension)
        while True:
            # Trajectories find the orbits in attractors.
            starts = self._sample_domain((self.batch_size, self.dimension))
            trajectories = self._iterate_map(starts, _TRAJECTORY_LENGTH + self.period)
            yield self._solve_guesses(self._select_closest_returns(trajectories, 1))
            # The diagonal of the domain has the synchronized orbits of coupled identical maps.
            yield self._solve_guesses(self._sample_domain((self.batch_size, self.period, 1)))
            yield self._solve_guesses(self._sample_domain(shape))

    def _sample_domain(self, shape: tuple[int, ...]) -> Floats:
        points: Floats = self.finder.low + self.rng.uniform(size=shape) * self.finder.sides
        return points

    def _iterate_map(self, points: Floats, length: int) -> Floats:
        finder = self.finder
        iterates = [points]
        with np.errstate(all="ignore"):
            for _ in range(length - 1):
                images = finder.function(iterates[-1])
                iterates.append(wrap_points(images, finder.domain, finder.periods))
        return np.stack(iterates, axis=1)

    def _select_closest_returns(self, trajectories: Floats, count: int) -> Floats:
        """Return the `count` most nearly closed segments of each of `trajectories`."""
        period = self.period
        with np.errstate(all="ignore"):
            distances = self.finder.compute_distance(
                trajectories[:, :-period], trajectories[:, period:]
            )
        start_times = np.argsort(distances, axis=1, kind="stable")[:, :count]
        times = start_times[..., None] + np.arange(period)
        rows = np.arange(len(trajectories))[:, None, None]
        segments: Floats = trajectories[rows, times]
        return segments.reshape(-1, period, self.dimension)

    def _solve_guesses(self, guesses: Floats) -> Floats:
        """Limit each coordinate's steps, since in many dimensions some coordinate overshoots."""
        finder = self.finder
        low = np.where(self.is_periodic, -np.inf, finder.low)
        high = np.where(self.is_periodic, np.inf, finder.high)
        max_step = _MAX_RELATIVE_STEP * finder.sides
        cycles = np.clip(guesses, low, high)
        active = np.arange(len(cycles))
        with np.errstate(all="ignore"):
            for _ in range(_MAX_DAMPED_STEPS):
                images, jacobians = finder.function.linearize_at(cycles[active])
                successors = np.roll(cycles[active], -1, axis=1)
                defects = wrap_displacements(images - successors, finder.periods)
                errors = np.abs(defects / finder.sides).max(axis=(1, 2))
                is_finite = np.isfinite(errors) & np.isfinite(jacobians).all(axis=(1, 2, 3))
                needs_step = is_finite & (errors > _UNDAMPED_DEFECT)
                active = active[needs_step]
                if not len(active):
                    break
                steps = solve_newton_steps(jacobians[needs_step], defects[needs_step])
                moved = cycles[active] + np.clip(steps, -max_step, max_step)
                cycles[active] = np.clip(moved, low, high)
        return finder.refine_guesses(cycles)
