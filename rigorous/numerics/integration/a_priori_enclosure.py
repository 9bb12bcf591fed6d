"""A priori enclosures of all orbits on the equal substeps of a step, and error propagation.

This reproduces the checker in doubles, with a small safety margin at each decision.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rigorous.core.ragged import Floats, Ints, Mask
from rigorous.numerics.integration.equations import ExpressionGraph
from rigorous.numerics.integration.remainder_bounds import RemainderBounds
from rigorous.numerics.integration.ring import PolynomialRing, get_ring
from rigorous.numerics.integration.series import expand_series

MAX_SUBSTEPS = 24
"""The limit on the substeps of one step."""
_TARGET_SPECTRAL_RADIUS = 1.1
"""The target spectral radius of the Jacobian times the substep size."""
_TARGET_RADII_CONTRIBUTION = 0.12
"""The target contribution of the Jacobian's radii to that spectral radius."""
_MAX_SPECTRAL_RADIUS = 2.2
_SAFETY_FACTOR = 1.03
_FLOW_ORDER = 6
_GROWTH_ORDER = 14
_TAIL_FRACTION = 1 / 1024


@dataclass(frozen=True)
class Substeps:
    """Enclosures with one row per substep, in time order.

    Attributes:
        owners: The index of the step that contains the substep.
        indices: The index of the substep within that step.
        jacobian_midpoints: The midpoint of the Jacobian enclosure, times the substep size.
        jacobian_radii: Its radii, scaled likewise.
        section_value: The midpoint and radius of the section function.
        section_rate: The midpoint and radius of its time derivative.
    """

    owners: Ints
    indices: Ints
    jacobian_midpoints: Floats
    jacobian_radii: Floats
    section_value: tuple[Floats, Floats]
    section_rate: tuple[Floats, Floats]
    errors: RemainderBounds

    @property
    def is_increasing(self) -> Mask:
        return self.section_rate[0] > self.section_rate[1]

    @property
    def is_decreasing(self) -> Mask:
        return self.section_rate[0] < -self.section_rate[1]

    def reduce_by_step(self, condition: Mask) -> Mask:
        """Return, for each step, whether `condition` holds on all its substeps."""
        return np.logical_and.reduceat(condition, np.flatnonzero(self.indices == 0))

    def suggest_counts(self, refinement_level: int) -> tuple[Floats, Mask]:
        """Return each step's ideal substep count, and whether its current count is sufficient."""
        first_rows, counts = np.flatnonzero(self.indices == 0), np.bincount(self.owners)
        spectral_radii = _estimate_spectral_radius(
            abs(self.jacobian_midpoints) + self.jacobian_radii
        )
        contribution = (
            np.add.reduceat(
                spectral_radii - _estimate_spectral_radius(abs(self.jacobian_midpoints)), first_rows
            )
            / counts
        )
        size = np.maximum.reduceat(spectral_radii, first_rows)
        ideal = (
            np.maximum(
                size / _TARGET_SPECTRAL_RADIUS,
                np.sqrt(contribution / _TARGET_RADII_CONTRIBUTION * 3**refinement_level),
            )
            * counts
        )
        return np.asarray(ideal, dtype=np.float64), size < _MAX_SPECTRAL_RADIUS

    def find_levels(self, has_periodic_section: bool) -> tuple[Mask, Floats]:
        """Return whether each substep may touch a level of the section function, and that level.

        The level is NaN if the substep may touch several.
        """
        center, radius = self.section_value
        nearest = np.round(center) if has_periodic_section else np.zeros_like(center)
        touches = ~(abs(center - nearest) > radius)
        return touches, np.where(has_periodic_section & (radius > 0.45), np.nan, nearest)


def enclose_substeps(
    graph: ExpressionGraph,
    ring: PolynomialRing,
    inputs: Floats,
    margins: Floats,
    counts: Ints,
    unit: Floats,
) -> Substeps:
    """Divide each step into `counts` substeps, and enclose the outputs of `graph` on each.

    `inputs` holds a series in `ring` for each input, `margins` bounds their errors, and `unit` is
    the checker's unit in the last place.
    """
    owners = np.repeat(np.arange(len(counts)), counts)
    indices = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    central = inputs[:, ring.temporal_rows]
    k = np.arange(ring.order + 1)[:, None]
    spatial_norm = abs(inputs).sum(axis=1) - abs(central).sum(axis=1)
    curvature = (abs(central) * (k * (k - 1))).sum(axis=1) / (8 * counts**2)
    first, last = (
        (central[..., owners] * ((indices + end) / counts[owners]) ** k).sum(axis=1)
        for end in (0, 1)
    )
    radii = (
        abs(last - first) / 2
        + (abs(spatial_norm) + curvature + margins)[:, owners]
        + 1e-14 * abs(first)
    )

    point = get_ring(0, ())
    values = expand_series(graph, point, ((first + last) / 2)[:, None])
    errors = RemainderBounds(
        graph, point, values, list(_SAFETY_FACTOR * radii), unit[owners], 1e-15
    )
    centers, spreads = values[graph.outputs, 0], errors.errors[graph.outputs]
    spreads[:, ~np.isfinite(errors.errors).all(axis=0)] = np.nan
    size = round((len(graph.outputs) - 2) ** 0.5)
    jacobian_midpoints, jacobian_radii = (
        (array[:-2] / counts[owners]).reshape(size, size, -1).T for array in (centers, spreads)
    )
    section_value, section_rate = zip(centers[-2:], spreads[-2:], strict=True)
    return Substeps(
        owners, indices, jacobian_midpoints, jacobian_radii, section_value, section_rate, errors
    )


