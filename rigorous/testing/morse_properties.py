"""Maps whose Morse graph is known, and the property that the proved graph agrees with it."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any

from hypothesis import strategies as st

from rigorous.prover import CertificateRejectedError, prove
from rigorous.testing.primitives import allowed_dimensions
from rigorous.testing.violation import Violation

FixedPoint = tuple[int, ...]


@dataclass(frozen=True)
class KnownMorseGraph:
    """A map whose only recurrent points are hyperbolic fixed points.

    Attributes:
        system: The `[system]` table.
        unstable: The dimension of the unstable manifold of each fixed point.
        connections: The pairs (source, target) of fixed points that a connecting orbit joins.
    """

    system: dict[str, Any]
    unstable: dict[FixedPoint, int]
    connections: list[tuple[FixedPoint, FixedPoint]]


@st.composite
def maps_with_known_morse_graph(draw: st.DrawFn, dimension: int | None = None) -> KnownMorseGraph:
    """Generate maps whose recurrent set is the points with integer coordinates.

    Each coordinate x is incremented by k·sin(πx), where k depends on another coordinate, has
    constant sign and satisfies |k| < 1/π. Hence x converges monotonically to an adjacent integer.
    An axis of the domain may end at a fixed point, or be periodic.

    Args:
        dimension: The dimension, from 1 to 3. By default it is drawn.

    Returns:
        A strategy for `KnownMorseGraph`.
    """
    names = "xyz"[: draw(allowed_dimensions(dimension))]
    formulas, domain, periodic, repels = [], [], [], []
    for m, name in enumerate(names):
        amplitude = draw(st.sampled_from([-0.2, -0.12, 0.12, 0.2]))
        coupling = draw(st.sampled_from([-0.5, 0, 0.3]))
        formulas.append(
            f"{name} + {amplitude}*(1 + {coupling}*cos(pi*{names[m - 1]}))*sin(pi*{name})"
        )
        side = draw(st.sampled_from([[0, 1], [-0.4, 1], [0, 2.3], [-0.5, 1.5], "wraps"]))
        periodic += [name] * (side == "wraps")
        domain.append([0, 2] if side == "wraps" else side)
        integers = range(3 if side == [0, 2.3] else 2)
        repels.append({k: (amplitude > 0) == (k % 2 == 0) for k in integers})
    unstable = {p: sum(repels[m][k] for m, k in enumerate(p)) for p in product(*repels)}
    connections = [
        (p, q)
        for p, q in product(unstable, repeat=2)
        if sum(abs(a - b) for a, b in zip(p, q, strict=True)) == 1 and unstable[p] > unstable[q]
    ]
    system = {"variables": list(names), "map": formulas, "domain": domain, "periodic": periodic}
    return KnownMorseGraph(system, unstable, connections)


def check_morse_graph(known: KnownMorseGraph, method: Mapping[str, Any] | None = None) -> int:
    """Check that the proved Morse graph contains each fixed point, its index and its connections.

    Args:
        known: The map with its fixed points and connections.
        method: The `[method]` table, if any.

    Returns:
        The number of fixed points whose index was compared: those that the bounding boxes show to
        be alone in a Morse set that has an index.

    Raises:
        Violation: The graph contradicts `known`, or the checker rejects the proof.
        NotProved: No Morse graph is proved.
        InputError: A table is invalid.
    """
    problem = {"system": known.system, "goal": {"kind": "morse-graph"}, "method": method or {}}
    try:
        graph = prove(problem, workers=1).claims[0]
    except CertificateRejectedError as failure:
        raise Violation(str(failure)) from None
    periodic_axes = [name in known.system["periodic"] for name in known.system["variables"]]
    containing_sets = {
        point: {
            a
            for a, entry in enumerate(graph["sets"])
            if _box_contains(entry["box"], point, periodic_axes)
        }
        for point in known.unstable
    }
    if uncovered := [point for point, sets in containing_sets.items() if not sets]:
        raise Violation(f"the fixed point {uncovered[0]} is in no Morse set")
    compared_count = 0
    for a, entry in enumerate(graph["sets"]):
        inside = [point for point, sets in containing_sets.items() if a in sets]
        if (
            entry["betti"] is None
            or len(inside) > 1
            or (inside and len(containing_sets[inside[0]]) > 1)
        ):
            continue
        degrees = [known.unstable[point] for point in inside]
        if entry["betti"] != [degrees.count(k) for k in range(len(periodic_axes) + 1)]:
            raise Violation(f"the set of the fixed points {inside} has the index {entry['betti']}")
        compared_count += len(inside)
    for source, target in known.connections:
        reached = set(containing_sets[source])
        for _ in graph["sets"]:
            reached |= {b for a, b in graph["edges"] if a in reached}
        if not reached & containing_sets[target]:
            raise Violation(f"the edges do not allow the orbit from {source} to {target}")
    return compared_count


def _box_contains(box: list[list[str]], point: FixedPoint, periodic_axes: list[bool]) -> bool:
    for (low, high), x, is_periodic in zip(box, point, periodic_axes, strict=True):
        offset = (x - Fraction(low)) % 2 if is_periodic else x - Fraction(low)
        if not 0 <= offset <= Fraction(high) - Fraction(low):
            return False
    return True
