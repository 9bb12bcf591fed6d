"""Adapters from a flow's atlas to the ball evaluators of `KnownMap`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import arb

from rigorous.core.ragged import Floats
from rigorous.numerics.formula.ball_arrays import convert_to_midpoint_radius, make_balls
from rigorous.numerics.formula.balls import UndefinedError
from rigorous.numerics.integration.atlas import Atlas
from rigorous.numerics.systems.base import BallArrayEvaluator, BallEvaluator


def _multiply_by_seeds(jacobians: Any, seeds: Sequence[list[Any]]) -> list[list[Any]]:
    """Multiply `jacobians`, whose entries are arrays of balls, by the matrix with rows `seeds`."""
    columns = list(zip(*seeds, strict=True))
    return [
        [sum(entry * seed for entry, seed in zip(row, column, strict=True)) for column in columns]
        for row in jacobians
    ]


class AtlasArrayEvaluator:
    """A `BallArrayEvaluator` for `count` boxes, on `atlas` with the parameter bounds `ranges`."""

    def __init__(self, atlas: Atlas, ranges: Floats, count: int) -> None:
        self.atlas, self.ranges, self.count = atlas, ranges, count
        self.reasons: dict[int, str] = {}

    def _get_bounds(self, point: Sequence[Any]) -> tuple[Floats, Floats]:
        midpoints, radii = np.stack(
            [convert_to_midpoint_radius(x, self.count) for x in point], axis=2
        )
        return midpoints - radii, midpoints + radii

    def evaluate_map(self, point: Sequence[Any]) -> list[Any]:
        low, high = self._get_bounds(point)
        lower, upper = self.atlas.enclose_images(low, high, self.ranges)
        failed = np.flatnonzero(np.isnan(lower[:, 0]))
        reasons = self.atlas.explain_failures(low[failed], high[failed], self.ranges)
        self.reasons = dict(zip(failed.tolist(), reasons, strict=True)) | self.reasons
        return list(make_balls(lower.T, upper.T))

    def evaluate_derivatives(
        self, point: Sequence[Any], seeds: Sequence[list[Any]]
    ) -> tuple[list[Any], list[list[Any]]]:
        values = self.evaluate_map(point)
        ends = self.atlas.enclose_jacobians(*self._get_bounds(point), self.ranges)
        low, high = (np.moveaxis(end, 0, -1) for end in ends)
        return values, _multiply_by_seeds(make_balls(low, high), seeds)


class SingleBoxEvaluator:
    """A `BallEvaluator` that evaluates arrays of length 1."""

    def __init__(self, make_evaluator: Callable[[int], BallArrayEvaluator]) -> None:
        self.make_evaluator = make_evaluator

    def evaluate_map(self, point: Sequence[Any]) -> list[Any]:
        return self.evaluate_derivatives(point, [[] for _ in point])[0]

    def evaluate_derivatives(
        self, point: Sequence[Any], seeds: Sequence[list[Any]]
    ) -> tuple[list[Any], list[list[Any]]]:
        arrays = self.make_evaluator(1)
        values, rows = arrays.evaluate_derivatives(
            [np.array([x], dtype=object) for x in point], seeds
        )
        if arrays.reasons:
            raise UndefinedError(arrays.reasons[0])
        return [value[0] for value in values], [[entry[0] for entry in row] for row in rows]


class ElementwiseEvaluator:
    """A `BallArrayEvaluator` that evaluates its `count` entries one at a time."""

    def __init__(self, on_balls: BallEvaluator, count: int) -> None:
        self.on_balls, self.count = on_balls, count
        self.reasons: dict[int, str] = {}

    def evaluate_map(self, point: Sequence[Any]) -> list[Any]:
        return self.evaluate_derivatives(point, [[] for _ in point])[0]

    def evaluate_derivatives(
        self, point: Sequence[Any], seeds: Sequence[list[Any]]
    ) -> tuple[list[Any], list[list[Any]]]:
        n = len(point)
        identity = [[arb(int(i == j)) for j in range(n)] for i in range(n)]
        values = np.full((n, self.count), arb("nan"), dtype=object)
        jacobians = np.full((n, n, self.count), arb("nan"), dtype=object)
        columns = [np.broadcast_to(x, self.count) for x in point]
        for k, entry in enumerate(zip(*columns, strict=True)):
            try:
                values[:, k], jacobians[..., k] = self.on_balls.evaluate_derivatives(
                    entry, identity
                )
            except UndefinedError as error:
                self.reasons.setdefault(k, str(error))
        return list(values), _multiply_by_seeds(jacobians, seeds)
