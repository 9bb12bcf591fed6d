"""Section 6, **exclusion**: a subdivision tree shows that boxes contain only known cycles.

The tree is a list of integers in preorder. A node is a code followed by its arguments. A leaf
accounts for all the cycles in its boxes.
"""

from ..arithmetic.interval import iv_add, iv_subtract
from ..kernel.kinds import Interval
from ..kernel.limits import charge_steps, locate_errors, require
from .constraints import (
    IntervalBox,
    ShootingConstraints,
    compute_box_center,
    enclose_period_multiples,
)
from .cycles import VerifiedCycle
from .determinants import multiply_exactly
from .nonsmooth import enclose_branch_images

MISS, WEIGHTS, KNOWN, ORDER, SPLIT = range(5)
SPLIT_RESOLUTION = 64  # A side is split at a multiple of 1/SPLIT_RESOLUTION of its length.
MAX_WEIGHT = 1 << 64
MAX_PENDING_BOXES = 1 << 21  # The total box count of the unvisited subtrees.


def require_excluded(
    tree: list[int],
    root: list[IntervalBox],
    known: list[VerifiedCycle],
    constraints: ShootingConstraints,
    ordered: bool,
) -> None:
    """Reject unless `tree` shows that every cycle in the boxes `root` is one of `known`, up to a
    cyclic shift and repetition.

    With `ordered`, that is shown only for cycles whose first point has the least first coordinate.
    """
    ExclusionTreeWalker(tree, len(root), known, constraints, ordered).visit_all(root)


