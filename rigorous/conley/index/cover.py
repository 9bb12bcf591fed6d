"""A set of cells that covers an invariant set, and its invariant part."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from rigorous.conley.enclosure.base import Enclosure
from rigorous.conley.index.graphs import extract_subgraph, find_invariant_part
from rigorous.core.ragged import Ints, RaggedArray


class CoverInvariantPart(NamedTuple):
    """The invariant part of a cover, F on it by index, and the cover's cells with no image."""

    cells: Ints
    graph: RaggedArray
    unknown: Ints


@dataclass(frozen=True, eq=False)
class Cover:
    """An enclosure, and cells that contain the part of the invariant set that it can detect."""

    enclosure: Enclosure
    cells: Ints
    preliminary: bool = False
    """True for an intermediate subdivision that is coarser than the user's fixed spacing."""

    @cached_property
    def invariant(self) -> CoverInvariantPart:
        """The invariant part of `cells` under the enclosure."""
        graph, unknown = self.enclosure.build_graph(self.cells)
        keep = find_invariant_part(graph)
        return CoverInvariantPart(
            self.cells[keep], extract_subgraph(graph, keep), self.cells[unknown]
        )
