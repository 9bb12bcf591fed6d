"""Estimate the resolution of quantized data, such as the output of an A/D converter."""

import numpy as np

from rigorous.core.ragged import Floats

_MIN_RELATIVE_STEP = 1e-7
"""Of the range of the values. A smaller difference is treated as floating-point error."""
_MIN_STEP_RATIO = 10
"""Steps between levels exceed the differences within a level by at least this factor."""
_MIN_JITTERED_LEVELS = 20
"""Fewer clusters of unequal values are more likely the bands of an attractor than levels."""


def find_smallest_step(values: Floats) -> float:
    """Return the smallest nonzero difference between two of `values`, or 0 if all are equal."""
    steps = np.diff(np.unique(values))
    return float(steps.min()) if len(steps) else 0.0


def estimate_quantization_step(points: Floats) -> float:
    """Return the finest resolution of a coordinate of `points`, or 0 if one is not quantized."""
    return min(_estimate_column_step(column) for column in points.T)


def _estimate_column_step(values: Floats) -> float:
    """Return the median step between the levels on which `values` repeat, or 0 if there are none.

    The levels may be unevenly spaced, and the values may have a small jitter round them.
    """
    min_step = _MIN_RELATIVE_STEP * float(np.ptp(values))
    steps = np.sort(np.maximum(np.diff(np.sort(values)), min_step))[::-1]
    steps = steps[: len(values) // 2]
    boundaries = np.flatnonzero(steps[:-1] > _MIN_STEP_RATIO * steps[1:]) + 1
    for step_count in boundaries.tolist():
        if step_count >= _MIN_JITTERED_LEVELS or steps[step_count] == min_step:
            return float(np.median(steps[:step_count]))
    return 0.0
