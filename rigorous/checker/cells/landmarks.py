"""Section 3, **landmarks**: a finite set, whose nerve is computed exactly and on demand.

Points are integers over the denominator. See mathematics.md, "Finite landmarks".
"""

from fractions import Fraction
from functools import cached_property
from math import floor, gcd
from typing import Any, NamedTuple

from ..arithmetic.exact import (
    Point,
    ceil_sqrt,
    compute_squared_distance,
    dot,
    enclose_sqrt,
    subtract_vectors,
)
from ..kernel.kinds import Periods
from ..kernel.limits import charge_steps, compute_cost_factor, require
from .bisectors import Face, VoronoiCells, compute_bisector
from .lists import Simplex

# Neighbor offsets are cached, and for large α every landmark is a candidate neighbor of every
# other. So each one beyond FREE_NEIGHBOR_COUNT is charged for its memory.
FREE_NEIGHBOR_COUNT = 64
STEPS_PER_CACHED_NEIGHBOR = 50


class AffineSubspace(NamedTuple):
    """Its point nearest the origin is numerator/denominator, with denominator > 0.

    Its `normals` are orthogonal to it and to each other, and that point lies in their span.
    """

    numerator: Point
    denominator: int
    normals: tuple[Point, ...]

    def intersect_hyperplane(self, w: Point, b: int) -> AffineSubspace | None:
        """Return the intersection with the hyperplane w·x = b, or None if it is empty."""
        # By Gram-Schmidt, u is a positive multiple of the component of w parallel to the subspace.
        u = w
        for normal in self.normals:
            size = dot(normal, normal)
            along = dot(normal, u)
            u = tuple(size * a - along * c for a, c in zip(u, normal, strict=True))
        residual = b * self.denominator - dot(w, self.numerator)  # b - w·x, times the denominator.
        rate = dot(w, u)  # Positive unless u is zero.
        if rate == 0:
            # w·x is constant on the subspace, which thus lies in the hyperplane or misses it.
            return None if residual else self
        # Move along u to the hyperplane. With u as a new normal, the point stays in their span.
        numerator = [rate * a + residual * c for a, c in zip(self.numerator, u, strict=True)]
        denominator = rate * self.denominator
        common = gcd(denominator, *numerator)
        common_in_u = gcd(*u)
        normal = tuple(entry // common_in_u for entry in u)
        reduced_numerator = tuple(entry // common for entry in numerator)
        return AffineSubspace(reduced_numerator, denominator // common, (*self.normals, normal))


class KdTree(NamedTuple):
    """A k-d tree. On this axis no landmark `below` exceeds the cell's, and none `above` is less."""

    cell: int
    axis: int
    below: KdTree | None
    above: KdTree | None


class Landmarks(VoronoiCells):
    """A finite `landmarks` geometry. The constructor checks the condition **landmarks**."""

    is_clique_complex = False
    fills_space = False

    def __init__(self, value: Any, periods: Periods) -> None:
        self.n = len(periods)
        self.width = 1
        self.periods = periods
        self.denominator = value["denominator"]
        self.alpha_squared = Fraction(value["alpha_squared"])
        self.points: list[Point] = list(map(tuple, value["points"]))
        require(self.n <= 3 and not any(periods), "landmarks", "they need n <= 3, and no period")
        positive = self.denominator > 0 and self.alpha_squared > 0
        require(positive, "landmarks", "the denominator and alpha_squared must be positive")
        last_at = {point: cell for cell, point in enumerate(self.points)}
        for cell, point in enumerate(self.points):
            other = last_at[point]
            require(cell == other, "landmarks", f"landmarks {cell} and {other} are the same")

        _, alpha_rounded_up = enclose_sqrt(self.alpha_squared)
        self.extent = [alpha_rounded_up] * self.n
        self.radius_squared = self.alpha_squared * self.denominator**2  # α², in units of points.
        # Intersecting subspaces gives integers several times longer than a coordinate.
        sizes = (max(map(abs, point)) ** 4 for point in self.points)
        self.cost_factor = compute_cost_factor(*self.radius_squared.as_integer_ratio(), *sizes)
        self.tree = self._build_tree(list(range(len(self.points))), 0)
        self.neighbor_cache: dict[int, dict[int, Point]] = {}
        self.simplex_cache: dict[Simplex, bool] = {}

    def _build_tree(self, cells: list[int], axis: int) -> KdTree | None:
        """Return the k-d tree of `cells`, split first on `axis`, or None if there are no cells."""
        if not cells:
            return None
        cells.sort(key=lambda cell: self.points[cell][axis])
        middle = len(cells) // 2
        next_axis = (axis + 1) % self.n
        below = self._build_tree(cells[:middle], next_axis)
        above = self._build_tree(cells[middle + 1 :], next_axis)
        return KdTree(cells[middle], axis, below, above)

    def find_landmarks_near(
        self, point: Point, margin: int, skip: int = -1
    ) -> list[tuple[int, Point]]:
        """Return (cell, position) pairs, including all within d(point, L) + `margin` of `point`.

        The nearest is first. The cell `skip`, if given, is excluded from L.
        """
        # `limit` is (d + margin)², where d is the distance, rounded up, to the nearest landmark so
        # far. So it is never below (d(point, L) + margin)². Any but `skip` can initialize it.
        some_landmark = self.points[skip - 1 if skip > 0 else -1]
        limit = (ceil_sqrt(compute_squared_distance(point, some_landmark)) + margin) ** 2
        found = []
        # Pending subtrees, each with a lower bound on the squared distance to its landmarks.
        stack = [(0, self.tree)]
        while stack:
            least, tree = stack.pop()
            if tree is None or least > limit:
                continue
            charge_steps(3 * self.cost_factor)
            cell, axis, below, above = tree
            square = compute_squared_distance(point, self.points[cell])
            if cell != skip and square <= limit:
                found.append((square, cell))
                limit = min(limit, (ceil_sqrt(square) + margin) ** 2)
            gap = point[axis] - self.points[cell][axis]
            near, far = (below, above) if gap < 0 else (above, below)
            stack.append((max(least, gap * gap), far))  # These are |gap| or more away on the axis.
            stack.append((least, near))
        return [(cell, self.points[cell]) for square, cell in sorted(found) if square <= limit]

    def get_neighbor_offsets(self, cell: int) -> dict[int, Point]:
        """Return offsets to the landmarks within 2α. No other is adjacent or cuts the α-ball."""
        if cell not in self.neighbor_cache:
            landmark = self.points[cell]
            # Squared distances are integers, so rounding (2α)² down loses none.
            near = self.find_landmarks_near(landmark, ceil_sqrt(floor(4 * self.radius_squared)))
            charge_steps(STEPS_PER_CACHED_NEIGHBOR * max(0, len(near) - FREE_NEIGHBOR_COUNT))
            self.neighbor_cache[cell] = {
                j: subtract_vectors(at, landmark) for j, at in near if j != cell
            }
        return self.neighbor_cache[cell]

    @cached_property
    def separation_squared(self) -> int:
        """β², in the units of `get_position`; 0 if there is only one landmark."""
        squares = (
            compute_squared_distance(point, other)
            for cell, point in enumerate(self.points)
            for _, other in self.find_landmarks_near(point, 0, skip=cell)
        )
        return min(squares, default=0)

    def pack_columns(self, columns: list[list[int]]) -> list[int]:
        """Return the single column of `columns`, after checking that it has landmark indices."""
        (cells,) = columns
        known = min(cells) >= 0 and max(cells) < len(self.points)
        require(known, "syntax", "a cell is not the index of a landmark")
        return cells

    def get_position(self, cell: int) -> Point:
        """Return the landmark of `cell`, times `denominator`."""
        return self.points[cell]

    def get_neighbors(self, cell: int) -> list[int]:
        """Return the cells that form an edge of the nerve with `cell`."""
        candidates = self.get_neighbor_offsets(cell)
        charge_steps(len(candidates))
        return [j for j in candidates if self.is_simplex((min(cell, j), max(cell, j)))]

    def is_simplex(self, cells: Simplex) -> bool:
        """Return whether `cells` have a common point. The result is cached."""
        if cells not in self.simplex_cache:
            self.simplex_cache[cells] = self._have_common_point(cells)
        return self.simplex_cache[cells]

    def _have_common_point(self, cells: Simplex) -> bool:
        """Return whether the first Voronoi cell has a point within α, equidistant from `cells`.

        The origin is at the first cell's landmark.
        """
        offsets = self.get_neighbor_offsets(cells[0])
        charge_steps(self.cost_factor * (10 * len(cells) + len(offsets)))
        subspace: AffineSubspace | None = AffineSubspace((0,) * self.n, 1, ())  # The whole space.
        for cell in cells[1:]:
            if subspace is None or cell not in offsets:
                subspace = None
                break
            subspace = subspace.intersect_hyperplane(*compute_bisector(offsets[cell]))
        faces = [compute_bisector(offset) for offset in offsets.values()]
        return self._find_nearest_point(subspace, faces) is not None

    def _find_nearest_point(
        self, subspace: AffineSubspace | None, faces: list[Face]
    ) -> AffineSubspace | None:
        """Find the minimum-norm point of `subspace` that satisfies all half-spaces `faces`.

        Return a subspace with that nearest point, or None if there is no such point within α.
        """
        charge_steps(self.cost_factor * (10 + len(faces)))
        if (
            subspace is None
            or dot(subspace.numerator, subspace.numerator)
            > self.radius_squared * subspace.denominator**2
        ):
            return None
        best = subspace
        for count, (w, b) in enumerate(faces):
            if dot(w, best.numerator) > b * best.denominator:
                # The optimum for the earlier constraints violates this one. The squared distance is
                # strictly convex, so this constraint is active at the new optimum.
                on_face = self._find_nearest_point(
                    subspace.intersect_hyperplane(w, b), faces[:count]
                )
                if on_face is None:
                    return None  # More constraints cannot decrease the distance.
                best = on_face
        return best
