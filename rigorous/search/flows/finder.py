"""Approximate periodic orbits of the map of a flow, with few integrations.

Newton's method runs on a piecewise affine surrogate if there is one, then on integrations of low
accuracy, and only for the distinct results at full accuracy.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rigorous.core.boxes import wrap_displacements, wrap_points
from rigorous.core.ragged import Floats, Mask
from rigorous.numerics.integration import failures
from rigorous.numerics.systems.flow import FlowFloatEvaluator, FlowSystem
from rigorous.search.flows.surrogate import PiecewiseAffineMap
from rigorous.search.integration.step_planner import describe_excess_stiffness
from rigorous.search.newton import OrbitFinder, sample_closed_walks
from rigorous.search.orbits.newton_steps import solve_newton_steps
from rigorous.search.tables import ArrayTable

_COARSE_SIZES = (100, 400)
_WALKS_PER_ORBIT = 8
_EQUILIBRIUM_TOLERANCE = 1e-6
"""An orbit whose extent, relative to the domain, is below this is an equilibrium."""
_MAX_ITERATIONS = 14
_MAX_GLOBAL_ITERATIONS = 8
"""After so many iterations, a guess is dropped unless its steps are below _LOCAL_STEP."""
_LOCAL_STEP = 1e-2
_MAX_STEP = 0.5
_DUPLICATE_GRID = 2.0**-18
_MAX_AFFINE_DISTANCE = 0.02
_MAX_LINEARIZATION_ERROR = 0.2


class _NewtonPhase(NamedTuple):
    """The iteration ends at a step or a defect below these, relative to the domain's sides."""

    low_accuracy: bool
    step_tolerance: float
    defect_tolerance: float


_COARSE_PHASE = _NewtonPhase(True, 1e-4, 1e-6)
_FINE_PHASE = _NewtonPhase(False, 1e-9, 1e-12)


@dataclass(eq=False)
class _Linearizations(ArrayTable):
    """Cycles with their Newton steps. Those are zero for a cycle whose map is undefined."""

    points: Floats
    steps: Floats
    jacobians: Floats
    defects: Floats
    is_defined: Mask
    is_equilibrium: Mask
    stiffness: Floats


class _CachedFlowMap(FlowFloatEvaluator):
    """The map of a flow, which is not integrated again at the points of the cycles in `cache`."""

    def __init__(self, system: FlowSystem) -> None:
        super().__init__(system)
        self.cache: dict[bytes, tuple[Floats, Floats]] = {}

    def add_cycle(self, points: Floats, jacobians: Floats) -> None:
        """Record that each of `points` has the next as its image, with these `jacobians`."""
        results = zip(np.roll(points, -1, axis=0), jacobians, strict=True)
        self.cache.update(zip((point.tobytes() for point in points), results, strict=True))

    def linearize_at(self, points: Floats) -> tuple[Floats, Floats]:
        n = points.shape[-1]
        keys = [row.tobytes() for row in points.reshape(-1, n)]
        if not keys or not all(key in self.cache for key in keys):
            return super().linearize_at(points)
        images, jacobians = map(np.array, zip(*(self.cache[key] for key in keys), strict=True))
        return images.reshape(points.shape), jacobians.reshape(*points.shape, n)


