"""Choose the scales of the variables at one point of a solution.

The integrator bounds errors in the maximum norm of the scaled variables. So a scale should be at
least its variable's magnitude, and no row of the scaled Jacobian should far exceed its spectral
radius, or the bound on the growth within a step forces short steps.
"""

import math

import numpy as np

from rigorous.checker.integrator.events import enclose_nodes
from rigorous.checker.integrator.model import MAX_SCALE
from rigorous.checker.integrator.solver import OdeSolver
from rigorous.core.ragged import Floats

_COUPLING_RATIO = 1.5
"""After balancing, the off-diagonal entries of a row sum to at most this multiple of the rate."""
_MAX_IMBALANCE = 8
_UPSCALE_BITS = 4
_DOWNSCALE_BITS = 6
"""A scale is kept while it is within `_UPSCALE_BITS` below and so many bits above the ideal."""


class FieldLinearization:
    """The field and its Jacobian at the center of `solver`, in its scaled variables.

    Attributes:
        rate: The spectral radius of the Jacobian's absolute values, or `min_rate` if greater.
        noise_bits: The bits that rounding errors lose in the field, over the time 1/`rate`.
    """

    def __init__(self, solver: OdeSolver, min_rate: float) -> None:
        model = self._model = solver.model
        size, one = model.size, 1 << model.settings.bits
        nodes = [*model.velocity, *model.jacobian]
        intervals = enclose_nodes(model, nodes, solver.modes, solver.center, [1] * size)
        midpoints = np.array([(low + high) / (2 * one) for low, high in intervals])
        self._velocity = midpoints[:size]
        self._jacobian = midpoints[size:].reshape(size, size)
        self._state = np.array([value / one for value in solver.center])
        self._coupling = abs(self._jacobian)
        eigenvalues = np.linalg.eigvals(self._coupling)
        self.rate = max(float(abs(eigenvalues).max()), min_rate)
        np.fill_diagonal(self._coupling, 0)
        max_width = max(high - low for low, high in intervals)
        self.noise_bits = math.log2(max_width + 1) - math.log2(self.rate)

    def compute_decay_rate(self) -> float:
        """Return the greatest rate at which a perturbation decays."""
        eigenvalues = np.linalg.eigvals(self._jacobian)
        return -float(eigenvalues.real.min())

    def select_scales(self, max_drops: Floats) -> list[int]:
        """Return balanced scales, each at most its entry of `max_drops` bits below the present."""
        magnitudes = abs(self._state)
        if self._model.field.has_time:
            magnitudes[-1] = 0  # Only differences of time matter.
        magnitudes += abs(self._velocity) / (2 * self.rate)
        magnitudes = np.maximum(magnitudes, np.exp2(-max_drops))
        matrix = np.eye(len(magnitudes)) - self._coupling / (_COUPLING_RATIO * self.rate)
        sizes = np.linalg.solve(matrix, magnitudes)
        # The exact solution is at least `magnitudes`, which rounding may violate.
        sizes = np.maximum(sizes, magnitudes)
        exponents = np.log2(sizes).round() + self._model.settings.scales
        return [int(exponent) for exponent in exponents.clip(-MAX_SCALE, MAX_SCALE)]

    def needs_scales(self, scales: list[int]) -> bool:
        """Return whether `scales` are enough of an improvement to compile the field again."""
        shifts = np.subtract(scales, self._model.settings.scales)
        if shifts.max() >= _UPSCALE_BITS or shifts.min() <= -_DOWNSCALE_BITS:
            return True
        row_sums = self._coupling.sum(axis=1)
        return bool(shifts.any() and row_sums.max() > _MAX_IMBALANCE * self.rate)
