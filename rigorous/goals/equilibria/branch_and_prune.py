"""Find every zero of a vector field in a region, with the tree that excludes all others."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from rigorous.checker.equilibria import exclusion_tree as codes
from rigorous.checker.equilibria.narrowing import (
    Linearization,
    excludes_zero,
    propagate_constraints,
)
from rigorous.checker.equilibria.vector_field import IntegerBox, NodeGradients, NodeValues
from rigorous.checker.kernel.limits import Undefined
from rigorous.checker.orbits.constraints import is_subbox
from rigorous.core.boxes import boxes_intersect
from rigorous.core.ragged import Floats
from rigorous.goals.equilibria.linear_systems import (
    convert_to_floats,
    create_preconditioner,
    estimate_jacobian,
)
from rigorous.goals.equilibria.zeros import ProvedZero, ZeroFinder
from rigorous.runtime.budget import Budget
from rigorous.runtime.progress import ActivityEvent, emit_event

_CUT_NUMERATOR = 29
"""Off centre, since equilibria often lie at the centre of a domain."""
_WEIGHT_BITS = 16
# The largest ratios of widths at which a contraction is recorded, and at which it is repeated.
_RECORD_RATIO = 0.95
_REPEAT_RATIO = 0.7
# These are relative to the widths of the region.
_SMALL_WIDTH = 2.0**-16
_NEGLIGIBLE_COORDINATE = 2.0**-60
_MIN_WIDTH = 2.0**-90
_ITERATIONS_AFTER_OBSTACLE = 2500
"""The search goes on for so many contractions and Newton steps, and may yet succeed."""
_BOXES_PER_EVENT = 100


class ObstacleKind(Enum):
    UNDEFINED = auto()
    NOT_LIPSCHITZ = auto()
    NOT_ISOLATED = auto()
    ON_BOUNDARY = auto()


class Obstacle(NamedTuple):
    """A point near which the number of zeros could not be decided."""

    kind: ObstacleKind
    point: Floats


@dataclass(slots=True)
class _TreeNode:
    """A chain of contractions, which ends in a leaf or in a split with two `children`."""

    box: IntegerBox
    entries: list[int] = field(default_factory=list)
    children: tuple[_TreeNode, ...] = ()

    def replace_box(self, box: IntegerBox | None) -> bool:
        """Continue with `box` and return True, or end in an empty leaf if it is None."""
        if box is None:
            self.entries.append(codes.EMPTY_CODE)
            return False
        self.box = box
        return True


class BranchAndPrune:
    """Adds each zero that it proves to `finder`, and then calls `on_zero` with it.

    Boxes are visited breadth first, so that a degenerate part does not hide the other zeros.
    """

    def __init__(
        self, finder: ZeroFinder, budget: Budget, on_zero: Callable[[ProvedZero], None]
    ) -> None:
        self._obstacle: Obstacle | None = None
        self._finder = finder
        self._field = finder.field
        self._budget = budget
        self._on_zero = on_zero
        self._split_count = 0
        self._contraction_count = 0
        self._max_iterations = math.inf
        self._is_incomplete = False
        self._root = _TreeNode(finder.root)
        self._pending = deque([self._root])

    def build_tree(self) -> list[int] | Obstacle:
        """Return the tree, or else the first obstacle. Raises OutOfBudget at the timeout."""
        box_count = 0
        while self._pending and self._count_iterations() < self._max_iterations:
            self._budget.check_time()
            self._process_node(self._pending.popleft())
            box_count += 1
            if box_count % _BOXES_PER_EVENT == 0:
                emit_event(
                    ActivityEvent(f"{box_count:,} boxes examined, {len(self._pending):,} pending")
                )
        if self._obstacle and (self._pending or self._is_incomplete):
            return self._obstacle
        entries: list[int] = []
        stack = [self._root]
        while stack:
            node = stack.pop()
            entries += node.entries
            stack += reversed(node.children)
        return entries

    def search_from(self, start: list[int]) -> None:
        """Add the zero to which Newton's method converges from `start`, if it is new."""
        finder = self._finder
        approximation = finder.run_newton(start)
        if approximation is None:
            return
        point = np.array(approximation.point, float)
        zero = finder.isolate_zero(approximation)
        if zero is None:
            self._record_obstacle(ObstacleKind.NOT_ISOLATED, point)
            return
        enclosure, periods = zero.isolated.enclosure, (None,) * len(start)
        known = (tuple(other.isolated.enclosure) for other in finder.zeros)
        if any(boxes_intersect(tuple(enclosure), other, periods) for other in known):
            return
        if not is_subbox(enclosure, finder.region):
            self._record_obstacle(ObstacleKind.ON_BOUNDARY, point)
            self._is_incomplete = True
        finder.zeros.append(zero)
        self._on_zero(zero)

    def _record_obstacle(self, kind: ObstacleKind, point: Floats) -> None:
        if self._obstacle is None:
            is_negligible = np.abs(point) < _NEGLIGIBLE_COORDINATE * self._finder.widths
            self._obstacle = Obstacle(kind, np.where(is_negligible, 0.0, point))
            self._max_iterations = self._count_iterations() + _ITERATIONS_AFTER_OBSTACLE

    def _count_iterations(self) -> int:
        return self._contraction_count + self._finder.iteration_count

    def _process_node(self, node: _TreeNode) -> None:
        """Contract the box of `node` until it is a leaf or has been split."""
        has_searched = False
        while not self._close_if_isolated(node):
            if not has_searched and self._measure_widths(node.box).max() < _SMALL_WIDTH:
                has_searched = True
                self.search_from(_get_midpoint(node.box))
            elif not self._contract_node(node):
                return

    def _contract_node(self, node: _TreeNode) -> bool:
        """Apply both contractions. Return False if they end in an empty leaf or a split."""
        self._contraction_count += 1
        original = node.box
        values = self._field.evaluate_nodes(original)
        if not self._field.is_defined(values):
            self._split_singular(node, values, ObstacleKind.UNDEFINED)
            return False
        box = propagate_constraints(self._field, values)
        if _measure_contraction(original, box) < _RECORD_RATIO:
            node.entries.append(codes.PROPAGATE_CODE)
            if not node.replace_box(box):
                return False
            values = self._field.evaluate_nodes(node.box)
        try:
            linearization = Linearization(self._field, node.box, values)
        except Undefined:
            is_wide = self._measure_widths(node.box).max() > _MIN_WIDTH
            if is_wide and _measure_contraction(original, node.box) < _REPEAT_RATIO:
                return True
            gradients = self._field.differentiate_nodes(values)
            self._split_singular(node, gradients, ObstacleKind.NOT_LIPSCHITZ)
            return False
        jacobian, magnitudes = estimate_jacobian(self._field, linearization.gradients)
        if not node.replace_box(self._apply_newton_step(node, linearization, jacobian)):
            return False
        if _measure_contraction(original, node.box) < _REPEAT_RATIO:
            return True
        self._split_smooth(node, linearization, magnitudes)
        return False

    def _close_if_isolated(self, node: _TreeNode) -> bool:
        index = self._finder.find_isolating_zero(node.box)
        if index is not None:
            node.entries += [codes.ISOLATED_CODE, index]
        return index is not None

    def _apply_newton_step(
        self, node: _TreeNode, linearization: Linearization, jacobian: Floats
    ) -> IntegerBox | None:
        """Record the rows of a Gauss-Seidel step that shrink the box, and return the result."""
        relative_widths = self._measure_widths(node.box)
        floor = max(relative_widths.max(), _MIN_WIDTH) * _SMALL_WIDTH
        widths = np.maximum(relative_widths, floor) * self._finder.widths
        preconditioner = create_preconditioner(jacobian, widths)
        rows = []
        box: IntegerBox | None = node.box
        for axis in range(self._field.dimension):
            if box is None:
                break
            exponent = preconditioner.choose_exponent(axis, _WEIGHT_BITS)
            weights = preconditioner.round_row(axis, exponent)
            narrowed = linearization.narrow_axis(box, axis, weights)
            if _measure_contraction(box, narrowed) < _RECORD_RATIO:
                rows.append([axis, *weights])
                box = narrowed
        if rows:
            node.entries += [codes.NEWTON_CODE, len(rows), *(x for row in rows for x in row)]
        return box

    def _split_smooth(
        self, node: _TreeNode, linearization: Linearization, magnitudes: Floats
    ) -> None:
        """Split the side with the largest total share in the variation of the components."""
        self._split_count += 1
        if math.isqrt(self._split_count) ** 2 == self._split_count:
            self.search_from(_get_midpoint(node.box))
            self._detect_inseparable_centre(linearization)
        if self._close_if_isolated(node):
            return
        relative_widths = self._measure_widths(node.box)
        variations = magnitudes * (relative_widths * self._finder.widths)
        totals = variations.sum(axis=1, keepdims=True)
        shares = variations / np.where(totals > 0, totals, 1)
        scores = shares.sum(axis=0) + _SMALL_WIDTH * relative_widths
        if self._split_node(node, scores, ObstacleKind.NOT_ISOLATED):
            self._pending += node.children

    def _detect_inseparable_centre(self, linearization: Linearization) -> None:
        """No subdivision excludes a point at which each component's enclosure contains 0."""
        residuals = (linearization.centre_values[index] for index in self._field.outputs)
        is_known = self._finder.find_isolating_zero(linearization.centre) is not None
        if not is_known and not any(map(excludes_zero, residuals)):
            point = self._estimate_midpoint(linearization.centre)
            self._record_obstacle(ObstacleKind.NOT_ISOLATED, point)

    def _split_singular(
        self, node: _TreeNode, results: NodeValues | NodeGradients, kind: ObstacleKind
    ) -> None:
        """Split a side on which the first node that lacks one of `results` depends."""
        if self._close_if_isolated(node):
            return
        program = self._field.program
        failed = [instruction for instruction in program if instruction.position not in results]
        inputs = set(failed[0].operands if failed else range(1 + self._field.dimension))
        for instruction in reversed(program):
            if instruction.position in inputs:
                inputs.update(instruction.operands)
        is_input = np.array([1 + axis in inputs for axis in range(self._field.dimension)])
        relative_widths = self._measure_widths(node.box)
        # Where the values are enclosed, any side may help to exclude the box.
        scores = relative_widths * (is_input | (kind is ObstacleKind.NOT_LIPSCHITZ))
        if not self._split_node(node, scores, kind):
            return
        for child in node.children:
            if self._obstacle is None and not self._is_lipschitz(child.box):
                self._pending.appendleft(child)  # Depth first, to reach a singularity soon.
            else:
                self._pending.append(child)

    def _is_lipschitz(self, box: IntegerBox) -> bool:
        values = self._field.evaluate_nodes(box)
        return self._field.is_defined(self._field.differentiate_nodes(values))

    def _split_node(self, node: _TreeNode, scores: Floats, kind: ObstacleKind) -> bool:
        """Split the side of highest score. If none is wide enough, record an obstacle of `kind`."""
        scores = scores * (self._measure_widths(node.box) > _MIN_WIDTH)
        if not scores.any():
            self._is_incomplete = True
            self._record_obstacle(kind, self._estimate_midpoint(node.box))
            return False
        axis = int(scores.argmax())
        node.entries += [codes.SPLIT_CODE + axis, _CUT_NUMERATOR]
        node.children = tuple(map(_TreeNode, codes.split_box(node.box, axis, _CUT_NUMERATOR)))
        node.box = ()
        return True

    def _measure_widths(self, box: IntegerBox) -> Floats:
        """Return the widths of `box` relative to those of the region."""
        widths = convert_to_floats(self._field, [high - low for low, high in box])
        return np.array(widths) / self._finder.widths

    def _estimate_midpoint(self, box: IntegerBox) -> Floats:
        return np.array(convert_to_floats(self._field, _get_midpoint(box)))


def _get_midpoint(box: IntegerBox) -> list[int]:
    return [(low + high) // 2 for low, high in box]


def _measure_contraction(old: IntegerBox, new: IntegerBox | None) -> float:
    """Return the least ratio of a side of `new` to that of `old`, or 0 if `new` is empty."""
    if new is None:
        return 0
    return min((d - c + 1) / (b - a + 1) for (a, b), (c, d) in zip(old, new, strict=True))