class FlowOrbitFinder(OrbitFinder):
    """An orbit finder that first refines guesses on `surrogate`, if that is set.

    It keeps the last of each kind of solution that it rejects: an `equilibrium` in the domain, a
    point of an orbit that lies `outside` the domain, and a `stiff_orbit` with the reason.
    """

    def __init__(self, system: FlowSystem) -> None:
        self._map = _CachedFlowMap(system)
        super().__init__(self._map, system.domain, system.periods)
        self.system = system
        self.surrogate: PiecewiseAffineMap | None = None
        self.equilibrium: Floats | None = None
        self.outside: Floats | None = None
        self.stiff_orbit: tuple[Floats, str] | None = None
        self._tried: set[tuple[int, ...]] = set()

    def refine_guesses(self, guesses: Floats, reverse: bool = False) -> Floats:
        """Return the orbits in the domain to which `guesses` converge, less any equilibria.

        With `reverse`, the guesses are cycles of the inverse map. The results never are.
        """
        if self.surrogate is not None:
            guesses = self._filter_untried(self.surrogate, guesses)
        if len(guesses) == 0:
            return guesses
        with np.errstate(all="ignore"):
            coarse = self._select_candidates(self._solve_cycles(guesses, _COARSE_PHASE, reverse))
            if len(coarse) == 0:
                return coarse
            fine = self._solve_cycles(coarse, _FINE_PHASE, reverse)
        orbits = wrap_points(fine.points, self.domain, self.periods)
        if reverse:
            return orbits[:, ::-1]
        for orbit, jacobians in zip(orbits, fine.jacobians, strict=True):
            self._map.add_cycle(orbit, jacobians)
        return orbits

    def is_nearly_affine(self, orbit: Floats, point: Floats) -> bool:
        """Return whether the map is nearly affine between `point` and the nearest of `orbit`.

        No other orbit of that period is then likely to be nearer to `point`.
        """
        aligned = np.roll(orbit, -self.compute_distance(orbit, point).argmin(), axis=0)
        distance = self.compute_distance(point, aligned[0])
        if distance > _MAX_AFFINE_DISTANCE:
            return False
        with np.errstate(all="ignore"):
            guess = self.compute_iterates(point[None], len(orbit))
            [step] = self._linearize_cycles(guess, _COARSE_PHASE, reverse=False).steps
        error = self.compute_distance(point + step[0], aligned[0])
        return bool(error <= _MAX_LINEARIZATION_ERROR * distance)

    def _solve_cycles(self, orbits: Floats, phase: _NewtonPhase, reverse: bool) -> _Linearizations:
        """Run Newton's method, and halve each step that ends where the map is undefined."""
        solutions = []
        last_steps = np.zeros_like(orbits)
        for iteration in range(_MAX_ITERATIONS):
            cycles = self._linearize_cycles(orbits, phase, reverse)
            sizes = abs(cycles.steps / self.sides).max(axis=(1, 2))
            is_short = sizes < phase.step_tolerance
            is_solved = is_short | (cycles.defects < phase.defect_tolerance)
            is_solved &= cycles.is_defined & ~cycles.is_equilibrium
            # A long step from a tiny defect is noise, amplified by a multiplier near 1.
            cycles.points = orbits + cycles.steps * is_short[:, None, None]
            solutions.append(cycles[is_solved])

            is_retreating = ~cycles.is_defined & last_steps.any(axis=(1, 2))
            is_active = (cycles.is_defined | is_retreating) & ~is_solved & ~cycles.is_equilibrium
            if iteration >= _MAX_GLOBAL_ITERATIONS:
                is_active &= cycles.is_defined & (sizes < _LOCAL_STEP)
            if not is_active.any():
                break
            steps = cycles.steps / np.maximum(sizes / _MAX_STEP, 1)[:, None, None]
            steps[is_retreating] = last_steps[is_retreating] / 2
            orbits = orbits + np.where(is_retreating[:, None, None], -steps, steps)
            orbits, last_steps = orbits[is_active], steps[is_active]
        return solutions[0].concatenate_rows(*solutions[1:])

    def _linearize_cycles(
        self, orbits: Floats, phase: _NewtonPhase, reverse: bool
    ) -> _Linearizations:
        count, period, n = orbits.shape
        result = self.system.integrate_orbits(orbits.reshape(-1, n), phase.low_accuracy, reverse)
        jacobians = result.jacobians.reshape(count, period, n, n)
        gaps = result.images.reshape(orbits.shape) - np.roll(orbits, -1, axis=1)
        gaps = wrap_displacements(gaps, self.periods)
        is_defined = np.isfinite(jacobians).all(axis=(1, 2, 3))
        steps = np.zeros_like(orbits)
        if is_defined.any():
            steps[is_defined] = solve_newton_steps(jacobians[is_defined], gaps[is_defined])

        extents = result.extents.reshape(count, -1).max(axis=1)
        is_equilibrium = extents < _EQUILIBRIUM_TOLERANCE * self.sides.max()
        is_equilibrium &= self.system.has_section
        for row, reason in result.reasons.items():
            is_equilibrium[row // period] &= reason == failures.EQUILIBRIUM
        for point in orbits[is_equilibrium & self._is_inside(orbits[:, 0]), 0]:
            self.equilibrium = point
        defects = abs(gaps / self.sides).max(axis=(1, 2))
        stiffness = result.stiffness.reshape(count, period).max(axis=1)
        return _Linearizations(
            orbits, steps, jacobians, defects, is_defined, is_equilibrium, stiffness
        )

    def _select_candidates(self, cycles: _Linearizations) -> Floats:
        """Return those of `cycles` that are distinct, in the domain and not too stiff to prove."""
        candidates = {}
        orbits = wrap_points(cycles.points, self.domain, self.periods)
        for orbit, stiffness in zip(orbits, cycles.stiffness.tolist(), strict=True):
            cells = np.round(orbit / self.sides / _DUPLICATE_GRID).tolist()
            key = frozenset(map(tuple, cells))
            is_inside = self._is_inside(orbit)
            if not is_inside.all():
                if len(key) == len(orbit):
                    self.outside = orbit[is_inside.argmin()]
            elif reason := describe_excess_stiffness(stiffness):
                self.stiff_orbit = orbit, reason
            else:
                candidates[key] = orbit
        return np.array(list(candidates.values())).reshape(-1, *orbits.shape[1:])

    def _is_inside(self, points: Floats) -> Mask:
        distances = self.compute_distance(points, (self.low + self.high) / 2)
        return distances <= 0.5 + _COARSE_PHASE.step_tolerance

    def add_by_iterates(self, found: list[Floats], period: int) -> None:
        """Add to `found` the orbits of `period` reached from the iterates of every sample.

        Random walks on the sample graph can miss a short, strongly unstable orbit.
        """
        if self.surrogate is not None:
            surrogate_finder = OrbitFinder(self.surrogate, self.domain, self.periods)
            self.add_new_orbits(
                found,
                self.refine_guesses(
                    surrogate_finder.compute_iterates(self.surrogate.table.points, period)
                ),
            )

    def add_by_coarse_walks(
        self, found: list[Floats], period: int, rng: np.random.Generator
    ) -> int:
        """Add to `found` the orbits of `period` from closed walks on subsamples drawn by `rng`.

        A walk on all samples rarely follows a strongly unstable orbit; a subsample permits larger
        deviations.

        Returns:
            The number of new orbits.
        """
        if self.surrogate is None:
            return 0
        table, guesses = self.surrogate.table, []
        for size in _COARSE_SIZES:
            subset = table[rng.permutation(len(table))[:size]]
            starts = rng.integers(len(subset), size=_WALKS_PER_ORBIT * len(found))
            walks = sample_closed_walks(
                PiecewiseAffineMap(self.system, subset).build_graph(), starts, period, rng
            )
            guesses.append(subset.points[walks])
        all_guesses = np.concatenate(guesses)
        return (
            self.add_new_orbits(found, self.refine_guesses(all_guesses)) if len(all_guesses) else 0
        )

    def _filter_untried(self, surrogate: PiecewiseAffineMap, guesses: Floats) -> Floats:
        """Refine `guesses` on `surrogate`, and return the orbits with a new sample itinerary."""
        surrogate_finder = OrbitFinder(surrogate, self.domain, self.periods)
        surrogate_finder.defect_tolerance, surrogate_finder.max_iterations = 1e-6, 9
        orbits = surrogate_finder.refine_guesses(guesses)
        untried = []
        for k, itinerary in enumerate(surrogate.find_nearest(orbits).tolist()):
            key = min(tuple(itinerary[t:] + itinerary[:t]) for t in range(len(itinerary)))
            if key not in self._tried:
                self._tried.add(key)
                untried.append(k)
        return orbits[untried]