class ExclusionTreeWalker:
    """A depth-first traversal of an exclusion tree. Each leaf test returns whether it holds."""

    def __init__(
        self,
        tree: list[int],
        period: int,
        known: list[VerifiedCycle],
        constraints: ShootingConstraints,
        ordered: bool,
    ) -> None:
        self.tree = tree
        self.offset = 0
        self.period = period
        self.known = known
        self.constraints = constraints
        self.ordered = ordered

    def visit_all(self, root: list[IntervalBox]) -> None:
        """Check every leaf of the subdivision of `root`, and that no entry is unused."""
        constraints = self.constraints
        leaves = {
            MISS: self._test_disjoint_image,
            WEIGHTS: self._test_weighted_sum,
            KNOWN: self._test_known_cycle,
            ORDER: self._test_order,
        }
        cost = (
            4 + self.period // 16
        ) * constraints.iv.cost  # A split copies the list of boxes twice.
        # A pending subtree keeps a list of `period` boxes, of which one has n sides of its own.
        pending_weight = max(self.period, constraints.n // 4)
        stack = [root]
        with locate_errors("in the tree", "exclusion"):
            while stack:
                charge_steps(cost)
                boxes = stack.pop()
                start = self.offset
                code = self._read_entry(SPLIT + self.period * constraints.n)
                if code >= SPLIT:
                    first, second = self._split_boxes(boxes, code - SPLIT)
                    stack += [second, first]
                    pending_count = len(stack) * pending_weight
                    require(pending_count <= MAX_PENDING_BOXES, "limit", "it is too deep")
                elif not leaves[code](boxes):
                    require(False, "exclusion", f"the leaf at entry {start} does not hold")
            require(self.offset == len(self.tree), "unused", "it has entries after its last leaf")

    def _read_entries(self, count: int) -> list[int]:
        entries = self.tree[self.offset : self.offset + count]
        require(len(entries) == count, "exclusion", "it ends before every subtree has a leaf")
        self.offset += count
        return entries

    def _read_entry(self, bound: int) -> int:
        """Consume and return the next entry, which must be from 0 to `bound` - 1."""
        [entry] = self._read_entries(1)
        if not 0 <= entry < bound:
            require(False, "syntax", f"entry {self.offset - 1} must be from 0 to {bound - 1}")
        return entry

    def _split_boxes(
        self, boxes: list[IntervalBox], side: int
    ) -> tuple[list[IntervalBox], list[IntervalBox]]:
        t, axis = divmod(side, self.constraints.n)
        box = boxes[t]
        low, high = box[axis]
        upper_first, split_index = divmod(self._read_entry(2 * SPLIT_RESOLUTION), SPLIT_RESOLUTION)
        cut = low + (high - low) * split_index // SPLIT_RESOLUTION
        lower = boxes.copy()
        lower[t] = (*box[:axis], (low, cut), *box[axis + 1 :])
        upper = boxes.copy()
        upper[t] = (*box[:axis], (cut, high), *box[axis + 1 :])
        return (upper, lower) if upper_first else (lower, upper)

    def _test_disjoint_image(self, boxes: list[IntervalBox]) -> bool:
        """Test that the image of one box is disjoint from the next box."""
        t = self._read_entry(self.period)
        next_box = boxes[(t + 1) % self.period]
        images = enclose_branch_images(self.constraints, boxes[t])
        return not any(self.constraints.boxes_intersect(image, next_box) for image in images)

    def _test_order(self, boxes: list[IntervalBox]) -> bool:
        """Test that a later point has a smaller first coordinate than the first point."""
        t = self._read_entry(self.period)
        return self.ordered and boxes[t][0][1] < boxes[0][0][0]

    def _test_known_cycle(self, boxes: list[IntervalBox]) -> bool:
        cycle = self.known[self._read_entry(len(self.known))]
        cycle.require_unique(boxes, self._read_entry(cycle.period))
        return True

    def _test_weighted_sum(self, boxes: list[IntervalBox]) -> bool:
        """Test that the sum of w_t·(f(x_t) - x_{t+1} - period multiples), 0 on a cycle, is nonzero.

        With c_t the center of B_t, the sum is its value at the centers, plus the sum of (w_t·S_t -
        w_{t-1})·(x_t - c_t), where S_t is a slope matrix on B_t.
        """
        constraints = self.constraints
        one = constraints.iv.one
        first = self._read_entry(self.period)
        count = 1 + self._read_entry(self.period)
        total = (0, 0)  # In units of 2^-2·bits.
        factors: dict[tuple[int, int], Interval] = {}  # Of x_t - c_t, by time and axis.
        rows = [self._read_entries(constraints.n) for _ in range(count)]
        for k, weights in enumerate(rows):
            t = (first + k) % self.period
            next_time = (t + 1) % self.period
            if not any(weights):
                continue
            require(max(map(abs, weights)) < MAX_WEIGHT, "limit", "a weight is not below 2^64")
            charge_steps(6 * constraints.n * (2 + constraints.n) * constraints.iv.cost)
            defects = self._enclose_defects(boxes[t], boxes[next_time])
            if defects is None:
                return True
            for i, (weight, slopes) in enumerate(
                zip(weights, constraints.enclose_slopes(boxes[t]), strict=True)
            ):
                scaled = (weight * one, weight * one)
                total = iv_add(total, multiply_exactly(scaled, defects[i]))
                factors[next_time, i] = iv_subtract(factors.get((next_time, i), (0, 0)), scaled)
                for j, slope in enumerate(slopes):
                    term = multiply_exactly((weight, weight), slope)
                    factors[t, j] = iv_add(factors.get((t, j), (0, 0)), term)
        for (t, axis), factor in factors.items():
            offset = iv_subtract(boxes[t][axis], compute_box_center(boxes[t])[axis])
            total = iv_add(total, multiply_exactly(factor, offset))
        return total[0] > 0 or total[1] < 0

    def _enclose_defects(self, box: IntervalBox, next_box: IntervalBox) -> list[Interval] | None:
        """Enclose f(c_t) - c_{t+1}, minus the period multiples by which f(x_t) may differ from
        x_{t+1}. Return None if no multiple is possible, so that there is no cycle."""
        constraints = self.constraints
        pairs = zip(
            constraints.enclose_image(compute_box_center(box)),
            compute_box_center(next_box),
            strict=True,
        )
        defects = [iv_subtract(image, center) for image, center in pairs]
        for i, period in enumerate(constraints.periods):
            if period is not None:
                multiples = enclose_period_multiples(
                    iv_subtract(constraints.enclose_image(box)[i], next_box[i]), period
                )
                if multiples is None:
                    return None
                defects[i] = iv_subtract(defects[i], multiples)
        return defects


REGISTRY_ENTRIES = {
    "meaning": {
        "exclusion": "Each orbit of the stated period that keeps to the boxes is a listed one."
    }
}
