"""The results of integrating a batch of orbits."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.numerics.integration.floating.progress import BatchProgress, Status


@dataclass(frozen=True)
class FloatOrbits:
    """One row per orbit. A row in `reasons` has NaN for its image, its Jacobian and its time."""

    images: Floats
    jacobians: Floats
    times: Floats
    extents: Floats
    """The width of the range of each variable along the orbit."""
    stiffness: Floats
    """The largest diagonal entry of `rate_integrals`."""
    rate_integrals: Floats
    """The integral over time of the size of each entry of the field's Jacobian."""
    reasons: dict[int, str]
    evaluation_count: int
    """The most evaluations of the field that a finished orbit took."""

    @classmethod
    def from_progress(cls, progress: BatchProgress, reasons: dict[int, str]) -> Self:
        """Collect the results of `progress`, whose failed orbits have `reasons`."""
        field = progress.field
        is_finished = progress.status == Status.FINISHED
        extended = np.where(is_finished, progress.extended, np.nan)
        images, chart_jacobians = field.end_chart.map_points(extended[0])
        rate_integrals = np.zeros((len(is_finished), field.size**2))
        rate_integrals[:, field.nonzero_entries] = progress.entry_integrals.T
        return cls(
            images=images.T,
            jacobians=np.einsum("ijc,mjc->cim", chart_jacobians, extended[1:]),
            times=np.where(is_finished, progress.times, np.nan),
            extents=(progress.maxima - progress.minima)[: field.variable_count].T,
            stiffness=progress.compute_stiffness(),
            rate_integrals=rate_integrals.reshape(-1, field.size, field.size),
            reasons=reasons,
            evaluation_count=int(progress.evaluations[is_finished].max(initial=0)),
        )
