"""Locate zeros of a vector field by Newton's method, and isolate them for the checker."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rigorous.certificate.encoding import Json
from rigorous.checker.equilibria.isolation import IsolatedZero, KrawczykOperator
from rigorous.checker.equilibria.vector_field import IntegerBox, VectorField
from rigorous.checker.kernel.limits import Undefined
from rigorous.checker.orbits.constraints import is_subbox
from rigorous.core.exact import Box, Point, format_number
from rigorous.core.ragged import Floats
from rigorous.goals.equilibria.linear_systems import (
    Preconditioner,
    convert_to_floats,
    create_preconditioner,
    estimate_jacobian,
)

_MAX_ITERATIONS = 150
_MAX_COARSE_ITERATIONS = 25
# These are relative to the widths of the region.
_COARSE_TOLERANCE = 2.0**-8
_DEGENERATE_TOLERANCE = 2.0**-30
_CONVERGED_BITS = 120
_EXACT_BITS = 110
_INNER_RADIUS_BITS = 100
_MAX_EXACT_DENOMINATOR = 10**6
_NEGLIGIBLE_ENTRY = 1e-9
_MATRIX_BITS = 50
_MAX_INFLATIONS = 20


class ProvedZero(NamedTuple):
    """The JSON of the shape `zero`, and what the checker concludes from it."""

    encoded: Json
    isolated: IsolatedZero


@dataclass(frozen=True)
class ApproximateZero:
    """A limit of Newton's method, and the inverse of the Jacobian there."""

    point: Point
    preconditioner: Preconditioner


