"""From the local errors that an integration aims at to the integrator's orders and precisions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rigorous.checker.integrator.model import MAX_TAYLOR_ORDER, IntegratorSettings

_ORDER_PER_BIT = 0.42
"""A step then spans about a fifth of the radius of convergence."""
_MIN_ORDER = 18
_STIFF_ORDER = 40
"""The polynomial of a decaying exponential needs a high order to span many decay times."""
_GUARD_BITS = 34
_JACOBIAN_GUARD_BITS = 16
_WORD_BITS = 30
"""With so few bits, most integers have one digit and `math.sumprod` works in machine words."""
_WORD_GUARD_BITS = 8
_DURATION_BITS = 26
"""The whole duration is about 2^26 units of step length."""
_FIRST_STEP_BITS = 6


class Accuracy(NamedTuple):
    """The error of one step is to be below 2^-bits, relative to the scales of the variables."""

    solution_bits: int
    jacobian_bits: int

    def add_bits(self, solution_bits: int, jacobian_bits: int) -> Accuracy:
        """Return an accuracy with so many more bits of each kind."""
        return Accuracy(self.solution_bits + solution_bits, self.jacobian_bits + jacobian_bits)


def select_settings(
    accuracy: Accuracy, scales: Sequence[int], duration: float, is_stiff: bool = False
) -> IntegratorSettings:
    """Return the integrator's settings.

    Args:
        accuracy: The local errors to aim at.
        scales: Each variable has about the size 2^scale.
        duration: The approximate time of the integration.
        is_stiff: Whether a fast decay limits the steps, rather than the smoothness of the solution.
    """
    solution_bits = max(accuracy)
    order = min(max(_MIN_ORDER, round(_ORDER_PER_BIT * solution_bits)), MAX_TAYLOR_ORDER)
    # Both orders then allow about the same step.
    jacobian_order = min(order * accuracy.jacobian_bits // solution_bits + 3, order - 1)
    if is_stiff:
        jacobian_order = max(jacobian_order, _STIFF_ORDER)
        order = max(order * 3 // 4, jacobian_order + 1)
    # A slow field has small values, whose rounding errors are multiplied by long steps.
    slowness = max(0, math.ceil(math.log2(duration)) - 3)
    jacobian_bits = accuracy.jacobian_bits + slowness
    fits_word = jacobian_bits + _WORD_GUARD_BITS <= _WORD_BITS
    jacobian_bits = _WORD_BITS if fits_word else jacobian_bits + _JACOBIAN_GUARD_BITS
    bits = solution_bits + slowness + _GUARD_BITS
    step_bits = min(max(0, _DURATION_BITS - round(math.log2(duration))), bits)
    return IntegratorSettings(bits, order, jacobian_bits, jacobian_order, step_bits, list(scales))


def guess_first_length(settings: IntegratorSettings, duration: float) -> int:
    """Return the length of a first step, in the units of `settings`, for about `duration`."""
    return int(math.ldexp(duration, settings.step_bits - _FIRST_STEP_BITS)) | 1
