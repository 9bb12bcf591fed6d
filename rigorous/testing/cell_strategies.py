"""Strategies for landmarks, for samples on their cells, and for complexes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from hypothesis import strategies as st

from rigorous import steps
from rigorous.core import values
from rigorous.core.ragged import Floats
from rigorous.steps import Landmarks
from rigorous.steps.arguments import require_result
from rigorous.testing.primitives import (
    allowed_dimensions,
    as_strategy,
    random_generators,
    sample_dense_grid,
    sample_in_balls,
    sample_unit_vectors,
    two_digit_decimals,
)

_SCALES = st.sampled_from([1.0, 2.0**-10, 2.0**10, 0.1])


@dataclass(frozen=True, eq=False)
class Sample:
    """Landmarks with a set of witnesses.

    Attributes:
        landmarks: The landmarks.
        points: The witnesses, one per row.
        epsilon: The witness tolerance ε.
    """

    landmarks: Landmarks
    points: Floats
    epsilon: float

    def __repr__(self) -> str:
        return f"<Sample: {len(self.points):,} points, ε = {self.epsilon:g}, on {self.landmarks!r}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Prevent Hypothesis from printing every point of a failing example."""
        printer.text(repr(self))


def _draw_count(draw: st.DrawFn, max_count: int) -> int:
    """Draw an integer from 1 to `max_count`, biased toward large values."""
    return draw(
        st.integers((max_count + 1) // 2, max_count)
        | st.just(max_count)
        | st.integers(1, max_count)
    )


@st.composite
def landmark_sets(draw: st.DrawFn, dimension: int | None = None, max_size: int = 12) -> Landmarks:
    """Generate finite sets of landmarks.

    About half lie on a square grid, where many landmarks are collinear or cocircular and balls are
    tangent.

    Args:
        dimension: The dimension, from 1 to 3. By default it is drawn.
        max_size: The maximum number of landmarks, at most 1,000.

    Returns:
        A strategy for `Landmarks`.
    """
    n, max_count = (
        draw(allowed_dimensions(dimension)),
        values.make_integer_parser(1, 1000)(max_size, "max_size"),
    )
    rng, count = draw(random_generators), _draw_count(draw, max_count)
    side = int(np.ceil((1.1 * count) ** (1 / n))) + (n == 1)
    grid_indices = np.unravel_index(rng.choice(side**n, count, replace=False), (side,) * n)
    points = np.column_stack(grid_indices).astype(np.float64)
    if draw(st.booleans()):
        points += rng.uniform(-0.4, 0.4, points.shape)
    alpha = draw(st.sampled_from([0.625, 0.5, 0.6875, 0.75, 1.0]) | two_digit_decimals(0.45, 1.1))
    scale = draw(_SCALES)
    return steps.landmarks(scale * points, kind="given", alpha=scale * alpha)


@st.composite
def lattice_patches(draw: st.DrawFn, dimension: int | None = None, max_size: int = 20) -> Landmarks:
    """Generate sets of nearby cells of a lattice with a random spacing and offset.

    Args:
        dimension: The dimension, from 1 to 4. By default it is drawn from 1 to 3.
        max_size: The maximum number of points whose cells are selected, at most 100,000.

    Returns:
        A strategy for `Landmarks`.
    """
    n, max_count = (
        draw(allowed_dimensions(dimension, 4)),
        values.make_integer_parser(1, 100_000)(max_size, "max_size"),
    )
    rng, spacing = draw(random_generators), draw(_SCALES) * draw(two_digit_decimals(0.5, 2))
    count = _draw_count(draw, max_count)
    points = rng.uniform(0, 0.85 * spacing * count ** (1 / n), (count, n))
    return steps.landmarks(points, spacing, offset=spacing * rng.random(n).round(2))


@st.composite
def dense_samples(
    draw: st.DrawFn, landmarks: Landmarks | st.SearchStrategy[Landmarks] | None = None
) -> Sample:
    """Generate witnesses that are δ-dense on every cell, for δ = ε/2.

    Args:
        landmarks: A `Landmarks` or a strategy for one, by default `landmark_sets()` or
            `lattice_patches()`.

    Returns:
        A strategy for `Sample`.
    """
    source = landmark_sets() | lattice_patches() if landmarks is None else landmarks
    cells = require_result(draw(as_strategy(source)), Landmarks, "landmarks")
    delta = cells.alpha * draw(
        two_digit_decimals((0.01, 0.05, 0.15, 0.3)[cells.dimension - 1], 0.35)
    )
    return Sample(
        cells,
        sample_dense_grid(draw(random_generators), cells.points, cells.alpha, delta),
        2 * delta,
    )


@st.composite
def bounded_samples(draw: st.DrawFn, dimension: int | None = None) -> Sample:
    """Generate samples with M + ε ≤ α ≤ β/√2 whose α-complex is a clique complex.

    The landmarks are finite: a randomly perturbed lattice patch, with α slightly above its covering
    radius.

    Args:
        dimension: The dimension, from 1 to 3. By default it is drawn.

    Returns:
        A strategy for `Sample`.
    """
    patch, rng = (
        draw(allowed_dimensions(dimension).flatmap(lattice_patches)),
        draw(random_generators),
    )
    jitter = patch.beta * (0.05, 0.02, 0.005)[patch.dimension - 1]
    points = patch.points + jitter * sample_unit_vectors(rng, patch.points.shape)
    alpha = 0.707 * (patch.beta - 2 * jitter)
    epsilon = alpha * draw(two_digit_decimals(0.04, 0.2))
    witnesses = sample_in_balls(rng, points, 0.999 * (alpha - epsilon), 100 * len(points))
    return Sample(steps.landmarks(points, kind="given", alpha=alpha), witnesses, epsilon)


@st.composite
def complexes(draw: st.DrawFn, dimension: int | None = None) -> steps.Complex:
    """Generate α-complexes, and witness complexes of random points.

    Args:
        dimension: The dimension, from 1 to 3. By default it is drawn.

    Returns:
        A strategy for `steps.Complex`.
    """
    cells = draw(landmark_sets(dimension, 24) | lattice_patches(dimension, 40))
    if draw(st.booleans()):
        return steps.alpha_complex(cells)
    points = sample_in_balls(draw(random_generators), cells.points, cells.alpha, 8 * len(cells))
    return steps.witness_complex(
        cells, points, epsilon=cells.alpha * draw(two_digit_decimals(0.15, 0.6))
    )
