"""Section 3: the affine lattice, with the conditions **lattice** and **periods**.

Cell i is x(i + P), where x(u) = origin + Σ u_l·v_l and P is the permutohedron. Its nerve is the
Freudenthal triangulation (mathematics.md, "Lattices").
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from itertools import chain, combinations, compress, product
from math import lcm
from operator import mul
from typing import Any, NamedTuple

from ..arithmetic.exact import Point, dot, invert_matrix
from ..kernel.kinds import Periods
from ..kernel.limits import charge_steps, compute_cost_factor, require
from .geometry import Geometry
from .lists import Simplex
from .rows import RADIX, Bounds, Slab, ceil_div, check_coordinates, enumerate_rows

HALF_RADIX = RADIX // 2


class PeriodicAxis(NamedTuple):
    """Coordinate m is periodic, and its period is the lattice vector p."""

    m: int
    p: Point


def pack_vector(vector: Sequence[int]) -> int:
    """Encode `vector` as one integer. `Lattice.unpack_vector` is the inverse."""
    return sum(entry * RADIX**power for power, entry in enumerate(reversed(vector)))


def compute_support_function(w: Sequence[int]) -> int:
    """Return H(w) = Σ |w_a - w_b| over 0 <= a < b <= n. The maximum of w·u on P is H(w)/q."""
    n = len(w)
    entries = sorted((-sum(w), *w))
    # In sorted order, entry a is the greater of a pairs and the lesser of n - a. So it is counted
    # 2a - n times.
    return sum(map(mul, range(-n, n + 1, 2), entries))


@cache
def _list_neighbor_offsets(n: int) -> list[int]:
    """Return the packed vectors from a cell to its neighbors."""
    return [sign * pack_vector(e) for e in product((0, 1), repeat=n) if any(e) for sign in (1, -1)]


@lru_cache(maxsize=1 << 14)
def _find_apex_index(n: int, present: tuple[bool, ...]) -> int | None:
    """Return the index of a neighbor that is adjacent to all the others that are `present`.

    That depends only on their offsets, on a torus too, since no path of three edges winds around
    it.
    """
    offsets = _list_neighbor_offsets(n)
    link = list(compress(offsets, present))
    near = {0, *offsets}
    for apex in link:
        if all(other - apex in near for other in link):
            return offsets.index(apex)
    return None


def _estimate_digit_count(number: str | Fraction) -> int:
    """Return the approximate number of decimal digits of `number`."""
    if isinstance(number, str):
        return len(number)
    return (number.numerator.bit_length() + number.denominator.bit_length()) // 3


def _clear_denominators(rows: list[list[Fraction]]) -> tuple[list[Point], int]:
    """Return integer rows, and a positive common denominator over which they equal `rows`."""
    denominator = lcm(*(entry.denominator for row in rows for entry in row))
    return [tuple(int(entry * denominator) for entry in row) for row in rows], denominator


class Lattice(Geometry):
    """An `affine-lattice`, with its basis halved `halvings` times, checked by the constructor.

    Points x and lattice coordinates u are related by integer arithmetic:

        x_m = (origin[m] + columns[m]·u) / denominator
        u_l = inverse[l]·(denominator·x - origin) / divisor

    `normals` are the facet normals of P, and `offsets` the vectors from a cell to its neighbors.
    """

    is_clique_complex = True

    def __init__(self, value: Any, periods: Periods, halvings: int = 0) -> None:
        n = len(periods)
        self.n = n
        self.width = n
        self.periods = periods
        self.q = 2 * (n + 1)
        digits = halvings + sum(map(_estimate_digit_count, chain(value["origin"], *value["basis"])))
        charge_steps(50 * n**3 * (1 + (digits // 100) ** 2))

        basis = [[Fraction(entry) / 2**halvings for entry in v] for v in value["basis"]]
        origin = [Fraction(entry) for entry in value["origin"]]
        integer_rows, self.denominator = _clear_denominators([origin, *basis])
        self.origin = integer_rows[0]
        self.basis = integer_rows[1:]
        self.columns = list(zip(*self.basis, strict=True))
        inverse = invert_matrix(self.columns)
        require(inverse, "lattice", "the basis is not linearly independent")
        self.inverse, self.divisor = _clear_denominators(inverse)
        entries = chain(self.origin, *self.basis, *self.inverse)
        self.cost_factor = compute_cost_factor(self.denominator, *entries)

        # Coordinate m of x(u) - x(0) is columns[m]·u/denominator, and P is symmetric about 0.
        self.extent = [
            Fraction(compute_support_function(c), self.q * self.denominator) for c in self.columns
        ]
        zeros_and_ones = [e for e in product((0, 1), repeat=n) if any(e)]
        self.normals = [tuple((n + 1) * entry - sum(e) for entry in e) for e in zeros_and_ones]
        self.offsets = _list_neighbor_offsets(n)

        self.periodic_axes: list[PeriodicAxis] = []
        for m, period in enumerate(periods):
            if period:
                self.periodic_axes.append(PeriodicAxis(m, self._check_period(m, period)))
        self.periodic_axes.reverse()  # `canonicalize_cell` needs them in descending order.

    def _check_period(self, m: int, period: Fraction) -> Point:
        """Check **periods** for coordinate m, and return the period in lattice coordinates."""
        p = [row[m] * period * self.denominator / self.divisor for row in self.inverse]
        is_integral = all(entry.denominator == 1 for entry in p)
        require(is_integral, "periods", f"the period of coordinate {m} is not a lattice vector")
        # With p_m >= 4 no path of three edges winds around the torus, so K is still the nerve.
        triangular = p[m] >= 4 and not any(p[m + 1 :])
        require(triangular, "periods", f"period {m} needs p_m >= 4 and p_l = 0 for l > m")
        check_coordinates(int(min(p)), int(max(p)))
        return tuple(map(int, p))

    def unpack_vector(self, cell: int) -> list[int]:
        """Return the vector of `cell`: its digits in base RADIX, from -RADIX/2 to RADIX/2."""
        entries = [0] * self.n
        rest = cell
        for m in range(self.n - 1, 0, -1):
            rest, digit = divmod(rest + HALF_RADIX, RADIX)
            entries[m] = digit - HALF_RADIX
        entries[0] = rest
        return entries

    def canonicalize_cell(self, cell: int) -> int:
        """Return the translate of `cell` with 0 <= entry m < p_m in each periodic coordinate m."""
        vector = self.unpack_vector(cell)
        for m, p in self.periodic_axes:
            # As p_l = 0 for l > m, this does not change the entries that are already in range.
            period_count = vector[m] // p[m]
            if period_count:
                vector = [
                    entry - period_count * step for entry, step in zip(vector, p, strict=True)
                ]
                cell -= period_count * pack_vector(p)
        check_coordinates(min(vector), max(vector))
        return cell

    def pack_columns(self, columns: list[list[int]]) -> list[int]:
        """Return the cells whose m-th entries are `columns[m]`. Checks that each is canonical."""
        cells = [0] * len(columns[0])
        for column in columns:
            check_coordinates(min(column), max(column))
            cells = [cell * RADIX + entry for cell, entry in zip(cells, column, strict=True)]
        for m, p in self.periodic_axes:
            is_canonical = min(columns[m]) >= 0 and max(columns[m]) < p[m]
            require(
                is_canonical,
                "periods",
                f"periodic entry {m} of a cell must be from 0 to {p[m] - 1}",
            )
        return cells

    def format_cell(self, cell: int) -> str:
        """Format the vector of `cell` for an error message."""
        return "(" + ", ".join(map(str, self.unpack_vector(cell))) + ")"

    def get_position(self, cell: int) -> Point:
        """Return the landmark x(i) of `cell`, times `denominator`."""
        i = self.unpack_vector(cell)
        return tuple([o + dot(c, i) for o, c in zip(self.origin, self.columns, strict=True)])

    def get_neighbors(self, cell: int) -> list[int]:
        """Return the canonical cells i ± e, for the nonzero vectors e of 0s and 1s."""
        if self.periodic_axes:
            i = self.unpack_vector(cell)
            # A step changes each entry by at most 1, so only these cells can step out of range.
            if any(i[m] <= 0 or i[m] >= p[m] - 1 for m, p in self.periodic_axes):
                return [self.canonicalize_cell(cell + offset) for offset in self.offsets]
        return [cell + offset for offset in self.offsets]

    def find_apex(self, cell: int, present: set[int]) -> int | None:
        """Return a neighbor adjacent to all others `present`: an apex, as K is a clique complex."""
        neighbors = self.get_neighbors(cell)
        index = _find_apex_index(self.n, tuple(map(present.__contains__, neighbors)))
        return None if index is None else neighbors[index]

    def is_simplex(self, cells: Simplex) -> bool:
        """Return whether `cells` are pairwise adjacent, directly or across a periodic boundary."""
        pairs = combinations(cells, 2)
        return all((b - a) in self.offsets or b in self.get_neighbors(a) for a, b in pairs)

    def list_vectors_in_box(self, box: Bounds, cost: int) -> Iterable[int]:
        """Return exactly the vectors whose positions lie in `box`, charging `cost` steps each."""
        sides = [(low - o, high - o) for (low, high), o in zip(box, self.origin, strict=True)]
        bounds = []
        for row in self.inverse:
            # A linear function attains its extrema on a box where each of its terms does.
            minimum = sum(min(w * low, w * high) for w, (low, high) in zip(row, sides, strict=True))
            maximum = sum(max(w * low, w * high) for w, (low, high) in zip(row, sides, strict=True))
            # The entry is an integer, so rounding inward loses no vector.
            bounds.append((ceil_div(minimum, self.divisor), maximum // self.divisor))
        slabs: list[Slab] = []
        for w, (low, high) in zip(self.columns, sides, strict=True):
            if w[-1] >= 0:
                slabs.append((w, low, high))
            else:
                slabs.append((tuple(-entry for entry in w), -high, -low))
        rows = enumerate_rows(bounds, slabs, 5 * self.n * self.cost_factor)
        charge_steps(10 * self.n * self.cost_factor + cost * sum(map(len, rows)))
        return chain.from_iterable(rows)
