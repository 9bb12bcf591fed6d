"""Section 6, **apart**: orbits are distinct, and have their least periods, by their boxes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product

from ..arithmetic.interval import iv_subtract
from ..kernel.kinds import Interval
from ..kernel.limits import charge_steps, compute_cost_factor, require
from .constraints import IntervalBox, ScaledPeriod, enclose_period_multiples

MAX_GRID_AXES = 4  # A box intersects up to 2^axes cells. Intersection survives any projection.


def require_distinct_orbits(
    orbits: Mapping[int, Sequence[IntervalBox]],
    periods: Sequence[ScaledPeriod],
    noun: str,
    least_period: bool,
) -> None:
    """Reject unless the cycles are distinct orbits.

    Otherwise a cyclic shift of one cycle would equal itself or another cycle as a sequence, and
    each of its boxes would intersect the corresponding box of that sequence.

    Args:
        orbits: By index, boxes that contain a cycle.
        periods: The period of each coordinate.
        noun: What the error message calls an entry of `orbits`.
        least_period: Whether to require also that no cycle repeats a shorter one.
    """
    by_period = defaultdict(list)
    for index, boxes in orbits.items():
        by_period[len(boxes)].append(index)
    for period, indices in by_period.items():
        grid = BoxGrid([box for index in indices for box in orbits[index]], periods)
        by_first_cell = defaultdict(list)
        for index in indices:
            for cell in grid.find_cells(orbits[index][0]):
                by_first_cell[cell].append(index)
        for index, t in product(indices, range(period)):
            boxes = orbits[index]
            candidates = {
                k for cell in grid.find_cells(boxes[t]) for k in by_first_cell.get(cell, ())
            }
            for other in candidates:
                if other == index and (t == 0 or not least_period):
                    continue
                pairs = ((box, boxes[(t + k) % period]) for k, box in enumerate(orbits[other]))
                may_coincide = all(grid.boxes_intersect(first, second) for first, second in pairs)
                detail = f"may be the same as {noun} {other}"
                if other == index:
                    detail = "may have a shorter period"
                require(not may_coincide, "apart", f"{noun} {index} {detail}")


class BoxGrid:
    """A spatial hash with cells no smaller than any of `boxes`. Intersecting boxes share a cell."""

    def __init__(self, boxes: list[IntervalBox], periods: Sequence[ScaledPeriod]) -> None:
        self.periods = periods
        self.sizes: list[Fraction | int] = []
        self.counts: list[int | None] = []
        for axis, axis_period in enumerate(periods):
            max_width = 1 + max((box[axis][1] - box[axis][0] for box in boxes), default=0)
            if axis_period is None:
                self.counts.append(None)
                self.sizes.append(max_width)
            else:
                count = max(1, axis_period // max_width)
                self.counts.append(count)
                self.sizes.append(Fraction(axis_period) / count)
        ends = [end for box in boxes for side in box for end in side]
        parts = [part for size in self.sizes for part in size.as_integer_ratio()]
        self.factor = compute_cost_factor(*ends, *parts)

    def find_cells(self, box: IntervalBox) -> Iterator[tuple[int, ...]]:
        """Return the indices of the cells that `box` intersects, on the first MAX_GRID_AXES."""
        sides = box[:MAX_GRID_AXES]
        charge_steps(6 * len(sides) * self.factor + 2 ** len(sides))
        return product(*map(_find_side_cells, sides, self.sizes, self.counts))

    def boxes_intersect(self, first: IntervalBox, second: IntervalBox) -> bool:
        """Return whether the boxes `first` and `second` intersect, modulo the periods."""
        charge_steps(6 * len(first) * self.factor)
        differences = map(iv_subtract, first, second)
        return None not in map(enclose_period_multiples, differences, self.periods)


def _find_side_cells(side: Interval, size: Fraction | int, count: int | None) -> set[int]:
    """Return the cells that `side` intersects. It is shorter than a cell, unless one cell spans the
    period, so its endpoints determine them."""
    indices = {end // size for end in side}
    return indices if count is None else {index % count for index in indices}


REGISTRY_ENTRIES = {"meaning": {"apart": "No orbit is another, or a shorter one repeated."}}
