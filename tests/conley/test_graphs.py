import numpy as np
import pytest

from rigorous.conley.index.graphs import (
    InvariantPart,
    extract_subgraph,
    find_recurrent_components,
    find_shortest_path,
)
from rigorous.conley.index.morse_order import (
    compute_transitive_reduction,
    group_by_components,
    group_by_invariant_part,
)
from rigorous.core.ragged import RaggedArray


def make_random_graph(seed, count) -> tuple[np.ndarray, RaggedArray]:
    edges = np.random.default_rng(seed).random((count, count)) < 1.2 / count
    edges |= np.diag(np.arange(count) % 2 == 0)
    return edges, RaggedArray.from_rows([np.flatnonzero(row).tolist() for row in edges])


def compute_transitive_closure(edges):
    for k in range(len(edges)):
        edges = edges | np.outer(edges[:, k], edges[k])
    return edges


@pytest.mark.parametrize("seed", range(4))
def test_the_morse_order_has_exactly_the_paths_between_components(seed):
    edges, graph = make_random_graph(seed, 200)
    labels = find_recurrent_components(graph)
    members = [np.flatnonzero(labels == k)[0] for k in range(labels.max() + 1)]
    assert len(members) > 64
    order = np.eye(len(members), dtype=bool)
    groups, descendants = group_by_components(graph, labels, np.arange(len(members)))
    order[tuple(np.transpose(compute_transitive_reduction(list(map(set, descendants)))))] = True
    paths = compute_transitive_closure(edges)[np.ix_(members, members)]
    assert (compute_transitive_closure(order) == paths).all()
    group_edges = np.zeros((groups.max() + 1,) * 2, dtype=bool)
    group_edges[groups[graph.row_indices], groups[graph.values]] = True
    assert not np.tril(group_edges, -1).any()
    assert set(np.flatnonzero(group_edges.diagonal())) == set(groups[members])
    assert (
        compute_transitive_closure(group_edges)[np.ix_(groups[members], groups[members])] == paths
    ).all()


@pytest.mark.parametrize("seed", range(4))
def test_groups_increase_along_edges_outside_the_invariant_part(seed):
    _, graph = make_random_graph(seed, 200)
    groups = group_by_invariant_part(graph)
    assert ((groups == 0) == InvariantPart(graph).mask).all()
    sources, targets = groups[graph.row_indices], groups[graph.values]
    assert ((sources < targets) | ((sources == 0) & (targets == 0))).all()


@pytest.mark.parametrize("seed", range(4))
def test_incremental_vertex_removal_agrees_with_recomputation(seed):
    _, graph = make_random_graph(seed, 60)
    part, kept = InvariantPart(graph), np.arange(60) % 3 > 0
    part.remove_vertices(np.flatnonzero(~kept))
    assert part.mask.any()
    assert (part.mask[kept] == InvariantPart(extract_subgraph(graph, kept)).mask).all()


def test_a_shortest_path_uses_only_allowed_vertices():
    graph = RaggedArray.from_rows([[1, 2], [4], [3], [4], []])
    ends = np.array([0]), np.array([4])
    assert find_shortest_path(graph, *ends, np.ones(5, dtype=bool)).tolist() == [0, 1, 4]
    assert find_shortest_path(graph, *ends, np.arange(5) != 1).tolist() == [0, 2, 3, 4]
    assert find_shortest_path(graph, *ends, np.arange(5) != 4) is None
