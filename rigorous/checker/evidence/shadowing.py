"""Section 6: the proof that is a shadowing graph, of one cycle and of loops from its first node."""

from itertools import pairwise
from typing import Any

from ..kernel.kinds import MAX_VARIABLES, Box, Proof, System
from ..kernel.limits import charge_steps, locate_errors, require
from ..orbits.constraints import ShootingConstraints
from ..orbits.distinctness import require_distinct_orbits
from ..orbits.shadowing_edges import ShadowingNode, check_hyperbolic_edge


class ShadowingProof(Proof):
    """Exactly one full orbit follows each two-sided path, and it follows no other path.

    `nodes` has the `period` nodes of the cycle, and then those of each loop. `successors` is the
    graph on their indices. Each loop has an entry in `loop_lengths`, and an index in `markers`.
    """

    max_dimension = MAX_VARIABLES

    def __init__(self, value: Any, system: System, parameters: Box) -> None:
        self.system = system
        self.constraints = ShootingConstraints(system, parameters, value["bits"], value["bits"])
        self.unstable_dimension = value["unstable_dimension"]
        is_valid = self.unstable_dimension <= self.constraints.n
        require(is_valid, "syntax", "unstable_dimension must not exceed the dimension of the map")
        require(value["cycle"] and value["loops"], "syntax", "it needs a cycle and a loop")
        self.nodes: list[ShadowingNode] = []
        self.successors: list[list[int]] = []
        self.markers: list[int] = []
        self.loop_lengths: list[int] = []
        self._build_graph(value)
        self.period = len(value["cycle"])
        self._check_markers()
        cycle_hulls = [node.hull for node in self.nodes[: self.period]]
        periods = self.constraints.periods
        require_distinct_orbits({0: cycle_hulls}, periods, "cycle", least_period=True)
        edge_margins = []
        for source, targets in enumerate(self.successors):
            for target in targets:
                with locate_errors(f"the edge from node {source} to node {target}", "hyperbolic"):
                    edge = self.nodes[source], self.nodes[target]
                    edge_margins.append(check_hyperbolic_edge(*edge, self.unstable_dimension))
        self.margins = {"hyperbolic": min(edge_margins)}
        self.margins |= dict.fromkeys(("frame", "marker", "apart"))

    def _build_graph(self, value: Any) -> None:
        closed_paths = [[*self._add_nodes(value["cycle"]), 0]]
        for loop in value["loops"]:
            indices = self._add_nodes(loop["nodes"])
            require(loop["marker"] < len(indices), "syntax", "a marker must be a node of its loop")
            self.markers.append(indices[loop["marker"]])
            self.loop_lengths.append(len(indices) + 1)
            closed_paths.append([0, *indices, 0])
        for path in closed_paths:
            for source, target in pairwise(path):
                self.successors[source].append(target)

    def _add_nodes(self, values: list[Any]) -> range:
        """Append a node for each of the JSON `values`, and return their indices."""
        start = len(self.nodes)
        for index, value in enumerate(values, start):
            with locate_errors(f"node {index}"):
                self.nodes.append(ShadowingNode(value, self.constraints))
            self.successors.append([])
        return range(start, len(self.nodes))

    def _check_markers(self) -> None:
        """Check **marker**: a point in a marker is in no other node."""
        constraints = self.constraints
        for marker in self.markers:
            charge_steps(6 * len(self.nodes) * constraints.n * constraints.iv.cost)
            marker_hull = self.nodes[marker].hull
            for index, node in enumerate(self.nodes):
                overlaps = index != marker and constraints.boxes_intersect(marker_hull, node.hull)
                require(not overlaps, "marker", f"the marker node {marker} may meet node {index}")


REGISTRY_ENTRIES = {
    "proof": {"shadowing": ShadowingProof},
    "shape": {
        "shadowing-node": "center:integer*n frame:integer*n*n",
        "shadowing-loop": "nodes:shadowing-node* marker:index",
        "shadowing": (
            "kind:string parameters:ranges bits:count unstable_dimension:count "
            "cycle:shadowing-node* loops:shadowing-loop*"
        ),
    },
    "meaning": {
        "frame": "The frame of each node is invertible.",
        "hyperbolic": "On each edge the map is smooth, expands across the target in the unstable "
        "directions, and contracts into it in the others.",
        "marker": "Each loop has a node that meets no other node.",
    },
}
