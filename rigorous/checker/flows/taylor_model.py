"""Section 11: the enclosures that one verified Taylor model gives on a box.

The model's variables are s = (x - center)/radii. For complex s of modulus at most 1, each output is
analytic and within its error of its polynomial. So where every |s| <= 7/8, by Cauchy's estimate,
each derivative in s is within 8 times that error of the polynomial's.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ..arithmetic.exact import dot
from ..kernel.kinds import Gradient, Interval
from ..kernel.limits import Undefined, charge_transient_steps, compute_cost_factor
from .packing import Exponents

MARGIN = 8  # The outer 1/MARGIN of each radius is not used.


class MonomialBasis:
    """For each monomial except 1, `parents` has a variable and the index of the quotient by it."""

    def __init__(self, exponents: list[Exponents]) -> None:
        self.exponents = exponents
        self.indices = {alpha: t for t, alpha in enumerate(exponents)}
        self.parents = []
        for alpha in exponents[1:]:
            variable = next(m for m, exponent in enumerate(alpha) if exponent)
            self.parents.append((variable, self._find_quotient_index(alpha, variable)))

    def _find_quotient_index(self, alpha: Exponents, variable: int) -> int:
        return self.indices[tuple(k - (m == variable) for m, k in enumerate(alpha))]

    def differentiate_polynomial(self, terms: Sequence[int], variable: int) -> list[int]:
        """Return the derivative of the polynomial `terms` with respect to `variable`."""
        result = [0] * len(terms)
        for term, alpha in zip(terms, self.exponents, strict=False):
            if alpha[variable]:
                result[self._find_quotient_index(alpha, variable)] = alpha[variable] * term
        return result


class ModelComponent:
    """One output of a model. `hessian_bounds[l][m]` bounds its second derivative for |s| <= 1."""

    def __init__(self, terms: list[int], error: int, monomials: MonomialBasis) -> None:
        axes = range(len(monomials.exponents[0]))
        self.terms = terms
        self.error = error
        self.gradient = [monomials.differentiate_polynomial(terms, m) for m in axes]
        self.hessian_bounds = [
            [sum(map(abs, monomials.differentiate_polynomial(partial, m))) for m in axes]
            for partial in self.gradient
        ]
        # The rounding error of a monomial at a point is below one ulp per factor.
        self.rounding = len(terms) * sum(
            sum(map(abs, component)) for component in (terms, *self.gradient)
        )


class TaylorModel:
    """A verified `model`. Boxes and values are in units of 2^-(bits + unit). Its methods raise
    Undefined for a box that is not contained in `inner_box`."""

    def __init__(self, model: Any, monomials: MonomialBasis, bits: int) -> None:
        self.model = model
        self.monomials = monomials
        self.bits = bits
        self.radii: list[int] = model["radii"]
        self.center = [x << bits for x in model["centre"]]
        inner_radii = [(radius << bits) // MARGIN * (MARGIN - 1) for radius in self.radii]
        self.inner_box = [(x - r, x + r) for x, r in zip(self.center, inner_radii, strict=True)]
        self.length = max(map(len, model["terms"]))
        max_term = max(max(map(abs, terms)) for terms in model["terms"])
        self.cost = (40 + self.length * len(self.radii) ** 2 // 3) * compute_cost_factor(
            max_term << bits
        )

    @cached_property
    def polynomials(self) -> list[ModelComponent]:
        pairs = zip(self.model["terms"], self.model["errors"], strict=True)
        return [ModelComponent(terms, error, self.monomials) for terms, error in pairs]

    def _normalize_box(self, box: Sequence[Interval]) -> tuple[list[int], list[int]]:
        """Return the monomials at the midpoint of `box` and its radii in s, in units of 2^-bits."""
        charge_transient_steps(self.cost)
        midpoints = []
        radii = []
        for (low, high), (inner_low, inner_high), x, radius in zip(
            box, self.inner_box, self.center, self.radii, strict=True
        ):
            if low < inner_low or high > inner_high:
                raise Undefined("a box extends beyond its model of the flow")
            first, last = (low - x) // radius, -((x - high) // radius)
            midpoints.append((first + last) // 2)
            radii.append(last - midpoints[-1])
        powers = [1 << self.bits]
        for variable, parent in self.monomials.parents[: self.length - 1]:
            powers.append((powers[parent] * midpoints[variable]) >> self.bits)
        return powers, radii

    def enclose_values(self, box: Sequence[Interval], outputs: slice) -> list[Interval]:
        """Enclose the `outputs` on `box`, by Taylor's theorem about its midpoint."""
        powers, radii = self._normalize_box(box)
        bits = self.bits
        result = []
        for component in self.polynomials[outputs]:
            midpoint = dot(component.terms, powers)
            partial_bounds = [
                abs(dot(partial, powers)) + component.rounding + dot(hessian_row, radii) // 2 + 1
                for partial, hessian_row in zip(
                    component.gradient, component.hessian_bounds, strict=True
                )
            ]
            radius = (
                (dot(partial_bounds, radii) >> bits)
                + 1
                + component.rounding
                + (component.error << bits)
            )
            result.append((midpoint - radius, midpoint + radius))
        return result

    def enclose_jacobian(self, box: Sequence[Interval], n: int) -> list[Gradient]:
        """Enclose on `box` the derivatives of the first `n` outputs with respect to the first `n`
        variables, in units of 2^-bits."""
        powers, radii = self._normalize_box(box)
        rows: list[Gradient] = []
        for component in self.polynomials[:n]:
            error = component.rounding + (MARGIN * component.error << self.bits)
            row = []
            for partial, hessian_row, length in zip(
                component.gradient[:n], component.hessian_bounds, self.radii, strict=False
            ):
                midpoint = dot(partial, powers)
                radius = dot(hessian_row, radii) + error
                row.append(((midpoint - radius) // length, -(-(midpoint + radius) // length)))
            rows.append(row)
        return rows
