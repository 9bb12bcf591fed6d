"""The property that the checker accepts the Taylor models of a flow, and that they are correct."""

import math
from fractions import Fraction
from itertools import product
from random import Random
from typing import cast

import numpy as np

from rigorous.certificate.encoding import Json
from rigorous.certificate.flows import wrap_in_atlases
from rigorous.certificate.parts import ProofPart, encode_proof_header
from rigorous.checker.flows.atlas import Atlas, AtlasMap
from rigorous.checker.kernel.limits import Rejected, Undefined
from rigorous.checker.systems.flow_map import FlowSystem as CheckersSystem
from rigorous.core import values
from rigorous.core.boxes import format_point
from rigorous.core.errors import InputError
from rigorous.core.exact import Point
from rigorous.core.intervals import Intervals
from rigorous.core.ragged import Floats
from rigorous.numerics.systems.encoding import encode_flow
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.problem.system import read_system
from rigorous.testing.flow_strategies import KnownFlow
from rigorous.testing.integrator_properties import check_integrated_box
from rigorous.testing.reference_map import Numbers, ReferenceMap, require_between
from rigorous.testing.violation import Violation

_USABLE_RADIUS = Fraction(7, 8)
_ATLAS_CENTER_OFFSET = 0.007
_RELATIVE_BOX_RADIUS = Fraction(1, 10**5)
"""The maximum radius of the box on which the checker's bounds are tested, relative to the domain.
"""
_REFERENCE_RELATIVE_ERROR = Fraction(1, 10**4)
"""The accuracy of the reference solution, relative to a model's error bound."""
_DIFFERENCE_STEP = Fraction(1, 100)
_PRECISION_BITS = 512


def check_flow_models(
    known: KnownFlow, *, digits: int | None = None, tolerance: float = 5e-5, probes: int = 2
) -> int:
    """Check the prover's Taylor models around `known.point` against an mpmath solution.

    The checker must accept each model. The models, and the checker's bounds derived from them, must
    enclose the true map, its time and their derivatives.

    Args:
        known: The flow, with either its `field` or its `solution`.
        digits: If given, from 6 to 50: test the integrator that proves periodic orbits, on a box
            of radius about 10^-digits, instead of an atlas. The system must have no range.
        tolerance: The target error of the atlas, relative to the size of each variable.
        probes: The number of points at which the models are tested. The checker's bounds are tested
            at one more.

    Returns:
        `probes` + 1, or 0 if the prover builds no model.

    Raises:
        Violation: The checker rejects a model, or an enclosure excludes the true value.
        InputError: An argument is invalid.
    """
    system = read_system(known.system)
    if not isinstance(system, FlowSystem) or (known.field is None) == (known.solution is None):
        raise InputError("a KnownFlow needs a system with a flow, and its field or its solution")
    if digits is not None:
        digits = values.make_integer_parser(6, 50)(digits, "digits")
        if system.ranges:
            raise InputError("digits cannot go with a range of parameters")
    tolerance = float(values.parse_positive(tolerance, "tolerance"))
    probes = values.make_integer_parser(1)(probes, "probes")
    point = values.make_point_parser(system.dimension)(known.point, "point")
    reference, random = ReferenceMap(known, system), Random(repr(known.system))
    if digits is not None:
        return probes + 1 if check_integrated_box(reference, point, digits, probes, random) else 0
    proof = _build_atlas(system, np.array(point, dtype=np.float64), tolerance)
    if proof is None:
        return 0
    checked_system = CheckersSystem(encode_flow(system))
    try:
        checked_system.atlas = Atlas(proof, checked_system.field)
    except Rejected as error:
        raise Violation(f"the checker rejects the prover's models: {error}") from None

    for probe_index in range(probes):
        model = _TaylorModel(proof, random.choice(proof["models"]))
        # The error of a model is largest at the corners of its box.
        offsets = [random.uniform(-1, 1) for _ in model.axes]
        local_point = [
            _USABLE_RADIUS * Fraction(s if probe_index % 2 else math.copysign(1, s))
            for s in offsets
        ]
        model.check_at(reference, local_point, random.choice(model.axes))
    _check_enclosures(checked_system, reference, point, model, random)
    return probes + 1


def _build_atlas(system: FlowSystem, point: Floats, tolerance: float) -> Json | None:
    """Return an `atlas` proof with the models around `point` and an empty inner proof, or None."""
    sides = np.ptp(np.array(system.domain, dtype=np.float64), axis=1)
    # Away from the atlas center, the point is less likely to lie on a boundary between models.
    points = np.array([point, point + _ATLAS_CENTER_OFFSET * sides])
    maps = system.with_atlas(tolerance, points=points)
    radii = 2 * float(_RELATIVE_BOX_RADIUS) * sides
    box = Intervals((point - radii)[:, None], (point + radii)[:, None])
    if np.isnan(maps.enclose_boxes(box).low).any():
        return None
    part = ProofPart(encode_proof_header("none", system.ranges), [], atlas=maps.get_used_models())
    [wrapped], _ = wrap_in_atlases(system, [part], [])
    return wrapped.proof


