"""Section 6: the chart and the walls of one h-set, with the conditions **chart** and **walls**.

The chart maps the coordinates (u, s) to c + u·e + Σ (s_l + p_l·u² + q_l·u³)·v_l. A wall (a, b_1, …)
is the surface u = a + Σ b_l·s_l, on which each s_l is in [-1, 1].
"""

from collections import namedtuple
from collections.abc import Sequence
from itertools import pairwise

from ..arithmetic.interval import iv_add, iv_negate, iv_subtract
from ..kernel.kinds import Interval
from ..kernel.limits import charge_steps, require
from .forms import FORMS, Form, add_form_constant, bound_form, combine_forms, enclose_cubic_term

Wall = list[int]  # Its entries are over the `wall_unit` of its set.
CURVATURE_DENOMINATOR = 64  # p_l and q_l are relative to the thickness, so this suffices.
MAX_SET_EXPONENT = 100  # So the entries of a chart are exact at the usual precision.
MAX_SET_ENTRY = 1 << 160  # So no product takes much longer than a step.
Slice = namedtuple("Slice", "before after target parts")  # Walls, set index, part count.


def enclose_ratio(numerator: int, denominator: int) -> Interval:
    """Enclose numerator/denominator, where `denominator` is positive."""
    return FORMS.enclose_range(numerator, numerator, denominator)


def compute_integer_determinant(rows: Sequence[list[int]]) -> int:
    """Return the determinant of the integer matrix `rows`, by cofactor expansion."""
    if not rows:
        return 1
    return sum([entry * compute_cofactor(rows, 0, j) for j, entry in enumerate(rows[0])])


def compute_cofactor(rows: Sequence[list[int]], i: int, j: int) -> int:
    """Return the (i, j) cofactor of the integer matrix `rows`."""
    minor = compute_integer_determinant(
        [row[:j] + row[j + 1 :] for k, row in enumerate(rows) if k != i]
    )
    return -minor if (i + j) % 2 else minor


def split_exponent(flat: list[int]) -> tuple[int, list[int]]:
    """Split `flat`, which starts with an exponent k, into 2^k and the other entries."""
    require(flat and 0 <= flat[0] <= MAX_SET_EXPONENT, "syntax", "an exponent must be 0 to 100")
    require(max(map(abs, flat)) <= MAX_SET_ENTRY, "limit", "an entry exceeds 2^160")
    return 1 << flat[0], flat[1:]


def compute_min_wall_distance(before: Wall, after: Wall) -> int:
    """Return the minimum over all s of u on the wall `after` minus u on the wall `before`."""
    gap, *tilts = [b - a for a, b in zip(before, after, strict=True)]
    return gap - sum(map(abs, tilts))


class Chart:
    """An entry of `charts`. It is injective on R^n, since e and the v_l are a basis."""

    def __init__(self, flat: list[int], n: int) -> None:
        unit, entries = split_exponent(flat)
        is_valid_length = len(entries) == n * (n + 1) + 2 * (n - 1)
        require(is_valid_length, "syntax", f"a chart cannot have {len(flat)} entries")
        center, *basis = [entries[n * k : n * (k + 1)] for k in range(n + 1)]
        coefficients = [
            enclose_ratio(entry, CURVATURE_DENOMINATOR) for entry in entries[n * (n + 1) :]
        ]
        self.curvatures = list(zip(coefficients[::2], coefficients[1::2], strict=True))
        self.center = [enclose_ratio(entry, unit) for entry in center]
        self.matrix = [[enclose_ratio(vector[m], unit) for vector in basis] for m in range(n)]

        volume = compute_integer_determinant(basis)
        require(volume != 0, "chart", "the basis of the chart is singular")
        # Cramer's rule, with the sign of the determinant moved to the numerator.
        factor = unit if volume > 0 else -unit
        self.inverse = []
        for k in range(n):
            row = [
                enclose_ratio(factor * compute_cofactor(basis, k, m), abs(volume)) for m in range(n)
            ]
            self.inverse.append(row)

    def to_phase_space(self, u: Form) -> list[Form]:
        """Return the point with coordinates u(t) and s_l = t_l. A form's entry l + 1 is for t_l."""
        linear = [u]
        for entry, (p, q) in enumerate(self.curvatures, 2):
            transverse = enclose_cubic_term(u, p, q)
            transverse[entry] = iv_add(transverse[entry], FORMS.unit)
            linear.append(transverse)
        offsets = [combine_forms(row, linear) for row in self.matrix]
        return list(map(add_form_constant, offsets, self.center))

    def to_chart_coordinates(self, point: list[Form]) -> list[Form]:
        """Return the chart coordinates u, s_1, … of `point`."""
        offsets = list(map(add_form_constant, point, map(iv_negate, self.center)))
        u, *linear = [combine_forms(row, offsets) for row in self.inverse]
        result = [u]
        for transverse, (p, q) in zip(linear, self.curvatures, strict=True):
            result.append(list(map(iv_subtract, transverse, enclose_cubic_term(u, p, q))))
        return result


