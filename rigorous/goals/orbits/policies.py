"""How the proofs of periodic orbits differ between formulas, flows and samples."""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple, TypeGuard, cast

from rigorous.core.errors import NotProved
from rigorous.core.ragged import Floats
from rigorous.core.values import MAX_DIMENSION
from rigorous.numerics.integration.cycle_boxes import CycleBoxes
from rigorous.numerics.systems.base import KnownMap
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.search.integration.flow_cycles import integrate_cycles, refine_cycle
from rigorous.search.strategies.base import MAX_ORBITS, Strategy
from rigorous.search.strategies.flow import FlowStrategy
from rigorous.search.strategies.known_map import KnownMapStrategy

_MAX_EXHAUSTIVE_PERIOD = 16
"""A map may have too many orbits of a longer period to find them all before choosing one."""
_TASKS_PER_WORKER = 4
_POINTS_PER_TASK = 100
_MODELS_PER_POINT = 24
_MAX_FLOW_DIGITS = 300

type MapBounds = KnownMap | NotProved
"""A map with bounds that are tight near one orbit, or the reason why there are none."""


class Precision(NamedTuple):
    """What to claim of an orbit beyond its existence. `digits` implies `unique`."""

    unique: bool = False
    digits: int | None = None


def can_use_krawczyk(strategy: Strategy) -> TypeGuard[KnownMapStrategy]:
    """Return whether `strategy` has derivatives, and a method that does not ask for cells."""
    return strategy.system.kind != "samples" and not strategy.method.has_cell_options


class OrbitPolicy:
    """The policy for a formula. Samples share it, but never reach the Krawczyk test."""

    prefers_index: ClassVar[bool] = True
    """Whether one orbit is better proved by the index than by the Krawczyk test, if both can."""
    max_digits: ClassVar[int | None] = None

    def iterate_guesses(
        self, strategy: Strategy, period: int, required_count: int
    ) -> Iterator[Floats]:
        """Yield guessed orbits of `period`, of which `required_count` may be tried."""
        has_too_many = period > _MAX_EXHAUSTIVE_PERIOD or strategy.system.dimension > MAX_DIMENSION
        guess_limit = required_count if has_too_many else MAX_ORBITS
        yield from strategy.find_orbits(period, None, guess_limit)

    def get_batch_size(self, strategy: Strategy, orbits: list[Floats], worker_count: int) -> int:
        """Return how many of `orbits` to send to one of `worker_count` workers at once."""
        if worker_count == 1 or not can_use_krawczyk(strategy):
            return 1
        return len(orbits) // (_TASKS_PER_WORKER * worker_count) + 1

    def prepare_bounds(
        self, strategy: KnownMapStrategy, orbits: list[Floats], precision: Precision
    ) -> list[MapBounds | None]:
        """Return the first bounds for each of `orbits`, if a batch is cheaper than each alone."""
        return [None] * len(orbits)

    def iterate_bounds(
        self,
        strategy: KnownMapStrategy,
        orbit: Floats,
        precision: Precision,
        prepared: MapBounds | None,
    ) -> Iterator[MapBounds]:
        """Yield successively tighter bounds for the Krawczyk test of `orbit`, from `prepared`."""
        yield strategy.maps


class FlowOrbitPolicy(OrbitPolicy):
    """The policy for a flow, whose bounds come from integrating a small box at each point."""

    prefers_index = False
    """The boxes of an index would give the period in time to few digits."""
    max_digits = _MAX_FLOW_DIGITS

    def iterate_guesses(
        self, strategy: Strategy, period: int, required_count: int
    ) -> Iterator[Floats]:
        return cast(FlowStrategy, strategy).generate_orbits(period)

    def get_batch_size(self, strategy: Strategy, orbits: list[Floats], worker_count: int) -> int:
        """Points are integrated together, so the batches must not depend on `worker_count`."""
        return 1 if strategy.ranges or not orbits else _POINTS_PER_TASK // len(orbits[0]) + 1

    def prepare_bounds(
        self, strategy: KnownMapStrategy, orbits: list[Floats], precision: Precision
    ) -> list[MapBounds | None]:
        if strategy.ranges:
            return [None] * len(orbits)
        system, (unique, digits) = cast(FlowSystem, strategy.system), precision
        return list(integrate_cycles(system, orbits, digits, unique, strategy.budget))

    def iterate_bounds(
        self,
        strategy: KnownMapStrategy,
        orbit: Floats,
        precision: Precision,
        prepared: MapBounds | None,
    ) -> Iterator[MapBounds]:
        if strategy.ranges:
            maps = cast(FlowSystem, strategy.maps_near_orbits)
            maps.grid_atlas.max_models = _MODELS_PER_POINT * len(orbit)
            yield maps
            return
        bounds = prepared or self.prepare_bounds(strategy, [orbit], precision)[0]
        if bounds is not None:
            yield bounds
        if isinstance(bounds, FlowSystem) and isinstance(bounds.atlas, CycleBoxes):
            refined = refine_cycle(bounds, bounds.atlas, strategy.budget)
            if refined is not None:
                yield refined


POLICIES = {"map": OrbitPolicy(), "flow": FlowOrbitPolicy(), "samples": OrbitPolicy()}
