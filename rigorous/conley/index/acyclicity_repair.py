"""Enlarge images that are not acyclic. A larger image still encloses the map."""

from collections.abc import Callable

import numpy as np

from rigorous.conley.enclosure.base import Enclosure
from rigorous.conley.geometry.space import CellSpace
from rigorous.conley.index.conley_index import (
    ConleyIndexMap,
    compute_index_by_rules,
)
from rigorous.conley.index.index_pair import IndexPair
from rigorous.core.boxes import wrap_displacements
from rigorous.core.ragged import Ints, exclude_values, merge_unique, to_int_array
from rigorous.runtime.budget import Budget
from rigorous.runtime.executor import SERIAL, Executor

MAX_REPAIR_ROUNDS = 24


def compute_index_with_repairs(
    enclosure: Enclosure,
    find_pair: Callable[[], IndexPair],
    budget: Budget,
    rule: str | None = None,
    executor: Executor = SERIAL,
) -> ConleyIndexMap:
    """Compute an index map, enlarging images until they are acyclic.

    Args:
        enclosure: The multivalued map F. It is enlarged in place.
        find_pair: Returns an index pair for F. It is called again after each enlargement.
        budget: The time limit.
        rule: The acyclicity rule. If it is None or F is assumed, `enclosure.rules` are tried.
        executor: Runs the batches of pieces.

    Raises:
        AcyclicityError: If an image is still not acyclic after `MAX_REPAIR_ROUNDS` rounds.
    """
    rules = (rule,) if rule and not enclosure.assumed else enclosure.rules
    for _ in range(MAX_REPAIR_ROUNDS):
        outcome = compute_index_by_rules(enclosure, find_pair(), rules, budget, executor)
        if isinstance(outcome, ConleyIndexMap):
            return outcome
        failure = outcome
        min_size = min(map(len, outcome.simplices))
        for simplex in outcome.simplices:
            if len(simplex) == min_size:
                enlarge_simplex_image(enclosure, to_int_array(simplex), outcome.rule)
    raise failure


def enlarge_simplex_image(enclosure: Enclosure, simplex: Ints, rule: str) -> None:
    """Enlarge `enclosure` on the vertices of `simplex`, toward an acyclic image under `rule`."""
    space, images = enclosure.space, enclosure.compute_images(simplex)
    cells, counts = np.unique(images.values, return_counts=True)
    common = cells if rule == "union" else cells[counts == len(simplex)]
    if len(common):
        additions = _find_star_hull_cells(space, common)
    else:
        centers = space.get_centers(cells)
        distances = np.linalg.norm(
            wrap_displacements(centers[:, None] - centers, space.periods), axis=2
        )
        image_distances = [
            distances[np.searchsorted(cells, images[k])].min(axis=0) for k in range(len(simplex))
        ]
        additions = cells[[np.sum(np.square(image_distances), axis=0).argmin()]]
    for cell in simplex.tolist():
        enclosure.enlarge_image(cell, additions.tolist())


def _find_star_hull_cells(space: CellSpace, cells: Ints) -> Ints:
    """Return the new cells on segments from the most central landmark, or else the collar."""
    centers = space.get_centers(cells)
    offsets = wrap_displacements(centers - centers[0], space.periods)
    apex = np.linalg.norm(offsets - offsets.mean(axis=0), axis=1).argmin()
    segments = offsets - offsets[apex]
    count = min(int(8 * np.linalg.norm(segments, axis=1).max() / space.spacing) + 2, 2000)
    points = centers[apex] + np.linspace(0, 1, count)[:, None, None] * segments
    between = exclude_values(
        merge_unique(space.locate_points(points.reshape(-1, space.dimension))), cells
    )
    return between if len(between) else space.get_collar(cells)
