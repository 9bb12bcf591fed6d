"""Hypotheses on a known map that Arb decides: its Lipschitz constant and its sample error."""

from fractions import Fraction

from rigorous.conley.enclosure.hypotheses import Hypothesis
from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.core.exact import Box
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Ints
from rigorous.numerics.formula.balls import UndefinedError
from rigorous.numerics.systems.base import KnownMap
from rigorous.numerics.systems.bounds import (
    bound_lipschitz_above,
    bound_lipschitz_below,
    enclose_sample_error,
)


def inflate_cell_box(space: AlphaCells, cell: int, delta: Fraction) -> Box:
    """Return the box of `cell` inflated by `delta`, on which the Lipschitz bound must hold."""
    return tuple((low - delta, high + delta) for low, high in space.get_cell_box(cell))


def bound_lipschitz_constant(
    system: KnownMap,
    space: AlphaCells,
    cells: Ints,
    delta: Fraction,
) -> tuple[Fraction, Fraction]:
    """Return lower and upper bounds on the Lipschitz constant of `system` near `cells`.

    The bounds apply to the cells' boxes in `space`, inflated by `delta`.

    Raises:
        Undefined: If the map may have a singularity. The message names the cell.
    """
    low = high = Fraction(0)
    for cell in cells.tolist():
        try:
            cell_high = bound_lipschitz_above(system, inflate_cell_box(space, cell, delta))
            cell_low = (
                bound_lipschitz_below(system, space.get_landmark(cell)) if cell_high > low else low
            )
        except UndefinedError as error:
            raise UndefinedError(f"on {space.describe_cell(cell)}, {error}") from None
        low, high = max(low, cell_low), max(high, cell_high)
    return low, high


def check_noise(
    system: KnownMap,
    pairs: ExactPoints,
    bound: Fraction,
) -> Hypothesis:
    """Test |f(x) − y| ≤ `bound` for the map f of `system` and each row (x, y) of `pairs`."""
    try:
        low, high, row = enclose_sample_error(system, pairs)
    except UndefinedError as error:
        return Hypothesis("noise", "undecided", f"at a sample, {error}")
    bound_text = f"η = {float(bound):.4g}"
    if high <= bound:
        detail = f"no sample error exceeds {float(high):.4g}, and {bound_text}"
        return Hypothesis("noise", "holds", detail, float(bound - high))
    if low > bound:
        detail = f"a sample has an error of {float(low):.4g}, and {bound_text}"
        point = pairs.get_point(row)[: system.dimension]
        return Hypothesis("noise", "fails", detail, float(bound - low), (point,))
    detail = (
        f"the maximum error is between {float(low):.4g} and {float(high):.4g}, and {bound_text}"
    )
    return Hypothesis("noise", "undecided", detail)
