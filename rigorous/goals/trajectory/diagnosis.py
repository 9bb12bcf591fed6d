"""Recognize, from the steps taken, why a solution cannot be followed to its final time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from rigorous.checker.integrator.errors import GrazingError, SlidingError
from rigorous.checker.integrator.model import MAX_SCALE
from rigorous.checker.kernel.limits import Undefined
from rigorous.core.errors import NotProved
from rigorous.search.integration.step_planner import MAX_STEP_COUNT

_STALL_RATIO = 2.0**-44
"""The integration has stalled once a step is this fraction of the time reached."""
_MAX_STALL_RATIO = 2.0**-22
_RESOLUTION_RATIO = 2.0**-54
_SHRINK_FACTOR = 256
_FORECAST_WORK = 100_000
"""The steps are extrapolated after about this work, counted as steps times (variables + 2)²."""
_MIN_FORECAST_STEPS = 32
_STEADY_RATIO = 1.25
_STIFF_DISPLACEMENT = 0.05
_MAX_LISTED_VARIABLES = 6
_SHORTEN_ADVICE = "choose a duration that ends before that"


class StepRecord(NamedTuple):
    """A step of `length` that reached `state` at `time`. Times are positive in either direction.

    `deviation_bits` is the base-2 logarithm of the enclosure's radius, and `displacement` is the
    speed times `length`; both are relative to the scales. `decay` is the fastest decay rate of a
    perturbation times `length`.
    """

    time: float
    length: float
    state: list[float]
    deviation_bits: float
    displacement: float
    decay: float


@dataclass
class SolutionHistory:
    """The `records` of one integration of `variables` over `duration`, in the `direction` ±1."""

    variables: Sequence[str]
    duration: float
    direction: int
    records: list[StepRecord] = field(default_factory=list)
    last_grazing_index: int | None = None
    """The index of the last step that was shortened because it may graze a switching surface."""

    @property
    def time_reached(self) -> float:
        return self.records[-1].time if self.records else 0

    def format_time(self) -> str:
        """Return the time reached, as a noun phrase."""
        return f"the time {self.direction * self.time_reached or 0:.9g}"

    def require_progress(self) -> None:
        """Raise NotProved if the steps so far show that the final time is out of reach."""
        last = self.records[-1]
        for name, value in zip(self.variables, last.state, strict=True):
            if abs(value) > 2.0**MAX_SCALE:
                raise NotProved(
                    f"the solution blows up or overflows: |{name}| passes the limit of "
                    f"{2.0**MAX_SCALE:.0e} at {self.format_time()}",
                    _SHORTEN_ADVICE,
                )
        # In a far longer duration, the resolution of the step lengths is reached first.
        resolution = min(_RESOLUTION_RATIO * self.duration, _MAX_STALL_RATIO * last.time)
        if last.length < max(_STALL_RATIO * last.time, resolution):
            raise self._diagnose_stall()
        interval = max(_MIN_FORECAST_STEPS, _FORECAST_WORK // (len(self.variables) + 2) ** 2)
        if len(self.records) % interval == 0:
            self._require_feasible_step_count()

    def diagnose_error(self, error: Undefined) -> NotProved:
        """Return the failure for the integrator's `error`, which no higher precision avoided."""
        location = self._format_location()
        advice = _SHORTEN_ADVICE if self.records else "choose another start"
        if isinstance(error, SlidingError):
            return NotProved(
                f"the solution starts sliding along a switching surface near {location}: the "
                "fields on both sides point toward it",
                advice,
            )
        if isinstance(error, GrazingError) and not self.records:
            return NotProved(
                "the start lies on a switching surface that the solution grazes or may leave on "
                "either side, or on two surfaces at once",
                advice,
            )
        if isinstance(error, GrazingError):
            return NotProved(
                f"the solution grazes a switching surface, or meets two at once, near {location}",
                advice,
            )
        return NotProved(f"the field may have a singularity near {location}: {error}", advice)

    def _format_location(self) -> str:
        if not self.records:
            return "its start, at the time 0"
        pairs = list(zip(self.variables, self.records[-1].state, strict=True))
        if len(pairs) > _MAX_LISTED_VARIABLES:
            return self.format_time()
        point = ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
        return f"{self.format_time()}, where {point}"

    def _diagnose_stall(self) -> NotProved:
        grazing_index = self.last_grazing_index
        if grazing_index is not None and grazing_index >= len(self.records) - 4:
            return self.diagnose_error(GrazingError())
        # Near a singular time the steps shrink geometrically. The increments of a variable that
        # has a limit shrink with them.
        last = self.records[-1]
        middle = self._find_longer_step(_SHRINK_FACTOR * last.length)
        first = self._find_longer_step(_SHRINK_FACTOR * middle.length)
        columns = zip(self.variables, first.state, middle.state, last.state, strict=True)
        unbounded = [name for name, *values in columns if _is_unbounded(*map(abs, values))]
        if unbounded:
            return NotProved(
                f"the solution blows up near {self.format_time()}: "
                f"{', '.join(unbounded[:_MAX_LISTED_VARIABLES])} appears to be unbounded",
                _SHORTEN_ADVICE,
            )
        return NotProved(
            f"the solution reaches a singularity of the field near {self._format_location()}",
            _SHORTEN_ADVICE,
        )

    def _find_longer_step(self, length: float) -> StepRecord:
        longer = (record for record in reversed(self.records) if record.length >= length)
        return next(longer, self.records[0])

    def _require_feasible_step_count(self) -> None:
        step_count = len(self.records)
        quarter = step_count // 4
        recent = self.records[-quarter:]
        recent_time = self.time_reached - self.records[-quarter - 1].time
        earlier_time = self.records[-quarter - 1].time - self.records[-2 * quarter - 1].time
        # Steps that lengthen, or that shrink toward a singularity, cannot be extrapolated.
        if not earlier_time / _STEADY_RATIO**2 <= recent_time <= earlier_time * _STEADY_RATIO:
            return
        length = recent_time / quarter
        total = step_count + (self.duration - self.time_reached) / length
        if total <= MAX_STEP_COUNT:
            return
        forecast = (
            f"{step_count:,} steps reached {self.format_time()}, and at their present length of "
            f"{length:.2g} the whole duration needs about {total:.2g} steps, over the limit of "
            f"{MAX_STEP_COUNT:,}"
        )
        is_slow = median(record.displacement for record in recent) < _STIFF_DISPLACEMENT
        is_damped = median(record.decay for record in recent) > 1
        cause = "the equation is too stiff" if is_slow and is_damped else "the duration is too long"
        reachable = self.time_reached + (MAX_STEP_COUNT - step_count) * length
        raise NotProved(f"{cause}: {forecast}", f"choose a duration below about {reachable:.2g}")

    def estimate_remaining_loss(self) -> float:
        """Return the bits by which the enclosure would widen in the rest of the duration."""
        first, last = self.records[0], self.records[-1]
        # The later half of the growth leaves out an initial transient.
        level = (first.deviation_bits + last.deviation_bits) / 2
        middle = next(record for record in self.records if record.deviation_bits >= level)
        if middle.time == last.time:
            return math.inf
        rate = (last.deviation_bits - middle.deviation_bits) / (last.time - middle.time)
        return rate * (self.duration - last.time)


def _is_unbounded(first: float, middle: float, last: float) -> bool:
    """Whether three magnitudes increase, by increments that hardly shrink and are not noise."""
    return last - middle > max(0.7 * (middle - first), 1e-3 * last) and middle > first
