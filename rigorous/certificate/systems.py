"""The encoding of a system, and of boxes in the coordinates in which it was given."""

import math
from fractions import Fraction

import numpy as np

from rigorous.certificate.encoding import Json, encode_sample_pairs, encode_value
from rigorous.core.exact import Box, Interval
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Ints
from rigorous.numerics.formula.program import RATIONAL_PI
from rigorous.numerics.systems.encoding import encode_declarations, encode_equations
from rigorous.numerics.systems.formula import MapSystem
from rigorous.numerics.systems.ode import OdeSystem
from rigorous.numerics.systems.samples import DataSystem


def encode_formula(system: MapSystem) -> Json:
    """Return the `system` entry for a map given by formulas."""
    return {
        "kind": "map",
        "variables": list(system.variables),
        "map": list(system.formulas),
        **encode_declarations(system, system.definitions),
        "periodic": list(system.periodic),
    }


def encode_ode(system: OdeSystem) -> Json:
    """Return `system` as a flow with neither a section nor a step."""
    return {
        "kind": "flow",
        "variables": list(system.variables),
        **encode_equations(system, system),
        "periodic": list(system.periodic) if system.domain else [],
        **({} if system.time is None else {"time": system.time}),
    }


def encode_samples(system: DataSystem, used: Ints) -> Json:
    """Return the `system` entry for data, with only the samples whose indices are `used`."""
    samples, points = system.samples, system.samples.points
    pairs = np.hstack([points.values[samples.first[used]], points.values[samples.second[used]]])
    return {
        "kind": "samples",
        "dimension": system.dimension,
        "periods": encode_value(system.periods),
        "lipschitz": encode_value(system.lipschitz),
        "noise": encode_value(system.noise),
        "samples": encode_sample_pairs(ExactPoints(pairs, points.denominator)),
    }


def convert_to_radians(box: Box, angles: tuple[int, ...]) -> Box:
    """Convert the sides `angles` of `box` from proof units to radians, rounding outward."""
    return tuple(_convert_side_to_radians(s) if axis in angles else s for axis, s in enumerate(box))


def _convert_side_to_radians(side: Interval) -> Interval:
    low, high = side
    width = high - low
    decimals = 4 - math.floor(math.log10(width.numerator) - math.log10(width.denominator))
    factor = _approximate_pi(max(decimals, 0) + 40) / RATIONAL_PI
    unit = Fraction(10) ** -decimals
    # One more unit each way covers the error in π, here and in the checker.
    first = math.floor(low * factor / unit) - 1
    last = math.ceil(high * factor / unit) + 1
    return first * unit, last * unit


def _approximate_pi(digits: int) -> Fraction:
    import mpmath  # Only angles need it, and it is slow to import.

    with mpmath.workdps(digits):
        mantissa, exponent = (+mpmath.pi).man_exp
    return int(mantissa) * Fraction(2) ** int(exponent)
