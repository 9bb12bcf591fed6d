"""A map that is known only through samples."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import ClassVar

from rigorous.core.exact import Interval, Periods
from rigorous.timeseries.samples import Samples
from rigorous.timeseries.sampling import SamplingPlan
from rigorous.timeseries.series import Series


@dataclass(frozen=True)
class DataSystem:
    """A map known through samples. c and η are both stated or both None.

    `notes` are warnings about how the data were read, to be shown to the user.
    `columns` has the title, or else the number from 1, of each column read as the state.
    `readings` holds those columns before any smoothing, section or embedding: one series for each
    file or array, and none for explicit pairs. `plan` is what turned them into the samples.
    """

    kind: ClassVar[str] = "samples"
    angles: ClassVar[tuple[int, ...]] = ()
    has_section: ClassVar[bool] = False

    samples: Samples
    periods: Periods
    lipschitz: Fraction | None
    noise: Fraction | None
    source: str
    notes: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    readings: tuple[Series, ...] = field(default=(), repr=False)
    plan: SamplingPlan = field(default_factory=SamplingPlan)

    def __str__(self) -> str:
        return f"{len(self.samples):,} samples in {self.dimension}D, {self.source}"

    @property
    def ranges(self) -> dict[str, Interval]:
        """The parameters that are given as intervals: samples have none."""
        return {}

    @property
    def dimension(self) -> int:
        return len(self.periods)
