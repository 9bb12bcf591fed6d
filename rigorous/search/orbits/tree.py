"""The open nodes of an exclusion search, and the tree that records its steps."""

from dataclasses import dataclass

import numpy as np

from rigorous.core.ragged import Floats, Ints, Mask

MISS, WEIGHTS, KNOWN, ORDER, SPLIT = range(5)
SPLIT_DIVISIONS = 64
"""A split position is an integer multiple of the side length divided by this."""


@dataclass(eq=False)
class NodeBatch:
    """A batch of open nodes: for each, one box [low, high] per time step and its tree `branch`.

    The constraint between times t and t + 1 is `stale` if either box has changed since it was last
    propagated.
    """

    low: Floats
    high: Floats
    stale: Mask
    branch: Ints

    def __len__(self) -> int:
        return len(self.branch)

    def __getitem__(self, index: Mask | Ints | slice) -> NodeBatch:
        return NodeBatch(self.low[index], self.high[index], self.stale[index], self.branch[index])

    @staticmethod
    def concatenate_batches(batches: list[NodeBatch]) -> NodeBatch:
        """Concatenate `batches` into one batch."""
        return NodeBatch(
            np.concatenate([nodes.low for nodes in batches]),
            np.concatenate([nodes.high for nodes in batches]),
            np.concatenate([nodes.stale for nodes in batches]),
            np.concatenate([nodes.branch for nodes in batches]),
        )

    @property
    def may_contract(self) -> Mask:
        """Whether each node has a stale constraint."""
        return np.asarray(self.stale.any(axis=1))

    def mark_stale(self, indices: Ints, times: Ints) -> None:
        """Mark as stale both constraints on the box at `times` of each node in `indices`."""
        self.stale[indices, times] = True
        self.stale[indices, times - 1] = True


class ExclusionTree:
    """The exclusion tree. A branch is a sequence of entries ending in a leaf or a fork.

    Branch 0 is the root.
    """

    def __init__(self) -> None:
        self.branch_count = 1
        self.size = 0
        self._branch_indices: list[np.ndarray] = []
        self._entries: list[np.ndarray] = []
        self._forks: dict[int, int] = {}

    def write_columns(self, branches: Ints, *columns: Ints | int) -> None:
        """Append to each of `branches` one entry from each of `columns`."""
        rows = np.stack([np.broadcast_to(column, len(branches)) for column in columns], axis=1)
        self.write_entries(np.repeat(branches, len(columns)), rows.ravel())

    def write_entries(self, branch_indices: Ints, entries: Ints) -> None:
        """Append each of `entries` to the corresponding branch in `branch_indices`."""
        self._branch_indices.append(branch_indices.astype(np.int32))
        self._entries.append(entries.astype(np.int32))
        self.size += len(entries)

    def fork_branches(self, branches: Ints) -> tuple[Ints, Ints]:
        """Create two children of each of `branches`, and return the first and the second ones."""
        first = self.branch_count + 2 * np.arange(len(branches))
        self.branch_count += 2 * len(branches)
        self._forks.update(zip(branches.tolist(), first.tolist(), strict=True))
        return first, first + 1

    def serialize_entries(self) -> list[int]:
        """Return all entries, with the branches in preorder."""
        ranks = np.zeros(self.branch_count, dtype=np.int32)
        stack = [0]
        for rank in range(self.branch_count):
            branch = stack.pop()
            ranks[branch] = rank
            if branch in self._forks:
                stack += [self._forks[branch] + 1, self._forks[branch]]
        order = np.argsort(ranks[np.concatenate(self._branch_indices)], kind="stable")
        result: list[int] = np.concatenate(self._entries)[order].tolist()
        return result
