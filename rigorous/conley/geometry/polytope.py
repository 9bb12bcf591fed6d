"""A Voronoi cell in integer arithmetic, and the faces of it that intersect a ball.

The landmark is the origin. General position is not assumed: each vertex stores the set of all its
active constraints as a bitmask.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from math import gcd, isqrt

from rigorous.checker.arithmetic.exact import dot

Vector = Sequence[int]


def _combine_vectors(a: int, first: Vector, b: int, second: Vector) -> list[int]:
    """Return a·first + b·second, divided by the gcd of its entries."""
    vector = [a * x + b * y for x, y in zip(first, second, strict=True)]
    divisor = gcd(*vector) or 1
    return [v // divisor for v in vector]


def _iterate_set_bits(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


class VoronoiCell:
    """A cube with the ball in its interior, clipped by the bisectors of other landmarks.

    Points are in homogeneous coordinates, with a positive denominator as the last entry. A plane
    has a positive inner product with the points that it excludes.
    """

    def __init__(self, dimension: int, radius_squared: Fraction) -> None:
        self.dimension, self.radius_squared = dimension, radius_squared
        half = isqrt(int(radius_squared)) + 1
        self.vertices: list[tuple[Vector, int]] = [
            (
                [*(half if side else -half for side in sides), 1],
                sum(1 << 2 * axis + side for axis, side in enumerate(sides)),
            )
            for sides in product((0, 1), repeat=dimension)
        ]
        self._planes: list[Vector] = []
        self._landmark_indices: list[int] = []

    def clip_by_bisector(self, landmark_index: int, landmark: Vector) -> None:
        """Keep the points no nearer to `landmark` than to the origin.

        The bisector is recorded under `landmark_index`.
        """
        plane = [*(2 * v for v in landmark), -dot(landmark, landmark)]
        heights = [(dot(plane, point), point, active) for point, active in self.vertices]
        if all(height < 0 for height, _, _ in heights):
            return
        bit = 1 << 2 * self.dimension + len(self._planes)
        self._planes.append(plane)
        self._landmark_indices.append(landmark_index)
        kept = [(point, active if h else active | bit) for h, point, active in heights if h <= 0]
        inside = [entry for entry in heights if entry[0] < 0]
        for height, point, active in heights:
            if height > 0:
                for depth, other, other_active in inside:
                    if self._is_edge(common := active & other_active):
                        kept.append((_combine_vectors(height, other, -depth, point), common | bit))
        self.vertices = kept

    def _is_edge(self, common: int) -> bool:
        if common.bit_count() < self.dimension - 1:
            return False
        return sum(active & common == common for _, active in self.vertices) == 2

    def find_maximal_simplices(self) -> list[list[int]]:
        """Return the maximal sets of landmarks whose bisectors meet in the cell, within the ball.

        The point of a face that is nearest the origin is a vertex, or the projection of the origin
        onto the affine hull of one of its subfaces.
        """
        cube_facet_count = 2 * self.dimension
        vertex_masks = {active >> cube_facet_count for _, active in self.vertices}
        found = [
            active >> cube_facet_count for point, active in self.vertices if self._is_in_ball(point)
        ]
        faces = vertex_masks.difference(found)
        for _ in range(self.dimension - 1):
            faces |= {face & mask for face in faces for mask in vertex_masks}
        for face in sorted(faces, key=lambda face: (-face.bit_count(), face)):
            if face and not any(face & known == face for known in found):
                point = self._project_origin(face)
                if self._is_in_ball(point) and all(dot(p, point) <= 0 for p in self._planes):
                    found.append(face)
        return [[self._landmark_indices[k] for k in _iterate_set_bits(face)] for face in found]

    def _is_in_ball(self, point: Vector) -> bool:
        square, limit = dot(point[:-1], point[:-1]), self.radius_squared
        return square * limit.denominator <= limit.numerator * point[-1] ** 2

    def _project_origin(self, face: int) -> Vector:
        """Project the origin onto the nonempty intersection of the planes `face` (Gram–Schmidt)."""
        point: Vector = [*(0 for _ in range(self.dimension)), 1]
        orthogonal_planes: list[tuple[Vector, int]] = []
        for k in _iterate_set_bits(face):
            plane = self._planes[k]
            for earlier, length in orthogonal_planes:
                plane = _combine_vectors(length, plane, -dot(plane[:-1], earlier), earlier)
            if length := dot(plane[:-1], plane):
                orthogonal_planes.append((plane, length))
                point = _combine_vectors(length, point, -dot(plane, point), [*plane[:-1], 0])
        return point
