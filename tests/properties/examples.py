"""Small landmark sets and maps."""

import numpy as np

from rigorous import steps


def make_finite_landmarks(points, alpha):
    return steps.landmarks(points, kind="given", alpha=alpha)


def make_line_landmarks(first, last):
    """Return the integers from `first` to `last` as landmarks of a lattice."""
    return steps.landmarks(np.arange(first, last + 1), 1)


def make_ring_landmarks():
    """Return twelve landmarks on a circle."""
    angles = np.arange(12) * np.pi / 6
    return make_finite_landmarks(np.column_stack([np.cos(angles), np.sin(angles)]), 0.35)


def make_quadrupling_map():
    """Return the minimal enclosure of x ↦ 4x on the cells -2 to 2, and the index of cell 0."""
    images = [range(4 * k + 8, 4 * k + 13) if abs(k) <= 2 else [] for k in range(-10, 11)]
    return steps.multivalued_map(make_line_landmarks(-10, 10), images), 10


def list_failing_hypotheses(landmarks, points, images=None, **constants):
    """Return the names of the hypotheses whose status is not `holds`."""
    verdicts = steps.hypotheses(landmarks, points, images, **constants)
    return {name for name, verdict in verdicts.items() if not verdict.holds}
