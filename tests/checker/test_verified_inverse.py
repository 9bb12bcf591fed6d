"""The bounds that replace exact algebra above dimension 4, against exact rational results."""

import math
import random
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest

from rigorous.checker.arithmetic.dense_matrices import build_identity, to_ball_matrix
from rigorous.checker.kernel.limits import Rejected
from rigorous.checker.orbits.monodromy import enclose_monodromy
from rigorous.checker.orbits.shooting import bound_inverse_entries
from rigorous.checker.orbits.verified_inverse import bound_inverse_by_residual

BITS = 20


def generate_matrices(generator, size, count, bound):
    axes = range(size)
    return [[[generator.randint(-bound, bound) for _ in axes] for _ in axes] for _ in range(count)]


@pytest.mark.parametrize(("size", "period"), [(1, 1), (2, 30), (5, 1), (6, 4)])
@pytest.mark.parametrize("scale", [0.01, 1, 1000])
def test_bound_exceeds_the_exact_inverse_by_at_most_one_unit(size, period, scale):
    matrices = generate_matrices(random.Random(size), size, period, math.ceil(scale * 2**BITS))
    bounds = np.array(bound_inverse_by_residual(matrices, BITS))
    excess = bounds - np.array(bound_inverse_entries(matrices, BITS))
    assert set(excess.flat) <= {0, 1}


@pytest.mark.parametrize("period", [1, 3])
def test_singular_operator_is_rejected(period):
    matrix = build_identity(5, 3 << BITS)
    matrix[4] = [7, 0, 0, 0, 1 << BITS]
    with pytest.raises(Rejected, match="singular"):
        bound_inverse_by_residual([matrix] * period, BITS)


@pytest.mark.parametrize("max_width", [0, 1, 500])
def test_monodromy_contains_the_products_of_vertex_matrices(max_width):
    generator = random.Random(max_width)
    lows = np.array(generate_matrices(generator, 2, 3, 1000))
    highs = lows + np.abs(generate_matrices(generator, 2, 3, max_width))
    intervals = np.stack([lows, highs], axis=-1).tolist()
    ball = enclose_monodromy([to_ball_matrix(matrix, 8) for matrix in intervals])
    for _ in range(300):
        vertices = np.where(np.array(generate_matrices(generator, 2, 3, 9)) > 0, lows, highs)
        product = reduce(np.matmul, vertices[::-1]).astype(object) * Fraction(1, 1 << 16)
        assert (abs(product - np.array(ball.midpoints)) <= np.array(ball.radii)).all()
