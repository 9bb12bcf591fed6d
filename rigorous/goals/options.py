"""Readers for the options that several goals share."""

from rigorous.core import values
from rigorous.core.exact import Box, Point
from rigorous.numerics import domain
from rigorous.numerics.systems import System

MAX_PERIOD = 1_000

read_period = values.make_integer_parser(1, MAX_PERIOD)


def make_point_reader(system: System) -> values.Parser[Point]:
    """Return a reader of points in the coordinates of the map of `system`."""
    return domain.make_point_parser(system.dimension)


def make_box_reader(system: System) -> values.Parser[Box]:
    """Return a reader of boxes in the coordinates of the map of `system`."""
    return domain.make_box_parser(system.dimension)
