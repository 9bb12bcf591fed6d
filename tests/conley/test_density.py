from fractions import Fraction as F

import numpy as np
import pytest

from rigorous.conley.enclosure.density import bound_covering_radii, check_density
from rigorous.conley.enclosure.nearest_neighbors import NearestNeighborIndex
from rigorous.conley.geometry.landmarks import FiniteLandmarks
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.core.boxes import wrap_displacements
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import merge_unique

LINE = VoronoiLattice.build_regular(F(1), (None,), (F(0),))
ORIGIN_CELL = LINE.locate_points(np.zeros((1, 1)))
QUARTER_SPACED = NearestNeighborIndex(np.arange(-4, 5)[:, None] / 4, (None,))


def test_density_holds_fails_or_is_undecided_at_a_tie():
    assert check_density(LINE, ORIGIN_CELL, QUARTER_SPACED, F(13, 100)).holds
    assert check_density(LINE, ORIGIN_CELL, QUARTER_SPACED, F(1, 8)).status == "undecided"
    assert check_density(LINE, ORIGIN_CELL, QUARTER_SPACED, F(12, 100)).status == "fails"


def test_a_counterexample_is_in_the_cell_and_far_from_every_sample():
    sample_index = NearestNeighborIndex(np.array([[-0.5], [-0.3], [-0.1], [0.5], [3.0]]), (None,))
    ((point,),) = check_density(LINE, ORIGIN_CELL, sample_index, F(1, 4)).counterexample
    assert F(3, 20) < point < F(1, 4)


def test_a_gap_just_outside_the_cell_is_ignored():
    assert check_density(
        LINE, ORIGIN_CELL, NearestNeighborIndex(np.arange(-4, 5)[:, None] / 10, (None,)), F(11, 100)
    ).holds


def test_the_alpha_ball_bounds_a_cell():
    space = FiniteLandmarks(ExactPoints(np.array([[0, 0], [10, 0]])), F(1))
    coverage = bound_covering_radii(
        space, np.array([0]), NearestNeighborIndex(np.zeros((1, 2)), (None, None))
    )
    assert 0.9 < coverage.lower[0] <= 1 <= coverage.upper[0] < 1.1


@pytest.mark.parametrize(
    "periods", [(None,), (F(1),), (None, None), (F(1), None), (F(1), F(1)), (None,) * 3]
)
def test_bounds_bracket_a_brute_force_estimate(periods):
    n, random = len(periods), np.random.default_rng(1)
    space = VoronoiLattice.build_regular(F(1, 5), periods, (F(0),) * n)
    samples = random.uniform(-0.5, 0.5, (60 * n, n))
    probes = random.uniform(-0.35, 0.35, (20_000, n))
    cells = merge_unique(space.locate_points(random.uniform(-0.1, 0.1, (4, n))))
    coverage = bound_covering_radii(space, cells, NearestNeighborIndex(samples, periods))

    def compute_distances(points, indices=slice(None)):
        return np.linalg.norm(
            wrap_displacements(points[:, None] - samples[indices], periods), axis=2
        ).min(1)

    assert (space.locate_points(coverage.farthest_points) == cells).all()
    assert (compute_distances(coverage.farthest_points) >= coverage.lower).all()
    assert (coverage.upper <= 1.1 * coverage.lower).all()
    probe_cells = space.locate_points(probes)
    for cell, upper in zip(cells, coverage.upper, strict=True):
        assert (
            compute_distances(probes[probe_cells == cell], coverage.sample_indices).max() <= upper
        )
