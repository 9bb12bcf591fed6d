"""A non-rigorous Taylor solver in doubles, vectorized over orbits, for the search."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rigorous.core.ragged import Floats, Ints, Mask
from rigorous.numerics.integration import failures
from rigorous.numerics.integration.equations import FlowEquations
from rigorous.numerics.integration.ring import get_ring
from rigorous.numerics.integration.series import expand_series

HIGH_ACCURACY = (18, 0.11)
"""(order, step size as a fraction of the radius of convergence) for about 15 digits."""
LOW_ACCURACY = (9, 0.2)
"""The setting for about 6 digits."""
MAX_STEPS = 4000
_STEP_LIMIT_FACTOR = 10
"""An orbit is abandoned after this multiple of the steps that most other orbits needed."""
_STIFFNESS_CHECK_STEP = 250
"""The step at which a time-step map is abandoned if its projected step count is far too high."""
_GRAZING_FRACTION = 0.01
_SAMPLES = np.linspace(0, 1, 9)
_MAX_GROWTH = 1e12
_TANGENT_STEP_FACTOR = 2
"""Tangent vectors need fewer digits, so they allow a step that is longer by this factor."""
_EQUILIBRIUM_TOLERANCE = 1e-9
_ESCAPE_STEP_FRACTION = 1e-3
"""An orbit that diverges with steps above this fraction of its time has no finite-time blow-up."""


@dataclass
class OrbitBatch:
    """Integration results, one row per orbit. A row in `reasons` is NaN except in `extents`."""

    images: Floats
    jacobians: Floats
    """The derivatives of the image with respect to the point, then the parameter ranges."""
    times: Floats
    extents: Floats
    """The width of the range of each variable along the orbit."""
    sensitivities: Floats
    """For each column of the Jacobian, the root mean square of each variable's derivative."""
    time_gradients: Floats
    """The gradient of the return time."""
    reasons: dict[int, str]
    step_count: int
    """The largest step count among the orbits that returned."""


class TaylorSolver:
    """Integrates `equations` with the variational equations, at the given `accuracy`."""

    def __init__(
        self, equations: FlowEquations, accuracy: tuple[int, float] = HIGH_ACCURACY
    ) -> None:
        self.equations = equations
        order, self.step_fraction = accuracy
        count = len(equations.kept_axes) + len(equations.ranges)
        self.ring = get_ring(order, (1,) * count, affine=True)

    def integrate_orbits(self, points: Floats) -> OrbitBatch:
        """Integrate each row of `points`: the map's coordinates, then a value for each range."""
        with np.errstate(all="ignore"):
            return _Run(self, points).integrate_all()

    def make_inputs(self, points: Floats) -> Floats:
        """Return the input polynomials at `points`: initial state, ranges and a time scale of 1."""
        equations, ring = self.equations, self.ring
        inputs = np.zeros((equations.input_count, len(ring.weight), len(points)))
        inputs[equations.axes, 0] = points.T
        inputs[equations.axes, ring.linear_rows] = inputs[-1, 0] = 1
        series = expand_series(equations.initial_state, ring, inputs)
        inputs[: equations.state_size] = series[equations.initial_state.outputs][
            :, ring.spatial_rows
        ]
        return inputs


