"""Evaluate a program, with forward-mode derivatives, in any arithmetic.

The rules are those of section 9 of certificate-format.md, in the same order of operations.
Hence a ball computed here contains the interval that the checker computes.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from rigorous.core.exact import Interval
from rigorous.numerics.formula.program import Instruction, Program

Gradient = list[Any] | None


class Evaluator(ABC):
    """A program with values for its parameters. Subclasses implement the arithmetic."""

    def __init__(self, program: Program, parameters: Mapping[str, Interval]) -> None:
        self.program = program
        self._has_branches = any(step.op == "where" for step in program.instructions)
        self.constants: list[Any] = []
        for op, _, value in program.instructions:
            if op == "parameter":
                self.constants.append(self.convert_interval(*parameters[str(value)]))
            elif isinstance(value, Fraction):
                self.constants.append(self.convert_interval(value, value))
            else:
                self.constants.append(self.get_pi() if op == "pi" else None)

    @abstractmethod
    def convert_interval(self, low: Fraction, high: Fraction) -> Any:
        """Return the number that represents the interval from `low` to `high`."""

    @abstractmethod
    def get_pi(self) -> Any:
        """Return the number that represents π."""

    @abstractmethod
    def apply_function(self, function: str, *arguments: Any) -> Any:
        """Return the primitive named `function`, applied to `arguments`."""

    @abstractmethod
    def compute_power(self, base: Any, exponent: int) -> Any:
        """Return `base` raised to the non-negative integer `exponent`."""

    @abstractmethod
    def select_by_order(self, a: Any, b: Any, if_less: Any, if_greater: Any) -> Any:
        """Return `if_less` if a < b, `if_greater` if a > b, and their hull if that is undecided."""

    @abstractmethod
    def get_signs(self, value: Any) -> tuple[Any, Any]:
        """Return whether `value` is certainly negative, and whether it is certainly positive."""

    @abstractmethod
    def select_by_sign(self, value: Any, if_negative: Any, if_positive: Any) -> Any:
        """Return `if_negative` or `if_positive` by the sign of `value`, or NaN if undecided."""

    @abstractmethod
    def check_result(self, value: Any, index: int, derivative: bool, needed: Any) -> None:
        """Validate each intermediate result, since a bounded function could mask a singularity.

        Args:
            value: The result.
            index: The index of its instruction.
            derivative: Whether `value` is a derivative.
            needed: False where the result belongs to a branch that is not taken.
        """

    def evaluate_map(self, point: Sequence[Any]) -> list[Any]:
        """Return the components of the image of `point`."""
        results, _ = self._evaluate_instructions(point)
        return [results[k] for k in self.program.outputs]

    def evaluate_derivatives(
        self, point: Sequence[Any], seeds: Sequence[list[Any]]
    ) -> tuple[list[Any], list[list[Any]]]:
        """Return the image of `point`, and the Jacobian times the matrix with the rows `seeds`."""
        results, needed = self._evaluate_instructions(point)
        zero = [0 * seed for seed in seeds[0]]
        gradients: list[Gradient] = []
        for index, step in enumerate(self.program.instructions):
            gradient = None
            if step.op == "variable":
                gradient = seeds[_get_integer_operand(step)]
            elif step.op == "where":
                sign, *branches = step.args
                if any(gradients[k] for k in branches):
                    pairs = zip(*(gradients[k] or zero for k in branches), strict=True)
                    gradient = [self.select_by_sign(results[sign], p, q) for p, q in pairs]
            elif step.args and step.op != "floor":
                i, j = step.args[0], step.args[-1]
                if gradients[i] or gradients[j]:
                    operands = results[i], results[j], gradients[i], gradients[j]
                    gradient = self._propagate_gradient(step, results[index], *operands)
                    for entry in gradient:
                        self.check_result(entry, index, True, needed[index])
            gradients.append(gradient)
        outputs = self.program.outputs
        return [results[k] for k in outputs], [gradients[k] or zero for k in outputs]

    def _evaluate_instructions(self, point: Sequence[Any]) -> tuple[list[Any], list[Any]]:
        """Return the value of each instruction at `point`, and whether the outputs depend on it."""
        results = self.constants.copy()
        for index, step in enumerate(self.program.instructions):
            op, args, _ = step
            if not args:
                if op == "variable":
                    results[index] = point[_get_integer_operand(step)]
                continue
            a, b = results[args[0]], results[args[-1]]
            if op == "*":
                value = a * b
            elif op == "+":
                value = a + b
            elif op == "-":
                value = a - b
            elif op == "/":
                value = a / b
            elif op == "neg":
                value = -a
            elif op == "power":
                value = self.compute_power(a, _get_integer_operand(step))
            elif op == "where":
                value = self.select_by_sign(a, results[args[1]], b)
            else:
                value = (
                    self.apply_function(op, a) if len(args) == 1 else self.apply_function(op, a, b)
                )
            results[index] = value
        needed = (
            self._find_live_instructions(results) if self._has_branches else [True] * len(results)
        )
        for index, step in enumerate(self.program.instructions):
            if step.args:
                self.check_result(results[index], index, False, needed[index])
        return results, needed

    def _find_live_instructions(self, results: list[Any]) -> list[Any]:
        """Return whether the outputs depend on each instruction, through the branches taken."""
        steps = self.program.instructions
        needed: list[Any] = [index in self.program.outputs for index in range(len(steps))]
        for index in reversed(range(len(steps))):
            op, args, _ = steps[index]
            taken = (
                (True, *self.get_signs(results[args[0]])) if op == "where" else (True,) * len(args)
            )
            for argument, is_taken in zip(args, taken, strict=True):
                needed[argument] = needed[argument] | (needed[index] & is_taken)
        return needed

    def _propagate_gradient(
        self, step: Instruction, value: Any, a: Any, b: Any, da: Gradient, db: Gradient
    ) -> list[Any]:
        op = step.op
        if len(step.args) == 1:
            slope = self._differentiate_unary(step, value, a)
            return [slope * d for d in da or ()]
        if op == "*" and not (da and db):
            return [d * b for d in da] if da else [a * d for d in db or ()]
        pairs = zip(da or [0] * len(db or ()), db or [0] * len(da or ()), strict=True)
        if op == "+":
            return [p + q for p, q in pairs]
        if op == "-":
            return [p - q for p, q in pairs]
        if op == "*":
            return [p * b + a * q for p, q in pairs]
        if op == "/":
            return [(p - value * q) / b for p, q in pairs]
        if op == "min":
            return [self.select_by_order(a, b, p, q) for p, q in pairs]
        return [self.select_by_order(a, b, q, p) for p, q in pairs]

    def _differentiate_unary(self, step: Instruction, value: Any, a: Any) -> Any:
        match step.op:
            case "neg":
                return -1
            case "power":
                k = _get_integer_operand(step)
                return k * self.compute_power(a, max(k - 1, 0))
            case "sqrt":
                return 1 / (2 * value)
            case "cbrt":
                return 1 / (3 * self.compute_power(value, 2))
            case "exp":
                return value
            case "log":
                return 1 / a
            case "sin":
                return self.apply_function("cos", a)
            case "cos":
                return -self.apply_function("sin", a)
            case "tan":
                return 1 + self.compute_power(value, 2)
            case "atan":
                return 1 / (1 + self.compute_power(a, 2))
            case "tanh":
                return 1 - self.compute_power(value, 2)
            case _:
                return self.select_by_order(a, 0, -1, 1)


def _get_integer_operand(step: Instruction) -> int:
    return int(step.value or 0)
