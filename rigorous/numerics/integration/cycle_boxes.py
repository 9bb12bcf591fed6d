"""Bounds on a flow's map near one cycle, from the boxes that the checker's integrator enclosed."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np

from rigorous.checker.integrator.box_map import IntegratedBox, locate_box
from rigorous.checker.integrator.model import IntegratorSettings
from rigorous.checker.kernel.limits import Undefined as CheckerUndefined
from rigorous.core.boxes import wrap_displacements
from rigorous.core.exact import Periods
from rigorous.core.ragged import Floats
from rigorous.numerics.formula.balls import UndefinedError, get_endpoints, make_ball


@dataclass(frozen=True, eq=False)
class CycleBoxes:
    """The `OnBalls` and the `OnFloats` of a system with no range, near one cycle alone.

    `models[t]` is the box round `points[t]`, and was enclosed by steps of the lengths `steps[t]`.
    """

    settings: IntegratorSettings
    periods: Periods
    points: list[list[Fraction]]
    models: list[IntegratedBox]
    steps: list[list[int]]
    work: int = 0
    """About how many Taylor coefficients the integration computed."""

    def get_selection(self) -> Self:
        """Return the boxes that a proof must carry, which are all of them."""
        return self

    @property
    def radii(self) -> list[Fraction]:
        """The radius of every box in each coordinate."""
        first = self.models[0]
        return [radius * unit for radius, unit in zip(first.radii, first.units, strict=True)]

    def evaluate_map(self, point: Sequence[Any]) -> list[Any]:
        """Return balls that hold the image of the balls `point`. Raises Undefined off the boxes."""
        return self._enclose_values(point)[1]

    def evaluate_derivatives(
        self, point: Sequence[Any], seeds: Sequence[list[Any]]
    ) -> tuple[list[Any], list[list[Any]]]:
        """Return the values at `point`, and the Jacobian times the matrix with the rows `seeds`."""
        holder, values = self._enclose_values(point)
        rows = [[make_ball(*entry) for entry in row] for row in holder.enclose_jacobian()]
        return values, (np.array(rows, dtype=object) @ np.array(seeds, dtype=object)).tolist()

    def __call__(self, points: Floats) -> Floats:
        return self.linearize_at(points)[0]

    def linearize_at(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the images and Jacobians of `points`, by the affine map of the nearest box."""
        centers, images, jacobians = self._affine_maps
        offsets = wrap_displacements(points[..., None, :] - centers, self.periods)
        nearest = abs(offsets).max(axis=-1).argmin(axis=-1)
        offsets = np.take_along_axis(offsets, nearest[..., None, None], axis=-2)
        changes = (jacobians[nearest] * offsets).sum(axis=-1)
        return images[nearest] + changes, jacobians[nearest]

    @cached_property
    def _affine_maps(self) -> tuple[Floats, Floats, Floats]:
        settings, units = self.settings, self.models[0].units

        def convert_rows(rows: list[Sequence[int]]) -> Floats:
            return np.array([list(map(float, map(Fraction.__mul__, units, row))) for row in rows])

        one = 1 << settings.jacobian_bits
        matrices = np.array([box.enclosure.affine.matrix for box in self.models], dtype=object)
        scales = np.array([float(unit / units[0]) for unit in units])
        jacobians = (matrices / one).astype(np.float64) * scales[:, None] / scales
        centers = convert_rows([box.center for box in self.models])
        return centers, convert_rows([box.enclosure.image for box in self.models]), jacobians

    def _enclose_values(self, point: Sequence[Any]) -> tuple[IntegratedBox, list[Any]]:
        reason = "the Krawczyk operator leaves the boxes that were integrated"
        if not all(entry.is_finite() for entry in point):
            raise UndefinedError(reason)
        box = list(map(get_endpoints, point))
        try:
            holder, shifts = locate_box(self.models, box, list(self.periods))
        except CheckerUndefined:
            raise UndefinedError(reason) from None
        return holder, [make_ball(*side) for side in holder.enclose_values(box, shifts)]
