"""Eigenvalue discs: the search's enclosures against known spectra, and forged discs."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest

from rigorous.checker.arithmetic.dense_matrices import BallMatrix, to_ball_matrix
from rigorous.checker.arithmetic.eigenvalues import confirm_eigenvalue_discs
from rigorous.checker.kernel.limits import Rejected
from rigorous.search.eigenvalues import enclose_eigenvalues

BITS = 160


def build_matrix(rows, radius=0):
    intervals = [
        [
            (math.floor((entry - radius) * 2**BITS), math.ceil((entry + radius) * 2**BITS))
            for entry in map(Fraction, row)
        ]
        for row in rows
    ]
    return to_ball_matrix(intervals, BITS)


def confirm_enclosure(matrix):
    enclosure = enclose_eigenvalues(matrix)
    disc_values = enclosure.encode_discs()
    return confirm_eigenvalue_discs(matrix, enclosure.eigenbasis, disc_values, "multipliers")


def assert_counts(discs, eigenvalues):
    points = [(Fraction(z.real), Fraction(z.imag)) for z in eigenvalues]
    for real, imaginary, radius, count in discs:
        assert count == sum((x - real) ** 2 + (y - imaginary) ** 2 < radius**2 for x, y in points)


def apply_random_similarity(rows):
    """Conjugate `rows` exactly by integer shears, which keeps the eigenvalues."""
    matrix = np.array([list(map(Fraction, row)) for row in rows])
    generator = random.Random(1)
    for _ in range(3 * len(rows)):
        i, j = generator.sample(range(len(rows)), 2)
        matrix[i] += matrix[j]
        matrix[:, j] -= matrix[:, i]
    return matrix.tolist()


def test_real_and_complex_eigenvalues_are_separated():
    rows = [[1, 2, 0, 0], [-2, 1, 0, 0], [0, 0, -3, 0], [0, 0, 0, 0.5]]
    discs = confirm_enclosure(build_matrix(apply_random_similarity(rows)))
    assert_counts(discs, [1 + 2j, 1 - 2j, -3, 0.5])
    assert [disc.get_bounding_rectangle()[1] == (0, 0) for disc in discs] == [
        True,
        False,
        False,
        True,
    ]
    assert max(disc.radius for disc in discs) < 1e-9


@pytest.mark.parametrize(("block_size", "max_radius"), [(2, 1e-5), (6, 1e-4), (12, 1e-2)])
def test_jordan_block_gives_one_disc(block_size, max_radius):
    rows = np.eye(block_size + 1, k=1) + np.diag([0.5] * block_size + [2])
    discs = confirm_enclosure(build_matrix(apply_random_similarity(rows)))
    assert_counts(discs, [0.5] * block_size + [2])
    assert len(discs) == 2
    assert discs[1].radius < max_radius


def test_repeated_complex_pair_gives_two_discs():
    rows = np.kron(np.eye(3), [[0, 1], [-1, 0]])
    discs = confirm_enclosure(build_matrix(apply_random_similarity(rows)))
    assert_counts(discs, [1j, -1j] * 3)
    assert len(discs) == 2


def test_eigenvalues_of_very_different_sizes_are_sharp():
    eigenvalues = [2.0**50, 3, 0.25, -(2.0**-40), 2.0**-50]
    discs = confirm_enclosure(build_matrix(apply_random_similarity(np.diag(eigenvalues))))
    assert_counts(discs, eigenvalues)
    assert all(disc.radius < abs(disc.real) / 10**4 for disc in discs)


@pytest.mark.parametrize("rows", [[[0]], [[7]], [[0, 0], [0, 0]], [[0, 1], [0, 0]]])
def test_degenerate_matrices(rows):
    [disc] = confirm_enclosure(build_matrix(rows))
    assert_counts([disc], np.diag(rows).tolist())
    assert disc.radius < 1e-9


@pytest.mark.parametrize(("size", "radius"), [(2, 0.1), (3, 0.02), (5, 1e-3), (40, 1e-8)])
def test_discs_contain_the_eigenvalues_of_vertex_matrices(size, radius):
    generator = np.random.default_rng(size)
    midpoints = generator.normal(size=(size, size))
    discs = confirm_enclosure(build_matrix(midpoints, Fraction(radius)))
    assert len(discs) == size
    for _ in range(3 if size > 5 else 100):
        vertex = midpoints + radius * generator.choice([-1, 1], size=(size, size))
        assert_counts(discs, np.linalg.eigvals(vertex))


def build_disc(real, imaginary, radius, count=1):
    return {"real": real, "imaginary": imaginary, "radius": radius, "count": count}


IDENTITY = {"pairs": 0, "columns": [[1, 0], [0, 1]]}
DIAGONAL = BallMatrix([[2, 0], [0, 8]], [[0, 0], [0, 0]], 1)
ROTATION = BallMatrix([[0, 1], [-1, 0]], [[0, 0], [0, 0]], 0)
TRUE_DISCS = [build_disc("1", "0", "0.1"), build_disc("4", "0", "0.1")]


@pytest.mark.parametrize(
    ("matrix", "eigenbasis", "discs", "message"),
    [
        (DIAGONAL, IDENTITY, TRUE_DISCS[:1], "2 in all"),
        (DIAGONAL, IDENTITY, [TRUE_DISCS[0]] * 2, "overlap"),
        (DIAGONAL, IDENTITY, [build_disc("1", "0", "0.1", 2)], "count is 2"),
        (DIAGONAL, IDENTITY, [build_disc("0", "0", "1"), TRUE_DISCS[1]], "contains 0"),
        (DIAGONAL._replace(radii=[[1, 0], [0, 0]]), IDENTITY, TRUE_DISCS, "contains 0"),
        (DIAGONAL, IDENTITY | {"columns": [[1, 0], [1, 0]]}, TRUE_DISCS, "singular"),
        (DIAGONAL, IDENTITY | {"columns": [[0, 0], [0, 0]]}, TRUE_DISCS, "singular"),
        (DIAGONAL, IDENTITY | {"columns": [[1, 0], [0]]}, TRUE_DISCS, "2 columns of 2"),
        (DIAGONAL, IDENTITY | {"pairs": 2}, TRUE_DISCS, "over 1 pairs"),
        (DIAGONAL, IDENTITY | {"pairs": 1}, [build_disc("2.5", "0", "1.5", 2)], "contains 0"),
        (ROTATION, IDENTITY, [build_disc("0", "0", "1", 2)], "contains 0"),
        (ROTATION, IDENTITY | {"pairs": 1}, [build_disc("0", "1", "0.1", 2)], "contains 1"),
    ],
)
def test_forged_discs_are_rejected(matrix, eigenbasis, discs, message):
    assert len(confirm_eigenvalue_discs(DIAGONAL, IDENTITY, TRUE_DISCS, "multipliers")) == 2
    with pytest.raises(Rejected, match=message):
        confirm_eigenvalue_discs(matrix, eigenbasis, discs, "multipliers")
