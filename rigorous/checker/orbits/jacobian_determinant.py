"""Section 7: the Jacobian determinant of a planar formula, by exact algebra.

Each step and its two derivatives become polynomials in *indeterminates*: the variables, the
parameters, π, and every subexpression that is not a polynomial in those. An identity in the
indeterminates holds for their true values. The only relation used is cos² = 1 - sin².
"""

from collections.abc import Hashable
from fractions import Fraction

from ..arithmetic.formula import Step, count_fraction_bits
from ..kernel.kinds import System
from ..kernel.limits import charge_steps, compute_cost_factor
from ..systems.formula_map import FormulaSystem

# Sorted pairs of an indeterminate and its nonzero exponent, which is negative only for a divisor.
Monomial = tuple[tuple[int, int], ...]
Polynomial = dict[Monomial, Fraction]  # No coefficient is 0.
MAX_PRODUCTS = 50_000
MAX_COEFFICIENT_BITS = 4096


class PolynomialLimitError(Exception):
    """A polynomial exceeds MAX_PRODUCTS or MAX_COEFFICIENT_BITS."""


def find_constant_determinant(system: System) -> Fraction | None:
    """Return the Jacobian determinant of `system` at its smooth points, if it is a planar formula
    and the determinant simplifies to a rational constant, or if it `preserves_area`.
    Otherwise return None."""
    if system.preserves_area:
        return Fraction(1)
    if not isinstance(system, FormulaSystem) or len(system.outputs) != 2:
        return None
    algebra = SymbolicJacobian()
    try:
        for step in system.steps:
            algebra.add_step(step, system.steps)
        (a, b), (c, d) = (algebra.gradients[t] for t in system.outputs)
        determinant = algebra.add_polynomials(
            algebra.multiply_polynomials(a, d), algebra.multiply_polynomials(b, c), -1
        )
    except PolynomialLimitError:
        return None
    return determinant.get((), Fraction(0)) if determinant.keys() <= {()} else None


def _make_constant_polynomial(number: Fraction | int) -> Polynomial:
    return {(): Fraction(number)} if number else {}


