"""Index pairs, and their construction by growing an isolating neighborhood."""

from dataclasses import dataclass

import numpy as np

from rigorous.conley.enclosure.base import Enclosure
from rigorous.conley.index.graphs import find_reachable, reverse_graph
from rigorous.core.errors import ResolutionError
from rigorous.core.ragged import (
    Ints,
    RaggedArray,
    exclude_values,
    find_indices,
    merge_unique,
    split_range,
    to_int_array,
)
from rigorous.runtime.budget import Budget

MAX_GROWTH = 50_000
MAX_ROUNDS = 400


@dataclass(frozen=True, eq=False)
class IndexPair:
    """Disjoint sets S and E with F(E) ∩ S = ∅ and F(S ∪ E) ∩ o(S) ⊆ S ∪ E."""

    interior: Ints
    exit: Ints

    @property
    def cells(self) -> Ints:
        """S ∪ E."""
        return merge_unique(self.interior, self.exit)


class _ImageCache:
    """A memoized F."""

    def __init__(self, enclosure: Enclosure) -> None:
        self.enclosure = enclosure
        self.cells, self.row_indices = to_int_array(()), to_int_array(())
        self.rows = RaggedArray.from_rows([])

    def __call__(self, cells: Ints) -> RaggedArray:
        new = exclude_values(cells, self.cells)
        if len(new):
            images = require_images(self.enclosure, new)
            indices = np.searchsorted(self.cells, new)
            self.cells = np.insert(self.cells, indices, new)
            self.row_indices = np.insert(
                self.row_indices, indices, len(self.rows) + np.arange(len(new))
            )
            self.rows = RaggedArray.concatenate_rows([self.rows, images])
        return self.rows.take_rows(self.row_indices[find_indices(self.cells, cells)])


def require_images(enclosure: Enclosure, cells: Ints) -> RaggedArray:
    """Return the images of `cells` under `enclosure`. Raise ResolutionError if one is empty."""
    images = enclosure.compute_images(cells)
    if not images.sizes.all():
        raise ResolutionError(enclosure.explain_missing_image(int(cells[images.sizes.argmin()])))
    return images


def grow_index_pair(
    enclosure: Enclosure, seed: Ints, budget: Budget, max_growth: int = MAX_GROWTH
) -> IndexPair:
    """Grow a set of cells into an index pair (S, E).

    E is the part of the collar of S that is reachable from S within the collar. Cells of E from
    which S is reachable are moved into S, until there are none.

    Args:
        enclosure: The multivalued map F.
        seed: Cells that S must contain.
        budget: The time limit.
        max_growth: The maximum number of cells to add to `seed`.

    Raises:
        ResolutionError: If a required cell has no image, or S is not isolating within the limits.
    """
    space, images = enclosure.space, _ImageCache(enclosure)
    interior = merge_unique(seed)
    max_size = max_growth + len(interior)
    collar = space.get_collar(interior)
    parts = (interior[part] for part in split_range(len(interior), 1 << 15))
    reached = merge_unique(
        *(
            exclude_values(merge_unique(require_images(enclosure, p).values), interior)
            for p in parts
        )
    )
    exit_set = to_int_array(())
    for _ in range(MAX_ROUNDS):
        budget.check_time()
        while len(new := exclude_values(reached[find_indices(collar, reached) >= 0], exit_set)):
            exit_set = merge_unique(exit_set, new)
            reached = merge_unique(reached, images(new).values)
        returning = exit_set[_find_returning_cells(images(exit_set), exit_set, interior)]
        if len(returning) == 0:
            return IndexPair(interior, exit_set)
        interior, exit_set = merge_unique(interior, returning), exclude_values(exit_set, returning)
        collar = exclude_values(
            merge_unique(collar, space.get_neighbors(returning).values), interior
        )
        if len(interior) > max_size:
            break
    raise ResolutionError(
        f"isolation fails: the neighborhood grew to {len(interior)} cells of spacing "
        f"{space.spacing:.3g} and orbits still return to it, as from "
        f"{space.describe_cell(int(returning[0]))}. The set may not be isolated",
        "if it is, try another spacing",
    )


def _find_returning_cells(images: RaggedArray, exit_set: Ints, interior: Ints) -> Ints:
    direct = merge_unique(images.row_indices[find_indices(interior, images.values) >= 0])
    if len(direct) == 0:
        return direct
    return np.flatnonzero(find_reachable(reverse_graph(images.restrict_to(exit_set)), direct))
