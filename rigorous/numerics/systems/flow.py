"""A map given by a differential equation."""

import json
import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Literal, Self

import numpy as np

from rigorous.checker.flows.equations import FlowDefinition
from rigorous.checker.systems.flow_map import FlowSystem as CheckerFlow
from rigorous.core.exact import format_number
from rigorous.core.intervals import Intervals
from rigorous.core.ragged import Floats
from rigorous.numerics.integration.atlas import (
    TOLERANCE,
    Atlas,
    choose_model_config,
    compute_spreads,
)
from rigorous.numerics.integration.cycle_boxes import CycleBoxes
from rigorous.numerics.integration.equations import FlowEquations
from rigorous.numerics.integration.floating import solver
from rigorous.numerics.integration.floating.diagnosis import describe_failures
from rigorous.numerics.integration.floating.field import FloatField
from rigorous.numerics.integration.floating.orbits import FloatOrbits
from rigorous.numerics.integration.floating.progress import BatchProgress
from rigorous.numerics.integration.flow import Flow
from rigorous.numerics.integration.taylor_model import HasModels
from rigorous.numerics.integration.taylor_solver import LOW_ACCURACY, OrbitBatch, TaylorSolver
from rigorous.numerics.systems.base import (
    BallArrayEvaluator,
    BallEvaluator,
    FloatEvaluator,
    KnownMap,
)
from rigorous.numerics.systems.domain_sample import SAMPLE_SIZE, DomainSample
from rigorous.numerics.systems.encoding import encode_flow
from rigorous.numerics.systems.flow_bounds import (
    AtlasArrayEvaluator,
    ElementwiseEvaluator,
    SingleBoxEvaluator,
)
from rigorous.runtime.executor import Executor

_get_equations = lru_cache(maxsize=16)(FlowEquations)
_DOMAIN_MARGIN = 1 / 16
_POINT_MARGIN = 1 / 32
MAX_SCALE_RATIO = 16
"""A variable's length scale is raised toward its extent between returns divided by this.

The scale is at most this multiple of the variable's side of the domain.
"""


@lru_cache(maxsize=16)
def _read_definition(encoded_flow: str) -> FlowDefinition:
    return CheckerFlow(json.loads(encoded_flow)).field


@lru_cache(maxsize=16)
def _compile_field(encoded_flow: str, reverse: bool) -> FloatField:
    return FloatField(_read_definition(encoded_flow), reverse)


