"""Integrate batches of boxes as polynomials, and plan the steps that the checker replays.

Nothing here is rigorous. It reproduces the checker's bounds in floating point with a safety margin,
so a returned model is expected to pass.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rigorous.core.ragged import Floats, Ints, Mask
from rigorous.numerics.integration import failures
from rigorous.numerics.integration.a_priori_enclosure import (
    MAX_SUBSTEPS,
    ErrorZonotope,
    Substeps,
    enclose_substeps,
)
from rigorous.numerics.integration.crossings import CrossingState
from rigorous.numerics.integration.equations import ExpressionGraph, FlowEquations, StepGraphs
from rigorous.numerics.integration.remainder_bounds import RemainderBounds
from rigorous.numerics.integration.scales import ErrorScales
from rigorous.numerics.integration.series import expand_series
from rigorous.numerics.integration.step_size_control import (
    compute_covectors,
    estimate_error_ratio,
    estimate_remainder_ratio,
    limit_step_growth,
)
from rigorous.numerics.integration.taylor_model import Region, TaylorModel, TaylorModelConfig
from rigorous.numerics.integration.taylor_solver import MAX_STEPS, TaylorSolver

_SAFETY_FACTOR = 1.25
_EPSILON = 2.0**-52
_MAX_REJECTIONS = 6
_MAX_TOTAL_SUBSTEPS = 19_000
_ARRIVAL_FRACTION = 0.2
"""The final approach to the section must lie in this last fraction of the return time."""


def build_models(
    equations: FlowEquations, config: TaylorModelConfig, regions: Sequence[Region]
) -> list[TaylorModel | str]:
    """Return a Taylor model of `equations`, or a failure message, for each of `regions`."""
    with np.errstate(all="ignore"):
        return _Batch(equations, config, regions).build_all()


class _Step(NamedTuple):
    """One trial step of the models with the indices `models`.

    The model is the last axis of a series, and the first of `defects` and `noises`.
    `inputs` holds the series of the inputs, and `central` the terms without s of every node.
    """

    models: Ints
    graphs: StepGraphs
    inputs: Floats
    central: Floats
    errors: RemainderBounds
    defects: Floats
    noises: Floats

    @property
    def is_bounded(self) -> Mask:
        return np.asarray(np.isfinite(self.defects).all(axis=1))


class _Batch:
    """The integration of several regions. `inputs` holds their current input polynomials."""

    def __init__(
        self, equations: FlowEquations, config: TaylorModelConfig, regions: Sequence[Region]
    ) -> None:
        self.equations, self.config, self.regions = equations, config, regions
        self.ring, self.size = config.ring, equations.state_size
        centers = np.array([[x / 2**config.unit for x in region.center] for region in regions])
        orbits = TaylorSolver(equations).integrate_orbits(centers)
        self.reasons = orbits.reasons
        self.scales = ErrorScales(config, equations.flow, regions, orbits)
        count = len(regions)
        self.crossings = CrossingState(count, equations.has_periodic_section)
        self.steps: list[list[list[int]]] = [[] for _ in regions]
        self.remaining_time = self.scales.times.copy()
        self.step_sizes = self.remaining_time / 24
        """The size of each model's next step."""
        self.substep_density = 2 / self.step_sizes
        """The number of substeps per unit of time."""
        self.rejections = np.zeros(count, dtype=np.int64)
        self.max_product = np.ones(count)
        """The largest product of two norms."""

    def build_all(self) -> list[TaylorModel | str]:
        self._set_initial_state()
        for _ in range(2 * MAX_STEPS):
            active = self._select_active(self.remaining_time > 2.0**-self.scales.step_bits)
            if len(active) == 0:
                break
            self._attempt_step(active)
        self._record_failure(active, failures.STIFF)
        finished = self._select_active(
            self.zonotope.generator_counts < self.size * _MAX_TOTAL_SUBSTEPS
        )
        built = self._take_section_step(finished) if len(finished) else {}
        return [
            built.get(k) or self.reasons.get(k, failures.STIFF)
            for k in range(len(self.remaining_time))
        ]

    def _select_active(self, mask: Mask) -> Ints:
        is_active = mask.copy()
        is_active[list(self.reasons)] = False
        return np.flatnonzero(is_active)

    def _record_failure(self, models: Ints, reason: str) -> None:
        for model in models.tolist():
            self.reasons.setdefault(model, reason)

    def _set_initial_state(self) -> None:
        equations, ring, count = self.equations, self.ring, len(self.regions)
        self.inputs = np.zeros((equations.input_count, len(ring.weight), count))
        unit = Fraction(1, 2**self.config.unit)
        centers, radii = np.array(self.regions, dtype=object).transpose(1, 2, 0) * unit
        self.inputs[equations.axes, 0] = centers
        self.inputs[equations.axes, ring.linear_rows] = radii
        self.zonotope = ErrorZonotope(np.zeros((count, self.size)))
        self.inputs[: self.size], errors = self._evaluate_graph(
            equations.initial_state, np.arange(count)
        )
        self.zonotope = ErrorZonotope(errors.T)
        self._record_failure(np.flatnonzero(np.isnan(errors.sum(axis=0))), failures.NO_MODEL)

    def _evaluate_graph(self, graph: ExpressionGraph, models: Ints) -> tuple[Floats, Floats]:
        """Return the output polynomials of `graph` at the current state, and their errors."""
        series = expand_series(graph, self.ring, self.inputs[..., models])
        input_errors = np.zeros((len(self.inputs), len(models)))
        input_errors[: self.size] = self.zonotope.get_hull_radii(models).T
        errors = self._bound_remainders(graph, series, input_errors, models, _EPSILON)
        previous_largest = self.max_product[models]
        self.max_product[models] = np.fmax(previous_largest, errors.max_product)
        return series[graph.outputs][:, self.ring.spatial_rows], errors.errors[graph.outputs]

    def _bound_remainders(
        self,
        graph: ExpressionGraph,
        series: Floats,
        input_errors: Floats,
        models: Ints,
        noise: float,
    ) -> RemainderBounds:
        return RemainderBounds(
            graph, self.ring, series, list(input_errors), self.scales.unit[models], noise
        )

    def _expand_step(
        self, graphs: StepGraphs, models: Ints, time_scale_error: Floats | float
    ) -> _Step:
        ring, field, size = self.ring, graphs.field, self.size
        series = expand_series(field, ring, self.inputs[..., models], size)
        input_errors = np.zeros((len(self.inputs), len(models)))
        input_errors[-1] = time_scale_error
        errors, noisy = (
            self._bound_remainders(field, series, input_errors, models, noise)
            for noise in (0, _EPSILON)
        )
        noises = (noisy.errors - errors.errors)[field.outputs] + _EPSILON * errors.total_norms[
            :size
        ]
        defects = errors.errors[field.outputs] + errors.norms[field.outputs, -1]
        defects += errors.rounding * ring.order
        defects[:, ~np.isfinite(errors.errors).all(axis=0)] = np.nan
        inputs, central = series[: len(input_errors)], series[:, ring.temporal_rows]
        return _Step(models, graphs, inputs, central, errors, defects.T, noises.T)

    def _attempt_step(self, models: Ints) -> None:
        """Attempt one step of each model. A rejected step is retried with a smaller size."""
        remaining_time, resolution = (
            self.remaining_time[models],
            2.0 ** -self.scales.step_bits[models],
        )
        encoded = self._set_time_scale(
            models,
            remaining_time / np.ceil(remaining_time / self.step_sizes[models] - 0.05).clip(1),
        )
        step_sizes = encoded[:, 0] * resolution
        step = self._expand_step(self.equations.time_step, models, 0)

        error_ratio = self._estimate_error_ratio(step)
        factors = np.clip(0.95 * error_ratio ** (-1 / self.ring.order), 0.1, 2)
        max_factors = np.where(step.is_bounded, limit_step_growth(step.errors), 0.4)
        factors = np.minimum(np.nan_to_num(factors, nan=0.1), max_factors)
        is_candidate = step.is_bounded & (error_ratio < 8) & (factors > 0.7)
        substeps, accepted = self._subdivide_steps(step, is_candidate, step_sizes)
        self._accept_steps(step, substeps, accepted)
        counts = np.bincount(substeps.owners)
        for k in np.flatnonzero(accepted).tolist():
            entry = encoded[k].tolist()
            self.steps[models[k]].append(
                [int(counts[k]), *(entry if any(entry[1:]) else entry[:1])]
            )
        self.remaining_time[models] -= step_sizes * accepted

        next_sizes = step_sizes * np.where(is_candidate & ~accepted, 0.5, factors)
        next_sizes = np.clip(
            MAX_SUBSTEPS / self.substep_density[models], 0.1 * step_sizes, next_sizes
        )
        self.step_sizes[models] = next_sizes
        self.rejections[models] = np.where(accepted, 0, self.rejections[models] + 1)
        too_short = ~accepted & (
            next_sizes < np.maximum(resolution, remaining_time / MAX_STEPS / 8)
        )
        self._diagnose_failures(
            step, substeps, (self.rejections[models] > _MAX_REJECTIONS) | too_short
        )

    def _set_time_scale(self, models: Ints, step_sizes: Floats) -> Ints:
        """Set the time scale; return each model's step size and covector in fixed point."""
        fixed_point_scale = 2.0 ** self.scales.step_bits[models]
        inputs = self.inputs[..., models]
        sizes = self.scales.sizes[models, :-1].T
        covectors = compute_covectors(self.equations, inputs, sizes, step_sizes)
        encoded = np.trunc(
            np.vstack(
                [(step_sizes * fixed_point_scale + 0.5).clip(1), covectors * fixed_point_scale]
            )
        )
        exact = encoded / fixed_point_scale
        time_scale = -(exact[1:, None] * inputs[: self.size - 1]).sum(axis=0)
        time_scale[0] = exact[0]
        self.inputs[-1][:, models] = time_scale
        return np.array(encoded.T, dtype=np.int64)

    def _estimate_error_ratio(self, step: _Step) -> Floats:
        """Return each model's ratio of local error to tolerance.

        The scale follows the current magnitude: a variable that is small now may still be small at
        the end, where its error is tested.
        """
        sizes, kept = self.scales.sizes[step.models, :-1].T, self.equations.kept_axes
        magnitudes = abs(step.inputs[kept, 0]) + np.array(self.config.sizes)[:, None]
        kept_sizes = sizes[kept]
        size_limits = 4 * magnitudes
        sizes[kept] = np.minimum(kept_sizes, size_limits)
        allowed = sizes * self.scales.local_tolerance[step.models]
        error_ratio = estimate_error_ratio(
            self.ring, abs(step.inputs[: self.size - 1]) / allowed[:, None]
        )
        return np.fmax(
            error_ratio, estimate_remainder_ratio(step.graphs.field, step.central, allowed)
        )

    def _subdivide_steps(
        self, step: _Step, is_candidate: Mask, step_sizes: Floats | None
    ) -> tuple[Substeps, Mask]:
        """Subdivide each candidate step; return the substeps and the mask of accepted steps.

        `step_sizes` is None for the section step.
        """
        models, scales = step.models, self.scales
        margins = step.errors.errors[: len(self.inputs)].copy()
        margins[: self.size] = scales.enclosure_radii[models].T
        guess = (
            np.ones(len(models))
            if step_sizes is None
            else self.substep_density[models] * step_sizes
        )
        counts = np.ceil(guess).clip(1, MAX_SUBSTEPS).astype(np.int64)
        for _ in range(4):
            substeps = enclose_substeps(
                step.graphs.variational,
                self.ring,
                step.inputs,
                margins,
                counts,
                scales.unit[models],
            )
            suggested, is_short = substeps.suggest_counts(self.config.refinement_level)
            is_late = (
                None
                if step_sizes is None
                else self._is_in_arrival_window(models, substeps, step_sizes)
            )
            decided = substeps.reduce_by_step(
                self.crossings.check_substeps(models, substeps, is_late)
            )
            accepted = is_candidate & decided & is_short
            next_counts = np.where(decided, suggested, np.fmax(suggested, 2.5 * counts))
            next_counts = np.ceil(
                np.nan_to_num(next_counts, nan=MAX_SUBSTEPS).clip(1, MAX_SUBSTEPS)
            )
            retry = is_candidate & (next_counts > counts) & (~accepted | (suggested > 1.4 * counts))
            if not retry.any():
                break
            counts = np.where(retry, next_counts, counts).astype(np.int64)
        if step_sizes is not None:
            has_estimate = is_candidate & np.isfinite(suggested)
            self.substep_density[models[has_estimate]] = (suggested.clip(0.5) / step_sizes)[
                has_estimate
            ]
        return substeps, accepted

    def _is_in_arrival_window(self, models: Ints, substeps: Substeps, step_sizes: Floats) -> Mask:
        substep_sizes = (step_sizes / np.bincount(substeps.owners))[substeps.owners]
        remaining_time = (
            self.remaining_time[models][substeps.owners] - (substeps.indices + 1) * substep_sizes
        )
        return np.asarray(
            remaining_time < _ARRIVAL_FRACTION * self.scales.times[models][substeps.owners]
        )

    def _accept_steps(self, step: _Step, substeps: Substeps, accepted: Mask) -> None:
        models, taken = step.models, step.models[accepted]
        self.crossings.update_flags(models, substeps, accepted)
        self.inputs[: self.size, :, taken] = self.ring.evaluate_at_end(
            step.inputs[: self.size, :, accepted]
        )
        enclosure_products = np.fmax.reduceat(
            substeps.errors.max_product, np.flatnonzero(substeps.indices == 0)
        )
        largest = np.fmax(step.errors.max_product, enclosure_products)
        previous_largest = self.max_product[taken]
        step_largest = largest[accepted]
        self.max_product[taken] = np.fmax(previous_largest, step_largest)
        max_errors = self.zonotope.propagate_errors(
            models, substeps, accepted, step.defects, step.noises, self.scales.unit[models]
        )
        within = (_SAFETY_FACTOR * max_errors < self.scales.enclosure_radii[models]).all(axis=1)
        self._record_failure(models[accepted & ~within], failures.DIVERGENCE)

    def _diagnose_failures(self, step: _Step, substeps: Substeps, failed: Mask) -> None:
        for k in np.flatnonzero(failed).tolist():
            unbounded = step.errors.find_unbounded_node(k)
            for row in np.flatnonzero(substeps.owners == k).tolist():
                unbounded = unbounded or substeps.errors.find_unbounded_node(row)
            reason = failures.DIVERGENCE
            if unbounded is not None and unbounded.op not in ("input", "sum", "product"):
                reason = failures.describe_undefined_node(unbounded)
            elif (
                not unbounded
                and self.equations.flow.section
                and self.crossings.may_graze(substeps, k)
            ):
                reason = failures.TANGENCY
            self._record_failure(step.models[k : k + 1], reason)

    def _take_section_step(self, models: Ints) -> dict[int, TaylorModel]:
        """Take the section step, which moves each orbit onto the section, and build the models."""
        outputs = self.equations.final_outputs
        values, errors = self._evaluate_graph(outputs, models)
        time_scale = -values[-1]
        if self.equations.has_periodic_section:
            time_scale[0] -= np.round(time_scale[0])
        self.inputs[-1][:, models] = time_scale
        step = self._expand_step(self.equations.section_step, models, errors[-1])
        substeps, accepted = self._subdivide_steps(step, step.is_bounded, None)
        self._diagnose_failures(step, substeps, ~accepted)
        self._accept_steps(step, substeps, accepted)

        values, errors = self._evaluate_graph(outputs, models)
        times = values[-2]
        is_positive = 0.9 * times[0] > abs(times[1:]).sum(axis=0) + errors[-2]
        self._record_failure(models[~is_positive], failures.DIVERGENCE)
        counts = np.bincount(substeps.owners).tolist()
        return {
            model: self._round_model(model, values[:-1, :, k], errors[:-1, k], counts[k])
            for k, model in enumerate(models.tolist())
            if model not in self.reasons
        }

    def _round_model(
        self, model: int, values: Floats, errors: Floats, section_substeps: int
    ) -> TaylorModel:
        """Round the polynomials to a model, dropping trailing terms that are small against
        `errors`.
        """
        unit = self.config.unit
        terms, bounds = [], []
        for polynomial, error in zip(values, errors, strict=True):
            tails = np.cumsum(abs(polynomial)[::-1])[::-1]
            count = max(int((tails > error / 8).sum()), 1 + max(self.ring.linear_rows))
            terms.append([round(math.ldexp(value, unit)) for value in polynomial[:count]])
            dropped = tails[count] if count < len(tails) else 0
            bounds.append(
                math.ceil(math.ldexp(_SAFETY_FACTOR * error + 1.01 * dropped, unit)) + count
            )
        return TaylorModel(
            *self.regions[model],
            terms=terms,
            errors=bounds,
            enclosure_radii=[
                int(math.ldexp(margin, unit)) for margin in self.scales.enclosure_radii[model]
            ],
            step_bits=int(self.scales.step_bits[model]),
            steps=self.steps[model],
            section_substeps=section_substeps,
            bits=int(self.scales.bits[model]),
            headroom_bits=math.ceil(math.log2(self.max_product[model])) + 4,
        )
