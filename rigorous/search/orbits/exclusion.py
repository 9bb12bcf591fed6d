"""Branch-and-prune search for a tree that proves that boxes contain only known cycles.

A node has one box per time step. It is contracted, then closed if a linear relaxation excludes it
or it contains only a known orbit, and otherwise bisected. The search is depth-first, so that it
fails early.
"""

import math
from typing import Protocol

import numpy as np

from rigorous.core.boxes import compute_hull, format_point, wrap_displacements
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box
from rigorous.core.ragged import Floats, Ints, Mask
from rigorous.numerics.systems.base import KnownMap
from rigorous.runtime.budget import Budget
from rigorous.runtime.progress import report_progress
from rigorous.search.orbits import linear
from rigorous.search.orbits.bounds import MapEnclosures
from rigorous.search.orbits.contractor import ShavingContractor
from rigorous.search.orbits.relaxation import LinearRelaxation, exclude_by_weights
from rigorous.search.orbits.tree import KNOWN, SPLIT, SPLIT_DIVISIONS, ExclusionTree, NodeBatch

_SPLIT_POSITION = 31
"""Just off the midpoint, where symmetric maps have their kinks and fixed points."""
_SPLIT_WIDTH_RATIO = 0.75
_MIN_RELATIVE_WIDTH = 1e-9
_SMALL_RELATIVE_WIDTH = 1e-5
"""Nodes of a smaller relative width are likely to fail, and are processed in small batches."""
_MAX_NEWTON_STEPS = 8
_BYTES_PER_ENTRY = 48


class KnownOrbits(Protocol):
    """The orbits to which the leaves of an exclusion tree may refer."""

    def identify_cycle(self, cycle: Floats) -> tuple[int, int, Floats] | NotProved:
        """Match `cycle`, a result of Newton's method, to a known orbit.

        Returns:
            The index of the orbit, the index of its point at which `cycle` starts, and a bound on
            the error of each coordinate of `cycle`; or the reason why there is no match.
        """