def _estimate_spectral_radius(matrices: Floats) -> Floats:
    """Estimate the spectral radii of non-negative `matrices`, invariantly under scaling."""
    square = matrices @ matrices
    fourth = square @ square
    traces = [np.einsum("kij,kji->k", fourth, other) for other in (square, fourth)]
    result: Floats = np.maximum(traces[0] ** (1 / 6), traces[1] ** (1 / 8))
    return result


def _sum_exponential(matrices: Floats, order: int) -> tuple[Any, Any]:
    """Return the Taylor sum of exp(`matrices`) up to `order`, and its last term."""
    total = term = np.broadcast_to(np.eye(matrices.shape[-1]), matrices.shape)
    for k in range(1, order + 1):
        term = term @ matrices / k
        total = total + term
    return total, term


class ErrorZonotope:
    """For each model, a zonotope that contains the true state minus the model's polynomial.

    It is the set of combinations of the columns of `generators` with coefficients in [-1, 1]. The
    rounding error of this integration is not part of the checker's bound, and so is not subject to
    its overestimation. It is propagated separately as `noise`, the sum of g·gᵀ over one vector g
    per source.
    """

    def __init__(self, errors: Floats) -> None:
        """Start from the initial `errors`, which have one row per model."""
        self.generators = errors[:, :, None] * np.eye(errors.shape[1])
        self.noise = np.zeros_like(self.generators)
        self.generator_counts = np.full(len(errors), errors.shape[1])

    def get_hull_radii(self, models: Ints) -> Floats:
        """Return the radii of the interval hull for each of `models`, including the noise.

        By Cauchy–Schwarz, the 1-norm of k noise terms is at most √k times their 2-norm.
        """
        squares = np.einsum("kii->ki", self.noise[models]) * self.generator_counts[models, None]
        result: Floats = abs(self.generators[models]).sum(axis=2) + np.sqrt(abs(squares))
        return result

    def propagate_errors(
        self,
        models: Ints,
        substeps: Substeps,
        accepted: Mask,
        defects: Floats,
        noises: Floats,
        unit: Floats,
    ) -> Floats:
        """Propagate the zonotopes through the `accepted` steps; step k belongs to `models[k]`.

        `defects`, `noises` and `unit` have one row per step.

        Returns:
            The largest error of each state component during each step.
        """
        size = self.generators.shape[1]
        counts = np.bincount(substeps.owners)
        rows = np.flatnonzero(accepted[substeps.owners])
        jacobian_midpoints, owners, indices = (
            substeps.jacobian_midpoints[rows],
            substeps.owners[rows],
            substeps.indices[rows],
        )
        propagators = _sum_exponential(jacobian_midpoints, _FLOW_ORDER)[0]
        linear_growths = _sum_exponential(abs(jacobian_midpoints), _FLOW_ORDER)[0]
        growths = _sum_exponential(
            abs(jacobian_midpoints) + substeps.jacobian_radii[rows], _GROWTH_ORDER
        )[0]
        growths *= 1 + 1.01 * _TAIL_FRACTION
        self._reserve_columns(int((self.generator_counts[models] + size * counts * accepted).max()))
        max_errors = np.zeros_like(defects)
        axes = np.arange(size)
        for index in range(int(indices.max(initial=-1)) + 1):
            current = np.flatnonzero(indices == index)
            steps = owners[current]
            active = models[steps]
            used = self.generator_counts[active]
            generators = self.generators[active, :, : used.max()]
            rounding = 2 * unit[steps, None]
            hull_radii = abs(generators).sum(axis=2) + rounding
            start = hull_radii + defects[steps] / counts[steps, None]
            bound = (growths[current] @ start[..., None])[..., 0]
            new_errors = bound - (linear_growths[current] @ hull_radii[..., None])[..., 0]
            new_errors += rounding * (1 + abs(growths[current]).sum(axis=2))
            max_errors[steps] = np.maximum(max_errors[steps], bound)
            self.generators[active, :, : used.max()] = propagators[current] @ generators
            self.generators[active[:, None], axes, used[:, None] + axes] = new_errors
            self.generator_counts[active] += size
            self.noise[active[:, None], axes, axes] += (noises[steps] / counts[steps, None]) ** 2
            self.noise[active] = propagators[current] @ self.noise[active] @ propagators[current].mT
        return max_errors

    def _reserve_columns(self, columns: int) -> None:
        missing = columns - self.generators.shape[2]
        if missing > 0:
            self.generators = np.pad(self.generators, ((0, 0), (0, 0), (0, missing + 64)))
