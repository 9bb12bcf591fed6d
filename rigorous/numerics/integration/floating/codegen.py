"""Translate nodes of the checker's expression graph into a Python function of floats or arrays."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from rigorous.checker.arithmetic.expression_graph import Node
from rigorous.checker.integrator.series import INTEGRAL_OPERATIONS, find_needed_nodes
from rigorous.core.ragged import Floats

_MAX_SCALAR_COLUMNS = 4
"""For so few points, a loop over Python floats is faster than NumPy."""


class CompiledNodes:
    """Evaluates the nodes `outputs` of a graph with `input_count` inputs.

    The signs and floors `mode_nodes` are not evaluated. Their values are passed as `modes`.
    """

    def __init__(
        self,
        nodes: Sequence[Node[Fraction]],
        outputs: Sequence[int],
        input_count: int,
        mode_nodes: Sequence[int] = (),
    ) -> None:
        self.output_count = len(outputs)
        arguments = [*range(1, 1 + input_count), *mode_nodes]
        lines = [f"def evaluate({_format_names(arguments)}):", "v0 = 1.0"]
        for index in find_needed_nodes(nodes, outputs, enters_modes=False):
            if index and index not in arguments:
                lines.append(f"v{index} = {_format_node(nodes[index])}")
        lines.append(f"return [{_format_names(outputs)}]")
        # The source has only node indices, float literals and the names of fixed operations.
        code = compile("\n    ".join(lines), "<field>", "exec")
        functions = []
        for library in (math, np):
            namespace: dict[str, Any] = {n: getattr(library, n) for n in INTEGRAL_OPERATIONS}
            exec(code, namespace)
            functions.append(namespace["evaluate"])
        self._scalar_function, self._array_function = functions

    def evaluate_point(self, inputs: list[float], modes: list[float]) -> list[float]:
        """Return the outputs for `inputs` and `modes`, or NaNs if a node is undefined."""
        try:
            result: list[float] = self._scalar_function(*inputs, *modes)
        except ArithmeticError, ValueError:
            return [math.nan] * self.output_count
        return result

    def evaluate_columns(self, inputs: Floats, modes: Floats) -> Floats:
        """Return a column of outputs for each column of `inputs` and `modes`."""
        result = np.empty((self.output_count, inputs.shape[1]))
        if inputs.shape[1] <= _MAX_SCALAR_COLUMNS:
            for column, own_inputs in enumerate(inputs.T.tolist()):
                result[:, column] = self.evaluate_point(own_inputs, modes[:, column].tolist())
            return result
        try:
            for row, value in enumerate(self._array_function(*inputs, *modes)):
                result[row] = value
        except ZeroDivisionError:
            result[:] = np.nan
        return result


def _format_names(indices: Sequence[int]) -> str:
    return ", ".join(f"v{index}" for index in indices)


def _format_node(node: Node[Fraction]) -> str:
    operation, operands, factors = node
    if operation == "sum":
        return "".join(map(_format_term, factors, operands)).removeprefix("+")
    if operation == "product":
        return f"v{operands[0]}*v{operands[1]}"
    if operation == "reciprocal":
        return f"1.0/v{operands[0]}"
    if operation in INTEGRAL_OPERATIONS:
        return f"{operation}(v{operands[0]})"
    if operation == "pi":
        return repr(math.pi)
    # The remainder of a series is negligible. A switching function with no mode has no value.
    return "0.0" if "remainder" in operation else "float('nan')"


def _format_term(factor: Fraction, operand: int) -> str:
    sign = "-" if factor < 0 else "+"
    size = repr(float(abs(factor)))
    if operand == 0:
        return f"{sign}{size}"
    return f"{sign}v{operand}" if abs(factor) == 1 else f"{sign}{size}*v{operand}"
