"""α-cells: the Euclidean Voronoi cells of landmarks, intersected with balls of radius α."""

from abc import abstractmethod
from fractions import Fraction

import numpy as np

from rigorous.conley.geometry.space import CellSpace
from rigorous.core.boxes import compute_squared_distance
from rigorous.core.errors import InputError
from rigorous.core.exact import Box, Point
from rigorous.core.ragged import Floats, RaggedArray

DISTANCE_RELATIVE_ERROR = 2.0**-45
"""An upper bound on the error of a computed distance, relative to its largest term.

Each input has a relative error of at most 2^-51. A coordinate of a difference is a sum of at most
ten terms, so its error is below 2^-47 of their total magnitude. The norm of up to four coordinates
doubles that bound, and its own rounding adds less than 2^-49.
"""
MAX_LENGTH = 1e100
"""Squares of lengths between this and its reciprocal neither overflow nor underflow."""


class AlphaCells(CellSpace):
    """The cells on which a witness map is defined: a Voronoi lattice or finite landmarks."""

    alpha_squared: Fraction
    beta_squared: Fraction
    """The minimum squared distance between two landmarks."""
    covers_space: bool
    """True for a lattice: each α-ball contains its Voronoi cell, so Y is the entire space."""

    @abstractmethod
    def get_landmark(self, cell: int) -> Point:
        """Return the exact coordinates of the landmark of `cell`."""

    @abstractmethod
    def get_neighbor_landmarks(self, cell: int) -> list[Point]:
        """Return the landmarks whose bisectors, together with the α-ball, bound `cell`.

        In periodic coordinates, these are the translates adjacent to `get_landmark(cell)`.
        """

    @abstractmethod
    def get_cell_box(self, cell: int) -> Box:
        """Return the certificate's box for `cell`: for finite landmarks, that of the α-ball."""

    @abstractmethod
    def find_near_cells(self, points: Floats, tolerance: float) -> tuple[RaggedArray, Floats]:
        """Find the landmarks at most `tolerance` farther from each of `points` than its nearest.

        Returns:
            The sorted cells for each point, and the computed distance by which each was selected.
        """

    @abstractmethod
    def bound_magnitude(self, max_coordinate: float, tolerance: float) -> float:
        """Bound the total magnitude of the terms that `find_near_cells` sums.

        Args:
            max_coordinate: The largest absolute coordinate of a query point.
            tolerance: The tolerance of the query.
        """

    def bound_distance_error(self, points: Floats, tolerance: float) -> float:
        """Bound the error of each distance from `find_near_cells(points, tolerance)`.

        Raises:
            InputError: If the coordinates or the spacing could cause overflow or underflow.
        """
        magnitude = (
            self.bound_magnitude(float(np.abs(points).max(initial=0)), tolerance) + tolerance
        )
        if not magnitude < MAX_LENGTH or self.spacing < 1 / MAX_LENGTH:
            raise InputError(
                f"coordinates must be below {MAX_LENGTH:g} and the spacing above "
                f"{1 / MAX_LENGTH:g}; rescale the variables"
            )
        return DISTANCE_RELATIVE_ERROR * magnitude

    def compute_squared_distance(self, point: Point, cell: int) -> Fraction:
        """Return the exact squared distance from `point` to the landmark of `cell`, mod periods."""
        return compute_squared_distance(point, self.get_landmark(cell), self.periods)
