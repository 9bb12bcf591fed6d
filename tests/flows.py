"""ODEs with known solutions, and assertion helpers for tests of flows."""

import os
from fractions import Fraction

import mpmath
import pytest

long = pytest.mark.skipif(
    os.environ.get("RIGOROUS_PROFILE") != "long", reason="only in the long profile"
)

EXACT = mpmath.mp.clone()
EXACT.dps = 80
PI = EXACT.pi


def make_flow(variables, field, domain, **options):
    return {"variables": variables.split(), "flow": field, "domain": domain, **options}


def make_hopf_field(x="x", y="y", growth="1"):
    """Return the field r' = r·(growth − r²), θ' = 1 in the Cartesian variables `x` and `y`."""
    damping = f"({growth} - {x}^2 - {y}^2)"
    return [f"{damping}*{x} - {y}", f"{x} + {damping}*{y}"]


UPWARD = {"normal": [0, 1]}
HOPF = make_flow("x y", make_hopf_field(), [[0.5, 1.5]], section=UPWARD)
"""The unit circle is a cycle, with the period 2π and the multiplier exp(−4π)."""
SADDLE = make_flow("x y", ["x", "-y"], [[-1, 1], [-1, 1]], step=1)
FORCED = make_flow("x v", ["v", "cos(t) - v - 2*x"], [[-2, 2], [-2, 2]], step="2*pi", time="t")
"""Every solution tends to x = (cos t + sin t)/2. The exponents are (−1 ± i√7)/2."""
BISTABLE = make_flow("x y", ["x - x^3", "-y"], [[-1.3, 1.3], [-0.2, 0.2]], step=0.5)
ROSSLER = make_flow(
    "x y z",
    ["-y - z", "x + 0.2*y", "0.2 + z*(x - 5.7)"],
    [[-12, -2], [0, 0.1]],
    section={"normal": [1, 0, 0]},
)
LORENZ = make_flow(
    "x y z",
    ["10*(y - x)", "x*(28 - z) - y", "x*y - 8/3*z"],
    [[-10, 10], [-10, 10]],
    section={"normal": [0, 0, 1], "offset": 27, "direction": -1},
)


def to_fraction(value):
    """Convert `value` to a Fraction: exactly, or to 70 digits for an mpmath number."""
    is_exact = isinstance(value, int | str | Fraction)
    return Fraction(value if is_exact else EXACT.nstr(+value, 70))


def get_width(side):
    return Fraction(side[1]) - Fraction(side[0])


def encloses_tightly(side, value, max_width):
    """Return whether the interval `side` contains `value` and has at most the given width."""
    return (
        Fraction(side[0]) <= to_fraction(value) <= Fraction(side[1])
        and get_width(side) <= max_width
    )


def box_encloses_tightly(box, point, max_width):
    return all(encloses_tightly(side, x, max_width) for side, x in zip(box, point, strict=True))


def has_multipliers(claim, multipliers, max_width):
    """Return whether each of `multipliers` lies in one of the enclosures of `claim`."""

    def contains_multiplier(enclosure, z):
        parts = (enclosure["real"], EXACT.re(z)), (enclosure["imaginary"], EXACT.im(z))
        return all(encloses_tightly(side, part, max_width) for side, part in parts)

    enclosures = claim["multipliers"]
    found = [
        any(contains_multiplier(enclosure, z) for enclosure in enclosures) for z in multipliers
    ]
    return len(enclosures) == len(multipliers) and all(found)
