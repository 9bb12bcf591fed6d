"""Section 4: finding the landmarks that a point may witness."""

from fractions import Fraction
from math import ceil, isqrt

from ..arithmetic.exact import Point, ceil_sqrt, compute_squared_distance
from ..kernel.limits import charge_steps, compute_cost_factor
from .bisectors import VoronoiCells

# (d², cell, landmark) for a landmark at distance d from a point. A plain tuple, for speed.
NearLandmark = tuple[int, int, Point]


class LandmarkLocator:
    """Finds the landmarks that a point may witness within `tolerance`, cached by grid cube.

    Points are integers over `unit`, which is a multiple of the geometry's denominator.
    """

    def __init__(self, geometry: VoronoiCells, unit: int, tolerance: Fraction) -> None:
        self.geometry = geometry
        self.factor = unit // geometry.denominator
        # Any side is sound. With about β/4, a cube has few candidates.
        self.side = max(1, isqrt(geometry.separation_squared) // 4)
        # A point x is within ρ = side·√n of its cube's corner z. If x witnesses l within tolerance
        # e,
        # d(z, l) <= d(x, l) + ρ <= d(x, L) + e + ρ <= d(z, L) + e + 2ρ.
        # The last two terms are rounded up.
        two_rho = ceil_sqrt(4 * geometry.n * self.side**2)
        self.search_margin = two_rho + ceil(tolerance * geometry.denominator)
        self.cubes: dict[Point, list[tuple[int, Point]]] = {}

    def compute_distances(self, point: Point) -> tuple[int, list[NearLandmark]]:
        """Return d(point, L)², and a superset of the landmarks that `point` witnesses."""
        side = self.side
        corner = tuple([(x // (side * self.factor)) * side for x in point])
        if corner not in self.cubes:
            self.cubes[corner] = self._find_candidates(corner)
        found = [(compute_squared_distance(point, at), cell, at) for cell, at in self.cubes[corner]]
        charge_steps((3 + len(found)) * compute_cost_factor(found[0][0], point[0]))
        # A point witnesses its nearest landmark within 0, so that is among them.
        nearest, _, _ = min(found)
        return nearest, found

    def _find_candidates(self, corner: Point) -> list[tuple[int, Point]]:
        """Return the cells within d(corner, L) + `search_margin` of `corner`, scaled to `unit`."""
        near = self.geometry.find_landmarks_near(corner, self.search_margin)
        nearest = min(compute_squared_distance(corner, at) for _, at in near)
        limit = (ceil_sqrt(nearest) + self.search_margin) ** 2  # Rounded up, so that none is lost.
        return [
            (cell, tuple(x * self.factor for x in at))
            for cell, at in near
            if compute_squared_distance(corner, at) <= limit
        ]
