"""Sample a formula on a set of cells, as densely as the hypotheses require if that is feasible."""

from fractions import Fraction

import numpy as np

from rigorous.conley.enclosure.bisection import BisectionBoxes
from rigorous.conley.enclosure.from_map_samples import SampleGrid
from rigorous.conley.enclosure.hypotheses import Hypothesis, compute_max_delta
from rigorous.conley.enclosure.nearest_neighbors import NearestNeighborIndex
from rigorous.conley.enclosure.regularity import bound_lipschitz_constant, check_noise
from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.core.boxes import round_significant
from rigorous.core.errors import InputError
from rigorous.core.exact import round_down, round_up
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Ints
from rigorous.diagnostics.sampled_cells import Regularity, SampledCells, samples_from_pairs
from rigorous.numerics.formula.balls import UndefinedError
from rigorous.numerics.systems.bounds import enclose_sample_error
from rigorous.search.strategies.witnesses import WitnessStrategy

MAX_SAMPLES = 2_500_000
"""The sample limit when the problem states ε or δ."""
DEFAULT_MAX_SAMPLES = 150_000
_MAX_CHECKED_SAMPLES = 1_000_000
_PROBE_CELL_COUNT = 500
_MAX_RELATIVE_EPSILON = (4, 1.2, 0.4, 0.2)
"""The maximum automatically chosen ε in units of the spacing, indexed by dimension − 1."""
_MAX_IMAGE_MAGNITUDE_RATIO = 1000
"""Samples whose image exceeds the largest sample coordinate by this factor count as singular."""


def sample_formula(
    strategy: WitnessStrategy,
    space: AlphaCells,
    cells: Ints,
    epsilon: Fraction | None,
    delta: Fraction | None,
) -> SampledCells:
    """Sample the map of `strategy` on `cells`, and bound its Lipschitz constant and noise.

    Args:
        strategy: The map and the method settings.
        space: The α-cells.
        cells: The cells to sample.
        epsilon: The witness tolerance. With None it is a tenth of the spacing, or more if the
            generated samples require it.
        delta: The density radius. With None it is derived from ε.

    Returns:
        The cells with their samples and constants.

    Raises:
        InputError: The map is undefined or too large on all of `cells`.
    """
    trial_epsilon = epsilon or round_significant(space.spacing / 10)
    max_samples = (
        MAX_SAMPLES if strategy.method.epsilon or strategy.method.delta else DEFAULT_MAX_SAMPLES
    )
    margin = delta or max(
        trial_epsilon / 2,
        _choose_sample_grid(space, cells, trial_epsilon / 1000, max_samples).delta,
    )
    try:
        low, high = bound_lipschitz_constant(strategy.maps, space, cells, margin)
    except UndefinedError as error:
        constant_bounds, constant, lipschitz_verdict = (
            None,
            None,
            Hypothesis("lipschitz", "undecided", str(error)),
        )
    else:
        constant_bounds, constant = (low, high), round_up(high, 4)
        detail = f"the Jacobian's norm is at most c = {float(constant):g}"
        lipschitz_verdict = Hypothesis("lipschitz", "holds", detail, float(constant - high))
    parameter_error = _estimate_parameter_error(
        strategy, space, cells, SampleGrid.from_delta(space, int(cells[0]), margin)
    )
    max_delta = compute_max_delta(trial_epsilon * 49 / 50, constant or Fraction(1), parameter_error)
    target_delta = delta or (round_down(max_delta, 3) if max_delta > 0 else margin)
    grid = _choose_sample_grid(space, cells, target_delta, max_samples)
    pairs, eta = (
        _generate_samples(strategy, space, cells, grid),
        parameter_error + grid.rounding_error,
    )
    if epsilon is None:
        effective_delta = max(target_delta, grid.delta) if delta else grid.delta
        min_epsilon = round_up(2 * max(effective_delta, (constant or 0) * effective_delta + eta))
        usable = delta or min_epsilon <= _MAX_RELATIVE_EPSILON[space.dimension - 1] * space.spacing
        epsilon = max(trial_epsilon, min_epsilon) if usable else trial_epsilon
    undersampling_reason = None
    if grid.delta > target_delta and (delta or (max_delta > 0 and epsilon == trial_epsilon)):
        required_count = (
            len(cells) << SampleGrid.from_delta(space, int(cells[0]), target_delta).bisection_count
        )
        undersampling_reason = (
            f"δ = {float(target_delta):.3g} would take up to {required_count:,} samples, "
            f"too many to place; {len(pairs):,} were placed, for δ = {float(grid.delta):.3g}"
        )
    regularity = Regularity(
        (lipschitz_verdict, _check_noise(strategy, pairs, eta)),
        constant_bounds,
        undersampling_reason,
    )
    neighbor_index = NearestNeighborIndex(pairs.to_floats()[:, : space.dimension], space.periods)
    delta = delta or (None if undersampling_reason else grid.delta)
    return SampledCells(
        space,
        cells,
        samples_from_pairs(pairs),
        neighbor_index,
        epsilon,
        delta,
        constant,
        eta,
        regularity,
    )


