"""Taylor models of a flow's map on the leaves of a k-d tree, built on demand."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from rigorous.core.boxes import format_point
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box, Periods
from rigorous.core.ragged import Floats, Ints
from rigorous.numerics.integration import failures
from rigorous.numerics.integration.box_tree import BoxPieces, BoxTree
from rigorous.numerics.integration.equations import FlowEquations
from rigorous.numerics.integration.model_builder import build_models
from rigorous.numerics.integration.model_table import ModelTable
from rigorous.numerics.integration.taylor_model import (
    USABLE_RADIUS,
    ModelSelection,
    Region,
    TaylorModel,
    TaylorModelConfig,
)
from rigorous.numerics.integration.taylor_solver import OrbitBatch, TaylorSolver
from rigorous.numerics.integration.wrapping import split_periodic_boxes
from rigorous.runtime.executor import SERIAL, Executor
from rigorous.runtime.progress import logger

TOLERANCE = 5e-5
MAX_MODELS = 20_000
_ORDERS_AND_WEIGHTS = [(11, 1), (11, 1), (15, 2), (15, 2), (14, 3)]
"""(order, weight of a wide axis), indexed by the number of wide axes."""
_HIGH_DEGREE_ORDER_AND_WEIGHT = (11, 1)
_NARROW_SPREAD = 0.01
_DELAY_WEIGHT = 2
_MAX_SPREAD = 0.2
"""No model is attempted on a box whose orbits spread over more than this fraction of their extent.
"""
_MIN_LEAF_SIZE = 2.0**-10
"""The smallest leaf that a point query requests, relative to the variables' length scales."""
_MAX_ABANDONED_SIZE = 1 / 16
_BATCH_SIZE = 40
_CALIBRATION_BOXES = 9
_MAX_REFINEMENT_LEVEL = 3
_NODES_PER_MODEL = 40
_UNTRIED, _READY, _FAILED, _ABANDONED = -1, -2, -3, -4
"""States of a leaf without a model.

A ready leaf is small enough for an attempt, a failed one can be split, and an abandoned one is not
split further.
"""


def choose_model_config(
    sizes: Sequence[float], spreads: Floats, tolerance: float, high_degree: bool = False
) -> TaylorModelConfig:
    """Choose the order, weights and fixed-point unit of an atlas's Taylor models.

    Args:
        sizes: The length scale of each variable.
        spreads: For each variable and parameter range, the relative spread of the orbits across its
            whole side. An axis with a small spread gets a low degree.
        tolerance: The target error, relative to `sizes`.
        high_degree: Use costlier models with larger boxes, which can approach a discontinuity more
            closely. Ignored if more than two axes are wide.
    """
    is_wide = spreads > _MAX_SPREAD / 2
    order, weight = _HIGH_DEGREE_ORDER_AND_WEIGHT
    if not high_degree or is_wide.sum() > 2:
        is_wide = spreads > _NARROW_SPREAD
        order, weight = _ORDERS_AND_WEIGHTS[min(int(is_wide.sum()), 4)]
    weights = tuple((weight + ~is_wide + (spreads < _NARROW_SPREAD / 10)).tolist())
    unit = max(0, math.ceil(-math.log2(tolerance * min(*sizes, 1)))) + 12
    return TaylorModelConfig(order, weights, unit, tolerance, tuple(sizes))


def compute_spreads(equations: FlowEquations, orbits: OrbitBatch, sizes: Sequence[float]) -> Floats:
    """Return the relative sensitivity of each of `orbits` (rows) to each axis (columns).

    It is the displacement per unit of the axis, relative to the orbit's extent (at least half of
    `sizes`) or to its return time, whichever ratio is larger.
    """
    min_scales = np.array(equations.flow.expand_sizes(sizes)) / 2
    scales = np.maximum(orbits.extents, min_scales)
    with np.errstate(all="ignore"):
        displacements = (orbits.sensitivities / scales[..., None]).max(axis=1)
        relative_delays = _DELAY_WEIGHT * abs(orbits.time_gradients) / orbits.times[:, None]
        result: Floats = np.maximum(displacements, relative_delays)
    return result


