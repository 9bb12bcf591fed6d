"""Section 3: the interface shared by finite and lattice Voronoi cells."""

from abc import abstractmethod
from fractions import Fraction

from ..arithmetic.exact import Point, dot
from .geometry import Geometry

# (w, b) represents the half-space w·x <= b.
Face = tuple[Point, int]


class VoronoiCells(Geometry):
    """Cell i is the Voronoi cell of landmark i, intersected with the closed α-ball around it.

    L is the set of landmarks. Points and lengths, except α, are in the units of `get_position`.
    """

    alpha_squared: Fraction
    fills_space: bool

    @property
    @abstractmethod
    def separation_squared(self) -> int:
        """β², where β is the minimum distance between landmarks; 0 if there is only one."""

    @abstractmethod
    def get_neighbor_offsets(self, cell: int) -> dict[int, Point]:
        """Return offsets from the landmark of `cell`, including all whose bisectors cut it."""

    @abstractmethod
    def find_landmarks_near(self, point: Point, margin: int) -> list[tuple[int, Point]]:
        """Return (cell, position) pairs, including all within d(point, L) + `margin` of `point`."""


def compute_bisector(offset: Point) -> Face:
    """Return the half-space |x|² <= |x - r|², that is 2r·x <= r·r, for r = `offset`."""
    return tuple(2 * entry for entry in offset), dot(offset, offset)
