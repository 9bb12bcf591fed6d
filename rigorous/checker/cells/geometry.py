"""Sections 3 and 7: what every family of cells provides, and the condition **box**."""

from abc import abstractmethod
from collections.abc import Collection, Iterable
from fractions import Fraction
from math import ceil, floor

from ..arithmetic.exact import Point
from ..kernel.kinds import Box, Periods
from ..kernel.limits import Rejected, charge_steps
from .lists import CellReader, Simplex


class Geometry(CellReader):
    """Compact convex cells A_i in n dimensions, and their nerve K.

    The landmark of cell i is get_position(i)/denominator, and in coordinate m the cell lies within
    extent[m] of it. `cost_factor` is the relative cost of arithmetic on such positions.
    """

    n: int
    periods: Periods
    denominator: int
    extent: list[Fraction]
    cost_factor: int
    # Whether pairwise adjacent cells are known a priori to form a simplex. If not, simplices are
    # computed one at a time and cached.
    is_clique_complex: bool

    @abstractmethod
    def get_position(self, cell: int) -> Point:
        """Return the landmark of `cell`, times `denominator`."""

    @abstractmethod
    def get_neighbors(self, cell: int) -> list[int]:
        """Return all other cells that intersect `cell`."""

    @abstractmethod
    def is_simplex(self, cells: Simplex) -> bool:
        """Return whether the distinct `cells` have a common point."""

    def find_apex(self, cell: int, present: set[int]) -> int | None:
        """Return an apex over which the link of `cell` in K[present] is a cone, if one is known."""
        return None

    def format_cell(self, cell: int) -> str:
        """Format `cell` for an error message."""
        return str(cell)

    def format_cells(self, cells: Iterable[int]) -> str:
        """Format a set of `cells` for an error message."""
        return "{" + ", ".join(map(self.format_cell, cells)) + "}"

    def check_within(self, cells: Collection[int], box: Box, condition: str = "box") -> None:
        """Check `condition`: `box` contains each of `cells`, up to translation by periods."""
        charge_steps(2 * self.n * self.cost_factor * len(cells))
        positions = list(map(self.get_position, cells))
        for m, (low, high) in enumerate(box):
            period = self.periods[m]
            if period and high - low >= period:
                continue  # This side covers a full period.
            # A cell is inside if its landmark is at least `extent` from both endpoints. Positions
            # are integers, so rounding these exact fractions inward neither adds nor removes any.
            first = ceil((low + self.extent[m]) * self.denominator)
            last = floor((high - self.extent[m]) * self.denominator)
            # By **periods** a period is a difference of positions, so this is not rounded.
            scaled_period = int(period * self.denominator) if period else 0
            for cell, position in zip(cells, positions, strict=True):
                x = position[m]
                if scaled_period:
                    x = (
                        first + (x - first) % scaled_period
                    )  # The first translate that is >= `first`.
                if not first <= x <= last:
                    raise Rejected(condition, f"cell {self.format_cell(cell)} is out of bounds")
