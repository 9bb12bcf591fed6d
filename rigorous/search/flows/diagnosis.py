"""Explain why the search for a periodic orbit of a flow found none that can be proved."""

import numpy as np

from rigorous.core.boxes import format_point
from rigorous.core.errors import NotProved
from rigorous.core.exact import Point
from rigorous.search.flows.finder import FlowOrbitFinder


def require_moderate_stiffness(finder: FlowOrbitFinder) -> None:
    """Raise NotProved if `finder` has met an orbit that is too stiff to be enclosed."""
    if finder.stiff_orbit is not None:
        orbit, reason = finder.stiff_orbit
        raise NotProved(f"an orbit seems to pass near {format_point(orbit[0])}, but {reason}")


def explain_no_orbit(finder: FlowOrbitFinder, near: Point | None) -> str:
    """Return a clause to append to "found no orbit", from `finder` and `near`; it may be empty."""
    system = finder.system
    if finder.stiff_orbit is not None:
        orbit, reason = finder.stiff_orbit
        return f" but one near {format_point(orbit[0])}, and {reason}"
    if finder.outside is not None:
        return f", but one outside it, through {format_point(finder.outside)}; enlarge the domain"
    if near is not None:
        point = np.array([near], dtype=np.float64)
        if reasons := system.integrate_orbits(point, low_accuracy=True).reasons:
            return (
                f", and the map cannot be evaluated near {format_point(near)}, where {reasons[0]}"
            )
    if system.start is not None:
        reasons = system.integrate_state(system.start.estimate).reasons
        if reasons:
            return f", and system.start does not lead to one: {reasons[0]}"
    explanation = ""
    if finder.equilibrium is not None:
        location = format_point(finder.equilibrium)
        explanation = f", only an equilibrium at {location}, which is no such orbit"
    if failure := system.domain_sample.describe_failure():
        explanation += f", and {failure}"
    return explanation
