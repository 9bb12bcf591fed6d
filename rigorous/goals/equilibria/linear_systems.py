"""Floating-point linear algebra on the midpoints of the checker's enclosures."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rigorous.checker.equilibria.vector_field import NodeGradients, VectorField
from rigorous.core.ragged import Floats

_SINGULAR_VALUE_CUTOFF = 1e-15
_MAX_ENTRY_BITS = 900


class Preconditioner(NamedTuple):
    """An approximate pseudoinverse of a Jacobian, which is `scaled` with the scaling undone."""

    scaled: Floats
    variable_scales: Floats
    equation_scales: Floats

    def compute_step(self, residual: Floats) -> Floats:
        """Return the Newton step for `residual`."""
        scaled_step = self.scaled @ (residual / self.equation_scales)
        return np.asarray(self.variable_scales * scaled_step)

    def round_row(self, axis: int, exponent: int) -> list[int]:
        """Return row `axis` of the pseudoinverse times 2^`exponent`, rounded to integers."""
        factor = Fraction(self.variable_scales[axis]) * Fraction(2) ** exponent
        pairs = zip(self.scaled[axis].tolist(), self.equation_scales.tolist(), strict=True)
        return [round(factor * Fraction(entry / scale)) for entry, scale in pairs]

    def choose_exponent(self, axis: int, significant_bits: int) -> int:
        """Return an exponent for which `round_row(axis)` errs by 2^-`significant_bits`, scaled."""
        _, equation_exponent = np.frexp(self.equation_scales.sum())
        _, variable_exponent = np.frexp(self.variable_scales[axis])
        return int(significant_bits + equation_exponent - variable_exponent)


def create_preconditioner(jacobian: Floats, widths: Floats) -> Preconditioner:
    """Invert `jacobian` after equilibration, which starts from the positive column `widths`."""
    weighted = jacobian * widths
    equation_scales = _replace_zeros(np.abs(weighted).max(axis=1))
    weighted /= equation_scales[:, None]
    column_scales = _replace_zeros(np.abs(weighted).max(axis=0))
    inverse = np.linalg.pinv(weighted / column_scales, rcond=_SINGULAR_VALUE_CUTOFF)
    return Preconditioner(inverse / column_scales[:, None], widths, equation_scales)


def _replace_zeros(scales: Floats) -> Floats:
    return np.where(scales > 0, scales, scales.max() or 1.0)


def estimate_jacobian(field: VectorField, gradients: NodeGradients) -> tuple[Floats, Floats]:
    """Return the midpoints and the magnitudes of the Jacobian of `field` in `gradients`."""
    lows, highs = np.zeros((2, field.dimension, field.dimension))
    for row, index in enumerate(field.outputs):
        for axis, ends in gradients[index].items():
            lows[row, axis], highs[row, axis] = convert_to_floats(field, ends)
    return (lows + highs) / 2, np.maximum(-lows, highs)


def convert_to_floats(field: VectorField, numbers: Sequence[int]) -> list[float]:
    """Convert the fixed-point `numbers` of `field`, clamped so that their products are finite."""
    one = field.iv.one
    limit = one << _MAX_ENTRY_BITS // 3
    return [max(-limit, min(number, limit)) / one for number in numbers]
