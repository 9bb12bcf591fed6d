"""A Morse decomposition as a tree of cell sets: leaves are Morse sets, other nodes are refined."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rigorous.conley.enclosure.base import GridRecord
from rigorous.conley.geometry.grid import CellCoordinates, Grid
from rigorous.conley.index.conley_index import ConleyIndexMap
from rigorous.conley.index.morse_order import group_by_components
from rigorous.core.ragged import Floats, Ints, RaggedArray, to_int_array


@dataclass(frozen=True, eq=False)
class MorseSetIndex:
    """The Conley index of a Morse set, from an index pair on its grid or on a coarser one."""

    grid: Grid
    index: ConleyIndexMap
    evidence: GridRecord

    @cached_property
    def nontrivial(self) -> bool:
        """Whether the index is nonzero in some degree."""
        return any(self.index.compute_summary()["betti"])


@dataclass(eq=False)
class Region:
    """Cells that may contain an invariant set. A region with no `stage` is a Morse set."""

    grid: Grid
    cells: CellCoordinates
    tolerance: float = 0
    """The error, in cell widths, of the images from which the region was computed."""
    is_cluster: bool = False
    """Whether it was merged from many recurrent components."""
    stage: Stage | None = None
    isolation: MorseSetIndex | None = None

    def __len__(self) -> int:
        return int(self.cells.shape[1])

    @cached_property
    def keys(self) -> Ints:
        """The sorted keys of the cells."""
        return np.sort(self.grid.pack_coordinates(self.cells.T))

    @cached_property
    def bounds(self) -> tuple[Ints, Ints]:
        """The minimum and the maximum of each coordinate."""
        return self.cells.min(axis=1), self.cells.max(axis=1)

    def list_morse_sets(self) -> list[Region]:
        """Return the leaves of this subtree. If there are none, its invariant set is empty."""
        if self.stage is None:
            return [self]
        return [leaf for region in self.stage.regions for leaf in region.list_morse_sets()]


@dataclass(eq=False)
class Stage(ABC):
    """A refinement of a region: a finer grid, its blocks, and the subregions with all cycles."""

    grid: Grid
    blocks: Floats
    regions: list[Region]

    @abstractmethod
    def compute_grouping(self) -> Grouping:
        """Return the groups and the order of `regions`. Call it only after they are final."""


@dataclass(frozen=True, eq=False)
class Grouping:
    """The group of each cell and region of a stage, and the reachability order of its regions."""

    cell_groups: Ints
    region_groups: list[int]
    paths: list[tuple[Region, Region]] = field(default_factory=list)


@dataclass(eq=False)
class InvariantPartStage(Stage):
    """A stage with at most one region: its invariant part, which is group 0."""

    groups: Ints

    def compute_grouping(self) -> Grouping:
        return Grouping(self.groups, [0] * len(self.regions))


@dataclass(eq=False)
class RecurrentComponentStage(Stage):
    """A stage whose regions are its recurrent components. `labels` gives each cell's, or -1."""

    graph: RaggedArray
    labels: Ints

    def compute_grouping(self) -> Grouping:
        tracked = to_int_array(
            k for k, region in enumerate(self.regions) if region.list_morse_sets()
        )
        groups, descendants = group_by_components(self.graph, self.labels, tracked)
        region_groups = np.zeros(len(self.regions), dtype=np.int64)
        region_groups[self.labels[self.labels >= 0]] = groups[self.labels >= 0]
        nonempty = [self.regions[k] for k in tracked]
        paths = [
            (nonempty[a], nonempty[b]) for a, reached in enumerate(descendants) for b in reached
        ]
        return Grouping(groups, region_groups.tolist(), paths)
