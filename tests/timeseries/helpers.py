from fractions import Fraction
from itertools import pairwise

from rigorous.problem.problem import Problem


def load_arrays(series, **keys):
    return Problem(data={"series": series, **keys}).system


def list_pairs(system):
    samples = system.samples
    return [
        (samples.points.get_point(s), samples.points.get_point(t))
        for s, t in zip(samples.first, samples.second, strict=True)
    ]


def parse_orbits(*texts):
    """The pairs of orbits written as "1 2 3", or as "1,5 2,6" in two dimensions."""
    return [
        pair
        for text in texts
        for pair in pairwise(tuple(map(Fraction, point.split(","))) for point in text.split())
    ]
