"""The strategy for the map of a flow."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import cast

import numpy as np

from rigorous.conley.index.cover import Cover
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box, Point
from rigorous.core.ragged import Floats, RaggedArray, to_int_array
from rigorous.core.values import MAX_DIMENSION
from rigorous.numerics.systems.base import FloatEvaluator
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.runtime.executor import SERIAL, Executor
from rigorous.runtime.progress import logger
from rigorous.search.flows import guesses
from rigorous.search.flows.diagnosis import explain_no_orbit, require_moderate_stiffness
from rigorous.search.flows.finder import FlowOrbitFinder
from rigorous.search.flows.surrogate import PiecewiseAffineMap, SampleTable
from rigorous.search.newton import OrbitFinder
from rigorous.search.strategies.base import MAX_ORBITS
from rigorous.search.strategies.direct import DirectStrategy
from rigorous.search.strategies.known_map import CoarseGraph

_MAX_SHORT_PERIOD = 3
_MIN_ORBITS_FOR_EXTRA_ROUNDS = 8
"""A period with at least this many orbits gets extra rounds, since some may be rarely visited."""
_FEW_ORBITS = 8
_MAX_STALLED_ROUNDS = 3
_TOLERANCE_NEAR_ORBITS = 1e-7
_PARAMETER_RANGE_TOLERANCE = 1e-5


@dataclass(eq=False)
class FlowStrategy(DirectStrategy):
    """Each access to `maps` creates a new atlas, so no proof depends on earlier proofs."""

    system: FlowSystem
    spacings = (1e-4, 1e-3, 1e-5, 1e-2)

    def require_images(self) -> None:
        if np.isnan(self.system.domain_sample.taylor_orbits.times).all():
            raise NotProved(self.system.describe_evaluation_failure() or "")

    @property
    def restricted_system(self) -> FlowSystem:
        return self.system.restrict_parameters(self.ranges)

    @property
    def maps(self) -> FlowSystem:
        return self.restricted_system.with_atlas()

    @property
    def maps_near_orbits(self) -> FlowSystem:
        return self.restricted_system.with_atlas(
            _PARAMETER_RANGE_TOLERANCE if self.ranges else _TOLERANCE_NEAR_ORBITS
        )

    @property
    def finder(self) -> FlowOrbitFinder:
        return FlowOrbitFinder(self.restricted_system)

    @property
    def float_map(self) -> FloatEvaluator:
        return self.restricted_system.make_float_evaluator()

    def generate_covers(self, region: Box | None, executor: Executor) -> Iterator[Cover]:
        """Use `executor` only to integrate: bounding cells mutates the atlas, so it is serial."""
        maps = self.maps
        with maps.use_executor(executor):
            yield from self._generate_map_covers(maps, region, SERIAL)

    @cached_property
    def _table(self) -> SampleTable:
        logger.info("following orbits from all over the domain")
        if np.isnan(self.system.domain_sample.orbits.times).all():
            return SampleTable.from_points(self.system, self.system.domain_sample.points[:0])
        return SampleTable.from_system(self.restricted_system)

    @cached_property
    def _table_map(self) -> PiecewiseAffineMap:
        return PiecewiseAffineMap(self.system, self._table)

    @cached_property
    def _coarse_graph(self) -> CoarseGraph:
        if len(self._table.points) == 0:
            return CoarseGraph(
                self._table.points, RaggedArray.from_sizes(to_int_array(()), to_int_array(())), None
            )
        return CoarseGraph(self._table.points, self._table_map.build_graph(), None)

    def prepare_orbit_search(self) -> FlowStrategy:
        copy = replace(self)
        if self._can_tabulate:
            _ = copy._coarse_graph
        return copy

    def generate_orbits(self, period: int) -> Iterator[Floats]:
        """Yield orbits of least period `period`, and search harder only when asked for more.

        Raises:
            NotProved: If none is found.
        """
        finder = self.finder
        found: list[Floats] = []
        yielded_count = 0
        for _ in self._run_search_stages(finder, found, period, is_exhaustive=False):
            yield from finder.sort_orbits(found[yielded_count:])
            yielded_count = len(found)
        if not found:
            raise NotProved(self._explain_no_orbit(period, finder, None))

    @property
    def _can_tabulate(self) -> bool:
        return self.system.dimension <= MAX_DIMENSION

    def _search_orbits(
        self, finder: OrbitFinder, found: list[Floats], period: int, required_count: int
    ) -> None:
        finder = cast(FlowOrbitFinder, finder)
        for _ in self._run_search_stages(finder, found, period, required_count == MAX_ORBITS):
            if len(found) >= required_count:
                return

    def _search_nearer_orbits(
        self, finder: OrbitFinder, found: list[Floats], period: int, hint: Floats
    ) -> None:
        finder = cast(FlowOrbitFinder, finder)
        if found and finder.is_nearly_affine(found[0], hint):
            return
        for orbits in guesses.refine_near(finder, period, hint, found):
            self._add_orbits(finder, found, orbits)
        # Orbits of one return are far apart, unlike the points of longer ones.
        if not found or (period > 1 and self._can_tabulate):
            self._search_orbits(finder, found, period, MAX_ORBITS)

    def _run_search_stages(
        self, finder: FlowOrbitFinder, found: list[Floats], period: int, is_exhaustive: bool
    ) -> Iterator[None]:
        """Add orbits to `found` by ever costlier methods, and pause after each."""
        stages = []
        if self.system.start is not None:
            is_short = is_exhaustive and self._can_tabulate
            stages.append(guesses.refine_from_start(finder, period, is_short))
        # The table is sure to be built if all orbits are sought, and has those of several returns.
        if period <= (1 if is_exhaustive else _MAX_SHORT_PERIOD) or not self._can_tabulate:
            stages.append(guesses.refine_from_domain(finder, period))
        if not self._can_tabulate:
            stages.append(guesses.refine_from_attractors(finder, period))
        for orbits in chain(*stages):
            self._add_orbits(finder, found, orbits)
            yield
        if self._can_tabulate and len(self._table):
            self._add_by_table(finder, found, period, MAX_ORBITS if is_exhaustive else _FEW_ORBITS)
            yield

    def _add_orbits(self, finder: FlowOrbitFinder, found: list[Floats], orbits: Floats) -> None:
        self.budget.check_time()
        finder.add_new_orbits(found, orbits)
        if not found:
            require_moderate_stiffness(finder)

    def _add_by_table(
        self, finder: FlowOrbitFinder, found: list[Floats], period: int, required_count: int
    ) -> None:
        finder.surrogate = self._table_map
        if period <= _MAX_SHORT_PERIOD:
            finder.add_by_iterates(found, period)
        self._add_by_walks(finder, found, period, required_count)
        rng, stalled_rounds = np.random.default_rng(period), 0
        while (
            _MIN_ORBITS_FOR_EXTRA_ROUNDS <= len(found) < required_count
            and stalled_rounds < _MAX_STALLED_ROUNDS
        ):
            self.budget.check_time()
            new_count = finder.add_by_coarse_walks(found, period, rng)
            stalled_rounds = 0 if new_count else stalled_rounds + 1

    def _explain_no_orbit(self, period: int, finder: OrbitFinder, near: Point | None) -> str:
        message = f"the search found no orbit of least period {period} in the domain"
        explanation = explain_no_orbit(cast(FlowOrbitFinder, finder), near)
        return message + (explanation or f"; {self._advise_on_guesses(near)}")