class _TaylorModel:
    """One Taylor model, decoded as docs/specification/certificate-format.md defines it."""

    def __init__(self, proof: Json, model: Json) -> None:
        unit, weights = Fraction(1, 2 ** proof["unit"]), proof["weights"]
        self.axes = range(len(weights))
        self.center, self.radii, self.errors = (
            [unit * entry for entry in model[key]] for key in ("centre", "radii", "errors")
        )
        self.terms = [[unit * term for term in terms] for terms in model["terms"]]
        powers = product(*(range(proof["order"] // weight + 1) for weight in weights))
        self.monomials = sorted(powers, key=lambda alpha: (np.dot(alpha, weights), alpha))
        self.max_time = 2 * sum(map(abs, self.terms[-1]), self.errors[-1])
        self.accuracy = _REFERENCE_RELATIVE_ERROR * min(self.errors)

    def check_at(self, reference: ReferenceMap, local_point: Numbers, axis: int) -> None:
        """Check the condition **model** at s = `local_point`.

        By the mean value theorem, a difference quotient along `axis` is a value of the derivative.
        """
        step = _DIFFERENCE_STEP if local_point[axis] < 0 else -_DIFFERENCE_STEP
        shifted = [s + step * (m == axis) for m, s in enumerate(local_point)]
        points = [self._to_phase_space(local_point), self._to_phase_space(shifted)]
        outputs, shifted_outputs = reference.evaluate_points(points, self.accuracy, self.max_time)
        for output, error in enumerate(self.errors):
            name = "the time" if output == len(outputs) - 1 else f"coordinate {output}"
            name += f" at {format_point(np.array(points[0], dtype=np.float64))}"
            residual = outputs[output] - self._evaluate_polynomial(output, local_point)
            _require_within(residual, error, name)
            shifted_residual = shifted_outputs[output] - self._evaluate_polynomial(output, shifted)
            _require_within((shifted_residual - residual) / step, 8 * error, f"the slope of {name}")

    def _to_phase_space(self, local_point: Numbers) -> Numbers:
        return [x + r * s for x, r, s in zip(self.center, self.radii, local_point, strict=True)]

    def _evaluate_polynomial(self, output: int, local_point: Numbers) -> Fraction:
        pairs = zip(self.terms[output], self.monomials, strict=False)
        return Fraction(
            sum(term * math.prod(map(pow, local_point, alpha)) for term, alpha in pairs)
        )


def _require_within(residual: Fraction, error: Fraction, name: str) -> None:
    if abs(residual) > error:
        raise Violation(
            f"{name} is {float(abs(residual)):.3g} from the reference solution, "
            f"but the checker has confirmed an error of {float(error):.3g}"
        )


def _check_enclosures(
    checked_system: CheckersSystem,
    reference: ReferenceMap,
    point: Point,
    model: _TaylorModel,
    random: Random,
) -> None:
    """Compare the checker's bounds on a small box at `point` with `reference` near a corner."""
    system, one = reference.system, 2**_PRECISION_BITS
    sides = [high - low for low, high in system.domain]
    radii = [
        min(r / 4, _RELATIVE_BOX_RADIUS * side) for r, side in zip(model.radii, sides, strict=False)
    ]
    pairs = list(zip(point, radii, strict=True))
    box = [(int((x - r) * one), int((x + r) * one)) for x, r in pairs]
    axis = random.randrange(len(point))
    direction = [[(one * (m == axis), one * (m == axis))] for m in range(len(point))]
    bounds = cast(AtlasMap, checked_system.build_map(list(system.ranges.values()), _PRECISION_BITS))
    try:
        images, slopes = bounds.enclose_values(box), bounds.enclose_derivatives(box, direction)
        times = bounds.enclose_return_time(box)
    except Undefined as error:
        raise Violation(f"the prover has bounds at the point, but {error}") from None

    corner = [x + random.choice([-1, 1]) * r * Fraction(99, 100) for x, r in pairs]
    corner += [random.choice(side) for side in system.ranges.values()]
    step = point[axis] - corner[axis]
    shifted = [x + step * (m == axis) for m, x in enumerate(corner)]
    outputs, shifted_outputs = reference.evaluate_points(
        [corner, shifted], model.accuracy, model.max_time
    )
    require_between(outputs[-1], times, "the time")
    for m, (image, [slope]) in enumerate(zip(images, slopes, strict=True)):
        name, quotient = f"coordinate {m}", (shifted_outputs[m] - outputs[m]) / step
        require_between(outputs[m], [Fraction(end, one) for end in image], name)
        require_between(quotient, [Fraction(end, one) for end in slope], f"the slope of {name}")
