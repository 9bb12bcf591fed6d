"""The fuzzy witness relation, and the witness complex and witness map that it defines.

A point x witnesses the landmark l when d(x, l) ≤ d(x, L) + ε. The relation is exact: a
floating-point filter decides each case whose margin exceeds the rounding error, and rational
arithmetic decides the others.
"""

from fractions import Fraction

import numpy as np
import scipy

from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.core.exact import Point
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Floats, Ints, RaggedArray, merge_unique, split_range

CHUNK_SIZE = 1 << 15


def is_root_at_most(square: Fraction, other: Fraction, addend: Fraction) -> bool:
    """Return whether √`square` ≤ √`other` + `addend`, exactly, for `addend` ≥ 0."""
    excess = square - other - addend**2
    return excess <= 0 or excess**2 <= 4 * addend**2 * other


def compute_witness_relation(
    space: AlphaCells, points: ExactPoints, epsilon: Fraction
) -> RaggedArray:
    """Return, for each of `points`, the sorted cells of `space` it witnesses within `epsilon`.

    Raises:
        InputError: If the coordinates are out of range, or `epsilon` spans too many cells.
    """
    parts = split_range(len(points), CHUNK_SIZE)
    return RaggedArray.concatenate_rows(
        [_compute_relation_chunk(space, points[part], epsilon) for part in parts]
    )


def _compute_relation_chunk(
    space: AlphaCells, points: ExactPoints, epsilon: Fraction
) -> RaggedArray:
    floats, tolerance = points.to_floats(), float(epsilon)
    # The factor 3 covers two distances, and the rounding of ε and of the comparison.
    error = 3 * space.bound_distance_error(floats, tolerance)
    cells, distances = space.find_near_cells(floats, tolerance + error)
    sizes = cells.sizes
    ambiguous = distances >= np.repeat(
        _get_row_minima(cells, distances) + (tolerance - error), sizes
    )
    rows = merge_unique(np.searchsorted(cells.starts, np.flatnonzero(ambiguous), side="right") - 1)
    rows = rows[sizes[rows] > 1]
    if len(rows) == 0:
        return cells
    keep = np.ones(len(distances), dtype=bool)
    decided: dict[Point, list[bool]] = {}
    for row in rows.tolist():
        point = points.get_point(row)
        if point not in decided:
            squares = [space.compute_squared_distance(point, cell) for cell in cells[row].tolist()]
            minimum = min(squares)
            decided[point] = [is_root_at_most(square, minimum, epsilon) for square in squares]
        keep[cells.starts[row] : cells.starts[row + 1]] = decided[point]
    return cells.filter_values(keep)


def _get_row_minima(cells: RaggedArray, distances: Floats) -> Floats:
    return np.minimum.reduceat(distances, cells.starts[:-1]) if len(cells) else distances


def compute_nearest_squared(space: AlphaCells, point: Point) -> Fraction:
    """Return d(x, L)² exactly, for x = `point` and the landmarks L of `space`."""
    floats = np.array([point], dtype=np.float64)
    cells, _ = space.find_near_cells(floats, 3 * space.bound_distance_error(floats, 0))
    return min(space.compute_squared_distance(point, cell) for cell in cells[0].tolist())


def compute_landmark_distances(space: AlphaCells, points: ExactPoints) -> tuple[Floats, float]:
    """Return d(x, L) for each x in `points`, and a common bound on the rounding error."""
    distances, error = [], 0.0
    for part in split_range(len(points), CHUNK_SIZE):
        floats = points[part].to_floats()
        error = max(error, space.bound_distance_error(floats, 0))
        distances.append(_get_row_minima(*space.find_near_cells(floats, 0)))
    return np.concatenate(distances), error


def compute_farthest_squared(space: AlphaCells, points: ExactPoints) -> tuple[Fraction, int]:
    """Return M², the maximum of d(x, L)² over the nonempty `points`, and its first row index."""
    distances, error = compute_landmark_distances(space, points)
    rows = np.flatnonzero(distances >= distances.max() - 3 * error).tolist()
    first_rows = {points.get_point(row): row for row in reversed(rows)}
    square, negated = max(
        (compute_nearest_squared(space, point), -row) for point, row in first_rows.items()
    )
    return square, -negated


def _build_incidence_matrix(relation: RaggedArray) -> tuple[Ints, scipy.sparse.csr_array]:
    """Return the witnessed cells, and `relation` as a sparse matrix with a column for each."""
    values = relation.values
    parts = list(split_range(len(values), 1 << 18))
    cells = merge_unique(*(merge_unique(values[part]) for part in parts))
    columns = np.empty(len(values), dtype=np.int32)
    contiguous = len(cells) > 0 and cells[-1] - cells[0] == len(cells) - 1
    for part in parts:
        columns[part] = values[part] - cells[0] if contiguous else cells.searchsorted(values[part])
    starts = relation.starts.astype(np.int32 if len(values) < 2**31 else np.int64)
    entries = np.ones(len(values), dtype=bool), columns, starts
    return cells, scipy.sparse.csr_array(entries, shape=(len(relation), len(cells)))


def _multiply_incidence(matrix: scipy.sparse.csr_array, left: Ints, right: Ints) -> RaggedArray:
    """Return rows in which row i lists j if `matrix[left[t], i]` and `matrix[right[t], j]`."""
    count = matrix.shape[1]
    total = scipy.sparse.csr_array((count, count), dtype=bool)
    for part in split_range(len(left), max(4 * CHUNK_SIZE, 16 * count)):
        total = total + matrix[left[part]].T.tocsr() @ matrix[right[part]]
    total.sort_indices()
    return RaggedArray(total.indptr.astype(np.int64), total.indices.astype(np.int64))


def build_witness_graph(relation: RaggedArray) -> tuple[Ints, RaggedArray]:
    """Return the 1-skeleton of the witness complex, whose cliques are its simplices.

    Args:
        relation: The cells that each point witnesses.

    Returns:
        The witnessed cells and, for each, the indices of the others with which it shares a witness.
    """
    cells, matrix = _build_incidence_matrix(relation)
    shared = np.flatnonzero(np.diff(matrix.indptr) > 1)
    graph = _multiply_incidence(matrix, shared, shared)
    return cells, graph.filter_values(graph.values != graph.row_indices)


def build_witness_map(relation: RaggedArray, first: Ints, second: Ints) -> tuple[Ints, RaggedArray]:
    """Return the witness map of the samples (x_t, y_t).

    Args:
        relation: The cells that each point witnesses.
        first: The row of each x_t in `relation`.
        second: The row of each y_t in `relation`.

    Returns:
        The cells that some x_t witnesses, and the sorted image of each.
    """
    cells, matrix = _build_incidence_matrix(relation)
    images = _multiply_incidence(matrix, first, second)
    sources = np.flatnonzero(images.sizes)
    return cells[sources], RaggedArray(images.starts, cells[images.values]).take_rows(sources)
