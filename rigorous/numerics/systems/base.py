"""The interface of a map that can be evaluated: floating-point values and rigorous enclosures.

Enclosures and searches use only this interface, so they do not depend on how the map is defined.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from flint import arb

from rigorous.core.exact import Box, Interval, Periods
from rigorous.core.intervals import Intervals
from rigorous.core.ragged import Floats
from rigorous.numerics.formula.ball_arrays import convert_to_midpoint_radius, make_balls
from rigorous.numerics.formula.balls import get_endpoints, make_ball, use_working_precision
from rigorous.numerics.integration.taylor_model import HasModels
from rigorous.numerics.systems.start import Start
from rigorous.runtime.executor import Executor


class FloatEvaluator(Protocol):
    """Non-rigorous evaluation for the search. Results are not finite where the map is undefined."""

    def __call__(self, points: Floats) -> Floats:
        """Return the images of `points`, whose coordinates run along the last axis."""

    def linearize_at(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the images of `points`, and the Jacobians with one more axis."""


class BallEvaluator(Protocol):
    """Ball enclosures that hold for all parameter values. Use in `use_working_precision()`.

    Each method raises `UndefinedError` unless the map is defined and continuous on the given balls.
    """

    def evaluate_map(self, point: Sequence[Any]) -> list[Any]:
        """Enclose the image of `point`, which has one ball per coordinate."""

    def evaluate_derivatives(
        self, point: Sequence[Any], seeds: Sequence[list[Any]]
    ) -> tuple[list[Any], list[list[Any]]]:
        """Enclose the image of `point`, and the Jacobian times the matrix with rows `seeds`."""


class BallArrayEvaluator(BallEvaluator, Protocol):
    """Ball enclosures with an array per coordinate. Failures are recorded, not raised."""

    reasons: dict[int, str]
    """The failure message for each array index at which the map may be undefined."""


