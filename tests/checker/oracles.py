"""Factories for the checker's objects, and brute-force reference implementations."""

from fractions import Fraction
from itertools import combinations

from rigorous.checker.arithmetic.evaluation import FormulaMap
from rigorous.checker.arithmetic.formula import FormulaParser, Step
from rigorous.checker.arithmetic.standard import iv_enclose_range
from rigorous.checker.cells.direct import DirectEnclosure
from rigorous.checker.cells.landmarks import Landmarks
from rigorous.checker.cells.lattice import Lattice
from rigorous.checker.kernel.kinds import BITS, look_up_kind
from tests.checker import build as b


def make_interval(low, high=None):
    return iv_enclose_range(Fraction(low), Fraction(low if high is None else high))


def check_system(value):
    return look_up_kind("system", value["kind"])(value)


def compile_formula(text, bits=BITS):
    parser = FormulaParser({"x": Step("variable"), "k": Step("constant", number=Fraction(2))})
    return FormulaMap(parser.steps, [parser.parse_text(text)], [], bits)


def make_interval_map(*formulas):
    return check_system(b.make_formula_system(*formulas)).build_map([])


def build_direct_enclosure(formulas, scale, blocks, periods=None):
    lattice = Lattice(b.make_lattice(len(formulas)), periods or [None] * len(formulas))
    return DirectEnclosure(
        b.make_direct_enclosure(scale, blocks), lattice, make_interval_map(*formulas)
    )


def make_landmarks(points, alpha_squared, denominator=1):
    value = {"denominator": denominator, "points": points, "alpha_squared": alpha_squared}
    return Landmarks(value, [None] * len(points[0]))


def compute_determinant(rows):
    minors = ([[*row[:k], *row[k + 1 :]] for row in rows[1:]] for k in range(len(rows)))
    return (
        sum((-1) ** k * rows[0][k] * compute_determinant(m) for k, m in enumerate(minors))
        if rows
        else 1
    )


def compute_squared_distance(p, q):
    return sum((x - y) ** 2 for x, y in zip(p, q, strict=True))


def compute_circumcenter(first, *others):
    """That of the smallest sphere through the points; None if they are affinely dependent."""
    sides = [[x - y for x, y in zip(point, first, strict=True)] for point in others]
    gram, lengths = [[b.dot(v, w) for v in sides] for w in sides], [b.dot(v, v) for v in sides]
    if not (volume := compute_determinant(gram)):
        return None
    weights = [compute_determinant([*gram[:k], lengths, *gram[k + 1 :]]) for k in range(len(sides))]
    moved = (b.dot(weights, (side[m] for side in sides)) for m in range(len(first)))
    return [x + Fraction(shift, 2 * volume) for x, shift in zip(first, moved, strict=True)]


def find_empty_spheres(points):
    """The squared radius of each, and the indices of the points on it."""
    for size in range(1, len(points[0]) + 2):
        for subset in combinations(points, size):
            if center := compute_circumcenter(*subset):
                squares = [compute_squared_distance(point, center) for point in points]
                if (radius := compute_squared_distance(subset[0], center)) == min(squares):
                    yield radius, {t for t, found in enumerate(squares) if found == radius}
