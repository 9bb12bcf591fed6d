"""The interface of a family of convex cells: their nerve and their coordinates."""

from abc import abstractmethod

import numpy as np

from rigorous.conley.topology.complex import Nerve
from rigorous.core.boxes import format_point
from rigorous.core.exact import Box, Periods
from rigorous.core.ragged import Floats, Ints

BOX_MARGIN_CELLS = 3
"""The number of cell widths by which a set may extend beyond the box in which it is sought.

A claim about the box itself allows no margin.
"""


class CellSpace(Nerve):
    """A family of compact convex cells, each of which contains its landmark."""

    periods: Periods
    spacing: float
    """A typical distance between neighboring landmarks."""

    @property
    def dimension(self) -> int:
        return len(self.periods)

    @abstractmethod
    def locate_points(self, points: Floats) -> Ints:
        """Return the cell of the landmark nearest each of `points`, computed in floating point."""

    @abstractmethod
    def get_centers(self, cells: Ints) -> Floats:
        """Return the landmarks of `cells` in floating point."""

    @abstractmethod
    def get_coordinates(self, cells: Ints) -> Ints:
        """Return a row for each of `cells`: the integers that identify it in a certificate."""

    @abstractmethod
    def get_bounding_box(self, cells: Ints) -> Box:
        """Return an exact box that contains `cells`, as the certificate format defines it."""

    def is_inside_box(self, cells: Ints, box: Box, margin_cells: int = 0) -> bool:
        """Return whether `cells` lie in `box` inflated by `margin_cells` cell widths.

        The test is exact. Periodic coordinates have no boundary, and are ignored.
        """
        sides = zip(
            self.get_bounding_box(cells),
            self.get_bounding_box(cells[:1]),
            box,
            self.periods,
            strict=True,
        )
        for (minimum, maximum), (left, right), (low, high), period in sides:
            if not period and max(low - minimum, maximum - high) > margin_cells * (right - left):
                return False
        return True

    def describe_cell(self, cell: int) -> str:
        return f"the cell at {format_point(self.get_centers(np.array([cell]))[0])}"
