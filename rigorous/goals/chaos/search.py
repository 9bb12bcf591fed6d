"""Try saddles and their loops in turn, until one has a proof."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from rigorous.certificate.parts import ProofPart
from rigorous.core.errors import NotProved
from rigorous.core.ragged import Floats
from rigorous.goals.chaos.loops import iterate_loops, launch_orbits
from rigorous.goals.chaos.saddles import Saddle, find_saddles
from rigorous.goals.chaos.sampling import describe_sample, extend_sample, sample_system
from rigorous.goals.chaos.shooting import Cycle
from rigorous.goals.chaos.validation import validate_loop
from rigorous.numerics.systems.base import KnownMap
from rigorous.runtime.budget import Budget, capture_failure
from rigorous.runtime.executor import Executor
from rigorous.runtime.progress import logger

_FIRST_PERIODS = range(1, 4)
_FIRST_SADDLE_COUNT = 2
_FLOW_PERIOD_GROUPS = range(1, 6), range(6, 13)
_MAP_PERIOD_GROUPS = *_FLOW_PERIOD_GROUPS, range(13, 49), range(49, 250)
_SADDLES_PER_GROUP = 6
_LAUNCHES_PER_GROUP = 2
_LOOPS_PER_SADDLE = 2
_MAX_LOOP_COUNT = 12


@np.errstate(all="ignore")
def prove_chaos(system: KnownMap, budget: Budget, executor: Executor) -> ProofPart:
    """Return a shadowing graph of `system` with its claims, within `budget` and on `executor`.

    Raises:
        NotProved: No loop has a proof. The message says how the orbits behave.
    """
    finder = _LoopFinder(system, budget)
    dynamics = finder.dynamics
    failures: list[NotProved] = []
    for saddle, loop in islice(finder.iterate_candidates(), _MAX_LOOP_COUNT):
        location = dynamics.format_point(saddle.cycle.points[0])
        logger.info("trying a loop of the saddle of period %d through %s", saddle.period, location)
        outcome = capture_failure(validate_loop, dynamics, saddle, loop, executor)
        if isinstance(outcome, ProofPart):
            return outcome
        logger.info("not proved with that loop: %s", outcome)
        failures.append(outcome)
    advice = "to look elsewhere, give another [system] start or domain"
    if failures:
        result = f"no homoclinic loop has a proof. For the first of {len(failures)}, {failures[0]}"
        advice = "use narrower parameter ranges" if system.ranges else advice
    elif finder.has_saddles:
        result = "no orbit was found that leaves a saddle cycle and returns to it"
    else:
        result = "no saddle cycle was found"
    behavior = describe_sample(dynamics, finder.sample)
    raise NotProved(f"in floating point, {behavior}, and {result}", advice)


class _LoopFinder:
    """Finds loops of `system` in floating point, from a `sample` that it extends on demand."""

    def __init__(self, system: KnownMap, budget: Budget) -> None:
        self.dynamics, self.sample = sample_system(system, budget)
        self.has_saddles = False

    def iterate_candidates(self) -> Iterator[tuple[Saddle, Cycle]]:
        """Yield saddles with their loops, those that are cheapest to find first."""
        dynamics = self.dynamics
        yield from self._pair_with_loops(self._find_saddles(_FIRST_PERIODS)[:_FIRST_SADDLE_COUNT])
        self.sample = extend_sample(dynamics, self.sample)
        for periods in _FLOW_PERIOD_GROUPS if dynamics.is_flow else _MAP_PERIOD_GROUPS:
            saddles = self._find_saddles(periods)
            yield from self._pair_with_loops(saddles[:_SADDLES_PER_GROUP])
            # The chaotic set may repel, or be too thin for the sample to lie in it.
            for saddle in saddles[:_LAUNCHES_PER_GROUP]:
                yield from self._pair_with_loops([saddle], launch_orbits(dynamics, saddle))

    def _find_saddles(self, periods: range) -> list[Saddle]:
        saddles = find_saddles(self.dynamics, self.sample.points, periods)
        logger.info(
            "found %d saddle cycles of periods %d to %d", len(saddles), periods[0], periods[-1]
        )
        self.has_saddles |= bool(saddles)
        return saddles

    def _pair_with_loops(
        self, saddles: Sequence[Saddle], orbits: Floats | None = None
    ) -> Iterator[tuple[Saddle, Cycle]]:
        """Yield loops of `saddles` along `orbits`, by default those of the sample."""
        orbits = self.sample.points if orbits is None else orbits
        for saddle in saddles:
            for loop in islice(iterate_loops(self.dynamics, saddle, orbits), _LOOPS_PER_SADDLE):
                yield saddle, loop
