"""The automaton of an index map, and a lower bound on its topological entropy."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rigorous.conley.index.conley_index import ConleyIndexMap
from rigorous.conley.index.graphs import (
    extract_subgraph,
    find_recurrent_components,
    group_by_label,
    to_sparse_matrix,
)
from rigorous.conley.topology import matrices
from rigorous.core.ragged import Floats, RaggedArray
from rigorous.numerics.formula.balls import bound_log_below

_ENTROPY_DENOMINATOR = 10**6
_STATES_PER_GENERATOR = 50

State = tuple[int, int]


@dataclass(frozen=True)
class EntropyBound:
    """Weights on states (piece, vector) that each step multiplies by at least exp(`entropy`)."""

    entropy: Fraction
    weights: dict[State, int]


def compute_entropy_bound(index: ConleyIndexMap) -> EntropyBound:
    """Return the best bound over the strong components of the automaton of `index`.

    The entropy is 0 if no component has more edges than states.
    """
    states, graph = _build_automaton(index)
    best = EntropyBound(Fraction(0), {})
    if not states:
        return best
    labels = find_recurrent_components(graph)
    edge_labels = labels[graph.row_indices]
    target_labels = labels[graph.values]
    is_internal = (edge_labels >= 0) & (edge_labels == target_labels)
    edge_labels = edge_labels[is_internal]
    members = group_by_label(labels)
    for label in np.flatnonzero(
        np.bincount(edge_labels, minlength=len(members)) > members.sizes
    ).tolist():
        component = extract_subgraph(graph, labels == label)
        vector = _compute_perron_vector(component)
        weights = [math.ceil(v) for v in (vector / vector.min() * 1e8).tolist()]
        rate = min(
            Fraction(sum(weights[t] for t in row), weight)
            for row, weight in zip(component.to_lists(), weights, strict=True)
        )
        entropy = Fraction(
            math.floor(bound_log_below(rate) * _ENTROPY_DENOMINATOR), _ENTROPY_DENOMINATOR
        )
        if entropy > best.entropy:
            best = EntropyBound(
                entropy, dict(zip((states[t] for t in members[label]), weights, strict=True))
            )
    return best


def _build_automaton(index: ConleyIndexMap) -> tuple[list[State], RaggedArray]:
    """Return the states reachable from the generators, up to a limit, and their transitions."""
    states = [
        (p, 1 << t) for p, piece in enumerate(index.pieces) for t in range(len(piece.degrees))
    ]
    state_indices = {state: k for k, state in enumerate(states)}
    limit = _STATES_PER_GENERATOR * len(states) + 1000
    transitions = []
    for piece, vector in states:
        row = []
        for target, block in index.pieces[piece].blocks.items():
            state = target, matrices.apply_matrix(block, vector)
            if state[1] and state not in state_indices and len(states) < limit:
                state_indices[state] = len(states)
                states.append(state)
            if state in state_indices:
                row.append(state_indices[state])
        transitions.append(row)
    return states, RaggedArray.from_rows(transitions)


def _compute_perron_vector(graph: RaggedArray) -> Floats:
    """Run power iteration on B + I, which converges even if the irreducible B is periodic."""
    matrix, vector = to_sparse_matrix(graph), np.ones(len(graph))
    for _ in range(20_000):
        product = matrix @ vector + vector
        ratios = product / vector
        vector = np.maximum(product / product.max(), 1e-200)
        if np.ptp(ratios) < 1e-9:
            break
    return vector
