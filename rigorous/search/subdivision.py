"""The subdivision algorithm: covers of a box's invariant set on successively finer lattices."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from rigorous.conley.enclosure.direct import DirectEnclosure
from rigorous.conley.geometry.lattice import Lattice, build_regular_basis
from rigorous.conley.index.cover import Cover
from rigorous.core.boxes import round_significant
from rigorous.core.exact import Box, Periods
from rigorous.runtime.budget import Budget
from rigorous.search.jumps import find_refinable_cells
from rigorous.search.method import Method

_BYTES_PER_CELL = (150, 330, 1500, 8000)
_MAX_UNDEFINED_CELLS = 2000


def build_coarsest_lattice(
    box: Box, periods: Periods, method: Method
) -> tuple[Lattice, int | None]:
    """Return a lattice with a few thousand cells on `box`, compatible with `periods`.

    The second result is the number of bisections to `method.spacing`, or None if that is not set.
    """
    n = len(box)
    sides = [high - low for low, high in box]
    cells_per_side = (64, 32, 16, 8)[n - 1]
    shape = method.aspect or ((Fraction(1),) * n if method.spacing else tuple(sides))
    cell_volume = np.linalg.det(np.array(build_regular_basis(shape, (None,) * n), dtype=np.float64))
    spacing = (float(math.prod(sides)) / cell_volume) ** (1 / n) / cells_per_side
    if method.spacing:
        bisection_count = max(0, round(math.log2(spacing / method.spacing)))
        exact_spacing = method.spacing * 2**bisection_count
    else:
        bisection_count, exact_spacing = None, round_significant(spacing, 4)
    origin = method.offset or tuple(
        (low + high) / 2 + (high - low) / 1000 for low, high in box
    )  # Off centre, so that a symmetric map's special points do not lie on cell boundaries.
    basis = build_regular_basis(tuple(exact_spacing * size for size in shape), periods)
    return Lattice(origin, basis, periods), bisection_count


def generate_covers(
    enclose: Callable[[Lattice], DirectEnclosure],
    lattice: Lattice,
    box: Box,
    bisection_count: int | None,
    budget: Budget,
) -> Iterator[Cover]:
    """Yield covers until the invariant part is empty or the lattice reaches its coordinate limit.

    Args:
        enclose: Returns the enclosure of the map on a lattice.
        lattice: The coarsest lattice.
        box: The region to cover.
        bisection_count: The maximum number of refinements, or None for no limit.
        budget: The memory limit.

    Raises:
        OutOfBudget: If a cover would exceed the memory limit.
    """
    bytes_per_cell = _BYTES_PER_CELL[lattice.dimension - 1]
    budget.check_allocation(
        bytes_per_cell * lattice.estimate_cover_size(box), "covering the domain"
    )
    cells = lattice.cover_box(box)
    while True:
        cover = Cover(enclose(lattice), cells, preliminary=bool(bisection_count))
        yield cover
        kept, _, unknown = cover.invariant
        del _
        if 0 < len(unknown) <= _MAX_UNDEFINED_CELLS:
            kept = find_refinable_cells(cover)
        del cover
        if bisection_count == 0 or len(kept) == 0:
            return
        if 2 * np.abs(lattice.get_coordinates(kept)).max() + 100 > lattice.coordinate_limit:
            return
        cell_count = len(kept) * 2**lattice.dimension
        budget.check_allocation(
            bytes_per_cell * cell_count, f"a cover of about {cell_count:,} cells"
        )
        lattice, cells = lattice.refine_cover(kept)
        bisection_count = bisection_count and bisection_count - 1
