"""Section 6: the multiple shooting constraints f(x_t) = x_{t+1}, evaluated on boxes.

A *cycle* in the boxes B_0, ..., B_{p-1} is a point x_t in each B_t such that f(x_t) = x_{t+1},
modulo the periods. Times are taken modulo p. All lengths are integers, in units of 2^-bits.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from math import ceil, floor

from ..arithmetic.interval import IntervalArithmetic, iv_subtract
from ..kernel.kinds import Box, Gradient, Interval, System
from ..kernel.limits import charge_steps, require

IntervalBox = tuple[Interval, ...]
# A period in units of 2^-bits, or None for a nonperiodic coordinate.
ScaledPeriod = Fraction | int | None
BOX_CACHE_SIZE = 4096
EXTRA_BITS = 64  # The extra precision of the arithmetic, relative to the numbers of a proof.


class ShootingConstraints:
    """The map of `system` on a box of `parameters`, for a proof with numbers of `bits` bits. The
    matrices that approximate its Jacobians are multiples of 2^-matrix_bits."""

    def __init__(self, system: System, parameters: Box, bits: int, matrix_bits: int) -> None:
        require(matrix_bits <= bits, "syntax", "matrix_bits must not exceed bits")
        self.bits = bits + EXTRA_BITS
        self.iv = IntervalArithmetic(self.bits)
        self.system = system
        self.map = system.build_map(parameters, self.bits)
        self.matrix_bits = matrix_bits
        self.n = len(system.periods)
        self.periods: list[ScaledPeriod] = [self._scale_period(period) for period in system.periods]
        axes = range(self.n)
        self._seeds = [[self.iv.unit if i == j else (0, 0) for j in axes] for i in axes]
        self.enclose_image = lru_cache(BOX_CACHE_SIZE)(self._enclose_image)
        self.enclose_slopes = lru_cache(BOX_CACHE_SIZE)(self._enclose_slopes)

    def _scale_period(self, period: Fraction | None) -> ScaledPeriod:
        if period is None:
            return None
        length = period * self.iv.one
        return length.numerator if length.denominator == 1 else length

    def _enclose_image(self, box: IntervalBox) -> list[Interval]:
        charge_steps(self.map.cost)
        return self.map.enclose_values(box)

    def _enclose_slopes(self, box: IntervalBox) -> list[Gradient]:
        """Return an interval matrix: for x and y in `box`, f(x) - f(y) = S·(x - y) for an
        S in it."""
        charge_steps((1 + self.n) * self.map.cost)
        return self.map.enclose_derivatives(box, self._seeds)

    def round_box_outward(self, box: Box) -> IntervalBox:
        """Return the rational `box`, rounded outward."""
        charge_steps(5 * self.n * self.iv.cost)
        return tuple(self.iv.require_bounded(self.iv.enclose_range(low, high)) for low, high in box)

    def round_box_inward(self, box: Box) -> IntervalBox:
        """Return the rational `box`, rounded inward. A side may become empty, with low > high."""
        charge_steps(5 * self.n * self.iv.cost)
        one = self.iv.one
        return tuple((ceil(low * one), floor(high * one)) for low, high in box)

    def boxes_intersect(self, first: Sequence[Interval], second: Sequence[Interval]) -> bool:
        """Return whether the boxes `first` and `second` intersect, modulo the periods."""
        for a, b, period in zip(first, second, self.periods, strict=True):
            if enclose_period_multiples(iv_subtract(a, b), period) is None:
                return False
        return True

    def is_inside_claimed_box(self, box: IntervalBox, claimed_box: Box) -> bool:
        """Return True only if `box` lies in a claim's `claimed_box`, modulo the periods."""
        sides = self.system.to_inner_box(claimed_box)
        inner = self.round_box_inward(sides)
        translated = self.translate_toward(box, inner)
        for axis, (low, high) in enumerate(sides):
            period = self.system.periods[axis]
            spans_period = period is not None and high - low >= period
            if not spans_period and not is_subbox([translated[axis]], [inner[axis]]):
                return False
        return True

    def translate_toward(self, box: Sequence[Interval], target: Sequence[Interval]) -> IntervalBox:
        """Translate `box` by the period multiples that bring it nearest `target`; round outward."""
        sides = []
        for side, target_side, period in zip(box, target, self.periods, strict=True):
            if period is None:
                sides.append(side)
                continue
            offset = (sum(side) - sum(target_side)) // 2
            multiple = (2 * offset + period) // (
                2 * period
            )  # The integer nearest to offset/period.
            sides.append(iv_subtract(side, _enclose_multiples(multiple, multiple, period)))
        return tuple(sides)


def enclose_period_multiples(interval: Interval, period: ScaledPeriod) -> Interval | None:
    """Enclose every multiple of `period` in `interval`, or return None if there is none. If
    `period` is None, the only multiple is zero."""
    low, high = interval
    if period is None:
        return (0, 0) if low <= 0 <= high else None
    first = -(-low // period)
    last = high // period
    return _enclose_multiples(first, last, period) if first <= last else None


def _enclose_multiples(first: int, last: int, period: Fraction | int) -> Interval:
    """Return [first·period, last·period], rounded outward."""
    return floor(first * period), ceil(last * period)


def is_subbox[End: (int, Fraction)](
    inner: Sequence[tuple[End, End]], outer: Sequence[tuple[End, End]]
) -> bool:
    """Return whether the box `inner` is contained in the box `outer`."""
    return all(c <= a and b <= d for (a, b), (c, d) in zip(inner, outer, strict=True))


def compute_box_center(box: IntervalBox) -> IntervalBox:
    """Return the midpoint of `box`, rounded down, as a degenerate box."""
    return tuple(((low + high) // 2, (low + high) // 2) for low, high in box)
