"""A k-d tree of boxes, which maps each point to its Taylor model."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rigorous.core.ragged import Floats, Ints, Mask

LEAF = -1


class BoxPieces(NamedTuple):
    """Boxes, one per row. Each lies in one tree node and is part of the input box `owners[row]`."""

    owners: Ints
    leaves: Ints
    low: Floats
    high: Floats


class BoxTree:
    """A k-d tree on the box [`low`, `high`], with integer bounds in multiples of `unit`.

    The children of the inner node k are `children[k]` and `children[k] + 1`.
    """

    def __init__(self, low: Ints, high: Ints, unit: float) -> None:
        self.unit = unit
        self.low, self.high = low[None], high[None]
        self.axes = np.full(1, LEAF)
        self.children = np.zeros(1, dtype=np.int64)
        self.cuts = np.zeros(1)

    def __len__(self) -> int:
        return len(self.axes)

    def split_leaves(self, nodes: Ints, axes: Ints) -> None:
        """Bisect each of the leaves `nodes` along its entry of `axes`."""
        count = len(nodes)
        low, high = (np.repeat(ends[nodes], 2, axis=0) for ends in (self.low, self.high))
        cuts = (self.low[nodes, axes] + self.high[nodes, axes]) // 2
        left_offsets = 2 * np.arange(count)
        high[left_offsets, axes] = low[left_offsets + 1, axes] = cuts
        self.axes[nodes], self.children[nodes] = axes, len(self) + left_offsets
        self.cuts[nodes] = cuts * self.unit
        self.low, self.high = np.concatenate([self.low, low]), np.concatenate([self.high, high])
        self.axes = np.pad(self.axes, (0, 2 * count), constant_values=LEAF)
        self.children = np.pad(self.children, (0, 2 * count))
        self.cuts = np.pad(self.cuts, (0, 2 * count))

    def contains_boxes(self, low: Floats, high: Floats) -> Mask:
        """Return whether the root contains each box [`low`, `high`]."""
        inside = (low >= self.low[0] * self.unit) & (high <= self.high[0] * self.unit)
        return np.asarray(inside.all(axis=1))

    def _select_unfinished(self, nodes: Ints, rows: Ints) -> Ints:
        """Return the `rows` whose entry in `nodes` is not a leaf."""
        current = nodes[rows]
        is_inner = self.axes[current] != LEAF
        result: Ints = rows[is_inner]
        return result

    def locate_points(self, points: Floats) -> Ints:
        """Return the leaf that contains each of `points`."""
        nodes = np.zeros(len(points), dtype=np.int64)
        rows = np.arange(len(points))
        while len(rows := self._select_unfinished(nodes, rows)):
            current = nodes[rows]
            nodes[rows] = self.children[current] + (
                points[rows, self.axes[current]] > self.cuts[current]
            )
        return nodes

    def cut_pieces(self, pieces: BoxPieces) -> BoxPieces:
        """Cut `pieces`, starting from their current nodes, until each lies in one leaf."""
        owners, nodes = pieces.owners, pieces.leaves.copy()
        low, high = pieces.low.copy(), pieces.high.copy()
        rows = np.arange(len(owners))
        while len(rows := self._select_unfinished(nodes, rows)):
            current = nodes[rows]
            axes, cuts = self.axes[current], self.cuts[current]
            above = low[rows, axes] > cuts
            nodes[rows] = self.children[current] + above
            straddling = np.flatnonzero(~above & (high[rows, axes] >= cuts))
            if len(straddling):
                old, new = rows[straddling], len(owners) + np.arange(len(straddling))
                owners = np.concatenate([owners, owners[old]])
                low, high = (np.concatenate([ends, ends[old]]) for ends in (low, high))
                nodes = np.concatenate([nodes, nodes[old] + 1])
                high[old, axes[straddling]] = low[new, axes[straddling]] = cuts[straddling]
                rows = np.concatenate([rows, new])
        return BoxPieces(owners, nodes, low, high)

    def encode_subtree(self, model_indices: Mapping[int, int]) -> list[list[int]]:
        """Encode the lookup tree for the certificate, given `model_indices` by leaf.

        An inner node with only one used branch is omitted. A query that this sends to the wrong
        model fails that model's containment check.
        """
        targets = np.full(len(self), -1, dtype=object)
        for leaf, index in model_indices.items():
            targets[leaf] = -2 - index
        inner_nodes: list[list[int]] = []
        for node in np.flatnonzero(self.axes != LEAF)[::-1].tolist():
            child = self.children[node]
            below, above = targets[child], targets[child + 1]
            if -1 in (below, above):
                targets[node] = above if below == -1 else below
            else:
                targets[node] = len(inner_nodes)
                axis = int(self.axes[node])
                inner_nodes.append([axis, int(self.high[child, axis]), below, above])
        last = len(inner_nodes) - 1
        return [
            [axis, cut, *(last - child if child >= 0 else child for child in children)]
            for axis, cut, *children in reversed(inner_nodes)
        ]
