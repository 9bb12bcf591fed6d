"""The reasons for which the integrator cannot enclose a solution."""

from ..kernel.limits import Undefined


class EnclosureError(Undefined):
    """A bound diverged: the step is too long, the box too wide, or the field singular nearby."""


class GrazingError(Undefined):
    """The solution may touch the section or a switching surface without crossing it."""


class SlidingError(Undefined):
    """The fields on the two sides of a switching surface do not cross it in the same direction."""
