"""The one piece of advice that ends a refusal on samples.

The steps of a search each advise on what they can see: one asks for finer cells, the next for
coarser. With samples the prover has tried both, so that advice is replaced, here and nowhere else.
"""

import numpy as np

from rigorous.conley.enclosure.from_data import Observations
from rigorous.conley.enclosure.nearest_neighbors import compute_norms
from rigorous.core.errors import Cause, NotProved
from rigorous.search.method import Method
from rigorous.search.screening.quantization import estimate_quantization_step
from rigorous.search.screening.scatter import MAX_SCATTER, compute_relative_scatter, compute_spread
from rigorous.timeseries.sampling import SamplingPlan

_SHORT_STEP = 0.75
"""Of the spread of the data. Independent points have steps of 1."""
_COARSE_QUANTIZATION = 1 / 100
"""Of the width of the data. A larger step limits the cells more than the sample count does."""
_SUGGEST = "`rigorous suggest`"


def add_advice(failure: NotProved, data: Observations, method: Method) -> NotProved:
    """Return `failure` with the advice that fits its cause, the samples `data` and `method`."""
    message = failure.reason if failure.cause is Cause.RESOLUTION else str(failure)
    advice = _select_advice(failure.cause, data, method)
    return failure.with_message(f"{message}. {advice}" if advice else message)


def is_sampled_flow(data: Observations) -> bool:
    """Whether the samples are an orbit, not yet cut by a section, that moves in short steps."""
    system = data.system
    if not system.readings or system.plan.extrema or system.plan.hyperplane:
        return False
    step = float(compute_norms(data.y - data.x, system.periods).mean())
    return step < _SHORT_STEP * compute_spread(data, np.arange(len(data.x)))


def _is_preprocessed(data: Observations) -> bool:
    """Whether a section, filter, embedding or scale has already been chosen for `data`."""
    return data.system.plan != SamplingPlan(skip=data.system.plan.skip)


def _select_advice(cause: Cause, data: Observations, method: Method) -> str | None:
    if is_sampled_flow(data):
        return (
            "The series moves in short steps, like a sampled flow. A flow needs a section, such as "
            f'section = "maxima" in [data]; {_SUGGEST} chooses one'
        )
    if cause is Cause.NOT_A_MAP:
        if not data.system.readings:
            return None
        if _is_preprocessed(data) and compute_relative_scatter(data) <= MAX_SCATTER:
            return "Try another goal, or a longer or less noisy series"
        return f"{_SUGGEST} looks for a section, smoothing or embedding that gives a better map"
    if cause is not Cause.RESOLUTION:
        return None
    if stated := [f"method.{key}" for key in ("spacing", "epsilon") if getattr(method, key)]:
        return f"Leave out {' and '.join(stated)}, and the prover tries several values"
    if data.system.lipschitz is not None:
        return "Try a longer series, or leave out both bounds for a combinatorial result"
    step = estimate_quantization_step(data.x)
    if step > _COARSE_QUANTIZATION * float(np.ptp(data.x, axis=0).max()):
        return f"The values are quantized in steps of {step:.3g}: record them at a finer resolution"
    return "Try a longer or less noisy series"
