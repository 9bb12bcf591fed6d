"""The search strategy for a map known through samples, based on the witness map."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import Any, cast

import numpy as np

from rigorous.certificate.claims import Claim
from rigorous.certificate.encoding import Json
from rigorous.certificate.parts import ProofPart
from rigorous.conley.enclosure.base import Enclosure
from rigorous.conley.enclosure.consistency import check_consistency
from rigorous.conley.enclosure.from_data import (
    CombinatorialEnclosure,
    ConditionalEnclosure,
    Observations,
    ObservedEnclosure,
)
from rigorous.conley.enclosure.hypotheses import check_tolerance, compute_max_delta
from rigorous.conley.enclosure.nearest_neighbors import compute_norms
from rigorous.conley.enclosure.witness_map import require_hypothesis
from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.conley.index.conley_index import ConleyIndexMap
from rigorous.conley.index.cover import Cover
from rigorous.core.boxes import round_significant, wrap_displacements
from rigorous.core.errors import NotProved, ResolutionError
from rigorous.core.exact import Box, Point, round_down, round_up
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Floats, Ints, merge_unique, to_int_array
from rigorous.numerics.systems.samples import DataSystem
from rigorous.runtime.executor import Executor
from rigorous.runtime.progress import logger
from rigorous.search import recurrence
from rigorous.search.cells import (
    build_finite_cells,
    compute_min_separation,
    generate_lattices,
    get_explicit_spacing,
    select_spacing,
)
from rigorous.search.screening.advice import add_advice
from rigorous.search.screening.duplicates import describe_duplicates
from rigorous.search.screening.held_out import run_held_out_test
from rigorous.search.screening.quantization import estimate_quantization_step
from rigorous.search.screening.rule import Screen, ScreeningError
from rigorous.search.strategies.base import MAX_ORBITS, Strategy

_NEIGHBOR_COUNT = 16
"""The number of neighbours from which the local gap between samples is estimated."""
_MIN_REGION_SAMPLES = 12
"""The number of samples round each orbit point that is checked against c and η at any spacing."""
_MAX_CONSISTENCY_SAMPLES = 2048
_MAX_MAXMIN_RADIUS = 200
_EXTRA_SCALES = (0.7, 0.5, 1.4, 0.85, 0.6, 0.4)


@dataclass(eq=False)
class SeriesStrategy(Strategy):
    system: DataSystem

    def __post_init__(self) -> None:
        self.conditional = self.system.lipschitz is not None
        self.lipschitz = self.system.lipschitz or Fraction(0)
        self.noise = self.system.noise or Fraction(0)
        if self.conditional:
            count = len(self.system.samples)
            some = np.arange(0, count, -(-count // _MAX_CONSISTENCY_SAMPLES))
            verdict = check_consistency(
                self.system.samples, self.periods, self.lipschitz, self.noise, some
            )
            if verdict.status == "fails":
                logger.warning("c and η can hold only on part of the data: %s", verdict.detail)
        elif self.method.delta:
            logger.warning("method.delta has no effect without data.lipschitz and data.noise")

    def __getstate__(self) -> dict[str, Any]:
        rebuilt = ("screen",)
        return {name: value for name, value in vars(self).items() if name not in rebuilt}

    @property
    def data(self) -> Observations:
        """The samples that the search uses. Without c and η, they exclude duplicates."""
        return self.screen.data

    @cached_property
    def screen(self) -> Screen:
        return Screen(Observations(self.system))

    @cached_property
    def quantization_step(self) -> float:
        """The resolution of the data, or 0 if some coordinate is not quantized."""
        return estimate_quantization_step(self.data.x)

    @cached_property
    def size(self) -> float:
        """The width of the data."""
        return float(np.ptp(self.data.x, axis=0).max() or np.abs(self.data.x).max() or 1)

    def select_supported_pieces(
        self, enclosure: Enclosure, index: ConleyIndexMap
    ) -> tuple[ConleyIndexMap, ScreeningError | None]:
        """Return `index` restricted to the pieces that pass screening, and the first error.

        Raises:
            NotProved: If no piece of `index` in `enclosure` passes.
        """
        errors = self.screen.check_pieces(cast(ObservedEnclosure, enclosure), index)
        sound = [number for number, error in enumerate(errors) if error is None]
        first = next(filter(None, errors), None)
        if first and not sound:
            raise first
        return index.restrict_to_pieces(sound) if first else index, first

    def build_proof_part(
        self, enclosure: Enclosure, index: ConleyIndexMap, claims: list[tuple[Claim, Json]]
    ) -> ProofPart:
        part = super().build_proof_part(enclosure, index, claims)
        observed = cast(ObservedEnclosure, enclosure)
        self.screen.require_support(observed, index)
        independent = self.screen.independent.indices
        part.held_out = run_held_out_test(observed, index.pair.cells, part.samples, independent)
        if not self.conditional:
            # The certificate is encoded from all the samples of the system.
            part.samples = independent[part.samples]
        return part

    def with_advice(self, failure: NotProved) -> NotProved:
        if count := self.screen.independent.duplicate_count:
            reason = f"{failure.reason} ({describe_duplicates(count, 'pair')})"
            failure = failure.with_message(reason, failure.advice)
        return add_advice(failure, self.data, self.method)

    def linearize_at(self, points: Floats) -> tuple[Floats, Floats]:
        fitted = recurrence.fit_local_models(self.data, points)
        return fitted.images, fitted.jacobians

    def find_orbits(
        self, period: int, near: Point | None, required_count: int = MAX_ORBITS
    ) -> list[Floats]:
        self.budget.check_allocation(
            40 * period * len(self.data.x), "the search for near-recurrences"
        )
        self.screen.require_map()
        hint = None if near is None else np.array(near, dtype=np.float64)
        found = recurrence.guess_periodic_orbits(self.data, period, hint)
        if not found:
            raise ResolutionError(
                f"nothing recurs: the series has no near-recurrence of least period {period}"
            )
        if hint is None:
            return found
        gaps = [compute_norms(orbit - hint, self.periods) for orbit in found]
        order = np.argsort([gap.min() for gap in gaps], kind="stable")
        return [np.roll(found[k], -gaps[k].argmin(), axis=0) for k in order]

    def generate_local_enclosures(self, orbit: Floats) -> Iterator[ObservedEnclosure]:
        """Yield enclosures round `orbit`, then raise any contradiction of c and η found."""
        if contradiction := self.data.find_contradiction(
            merge_unique(self.data.sample_index.find_nearest(orbit, _MIN_REGION_SAMPLES).ravel())
        ):
            raise contradiction
        self.screen.require_plausible_orbit(orbit)
        gap = float(self._estimate_gaps(orbit).max())
        spacings = self._select_orbit_spacings(orbit, gap)
        offsets = 4 if len(spacings) == 1 else 1
        for spacing in spacings:
            for space in self._generate_spaces(orbit, spacing, gap, offsets, _MAX_MAXMIN_RADIUS):
                for enclosure in self._generate_enclosures(space, spacing, gap):
                    yield enclosure
                    if contradiction is None and isinstance(enclosure, ConditionalEnclosure):
                        contradiction = enclosure.find_contradiction(
                            to_int_array(sorted(enclosure.visited))
                        )
        if contradiction:
            raise contradiction

    def generate_covers(self, region: Box | None, executor: Executor) -> Iterator[Cover]:
        self.screen.require_map()
        for enclosure, cells in self.generate_region_enclosures(region):
            yield Cover(enclosure, cells)

    def generate_region_enclosures(
        self, region: Box | None, *, varied: bool = False
    ) -> Iterator[tuple[ObservedEnclosure, Ints]]:
        """Yield enclosures, coarse to fine, with their cells round the samples in `region`.

        With `varied`, further spacings follow: with few samples, the result depends strongly on the
        positions of the cell boundaries.
        """
        chosen = self._select_region_samples(region)
        if len(chosen) == 0:
            raise NotProved("no sample lies in the region; try a larger region")
        if contradiction := self.data.find_contradiction(chosen):
            raise contradiction
        points = self.data.x[chosen]
        gap = float(np.median(self._estimate_gaps(points[:: len(points) // 500 + 1])))
        for spacing in self._select_cover_spacings(points, gap, varied):
            space = next(self._generate_spaces(points, spacing, gap, 1, None))
            cells = merge_unique(space.locate_points(points))
            if self.conditional:
                cells = merge_unique(cells, space.get_collar(cells))
            self.budget.check_allocation(2000 * len(cells), f"a cover of {len(cells):,} cells")
            for enclosure in islice(
                self._generate_enclosures(space, spacing, gap), 2 if varied else 1
            ):
                yield enclosure, cells

    def _select_cover_spacings(self, points: Floats, gap: float, varied: bool) -> list[Fraction]:
        if fixed := get_explicit_spacing(self.method):
            return [fixed]
        size = float(np.ptp(points, axis=0).max()) or self.size
        if self.conditional:
            finest = self._estimate_image_radius(gap) / 2
        else:
            finest = max(2 * self._get_populated_spacing(gap), self.screen.median_scatter / 2)
        spacings = [max(size / (96 if len(self.periods) == 1 else 32), finest)]
        while spacings[-1] / 2 >= finest:
            spacings.append(spacings[-1] / 2)
        if varied:
            spacings += [spacings[-1] * factor for factor in _EXTRA_SCALES]
        return self._round_spacings(spacings)

    def _select_region_samples(self, region: Box | None) -> Ints:
        if region is None:
            return np.arange(len(self.data.x))
        low, high = np.array(region, dtype=np.float64).T
        offsets = np.abs(wrap_displacements(self.data.x - (low + high) / 2, self.periods))
        return np.flatnonzero((offsets <= (high - low) / 2).all(axis=1))

    def _estimate_gaps(self, points: Floats) -> Floats:
        """Estimate the least δ near each of `points`, assuming locally uniform samples."""
        near = self.data.sample_index.find_nearest(points, _NEIGHBOR_COUNT)
        radii = compute_norms(self.data.x[near[:, -1]] - points, self.periods)
        result: Floats = 2 * radii / near.shape[1] ** (1 / len(self.periods))
        # Repeated values have neighbours at distance 0, but a cell narrower than a step is empty.
        return np.maximum(result, max(1e-7 * self.size, self.quantization_step / 4))

    def _estimate_image_radius(self, gap: float) -> float:
        """Estimate the radius of the image of a point, for samples `gap` apart."""
        return max(float(self.lipschitz), 1) * float(self.method.delta or gap) + float(self.noise)

    def _get_populated_spacing(self, gap: float) -> float:
        """Return the spacing at which a cell contains about four samples."""
        return gap * (4 if len(self.periods) == 1 else 2)

    def _round_spacings(self, spacings: list[float]) -> list[Fraction]:
        return list(dict.fromkeys(select_spacing(w, self.method, self.periods) for w in spacings))

    def _select_orbit_spacings(self, orbit: Floats, gap: float) -> list[Fraction]:
        """Return the spacings to try. With c and η the finest, with the tightest boxes, lead."""
        if fixed := get_explicit_spacing(self.method):
            return [fixed]
        if epsilon := self.method.epsilon:
            factors = (1, 1 / 3, 3, 10) if self.conditional else (10, 4, 20, 2)
            return self._round_spacings([float(epsilon) * factor for factor in factors])
        if not self.conditional:
            min_spacing = self._get_populated_spacing(gap)
            base = max(
                min(self.size / 50, compute_min_separation(orbit, self.periods) / 10), min_spacing
            )
            spacings = [base * factor for factor in (1, 1 / 2, 2, 1 / 4, 4, 1 / 8)]
            spacings = [spacing for spacing in spacings if spacing >= min_spacing]
            if min_spacing > self.size / 200:
                # Few samples allow few spacings, so some in between are worth trying.
                spacings += [base * factor for factor in (0.7, 1.4, 0.85, 1.2, 2.8)]
            return self._round_spacings(spacings)
        image_radius = min(self._estimate_image_radius(gap), self.size)
        spacings = [image_radius]
        if len(self.periods) == 1:
            # Where the gaps matter, cells much finer than they are let the neighbourhood end
            # right at two samples, whose images are sharp whatever c is.
            sparse = 4 * self.noise < 3 * image_radius and not self.method.delta
            spacings = [image_radius / k for k in ((48, 160, 12, 2) if sparse else (3, 12, 48))]
        wider = (image_radius * 3**k / 2 for k in range(1, 16))
        return self._round_spacings(
            spacings + [spacing for spacing in wider if spacing < self.size / 10]
        )

    def _generate_spaces(
        self,
        points: Floats,
        spacing: Fraction,
        gap: float,
        offsets: int,
        radius_in_cells: int | None,
    ) -> Iterator[AlphaCells]:
        """Yield cell complexes. Max-min landmarks lie within `radius_in_cells` of `points`."""
        if self.method.landmarks == "lattice":
            yield from generate_lattices(self.method, self.periods, spacing, points[0], offsets)
            return

        def select_candidates() -> ExactPoints:
            if radius_in_cells is None:
                return self.system.samples.points
            radius = float(spacing) * radius_in_cells ** min(1, 1.4 / len(self.periods)) + 8 * gap
            near = self.data.sample_index.find_within_radius(points, radius)
            return self.data.get_sources(near) if len(near) else self.system.samples.points

        error = 0.0
        if self.conditional:
            delta = max(4 * gap, float(self._compute_delta_range(spacing, gap)[0]))
            error = float(self.lipschitz) * delta + float(self.noise)
        yield build_finite_cells(self.method, spacing, select_candidates, error)

    def _generate_enclosures(
        self, space: AlphaCells, spacing: Fraction, gap: float
    ) -> Iterator[ObservedEnclosure]:
        data, epsilon = self.data, self.method.epsilon
        if self.conditional:
            yield ConditionalEnclosure(
                data, space, epsilon, self._compute_delta_range(spacing, gap), self.budget
            )
        else:
            for each in [epsilon] if epsilon else [spacing / 10, spacing * 2 / 5]:
                yield CombinatorialEnclosure(data, space, each, self.budget)

    def _compute_delta_range(self, spacing: Fraction, gap: float) -> tuple[Fraction, Fraction]:
        """Return the least and the greatest useful δ for cells of this `spacing`."""
        epsilon, delta = self.method.epsilon, self.method.delta
        if epsilon:
            largest = compute_max_delta(epsilon, self.lipschitz, self.noise)
            if largest <= 0:
                raise NotProved(
                    f"tolerance fails: ε = {float(epsilon):g} must be above 2η = "
                    f"{float(2 * self.noise):g}; raise method.epsilon or leave it out"
                )
            delta = delta or round_down(largest, 3)
            verdict = check_tolerance(delta, epsilon, self.lipschitz, self.noise)
            require_hypothesis(verdict, "try a smaller delta or a larger epsilon")
        if delta:
            return delta, delta
        widest = float(spacing) * (200 if len(self.periods) == 1 else 4)
        floor = round_significant(float(spacing) / max(float(self.lipschitz), 1) / 4)
        return floor, round_up(max(float(spacing), min(4 * gap, widest)))
