"""Section 3: the grid of boxes at one level, and lists of its cells.

Cell i is the closed box from x(i) to x(i + 1), where x(u) = corner + u·sides/2^level. For index
pairs the cells have the indices and adjacency of a lattice (mathematics.md, "Grids").
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import compress, product
from math import ceil, floor, prod
from typing import Any

from ..kernel.kinds import Box, Periods, Span
from ..kernel.limits import charge_steps, require
from ..kernel.syntax import read_box
from .lattice import Lattice
from .rows import check_coordinates

# A list of cells, stored as one list per coordinate so that each operation is one pass over a list.
Columns = Sequence[Sequence[int]]
MAX_GRID_LEVEL = 60
STEPS_PER_COORDINATE = 2


class Grid(Lattice):
    """The constructor checks **periods**. A periodic coordinate m has `counts[m]` cells per period.

    x(u)_m is (corner[m] + sides[m]·u_m) / denominator. `window` has the range of each coordinate
    over the cells that intersect the frame. Periodic sides of the frame are ignored. Only the
    indices, neighbors and landmarks of `Lattice` are used, and not its permutohedron.
    """

    def __init__(self, value: Any, periods: Periods, level: int) -> None:
        require(level <= MAX_GRID_LEVEL, "limit", f"a level exceeds {MAX_GRID_LEVEL}")
        self.level = level
        axes = range(len(periods))
        sides = [Fraction(side) / 2**level for side in value["sides"]]
        # The landmark of a cell is its center.
        origin = [Fraction(value["corner"][m]) + sides[m] / 2 for m in axes]
        basis = [[sides[m] if k == m else Fraction(0) for k in axes] for m in axes]
        super().__init__({"origin": origin, "basis": basis}, periods)
        self.extent = [side / 2 for side in sides]
        self.sides = [self.basis[m][m] for m in axes]
        self.corner = [self.origin[m] - Fraction(self.sides[m], 2) for m in axes]
        self.counts = {m: p[m] for m, p in self.periodic_axes}
        self.frame = read_box(value["frame"])
        self.window = self.find_intersecting_ranges(self.frame)
        for entries in self.window:
            check_coordinates(entries[0], entries[-1])

    def find_intersecting_ranges(self, box: Box) -> list[range]:
        """Return ranges such that a cell intersects `box` iff each coordinate is in its range."""
        ranges = []
        for m, ends in enumerate(box):
            low, high = self._to_grid_coordinates(m, ends)
            # Cell u is [u, u + 1], which meets [low, high] if low - 1 <= u <= high.
            meeting = range(ceil(low) - 1, floor(high) + 1)
            ranges.append(range(self.counts[m]) if m in self.counts else meeting)
        return ranges

    def _to_grid_coordinates(self, m: int, ends: Span) -> list[Fraction]:
        return [(end * self.denominator - self.corner[m]) / self.sides[m] for end in ends]

    def is_inside_frame(self, cells: Columns) -> bool:
        """Return whether `cells` lie in the interior of the frame."""
        for m, column in enumerate(cells):
            low, high = self._to_grid_coordinates(m, self.frame[m])
            if m not in self.counts and not (low < min(column) and max(column) + 1 < high):
                return False
        return True

    def list_cells(self) -> Columns:
        """Return the cells that intersect the frame, in lexicographic order."""
        charge_steps(STEPS_PER_COORDINATE * self.n * prod(map(len, self.window)))
        return list(zip(*product(*self.window), strict=True))

    def subdivide_cells(self, cells: Columns) -> Columns:
        """Return the children that intersect the frame of `cells`, which are one level coarser.

        They are ordered by parent, and the 2^n children of one parent lexicographically.
        """
        charge_steps((STEPS_PER_COORDINATE * self.n * len(cells[0])) << self.n)
        digits = zip(*product((0, 1), repeat=self.n), strict=True)
        children = []
        for column, axis_digits in zip(cells, digits, strict=True):
            children.append([2 * u + digit for u in column for digit in axis_digits])
        for m, entries in enumerate(self.window):
            if min(children[m]) < entries[0] or max(children[m]) > entries[-1]:
                inside = [u in entries for u in children[m]]
                children = [list(compress(column, inside)) for column in children]
        return children

    def to_columns(self, cells: Sequence[int]) -> Columns:
        """Return the packed `cells` as one list per coordinate."""
        charge_steps(STEPS_PER_COORDINATE * self.n * len(cells))
        return list(zip(*map(self.unpack_vector, cells), strict=True))

    def check_columns_within(self, cells: Columns, box: Box, condition: str) -> None:
        """Run `check_within` on one cell per coordinate value: it tests coordinates separately."""
        charge_steps(self.n * len(cells[0]))
        indices: set[int] = set()
        for column in cells:
            last_index_by_value = {u: index for index, u in enumerate(column)}
            indices.update(last_index_by_value.values())
        representatives = [[column[index] for index in sorted(indices)] for column in cells]
        self.check_within(self.pack_columns(representatives), box, condition)
