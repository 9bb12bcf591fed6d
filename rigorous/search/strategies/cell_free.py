"""The strategy for a map with too many variables for cells: it only finds periodic orbits."""

from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from rigorous.core.errors import NotProved
from rigorous.core.exact import Box, Point
from rigorous.core.ragged import Floats
from rigorous.core.values import MAX_DIMENSION
from rigorous.runtime.executor import Executor
from rigorous.search.orbits.guesses import GuessSampler
from rigorous.search.strategies.base import MAX_ORBITS
from rigorous.search.strategies.known_map import KnownMapStrategy

_MAX_STALLED_BATCHES = 9
_PERTURBATION_SCALES = (0.01, 0.05, 0.2)
"""The standard deviations of the guesses around `near`, relative to the sides of the domain."""
_NO_CELLS = f"cells support at most {MAX_DIMENSION} dimensions"


class CellFreeStrategy(KnownMapStrategy):
    """Runs Newton's method from `near`, from the trajectory of `start`, and from random points."""

    def find_orbits(
        self, period: int, near: Point | None, required_count: int = MAX_ORBITS
    ) -> list[Floats]:
        """Find orbits. Without `near`, those near the trajectory of `start` are first."""
        finder = self.finder
        sampler = GuessSampler(finder, period)
        found: list[Floats] = []
        if near is not None:
            hint = np.array(near, dtype=np.float64)
            self._add_near(sampler, found, hint)
            self._add_random(sampler, found, 1)
            found = finder.sort_by_distance(found, hint)
        else:
            if self.system.start:
                finder.add_new_orbits(found, sampler.solve_from_start(self.system.start.estimate))
            start_count = len(found)
            self._add_random(sampler, found, required_count)
            found[start_count:] = finder.sort_orbits(found[start_count:])
        if not found:
            advice = "try a larger domain" if near else "give goal.near or another system.start"
            raise NotProved(
                f"Newton's method found no orbit of least period {period} in the domain; {advice}"
            )
        return found

    def _add_near(self, sampler: GuessSampler, found: list[Floats], hint: Floats) -> None:
        finder = sampler.finder
        finder.add_new_orbits(
            found, finder.refine_guesses(finder.compute_iterates(hint[None], sampler.period))
        )
        for scale in _PERTURBATION_SCALES:
            if any(finder.compute_distance(orbit, hint).min() < scale for orbit in found):
                return
            self.budget.check_time()
            finder.add_new_orbits(found, sampler.solve_near(hint, scale))

    def _add_random(self, sampler: GuessSampler, found: list[Floats], required_count: int) -> None:
        batches = sampler.iterate_random_solutions()
        stalled_count = 0
        while stalled_count < _MAX_STALLED_BATCHES and len(found) < required_count:
            self.budget.check_time()
            new_count = sampler.finder.add_new_orbits(found, next(batches))
            stalled_count = 0 if new_count else stalled_count + 1

    def generate_local_enclosures(self, orbit: Floats) -> Iterator[NoReturn]:
        raise NotProved(_NO_CELLS)

    def generate_covers(self, region: Box | None, executor: Executor) -> Iterator[NoReturn]:
        raise NotProved(_NO_CELLS)