class Atlas:
    """Taylor models that cover `frame`, a box with a side per variable and parameter range.

    In queries, `low` and `high` hold the bounds of one box per row, and `ranges` holds the lower
    and the upper bounds of the parameters in two rows.

    Attributes:
        used: The leaves whose models have supplied enclosures.
        builds_on_demand: Whether an enclosure query may add models.
    """

    def __init__(
        self,
        equations: FlowEquations,
        config: TaylorModelConfig,
        domain: Box,
        periods: Periods,
        frame: Floats,
    ) -> None:
        self.equations, self.config = equations, config
        self.domain, self.periods = domain, periods
        low, high = frame
        margins = 1e-6 * (high - low) + 1e-9 * (abs(low) + abs(high))
        unit = 2.0**-config.unit
        if abs(frame).max() / unit > 2.0**61:
            raise NotProved("the variables differ too much in size, or are too large; rescale them")
        ends = np.floor((low - margins) / unit), np.ceil((high + margins) / unit)
        self.tree = BoxTree(ends[0].astype(np.int64), ends[1].astype(np.int64), unit)
        self.sizes = np.array([*config.sizes, *(high - low)[len(domain) :]])
        self.model_table = ModelTable(config)
        self.models: list[TaylorModel] = []
        self.states = np.full(1, _UNTRIED)
        """For each node, the index of its model or a negative leaf state."""
        self.split_axes = np.zeros(1, dtype=np.int64)
        self.reasons: dict[int, str] = {}
        self.used: set[int] = set()
        self.builds_on_demand = True
        self._is_calibrated = False
        self.max_models = MAX_MODELS
        self.executor: Executor = SERIAL

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"executor": SERIAL}

    @contextmanager
    def use_executor(self, executor: Executor) -> Iterator[None]:
        """Build models on `executor` within this context."""
        self.executor = executor
        try:
            yield
        finally:
            self.executor = SERIAL

    def create_view(self) -> Atlas:
        """Return an atlas that shares these models and has an empty `used` set.

        Neither atlas may add models while both are in use.
        """
        view = copy(self)
        view.used, view.builds_on_demand = set(), False
        return view

    def get_selection(self) -> ModelSelection:
        """Return the models of the `used` leaves, with their lookup tree."""
        leaves = sorted(self.used)
        models = [self.models[self.states[leaf]] for leaf in leaves]
        tree = self.tree.encode_subtree({leaf: index for index, leaf in enumerate(leaves)})
        return ModelSelection(self.config, models, tree)

    def cover_boxes(
        self, low: Floats, high: Floats, ranges: Floats, min_sizes: Floats, max_models: int
    ) -> None:
        """Build models for the leaves that the boxes intersect, up to `max_models` in total.

        A box requests only leaves whose relative size is at least its entry of `min_sizes`. Leaves
        that intersect the most boxes have priority.
        """
        pieces, _ = self._cut_boxes(low, high, ranges)
        while len(self.models) < max_models and len(self.tree) < _NODES_PER_MODEL * max_models:
            states = self.states[pieces.leaves]
            relative_sizes = self.get_leaf_sizes(pieces.leaves) / np.where(states == _FAILED, 2, 1)
            requesting = (
                (states < 0) & (states > _ABANDONED) & (relative_sizes >= min_sizes[pieces.owners])
            )
            pieces = BoxPieces._make(array[requesting] for array in pieces)
            counts = np.bincount(pieces.leaves)
            requested = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
            requested = np.sort(requested[: max(max_models - len(self.models), _BATCH_SIZE)])
            if len(requested) == 0:
                return
            self._advance_leaves(requested)
            pieces = self.tree.cut_pieces(pieces)

    def _advance_leaves(self, leaves: Ints) -> None:
        """Apply the cheapest pending operation to `leaves`, so that model builds are batched."""
        states = self.states[leaves]
        if (states == _FAILED).any():
            failed = leaves[states == _FAILED]
            self.tree.split_leaves(failed, self.split_axes[failed])
            self.states = np.pad(self.states, (0, 2 * len(failed)), constant_values=_UNTRIED)
            self.split_axes = np.pad(self.split_axes, (0, 2 * len(failed)))
            for leaf in failed.tolist():
                for child in self.tree.children[leaf] + np.arange(2):
                    self.reasons[int(child)] = self.reasons[leaf]
        elif (states == _UNTRIED).any():
            self._screen_leaves(leaves[states == _UNTRIED])
        else:
            self._build_leaf_models(leaves)

    def _get_centers_and_radii(self, leaves: Ints) -> tuple[Ints, Ints]:
        low, high = self.tree.low[leaves], self.tree.high[leaves]
        return (low + high) // 2, np.ceil(((high - low) // 2 + 2) / USABLE_RADIUS).astype(np.int64)

    def _screen_leaves(self, leaves: Ints) -> None:
        """Integrate each leaf's center to estimate whether a model fits, and pick a split axis."""
        centers, radii = np.array(self._get_centers_and_radii(leaves), np.float64) * self.tree.unit
        orbits = TaylorSolver(self.equations).integrate_orbits(centers)
        n = len(self.domain)
        spreads = compute_spreads(self.equations, orbits, self.config.sizes) * radii
        relative_sizes = np.zeros_like(radii)
        relative_sizes[:, :n] = radii[:, :n] / self.sizes[:n]
        # Bound the aspect ratio, even along an axis of low sensitivity.
        split_priority = np.fmax(
            spreads,
            relative_sizes
            * spreads.max(axis=1, keepdims=True)
            / (32 * relative_sizes[:, :n].min(axis=1, keepdims=True)),
        )
        self.split_axes[leaves] = np.where(
            np.isnan(split_priority), relative_sizes, split_priority
        ).argmax(axis=1)
        self.states[leaves] = np.where(spreads.sum(axis=1) < _MAX_SPREAD, _READY, _FAILED)
        for leaf in leaves.tolist():
            self.reasons.setdefault(leaf, failures.DIVERGENCE)
        self.reasons |= {int(leaves[row]): reason for row, reason in orbits.reasons.items()}
        failed_rows = [
            row for row in orbits.reasons if relative_sizes[row].max() < _MAX_ABANDONED_SIZE
        ]
        if failed_rows:
            corners = np.array(
                list(product((-USABLE_RADIUS, USABLE_RADIUS), repeat=len(self.sizes)))
            )
            points = centers[failed_rows, None] + radii[failed_rows, None] * corners
            times = (
                TaylorSolver(self.equations)
                .integrate_orbits(points.reshape(-1, len(self.sizes)))
                .times
            )
            self.states[
                leaves[failed_rows][np.isnan(times).reshape(len(failed_rows), -1).all(axis=1)]
            ] = _ABANDONED
        self.states[
            leaves[(radii < 64 * self.tree.unit)[np.arange(len(leaves)), self.split_axes[leaves]]]
        ] = _ABANDONED

    def _build_leaf_models(self, leaves: Ints) -> None:
        centers, radii = self._get_centers_and_radii(leaves)
        regions = list(map(Region, centers.tolist(), radii.tolist()))
        if not self._is_calibrated:
            self.config = _calibrate_refinement(self.equations, self.config, regions)
            self._is_calibrated = True
        count = math.ceil(len(regions) / _BATCH_SIZE)
        count += count % 2 * (len(regions) > _BATCH_SIZE // 2)
        batches = [regions[first::count] for first in range(count)]
        build = partial(_build_within_tolerance, self.equations, self.config)
        new_models: list[TaylorModel] = []
        for first, outcomes in enumerate(self.executor.map(build, batches)):
            for leaf, outcome in zip(leaves[first::count].tolist(), outcomes, strict=True):
                if isinstance(outcome, str):
                    self.states[leaf], self.reasons[leaf] = _FAILED, outcome
                else:
                    self.states[leaf] = len(self.models) + len(new_models)
                    new_models.append(outcome)
        if new_models:
            self.models += new_models
            self.model_table.add_models(new_models)
        logger.info(
            "%d models so far, and %d boxes too large for one",
            len(self.models),
            len(leaves) - len(new_models),
        )

    def _cut_boxes(self, low: Floats, high: Floats, ranges: Floats) -> tuple[BoxPieces, Floats]:
        """Cut the boxes inside the frame along the tree; return the pieces and periodic shifts."""
        owners, low, high, shifts = split_periodic_boxes(low, high, self.domain, self.periods)
        margin = 1e-12 * abs(ranges).sum(axis=0)
        parameter_low = np.tile(ranges[0] - margin, (len(low), 1))
        low = np.hstack([low, parameter_low])
        parameter_high = np.tile(ranges[1] + margin, (len(low), 1))
        high = np.hstack([high, parameter_high])
        parts = np.flatnonzero(~np.isin(owners, owners[~self.tree.contains_boxes(low, high)]))
        found = self.tree.cut_pieces(
            BoxPieces(parts, np.zeros_like(parts), low[parts], high[parts])
        )
        return found._replace(owners=owners[found.owners]), shifts[found.owners]

    def find_intersected_leaves(
        self, low: Floats, high: Floats, ranges: Floats
    ) -> tuple[Ints, Ints]:
        """Return parallel arrays (box index, leaf), one entry per intersection."""
        pieces, _ = self._cut_boxes(low, high, ranges)
        return pieces.owners, pieces.leaves

    def get_leaf_sizes(self, leaves: Ints) -> Floats:
        """Return the longest relative side of each of `leaves`, ignoring parameter ranges."""
        n = len(self.domain)
        sides = (self.tree.high - self.tree.low)[:, :n] * self.tree.unit / self.sizes[:n]
        result: Floats = sides.max(axis=1)[leaves]
        return result

    def enclose_images(self, low: Floats, high: Floats, ranges: Floats) -> tuple[Floats, Floats]:
        """Return lower and upper bounds on each box's image, or NaN where a model is missing."""
        return self._enclose_hulls(
            self.model_table.enclose_images, low, high, ranges, add_shifts=True
        )

    def enclose_jacobians(self, low: Floats, high: Floats, ranges: Floats) -> tuple[Floats, Floats]:
        """Return bounds on the Jacobian over each box, or NaN where a model is missing."""
        return self._enclose_hulls(
            self.model_table.enclose_jacobians, low, high, ranges, add_shifts=False
        )

    def _enclose_hulls(
        self,
        bound: Callable[[Ints, Floats, Floats], tuple[Floats, Floats]],
        low: Floats,
        high: Floats,
        ranges: Floats,
        add_shifts: bool,
    ) -> tuple[Floats, Floats]:
        pieces, shifts = self._cut_boxes(low, high, ranges)
        states = self.states[pieces.leaves]
        if self.builds_on_demand and ((states < 0) & (states > _ABANDONED)).any():
            requesting = np.unique(pieces.owners[states < 0])
            relative_sizes = ((high - low)[requesting] / self.sizes[: len(self.domain)]).max(axis=1)
            self.cover_boxes(
                low[requesting],
                high[requesting],
                ranges,
                np.maximum(relative_sizes / 3, _MIN_LEAF_SIZE),
                self.max_models,
            )
            pieces, shifts = self._cut_boxes(low, high, ranges)
            states = self.states[pieces.leaves]
        is_covered = np.ones(len(low), dtype=bool)
        is_covered[pieces.owners[states < 0]] = False
        rows = np.flatnonzero(is_covered[pieces.owners])
        self.used.update(np.unique(pieces.leaves[rows]).tolist())
        centers, radii = bound(states[rows], pieces.low[rows], pieces.high[rows])
        if add_shifts:
            centers += shifts[rows]
            radii += 2.0**-48 * abs(shifts[rows])
        lower, upper = np.full((2, len(low), *centers.shape[1:]), np.nan)
        with np.errstate(invalid="ignore"):
            np.fmin.at(lower, pieces.owners[rows], centers - radii)
            np.fmax.at(upper, pieces.owners[rows], centers + radii)
        return lower, upper

    def linearize_at(self, points: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """Estimate images and Jacobians at `points` and `parameters`; NaN without a model."""
        count, n = points.shape
        shifts = np.zeros_like(points)
        for axis, period in enumerate(self.periods):
            if period:
                turns = (points[:, axis] - float(self.domain[axis][0])) // float(period)
                shifts[:, axis] = turns * float(period)
        coordinates = np.hstack([points - shifts, np.tile(parameters, (count, 1))])
        states = self.states[self.tree.locate_points(coordinates)]
        rows = np.flatnonzero((states >= 0) & self.tree.contains_boxes(coordinates, coordinates))
        images, jacobians = np.full((count, n), np.nan), np.full((count, n, n), np.nan)
        images[rows], jacobians[rows] = self.model_table.linearize_at(
            states[rows], coordinates[rows]
        )
        return images + shifts, jacobians

    def explain_failures(self, low: Floats, high: Floats, ranges: Floats) -> list[str]:
        """Return the location and cause of the failure for each box that has no enclosure."""
        pieces, _ = self._cut_boxes(low, high, ranges)
        reasons = ["it reaches too far beyond the domain"] * len(low)
        rows = np.flatnonzero(self.states[pieces.leaves] < 0)
        owners, firsts = np.unique(pieces.owners[rows], return_index=True)
        n = len(self.domain)
        for owner, row in zip(owners.tolist(), rows[firsts].tolist(), strict=True):
            location = format_point((pieces.low[row, :n] + pieces.high[row, :n]) / 2)
            reasons[owner] = (
                f"near {location}, {self.reasons.get(int(pieces.leaves[row]), failures.NO_MODEL)}"
            )
        return reasons


def _calibrate_refinement(
    equations: FlowEquations, config: TaylorModelConfig, regions: list[Region]
) -> TaylorModelConfig:
    """Return `config` at the lowest refinement level at which most tiny boxes meet the tolerance.

    If near-point boxes exceed the tolerance, subdivision cannot succeed.
    """
    sampled = regions[:: math.ceil(len(regions) / _CALIBRATION_BOXES)]
    points = [Region(center, [1 + r // 1000 for r in radii]) for center, radii in sampled]
    limits = np.array(config.sizes) * config.tolerance * 2.0**config.unit / 8
    for level in range(_MAX_REFINEMENT_LEVEL):
        found = build_models(equations, replace(config, refinement_level=level), points)
        inaccurate_count = sum(
            model == failures.DIVERGENCE
            or (isinstance(model, TaylorModel) and (model.errors[:-1] > limits).any())
            for model in found
        )
        if inaccurate_count <= len(found) / 3:
            return replace(config, refinement_level=level)
    return replace(config, refinement_level=_MAX_REFINEMENT_LEVEL)


def _build_within_tolerance(
    equations: FlowEquations, config: TaylorModelConfig, regions: list[Region]
) -> list[TaylorModel | str]:
    limits = np.array(config.sizes) * config.tolerance * 2.0**config.unit
    return [
        failures.DIVERGENCE
        if isinstance(model, TaylorModel) and (model.errors[:-1] > limits).any()
        else model
        for model in build_models(equations, config, regions)
    ]
