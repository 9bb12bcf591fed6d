"""Search for an index pair around a goal with the witness map, without building a certificate."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import islice
from typing import TypeIs

from rigorous.conley.enclosure.witness_map import WitnessEnclosure
from rigorous.conley.index.conley_index import ConleyIndexMap
from rigorous.conley.index.index_pair import MAX_GROWTH
from rigorous.core.boxes import format_point
from rigorous.core.errors import InputError, NotProved
from rigorous.core.exact import Box
from rigorous.core.ragged import Floats, Ints, merge_unique, to_int_array
from rigorous.goals.base import Goal
from rigorous.goals.conley_index.goal import ConleyIndexGoal
from rigorous.goals.conley_index.search import find_nearest_cycle
from rigorous.goals.orbits.goal import PeriodicOrbitGoal
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.numerics.systems.ode import OdeSystem
from rigorous.numerics.systems.samples import DataSystem
from rigorous.problem.problem import Problem
from rigorous.runtime.budget import Budget, capture_failure
from rigorous.runtime.executor import SERIAL
from rigorous.search.isolation import compute_isolated_index
from rigorous.search.strategies.series import SeriesStrategy
from rigorous.search.strategies.witnesses import WitnessStrategy

AnyWitnessStrategy = SeriesStrategy | WitnessStrategy
LocalGoal = ConleyIndexGoal | PeriodicOrbitGoal
_MAX_COVERS = 4


def import_scipy_modules() -> None:
    """Import the parts of SciPy that the witness enclosure would load on first use."""
    import_module("scipy.sparse.csgraph")
    import_module("scipy.spatial")


def create_witness_strategy(problem: Problem) -> AnyWitnessStrategy:
    """Return a witness-enclosure strategy for `problem`, and start its time limit.

    Method settings that were chosen for the direct enclosure are discarded.

    Raises:
        InputError: The system is a flow.
    """
    system, method = problem.system, problem.method
    if isinstance(system, FlowSystem | OdeSystem):
        raise InputError(
            "audit and sweep examine the witness enclosure, which takes a map or [data] but not a "
            "flow. A flow needs none of its hypotheses: use prove, which says where a proof fails"
        )
    budget = Budget.from_limits(method.time_limit, method.memory_limit)
    if isinstance(system, DataSystem):
        return SeriesStrategy(system, method, budget)
    if method.enclosure == "direct":
        method = replace(method, enclosure="witness", spacing=None, aspect=None, offset=None)
    return WitnessStrategy(system, method, budget, system.ranges)


def is_local_goal(goal: Goal | None) -> TypeIs[LocalGoal]:
    """Return whether `goal` concerns a single orbit or region."""
    return isinstance(goal, LocalGoal)


def find_target(strategy: AnyWitnessStrategy, goal: LocalGoal) -> Floats | Box:
    """Return the region of `goal`, or the approximate orbit that `strategy` finds for it.

    Raises:
        NotProved: No candidate orbit was found.
    """
    if isinstance(goal, PeriodicOrbitGoal):
        return strategy.find_orbits(goal.period, goal.near)[0]
    return goal.region or find_nearest_cycle(strategy, goal.near or ())


def describe_target(target: Floats | Box) -> str:
    """Return a noun phrase for `target`, which is a region or an approximate orbit."""
    if isinstance(target, tuple):
        return "the region " + " × ".join(f"[{float(a):g}, {float(b):g}]" for a, b in target)
    kind = "fixed point" if len(target) == 1 else f"{len(target)}-cycle"
    return f"the likely {kind} at {format_point(target[0])}"


@dataclass(frozen=True, eq=False)
class IndexSearchResult:
    """The result of a search: an index, or the reason for the failure.

    Attributes:
        enclosure: The enclosure that was searched; None if none could be built.
        cells: The cells N of the index pair or, after a failure, the cells that were visited.
        index: The unverified index; None after a failure.
        failure: The error message; None on success.
    """

    enclosure: WitnessEnclosure | None
    cells: Ints
    index: ConleyIndexMap | None = None
    failure: str | None = None


def search_index(
    strategy: AnyWitnessStrategy, target: Floats | Box, max_growth: int = MAX_GROWTH
) -> IndexSearchResult:
    """Search for an index pair around `target`.

    Args:
        strategy: The source of the enclosures to try.
        target: A region or an approximate orbit.
        max_growth: The growth limit of the neighborhood of an orbit, in cells.

    Returns:
        The first nontrivial index; otherwise a trivial index; otherwise the first failure.
    """
    results: list[IndexSearchResult] = []
    try:
        for enclosure, seed in _iterate_seeds(strategy, target):
            limit = len(seed) + 1000 if isinstance(target, tuple) else max_growth
            previously_visited, enclosure.visited = enclosure.visited, set()
            outcome = capture_failure(
                compute_isolated_index, enclosure, seed, strategy, SERIAL, limit
            )
            if isinstance(outcome, NotProved):
                searched_cells = merge_unique(seed, to_int_array(enclosure.visited))
                results.append(IndexSearchResult(enclosure, searched_cells, failure=str(outcome)))
            else:
                results.append(IndexSearchResult(enclosure, outcome.pair.cells, outcome))
                if isinstance(target, tuple) or any(outcome.compute_summary()["betti"]):
                    return results[-1]
            enclosure.visited |= previously_visited
    except NotProved as error:
        first = results[0] if results else IndexSearchResult(None, to_int_array(()))
        return replace(first, index=None, failure=str(error))
    return next((result for result in results if result.index), results[0])


def _iterate_seeds(
    strategy: AnyWitnessStrategy, target: Floats | Box
) -> Iterator[tuple[WitnessEnclosure, Ints]]:
    """Yield each enclosure to try, with the seed cells of `target` in it."""
    if not isinstance(target, tuple):
        for enclosure in strategy.generate_local_enclosures(target):
            yield enclosure, merge_unique(enclosure.space.locate_points(target))
        return
    for cover in islice(strategy.generate_covers(target, SERIAL), _MAX_COVERS):
        cells, _, unknown = cover.invariant
        if len(cells) == 0 or not isinstance(cover.enclosure, WitnessEnclosure):
            reason = (
                cover.enclosure.explain_missing_image(int(unknown[0]))
                if len(unknown)
                else "every orbit leaves"
            )
            raise NotProved(f"no invariant set was found in the region: {reason}")
        yield cover.enclosure, cells
