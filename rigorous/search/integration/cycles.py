"""Refine a guessed cycle of a flow's map, and integrate a small box round each of its points.

Lengths are relative to the scales of the variables. The precision is raised, and the boxes are
shrunk, by what the last integration shows to be missing.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rigorous.checker.flows.equations import FlowDefinition
from rigorous.checker.integrator.errors import EnclosureError
from rigorous.checker.integrator.model import MAX_INTEGRATOR_BITS
from rigorous.checker.kernel.limits import Undefined
from rigorous.core.exact import Periods
from rigorous.numerics.integration.cycle_boxes import CycleBoxes
from rigorous.runtime.budget import Budget
from rigorous.search.integration.accuracy import Accuracy, select_settings
from rigorous.search.integration.box_planner import BoxPlanner
from rigorous.search.integration.cycle_profile import CycleProfile
from rigorous.search.orbits import linear

_MAX_PASSES = 14
_MAX_DIVERGENCES = 3
_DIVERGENCE_BITS = 32
_GUESS_BITS = 41
"""A guess in floats is taken to be correct to so many bits."""
_ERROR_MARGIN_BITS = 6
"""The orbit's uncertainty must be below the radius of a box by so many bits."""
_WRAPPING_BITS = 11
"""A first guess at how much the errors of the steps are amplified over one return."""
_RADIUS_LOSS_RATIO = 0.7
_MAX_GAIN = 2.25
"""A Newton step about doubles the correct bits, which are usually underestimated."""
_BOUND_PESSIMISM_FACTOR = 1.25
"""A Newton step often gives this multiple of the bits that its bounds promise."""
_SAFETY_BITS = 5

type Point = list[Fraction]


