"""Test images against samples that were not used to build them."""

from typing import NamedTuple

import numpy as np

from rigorous.conley.enclosure.from_data import (
    CombinatorialEnclosure,
    Observations,
    ObservedEnclosure,
)
from rigorous.conley.enclosure.nearest_neighbors import (
    DISTANCE_ERROR_FACTOR,
    NearestNeighborIndex,
    compute_norms,
    get_max_magnitude,
)
from rigorous.conley.enclosure.witness_map import NO_CELLS, collect_transitions
from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.conley.witness_complex import compute_witness_relation
from rigorous.core.ragged import Ints, Mask, RaggedArray, exclude_values, find_indices

FOLD_COUNT = 5


class HeldOut(NamedTuple):
    """The number of held-out samples that lie in their predicted images, and the number tested."""

    landed: int
    tested: int


def run_held_out_test(
    enclosure: ObservedEnclosure, cells: Ints, stored: Ints, independent: Ints
) -> HeldOut:
    """Run the held-out test for a result on `cells` of `enclosure`.

    A conditional result is tested on the `independent` samples that are not among the `stored`.
    """
    if isinstance(enclosure, CombinatorialEnclosure):
        return cross_validate(enclosure, cells)
    samples = np.intersect1d(enclosure.find_supporting_samples(cells), independent)
    return _compare_with_stored(enclosure.data, samples, stored)


def cross_validate(enclosure: CombinatorialEnclosure, cells: Ints) -> HeldOut:
    """Hold out each fold of the samples in turn, and build the images of `cells` from the rest.

    A held-out sample is a hit if its image witnesses a cell in the image of the cell that contains
    it.
    """
    data, space = enclosure.data, enclosure.space
    sample_indices, before = enclosure.find_witnesses(cells, enclosure.epsilon)
    after = compute_witness_relation(space, data.get_images(sample_indices), enclosure.epsilon)
    source_cells = space.locate_points(data.x[sample_indices])
    inside = find_indices(cells, source_cells) >= 0
    folds = _assign_folds(data)[sample_indices]
    landed = 0
    for fold in np.unique(folds).tolist():
        training_indices = np.flatnonzero(folds != fold)
        tested = np.flatnonzero(inside & (folds == fold))
        if len(training_indices) and len(tested):
            images = collect_transitions(
                before.take_rows(training_indices), after.take_rows(training_indices)
            )
            landed += int(
                _check_predictions(
                    space, images, source_cells[tested], after.take_rows(tested)
                ).sum()
            )
    return HeldOut(landed, int(inside.sum()))


def _compare_with_stored(data: Observations, samples: Ints, stored: Ints) -> HeldOut:
    """Test those of `samples` that a conditional certificate omits against the `stored` ones.

    The predicted image of x is the ball of radius c·|x − x_t| + 2η round y_t, where t is the
    nearest stored sample.
    """
    system, tested = data.system, exclude_values(samples, stored)
    if len(tested) == 0:
        return HeldOut(0, 0)
    lipschitz, noise = float(system.lipschitz or 0), float(system.noise or 0)
    nearest = stored[
        NearestNeighborIndex(data.x[stored], system.periods).find_nearest(data.x[tested])[:, 0]
    ]
    point_distances = compute_norms(data.x[tested] - data.x[nearest], system.periods)
    image_distances = compute_norms(data.y[tested] - data.y[nearest], system.periods)
    rounding = (
        DISTANCE_ERROR_FACTOR * (1 + lipschitz) * get_max_magnitude(system.periods, data.x, data.y)
    )
    return HeldOut(
        int(np.sum(image_distances <= lipschitz * point_distances + 2 * noise + rounding)),
        len(tested),
    )


def _assign_folds(data: Observations) -> Ints:
    """Return the cross-validation fold of each sample of `data`.

    An orbit is split into contiguous time intervals, so that only regions that it revisits are
    predicted. Explicit pairs are often sorted by position, so they are assigned round-robin.
    """
    numbers = np.arange(len(data.x))
    result: Ints = (
        numbers * FOLD_COUNT // len(numbers) if data.system.readings else numbers % FOLD_COUNT
    )
    return result


def _check_predictions(
    space: AlphaCells, images: dict[int, Ints], source_cells: Ints, targets: RaggedArray
) -> Mask:
    """Return, for each sample, whether its row of `targets` meets the image of its source cell."""
    hits = np.zeros(len(targets.values), dtype=bool)
    sources = source_cells[targets.row_indices]
    order = np.argsort(sources, kind="stable")
    cells, starts = np.unique(sources[order], return_index=True)
    for cell, entries in zip(cells.tolist(), np.split(order, starts[1:]), strict=True):
        hits[entries] = _is_in_image(space, images.get(cell, NO_CELLS), targets.values[entries])
    return targets.filter_values(hits).sizes > 0


def _is_in_image(space: AlphaCells, image: Ints, cells: Ints) -> Mask:
    """Return a mask of the `cells` in `image`, which on a line is extended to an interval."""
    if len(image) == 0 or space.periods != (None,):
        return find_indices(image, cells) >= 0
    image_positions, positions = space.get_centers(image)[:, 0], space.get_centers(cells)[:, 0]
    result: Mask = (image_positions.min() <= positions) & (positions <= image_positions.max())
    return result
