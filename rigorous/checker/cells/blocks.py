"""Section 4: the blocks of a direct enclosure, and the condition **block**.

The letters are those of the format page: g is the map in lattice coordinates, and s the scale.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..arithmetic.exact import Point, dot
from ..arithmetic.standard import iv_enclose_range
from ..kernel.kinds import BITS, Gradient, Interval, IntervalMap
from ..kernel.limits import compute_cost_factor, locate_errors, require
from .lattice import Lattice, compute_support_function
from .rows import check_coordinates

MAX_LEVEL = 30


class Block(NamedTuple):
    """Asserts that |s·g(u) - c - J(u - a)| <= r on the cells a … a + 2^k - 1, where a = 2^k·b."""

    k: int
    b: Point
    c: Point
    jacobian: list[Point]  # The rows of J.
    r: Point
    directions: list[Point]


def read_block(flat: list[int], n: int) -> Block:
    """Decode `flat`, whose length the caller has validated, as a block in dimension `n`."""
    entries = tuple(flat)
    b, c, *rest = [entries[start : start + n] for start in range(1, len(entries), n)]
    return Block(flat[0], b, c, rest[:n], rest[n], rest[n + 1 :])


class BlockChecker:
    """Checks blocks of scale s for the map f, at a cost of `steps_per_block`."""

    def __init__(self, lattice: Lattice, f: IntervalMap, s: int) -> None:
        self.lattice = lattice
        self.f = f
        self.s = s
        # seeds[m][l] holds the derivative of x_m along v_l.
        self.seeds = [
            [iv_enclose_range(v, v, lattice.denominator) for v in c] for c in lattice.columns
        ]
        # In coordinate m, times the denominator: the maximum change in x when each u_l changes by
        # at most 1, and q times the extent of a cell from its landmark.
        self.strides = [sum(map(abs, column)) for column in lattice.columns]
        self.support_values = [compute_support_function(column) for column in lattice.columns]
        n = lattice.n
        self.steps_per_block = (
            (f.cost * (n + 2) + 10 * n * n) * lattice.cost_factor * compute_cost_factor(s)
        )

    def check_block(self, flat: list[int]) -> None:
        """Check **syntax** and **block** for the block that `flat` encodes."""
        n = self.lattice.n
        # After k come b, c, the n rows of J, r and the directions, with n entries each.
        is_valid_length = len(flat) > n * (n + 3) and (len(flat) - 1) % n == 0
        require(is_valid_length, "syntax", f"a block cannot have {len(flat)} entries")
        block = read_block(flat, n)
        in_range = 0 <= block.k <= MAX_LEVEL and min(block.r) >= 0
        require(in_range, "syntax", "a block needs 0 <= k <= 30, r >= 0")
        check_coordinates(min(block.b) << block.k, max(block.b) << block.k)

        midpoint, box = self._enclose_midpoint_and_box(block)
        with locate_errors(f"the block of level {block.k} at {list(block.b)}", "block"):
            # Both branches evaluate f on the whole box, which proves it defined and continuous.
            constant = not any(map(any, block.jacobian))
            if constant and self._is_within_radius(block, box, []):
                return
            is_enclosed = self._is_within_radius(
                block, midpoint, self.f.enclose_derivatives(box, self.seeds)
            )
            require(is_enclosed, "block", "the error bound of the affine model exceeds r")

    def _enclose_midpoint_and_box(self, block: Block) -> tuple[list[Interval], list[Interval]]:
        """Enclose x(m), where m is the block's midpoint, and the bounding box X of its cells."""
        lattice = self.lattice
        span = (1 << block.k) - 1  # From the first cell to the last, in each entry.
        twice_m = [2 * (entry << block.k) + span for entry in block.b]
        # Over this denominator the midpoint and the radius are integers, since q is even.
        unit = lattice.q * lattice.denominator
        half_q = lattice.q // 2
        midpoint = []
        box = []
        for axis, column in enumerate(lattice.columns):
            x = half_q * (2 * lattice.origin[axis] + dot(column, twice_m))
            # The cells' vectors are within span/2 of m in each entry, and each cell adds P.
            radius = half_q * span * self.strides[axis] + self.support_values[axis]
            midpoint.append(iv_enclose_range(x, x, unit))  # `iv_enclose_range` rounds outward.
            box.append(iv_enclose_range(x - radius, x + radius, unit))
        return midpoint, box

    def _is_within_radius(
        self, block: Block, argument: list[Interval], derivatives: list[Gradient]
    ) -> bool:
        """Return whether |s·g - c - J(m - a)| + h·Σ_l |s·Dg_l - J_l| <= r in each component.

        Here g is evaluated at `argument`. If that is the midpoint, the mean value theorem gives
        **block**. If it is the whole box, J is zero and `derivatives` is empty, this is **block**
        itself. Both sides are multiplied by q·unit, and nothing is rounded.
        """
        lattice = self.lattice
        q = lattice.q
        span = (1 << block.k) - 1
        # h = span/2 + n/(n + 1), because on P each |u_l| is at most H(e_l)/q = 2n/q.
        qh = (q // 2) * span + 2 * lattice.n
        # Interval endpoints are integers over 2^BITS. So if y is f in that fixed-point form, then
        # unit·s·g = factor·(row·y) - shift, for each row of the inverse of the basis.
        unit = lattice.divisor << BITS
        factor = self.s * lattice.denominator
        values = self.f.enclose_values(argument)
        along_basis = list(zip(*derivatives, strict=True))
        components = zip(lattice.inverse, block.c, block.jacobian, block.r, strict=True)
        for row, c, slopes, r in components:
            shift = (self.s * dot(row, lattice.origin)) << BITS
            # unit·(c + J(m - a)). Each entry of m - a is span/2, and the unit is even.
            model = c * unit + span * sum(slopes) * (unit // 2)
            error = q * _compute_max_deviation(row, values, factor, shift + model)
            for derivative, slope in zip(along_basis, slopes, strict=bool(derivatives)):
                error += qh * _compute_max_deviation(row, derivative, factor, slope * unit)
            if error > q * r * unit:
                return False
        return True


def _compute_max_deviation(row: Point, vector: Sequence[Interval], factor: int, target: int) -> int:
    """Return the maximum of |factor·(row·y) - target| for y in `vector`, given factor > 0."""
    minimum = 0
    maximum = 0
    for w, (low, high) in zip(row, vector, strict=True):
        if w >= 0:
            minimum += w * low
            maximum += w * high
        else:
            minimum += w * high
            maximum += w * low
    return max(factor * maximum - target, target - factor * minimum)