class ExclusionSearch:
    """The search for a proof that the boxes `root` contain no cycle of `maps` but the `known`.

    `matrix_bits` is the precision of the checker's matrices. If `ordered`, only the rotation of
    each cycle that starts at its minimum first coordinate is considered.
    """

    def __init__(
        self,
        maps: KnownMap,
        root: list[Box],
        known: KnownOrbits,
        matrix_bits: int,
        ordered: bool,
        budget: Budget,
    ) -> None:
        self.maps, self.known, self.budget = maps, known, budget
        self.rounding = 2.0**-matrix_bits
        self.bounds = MapEnclosures(maps, compute_hull(root, (None,) * maps.dimension))
        self.tree = ExclusionTree()
        self.contractor = ShavingContractor(self.bounds, self.tree, ordered)
        self.period = len(root)
        endpoints = np.array([root], dtype=np.float64)
        stale = np.ones((1, self.period), dtype=bool)
        self.pending = [
            NodeBatch(endpoints[..., 0], endpoints[..., 1], stale, np.zeros(1, dtype=np.int64))
        ]

    def build_tree(self, max_entries: float = math.inf) -> list[int]:
        """Return the serialized tree.

        Raises:
            NotProved: If a node stays undecided, or the tree exceeds `max_entries` entries.
        """
        while self.pending:
            if self.tree.size > max_entries:
                raise NotProved(f"the exclusion needs over {max_entries:,} entries")
            self.budget.check_allocation(_BYTES_PER_ENTRY * self.tree.size, "the exclusion tree")
            nodes = self.contractor(self._pop_batch())
            if len(nodes):
                nodes = self._prune_nodes(nodes)
            contractible = nodes.may_contract
            successors = NodeBatch.concatenate_batches(
                [self._bisect_nodes(nodes[~contractible]), nodes[contractible]]
            )
            if len(successors):
                self.pending.append(
                    successors[np.argsort(-self._get_max_widths(successors), kind="stable")]
                )
            report_progress(
                f"period {self.period}: {self.tree.branch_count:,} parts of the domain", 0, 0
            )
        return self.tree.serialize_entries()

    def _get_max_widths(self, nodes: NodeBatch) -> Floats:
        result: Floats = ((nodes.high - nodes.low) / self.bounds.sides).max(axis=(1, 2))
        return result

    def _pop_batch(self) -> NodeBatch:
        size = min(1024, 1 + 2_000_000 // (self.period * self.maps.dimension) ** 2)
        if self._get_max_widths(self.pending[-1][-1:])[0] < _SMALL_RELATIVE_WIDTH:
            size = min(size, 16)
        batches = []
        while size and self.pending:
            top = self.pending.pop()
            batches.append(top[-size:])
            if len(top) > size:
                self.pending.append(top[:-size])
            size -= len(batches[-1])
        return NodeBatch.concatenate_batches(batches)

    def _prune_nodes(self, nodes: NodeBatch) -> NodeBatch:
        midpoints, radii = self.bounds.enclose_jacobians(nodes.low, nodes.high)
        relaxation = LinearRelaxation(self.bounds, nodes, midpoints, radii)
        closed = exclude_by_weights(relaxation, nodes, self.tree)
        indices = np.flatnonzero(~closed)
        indices = indices[
            self._has_at_most_one_cycle(nodes[indices], midpoints[indices], radii[indices])
        ]
        if len(indices):
            closed[indices] = self._close_on_orbits(nodes[indices])
        undecidable = ~closed & (
            self._get_max_widths(nodes)
            < np.maximum(_MIN_RELATIVE_WIDTH, relaxation.relative_image_widths / 4)
        )
        if undecidable.any():
            raise self._create_undecided_error(nodes[np.flatnonzero(undecidable)[:1]])
        return nodes[~closed]

    def _has_at_most_one_cycle(self, nodes: NodeBatch, midpoints: Floats, radii: Floats) -> Mask:
        """Return whether the checker would find that each node contains at most one cycle."""
        widths = nodes.high - nodes.low + 2 * self.bounds.margin
        unique = linear.has_unique_winding(abs(midpoints) + radii, widths, self.bounds.periods)
        if unique.any():
            abs_inverses = abs(linear.invert_cyclic_matrices(midpoints[unique])) + self.rounding
            unique[unique] = linear.is_contraction(
                abs_inverses, radii[unique] + self.rounding, self.bounds.sides
            )
        return unique

    def _close_on_orbits(self, nodes: NodeBatch) -> Mask:
        """Write a leaf for each node whose hull with a known orbit contains at most one cycle."""
        cycles, converged = self._run_newton((nodes.low + nodes.high) / 2)
        indices = np.flatnonzero(converged)
        indices = indices[self._is_unique_in_hull(nodes[indices], cycles[indices], 0.0)]
        matched, leaves, error_bounds = [], [], []
        for k in indices.tolist():
            match = self.known.identify_cycle(cycles[k])
            if not isinstance(match, NotProved):
                matched.append(k)
                leaves.append(match[:2])
                error_bounds.append(match[2])
            elif ((nodes.low[k] <= cycles[k]) & (cycles[k] <= nodes.high[k])).all():
                raise match
        closed = np.zeros(len(nodes), dtype=bool)
        if matched:
            indices = np.array(matched)
            is_unique = self._is_unique_in_hull(
                nodes[indices], cycles[indices], np.array(error_bounds)
            )
            closed[indices[is_unique]] = True
            self.tree.write_columns(
                nodes.branch[indices[is_unique]], KNOWN, *np.array(leaves)[is_unique].T
            )
        return closed

    def _is_unique_in_hull(
        self, nodes: NodeBatch, cycles: Floats, error_bound: Floats | float
    ) -> Mask:
        cycle_low = cycles - error_bound
        cycle_high = cycles + error_bound
        low, high = np.minimum(nodes.low, cycle_low), np.maximum(nodes.high, cycle_high)
        hulls = NodeBatch(low, high, nodes.stale, nodes.branch)
        return self._has_at_most_one_cycle(hulls, *self.bounds.enclose_jacobians(low, high))

    def _run_newton(self, centers: Floats) -> tuple[Floats, Mask]:
        function = self.maps.make_float_evaluator()
        cycles = centers.copy()
        converged = np.zeros(len(cycles), dtype=bool)
        active: Ints = np.arange(len(cycles))
        for _ in range(_MAX_NEWTON_STEPS):
            images, jacobians = function.linearize_at(cycles[active])
            defects = wrap_displacements(
                images - np.roll(cycles[active], -1, axis=1), self.maps.periods
            )
            matrices = linear.build_cyclic_matrices(jacobians)
            steps = linear.solve_batch(matrices, defects.reshape(len(active), -1, 1)).reshape(
                defects.shape
            )
            cycles[active] += steps
            step_norms = abs(steps / self.bounds.sides).max(axis=(1, 2))
            converged[active[step_norms < 1e-9]] = True
            active = active[(step_norms >= 1e-9) & (step_norms < 1)]
            if not len(active):
                break
        return centers + wrap_displacements(cycles - centers, self.maps.periods), converged

    def _bisect_nodes(self, nodes: NodeBatch) -> NodeBatch:
        """Bisect each node along the earliest in time of its nearly widest sides.

        This keeps the narrow boxes consecutive, where their constraints can be inconsistent.
        """
        relative_widths = (nodes.high - nodes.low) / self.bounds.sides
        wide = (
            relative_widths.max(axis=2) >= _SPLIT_WIDTH_RATIO * self._get_max_widths(nodes)[:, None]
        )
        indices, times = np.arange(len(nodes)), wide.argmax(axis=1)
        axes = relative_widths[indices, times].argmax(axis=1)
        self.tree.write_columns(
            nodes.branch, SPLIT + times * self.maps.dimension + axes, _SPLIT_POSITION
        )
        side = indices, times, axes
        cuts = (
            nodes.low[side]
            + (nodes.high[side] - nodes.low[side]) * _SPLIT_POSITION / SPLIT_DIVISIONS
        )
        nodes.mark_stale(indices, times)
        halves = nodes[np.repeat(indices, 2)]
        halves.high[2 * indices, times, axes] = cuts
        halves.low[2 * indices + 1, times, axes] = cuts
        halves.branch[0::2], halves.branch[1::2] = self.tree.fork_branches(nodes.branch)
        return halves

    def _create_undecided_error(self, node: NodeBatch) -> NotProved:
        centers = (node.low[0] + node.high[0]) / 2
        _, radii = self.bounds.enclose_jacobians(node.low[0], node.high[0])
        singular_times = np.flatnonzero(~np.isfinite(radii).all(axis=(1, 2)))
        location = centers[singular_times[0] if len(singular_times) else 0]
        location = np.where(abs(location) < _SMALL_RELATIVE_WIDTH * self.bounds.sides, 0, location)
        if len(singular_times) == 0:
            reason = "There may be a bifurcation there, or a curve of periodic points"
        elif self.maps.has_models:
            reason = "The flow could not be enclosed there: its map may jump, or be undefined"
        else:
            reason = "The map may jump or be singular there"
        return NotProved(
            f"the points of period {self.period} near {format_point(location)} can neither be "
            f"excluded nor shown to be one orbit. {reason}"
        )
