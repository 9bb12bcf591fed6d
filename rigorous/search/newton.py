"""Find periodic orbits of a known map in floating point, by multiple-shooting Newton iteration."""

from functools import reduce

import numpy as np

from rigorous.core.boxes import wrap_displacements, wrap_points
from rigorous.core.exact import Box, Periods
from rigorous.core.ragged import Floats, Ints, RaggedArray, split_range
from rigorous.numerics.systems.base import FloatEvaluator
from rigorous.search.orbits.newton_steps import solve_newton_steps

_DUPLICATE_TOLERANCE = 1e-7
"""Points closer than this, relative to the domain's side lengths, are identified."""
_ILL_CONDITIONED_ERROR = 1e-5
"""An orbit whose relative error estimate exceeds this is ill-conditioned."""
_MAX_ILL_CONDITIONED_ORBITS = 16
"""The limit per period, since a curve of periodic points gives arbitrarily many such orbits."""
_STARTS_PER_BATCH = 1024


class OrbitFinder:
    """Finds approximate periodic orbits of `function` in `domain`. They are not rigorous."""

    defect_tolerance = 1e-13
    """The defect, relative to the domain's side lengths, at which Newton's method has converged."""
    max_iterations = 60
    """In the last third of the iterations, the tolerance is 1,000 times larger."""

    def __init__(self, function: FloatEvaluator, domain: Box, periods: Periods) -> None:
        self.function, self.domain, self.periods = function, domain, periods
        self.low, self.high = np.array(domain, dtype=np.float64).T
        self.sides = self.high - self.low

    def compute_distance(self, first: Floats, second: Floats) -> Floats:
        """Return the max-norm distance of `first` and `second`, relative to the side lengths."""
        result: Floats = np.abs(wrap_displacements(first - second, self.periods) / self.sides).max(
            axis=-1
        )
        return result

    def refine_guesses(self, guesses: Floats) -> Floats:
        """Return the limits of the convergent `guesses`. Both have shape (count, period, n)."""
        _, period, n = guesses.shape
        batch_size = max(1, 2_000_000 // (period * n) ** 2)
        with np.errstate(all="ignore"):
            return np.concatenate(
                [self._run_newton(guesses[c]) for c in split_range(len(guesses), batch_size)]
            )

    def _run_newton(self, orbits: Floats) -> Floats:
        solutions = [orbits[:0]]
        for iteration in range(self.max_iterations):
            images, jacobians = self.function.linearize_at(orbits)
            defects = wrap_displacements(images - np.roll(orbits, -1, axis=1), self.periods)
            error = np.abs(defects / self.sides).max(axis=(1, 2), initial=0)
            converged = error < self.defect_tolerance * (
                1 if 3 * iteration < 2 * self.max_iterations else 1000
            )
            solutions.append(orbits[converged])
            active = ~converged & (error < (2 if iteration < 8 else 1e-2))
            active &= np.isfinite(jacobians).all(axis=(1, 2, 3))
            if not active.any():
                break
            orbits = orbits[active] + solve_newton_steps(jacobians[active], defects[active])
        return np.concatenate(solutions)

    def add_new_orbits(self, known: list[Floats], orbits: Floats) -> int:
        """Append to `known` the new `orbits` of minimal period in the domain; return how many."""
        period = orbits.shape[1]
        center = (self.low + self.high) / 2
        orbits = wrap_points(orbits, self.domain, self.periods)
        valid = (self.compute_distance(orbits, center) <= 0.5 + _DUPLICATE_TOLERANCE).all(axis=1)
        for shift in range(1, period):
            if period % shift == 0:
                valid &= (
                    self.compute_distance(orbits, np.roll(orbits, shift, axis=1)).max(axis=1)
                    > _DUPLICATE_TOLERANCE
                )
        orbits, initial_count = orbits[valid], len(known)
        ill_conditioned_count = 0
        for orbit, tolerance in zip(
            known, self._estimate_errors(np.array(known)) if known else (), strict=True
        ):
            orbits = self._remove_duplicates(orbits, orbit, tolerance)
            ill_conditioned_count += tolerance > _ILL_CONDITIONED_ERROR
        while len(orbits):
            orbit = self.rotate_to_minimum(orbits[0])
            [tolerance] = self._estimate_errors(orbit[None])
            ill_conditioned_count += tolerance > _ILL_CONDITIONED_ERROR
            if (
                tolerance <= _ILL_CONDITIONED_ERROR
                or ill_conditioned_count <= _MAX_ILL_CONDITIONED_ORBITS
            ):
                known.append(orbit)
            orbits = self._remove_duplicates(orbits, orbit, tolerance)
        return len(known) - initial_count

    def _remove_duplicates(self, orbits: Floats, orbit: Floats, tolerance: float) -> Floats:
        """Return the `orbits` that do not pass within `tolerance` of `orbit[0]`."""
        distances = np.abs(
            wrap_displacements(orbits[..., :1] - orbit[0, 0], self.periods[:1])[..., 0]
        )
        near = np.flatnonzero((distances / self.sides[0] <= tolerance).any(axis=1))
        is_duplicate = self.compute_distance(orbits[near], orbit[0]).min(axis=1) <= tolerance
        return np.delete(orbits, near[is_duplicate], axis=0)

    def _estimate_errors(self, orbits: Floats) -> Floats:
        """Estimate the relative error of each orbit, which is large if a multiplier is near 1."""
        with np.errstate(all="ignore"):
            monodromies = reduce(
                np.matmul, np.moveaxis(self.function.linearize_at(orbits)[1], 1, 0)[::-1]
            )
            # Rounding error dominates the small eigenvalues of a monodromy matrix of large norm.
            monodromies[~(np.abs(monodromies).max(axis=(1, 2)) < 1e8)] = 0
            distances = np.abs(np.linalg.eigvals(monodromies) - 1).min(axis=1)
            result: Floats = np.clip(1e-12 / distances, _DUPLICATE_TOLERANCE, 1e-3)
        return result

    def rotate_to_minimum(self, orbit: Floats) -> Floats:
        """Return `orbit` rotated to start at its lexicographically smallest point."""
        start = np.lexsort(np.round(orbit / self.sides, 8).T[::-1])[0]
        return np.roll(orbit, -start, axis=0)

    def sort_orbits(self, orbits: list[Floats]) -> list[Floats]:
        """Return `orbits` in lexicographic order, each in its canonical rotation."""
        started = map(self.rotate_to_minimum, orbits)
        return sorted(started, key=lambda orbit: np.round(orbit[0] / self.sides, 8).tolist())

    def sort_by_distance(self, orbits: list[Floats], point: Floats) -> list[Floats]:
        """Return `orbits` by distance from `point`, each rotated to start at its nearest point."""
        distances = [
            np.linalg.norm(wrap_displacements(o - point, self.periods), axis=1) for o in orbits
        ]
        order = np.argsort([distance.min() for distance in distances], kind="stable")
        return [np.roll(orbits[k], -distances[k].argmin(), axis=0) for k in order]

    def compute_iterates(self, start: Floats, period: int) -> Floats:
        """Return the first `period` points of the trajectory of each point of `start`."""
        points = [start]
        for _ in range(period - 1):
            points.append(self.function(points[-1]))
        return np.stack(points, axis=-2)

    def sample_close_returns(
        self,
        points: Floats,
        graph: RaggedArray,
        starts: Ints,
        period: int,
        rng: np.random.Generator,
    ) -> Floats:
        """Return as guesses the most nearly closed `period`-step segments of random walks.

        The walks begin at the vertices `starts` of `graph`, whose vertices are the rows of
        `points`.
        """
        out_degrees = graph.sizes
        walks = [starts]
        for _ in range(period + 24):
            vertices = walks[-1]
            walks.append(graph.values[graph.starts[vertices] + rng.integers(out_degrees[vertices])])
        path = np.stack(walks, axis=1)
        distances = self.compute_distance(points[path[:, :-period]], points[path[:, period:]])
        times = distances.argmin(axis=1)[:, None] + np.arange(period)
        best = np.argsort(distances.min(axis=1), kind="stable")[: len(starts) // 2]
        result: Floats = points[np.take_along_axis(path, times, axis=1)[best]]
        return result


def sample_closed_walks(
    graph: RaggedArray, starts: Ints, length: int, rng: np.random.Generator
) -> Ints:
    """Return a random closed walk of `length` steps, as a row, from each of `starts` with one.

    Every vertex of `graph` must have a successor. Unlike an unconditioned random walk, a closed
    walk can follow a strongly unstable orbit for a whole period.
    """
    walks = [np.empty((0, length), dtype=np.int64)]
    for chunk in split_range(len(starts), _STARTS_PER_BATCH):
        batch_starts = starts[chunk]
        # Bit k of column v of reachable[j] is set if a walk of j steps leads from v to start k.
        words, bits = np.divmod(np.arange(len(batch_starts)), 64)
        masks = np.uint64(1) << bits.astype(np.uint64)
        reachable = [np.zeros((len(batch_starts) // 64 + 1, len(graph)), dtype=np.uint64)]
        reachable[0][words, batch_starts] = masks
        for _ in range(length):
            rows = (row.take(graph.values) for row in reachable[-1])
            reachable.append(np.array([np.bitwise_or.reduceat(r, graph.starts[:-1]) for r in rows]))
        has_cycle = reachable[length][words, batch_starts] & masks != 0
        words, masks, path = words[has_cycle], masks[has_cycle], [batch_starts[has_cycle]]
        for remaining in range(length - 1, 0, -1) if has_cycle.any() else ():
            choices = graph.take_rows(path[-1])
            walk_indices = choices.row_indices
            allowed = (
                reachable[remaining][words[walk_indices], choices.values] & masks[walk_indices] != 0
            )
            choices = choices.filter_values(allowed)
            path.append(choices.values[choices.starts[:-1] + rng.integers(choices.sizes)])
        if has_cycle.any():
            walks.append(np.stack(path, axis=1))
    return np.concatenate(walks)
