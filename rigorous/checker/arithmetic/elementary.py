"""Section 9: π and the elementary functions at any precision, from two series.

Each series is summed in integers with GUARD_BITS extra bits, together with an error bound in ulps
(units in the last place) of that working precision. The result is widened by the error bound and
then rounded outward.
"""

from collections.abc import Callable
from functools import lru_cache
from math import isqrt

from ..kernel.kinds import Interval
from ..kernel.limits import Undefined, charge_steps, require
from .evaluation import Operation
from .exact import ceil_sqrt
from .formula import Step
from .interval import MAX_VALUE_BITS, IntervalArithmetic, iv_add, iv_negate, iv_subtract

GUARD_BITS = 32
CACHE_SIZE_BITS = 1 << 20


def compute_exponential_terms(r: int, bits: int) -> tuple[list[int], int]:
    """Return the terms r^k/k! for 0 <= r <= 1, and an error bound for any signed sum of them.

    If term k - 1 is too small by less than 2 ulps, term k is too small by less than 2/k + 1, and
    term 1 is exact. So each is too small by less than 2. The last, computed as 0, is thus below 2,
    and the omitted terms, which at least halve each time, sum to less than 2.
    """
    term = 1 << bits
    terms = [term]
    while term:
        term = ((term * r) >> bits) // len(terms)
        terms.append(term)
    return terms, 2 * len(terms) + 2


