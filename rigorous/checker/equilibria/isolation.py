"""Section 13, **isolated-zero**: a box has exactly one zero of the field.

Let N(x) = x - C·f(x), for any matrix C. Let M bound |I - C·S| for every matrix S of slopes on the
box X about c with radii r. If |C·f(c)| + M·r < r, then N contracts X in the norm weighted by r,
and C is invertible. So f has at most one zero in X. N also maps the *face*, the part of X where
the `exact` coordinates equal those of c, into itself if (C·f)_i vanishes there for each exact i.
By Banach's theorem f then has a zero in that face.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from ..arithmetic.interval import iv_abs, iv_subtract
from ..kernel.kinds import Box
from ..kernel.limits import charge_steps, charge_transient_steps, compute_cost_factor, require
from .vector_field import IntegerForm, NodeValues, VectorField, select_branches

MAX_EXACT_BITS = 4096


class KrawczykOperator:
    """N for the JSON `value`. An exact coordinate on an end of `region` is not moved outside it."""

    def __init__(self, value: Any, field: VectorField, region: Box) -> None:
        self.field = field
        self.region = region
        self.point = list(map(Fraction, value["point"]))
        self.exact_axes = set(value["exact"])
        self.matrix = value["matrix"]
        require(self.exact_axes <= set(range(field.dimension)), "syntax", "exact names no axis")
        require(value["matrix_bits"] <= 2 * field.iv.bits, "syntax", "matrix_bits exceeds 2 bits")
        self._rows = []
        for weights in self.matrix:
            numerators, denominator = field.combine_components(weights)
            self._rows.append(IntegerForm(numerators, denominator << value["matrix_bits"]))

    def build_box(self, radii: Sequence[int]) -> Box:
        """Return X for `radii`, in units of 2^-bits."""
        charge_transient_steps(20 * len(radii) * self.field.iv.cost)
        box = []
        for axis, (centre, (low, high)) in enumerate(zip(self.point, self.region, strict=True)):
            radius = Fraction(radii[axis], self.field.iv.one)
            is_exact = axis in self.exact_axes
            below = centre if is_exact and centre == low else centre - radius
            above = centre if is_exact and centre == high else centre + radius
            box.append((below, above))
        return box

    def build_face(self, radii: Sequence[int]) -> Box:
        """Return the face of X for `radii`."""
        return self.build_box([r * (axis not in self.exact_axes) for axis, r in enumerate(radii)])

    def bound_image(self, radii: Sequence[int]) -> list[int]:
        """Bound |C·f(c)| + M·r for `radii`, with M on X rounded outward. May raise Undefined."""
        field, iv = self.field, self.field.iv
        centre_values = field.evaluate_nodes(field.enclose_box((x, x) for x in self.point))
        values = field.evaluate_nodes(field.enclose_box(self.build_box(radii)))
        gradients = field.differentiate_nodes(values)
        field.require_defined(centre_values)
        field.require_defined(gradients)
        charge_transient_steps(2 * field.dimension**2 * iv.cost)
        bounds = []
        for axis, row in enumerate(self._rows):
            slopes = row.enclose_gradient(gradients)
            slopes[axis] = iv_subtract(slopes.get(axis, (0, 0)), iv.unit)
            spread = sum(iv_abs(slope)[1] * radii[other] for other, slope in slopes.items())
            # Adding 1 rounds the shift up.
            bounds.append(iv_abs(row.enclose_value(centre_values))[1] + (spread >> iv.bits) + 1)
        return bounds

    def is_contracting(self, radii: Sequence[int]) -> bool:
        """Return whether |C·f(c)| + M·r < r for `radii`. May raise Undefined."""
        return all(a < b for a, b in zip(self.bound_image(radii), radii, strict=True))

    def has_invariant_face(self, radii: Sequence[int]) -> bool:
        """Return whether the exact rows of C use only components that vanish on the face."""
        used = {j for i in self.exact_axes for j, weight in enumerate(self.matrix[i]) if weight}
        return not used or used <= self.find_vanishing_components(radii)

    def find_vanishing_components(self, radii: Sequence[int]) -> set[int]:
        """Return indices of components that are 0 on the whole face for `radii`."""
        values = self.field.evaluate_nodes(self.field.enclose_box(self.build_face(radii)))
        inputs = {1 + axis: self.point[axis] for axis in self.exact_axes}
        constants = _find_constant_nodes(self.field, values, inputs)
        return {i for i, index in enumerate(self.field.outputs) if constants.get(index) == 0}


def _find_constant_nodes(
    field: VectorField, values: NodeValues, inputs: Mapping[int, Fraction]
) -> dict[int, Fraction]:
    """Return exact values of nodes that are constant where the `inputs` have their values."""
    charge_steps(10 * field.cost)
    # An enclosure with equal ends is exact.
    constants = {t: Fraction(a, field.iv.one) for t, (a, b) in values.items() if a == b}
    constants |= inputs
    for index, name, operands, rule in field.program:
        if index in constants or index not in values:
            continue
        if name == "where":
            operands = select_branches(operands, values)
        known = [constants[operand] for operand in operands if operand in constants]
        parts = [1, *(part for number in known for part in number.as_integer_ratio())]
        charge_steps(10 * len(operands) * compute_cost_factor(*parts))
        if name == "product" and 0 in known:
            constants[index] = Fraction(0)
        elif len(known) < len(operands) or max(map(int.bit_length, parts)) > MAX_EXACT_BITS:
            continue
        elif isinstance(rule, IntegerForm):
            constants[index] = _evaluate_form_exactly(rule, constants)
        elif name == "product":
            constants[index] = known[0] * known[1]
        elif name == "reciprocal":
            constants[index] = 1 / known[1]  # It has an enclosure, so the divisor is not 0.
        elif name == "where" and len(set(known)) == 1:
            constants[index] = known[0]
        elif name == "^":
            exponent = field.graph.nodes[index].factors[0].numerator
            if exponent * max(map(int.bit_length, parts)) <= MAX_EXACT_BITS:
                constants[index] = known[0] ** exponent
    return constants


def _evaluate_form_exactly(form: IntegerForm, constants: Mapping[int, Fraction]) -> Fraction:
    """Each addition is charged, since the denominator of the total may grow with every term."""
    total = Fraction(0)
    for index, numerator in form.numerators.items():
        total += numerator * constants[index]
        charge_steps(compute_cost_factor(*total.as_integer_ratio()))
    return total / form.denominator


class IsolatedZero:
    """For each value of the parameters, the field has exactly one zero in `isolating_box`, and in
    its outward rounding `rounded_box`. That zero is in `enclosure`."""

    def __init__(self, value: Any, field: VectorField, region: Box) -> None:
        operator = KrawczykOperator(value, field, region)
        inner, outer = value["inner"], value["outer"]
        # The boxes are then nested, so they have the same zero.
        is_nested = all(a <= b for a, b in zip(inner, outer, strict=True))
        require(is_nested, "isolated-zero", "an inner radius exceeds the outer radius")
        for radii in (inner, outer):
            detail = "the Krawczyk operator may not contract the box"
            require(operator.is_contracting(radii), "isolated-zero", detail)
        detail = "a coordinate is not proved to be exact"
        require(operator.has_invariant_face(inner), "isolated-zero", detail)
        self.enclosure = operator.build_face(inner)
        self.isolating_box = operator.build_box(outer)
        self.rounded_box = field.enclose_box(self.isolating_box)