class _Run:
    """One batch integration. `rows` lists the active orbits, and `inputs` holds their state."""

    def __init__(self, solver: TaylorSolver, points: Floats) -> None:
        self.solver, self.equations, self.ring = solver, solver.equations, solver.ring
        self.size = size = self.equations.state_size
        self.inputs = solver.make_inputs(points)
        self.rows = np.arange(len(points))
        self.final_inputs = np.full_like(self.inputs, np.nan)
        self.minima, self.maxima = self.inputs[:size, 0].copy(), self.inputs[:size, 0].copy()
        self.start_sizes = abs(self.inputs[:size, 0]).max(axis=0) + 1
        self.squares = np.zeros((size, len(self.ring.linear_rows), len(points)))
        self.levels = np.zeros(len(points))
        self.section_minima, self.closest_approach = (
            np.zeros(len(points)),
            np.full(len(points), -np.inf),
        )
        """The section function's minimum, and its largest negative value while increasing."""
        self.reasons: dict[int, str] = {}
        self.steps = self.max_return_steps = 0

    def integrate_all(self) -> OrbitBatch:
        count, limit = len(self.rows), MAX_STEPS
        reason = failures.NO_MOMENTUM if self.equations.flow.energy_level else failures.NO_MODEL
        self._remove_orbits(np.isnan(self.inputs.sum(axis=(0, 1))), reason)
        while len(self.rows) and self.steps < limit:
            self._take_step()
            arrivals = count - len(self.rows) - len(self.reasons)
            if arrivals > count / 20 and self.equations.flow.section:
                factor = _STEP_LIMIT_FACTOR if arrivals > count / 2 else 3 * _STEP_LIMIT_FACTOR
                limit = min(limit, factor * self.steps + 50)
        if len(self.rows):
            self._fail_remaining()
        return self._collect_results()

    def _remove_orbits(self, mask: Mask, reason: str | None) -> None:
        if reason:
            self.reasons |= dict.fromkeys(self.rows[mask].tolist(), reason)
        self.rows, self.inputs = self.rows[~mask], self.inputs[..., ~mask]

    def _take_step(self) -> None:
        size, rows, field = self.size, self.rows, self.equations.unscaled_field
        series = expand_series(field, self.ring, self.inputs, size)
        coefficients = series[:, self.ring.temporal_rows]
        steps = self._select_step_sizes(series)
        section_function = coefficients[field.outputs[-1]]
        if self.equations.flow.section is None:
            steps = np.minimum(steps, -2 * section_function[0])
        ends, arrived = self._locate_crossings(section_function, steps)
        state = series[:size] * (ends ** np.arange(self.ring.order + 1)[:, None])[self.ring.power]
        self.inputs[:size] = self.ring.evaluate_at_end(state)
        current = self.inputs[:size, 0]
        self.minima[:, rows] = np.minimum(self.minima[:, rows], current)
        self.maxima[:, rows] = np.maximum(self.maxima[:, rows], current)
        self.squares[..., rows] += self.inputs[:size, self.ring.linear_rows] ** 2 * ends
        self.steps += 1

        failed = self._detect_failures(coefficients, ends, arrived)
        arrived &= ~failed
        if arrived.any():
            self.max_return_steps = self.steps
        self.final_inputs[..., rows[arrived]] = self.inputs[..., arrived]
        self._remove_orbits(arrived | failed, None)
        if self.steps == _STIFFNESS_CHECK_STEP and self.equations.flow.section is None:
            times = self.inputs[size - 1, 0]
            remaining_time = -section_function[0, ~(arrived | failed)]
            self._remove_orbits(
                remaining_time > 3 * times * MAX_STEPS / _STIFFNESS_CHECK_STEP, failures.STIFF
            )

    def _select_step_sizes(self, series: Floats) -> Floats:
        """Return step sizes from the radii of convergence of the orbit and its tangent vectors."""
        ring, variables = self.ring, abs(series[: self.size - 1])
        coefficients = variables[:, ring.temporal_rows]
        coefficients[:, 0] += (self.maxima - self.minima)[:-1, self.rows]
        tangents = variables[:, ring.monomial > 0].max(axis=0)
        tangents = tangents.reshape(ring.order, len(ring.linear_rows), -1).max(axis=1)
        radii = np.fmin(
            _estimate_radius(coefficients), _TANGENT_STEP_FACTOR * _estimate_radius(tangents[None])
        )
        # Cap the step size, since the last terms of a polynomial solution vanish.
        crossing_time = np.nan_to_num(coefficients[:, 0] / coefficients[:, 1], posinf=0).max(axis=0)
        max_step = (
            4 * np.fmin(np.where(crossing_time > 0, crossing_time, 1), 1e30)
            + self.inputs[self.size - 1, 0]
        )
        result: Floats = np.fmin(self.solver.step_fraction * radii, max_step)
        return result

    def _locate_crossings(self, section_function: Floats, steps: Floats) -> tuple[Floats, Mask]:
        """Shorten `steps` to the first upward crossing; also return which orbits cross."""
        values = _evaluate_horner(section_function[:, None], _SAMPLES[:, None] * steps)
        if self.steps == 0 and self.equations.flow.section:
            values[0] = 0
        levels = (
            np.floor(values)
            if self.equations.has_periodic_section
            else np.where(values < 0, -1.0, 0.0)
        )
        if self.steps:
            levels[0] = self.levels[self.rows]
        self.levels[self.rows] = levels[-1]
        rising = np.where(values[1:] > values[:-1], values[1:], -np.inf)
        below = np.where(rising < 0, rising, -np.inf).max(axis=0)
        previous_approach = self.closest_approach[self.rows]
        self.closest_approach[self.rows] = np.maximum(previous_approach, below)
        previous_minima = self.section_minima[self.rows]
        minima = values.min(axis=0)
        self.section_minima[self.rows] = np.minimum(previous_minima, minima)
        rises = levels[1:] > levels[:-1]
        arrived = np.asarray(rises.any(axis=0))
        columns = np.flatnonzero(arrived)
        if len(columns):
            sample = rises.argmax(axis=0)[columns]
            low, high = _SAMPLES[[sample, sample + 1]] * steps[columns]
            shifted = section_function[:, columns]
            shifted[0] -= levels[sample, columns] + 1
            steps[columns] = _find_roots(shifted, low, high)
        return steps, arrived

    def _detect_failures(self, coefficients: Floats, ends: Floats, arrived: Mask) -> Mask:
        rows, nodes = self.rows, self.equations.unscaled_field.nodes
        current = self.inputs[: self.size, 0]
        undefined = ~np.isfinite(coefficients[:, 0])
        for index, node in enumerate(nodes):
            if node.op in ("sign", "floor"):
                values = _evaluate_horner(
                    coefficients[node.args[0], :, None], _SAMPLES[:, None] * ends
                )
                undefined[index] |= (getattr(np, node.op)(values) != coefficients[index, 0]).any(
                    axis=0
                )
        huge = ~(abs(current[:-1]).max(axis=0) < _MAX_GROWTH * self.start_sizes[rows])
        stalled = ~arrived & (ends < 1e-13 * current[-1])
        displacements = abs(coefficients[: self.size - 1, 1]) * current[-1]
        stationary = ~arrived & (
            displacements <= _EQUILIBRIUM_TOLERANCE * (self.maxima - self.minima)[:-1, rows]
        ).all(axis=0)
        stationary &= self.equations.flow.section is not None
        failed = np.asarray(undefined.any(axis=0) | huge | stalled | stationary)
        for column in np.flatnonzero(failed).tolist():
            if undefined[:, column].any():
                reason = failures.describe_undefined_node(nodes[undefined[:, column].argmax()])
            elif stationary[column]:
                reason = failures.EQUILIBRIUM
            elif (
                self.equations.flow.section
                and ends[column] > _ESCAPE_STEP_FRACTION * current[-1, column]
            ):
                reason = failures.NO_RETURN
            else:
                reason = self._diagnose_singularity(coefficients[:, 0, column], bool(huge[column]))
            self.reasons[int(rows[column])] = reason
        return failed

    def _diagnose_singularity(self, values: Floats, is_huge: bool) -> str:
        """Diagnose a step-size underflow: either the state is huge or a denominator is tiny."""
        nodes = self.equations.unscaled_field.nodes
        poles = [k for k, node in enumerate(nodes) if node.op == "reciprocal"]
        worst = max(poles, key=lambda k: abs(values[k]), default=None)
        if is_huge or worst is None or abs(values[worst]) < abs(values[: self.size]).max():
            return failures.BLOW_UP
        return failures.describe_undefined_node(nodes[worst])

    def _fail_remaining(self) -> None:
        """Fail the active orbits. One is stiff if a step covers a tiny fraction of its extent."""
        before = self.inputs[: self.size - 1, 0].copy()
        rows = self.rows
        series = expand_series(self.equations.unscaled_field, self.ring, self.inputs, self.size)
        coefficients = series[: self.size - 1, self.ring.temporal_rows]
        displacement = abs(
            _evaluate_horner(coefficients.swapaxes(0, 1), self._select_step_sizes(series)) - before
        ).max(axis=0)
        slow = displacement < 3e-3 * (self.maxima - self.minima)[:-1, rows].max(axis=0)
        slow &= self.steps == MAX_STEPS
        self._remove_orbits(slow | (self.equations.flow.section is None), failures.STIFF)
        grazes = (self.closest_approach > _GRAZING_FRACTION * self.section_minima)[self.rows] & (
            not self.equations.has_periodic_section
        )
        self._remove_orbits(grazes, failures.TANGENCY)
        self._remove_orbits(np.ones(len(self.rows), dtype=bool), failures.NO_RETURN)

    def _collect_results(self) -> OrbitBatch:
        """Project the tangent vectors along the field onto the section, and collect the results."""
        equations, ring, size = self.equations, self.ring, self.size
        field = expand_series(equations.unscaled_field, ring, self.final_inputs, size)
        section_function = field[equations.unscaled_field.outputs[-1]]
        delays = section_function[ring.spatial_rows[1:]] / section_function[ring.temporal_rows[1]]
        self.final_inputs[:size, 1:] -= field[:size, ring.temporal_rows[1], None] * delays
        outputs = expand_series(equations.final_outputs, ring, self.final_inputs)
        outputs = outputs[equations.final_outputs.outputs][:, ring.spatial_rows]
        times = outputs[-2, 0]
        return OrbitBatch(
            images=outputs[:-2, 0].T,
            jacobians=outputs[:-2, ring.linear_rows].transpose(2, 0, 1),
            times=times,
            extents=(self.maxima - self.minima)[:-1].T,
            sensitivities=np.sqrt(self.squares[:-1] / times).transpose(2, 0, 1),
            time_gradients=outputs[-2, ring.linear_rows].T,
            reasons=self.reasons,
            step_count=self.max_return_steps,
        )