@dataclass(frozen=True)
class KnownMap(ABC):
    """A family of maps. A single-valued parameter is an interval with equal ends."""

    variables: tuple[str, ...]
    parameters: dict[str, Interval]
    domain: Box
    periodic: tuple[str, ...]
    angles: tuple[int, ...] = field(default=(), kw_only=True)
    """The indices of the variables whose period is a multiple of π.

    The map and `domain` measure them in the units of a proof, π/RATIONAL_PI.
    """
    start: Start | None = field(default=None, kw_only=True)

    kind: ClassVar[str]
    """The `kind` of the system in a certificate."""
    has_models: ClassVar[bool] = False
    """Whether enclosures come from Taylor models: costly, inexact and possibly missing on a box."""

    @abstractmethod
    def make_float_evaluator(self) -> FloatEvaluator:
        """Return a floating-point evaluator at the midpoints of the parameter ranges."""

    @abstractmethod
    def make_ball_evaluator(self) -> BallEvaluator:
        """Return a ball evaluator for the whole parameter box."""

    @abstractmethod
    def make_ball_array_evaluator(self, count: int) -> BallArrayEvaluator:
        """Return a ball evaluator for arrays with `count` entries."""

    @property
    def dimension(self) -> int:
        return len(self.variables)

    @property
    def has_section(self) -> bool:
        """Whether the map is the first return of a flow to a section."""
        return False

    @property
    def sizes(self) -> tuple[float, ...]:
        """The length scale of each variable, to which its errors are relative."""
        return tuple(float(high - low) for low, high in self.domain)

    @property
    def default_digits(self) -> int:
        """The default number of digits of an orbit's box, relative to `sizes`."""
        return 10

    @property
    def checker_steps(self) -> int:
        """An upper bound on the steps that the checker counts to enclose the image of one box."""
        return 1000

    @property
    def periods(self) -> Periods:
        return tuple(
            high - low if name in self.periodic else None
            for name, (low, high) in zip(self.variables, self.domain, strict=True)
        )

    @property
    def ranges(self) -> dict[str, Interval]:
        """The parameters that are given as intervals."""
        return {name: (low, high) for name, (low, high) in self.parameters.items() if low < high}

    def restrict_parameters(self, ranges: Mapping[str, Interval]) -> Self:
        """Return the subfamily whose parameters lie in the subintervals `ranges`."""
        return replace(self, parameters={**self.parameters, **ranges})

    def fix_midpoint_parameters(self) -> Self:
        """Return the single map at the midpoints of the parameter ranges."""
        midpoints = {name: (low + high) / 2 for name, (low, high) in self.ranges.items()}
        return self.restrict_parameters(
            {name: (middle, middle) for name, middle in midpoints.items()}
        )

    def enclose_image(self, box: Box) -> Box:
        """Return a box that contains the image of `box`, or raise UndefinedError."""
        with use_working_precision():
            values = self.make_ball_evaluator().evaluate_map([make_ball(*side) for side in box])
            return tuple(get_endpoints(value) for value in values)

    def enclose_jacobian(self, box: Box) -> tuple[Box, ...]:
        """Enclose the Jacobian on `box` by rows, with all one-sided derivatives at a kink."""
        axes = range(len(box))
        with use_working_precision():
            seeds = [[arb(int(i == j)) for j in axes] for i in axes]
            _, rows = self.make_ball_evaluator().evaluate_derivatives(
                [make_ball(*side) for side in box], seeds
            )
            return tuple(tuple(get_endpoints(entry) for entry in row) for row in rows)

    def enclose_boxes(self, boxes: Intervals) -> Intervals:
        """Enclose the images of `boxes`, with NaN where the map may be undefined.

        Entry [m, k] is side m of box k. A subclass may override this with a faster method.
        """
        count = boxes.low.shape[1]
        with use_working_precision():
            evaluator = self.make_ball_array_evaluator(count)
            values = evaluator.evaluate_map(list(make_balls(boxes.low, boxes.high)))
            return _stack_intervals(values, count, list(evaluator.reasons))

    def enclose_jacobians(self, boxes: Intervals) -> Intervals:
        """Enclose the Jacobians on `boxes`. Entry [m, l, k] is row m and column l on box k."""
        n, count = boxes.low.shape
        with use_working_precision():
            evaluator = self.make_ball_array_evaluator(count)
            seeds = [[arb(int(i == j)) for j in range(n)] for i in range(n)]
            _, rows = evaluator.evaluate_derivatives(list(make_balls(boxes.low, boxes.high)), seeds)
            entries = [entry for row in rows for entry in row]
            flat = _stack_intervals(entries, count, list(evaluator.reasons))
        return Intervals(flat.low.reshape(n, n, count), flat.high.reshape(n, n, count))

    def describe_evaluation_failure(self) -> str | None:
        """Return why the map is undefined on part of the domain, if that is known in advance."""
        return None

    def get_exact_points(self, guess: Floats) -> list[list[Fraction]]:
        """Return the points of the cycle `guess`, to more digits if the bounds are for it alone."""
        return [list(map(Fraction, row)) for row in guess.tolist()]

    def use_executor(self, executor: Executor) -> AbstractContextManager[None]:
        """Return a context in which `executor` may compute costly enclosures."""
        return nullcontext()

    def with_models(self, models: HasModels | None) -> Self:
        """Return this map with enclosures from `models`, which record their own use."""
        return self

    def get_used_models(self, replay: Callable[[Self], object] | None = None) -> HasModels | None:
        """Return the models that the checker needs to reproduce the enclosures computed so far.

        With `replay`, only the enclosures that it requests from a copy of the map count. The result
        is None for a map given by formulas.
        """
        return None

    # The defaults below are conservative: they assert nothing about the map.

    def enclose_across_jumps(self, boxes: Intervals) -> list[Intervals]:
        """Return results like those of `enclose_boxes` whose union contains the images of `boxes`.

        This holds even across discontinuities. The list is empty if no such enclosure is available.
        """
        return []

    def is_smooth_on(self, boxes: Sequence[Box]) -> bool:
        """Return whether `boxes` provably exclude every kink. Use in `use_working_precision()`."""
        return False

    def find_constant_determinant(self) -> Fraction | None:
        """Return the Jacobian determinant of a planar map, if it is provably constant."""
        return None


def _stack_intervals(rows: list[Any], count: int, failed: list[int]) -> Intervals:
    """Stack arrays of balls as the rows of an interval array, with NaN in the `failed` columns."""
    midpoints, radii = np.stack([convert_to_midpoint_radius(row, count) for row in rows], axis=1)
    midpoints[:, failed] = np.nan
    return Intervals.from_rounded(midpoints - radii, midpoints + radii)
