"""Arrays of points with exact rational coordinates."""

from dataclasses import dataclass
from fractions import Fraction
from math import lcm
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class ExactPoints:
    """Points, one per row, with the exact coordinates `values / denominator`.

    `values` contains int64s, Python integers (dtype object), or doubles. Doubles are interpreted as
    their exact binary value, and require a denominator of 1.
    """

    values: NDArray[Any]
    denominator: int = 1

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | NDArray[Any]) -> ExactPoints:
        return ExactPoints(self.values[rows], self.denominator)

    def to_floats(self) -> NDArray[np.float64]:
        """Return the points as doubles, with a relative error below 2^-51 in each coordinate."""
        if self.denominator == 1:
            return np.asarray(self.values, dtype=np.float64)
        if self.values.dtype == object or self.denominator >= 2**1000:
            return np.asarray(self.values.astype(object) / self.denominator, dtype=np.float64)
        return np.asarray(self.values / float(self.denominator), dtype=np.float64)

    def get_point(self, row: int) -> tuple[Fraction, ...]:
        """Return the exact coordinates of the point at index `row`."""
        return tuple(Fraction(v) / self.denominator for v in self.values[row].tolist())

    def to_integers(self) -> tuple[list[list[int]], int]:
        """Return the numerators over a common denominator, and that denominator."""
        rows = self.values.tolist()
        if self.values.dtype.kind != "f":
            return rows, self.denominator
        ratios = [[v.as_integer_ratio() for v in row] for row in rows]
        denominator = lcm(*{d for row in ratios for _, d in row})
        return [[v * (denominator // d) for v, d in row] for row in ratios], denominator