def sum_odd_series(numerator: int, denominator: int, sign: int, bits: int) -> tuple[int, int]:
    """Return atanh z (`sign` 1) or atan z (`sign` -1) and an error bound, in units of 2^-bits.

    It requires 0 <= z = numerator/denominator <= 1/2. Each power of z is too small by less than 1 +
    1/4 + 1/16 + ... = 4/3 ulps, and so each term by less than 3. The omitted terms sum to less than
    (4/3)/(1 - z²) < 2.
    """
    power = (numerator << bits) // denominator
    numerator_squared = numerator * numerator
    denominator_squared = denominator * denominator
    total = 0
    k = 0
    while power:
        total += sign**k * (power // (2 * k + 1))
        power = power * numerator_squared // denominator_squared
        k += 1
    return total, 3 * k + 2


def round_outward(value: int, error: int) -> Interval:
    """Return an enclosure of `value` ± `error` with the guard bits removed."""
    return (value - error) >> GUARD_BITS, -(-(value + error) >> GUARD_BITS)


class ElementaryFunctions:
    """Enclosures of the elementary functions at a precision of `bits` bits.

    A method named after a function takes an interval, and one ending in `_at` takes a point. No
    argument may exceed 2^MAX_VALUE_BITS in magnitude. Undefined is raised if an argument may be
    outside the function's domain.
    """

    def __init__(self, bits: int) -> None:
        self.iv = IntervalArithmetic(bits)
        self.bits = bits
        self.one = self.iv.one
        self.working_bits = bits + GUARD_BITS
        # π = 16·atan(1/5) - 4·atan(1/239). At any allowed precision its bounds differ by less than
        # 2^21 ulps of `pi_bits`. So even 2^MAX_VALUE_BITS·π is known to one working ulp.
        self.pi_bits = self.working_bits + MAX_VALUE_BITS + GUARD_BITS
        first, first_error = sum_odd_series(1, 5, -1, self.pi_bits)
        second, second_error = sum_odd_series(1, 239, -1, self.pi_bits)
        self.pi_low = 16 * (first - first_error) - 4 * (second + second_error)
        self.pi_high = 16 * (first + first_error) - 4 * (second - second_error)
        excess_bits = self.pi_bits - bits
        self.pi = (self.pi_low >> excess_bits, -(-self.pi_high >> excess_bits))
        # log 2 = 2·atanh(1/3).
        self.half_log_2, self.half_log_2_error = sum_odd_series(1, 3, 1, self.working_bits)
        # On a grid, the same arguments recur along a whole row of cells.
        memoize = lru_cache(CACHE_SIZE_BITS // bits)
        self.exp_at = memoize(self._exp_at)
        self.sin_at = memoize(self._sin_at)

    def sqrt(self, a: Interval) -> Interval:
        if a[0] < 0:
            raise Undefined("the argument of sqrt may be negative")
        return isqrt(a[0] << self.bits), ceil_sqrt(a[1] << self.bits)

    # These four functions are increasing, so they are evaluated at the endpoints.
    def exp(self, a: Interval) -> Interval:
        return self.exp_at(a[0])[0], self.exp_at(a[1])[1]

    def log(self, a: Interval) -> Interval:
        return self.log_at(a[0])[0], self.log_at(a[1])[1]

    def atan(self, a: Interval) -> Interval:
        return self.atan_at(a[0])[0], self.atan_at(a[1])[1]

    def tanh(self, a: Interval) -> Interval:
        return self.tanh_at(a[0])[0], self.tanh_at(a[1])[1]

    def sin(self, a: Interval, quarters: int = 0) -> Interval:
        """Enclose sin(a + quarters·π/2). Its extrema are at endpoints or odd multiples of π/2."""
        ends = [*self.sin_at(a[0], quarters), *self.sin_at(a[1], quarters)]
        turns = {(k + quarters) % 4 for k in self.find_quarter_turns(a)}
        low = -self.one if 3 in turns else max(min(ends), -self.one)
        high = self.one if 1 in turns else min(max(ends), self.one)
        return low, high

    def cos(self, a: Interval) -> Interval:
        return self.sin(a, 1)

    def tan(self, a: Interval) -> Interval:
        """Enclose tan(a), which increases between its poles at the odd multiples of π/2."""
        if self.find_quarter_turns(a) & {1, 3}:
            raise Undefined("the argument of tan may contain a pole")
        low, high = (self.iv.divide(self.sin_at(x, 0), self.sin_at(x, 1)) for x in a)
        return low[0], high[1]

    def _exp_at(self, x: int) -> Interval:
        """Enclose exp x, using exp x = exp(x/2^h)^(2^h) and exp(-x) = 1/exp x."""
        if x == 0:
            return self.iv.unit
        if x < -self.bits * self.one:
            return 0, 1  # Since e > 2, the value is below 2^-bits.
        require(x <= MAX_VALUE_BITS * self.one, "limit", "exp exceeds 2^1024")
        # Argument reduction to |x| < 2^-8. As |x| <= 2^16, h <= 25 < GUARD_BITS: it is exact.
        halvings = max(0, x.bit_length() - self.bits + 8)
        terms, error = compute_exponential_terms(
            abs(x) << (GUARD_BITS - halvings), self.working_bits
        )
        low = sum(terms)  # Each term is a lower bound.
        high = low + error
        for _ in range(halvings):
            low = (low * low) >> self.working_bits
            high = ((high * high) >> self.working_bits) + 1
        if x < 0:
            numerator = self.one << self.working_bits
            return numerator // high, numerator // low + 1
        return low >> GUARD_BITS, (high >> GUARD_BITS) + 1

    def log_at(self, x: int) -> Interval:
        """Enclose log x = 2·atanh z + e·log 2, where x = m·2^e with 1 <= m < 2, and z = (m - 1)/(m
        + 1) < 1/3."""
        if x <= 0:
            raise Undefined("the argument of log, or the base of a power, may not be positive")
        if x == self.one:
            return 0, 0
        leading = 1 << (x.bit_length() - 1)
        e = x.bit_length() - 1 - self.bits
        value, error = sum_odd_series(x - leading, x + leading, 1, self.working_bits)
        value += e * self.half_log_2
        error += abs(e) * self.half_log_2_error
        return round_outward(2 * value, 2 * error)

    def atan_at(self, x: int) -> Interval:
        """Enclose atan x. The identities atan x = π/4 + atan((x - 1)/(x + 1)) = π/2 - atan(1/x)
        reduce the argument to at most 1/2."""
        if x == 0:
            return 0, 0
        if x < 0:
            return iv_negate(self.atan_at(-x))
        if 2 * x <= self.one:
            eighths, numerator, denominator = 0, x, self.one
        elif x <= 2 * self.one:
            eighths, numerator, denominator = 1, x - self.one, x + self.one
        else:
            eighths, numerator, denominator = 2, -self.one, x
        value, error = sum_odd_series(abs(numerator), denominator, -1, self.working_bits)
        # This is eighths·π/4, too small by less than 1 ulp for π and 1 for the shift.
        angle = (eighths * self.pi_low) >> (self.pi_bits - self.working_bits + 2)
        return round_outward(angle + (value if numerator > 0 else -value), error + 2)

    def tanh_at(self, x: int) -> Interval:
        """Enclose tanh x = (1 - e)/(1 + e), where e = exp(-2x)."""
        if x < 0:
            return iv_negate(self.tanh_at(-x))
        e = self.exp_at(-2 * x)
        return self.iv.divide(iv_subtract(self.iv.unit, e), iv_add(self.iv.unit, e))

    def _sin_at(self, x: int, quarters: int) -> Interval:
        """Enclose sin(x + quarters·π/2), from x = turns·π/2 + r with |r| at most about π/4 < 1."""
        if x == 0:
            value = (0, self.one, 0, -self.one)[quarters % 4]
            return value, value
        twice_x = x << (self.pi_bits - self.bits + 1)
        half_pi = self.pi_low // 2
        turns, remainder = divmod(twice_x + half_pi, self.pi_low)
        twice_r = remainder - half_pi
        r = twice_r >> (self.pi_bits - self.working_bits + 1)
        terms, error = compute_exponential_terms(abs(r), self.working_bits)
        sine = sum(terms[1::4]) - sum(terms[3::4])
        if r < 0:
            sine = -sine
        cosine = sum(terms[0::4]) - sum(terms[2::4])
        value = (sine, cosine, -sine, -cosine)[(turns + quarters) % 4]
        # The error of r is below 1 ulp for π and 1 for the shift, and sin is 1-Lipschitz.
        return round_outward(value, error + 2)

    def find_quarter_turns(self, a: Interval) -> set[int]:
        """Return, modulo 4, every k for which k·π/2 may lie in `a`."""
        # Such a k is in [2·low/π, 2·high/π]. Which bound of π is extremal depends on the sign.
        low, high = (end << (self.pi_bits - self.bits + 1) for end in a)
        first = min(-(-low // self.pi_low), -(-low // self.pi_high))
        last = max(high // self.pi_low, high // self.pi_high)
        return {k % 4 for k in range(first, min(last + 1, first + 4))}


get_elementary_functions = lru_cache(maxsize=8)(ElementaryFunctions)
# Maps the argument a and the value v to the factor, or the divisor, of a' in the chain rule.
ChainRule = Callable[[ElementaryFunctions, Interval, Interval], Interval]
MULTIPLIERS: dict[str, ChainRule] = {
    "exp": lambda f, a, v: v,
    "sin": lambda f, a, v: f.sin(a, 1),
    "cos": lambda f, a, v: f.sin(a, 2),
    "tan": lambda f, a, v: iv_add(f.iv.unit, f.iv.power(v, 2)),
    "tanh": lambda f, a, v: iv_subtract(f.iv.unit, f.iv.power(v, 2)),
}
DIVISORS: dict[str, ChainRule] = {
    "sqrt": lambda f, a, v: iv_add(v, v),
    "log": lambda f, a, v: a,
    "atan": lambda f, a, v: iv_add(f.iv.unit, f.iv.power(a, 2)),
}


def _estimate_series_cost(iv: IntervalArithmetic) -> int:
    """Return the cost of a series, whose term count is proportional to the precision."""
    return (1 + 30 * max(1, iv.bits // 128)) * iv.cost


def _enclose_pi(iv: IntervalArithmetic) -> Interval:
    charge_steps(_estimate_series_cost(iv))
    return get_elementary_functions(iv.bits).pi


def _make_elementary_operation(iv: IntervalArithmetic, step: Step) -> Operation:
    charge_steps(_estimate_series_cost(iv))
    functions = get_elementary_functions(iv.bits)
    function: Callable[[Interval], Interval] = getattr(functions, step.operation)
    rule = (MULTIPLIERS | DIVISORS)[step.operation]
    cost = _estimate_series_cost(iv)
    if step.operation not in ("log", "atan"):
        cost //= 1 + iv.bits // 400  # The exponential series converges much faster.
    combine = iv.multiply if step.operation in MULTIPLIERS else iv.divide

    @lru_cache(maxsize=1)  # It is the same for every directional derivative.
    def compute_factor(a: Interval, v: Interval) -> Interval:
        return rule(functions, a, v)

    def enclose_derivative(
        a: Interval, b: Interval, v: Interval, da: Interval, db: Interval
    ) -> Interval:
        return combine(da, compute_factor(a, v))

    # The argument reduction of sin and cos relies on the bound on the argument.
    return Operation(lambda a, b: function(iv.require_bounded(a)), enclose_derivative, cost)


REGISTRY_ENTRIES = {
    "constant": {"pi": _enclose_pi},
    "operation": dict.fromkeys(MULTIPLIERS | DIVISORS, _make_elementary_operation),
}
