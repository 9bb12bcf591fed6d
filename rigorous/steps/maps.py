"""Multivalued maps on cells, and their invariant parts."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rigorous.conley import witness_complex
from rigorous.conley.enclosure.base import Enclosure, EnclosureRecord
from rigorous.conley.index import graphs
from rigorous.core import values
from rigorous.core.errors import InputError, NotProved
from rigorous.core.ragged import Ints, Mask, RaggedArray, find_indices
from rigorous.report.plotting import Figure
from rigorous.runtime.files import PathLike
from rigorous.steps.arguments import (
    Number,
    format_result,
    make_read_only,
    read_cells,
    read_samples,
    require_result,
)
from rigorous.steps.cells import Landmarks, compute_step_relation, read_magnitude


class _TabulatedEnclosure(Enclosure):
    """A multivalued map given by a table. A cell that is not in the table has an empty image."""

    rules = ("intersection", "union")

    def __init__(self, landmarks: Landmarks, sources: Ints, images: RaggedArray) -> None:
        super().__init__(landmarks._space)
        self._landmark_keys, self._sources = landmarks._keys, sources
        self._rows = RaggedArray.concatenate_rows([images, RaggedArray.from_rows([()])])

    def compute_base_images(self, cells: Ints) -> RaggedArray:
        rows = find_indices(self._sources, cells)
        rows[(rows < 0) | (find_indices(self._landmark_keys, cells) < 0)] = len(self._sources)
        return self._rows.take_rows(rows)

    def explain_missing_image(self, cell: int) -> str:
        prefix = f"the neighbourhood needs {self.space.describe_cell(cell)}, which"
        if cell not in self._landmark_keys:
            return f"{prefix} is not among the landmarks; try a larger margin, or more points"
        return f"{prefix} has no image; try more samples, a larger spacing or a larger epsilon"

    def build_record(self, cells: Ints) -> EnclosureRecord:
        raise NotProved("a step gives no certificate; use rigorous.prove")


class MultivaluedMap:
    """A map from cells to sets of cells, as returned by `witness_map` or `multivalued_map`.

    Attributes:
        landmarks: The landmarks.
        images: For each cell, the sorted cell indices of its image; empty if the image is unknown.
        leaves: For each cell, whether its image also contains lattice cells that are not among the
            landmarks. The later steps take those cells into account.
    """

    landmarks: Landmarks
    images: list[Ints]
    leaves: Mask

    def __init__(self, landmarks: Landmarks, sources: Ints, images: RaggedArray) -> None:
        self.landmarks = landmarks
        self._enclosure: Enclosure = _TabulatedEnclosure(landmarks, sources, images)
        full_images = self._enclosure.compute_images(landmarks._keys)
        self._graph = full_images.restrict_to(landmarks._keys)
        targets = make_read_only(self._graph.values.astype(np.int64))
        self.images = np.split(targets, self._graph.starts[1:-1])
        self.leaves = make_read_only(full_images.sizes > self._graph.sizes)

    def plot(self, path: PathLike | None = None) -> Figure:
        """Plot the cells, marking the invariant part and the cells with no image.

        The plot is a projection on the first two coordinates.

        Args:
            path: The file to save the figure to. With None, nothing is saved.

        Returns:
            The figure.
        """

        cells = {
            "invariant part": invariant_part(self),
            "no image": np.flatnonzero((self._graph.sizes == 0) & ~self.leaves),
        }
        return self.landmarks._draw_plot("Multivalued map", path, cells)

    def __repr__(self) -> str:
        return format_result(
            self, f"{len(self.landmarks):,} cells, {len(self._graph.values):,} transitions"
        )


def witness_map(
    landmarks: Landmarks, points: ArrayLike, images: ArrayLike | None = None, *, epsilon: Number
) -> MultivaluedMap:
    """Compute the witness map of a set of samples.

    Cell j is in the image of cell i when some point witnesses i and its image witnesses j.
    `hypotheses` tests the conditions under which this map encloses the true map.

    Args:
        landmarks: The result of `landmarks`.
        points: The sample points, one per row.
        images: The image of each point. With None, `points` is one orbit: the image of each row is
            the next row.
        epsilon: The witness tolerance ε ≥ 0.

    Returns:
        The multivalued map.

    Raises:
        InputError: An argument is invalid.
    """
    require_result(landmarks, Landmarks, "landmarks")
    samples = read_samples(points, images, landmarks.dimension)
    relation = compute_step_relation(
        landmarks._space, samples.points, read_magnitude(epsilon, "epsilon", allow_zero=True)
    )
    return MultivaluedMap(
        landmarks, *witness_complex.build_witness_map(relation, samples.first, samples.second)
    )


def multivalued_map(landmarks: Landmarks, images: Sequence[ArrayLike]) -> MultivaluedMap:
    """Build a multivalued map from explicit images.

    Args:
        landmarks: The result of `landmarks`.
        images: One entry per cell: `images[i]` is the image of cell i, as indices or a mask.

    Returns:
        The multivalued map.

    Raises:
        InputError: `images` has the wrong length, or names a cell that does not exist.
    """
    count = len(require_result(landmarks, Landmarks, "landmarks"))
    if not values.is_list(images) or len(images) != count:
        raise InputError(f"images must be a list with an entry for each of the {count} cells")
    rows = [
        landmarks._keys[read_cells(() if image is None else image, f"images[{i}]", count)].tolist()
        for i, image in enumerate(images)
    ]
    return MultivaluedMap(landmarks, landmarks._keys, RaggedArray.from_rows(rows))


def invariant_part(mapping: MultivaluedMap, cells: ArrayLike | None = None) -> Ints:
    """Compute the invariant part of a set of cells.

    Args:
        mapping: The result of `witness_map` or `multivalued_map`.
        cells: Cell indices or a mask, by default all cells.

    Returns:
        The sorted indices of the cells that lie on a bi-infinite path within `cells`.

    Raises:
        InputError: An argument is invalid.
    """
    require_result(mapping, MultivaluedMap, "witness_map")
    indices = read_cells(cells, "cells", len(mapping.landmarks))
    result: Ints = indices[
        graphs.find_invariant_part(mapping._graph.take_rows(indices).restrict_to(indices))
    ]
    return result
