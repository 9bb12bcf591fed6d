"""The witness map of a known map, from samples generated lazily on each cell."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rigorous.conley.enclosure.base import MapSamples, WitnessRecord
from rigorous.conley.enclosure.bisection import BisectionBoxes, get_half_widths
from rigorous.conley.enclosure.density import check_density
from rigorous.conley.enclosure.hypotheses import Hypothesis, check_interior
from rigorous.conley.enclosure.nearest_neighbors import NearestNeighborIndex
from rigorous.conley.enclosure.regularity import check_noise, inflate_cell_box
from rigorous.conley.enclosure.witness_map import (
    NO_CELLS,
    WitnessEnclosure,
    collect_transitions,
    require_hypothesis,
)
from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.conley.witness_complex import compute_landmark_distances, compute_witness_relation
from rigorous.core.errors import NotProved
from rigorous.core.exact import round_up
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Floats, Ints, RaggedArray, merge_unique, to_int_array
from rigorous.numerics.formula.balls import UndefinedError
from rigorous.numerics.systems.base import KnownMap
from rigorous.numerics.systems.bounds import bound_lipschitz_above, enclose_sample_error
from rigorous.runtime.budget import Budget

MAX_SAMPLES = 3_000_000
MAX_CELLS = 20_000
_SAFETY_FACTOR = 1.02
_NOISE_PROBE_COUNT = 8


@dataclass(frozen=True)
class SampleGrid:
    """Samples at the midpoints of the boxes that result from repeated bisection of a cell's box.

    The checker tests density on the same boxes, so it requires only one sample in each.
    """

    bisection_count: int
    denominator: int
    """A power of ten. Samples and their images are rounded to multiples of its reciprocal."""
    delta: Fraction
    """The samples are δ-dense for this δ."""
    rounding_error: Fraction
    """An upper bound on the distance by which rounding moves a point."""

    @staticmethod
    def from_delta(space: AlphaCells, cell: int, delta: Fraction) -> SampleGrid:
        """Return the coarsest grid that is δ-dense in `cell` of `space`, for δ = `delta` > 0."""
        denominator = 10 ** max(0, math.ceil(math.log10(40 / delta)))
        rounding = round_up(0.51 * math.sqrt(space.dimension) / denominator)
        radii, bisections = get_half_widths(space, cell), 0
        while (achieved := round_up(_SAFETY_FACTOR * math.hypot(*radii) + rounding, 3)) > delta:
            radii[radii.argmax()] /= 2
            bisections += 1
        return SampleGrid(bisections, denominator, achieved, rounding)


@dataclass(frozen=True)
class SamplingConstants:
    """The density δ, the Lipschitz constant c and the noise bound η."""

    delta: Fraction
    lipschitz: Fraction
    noise: Fraction


class _CellSamples(NamedTuple):
    """The samples generated on one cell, and their contribution to F."""

    pairs: Ints
    slope: Fraction
    transitions: dict[int, Ints]
    outliers: Ints
    """The images that may violate the `interior` condition."""
    witnessed: RaggedArray
    """The cells that the sample of each outlier witnesses."""


class SampledMapEnclosure(WitnessEnclosure):
    """The witness map of samples of `system`, generated on `grid` in each cell of `space`.

    F(i) includes the samples of all cells near i, so it is valid for any subset that a certificate
    stores. `epsilon`, if given, must satisfy the tolerance condition with `constants`.
    """

    def __init__(
        self,
        system: KnownMap,
        space: AlphaCells,
        epsilon: Fraction | None,
        constants: SamplingConstants,
        grid: SampleGrid,
        budget: Budget,
    ) -> None:
        super().__init__(space, epsilon)
        self.system, self.budget = system, budget
        self.constants, self.grid = constants, grid
        self.required_constants: SamplingConstants | None = None
        """Larger constants that suffice for the last cell passed to `explain_missing_image`."""
        self._function = system.make_float_evaluator()
        self._tolerances = self.get_tolerances(
            constants.delta, constants.lipschitz, constants.noise
        )
        self._image_error = constants.lipschitz * constants.delta + constants.noise
        self._cell_samples: dict[int, _CellSamples | None] = {}
        self._reasons: dict[int, str] = {}
        self._required_by_cell: dict[int, SamplingConstants] = {}
        self._offset_cache: dict[int, Floats] = {}
        self._sample_count = 0

    def evaluate_cells(self, cells: Ints) -> dict[int, Ints]:
        space, images = self.space, {}
        for cell in cells.tolist():
            self.budget.check_time()
            if self._get_samples(cell) is None:
                continue
            sources = [
                s
                for s in map(self._get_samples, self._find_nearby_cells(cell))
                if s and cell in s.transitions
            ]
            if not (verdict := self._check_interior(cell, sources)).holds:
                self._reasons[cell] = (
                    f"on {space.describe_cell(cell)}, {verdict}; "
                    "try a larger method.alpha, or landmarks that cover the image too"
                )
            else:
                images[cell] = merge_unique(*(source.transitions[cell] for source in sources))
        return images

    def explain_missing_image(self, cell: int) -> str:
        self.required_constants = self._required_by_cell.get(cell)
        return self._reasons[cell]

    def build_record(self, cells: Ints) -> WitnessRecord:
        space, n = self.space, self.space.dimension
        delta, eta = self.constants.delta, self.constants.noise
        sources = [source for source in map(self._get_samples, cells.tolist()) if source]
        pairs = ExactPoints(np.concatenate([s.pairs for s in sources]), self.grid.denominator)
        sample_index = NearestNeighborIndex(pairs.to_floats()[:, :n], space.periods)
        require_hypothesis(check_density(space, cells, sample_index, delta), "try a larger spacing")
        errors = check_noise(self.system, pairs, eta)
        require_hypothesis(errors, "try a larger spacing, or narrower parameter intervals")
        max_slope = round_up(max(source.slope for source in sources), 3)
        points = ExactPoints(pairs.values.reshape(-1, n), pairs.denominator)
        samples = MapSamples(min(max_slope, self.constants.lipschitz), eta, pairs)
        return replace(self.build_common_record(cells, [delta], points), map_samples=samples)

    def _find_nearby_cells(self, cell: int) -> list[int]:
        """Return every cell that has a sample that can witness `cell`."""
        space = self.space
        if space.covers_space:
            sample_radius = float(
                np.linalg.norm(self._get_sample_offsets(cell), axis=1).max()
                + self.grid.rounding_error
            )
        else:
            sample_radius = math.sqrt(space.alpha_squared) + float(self.grid.delta)
        radius = _SAFETY_FACTOR * (2 * sample_radius + float(self._tolerances[0]))
        result: list[int] = space.find_near_cells(space.get_centers(to_int_array([cell])), radius)[
            0
        ].values.tolist()
        return result

    def _get_sample_offsets(self, cell: int) -> Floats:
        """Return the positions of the samples of `cell`, relative to its landmark."""
        key = 0 if self.space.covers_space else cell
        if key not in self._offset_cache:
            boxes = BisectionBoxes(self.space, to_int_array([cell]))
            for _ in range(self.grid.bisection_count):
                boxes.bisect_boxes()
            self._offset_cache[key] = boxes.offsets
        return self._offset_cache[key]

    def _get_samples(self, cell: int) -> _CellSamples | None:
        """Return the cached samples of `cell`, or None if the map cannot be enclosed on it."""
        if cell not in self._cell_samples:
            try:
                self._cell_samples[cell] = self._generate_samples(cell)
            except (UndefinedError, NotProved) as failure:
                self._cell_samples[cell] = None
                location = self.space.describe_cell(cell)
                self._reasons[cell] = f"the map cannot be enclosed on {location}: {failure}"
        return self._cell_samples[cell]

    def _generate_samples(self, cell: int) -> _CellSamples:
        space, n, constants = self.space, self.space.dimension, self.constants
        if self._sample_count > MAX_SAMPLES or len(self._cell_samples) > MAX_CELLS:
            raise NotProved(
                f"the sampling limit is reached, with {self._sample_count:,} samples on "
                f"{len(self._cell_samples):,} cells of spacing {space.spacing:.3g}; try another "
                "spacing, a larger epsilon, or the direct enclosure"
            )
        slope = bound_lipschitz_above(self.system, inflate_cell_box(space, cell, constants.delta))
        slope *= Fraction(1_000_001, 1_000_000)
        if slope > constants.lipschitz:
            self._required_by_cell[cell] = replace(constants, lipschitz=round_up(slope * 5 / 4))
            raise NotProved(
                f"the lipschitz bound there is {float(slope):.4g}, above the c = "
                f"{float(constants.lipschitz):.4g} that δ and ε allow; try a smaller spacing "
                "or delta"
            )
        pairs = self._evaluate_map(cell)
        probes = pairs[np.linspace(0, len(pairs) - 1, _NOISE_PROBE_COUNT).astype(np.int64)]
        error = enclose_sample_error(self.system, probes)[1]
        # `build_record` checks the other samples, whose rounding errors may be larger.
        error += max(error - self.grid.rounding_error, Fraction(0)) / 10
        if error > constants.noise:
            self._required_by_cell[cell] = replace(constants, noise=round_up(error * 5 / 4))
            raise NotProved(
                f"the noise bound there is {float(error):.3g}, above η = "
                f"{float(constants.noise):.3g}; try a larger spacing, or narrower parameter "
                "intervals"
            )
        points = ExactPoints(pairs.values[:, :n], pairs.denominator)
        images = ExactPoints(pairs.values[:, n:], pairs.denominator)
        before = compute_witness_relation(space, points, self._tolerances[0])
        edges = collect_transitions(
            before, compute_witness_relation(space, images, self._tolerances[1])
        )
        self._sample_count += len(pairs)
        outliers = self._find_outliers(images)
        return _CellSamples(
            pairs.values, slope, edges, images.values[outliers], before.take_rows(outliers)
        )

    def _evaluate_map(self, cell: int) -> ExactPoints:
        denominator = float(self.grid.denominator)
        points = np.round(
            (self.space.get_centers(to_int_array([cell])) + self._get_sample_offsets(cell))
            * denominator
        )
        pairs = np.hstack([points, np.round(self._function(points / denominator) * denominator)])
        if not np.abs(pairs).max() < 2**50:
            raise NotProved("its coordinates exceed 2^50 in units of the precision that δ requires")
        return ExactPoints(pairs.astype(np.int64), self.grid.denominator)

    def _find_outliers(self, images: ExactPoints) -> Ints:
        """Return the indices of the `images` that floats do not show to pass `check_interior`."""
        if self.space.covers_space:
            return NO_CELLS
        distances, error = compute_landmark_distances(self.space, images)
        max_distance = math.sqrt(self.space.alpha_squared) - float(self._image_error)
        return np.flatnonzero(distances + error >= max_distance - float(self.grid.rounding_error))

    def _check_interior(self, cell: int, sources: list[_CellSamples]) -> Hypothesis:
        rows = [s.outliers[s.witnessed.row_indices[s.witnessed.values == cell]] for s in sources]
        images = ExactPoints(np.concatenate(rows), self.grid.denominator)
        return check_interior(self.space, images, self._image_error)
