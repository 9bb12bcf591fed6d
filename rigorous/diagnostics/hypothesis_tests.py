"""Test every hypothesis on one set of sampled cells."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rigorous.conley.enclosure.consistency import (
    check_consistency,
    find_minimal_lipschitz,
    suggest_consistent_bounds,
)
from rigorous.conley.enclosure.density import CoveringRadii, bound_covering_radii, decide_density
from rigorous.conley.enclosure.hypotheses import (
    Hypothesis,
    check_alpha_bound,
    check_clique_property,
    check_interior,
    check_tolerance,
    compute_max_delta,
)
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.conley.topology.homology import compute_betti_numbers, compute_clique_betti
from rigorous.conley.witness_complex import compute_farthest_squared
from rigorous.core.exact import round_down, round_up
from rigorous.core.ragged import Floats, Ints
from rigorous.diagnostics.bounds import (
    SIGNIFICANT_DIGITS,
    Bounds,
    enclose_square_root,
    trim_betti_numbers,
)
from rigorous.diagnostics.complexes import (
    build_witness_skeleton,
    check_acyclicity,
    check_equivalence,
)
from rigorous.diagnostics.sampled_cells import SampledCells

_RELATIVE_NOISE_LEVELS = (1e-3, 1e-2, 3e-2, 1e-1)
"""Further values of η for which the minimum c is reported, relative to the data's width."""
_RELATIVE_TOLERANCE = 0.03
_MAX_COMPARED_SAMPLES = 100_000
_SUBSAMPLE_SIZE = 5_000
_MAX_PLOTTED_SAMPLES = 50_000


@dataclass(frozen=True)
class MinLipschitzConstant:
    """The minimum c consistent with the samples for one η, and the file rows that attain it."""

    noise: Fraction
    lipschitz: Bounds
    rows: tuple[int, int] | None


@dataclass(frozen=True, eq=False)
class HypothesisTests:
    """The results on one set of cells: the whole α-shape or a goal's region.

    Attributes:
        name: `"whole"` or `"region"`.
        samples: The number of samples.
        spacing: The landmark spacing.
        epsilon: The witness tolerance ε.
        bounds: Bounds on `delta`, `lipschitz`, `M`, `beta` and `alpha`.
        admissible: The minimum and maximum of `epsilon` and `alpha`; no value is admissible if the
            minimum exceeds the maximum.
        betti: The Betti numbers of the witness complex.
        alpha_betti: The Betti numbers of the α-complex.
        hypotheses: The verdicts.
        least_lipschitz: The minimum Lipschitz constant for each of several noise bounds.
        not_acyclic: By rule, the landmarks of each simplex whose image is empty or not acyclic.
        points: The points x_t, subsampled for plotting.
        images: The images of `points`.
        landmarks: The landmark coordinates.
        edges: Both endpoints of each edge of the witness complex.
        radii: For each cell, a lower bound on the δ for which it is δ-dense.
        delta: The δ at which density was tested.
        density_counterexamples: For each cell on which density fails, a point farther than δ from
            every x_t.
    """

    name: str
    samples: int
    spacing: float
    epsilon: Fraction
    bounds: dict[str, Bounds]
    admissible: dict[str, tuple[Fraction, Fraction]]
    betti: list[int]
    alpha_betti: list[int]
    hypotheses: list[Hypothesis]
    least_lipschitz: list[MinLipschitzConstant]
    not_acyclic: dict[str, list[Floats]]
    points: Floats
    images: Floats
    landmarks: Floats
    edges: Floats
    radii: Floats
    delta: float
    density_counterexamples: Floats


