"""Sections 3 and 10: the integer vectors in a polytope, each packed into one integer.

The vector i is the integer Σ i_l·RADIX^(n-l). Vectors then add as these integers do, and sort
lexicographically. A *row*, in which only the last entry varies, is a range of integers.
"""

from collections.abc import Sequence
from math import prod

from ..arithmetic.exact import Point
from ..kernel.limits import Rejected, charge_steps

MAX_COORDINATE = 1 << 40
MAX_ROWS = 1_000_000
# Packing is injective on vectors with entries below RADIX/2 in magnitude. The entries that occur,
# in differences of cells and in cells of a lattice twice as fine, are below 4·MAX_COORDINATE. So
# any radix above 8·MAX_COORDINATE is sound; this one hashes well.
RADIX = 0x9E3779B97F5

# The minimum and maximum of each entry of a vector.
Bounds = Sequence[tuple[int, int]]
# (w, low, high) is the vectors j with low <= w·j <= high. The last entry of w is never negative.
# Millions are made, so it is a plain tuple.
Slab = tuple[Point, int, int]


def ceil_div(a: int, b: int) -> int:
    """Return ⌈a/b⌉."""
    return -(-a // b)


def check_coordinates(low: int, high: int) -> None:
    """Check that lattice coordinates from `low` to `high` are within the **limit**."""
    if low < -MAX_COORDINATE or high > MAX_COORDINATE:
        raise Rejected("limit", "a lattice coordinate exceeds 2^40")


def enumerate_rows(bounds: Bounds, slabs: list[Slab], cost: int) -> list[range]:
    """Return exactly the integer vectors within `bounds` and all `slabs`, as rows.

    Each row of the box `bounds` is charged `cost` steps before the enumeration starts.
    """
    for low, high in bounds:
        if low > high:
            return []
        check_coordinates(low, high)
    count = prod([high - low + 1 for low, high in bounds[:-1]])
    if count > MAX_ROWS:
        raise Rejected("limit", f"a box of lattice cells has more than {MAX_ROWS:,} rows")
    charge_steps(cost * count)
    if len(bounds) == 1:
        # A leading entry 0 makes the line a row of the plane, and changes no vector's integer.
        bounds = [(0, 0), *bounds]
        slabs = [((0, *w), low, high) for w, low, high in slabs]
    if len(bounds) == 2:
        return _enumerate_planar_rows(bounds, slabs, 0)
    return _enumerate_rows_recursively(bounds, slabs, 0)


def _enumerate_rows_recursively(bounds: Bounds, slabs: list[Slab], prefix: int) -> list[range]:
    """Return the rows for three or more free entries, by fixing the first of them, x.

    `prefix` is the packed vector of the entries fixed so far, followed by one entry 0.
    """
    rows_of_section = _enumerate_planar_rows if len(bounds) == 3 else _enumerate_rows_recursively
    least, greatest = bounds[0]
    rows = []
    for x in range(least, greatest + 1):
        section = [(w[1:], low - w[0] * x, high - w[0] * x) for w, low, high in slabs]
        rows += rows_of_section(bounds[1:], section, (prefix + x) * RADIX)
    return rows


def _enumerate_planar_rows(bounds: Bounds, slabs: list[Slab], prefix: int) -> list[range]:
    """Return the rows for two free entries, x and y, that follow the packed `prefix`."""
    (least, greatest), y_bounds = bounds
    rows = []
    for x in range(least, greatest + 1):
        first, last = y_bounds
        # Each slab requires low <= a·x + b·y <= high. As b >= 0, a·x + b·y is nondecreasing in y. A
        # `break` means that no y is feasible.
        for (a, b), low, high in slabs:
            ax = a * x
            if ax + b * first < low:
                if b == 0:
                    break
                first = -((ax - low) // b)  # (low - ax)/b, rounded up.
                if first > last:
                    break
            if ax + b * last > high:
                if b == 0:
                    break
                last = (high - ax) // b  # Rounded down.
                if last < first:
                    break
        else:
            start = (prefix + x) * RADIX
            rows.append(range(start + first, start + last + 1))
    return rows
