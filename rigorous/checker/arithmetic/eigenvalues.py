"""Discs that contain the eigenvalues of every matrix in an interval matrix (Gershgorin's theorem).

An *eigenbasis* is an integer matrix V, given by its `columns`, such that X = V⁻¹·A·V is nearly
block diagonal. Its first 2·`pairs` columns are the real and imaginary parts of complex
eigenvectors, and the others are real eigenvectors. No property of V is assumed.

Let D be block diagonal, with a block [[a, b], [-b, a]] for each pair and [a] for each other
column, and let r_i bound the sum of row i of |X - D|. For an eigenvector of X with eigenvalue z,
take its block of largest Euclidean norm. D's block is normal, so z is within the Euclidean norm of
that block's r_i of a ± ib. The same holds for D + t·(X - D) with 0 <= t <= 1. Eigenvalues depend
continuously on t, so if disjoint open discs contain these Gershgorin discs, each contains as many
eigenvalues of A as Gershgorin discs.
"""

from collections import Counter
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

from ..kernel.kinds import Span
from ..kernel.limits import charge_steps, charge_transient_steps, compute_cost_factor, require
from ..kernel.syntax import read_box
from .dense_matrices import (
    BallMatrix,
    DenseMatrix,
    build_identity,
    get_bit_length,
    get_magnitudes,
    invert_approximately,
    multiply_matrices,
    subtract_matrices,
    sum_row_magnitudes,
)
from .exact import ceil_sqrt

EIGENVALUE_GUARD_BITS = 32


class Disc(NamedTuple):
    """An open disc, and how many eigenvalues it contains."""

    real: Fraction
    imaginary: Fraction
    radius: Fraction
    root_count: int

    def overlaps(self, other: Disc) -> bool:
        """Whether it has a point in common with `other`. Open discs that touch have none."""
        return _get_squared_distance(self, other) < (self.radius + other.radius) ** 2

    def compare_with_unit_circle(self) -> int:
        """-1 if it is inside, 1 if it is outside, and otherwise 0."""
        square = self.real**2 + self.imaginary**2
        if self.radius < 1 and square < (1 - self.radius) ** 2:
            return -1
        return 1 if square > (1 + self.radius) ** 2 else 0

    def get_bounding_rectangle(self) -> list[Span]:
        """It contains the disc's eigenvalues. A single eigenvalue in a disc centred on the real
        axis is real, since its conjugate is an eigenvalue in the same disc."""
        height = 0 if self.imaginary == 0 and self.root_count == 1 else self.radius
        across = (self.real - self.radius, self.real + self.radius)
        return [across, (self.imaginary - height, self.imaginary + height)]


class GershgorinDisc(NamedTuple):
    """A closed disc, which contains an eigenvalue only if it meets no other Gershgorin disc."""

    real: Fraction
    imaginary: Fraction
    radius: Fraction


def confirm_eigenvalue_discs(
    matrix: BallMatrix, eigenbasis: Any, disc_values: list[Any], condition: str
) -> list[Disc]:
    """Confirm that each disc contains exactly its count of the eigenvalues of any matrix.

    Args:
        matrix: The square matrices.
        eigenbasis: JSON of the shape `eigenbasis`.
        disc_values: JSON of the shape `disc*`.
        condition: The name of the condition to report.

    Returns:
        The discs of `disc_values`, in order. They are disjoint and contain all the eigenvalues.

    Raises:
        Rejected: If that is not confirmed.
    """
    discs = read_disjoint_discs(disc_values, len(matrix.midpoints), condition)
    gershgorin_discs = compute_gershgorin_discs(matrix, eigenbasis, condition)
    charge_transient_steps(
        10 * len(discs) * len(gershgorin_discs) * _get_cost(*discs, *gershgorin_discs)
    )
    counts = Counter(
        k
        for k, disc in enumerate(discs)
        for inner in gershgorin_discs
        if _contains_disc(disc, inner)
    )
    # The discs are disjoint and their counts sum to the dimension, so every Gershgorin disc is
    # then inside one of them.
    for k, disc in enumerate(discs):
        detail = (
            f"disc {k} contains {counts[k]} Gershgorin discs, but its count is {disc.root_count}"
        )
        require(counts[k] == disc.root_count, condition, detail)
    return discs


def require_within_rectangles(discs: list[Disc], stated: list[Any], condition: str) -> None:
    """Check that the JSON rectangles `stated` contain those of `discs`, one for each eigenvalue."""
    rectangles = [disc.get_bounding_rectangle() for disc in discs for _ in range(disc.root_count)]
    for k, (given, required) in enumerate(zip(stated, rectangles, strict=True)):
        sides = zip(read_box([given["real"], given["imaginary"]]), required, strict=True)
        is_inside = all(a <= c and d <= b for (a, b), (c, d) in sides)
        require(is_inside, condition, f"{condition[:-1]} {k} may be outside its intervals")


def read_disjoint_discs(disc_values: list[Any], dimension: int, condition: str) -> list[Disc]:
    """Read `disc_values`. `condition` fails if they overlap or their total is not `dimension`."""
    total_count = sum(value["count"] for value in disc_values)
    require(total_count == dimension, condition, f"there must be {dimension} in all")
    discs = []
    for value in disc_values:
        centre = Fraction(value["real"]), Fraction(value["imaginary"])
        discs.append(Disc(*centre, Fraction(value["radius"]), value["count"]))
    charge_transient_steps(5 * len(discs) * (len(discs) - 1) * _get_cost(*discs))
    for a, b in combinations(discs, 2):
        require(not a.overlaps(b), condition, "two discs overlap")
    return discs


