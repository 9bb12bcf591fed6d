"""The witness map of a user's samples, at the combinatorial and the conditional level.

F is built from all the samples, so it is valid for any subset that a certificate stores.
"""

import math
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from rigorous.conley.enclosure.base import WitnessRecord
from rigorous.conley.enclosure.consistency import check_consistency, suggest_consistent_bounds
from rigorous.conley.enclosure.density import bound_covering_radii
from rigorous.conley.enclosure.hypotheses import check_interior
from rigorous.conley.enclosure.nearest_neighbors import NearestNeighborIndex
from rigorous.conley.enclosure.witness_map import NO_CELLS, WitnessEnclosure, collect_transitions
from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.conley.witness_complex import compute_witness_relation
from rigorous.core.boxes import format_point
from rigorous.core.errors import NotProved, ResolutionError
from rigorous.core.exact import round_down, round_up
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import (
    Ints,
    RaggedArray,
    find_indices,
    merge_unique,
    split_range,
    to_int_array,
)
from rigorous.numerics.systems.samples import DataSystem
from rigorous.runtime.budget import Budget

_DELTA_STEP = 1.06
_PREFETCH_CELLS = 16


class Observations:
    """The samples of `system`, with the derived data that all their enclosures share."""

    def __init__(self, system: DataSystem) -> None:
        self.system, self.samples = system, system.samples
        self.x, self.y = self.samples.to_floats()
        self._advice: str | None = None

    @cached_property
    def sample_index(self) -> NearestNeighborIndex:
        """A nearest-neighbor index of the x_t."""
        return NearestNeighborIndex(self.x, self.system.periods)

    def get_sources(self, indices: Ints | slice) -> ExactPoints:
        """Return the exact x_t of the samples at `indices`."""
        return self.samples.points[self.samples.first[indices]]

    def get_images(self, indices: Ints) -> ExactPoints:
        """Return the exact y_t of the samples at `indices`."""
        return self.samples.points[self.samples.second[indices]]

    def find_contradiction(self, indices: Ints | None) -> NotProved | None:
        """Return an error if two samples at `indices` (None for all) contradict c and η."""
        system = self.system
        if system.lipschitz is None or system.noise is None:
            return None
        verdict = check_consistency(
            self.samples, system.periods, system.lipschitz, system.noise, indices
        )
        if verdict.status != "fails":
            return None
        if self._advice is None:
            self._advice = suggest_consistent_bounds(
                self.samples, system.periods, system.lipschitz, system.noise
            )
        return NotProved(
            f"{verdict}. {self._advice}. Check those rows for an outlier; if there is none, set "
            "data.noise to that η or data.lipschitz to that c, or omit both"
        )


class ObservedEnclosure(WitnessEnclosure):
    """The base class of the witness maps that are built from the samples `data`."""

    def __init__(
        self, data: Observations, space: AlphaCells, epsilon: Fraction | None, budget: Budget
    ) -> None:
        super().__init__(space, epsilon)
        self.data, self.budget = data, budget

    @property
    def max_tolerance(self) -> Fraction:
        """The largest tolerance with which a sample is tested as a witness of a cell."""
        return self.epsilon or Fraction(0)

    @cached_property
    def _samples_by_landmark(self) -> RaggedArray:
        """For each finite landmark, the samples that may witness it, at any distance."""
        relation = compute_witness_relation(
            self.space, self.data.get_sources(slice(None)), self.max_tolerance
        )
        return RaggedArray.from_pairs(0, relation.values, relation.row_indices)

    @cached_property
    def occupied_cells(self) -> Ints:
        """The cells that contain a sample."""
        return merge_unique(self.space.locate_points(self.data.x))

    def find_supporting_samples(self, cells: Ints) -> Ints:
        """Return the indices of the samples from which the images of the set `cells` are built."""
        return self.find_witnesses(cells, self.max_tolerance)[0]

    def find_affected_cells(self, samples: Ints) -> Ints:
        """Return the cells whose images may depend on the samples with the indices `samples`."""
        sources = self.data.get_sources(samples)
        return merge_unique(
            compute_witness_relation(self.space, sources, self.max_tolerance).values
        )

    def _find_candidate_samples(self, cells: Ints, tolerance: Fraction) -> Ints:
        if not isinstance(self.space, VoronoiLattice):
            return merge_unique(
                self._samples_by_landmark.take_rows(
                    cells[cells < len(self._samples_by_landmark)]
                ).values
            )
        radius = math.sqrt(self.space.covering_radius_squared) + float(tolerance)
        return self.data.sample_index.find_within_radius(
            self.space.get_centers(cells), radius * 1.001
        )

    def extend_batch(self, cells: Ints) -> Ints:
        """Prefetch in one dimension, where a neighborhood grows by only two cells per round."""
        if self.space.dimension > 1:
            return cells
        prefetched = self.space.find_near_cells(
            self.space.get_centers(cells), _PREFETCH_CELLS * self.space.spacing
        )[0]
        return merge_unique(cells, prefetched.values)

    def find_witnesses(self, cells: Ints, tolerance: Fraction) -> tuple[Ints, RaggedArray]:
        """Find the samples that witness one of the set `cells` within `tolerance`.

        Returns:
            The indices of those samples, and the members of `cells` that each witnesses.
        """
        self.budget.check_time()
        candidates = self._find_candidate_samples(cells, tolerance)
        relation = compute_witness_relation(
            self.space, self.data.get_sources(candidates), tolerance
        )
        relation = relation.filter_values(find_indices(cells, relation.values) >= 0)
        rows = np.flatnonzero(relation.sizes)
        return candidates[rows], relation.take_rows(rows)

    def compute_witnessed_images(
        self, indices: Ints, before: RaggedArray, tolerance: Fraction
    ) -> dict[int, Ints]:
        """Map each cell to the cells witnessed by the y_t of its witnesses.

        Args:
            indices: The samples.
            before: The cells that the x_t of each sample witnesses.
            tolerance: The witness tolerance for the y_t.
        """
        partial_images: defaultdict[int, list[Ints]] = defaultdict(list)
        for part in split_range(len(indices), 1 << 16):
            self.budget.check_time()
            after = compute_witness_relation(
                self.space, self.data.get_images(indices[part]), tolerance
            )
            for cell, image in collect_transitions(
                before.take_rows(np.arange(len(indices))[part]), after
            ).items():
                partial_images[cell].append(image)
        return {cell: merge_unique(*images) for cell, images in partial_images.items()}


