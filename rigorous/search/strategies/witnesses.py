"""The strategy that encloses a formula by the witness map of its samples."""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from rigorous.conley.enclosure.from_map_samples import (
    MAX_CELLS,
    MAX_SAMPLES,
    SampledMapEnclosure,
    SampleGrid,
    SamplingConstants,
)
from rigorous.conley.enclosure.hypotheses import check_tolerance, compute_max_delta
from rigorous.conley.enclosure.witness_map import require_hypothesis
from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.conley.index.cover import Cover
from rigorous.conley.index.index_pair import grow_index_pair
from rigorous.core.boxes import round_significant
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box, round_down, round_up
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Floats, Ints, merge_unique
from rigorous.numerics.formula.balls import UndefinedError
from rigorous.numerics.systems.bounds import bound_lipschitz_above
from rigorous.runtime.budget import capture_failure
from rigorous.runtime.executor import Executor
from rigorous.search.cells import (
    build_finite_cells,
    compute_min_separation,
    generate_lattices,
    get_explicit_spacing,
    select_spacing,
)
from rigorous.search.strategies.known_map import KnownMapStrategy

_RELATIVE_SPACINGS = (1 / 60, 1e-3, 1e-5)
"""In units of the domain's longest side."""
_CELLS_PER_EPSILON = (10, 4, 25, 1.5)
_MAX_BISECTIONS = 17
_MAX_GLOBAL_EPSILON_SAMPLES = 4096
"""The paper's single ε is tried first if one cell per orbit point needs no more samples."""
_MAX_RETRIES = 3


