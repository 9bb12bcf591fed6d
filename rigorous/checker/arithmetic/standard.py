"""Section 9: interval arithmetic at the default precision, for the enclosures of cells."""

from collections.abc import Sequence
from fractions import Fraction

from ..kernel.kinds import BITS, Interval
from .exact import ceil_sqrt, is_norm_at_most
from .interval import IntervalArithmetic

STANDARD = IntervalArithmetic(BITS)
ONE = STANDARD.one
UNIT = STANDARD.unit
iv_enclose_range = STANDARD.enclose_range


def is_interval_norm_at_most(matrix: Sequence[Sequence[Interval]], c: Fraction) -> bool:
    """Return True only if every matrix in the interval `matrix` has spectral norm at most `c`.

    Such a matrix is C + D, where C is the midpoint matrix and no entry of D exceeds its radius. The
    norm of D is at most the Frobenius norm of the radii. All three are in units of 1/(2·ONE).
    """
    midpoints = [[low + high for low, high in row] for row in matrix]
    radius = ceil_sqrt(sum((high - low) ** 2 for row in matrix for low, high in row))
    return is_norm_at_most(midpoints, 2 * ONE * c - radius)
