"""Cycles and paths in a directed graph whose vertices are 0, 1, 2, ..."""

from array import array
from collections.abc import Sequence
from itertools import chain

from ..kernel.limits import charge_steps

Graph = Sequence[Sequence[int]]  # Adjacency lists: the successors of each vertex.


def sort_topologically(graph: Graph) -> list[int]:
    """Return the vertices of `graph` not reachable from a cycle, in order (Kahn's algorithm)."""
    incoming = [0] * len(graph)
    for j in chain.from_iterable(graph):
        incoming[j] += 1
    order = [i for i, count in enumerate(incoming) if count == 0]
    for i in order:  # The loop also visits the vertices that it appends.
        for j in graph[i]:
            incoming[j] -= 1
            if incoming[j] == 0:
                order.append(j)
    return order


def compute_invariant_part(graph: Graph) -> list[int]:
    """Return the vertices of `graph` that are reachable from a cycle and can reach a cycle."""
    vertices = set(range(len(graph)))
    backward = [array("i") for _ in graph]
    for i in vertices.difference(sort_topologically(graph)):
        for j in graph[i]:
            backward[j].append(i)
    # A vertex not reachable from a cycle has no incoming edge in `backward`, so it is removed too.
    return sorted(vertices.difference(sort_topologically(backward)))


def compute_ancestors(graph: Graph, order: list[int], count: int) -> list[int]:
    """Return, for each of the first `count` vertices, a bitset of those of them that reach it.

    Each vertex reaches itself. `graph` must be acyclic, with the topological order `order`.
    """
    edges = sum(map(len, graph))
    charge_steps(count * (len(graph) + edges // 16) // 256)
    found = [(1 << i) if i < count else 0 for i in range(len(graph))]
    for i in order:
        for j in graph[i]:
            found[j] |= found[i]
    return found[:count]