class HSet:
    """The region of a chart between its first and its last wall.

    Each consecutive pair of the walls in between bounds one of its `slices`.
    """

    def __init__(self, chart: list[int], walls: list[int], edges: list[int], n: int) -> None:
        charge_steps(10 * n**4 + 2 * len(walls))  # Most of it is for the cofactors.
        self.chart = Chart(chart, n)
        self.wall_unit, steps = split_exponent(walls)
        is_valid_length = len(steps) >= 4 * n and len(steps) % (2 * n) == 0
        require(is_valid_length, "syntax", f"a list of walls cannot have {len(walls)} entries")
        # Each wall but the first is stored as its difference from the one before.
        for k in range(n, len(steps)):
            steps[k] += steps[k - n]
        self.first, *inner, self.last = [steps[k : k + n] for k in range(0, len(steps), n)]
        listed = len(edges) == len(inner) and min(edges[1::2]) > 0
        require(listed, "syntax", "each slice needs a target, and at least one part")
        self.slices = list(map(Slice, inner[::2], inner[1::2], edges[::2], edges[1::2]))

        is_ordered = all(
            compute_min_wall_distance(before, after) > 0 for before, after in pairwise(inner)
        )
        require(is_ordered, "walls", "the walls of its slices are not strictly increasing")
        inside = (
            compute_min_wall_distance(self.first, inner[0]) >= 0
            and compute_min_wall_distance(inner[-1], self.last) >= 0
        )
        require(inside, "walls", "a slice extends outside the set")

    def parametrize_part(self, before: Wall, after: Wall, number: int, count: int) -> Form:
        """Return u(t) such that the points (u(t), t_1, …) cover part `number` of `count`.

        The parts divide the region between the walls `before` and `after` equally. If the two walls
        coincide, the points form exactly that wall.
        """
        unit = 2 * count * self.wall_unit
        # Over this unit, the part is bounded by the walls middle - half and middle + half.
        half = [b - a for a, b in zip(before, after, strict=True)]
        middle = [2 * count * a + (2 * number + 1) * h for a, h in zip(before, half, strict=True)]
        radius = sum(map(abs, half))
        # The value is the middle wall's a, and the slopes are the radius and that wall's tilts.
        return [enclose_ratio(entry, unit) for entry in (middle[0], radius, *middle[1:])]

    def lies_between(self, start: list[Form], end: list[Form]) -> bool:
        """Return whether `start` is strictly below the first wall and `end` above the last."""
        return (
            self._bound_wall_offset(start, self.first)[1]
            < 0
            < self._bound_wall_offset(end, self.last)[0]
        )

    def _bound_wall_offset(self, coordinates: list[Form], wall: Wall) -> Interval:
        """Enclose u - a - Σ b_l·s_l for `wall`, at a point with these `coordinates`."""
        minus_a, *minus_b = [enclose_ratio(-entry, self.wall_unit) for entry in wall]
        return bound_form(
            add_form_constant(combine_forms([FORMS.unit, *minus_b], coordinates), minus_a)
        )
