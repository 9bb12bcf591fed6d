"""Prune a covering graph to few Taylor models, which dominate the cost of checking."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy

from rigorous.core.ragged import Ints, Mask
from rigorous.goals.entropy.coverings.arcs import ATLAS_TEST_SUBDIVISIONS, enclose_subdivisions
from rigorous.goals.entropy.coverings.validation import (
    ValidatedGraph,
    estimate_perron_pair,
    find_recurrent_edges,
    has_branching,
    validate_graph,
)
from rigorous.numerics.systems.flow import FlowSystem

_ENTROPY_SAFETY_FACTOR = 1.02
_MAX_SINGLE_REMOVALS = 150


def prune_graph(graph: ValidatedGraph, system: FlowSystem, min_entropy: Fraction) -> ValidatedGraph:
    """Return a subgraph of `graph` on few models of `system`, with entropy at least `min_entropy`.

    If no such subgraph is validated, the result is `graph`.
    """
    edges, set_count = graph.slices, len(graph.sets)
    incidence = _build_incidence_matrix(graph, system)

    def meets_target(dropped: Mask) -> bool:
        remaining = find_recurrent_edges(edges[incidence @ dropped == 0], set_count)
        return has_branching(remaining) and estimate_perron_pair(remaining, set_count, 1e-6)[
            0
        ] > math.exp(_ENTROPY_SAFETY_FACTOR * min_entropy)

    # Bisect for the longest removable prefix of the least used models, then try the others one at a
    # time.
    order = _sort_models_by_usage(graph, incidence)
    ranks = np.argsort(order)
    removable_count, excessive_count = 0, len(order)
    while excessive_count - removable_count > 1:
        middle = (removable_count + excessive_count) // 2
        if meets_target(ranks < middle):
            removable_count = middle
        else:
            excessive_count = middle
    dropped = ranks < removable_count
    for model in order[excessive_count:][:_MAX_SINGLE_REMOVALS]:
        dropped[model] = True
        dropped[model] = meets_target(dropped)
    with np.errstate(all="ignore"):
        validated = validate_graph(
            graph.f, graph.sets, find_recurrent_edges(edges[incidence @ dropped == 0], set_count)
        )
    return validated if validated is not None and validated.entropy >= min_entropy else graph


def _build_incidence_matrix(graph: ValidatedGraph, system: FlowSystem) -> scipy.sparse.csr_matrix:
    """Return the edge-by-model matrix with 1 where the edge requires the model."""
    edges, f = graph.slices, graph.f
    box = enclose_subdivisions(
        graph.sets.charts[edges.source], edges.walls, ATLAS_TEST_SUBDIVISIONS
    )
    low, high = (box.midpoint - box.radius) * f.units, (box.midpoint + box.radius) * f.units
    boxes, leaves = system.grid_atlas.find_intersected_leaves(low, high, system.parameter_bounds)
    used, columns = np.unique(leaves, return_inverse=True)
    entries = np.ones(len(boxes)), (boxes // ATLAS_TEST_SUBDIVISIONS, columns)
    return scipy.sparse.csr_matrix(entries, shape=(len(edges), len(used))).sign()


def _sort_models_by_usage(graph: ValidatedGraph, incidence: scipy.sparse.csr_matrix) -> Ints:
    """Return the model indices, by increasing frequency along the long paths of `graph`."""
    edges, set_count = graph.slices, len(graph.sets)
    right_vector = estimate_perron_pair(edges, set_count, 1e-6)[1]
    left_vector = estimate_perron_pair(
        replace(edges, source=edges.target, target=edges.source), set_count, 1e-6
    )[1]
    return np.argsort(
        incidence.T @ (left_vector[edges.source] * right_vector[edges.target]), kind="stable"
    )
