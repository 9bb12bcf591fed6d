"""Pairs (x, f(x)) and the rows of the user's file that they came from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rigorous.core.points import ExactPoints


@dataclass(frozen=True, eq=False)
class Samples:
    """Sample t is the pair (points[first[t]], points[second[t]]).

    An orbit shares each point between two samples, so work done for a point is done once.
    `rows[p]` is the line of the file (or the row of the array, from 1) where point p starts.
    `origins` has the first point, the word for a row and the name of each file or array.
    """

    points: ExactPoints
    first: NDArray[np.int64]
    second: NDArray[np.int64]
    rows: NDArray[np.int64]
    origins: tuple[tuple[int, str, str], ...] = ()

    def __len__(self) -> int:
        return len(self.first)

    def to_floats(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the point and the image of each sample, rounded to floats."""
        points = self.points.to_floats()
        return points[self.first], points[self.second]

    def describe_origin(self, point: int) -> str:
        """Where a point came from, such as "line 12 of a.csv"."""
        for start, unit, name in reversed(self.origins):
            if start <= point:
                return f"{unit} {self.rows[point]} of {name}"
        return f"row {self.rows[point]}"
