"""Enclose a flow's map on the nodes of a shadowing graph, with the validated integrator."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rigorous.checker.integrator.box_map import IntegratedBox
from rigorous.checker.integrator.model import IntegratorSettings
from rigorous.checker.kernel.limits import Undefined
from rigorous.core.exact import Box
from rigorous.core.ragged import Floats
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.runtime.budget import Budget
from rigorous.search.integration.accuracy import Accuracy, select_settings
from rigorous.search.integration.box_planner import BoxPlanner, PlannedBox
from rigorous.search.integration.cycle_profile import CycleProfile

_MIN_POINT_JACOBIAN_BITS = 20
_POINT_JACOBIAN_DEFICIT_BITS = 16


@dataclass(frozen=True)
class BoxIntegrator:
    """Integrates boxes of `system` near orbits with `profile`. It is sent to workers by pickle."""

    system: FlowSystem
    profile: CycleProfile
    accuracy: Accuracy
    budget: Budget

    @property
    def settings(self) -> IntegratorSettings:
        profile = self.profile
        return select_settings(self.accuracy, profile.scales, profile.duration, profile.is_stiff)

    def integrate_boxes(self, boxes: Sequence[Box]) -> list[PlannedBox] | Undefined:
        """Return an enclosure on a box around each of `boxes`, or the first error."""
        planner = BoxPlanner(self.system.definition, self.settings, self.profile.duration)
        results = []
        for box in boxes:
            sides = list(zip(box, planner.units, strict=True))
            center = [round((low + high) / 2 / unit) for (low, high), unit in sides]
            radii = [math.ceil((high - low) / 2 / unit) + 1 for (low, high), unit in sides]
            try:
                results.append(planner.integrate_box(center, radii, self.accuracy, self.budget))
            except Undefined as error:
                return error
        return results

    def evaluate_points(self, points: list[list[Fraction]]) -> list[list[Fraction]] | None:
        """Return the approximate images of `points`, or None if one cannot be integrated."""
        # The Jacobians only carry the errors forward here.
        solution_bits, jacobian_bits = self.accuracy
        jacobian_bits = max(_MIN_POINT_JACOBIAN_BITS, jacobian_bits - _POINT_JACOBIAN_DEFICIT_BITS)
        integrator = replace(self, accuracy=Accuracy(solution_bits, jacobian_bits))
        results = integrator.integrate_boxes([tuple((x, x) for x in point) for point in points])
        if isinstance(results, Undefined):
            return None
        return [list(map(Fraction.__mul__, box.units, box.enclosure.image)) for box, _ in results]


def estimate_errors(box: IntegratedBox) -> tuple[Floats, Floats]:
    """Return how uncertain the image of `box` is, through its value and through its Jacobian."""
    affine = box.enclosure.affine
    values = [
        float((error + 2) * unit) for error, unit in zip(affine.errors, box.units, strict=True)
    ]
    spread = Fraction(sum(box.radii), 1 << affine.bits)
    slopes = [float(r * spread * unit) for r, unit in zip(affine.radii, box.units, strict=True)]
    return np.array(values), np.array(slopes)