@dataclass(frozen=True)
class CycleIntegrator:
    """For one cycle of the map of `field`, of which `profile` has estimates."""

    field: FlowDefinition
    periods: Periods
    profile: CycleProfile
    budget: Budget

    def sharpen_cycle(self, cycle: CycleBoxes, extra_bits: int) -> CycleBoxes:
        """As `enclose_cycle`, for Jacobians with `extra_bits` more than those of `cycle`."""
        newton = _NewtonStep(cycle, self.periods)
        radius_bits = cycle.settings.bits + 1 - cycle.models[0].radii[0].bit_length()
        jacobian_bits = extra_bits - round(newton.jacobian_error_bits)
        points, known_bits = newton.points, newton.estimate_known_bits(-newton.jacobian_error_bits)
        return self.enclose_cycle(points, radius_bits + extra_bits, jacobian_bits, known_bits)

    def enclose_cycle(
        self,
        points: list[Point],
        radius_bits: int,
        jacobian_bits: int,
        known_bits: float = _GUESS_BITS,
    ) -> CycleBoxes:
        """Return boxes round the cycle near `points` on which the Krawczyk test should succeed.

        Args:
            points: The guessed points of the cycle.
            radius_bits: The radius of a box is at most 2^-radius_bits.
            jacobian_bits: The correct bits that each Jacobian needs, beyond what the test does.
            known_bits: The correct bits of `points`.

        Raises:
            Undefined: If the map cannot be enclosed, or Newton's method does not converge.
        """
        # Errors are amplified within stiff steps, and where slow and fast phases meet.
        stiff_bits = round(math.log2(self.profile.stiffness)) if self.profile.is_stiff else 0
        step_jacobian_bits = max(jacobian_bits, 9) + _WRAPPING_BITS + 3 * stiff_bits // 2
        radius_bits = max(radius_bits, step_jacobian_bits + _WRAPPING_BITS + 5 * stiff_bits // 2)
        solution_loss = _ERROR_MARGIN_BITS + _WRAPPING_BITS + stiff_bits
        divergences = 0
        for _ in range(_MAX_PASSES):
            # While the points are too inaccurate for the boxes, a pass is only a Newton step.
            is_final = known_bits >= radius_bits + 2
            target_bits = (
                radius_bits if is_final else min(radius_bits, round(_MAX_GAIN * known_bits))
            )
            gain_bits = 0 if is_final else round(target_bits - known_bits) + _SAFETY_BITS
            accuracy = Accuracy(target_bits + solution_loss, max(step_jacobian_bits, gain_bits))
            try:
                cycle = self._integrate_points(points, accuracy, radius_bits if is_final else None)
            except EnclosureError:
                divergences += 1
                if divergences > _MAX_DIVERGENCES:
                    raise
                radius_bits += _DIVERGENCE_BITS * is_final
                solution_loss += _DIVERGENCE_BITS
                step_jacobian_bits += _DIVERGENCE_BITS
                continue
            newton = _NewtonStep(cycle, self.periods)
            points = newton.points
            error_excess = newton.error_bits + target_bits + _ERROR_MARGIN_BITS
            required_bits = max(newton.sensitivity_bits + 2, jacobian_bits - newton.norm_bits)
            jacobian_excess = newton.jacobian_error_bits + required_bits
            is_centered = newton.correction_bits + radius_bits + 1 <= 0
            if is_final and is_centered and error_excess <= 0 and jacobian_excess <= 0:
                return replace(cycle, points=points)
            if newton.correction_bits > -10:
                break
            known_bits = newton.estimate_known_bits(accuracy.jacobian_bits)
            # Wrapping differs between passes, since their steps do.
            if error_excess > -_SAFETY_BITS:
                solution_loss += math.ceil(error_excess) + _SAFETY_BITS
            if not is_final:
                # Wrapping amplifies the width of a box, and then the Jacobian's variation over it.
                loss = max(accuracy.jacobian_bits + newton.jacobian_error_bits, 0)
                least_bits = math.ceil(required_bits + loss) + _SAFETY_BITS
                step_jacobian_bits = max(step_jacobian_bits, least_bits)
                radius_bits = max(radius_bits, least_bits + round(_RADIUS_LOSS_RATIO * loss))
            elif jacobian_excess > 0:
                # It is not known whether truncation or the width of the box is to blame.
                step_jacobian_bits += math.ceil(jacobian_excess) + _SAFETY_BITS
                radius_bits += math.ceil(jacobian_excess) + _SAFETY_BITS
        raise Undefined("Newton's method does not converge to an isolated cycle")

    def _integrate_points(
        self, points: list[Point], accuracy: Accuracy, radius_bits: int | None
    ) -> CycleBoxes:
        profile = self.profile
        settings = select_settings(accuracy, profile.scales, profile.duration, profile.is_stiff)
        if settings.bits > MAX_INTEGRATOR_BITS:
            raise Undefined(f"the integration needs over {MAX_INTEGRATOR_BITS:,} bits")
        planner = BoxPlanner(self.field, settings, profile.duration)
        model, units = planner.model, planner.units
        radii = [0 if radius_bits is None else 1 << settings.bits - radius_bits] * len(units)
        cycle = CycleBoxes(settings, self.periods, points, [], [])
        for point in points:
            center = [round(value / unit) for value, unit in zip(point, units, strict=True)]
            box, steps = planner.integrate_box(center, radii, accuracy, self.budget)
            cycle.models.append(box)
            cycle.steps.append(steps)
        coefficient_count = len(model.graph.nodes) + model.size**3 // 8
        return replace(cycle, work=sum(map(len, cycle.steps)) * settings.order * coefficient_count)


class _NewtonStep:
    """The corrected `points` of a cycle. Each attribute `*_bits` is a base-2 logarithm."""

    def __init__(self, cycle: CycleBoxes, periods: Periods) -> None:
        settings, boxes = cycle.settings, cycle.models
        affines = [box.enclosure.affine for box in boxes]
        one = 1 << settings.jacobian_bits
        jacobians = np.array([[[a / one for a in row] for row in own.matrix] for own in affines])
        inverse = linear.invert_cyclic_matrices(jacobians[None])[0]
        if not np.isfinite(inverse).all():
            raise Undefined("the cycle has a multiplier of 1")
        self.condition_bits = math.log2(abs(inverse).sum(axis=1).max())
        self.norm_bits = math.log2(max(1, abs(jacobians).max()))
        # A row's radius serves for each of its entries.
        radius = max(max(own.radii) for own in affines) * len(periods)
        self.jacobian_error_bits = math.log2(radius) - settings.jacobian_bits
        # The Krawczyk operator contracts by about this factor times the Jacobians' largest error.
        weights = [
            own_radius * len(periods) / radius for own in affines for own_radius in own.radii
        ]
        self.sensitivity_bits = math.log2((abs(inverse) @ weights).max())
        error = max(max(own.errors) for own in affines)
        self.error_bits = math.log2(error) + self.condition_bits - settings.bits

        units = boxes[0].units
        wraps = [
            period and round(period / unit) for period, unit in zip(periods, units, strict=True)
        ]
        corrections = np.zeros((len(boxes), len(units)), dtype=object)
        matrices = np.array([own.matrix for own in affines], dtype=object)
        gaps = np.array([box.enclosure.image for box in boxes], dtype=object)
        gaps -= np.roll(np.array([box.center for box in boxes], dtype=object), -1, axis=0)
        for axis, wrap in enumerate(wraps):
            if wrap:
                gaps[:, axis] = (gaps[:, axis] + wrap // 2) % wrap - wrap // 2
        # Iterative refinement: each solve in floats gains some 40 bits.
        for _ in range(1 + settings.jacobian_bits // 30):
            moved = (matrices @ corrections[..., None])[..., 0] >> settings.jacobian_bits
            residuals = gaps + moved - np.roll(corrections, -1, axis=0)
            shift = max(0, int(abs(residuals).max()).bit_length() - 60)
            solution = inverse @ (residuals >> shift).astype(np.float64).ravel()
            changes = np.array([round(value) << shift for value in solution.tolist()], dtype=object)
            corrections += changes.reshape(corrections.shape)
        self.correction_bits = math.log2(abs(corrections).max() + 1) - settings.bits
        self.points = [
            [(x + change) * unit for x, change, unit in zip(box.center, row, units, strict=True)]
            for box, row in zip(boxes, corrections.tolist(), strict=True)
        ]

    def estimate_known_bits(self, step_jacobian_bits: float) -> float:
        """Return about how many bits of `points` are correct, given the accuracy of the steps."""
        # The Jacobian is less accurate than each of its steps, but more so than its bound shows.
        jacobian_error_bits = (self.jacobian_error_bits - step_jacobian_bits) / 2
        contraction_bits = max(jacobian_error_bits, self.correction_bits) + self.condition_bits
        remaining_bits = max(self.error_bits, self.correction_bits + min(contraction_bits, 0))
        return -remaining_bits * _BOUND_PESSIMISM_FACTOR
