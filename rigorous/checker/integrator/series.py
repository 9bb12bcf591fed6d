"""Polynomials in τ that enclose each node of a graph for 0 <= τ <= 1.

A node has `length` integer coefficients and an error, in units of 2^-bits. At each τ, if every
input is within its error of its polynomial, then so is every node. A *norm* is the sum of the
sizes of the coefficients, and so bounds the polynomial. `//` and `>>` err by less than one unit.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import accumulate, chain, count, repeat
from math import lcm
from operator import floordiv, getitem, mul, rshift

from ..arithmetic.exact import sum_products
from ..arithmetic.expression_graph import Node
from ..arithmetic.formula import Step
from ..arithmetic.interval import MAX_VALUE_BITS, MIN_BITS, IntervalArithmetic
from ..kernel.kinds import Box, Interval, look_up_kind
from ..kernel.limits import charge_integration, charge_steps, compute_cost_factor
from .errors import EnclosureError
from .exact_graph import MODE_OPERATIONS

INTEGRAL_OPERATIONS = ("exp", "sin", "cos", "log", "atan")
GROWTH_BITS = 8
MAX_GROWTH_EXPONENT = 128

# A list of coefficients, and an iterator that computes each from those already in other lists.
type Recurrence = tuple[list[int], Iterator[int]]


def bound_exponential(exponent: int, bits: int) -> int:
    """Return an upper bound on exp(max(0, `exponent`/2^`bits`)), in units of 2^-GROWTH_BITS."""
    # 29/20 exceeds log2(e), and by convexity 2^f <= 1 + f for 0 <= f <= 1.
    binary = (max(exponent, 0) * 29 << GROWTH_BITS >> bits) // 20 + 1
    whole, fraction = divmod(binary, 1 << GROWTH_BITS)
    if whole > MAX_GROWTH_EXPONENT:
        raise EnclosureError("a bound on the growth within a step diverges")
    return (1 << GROWTH_BITS) + fraction << whole


def bound_tail(first: list[int], second: list[int]) -> int:
    """Return the sum of first[i]·second[j] over i + j >= their common length."""
    tail: int = sum_products(first[1:], accumulate(second[:0:-1]))
    return tail


@dataclass(slots=True, eq=False)
class NodeSeries:
    """The enclosure of one node. `sizes` are the absolute values of its `coefficients`."""

    coefficients: list[int] = field(default_factory=list)
    error: int = 0
    sizes: list[int] = field(default_factory=list)
    norm: int = 0

    def measure_coefficients(self) -> None:
        """Set `sizes` and `norm` from the coefficients."""
        self.sizes = list(map(abs, self.coefficients))
        self.norm = sum(self.sizes)

    def get_range(self) -> Interval:
        """Return an interval that holds the node for every τ."""
        radius = self.norm - self.sizes[0] + self.error
        return self.coefficients[0] - radius, self.coefficients[0] + radius


@dataclass(slots=True, eq=False)
class SeriesInstruction:
    """A node with its operands. A sum has the factors `numerators` over `denominator`."""

    operation: str
    result: NodeSeries
    operands: list[NodeSeries]
    numerators: list[int]
    denominator: int
    lists: list[list[int]]  # The coefficients of the operands.
    derivative: list[int]  # For an integral operation, k times coefficient k of the argument.
    initial_error: int = 0


class SeriesEvaluator:
    """Encloses the nodes `outputs` of a graph whose inputs are a state and then `parameters`.

    A sign or a floor is a constant that `set_modes` gives. Its operand is not evaluated.
    Each call overwrites the results of the one before.
    """

    def __init__(
        self,
        nodes: Sequence[Node[Fraction]],
        outputs: Sequence[int],
        state_size: int,
        parameters: Box,
        bits: int,
        length: int,
    ) -> None:
        self.bits = bits
        self.length = length
        self._prefixes = [slice(k + 1) for k in range(length)]
        self._reversed_prefixes = [slice(k, None, -1) for k in range(length)]
        self._limit = 1 << bits + MAX_VALUE_BITS
        self._iv = IntervalArithmetic(bits + MIN_BITS)
        needed = find_needed_nodes(nodes, outputs, enters_modes=False)
        series = {t: NodeSeries() for t in (*range(1 + state_size + len(parameters)), *needed)}
        self.inputs = [series[t] for t in range(1, 1 + state_size)]
        self.outputs = [series[t] for t in outputs]
        self._set_constant(series[0], self._iv.unit)
        for t, (low, high) in enumerate(parameters, 1 + state_size):
            self._set_constant(series[t], self._iv.enclose_range(low, high))
        self._modes = {t: series[t] for t in needed if nodes[t].operation in MODE_OPERATIONS}
        self._mode_values: list[int] | None = None
        self._constants: list[SeriesInstruction] = []
        self._program: list[SeriesInstruction] = []
        self._sum_cost = 1  # Of one term of a sum, by the longest of all the factors.
        varying = set(range(1, 1 + state_size))
        for t in needed:
            operation, positions, factors = nodes[t]
            if operation == "pi":
                self._set_constant(series[t], look_up_kind("constant", "pi")(self._iv))
            elif operation != "input" and operation not in MODE_OPERATIONS:
                operands = [series[position] for position in positions]
                denominator = lcm(*(factor.denominator for factor in factors))
                numerators = [int(factor * denominator) for factor in factors]
                charge_steps(
                    (length + 10)
                    * (1 + len(factors))
                    * compute_cost_factor(self._iv.one, denominator)
                )
                self._sum_cost = max(self._sum_cost, compute_cost_factor(denominator, *numerators))
                lists = [operand.coefficients for operand in operands]
                if not varying.isdisjoint(positions):
                    varying.add(t)
                program = self._program if t in varying else self._constants
                program.append(
                    SeriesInstruction(
                        operation, series[t], operands, numerators, denominator, lists, []
                    )
                )
        names = {nodes[t].operation for t in needed}.intersection(INTEGRAL_OPERATIONS)
        self._functions = {n: look_up_kind("operation", n)(self._iv, Step(n)) for n in names}

    def set_modes(self, modes: Mapping[int, int]) -> None:
        """Take the integer value of each sign and floor from `modes`, by its position."""
        if not self._modes.keys() <= modes.keys():
            raise EnclosureError("a switching function is not allowed here")
        values = [modes[t] for t in self._modes]
        if values != self._mode_values:
            self._mode_values = None
            for series, value in zip(self._modes.values(), values, strict=True):
                self._set_constant(series, self._iv.enclose_range(value, value))
            self._run_program(self._constants)
            self._mode_values = values

    def evaluate_inputs(self, polynomials: Sequence[list[int]], errors: Sequence[int]) -> None:
        """Enclose the outputs, given each state variable's polynomial and its error."""
        for series, polynomial, error in zip(self.inputs, polynomials, errors, strict=True):
            series.coefficients[:] = polynomial
            series.error = error
            series.measure_coefficients()
        self._run_program(self._program)

    def expand_solution(self, start: Sequence[int], step: int, step_bits: int) -> int:
        """Set the inputs to a polynomial p with p(0) = `start`, which nearly solves p' = h·f(p).

        The outputs are f, and h is `step`/2^`step_bits`. Returns a bound on the integral over τ
        of the maximum norm of the defect p' - h·f(p).
        """
        recurrences: list[Recurrence] = []
        for series, value, velocity in zip(self.inputs, start, self.outputs, strict=True):
            series.coefficients.clear()
            series.error = 0
            # Coefficient k is h/k times coefficient k - 1 of f. The two floors equal a single one.
            products = map(mul, velocity.coefficients, repeat(step))
            integrals = map(floordiv, map(rshift, products, repeat(step_bits)), count(1))
            recurrences.append((series.coefficients, chain([value], integrals)))
        self._run_recurrences(recurrences + self._start_program(self._program))
        for series in self.inputs:
            series.measure_coefficients()
        self._bound_errors(self._program)
        # The last coefficient of f is dropped, and τ^(length - 1) has the integral 1/length.
        dropped = max(f.sizes[-1] for f in self.outputs) // self.length + 1
        error = max(f.error for f in self.outputs)
        # Rounding coefficient k of p adds at most k·τ^(k - 1), whose integral is one unit.
        return ((dropped + error) * step >> step_bits) + 1 + self.length

    def _set_constant(self, series: NodeSeries, value: Interval) -> None:
        middle, series.error = self._round_interval(value)
        series.coefficients[:] = [middle, *[0] * (self.length - 1)]
        series.measure_coefficients()

    def _round_interval(self, value: Interval) -> tuple[int, int]:
        """Return a midpoint and a radius that hold `value`, which has MIN_BITS more bits."""
        low, high = self._iv.require_bounded(value)
        low, high = low >> MIN_BITS, -(-high >> MIN_BITS)
        middle = (low + high) // 2
        return middle, high - middle

    def _run_program(self, program: list[SeriesInstruction]) -> None:
        self._run_recurrences(self._start_program(program))
        self._bound_errors(program)

    def _start_program(self, program: list[SeriesInstruction]) -> list[Recurrence]:
        """Clear the results of `program`, charge for it, and return its recurrences."""
        steps = 10 * len(self.inputs) + len(self.outputs)
        for instruction in program:
            instruction.result.coefficients.clear()
            is_sum = instruction.operation == "sum"
            steps += 10 + (len(instruction.operands) * self._sum_cost if is_sum else self.length)
        charge_integration((steps * self.length // 16 + 10) * self._iv.cost)
        return [(own.result.coefficients, self._iterate_coefficients(own)) for own in program]

    def _run_recurrences(self, recurrences: list[Recurrence]) -> None:
        """Append coefficient 0 to each list in turn, then coefficient 1, and so on."""
        limit = self._limit
        for _ in range(self.length):
            for coefficients, source in recurrences:
                value = next(source)
                if abs(value) > limit:
                    raise EnclosureError("a Taylor coefficient overflows")
                coefficients.append(value)

    def _iterate_coefficients(self, instruction: SeriesInstruction) -> Iterator[int]:
        """Return an iterator whose item k reads the operands' coefficients only up to k."""
        lists = instruction.lists
        if instruction.operation == "sum":
            terms = zip(*lists, strict=False)
            totals = map(sum_products, repeat(instruction.numerators), terms)
            if instruction.denominator == 1:
                return totals
            return map(floordiv, totals, repeat(instruction.denominator))
        if instruction.operation == "product":
            firsts = map(getitem, repeat(lists[0]), self._prefixes)
            seconds = map(getitem, repeat(lists[1]), self._reversed_prefixes)
            return map(rshift, map(sum_products, firsts, seconds), repeat(self.bits))
        return map(partial(self._compute_coefficient, instruction), count())

    def _compute_coefficient(self, instruction: SeriesInstruction, k: int) -> int:
        operation, argument = instruction.operation, instruction.lists[0]
        if operation == "reciprocal":
            if not argument[0]:
                raise EnclosureError("a divisor may be zero")
            if k == 0:
                return (1 << 2 * self.bits) // argument[0]
            total: int = sum_products(argument[k:0:-1], instruction.result.coefficients)
            return -total // argument[0]
        if operation not in INTEGRAL_OPERATIONS:
            return 0  # A remainder.
        if k == 0:
            function = self._functions[operation]
            charge_integration(function.cost)
            point = self._iv.require_bounded((argument[0] << MIN_BITS,) * 2)
            value, instruction.initial_error = self._round_interval(function.value(point, point))
            instruction.derivative[:] = [0]
            return value
        # The result's derivative is that of the argument times the second operand.
        instruction.derivative.append(k * argument[k])
        total = sum_products(instruction.derivative[:0:-1], instruction.lists[1][:k])
        return (-total if operation == "cos" else total) // (k << self.bits)

    def _bound_errors(self, program: list[SeriesInstruction]) -> None:
        for instruction in program:
            instruction.result.measure_coefficients()
        previous = None
        for instruction in program:
            if instruction.operation in ("sin", "cos"):
                # The cosine of an argument directly follows its sine, and they share one bound.
                instruction.result.error = 0
                if instruction.operation == "cos" and previous is not None:
                    error = self._bound_residual(previous) + self._bound_residual(instruction)
                    # The errors obey a rotation, which keeps their length, and |sin'| <= 1.
                    error += instruction.operands[0].error
                    previous.result.error = instruction.result.error = error
            else:
                instruction.result.error = self._bound_error(instruction)
            if instruction.result.error > self._limit:
                raise EnclosureError("an error bound overflows")
            previous = instruction

    def _bound_error(self, instruction: SeriesInstruction) -> int:
        """Return the error of a node. Each `+ 1` rounds up, and `length` covers the roundings."""
        operation, result, bits = instruction.operation, instruction.result, self.bits
        a = instruction.operands[0]
        if operation == "sum":
            errors = [operand.error for operand in instruction.operands]
            total: int = sum_products(map(abs, instruction.numerators), errors)
            return total // instruction.denominator + 1 + self.length
        b = instruction.operands[-1]
        if operation == "product":
            inherited = a.error * (b.norm + b.error) + a.norm * b.error
            return (inherited + bound_tail(a.sizes, b.sizes) >> bits) + 1 + self.length
        if operation == "reciprocal":
            # With q the polynomial and r = 1 - a·q, if |r| <= 1/2 then a is not zero, and
            # |1/a - q| = |q·r/(1 - r)| <= 2·|q|·|r|. Each rounding leaves less than |a(0)| in r.
            residual = self.length * a.sizes[0] + bound_tail(a.sizes, result.sizes)
            residual += a.error * result.norm
            if 2 * residual > 1 << 2 * bits:
                raise EnclosureError("a divisor may be zero")
            return (2 * result.norm * residual >> 2 * bits) + 1
        variation = a.norm - a.sizes[0]  # It bounds the integral of |a'|.
        if operation == "exp":
            # The error e obeys e' = a'·e + residual, so it grows by at most exp(variation).
            growth = bound_exponential(variation, bits)
            error = (self._bound_residual(instruction) * growth >> GROWTH_BITS) + 1
            if a.error > 1 << bits:
                raise EnclosureError("the argument of an exponential is too uncertain")
            # For 0 <= x <= 1, exp(x) - 1 <= 2·x.
            return error + (2 * a.error * (result.norm + error) >> bits) + 1
        if operation in ("log", "atan"):
            # b encloses the function's derivative at every value that a may have. It is integrated
            # along the polynomial, and then the mean value theorem covers the error of a.
            inherited = variation * b.error + a.error * (b.norm + b.error)
            return self._bound_residual(instruction) + (inherited >> bits) + 1
        if a.norm + a.error > 1 << bits:
            raise EnclosureError("the argument at a removable singularity exceeds 64")
        return 1

    def _bound_residual(self, instruction: SeriesInstruction) -> int:
        """Bound the error at τ = 0 plus the integral of |result' ∓ argument'·second operand|."""
        sizes = list(map(abs, instruction.derivative))
        # Each dropped term has a degree of at least length - 1.
        dropped = bound_tail(sizes, instruction.operands[1].sizes) // self.length >> self.bits
        return instruction.initial_error + dropped + 1 + self.length


def find_needed_nodes(
    nodes: Sequence[Node[Fraction]], outputs: Sequence[int], enters_modes: bool
) -> list[int]:
    """Return, in order, `outputs` and the nodes that they depend on.

    The operands of signs and floors are followed only with `enters_modes`.
    """
    needed = set(outputs)
    pending = list(needed)
    while pending:
        node = nodes[pending.pop()]
        charge_steps(1 + len(node.operands))
        if enters_modes or node.operation not in MODE_OPERATIONS:
            new = set(node.operands) - needed
            needed |= new
            pending += new
    return sorted(needed)