class WitnessStrategy(KnownMapStrategy):
    """Samples a formula, and selects ε, δ, c and η that satisfy the witness map's hypotheses."""

    def generate_local_enclosures(self, orbit: Floats) -> Iterator[SampledMapEnclosure]:
        failures, has_yielded = [], False
        for spacing in self._select_spacings(orbit):
            c, drift = self._estimate_constants(orbit, 3 * spacing)
            for space in self._generate_spaces(
                orbit, spacing, 12, 2 if self.method.spacing else 1, drift
            ):
                for epsilon in self._select_epsilons(space, spacing, len(orbit), c, drift):
                    fitted = capture_failure(self._fit_enclosure, space, orbit, epsilon, c, drift)
                    if isinstance(fitted, NotProved):
                        failures.append(fitted)
                    else:
                        has_yielded = True
                        yield fitted
        if not has_yielded:
            raise failures[0]

    def _fit_enclosure(
        self,
        space: AlphaCells,
        orbit: Floats,
        epsilon: Fraction | None,
        c: Fraction,
        drift: Fraction,
    ) -> SampledMapEnclosure:
        """Return an enclosure whose c and η are increased to hold in a neighborhood of `orbit`."""
        seed = merge_unique(space.locate_points(orbit))
        enclosure = self._build_enclosure(space, int(seed[0]), epsilon, c, drift)
        for _ in range(_MAX_RETRIES):
            with suppress(NotProved):
                grow_index_pair(enclosure, seed, self.budget)
            self.budget.check_time()
            if enclosure.required_constants is None:
                break
            c, drift = (
                enclosure.required_constants.lipschitz,
                enclosure.required_constants.noise - enclosure.grid.rounding_error,
            )
            try:
                enclosure = self._build_enclosure(space, int(seed[0]), epsilon, c, drift)
            except NotProved:
                break
        return enclosure

    def generate_covers(self, region: Box | None, executor: Executor) -> Iterator[Cover]:
        box = np.array(region or self.system.domain, dtype=np.float64)
        coarse_cover = self.build_coarse_cover(region)
        if len(coarse_cover.invariant.cells) == 0:
            yield coarse_cover
            return
        points = coarse_cover.enclosure.space.get_centers(coarse_cover.invariant.cells)
        width = coarse_cover.enclosure.space.spacing
        explicit_spacing = get_explicit_spacing(self.method)
        spacing = explicit_spacing or select_spacing(
            np.ptp(box, axis=1).max() / 48, self.method, self.periods
        )
        is_first = True
        while is_first or not explicit_spacing:
            c, eta = self._estimate_constants(points[:: len(points) // 200 + 1], spacing)
            space = next(self._generate_spaces(points, spacing, 4, 1, eta))
            cells = _find_covering_cells(space, points, width, box)
            enclosure = self._build_enclosure(space, int(cells[0]), self.method.epsilon, c, eta)
            count = len(cells) << enclosure.grid.bisection_count
            if count > MAX_SAMPLES / 2 or len(cells) > MAX_CELLS / 2:
                if not is_first:
                    return
                raise NotProved(
                    f"a witness map on the {len(cells):,} cells of spacing {float(spacing):g} "
                    f"would take about {count:,} samples, which is too many; use a larger spacing "
                    "or epsilon, or the direct enclosure"
                )
            cover = Cover(enclosure, cells)
            yield cover
            if len(cover.invariant.cells) == 0:
                return
            if spacing < width:
                points, width = space.get_centers(cover.invariant.cells), space.spacing
            spacing, is_first = spacing / 2, False

    def _select_spacings(self, orbit: Floats) -> list[Fraction]:
        method, size = self.method, float(self.finder.sides.max())
        if explicit_spacing := get_explicit_spacing(method):
            return [explicit_spacing]
        c, eta = self._estimate_constants(orbit, round_significant(size * _RELATIVE_SPACINGS[-1]))
        delta = method.delta or Fraction(0)
        if method.epsilon or delta:
            epsilon = method.epsilon or 2 * max(delta, c * delta + eta)
            targets = [float(epsilon) * cells for cells in _CELLS_PER_EPSILON]
        else:
            max_spacing = compute_min_separation(orbit, self.periods) / 15
            targets = [min(size * fraction, max_spacing) for fraction in _RELATIVE_SPACINGS]
            if eta:
                targets = [min(max(target, 2 * float(eta)), targets[0]) for target in targets[1:]]
        return list(dict.fromkeys(select_spacing(w, method, self.periods) for w in targets))

    def _estimate_constants(self, points: Floats, radius: Fraction) -> tuple[Fraction, Fraction]:
        """Estimate c within `radius` of `points`, and the part of η due to parameter ranges."""
        slope, drift = Fraction(1, 2), 0.0
        maps = self.maps
        for row in points.tolist():
            center = [round_significant(v, 9) for v in row]
            with suppress(UndefinedError):
                local = bound_lipschitz_above(maps, tuple((v, v) for v in center))
                image = maps.enclose_image(tuple((v, v) for v in center))
                drift = max(drift, math.hypot(*(high - low for low, high in image)) / 2)
                slope = max(slope, local * Fraction(11, 10))
                box = tuple((v - radius, v + radius) for v in center)
                slope = max(slope, min(bound_lipschitz_above(maps, box), local * 5 / 4))
        return round_up(slope), round_up(1.5 * drift) if self.ranges else Fraction(0)

    def _generate_spaces(
        self, points: Floats, spacing: Fraction, radius: int, count: int, eta: Fraction
    ) -> Iterator[AlphaCells]:
        """Yield cell spaces. Max-min landmarks lie within `radius` cells of `points`."""
        if self.method.landmarks == "lattice":
            yield from generate_lattices(self.method, self.periods, spacing, points[0], count)
        else:
            # The dispersion of the candidates adds to the covering radius of the landmarks.
            dispersion = float(spacing) * (len(self.periods) - 1) / 6
            error = float(self.method.epsilon or spacing) / 2 + float(eta) + dispersion
            yield build_finite_cells(
                self.method, spacing, lambda: _generate_candidates(points, spacing, radius), error
            )

    def _select_epsilons(
        self, space: AlphaCells, spacing: Fraction, period: int, c: Fraction, eta: Fraction
    ) -> list[Fraction | None]:
        if self.method.epsilon or self.method.delta:
            return [self.method.epsilon]
        samples = period * (15 * max(float(c), 1)) ** space.dimension
        within_limit = (
            space.covers_space and samples <= _MAX_GLOBAL_EPSILON_SAMPLES and 40 * eta <= spacing
        )
        return [spacing / 10, None] if within_limit else [None]

    def _build_enclosure(
        self, space: AlphaCells, cell: int, epsilon: Fraction | None, c: Fraction, drift: Fraction
    ) -> SampledMapEnclosure:
        """Raise NotProved if the constants are inconsistent or need too many samples."""
        if drift > 4 * space.spacing or (epsilon and 2 * drift >= epsilon * 9 / 10):
            raise NotProved(
                f"tolerance fails: the parameter intervals make η about {float(drift):.2g}, too "
                "much for the spacing and ε; try narrower intervals, or a larger spacing and ε"
            )
        if self.method.delta:
            delta = self.method.delta
        elif epsilon:
            delta = round_down(compute_max_delta(epsilon * 49 / 50, c, drift), 3)
        else:
            delta = round_significant(
                space.spacing / max(float(c), 1) / (4 if space.dimension < 3 else 2)
            )
        grid = SampleGrid.from_delta(space, cell, delta)
        if grid.bisection_count > _MAX_BISECTIONS:
            raise NotProved(
                f"δ = {float(delta):.3g} (with c = {float(c):g}) would take about "
                f"{2**grid.bisection_count:,} samples for each cell of spacing "
                f"{space.spacing:.3g}; try a larger epsilon or delta, or a smaller spacing"
            )
        delta, eta = self.method.delta or grid.delta, drift + grid.rounding_error
        if epsilon:
            if self.method.delta:
                c = self._bound_cell_lipschitz(space, cell, c)
            require_hypothesis(
                check_tolerance(delta, epsilon, c, eta), "try a smaller delta or a larger epsilon"
            )
            c = max(c, round_down((epsilon / 2 - eta) / delta, 3))
        constants = SamplingConstants(delta, c, eta)
        return SampledMapEnclosure(self.maps, space, epsilon, constants, grid, self.budget)

    def _bound_cell_lipschitz(self, space: AlphaCells, cell: int, guess: Fraction) -> Fraction:
        """Bound c on `cell`, so that an explicit δ and ε are not rejected because of `guess`."""
        try:
            return round_up(bound_lipschitz_above(self.maps, space.get_cell_box(cell)), 3)
        except UndefinedError:
            return guess


def _generate_candidates(points: Floats, spacing: Fraction, radius: int) -> ExactPoints:
    """Return pseudorandom short-decimal points around `points`, starting with `points[0]`."""
    n, size = points.shape[1], float(spacing)
    radius = radius if n < 3 else radius * 2 // 3
    boxes = np.unique(np.floor(points / (2 * size)), axis=0)
    offsets = np.indices((radius + 1,) * n).reshape(n, -1).T - radius // 2
    boxes = np.unique((boxes[:, None] + offsets).reshape(-1, n), axis=0)
    fractions = np.random.default_rng(0).random((len(boxes), 6**n, n))
    candidates = np.concatenate(
        [points[:1], ((boxes[:, None] + fractions) * 2 * size).reshape(-1, n)]
    )
    denominator = 10 ** max(0, math.ceil(math.log10(50 / size)))
    return ExactPoints(np.round(candidates * denominator).astype(np.int64), denominator)


def _find_covering_cells(space: AlphaCells, points: Floats, width: float, box: Floats) -> Ints:
    """Return the cells within about `width` of `points`, except those well outside `box`."""
    cells = merge_unique(space.find_near_cells(points, width + space.spacing / 2)[0].values)
    centers = space.get_centers(cells)
    outside = np.maximum(box[:, 0] - centers, centers - box[:, 1]) > space.spacing
    outside &= [period is None for period in space.periods]
    result: Ints = cells[~outside.any(axis=1)]
    return result if len(result) else cells
