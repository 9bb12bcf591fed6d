"""Choose the landmarks and ε for the whole α-shape, and for the region of a goal."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rigorous.conley.enclosure.direct import DirectEnclosure
from rigorous.conley.enclosure.from_data import CombinatorialEnclosure, ConditionalEnclosure
from rigorous.conley.enclosure.from_map_samples import SampledMapEnclosure
from rigorous.conley.enclosure.nearest_neighbors import compute_norms
from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.conley.geometry.landmarks import FiniteLandmarks
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.conley.witness_complex import compute_witness_relation
from rigorous.core.boxes import round_significant, wrap_displacements
from rigorous.core.exact import Box, Periods, round_up
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Floats, Ints, merge_unique, split_range
from rigorous.diagnostics.index_search import AnyWitnessStrategy, IndexSearchResult
from rigorous.diagnostics.map_samples import sample_formula
from rigorous.diagnostics.sampled_cells import SampledCells, select_samples
from rigorous.search.cells import build_finite_cells, get_explicit_spacing, select_spacing
from rigorous.search.method import Method
from rigorous.search.strategies.series import SeriesStrategy
from rigorous.search.strategies.witnesses import WitnessStrategy
from rigorous.search.subdivision import build_coarsest_lattice

_CELLS_PER_AXIS = (50, 50, 16, 6)
_MAX_FORMULA_CELLS = 10_000
_NEIGHBOR_COUNT = 8


def select_global_cells(strategy: AnyWitnessStrategy) -> SampledCells:
    """Return the sampled cells of the whole α-shape of `strategy`, independently of the goal.

    On a lattice these are the cells that contain a sample or cover the invariant set.
    """
    return (
        _select_series_cells(strategy)
        if isinstance(strategy, SeriesStrategy)
        else _select_formula_cells(strategy)
    )


def pin_landmarks(method: Method, space: AlphaCells) -> Method:
    """Return a copy of `method` that uses the landmarks of `space`."""
    if isinstance(space, FiniteLandmarks):
        return replace(method, landmarks=space.points, spacing=None)
    if isinstance(space, VoronoiLattice):
        return replace(method, spacing=space.nominal_spacing, offset=space.origin)
    return method


def _build_space(
    method: Method, periods: Periods, spacing: Fraction, candidates: Callable[[], ExactPoints]
) -> AlphaCells:
    if method.landmarks != "lattice":
        return build_finite_cells(
            method, spacing, candidates, float(method.epsilon or spacing / 10)
        )
    center = candidates().to_floats()[0]
    # The origin is 0 unless the lattice coordinates would overflow the packed cell keys.
    default_origin = [round(v / float(spacing) / 1000) * 1000 * spacing for v in center.tolist()]
    origin = method.offset or tuple(default_origin)
    return VoronoiLattice.build_regular(spacing, periods, origin, method.alpha and method.alpha**2)


def _choose_spacing(strategy: AnyWitnessStrategy, min_spacing: float) -> Fraction:
    method, size = strategy.method, strategy.size
    preferred = max(size / _CELLS_PER_AXIS[len(strategy.periods) - 1], min(min_spacing, size / 4))
    if method.epsilon:
        preferred = min(max(preferred / 4, 10 * float(method.epsilon)), 2 * preferred)
    return get_explicit_spacing(method) or select_spacing(preferred, method, strategy.periods)


def _select_series_cells(strategy: SeriesStrategy) -> SampledCells:
    system, method, data = strategy.data.system, strategy.method, strategy.data
    probes = data.x[:: len(data.x) // 500 + 1]
    farthest = data.x[data.sample_index.find_nearest(probes, _NEIGHBOR_COUNT)[:, -1]]
    median_distance, upper_quartile_distance = np.quantile(
        compute_norms(farthest - probes, strategy.periods), [0.5, 0.75]
    ).tolist()
    spacing = _choose_spacing(strategy, upper_quartile_distance)
    space = _build_space(method, strategy.periods, spacing, lambda: system.samples.points)
    epsilon = method.epsilon or spacing / 10
    if method.epsilon is None and strategy.conditional:
        delta = method.delta or round_significant(median_distance / 2)
        epsilon = max(
            epsilon, round_up(2 * max(delta, strategy.lipschitz * delta + strategy.noise))
        )
        epsilon = min(epsilon, 4 * spacing)
    if isinstance(space, FiniteLandmarks):
        cells = np.arange(len(space))
    else:
        cells = merge_unique(
            compute_witness_relation(space, system.samples.points, Fraction(0)).values
        )
    constants = method.delta, system.lipschitz, system.noise
    return SampledCells(space, cells, system.samples, data.sample_index, epsilon, *constants)


def _compute_coarse_cover(strategy: WitnessStrategy) -> tuple[Floats, float]:
    """Return the centers and the spacing of coarse cells that cover the invariant set.

    They cover the whole domain if that set is empty, or if a singularity may hide part of it.
    """
    domain = strategy.system.domain
    lattice, _ = build_coarsest_lattice(domain, strategy.periods, Method())
    cells = lattice.cover_box(domain)
    if not DirectEnclosure(strategy.maps, lattice).build_graph(cells)[1].any():
        cover = strategy.build_coarse_cover()
        if len(cover.invariant.cells):
            space = cover.enclosure.space
            return space.get_centers(cover.invariant.cells), space.spacing
    return lattice.get_centers(cells), lattice.spacing


def _select_formula_cells(strategy: WitnessStrategy) -> SampledCells:
    method, periods = strategy.method, strategy.periods
    points, width = _compute_coarse_cover(strategy)
    min_spacing = width * (len(points) / _MAX_FORMULA_CELLS) ** (1 / len(periods))
    spacing = _choose_spacing(strategy, 0)
    if spacing < min_spacing and not isinstance(method.landmarks, ExactPoints):
        spacing = round_up(min_spacing)

    def list_candidates() -> ExactPoints:
        origin = tuple(round_significant(v, 9) for v in points[0].tolist())
        if method.landmarks == "lattice":
            return ExactPoints(points)
        fine_lattice = VoronoiLattice.build_regular(spacing * 3 / 10, periods, origin)
        return ExactPoints(fine_lattice.get_centers(_find_cells_near(fine_lattice, points, width)))

    space = _build_space(method, periods, spacing, list_candidates)
    if isinstance(space, FiniteLandmarks):
        cells = np.arange(len(space))
    else:
        cells = _find_cells_near(space, points, width)
    return sample_formula(strategy, space, cells, method.epsilon, method.delta)


def _find_cells_near(space: AlphaCells, points: Floats, margin: float) -> Ints:
    parts = split_range(len(points), 1024)
    return merge_unique(
        *(merge_unique(space.find_near_cells(points[part], margin)[0].values) for part in parts)
    )


def select_region_cells(
    strategy: AnyWitnessStrategy,
    whole: SampledCells,
    target: Floats | Box,
    search_result: IndexSearchResult,
) -> SampledCells | None:
    """Return the sampled cells of the goal's region.

    Args:
        strategy: The strategy that ran the search.
        whole: The cells of the whole α-shape; those at `target` are used if the search built no
            enclosure.
        target: The region or the approximate orbit.
        search_result: The result of the search, whose cells are used otherwise.

    Returns:
        The cells with their samples, or None if there is no cell or no sample.
    """
    enclosure, delta = search_result.enclosure, strategy.method.delta
    if enclosure is None:
        space, cells = whole.space, _find_target_cells(whole, target)
        epsilon: Fraction | None = whole.epsilon
    else:
        space, cells, epsilon = enclosure.space, search_result.cells, enclosure.epsilon
    if len(cells) == 0:
        return None
    if isinstance(strategy, WitnessStrategy):
        if isinstance(enclosure, SampledMapEnclosure):
            delta = enclosure.constants.delta
        return sample_formula(strategy, space, cells, epsilon, delta)
    if epsilon is None and isinstance(enclosure, ConditionalEnclosure):
        delta = max(enclosure.deltas.get(cell, enclosure.max_delta) for cell in cells.tolist())
        epsilon = round_up(2 * max(delta, strategy.lipschitz * delta + strategy.noise), 3)
    system, data, epsilon = strategy.data.system, strategy.data, epsilon or whole.epsilon
    sample_indices, _ = CombinatorialEnclosure(
        data, space, epsilon, strategy.budget
    ).find_witnesses(cells, epsilon)
    if len(sample_indices) == 0:
        return None
    samples = select_samples(system.samples, sample_indices)
    return SampledCells(
        space, cells, samples, data.sample_index, epsilon, delta, system.lipschitz, system.noise
    )


def _find_target_cells(whole: SampledCells, target: Floats | Box) -> Ints:
    space = whole.space
    if not isinstance(target, tuple):
        return _find_cells_near(space, target, 2 * space.spacing)
    low, high = np.array(target, dtype=np.float64).T
    offsets = np.abs(
        wrap_displacements(space.get_centers(whole.cells) - (low + high) / 2, space.periods)
    )
    result: Ints = whole.cells[(offsets <= (high - low + space.spacing) / 2).all(axis=1)]
    return result
