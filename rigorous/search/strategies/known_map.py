"""The base strategy for formulas and flows: orbit search and parameter bisection."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from rigorous.conley.enclosure.direct import DirectEnclosure
from rigorous.conley.index.cover import Cover
from rigorous.conley.index.graphs import find_recurrent_components
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box, Point
from rigorous.core.ragged import Floats, RaggedArray
from rigorous.numerics.systems.base import FloatEvaluator, KnownMap
from rigorous.runtime.budget import capture_failure
from rigorous.search.method import Method
from rigorous.search.newton import OrbitFinder, sample_closed_walks
from rigorous.search.orbits.enumeration import OrbitEnumeration
from rigorous.search.strategies.base import MAX_ORBITS, Strategy
from rigorous.search.subdivision import build_coarsest_lattice, generate_covers

_MAX_PARAMETER_SUBBOXES = 1024
_NEAR_DISTANCE = 1e-3
"""An orbit this close to goal.near, relative to the domain, is taken to be the nearest."""
_MAX_STALLED_ROUNDS = 3
_MAX_ENUMERATION_UNKNOWNS = 8
_MAX_ENUMERATION_ENTRIES = 500_000
_MAX_CLOSED_WALK_LENGTH = 24


class CoarseGraph(NamedTuple):
    """The centers and graph of a coarse cover's invariant cells, and why any cell has no image."""

    points: Floats
    graph: RaggedArray
    diagnosis: str | None