def compute_gershgorin_discs(
    matrix: BallMatrix, eigenbasis: Any, condition: str
) -> list[GershgorinDisc]:
    """Return one disc per column of `eigenbasis`. `condition` fails if it may be singular."""
    size = len(matrix.midpoints)
    columns, pair_count = eigenbasis["columns"], eigenbasis["pairs"]
    is_square = len(columns) == size and all(len(column) == size for column in columns)
    require(is_square, "syntax", f"the eigenbasis must have {size} columns of {size} entries")
    require(2 * pair_count <= size, "syntax", f"the eigenbasis has over {size // 2} pairs")
    basis = [list(row) for row in zip(*columns, strict=True)]
    similar, errors, bits = _enclose_similar_matrix(matrix, basis, condition)

    # Any D of the stated form is sound, so the rounding of its entries needs no bound.
    blocks = build_identity(size, 0)
    for i in range(2 * pair_count, size):
        blocks[i][i] = similar[i][i]
    for i in range(0, 2 * pair_count, 2):
        blocks[i][i] = blocks[i + 1][i + 1] = (similar[i][i] + similar[i + 1][i + 1]) >> 1
        blocks[i][i + 1] = (similar[i][i + 1] - similar[i + 1][i]) >> 1
        blocks[i + 1][i] = -blocks[i][i + 1]
    # By the triangle inequality, |X - D| <= |similar - D| + |X - similar|.
    deviations = sum_row_magnitudes(subtract_matrices(similar, blocks))
    row_bounds = [deviation + error for deviation, error in zip(deviations, errors, strict=True)]

    charge_steps(20 * size * compute_cost_factor(1 << bits, *row_bounds))
    discs = []
    for i in range(size):
        imaginary, radius = 0, row_bounds[i]
        if i < 2 * pair_count:
            partner = i ^ 1
            imaginary = blocks[i][partner]
            radius = ceil_sqrt(row_bounds[i] ** 2 + row_bounds[partner] ** 2)
        scaled = (Fraction(value, 1 << bits) for value in (blocks[i][i], imaginary, radius))
        discs.append(GershgorinDisc(*scaled))
    return discs


def _enclose_similar_matrix(
    matrix: BallMatrix, basis: DenseMatrix, condition: str
) -> tuple[DenseMatrix, list[int], int]:
    """Return B, bounds on the row sums of |X - B|, and the bits of their unit.

    With W an approximate inverse of V, B is W·midpoints·V. For E = I - W·V, W·A·V = (I - E)·X, so
    X = W·A·V + E·X. If ‖E‖ < 1 in the maximum norm, V is invertible and
    ‖X‖ <= ‖W·A·V‖/(1 - ‖E‖).
    """
    size = len(basis)
    inverse_bits = 2 * get_bit_length(basis) + EIGENVALUE_GUARD_BITS
    inverse = invert_approximately(basis, 0, inverse_bits)
    one = 1 << inverse_bits
    residual = subtract_matrices(build_identity(size, one), multiply_matrices(inverse, basis))
    residual_sums = sum_row_magnitudes(residual)
    require(max(residual_sums) < one, condition, "the eigenbasis may be singular")

    similar = multiply_matrices(inverse, multiply_matrices(matrix.midpoints, basis))
    # |W·A·V - B| <= |W|·radii·|V|, whose row sums are its product with a column of ones.
    basis_sums = [[total] for total in sum_row_magnitudes(basis)]
    spread = multiply_matrices(get_magnitudes(inverse), multiply_matrices(matrix.radii, basis_sums))
    spread_sums = sum_row_magnitudes(spread)
    product_norm = max(sum_row_magnitudes(similar)) + max(spread_sums)
    charge_steps(3 * size * compute_cost_factor(product_norm))
    # Row i of |E·X| sums to at most that of |E| times ‖X‖. The quotient is rounded up.
    errors = [
        spread_sum - (-residual_sum * product_norm // (one - max(residual_sums)))
        for spread_sum, residual_sum in zip(spread_sums, residual_sums, strict=True)
    ]
    return similar, errors, inverse_bits + matrix.bits


def _contains_disc(outer: Disc, inner: GershgorinDisc) -> bool:
    """Both inequalities are strict, since `outer` is open and `inner` is closed."""
    clearance = outer.radius - inner.radius
    return clearance > 0 and _get_squared_distance(outer, inner) < clearance**2


def _get_squared_distance(a: Disc, b: Disc | GershgorinDisc) -> Fraction:
    return (a.real - b.real) ** 2 + (a.imaginary - b.imaginary) ** 2


def _get_cost(*discs: Disc | GershgorinDisc) -> int:
    return compute_cost_factor(
        *(part for disc in discs for x in disc for part in x.as_integer_ratio())
    )


REGISTRY_ENTRIES = {
    "shape": {
        "disc": "real:number imaginary:number radius:positive count:count",
        "eigenbasis": "pairs:index columns:integer**",
    }
}
