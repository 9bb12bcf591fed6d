"""One set of values for the keys that a flow's table omits."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rigorous.core.exact import Box
from rigorous.core.ragged import Floats
from rigorous.search.completion.crossings import Hyperplane


class Plane(NamedTuple):
    """The section where the variable `axis` crosses `level`, increasing (1) or decreasing (−1)."""

    axis: int
    level: Fraction
    direction: int

    def as_hyperplane(self, dimension: int) -> Hyperplane:
        """Return this plane in floating point, in a space of `dimension` variables."""
        return Hyperplane(np.eye(dimension)[self.axis], float(self.level), self.direction)


@dataclass(frozen=True)
class Choice:
    """None keeps what the problem gives. Boxes and points have every variable."""

    box: Box | None = None
    plane: Plane | None = None
    step: Fraction | None = None
    rotating_axes: tuple[int, ...] = ()
    """The variables that must be periodic for the motion to be recurrent."""
    guess: Floats | None = None
    """A point of the set of interest, on the section if there is one."""
    hints: tuple[Floats, ...] = ()
    """The points `near` of the goal, moved along their solutions onto the section."""