@dataclass(eq=False)
class KnownMapStrategy(Strategy):
    """A strategy for a system whose map can be evaluated at any point."""

    system: KnownMap

    @property
    def restricted_system(self) -> KnownMap:
        """The system on this strategy's part of the parameter box, with no models prepared."""
        return self.system.restrict_parameters(self.ranges)

    @property
    def maps(self) -> KnownMap:
        """`restricted_system`, ready to give enclosures anywhere in its domain."""
        return self.restricted_system

    @property
    def maps_near_orbits(self) -> KnownMap:
        """As `maps`, with bounds that are tight enough for the cells around one orbit."""
        return self.maps

    @property
    def size(self) -> float:
        return float(max(high - low for low, high in self.system.domain))

    @property
    def float_map(self) -> FloatEvaluator:
        return self.maps.make_float_evaluator()

    @property
    def finder(self) -> OrbitFinder:
        return OrbitFinder(self.float_map, self.system.domain, self.periods)

    def linearize_at(self, points: Floats) -> tuple[Floats, Floats]:
        return self.float_map.linearize_at(points)

    def build_coarse_cover(self, region: Box | None = None) -> Cover:
        """Cover `region` or the domain with a few thousand cells, at the parameter midpoint."""
        enclose = partial(DirectEnclosure, self.maps.fix_midpoint_parameters(), tolerance=0.25)
        box = region or self.system.domain
        lattice, _ = build_coarsest_lattice(box, self.periods, Method())
        for cover in generate_covers(enclose, lattice, box, 6, self.budget):
            if len(cover.invariant.cells) > 3000 or len(cover.invariant.unknown) > 2000:
                break
        return cover

    @cached_property
    def _coarse_graph(self) -> CoarseGraph:
        cover = self.build_coarse_cover()
        cells, graph, unknown = cover.invariant
        trouble = cover.enclosure.explain_missing_image(int(unknown[0])) if len(unknown) else None
        return CoarseGraph(cover.enclosure.space.get_centers(cells), graph, trouble)

    def prepare_orbit_search(self) -> KnownMapStrategy:
        """Return a copy with the coarse graph cached, so that workers do not each recompute it."""
        copy = replace(self)
        if self.system.dimension <= 2:
            _ = copy._coarse_graph
        return copy

    def find_orbits(
        self, period: int, near: Point | None, required_count: int = MAX_ORBITS
    ) -> list[Floats]:
        """Find orbits by Newton's method; see `Strategy.find_orbits`."""
        finder = self.finder
        found: list[Floats] = []
        if near is None:
            self._search_orbits(finder, found, period, required_count)
            found = finder.sort_orbits(found)
        else:
            hint = np.array(near, dtype=np.float64)
            guess = finder.compute_iterates(hint[None], period)
            finder.add_new_orbits(found, finder.refine_guesses(guess))
            if not found or finder.compute_distance(found[0], hint).min() > _NEAR_DISTANCE:
                self._search_nearer_orbits(finder, found, period, hint)
            found = finder.sort_by_distance(found, hint)
        if not found:
            raise NotProved(self._explain_no_orbit(period, finder, near))
        return found

    def _search_orbits(
        self, finder: OrbitFinder, found: list[Floats], period: int, required_count: int
    ) -> None:
        if not self._add_by_enumeration(finder, found, period):
            self._add_by_walks(finder, found, period, required_count)

    def _search_nearer_orbits(
        self, finder: OrbitFinder, found: list[Floats], period: int, hint: Floats
    ) -> None:
        """Add to `found` the orbits that may be nearer to `hint` than any in it."""
        self._search_orbits(finder, found, period, MAX_ORBITS)

    def _add_by_walks(
        self, finder: OrbitFinder, found: list[Floats], period: int, required_count: int
    ) -> None:
        """Add orbits from random walks to `found`, until consecutive rounds find no new one."""
        points, graph, _ = self._coarse_graph
        if len(points) == 0:
            return
        # Each walk stays in one recurrent component. Small components are oversampled.
        labels = find_recurrent_components(graph)
        graph = graph.filter_values(labels[graph.values] == labels[graph.row_indices])
        weights = np.where(labels < 0, 0, np.bincount(labels + 1)[labels + 1] ** -0.5)
        rng = np.random.default_rng(period)
        recurrent = np.flatnonzero(labels >= 0)
        if period <= _MAX_CLOSED_WALK_LENGTH:
            cycles = graph.take_rows(recurrent).restrict_to(recurrent)
            starts = rng.permutation(len(cycles))[: 100_000 // period**2]
            walks = sample_closed_walks(cycles, starts, period, rng)
            finder.add_new_orbits(found, finder.refine_guesses(points[recurrent[walks]]))
        stalled_rounds = 0
        while stalled_rounds < _MAX_STALLED_ROUNDS and len(found) < required_count:
            self.budget.check_time()
            count = min(400 + 60 * len(found), 6000, 2_000_000 // period**2 + 20)
            starts = rng.choice(len(points), count, p=weights / weights.sum())
            guesses = finder.sample_close_returns(points, graph, starts, period, rng)
            stalled_rounds = (
                0
                if finder.add_new_orbits(found, finder.refine_guesses(guesses))
                else stalled_rounds + 1
            )

    def _add_by_enumeration(self, finder: OrbitFinder, found: list[Floats], period: int) -> bool:
        """Enumerate all short orbits, which above dimension 2 is often cheaper than a cover."""
        n = self.system.dimension
        if n <= 2 or n * period > _MAX_ENUMERATION_UNKNOWNS:
            return False
        enumeration = capture_failure(
            OrbitEnumeration,
            self.maps.fix_midpoint_parameters(),
            period,
            self.budget,
            _MAX_ENUMERATION_ENTRIES,
        )
        if isinstance(enumeration, NotProved) or not enumeration.counted_orbits:
            return False
        finder.add_new_orbits(found, np.array(enumeration.counted_orbits))
        return True

    def _explain_no_orbit(self, period: int, finder: OrbitFinder, near: Point | None) -> str:
        message = f"the search found no orbit of least period {period} in the domain"
        if self._coarse_graph.diagnosis:
            return f"{message}, and {self._coarse_graph.diagnosis}"
        return f"{message}; {self._advise_on_guesses(near)}"

    def _advise_on_guesses(self, near: Point | None) -> str:
        advice = "give goal.near" if near is None else "move goal.near closer to the orbit"
        return f"try a larger domain, or {advice}"

    def bisect_parameters(self) -> tuple[KnownMapStrategy, ...]:
        full_ranges = self.system.ranges
        fractions = {
            k: (b - a) / (full_ranges[k][1] - full_ranges[k][0])
            for k, (a, b) in self.ranges.items()
        }
        if not fractions or math.prod(fractions.values()) * _MAX_PARAMETER_SUBBOXES <= 1:
            return ()
        name = max(fractions, key=lambda k: fractions[k])
        low, high = self.ranges[name]
        parts = (low, (low + high) / 2), ((low + high) / 2, high)
        return tuple(replace(self, ranges=self.ranges | {name: part}) for part in parts)

    def continue_orbit(self, orbit: Floats) -> Floats:
        refined = self.finder.refine_guesses(orbit[None])
        return refined[0] if len(refined) else orbit
