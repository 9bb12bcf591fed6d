"""Section 4: the images of a direct enclosure, with **block-missing** and **extra**.

Apart from `extra`, F(i) is the vectors j such that, for each covector w of the block of i,

    q·|w·(s·j - c - J(i - a))| <= s·H(w) + H(Jᵀw) + q·Σ |w_l|·r_l.

By **block**, every cell that meets the image of cell i is among them (mathematics.md, "The direct
enclosure").
"""

from collections.abc import Container, Sequence
from functools import lru_cache
from itertools import chain
from operator import mul
from typing import Any, NamedTuple

from ..arithmetic.exact import Point, dot
from ..kernel.kinds import IntervalMap
from ..kernel.limits import Rejected, charge_steps, compute_cost_factor, map_tasks, require
from .blocks import BlockChecker, read_block
from .lattice import Lattice, compute_support_function
from .rows import enumerate_rows

MAX_IMAGE = 100_000
BLOCK_CACHE_SIZE = 8192


class ImageRule(NamedTuple):
    """The inequalities of one block, and the cost in steps of one row of an image.

    Each (w, Jᵀw, low, high) means low <= s·w·j - Jᵀw·i <= high. In the first n, w is a unit vector.
    """

    inequalities: list[tuple[Point, list[int], int, int]]
    cost: int


class DirectEnclosure:
    """F on any cell that has a block. The constructor checks **block** for every block."""

    def __init__(self, value: Any, lattice: Lattice, f: IntervalMap) -> None:
        n = lattice.n
        self.lattice = lattice
        self.s = value["scale"]
        self.extra = lattice.read_multivalued_map(value["extra"], "extra")

        checker = BlockChecker(lattice, f, self.s)
        steps = checker.steps_per_block * len(value["blocks"])
        charge_steps(steps)
        map_tasks(checker.check_block, value["blocks"], steps)
        # Blocks are keyed by (k, b). These entries have just been bounded, which matters because
        # large integers can be chosen so that their hashes collide.
        self.blocks = {tuple(flat[: n + 1]): flat for flat in value["blocks"]}
        require(len(self.blocks) == len(value["blocks"]), "syntax", "a block is repeated")

        self.levels = sorted({key[0] for key in self.blocks})
        unit_vectors = [tuple(int(m == k) for m in range(n)) for k in range(n)]
        self.covectors = unit_vectors + lattice.normals
        # A cache of recently used rules. The step count does not depend on its contents.
        self.rule_cache: dict[Point, ImageRule] = {}

    def check_extra(self, cells: Container[int]) -> None:
        """Check **extra**: its keys are among `cells`, which is N."""
        for cell in self.extra:
            require(
                cell in cells, "extra", f"extra lists {self.lattice.format_cell(cell)}, not in N"
            )

    def compute_image(self, cell: int, window: Sequence[tuple[int, int, int]] = ()) -> list[int]:
        """Return F(cell), possibly with duplicates.

        For each (m, low, high) in `window`, cells with entry m outside [low, high] may be omitted.
        """
        lattice = self.lattice
        s = self.s
        i = lattice.unpack_vector(cell)
        inequalities, cost = self._find_rule(cell, i)
        slabs = []
        for w, slope, low, high in inequalities:
            shift = sum(map(mul, slope, i))
            # low + shift <= s·w·j <= high + shift. As w·j is an integer, dividing by s and
            # rounding inward, the first up and the second down, loses no j.
            slabs.append((w, -(-(low + shift) // s), (high + shift) // s))
        bounds = [(low, high) for _, low, high in slabs[: lattice.n]]
        for m, low, high in window:
            least, greatest = bounds[m]
            bounds[m] = (max(least, low), min(greatest, high))
        rows = enumerate_rows(bounds, slabs[lattice.n :], cost)

        count = sum(map(len, rows))
        if count > MAX_IMAGE:
            raise Rejected("limit", f"the image of {lattice.format_cell(cell)} has {count:,} cells")
        extra = self.extra.get(cell, ())
        charge_steps(10 * cost + count // 4 + len(extra))
        for m, p in lattice.periodic_axes:
            least, greatest = bounds[m]
            if least < 0 or greatest >= p[m]:  # Some vectors may not be canonical.
                charge_steps(3 * count)
                return [*map(lattice.canonicalize_cell, chain(*rows)), *extra]
        return [*chain(*rows), *extra]

    def _find_rule(self, cell: int, i: list[int]) -> ImageRule:
        """Return the rule of the lowest-level block that contains i. Checks **block-missing**."""
        for k in self.levels:
            key = (k, *[entry >> k for entry in i])  # The shift is ⌊entry/2^k⌋, whatever the sign.
            if key in self.blocks:
                rule = self.rule_cache.get(key)
                if rule is None:
                    if len(self.rule_cache) >= BLOCK_CACHE_SIZE:
                        self.rule_cache.clear()
                    rule = self._build_rule(self.blocks[key])
                    self.rule_cache[key] = rule
                return rule
        raise Rejected("block-missing", f"cell {self.lattice.format_cell(cell)} has no block")

    def _build_rule(self, flat: list[int]) -> ImageRule:
        """Solve the inequality of the module docstring for s·w·j - Jᵀw·i, for each covector."""
        block = read_block(flat, self.lattice.n)
        a = [entry << block.k for entry in block.b]
        columns = list(zip(*block.jacobian, strict=True))
        inequalities = []
        for w, magnitudes, support in map(_orient_covector, self.covectors + block.directions):
            slope = [sum(map(mul, w, column)) for column in columns]
            center = sum(map(mul, w, block.c)) - sum(map(mul, slope, a))
            # The right side over q. It bounds an integer, so rounding it down loses no j.
            radius = (self.s * support + compute_support_function(slope)) // self.lattice.q
            radius += dot(magnitudes, block.r)
            inequalities.append((w, slope, center - radius, center + radius))
        cost = (1 + len(inequalities) // 8) * compute_cost_factor(self.s, max(flat), min(flat))
        return ImageRule(inequalities, cost)


@lru_cache(maxsize=BLOCK_CACHE_SIZE)
def _orient_covector(w: Point) -> tuple[Point, Point, int]:
    """Return ±w with a non-negative last entry, the absolute values of its entries, and H(w).

    A `Slab` requires that sign. The inequality is the same for w and for -w.
    """
    if w[-1] < 0:
        w = tuple(-entry for entry in w)
    return w, tuple(map(abs, w)), compute_support_function(w)
