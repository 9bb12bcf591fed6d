"""Ball-arithmetic enclosures from Taylor models on one box. They contain the checker's."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import Any

from flint import arb

from rigorous.core.exact import Box, Interval, Periods
from rigorous.numerics.formula.balls import get_endpoints, make_ball
from rigorous.numerics.integration.taylor_model import (
    USABLE_RADIUS,
    ModelSelection,
    TaylorModel,
    TaylorModelConfig,
)

_SAFETY_FACTOR = 1 + 2.0**-20


class ModelBounds:
    """Evaluates one Taylor model. The working precision must be well above `config.unit` bits."""

    def __init__(self, model: TaylorModel, config: TaylorModelConfig) -> None:
        self.model, self.monomials = model, config.ring.monomials
        self.unit = Fraction(1, 2**config.unit)
        usable_radii = [Fraction(USABLE_RADIUS) * radius for radius in model.radii]
        pairs = zip(model.center, usable_radii, strict=True)
        self.usable = tuple(((x - r) * self.unit, (x + r) * self.unit) for x, r in pairs)

    def clip_box(self, box: Box) -> Box | None:
        """Return the intersection of `box` with the usable box, or None if it is empty."""
        pairs = zip(self.usable, box, strict=True)
        part = tuple((max(a, c), min(b, d)) for (a, b), (c, d) in pairs)
        return part if all(low <= high for low, high in part) else None

    def enclose_output(self, box: Box, output: int) -> Any:
        """Enclose `output` on `box`, a subset of the usable box."""
        model, unit = self.model, make_ball(self.unit)
        centers, radii = [], []
        for (low, high), x, radius in zip(box, model.center, model.radii, strict=True):
            centers.append(make_ball(((low + high) / 2 / self.unit - x) / radius))
            radii.append(make_ball((high - low) / 2 / self.unit / radius))
        terms = dict(zip(self.monomials, model.terms[output], strict=False))
        value_radius = arb(model.errors[output])
        for axis, radius in enumerate(radii):
            derivative = _differentiate_terms(terms, axis)
            partial = _evaluate_terms(derivative, centers)
            hessian_norms = (
                sum(map(abs, _differentiate_terms(derivative, m).values()))
                for m in range(len(radii))
            )
            curvature = sum(
                size * half_width for size, half_width in zip(hessian_norms, radii, strict=True)
            )
            value_radius += (abs(partial) + curvature / 2) * radius
        return _inflate_ball(_evaluate_terms(terms, centers), value_radius) * unit


def _differentiate_terms(
    terms: dict[tuple[int, ...], int], axis: int
) -> dict[tuple[int, ...], int]:
    return {
        (*alpha[:axis], alpha[axis] - 1, *alpha[axis + 1 :]): alpha[axis] * term
        for alpha, term in terms.items()
        if alpha[axis]
    }


def _evaluate_terms(terms: dict[tuple[int, ...], int], point: list[Any]) -> Any:
    total = arb(0)
    for alpha, term in terms.items():
        total += math.prod(
            (x for x, k in zip(point, alpha, strict=True) for _ in range(k)), start=term
        )
    return total


def _inflate_ball(value: Any, radius: Any) -> Any:
    return value + arb(0, (radius * _SAFETY_FACTOR).upper())


def split_periodic_box(box: Box, domain: Box, periods: Periods) -> Iterator[Box]:
    """Cut `box` at the periodic boundaries; return the parts, translated into `domain`."""
    choices = []
    for (low, high), (start, end), period in zip(box, domain, periods, strict=True):
        if period is None:
            choices.append([(low, high)])
            continue
        turns = range(math.ceil((low - end) / period), math.floor((high - start) / period) + 1)
        shifts = [turn * period for turn in turns]
        choices.append([(max(low - s, start), min(high - s, end)) for s in shifts])
    return product(*choices)


def enclose_return_times(
    selection: ModelSelection, boxes: Sequence[Box], ranges: Box, domain: Box, periods: Periods
) -> Interval:
    """Enclose the sum of the return times from one point of each of `boxes`.

    Each point must lie in a model of `selection`, with its parameters in `ranges`.
    """
    evaluators = [ModelBounds(model, selection.config) for model in selection.models]
    total = arb(0)
    for box in boxes:
        parts = [(*part, *ranges) for part in split_periodic_box(box, domain, periods)]
        pieces = [(model, model.clip_box(part)) for part in parts for model in evaluators]
        total += reduce(
            arb.union, (model.enclose_output(piece, -1) for model, piece in pieces if piece)
        )
    return get_endpoints(total)


def bound_return_time(selection: ModelSelection) -> Fraction:
    """Return an upper bound on the return time over all models of `selection`."""
    bounds = (
        m.terms[-1][0] + sum(map(abs, m.terms[-1][1:])) + m.errors[-1] for m in selection.models
    )
    return Fraction(max(bounds), 2**selection.config.unit)
