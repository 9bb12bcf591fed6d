"""What a goal requires of the map that is chosen for a flow."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MapRequirements:
    """By default: a section, and a domain around every attractor that is found."""

    accepts_section: bool = True
    accepts_step: bool = False
    """If both are accepted, a short step is tried only if the goal's points are near equilibria."""
    periods: range = range(0)
    """The least periods of the orbits that the goal is about, if it has any."""
    is_single_orbit: bool = False
    """Whether a neighborhood of one periodic orbit suffices as the domain."""
    needs_isolated_orbits: bool = False
    """Whether a first integral of the flow makes the goal unprovable."""
