"""Find where, within a step, the solutions first reach the section or a switching surface.

Each surface's function lies in an open *cell*: between two consecutive integers for a floor, and
on one side of 0 for a sign. A solution cannot first leave a cell through its upper end during an
interval in which the function stays below that end, or decreases, or increases and ends below it.
The lower end is symmetric.
"""

from typing import NamedTuple

from ..kernel.kinds import Interval
from ..kernel.limits import charge_integration, compute_cost_factor
from .errors import GrazingError
from .model import Surface
from .series import NodeSeries
from .taylor_step import TaylorStep, bound_slope, evaluate_polynomial

MAX_BISECTIONS = 7


class Crossing(NamedTuple):
    """No solution reaches the surface numbered `surface` before it is near τ = `fraction`.

    There the function is monotone, and crosses `level` in the `direction` 1 or -1. With the
    direction 0, nothing is known from `fraction` on.
    """

    fraction: int
    surface: int
    direction: int
    level: int


def get_cell_ends(surface: Surface, mode: int) -> tuple[int | None, int | None]:
    """Return the ends of the cell in which `surface` has the value `mode`; None if unbounded."""
    if surface.is_floor:
        return mode, mode + 1
    return (0, None) if mode > 0 else (None, 0)


def lies_in_cell(values: Interval, surface: Surface, mode: int, bits: int) -> bool:
    """Return whether `values`, in units of 2^-`bits`, are strictly inside the cell of `mode`."""
    low, high = get_cell_ends(surface, mode)
    is_above = low is None or values[0] > low << bits
    return is_above and (high is None or values[1] < high << bits)


def find_first_crossing(step: TaylorStep, end: int) -> Crossing | None:
    """Return the first crossing in `step` up to τ = `end`, in units of 2^-bits, if there is one.

    Before it, each other surface is either not reached or approached monotonically. The caller
    must confirm that those are inside their cells at the point where it ends the step.

    Raises:
        GrazingError: If a surface may be touched, or crossed too slowly to tell.
    """
    surfaces = step.model.surfaces
    if not surfaces:
        return None
    bits = step.settings.jacobian_bits
    values = step.enclose_on_tube([surface.value for surface in surfaces])
    crossings = []
    for number, (surface, series) in enumerate(zip(surfaces, values, strict=True)):
        if not lies_in_cell(series.get_range(), surface, step.modes[surface.node], bits):
            crossings.append(_scan_surface(step, number, series))
    first = min(filter(None, crossings), default=None)
    if first is None or first.fraction > end:
        return None
    if first.direction == 0:
        raise GrazingError("a solution may graze the section or a switching surface")
    return first


def _scan_surface(step: TaylorStep, number: int, value: NodeSeries) -> Crossing | None:
    """Bisect the step from left to right, until each part is decided."""
    surface = step.model.surfaces[number]
    mode = step.modes[surface.node]
    bits, value_bits = step.settings.bits, step.settings.jacobian_bits
    [rate] = step.enclose_on_tube([surface.rate])
    pending = [(0, 1 << bits)]
    while pending:
        start, end = pending.pop()
        charge_integration(len(value.coefficients) * compute_cost_factor(end))
        low, high = _enclose_between(rate, start, end, bits)
        direction = (low > 0) - (high < 0)
        if direction:
            level = get_cell_ends(surface, mode)[direction > 0]
            if level is None:
                continue
            reached = _enclose_between(value, end, end, bits)[direction > 0]
            if direction * (reached - (level << value_bits)) >= 0:
                polynomial = step.expand_node(surface.value)
                shifted = [
                    direction * c for c in (polynomial[0] - (level << bits), *polynomial[1:])
                ]
                return Crossing(_find_root(shifted, start, end, bits), number, direction, level)
        elif not lies_in_cell(_enclose_between(value, start, end, bits), surface, mode, value_bits):
            if end - start <= 1 << bits - MAX_BISECTIONS:
                return Crossing(start, number, 0, 0)
            middle = (start + end) // 2
            pending += [(middle, end), (start, middle)]
    return None


def _enclose_between(series: NodeSeries, start: int, end: int, bits: int) -> Interval:
    """Enclose `series` for τ from `start` to `end`, by the mean value theorem."""
    middle = (start + end) // 2
    value = evaluate_polynomial(series.coefficients, middle, bits)
    radius = (bound_slope(series.coefficients) * (end - middle) >> bits) + 1
    radius += series.error + len(series.coefficients)
    return value - radius, value + radius


def _find_root(polynomial: list[int], start: int, end: int, bits: int) -> int:
    """Approximate the root of an increasing `polynomial`. Any τ from `start` to `end` is sound."""
    derivative = [k * coefficient for k, coefficient in enumerate(polynomial)][1:]
    point = (start + end) // 2
    for _ in range(2 * bits.bit_length() + 8):
        charge_integration(len(polynomial) * compute_cost_factor(1 << bits))
        value = evaluate_polynomial(polynomial, point, bits)
        slope = evaluate_polynomial(derivative, point, bits)
        if abs(value) <= len(polynomial) or slope <= 0:
            break
        point = min(max(point - (value << bits) // slope, start), end)
    return point
