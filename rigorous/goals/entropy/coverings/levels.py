"""The refinement schedule: decreasing h-set widths, and for each a decreasing mass threshold.

Work is measured in processed slices, not in seconds, so the search is deterministic.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.goals.entropy.coverings.cuts import AnchorOrbits
from rigorous.goals.entropy.coverings.graph import CoveringGraph
from rigorous.goals.entropy.coverings.model import CoveringConfig
from rigorous.goals.entropy.coverings.validation import (
    ValidatedGraph,
    estimate_perron_pair,
    find_recurrent_edges,
    has_branching,
    validate_graph,
)
from rigorous.runtime.budget import Budget, OutOfBudget
from rigorous.runtime.progress import logger
from rigorous.search.growth_estimate import GrowthEstimate

_INITIAL_THRESHOLD = 2e-5
_MIN_THRESHOLD = 1e-13
_DENSITY_UPDATE_INTERVAL = 6
_MAX_PASSES = 150
_RESIDUAL_MASS_FRACTION = 0.15
"""A stage ends when at most this fraction of the potential gain lies above the threshold."""
_PASS_OVERHEAD = 250
"""The fixed cost of one pass over the slices, in units of work."""
_FIRST_STAGE_WORK = 70_000
_BYTES_PER_SET = 8000
"""For the search, the certificate and the checker together."""


@dataclass(frozen=True)
class StageResult:
    """The result of one stage.

    Attributes:
        graph: The validated graph, if it has the best bound so far.
        work: The cumulative work since the start of the search.
        gain: After the last stage at a width, the increase of the bound at that width.
    """

    graph: ValidatedGraph | None
    work: int
    gain: float | None = None


class RefinementSchedule:
    """An iterable that runs the search and yields the result of each stage."""

    def __init__(
        self, estimate: GrowthEstimate, budget: Budget, threshold: float = _INITIAL_THRESHOLD
    ) -> None:
        self.estimate, self.budget, self.initial_threshold = estimate, budget, threshold
        self.work = 0
        self.best_entropy = 0.0
        self.max_set_count = 0

    def __iter__(self) -> Iterator[StageResult]:
        with np.errstate(all="ignore"):
            anchors = AnchorOrbits(self.estimate)
        threshold = self.initial_threshold
        for thickness in self.estimate.thicknesses:
            previous_best = self.best_entropy
            with np.errstate(all="ignore"):
                graph = CoveringGraph(
                    _build_config(self.estimate, anchors, thickness), self.estimate
                )
            entropy_estimate, set_count = 0.0, 0
            while threshold > _MIN_THRESHOLD:
                with np.errstate(all="ignore"):
                    self._extend_graph(graph, threshold)
                    previous_estimate, (entropy_estimate, validated) = (
                        entropy_estimate,
                        self._evaluate_graph(graph),
                    )
                yield StageResult(validated, self.work)
                if entropy_estimate > 0:
                    deficit = self.estimate.growth_rate - entropy_estimate
                    finished = entropy_estimate - previous_estimate < max(thickness, 0.12 * deficit)
                else:
                    finished = len(graph.sets) < 1.5 * set_count
                if finished:
                    break
                threshold, set_count = threshold / 4, len(graph.sets)
            yield StageResult(None, self.work, self.best_entropy - previous_best)

    def _extend_graph(self, graph: CoveringGraph, threshold: float) -> None:
        """Process slices above `threshold` until little mass remains or the work has tripled."""
        max_work = 3 * self.work + _FIRST_STAGE_WORK
        for pass_index in range(_MAX_PASSES):
            self.budget.check_time()
            if len(graph.sets) * _BYTES_PER_SET > self.budget.memory_limit_bytes:
                raise self._create_memory_error(len(graph.sets))
            if pass_index % _DENSITY_UPDATE_INTERVAL == 0:
                graph.update_density()
                masses = graph.compute_potential_gains()
                if masses[masses > threshold].sum() <= _RESIDUAL_MASS_FRACTION * masses.sum():
                    return
            self.work += graph.process_slices(threshold) + _PASS_OVERHEAD
            if self.work > max_work:
                return

    def _create_memory_error(self, set_count: int) -> OutOfBudget:
        limit = f"the memory limit of {self.budget.memory_limit_bytes / 1e9:.2g} GB"
        return OutOfBudget(
            f"more than {set_count:,} h-sets would be over {limit}; raise method.memory_limit"
        )

    def _evaluate_graph(self, graph: CoveringGraph) -> tuple[float, ValidatedGraph | None]:
        """Return the estimated entropy of `graph`, and its validated subgraph if the best yet."""
        set_count = len(graph.sets)
        self.max_set_count = max(self.max_set_count, set_count)
        edges = find_recurrent_edges(graph.slices, set_count)
        entropy_estimate = (
            math.log(max(estimate_perron_pair(edges, set_count, 1e-8)[0], 1))
            if has_branching(edges)
            else 0.0
        )
        logger.info(
            "thickness %.0e: %d h-sets, entropy about %.6f",
            graph.config.thickness,
            set_count,
            entropy_estimate,
        )
        validated = (
            validate_graph(self.estimate.f, graph.sets, edges)
            if entropy_estimate > self.best_entropy
            else None
        )
        if validated is None or validated.entropy <= self.best_entropy:
            return entropy_estimate, None
        self.best_entropy = float(validated.entropy)
        return entropy_estimate, validated


def _build_config(
    estimate: GrowthEstimate, anchors: AnchorOrbits, thickness: float
) -> CoveringConfig:
    """Return the parameters of a graph of h-sets with half-width `thickness`.

    The margin covers the curvature of the image of an exit face, about `thickness` squared, and the
    enclosure radius due to parameter ranges.
    """
    enclosure_radius = _compute_upper_decile(
        estimate.f.enclose_images(estimate.points, np.zeros_like(estimate.points))[1].max(axis=1)
    )
    # Parameter ranges widen the steepest images far more than the others, and each exit face
    # accounts for its own enclosure radius.
    margin = (
        max(2 * thickness**2, 1e-4 * thickness)
        + (0.5 if estimate.f.system.ranges else 2) * enclosure_radius
    )
    gap = margin * (3 if thickness > 3e-4 else 15)
    return CoveringConfig(estimate.f, anchors, thickness, 1.5 * math.sqrt(thickness), margin, gap)


def _compute_upper_decile(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(np.quantile(finite, 0.9)) if len(finite) else 0.0
