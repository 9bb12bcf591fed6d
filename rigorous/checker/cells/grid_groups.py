"""Section 6, **morse-groups**: the edges between the groups of cells of a stage."""

from collections import defaultdict
from collections.abc import Sequence
from math import prod

from ..kernel.limits import Rejected, charge_steps, map_tasks
from .grid import Columns
from .grid_blocks import Batch, GridBlockChecker, ImageBoxes, split_into_batches

EDGES_PER_STEP = 8
Edge = tuple[int, int]


class GroupTable:
    """A hash table from the integer *key* of each cell of a list to its group.

    A key is Σ i_m·strides[m]. Keys are unique within the box from `lower` to `upper`, and only
    cells of that box are stored or looked up. In a periodic coordinate the box spans two periods,
    and each cell is stored in both, so that an image need not be split where it wraps.
    """

    def __init__(self, cells: Columns, groups: Sequence[int], counts: dict[int, int]) -> None:
        self.counts = counts
        self.lower = list(map(min, cells))
        self.upper = list(map(max, cells))
        for m, count in counts.items():
            self.lower[m], self.upper[m] = 0, 2 * count - 1
        sizes = [high - low + 1 for low, high in zip(self.lower, self.upper, strict=True)]
        self.strides = [prod(sizes[m + 1 :]) for m in range(len(cells))]
        self.group_of = dict(zip(self._compute_keys(cells), groups, strict=True))
        for m, count in counts.items():
            charge_steps(2 * len(self.group_of))
            period_offset = count * self.strides[m]
            self.group_of |= {key + period_offset: group for key, group in self.group_of.items()}

    def _compute_keys(self, cells: Columns) -> Sequence[int]:
        keys = cells[-1]  # Its stride is 1.
        for column, stride in zip(cells[:-1], self.strides[:-1], strict=True):
            keys = [key + u * stride for key, u in zip(keys, column, strict=True)]
        return keys

    def _clip_images(self, m: int, images: ImageBoxes) -> tuple[list[int], list[int]]:
        """Return the start and the length of side m of each image, clipped to the table's box."""
        firsts, lasts = images.firsts[m], images.lasts[m]
        if m in self.counts:
            count = self.counts[m]
            lengths = [min(v - u + 1, count) for u, v in zip(firsts, lasts, strict=True)]
            return [u % count for u in firsts], lengths
        least, greatest = self.lower[m], self.upper[m]
        firsts = [u if u > least else least for u in firsts]
        lasts = [v if v < greatest else greatest for v in lasts]
        return firsts, [v - u + 1 if u <= v else 0 for u, v in zip(firsts, lasts, strict=True)]

    def find_edges(self, images: ImageBoxes, groups: Sequence[int]) -> set[Edge]:
        """Return the pairs (a, b) such that a cell of group a maps to a cell of group b."""
        sides = [self._clip_images(m, images) for m in range(len(self.lower))]
        firsts, lengths = zip(*sides, strict=True)
        # Images of the same shape share their offsets from the first cell, so they are batched.
        starts: dict[tuple[int, ...], list[int]] = defaultdict(list)
        groups_and_shapes = zip(groups, *lengths, strict=True)
        for kind, key in zip(groups_and_shapes, self._compute_keys(firsts), strict=True):
            starts[kind].append(key)
        edges: set[Edge] = set()
        get_group = self.group_of.get
        for (source, *shape), keys in starts.items():
            size = prod(shape)
            if size == 0:
                continue
            charge_steps(5 + size + size * len(keys) // EDGES_PER_STEP)
            offsets = compute_box_offsets(shape, self.strides)
            targets = {get_group(key + offset) for key in keys for offset in offsets}
            charge_steps(3 * len(targets))
            edges.update((source, target) for target in targets if target is not None)
        return edges


def compute_box_offsets(shape: Sequence[int], strides: Sequence[int]) -> list[int]:
    """Return the keys of a box of cells of this `shape`, relative to its first cell."""
    offsets = [0]
    for length, stride in zip(shape, strides, strict=True):
        offsets = [
            offset + step for offset in offsets for step in range(0, length * stride, stride)
        ]
    return offsets


def check_groups(
    checker: GridBlockChecker, cells: Columns, blocks: list[int], groups: list[int]
) -> list[Edge]:
    """Check `blocks`, and that no edge leads to a lower group. Return the sorted edges."""
    tasks = split_into_batches(blocks, len(cells), len(groups))
    table = GroupTable(cells, groups, checker.grid.counts)

    def find_batch_edges(batch: Batch) -> set[Edge]:
        return table.find_edges(checker.compute_images(cells, blocks, batch), groups[batch.cells])

    estimate = 4 * len(groups) + 8 * len(blocks)  # It only decides whether to use several cores.
    found = map_tasks(find_batch_edges, tasks, estimate)
    edges = sorted(set[Edge]().union(*found))
    for source, target in edges:
        if target < source:
            raise Rejected("morse-groups", f"a cell of group {source} maps to one of {target}")
    return edges
