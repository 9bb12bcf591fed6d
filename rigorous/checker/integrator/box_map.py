"""The map of a flow on a few small boxes, each of which has been integrated."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil

from ..arithmetic.exact import sum_products
from ..arithmetic.interval import IntervalArithmetic
from ..kernel.kinds import Box, Gradient, Interval, Periods, Span
from ..kernel.limits import Undefined, charge_transient_steps, compute_cost_factor
from ..orbits.distinctness import BoxGrid
from .model import FlowModel
from .poincare_map import MapEnclosure


class IntegratedBox:
    """What `enclosure` shows on the box with `center` and `radii`, in the map's own coordinates."""

    def __init__(
        self, model: FlowModel, center: Sequence[int], radii: Sequence[int], enclosure: MapEnclosure
    ) -> None:
        settings = model.settings
        self.enclosure = enclosure
        self.center = center
        self.radii = radii
        self.units = [
            model.scales[axis] / (1 << settings.bits) for axis in model.field.coordinate_axes
        ]
        low, high = (Fraction(end, 1 << settings.bits) for end in enclosure.time)
        self.time: Span = low, high

    def get_sides(self) -> Box:
        """Return the exact sides of this box."""
        sides = zip(self.center, self.radii, self.units, strict=True)
        return [((x - radius) * unit, (x + radius) * unit) for x, radius, unit in sides]

    def find_shifts(self, box: Box, periods: Periods, is_inside: bool) -> list[Fraction] | None:
        """Return whole periods whose removal puts `box` inside this one, or None if none do.

        Without `is_inside`, the two boxes need only meet.
        """
        shifts = []
        sides = zip(box, self.center, self.radii, self.units, periods, strict=True)
        for (low, high), middle, radius, unit, period in sides:
            charge_transient_steps(
                10 * compute_cost_factor(low.denominator, high.denominator, unit.denominator)
            )
            if not is_inside:
                low, high = high, low
            # The least shift that satisfies the upper end leaves the most room at the lower.
            excess = high - (middle + radius) * unit
            shift = ceil(excess / period) * period if period else Fraction(0)
            if excess > shift or low - shift < (middle - radius) * unit:
                return None
            shifts.append(shift)
        return shifts

    def enclose_values(self, box: Box, shifts: Sequence[Fraction]) -> Box:
        """Return a box that holds the image of `box`, which less `shifts` lies in this one.

        The field is periodic, so the image is shifted alike.
        """
        affine = self.enclosure.affine
        charge_transient_steps(5 * len(box) * (len(box) + 10))
        middles, radii = [], []
        for (low, high), shift, center, unit in zip(
            box, shifts, self.center, self.units, strict=True
        ):
            middle = ((low + high) / 2 - shift) // unit
            middles.append(middle - center)
            # The middle was rounded down, so the upper end is the farther.
            radii.append(ceil((high - shift) / unit) - middle)
        distance = max(abs(middle) + radius for middle, radius in zip(middles, radii, strict=True))
        image = []
        for i, (row, sizes) in enumerate(zip(affine.matrix, affine.sizes, strict=True)):
            middle = self.enclosure.image[i] + (sum_products(row, middles) >> affine.bits)
            spread = sum_products(sizes, radii) + affine.radii[i] * distance
            # Each of the two shifts rounds by less than one unit.
            radius = (spread >> affine.bits) + 2 + affine.errors[i]
            unit, shift = self.units[i], shifts[i]
            image.append(((middle - radius) * unit + shift, (middle + radius) * unit + shift))
        return image

    def enclose_jacobian(self) -> list[Box]:
        """Return rows of intervals that hold the map's derivative at every point of this box."""
        affine = self.enclosure.affine
        charge_transient_steps(10 * len(self.units) ** 2 * compute_cost_factor(1 << affine.bits))
        rows = []
        for row, radius, row_unit in zip(affine.matrix, affine.radii, self.units, strict=True):
            factors = [row_unit / unit / (1 << affine.bits) for unit in self.units]
            pairs = zip(row, factors, strict=True)
            rows.append([((a - radius) * factor, (a + radius) * factor) for a, factor in pairs])
        return rows


def locate_box(
    boxes: Sequence[IntegratedBox], box: Box, periods: Periods
) -> tuple[IntegratedBox, list[Fraction]]:
    """Return the first of `boxes` that holds `box` up to whole `periods`, and those periods."""
    for candidate in boxes:
        if (shifts := candidate.find_shifts(box, periods, is_inside=True)) is not None:
            return candidate, shifts
    raise Undefined("no integrated box holds the box")


def enclose_return_time(boxes: Sequence[IntegratedBox], box: Box, periods: Periods) -> Span:
    """Return bounds on the time of return at those points of `box` that lie in one of `boxes`."""
    times = [own.time for own in boxes if own.find_shifts(box, periods, False) is not None]
    if not times:
        raise Undefined("no integrated box meets the box")
    return min(low for low, _ in times), max(high for _, high in times)


class IntegratedMap:
    """An `IntervalMap` with `bits` bits, defined on `boxes` and their shifts by `periods`."""

    is_analytic = True  # Each crossing of a switching surface is transversal.

    def __init__(self, boxes: Sequence[IntegratedBox], periods: Periods, bits: int) -> None:
        self.periods = periods
        self.iv = IntervalArithmetic(bits)
        self.cost = 10 * len(periods) * self.iv.cost
        # The spatial hash only selects the candidates, which `locate_box` tests exactly.
        charge_transient_steps(len(boxes) * self.cost)
        hulls = [tuple(self.iv.enclose_range(*side) for side in box.get_sides()) for box in boxes]
        self._grid = BoxGrid(hulls, [period and period * self.iv.one for period in periods])
        self._boxes_by_cell: dict[tuple[int, ...], list[IntegratedBox]] = defaultdict(list)
        for box, hull in zip(boxes, hulls, strict=True):
            for cell in self._grid.find_cells(hull):
                self._boxes_by_cell[cell].append(box)

    def enclose_values(self, box: Sequence[Interval]) -> list[Interval]:
        sides = list(self._convert_sides(box))
        holder, shifts = self._locate_box(box)
        return [self.iv.enclose_range(*side) for side in holder.enclose_values(sides, shifts)]

    def enclose_derivatives(
        self, box: Sequence[Interval], seeds: Sequence[Gradient]
    ) -> list[Gradient]:
        holder, _ = self._locate_box(box)
        charge_transient_steps(len(seeds) ** 2 * len(seeds[0]) * self.iv.cost)
        rows: list[Gradient] = []
        for row in holder.enclose_jacobian():
            entries = [self.iv.enclose_range(*entry) for entry in row]
            products = (
                map(self.iv.multiply, entries, column) for column in zip(*seeds, strict=True)
            )
            sums = (zip(*terms, strict=True) for terms in products)
            rows.append([(sum(lows), sum(highs)) for lows, highs in sums])
        return rows

    def _locate_box(self, box: Sequence[Interval]) -> tuple[IntegratedBox, list[Fraction]]:
        """Return the first integrated box that contains `box`, and so its lower corner."""
        [cell] = self._grid.find_cells(tuple((low, low) for low, _ in box))
        candidates = self._boxes_by_cell.get(cell, [])
        return locate_box(candidates, list(self._convert_sides(box)), self.periods)

    def _convert_sides(self, box: Sequence[Interval]) -> Iterator[Span]:
        return ((Fraction(low, self.iv.one), Fraction(high, self.iv.one)) for low, high in box)
