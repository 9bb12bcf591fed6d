"""Vectorized enclosures from many Taylor models, in doubles. They contain the checker's."""

from collections.abc import Sequence

import numpy as np

from rigorous.core.ragged import Floats, Ints, split_range
from rigorous.numerics.integration.taylor_model import USABLE_RADIUS, TaylorModel, TaylorModelConfig

_RELATIVE_ERROR = 2.0**-44
_CHUNK_ENTRIES = 1 << 19


class ModelTable:
    """The coefficients of an atlas's models, without the return time.

    `terms[k, i, 0]` is the polynomial of output i of model k, and `terms[k, i, 1 + l]` is its
    derivative in s_l. In queries, `models` holds the index of the model for each row.
    """

    def __init__(self, config: TaylorModelConfig) -> None:
        self.n, self.axes = len(config.sizes), len(config.weights)
        self.unit = 2.0**-config.unit
        self.exponents = np.array(config.ring.monomials)
        self._derivatives = _build_derivative_matrices(config.ring.monomials)
        self.centers, self.radii = np.zeros((2, 0, self.axes))
        self.terms = np.zeros((0, self.n, 1 + self.axes, len(self.exponents)))
        self.hessian_norms = np.zeros((0, self.n, self.axes, self.axes))
        self.errors = np.zeros((0, self.n))
        self.term_count = 1

    def add_models(self, models: Sequence[TaylorModel]) -> None:
        """Append `models` to the table."""
        values = np.zeros((len(models), self.n, len(self.exponents)))
        for rows, model in zip(values, models, strict=True):
            for row, terms in zip(rows, model.terms, strict=False):
                row[: len(terms)] = terms
                self.term_count = max(self.term_count, len(terms))
        values *= self.unit
        gradients = np.einsum("kim,lmp->kilp", values, self._derivatives)
        hessian_norms = abs(np.einsum("kilm,jmp->kiljp", gradients, self._derivatives)).sum(axis=-1)
        errors = np.array([model.errors[:-1] for model in models], dtype=np.float64) * self.unit
        boxes = np.array([[m.center, m.radii] for m in models], dtype=np.float64) * self.unit
        self.centers = np.concatenate([self.centers, boxes[:, 0]])
        self.radii = np.concatenate([self.radii, boxes[:, 1]])
        self.terms = np.concatenate(
            [self.terms, np.concatenate([values[:, :, None], gradients], 2)]
        )
        self.hessian_norms = np.concatenate([self.hessian_norms, hessian_norms])
        self.errors = np.concatenate(
            [self.errors, errors + _RELATIVE_ERROR * abs(values).sum(axis=2)]
        )

    def _evaluate_at(self, models: Ints, points: Floats) -> Floats:
        """Return each output and its derivatives in s at `points`."""
        s = (points - self.centers[models]) / self.radii[models]
        exponents = self.exponents[: self.term_count]
        jets = np.empty((len(models), self.n, 1 + self.axes))
        for chunk in split_range(
            len(models), _CHUNK_ENTRIES // (self.term_count * self.n * self.axes)
        ):
            powers = np.ones((*s[chunk].shape, exponents.max() + 1))
            powers[..., 1:] = s[chunk, :, None]
            np.cumprod(powers, axis=2, out=powers)
            monomials = powers[:, 0, exponents[:, 0]]
            for axis in range(1, self.axes):
                monomials *= powers[:, axis, exponents[:, axis]]
            terms = self.terms[..., : self.term_count][models[chunk]]
            jets[chunk] = np.einsum("kilm,km->kil", terms, monomials)
        return jets

    def linearize_at(self, models: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Estimate the images and Jacobians at `points`."""
        jets = self._evaluate_at(models, points)
        return jets[..., 0], jets[..., 1 : 1 + self.n] / self.radii[models, None, : self.n]

    def enclose_images(self, models: Ints, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Enclose the image of each box [`low`, `high`] in its model, as midpoints and radii."""
        jets = self._evaluate_at(models, (low + high) / 2)
        radii = (high - low) / 2 / self.radii[models]
        gradients = (
            abs(jets[..., 1:]) + np.einsum("kilj,kj->kil", self.hessian_norms[models], radii) / 2
        )
        return jets[..., 0], np.einsum("kil,kl->ki", gradients, radii) + self.errors[models]

    def enclose_jacobians(self, models: Ints, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Enclose the Jacobian on each box [`low`, `high`], as midpoints and radii."""
        jets = self._evaluate_at(models, (low + high) / 2)[..., 1:]
        model_radii = self.radii[models]
        radii = np.einsum(
            "kilj,kj->kil", self.hessian_norms[models], (high - low) / 2 / model_radii
        )
        radii += self.errors[models, :, None] / (1 - USABLE_RADIUS)
        n = self.n
        return (jets / model_radii[:, None])[..., :n], (radii / model_radii[:, None])[..., :n]


def _build_derivative_matrices(monomials: list[tuple[int, ...]]) -> Floats:
    """Return, for each variable, the matrix that differentiates a row of coefficients."""
    indices = {alpha: k for k, alpha in enumerate(monomials)}
    matrices = np.zeros((len(monomials[0]), len(monomials), len(monomials)))
    for alpha, k in indices.items():
        for axis, exponent in enumerate(alpha):
            if exponent:
                lower = (*alpha[:axis], exponent - 1, *alpha[axis + 1 :])
                matrices[axis, k, indices[lower]] = exponent
    return matrices
