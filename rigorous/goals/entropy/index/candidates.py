"""Candidate isolating neighborhoods with positive entropy, as subsets of one cover."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from rigorous.conley.enclosure.direct import DirectEnclosure
from rigorous.conley.index.cover import Cover
from rigorous.conley.index.graphs import find_strong_components
from rigorous.core.errors import NotProved
from rigorous.core.ragged import Ints, find_indices, merge_unique, to_int_array
from rigorous.goals.entropy.index.folds import estimate_expansion
from rigorous.goals.entropy.index.holes import IsolatingNeighborhoodFinder
from rigorous.goals.entropy.index.loops import grow_from_loops
from rigorous.runtime.budget import capture_failure
from rigorous.search.strategies.base import Strategy

MAX_EXPLORATION_CELLS = 30_000
"""Covers up to this cell count try several constructions; larger ones use the best so far."""
_TRIAL_CELL_BUDGET = 200_000_000
_MIN_CELLS_FOR_LOOPS = 10_000


class Construction(NamedTuple):
    kind: Literal["whole", "holes", "loops"]
    size: float = 0
    """For holes, the fraction of cells to excise; for loops, the cells allowed per loop cell."""


_WHOLE = Construction("whole")
_HOLES = [Construction("holes", fraction) for fraction in (0.004, 0.03, 0.15)]
_LOOPS = [Construction("loops", growth_limit) for growth_limit in (50, 150)]


def generate_candidates(
    strategy: Strategy, cover: Cover, best: Construction | None
) -> list[tuple[Construction, Ints]]:
    """Return the candidate sets that have more than one connected component.

    Args:
        strategy: Provides the map's linearization, its periodic orbits and the budget.
        cover: The cover whose invariant part is searched.
        best: The construction with the highest bound on coarser covers, if any.

    Returns:
        Pairs of a construction and its cells.
    """
    space, cells = cover.enclosure.space, cover.invariant.cells
    constructions = _select_constructions(len(cells), best)
    seeds = []
    if _WHOLE in constructions:
        seeds.append((_WHOLE, _isolate_from_discontinuities(strategy, cover)))
    seeds += _generate_with_holes(strategy, cover, [c for c in constructions if c.kind == "holes"])
    seeds += _generate_from_loops(strategy, cover, [c for c in constructions if c.kind == "loops"])
    by_size = {
        len(kept): (construction, kept) for construction, kept in reversed(seeds) if len(kept)
    }
    # A connected set has only one itinerary.
    return [
        c
        for c in reversed(by_size.values())
        if find_strong_components(space.build_adjacency(c[1])).any()
    ]


def _select_constructions(cell_count: int, best: Construction | None) -> list[Construction]:
    """Return the constructions to try on a cover of `cell_count` cells."""
    if best is not None and best.kind != "loops":
        return (
            [best] if cell_count > MAX_EXPLORATION_CELLS else list(dict.fromkeys([best, *_HOLES]))
        )
    if best is not None and cell_count > 3 * MAX_EXPLORATION_CELLS:
        return _LOOPS
    return [_WHOLE, *_HOLES, *(_LOOPS if cell_count > _MIN_CELLS_FOR_LOOPS else [])]


def _find_cells_near_discontinuities(cover: Cover) -> Ints:
    """Return the indices of the invariant cells adjacent to one where a known map is undefined."""
    cells, _, unknown = cover.invariant
    if len(unknown) == 0 or not isinstance(cover.enclosure, DirectEnclosure):
        return to_int_array(())
    indices = find_indices(cells, cover.enclosure.space.get_collar(unknown))
    result: Ints = indices[indices >= 0]
    return result


def _isolate_from_discontinuities(strategy: Strategy, cover: Cover) -> Ints:
    """Return the invariant part, less the cells removed to isolate it from discontinuities."""
    cells, graph, _ = cover.invariant
    excluded = _find_cells_near_discontinuities(cover)
    if len(excluded) == 0:
        return cells
    finder = IsolatingNeighborhoodFinder(
        cover.enclosure.space, cells, graph, excluded, strategy.budget
    )
    result: Ints = cells[finder.isolate_complement(excluded)]
    return result


def _generate_with_holes(
    strategy: Strategy, cover: Cover, constructions: list[Construction]
) -> Iterator[tuple[Construction, Ints]]:
    if not constructions:
        return
    space, (cells, graph, _) = cover.enclosure.space, cover.invariant
    contraction, weight = estimate_expansion(space, cells, graph, strategy.linearize_at)
    finder = IsolatingNeighborhoodFinder(
        space, cells, graph, _find_cells_near_discontinuities(cover), strategy.budget
    )
    max_trials = (
        min(_TRIAL_CELL_BUDGET // len(cells) + 1, len(cells) // 5000, 60)
        if len(constructions) == 1
        else 5
    )
    for construction in constructions:
        # Finer cells localize a fold better, so the number of cells to excise grows slowly.
        cell_count = min(
            construction.size * len(cells), max(construction.size * 10_000, 6 * len(cells) ** 0.3)
        )
        is_contracted = contraction >= np.quantile(contraction, 1 - cell_count / len(cells))
        critical = np.flatnonzero(is_contracted & (contraction > 1))
        if len(critical):
            yield construction, finder.excise_folds(critical, weight, max_trials)


def _generate_from_loops(
    strategy: Strategy, cover: Cover, constructions: list[Construction]
) -> Iterator[tuple[Construction, Ints]]:
    space, (cells, graph, _) = cover.enclosure.space, cover.invariant
    if constructions and (saddle := _find_saddle(strategy, cover)) is not None:
        for construction in constructions:
            yield (
                construction,
                grow_from_loops(
                    space, cells, graph, saddle, int(construction.size), strategy.budget
                ),
            )


def _find_saddle(strategy: Strategy, cover: Cover) -> Ints | None:
    """Return the cell indices of the most unstable orbit of the least period that has one."""
    for period in range(1, 5):
        best, max_multiplier = None, 1.1**period
        orbits = capture_failure(strategy.find_orbits, period, None)
        for orbit in [] if isinstance(orbits, NotProved) else orbits:
            multiplier = strategy.estimate_multiplier_moduli(orbit).max()
            indices = find_indices(
                cover.invariant.cells, cover.enclosure.space.locate_points(orbit)
            )
            if multiplier > max_multiplier and indices.min() >= 0:
                best, max_multiplier = merge_unique(indices), multiplier
        if best is not None:
            return best
    return None
