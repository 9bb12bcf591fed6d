"""Sections 2 and 9: the discontinuous operations floor and where.

Each is evaluated only on enclosures that exclude its discontinuities. Then floor is constant and
where equals one branch on a neighborhood of the box, so the bounds for continuous formulas apply.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import floor
from operator import ge, gt, le, lt

from ..arithmetic.evaluation import FormulaMap, Instruction, Operation
from ..arithmetic.formula import FormulaParser, Step
from ..arithmetic.interval import IntervalArithmetic
from ..kernel.kinds import Box, Interval
from ..kernel.limits import Undefined, require

COMPARISONS = {"<": lt, "<=": le, ">": gt, ">=": ge}


def _parse_floor(parser: FormulaParser, function: str) -> int:
    parser.expect_token("(")
    argument = parser.parse_sum()
    parser.expect_token(")")
    value = parser.get_constant(argument)
    if value is not None:
        return parser.emit_constant(Fraction(floor(value)))
    return parser.emit_step(Step("floor", argument, argument))


def _make_floor(iv: IntervalArithmetic, step: Step) -> Operation:
    def enclose_value(a: Interval, b: Interval) -> Interval:
        integer_part = (a[0] >> iv.bits) << iv.bits
        if not integer_part < a[0] <= a[1] < integer_part + iv.one:
            raise Undefined("the argument of floor may be an integer, where it jumps")
        return integer_part, integer_part

    return Operation(enclose_value, lambda a, b, v, da, db: (0, 0), iv.cost)


def _parse_where(parser: FormulaParser, function: str) -> int:
    """Parse a call of where into two steps. "branches" has the values for a negative and for a
    positive difference of the two sides, and "where" has that difference and the branches."""
    parser.expect_token("(")
    left = parser.parse_sum()
    comparison = parser.tokens.pop()
    require(comparison in COMPARISONS, "formula", "where must begin with a comparison")
    right = parser.parse_sum()
    parser.expect_token(",")
    if_true = parser.parse_sum()
    parser.expect_token(",")
    if_false = parser.parse_sum()
    parser.expect_token(")")
    parser.has_branches = True
    a, b = parser.get_constant(left), parser.get_constant(right)
    if a is not None and b is not None:
        return if_true if COMPARISONS[comparison](a, b) else if_false
    if comparison in ("<", "<="):
        branches = parser.emit_step(Step("branches", if_true, if_false))
    else:
        branches = parser.emit_step(Step("branches", if_false, if_true))
    return parser.emit_step(Step("where", parser.emit_binary("-", left, right), branches))


def _make_undefined_branch(iv: IntervalArithmetic, step: Step) -> Operation:
    """Return an operation that always raises Undefined: only `BranchingMap` selects branches."""

    def raise_undefined(*arguments: Interval) -> Interval:
        raise Undefined("this evaluation cannot choose between branches")

    return Operation(raise_undefined, raise_undefined, 1)


COPY = Operation(lambda a, b: a, lambda a, b, v, da, db: da, 1)


class BranchingMap(FormulaMap):
    """Evaluates only the steps that the outputs need, so an unselected branch may be undefined."""

    def __init__(self, steps: list[Step], outputs: list[int], parameters: Box, bits: int) -> None:
        super().__init__(steps, outputs, parameters, bits)
        self.steps = steps
        self.operations = {t: operation for t, _, _, operation in self.program}
        self.operations |= {t: COPY for t, step in enumerate(steps) if step.operation == "where"}
        self.cost += 3 * len(steps)

    def evaluate_steps(self, box: Sequence[Interval]) -> tuple[list[Interval], list[Instruction]]:
        values = self.load_inputs(box)
        unevaluated = set(self.operations)
        program = []
        stack = list(self.outputs)
        while stack:
            t = stack.pop()
            if t not in unevaluated:
                continue
            operation, a, b, _ = self.steps[t]
            if operation == "where" and a in unevaluated:
                stack += [t, a]  # The difference is needed first.
                continue
            if operation == "where":
                a = _select_branch(values[a], self.steps[b])
                b = a  # The step is now a copy of that branch.
            if a in unevaluated or b in unevaluated:
                stack += [t, a, b]
                continue
            values[t] = self.iv.require_bounded(self.operations[t].value(values[a], values[b]))
            program.append((t, a, b, self.operations[t]))
            unevaluated.remove(t)
        return values, program


def _select_branch(difference: Interval, branches: Step) -> int:
    if difference[1] < 0:
        return branches.a
    if difference[0] > 0:
        return branches.b
    raise Undefined("the two sides of a comparison may be equal, where the map may jump")


REGISTRY_ENTRIES = {
    "function": {"floor": _parse_floor, "where": _parse_where},
    "operation": {
        "floor": _make_floor,
        "where": _make_undefined_branch,
        "branches": _make_undefined_branch,
    },
    "evaluator": {"branches": BranchingMap},
}
