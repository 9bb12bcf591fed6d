"""Contract boxes by shaving off slabs that no cycle can visit, one time step at a time.

A slab is removed if it is disjoint from the image of the previous box, if its image is disjoint
from the next box, or if a cycle through it would not start at its minimum first coordinate. For a
hyperbolic cycle the first rule contracts the stable directions and the second the unstable ones.
"""

import numpy as np

from rigorous.core.ragged import Floats, Ints, Mask
from rigorous.search.orbits.bounds import MapEnclosures
from rigorous.search.orbits.tree import (
    MISS,
    ORDER,
    SPLIT,
    SPLIT_DIVISIONS,
    ExclusionTree,
    NodeBatch,
)

_MIN_SLAB_DIVISIONS = 8
"""The minimum thickness of a shaved slab, in units of 1/SPLIT_DIVISIONS of the side."""
_BISECTION_STEPS = 4
_MIN_WIDTH_RATIO = 0.01
"""A side is not shaved if its width is below this fraction of the widest side of its node."""
_MAX_ROUNDS = 3
"""Contraction around a true orbit never terminates, so it alternates with the other tests."""


class _Slabs:
    """The deepest removable slab at each end of each side of `nodes`, and its excluding leaf.

    The first axis is 0 for the lower end and 1 for the upper end.
    """

    def __init__(self, nodes: NodeBatch) -> None:
        self.depths = np.zeros((2, *nodes.low.shape))
        self.codes = np.zeros(self.depths.shape, dtype=np.int8)
        self.times = np.zeros(self.depths.shape, dtype=np.int16)

    def keep_deepest(
        self, index: tuple[Ints | int, ...], depths: Floats, code: int, times: Ints
    ) -> None:
        """Record `depths` and the leaf (`code`, `times`) at `index`, where they are deeper."""
        deeper = depths > self.depths[index]
        self.depths[index] = np.where(deeper, depths, self.depths[index])
        self.codes[index] = np.where(deeper, code, self.codes[index])
        self.times[index] = np.where(deeper, times, self.times[index])


