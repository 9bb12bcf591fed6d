"""Conversion of a certificate's exact numbers to floats, for plotting only."""

from fractions import Fraction
from typing import Any

import numpy as np

from rigorous.core.ragged import Floats

_MAX_MAGNITUDE = 1e100


def to_floats(numbers: Any, denominator: int = 1) -> Floats:
    """Return the nested list `numbers` over `denominator`, clipped to avoid overflow."""

    def convert_number(number: str | int) -> float:
        limit = Fraction(_MAX_MAGNITUDE)
        return float(max(-limit, min(Fraction(number) / denominator, limit)))

    try:
        rounded = np.array(numbers, np.float64) / float(denominator)
    except ValueError, OverflowError:
        rounded = np.frompyfunc(convert_number, 1, 1)(np.array(numbers, object))
    return np.array(np.clip(np.asarray(rounded, np.float64), -_MAX_MAGNITUDE, _MAX_MAGNITUDE))
