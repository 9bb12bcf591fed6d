"""Section 9: interval arithmetic on integers. Every result contains the exact range.

Python's `//` and `>>` round down, also below zero. So -(-x // y) and -(-x >> k) round up.
"""

from fractions import Fraction

from ..kernel.kinds import Interval
from ..kernel.limits import Rejected, Undefined, compute_cost_factor, require

MAX_VALUE_BITS = 1024
MIN_BITS = 32
MAX_BITS = 1 << 16


def iv_negate(a: Interval) -> Interval:
    return -a[1], -a[0]


def iv_add(a: Interval, b: Interval) -> Interval:
    return a[0] + b[0], a[1] + b[1]


def iv_subtract(a: Interval, b: Interval) -> Interval:
    return a[0] - b[1], a[1] - b[0]


def iv_abs(a: Interval) -> Interval:
    return max(a[0], -a[1], 0), max(a[1], -a[0])


class IntervalArithmetic:
    """The operations at a precision of `bits` bits. (a, b) represents [a/one, b/one]."""

    def __init__(self, bits: int) -> None:
        require(MIN_BITS <= bits <= MAX_BITS, "limit", "a precision must be 32 to 65,536 bits")
        self.bits = bits
        self.one = 1 << bits
        self.unit = (self.one, self.one)
        self.max_value = self.one << MAX_VALUE_BITS
        self.min_value = -self.max_value
        self.cost = compute_cost_factor(self.one)  # The cost of one operation, in steps.

    def require_bounded(self, a: Interval) -> Interval:
        """Return `a`, or raise Rejected if its magnitude exceeds 2^MAX_VALUE_BITS."""
        if a[0] < self.min_value or a[1] > self.max_value:
            raise Rejected("limit", f"a value exceeds 2^{MAX_VALUE_BITS}")
        return a

    def enclose_range(
        self, low: Fraction | int, high: Fraction | int, denominator: int = 1
    ) -> Interval:
        """Enclose [low/denominator, high/denominator]. `denominator` must be positive."""
        return low * self.one // denominator, -(-high * self.one // denominator)

    def multiply(self, a: Interval, b: Interval) -> Interval:
        """Enclose a·b. Its extrema are at endpoints of `a` and `b`, which the signs select."""
        p, q = a
        r, s = b
        if p >= 0:  # Increasing in b.
            low = (p if r >= 0 else q) * r
            high = (q if s >= 0 else p) * s
        elif q <= 0:  # Decreasing in b.
            low = (p if s >= 0 else q) * s
            high = (q if r >= 0 else p) * r
        else:
            low = min(p * s, q * r)
            high = max(p * r, q * s)
        return low >> self.bits, -(-high >> self.bits)

    def divide(self, a: Interval, b: Interval) -> Interval:
        """Enclose a/b, or raise Undefined if `b` contains zero."""
        if b[1] < 0:
            a, b = iv_negate(a), iv_negate(b)
        if b[0] <= 0:
            raise Undefined("a divisor may be zero")
        # For b > 0 the quotient increases with a, and is nearest to zero at the upper end of b.
        low = (a[0] << self.bits) // (b[1] if a[0] >= 0 else b[0])
        high = -((-a[1] << self.bits) // (b[0] if a[1] >= 0 else b[1]))
        return low, high

    def power(self, a: Interval, k: int) -> Interval:
        """Enclose a^k for k >= 0, by repeated squaring."""
        if k == 0:
            return self.unit
        if k % 2 == 0:
            a = iv_abs(a)
        elif a[0] < 0 < a[1]:  # An odd power is increasing.
            return self.power((a[0], 0), k)[0], self.power((0, a[1]), k)[1]
        # Here a has constant sign, so repeated products overestimate only by rounding.
        result = a
        for bit in bin(k)[3:]:
            result = self.multiply(result, result)
            if bit == "1":
                result = self.multiply(result, a)
            self.require_bounded(result)
        return result