class CombinatorialEnclosure(ObservedEnclosure):
    """The paper's witness map, with no hypothesis checked."""

    epsilon: Fraction
    rules = ("intersection",)
    assumed = True

    def evaluate_cells(self, cells: Ints) -> dict[int, Ints]:
        return self.compute_witnessed_images(
            *self.find_witnesses(cells, self.epsilon), self.epsilon
        )

    def commit_enlargements(self) -> None:
        """Make the enlarged images the base images, from which every later attempt starts."""
        cells = to_int_array(sorted(self.enlargements))
        images = self.compute_images(cells)
        self._image_cache |= {cell: images[row] for row, cell in enumerate(cells.tolist())}
        self.enlargements.clear()

    def explain_missing_image(self, cell: int) -> str:
        return (
            f"the data are too sparse: no sample witnesses {self.space.describe_cell(cell)} "
            "(spacing "
            f"{self.space.spacing:.3g}, ε = {float(self.epsilon):.3g}), which the neighborhood "
            "needs"
        )

    def build_record(self, cells: Ints) -> WitnessRecord:
        """Return the record for `cells`, with the first sample that witnesses each transition."""
        indices, before = self.find_witnesses(cells, self.epsilon)
        after = compute_witness_relation(self.space, self.data.get_images(indices), self.epsilon)
        targets = after.take_rows(before.row_indices)
        edges = np.column_stack([before.values[targets.row_indices], targets.values])
        unique = np.unique(edges, axis=0, return_index=True)[1]
        used = merge_unique(indices[before.row_indices[targets.row_indices[unique]]])
        record = self.build_common_record(cells, [], self.data.samples.points)
        return replace(record, data_samples=used)


