"""A map given by formulas."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rigorous.core.exact import Box
from rigorous.core.intervals import Intervals
from rigorous.numerics.formula.area import find_constant_determinant
from rigorous.numerics.formula.ball_arrays import BallArrayMap
from rigorous.numerics.formula.balls import BallMap, make_ball
from rigorous.numerics.formula.discontinuities import KINKS, KinkFinder, enclose_branch_images
from rigorous.numerics.formula.floats import FloatMap
from rigorous.numerics.formula.interval_arrays import IntervalArrayMap
from rigorous.numerics.formula.program import Definitions, Program
from rigorous.numerics.systems.base import KnownMap

_CHECKER_STEPS = {"cbrt": 65, "where": 10} | dict.fromkeys(
    ("variable", "parameter", "constant", "pi", "neg", "+", "-", "*", "/", "min", "max"), 4
)
"""The checker's step count per operation. Any other operation takes at most 35."""


@dataclass(frozen=True)
class MapSystem(KnownMap):
    """A map with one of `formulas` per variable, compiled to `program`."""

    kind = "map"

    formulas: tuple[str, ...]
    program: Program
    definitions: Definitions = ()

    def __str__(self) -> str:
        return f"({', '.join(self.variables)}) -> ({', '.join(self.formulas)})"

    def make_float_evaluator(self) -> FloatMap:
        return FloatMap(self.program, self.parameters)

    def make_ball_evaluator(self) -> BallMap:
        return BallMap(self.program, self.parameters)

    def make_ball_array_evaluator(self, count: int) -> BallArrayMap:
        return BallArrayMap(self.program, self.parameters, count)

    def enclose_boxes(self, boxes: Intervals) -> Intervals:
        n, count = boxes.low.shape
        evaluator = IntervalArrayMap(self.program, self.parameters, count)
        with np.errstate(all="ignore"):
            return evaluator.stack_results(evaluator.evaluate_map([boxes[m] for m in range(n)]))

    def enclose_jacobians(self, boxes: Intervals) -> Intervals:
        n, count = boxes.low.shape
        evaluator = IntervalArrayMap(self.program, self.parameters, count)
        seeds = [[int(i == j) for j in range(n)] for i in range(n)]
        with np.errstate(all="ignore"):
            _, rows = evaluator.evaluate_derivatives([boxes[m] for m in range(n)], seeds)
        flat = evaluator.stack_results([entry for row in rows for entry in row])
        return Intervals(flat.low.reshape(n, n, count), flat.high.reshape(n, n, count))

    def enclose_across_jumps(self, boxes: Intervals) -> list[Intervals]:
        return enclose_branch_images(self.program, self.parameters, boxes)

    @property
    def checker_steps(self) -> int:
        # The checker also evaluates definitions that the map does not use.
        definition_length = sum(len(text) for _, text in self.definitions)
        return 8 * definition_length + sum(
            _CHECKER_STEPS.get(step.op, 35) for step in self.program.instructions
        )

    def is_smooth_on(self, boxes: Sequence[Box]) -> bool:
        if not any(step.op in KINKS for step in self.program.instructions):
            return True
        finder = KinkFinder(self.program, self.parameters)
        return all(finder.excludes_kinks([make_ball(*side) for side in box]) for box in boxes)

    def find_constant_determinant(self) -> Fraction | None:
        return find_constant_determinant(self.program)
