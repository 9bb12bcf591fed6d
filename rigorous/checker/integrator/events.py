"""Carry a box of solutions across a surface, near the time at which its center crosses.

A solution through x crosses after a short time t(x), which may be negative. It is replaced by the
solution of the next field that it then joins, taken back by t(x), so that all solutions keep one
clock. At the last crossing the next field is zero, which leaves each solution on the section.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..arithmetic.interval import MIN_BITS, IntervalArithmetic, iv_subtract
from ..kernel.kinds import Interval
from ..kernel.limits import charge_integration
from .composition import AffineEnclosure
from .crossings import Crossing, lies_in_cell
from .errors import EnclosureError, GrazingError, SlidingError
from .model import FlowModel


class Passage(NamedTuple):
    """The map from just before a crossing to just after it, and a bound on every |t(x)|."""

    enclosure: AffineEnclosure | None
    time_radius: int


def enclose_nodes(
    model: FlowModel,
    nodes: Sequence[int],
    modes: Mapping[int, int],
    center: Sequence[int],
    radii: Sequence[int],
) -> list[Interval]:
    """Return intervals that hold `nodes` on the box with this `center` and these `radii`."""
    evaluator = model.get_evaluator(nodes, model.settings.bits, 1)
    evaluator.set_modes(modes)
    evaluator.evaluate_inputs([[value] for value in center], radii)
    return [series.get_range() for series in evaluator.outputs]


def require_inside_cells(
    model: FlowModel,
    modes: Mapping[int, int],
    center: Sequence[int],
    radii: Sequence[int],
    skipped: int | None = None,
) -> None:
    """Raise GrazingError if the box may meet a surface other than the one numbered `skipped`."""
    others = [surface for number, surface in enumerate(model.surfaces) if number != skipped]
    if not others:
        return
    values = enclose_nodes(model, [surface.value for surface in others], modes, center, radii)
    for surface, value in zip(others, values, strict=True):
        if not lies_in_cell(value, surface, modes[surface.node], model.settings.bits):
            raise GrazingError("a solution may meet two surfaces at once, or end on one")


def bound_rate(rate: Interval, direction: int, is_incoming: bool) -> int:
    """Return a positive lower bound on `direction` times `rate`, or raise if there is none."""
    least, greatest = sorted(direction * end for end in rate)
    if least > 0:
        return least
    if greatest < 0 and not is_incoming:
        raise SlidingError("a solution slides along a switching surface")
    raise GrazingError("a solution may graze the section or a switching surface")


def enclose_passage(
    model: FlowModel,
    crossing: Crossing,
    sides: tuple[Mapping[int, int], Mapping[int, int]],
    center: Sequence[int],
    deviations: Sequence[int],
    is_last: bool,
) -> Passage:
    """Show that each solution within `deviations` of `center` crosses transversally nearby.

    Args:
        model: The equation.
        crossing: The surface, its level and the direction.
        sides: The modes before and after the crossing.
        center: The point c, which is also the point d of the result.
        deviations: The radii of the box.
        is_last: Whether the solutions stop on the surface.

    Returns:
        The passage. Its enclosure is None if the solutions and the field go on unchanged.

    Raises:
        Undefined: If the crossing is not shown to be transversal from both sides.
    """
    n, bits = model.size, model.settings.bits
    surface = model.surfaces[crossing.surface]
    nodes = [surface.value, surface.rate, *model.velocity]
    distinct_sides = sides if surface.switches else sides[:1]

    # An estimate of the time that is needed gives the radius of a box to confirm it on.
    estimates = [enclose_nodes(model, nodes, side, center, deviations) for side in distinct_sides]
    value, rate, *_ = estimates[0]
    distance = _bound_distance(value, crossing, bits)
    time_guess = (distance << bits) // bound_rate(rate, crossing.direction, True) + 1
    speed_guess = max(_add_speeds([estimate[2:] for estimate in estimates]))
    margin = (2 * time_guess * speed_guess >> bits) + 4
    radii = [deviation + margin for deviation in deviations]

    velocities, rates = [], []
    for side in distinct_sides:
        value, rate, *velocity = enclose_nodes(model, nodes, side, center, radii)
        if surface.is_floor and _bound_distance(value, crossing, bits) >= 1 << bits:
            raise EnclosureError("the box may meet two levels of one surface")
        bound_rate(rate, crossing.direction, side is sides[0])
        require_inside_cells(model, side, center, radii, crossing.surface)
        velocities.append(velocity)
        rates.append(rate)
    least_rate = bound_rate(rates[0], crossing.direction, True)
    # While a solution is in the box, it nears the level at this rate or faster.
    time_radius = (distance << bits) // least_rate + 1
    speeds = _add_speeds(velocities)
    # So following each field for that time, either way, it stays in the box.
    if (time_radius * max(speeds) >> bits) + 1 >= margin:
        raise GrazingError("a solution may graze the section or a switching surface")
    if not (is_last or surface.switches):
        return Passage(None, time_radius)

    used_sides = sides[:1] if is_last else sides
    jump = velocities[0] if is_last else list(map(iv_subtract, *velocities))
    gradient = enclose_nodes(model, surface.gradient, sides[0], center, radii)
    enclosure = _enclose_saltation(model, jump, gradient, rates[0])
    for side in used_sides:
        drift = _enclose_short_flow(model, side, center, radii, time_radius)
        is_before = side is sides[0]
        enclosure = enclosure.compose_after(drift) if is_before else drift.compose_after(enclosure)
    # The center itself moves by its own time of crossing, at most at the two fields' speeds.
    [value] = enclose_nodes(model, [surface.value], sides[0], center, [0] * n)
    distance = _bound_distance(value, crossing, bits)
    enclosure.errors = [distance * speed // least_rate + 1 for speed in speeds]
    return Passage(enclosure, time_radius)


def round_matrix(
    rows: Sequence[Sequence[Interval]], excess_bits: int, bits: int
) -> AffineEnclosure:
    """Return an enclosure, with no errors, of the intervals `rows` of `excess_bits` more `bits`."""
    rounded = [[(low >> excess_bits, -(-high >> excess_bits)) for low, high in row] for row in rows]
    matrix = [[(low + high) // 2 for low, high in row] for row in rounded]
    radii = [sum(high - (low + high) // 2 for low, high in row) for row in rounded]
    return AffineEnclosure(matrix, radii, [0] * len(rows), bits)


def _bound_size(value: Interval) -> int:
    return max(-value[0], value[1])


def _bound_distance(value: Interval, crossing: Crossing, bits: int) -> int:
    return _bound_size(iv_subtract(value, (crossing.level << bits,) * 2))


def _add_speeds(velocities: list[list[Interval]]) -> list[int]:
    """For each variable, the sum over the fields of a bound on its speed."""
    return [sum(map(_bound_size, column)) for column in zip(*velocities, strict=True)]


def _enclose_saltation(
    model: FlowModel, jump: list[Interval], gradient: list[Interval], rate: Interval
) -> AffineEnclosure:
    """Enclose I - jump·gradientᵀ/rate, where `jump` is the field before less the field after."""
    settings = model.settings
    iv = IntervalArithmetic(settings.bits + MIN_BITS)
    charge_integration(2 * model.size**2 * iv.cost)
    # The quotients have MIN_BITS more bits than `jump`, so their products have `settings.bits`.
    normal = [iv.divide(entry, rate) for entry in gradient]
    one = 1 << settings.bits
    rows = [
        [iv_subtract((one * (i == j),) * 2, iv.multiply(a, b)) for j, b in enumerate(normal)]
        for i, a in enumerate(jump)
    ]
    return round_matrix(rows, settings.bits - settings.jacobian_bits, settings.jacobian_bits)


def _enclose_short_flow(
    model: FlowModel,
    modes: Mapping[int, int],
    center: Sequence[int],
    radii: Sequence[int],
    time: int,
) -> AffineEnclosure:
    """Enclose the Jacobian of the flow over any time up to `time`, either way, within the box."""
    n, settings = model.size, model.settings
    sizes = list(map(_bound_size, enclose_nodes(model, model.tube_nodes, modes, center, radii)))
    exponent = max(sum(sizes[i * n : (i + 1) * n]) for i in range(n)) * time
    if exponent > 1 << 2 * settings.bits:
        raise EnclosureError("the box is too wide to cross a surface")
    # It differs from the identity by at most exp(x) - 1, and for 0 <= x <= 1 that is at most 2·x.
    radius = (2 * exponent >> 2 * settings.bits - settings.jacobian_bits) + 1
    identity = [[(i == j) << settings.jacobian_bits for j in range(n)] for i in range(n)]
    return AffineEnclosure(identity, [radius] * n, [0] * n, settings.jacobian_bits)
