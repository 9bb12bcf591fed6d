"""Vectorized charts of h-sets, and the tests of section 6 of certificate-format.md.

The tests repeat the checker's operations, with enclosures that are never tighter than the
checker's.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rigorous.core.ragged import Floats, Ints
from rigorous.search.scaled_map import RELATIVE_ERROR_BOUND, ScaledMap
from rigorous.search.tables import ArrayTable, norm

BEND_DENOMINATOR = 64


class BallArray(NamedTuple):
    """An array of intervals in midpoint-radius form.

    As first-order forms, the last axis holds the value followed by the slopes.
    """

    midpoint: Floats
    radius: Floats

    def select_entries(self, index: object) -> BallArray:
        """Return the entries at the NumPy `index`."""
        return BallArray(self.midpoint[index], self.radius[index])  # type: ignore[call-overload]

    def multiply_by(self, other: BallArray) -> BallArray:
        """Return the elementwise product with `other`."""
        size = abs(other.midpoint) + other.radius
        radius = abs(self.midpoint) * other.radius + self.radius * size
        return BallArray(self.midpoint * other.midpoint, radius)

    def enclose_range(self) -> BallArray:
        """Return an enclosure of the range of each form over the unit cube."""
        radius = abs(self.midpoint[..., 1:]).sum(axis=-1) + self.radius.sum(axis=-1)
        return BallArray(self.midpoint[..., 0], radius)

    def apply_matrices(self, matrices: Floats) -> BallArray:
        """Return the product of each of `matrices` with its column of forms."""
        radius = abs(matrices) @ (self.radius + RELATIVE_ERROR_BOUND * abs(self.midpoint))
        return BallArray(matrices @ self.midpoint, radius)

    def add_constants(self, offsets: Floats) -> BallArray:
        """Return the forms with `offsets` added to their values."""
        midpoint, radius = self.midpoint.copy(), self.radius.copy()
        midpoint[..., 0] += offsets
        radius[..., 0] += RELATIVE_ERROR_BOUND * abs(offsets)
        return BallArray(midpoint, radius)


@dataclass(eq=False)
class Charts(ArrayTable):
    """Maps from (u, s) to center + basis·(u, s + p·u² + q·u³), where `bend` holds p and q.

    u is the unstable coordinate, and s is the vector of stable coordinates.
    """

    center: Floats
    basis: Floats
    inverse: Floats
    bend: Floats

    @property
    def length(self) -> Floats:
        """The distance from u = 0 to u = 1."""
        return norm(self.basis[:, :, 0])

    def evaluate_curve(self, u: Floats) -> tuple[Floats, Floats]:
        """Return the points and tangents of the curve s = 0 at a row of `u` per chart."""
        u = u[..., None]
        p, q = self.bend[:, None, :, 0], self.bend[:, None, :, 1]
        linear = np.concatenate([u, (p + q * u) * u * u], axis=-1)
        derivatives = np.concatenate([np.ones_like(u), (2 * p + 3 * q * u) * u], axis=-1)
        return self.center[:, None] + linear @ self.basis.mT, derivatives @ self.basis.mT

    def locate_points(self, points: Floats) -> Floats:
        """Return the coordinates (u, s) of a row of `points` per chart."""
        result: Floats = (points - self.center[:, None]) @ self.inverse.mT
        u = result[..., :1]
        result[..., 1:] -= (self.bend[:, None, :, 0] + self.bend[:, None, :, 1] * u) * u * u
        return result

    def locate_vectors(self, u: Floats, vectors: Floats) -> Floats:
        """Return the chart components of matrices of `vectors` at unstable coordinates `u`."""
        result: Floats = self.inverse[:, None] @ vectors
        u = u[..., None]
        slopes = (2 * self.bend[:, None, :, 0] + 3 * self.bend[:, None, :, 1] * u) * u
        result[..., 1:, :] -= slopes[..., None] * result[..., :1, :]
        return result

    def enclose_points(self, u: Floats) -> BallArray:
        """Return the forms of the point (u(t), t_1, …), where each row of `u` is a form."""
        unstable = BallArray(u[:, None], RELATIVE_ERROR_BOUND * abs(u[:, None]))
        bend_forms = self._enclose_bend(unstable)
        stable = bend_forms.midpoint + np.eye(u.shape[1])[2:]
        linear = BallArray(
            np.concatenate([unstable.midpoint, stable], axis=1),
            np.concatenate([unstable.radius, bend_forms.radius], axis=1),
        )
        return linear.apply_matrices(self.basis).add_constants(self.center)

    def enclose_coordinates(self, point: BallArray) -> BallArray:
        """Return the forms of (u, s), given the forms of `point`."""
        result = point.add_constants(-self.center).apply_matrices(self.inverse)
        bend_forms = self._enclose_bend(result.select_entries(np.s_[:, :1]))
        result.midpoint[:, 1:] -= bend_forms.midpoint
        result.radius[:, 1:] += bend_forms.radius
        return result

    def _enclose_bend(self, u: BallArray) -> BallArray:
        p, q = self.bend[..., 0], self.bend[..., 1]
        center, u_range = u.select_entries(np.s_[..., 0]), u.enclose_range()
        value = (
            BallArray(q * center.midpoint + p, abs(q) * center.radius)
            .multiply_by(center)
            .multiply_by(center)
        )
        slope = BallArray(
            3 * q * u_range.midpoint + 2 * p, 3 * abs(q) * u_range.radius
        ).multiply_by(u_range)
        result = slope.select_entries(np.s_[..., None]).multiply_by(u)
        result.midpoint[..., 0], result.radius[..., 0] = value
        return result


def build_subdivision_form(
    left_walls: Floats, right_walls: Floats, index: Ints | int, count: Ints | int
) -> Floats:
    """Return the form of u on subdivision `index` of `count` from `left_walls` to `right_walls`."""
    half_width = (right_walls - left_walls) / np.reshape(2 * count, (-1, 1))
    midpoint = left_walls + np.reshape(2 * index + 1, (-1, 1)) * half_width
    return np.column_stack([midpoint[:, 0], abs(half_width).sum(axis=1), midpoint[:, 1:]])


def enclose_image(f: ScaledMap, charts: Charts, u: Floats) -> BallArray:
    """Return the forms of the image under `f` of the points (u(t), t_1, …) of `charts`.

    The result is NaN where the points may leave the domain or meet a discontinuity.
    """
    point = charts.enclose_points(u)
    box = point.enclose_range()
    midpoints, radii = f.enclose_jacobians(*box)
    result = point.apply_matrices(midpoints)
    result.radius[...] += radii @ (abs(point.midpoint) + point.radius)
    result.midpoint[..., 0], result.radius[..., 0] = f.enclose_images(
        *point.select_entries(np.s_[..., 0])
    )
    result.midpoint[~f.contains_boxes(box.midpoint - box.radius, box.midpoint + box.radius)] = (
        np.nan
    )
    return result


def enclose_wall_offset(walls: Floats, coordinates: BallArray) -> BallArray:
    """Return the range of u in `coordinates` minus the u of `walls` at the same s."""
    factors = np.column_stack([np.ones(len(walls)), -walls[:, 1:]])
    return (
        coordinates.apply_matrices(factors[:, None])
        .select_entries(np.s_[:, 0])
        .add_constants(-walls[:, 0])
        .enclose_range()
    )


def compute_min_gap(left_walls: Floats, right_walls: Floats) -> Floats:
    """Return the minimum over s of the u of `right_walls` minus the u of `left_walls`."""
    gaps = right_walls - left_walls
    result: Floats = gaps[..., 0] - abs(gaps[..., 1:]).sum(axis=-1)
    return result