class ZeroFinder:
    """Finds zeros of `field` in `region`. `central_field` has the midpoints of its parameters."""

    def __init__(self, field: VectorField, central_field: VectorField, region: Box) -> None:
        self.field = field
        self.region = list(region)
        self.root = field.enclose_box(region)
        self.zeros: list[ProvedZero] = []
        self.iteration_count = 0  # Of Newton's method, from all starting points.
        self._central_field = central_field
        self._widths = [high - low for low, high in self.root]
        self.widths = np.array(convert_to_floats(field, self._widths))

    def find_isolating_zero(self, box: IntegerBox) -> int | None:
        """Return the index of a zero whose isolating box contains `box`, if there is one."""
        boxes = (zero.isolated.rounded_box for zero in self.zeros)
        return next((index for index, outer in enumerate(boxes) if is_subbox(box, outer)), None)

    def run_newton(self, start: list[int]) -> ApproximateZero | None:
        """Return the limit from `start` within the region, unless it is a known zero or none."""
        point, one = start, self.field.iv.one
        for iteration in range(_MAX_ITERATIONS):
            box = tuple((x, x) for x in point)
            linearized = self._linearize_field(box)
            if linearized is None or self.find_isolating_zero(box) is not None:
                return None
            residual, preconditioner = linearized
            step = preconditioner.compute_step(residual)
            step_size = np.abs(step / self.widths).max()
            is_coarse = step_size > _COARSE_TOLERANCE
            if not np.isfinite(step_size) or (is_coarse and iteration > _MAX_COARSE_ITERATIONS):
                return None
            moved = [x - round(Fraction(dx) * one) for x, dx in zip(point, step, strict=True)]
            clamped = [min(max(x, a), b) for x, (a, b) in zip(moved, self.root, strict=True)]
            if self._is_near(clamped, point, _CONVERGED_BITS):
                break
            point = clamped
        if not self._is_near(clamped, moved, _EXACT_BITS):
            return None
        residual_size = np.abs(residual / preconditioner.equation_scales).max()
        if max(step_size, residual_size) > _DEGENERATE_TOLERANCE:
            return None
        # At a kink, the mean of the slopes on both sides gives the best contraction.
        radii = self._scale_widths(_INNER_RADIUS_BITS)
        neighbourhood = tuple((x - r, x + r) for x, r in zip(point, radii, strict=True))
        if averaged := self._linearize_field(neighbourhood):
            _, preconditioner = averaged
        return ApproximateZero(tuple(Fraction(x, one) for x in point), preconditioner)

    def _is_near(self, first: list[int], second: list[int], shift: int) -> bool:
        triples = zip(first, second, self._scale_widths(shift), strict=True)
        return all(abs(a - b) <= tolerance for a, b, tolerance in triples)

    def _linearize_field(self, box: IntegerBox) -> tuple[Floats, Preconditioner] | None:
        self.iteration_count += 1
        field = self._central_field
        values = field.evaluate_nodes(box)
        gradients = field.differentiate_nodes(values)
        if not field.is_defined(gradients):
            return None
        midpoints = [sum(values[index]) // 2 for index in field.outputs]
        jacobian, _ = estimate_jacobian(field, gradients)
        residual = np.array(convert_to_floats(field, midpoints))
        return residual, create_preconditioner(jacobian, self.widths)

    def isolate_zero(self, approximation: ApproximateZero) -> ProvedZero | None:
        """Prove the zero at `approximation`, with as many exact coordinates as possible."""
        for operator_value in self._list_operators(approximation):
            operator = KrawczykOperator(operator_value, self.field, self.region)
            inner = self._find_inner_radii(operator)
            if inner is None or not operator.has_invariant_face(inner):
                continue
            if outer := self._find_outer_radii(operator, inner):
                encoded = operator_value | {"inner": inner, "outer": outer}
                return ProvedZero(encoded, IsolatedZero(encoded, self.field, self.region))
        return None

    def _list_operators(self, approximation: ApproximateZero) -> Iterator[Json]:
        """Yield an operator with exact coordinates, if some seem to be, and then one without."""
        preconditioner = approximation.preconditioner
        axes = range(self.field.dimension)
        exponents = (preconditioner.choose_exponent(axis, _MATRIX_BITS) for axis in axes)
        matrix_bits = min(max(0, *exponents), 2 * self.field.iv.bits)
        matrix = [preconditioner.round_row(axis, matrix_bits) for axis in axes]
        magnitudes = np.abs(preconditioner.scaled)
        is_significant = magnitudes > _NEGLIGIBLE_ENTRY * magnitudes.max(axis=1, keepdims=True)
        supports = [set(np.flatnonzero(row).tolist()) for row in is_significant]
        rounded = [self._round_coordinate(x, axis) for axis, x in enumerate(approximation.point)]

        def encode_operator(exact: dict[int, Fraction]) -> Json:
            return {
                "point": [format_number(exact.get(axis, rounded[axis])) for axis in axes],
                "exact": list(exact),
                "matrix": [
                    [entry * (i not in exact or j in supports[i]) for j, entry in enumerate(row)]
                    for i, row in enumerate(matrix)
                ],
                "matrix_bits": matrix_bits,
            }

        exact = self._guess_exact_coordinates(approximation.point)
        while exact:
            operator = KrawczykOperator(encode_operator(exact), self.field, self.region)
            vanishing = operator.find_vanishing_components(self._scale_widths(_INNER_RADIUS_BITS))
            retained = {axis: x for axis, x in exact.items() if supports[axis] <= vanishing}
            if retained == exact:
                yield encode_operator(exact)
                break
            exact = retained
        yield encode_operator({})

    def _round_coordinate(self, value: Fraction, axis: int) -> Fraction:
        digits = math.ceil(_CONVERGED_BITS * math.log10(2) - math.log10(self.widths[axis]))
        return round(value, digits)

    def _guess_exact_coordinates(self, point: Point) -> dict[int, Fraction]:
        exact: dict[int, Fraction] = {}
        for axis, (value, (low, high)) in enumerate(zip(point, self.region, strict=True)):
            tolerance = (high - low) / 2**_EXACT_BITS
            short_decimal = Fraction(f"{float(value):.14e}")
            for guess in (
                low,
                high,
                value.limit_denominator(_MAX_EXACT_DENOMINATOR),
                short_decimal,
            ):
                if abs(guess - value) < tolerance:
                    exact.setdefault(axis, guess)
        return exact

    def _scale_widths(self, shift: int) -> list[int]:
        return [width >> shift for width in self._widths]

    def _find_inner_radii(self, operator: KrawczykOperator) -> list[int] | None:
        radii = self._scale_widths(_INNER_RADIUS_BITS)
        for _ in range(_MAX_INFLATIONS):
            try:
                image = operator.bound_image(radii)
            except Undefined:
                return None
            if all(a < b for a, b in zip(image, radii, strict=True)):
                return radii
            radii = [max(radius, a + a // 8) for a, radius in zip(image, radii, strict=True)]
            if any(radius > width for radius, width in zip(radii, self._widths, strict=True)):
                return None
        return None

    def _find_outer_radii(self, operator: KrawczykOperator, inner: list[int]) -> list[int] | None:
        """Return nearly the largest radii that pass, which leave room around `inner`."""
        for shift in range(3, _INNER_RADIUS_BITS + 8, 3):
            margins = self._scale_widths(shift)
            radii = [r + r // 8 + margin for r, margin in zip(inner, margins, strict=True)]
            try:
                if operator.is_contracting(radii):
                    return radii
            except Undefined:
                continue
        return None