def check_hypotheses(name: str, sampled: SampledCells) -> HypothesisTests:
    """Test every hypothesis on `sampled`, and return the results under the scope `name`."""
    space, cells, samples, epsilon = sampled.space, sampled.cells, sampled.samples, sampled.epsilon
    delta = _choose_delta(sampled)
    coverage = _bound_covering_radii(sampled, delta)
    density_verdict = _check_density(sampled, coverage, delta)
    delta_bounds = Fraction(coverage.lower.max()), Fraction(coverage.upper.max())
    min_constants = [] if sampled.regularity else _compute_min_constants(sampled)
    clique_verdict = check_clique_property(space, cells)
    vertices, graph = build_witness_skeleton(sampled)
    acyclic, counterexamples = check_acyclicity(sampled)
    hypotheses = [
        density_verdict,
        *(
            sampled.regularity.hypotheses
            if sampled.regularity
            else _check_lipschitz(sampled, min_constants)
        ),
        _check_tolerance(sampled, *delta_bounds),
        *_check_interior(sampled, delta),
        check_alpha_bound(space, samples.points, epsilon),
        clique_verdict,
        check_equivalence(sampled, vertices, graph, clique_verdict),
        *acyclic,
    ]
    max_distance = enclose_square_root(compute_farthest_squared(space, samples.points)[0])
    bounds = {
        "delta": Bounds.round_outward(*delta_bounds),
        "lipschitz": _bound_lipschitz_constant(sampled, min_constants),
        "M": Bounds(*max_distance),
        "beta": Bounds(*enclose_square_root(space.beta_squared)),
        "alpha": Bounds(*enclose_square_root(space.alpha_squared)),
    }
    landmarks, plotted = (
        space.get_centers(cells),
        slice(None, None, len(samples) // _MAX_PLOTTED_SAMPLES + 1),
    )
    ends = vertices[np.column_stack([graph.row_indices, graph.values])]
    return HypothesisTests(
        name=name,
        samples=len(samples),
        spacing=space.spacing,
        epsilon=epsilon,
        bounds=bounds,
        admissible=_compute_admissible_ranges(sampled, delta_bounds[1], max_distance[1]),
        betti=trim_betti_numbers(compute_clique_betti(graph, space.dimension)),
        alpha_betti=trim_betti_numbers(compute_betti_numbers(space, cells)),
        hypotheses=hypotheses,
        least_lipschitz=min_constants,
        not_acyclic=counterexamples,
        points=samples.points[samples.first[plotted]].to_floats(),
        images=samples.points[samples.second[plotted]].to_floats(),
        landmarks=landmarks,
        edges=landmarks[ends[ends[:, 0] < ends[:, 1]]],
        radii=coverage.lower,
        delta=float(delta),
        density_counterexamples=coverage.farthest_points[coverage.lower > float(delta)],
    )


def _choose_delta(sampled: SampledCells) -> Fraction:
    """Return the stated δ, or the maximum that ε allows: ε/2 if c is unknown, as every c needs."""
    allowed = compute_max_delta(
        sampled.epsilon, sampled.lipschitz or Fraction(0), sampled.noise or Fraction(0)
    )
    return sampled.delta or (allowed if allowed > 0 else sampled.epsilon / 2)


def _bound_covering_radii(sampled: SampledCells, delta: Fraction) -> CoveringRadii:
    """Bound each cell's covering radius, refining where the maximum or the verdict requires it."""
    space, cells, cloud, threshold = (
        sampled.space,
        sampled.cells,
        sampled.neighbor_index,
        float(delta),
    )
    radii = bound_covering_radii(
        space, cells, cloud, accuracy=_RELATIVE_TOLERANCE if space.dimension == 1 else 1
    )

    def refine_bounds(rows: Ints, floor: float, ceiling: float, accuracy: float) -> None:
        if len(rows):
            refined = bound_covering_radii(space, cells[rows], cloud, floor, ceiling, accuracy)
            improved = refined.lower > radii.lower[rows]
            radii.farthest_points[rows[improved]] = refined.farthest_points[improved]
            radii.lower[rows] = np.maximum(radii.lower[rows], refined.lower)
            radii.upper[rows] = np.minimum(radii.upper[rows], refined.upper)

    refine_bounds(np.argsort(radii.lower)[-1:], 0, math.inf, _RELATIVE_TOLERANCE)
    floor = float(radii.lower.max()) * (1 + _RELATIVE_TOLERANCE)
    refine_bounds(np.flatnonzero(radii.upper > floor), floor, math.inf, _RELATIVE_TOLERANCE)
    refine_bounds(
        np.flatnonzero((radii.lower <= threshold) & (radii.upper > threshold)),
        threshold,
        threshold,
        0,
    )
    return radii


def _check_density(sampled: SampledCells, coverage: CoveringRadii, delta: Fraction) -> Hypothesis:
    if sampled.regularity and sampled.regularity.undersampling_reason:
        return Hypothesis("density", "undecided", sampled.regularity.undersampling_reason)
    verdict = decide_density(coverage, delta)
    if verdict.status == "fails":
        count = f"on {(coverage.lower > float(delta)).sum():,} of {len(sampled.cells):,} cells: "
        return replace(verdict, detail=count + verdict.detail)
    return verdict


def _compute_min_constants(sampled: SampledCells) -> list[MinLipschitzConstant]:
    """Return the minimum c for the stated η (default 0), and then for larger noise bounds."""
    stated = sampled.noise or Fraction(0)
    width = float(np.ptp(sampled.neighbor_index.points, axis=0).max())
    others = (round_down(width * level, 1) for level in _RELATIVE_NOISE_LEVELS)
    return [
        _compute_min_constant(
            sampled, noise, _MAX_COMPARED_SAMPLES if noise == sampled.noise else _SUBSAMPLE_SIZE
        )
        for noise in (stated, *(other for other in others if other > stated))
    ]


def _compute_min_constant(
    sampled: SampledCells, noise: Fraction, max_samples: int
) -> MinLipschitzConstant:
    """Bound the minimum c; above `max_samples`, except in 1D, only from below on a subsample."""
    samples, periods = sampled.samples, sampled.space.periods
    is_complete = len(samples) <= max_samples or len(periods) == 1
    indices = None if is_complete else np.arange(_SUBSAMPLE_SIZE) * len(samples) // _SUBSAMPLE_SIZE
    estimate = find_minimal_lipschitz(samples, periods, noise, indices)
    bounds = Bounds.round_outward(estimate.lower, estimate.upper if is_complete else math.inf)
    return MinLipschitzConstant(noise, bounds, estimate.rows)


def _bound_lipschitz_constant(
    sampled: SampledCells, min_constants: list[MinLipschitzConstant]
) -> Bounds:
    """Bound the Lipschitz constant. Samples give only a lower bound."""
    if sampled.regularity is None:
        return Bounds(min_constants[0].lipschitz.low, None)
    return Bounds.round_outward(*sampled.regularity.lipschitz_bounds or (0, math.inf))


def _check_lipschitz(
    sampled: SampledCells, min_constants: list[MinLipschitzConstant]
) -> list[Hypothesis]:
    """Test the stated Lipschitz constant, which samples can refute but not establish."""
    requirement = _describe_required_constant(min_constants[0].lipschitz)
    if sampled.lipschitz is None or sampled.noise is None:
        detail = f"no c is stated, and samples cannot establish one; with η = 0, {requirement}"
        return [Hypothesis("lipschitz", "undecided", detail)]
    consistency_verdict = check_consistency(
        sampled.samples, sampled.space.periods, sampled.lipschitz, sampled.noise
    )
    if consistency_verdict.status == "fails":
        advice = suggest_consistent_bounds(
            sampled.samples, sampled.space.periods, sampled.lipschitz, sampled.noise
        )
        consistency_verdict = replace(
            consistency_verdict, detail=f"{consistency_verdict.detail}. {advice}"
        )
        return [
            replace(consistency_verdict, name="lipschitz"),
            replace(consistency_verdict, detail="as for lipschitz"),
        ]
    stated = f"c = {float(sampled.lipschitz):g}"
    detail = f"{stated} is an assumption, which samples cannot establish; {requirement}"
    return [Hypothesis("lipschitz", "undecided", detail), consistency_verdict]


def _describe_required_constant(slope: Bounds) -> str:
    """Describe the c that the samples require. A value after "c ≥" is valid for every pair."""
    if slope.low is None:
        return "no map fits the samples"
    if slope.high is None:
        return f"the pairs tested rule out every c below {float(slope.low):g}"
    return f"they need c ≥ {float(slope.high):g}"


def _check_tolerance(sampled: SampledCells, low: Fraction, high: Fraction) -> Hypothesis:
    """Test `check_tolerance` for the stated δ, or else for the minimum δ in [low, high]."""
    epsilon, constants = (
        sampled.epsilon,
        (sampled.lipschitz or Fraction(0), sampled.noise or Fraction(0)),
    )
    if sampled.regularity and sampled.regularity.undersampling_reason and sampled.delta is None:
        return Hypothesis("tolerance", "undecided", "it depends on samples that were not placed")
    if sampled.delta:
        low = high = sampled.delta
    best, worst = (
        check_tolerance(low, epsilon, *constants),
        check_tolerance(high, epsilon, *constants),
    )
    if sampled.lipschitz is not None:
        if best.status == worst.status:
            return worst if worst.holds else best
        return Hypothesis("tolerance", "undecided", f"at most, {worst.detail}")
    if not best.holds:
        detail = f"δ ≥ {float(round_down(low, 4)):g} needs ε ≥ 2δ, and ε = {float(epsilon):g}"
        return replace(best, detail=detail)
    detail = "c is not known"
    if worst.holds:
        detail += f"; with η = 0 it holds for c ≤ {float(round_down(epsilon / 2 / high, 4)):g}"
    return Hypothesis("tolerance", "undecided", detail)


def _check_interior(sampled: SampledCells, delta: Fraction) -> list[Hypothesis]:
    if sampled.space.covers_space:
        return []
    witnesses = sampled.relation.restrict_to(sampled.cells).sizes[sampled.samples.first] > 0
    images = sampled.samples.points[sampled.samples.second[witnesses]]
    verdict = check_interior(
        sampled.space, images, (sampled.lipschitz or 0) * delta + (sampled.noise or 0)
    )
    if verdict.holds and sampled.lipschitz is None:
        return [Hypothesis("interior", "undecided", f"c is not known; at c = 0, {verdict.detail}")]
    return [verdict]


def _compute_admissible_ranges(
    sampled: SampledCells, delta: Fraction, max_distance: Fraction
) -> dict[str, tuple[Fraction, Fraction]]:
    """Return the ranges of ε and α, rounded inward, from upper bounds on δ and M.

    The range of α is for `sampled.epsilon`.
    """
    space = sampled.space
    max_alpha = enclose_square_root(space.beta_squared / 2)[0]
    min_epsilon = 2 * max(delta, (sampled.lipschitz or 0) * delta + (sampled.noise or 0))
    covering = (
        enclose_square_root(space.covering_radius_squared)[1]
        if isinstance(space, VoronoiLattice)
        else 0
    )
    return {
        "epsilon": (
            round_up(min_epsilon, SIGNIFICANT_DIGITS),
            round_down(max(max_alpha - max_distance, Fraction(0)), SIGNIFICANT_DIGITS),
        ),
        "alpha": (
            round_up(max(max_distance + sampled.epsilon, covering), SIGNIFICANT_DIGITS),
            max_alpha,
        ),
    }
