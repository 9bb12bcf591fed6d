"""The graph of a multivalued map whose images are boxes of grid cells."""

import numpy as np

from rigorous.conley.geometry.grid import CellCoordinates, Grid, enumerate_box_cells
from rigorous.core.ragged import Ints, RaggedArray, concatenate_ranges, split_by_size
from rigorous.runtime.budget import Budget

_BYTES_PER_EDGE = 30
_ROWS_PER_BATCH = 1 << 16


def build_box_graph(
    grid: Grid,
    cells: CellCoordinates,
    first: CellCoordinates,
    last: CellCoordinates,
    budget: Budget,
) -> RaggedArray:
    """Return, for each of `cells`, the indices of the cells in its image.

    The cells are sorted along the axis in which the images are longest. Each row of an image along
    that axis is then a contiguous range, which two binary searches find.

    Args:
        grid: The grid of the cells.
        cells: The vertices of the graph.
        first: The lowest corner cell of each image.
        last: The highest corner cell of each image.
        budget: The memory limit.

    Raises:
        NotProved: If the graph would exceed the memory limit.
    """
    minimum, maximum = cells.min(axis=1, keepdims=True), cells.max(axis=1, keepdims=True)
    starts = np.maximum(first, minimum) - minimum
    extents = np.maximum(np.minimum(last, maximum) - minimum - starts + 1, 0)
    sizes = (maximum - minimum + 1).ravel()
    for m, count in grid.periodic_counts.items():
        minimum[m], sizes[m] = 0, count
        starts[m], extents[m] = first[m] % count, np.minimum(last[m] - first[m] + 1, count)
    extents *= extents.all(axis=0)

    run_axis = int(extents.sum(axis=1).argmax())
    other_axes = [m for m in range(len(cells)) if m != run_axis]
    strides = np.ones(len(cells), dtype=np.int64)
    strides[other_axes] = np.cumprod(sizes[[run_axis, *other_axes]])[:-1]
    keys = strides @ (cells - minimum)
    order = np.argsort(keys).astype(np.int32)
    keys = keys[order]

    parts, edge_count = [], 0
    row_counts = extents[other_axes].prod(axis=0)
    budget.check_allocation(_BYTES_PER_EDGE * int(row_counts.max()), "the image of one cell")
    for batch in split_by_size(row_counts + 1, _ROWS_PER_BATCH):
        boxes, rows = enumerate_box_cells(starts[other_axes, batch], extents[other_axes, batch])
        if grid.periodic_counts:
            rows %= sizes[other_axes, None]
        row_starts = strides[other_axes] @ rows
        begins = row_starts + starts[run_axis, batch].take(boxes)
        ends = begins + extents[run_axis, batch].take(boxes)
        if run_axis in grid.periodic_counts:
            # On a periodic axis, a row that passes the last cell continues from the first.
            row_ends = row_starts + sizes[run_axis]
            begins = np.column_stack([begins, row_starts]).ravel()
            shifted_ends = ends - sizes[run_axis]
            wrapped_ends = np.maximum(shifted_ends, row_starts)
            ends = np.column_stack([np.minimum(ends, row_ends), wrapped_ends]).ravel()
            boxes = np.repeat(boxes, 2)
        indices: Ints = np.searchsorted(keys, begins)
        lengths = np.searchsorted(keys, ends) - indices
        edge_count += int(lengths.sum())
        budget.check_allocation(
            _BYTES_PER_EDGE * edge_count, f"a graph of {edge_count:,} edges or more"
        )
        degrees = np.bincount(boxes, lengths, batch.stop - batch.start).astype(np.int64)
        parts.append(
            RaggedArray.from_sizes(degrees, order.take(concatenate_ranges(indices, lengths)))
        )
    return RaggedArray.concatenate_rows(parts)
