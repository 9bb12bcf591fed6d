"""The Jacobian determinant of a planar map, by exact algebra on its formulas.

The rewriting rules are exactly those of section 7 of certificate-format.md, with tighter
limits, so the checker derives every determinant that is derived here.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable
from fractions import Fraction
from functools import lru_cache

from rigorous.numerics.formula.program import Instruction, Program

_MAX_OPERATIONS = 10_000
_MAX_COEFFICIENT_BITS = 2_000

_Monomial = frozenset[tuple[int, int]]
"""A monomial: the indices of its indeterminates, each with its exponent."""
_Polynomial = dict[_Monomial, Fraction]
_ONE: _Polynomial = {frozenset(): Fraction(1)}


class _WorkLimitError(Exception):
    pass


@lru_cache(maxsize=8)
def find_constant_determinant(program: Program) -> Fraction | None:
    """Return the Jacobian determinant of `program` if it reduces to a rational, and else None.

    The result is valid wherever the map is smooth.
    """
    if len(program.outputs) != 2:
        return None
    ring = _PolynomialRing()
    values: list[_Polynomial] = []
    gradients: list[list[_Polynomial]] = []
    try:
        for step in program.instructions:
            value, slopes = ring.evaluate_instruction(step, [values[k] for k in step.args])
            gradient = [_ONE if step.op == "variable" and step.value == j else {} for j in (0, 1)]
            for k, slope in zip(step.args, slopes, strict=True):
                terms = (ring.multiply_polynomials(slope, inner) for inner in gradients[k])
                gradient = list(map(ring.add_polynomials, gradient, terms))
            values.append(value)
            gradients.append(gradient)
        (a, b), (c, d) = (gradients[k] for k in program.outputs)
        determinant = ring.add_polynomials(
            ring.multiply_polynomials(a, d), _scale_polynomial(-1, ring.multiply_polynomials(b, c))
        )
    except _WorkLimitError:
        return None
    return None if any(determinant) else determinant.get(frozenset(), Fraction(0))


def _scale_polynomial(factor: Fraction | int, a: _Polynomial) -> _Polynomial:
    return {term: factor * coefficient for term, coefficient in a.items() if factor}


class _PolynomialRing:
    """Laurent polynomials in indeterminates, with the relation cos² = 1 - sin²."""

    def __init__(self) -> None:
        self.indices: dict[Hashable, int] = {}
        self.sine_of_cosine: dict[int, _Polynomial] = {}
        self.non_invertible: set[int] = set()
        self.operation_count = 0

    def get_indeterminate(self, name: Hashable, *arguments: _Polynomial) -> _Polynomial:
        key = name, tuple(frozenset(argument.items()) for argument in arguments)
        index = self.indices.setdefault(key, len(self.indices))
        if name in ("cos", "min", "max", "where"):
            self.non_invertible.add(index)
        if name == "cos":
            self.sine_of_cosine[index] = self.get_indeterminate("sin", *arguments)
        return {frozenset([(index, 1)]): Fraction(1)}

    def add_polynomials(self, *polynomials: _Polynomial) -> _Polynomial:
        total: _Polynomial = defaultdict(Fraction)
        for term, coefficient in (item for each in polynomials for item in each.items()):
            total[term] += coefficient
            self.operation_count += 1 + len(term) // 4
            size = max(map(int.bit_length, total[term].as_integer_ratio()))
            if self.operation_count > _MAX_OPERATIONS or size > _MAX_COEFFICIENT_BITS:
                raise _WorkLimitError
        return {term: coefficient for term, coefficient in total.items() if coefficient}

    def multiply_polynomials(self, a: _Polynomial, b: _Polynomial) -> _Polynomial:
        if len(a) * len(b) > _MAX_OPERATIONS:
            raise _WorkLimitError
        self.operation_count += 1
        return self.add_polynomials(
            *(self._multiply_monomials(s, t, p * q) for s, p in a.items() for t, q in b.items())
        )

    def _multiply_monomials(
        self, first: _Monomial, second: _Monomial, coefficient: Fraction
    ) -> _Polynomial:
        exponents = Counter(dict(first))
        exponents.update(dict(second))
        squares = [k for k in exponents if exponents[k] == 2 and k in self.sine_of_cosine]
        term = frozenset((k, e) for k, e in exponents.items() if e and k not in squares)
        result = {term: coefficient}
        for sine in map(self.sine_of_cosine.__getitem__, squares):
            result = self.multiply_polynomials(
                result,
                self.add_polynomials(
                    _ONE, _scale_polynomial(-1, self.multiply_polynomials(sine, sine))
                ),
            )
        return result

    def invert_polynomial(self, a: _Polynomial) -> _Polynomial:
        if len(a) == 1:
            [(term, coefficient)] = a.items()
            if self.non_invertible.isdisjoint(dict(term)):
                return {frozenset((k, -e) for k, e in term): 1 / coefficient}
        return self.get_indeterminate("reciprocal", a)

    def evaluate_instruction(
        self, step: Instruction, arguments: list[_Polynomial]
    ) -> tuple[_Polynomial, list[_Polynomial]]:
        """Return the value of `step`, and its partial derivative by each of `arguments`."""
        match step.op, arguments:
            case "constant", []:
                return _scale_polynomial(Fraction(step.value or 0), _ONE), []
            case _, []:
                return self.get_indeterminate(step), []
            case "neg", [a]:
                return _scale_polynomial(-1, a), [_scale_polynomial(-1, _ONE)]
            case "+", [a, b]:
                return self.add_polynomials(a, b), [_ONE, _ONE]
            case "-", [a, b]:
                return self.add_polynomials(a, _scale_polynomial(-1, b)), [
                    _ONE,
                    _scale_polynomial(-1, _ONE),
                ]
            case "*", [a, b]:
                return self.multiply_polynomials(a, b), [b, a]
            case "/", [a, b]:
                inverse = self.invert_polynomial(b)
                quotient = self.multiply_polynomials(a, inverse)
                return quotient, [
                    inverse,
                    _scale_polynomial(-1, self.multiply_polynomials(quotient, inverse)),
                ]
            case "power", [a]:
                exponent = int(step.value or 0)
                lower = power = _ONE
                for _ in range(exponent):
                    lower, power = power, self.multiply_polynomials(power, a)
                return power, [_scale_polynomial(exponent, lower)]
            case "min" | "max", [a, b]:
                return self._blend_branches(self.get_indeterminate(step.op, a, b), a, b)
            case "where", [sign, a, b]:
                value, slopes = self._blend_branches(self.get_indeterminate("where", sign), a, b)
                return value, [{}, *slopes]
        [a] = arguments
        return self.get_indeterminate(step.op, a), [self._differentiate_function(step.op, a)]

    def _blend_branches(
        self, indicator: _Polynomial, a: _Polynomial, b: _Polynomial
    ) -> tuple[_Polynomial, list[_Polynomial]]:
        other = self.add_polynomials(_ONE, _scale_polynomial(-1, indicator))
        return self.add_polynomials(
            self.multiply_polynomials(indicator, a), self.multiply_polynomials(other, b)
        ), [indicator, other]

    def _differentiate_function(self, function: str, a: _Polynomial) -> _Polynomial:
        match function:
            case "sin":
                return self.get_indeterminate("cos", a)
            case "cos":
                return _scale_polynomial(-1, self.get_indeterminate("sin", a))
            case "exp":
                return self.get_indeterminate("exp", a)
            case "floor":
                return {}
        return self.get_indeterminate(("slope", function), a)
