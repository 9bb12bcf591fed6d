"""Splitting of curves at periodic boundaries and at hyperplanes."""

import numpy as np

from rigorous.core.ragged import Floats, Ints


def _split_at_level_crossings(
    points: Floats, heights: Floats, sheets: Ints, levels: Floats
) -> list[Floats]:
    """Split `points` into segments on which `sheets` is constant.

    Between points t and t + 1, both segments end where `heights` interpolates to `levels[t]`.
    """
    segments = []
    first, head = 0, points[:0]
    for t in np.flatnonzero(np.diff(sheets)).tolist():
        fraction = (levels[t] - heights[t]) / (heights[t + 1] - heights[t])
        crossing = points[t] + fraction * (points[t + 1] - points[t])
        segments.append(np.vstack([head, points[first : t + 1], crossing]))
        first, head = t + 1, crossing[None]
    return [*segments, np.vstack([head, points[first:]])]


def split_at_periodic_boundaries(points: Floats, periods: Floats, centre: Floats) -> list[Floats]:
    """Split the continuous curve `points` into segments within half of `periods` of `centre`."""
    segments = [points]
    for axis in np.flatnonzero(periods):
        pieces = []
        for segment in segments:
            period_offsets = (segment[:, axis] - centre[axis]) / periods[axis] + 0.5
            sheets = np.floor(period_offsets).astype(np.int64)
            boundaries = np.maximum(sheets[:-1], sheets[1:]).astype(np.float64)
            pieces += _split_at_level_crossings(segment, period_offsets, sheets, boundaries)
        for piece in pieces:
            period_count = np.round((piece[:, axis].mean() - centre[axis]) / periods[axis])
            piece[:, axis] -= period_count * periods[axis]
        segments = pieces
    return segments


def split_at_hyperplane(points: Floats, normal: Floats, offset: float) -> list[Floats]:
    """Split the curve `points` where it crosses the hyperplane `normal`·x = `offset`."""
    heights = points @ normal - offset
    return _split_at_level_crossings(
        points, heights, (heights > 0).astype(np.int64), np.zeros(len(points))
    )