def _choose_sample_grid(
    space: AlphaCells, cells: Ints, delta: Fraction, max_samples: int
) -> SampleGrid:
    """Return the grid for `delta`, coarsened until it has at most `max_samples` samples."""
    grid = SampleGrid.from_delta(space, int(cells[0]), delta)
    while grid.bisection_count and len(cells) << grid.bisection_count > max_samples:
        grid = SampleGrid.from_delta(space, int(cells[0]), delta := delta * 9 / 8)
    return grid


def _estimate_parameter_error(
    strategy: WitnessStrategy, space: AlphaCells, cells: Ints, grid: SampleGrid
) -> Fraction:
    """Estimate, non-rigorously, the contribution of parameter intervals to η."""
    if not strategy.ranges:
        return Fraction(0)
    probes = cells[:: len(cells) // _PROBE_CELL_COUNT + 1]
    pairs = _generate_samples(
        strategy, space, probes, SampleGrid(2, grid.denominator, grid.delta, grid.rounding_error)
    )
    try:
        error = enclose_sample_error(strategy.maps, pairs)[1]
    except UndefinedError:
        return Fraction(0)
    return round_up(error * 3 / 2)


def _generate_samples(
    strategy: WitnessStrategy, space: AlphaCells, cells: Ints, grid: SampleGrid
) -> ExactPoints:
    """Return rows (x, f(x)) on `grid`, omitting those where f is undefined or nearly singular."""
    parts = BisectionBoxes(space, cells)
    for _ in range(grid.bisection_count):
        parts.bisect_boxes()
    scale = float(grid.denominator)
    points = np.round(parts.midpoints * scale)
    images = np.round(strategy.float_map(points / scale) * scale)
    limit = min(2.0**50, _MAX_IMAGE_MAGNITUDE_RATIO * np.abs(points).max())
    usable = (np.abs(np.hstack([points, images])) < limit).all(axis=1)
    if not usable.any():
        raise InputError(
            f"the map is undefined or too large all over {space.describe_cell(int(cells[0]))} and "
            "the others to be examined; check the formula and the domain"
        )
    return ExactPoints(np.hstack([points, images])[usable].astype(np.int64), grid.denominator)


def _check_noise(strategy: WitnessStrategy, pairs: ExactPoints, eta: Fraction) -> Hypothesis:
    checked = (
        pairs
        if len(pairs) <= _MAX_CHECKED_SAMPLES
        else pairs[:: 50 * len(pairs) // _MAX_CHECKED_SAMPLES]
    )
    verdict = check_noise(strategy.maps, checked, eta)
    if verdict.holds and len(checked) < len(pairs):
        detail = f"of {len(pairs):,} samples only {len(checked):,} were tested; of those, "
        return Hypothesis("noise", "undecided", detail + verdict.detail)
    return verdict
