"""Section 13, **no-other-zero**: a tree shows that a box has no zeros but the listed ones.

The tree is a list of integers in preorder. A node is a code and its arguments. Each node gets a
box, or None once that is proved to have no zero.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

from ..kernel.limits import charge_steps, require
from ..orbits.constraints import is_subbox
from .isolation import IsolatedZero
from .narrowing import Linearization, propagate_constraints
from .vector_field import IntegerBox, VectorField

EMPTY_CODE, ISOLATED_CODE, PROPAGATE_CODE, NEWTON_CODE, SPLIT_CODE = range(5)
CUT_DENOMINATOR = 64
MAX_PENDING_PARTS = 20_000


def split_box(box: IntegerBox, axis: int, numerator: int) -> tuple[IntegerBox, IntegerBox]:
    """Return two boxes that cover `box`, cut at `numerator`/64 of its side `axis`."""
    low, high = box[axis]
    cut = low + (high - low) * numerator // CUT_DENOMINATOR
    before, after = box[:axis], box[axis + 1 :]
    return (*before, (low, cut), *after), (*before, (cut, high), *after)


class ExclusionTree:
    """The integers `tree`, about `field` and its isolated `zeros`."""

    def __init__(self, tree: list[int], field: VectorField, zeros: Sequence[IsolatedZero]) -> None:
        self._entries: Iterator[int] = iter(tree)
        self._field = field
        self._zeros = zeros

    def check_box(self, root: IntegerBox) -> None:
        """Check that the field is defined on `root` and has no other zero. May raise Undefined."""
        dimension = self._field.dimension
        pending: list[IntegerBox | None] = [root]
        while pending:
            charge_steps(5 + dimension)
            box = pending.pop()
            code = self._read_index(SPLIT_CODE + dimension)
            if code == EMPTY_CODE:
                require(box is None, "no-other-zero", "a leaf's box is not proved to be empty")
            elif code == ISOLATED_CODE:
                zero = self._zeros[self._read_index(len(self._zeros))]
                is_isolated = box is None or is_subbox(box, zero.rounded_box)
                require(is_isolated, "no-other-zero", "a leaf's box exceeds the isolating box")
            elif code == PROPAGATE_CODE:
                pending.append(self._propagate_box(box))
            elif code == NEWTON_CODE:
                pending.append(self._apply_newton_step(box))
            else:
                numerator = self._read_index(CUT_DENOMINATOR)
                parts = split_box(box, code - SPLIT_CODE, numerator) if box else (None, None)
                pending += reversed(parts)
                require(len(pending) <= MAX_PENDING_PARTS, "limit", "the tree is too deep")
        is_finished = next(self._entries, None) is None
        require(is_finished, "unused", "the tree has entries after its last leaf")

    def _propagate_box(self, box: IntegerBox | None) -> IntegerBox | None:
        return propagate_constraints(self._field, self._field.evaluate_nodes(box)) if box else None

    def _apply_newton_step(self, box: IntegerBox | None) -> IntegerBox | None:
        field = self._field
        linearization = Linearization(field, box, field.evaluate_nodes(box)) if box else None
        for _ in range(self._read_index(1 + field.dimension)):
            axis = self._read_index(field.dimension)
            weights = self._read_entries(field.dimension)
            if linearization and box:
                box = linearization.narrow_axis(box, axis, weights)
        return box

    def _read_entries(self, count: int) -> list[int]:
        entries = list(islice(self._entries, count))
        require(len(entries) == count, "no-other-zero", "the tree ends before its last leaf")
        return entries

    def _read_index(self, bound: int) -> int:
        [entry] = self._read_entries(1)
        require(0 <= entry < bound, "syntax", "an entry of the tree is out of range")
        return entry
