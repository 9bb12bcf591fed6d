"""The checker's first-crossing conditions, applied to one step of many models at a time."""

import numpy as np

from rigorous.core.ragged import Ints, Mask
from rigorous.numerics.integration.a_priori_enclosure import Substeps


class CrossingState:
    """For each model, whether its orbits are still `leaving` the section or `arriving` at it.

    The methods take the `substeps` of one step for each of the model indices `models`.
    """

    def __init__(self, count: int, has_periodic_section: bool) -> None:
        self.has_periodic_section = has_periodic_section
        self.leaving = np.ones(count, dtype=bool)
        self.arriving = np.zeros(count, dtype=bool)

    def _propagate_flags(self, models: Ints, substeps: Substeps) -> tuple[Mask, Mask]:
        """Return the `leaving` and `arriving` flags at each substep."""
        touches, level = substeps.find_levels(self.has_periodic_section)
        first_rows = np.flatnonzero(substeps.indices == 0)[substeps.owners]

        def accumulate_any(events: Mask) -> Mask:
            totals = np.cumsum(events)
            return np.asarray(totals - totals[first_rows] + events[first_rows] > 0)

        leaving = self.leaving[models][substeps.owners] & ~accumulate_any(~substeps.is_increasing)
        arrives = touches & ~substeps.is_decreasing & ~(leaving & (level == 0))
        return leaving, self.arriving[models][substeps.owners] | accumulate_any(arrives)

    def check_substeps(self, models: Ints, substeps: Substeps, is_late: Mask | None) -> Mask:
        """Return whether each substep satisfies the first-crossing conditions.

        Orbits may arrive only in substeps marked by `is_late`, which is None for the section step.
        """
        has_unique_level = np.isfinite(
            substeps.find_levels(self.has_periodic_section)[1] + substeps.section_value[1]
        )
        if is_late is None:
            return substeps.is_increasing & has_unique_level
        result: Mask = has_unique_level & (
            ~self._propagate_flags(models, substeps)[1] | (substeps.is_increasing & is_late)
        )
        return result

    def update_flags(self, models: Ints, substeps: Substeps, accepted: Mask) -> None:
        """Update the flags of the models whose steps are `accepted`."""
        last_rows = (np.cumsum(np.bincount(substeps.owners)) - 1)[accepted]
        leaving, arriving = self._propagate_flags(models, substeps)
        self.leaving[models[accepted]] = leaving[last_rows]
        self.arriving[models[accepted]] = arriving[last_rows]

    def may_graze(self, substeps: Substeps, step: int) -> bool:
        """Return whether a substep of `step` may touch the section without crossing it downward."""
        touches = substeps.find_levels(self.has_periodic_section)[0]
        return bool((touches & ~substeps.is_decreasing)[substeps.owners == step].any())
