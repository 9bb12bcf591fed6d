"""First-order Taylor forms of a map on blocks of lattice cells, bounded with Arb."""

from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from rigorous.core.exact import Point
from rigorous.core.ragged import Floats, Ints
from rigorous.numerics.formula.ball_arrays import convert_to_midpoint_radius
from rigorous.numerics.formula.balls import make_ball, use_working_precision
from rigorous.numerics.systems.base import KnownMap

SCALE = 4096
_MAX_CENTER = 2.0**54
_MAX_SLOPE = 2.0**36

_to_balls = np.frompyfunc(arb, 1, 1)


class TaylorForms(NamedTuple):
    """The Taylor forms of some blocks, one row per block."""

    entries: Ints
    """c, J (row by row) and r, as the certificate format defines them."""
    remainders: Floats
    """The error that subdivision would reduce, in cell widths. Infinite if there is no form."""
    reasons: dict[int, str]
    """The failure message of each block that has no form."""


@dataclass(frozen=True)
class TaylorExpansion:
    """A map in lattice coordinates. `half_widths` are those of a cell along each axis."""

    system: KnownMap
    origin: Point
    basis: tuple[Point, ...]
    inverse: tuple[Point, ...]
    half_widths: Point

    def __call__(self, blocks: tuple[int, Ints]) -> TaylorForms:
        """Return the forms of `blocks`, given as their level and the first cell of each."""
        level, first_cells = blocks
        with use_working_precision(), np.errstate(all="ignore"):
            forms = _Blocks(self, level, first_cells).compute_linear_forms()
            inaccurate = np.flatnonzero(forms.remainders >= 1)
            if level or len(inaccurate) == 0:
                return forms
            # On a single cell, the range of a non-smooth map can be the tighter form, or the only
            # one.
            constant = _Blocks(self, level, first_cells[inaccurate]).compute_constant_forms()
        better = constant.remainders < forms.remainders[inaccurate]
        forms.entries[inaccurate[better]] = constant.entries[better]
        forms.remainders[inaccurate[better]] = constant.remainders[better]
        reasons = {int(inaccurate[k]): reason for k, reason in constant.reasons.items()}
        return forms._replace(reasons=reasons)


def _combine_linearly(factors: list[Any], values: list[Any]) -> Any:
    pairs = zip(factors, values, strict=True)
    return reduce(add, (value * factor for factor, value in pairs if not factor.is_zero()))


class _Blocks:
    def __init__(self, expansion: TaylorExpansion, level: int, first_cells: Ints) -> None:
        self.count, n = first_cells.shape
        axes = list(zip(*expansion.basis, strict=True))
        half = Fraction(2**level - 1, 2)
        self.half, self.width = float(half), float(half + Fraction(n, n + 1))
        self.map = expansion.system.make_ball_array_evaluator(self.count)
        self.origin = [make_ball(v) for v in expansion.origin]
        self.axes = [[make_ball(v) for v in axis] for axis in axes]
        self.inverse = [[make_ball(v * SCALE) for v in row] for row in expansion.inverse]
        midpoints = list(_to_balls(first_cells.T + self.half))
        self.midpoint = [
            _combine_linearly(a, midpoints) + o for a, o in zip(self.axes, self.origin, strict=True)
        ]
        radii = [
            r + half * sum(map(abs, a)) for r, a in zip(expansion.half_widths, axes, strict=True)
        ]
        self.box = [m + make_ball(-r, r) for m, r in zip(self.midpoint, radii, strict=True)]

    def compute_linear_forms(self) -> TaylorForms:
        rows = self.map.evaluate_derivatives(self.box, self.axes)[1]
        columns = [self._to_lattice(list(column)) for column in zip(*rows, strict=True)]
        midpoints, radii = (np.stack(part, axis=2) for part in zip(*columns, strict=True))
        slopes = np.round(midpoints)
        remainders = self.width * (abs(midpoints - slopes) + radii).sum(axis=2)
        images, value_radii = self._enclose_images(self.midpoint)
        return self._round_forms(
            images - self.half * slopes.sum(axis=2), slopes, value_radii + remainders, remainders
        )

    def compute_constant_forms(self) -> TaylorForms:
        images, radii = self._enclose_images(self.box)
        return self._round_forms(images, np.zeros((*images.shape, images.shape[1])), radii, radii)

    def _enclose_images(self, points: list[Any]) -> tuple[Floats, Floats]:
        values = self.map.evaluate_map(points)
        return self._to_lattice([v - o for v, o in zip(values, self.origin, strict=True)])

    def _to_lattice(self, vector: list[Any]) -> tuple[Floats, Floats]:
        parts = [
            convert_to_midpoint_radius(_combine_linearly(row, vector), self.count)
            for row in self.inverse
        ]
        midpoints, radii = zip(*parts, strict=True)
        return np.stack(midpoints, axis=1), np.stack(radii, axis=1)

    def _round_forms(
        self, starts: Floats, slopes: Floats, errors: Floats, remainders: Floats
    ) -> TaylorForms:
        """Round to integers. The margin in r exceeds the rounding error here and in the checker."""
        centers, slopes = np.round(starts), slopes.reshape(self.count, -1)
        errors = errors + abs(starts - centers) + abs(starts) * 2.0**-51
        entries = np.hstack([centers, slopes, np.ceil(errors * (1 + 2.0**-20)) + 1])
        bounded = [
            abs(centers) < _MAX_CENTER,
            abs(slopes) < _MAX_SLOPE,
            errors < _MAX_SLOPE * SCALE,
        ]
        usable = np.asarray(np.hstack(bounded).all(axis=1))
        reasons = self.map.reasons
        usable[list(reasons)] = False
        for k in np.flatnonzero(~usable).tolist():
            reasons.setdefault(k, "its image is too large or too far away")
        entries[~usable] = 0
        max_remainders = np.where(usable, remainders.max(axis=1) / SCALE, np.inf)
        return TaylorForms(entries.astype(np.int64), max_remainders, reasons)
