"""Section 13: a vector field as a graph for interval evaluation on wide boxes.

Sums keep exact factors, so a term that several equations share cancels in their combinations.
Powers, kinks and most functions stay single nodes, since their interval rules are exact.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import override

from ..arithmetic.expression_graph import Node
from ..arithmetic.formula import Step
from ..integrator.exact_graph import ExactForm, ExactGraph

EXPANDED_OPERATIONS = ("+", "-", "*", "/", "exp", "sin", "cos")


class FieldGraph(ExactGraph):
    """A node that is named after a step has the step's `number` as its only factor."""

    has_real_power = False

    @override
    def apply_step(self, step: Step, a: ExactForm, b: ExactForm) -> ExactForm:
        """No node but an input is cancelled, since that could hide where it is undefined."""
        operation = step.operation
        if operation in ("+", "-"):
            result = self.apply_operation(operation, a, b)
            cancelled = (a.keys() | b.keys()) - result.keys()
            if self._are_inputs(cancelled):
                return result
        elif operation == "exp" and (power := self._read_real_power(a)):
            return power
        elif operation in EXPANDED_OPERATIONS and a and b:
            return self.apply_operation(operation, a, b)
        elif operation == "*" and self._are_inputs(a | b):
            return {}
        return self._emit_form(
            Node(operation, (self.make_node(a), self.make_node(b)), (step.number,))
        )

    @override
    def select_by_sign(
        self, test: ExactForm, if_negative: ExactForm, if_positive: ExactForm
    ) -> ExactForm:
        operands = tuple(map(self.make_node, (test, if_negative, if_positive)))
        return self._emit_form(Node("where", operands))

    def _are_inputs(self, indices: Iterable[int]) -> bool:
        return all(self.nodes[index].operation == "input" for index in indices)

    def _read_real_power(self, exponent: ExactForm) -> ExactForm | None:
        """Return x^p if `exponent` is p·log x with p > 0. It is defined at x = 0 too."""
        if len(exponent) != 1:
            return None
        [(index, factor)] = exponent.items()
        logarithm = self.nodes[index]
        if logarithm.operation != "log" or factor <= 0:
            return None
        self.has_real_power = True
        return self._emit_form(Node("real-power", logarithm.operands, (factor,)))

    def _emit_form(self, node: Node[Fraction]) -> ExactForm:
        return self.make_node_form(self.emit_node(node))