@dataclass(frozen=True)
class FlowSystem(KnownMap):
    """The map of `flow`. `variables`, `domain` and `periodic` omit the dropped coordinate.

    Enclosures come from `atlas`, and a proof must store the models of it that it used.
    """

    kind = "flow"
    has_models = True

    flow: Flow
    atlas: Atlas | CycleBoxes | None = field(default=None, compare=False, repr=False)
    estimates: Literal["fine", "rough", "taylor", "atlas"] = field(default="fine", compare=False)
    """The source of floating-point values: integration to 13 or to 6 digits, `integrate_by_taylor`,
    or the models."""
    _samples: list[DomainSample] = field(default_factory=list, compare=False, repr=False)
    """Shared with all copies, so that a part of the parameter box has the sample of the whole."""

    def __post_init__(self) -> None:
        _ = self.domain_sample

    def __str__(self) -> str:
        flow, section = self.flow, self.flow.section
        equation = f"({', '.join(flow.variables)})' = ({', '.join(flow.formulas)})"
        if flow.hamiltonian:
            level = f" = {flow.hamiltonian.energy}" if flow.hamiltonian.energy else ""
            equation = f"H({', '.join(flow.variables)}) = {flow.hamiltonian.formula}{level}"
        if section is None:
            return f"{equation}, step {flow.step}"
        normal = ", ".join(map(format_number, section.normal))
        return f"{equation}, section ({normal})·x = {section.offset}, direction {section.direction}"

    @property
    def has_section(self) -> bool:
        return self.flow.section is not None

    @property
    def equations(self) -> FlowEquations:
        if isinstance(self.atlas, Atlas):
            return self.atlas.equations
        # A range that was narrowed to a point is still an input of the program.
        level = self.flow.energy_level
        steps = self.flow.program.instructions + (level.program.instructions if level else ())
        inputs = {step.value for step in steps if step.op == "parameter"}
        ranges = tuple(name for name in self.parameters if name in inputs or name in self.ranges)
        return _get_equations(self.flow, ranges, self.angles)

    @property
    def parameter_bounds(self) -> Floats:
        """The lower and the upper bounds of the equations' parameter ranges, as two rows."""
        sides = [self.parameters[name] for name in self.equations.ranges]
        return np.array(sides, dtype=np.float64).reshape(-1, 2).T

    @property
    def definition(self) -> FlowDefinition:
        """The equation at the midpoint parameters, as the checker reads it from a certificate."""
        return _read_definition(self._encoded_flow)

    def integrate_orbits(
        self, points: Floats, low_accuracy: bool = False, reverse: bool = False
    ) -> FloatOrbits:
        """Evaluate the map and its Jacobian in floating point, at the midpoint parameters.

        Args:
            points: The initial points, one a row.
            low_accuracy: Aim at 6 digits instead of 13.
            reverse: Integrate backwards in time, which gives the inverse map.
        """
        accuracy = solver.HALF_PRECISION if low_accuracy else solver.FULL_PRECISION
        float_field = _compile_field(self._encoded_flow, reverse)
        return self._collect_orbits(
            solver.integrate_batch(float_field, points, self._sides, accuracy)
        )

    def integrate_state(self, state: Sequence[float]) -> FloatOrbits:
        """Follow `state`, which has every variable, to the section or over one step.

        The result has one row, of low accuracy and with no Jacobian.
        """
        float_field = _compile_field(self._encoded_flow, False)
        return self._collect_orbits(
            solver.integrate_state(float_field, np.array(state), self._sides)
        )

    def integrate_by_taylor(self, points: Floats) -> OrbitBatch:
        """Integrate the rows of `points` to 6 digits, with the sensitivities that atlases need."""
        parameters = np.tile(self.parameter_bounds.mean(axis=0), (len(points), 1))
        taylor_solver = TaylorSolver(self.equations, LOW_ACCURACY)
        return taylor_solver.integrate_orbits(np.hstack([points, parameters]))

    def _collect_orbits(self, progress: BatchProgress) -> FloatOrbits:
        reasons = describe_failures(progress, self.flow.program, self.parameters)
        return FloatOrbits.from_progress(progress, reasons)

    @cached_property
    def _encoded_flow(self) -> str:
        return json.dumps(encode_flow(self.fix_midpoint_parameters()))

    @property
    def _sides(self) -> Floats:
        return np.array(super().sizes)

    def sample_uniform_points(self, count: int, seed: int = 1) -> Floats:
        """Return `count` uniform random points of the domain, generated from `seed`."""
        low, high = np.array(self.domain, dtype=np.float64).T
        return np.random.default_rng(seed).uniform(low, high, (count, self.dimension))

    @property
    def domain_sample(self) -> DomainSample:
        """Orbits from random points of the domain, at the midpoint of the whole parameter box."""
        for sample in self._samples:
            if sample.system.flow is self.flow and sample.system.domain == self.domain:
                return sample
        self._samples.append(DomainSample(self))
        return self._samples[-1]

    def describe_evaluation_failure(self) -> str | None:
        """Describe the most common reason why an atlas has no model in the domain, if any."""
        return self.domain_sample.describe_atlas_failure()

    @cached_property
    def sizes(self) -> tuple[float, ...]:
        """The length scale of each variable.

        It is the variable's side of the domain, unless that is tiny relative to its extent between
        two returns. The boxes round a cycle have scales of their own, and need no more than sides.
        """
        if isinstance(self.atlas, CycleBoxes):
            return super().sizes
        sides, trial_orbits = self._sides, self.domain_sample.orbits
        extents = trial_orbits.extents[np.isfinite(trial_orbits.times)][:, self.flow.kept_axes]
        typical = np.median(extents, axis=0) if len(extents) else 0
        return tuple(np.clip(typical / MAX_SCALE_RATIO, sides, MAX_SCALE_RATIO * sides).tolist())

    @property
    def default_digits(self) -> int:
        """The approximate number of correct digits of the models."""
        if isinstance(self.atlas, CycleBoxes):
            # A unit of the last place is then at most a tenth of the radius of a box.
            pairs = zip(self.atlas.radii, self.sizes, strict=True)
            return max(
                math.ceil(1 + math.log10(radius.denominator) - math.log10(radius.numerator))
                + math.floor(math.log10(size))
                for radius, size in pairs
            )
        return round(1 - math.log10(self.atlas.config.tolerance if self.atlas else TOLERANCE))

    def with_atlas(
        self,
        tolerance: float = TOLERANCE,
        sizes: Sequence[float] = (),
        points: Floats | None = None,
        high_degree: bool = False,
    ) -> Self:
        """Return a copy with a new, empty atlas.

        Args:
            tolerance: The target error of the models, relative to `sizes`.
            sizes: The length scales of the variables; by default those of the system.
            points: The atlas covers a neighborhood of these; by default the domain with a margin.
            high_degree: Use costlier models with larger boxes.
        """
        system, sizes = replace(self, atlas=None), sizes or self.sizes
        low, high = np.array(self.domain, dtype=np.float64).T
        lower, upper = low - _DOMAIN_MARGIN * (high - low), high + _DOMAIN_MARGIN * (high - low)
        if points is None:
            trial_orbits = self.domain_sample.taylor_orbits
        else:
            margin = _POINT_MARGIN * (np.ptp(points, axis=0) + np.array(sizes) / 4)
            lower, upper = points.min(axis=0) - margin, points.max(axis=0) + margin
            trial_orbits = system.integrate_by_taylor(points[:: len(points) // SAMPLE_SIZE + 1])
        is_periodic = [period is not None for period in self.periods]
        frame = np.hstack(
            [np.where(is_periodic, [low, high], [lower, upper]), system.parameter_bounds]
        )
        spreads = compute_spreads(system.equations, trial_orbits, sizes)[
            np.isfinite(trial_orbits.times)
        ]
        typical = np.quantile(spreads, 0.9, axis=0) if len(spreads) else np.inf
        config = choose_model_config(
            sizes, typical * (frame[1] - frame[0]) / 2, tolerance, high_degree
        )
        return self.with_models(Atlas(system.equations, config, self.domain, self.periods, frame))

    def with_models(self, models: HasModels | None) -> Self:
        return replace(self, atlas=models) if isinstance(models, Atlas | CycleBoxes) else self

    @property
    def grid_atlas(self) -> Atlas:
        if not isinstance(self.atlas, Atlas):
            raise TypeError("this flow has been given no atlas of the whole domain")
        return self.atlas

    def use_executor(self, executor: Executor) -> AbstractContextManager[None]:
        return self.grid_atlas.use_executor(executor)

    def get_used_models(self, replay: Callable[[Self], object] | None = None) -> HasModels | None:
        if replay is None or not isinstance(self.atlas, Atlas):
            return self.atlas
        view = self.atlas.create_view()
        replay(self.with_models(view))
        return view.get_selection()

    def make_float_evaluator(self) -> FloatEvaluator:
        return self.atlas if isinstance(self.atlas, CycleBoxes) else FlowFloatEvaluator(self)

    def get_exact_points(self, guess: Floats) -> list[list[Fraction]]:
        if isinstance(self.atlas, CycleBoxes):
            return self.atlas.points
        return super().get_exact_points(guess)

    def make_ball_evaluator(self) -> BallEvaluator:
        if isinstance(self.atlas, CycleBoxes):
            return self.atlas
        return SingleBoxEvaluator(self.make_ball_array_evaluator)

    def make_ball_array_evaluator(self, count: int) -> BallArrayEvaluator:
        if isinstance(self.atlas, CycleBoxes):
            return ElementwiseEvaluator(self.atlas, count)
        return AtlasArrayEvaluator(self.grid_atlas, self.parameter_bounds, count)

    def enclose_boxes(self, boxes: Intervals) -> Intervals:
        if isinstance(self.atlas, CycleBoxes):
            return super().enclose_boxes(boxes)
        low, high = self.grid_atlas.enclose_images(boxes.low.T, boxes.high.T, self.parameter_bounds)
        return Intervals.from_rounded(low.T, high.T)

    def enclose_jacobians(self, boxes: Intervals) -> Intervals:
        if isinstance(self.atlas, CycleBoxes):
            return super().enclose_jacobians(boxes)
        low, high = self.grid_atlas.enclose_jacobians(
            boxes.low.T, boxes.high.T, self.parameter_bounds
        )
        return Intervals.from_rounded(np.moveaxis(low, 0, -1), np.moveaxis(high, 0, -1))

    @property
    def checker_steps(self) -> int:
        return 150

    def find_constant_determinant(self) -> Fraction | None:
        """Return 1 on an energy level with two degrees of freedom, whose map preserves area."""
        return Fraction(1) if self.flow.energy_level and self.dimension == 2 else None

    def is_smooth_on(self, boxes: Sequence[object]) -> bool:
        """Return True: the map is analytic wherever it has a model."""
        return True


class FlowFloatEvaluator:
    """The `FloatEvaluator` of a flow."""

    def __init__(self, system: FlowSystem) -> None:
        self.system = system

    def __call__(self, points: Floats) -> Floats:
        return self.linearize_at(points)[0]

    def linearize_at(self, points: Floats) -> tuple[Floats, Floats]:
        system, n = self.system, points.shape[-1]
        rows = points.reshape(-1, n)
        if system.estimates == "atlas":
            parameters = system.parameter_bounds.mean(axis=0)
            images, jacobians = system.grid_atlas.linearize_at(rows, parameters)
        elif system.estimates == "taylor":
            taylor_orbits = system.integrate_by_taylor(rows)
            images, jacobians = taylor_orbits.images, taylor_orbits.jacobians[..., :n]
        else:
            orbits = system.integrate_orbits(rows, low_accuracy=system.estimates == "rough")
            images, jacobians = orbits.images, orbits.jacobians
        return images.reshape(points.shape), jacobians.reshape(*points.shape, n)