class ConditionalEnclosure(ObservedEnclosure):
    """A witness map that is an enclosure if the stated Lipschitz and noise bounds hold.

    Each cell uses approximately the smallest δ in [`deltas[0]`, `deltas[1]`] for which the samples
    are δ-dense in it. `epsilon`, if given, must satisfy the tolerance condition for `deltas[1]`.
    """

    def __init__(
        self,
        data: Observations,
        space: AlphaCells,
        epsilon: Fraction | None,
        deltas: tuple[Fraction, Fraction],
        budget: Budget,
    ) -> None:
        super().__init__(data, space, epsilon, budget)
        self.min_delta, self.max_delta = deltas
        self.lipschitz = data.system.lipschitz or Fraction(0)
        self.noise = data.system.noise or Fraction(0)
        self.deltas: dict[int, Fraction] = {}
        """The cells whose image has been requested."""
        self._interior_failures: dict[int, str] = {}

    @property
    def max_tolerance(self) -> Fraction:
        return self.epsilon or 2 * self.max_delta

    def evaluate_cells(self, cells: Ints) -> dict[int, Ints]:
        floor, ceiling = float(self.min_delta), float(self.max_delta)
        accuracy = 0.03 if floor < ceiling else 0
        bounds = bound_covering_radii(
            self.space, cells, self.data.sample_index, floor, ceiling, accuracy
        ).upper
        for cell, bound in zip(cells.tolist(), bounds.tolist(), strict=True):
            if bound <= ceiling:
                self.deltas[cell] = self._quantize_delta(bound)
        images: dict[int, Ints] = {}
        for delta, group in self._group_by_delta(cells).items():
            source_tolerance, image_tolerance = self.get_tolerances(
                delta, self.lipschitz, self.noise
            )
            indices, before = self.find_witnesses(group, source_tolerance)
            self._check_interior(indices, before, self.lipschitz * delta + self.noise)
            images |= self.compute_witnessed_images(indices, before, image_tolerance)
        return {
            cell: image for cell, image in images.items() if cell not in self._interior_failures
        }

    def _quantize_delta(self, bound: float) -> Fraction:
        """Round `bound` up to a geometric sequence of δ values, so that many cells share one."""
        if bound <= float(self.min_delta):
            return self.min_delta
        quantized = _DELTA_STEP ** math.ceil(math.log(bound, _DELTA_STEP))
        return min(self.max_delta, round_up(max(quantized, bound), 3))

    def _check_interior(self, indices: Ints, before: RaggedArray, error: Fraction) -> None:
        if check_interior(self.space, self.data.get_images(indices), error).holds:
            return
        samples = indices[before.row_indices]
        for cell in merge_unique(before.values).tolist():
            verdict = check_interior(
                self.space, self.data.get_images(samples[before.values == cell]), error
            )
            if not verdict.holds:
                self._interior_failures[cell] = str(verdict)

    def explain_missing_image(self, cell: int) -> str:
        location = self.space.describe_cell(cell)
        if cell in self._interior_failures:
            return f"on {location}, {self._interior_failures[cell]}; try a larger method.alpha"
        radii = bound_covering_radii(self.space, to_int_array([cell]), self.data.sample_index)
        required = round_up(float(radii.upper[0]))
        message = (
            f"density fails, as the data are too sparse: no sample is within "
            f"{float(round_down(float(radii.lower[0]))):g} of "
            f"{format_point(radii.farthest_points[0])}. That cell "
            f"would need δ = {float(required):g}, and "
        )
        if self.epsilon is None:
            message += (
                f"at spacing {self.space.spacing:.3g} the limit is δ = {float(self.max_delta):g}"
            )
        else:
            min_epsilon = round_up(2 * max(required, self.lipschitz * required + self.noise))
            message += (
                f"so ε = {float(min_epsilon):g}; with ε = {float(self.epsilon):g} the samples "
                f"must be δ-dense for δ = {float(self.max_delta):g}"
            )
        if self.deltas:
            inflation = (
                self.lipschitz * sorted(self.deltas.values())[len(self.deltas) // 2] + self.noise
            )
            message += (
                f". The neighborhood reached that cell with images inflated by cδ + η ≈ "
                f"{float(inflation):.2g}"
            )
        return message

    def find_contradiction(self, cells: Ints) -> NotProved | None:
        """Return an error if the samples of the set `cells` contradict c and η, or else None."""
        return self.data.find_contradiction(self.find_supporting_samples(cells))

    def find_supporting_samples(self, cells: Ints) -> Ints:
        groups = self._group_by_delta(cells)
        indices = (self.find_witnesses(group, 2 * delta)[0] for delta, group in groups.items())
        return merge_unique(NO_CELLS, *indices)

    def _group_by_delta(self, cells: Ints) -> dict[Fraction, Ints]:
        """Group `cells` by their δ, omitting those that have none."""
        groups: defaultdict[Fraction, list[int]] = defaultdict(list)
        for cell in cells.tolist():
            if cell in self.deltas:
                groups[self.deltas[cell]].append(cell)
        return {delta: to_int_array(group) for delta, group in groups.items()}

    def build_record(self, cells: Ints) -> WitnessRecord:
        """Return the record for `cells`, with the samples that prove δ-density."""
        if error := self.find_contradiction(cells):
            raise error
        deltas = [self.deltas[cell] for cell in cells.tolist()]
        thresholds = np.array(deltas, dtype=np.float64)
        radii = bound_covering_radii(
            self.space, cells, self.data.sample_index, thresholds, thresholds, 0
        )
        if (radii.upper > thresholds).any():
            raise ResolutionError(
                self.explain_missing_image(int(cells[(radii.upper - thresholds).argmax()]))
            )
        record = self.build_common_record(cells, deltas, self.data.samples.points)
        return replace(record, data_samples=radii.sample_indices)
