"""Covers of all the samples, on which the entropy search runs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rigorous.conley.enclosure.from_data import CombinatorialEnclosure
from rigorous.conley.index.acyclicity_repair import enlarge_simplex_image
from rigorous.conley.index.cover import Cover
from rigorous.conley.topology.acyclicity import find_non_acyclic, list_simplices
from rigorous.core.errors import NotProved, ResolutionError, select_primary_error
from rigorous.core.ragged import Ints, exclude_values, merge_unique, to_int_array
from rigorous.search import recurrence
from rigorous.search.screening.rule import LINEAR_MESSAGE, ScreeningError
from rigorous.search.strategies.series import SeriesStrategy

_SHORT_PERIODS = (1, 2, 3, 4, 6, 8)
_MAX_GUESSES = 3
_MAX_ROUNDS = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class SampledCover(Cover):
    unusable: Ints
    """Cells that no index pair may contain: at a jump, with no sample, or with no acyclic image."""


def generate_entropy_covers(strategy: SeriesStrategy) -> Iterator[SampledCover]:
    """Screen the samples of `strategy`, then yield covers of them at several spacings.

    Raises:
        NotProved: If the samples fail screening.
    """
    strategy.screen.require_map()
    if not strategy.conditional:
        if strategy.screen.looks_linear:
            raise ScreeningError(f"no positive entropy was found: {LINEAR_MESSAGE}")
        _require_plausible_orbit(strategy)
    for enclosure, cells in strategy.generate_region_enclosures(
        None, varied=not strategy.conditional
    ):
        if isinstance(enclosure, CombinatorialEnclosure):
            yield _build_repaired_cover(strategy, enclosure)
        else:
            at_jumps = strategy.screen.find_jump_cells(enclosure, cells)
            yield SampledCover(enclosure, cells, unusable=at_jumps)


def _require_plausible_orbit(strategy: SeriesStrategy) -> None:
    """Fail early unless a short periodic orbit passes screening, as in any resolvable chaos."""
    failure: NotProved = ResolutionError(
        f"nothing recurs: no near-recurrence has a period up to {_SHORT_PERIODS[-1]}"
    )
    for period in _SHORT_PERIODS:
        for orbit in recurrence.guess_periodic_orbits(strategy.data, period, None)[:_MAX_GUESSES]:
            try:
                strategy.screen.require_plausible_orbit(orbit)
            except ScreeningError as error:
                failure = select_primary_error([failure, error])
            else:
                return
    raise failure.with_context("no positive entropy was found")


def _build_repaired_cover(
    strategy: SeriesStrategy, enclosure: CombinatorialEnclosure
) -> SampledCover:
    cells = enclosure.find_affected_cells(np.arange(len(strategy.data.x)))
    at_jumps = strategy.screen.find_jump_cells(enclosure, cells)
    # Holes in images that were filled only after a set is chosen would often spoil its isolation.
    unrepaired = repair_images(enclosure, exclude_values(cells, at_jumps))
    unsampled = exclude_values(merge_unique(enclosure.compute_images(cells).values), cells)
    return SampledCover(enclosure, cells, unusable=merge_unique(at_jumps, unrepaired, unsampled))


def repair_images(enclosure: CombinatorialEnclosure, cells: Ints) -> Ints:
    """Permanently enlarge the images of `cells` in `enclosure`; return the unrepaired cells."""
    space, rule = enclosure.space, enclosure.rules[0]
    unverified = cells
    for _ in range(_MAX_ROUNDS):
        if len(unverified) == 0:
            break
        enclosure.budget.check_time()
        collar = space.get_collar(unverified)
        nearby = merge_unique(unverified, exclude_values(collar, exclude_values(collar, cells)))
        simplices = list_simplices(space, nearby)
        failures = find_non_acyclic(
            space, nearby, enclosure.compute_images(nearby), simplices, rule
        )
        # Repairing a simplex often repairs those that it is a face of.
        enlarged: set[int] = set()
        for simplex in sorted(failures, key=len):
            if enlarged.isdisjoint(simplex):
                enlarge_simplex_image(enclosure, to_int_array(simplex), rule)
                enlarged.update(simplex)
        unverified = merge_unique(to_int_array(cell for simplex in failures for cell in simplex))
        enclosure.commit_enlargements()
    return unverified
