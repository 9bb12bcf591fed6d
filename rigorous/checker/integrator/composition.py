"""Enclosures of maps near one point, and their composition along a solution.

The maps are composed in a balanced binary tree. So an error passes through a number of matrices of
absolute values that is only logarithmic in the number of steps, which limits the wrapping effect.
"""

from collections.abc import Sequence

from ..arithmetic.exact import sum_products
from ..kernel.limits import charge_integration, compute_cost_factor

type IntegerMatrix = list[list[int]]


class AffineEnclosure:
    """A map g near a point c, for all points x of a set that holds c, with an image point d.

    g(x) - d = J·(x - c) + e for some J that is enclosed, and some e with |e| <= `errors`. The
    derivative of g at x is enclosed too. A matrix is enclosed if, in each row i, the sizes of its
    differences from `matrix` sum to at most `radii[i]`. Those two are in units of 2^-`bits`.
    """

    __slots__ = ("bits", "errors", "matrix", "radii", "sizes")

    def __init__(
        self, matrix: IntegerMatrix, radii: list[int], errors: list[int], bits: int
    ) -> None:
        self.matrix = matrix
        self.radii = radii
        self.errors = errors
        self.bits = bits
        self.sizes = [list(map(abs, row)) for row in matrix]

    def bound_deviations(self, deviations: Sequence[int]) -> list[int]:
        """Return bounds on |g(x) - d|, given that |x - c| <= `deviations`."""
        largest = max(deviations)
        return [
            (sum_products(sizes, deviations) + radius * largest >> self.bits) + 1 + error
            for sizes, radius, error in zip(self.sizes, self.radii, self.errors, strict=True)
        ]

    def compose_after(self, first: AffineEnclosure) -> AffineEnclosure:
        """Return the enclosure of this map applied after `first`, whose point d is this one's c."""
        bits = self.bits
        columns = list(zip(*first.matrix, strict=True))
        # It bounds the maximum-row-sum norm of each matrix that `first` encloses.
        norm = max(map(sum, first.sizes)) + max(first.radii)
        products = len(self.matrix) * (len(columns) + 4) * (len(first.matrix) + 8)
        charge_integration(products // 12 * compute_cost_factor(norm, max(first.errors)) + 10)
        matrix = [[sum_products(row, column) >> bits for column in columns] for row in self.matrix]
        # Each entry of a row is rounded by less than one unit, and so is the radius.
        radii = [
            (sum_products(sizes, first.radii) + radius * norm >> bits) + 1 + len(columns)
            for sizes, radius in zip(self.sizes, self.radii, strict=True)
        ]
        return AffineEnclosure(matrix, radii, self.bound_deviations(first.errors), bits)


class EnclosureChain:
    """The composition of the maps appended so far, on a box with the radii `deviations`.

    After each map, `deviations` bounds the distance of the box's image from that map's point d.
    """

    def __init__(self, deviations: list[int]) -> None:
        self.deviations = deviations
        # The number of maps in each subtree, their composition, and the deviations before them.
        self._stack: list[tuple[int, AffineEnclosure, list[int]]] = []

    def append_map(self, enclosure: AffineEnclosure) -> None:
        """Apply one more map, whose `enclosure` holds within the present `deviations`."""
        count, deviations = 1, self.deviations
        while self._stack and self._stack[-1][0] == count:
            _, earlier, deviations = self._stack.pop()
            enclosure = enclosure.compose_after(earlier)
            count *= 2
        self._stack.append((count, enclosure, deviations))
        self.deviations = enclosure.bound_deviations(deviations)

    def compose_all(self) -> AffineEnclosure:
        """Return the enclosure of the whole composition. There must be at least one map."""
        *earlier, (_, result, _) = self._stack
        for _, enclosure, _ in reversed(earlier):
            result = result.compose_after(enclosure)
        return result
