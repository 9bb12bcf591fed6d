"""Enclosures and certificates from the validated integrator, with steps of one given length."""

import copy
from fractions import Fraction

import mpmath as mp

from rigorous.checker.integrator.box_map import IntegratedBox
from rigorous.checker.integrator.model import FlowModel, IntegratorSettings
from rigorous.checker.integrator.poincare_map import PoincareMap
from rigorous.checker.systems.flow_map import FlowSystem
from tests.checker import build

STEP_BITS = 16


def create_system(*field, parameters=None, periodic=(), domain=None, **ending):
    """Return a flow in x, y and z. `ending` is a `section`, or a `step` and its `time`."""
    dimension = len(field) - ("section" in ending)
    return {
        "kind": "flow",
        "variables": list("xyz"[: len(field)]),
        "flow": list(field),
        "parameters": parameters or {},
        "domain": domain or [["-30", "30"] for _ in range(dimension)],
        "periodic": list(periodic),
        **copy.deepcopy(ending),
    }


def create_section(*normal, offset="0", direction=1, **period):
    return {"normal": list(map(str, normal)), "offset": offset, "direction": direction, **period}


def create_settings(system, bits=64, order=14, jacobian_bits=40, jacobian_order=9, scales=None):
    state_size = len(system["variables"]) + ("time" in system)
    scales = scales or [0] * state_size
    return IntegratorSettings(bits, order, jacobian_bits, jacobian_order, STEP_BITS, scales)


def create_model(system, **options):
    flow = FlowSystem(system)
    return FlowModel(flow.field, list(flow.ranges.values()), create_settings(system, **options))


def convert_length(step):
    """An odd length does not end exactly on a surface at a round time."""
    return round(step * 2**STEP_BITS) | 1


def integrate_box(model, center, radius, step):
    """Return the enclosure of the map on the box with `center` and `radius`, and its steps."""
    units = [model.scales[axis] / 2**model.settings.bits for axis in model.field.coordinate_axes]
    center = [round(Fraction(value) / unit) for value, unit in zip(center, units, strict=True)]
    radii = [round(Fraction(radius) / unit) for unit in units]
    poincare_map = PoincareMap(model)
    solver = poincare_map.start_solver(center, radii)
    steps = []
    while solver.time is None:
        assert len(steps) < 500, "the solution does not return"
        steps.append(convert_length(step))
        solver.accept_step(solver.propose_step(steps[-1]))
    return IntegratedBox(model, center, radii, poincare_map.finish_solver(solver)), steps


def create_orbit_certificate(system, points, period=None, radius=1e-6, step=0.1, **options):
    """Return the claim of an orbit within `radius` of `points`, with about this `period`."""
    model = create_model(system, **options)
    boxes = []
    for point in points:
        box, steps = integrate_box(model, point, radius, step)
        boxes.append({"center": box.center, "radii": box.radii, "steps": steps})
    ranges = {name: own for name, own in system["parameters"].items() if isinstance(own, list)}
    krawczyk = {
        "kind": "krawczyk",
        "parameters": ranges,
        "bits": 40,
        "matrix_bits": 20,
        "orbit": {
            "points": [[round(value * 2**40) for value in point] for point in points],
            "radii": [[round(radius * 2**39)] * len(point) for point in points],
        },
    }
    proof = {
        "kind": "integration",
        "parameters": ranges,
        "settings": model.settings._asdict(),
        "boxes": boxes,
        "proof": krawczyk,
    }
    sides = [[[f"{x - radius:.12f}", f"{x + radius:.12f}"] for x in point] for point in points]
    claim = {"kind": "periodic-orbit", "period": len(points), "boxes": sides}
    if period is not None:
        claim["time"] = [f"{period - 0.001:.4f}", f"{period + 0.001:.4f}"]
    return build.make_certificate(system, [proof], (claim, {"support": {}}))


def to_mpf(value):
    value = Fraction(value)
    return mp.mpf(value.numerator) / value.denominator
