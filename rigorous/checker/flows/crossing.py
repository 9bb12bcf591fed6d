"""Section 11, **crossing**: the orbits of a model end at their first crossing of the section.

The *section function* of the state equals a *level* exactly on the section: 0, or any integer if
the section is periodic. The orbits must cross with the section function increasing.
"""

from typing import NamedTuple

from ..kernel.kinds import Interval
from ..kernel.limits import require


class SubstepEnclosure(NamedTuple):
    """Enclosures of the section function and of its time derivative over one substep."""

    section_value: Interval
    rate: Interval


def require_first_crossing(
    substeps: list[SubstepEnclosure], level: int, period: int | None
) -> None:
    """Reject unless the end of the last substep is the first crossing, and is transversal.

    Before the *final approach*, no substep has a crossing or a tangency from below: its enclosure
    excludes all levels, or the section function decreases, or it has only increased since it left
    0. During the final approach it increases throughout, and attains no level but `level`.

    Args:
        substeps: The enclosures, in order of time.
        level: The level at which the last substep ends.
        period: The levels are its multiples. If it is None, the only level is 0.
    """
    is_departing = True
    in_final_approach = False
    for index, ((low, high), rate) in enumerate(substeps):
        increasing = rate[0] > 0
        decreasing = rate[1] < 0
        is_departing &= increasing
        # The least and the greatest level that the enclosure may contain.
        min_level, max_level = (
            (-(-low // period) * period, high // period * period) if period else (0, 0)
        )
        excludes_levels = max_level < low or min_level > high
        leaves_start = is_departing and min_level == max_level == 0
        in_final_approach |= not (excludes_levels or decreasing or leaves_start)
        if in_final_approach:
            no_other_level = excludes_levels or min_level == max_level == level
            detail = f"on substep {index} the orbits may graze the section, or cross it early"
            require(increasing and no_other_level, "crossing", detail)
