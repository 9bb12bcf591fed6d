"""Restrict a covering graph to the relations that the checker accepts, and compute its weights."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy

from rigorous.core.ragged import Floats, Ints
from rigorous.goals.entropy.coverings.charts import build_subdivision_form, enclose_image
from rigorous.goals.entropy.coverings.model import HSets, Slices
from rigorous.numerics.formula.balls import bound_log_below
from rigorous.numerics.systems.base import KnownMap
from rigorous.search.scaled_map import ScaledMap

_BOUND_DENOMINATOR = 10**6
_MAX_SUBDIVISIONS = 2000
_SUBDIVISIONS_PER_BATCH = 20_000
_MEAN_WEIGHT = 2.0**24
_MAX_ITERATIONS = 3000


@dataclass(frozen=True)
class ValidatedGraph:
    """A covering graph that passes the checker's tests.

    `slices` is sorted by source and then by u. Each slice has a target and a subdivision count.
    """

    entropy: Fraction
    f: ScaledMap
    sets: HSets
    slices: Slices
    subdivision_counts: Ints
    weights: Ints


def find_recurrent_edges(slices: Slices, set_count: int) -> Slices:
    """Return the `slices` that lie on cycles of the graph of `set_count` h-sets."""
    edges = slices[slices.target >= 0]
    labels = scipy.sparse.csgraph.connected_components(
        _build_adjacency_matrix(edges, set_count), connection="strong"
    )[1]
    return edges[labels[edges.source] == labels[edges.target]]


def has_branching(edges: Slices) -> bool:
    """Return whether some h-set is the source of more than one of `edges`."""
    return len(edges) > len(np.unique(edges.source))


def estimate_perron_pair(edges: Slices, set_count: int, tolerance: float) -> tuple[float, Floats]:
    """Estimate the spectral radius and Perron vector of the adjacency matrix A of `edges`.

    A has order `set_count`. Power iteration on A + I/2 stops at a change below `tolerance`.
    """
    matrix, vector = _build_adjacency_matrix(edges, set_count), np.full(set_count, 1 / set_count)
    radius = 0.0
    for _ in range(_MAX_ITERATIONS):
        next_vector = matrix @ vector + vector / 2
        radius = next_vector.sum() - 0.5
        next_vector /= radius + 0.5
        change = abs(next_vector - vector).sum()
        vector = next_vector
        if change < tolerance:
            break
    return radius, vector


def validate_graph(f: ScaledMap, sets: HSets, edges: Slices) -> ValidatedGraph | None:
    """Return the subgraph of `sets` and `edges` that passes the checker's tests for `f`.

    The result is None unless the entropy bound of the subgraph is positive.
    """
    counts = _find_subdivision_counts(f, sets, edges)
    edges, counts = edges[counts > 0], counts[counts > 0]
    weights = _compute_weights(edges, len(sets))
    has_weight = (weights[edges.source] > 0) & (weights[edges.target] > 0)
    edges, counts = edges[has_weight], counts[has_weight]
    if len(edges) == 0:
        return None
    kept = np.flatnonzero(weights)
    edges.source, edges.target = np.searchsorted(kept, (edges.source, edges.target))
    sets, weights = sets[kept], weights[kept]
    totals = _build_adjacency_matrix(edges, len(sets)) @ weights
    ratio = Fraction(float((totals / weights).min())) - Fraction(1, 10**12)
    entropy = Fraction(math.floor(bound_log_below(ratio) * _BOUND_DENOMINATOR), _BOUND_DENOMINATOR)
    if entropy <= 0:
        return None
    order = np.lexsort((edges.walls[:, 0, 0], edges.source))
    return ValidatedGraph(entropy, f, sets, edges[order], counts[order], weights)


def replay_evaluations(graph: ValidatedGraph, system: KnownMap) -> None:
    """Evaluate on `system` every enclosure that the checker will request for `graph`."""
    f, edges = ScaledMap(system, graph.f.scale_exponents), graph.slices
    with np.errstate(all="ignore"):
        for batch in _split_into_batches(np.arange(len(edges)), graph.subdivision_counts):
            _test_stable_containment(f, graph.sets, edges[batch], graph.subdivision_counts[batch])
        for walls in edges.walls.swapaxes(0, 1):
            enclose_image(
                f, graph.sets.charts[edges.source], build_subdivision_form(walls, walls, 0, 1)
            )


def _split_into_batches(rows: Ints, counts: Ints) -> list[Ints]:
    """Split `rows` into batches of about `_SUBDIVISIONS_PER_BATCH` subdivisions."""
    batches = np.cumsum(counts[rows]) // _SUBDIVISIONS_PER_BATCH
    return np.split(rows, np.flatnonzero(np.diff(batches)) + 1)


def _build_adjacency_matrix(edges: Slices, set_count: int) -> scipy.sparse.csr_matrix:
    return scipy.sparse.csr_matrix(
        (np.ones(len(edges)), (edges.source, edges.target)), shape=(set_count, set_count)
    )


def _compute_weights(edges: Slices, set_count: int) -> Ints:
    """Return integer weights w ≥ 0 with A·w ≥ r·w, for r slightly below the spectral radius."""
    radius, vector = estimate_perron_pair(edges, set_count, 1e-10)
    matrix = _build_adjacency_matrix(edges, set_count)
    start = np.floor(vector * _MEAN_WEIGHT / (vector @ vector) * vector.sum())
    for relative_deficit in (2e-7, 2e-6, 2e-5, 2e-4, 2e-3, 2e-2):
        rate, weights = radius * (1 - relative_deficit), start
        if rate <= 1:
            break
        # Decrease the weights that violate A·w ≥ rate·w until none does.
        for _ in range(_MAX_ITERATIONS // 4):
            lowered = np.minimum(weights, np.floor(matrix @ weights / rate))
            if (lowered == weights).all() and weights.any():
                return np.array(weights, dtype=np.int64)
            weights = lowered
    return np.zeros(set_count, dtype=np.int64)


def _find_subdivision_counts(f: ScaledMap, sets: HSets, edges: Slices) -> Ints:
    """Return for each edge a subdivision count that proves |s| < 1 in its target, or 0."""
    counts = np.full(len(edges), 2)
    passed = np.zeros(len(edges), dtype=bool)
    rows = np.arange(len(edges))
    while len(rows):
        groups = _split_into_batches(rows, counts)
        tests = [_test_stable_containment(f, sets, edges[batch], counts[batch]) for batch in groups]
        max_stable, factor = np.concatenate(tests, axis=1)
        passed[rows] = max_stable < 1 - 1e-6
        rows, factor = rows[~passed[rows]], factor[~passed[rows]]
        counts[rows] = np.ceil(counts[rows] * np.clip(np.nan_to_num(factor, nan=4), 1.15, 100))
        rows = rows[counts[rows] <= _MAX_SUBDIVISIONS]
    return np.where(passed, counts, 0)


def _test_stable_containment(f: ScaledMap, sets: HSets, edges: Slices, counts: Ints) -> Floats:
    """Return per edge the maximum |s| of its image, and a factor on `counts` to reduce it to 1."""
    starts = np.cumsum(counts) - counts
    rows = np.repeat(np.arange(len(edges)), counts)
    indices = np.arange(len(rows)) - starts[rows]
    u = build_subdivision_form(edges.walls[rows, 0], edges.walls[rows, 1], indices, counts[rows])
    point = enclose_image(f, sets.charts[edges.source[rows]], u)
    targets = sets.charts[edges.target[rows]]
    targets.center = targets.center + f.round_to_periods(point.midpoint[..., 0] - targets.center)
    s = targets.enclose_coordinates(point).select_entries(np.s_[:, 1:])
    span = s.enclose_range()
    max_stable = (abs(span.midpoint) + span.radius).max(axis=1, initial=0)
    max_stable[np.isnan((point.midpoint + point.radius).sum(axis=(1, 2)))] = np.nan
    # This term is about quadratic in the length of a subdivision.
    length_term = abs(s.midpoint[..., 1]) + s.radius[..., 1:].sum(axis=-1)
    fixed_term = abs(span.midpoint) + span.radius - length_term
    denominators = np.maximum(1 - fixed_term, 0.02)
    ratios = length_term / denominators
    factor = 1.05 * np.sqrt(ratios).max(axis=1, initial=0)
    factor[np.isnan(max_stable)] = np.nan
    return np.stack([np.maximum.reduceat(max_stable, starts), np.maximum.reduceat(factor, starts)])
