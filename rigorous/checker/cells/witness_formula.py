"""Section 4: the enclosure by witnesses of a formula, with **noise** and **lipschitz**.

The enclosure embeds its samples and its bounds c and η, which these two conditions verify.
"""

from collections.abc import Set
from fractions import Fraction
from math import floor
from typing import Any, NamedTuple

from ..arithmetic.exact import Point, ceil_sqrt
from ..arithmetic.interval import iv_abs, iv_subtract
from ..arithmetic.standard import ONE, UNIT, is_interval_norm_at_most, iv_enclose_range
from ..kernel.kinds import IntervalMap
from ..kernel.limits import charge_steps, compute_cost_factor, locate_errors, map_tasks, require
from .bisectors import VoronoiCells
from .witness import EMBEDDED_SAMPLE_KEYS, SAMPLE_KEYS_MESSAGE, WitnessEnclosure


class EmbeddedSamples(NamedTuple):
    """The samples embedded in an enclosure. Implements `WitnessSamples`."""

    denominator: int
    xs: list[Point]
    ys: list[Point]
    bounds: list[Fraction]


class FormulaWitnessEnclosure(WitnessEnclosure):
    """The constructor checks that the table `map` encloses f on `cells`, which is N."""

    sample_keys = EMBEDDED_SAMPLE_KEYS

    def __init__(self, value: Any, geometry: VoronoiCells, f: IntervalMap, cells: Set[int]) -> None:
        require(all(key in value for key in self.sample_keys), "syntax", SAMPLE_KEYS_MESSAGE)
        self.f = f
        pairs = value["samples"]["pairs"]
        samples = EmbeddedSamples(
            denominator=value["samples"]["denominator"],
            xs=[tuple(pair[: geometry.n]) for pair in pairs],
            ys=[tuple(pair[geometry.n :]) for pair in pairs],
            bounds=[Fraction(value["lipschitz"]), Fraction(value["noise"])],
        )
        super().__init__(value, geometry, samples, cells)

    def _check_bounds(self, deltas: dict[int, Fraction], c: Fraction, eta: Fraction) -> None:
        """Check that η and c hold for f."""
        self._check_noise(eta)
        self._check_lipschitz(deltas, c)

    def _check_noise(self, eta: Fraction) -> None:
        """Check **noise**: |f(x_t) - y_t| <= η for every sample."""
        allowed = floor((eta * ONE) ** 2)  # Rounded down, which makes the test stricter.

        def check_sample(t: int) -> int:
            square = self._bound_squared_error(t)
            require(square <= allowed, "noise", f"the bound on f(x) - y exceeds eta for sample {t}")
            return square

        steps_per_sample = self.f.cost + (40 if any(self.geometry.periods) else 10)
        steps = steps_per_sample * compute_cost_factor(self.unit) * len(self.xs)
        charge_steps(steps)
        max_squared_error = max(map_tasks(check_sample, range(len(self.xs)), steps))
        # The error is rounded up, so the margin is a lower bound.
        self.margins["noise"] = max(eta - Fraction(ceil_sqrt(max_squared_error), ONE), Fraction(0))

    def _bound_squared_error(self, t: int) -> int:
        """Return an upper bound on |f(x_t) - y_t|², in units of 1/ONE²."""
        with locate_errors(f"sample {t}", "noise"):
            values = self.f.enclose_values([iv_enclose_range(x, x, self.unit) for x in self.xs[t]])
        total = 0
        for value, y, period in zip(values, self.ys[t], self.geometry.periods, strict=True):
            gap = iv_subtract(value, iv_enclose_range(y, y, self.unit))
            if period:
                # A shift by any integer multiple of the period bounds the distance on the circle
                # from above. The period is a fraction, so the quotient is exact.
                shift = round(gap[0] / (period * ONE)) * period
                gap = iv_subtract(gap, iv_enclose_range(shift, shift))
            _, greatest = iv_abs(gap)
            total += greatest**2
        return total

    def _check_lipschitz(self, deltas: dict[int, Fraction], c: Fraction) -> None:
        """Check **lipschitz**: the Jacobian's norm is at most c on each cell's box, inflated by δ.

        That box is convex, and contains every point of the cell together with a sample within δ of
        it. So the mean value inequality applies between the two.
        """
        geometry = self.geometry
        n = geometry.n
        identity = [[UNIT if m == k else (0, 0) for m in range(n)] for k in range(n)]
        cost = geometry.cost_factor * compute_cost_factor(*c.as_integer_ratio())
        steps_for_norm = 50 * n * n
        margin = c
        for cell, delta in deltas.items():
            charge_steps(cost * (self.f.cost * (n + 1) + steps_for_norm))
            box = []
            for position, extent in zip(geometry.get_position(cell), geometry.extent, strict=True):
                x = Fraction(position, geometry.denominator)
                box.append(
                    iv_enclose_range(x - extent - delta, x + extent + delta)
                )  # Rounded outward.
            with locate_errors(f"near cell {geometry.format_cell(cell)}", "lipschitz"):
                jacobian = self.f.enclose_derivatives(box, identity)
                require(
                    is_interval_norm_at_most(jacobian, c), "lipschitz", "the Jacobian may exceed c"
                )
            # The margin is only reported. It decreases until it is valid for this cell, as 0 is.
            while not is_interval_norm_at_most(jacobian, c - margin):
                charge_steps(cost * steps_for_norm)
                margin = margin * 15 / 16 if margin > c / 10_000 else Fraction(0)
        self.margins["lipschitz"] = margin
