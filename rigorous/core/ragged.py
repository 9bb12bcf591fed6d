"""Ragged integer arrays in compressed sparse row form, and set operations on sorted arrays."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def to_int_array(values: Iterable[int]) -> Ints:
    """Return `values` as an int64 array."""
    return np.fromiter(values, dtype=np.int64)


def concatenate_ranges(starts: NDArray[Any], sizes: NDArray[Any]) -> Ints:
    """Concatenate `range(start, start + size)` over the entries of `starts` and `sizes`."""
    ends = np.cumsum(sizes, dtype=np.int64)
    result: Ints = np.repeat(starts - (ends - sizes), sizes)
    result += np.arange(len(result))
    return result


def merge_unique(*arrays: NDArray[Any]) -> Ints:
    """Return the sorted union of `arrays`.

    On nearly sorted input, sorting is faster than the hash table of `np.unique`.
    """
    values = np.sort(np.concatenate(arrays))
    is_first = np.ones(len(values), dtype=bool)
    np.not_equal(values[1:], values[:-1], out=is_first[1:])
    result: Ints = values[is_first]
    return result


def find_indices(table: Ints, values: Ints) -> Ints:
    """Return the index of each of `values` in the sorted array `table`, or -1 if absent."""
    if len(table) == 0:
        return np.full(values.shape, -1, dtype=np.int64)
    indices = np.searchsorted(table, values)
    indices[table.take(indices, mode="clip") != values] = -1
    return indices


def exclude_values(values: Ints, table: Ints) -> Ints:
    """Return the entries of `values` that are not in the sorted array `table`."""
    result: Ints = values[find_indices(table, values) < 0]
    return result


def split_by_size(sizes: NDArray[Any], limit: int) -> Iterator[slice]:
    """Yield consecutive slices whose `sizes` sum to at most `limit`, or that have one item."""
    ends = np.cumsum(sizes)
    start = 0
    while start < len(sizes):
        max_end = ends[start] - sizes[start] + limit
        stop = max(start + 1, int(np.searchsorted(ends, max_end, side="right")))
        yield slice(start, stop)
        start = stop


def split_range(count: int, size: int) -> Iterator[slice]:
    """Yield slices of `size` items that cover `range(count)`; one empty slice if `count` is 0."""
    return (slice(start, start + size) for start in range(0, max(count, 1), size))


@dataclass(frozen=True, eq=False)
class RaggedArray:
    """Rows of varying length: row t is `values[starts[t]:starts[t + 1]]`."""

    starts: Ints
    values: NDArray[Any]

    @staticmethod
    def from_sizes(sizes: NDArray[Any], values: NDArray[Any]) -> RaggedArray:
        """Split `values` into consecutive rows of the given `sizes`."""
        starts = np.zeros(len(sizes) + 1, dtype=np.int64)
        np.cumsum(sizes, out=starts[1:])
        return RaggedArray(starts, values)

    @staticmethod
    def from_rows(rows: Sequence[Collection[int]]) -> RaggedArray:
        """Build an array from `rows`, sorting each row."""
        return RaggedArray.from_sizes(
            to_int_array(map(len, rows)), to_int_array(v for row in rows for v in sorted(row))
        )

    @staticmethod
    def from_pairs(row_count: int, row_indices: NDArray[Any], values: NDArray[Any]) -> RaggedArray:
        """Group `values` by `row_indices` into at least `row_count` sorted, duplicate-free rows."""
        order = np.lexsort((values, row_indices))
        row_indices, values = row_indices[order], values[order]
        is_first = np.ones(len(values), dtype=bool)
        is_first[1:] = (row_indices[1:] != row_indices[:-1]) | (values[1:] != values[:-1])
        return RaggedArray.from_sizes(
            np.bincount(row_indices[is_first], minlength=row_count), values[is_first]
        )

    @staticmethod
    def concatenate_rows(parts: Sequence[RaggedArray]) -> RaggedArray:
        """Concatenate the rows of `parts`."""
        sizes = np.concatenate([part.sizes for part in parts])
        return RaggedArray.from_sizes(sizes, np.concatenate([part.values for part in parts]))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, row: int) -> Ints:
        return self.values[self.starts[row] : self.starts[row + 1]]

    @property
    def sizes(self) -> Ints:
        """The length of each row."""
        return np.diff(self.starts)

    @property
    def row_indices(self) -> Ints:
        """The row index of each value."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def to_lists(self) -> list[list[int]]:
        """Return the rows as Python lists."""
        values, starts = self.values.tolist(), self.starts.tolist()
        return [values[starts[t] : starts[t + 1]] for t in range(len(self))]

    def take_rows(self, rows: NDArray[Any]) -> RaggedArray:
        """Return the rows at the indices `rows`."""
        starts = self.starts[rows]
        sizes = self.starts[rows + 1] - starts
        return RaggedArray.from_sizes(sizes, self.values[concatenate_ranges(starts, sizes)])

    def filter_values(self, keep: Mask) -> RaggedArray:
        """Return the same rows with only the values for which `keep` is true."""
        kept_counts = np.zeros(len(keep) + 1, dtype=np.int64)
        np.cumsum(keep, out=kept_counts[1:])
        return RaggedArray(kept_counts[self.starts], self.values[keep])

    def restrict_to(self, table: Ints) -> RaggedArray:
        """Replace each value by its index in the sorted `table`, and drop those not in `table`."""
        indices = find_indices(table, self.values)
        return RaggedArray(self.starts, indices.astype(np.int32)).filter_values(indices >= 0)
