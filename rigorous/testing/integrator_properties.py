"""The property that the validated integrator encloses the true map of a flow on a small box."""

import math
from fractions import Fraction
from random import Random

import numpy as np

from rigorous.checker.integrator.box_map import IntegratedBox
from rigorous.checker.integrator.model import FlowModel
from rigorous.checker.integrator.poincare_map import PoincareMap
from rigorous.checker.kernel.limits import Rejected, Undefined
from rigorous.checker.systems.flow_map import FlowSystem as CheckerFlow
from rigorous.core.exact import Point
from rigorous.numerics.systems.encoding import encode_flow
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.runtime.budget import Budget
from rigorous.search.integration.accuracy import Accuracy, guess_first_length, select_settings
from rigorous.search.integration.cycle_profile import select_scales
from rigorous.search.integration.step_planner import plan_steps
from rigorous.testing.reference_map import ReferenceMap, require_between
from rigorous.testing.violation import Violation

_GUARD_BITS = 10
"""The local error of a step is below the radius of the box by so many bits."""
_JACOBIAN_BITS = 20
_REFERENCE_RELATIVE_ERROR = Fraction(1, 10**4)


def check_integrated_box(
    reference: ReferenceMap, point: Point, digits: int, probes: int, random: Random
) -> bool:
    """Compare the enclosure on a box of radius about 10^-`digits` at `point` with `reference`.

    It is tested at the center, and at `probes` corners that `random` selects.

    Returns:
        Whether the prover finds steps for the box.

    Raises:
        Violation: The checker rejects those steps, or its enclosure excludes a true value.
    """
    box = _integrate_box(reference.system, point, math.ceil(digits * math.log2(10)))
    if box is None:
        return False
    center = [value * unit for value, unit in zip(box.center, box.units, strict=True)]
    radii = [radius * unit for radius, unit in zip(box.radii, box.units, strict=True)]
    points = [center]
    for _ in range(probes):
        points.append([x + random.choice([-1, 1]) * r for x, r in zip(center, radii, strict=True)])
    axis = random.randrange(len(center))
    shifted = [x + radii[axis] * (m == axis) for m, x in enumerate(center)]
    errors = zip(box.enclosure.affine.errors, box.units, strict=True)
    accuracy = _REFERENCE_RELATIVE_ERROR * min(error * unit for error, unit in errors)
    # The time of a step map may be enclosed more tightly than the reference computes it.
    times = box.time[0] - accuracy, box.time[1] + accuracy
    *outputs, shifted_outputs = reference.evaluate_points(
        [*points, shifted], accuracy, 2 * box.time[1]
    )
    for start, (*image, time) in zip(points, outputs, strict=True):
        require_between(time, times, "the time")
        enclosure = box.enclose_values([(x, x) for x in start], [Fraction(0)] * len(start))
        for m, (value, side) in enumerate(zip(image, enclosure, strict=True)):
            require_between(value, side, f"coordinate {m}")
    # By the mean value theorem, a difference quotient is a value of the derivative.
    for m, row in enumerate(box.enclose_jacobian()):
        quotient = (shifted_outputs[m] - outputs[0][m]) / radii[axis]
        require_between(quotient, row[axis], f"the slope of coordinate {m}")
    return True


def _integrate_box(system: FlowSystem, point: Point, radius_bits: int) -> IntegratedBox | None:
    """Return what a fresh integrator encloses with the prover's steps, or None without steps."""
    orbits = system.integrate_orbits(np.array([point], dtype=np.float64), low_accuracy=True)
    if orbits.reasons:
        return None
    duration = float(orbits.times[0])
    accuracy = Accuracy(radius_bits + _GUARD_BITS, _JACOBIAN_BITS)
    scales = select_scales(system, orbits.extents[0], duration)
    settings = select_settings(accuracy, scales, duration)
    field = CheckerFlow(encode_flow(system)).field
    try:
        model = FlowModel(field, [], settings)
        units = [model.scales[axis] / 2**settings.bits for axis in system.flow.kept_axes]
        center = [round(value / unit) for value, unit in zip(point, units, strict=True)]
        radii = [1 << settings.bits - radius_bits] * len(center)
        solver = PoincareMap(model).start_solver(center, radii)
        first_length = guess_first_length(settings, duration)
        steps = plan_steps(solver, accuracy, first_length, Budget.from_limits())
    except Undefined:
        return None
    try:
        enclosure = PoincareMap(FlowModel(field, [], settings)).enclose_box(center, radii, steps)
    except (Rejected, Undefined) as error:
        raise Violation(f"the checker rejects the prover's steps: {error}") from None
    return IntegratedBox(model, center, radii, enclosure)
