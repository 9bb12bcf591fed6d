"""The interface of a multivalued map that encloses the dynamics."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from rigorous.conley.geometry.space import CellSpace
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import (
    Floats,
    Ints,
    Mask,
    RaggedArray,
    find_indices,
    split_range,
    to_int_array,
)
from rigorous.numerics.integration.taylor_model import HasModels


@dataclass(frozen=True, eq=False)
class DirectRecord:
    """Taylor forms in units of 1/`scale`, and the cells added to the enlarged images."""

    scale: int
    blocks: Ints
    """A row for each block: its level, position, c, J, r and directions."""
    enlarged: Ints
    additions: RaggedArray


@dataclass(frozen=True, eq=False)
class GridRecord:
    """Cells of a grid, and a row of integers for each consecutive block of them."""

    cells: Ints
    blocks: Floats


@dataclass(frozen=True, eq=False)
class MapSamples:
    """Samples of a known map, with its Lipschitz constant and a bound on their error."""

    lipschitz: Fraction
    noise: Fraction
    pairs: ExactPoints


@dataclass(frozen=True, eq=False)
class WitnessRecord:
    """The witness map on `cells`. `deltas` has one common δ, one δ per cell, or none."""

    cells: Ints
    images: RaggedArray
    epsilon: Fraction | None
    deltas: list[Fraction]
    alpha_bound: bool
    map_samples: MapSamples | None = None
    data_samples: Ints = field(default_factory=lambda: to_int_array(()))
    """The indices of the user's samples that the certificate requires."""


EnclosureRecord = DirectRecord | GridRecord | WitnessRecord


class Enclosure(ABC):
    """A multivalued map F on the cells of `space`, evaluated lazily.

    A cell on which the hypotheses of the enclosure cannot be verified has an empty image, and
    cannot belong to an index pair.
    """

    rules: tuple[str, ...] = ("union", "intersection")
    """The acyclicity rules to try, in order."""
    assumed: bool = False
    """True at the combinatorial level, where every simplex must have an acyclic image."""

    def __init__(self, space: CellSpace) -> None:
        self.space = space
        self.enlargements: dict[int, set[int]] = {}

    @abstractmethod
    def compute_base_images(self, cells: Ints) -> RaggedArray:
        """Return F of each of `cells` before enlargement, sorted and without duplicates."""

    @abstractmethod
    def explain_missing_image(self, cell: int) -> str:
        """Return a message that says why `cell` has no image, and what to change."""

    @abstractmethod
    def build_record(self, cells: Ints) -> EnclosureRecord:
        """Return the certificate data for N = `cells`. Raise NotProved if a hypothesis fails."""

    def get_flow_models(self, record: EnclosureRecord) -> HasModels | None:
        """Return the Taylor models that `record` requires, or None if the map is not a flow's."""
        return None

    def enlarge_image(self, cell: int, targets: Iterable[int]) -> None:
        """Add the cells `targets` to the image of `cell`."""
        self.enlargements.setdefault(cell, set()).update(targets)

    def get_enlargements(self, cells: Ints) -> tuple[Ints, RaggedArray]:
        """Return the indices of the `cells` with an enlarged image, and the cells added to each."""
        indices = np.flatnonzero(find_indices(to_int_array(sorted(self.enlargements)), cells) >= 0)
        return indices, RaggedArray.from_rows(
            [self.enlargements[c] for c in cells[indices].tolist()]
        )

    def compute_images(self, cells: Ints) -> RaggedArray:
        """Return F of each of `cells`, sorted and without duplicates."""
        images = self.compute_base_images(cells)
        indices, added = self.get_enlargements(cells)
        if len(indices) == 0:
            return images
        row_indices = np.concatenate([images.row_indices, indices[added.row_indices]])
        return RaggedArray.from_pairs(
            len(cells), row_indices, np.concatenate([images.values, added.values])
        )

    def build_graph(self, cells: Ints) -> tuple[RaggedArray, Mask]:
        """Return F restricted to the set `cells`, by index, and the mask of cells with no image."""
        rows, unknown = [], []
        for part in split_range(len(cells), 1 << 15):
            images = self.compute_images(cells[part])
            rows.append(images.restrict_to(cells))
            unknown.append(images.sizes == 0)
        return RaggedArray.concatenate_rows(rows), np.concatenate(unknown)