def _estimate_radius(sizes: Floats) -> Any:
    """Estimate the smallest radius of convergence, from absolute coefficients by power.

    The last two terms are compared with the first three, since any single term may vanish.
    """
    last = sizes.shape[1] - 1
    estimates = [
        np.fmax.reduce([(sizes[:, j] / sizes[:, k]) ** (1 / (k - j)) for j in range(3)])
        for k in (last - 1, last)
    ]
    radii = np.concatenate(estimates)
    return np.fmin.reduce(np.where(radii > 0, radii, np.nan))


def _evaluate_horner(terms: Floats, time: Floats) -> Any:
    value = terms[-1]
    for term in terms[-2::-1]:
        value = value * time + term
    return value


def _find_roots(terms: Floats, low: Floats, high: Floats) -> Floats:
    """Find each polynomial's upward zero in [`low`, `high`] by safeguarded Newton iteration."""
    slopes = terms[1:] * np.arange(1, len(terms))[:, None]
    time = (low + high) / 2
    powers: Ints = np.arange(len(terms))[:, None]
    for _ in range(12):
        monomials = time**powers
        value = (terms * monomials).sum(axis=0)
        low, high = np.where(value < 0, time, low), np.where(value < 0, high, time)
        next_time = time - value / (slopes * monomials[:-1]).sum(axis=0)
        next_time = np.where((low <= next_time) & (next_time <= high), next_time, (low + high) / 2)
        if (abs(next_time - time) <= 1e-15 * high).all():
            return next_time
        time = next_time
    return time