class SymbolicJacobian:
    """The polynomial `values` and `gradients` of the steps added so far."""

    def __init__(self) -> None:
        self.indeterminates: dict[Hashable, int] = {}
        self.sines: dict[int, Polynomial] = {}  # The sine of each cosine indeterminate.
        self.indicators: set[int] = set()  # The indeterminates that select one of two steps.
        self.values: list[Polynomial] = []
        self.gradients: list[list[Polynomial]] = []
        self.products = 0

    def get_indeterminate(self, name: Hashable, *arguments: Polynomial) -> Polynomial:
        """Return the indeterminate that `name` and `arguments` identify."""
        charge_steps(sum(map(len, arguments)))
        key = (name, *(frozenset(argument.items()) for argument in arguments))
        return {((self.indeterminates.setdefault(key, len(self.indeterminates)), 1),): Fraction(1)}

    def add_polynomials(self, a: Polynomial, b: Polynomial, sign: int = 1) -> Polynomial:
        """Return a + sign·b."""
        self._charge_products(len(a) + len(b))
        total = dict(a)
        for monomial, coefficient in b.items():
            total[monomial] = total.get(monomial, 0) + sign * coefficient
        return self._drop_zero_terms(total)

    def multiply_polynomials(self, a: Polynomial, b: Polynomial) -> Polynomial:
        """Return a·b, with every squared cosine eliminated."""
        total: Polynomial = {}
        for first, p in a.items():
            for second, q in b.items():
                self._charge_products(1 + (len(first) + len(second)) // 8)
                exponents = dict(first)
                for indeterminate, exponent in second:
                    exponents[indeterminate] = exponents.get(indeterminate, 0) + exponent
                for monomial, coefficient in self._reduce_cosines(exponents, p * q).items():
                    total[monomial] = total.get(monomial, 0) + coefficient
        return self._drop_zero_terms(total)

    def _reduce_cosines(self, exponents: dict[int, int], coefficient: Fraction) -> Polynomial:
        """Return a term as a polynomial without squared cosines. No cosine's exponent exceeds 2."""
        squared = [k for k, exponent in exponents.items() if exponent == 2 and k in self.sines]
        kept = [k for k, exponent in exponents.items() if exponent != 0 and k not in squared]
        monomial = tuple((k, exponents[k]) for k in sorted(kept))
        result = {monomial: coefficient}
        for k in squared:
            square = self.multiply_polynomials(self.sines[k], self.sines[k])
            result = self.multiply_polynomials(
                result, self.add_polynomials(_make_constant_polynomial(1), square, -1)
            )
        return result

    def _drop_zero_terms(self, total: Polynomial) -> Polynomial:
        for coefficient in total.values():
            charge_steps(compute_cost_factor(*coefficient.as_integer_ratio()))
            if count_fraction_bits(coefficient) > MAX_COEFFICIENT_BITS:
                raise PolynomialLimitError
        return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}

    def _charge_products(self, count: int) -> None:
        charge_steps(8 * count)
        self.products += count
        if self.products > MAX_PRODUCTS:
            raise PolynomialLimitError

    def invert_polynomial(self, a: Polynomial) -> Polynomial:
        """Return 1/a. A divisor is nonzero, so if it is one term, so is each of its factors."""
        if len(a) == 1:
            [(monomial, coefficient)] = a.items()
            if not any(k in self.sines or k in self.indicators for k, _ in monomial):
                return {tuple((k, -exponent) for k, exponent in monomial): 1 / coefficient}
        return self.get_indeterminate("reciprocal", a)

    def add_step(self, step: Step, steps: list[Step]) -> None:
        """Append the value and the gradient of `step`, which is the next of `steps`."""
        operation, a, b, number = step
        gradient: list[Polynomial] = [{}, {}]
        if operation == "constant":
            value = _make_constant_polynomial(number)
        elif operation in ("variable", "parameter", "pi"):
            value = self.get_indeterminate((operation, a))
            if operation == "variable":
                gradient[a] = _make_constant_polynomial(1)
        else:
            if operation == "where":
                a, b = steps[b].a, steps[b].b
            value, partial_a, partial_b = self._differentiate_operation(
                step, self.values[a], self.values[b]
            )
            for j, (da, db) in enumerate(zip(self.gradients[a], self.gradients[b], strict=True)):
                gradient[j] = self.add_polynomials(
                    self.multiply_polynomials(partial_a, da),
                    self.multiply_polynomials(partial_b, db),
                )
        self.values.append(value)
        self.gradients.append(gradient)

    def _differentiate_operation(
        self, step: Step, a: Polynomial, b: Polynomial
    ) -> tuple[Polynomial, Polynomial, Polynomial]:
        """Return the value of `step`, and its partial derivatives with respect to `a` and `b`."""
        one = _make_constant_polynomial(1)
        operation = step.operation
        if operation in ("+", "-"):
            sign = 1 if operation == "+" else -1
            return self.add_polynomials(a, b, sign), one, _make_constant_polynomial(sign)
        if operation == "*":
            return self.multiply_polynomials(a, b), b, a
        if operation == "/":
            inverse = self.invert_polynomial(b)
            value = self.multiply_polynomials(a, inverse)
            return (
                value,
                inverse,
                self.add_polynomials({}, self.multiply_polynomials(value, inverse), -1),
            )
        if operation == "^":
            value, lower = one, one
            for _ in range(step.number.numerator):
                self._charge_products(1)
                value, lower = self.multiply_polynomials(value, a), value
            return (
                value,
                self.multiply_polynomials(_make_constant_polynomial(step.number), lower),
                {},
            )
        if operation in ("sin", "cos"):
            sine, cosine = self.get_indeterminate("sin", a), self.get_indeterminate("cos", a)
            [[(k, _)]] = cosine
            self.sines[k] = sine
            return (
                (sine, cosine, {})
                if operation == "sin"
                else (cosine, self.add_polynomials({}, sine, -1), {})
            )
        if operation in ("min", "max", "where"):
            selector_arguments = [self.values[step.a]] if operation == "where" else [a, b]
            # This is 1 where the first is chosen, and 0 where the second is.
            indicator = self.get_indeterminate(operation, *selector_arguments)
            [[(k, _)]] = indicator
            self.indicators.add(k)
            other = self.add_polynomials(one, indicator, -1)
            return (
                self.add_polynomials(
                    self.multiply_polynomials(indicator, a), self.multiply_polynomials(other, b)
                ),
                indicator,
                other,
            )
        if operation == "branches":  # Only "where" refers to it, and uses its operands.
            return {}, {}, {}
        value = self.get_indeterminate(operation, a)
        if operation in ("exp", "floor"):
            return value, value if operation == "exp" else {}, {}
        return value, self.get_indeterminate(("slope", operation), a), {}
