"""Section 3: the Voronoi lattice, with its part of the condition **lattice**."""

from fractions import Fraction
from itertools import combinations, permutations
from math import ceil
from typing import Any

from ..arithmetic.exact import Point, ceil_sqrt, dot, subtract_vectors
from ..kernel.kinds import Periods
from ..kernel.limits import require
from .bisectors import VoronoiCells
from .lattice import Lattice


class VoronoiLattice(Lattice, VoronoiCells):
    """A `voronoi-lattice`. The constructor checks its conditions.

    The superbase v_0 … v_n is strictly obtuse, so the Voronoi cells have the nerve of `Lattice`
    (mathematics.md, "Lattices"). Only their shape differs. In the units of `get_position`, every
    point is within `covering_radius` of a landmark.
    """

    fills_space = True

    def __init__(self, value: Any, periods: Periods) -> None:
        super().__init__(value, periods)
        v_0 = tuple(-sum(column) for column in self.columns)
        superbase = [v_0, *self.basis]
        obtuse = all(dot(a, b) < 0 for a, b in combinations(superbase, 2))
        require(obtuse, "lattice", "the superbase is not strictly obtuse")

        # The cell of 0 is the convex hull of one vertex for each ordering of the superbase.
        corners = [
            self._compute_vertex(superbase, ranks) for ranks in permutations(range(self.n + 1))
        ]
        unit = 2 * self.divisor
        farthest_squared = Fraction(max(dot(corner, corner) for corner in corners), unit**2)
        self.alpha_squared = Fraction(value["alpha_squared"])
        reached = self.alpha_squared * self.denominator**2 >= farthest_squared
        require(reached, "lattice", "alpha is below the covering radius of the lattice")
        self.covering_radius = ceil_sqrt(ceil(farthest_squared))  # An upper bound, so rounded up.
        # The cell is symmetric about 0, so the maximum coordinate also has the maximum magnitude.
        sides = zip(*corners, strict=True)
        self.extent = [Fraction(max(side), unit * self.denominator) for side in sides]

    @property
    def separation_squared(self) -> int:
        """β². A nearest landmark always shares a facet with the cell, so it is a neighbor."""
        return min(dot(offset, offset) for offset in self.get_neighbor_offsets(0).values())

    def _compute_vertex(self, superbase: list[Point], ranks: Point) -> Point:
        """Return 2·divisor times the vertex x for the ordering in which v_a has index `ranks[a]`.

        It is equidistant from 0 and each prefix sum s of the ordering: 2x·s = s·s. Subtract the
        equations for the sums just before v_a and just after it, and use v_0 + … + v_n = 0. This
        gives 2x·v_a = Σ ±v_a·v_b, with + for the b before a and - for those after.
        """
        products = []
        for a in range(1, self.n + 1):
            total = 0
            for b in range(self.n + 1):
                if ranks[b] < ranks[a]:
                    total += dot(superbase[a], superbase[b])
                elif ranks[b] > ranks[a]:
                    total -= dot(superbase[a], superbase[b])
            products.append(total)
        # The rows of `inverse`, over `divisor`, are the basis dual to v_1 … v_n.
        return tuple(dot(column, products) for column in zip(*self.inverse, strict=True))

    def get_neighbor_offsets(self, cell: int) -> dict[int, Point]:
        """Return offsets from the landmark of `cell` to those whose bisectors are its facets."""
        return {cell + d: subtract_vectors(self.get_position(d), self.origin) for d in self.offsets}

    def find_landmarks_near(self, point: Point, margin: int) -> list[tuple[int, Point]]:
        """Return (cell, position) pairs, including all within d(point, L) + `margin` of `point`.

        On a torus a cell may occur several times, with the positions of different translates.
        """
        radius = self.covering_radius + margin  # It bounds d(point, L) + margin.
        box = [(x - radius, x + radius) for x in point]
        vectors = self.list_vectors_in_box(box, 20 * self.cost_factor)
        return [(self.canonicalize_cell(i), self.get_position(i)) for i in vectors]
