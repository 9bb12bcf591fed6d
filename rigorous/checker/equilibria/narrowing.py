"""Section 13: two ways to shrink a box without losing a zero of the field.

Each returns None if the box has no zero.
"""

from collections.abc import Sequence

from ..arithmetic.interval import iv_add, iv_negate, iv_subtract
from ..kernel.kinds import Interval
from ..kernel.limits import charge_transient_steps
from .vector_field import IntegerBox, IntegerForm, NodeValues, VectorField


def propagate_constraints(field: VectorField, values: NodeValues) -> IntegerBox | None:
    """Shrink the box on which `field` has the node `values`, which must include every component.

    At a zero each output is 0. Going backward through the graph, a node's narrowed interval
    bounds each of its operands, given the others.
    """
    charge_transient_steps(3 * field.cost)
    field.require_defined(values)
    narrowed = dict(values)
    if not _intersect_all(narrowed, [(index, (0, 0)) for index in field.outputs]):
        return None
    for index, name, operands, rule in reversed(field.program):
        if narrowed.get(index) == values.get(index):
            continue
        result = narrowed[index]
        bounds: list[tuple[int, Interval]] = []
        if isinstance(rule, IntegerForm):
            bounds = _solve_sum(rule, result, narrowed)
        elif name == "product":
            pairs = operands, operands[::-1]
            divisors = [(a, narrowed[b]) for a, b in pairs if excludes_zero(narrowed[b])]
            bounds = [(a, field.iv.divide(result, divisor)) for a, divisor in divisors]
        elif name == "reciprocal" and excludes_zero(result):
            bounds = [(operands[1], field.iv.divide(field.iv.unit, result))]
        if not _intersect_all(narrowed, bounds):
            return None
    return tuple(narrowed[1 + axis] for axis in range(field.dimension))


def _solve_sum(
    form: IntegerForm, result: Interval, values: NodeValues
) -> list[tuple[int, Interval]]:
    """Each term is the result minus the other terms. Only the last division rounds, outward."""
    terms = {
        index: sorted((numerator * values[index][0], numerator * values[index][1]))
        for index, numerator in form.numerators.items()
        if numerator
    }
    least = result[0] * form.denominator - sum(high for _, high in terms.values())
    greatest = result[1] * form.denominator - sum(low for low, _ in terms.values())
    bounds = []
    for index, (low, high) in terms.items():
        numerator = form.numerators[index]
        term = least + high, greatest + low
        low, high = term if numerator > 0 else iv_negate(term)
        bounds.append((index, (low // abs(numerator), -(-high // abs(numerator)))))
    return bounds


def _intersect_all(values: NodeValues, bounds: list[tuple[int, Interval]]) -> bool:
    """Intersect `values` with `bounds` in place. Return whether no intersection is empty."""
    for index, (low, high) in bounds:
        values[index] = max(low, values[index][0]), min(high, values[index][1])
    return all(values[index][0] <= values[index][1] for index, _ in bounds)


def excludes_zero(interval: Interval) -> bool:
    """Return whether 0 is outside the closed `interval`."""
    return interval[0] > 0 or interval[1] < 0


class Linearization:
    """The mean value form of `field` on `box`, about its midpoint. Raises Undefined if there is
    none. `values` are those of the nodes on `box`."""

    def __init__(self, field: VectorField, box: IntegerBox, values: NodeValues) -> None:
        self.field = field
        self.values = values
        self.gradients = field.differentiate_nodes(values)
        field.require_defined(self.gradients)
        self.centre = tuple(((low + high) // 2,) * 2 for low, high in box)
        self.centre_values = field.evaluate_nodes(self.centre)
        field.require_defined(self.centre_values)

    def narrow_axis(self, box: IntegerBox, axis: int, weights: Sequence[int]) -> IntegerBox | None:
        """Shrink side `axis` of `box`, a part of the original box, by g = `weights`·f.

        At a zero x, 0 = g(c) + s·(x - c), where s is in the gradient's enclosure.
        """
        iv = self.field.iv
        form = self.field.combine_components(weights)
        if excludes_zero(form.enclose_value(self.values)):
            return None
        slopes = form.enclose_gradient(self.gradients)
        slope = slopes.pop(axis, (0, 0))
        offsets = list(map(iv_subtract, box, self.centre))
        rest = form.enclose_value(self.centre_values)
        for other, other_slope in slopes.items():
            rest = iv_add(rest, iv.multiply(other_slope, offsets[other]))
        if excludes_zero(iv_add(rest, iv.multiply(slope, offsets[axis]))):
            return None
        if not excludes_zero(slope):
            return box
        sides = dict(enumerate(box))
        bound = iv_subtract(self.centre[axis], iv.divide(rest, slope))
        return tuple(sides.values()) if _intersect_all(sides, [(axis, bound)]) else None