class ShavingContractor:
    """A contractor that records its steps in `tree`. `ordered` enables the rotation rule."""

    def __init__(self, bounds: MapEnclosures, tree: ExclusionTree, ordered: bool) -> None:
        self.bounds, self.tree, self.ordered = bounds, tree, ordered

    def __call__(self, nodes: NodeBatch) -> NodeBatch:
        """Return the nonempty `nodes` after a few rounds; stale ones may contract further."""
        finished = []
        for _ in range(_MAX_ROUNDS):
            nodes = nodes[~self._close_empty(nodes)]
            self._shave_slabs(nodes)
            active = nodes.may_contract
            finished.append(nodes[~active])
            nodes = nodes[active]
            if not len(nodes):
                break
        return NodeBatch.concatenate_batches([*finished, nodes])

    def _close_empty(self, nodes: NodeBatch) -> Mask:
        """Write a leaf for each node that one time step, or the rotation rule, proves empty."""
        rows, times = np.nonzero(nodes.stale)
        next_times = (times + 1) % nodes.stale.shape[1]
        boxes = nodes.low[rows, times], nodes.high[rows, times]
        disjoint = np.zeros(nodes.stale.shape, dtype=bool)
        next_boxes = nodes.low[rows, next_times], nodes.high[rows, next_times]
        disjoint[rows, times] = self.bounds.is_image_disjoint(*boxes, *next_boxes)
        out_of_order = nodes.high[:, :, 0] < nodes.low[:, :1, 0] - 2 * self.bounds.margin[0]
        closed = np.zeros(len(nodes), dtype=bool)
        for code, excluded in ((ORDER, out_of_order & self.ordered), (MISS, disjoint)):
            new = excluded.any(axis=1) & ~closed
            self.tree.write_columns(nodes.branch[new], code, excluded[new].argmax(axis=1))
            closed |= new
        return closed

    def _shave_slabs(self, nodes: NodeBatch) -> None:
        fractions = (nodes.high - nodes.low) / self.bounds.sides
        eligible = fractions > _MIN_WIDTH_RATIO * fractions.max(
            axis=(1, 2), keepdims=True, initial=0
        )
        eligible &= nodes.high - nodes.low > 64 * self.bounds.margin
        slabs = _Slabs(nodes)
        self._propagate_forward(nodes, slabs)
        self._propagate_backward(nodes, slabs, eligible)
        if self.ordered:
            self._propagate_order(nodes, slabs)
        nodes.stale[:] = False
        for end in (0, 1):
            widths = nodes.high - nodes.low
            with np.errstate(all="ignore"):
                divisions = np.minimum(
                    np.floor(slabs.depths[end] / widths * SPLIT_DIVISIONS), SPLIT_DIVISIONS - 1
                )
            selected = np.nonzero(eligible & (divisions >= _MIN_SLAB_DIVISIONS))
            rows, times, axes = selected
            cuts = (SPLIT_DIVISIONS - divisions[selected] if end else divisions[selected]).astype(
                np.int64
            )
            endpoints = nodes.high if end else nodes.low
            endpoints[selected] = nodes.low[selected] + widths[selected] * cuts / SPLIT_DIVISIONS
            split = SPLIT + times * widths.shape[2] + axes, cuts + end * SPLIT_DIVISIONS
            leaf = slabs.codes[end][selected], slabs.times[end][selected]
            self.tree.write_columns(nodes.branch[rows], *split, *leaf)
            nodes.mark_stale(rows, times)

    def _propagate_forward(self, nodes: NodeBatch, slabs: _Slabs) -> None:
        rows, times = np.nonzero(nodes.stale)
        next_times = (times + 1) % nodes.stale.shape[1]
        image = self.bounds.enclose_images(nodes.low[rows, times], nodes.high[rows, times])
        low, high = nodes.low[rows, next_times], nodes.high[rows, next_times]
        first, last, _ = self.bounds.bound_windings(image, low, high)
        margin = 4 * self.bounds.margin + 1e-12 * (abs(first) + abs(last))
        slabs.keep_deepest(
            (0, rows, next_times), image.low - last - low - margin, MISS, times[:, None]
        )
        slabs.keep_deepest(
            (1, rows, next_times), high - (image.high - first) - margin, MISS, times[:, None]
        )

    def _propagate_backward(self, nodes: NodeBatch, slabs: _Slabs, eligible: Mask) -> None:
        candidates = np.stack([eligible & nodes.stale[:, :, None]] * 2)
        index = np.array(np.nonzero(candidates))
        min_fractions = np.full(index.shape[1], (_MIN_SLAB_DIVISIONS + 0.01) / SPLIT_DIVISIONS)
        passed = self._is_slab_excluded(nodes, index, min_fractions)
        index, removable = index[:, passed], min_fractions[passed]
        step = (1 - removable) / 2
        for _ in range(_BISECTION_STEPS if passed.any() else 0):
            removable = np.where(
                self._is_slab_excluded(nodes, index, removable + step), removable + step, removable
            )
            step /= 2
        widths = (nodes.high - nodes.low)[tuple(index[1:])]
        slabs.keep_deepest(tuple(index), removable * widths, MISS, index[2])

    def _is_slab_excluded(self, nodes: NodeBatch, index: Ints, fractions: Floats) -> Mask:
        """Return whether the image of each slab is disjoint from the next box."""
        ends, rows, times, axes = index
        next_times = (times + 1) % nodes.stale.shape[1]
        low, high = nodes.low[rows, times], nodes.high[rows, times]
        sides = np.arange(len(ends)), axes
        lower, upper = low[sides], high[sides]
        low[sides] = np.where(ends, upper - fractions * (upper - lower), lower)
        high[sides] = np.where(ends, upper, lower + fractions * (upper - lower))
        return self.bounds.is_image_disjoint(
            low, high, nodes.low[rows, next_times], nodes.high[rows, next_times]
        )

    def _propagate_order(self, nodes: NodeBatch, slabs: _Slabs) -> None:
        low, high = nodes.low[:, :, 0], nodes.high[:, :, 0]
        margin = 4 * self.bounds.margin[0]
        rows, times = np.meshgrid(*map(np.arange, low.shape), indexing="ij")
        slabs.keep_deepest((0, rows, times, 0), low[:, :1] - low - margin, ORDER, times)
        depths = high[:, 0] - high.min(axis=1) - margin
        slabs.keep_deepest((1, rows[:, 0], 0, 0), depths, ORDER, high.argmin(axis=1))
