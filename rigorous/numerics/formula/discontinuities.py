"""The non-smooth points of a formula: tests that exclude kinks, and images across jumps."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from flint import arb

from rigorous.core.exact import Interval
from rigorous.core.intervals import ABSOLUTE_ERROR, Intervals
from rigorous.numerics.formula.balls import BallMap, UndefinedError
from rigorous.numerics.formula.interval_arrays import IntervalArrayMap
from rigorous.numerics.formula.program import Program

KINKS = ("abs", "min", "max")
_MAX_DISCONTINUITIES = 6


class KinkFinder(BallMap):
    """Tests for the kinks of abs, min and max. The caller must set the working precision."""

    def excludes_kinks(self, point: Sequence[Any]) -> bool:
        """Return whether the vector of balls `point` is strictly separated from every kink."""
        try:
            results, needed = self._evaluate_instructions(point)
        except UndefinedError:
            return False
        for step, is_needed in zip(self.program.instructions, needed, strict=True):
            if is_needed and step.op in KINKS:
                first = results[step.args[0]]
                second = arb(0) if step.op == "abs" else results[step.args[1]]
                if not abs(first - second) > 2.0**-80:
                    return False
        return True


class _BranchEvaluator(IntervalArrayMap):
    """Resolves each discontinuity by one endpoint of its argument: 0 the lower, 1 the upper."""

    endpoint_choices: list[int]

    def apply_function(self, function: str, *arguments: Any) -> Any:
        if function != "floor":
            return super().apply_function(function, *arguments)
        floors = (
            np.floor(arguments[0].low - ABSOLUTE_ERROR),
            np.floor(arguments[0].high + ABSOLUTE_ERROR),
        )
        integer = floors[self.endpoint_choices.pop()]
        return Intervals(integer, integer).mask_undefined(floors[1] <= floors[0] + 1)

    def select_by_sign(self, value: Any, if_negative: Any, if_positive: Any) -> Any:
        negative = (
            value.high < -ABSOLUTE_ERROR
            if self.endpoint_choices.pop()
            else value.low <= ABSOLUTE_ERROR
        )
        low = np.where(negative, if_negative.low, if_positive.low)
        high = np.where(negative, if_negative.high, if_positive.high)
        return Intervals(low, high).mask_undefined(value.low <= value.high)

    def check_result(self, value: Any, index: int, derivative: bool, needed: Any = True) -> None:
        """Record overflow only. NaN propagates to the outputs unless its branch is discarded."""
        if isinstance(value, Intervals):
            self.defined &= ~(np.maximum(-value.low, value.high) > 2.0**999)

    def get_signs(self, value: Any) -> tuple[Any, Any]:
        return True, True


def enclose_branch_images(
    program: Program, parameters: Mapping[str, Interval], boxes: Intervals
) -> list[Intervals]:
    """Enclose the images of `boxes` under each combination of the branches of `program`.

    Args:
        program: The compiled map.
        parameters: The range of each parameter.
        boxes: One box in each column.

    Returns:
        One array of image boxes for each combination, with NaN where the map may be undefined.
        The list is empty if the map has no discontinuities, or more than the limit.
    """
    n, count = boxes.low.shape
    jump_count = sum(step.op in ("floor", "where") for step in program.instructions)
    if not 0 < jump_count <= _MAX_DISCONTINUITIES:
        return []
    images = []
    for endpoint_choices in product((0, 1), repeat=jump_count):
        evaluator = _BranchEvaluator(program, parameters, count)
        evaluator.endpoint_choices = list(endpoint_choices)
        with np.errstate(all="ignore"):
            values = evaluator.evaluate_map([boxes[m] for m in range(n)])
        for value in values:
            evaluator.defined &= value.low <= value.high
        images.append(evaluator.stack_results(values))
    return images
