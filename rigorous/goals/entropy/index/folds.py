"""Floating-point estimates of the folds of an invariant set and of each cell's share of entropy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rigorous.conley.geometry.space import CellSpace
from rigorous.core.boxes import wrap_displacements
from rigorous.core.ragged import Floats, Ints, RaggedArray, split_range

Linearization = Callable[[Floats], tuple[Floats, Floats]]

_BACKWARD_STEPS = 8
_FORWARD_STEPS = 16
_KINK_CONTRACTION = 1e6
_MAX_RELATIVE_WEIGHT = 300
"""Relative to the mean. A path of cells can remain at a saddle that every true orbit leaves."""


class ExpansionEstimate(NamedTuple):
    """The evolution of the unstable direction of each cell of an invariant set."""

    contraction: Floats
    """Its future contraction factor, large near a tangency, a critical point or a kink.

    The value is 1 unless the vector has just reached its maximum length, so each passage of an
    orbit through a fold marks only the cell where the contraction starts.
    """
    weight: Floats
    """Its length after `_FORWARD_STEPS` iterates, which measures its contribution to entropy."""


def estimate_expansion(
    space: CellSpace, cells: Ints, graph: RaggedArray, linearise: Linearization
) -> ExpansionEstimate:
    """Estimate the expansion and contraction along the unstable direction of each cell.

    Args:
        space: The cell space.
        cells: The cells of the invariant set.
        graph: The transition graph on the indices of `cells`.
        linearise: Returns the images and Jacobians at an array of points.
    """
    cell_count, n = len(cells), space.dimension
    jacobians, predecessors, successors = _select_transitions(space, cells, graph, linearise)

    def push_forward(indices: NDArray[np.integer], vectors: Floats) -> tuple[Floats, Floats]:
        images = np.einsum("ijk,ik->ij", jacobians.take(indices, axis=0), vectors)
        lengths = np.sqrt(np.einsum("ij,ij->i", images, images)) + 1e-12
        return images / lengths[:, None], lengths

    unstable: Floats = np.tile(np.sqrt(np.arange(2, n + 2, dtype=np.float32)), (cell_count, 1))
    peak_ratio: Floats = np.ones(cell_count)
    for _ in range(_BACKWARD_STEPS):
        unstable, lengths = push_forward(predecessors, unstable.take(predecessors, axis=0))
        peak_ratio = np.minimum(peak_ratio[predecessors] * lengths, 1)
    contraction = np.ones(cell_count)
    for chunk in split_range(cell_count, 1 << 17):
        # A kink has no contraction: the image of the unstable direction reverses across it.
        centers, directions = space.get_centers(cells[chunk]), np.nan_to_num(unstable[chunk])
        sides = (linearise(centers + step * space.spacing * directions)[1] for step in (-1, 1))
        left, right = (np.einsum("ijk,ik->ij", side, directions) for side in sides)
        contraction[chunk][np.einsum("ij,ij->i", left, right) < 0] = _KINK_CONTRACTION
    is_contracting, expansion, indices = (
        peak_ratio >= 1,
        np.ones(cell_count),
        np.arange(cell_count, dtype=np.int32),
    )
    for _ in range(_FORWARD_STEPS):
        unstable, lengths = push_forward(indices, unstable)
        expansion *= lengths
        is_contracting &= expansion < 1
        contraction[is_contracting] = np.maximum(
            contraction[is_contracting], 1 / expansion[is_contracting]
        )
        expansion, indices = (
            np.minimum(expansion, _MAX_RELATIVE_WEIGHT * expansion.mean()),
            successors[indices],
        )
    return ExpansionEstimate(contraction, expansion)


def _select_transitions(
    space: CellSpace, cells: Ints, graph: RaggedArray, linearise: Linearization
) -> tuple[NDArray[np.float32], NDArray[np.int32], NDArray[np.int32]]:
    """Return each cell's Jacobian, and the predecessor and successor closest to a true orbit."""
    cell_count, n = len(cells), space.dimension
    jacobians = np.empty((cell_count, n, n), dtype=np.float32)
    successors, predecessors = (
        np.empty(cell_count, dtype=np.int32),
        np.empty(cell_count, dtype=np.int32),
    )
    min_distances = np.full(cell_count, np.inf)
    centers = np.concatenate(
        [space.get_centers(cells[chunk]) for chunk in split_range(cell_count, 1 << 18)]
    )
    for chunk in split_range(cell_count, 1 << 15):
        images, slopes = linearise(centers[chunk])
        jacobians[chunk] = np.clip(np.nan_to_num(slopes), -1e9, 1e9)
        rows = np.arange(chunk.start, min(chunk.stop, cell_count))
        edges = graph.take_rows(rows)
        sources, targets = edges.row_indices, edges.values
        offsets = centers.take(targets, axis=0) - images.take(sources, axis=0)
        offsets = wrap_displacements(offsets, space.periods)
        squared_distances = np.nan_to_num(np.einsum("ij,ij->i", offsets, offsets))
        best = (
            squared_distances == np.minimum.reduceat(squared_distances, edges.starts[:-1])[sources]
        )
        successors[rows[sources[best]]] = targets[best]
        np.minimum.at(min_distances, targets, squared_distances)
        best = squared_distances == min_distances[targets]
        predecessors[targets[best]] = rows[sources[best]]
    return jacobians, predecessors, successors
