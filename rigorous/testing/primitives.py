"""Basic strategies and random point sets that the public strategies share."""

import math

import numpy as np
from hypothesis import strategies as st

from rigorous.core import values
from rigorous.core.ragged import Floats

random_generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
"""Seeded generators for bulk random data, which would be slow to draw and useless to shrink."""


def two_digit_decimals(low: float, high: float) -> st.SearchStrategy[float]:
    """Return a strategy for the multiples of 0.01 from `low` to `high`."""
    return st.integers(round(100 * low), round(100 * high)).map(lambda k: k / 100)


def allowed_dimensions(dimension: int | None, max_dimension: int = 3) -> st.SearchStrategy[int]:
    """Return a strategy for `dimension`, at most `max_dimension`; for 1 to 3 if it is None."""
    if dimension is None:
        return st.sampled_from([2, 1, 3])
    return st.just(values.make_integer_parser(1, max_dimension)(dimension, "dimension"))


def as_strategy[T](value: T | st.SearchStrategy[T]) -> st.SearchStrategy[T]:
    """Return `value` if it is a strategy, or else the constant strategy for it."""
    return value if isinstance(value, st.SearchStrategy) else st.just(value)


def sample_unit_vectors(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Return an array of `shape` whose last axis holds uniformly distributed unit vectors."""
    vectors = rng.normal(size=shape)
    result: Floats = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return result


def sample_in_balls(rng: np.random.Generator, centers: Floats, radius: float, count: int) -> Floats:
    """Return `count` points, each uniform in the ball of `radius` around one of `centers`."""
    n = centers.shape[1]
    lengths = radius * rng.random((count, 1)) ** (1 / n)
    result: Floats = rng.choice(centers, count) + lengths * sample_unit_vectors(rng, (count, n))
    return result


def sample_dense_grid(
    rng: np.random.Generator, centers: Floats, radius: float, delta: float
) -> Floats:
    """Return a jittered grid that is 0.98·`delta`-dense on the balls of `radius` at `centers`.

    Every point is within 1.2·`delta` of a ball.
    """
    n, jitter = centers.shape[1], 0.2 * delta * rng.random()
    step = 2 * (0.98 * delta - jitter) / math.sqrt(n)
    origin, padded_radius = centers[0] + step * rng.random(n), radius + delta
    width = math.ceil(padded_radius / step) + 1
    block = np.indices((2 * width + 1,) * n).reshape(n, -1).T - width
    nodes = []
    for center in centers:
        near = np.round((center - origin) / step).astype(np.int64) + block
        nodes.append(near[np.linalg.norm(origin + step * near - center, axis=1) <= padded_radius])
    rows = np.concatenate(nodes)
    rows = rows[np.lexsort(rows.T)]
    grid = origin + step * rows[np.diff(rows, axis=0, prepend=rows[:1] - 1).any(axis=1)]
    result: Floats = grid + jitter * sample_unit_vectors(rng, grid.shape)
    return result
